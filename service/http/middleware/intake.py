"""Take in bodies: unpacked, within a time, and within bounds on one body and on all that a process holds at once."""

import asyncio
import gzip
import io
import zlib

from starlette.datastructures import Headers
from starlette.requests import Request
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
UNPACKED_AT_ONCE = 2**18  # Gzip can hold a thousand times its size, and each piece must find room.
MOST_PADDING_BYTES = 2**16  # more than a block of any archiver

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
        headers, owner, unread = Headers(scope=scope), scope.get("owner", ""), True

        def counted(source: Receive, subject: str) -> Receive:
            size = 0

            async def read() -> Message:
                nonlocal size, held
                message = await source()
                scope["body_bytes"] = size = size + len(message.get("body", b""))
                self._require_within_limit(size, subject)
                # A packed body and its content share one place, which the larger of them sets.
                if size > max(SMALL_BYTES, held):
                    if not self.room.take(owner, size - held):
                        raise Busy("The service is holding as many large requests as it can. Try again shortly.", 2)
                    held = size
                return message

            return read

        try:
            self._require_within_limit(int(headers.get("content-length", 0)), "The body")
            body = counted(self._timed(receive), "The body")
            if _is_gzip(headers):
                body = counted(_unpacked(Request(scope, body)), "The body, unpacked,")
        except HttpRefusal as refusal:
            return await refuse(refusal)(scope, receive, send)

        async def take_in() -> Message:
            nonlocal unread
            message = await (body() if unread else receive())
            unread = message.get("more_body", False)
            return message

        try:
            await self.app(scope, take_in, send)
        finally:
            if held:
                self.room.give_back(owner, held)

    def _timed(self, receive: Receive) -> Receive:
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
            patience = self.patience if size // PROGRESS_BYTES > before // PROGRESS_BYTES else deadline - clock()
            return message

        return read

    def _require_within_limit(self, size: int, subject: str) -> None:
        if size > self.limit:
            raise BodyTooLarge(f"{subject} is over the limit of {self.limit:,} bytes (LIFECAST_MAX_BODY_BYTES).")


def _is_gzip(headers: Headers) -> bool:
    named = ",".join(headers.getlist("content-encoding")).lower().split(",")
    codings = [coding for coding in map(str.strip, named) if coding not in NO_CODING]
    if codings and codings not in GZIP:
        raise UnsupportedEncoding("This Content-Encoding can't be read. Send the body as it is, or as gzip.")
    return bool(codings)


class _Packed(io.BytesIO):
    """`gzip` skips padding and file names a byte at a time. A body full of them would take a core for many seconds."""

    skipped = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.skipped += size == 1
        if self.skipped > MOST_PADDING_BYTES:
            raise gzip.BadGzipFile
        return super().read(size)


def _unpacked(request: Request) -> Receive:
    packed = _Packed()
    content = gzip.GzipFile(fileobj=packed)

    async def read() -> Message:
        if not packed.tell():
            async for chunk in request.stream():
                packed.write(chunk)
            packed.seek(0)
        try:
            piece = await asyncio.to_thread(content.read, UNPACKED_AT_ONCE)
        except (gzip.BadGzipFile, zlib.error):
            raise InvalidRequest("The Content-Encoding says gzip, but the body is not gzip or is damaged.") from None
        except EOFError:
            raise InvalidRequest("The gzip body is cut short.") from None
        if not piece:
            packed.close()
        return {"type": "http.request", "body": piece, "more_body": bool(piece)}

    return read
