"""The rows of a sample while it is being put together."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from engine.arrays import Array
from schemas.files import Layout
from schemas.problems import CellPlace
from service.files.errors import BadRows

# Subtracting day numbers leaves rounding error in the tenth decimal.
AGE_DECIMALS = 8
# What a row has where the lives that it came from have no such column.
_ABSENT = {
    "counts": 1.0,
    "entry_ages": 0.0,
    "last_working": np.nan,
    "removals": 0.0,
    "ended_ago": np.nan,
    "age_today": np.nan,
    "watched_to": np.nan,
    "ids": "",
    "modes": None,
    "values": np.nan,
    "places": 0.0,
}
_ALWAYS = ("times", "failed", "rows", "left", "lines", "files")


@dataclass
class Lives:
    """Each array has an entry for each row."""

    layout: Layout
    times: Array
    failed: Array
    # The row of the table that each came from.
    rows: Array
    counts: Array | None = None
    entry_ages: Array | None = None
    # NaN for an exact time.
    last_working: Array | None = None
    removals: Array | None = None
    # Whether each row left service, which matters only where it has not failed.
    left: Array = field(default_factory=lambda: np.array(False))
    ended_ago: Array | None = None
    # For logs: the asset's age on the date of the data; and when it was last watched, or NaN if that is not known.
    age_today: Array | None = None
    watched_to: Array | None = None
    ids: Array | None = None
    # The cause in each row, which matters only where it has failed.
    modes: Array | None = None
    # Covariates as floats, and factors as objects.
    columns: dict[str, Array] = field(default_factory=dict)
    # Each row's line, and which file that is in: 0 for the first.
    lines: Array = field(default_factory=lambda: np.array(0))
    files: Array = field(default_factory=lambda: np.array(0))
    # For readings: what was measured, the number of its column, and the value at which a unit counts as failed.
    values: Array | None = None
    places: Array | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        self.left, self.lines, self.files = (
            np.broadcast_to(each, self.times.shape) for each in (self.left, self.lines, self.files)
        )

    @property
    def in_service(self) -> Array:
        return ~(self.failed | self.left)

    @property
    def units(self) -> Array:
        return np.ones(len(self.times)) if self.counts is None else self.counts

    def fault(self, wrong: Array, why: str) -> BadRows:
        """Return the refusal of these readings, by the cell of the first."""
        assert self.places is not None
        lines = self.lines[wrong].tolist()
        place = CellPlace(line=lines[0], column=int(self.places[wrong][0]))
        return BadRows(f"Line {place.line}, column {place.column}: {why}", lines, place)

    def take(self, rows: Array) -> Self:
        arrays = {name: array[rows] for name in (*_ALWAYS, *_ABSENT) if (array := getattr(self, name)) is not None}
        return replace(self, **arrays, columns={name: values[rows] for name, values in self.columns.items()})

    def followed_by(self, other: "Lives") -> Self:
        """Keeps only the covariates and factors that both have."""
        arrays: dict[str, Any] = {name: np.append(getattr(self, name), getattr(other, name)) for name in _ALWAYS}
        for name, absent in _ABSENT.items():
            if getattr(self, name) is not None or getattr(other, name) is not None:
                arrays[name] = np.append(self._or(name, absent), other._or(name, absent))
        columns = {
            name: np.append(values, other.columns[name])
            for name, values in self.columns.items()
            if name in other.columns and other.columns[name].dtype == values.dtype
        }
        return replace(self, **arrays, columns=columns)

    def _or(self, name: str, absent: object) -> Array:
        array: Array | None = getattr(self, name)
        return (
            np.full(len(self.times), absent, float if isinstance(absent, float) else object) if array is None else array
        )


def labels(cells: Iterable[str | None]) -> Array:
    return np.fromiter(cells, object)


def numbered(names: Array) -> Array:
    """For each row, its name's place in the order of first appearance. Letter case and Unicode form do not count."""
    places: dict[str, int] = {}
    keys = (unicodedata.normalize("NFKC", name).lower() for name in names.tolist())
    return np.fromiter((places.setdefault(key, len(places)) for key in keys), int, len(names))


def elapsed(earlier: Array | float, later: Array | float) -> Array:
    return np.round(later - earlier, AGE_DECIMALS)
