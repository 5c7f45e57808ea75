"""What every kind of sample shares."""

from itertools import pairwise
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes, samples
from schemas.base import Id, Schema, fault, omitted
from schemas.limits import Limits
from schemas.profiles import Profiled
from schemas.units import TimeUnit

NOT_LISTS = ("kind", "time_unit", *Profiled.model_fields)


def require_order(name: str, values: list[float]) -> None:
    for index, (earlier, later) in enumerate(pairwise(values), start=1):
        if later < earlier:
            raise fault(f"{name} must be in increasing order, but {later:g} follows {earlier:g}.", name, index)


def require_columns(schema: Schema, first: str, *others: str) -> None:
    """The fields with these names must be equally long, where they are given."""
    rows = len(getattr(schema, first))
    for name in others:
        if (column := getattr(schema, name)) is not None and len(column) != rows:
            raise fault(f"{name} has {len(column)} entries and {first} has {rows}; give one for each.", name)


def column(values: list[Any] | None, default: float, rows: int) -> Array:
    return np.full(rows, default, dtype=float) if values is None else np.fromiter(values, float, rows)


class Observed(Schema):
    """What a target asks of a sample, or of a design's fullest one. The answer is None where there is no such thing."""

    def withdrawn(self) -> list[int] | None:
        """The units taken off the test at each failure."""
        return None

    def running_at_stop(self) -> int | None:
        """The units still on test when it stopped, at its time limit or after."""
        return None

    def record_order(self) -> int | None:
        """The k of k-records."""
        return None

    def last_row_of(self, machine: str) -> int | None:
        """Of a machine that is repaired."""
        return None


class SampleSchema(Observed):
    """What may be asked of any sample."""

    time_unit: TimeUnit | None = omitted()
    """The unit of the ages, such as `hours` or `days`. A request's own `time_unit` is converted to it."""

    def check(self, limits: Limits) -> None:
        """Refuse a sample that is past a limit on size."""

    def to_engine(self) -> samples.Sample:
        return lifetimes.no_data()

    def pointer_to(self, row: int) -> str:
        """Where in the request a row of the engine's sample came from."""
        return f"/sample/times/{row}"

    def inspection_intervals(self) -> int:
        """The distinct pairs of ages, both above 0, between which a unit failed."""
        return 0

    def running(self) -> tuple[Array, Array, list[Id] | None]:
        """Ages, the number of units still in service at each, and the rows' ids."""
        return np.zeros(0), np.zeros(0), None

    @property
    def causes(self) -> list[str]:
        """Those that its failures are known to have, in code-point order."""
        return []

    def times_since_ending(self) -> Array | None:
        """For each row, how long ago it reached its time."""
        return None

    def columns(self) -> dict[str, list[Any] | None]:
        """The rows under headings that an import reads back; none for a scheme that files can't hold."""
        return {}


NO_SAMPLE = SampleSchema()
