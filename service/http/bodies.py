"""Read JSON bodies, away from the event loop when they are large."""

from collections.abc import Callable, Coroutine
from functools import cache
from typing import Any, get_type_hints

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import TypeAdapter

from service.http.execution import offload, starting_lane
from service.parsing import parse, validate


class JsonRoute(APIRoute):
    """A route that reads its own JSON body, whatever the Content-Type says, so that a plain `curl -d` works.

    This applies to an endpoint with a parameter `body`, which takes `request` beside it and nothing else. FastAPI
    insists on the type in order to stop forms on foreign pages; `Access` stops those by their Origin.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        annotation = get_type_hints(self.endpoint, include_extras=True).get("body")
        if annotation is None:
            return super().get_route_handler()
        # It is built on first use, so that the service starts sooner.
        body_type = cache(lambda: TypeAdapter(annotation))

        async def handle(request: Request) -> Response:
            raw = b"".join([chunk async for chunk in request.stream()])

            def read() -> Any:
                return validate(body_type(), parse(raw, request.app.state.settings.limits))

            # A small body is read in place, which spares most requests a second trip to a thread.
            body = await offload(request, read) if starting_lane(len(raw)) else read()
            response: Response = await self.endpoint(body=body, request=request)
            return response

        return handle
