"""Run work on threads, so that quick requests pass slow ones and none outlives its client.

Nobody knows how long work will take, so its processor time is measured as it runs. It starts in the first of four
lanes. At a checkpoint, work that has outlasted its lane's allowance pauses until a later lane has room for it to run,
and is refused if that lane's queue is full. The same checkpoints end it at its deadline, or when its client has gone.

Keys share each lane's places, and take turns to run.

Paused work keeps its thread, so it must hold no lock at a checkpoint that other work needs.
"""

import asyncio
import math
import sys
import threading
from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from time import thread_time
from typing import Any, Generic, TypeVar

from fastapi import Request, Response
from starlette.requests import ClientDisconnect

from engine.errors import LimitExceeded
from engine.interruption import watched_by
from schemas.base import Schema
from schemas.limits import Limits
from service.http.answers import render
from service.refusals import Busy
from service.shares import Shares

T = TypeVar("T")

# Each lane's allowance in seconds, and how many may run and wait there for each of LIFECAST_THREADS. A queue also has
# room for all that the later lanes can hold, since that passes through it.
LANES = (
    (0.01, 4, math.inf),  # More run here, so that work on its way to its first checkpoint does not shut the lane.
    (0.2, 1, 76),
    (3.0, 1, 11),
    (math.inf, 1, 2),
)
# The largest inputs, in bytes, that start in the first two lanes. Reading them passes few checkpoints.
STARTING_SIZES = (2**17, 2**22)
# The event loop blocks this long for a result before it awaits one, which spares quick work a task and a wake-up.
BLOCKING_SECONDS = 0.005
# The rest of LIFECAST_MAX_SECONDS is for writing the answer, which passes no checkpoint.
ANALYSIS_SHARE = 0.9

# Threads are made as they are needed, and the lanes bound their number.
_THREADS = ThreadPoolExecutor(sys.maxsize, thread_name_prefix="analysis")


class Lane:
    """A few pieces of work run, and the rest wait, each key's in their order of arrival."""

    def __init__(self, allowance: float, running: int, waiting: float) -> None:
        self.allowance = allowance
        self._most_running, self._places = running, Shares(running + waiting)
        self._running: list[Work[Any]] = []
        self._waiting: dict[str, list[Work[Any]]] = {}  # The key that has waited longest for a turn comes first.
        self._lock = threading.Lock()

    def __len__(self) -> int:
        with self._lock:
            return len(self._running) + sum(map(len, self._waiting.values()))

    def enter(self, work: "Work[Any]") -> bool:
        """Returns whether there was a place."""
        if not self._places.take(work.owner):
            return False
        with self._lock:
            self._waiting.setdefault(work.owner, []).append(work)
            self._give_turns()
        return True

    def leave(self, work: "Work[Any]") -> None:
        self._places.give_back(work.owner)
        with self._lock:
            (self._running if work in self._running else self._waiting[work.owner]).remove(work)
            if self._waiting.get(work.owner) == []:
                del self._waiting[work.owner]
            self._give_turns()

    def _give_turns(self) -> None:
        """The key with least running goes next. One with none may run one extra, rather than wait out another's."""
        while self._waiting:
            running = [work.owner for work in self._running]
            owner = min(self._waiting, key=running.count)
            if len(running) >= self._most_running + (owner not in running):
                return
            work, *rest = self._waiting.pop(owner)
            if rest:
                self._waiting[owner] = rest
            self._running.append(work)
            work.resume()


class _Ended(BaseException):
    """Unwinds work from a checkpoint. It is no `Refusal`, which a batch would take for one item's and go on."""


class Work(Generic[T]):
    """One call of a function. It takes a thread when its turn first comes, and keeps it to its end."""

    def __init__(self, function: Callable[[], T], owner: str, lanes: list[Lane], first: int, deadline: float) -> None:
        self.owner = owner
        self.outcome: Future[T] = Future()
        self.outcome.set_running_or_notify_cancel()  # So that only `end` can end it.
        self.turn = threading.Event()
        self._function, self._lanes, self._lane, self._deadline = function, lanes, lanes[first], deadline
        self._has_thread = threading.Lock()
        self._ending: Exception | None = None
        if not self._lane.enter(self):
            raise _busy(0)

    def resume(self) -> None:
        self.turn.set()
        if self._has_thread.acquire(blocking=False):
            _THREADS.submit(self._run)

    def end(self, reason: Exception) -> None:
        """Make `reason` the outcome: at once if the work is waiting, and otherwise at its next checkpoint."""
        self._ending = reason
        self.resume()

    def _run(self) -> None:
        self._start = thread_time()
        try:
            try:
                with watched_by(self._watch):
                    self._watch()
                    result = self._function()
            finally:
                self._lane.leave(self)
        except _Ended:
            self.outcome.set_exception(self._ending)
        except BaseException as error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(result)

    def _watch(self) -> None:
        spent = thread_time() - self._start
        if spent > self._deadline:
            self._ending = LimitExceeded(
                "This request used up its time (LIFECAST_MAX_SECONDS) before it was answered. Ask for fewer "
                "things at once, or for less extreme levels and ranks."
            )
        elif spent > self._lane.allowance:
            self._move_on(spent)
        if self._ending:
            raise _Ended

    def _move_on(self, spent: float) -> None:
        # Cleared before `_ending` is read, so that an `end` in between is not missed.
        self.turn.clear()
        if self._ending:
            return
        later = next(lane for lane in self._lanes if spent <= lane.allowance)
        if later.enter(self):
            self._lane.leave(self)
            self._lane = later
            self.turn.wait()
        else:
            self._ending = _busy(spent)


def _busy(seconds: float) -> Busy:
    return Busy("The service is at capacity for requests of this size. Try again shortly.", seconds)


def open_lanes(threads: int) -> list[Lane]:
    return [Lane(allowance, threads * running, threads * waiting) for allowance, running, waiting in LANES]


def starting_lane(size: int) -> int:
    return bisect_left(STARTING_SIZES, size)


async def offload(request: Request, function: Callable[[], T], lane: int = 0, deadline: float = math.inf) -> T:
    """Call `function` on a thread, starting in `lane`, or in a later one if the request's body is large.

    Raises `Busy` at a full lane, `LimitExceeded` after `deadline` seconds of processor time, and `ClientDisconnect`.
    """
    lane = max(lane, starting_lane(request.scope["body_bytes"]))
    work = Work(function, request.scope["owner"], request.app.state.lanes, lane, deadline)
    if lane == 0 and work.turn.is_set():
        with suppress(TimeoutError):
            work.outcome.exception(BLOCKING_SECONDS)
    if work.outcome.done():
        return work.outcome.result()
    listening = asyncio.create_task(_until_client_leaves(request))
    # This also ends the work of a request that is cancelled.
    listening.add_done_callback(lambda _: work.end(ClientDisconnect()))
    try:
        return await asyncio.wrap_future(work.outcome)
    finally:
        listening.cancel()


async def _until_client_leaves(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def analyse(request: Request, analysis: Callable[[T, Limits], Schema], body: T) -> Response:
    limits = request.app.state.settings.limits
    deadline = ANALYSIS_SHARE * limits.seconds
    return await offload(request, lambda: render(request, analysis(body, limits)), deadline=deadline)
