"""An answer's rows as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from service.formulas import guarded

Cell = str | int | float | bool | None
Rows = Sequence[Mapping[str, Cell]]


def to_csv(answer: Any) -> bytes:
    """Return the rows of an answer's `table()`. One that may have none names its `COLUMNS`, for the header."""
    rows: Rows = answer.table()
    names = list(dict.fromkeys(chain(getattr(answer, "COLUMNS", ()), *rows)))
    if not names:
        return b""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, names))
    writer.writerows(zip(*(_column(rows, name) for name in names), strict=True))
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark. Plain ASCII needs none, and scripts are spared it.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")


def _column(rows: Rows, name: str) -> list[Cell]:
    cells = [row.get(name) for row in rows]
    return cells if {str, bool}.isdisjoint(map(type, cells)) else [_inert(cell) for cell in cells]


def _inert(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return guarded(cell) if isinstance(cell, str) else cell
