"""The API's way to the job store: opened on first use, on threads of its own, and never waited on for long."""

import asyncio
import importlib
import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from fastapi import Request

from service.execution import Lane
from service.refusals import Unavailable
from service.settings import Settings

if TYPE_CHECKING:
    from service.jobs.store import Store

T = TypeVar("T")


class Gateway:
    def __init__(self, settings: Settings) -> None:
        self.lane = Lane(math.inf, threads=4, waiting=64)
        self.imported = False
        self._settings = settings
        self._store: Store | None = None
        self._opening = threading.Lock()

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
        return await asyncio.wait_for(gateway.lane.run(1, lambda: action(gateway.store())), seconds)
    except TimeoutError:
        raise Unavailable("The job store is not answering. Analyses still work; try jobs again shortly.", 5) from None
