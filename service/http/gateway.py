"""The API's way to the job store: opened on first use, on threads of its own, and never waited on for long."""

import asyncio
import importlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from fastapi import Request

from engine.interruption import watched_by
from service.refusals import Busy, Unavailable
from service.settings import Settings
from service.shares import Shares

if TYPE_CHECKING:
    from service.jobs.store import Store

T = TypeVar("T")
Use = Literal["read", "write"]

# Reads and writes each have this many threads, so that writes which wait for a lock hold up no read.
THREADS = 4
# A write that waits longer for a lock is refused. The waiting writes of a frozen process thus leave the line, where
# they would each take the lock in turn and hold it until their session timed out.
LOCK_SECONDS = 3
MOST_WAITING = 256  # A store that has stalled must not gather calls without end.
COMMIT_SECONDS = 3  # A commit that has begun can't be called off, and is given this much longer to end.
NOT_ANSWERING = "The job store is not answering. Analyses still work; try jobs again shortly."
IN_DOUBT = "The job store stopped answering as it recorded this request, which may or may not have taken effect."


class Decision:
    """Whether a call commits its change or its request gives up on it: whichever comes first excludes the other."""

    def __init__(self) -> None:
        self._made: str | None = None
        self._lock = threading.Lock()

    def claim(self, choice: Literal["commit", "give up"]) -> bool:
        with self._lock:
            self._made = self._made or choice
            return self._made == choice

    def before_commit(self) -> None:
        if not self.claim("commit"):
            raise Unavailable(NOT_ANSWERING)


class Gateway:
    def __init__(self, settings: Settings) -> None:
        self.imported = False
        self._threads = {use: ThreadPoolExecutor(THREADS, f"store-{use}") for use in get_args(Use)}
        self._places = {use: Shares(THREADS + MOST_WAITING) for use in get_args(Use)}
        self._settings = settings
        self._store: Store | None = None
        self._opening = threading.Lock()

    def call(self, owner: str, use: Use, action: "Callable[[Store], T]", decision: Decision) -> asyncio.Future[T]:
        def run() -> T:
            store = self.store()
            with watched_by(decision.before_commit):
                return action(store)

        if not self._places[use].take(owner):
            raise Busy("The service is at capacity for requests about jobs. Try again shortly.")
        call = self._threads[use].submit(run)
        # The place is held until the call ends, even if its request has given up.
        call.add_done_callback(lambda _: self._places[use].give_back(owner))
        return asyncio.wrap_future(call)

    def store(self) -> "Store":
        with self._opening:
            if self._store is None:
                from service.jobs.store import Store

                self._store = Store(self._settings, LOCK_SECONDS)
            return self._store


async def with_store(request: Request, use: Use, action: "Callable[[Store], T]", seconds: float = 15) -> T:
    """If the wait runs out or is cancelled, the action changes nothing, unless its commit had already begun."""
    gateway: Gateway = request.app.state.gateway
    if not gateway.imported:
        # DBOS and SQLAlchemy take as long to import as all the rest, and analyses need neither. That time is not
        # the store's, so it does not count against the wait.
        await asyncio.to_thread(importlib.import_module, "service.jobs.store")
        gateway.imported = True
    decision = Decision()
    call = gateway.call(request.scope.get("owner", ""), use, action, decision)
    try:
        await asyncio.wait([call], timeout=seconds)
    except asyncio.CancelledError:
        # A commit that has begun is waited for even at a stop, so that its caller is told the truth.
        if decision.claim("give up"):
            call.cancel()
            raise
    if not call.done() and decision.claim("give up"):
        call.cancel()
        raise Unavailable(NOT_ANSWERING, 5)
    try:
        return await asyncio.wait_for(call, COMMIT_SECONDS)
    except TimeoutError:
        raise Unavailable(IN_DOUBT, 5) from None
