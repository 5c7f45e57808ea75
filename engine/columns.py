"""What tells units apart: numbers such as a stress, and labels such as a supplier."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Array


class Labels(NamedTuple):
    levels: Sequence[str]
    """In code-point order. Some may be in no row."""
    of_rows: Array
    """A place in `levels` for each row."""

    @classmethod
    def of(cls, labels: Sequence[str]) -> "Labels":
        levels = sorted(set(labels))
        places = {level: place for place, level in enumerate(levels)}
        return cls(levels, np.fromiter(map(places.__getitem__, labels), int, len(labels)))


Columns = Mapping[str, Array | Labels]


def rows_of(columns: Columns, rows: Array) -> Columns:
    return {
        name: column._replace(of_rows=column.of_rows[rows]) if isinstance(column, Labels) else column[rows]
        for name, column in columns.items()
    }


class Conditions(NamedTuple):
    """The columns of so many rows of units, and where the request gave them."""

    columns: Columns
    size: int = 1
    pointer: str = "/conditions"
    rows: Array | None = None
    """Their places there, if some were left out."""

    def pointer_to(self, name: str, field: str, row: int | None = None) -> str:
        """A table has its columns in the `field` covariates or factors; conditions have one value under each name."""
        name = name.replace("~", "~0").replace("/", "~1")
        if self.pointer.endswith("conditions"):
            return f"{self.pointer}/{name}"
        return f"{self.pointer}/{field}/{name}" + (
            "" if row is None else f"/{row if self.rows is None else self.rows[row]}"
        )


def distinct_rows(table: Array) -> Array:
    """A number from 0 for each row, which is the same for rows that are equal."""
    numbers = np.zeros(len(table), dtype=int)
    for column in table.T:
        if numbers.max() + 1 < len(table):
            pairs = numbers * len(table) + np.unique(column, return_inverse=True)[1]
            numbers = np.unique(pairs, return_inverse=True)[1]
    return numbers
