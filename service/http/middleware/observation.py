"""Give each request an id, a log line and a place in the metrics, and answer for any fault of our own."""

import logging
import re
import secrets
from http import HTTPMethod
from time import perf_counter

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http.metrics import Metrics
from service.http.problems import respond
from service.logs import log
from service.refusals import internal_error

REQUEST_ID = re.compile(r"[A-Za-z0-9_.:-]{1,128}")
METHODS = frozenset(HTTPMethod)
CLIENT_LEFT = 499


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        start, status = perf_counter(), CLIENT_LEFT
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = (b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            await self.app(scope, receive, answer)
        except ClientDisconnect:
            pass
        except Exception:
            log.exception("request failed", extra={"fields": {"request_id": request_id}})
            if status == CLIENT_LEFT:
                await respond(internal_error(f"request id {request_id}"))(scope, receive, answer)
        finally:
            self._record(scope, request_id, status, perf_counter() - start)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        # The route's pattern stands for the path, which is the caller's text and has no end of values.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in METHODS else "other"
        self.metrics.record(method, route, status, seconds)
        if log.isEnabledFor(logging.INFO):
            fields = {"request_id": request_id, "method": method, "route": route, "status": status}
            log.info("request", extra={"fields": fields | {"seconds": round(seconds, 6)}})
