"""Readings of units' condition, such as a wall's thickness or a crack's length."""

from math import isclose
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array, quietly
from engine.data.columns import Labels
from engine.data.paths import Paths
from engine.data.readings import Readings
from engine.data.screening import Screen
from engine.data.units import fixed_rate
from engine.errors import InvalidRequest
from engine.interruption import cached_property
from schemas.base import Id, NonNegative, Schema, fault, omitted
from schemas.columns import Table
from schemas.limits import Limits
from schemas.observed import SampleSchema, column, require_columns
from schemas.units import TimeUnit

# Within these, squares and differences of values and ages stay in the range of a float.
Value = Annotated[float, Field(strict=True, gt=-1e100, lt=1e100)]
ReadingAge = Annotated[float, Field(strict=True, ge=0, lt=1e100)]
RENEWED = (
    'The unit "{}" jumps back from {:g} to {:g} here, as if its part had been renewed. If it was, give the new part an '
    "id of its own, with ages from the renewal. If the reading is wrong, leave its row out."
)
RECEDING = (
    "The readings move away from the threshold of {:g}. Give the value at which a unit counts as failed, in the unit "
    "of the readings: the thickness that must remain, say, and not the loss that is allowed."
)


class ReadingColumns(Table):
    """Readings as columns; rows may come in any order. What describes a unit is read from its last reading."""

    ids: list[Id] | None = omitted(fail_fast=True)
    """The unit of each reading. Default: all are of one unit, whose id is 1."""
    times: list[ReadingAge] = Field(min_length=1, fail_fast=True)
    """The unit's age at the reading."""
    values: list[Value] = Field(fail_fast=True)
    """What was measured. It may rise or fall towards the threshold."""
    in_service: list[bool] | None = omitted(fail_fast=True)
    """Whether the unit can still fail; false for one that was retired, or destroyed by its reading. Default: true."""
    ended_ago: list[NonNegative] | None = omitted(fail_fast=True)
    """The time since the unit's last reading. By it, /v1/backtest cuts at past dates."""

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        require_columns(self, "times", "values", "ids", "in_service", "ended_ago")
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

    def of_unit(self, values: list[Any] | None, default: float) -> Array:
        """Return for each row what this column says at its unit's last reading."""
        return np.asarray(column(values, default, len(self.times))[self.last_rows[self.units.of_rows]])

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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if all(value == self.threshold for value in self.values):
            raise fault("Every reading equals the threshold, so none shows the way towards it.", "threshold")
        if self._screen.recedes(self.paths):
            raise fault(RECEDING.format(self.threshold), "threshold")
        if renewal := self.renewal(self._screen):
            raise fault(renewal[0], "values", renewal[1])
        return self

    @cached_property
    @quietly
    def _screen(self) -> Screen:
        return Screen.of(self.paths, self.threshold)

    def require_powers(self, power: float | None) -> None:
        """Refuse a power other than 1 unless the threshold and every reading are above 0."""
        if power not in (None, 1) and (least := min(self.threshold, self._observed.paths.values.min())) <= 0:
            detail = f"Only positive values have the power {power:g}, and here is {least:g}. Leave it out, or give 1."
            raise InvalidRequest(detail, "/model/value_power")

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
        return observed.times[0], (observed.exits - observed.failures) * self.of_unit(self.in_service, 1), self.ids

    def times_since_ending(self) -> Array | None:
        """A unit that was read again after it failed reached its row's age that much earlier."""
        if self.ended_ago is None:
            return None
        return self.of_unit(self.ended_ago, 0) + self.of_unit(self.times, 0) - self._observed.times[0]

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


class FleetReadings(ReadingColumns):
    """The readings of a fleet's units, under a model of degradation. A sample of readings may be sent as it is."""

    kind: Literal["readings"] | None = omitted()
    threshold: Value | None = omitted()
    """If given, it must be that of the fit."""
    time_unit: TimeUnit | None = omitted()
    """If given, it must be that of the fit."""

    @quietly
    def to_engine(self, screen: Screen, time_unit: str | None) -> Readings:
        """Return the readings as screened by what is usual in the fit's, whose ages are in `time_unit`."""
        if self.threshold is not None and not isclose(self.threshold, screen.threshold):
            detail = f"The fit is for the threshold {screen.threshold:g}. For another, fit again with that one."
            raise InvalidRequest(detail, "/fleet/readings/threshold")
        if self.time_unit and time_unit and fixed_rate(self.time_unit, time_unit) != 1:
            raise InvalidRequest(f"The fit's ages are in {time_unit}. Give these so too.", "/fleet/readings/time_unit")
        if renewal := self.renewal(screen):
            raise InvalidRequest(renewal[0], f"/fleet/readings/values/{renewal[1]}")
        return Readings.of(self.paths, screen, self.engine_columns)


class UsualReadings(Schema):
    """What was usual in a kept fit's readings, by which later ones are screened.

    All but `start`, `threshold` and `earliest` are in shares of the way from the first to the second.
    """

    start: float
    """A new unit's value."""
    threshold: float
    noise: float
    lowest: float
    highest: float
    longest_step: float | None
    fastest_rate: float | None
    earliest: float
    """The least age at which a unit was read."""

    def to_engine(self) -> Screen:
        return Screen(**{name: np.inf if value is None else value for name, value in self})
