"""A text file or a sheet as rows of text, before anything is made of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeVar

from engine.errors import LimitExceeded
from engine.interruption import checkpoint
from schemas.files import Format, Separator
from schemas.limits import Limits

T = TypeVar("T")
Row = tuple[str, ...]

# Room beyond the limit on rows for titles, headings and notes. The header is looked for this far down.
MARGIN = 1000
CELLS_PER_ROW = 20
MOST_COLUMNS = 1000
CHECKPOINT_ROWS = 1000  # A few milliseconds of work, beside which a checkpoint costs nothing.


class Stored(str):
    """A number that a workbook holds as a number, so its point is a decimal point in any locale."""

    __slots__ = ()


@dataclass
class Grid:
    """The rows that hold anything, with their line numbers. Cells are trimmed, and rows may differ in length."""

    rows: list[Row]
    lines: list[int]
    format: Format = "text"
    sheet: str | None = None
    encoding: str | None = None
    separator: Separator | None = None
    empty_lines: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Whether a workbook counts its serial dates from 1904, not 1900.
    from_1904: bool = False


def paced(rows: Iterable[T]) -> Iterator[T]:
    """The same rows or cells, with checkpoints among them."""
    remaining = iter(rows)

    def next_block() -> list[T]:
        checkpoint()
        return list(islice(remaining, CHECKPOINT_ROWS))

    return chain.from_iterable(iter(next_block, []))


def most_cells(limits: Limits) -> int:
    return CELLS_PER_ROW * (limits.rows + MARGIN)


def too_large(what: str, limits: Limits) -> LimitExceeded:
    return LimitExceeded(
        f"The file has too many {what}: the limit is {limits.rows:,} rows (LIFECAST_MAX_ROWS), "
        f"of {CELLS_PER_ROW} cells on average. Group equal rows with a count, or leave out columns that are not needed."
    )
