"""POST /v1/forecast."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import ConfigDict, Field, JsonValue, StrictBool, model_validator

from engine.data import columns
from engine.data.repairs import MACHINE
from engine.interruption import cached_property
from engine.processes.fleet import Fleet as Units
from schemas.base import Count, NonNegative, Positive, Probability, Row, Schema, fault, omitted
from schemas.columns import Conditions, conditions_of
from schemas.examples import FIELD_SAMPLE
from schemas.fleet import NEW_MACHINE, FleetRequest, FleetRows, by_machine, check_fleet
from schemas.inference import ModelAnswer
from schemas.limits import Limits

EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "horizons": [250, 500], "service_levels": [0.9, 0.99]}
MOST_COUNTS = 1000  # rows in a distribution; a wider one is given in steps


class Spares(Schema):
    service_level: float
    stock: int
    """The fewest spares that cover every failure with that probability: their own too, unless `replaced` is false."""


class CountProbability(Schema):
    count: int
    probability: float
    """Of more failures than the row before, and at most `count`."""
    cumulative: float


class ModeCount(Schema):
    name: str
    expected: float


class RobustForecast(Schema):
    """For real fleets, which change and follow no family for long. The fields are as in the forecast itself."""

    median: int
    lower: int
    upper: int
    spares: list[Spares]
    expected: float | None
    probability_none: float
    distribution: list[CountProbability] | None = omitted()


class Forecast(Schema):
    """The present units' failures up to the horizon, and if they are `replaced` the spares' too; or all repairs."""

    horizon: float
    expected: float | None
    """null only for repairs, where too few have been seen for their mean to be finite so far ahead."""
    median: int
    lower: int
    upper: int
    probability_none: float
    plug_in_expected: float | None
    """With the maximum-likelihood estimate taken as the truth; null where there is none."""
    spares: list[Spares]
    distribution: list[CountProbability] | None = omitted()
    robust: RobustForecast | None
    """The figures to order spares by; with no model named, the forecast's own are the same. null with no sample, or if
    they were declined."""
    modes: list[ModeCount] | None = omitted()
    """The expected failures by cause, under competing modes that have names."""

    def cells(self) -> Row:
        row = self.model_dump(exclude={"spares", "distribution", "robust", "modes"}) | _stocks(self.spares)
        robust = self.robust.model_dump(include={"median", "lower", "upper"}) if self.robust else {}
        robust |= _stocks(self.robust.spares) if self.robust else {}
        row |= {f"robust_{name}": value for name, value in robust.items()}
        row |= {f"expected_{mode.name}": mode.expected for mode in self.modes or ()}
        return row | ({"robust_expected": self.robust.expected} if self.robust else {})


def _stocks(spares: list[Spares]) -> Row:
    return {f"stock_{each.service_level!r}": each.stock for each in spares}


class ForecastAnswer(ModelAnswer):
    units: int
    """In the fleet, with all its additions."""
    level: float
    forecasts: list[Forecast]
    robust_method: str | None
    """How `robust` was made, in words."""
    horizon_unit: str | None = omitted()
    """The request's own `time_unit`, in which the horizons are."""

    def table(self) -> list[Row]:
        """The distributions if they were asked for, and otherwise a row for each horizon."""
        counts = [{"horizon": each.horizon, **dict(row)} for each in self.forecasts for row in each.distribution or ()]
        return counts or [each.cells() for each in self.forecasts]


class Addition(Schema):
    """New units that will join the fleet, such as next month's sales."""

    start: NonNegative
    """The time from now at which they join."""
    count: Count
    usage_rate: NonNegative = 1.0
    conditions: Conditions | None = None
    """For a model with terms: a value for each column."""

    @property
    def own_usage_rate(self) -> float | None:
        return self.usage_rate if "usage_rate" in self.model_fields_set else None


def _new_machines(conditions: columns.Conditions, count: int) -> columns.Conditions:
    """Return a row of so many machines under these conditions, with a name that no other row has."""
    name = columns.Labels.of([f"{NEW_MACHINE}{conditions.pointer}"])
    return conditions._replace(columns={MACHINE: name, **conditions.columns}, machines=np.array([count]))


class ForecastRequest(FleetRequest):
    """How many units of a fleet will fail, and how many spares that takes."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    horizons: list[NonNegative] = Field(min_length=1, fail_fast=True)
    """Times from now, up to each of which failures are counted."""
    service_levels: list[Probability] = Field(default=[], max_length=100, fail_fast=True)
    """Probabilities with which a stock of spares is to cover the demand."""
    distribution: bool = False
    """Also give the probability of each count, in at most 1,000 rows that hold all but a millionth at either end."""
    additions: list[Addition] = Field(default=[], max_length=10_000, fail_fast=True)
    age_limit: Positive | None = None
    """Failures past this age are not counted, as when a warranty ends."""
    per_period: bool = False
    """Count each forecast from the horizon before it, not from now. The horizons must then rise."""
    robust: bool = True
    """With no `model`, every figure is robust; with one, the `robust` figures stand beside its own. false gives the
    model's own alone."""
    replaced: StrictBool | None = None
    """true: each failed unit is at once replaced by a new one, whose failures count in every figure. false: they count
    in none. Left out, the counts are of the present units, and each `stock` also covers the spares' own failures."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.replaced and self.of_repairs:
            raise fault(
                "These machines are repaired and run on, so all their failures count. Leave this out.", "replaced"
            )
        for index, (start, end) in enumerate(self.periods):
            if self.per_period and index and end <= start:
                raise fault(
                    f"With per_period the horizons must rise, but {end:g} follows {start:g}.", "horizons", index
                )
        return self

    @property
    def periods(self) -> list[tuple[float, float]]:
        """The times from now between which each forecast counts."""
        return list(pairwise([0.0, *self.horizons])) if self.per_period else [(0.0, end) for end in self.horizons]

    @cached_property
    def rows(self) -> FleetRows:
        return self.fleet_rows(may_be_empty=bool(self.additions))

    @property
    def tables(self) -> list[columns.Conditions]:
        """The conditions of the `units`."""
        added = (
            conditions_of(each.conditions, self.model.all_terms, f"/additions/{index}/conditions")
            for index, each in enumerate(self.additions)
        )
        if self.of_repairs and by_machine(self.model):
            added = (_new_machines(table, each.count) for table, each in zip(added, self.additions, strict=True))
        return [self.rows.conditions, *added]

    @cached_property
    def units(self) -> Units:
        """The fleet, then its additions."""
        now = self.rows.units
        rows = [(0.0, each.count, self.usage(each.own_usage_rate), each.start) for each in self.additions]
        added = np.array(rows).reshape(-1, 4)
        ages, counts, rates, starts = np.hstack([[now.ages, now.counts, now.usage_rates, 0 * now.ages], added.T])
        return Units(ages, counts, rates, starts, self.age_limit or np.inf)

    def check(self, limits: Limits) -> None:
        limits.require("predictions", len(self.horizons), "/horizons")
        figures = len(self.horizons) * (len(self.service_levels) + MOST_COUNTS * self.distribution)
        limits.require("figures", figures, "/horizons", "Ask for fewer horizons, or for no distribution.")
        super().check(limits)
        limits.require("future_units", sum(each.count for each in self.additions), "/additions")
        check_fleet(self.units, limits, max(self.horizons), "/horizons")
