"""Points in long computations at which their caller may pause or end them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCHER: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Callable[[], None]) -> Iterator[None]:
    """Call `watcher` at each checkpoint. It pauses the work by blocking, and ends it by raising."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def checkpoint() -> None:
    if watcher := _WATCHER.get():
        watcher()


def in_blocks(count: int, size: int) -> Iterator[slice]:
    """Slices that cover `count` items, `size` at a time (one at least), with a checkpoint before each."""
    size = max(size, 1)
    for first in range(0, count, size):
        checkpoint()
        yield slice(first, first + size)
