"""Bound the bytes of one request's body, and of all the bodies that a process holds at once."""

import asyncio
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.problems import refuse
from service.refusals import BodyTooLarge, Busy, HttpRefusal

# Smaller bodies are always let in; larger ones share room for a few of the largest.
SMALL_BYTES = 2**18
LARGEST_BODIES_AT_ONCE = 3
LINGER_SECONDS = 5


class BodyLimit:
    """Leaves the size read so far in `scope["body_bytes"]`."""

    def __init__(self, app: ASGIApp, limit: int) -> None:
        self.app, self.limit = app, limit
        self.held = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        scope["body_bytes"] = reserved = 0

        def reserve(size: int) -> None:
            nonlocal reserved
            if size > self.limit:
                raise BodyTooLarge(f"The body is over the limit of {self.limit:,} bytes (LIFECAST_MAX_BODY_BYTES).")
            if size > max(reserved, SMALL_BYTES):
                if self.held + size - reserved > LARGEST_BODIES_AT_ONCE * self.limit:
                    raise Busy("The service is holding as many large requests as it can. Try again shortly.", 2)
                self.held += size - reserved
                reserved = size

        async def count() -> Message:
            message = await receive()
            scope["body_bytes"] += len(message.get("body", b""))
            reserve(scope["body_bytes"])
            return message

        try:
            reserve(int(Headers(scope=scope).get("content-length", 0)))
        except HttpRefusal as refusal:
            return await refuse(refusal)(scope, receive, send)
        try:
            await self.app(scope, count, send)
        finally:
            self.held -= reserved


class Linger:
    """After a refusal, read on for a moment: a client that is cut off while sending never sees the answer."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "POST":
            return await self.app(scope, receive, send)
        unread = True

        async def read() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def answer(message: Message) -> None:
            if not unread or message["type"] != "http.response.body" or message.get("more_body"):
                return await send(message)
            await send({**message, "more_body": True})
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_SECONDS):
                    while unread:
                        await read()
            await send({"type": "http.response.body"})

        await self.app(scope, read, answer)
