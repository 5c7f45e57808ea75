"""POST /v1/forecast."""

import numpy as np
from pydantic import ConfigDict, Field, JsonValue

from engine.arrays import quietly
from engine.inference.maximum import Maximum, maximise
from engine.inference.posterior import Posterior
from engine.maintenance.counts import CountMixture
from engine.maintenance.forecast import expected_failures, forecast
from engine.numerics.accuracy import Accuracy
from schemas import notices
from schemas.base import NonNegative, Probability, Row, Schema, finite, omitted
from schemas.examples import FIELD_SAMPLE
from schemas.fleets import FleetRequest
from schemas.inference import ModelAnswer
from schemas.limits import Limits

EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "horizons": [250, 500], "service_levels": [0.9, 0.99]}
MOST_COUNTS = 1000
# Cumulative probabilities are good to this, so a count further out in a tail can't be placed.
RESOLUTION = 1e-6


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

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    horizons: list[NonNegative] = Field(min_length=1, fail_fast=True)
    service_levels: list[Probability] = Field(default=[], max_length=100, fail_fast=True)
    distribution: bool = False
    """Also give the probability of each count, in at most 1,000 rows that hold all but a millionth at either end."""

    def check(self, limits: Limits) -> float:
        work = self.work(limits)
        limits.require("predictions", len(self.horizons), "/horizons")
        fleet = self.check_fleet(limits, max(self.horizons), "/horizons")
        each = work.forecast(fleet, self.distribution) + 0.004 * len(self.service_levels)
        return 2 * work.posterior + len(self.horizons) * each

    @quietly
    def answer(self) -> ForecastAnswer:
        posterior, accuracy, fleet = self.posterior(), Accuracy(), self.rows.units
        maximum = maximise(posterior.model, posterior.likelihood)
        forecasts = [self._forecast(posterior, maximum, horizon, accuracy) for horizon in self.horizons]
        if min([(1 - self.level) / 2, *(min(level, 1 - level) for level in self.service_levels)]) < RESOLUTION / 10:
            accuracy.fell_short(RESOLUTION)
        warnings = notices.about_reach(posterior, fleet.oldest_after(max(self.horizons)), "The forecast reaches age")
        warnings += notices.about_decision(posterior, maximum, accuracy)
        units = round(fleet.counts.sum())
        return ForecastAnswer(units=units, level=self.level, forecasts=forecasts, model=self.model, warnings=warnings)

    def _forecast(self, posterior: Posterior, maximum: Maximum, horizon: float, accuracy: Accuracy) -> Forecast:
        fleet = self.rows.units
        counts = forecast(posterior, fleet, horizon, accuracy)
        plug_in = expected_failures(posterior.family, fleet, horizon, maximum.log_multiplier, maximum.log_baseline)
        return Forecast(
            horizon=horizon,
            expected=counts.mean,
            median=counts.quantile(0.5),
            lower=counts.quantile((1 - self.level) / 2),
            upper=counts.quantile((1 + self.level) / 2),
            probability_none=counts.probability_none,
            plug_in_expected=finite(plug_in) if maximum.exists[0] else None,
            spares=[Spares(service_level=level, stock=counts.quantile(level)) for level in self.service_levels],
            distribution=_distribution(counts) if self.distribution else None,
        )


def _distribution(counts: CountMixture) -> list[CountProbability]:
    first, last = counts.quantile(RESOLUTION), counts.quantile(1 - RESOLUTION)
    listed = np.linspace(first, last, min(last - first + 1, MOST_COUNTS)).round().astype(int).tolist()
    cumulative = np.maximum.accumulate([counts.cumulative(count) for count in [first - 1, *listed]])
    return [
        CountProbability(count=count, probability=step, cumulative=total)
        for count, step, total in zip(listed, np.diff(cumulative), cumulative[1:], strict=True)
    ]
