"""When the service stops, refuse the requests that it can't answer in time."""

import asyncio
import threading

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http.problems import refuse
from service.refusals import Unavailable


class CutOff:
    """Answers 503 for a request that uvicorn cancels at a stop, where uvicorn would answer 500."""

    def __init__(self, app: ASGIApp, stop: threading.Event) -> None:
        self.app, self.stop = app, stop

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answering = False

        async def answer(message: Message) -> None:
            nonlocal answering
            answering = True
            await send(message)

        try:
            await self.app(scope, receive, answer)
        except asyncio.CancelledError:
            if answering or not self.stop.is_set():
                raise
            refusal = Unavailable("The service is stopping, and had no time left for this request. Send it again.", 5)
            await refuse(refusal)(scope, receive, send)
