"""Maintenance: POST /v1/forecast, /v1/assess and /v1/plan/replacement."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import ConfigDict, Field, JsonValue, model_validator
from typing_extensions import TypedDict

from engine.arrays import Array
from engine.errors import InvalidRequest
from engine.maintenance.fleet import Fleet as Units
from schemas.base import Age, Count, Id, NonNegative, Positive, PositiveCount, Probability, Row, Schema, fault, omitted
from schemas.examples import FIELD_SAMPLE
from schemas.inference import ModelAnswer, ModelRequest
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import NO_SAMPLE, Sample, column, require_columns

FORECAST_EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "horizons": [250, 500], "service_levels": [0.9, 0.99]}
MOST_COUNTS = 1000  # rows in a distribution; a wider one is given in steps
ASSESS_EXAMPLE: JsonValue = {
    "sample": FIELD_SAMPLE,
    "fleet": {"ages": [400, 2600, 1500], "usage_rates": [1, 0.5, 2], "ids": ["P-101", "P-102", "P-103"]},
    "horizon": 250,
}
REPLACEMENT_EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "costs": {"planned": 800, "failure": 9000}}


class Fleet(Schema):
    """Units in service, as columns. Their ages don't update the posterior: the sample does."""

    ages: list[Age] = Field(min_length=1, fail_fast=True)
    counts: list[Count] | None = Field(default=None, fail_fast=True)
    """The units in each row. Default: 1."""
    usage_rates: list[NonNegative] | None = Field(default=None, fail_fast=True)
    """Age gained in each unit of the horizon. Default: 1."""
    ids: list[Id] | None = Field(default=None, fail_fast=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "ages", "counts", "usage_rates", "ids")
        if self.counts is not None and not any(self.counts):
            raise fault("Every count is 0, so the fleet has no units.", "counts")
        return self


class FleetRows(NamedTuple):
    """A fleet with the rows, and their ids, that its units came from in the request."""

    units: Units
    rows: Array
    ids: list[Id] | None


def fleet_of(given: Fleet | None, sample: Sample | None, model: Model) -> FleetRows:
    """The fleet as given, or else the sample's running units."""
    if given is not None:
        rows = len(given.ages)
        ages, counts, ids = np.array(given.ages), column(given.counts, 1, rows), given.ids
        rates = column(given.usage_rates, 1, rows)
        if ages.max() >= (end := model.to_engine().axis.end):
            raise InvalidRequest(f"No unit reaches the limit of {end:g}.", f"/fleet/ages/{ages.argmax()}")
    else:
        ages, counts, ids = (sample or NO_SAMPLE).in_service()
        rates = np.ones(len(ages))
    present = np.flatnonzero(counts)
    if not present.size:
        raise InvalidRequest('No unit of the sample is still running. Give a fleet, such as {"ages": [0]}.', "/fleet")
    return FleetRows(Units(ages[present], counts[present], rates[present]), present, ids)


class FleetRequest(ModelRequest):
    fleet: Fleet | None = None
    """Default: the running units of a field or hybrid sample."""
    level: Probability = 0.95

    @cached_property
    def rows(self) -> FleetRows:
        return fleet_of(self.fleet, self.sample, self.model)

    def check_fleet(self, limits: Limits, horizon: float, pointer: str) -> None:
        super().check(limits)
        limits.require("rows", len(self.fleet.ages) if self.fleet else 0, "/fleet/ages")
        units = self.rows.units
        limits.require("future_units", units.counts.sum(), "/fleet")
        if not float(units.ages.max()) + horizon * float(units.usage_rates.max()) < np.inf:
            raise InvalidRequest("The ages reached over this horizon are past the range of a float.", pointer)


class Spares(Schema):
    service_level: float
    stock: int
    """The fewest spares that cover every failure with that probability."""


class CountProbability(Schema):
    count: int
    probability: float
    """Of more failures than the row before, and at most `count`."""
    cumulative: float


class Forecast(Schema):
    """First failures between now and the horizon; a unit that fails is not replaced."""

    horizon: float
    expected: float
    median: int
    lower: int
    upper: int
    probability_none: float
    plug_in_expected: float | None
    """With the maximum-likelihood estimate taken as the truth; null where there is none."""
    spares: list[Spares]
    distribution: list[CountProbability] | None = omitted()


