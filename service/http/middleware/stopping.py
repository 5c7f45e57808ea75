"""When the service stops, refuse the requests that it can't answer in time."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http.problems import refuse
from service.refusals import Unavailable


class Stopping:
    """The time by which every answer must have begun: none, until the service is told to stop."""

    def __init__(self) -> None:
        self.deadline: float | None = None
        self.unanswered: set[asyncio.Timeout] = set()

    def begin(self, seconds: float) -> None:
        self.deadline = asyncio.get_running_loop().time() + seconds
        for timeout in self.unanswered:
            timeout.reschedule(self.deadline)


class CutOff:
    """Answers 503 for a request whose own answer has not begun by the deadline."""

    def __init__(self, app: ASGIApp, stopping: Stopping) -> None:
        self.app, self.stopping = app, stopping

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        timeout, unanswered = asyncio.timeout_at(self.stopping.deadline), self.stopping.unanswered

        async def answer(message: Message) -> None:
            unanswered.discard(timeout)
            if timeout.when() is not None and not timeout.expired():
                timeout.reschedule(None)
            await send(message)

        try:
            async with timeout:
                unanswered.add(timeout)
                await self.app(scope, receive, answer)
        except TimeoutError:
            if not timeout.expired() or timeout not in unanswered:
                raise
            refusal = Unavailable("The service is stopping, and had no time left for this request. Send it again.", 5)
            await refuse(refusal)(scope, receive, send)
        finally:
            unanswered.discard(timeout)
