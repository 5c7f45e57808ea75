"""The columns that tell units apart: covariates such as a stress, and factors such as a supplier."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.paths import NO_PATHS, Paths
from engine.data.profiles import CONSTANT, Profiles, Steps
from engine.errors import InvalidRequest

SPACES_AND_LEADING_ZEROS = re.compile(r"\s+|(?<!\d)0+(?=\d)")


class Labels(NamedTuple):
    """A factor: its `levels` in code-point order, which need not all occur, and each row's index into them."""

    levels: Sequence[str]
    of_rows: Array

    @classmethod
    def of(cls, labels: Sequence[str]) -> "Labels":
        levels = sorted(set(labels))
        indices = {level: index for index, level in enumerate(levels)}
        return cls(levels, np.fromiter(map(indices.__getitem__, labels), int, len(labels)))


Columns = Mapping[str, Array | Labels]


def rows_of(columns: Columns, rows: Array) -> Columns:
    return {
        name: column._replace(of_rows=column.of_rows[rows]) if isinstance(column, Labels) else column[rows]
        for name, column in columns.items()
    }


def with_stresses(columns: Columns, profiles: Profiles | None, ages: Array) -> Columns:
    """Return the columns, with the stresses that rows with a profile have at these ages."""
    if not profiles:
        return columns
    constant, own = profiles.of_rows == CONSTANT, {name: columns.get(name, np.nan) for name in profiles.covariates}
    return {**columns, **{name: np.where(constant, np.asarray(own[name]), profiles.at(name, ages)) for name in own}}


class Conditions(NamedTuple):
    """A table of `size` rows of units, with the JSON `pointer` to where the request gave it."""

    columns: Columns
    size: int = 1
    pointer: str = "/conditions"
    rows: Array | None = None
    """Each row's index in the request, if some rows were left out."""
    machines: Array | None = None
    """The number of repairable machines in each row. New machines that share a row don't share a frailty."""
    paths: Paths = NO_PATHS
    """The condition readings of the rows that have any."""
    profiles: Profiles | None = None
    """The stress profiles of the rows that have one. Their columns are then those at their present ages."""

    def pointer_to(self, name: str, field: str, row: int | None = None) -> str:
        """Return the JSON pointer to a column, or one row of it, in the table's `field`: "covariates" or "factors".

        A request's "conditions" hold a single value under each name, so their pointers have no field or row.
        """
        name = name.replace("~", "~0").replace("/", "~1")
        if self.pointer.endswith("conditions"):
            return f"{self.pointer}/{name}"
        column = f"{self.pointer}/{field}/{name}"
        return column if row is None else f"{column}/{row if self.rows is None else self.rows[row]}"


class Covariates(NamedTuple):
    """Rows of units, coded as the numbers that a regression uses."""

    values: Array
    """The design matrix (…, design column), centred and scaled by the sample's means and standard deviations."""
    levels: Array
    """Each row's level of the frailty's factor, or 0 without a frailty. Levels that the sample lacks come last."""
    steps: Steps | None = None
    """Where some rows' covariates change. Their `values` are then those at their last ages."""

    def take(self, rows: Array | slice) -> "Covariates":
        """Return these rows. An array of row numbers may have any shape."""
        steps = self.steps and self.steps._replace(of_rows=self.steps.of_rows[rows])
        return Covariates(self.values[rows], self.levels[rows], steps)

    @property
    def profiles(self) -> Array:
        """Each row's profile."""
        return self.steps.of_rows if self.steps else np.full(self.levels.shape, CONSTANT)

    def with_varying(self, values: Array | float) -> Array:
        """Return the design matrix, with these values in the columns that vary for each row."""
        varying = self.steps.varying if self.steps else False
        return np.where((self.profiles != CONSTANT)[..., None] & varying, values, self.values)

    def at_first_step(self) -> "Covariates":
        """Return the covariates with which each row began, which are the same for all rows of one profile."""
        return Covariates(self.with_varying(self.steps.values[self.profiles, 0]), self.levels) if self.steps else self


def new_labels(labels: Labels, known: Collection[str], pointer_to: Callable[[int], str]) -> Array:
    """Return which rows have a label that is not `known`, and refuse one that looks like a known one mistyped."""
    new = np.array([level not in known for level in labels.levels])[labels.of_rows]
    if new.any():
        spellings = {normalised(level): level for level in known}
        for row in np.flatnonzero(new).tolist():
            label = labels.levels[labels.of_rows[row]]
            if (meant := spellings.get(normalised(label))) is not None:
                raise InvalidRequest(
                    f'The sample has no "{label}", but it has "{meant}", which differs only by leading zeros, letter '
                    "case or spaces. Write it the same way or, if it is a new one, give it a plainly different name.",
                    pointer_to(row),
                )
    return new


def normalised(label: str) -> str:
    """Return a label without what spreadsheets and people change: letter case, spaces and leading zeros."""
    return SPACES_AND_LEADING_ZEROS.sub("", label).casefold()


def group_equal_rows(table: Array) -> Array:
    """Return a group number, from 0, for each row of a matrix. Equal rows have the same number."""
    numbers = np.zeros(len(table), dtype=int)
    for column in table.T:
        if numbers.max() + 1 < len(table):  # otherwise every row already has a group of its own
            pairs = numbers * len(table) + np.unique(column, return_inverse=True)[1]
            numbers = np.unique(pairs, return_inverse=True)[1]
    return numbers
