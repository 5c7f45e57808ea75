"""What tells units apart: numbers such as a stress, and labels such as a supplier."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.errors import InvalidRequest

SPACES_AND_LEADING_ZEROS = re.compile(r"\s+|(?<!\d)0+(?=\d)")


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
    machines: Array | None = None
    """Where rows are of repaired machines, how many each has. New ones don't share a rate, though they share a row."""

    def pointer_to(self, name: str, field: str, row: int | None = None) -> str:
        """A table has its columns in the `field` covariates or factors; conditions have one value under each name."""
        name = name.replace("~", "~0").replace("/", "~1")
        if self.pointer.endswith("conditions"):
            return f"{self.pointer}/{name}"
        return f"{self.pointer}/{field}/{name}" + (
            "" if row is None else f"/{row if self.rows is None else self.rows[row]}"
        )


class Covariates(NamedTuple):
    """Rows of units as a regression sees them."""

    values: Array
    """The design matrix (…, effect), centred and scaled by the sample's means and standard deviations."""
    levels: Array
    """Each row's level of the pooled factor, or 0 if there is none. Levels that the sample lacks come last."""

    def take(self, rows: Array | slice) -> "Covariates":
        """Return these rows. An array of row numbers may have any shape."""
        return Covariates(self.values[rows], self.levels[rows])


def new_labels(labels: Labels, known: Collection[str], pointer_to: Callable[[int], str]) -> Array:
    """Return which rows have a label that is not `known`, and refuse one that looks like a known one mistyped."""
    new = np.array([level not in known for level in labels.levels])[labels.of_rows]
    if new.any():
        spellings = {_plainly(level): level for level in known}
        for row in np.flatnonzero(new).tolist():
            label = labels.levels[labels.of_rows[row]]
            if (meant := spellings.get(_plainly(label))) is not None:
                raise InvalidRequest(
                    f'The sample has no "{label}", but it has "{meant}", which differs only by leading zeros, letter '
                    "case or spaces. Write it the same way or, if it is a new one, give it a plainly different name.",
                    pointer_to(row),
                )
    return np.asarray(new)


def _plainly(label: str) -> str:
    return SPACES_AND_LEADING_ZEROS.sub("", label).casefold()


def distinct_rows(table: Array) -> Array:
    """A number from 0 for each row, which is the same for rows that are equal."""
    numbers = np.zeros(len(table), dtype=int)
    for column in table.T:
        if numbers.max() + 1 < len(table):
            pairs = numbers * len(table) + np.unique(column, return_inverse=True)[1]
            numbers = np.unique(pairs, return_inverse=True)[1]
    return numbers
