"""Run an analysis without keeping other requests waiting.

Work is sorted by its estimated time. The briefest runs where it stands, as a thread would cost more than the work.
The rest goes to one of three lanes, so that a long request waits only behind other long ones, and a lane that is
full refuses at once instead of letting a queue grow.
"""

import asyncio
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import thread_time
from typing import TypeVar

from fastapi import Request, Response

from engine.errors import LimitExceeded
from engine.interruption import watched_by
from schemas.base import Schema
from schemas.limits import Limits
from service.answers import render
from service.refusals import Busy

T = TypeVar("T")

INLINE_SECONDS = 0.005
# The longest estimate that each lane takes, and how many requests may wait there for each of its threads.
LANES = ((0.1, 64), (3.0, 8), (math.inf, 2))


class Lane:
    def __init__(self, longest: float, threads: int, waiting: int) -> None:
        self.longest = longest
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="analysis")
        self._places = threading.Semaphore(threads * (1 + waiting))

    def run(self, seconds: float, function: Callable[[], T]) -> asyncio.Future[T]:
        if not self._places.acquire(blocking=False):
            raise Busy("The service is at capacity for requests of this size. Try again shortly.", seconds)
        work = self._threads.submit(function)
        # The place is held until the work ends, even if the request that asked for it is gone.
        work.add_done_callback(lambda _: self._places.release())
        return asyncio.wrap_future(work)


def open_lanes(threads: int) -> list[Lane]:
    return [Lane(longest, threads, waiting) for longest, waiting in LANES]


async def offload(request: Request, seconds_estimate: float, function: Callable[[], T]) -> T:
    """Call `function` in the place that suits its estimated time, or raise `Busy`."""
    if seconds_estimate < INLINE_SECONDS:
        return function()
    lanes: list[Lane] = request.app.state.lanes
    lane = next((lane for lane in lanes if seconds_estimate <= lane.longest), lanes[-1])
    return await lane.run(seconds_estimate, function)


async def analyse(request: Request, analysis: Callable[[T, Limits], Schema], body: T) -> Response:
    limits = request.app.state.settings.limits

    def respond() -> Response:
        # The last tenth is for writing the answer.
        deadline = thread_time() + 0.9 * limits.seconds

        def require_time_left() -> None:
            if thread_time() > deadline:
                raise LimitExceeded(
                    "This request used up its time (LIFECAST_MAX_SECONDS) before it was answered. Ask for fewer "
                    "things at once, or for less extreme levels and ranks."
                )

        with watched_by(require_time_left):
            return render(request, analysis(body, limits))

    return await offload(request, 1.0, respond)


def reading_seconds(request: Request) -> float:
    """An upper estimate of the time needed to go once through the request's body."""
    size: int = request.scope.get("body_bytes", 0)
    return 4e-8 * size
