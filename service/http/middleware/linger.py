"""End an exchange in good order when the answer comes before the whole body has."""

import asyncio
from contextlib import suppress

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LINGER_SECONDS = 5  # enough for the largest body on a local network


class Linger:
    """After a refusal, read on for a moment: a client that is cut off while sending never sees the answer."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        unread, left_open = "transfer-encoding" in headers or headers.get("content-length", "0") != "0", False

        async def read() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def answer(message: Message) -> None:
            nonlocal left_open
            if unread and message["type"] == "http.response.start" and "expect" in headers:
                # This client may never send the body, and its next request would be taken for it.
                MutableHeaders(scope=message)["connection"] = "close"
            left_open = unread and message["type"] == "http.response.body" and not message.get("more_body")
            await send({**message, "more_body": True} if left_open else message)

        await self.app(scope, read, answer)
        # Not before, or the refused body would keep its room, and those arriving beside it would be refused too.
        if left_open:
            # A stop may cancel the wait, and the answer is whole all the same.
            with suppress(TimeoutError, asyncio.CancelledError):
                async with asyncio.timeout(LINGER_SECONDS):
                    while unread:
                        await read()
            await send({"type": "http.response.body"})
