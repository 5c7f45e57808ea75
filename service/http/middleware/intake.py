"""Take in bodies: unpacked, within a time, and within bounds on one body and on all that a process holds at once."""

import asyncio
import zlib
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine.errors import InvalidRequest
from service.http.problems import refuse
from service.refusals import BodyTooLarge, Busy, HttpRefusal, RequestTimeout, UnsupportedEncoding
from service.settings import Settings
from service.shares import Shares

# Smaller bodies are always let in; larger ones share room for a few of the largest.
SMALL_BYTES = 2**18
LARGEST_BODIES_AT_ONCE = 3
# Less than this in LIFECAST_STALL_SECONDS is a stall, or a byte now and then would keep a body's room for good.
PROGRESS_BYTES = 2**13
UNPACKED_AT_ONCE = 2**18  # about a millisecond of the event loop
LINGER_SECONDS = 5
GZIP_FORMAT = 16 + zlib.MAX_WBITS  # The 16 makes zlib expect a gzip header.

GZIP = (["gzip"], ["x-gzip"])
# Some clients put their character set in Content-Encoding.
NO_CODING = ("", "identity", "utf-8", "utf8")


class Intake:
    """Leaves the size read so far, unpacked, in `scope["body_bytes"]`."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app, self.limit, self.patience = app, settings.max_body_bytes, settings.stall_seconds
        self.room = Shares(LARGEST_BODIES_AT_ONCE * self.limit)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["body_bytes"] = held = 0
        if scope["type"] != "http" or scope["method"] != "POST":
            return await self.app(scope, receive, send)
        headers, owner = Headers(scope=scope), scope.get("owner", "")
        try:
            self._require_within_limit(int(headers.get("content-length", 0)))
            read = self._as_sent(receive)
            read = _unpacked(read) if _is_gzip(headers) else read
        except HttpRefusal as refusal:
            return await refuse(refusal)(scope, receive, send)
        unread = True

        async def hold() -> Message:
            nonlocal held, unread
            if not unread:
                return await receive()
            message = await read()
            unread = message.get("more_body", False)
            scope["body_bytes"] = size = scope["body_bytes"] + len(message.get("body", b""))
            self._require_within_limit(size, "The body, unpacked,")
            if size > SMALL_BYTES:
                if not self.room.take(owner, size - held):
                    raise Busy("The service is holding as many large requests as it can. Try again shortly.", 2)
                held = size
            return message

        try:
            await self.app(scope, hold, send)
        finally:
            if held:
                self.room.give_back(owner, held)

    def _as_sent(self, receive: Receive) -> Receive:
        size, patience = 0, self.patience

        async def read() -> Message:
            nonlocal size, patience
            clock = asyncio.get_running_loop().time
            deadline = clock() + patience
            try:
                async with asyncio.timeout_at(deadline):
                    message = await receive()
            except TimeoutError:
                raise RequestTimeout(
                    f"The body stalled after {size:,} bytes: less than {PROGRESS_BYTES:,} more came in "
                    f"{self.patience:g} seconds (LIFECAST_STALL_SECONDS). Check its Content-Length, and send it again."
                ) from None
            before, size = size, size + len(message.get("body", b""))
            self._require_within_limit(size)
            patience = self.patience if size // PROGRESS_BYTES > before // PROGRESS_BYTES else deadline - clock()
            return message

        return read

    def _require_within_limit(self, size: int, subject: str = "The body") -> None:
        if size > self.limit:
            raise BodyTooLarge(f"{subject} is over the limit of {self.limit:,} bytes (LIFECAST_MAX_BODY_BYTES).")


def _is_gzip(headers: Headers) -> bool:
    named = ",".join(headers.getlist("content-encoding")).lower().split(",")
    codings = [coding for coding in map(str.strip, named) if coding not in NO_CODING]
    if codings and codings not in GZIP:
        raise UnsupportedEncoding("This Content-Encoding can't be read. Send the body as it is, or as gzip.")
    return bool(codings)


def _unpacked(receive: Receive) -> Receive:
    """A piece at a time, since gzip can hold a thousand times its size."""
    member, packed, more = zlib.decompressobj(GZIP_FORMAT), b"", True

    async def read() -> Message:
        nonlocal member, packed, more
        if packed:
            await asyncio.sleep(0)
        else:
            message = await receive()
            if message["type"] != "http.request":
                return message
            packed, more = message.get("body", b""), message.get("more_body", False)
        if packed and member.eof:
            # Gzip files that are joined end to end are one file.
            member = zlib.decompressobj(GZIP_FORMAT)
        try:
            piece = member.decompress(packed, UNPACKED_AT_ONCE)
        except zlib.error:
            raise InvalidRequest("The Content-Encoding says gzip, but the body is not gzip or is damaged.") from None
        packed = member.unused_data if member.eof else member.unconsumed_tail
        if not (packed or more or member.eof):
            raise InvalidRequest("The gzip body is cut short.")
        return {"type": "http.request", "body": piece, "more_body": bool(packed or more)}

    return read


class Linger:
    """After a refusal, read on for a moment: a client that is cut off while sending never sees the answer."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "POST":
            return await self.app(scope, receive, send)
        unread, left_open = True, False

        async def read() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def answer(message: Message) -> None:
            nonlocal left_open
            left_open = unread and message["type"] == "http.response.body" and not message.get("more_body")
            await send({**message, "more_body": True} if left_open else message)

        await self.app(scope, read, answer)
        # Not before, or the refused body would keep its room, and those arriving beside it would be refused too.
        if left_open:
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_SECONDS):
                    while unread:
                        await read()
            await send({"type": "http.response.body"})