class ForecastAnswer(ModelAnswer):
    units: int
    """In the fleet."""
    level: float
    forecasts: list[Forecast]

    def table(self) -> list[Row]:
        """The distributions if they were asked for, and otherwise a row for each horizon."""
        counts = [{"horizon": each.horizon, **dict(row)} for each in self.forecasts for row in each.distribution or ()]
        return counts or [
            each.model_dump(exclude={"spares", "distribution"})
            | {f"stock_{spares.service_level!r}": spares.stock for spares in each.spares}
            for each in self.forecasts
        ]


class ForecastRequest(FleetRequest):
    """How many units of a fleet will fail, and how many spares that takes."""

    model_config = ConfigDict(json_schema_extra={"examples": [FORECAST_EXAMPLE]})

    horizons: list[NonNegative] = Field(min_length=1, fail_fast=True)
    service_levels: list[Probability] = Field(default=[], max_length=100, fail_fast=True)
    distribution: bool = False
    """Also give the probability of each count, in at most 1,000 rows that hold all but a millionth at either end."""

    def check(self, limits: Limits) -> None:
        limits.require("predictions", len(self.horizons), "/horizons")
        figures = len(self.horizons) * (len(self.service_levels) + MOST_COUNTS * self.distribution)
        limits.require("figures", figures, "/horizons", "Ask for fewer horizons, or for no distribution.")
        self.check_fleet(limits, max(self.horizons), "/horizons")


# There may be a million of these rows, and a dictionary takes a third of the time of a model.
class RemainingLife(TypedDict):
    """In units of age; null past the range of a float."""

    median: float | None
    lower: float | None
    upper: float | None


class Asset(TypedDict):
    """A row of the fleet. `row` is its index, from 0, in the fleet or sample that was sent."""

    id: str | int | None
    row: int
    age: float
    count: int
    probability: float
    remaining_life: RemainingLife


class AssessAnswer(ModelAnswer):
    horizon: float
    level: float
    # Rows are made as they are written, once, so that they neither fill memory nor keep the garbage collector busy.
    assets: Iterable[Asset]
    """Riskiest first: by each unit's probability of failing within the horizon."""

    def table(self) -> list[Row]:
        rows: list[Any] = list(self.assets)
        names = [f"remaining_life_{name}" for name in RemainingLife.__annotations__]
        for row in rows:
            row.update(zip(names, row.pop("remaining_life").values(), strict=True))
        return rows


class AssessRequest(FleetRequest):
    """Rank the units of a fleet by their risk of failing, with each one's remaining life."""

    model_config = ConfigDict(json_schema_extra={"examples": [ASSESS_EXAMPLE]})

    horizon: NonNegative
    top: PositiveCount | None = None
    """List only this many of the riskiest rows. Default: all."""

    def check(self, limits: Limits) -> None:
        self.check_fleet(limits, self.horizon, "/horizon")


class ReplacementCosts(Schema):
    planned: Positive
    """Of replacing a working unit."""
    failure: Positive
    """Of a failure, its replacement included."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not 1e-30 < self.planned / self.failure < 1e30:
            raise fault("One cost is over 1e30 times the other; check that they are in the same currency.", "planned")
        return self


class PlugInPolicy(Schema):
    """The answer of a tool that takes the maximum-likelihood estimate as the truth."""

    age: float | None
    cost_rate: float | None
    """As that tool would state it."""
    expected_cost_rate: float | None
    """What its age costs once the uncertainty is allowed for."""


class CostPoint(Schema):
    age: float | None
    cost_rate: float | None
    plug_in_cost_rate: float | None


class ReplacementAnswer(ModelAnswer):
    policy: Literal["replace_at_age", "run_to_failure"]
    age: float | None
    cost_rate: float | None
    """The posterior mean cost for each unit of age, under the best policy."""
    run_to_failure_cost_rate: float | None
    saving: float
    """As a fraction of the run-to-failure rate."""
    probability_wear_out: float
    """The posterior probability that the hazard is rising at the median life."""
    plug_in: PlugInPolicy | None
    """null where the likelihood has no maximum."""
    curve: list[CostPoint]

    def table(self) -> list[Row]:
        return [dict(point) for point in self.curve]


class ReplacementRequest(ModelRequest):
    """Find the age at which replacing a working unit costs least in the long run."""

    model_config = ConfigDict(json_schema_extra={"examples": [REPLACEMENT_EXAMPLE]})

    costs: ReplacementCosts
    discount_rate: NonNegative = 0.0
    """Continuous, for each unit of age."""
