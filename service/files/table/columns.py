"""One column of a table, and what a glance at it shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from engine.interruption import checkpoint
from service.files.errors import UnreadableFile, quote
from service.files.grids import Row
from service.files.values.cells import Kind, kind
from service.files.values.vocabulary import code, concepts, is_status_word, meaning

_GLANCE = 200


@dataclass(eq=False)
class Column:
    number: int
    name: str
    rows: Sequence[Row]
    lines: Sequence[int]

    def __str__(self) -> str:
        return f"column {quote(self.name)}" if self.name else f"column {self.number}"

    @cached_property
    def cells(self) -> list[str]:
        checkpoint()
        index = self.number - 1
        return [row[index] if index < len(row) else "" for row in self.rows]

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def glance(self) -> list[str]:
        """The first cells that hold anything."""
        return list(islice((cell for cell in filter(None, self.cells) if kind(cell) != "empty"), _GLANCE))

    @cached_property
    def kind(self) -> Kind:
        """What most cells are, so that neither a typing error nor "still running" among dates changes it."""
        kinds = Counter(map(kind, self.glance))
        if kinds["date"] and kinds["date"] + sum(map(is_status_word, self.glance)) >= len(self.glance) / 2:
            return "date"
        return "empty" if not kinds else "number" if kinds["number"] >= len(self.glance) / 2 else "text"

    @property
    def concepts(self) -> frozenset[str]:
        return concepts(self.name)

    @property
    def named_as_time(self) -> bool:
        return not self.concepts.isdisjoint({"time", "unit"})

    @property
    def named_as_count(self) -> bool:
        return not self.concepts.isdisjoint({"count", "number", "units"})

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

    def fault(self, row: int, why: str) -> UnreadableFile:
        cell = self.cells[row]
        return UnreadableFile(f"Line {self.lines[row]}, {self}: {quote(cell) if cell else 'the empty cell'} {why}.")
