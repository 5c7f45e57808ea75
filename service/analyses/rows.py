"""The engine's columns as the rows of an answer."""

from collections.abc import Iterable
from typing import Any, TypeVar

from engine.interruption import checkpoint
from schemas.base import Schema, finite

S = TypeVar("S", bound=Schema)


def rows_of(schema: type[S], **columns: Iterable[Any]) -> list[S]:
    """Each column is named for its field. A float that is not finite becomes null."""
    rows = []
    for cells in zip(*columns.values(), strict=True):
        checkpoint()
        values = (finite(cell) if isinstance(cell, float) else cell for cell in cells)
        rows.append(schema(**dict(zip(columns, values, strict=True))))
    return rows
