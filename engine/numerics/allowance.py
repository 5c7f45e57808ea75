"""A last guard on processor time, for the rare request whose quadrature costs far more than was estimated."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import thread_time

from engine.errors import LimitExceeded

_DEADLINE: ContextVar[float | None] = ContextVar("deadline", default=None)


@contextmanager
def allowance(seconds: float) -> Iterator[None]:
    token = _DEADLINE.set(thread_time() + seconds)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def require_time_left() -> None:
    deadline = _DEADLINE.get()
    if deadline is not None and thread_time() > deadline:
        raise LimitExceeded(
            "This request used up its time (LIFECAST_MAX_SECONDS) before it was answered. Ask for fewer things at "
            "once, or for less extreme levels and ranks."
        )
