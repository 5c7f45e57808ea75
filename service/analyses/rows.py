"""The engine's columns as the rows of an answer."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from engine.interruption import checkpoint
from schemas.base import Schema, finite

S = TypeVar("S", bound=Schema)
T = TypeVar("T")


def blocks(questions: list[T], size: int) -> Iterator[list[T]]:
    """A long list is answered a block at a time, which bounds both memory and the time between checkpoints."""
    for first in range(0, len(questions), size):
        checkpoint()
        yield questions[first : first + size]


def rows_of(schema: type[S], **columns: Iterable[Any]) -> list[S]:
    """Each column is named for its field. A float that is not finite becomes null."""
    rows = []
    for cells in zip(*map(_cells, columns.values()), strict=True):
        checkpoint()
        rows.append(schema(**dict(zip(columns, cells, strict=True))))
    return rows


def _cells(column: Iterable[Any]) -> list[Any]:
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    return [finite(cell) if isinstance(cell, float) else cell for cell in cells]
