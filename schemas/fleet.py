"""The units that a forecast, an assessment or a simulation is about."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array
from engine.data.columns import Columns, Conditions, Labels, new_labels, rows_of, with_stresses
from engine.data.paths import NO_PATHS
from engine.data.repairs import MACHINE
from engine.errors import InvalidRequest
from engine.interruption import cached_property
from engine.processes.fleet import Fleet as Units
from schemas.base import Age, Count, Id, NonNegative, Probability, fault, omitted
from schemas.inference import ModelRequest, WithModel
from schemas.limits import Limits
from schemas.matching import Matched, match_readings, screen_of
from schemas.models import Model
from schemas.observed import NO_SAMPLE, column, require_columns
from schemas.profiles import Profiled
from schemas.readings import FleetReadings, ReadingsSample
from schemas.units import TimeUnit, age_in_one

NEW_MACHINE = "\0new "  # begins a name that no sample's machine has
NONE_IN_SERVICE = "No unit of the sample is still in service."
MOST_DRIFT = 3.0  # the hazard is then uncertain by a factor of 4,000 either way, so more is surely a mistake


class Fleet(Profiled):
    """Units in service, as columns. Their ages don't update the posterior: the sample does."""

    ages: list[Age] = Field(default=[], min_length=1, fail_fast=True)
    """Needed unless there are `readings`. The rows are then the `ids`, or else the readings' units in the order in
    which they first come, each at the age of its last reading."""
    counts: list[Count] | None = Field(default=None, fail_fast=True)
    """The units in each row. Default: 1."""
    usage_rates: list[NonNegative] | None = Field(default=None, fail_fast=True)
    """Age gained in each unit of the horizon, after any conversion of that to the unit of age. Default: 1."""
    ids: list[Id] | None = Field(default=None, fail_fast=True)
    readings: FleetReadings | None = omitted()
    """For the `degradation` model: each row has the readings of its id. Default: those that the sample has of it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.readings and not self.ids:
            self.ids = list({str(each): each for each in self.readings.ids or [1]}.values())
            if self.ages and len(self.ages) != len(self.ids):
                raise fault("Give each row's id, so that it can be matched with its readings.", "ids")
        if not (self.ages or self.readings):
            raise fault("Give the ages of the fleet's units, or their readings.", "ages")
        if not self.ages and self.readings and self.ids:
            last = dict(zip(self.readings.units.levels, self.readings.last_rows.tolist(), strict=True))
            if (row := next((row for row, each in enumerate(self.ids) if str(each) not in last), None)) is not None:
                raise fault("This id has no reading. Leave it out, or give every row's age.", "ids", row)
            self.ages = [self.readings.times[last[str(each)]] for each in self.ids]
        require_columns(self, "ages", "counts", "usage_rates", "ids")
        self.require_rows(len(self.ages), "ages")
        if self.counts is not None and not any(self.counts):
            raise fault("Every count is 0, so the fleet has no units.", "counts")
        return self


class FleetRows(NamedTuple):
    """A fleet with the rows, and their ids, that its units came from in the request."""

    units: Units
    rows: Array
    ids: list[Id] | None
    conditions: Conditions
    columns: Columns
    """The covariates and factors of all the request's rows."""
    matched: Matched | None = None
    """Under a model of degradation, the readings of all the request's rows."""

    def new_among(self, machines: Collection[str] | None) -> Array | None:
        """Return which rows have an id that is not among a sample's `machines`, or None if that can't be told."""
        if machines is None or not self.ids or self.conditions.pointer != "/fleet":
            return None
        return new_labels(Labels.of([*map(str, self.ids)]), set(machines), "/fleet/ids/{}".format)[self.rows]

    def names_of(self, rows: Array) -> list[str | int]:
        """Return the id of each of these rows of the request, or else its index."""
        return [str(self.ids[row]) if self.ids else row for row in rows.tolist()]

    def ids_of(self, chosen: Array | None) -> list[str]:
        return [] if chosen is None or not self.ids else [str(self.ids[row]) for row in self.rows[chosen].tolist()]


class WithUsage(WithModel):
    """A request about times from now, in which units age by their usage."""

    time_unit: TimeUnit | None = omitted()
    """The unit of the horizons or periods, if it is not that of the ages. Days, weeks, months and years are converted.
    Where there is no fixed rate, as from days to running hours, a usage rate must be given."""
    usage_rate: NonNegative | None = omitted()
    """The usage rate of every unit that has none of its own."""

    def usage(self, given: Array | float | None) -> Array | float:
        """Return the age gained in one unit of the request's time, by units whose own usage rates may be `given`."""
        rates = self.usage_rate if given is None else given
        # With no data, the model's own figures are taken to be in the request's unit.
        scale = age_in_one(self.time_unit, self.age_unit, rates is not None) if self.data else 1.0
        return scale * (1.0 if rates is None else rates)


