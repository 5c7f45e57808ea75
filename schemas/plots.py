"""What a probability plot needs: the data without a family, and the fitted band."""

from typing import Literal, Self

import numpy as np

from engine.arrays import Array
from engine.checking import goodness, nonparametric
from engine.families import Family, LogLocationScale
from engine.inference.maximum import Maximum
from engine.inference.posterior import Posterior
from engine.inference.summaries import Summaries
from engine.numerics.accuracy import Accuracy
from schemas.base import Schema, finite

MOST_POINTS = 400
BAND_POINTS = 21
# A band is looked at, and needs no more digits than a screen has.
BAND_TOLERANCE = 1e-4
ProbabilityScale = Literal["extreme_value", "normal", "logistic", "exponential"]
SCALES: dict[str, ProbabilityScale] = {"lognormal": "normal", "loglogistic": "logistic", "pareto": "exponential"}


def _thinned(count: int) -> Array:
    """Rows to keep: evenly spread, and denser in both tails, where probability paper stretches."""
    if count <= MOST_POINTS:
        return np.arange(count)
    tail = np.geomspace(1, count, MOST_POINTS // 4).round().astype(int)
    return np.unique(np.concatenate([tail - 1, count - tail, np.linspace(0, count - 1, MOST_POINTS // 2).astype(int)]))


class SurvivalStep(Schema):
    time: float
    survival: float


class Nonparametric(Schema):
    """Survival with no family assumed, at each age with failures; at most 400 of them."""

    method: Literal["kaplan_meier", "turnbull", "nelson_aalen"]
    conditional_on_age: float
    """Above 0 when every unit entered late: the data then say nothing of earlier ages."""
    steps: list[SurvivalStep]

    @classmethod
    def of(cls, estimate: nonparametric.Estimate) -> Self:
        kept = _thinned(len(estimate.times))
        rows = zip(estimate.times[kept].tolist(), estimate.survival[kept].tolist(), strict=True)
        steps = [SurvivalStep(time=time, survival=survival) for time, survival in rows]
        return cls(method=estimate.method, conditional_on_age=estimate.start, steps=steps)


class PlotPoint(Schema):
    time: float
    position: float
    """Where the time lies on the family's paper: ln time, or what makes the fitted curve straight."""
    probability: float
    """The fraction failed."""


class BandPoint(Schema):
    """Fractions failed by `time`: at the maximum of the likelihood, and the posterior's median and bounds."""

    time: float
    position: float
    fitted: float | None
    median: float | None
    lower: float | None
    upper: float | None


class Plot(Schema):
    probability_scale: ProbabilityScale
    """The vertical axis: ln(−ln(1 − p)), the normal quantile of p, ln(p/(1 − p)), or −ln(1 − p)."""
    points: list[PlotPoint]
    band: list[BandPoint]

    @classmethod
    def of(
        cls,
        family: Family,
        estimate: nonparametric.Estimate,
        oldest: float,
        maximum: Maximum,
        posterior: Posterior | None,
        logits: Array,
    ) -> Self:
        kept = _thinned(len(estimate.times))
        times, fractions = estimate.times[kept], estimate.positions[kept]
        youngest = times[times > 0].min(initial=oldest) if times.size else oldest / 10
        ages = (
            np.geomspace(youngest if youngest < oldest else oldest / 2, oldest, BAND_POINTS)
            if oldest > 1e-300
            else np.zeros(0)
        )
        asked = np.append(ages, estimate.start)

        fitted, bounds = np.full(len(asked), np.nan), np.full((len(asked), 3), np.nan)
        log_baseline = maximum.log_baseline
        if maximum.exists[0]:
            strides = family.stride_between(0.0, asked)
            fitted = np.exp(family.log_exposure(None, strides, maximum.log_multiplier, log_baseline))
        if posterior is not None:
            summaries = Summaries(posterior, Accuracy(BAND_TOLERANCE))
            bounds = summaries.exposures(asked.repeat(3), np.tile(logits, len(asked))).reshape(-1, 3)
            if not maximum.exists[0]:
                log_baseline = summaries.log_baselines(np.zeros(1))[0]
        # The model supplies the failures before the youngest entry, so that points and band share an axis.
        fractions = fractions - (1 - fractions) * np.expm1(-(fitted[-1] if maximum.exists[0] else bounds[-1, 0]))

        def positions(ages: Array) -> Array:
            strides = family.stride_between(0.0, ages)
            straight = isinstance(family, LogLocationScale) or family.baseline_is_onset
            return strides if straight else family.log_exposure(None, strides, 0.0, log_baseline)

        points = np.column_stack([times, positions(times), fractions])
        band = np.column_stack([ages, positions(ages), -np.expm1(-np.column_stack([fitted, bounds])[:-1])])
        return cls(
            probability_scale=SCALES.get(family.name, "extreme_value"),
            points=[
                PlotPoint(time=time, position=position, probability=probability)
                for time, position, probability in points[np.isfinite(points).all(axis=1)].tolist()
            ],
            band=[
                BandPoint(**dict(zip(BandPoint.model_fields, map(finite, row), strict=True)))
                for row in band[np.isfinite(band[:, 1])]
            ],
        )


class AgeBand(Schema):
    start: float
    end: float
    hazard_ratio: float | None
    """The hazard that the data show between these ages, over the fitted one."""


class GoodnessOfFit(Schema):
    """A likelihood-ratio test against a hazard that is off by a free factor in each band of ages."""

    statistic: float | None
    degrees_of_freedom: int
    p_value: float
    bands: list[AgeBand]

    @classmethod
    def of(cls, test: goodness.Goodness) -> Self:
        rows = zip(test.edges[:-1], test.edges[1:], test.hazard_ratios, strict=True)
        return cls(
            statistic=finite(test.statistic),
            degrees_of_freedom=test.degrees_of_freedom,
            p_value=test.p_value,
            bands=[AgeBand(start=start, end=end, hazard_ratio=finite(ratio)) for start, end, ratio in rows],
        )
