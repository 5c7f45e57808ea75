"""Turn every refusal into a problem response."""

import errno
from collections.abc import Mapping
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from engine.errors import Refusal
from schemas.problems import Problem
from service.http.paths import address, route_path
from service.logs import log
from service.refusals import HttpRefusal, Rejected, Unavailable

MEDIA_TYPE = "application/problem+json"
NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


def respond(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def refuse(refusal: Refusal) -> Response:
    if isinstance(refusal, HttpRefusal):
        return respond(Problem.build(refusal.code, refusal.status, refusal.detail), refusal.headers)
    return respond(Problem.from_refusal(refusal))


def install(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        return refuse(refusal)

    @app.exception_handler(Rejected)
    async def rejected(request: Request, error: Rejected) -> Response:
        return respond(error.problem)

    @app.exception_handler(RequestValidationError)
    async def invalid_parameters(request: Request, error: RequestValidationError) -> Response:
        errors = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        return respond(Problem.from_validation(errors, None))

    @app.exception_handler(OSError)
    async def disk_failed(request: Request, error: OSError) -> Response:
        if error.errno not in NO_ROOM:
            raise error
        log.warning("there is no room for a temporary file", extra={"fields": {"cause": error.strerror}})
        return refuse(Unavailable("The service has no room on its disk for this file. Try again later.", 30))

    @app.exception_handler(HTTPException)
    async def framework_refused(request: Request, error: HTTPException) -> Response:
        # FastAPI wraps whatever is raised while it reads a form.
        if isinstance(error.__cause__, Refusal):
            return refuse(error.__cause__)
        if isinstance(error.__cause__, OSError):
            return await disk_failed(request, error.__cause__)
        if isinstance(error.__cause__, ClientDisconnect):
            raise error.__cause__
        path = route_path(request.scope)
        if error.status_code == 404:
            if (tidy := path.rstrip("/") or "/") != path and _allowed_methods(request, tidy):
                query = request.scope["query_string"].decode("latin-1")
                return RedirectResponse(address(request.scope, f"{quote(tidy)}?{query}" if query else quote(tidy)))
            return respond(Problem.build("not_found", 404, "There is nothing at this path; /docs lists the routes."))
        if error.status_code == 405:
            allowed = _allowed_methods(request, path) or (error.headers or {}).get("Allow", "GET")
            return respond(Problem.build("method_not_allowed", 405, f"This path takes {allowed}."), {"Allow": allowed})
        return respond(Problem.build("invalid_request", 422, f"The body can't be read: {error.detail}"))


def _allowed_methods(request: Request, path: str) -> str:
    """The router names only the methods of the first route on a path."""
    routes = iter_route_contexts(request.app.routes)
    matching = [route for route in routes if compile_path(route.path or "")[0].match(path)]
    return ", ".join(sorted({method for route in matching for method in route.methods or ()}))
