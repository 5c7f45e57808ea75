"""The API's way to the job store: opened on first use, on threads of its own, and never waited on for long."""

import asyncio
import importlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, TypeVar

from fastapi import Request

from service.refusals import Busy, Unavailable
from service.settings import Settings

if TYPE_CHECKING:
    from service.jobs.store import Store

T = TypeVar("T")

THREADS = 4  # Calls wait on the database, not on the processor.
MOST_WAITING = 256  # A store that has stalled must not gather calls without end.


class Gateway:
    def __init__(self, settings: Settings) -> None:
        self.imported = False
        self._threads = ThreadPoolExecutor(THREADS, thread_name_prefix="store")
        self._places = threading.Semaphore(THREADS + MOST_WAITING)
        self._settings = settings
        self._store: Store | None = None
        self._opening = threading.Lock()

    def call(self, action: "Callable[[Store], T]") -> asyncio.Future[T]:
        if not self._places.acquire(blocking=False):
            raise Busy("The service is at capacity for requests about jobs. Try again shortly.")
        call = self._threads.submit(lambda: action(self.store()))
        # The place is held until the call ends, even if its request has given up.
        call.add_done_callback(lambda _: self._places.release())
        return asyncio.wrap_future(call)

    def store(self) -> "Store":
        with self._opening:
            if self._store is None:
                from service.jobs.store import Store

                self._store = Store(self._settings)
            return self._store


async def with_store(request: Request, action: "Callable[[Store], T]", seconds: float = 15) -> T:
    gateway: Gateway = request.app.state.gateway
    if not gateway.imported:
        # DBOS and SQLAlchemy take as long to import as all the rest, and analyses need neither. That time is not
        # the store's, so it does not count against the wait.
        await asyncio.to_thread(importlib.import_module, "service.jobs.store")
        gateway.imported = True
    try:
        return await asyncio.wait_for(gateway.call(action), seconds)
    except TimeoutError:
        raise Unavailable("The job store is not answering. Analyses still work; try jobs again shortly.", 5) from None
