"""A table, with the account of the lines that are left out of it."""

from dataclasses import dataclass, field
from itertools import zip_longest

from engine.interruption import cached_property
from schemas.files import SkippedLine, SkipReason
from service.files.errors import shorten
from service.files.grids import Grid, Row
from service.files.table.columns import Column
from service.files.values.cells import filled
from service.files.values.headings import titles


@dataclass
class Table:
    grid: Grid
    # The headings, line by line; and any line of units below them.
    headings: list[Row] = field(default_factory=list)
    units: Row = ()
    header_line: int | None = None
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    skipped: list[SkippedLine] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_list: bool = False
    # Whether blocks of columns were put below each other, so that a line gives several rows.
    is_stacked: bool = False
    # Where the table lies on its side, each column is one line of the file.
    column_lines: list[int] | None = None

    @property
    def names(self) -> Row:
        return joined(self.headings)

    @cached_property
    def width(self) -> int:
        return max(len(self.names), max(map(len, self.rows), default=0))

    @cached_property
    def columns(self) -> list[Column]:
        names, units, *lines = ((*row, *[""] * self.width) for row in (self.names, self.units, *self.headings))
        in_full = titles(names[: self.width], units[: self.width])
        return [
            Column(at + 1, names[at], self.rows, self._lines_of(at), in_full[at], [line[at] for line in lines])
            for at in range(self.width)
        ]

    @property
    def lines_read(self) -> int:
        lines = self.column_lines or self.lines
        return (len(set(lines)) if self.is_list or self.is_stacked else len(lines)) - sum(
            each.reason == "no_units" for each in self.skipped
        )

    def _lines_of(self, index: int) -> list[int]:
        return self.lines if self.column_lines is None else [self.column_lines[index]] * len(self.rows)

    def skip(self, line: int, row: Row, reason: SkipReason) -> None:
        joint = " " if self.grid.separator == "spaces" else ", "
        self.skipped.append(SkippedLine(line=line, reason=reason, text=shorten(joint.join(filled(row)), 200)))

    def warn(self, message: str | None) -> None:
        if message and message not in self.warnings:
            self.warnings.append(message)


def joined(headings: list[Row]) -> Row:
    """Lines of headings as one. A heading that is merged over several lines counts once."""
    return tuple(" ".join(dict.fromkeys(filled(parts))) for parts in zip_longest(*headings, fillvalue=""))
