"""Points in long computations at which their caller may pause or end them."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

T = TypeVar("T")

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
    """Call the current watcher, if there is one, which may block or raise."""
    if watcher := _WATCHER.get():
        watcher()


def in_blocks(count: int, size: int) -> Iterator[slice]:
    """Yield slices that cover `count` items, `size` at a time (one at least), with a checkpoint before each."""
    size = max(size, 1)
    for first in range(0, count, size):
        checkpoint()
        yield slice(first, first + size)


class _Lockless(functools.cached_property[T]):
    """A cached property that holds no lock while it is computed, as in Python 3.12 and later.

    Python 3.11 has one lock for all instances, so work paused at a checkpoint would block the work that it waits for.
    """

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:
    cached_property = _Lockless