class WithFleet(WithUsage):
    """A request about the units of a fleet."""

    if TYPE_CHECKING:
        fleet: Fleet | None

    lists_failed_units: ClassVar[bool] = False
    """Whether a fleet that is given keeps the units whose readings have reached the threshold."""

    def fleet_rows(self, may_be_empty: bool = False) -> FleetRows:
        """Return the fleet as given, or else the sample's units in service."""
        given, sample, model = self.fleet, self.sample or NO_SAMPLE, self.model
        if given and given.profiles and (self.of_wear or model.to_engine().axis.end < np.inf):
            raise InvalidRequest(f"The {model.family} model takes no stress that changes.", "/fleet/profiles")
        if given is not None:
            ages, counts, ids = np.array(given.ages), column(given.counts, 1, len(given.ages)), given.ids
            if ages.max() >= (end := model.to_engine().axis.end):
                raise InvalidRequest(f"No unit reaches the limit of {end:g}.", f"/fleet/ages/{ages.argmax()}")
        else:
            ages, counts, ids = sample.running()
        profiles = given.engine_profiles if given else sample.to_engine().profiles
        columns = own = with_stresses(given.engine_columns, profiles, ages) if given else sample.to_engine().columns
        if matched := self._matched():
            listed = matched.in_service & (~matched.reached | self.lists_failed_units)
            counts, columns = counts * listed, {**matched.columns, **columns}
            own = columns
        present = np.flatnonzero(counts)
        if not present.size and not may_be_empty:
            if given:
                detail = "Every unit of the fleet has reached the threshold, or is out of service."
                raise InvalidRequest(detail, "/fleet")
            cause = "A kept fit holds no units." if self.data and not self.sample else NONE_IN_SERVICE
            raise InvalidRequest(f'{cause} Give a fleet, such as {{"ages": [0]}}.', "/fleet")
        own_rates = np.array(given.usage_rates) if given and given.usage_rates else None
        rates = np.broadcast_to(self.usage(own_rates) if present.size else 1.0, len(ages))
        if given and self.of_repairs:
            # A row without an id is a new machine, under a name that no other has.
            names = [*map(str, given.ids)] if given.ids else [f"{NEW_MACHINE}{row}" for row in range(len(ages))]
            columns = {MACHINE: Labels.of(names), **columns}
        elif self.of_repairs:
            own = {name: values for name, values in columns.items() if name != MACHINE}
        conditions = Conditions(
            rows_of(columns, present) if model.all_terms else {},
            len(present),
            "/fleet" if given else "/sample",
            present,
            counts[present] if self.of_repairs and by_machine(model) else None,
            matched.paths.of_units(present) if matched else NO_PATHS,
            profiles and profiles.take(present),
        )
        return FleetRows(Units(ages[present], counts[present], rates[present]), present, ids, conditions, own, matched)

    def _matched(self) -> Matched | None:
        """Return the readings of the fleet's rows, if the model follows readings and there are any."""
        fleet, sample = self.fleet, self.sample if isinstance(self.sample, ReadingsSample) else None
        if not self.of_wear:
            if fleet and fleet.readings:
                raise InvalidRequest("Only the degradation model takes a fleet's readings.", "/fleet/readings")
            return None
        if not fleet:
            return Matched.of_sample(sample) if sample else None
        if fleet.ids and fleet.readings:
            observed = fleet.readings.to_engine(screen_of(self.data), self.age_unit)
            return match_readings(fleet.ids, np.array(fleet.ages), fleet.readings, observed)
        return (
            match_readings(fleet.ids, np.array(fleet.ages), sample, sample.to_engine())
            if fleet.ids and sample
            else None
        )


def by_machine(model: Model) -> bool:
    """Whether the model gives each repaired machine a rate of its own."""
    return any(term.column == MACHINE for term in model.all_terms)


class AboutFleet(WithFleet, ModelRequest):
    fleet: Fleet | None = None
    """Default: the units in service of a field sample, or those still running in a hybrid test."""

    @cached_property
    def rows(self) -> FleetRows:
        return self.fleet_rows()

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if fleet := self.fleet:
            limits.require("rows", len(fleet.ages), "/fleet/ages")
            fleet.check_profiles(limits, "/fleet")
            limits.require("rows", len(fleet.readings.times) if fleet.readings else 0, "/fleet/readings/times")


class FleetRequest(AboutFleet):
    level: Probability = 0.95
    """The probability of each interval."""
    drift: Annotated[float, Field(strict=True, ge=0, le=MOST_DRIFT)] = 0.0
    """Multiplies the whole fleet's future hazard by exp(drift·T), where T is Student's t with 4 degrees of freedom."""

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.drift and self.of_repairs:
            detail = "Under drift the expected number of repairs is infinite. Leave it out: robust figures have theirs."
            raise InvalidRequest(detail, "/drift")


def check_fleet(units: Units, limits: Limits, horizon: float, pointer: str) -> None:
    limits.require("future_units", units.counts.sum(), "/fleet")
    if not float(units.ages.max()) + horizon * float(units.usage_rates.max()) < np.inf:
        raise InvalidRequest("The ages reached over this horizon are past the range of a float.", pointer)
