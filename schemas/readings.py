"""Readings of units' condition, such as a wall's thickness or a crack's length."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array, quietly
from engine.data.columns import Labels
from engine.data.paths import Paths
from engine.data.readings import Readings
from engine.data.screening import Screen
from engine.interruption import cached_property
from schemas.base import Id, NonNegative, fault, omitted
from schemas.columns import Table
from schemas.limits import Limits
from schemas.observed import SampleSchema, column, require_columns

# Within these, squares and differences of values and ages stay in the range of a float.
Value = Annotated[float, Field(strict=True, gt=-1e100, lt=1e100)]
ReadingAge = Annotated[float, Field(strict=True, ge=0, lt=1e100)]
RENEWED = (
    'The unit "{}" jumps back from {:g} to {:g} here, as if its part had been renewed. If it was, give the new part an '
    "id of its own, with ages from the renewal. If the reading is wrong, leave its row out."
)


class ReadingColumns(Table):
    """Readings as columns; rows may come in any order. What describes a unit is read from its last reading."""

    ids: list[Id] | None = omitted(fail_fast=True)
    """The unit of each reading. Default: all are of one unit, whose id is 1."""
    times: list[ReadingAge] = Field(min_length=1, fail_fast=True)
    """The unit's age at the reading."""
    values: list[Value] = Field(fail_fast=True)
    """What was measured. It may rise or fall towards the threshold."""

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        require_columns(self, "times", "values", "ids")
        self.require_rows(len(self.times), "times")
        return self

    @cached_property
    def units(self) -> Labels:
        return Labels.of(list(map(str, self.ids or ["1"] * len(self.times))))

    @cached_property
    def paths(self) -> Paths:
        """All the readings, with the units numbered as the levels of `units`."""
        return Paths.of(self.units.of_rows, np.array(self.times), np.array(self.values))

    @cached_property
    def last_rows(self) -> Array:
        """For each unit."""
        return self.paths.rows[self.paths.is_last]

    @quietly
    def renewal(self, screen: Screen) -> tuple[str, int] | None:
        """Return in words the first place where a path jumps back to new, with its row; or None."""
        paths, (wrong, _, renewed) = self.paths, screen(self.paths)
        if not renewed.any():
            return None
        at = np.flatnonzero(renewed)[paths.rows[renewed].argmin()]
        before = paths.values[:at][~wrong[:at]][-1]
        return RENEWED.format(self.units.levels[paths.units[at]], before, paths.values[at]), int(paths.rows[at])


class ReadingsSample(SampleSchema, ReadingColumns):
    """Readings of a condition that wears towards a threshold, as columns; rows may come in any order.

    A unit has failed once a reading reaches the threshold, and is otherwise in service at its last reading. What
    describes a unit is read from its last reading.
    """

    kind: Literal["readings"]
    threshold: Value
    """The value at which a unit counts as failed."""
    in_service: list[bool] | None = omitted(fail_fast=True)
    """Whether the unit can still fail; false for one that was retired, or destroyed by its reading. Default: true."""
    ended_ago: list[NonNegative] | None = omitted(fail_fast=True)
    """The time since the unit's last reading. By it, /v1/backtest cuts at past dates."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "times", "in_service", "ended_ago")
        if all(value == self.threshold for value in self.values):
            raise fault("Every reading equals the threshold, so none shows the way towards it.", "threshold")
        if renewal := self.renewal(self._screen):
            raise fault(renewal[0], "values", renewal[1])
        return self

    @cached_property
    @quietly
    def _screen(self) -> Screen:
        return Screen.of(self.paths, self.threshold)

    def _of_unit(self, values: list[Any] | None, default: float) -> Array:
        return np.asarray(column(values, default, len(self.times))[self.last_rows[self.units.of_rows]])

    def check(self, limits: Limits) -> None:
        limits.require("rows", len(self.times), "/sample/times")

    def to_engine(self) -> Readings:
        return self._observed

    @cached_property
    @quietly
    def _observed(self) -> Readings:
        return Readings.of(self.paths, self._screen, self.engine_columns)

    def inspection_intervals(self) -> int:
        return self._observed.inspection_intervals

    def running(self) -> tuple[Array, Array, list[Id] | None]:
        observed = self._observed
        return observed.times[0], (observed.exits - observed.failures) * self._of_unit(self.in_service, 1), self.ids

    def times_since_ending(self) -> Array | None:
        """A unit that was read again after it failed reached its row's age that much earlier."""
        if self.ended_ago is None:
            return None
        return self._of_unit(self.ended_ago, 0) + self._of_unit(self.times, 0) - self._observed.times[0]

    def columns(self) -> dict[str, list[Any] | None]:
        own: dict[str, list[Any] | None] = {
            "id": self.ids,
            "time": self.times,
            "value": self.values,
            "threshold": [self.threshold] * len(self.times),
            "in_service": self.in_service,
            "ended_ago": self.ended_ago,
        }
        return self.with_columns(own)
