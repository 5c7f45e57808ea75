"""One column of a table, and what a glance at it shows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import islice
from operator import itemgetter

import numpy as np

from engine.arrays import Array
from engine.interruption import cached_property, checkpoint
from schemas.files import DateOrder
from schemas.problems import CellPlace
from service.files.container.markup import UNSAVED
from service.files.errors import AmbiguousFile, BadRows, quote
from service.files.grids import Row, paced
from service.files.values.cells import Kind, is_error, kind
from service.files.values.dates import find_order, stamp
from service.files.values.headings import Heading, read_heading
from service.files.values.quantities import BadNumber, find_decimal_mark, read_numbers
from service.files.values.vocabulary import code, is_status_word, meaning

GLANCE = 200  # cells or rows; roles are judged on these, and faults further down are refused by their line
ROWS_COMPARED = 20_000  # enough for the assets of a large log to come up twice
SLIPS = 0.1  # the share of the names that repeat whose rows may differ by a slip of the pen
LONGEST_GAP = 5  # characters; a word for nothing, such as "null", is shorter


@dataclass(eq=False)
class Column:
    number: int
    name: str
    rows: Sequence[Row]
    lines: Sequence[int]
    # The name with any unit that stands below it; and the name's part on each line of headings.
    title: str = ""
    parts: Sequence[str] = ()

    def __str__(self) -> str:
        return f"column {quote(self.name)}" if self.name else f"column {self.number}"

    @cached_property
    def cells(self) -> list[str]:
        checkpoint()
        index = self.number - 1
        try:
            return list(map(itemgetter(index), self.rows))
        except IndexError:
            return [row[index] if index < len(row) else "" for row in self.rows]

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def glance(self) -> list[str]:
        """The first cells that hold anything."""
        found = list(islice((cell for cell in filter(None, self.cells) if kind(cell) != "empty"), GLANCE))
        return [cell for cell in found if not is_error(cell)] or found

    @cached_property
    def first_numbers(self) -> Array:
        """Of the first rows, to compare with other columns' before any has a role. NaN where there is no number."""
        cells, mark = self.cells[:GLANCE], None
        with suppress(AmbiguousFile):
            mark, _ = find_decimal_mark([cells], None, None)
        numbers = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            with suppress(BadNumber):
                numbers[row] = read_numbers([cell], mark).values[0]
        return numbers

    @cached_property
    def first_days(self) -> Array:
        """The same for dates."""
        return self.days(GLANCE)

    def days(self, rows: int | None = None, order: DateOrder | None = None) -> Array:
        """Return the dates of the first `rows`, or of all, with NaN for a cell that holds none."""
        stamps = {cell: stamp(cell, numbers_too=True) for cell in paced(set(self.cells[:rows]))}
        with suppress(AmbiguousFile):
            order, _ = find_order(filter(None, stamps.values()), order)
        days = {cell: each and each.day(order or "dmy") for cell, each in stamps.items()}
        return np.array([days[cell] for cell in self.cells[:rows]], dtype=float)

    def keep(self, rows: Array) -> None:
        """Empty the cells of all other rows."""
        cells = [cell * kept for cell, kept in zip(self.cells, rows.tolist(), strict=True)]
        self.__dict__ = {each.name: getattr(self, each.name) for each in fields(self)} | {"cells": cells}

    @cached_property
    def kind(self) -> Kind:
        """What most cells are, so that neither a typing error nor "still running" among dates changes it."""
        kinds = Counter(map(kind, self.glance))
        if kinds["date"] and kinds["date"] + sum(map(is_status_word, self.glance)) >= len(self.glance) / 2:
            return "date"
        return "empty" if not kinds else "number" if kinds["number"] >= len(self.glance) / 2 else "text"

    @property
    def heading(self) -> Heading:
        return read_heading(self.title)

    @property
    def concepts(self) -> frozenset[str]:
        return self.heading.concepts

    @property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers alone, as a count does."""
        return self.kind == "number" and all(code(cell).replace(",", "").isdigit() for cell in self.glance)

    @cached_property
    def repeats(self) -> bool:
        """Whether any cell that holds something stands more than once, in any letter case."""
        text = "\n".join(self.cells)
        cells = self.cells if text in (text.upper(), text.lower()) else text.lower().split("\n")
        if len(set(cells)) == len(cells):
            return False
        return any(kind(cell) != "empty" for cell, rows in Counter(cells).items() if rows > 1)

    @cached_property
    def filled(self) -> Array:
        """Which cells hold anything."""
        empty = {cell for cell in self.tally if len(cell) < LONGEST_GAP and meaning(cell) == "missing"}
        return ~np.fromiter(map(empty.__contains__, self.cells), bool)

    def varies_within(self, names: "Column") -> bool:
        """Whether it differs between the first rows of one name, as what describes an event does."""
        pairs = {pair for pair in zip(map(str.lower, names.cells[:ROWS_COMPARED]), self.cells, strict=False) if pair[0]}
        rows = Counter(map(str.lower, filter(None, names.cells[:ROWS_COMPARED])))
        return len(pairs) - len(rows) > SLIPS * sum(count > 1 for count in rows.values())

    def holds_only(self, *codes: str) -> bool:
        """Whether the numbers in the column are all among `codes`."""

        def fits(cell: str) -> bool:
            return kind(cell) != "number" or code(cell) in codes

        return self.kind == "number" and all(map(fits, self.glance)) and all(map(fits, self.tally))

    @property
    def is_binary(self) -> bool:
        return self.holds_only("0", "1")

    @property
    def is_flag(self) -> bool:
        if self.kind == "text":
            return all(meaning(cell) in ("yes", "no") or code(cell) == "f" for cell in self.glance)
        return self.is_binary or self.holds_only("1", "2") or self.holds_only("-1", "0", "1")

    @property
    def is_index(self) -> bool:
        """Whether the column numbers the rows."""
        return len(self.glance) > 2 and any(
            all(cell == str(number) for number, cell in enumerate(self.glance, start)) for start in (0, 1)
        )

    def fault(self, rows: Iterable[int], why: str) -> BadRows:
        """The refusal of these rows, in which `why` says what is wrong with the first one's cell."""
        first, *others = rows
        cell, place = self.cells[first], CellPlace(line=self.lines[first], column=self.number)
        what = f"{quote(cell) if cell else 'the empty cell'} {why}"
        if cell == UNSAVED:
            what = "the formula has no saved value; open the workbook in a spreadsheet, recalculate it and save it"
        elif is_error(cell):
            what = f"{quote(cell)} is a spreadsheet's error; correct it, or leave the line out with skip_lines"
        return BadRows(f"Line {place.line}, {self}: {what}.", map(self.lines.__getitem__, (first, *others)), place)

    def refuse(self, cells: Iterable[str], why: str) -> None:
        """Refuse the rows that hold any of these cells."""
        if bad := set(cells):
            raise self.fault((row for row, cell in enumerate(self.cells) if cell in bad), why)

    def refuse_errors(self) -> None:
        text = "".join(self.cells)
        if "#" in text or "Err:" in text:
            self.refuse(filter(is_error, self.tally), "")
