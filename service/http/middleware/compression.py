"""Compress answers for clients that accept gzip. Starlette does large ones on a thread, and leaves events alone."""

import re

from starlette.datastructures import Headers
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from service.http.paths import route_path

# On answers, which are mostly digits, the fastest level saves nearly as much as the others.
LEVEL = 1
# A smaller answer fits in a connection's first round trip, so compressing it would only cost time.
LEAST_ANSWER_BYTES = 2**14
# The page's files are small too, but dozens come at once.
LEAST_FILE_BYTES = 500
ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


class Compression:
    def __init__(self, app: ASGIApp) -> None:
        self.plain = app
        self.answers = GZipMiddleware(app, LEAST_ANSWER_BYTES, LEVEL)
        self.files = GZipMiddleware(app, LEAST_FILE_BYTES, LEVEL)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not ACCEPTS_GZIP.search(Headers(scope=scope).get("accept-encoding", "")):
            return await self.plain(scope, receive, send)
        await (self.files if route_path(scope).startswith("/page/") else self.answers)(scope, receive, send)
