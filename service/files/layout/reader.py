"""Read a table's columns as values, and keep the account of how that was done."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from engine.arrays import Array
from schemas.base import LARGEST_COUNT
from schemas.files import CodeReading, DateOrder, DecimalMark, ImportOptions, Role, Use
from service.files.errors import UnreadableFile
from service.files.grids import paced
from service.files.roles.outcomes import Outcomes
from service.files.roles.roles import Roles
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values import dates
from service.files.values.quantities import DURATION, BadNumber, Numbers, find_decimal_mark, read_numbers, unit_stem
from service.files.values.vocabulary import meaning

_DAYS_TO_1904 = 1462  # between the origins of the two systems of serial dates
_MINUTES_FIRST = re.compile(r"(?<![:\w])m\w*:s", re.IGNORECASE)  # mm:ss or min:sec, in a heading


@dataclass
class Reader:
    roles: Roles
    # Whether a row that does not say is a failure: not in a file of suspensions, or in a register.
    failed_by_default: bool = True
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_unit: str | None = None
    codes: list[CodeReading] = field(default_factory=list)
    # The date of the data, as days, where ages come from dates.
    today: float | None = None
    quiet: bool = False
    # The uses of columns that have no role in the ages or the failures.
    consulted: dict[Column, Use] = field(default_factory=dict)
    # The columns with no role, each with the name that it would have in the sample.
    others: dict[Column, str] = field(default_factory=dict)

    @property
    def table(self) -> Table:
        return self.roles.table

    @property
    def options(self) -> ImportOptions:
        return self.roles.options

    @property
    def columns(self) -> dict[Role, Column]:
        return self.roles.found

    def uses(self) -> dict[Column, Use]:
        roles, uses = self.roles, dict(self.consulted)
        uses |= dict.fromkeys(roles.groups, "group")
        uses |= dict.fromkeys(roles.side_counts, "count")
        uses |= dict.fromkeys(filter(None, [roles.meter]), "meter")
        return uses | {column: role for role, column in roles.found.items()}

    def warn(self, message: str | None) -> None:
        if not self.quiet:
            self.table.warn(message)

    def settle_decimal_mark(self, cells: Iterable[Sequence[str]]) -> None:
        """One mark serves the whole table, so a plain number in one column settles those of another."""
        if self.options.decimal_mark:
            self.decimal_mark = self.options.decimal_mark
            return
        self.decimal_mark, doubt = find_decimal_mark(cells, self.table.grid.separator, self.decimal_mark)
        self.warn(doubt)

    def settle_date_order(self, cells: Iterable[str]) -> dict[str, dates.Stamp]:
        stamps = {cell: found for cell in paced(cells) if (found := dates.stamp(cell, numbers_too=True))}
        self.date_order, doubt = dates.find_order(stamps.values(), self.options.date_order)
        self.warn(doubt)
        return stamps

    def numbers(self, column: Column, cells: list[str] | None = None) -> Numbers:
        try:
            return read_numbers(cells or column.cells, self.decimal_mark, bool(_MINUTES_FIRST.search(column.title)))
        except BadNumber as bad:
            raise column.fault(bad.rows, f"{bad.why}; correct it, or leave the line out with skip_lines") from None

    def ages(self, column: Column, cells: list[str] | None = None) -> Numbers:
        numbers = self.numbers(column, cells)
        if numbers.unit and self.time_unit and unit_stem(self.time_unit) != unit_stem(numbers.unit):
            raise UnreadableFile(f"The ages of {column} are in {numbers.unit}, and others are in {self.time_unit}.")
        self.time_unit = numbers.unit or self.time_unit
        if numbers.unit == DURATION:
            self.warn(f"The cells of {column} were read as durations in hours, so that 1:30:00 is 1.5.")
        return numbers

    def plain_ages(self, column: Column, cells: list[str] | None = None) -> Array:
        numbers = self.ages(column, cells)
        require(column, numbers.marks == 0, "has a mark that means nothing in this column")
        return numbers.values

    def counts(self, column: Column, empty: float = np.nan, needed: Array | bool = True) -> Array:
        numbers = self.numbers(column)
        counts = np.where(np.isnan(numbers.values), np.where(needed, empty, 0), numbers.values)
        whole = (counts == np.floor(counts)) & (counts <= LARGEST_COUNT) & (numbers.marks == 0)
        require(column, whole & (numbers.unit is None), "is not a whole number of units")
        return counts

    def days(self, *columns: Column) -> list[Array]:
        """Each column's dates as days; NaN where there is none, or a word for a running unit."""
        days = {cell: dates.iso_day(cell) for column in columns for cell in paced(column.tally)}
        stamps = self.settle_date_order([cell for cell, day in days.items() if day is None])
        days |= {cell: found.day(self.date_order or "ymd") for cell, found in paced(stamps.items())}
        if self.table.grid.from_1904:
            days |= {cell: (days[cell] or 0) + _DAYS_TO_1904 for cell, found in stamps.items() if found.serial}
        for period in sorted({found.period for found in stamps.values() if found.period}):
            self.warn(f"Dates that have no day were read as the first of the {period}.")
        for column in columns:
            unread = [cell for cell in paced(column.tally) if not dates.is_real_day(days[cell])]
            if unread:  # Among older dates, as of pipes, a spreadsheet's day 0 is a date unless it stands out.
                older = [rows for cell, rows in column.tally.items() if dates.is_before_serials(days[cell])]
                usual = (cell for cell in unread if column.tally[cell] <= max(older, default=0))
                unread = list({*unread} - {cell for cell in usual if dates.is_day_zero(days[cell])})
            wrong = (cell for cell in unread if days[cell] is None and meaning(cell) not in ("missing", "running"))
            column.refuse(wrong, "is not a date, or not in the order of the others")
            column.refuse(filter(days.get, unread), "seems to stand for no date; leave the cell empty")
        return [np.array(list(map(days.__getitem__, paced(column.cells))), dtype=float) for column in columns]

    def outcomes(self, column: Column, found: tuple[Outcomes, str | None]) -> Array:
        """Each row's outcome as its first letter: r(unning), f(ailed), e(xact), l(eft) or i(nterval)."""
        outcomes, doubt = found
        self.warn(doubt)
        for cell, said in outcomes.items():
            self.codes.append(CodeReading(value=cell, failed=said != "running", rows=column.tally[cell]))
        letters = {cell: said[0] for cell, said in outcomes.items()}
        return np.frombuffer("".join(map(letters.__getitem__, column.cells)).encode(), "S1")


def require(column: Column, right: Array, why: str) -> None:
    if not right.all():
        raise column.fault(np.flatnonzero(~right).tolist(), why)


def require_filled(column: Column, lacks: Literal["name", "stress"], why: str) -> None:
    if not column.filled.all():
        fault = column.fault(np.flatnonzero(~column.filled).tolist(), why)
        fault.lacks = lacks
        raise fault


def require_names(names: Column) -> None:
    require_filled(names, "name", "names no asset")
