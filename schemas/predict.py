"""POST /v1/predict."""

from functools import cached_property

import numpy as np
from pydantic import ConfigDict, Field, JsonValue

from engine.arrays import quietly
from engine.errors import InvalidRequest
from engine.inference.maximum import Maximum, maximise
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.prediction.classical import Classical, Estimate
from engine.prediction.intervals import median_and_bounds
from engine.prediction.losses import predict_point
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates
from engine.prediction.targets import Target as PredictedFailure
from schemas import notices
from schemas.base import Age, Count, Positive, finite
from schemas.examples import LIFE_TEST
from schemas.inference import ModelRequest
from schemas.limits import Limits
from schemas.losses import ClassicalName, Interval, Loss, default_intervals
from schemas.predictions import (
    Clamped,
    ClassicalPrediction,
    ClassicalPredictions,
    CurvePoint,
    PointPrediction,
    PredictAnswer,
    PredictedInterval,
    Prediction,
    Survival,
)
from schemas.targets import Target

EXAMPLE: JsonValue = {
    "sample": LIFE_TEST,
    "target": {"kind": "future_sample", "size": 10, "ranks": [5]},
    "losses": [{"kind": "absolute"}, {"kind": "squared"}],
}
PAST_FLOATS = "The predictor is past the range of a float."
# A curve runs between the quantiles with these log odds: 0.001 and 0.999.
CURVE_LOGIT = float(np.log(999))


class PredictRequest(ModelRequest):
    """Predict future failure times, with the uncertainty of the parameters carried through."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    target: Target
    intervals: list[Interval] = Field(default_factory=default_intervals, fail_fast=True)
    """Default: equal-tailed at 0.95."""
    losses: list[Loss] = Field(default=[], fail_fast=True)
    classical: list[ClassicalName] = Field(default=[], fail_fast=True)
    """The maximum-likelihood, best unbiased and conditional median predictors."""
    times: list[Age] = Field(default=[], fail_fast=True)
    """Where to give the probability that the failure comes later."""
    curve_points: Count = 0
    """How many points of survival and density to return, even in log odds from the 0.001 to the 0.999 quantile."""
    horizon: Positive | None = None
    """Replaces the upper end of `clamped`."""

    @cached_property
    def targets(self) -> list[PredictedFailure]:
        return self.target.to_engine(self.sample)

    def check(self, limits: Limits) -> float:
        work = self.work(limits)
        self.target.check(limits, self.sample)
        shortest = sum(interval.kind == "hpd" for interval in self.intervals)
        means = sum(loss.kind not in ("absolute", "pinball") for loss in self.losses)
        quantiles = 1 + 2 * len(self.intervals) + len(self.losses) + self.curve_points
        questions = 4 * quantiles + 2 * len(self.times) + 200 * shortest + 700 * means
        overhead = 5e-4 * (1 + len(self.losses)) + 4e-3 * (2 * shortest + means) + 2e-5 * (quantiles + len(self.times))
        # Rebuilding the rule for an onset costs more in calls than in arithmetic.
        overhead *= 5 if work.recut else 1
        classical = len(set(self.classical)) * (0.01 + work.posterior / 10)
        each = (
            overhead + questions * (work.question + work.recut / 4 * (self.target.kind == "future_sample")) + classical
        )
        # One table is likely to be cached; it is for many that their building counts.
        whole = means or shortest or self.times or self.classical or work.question > 1e-4
        tables = work.pivots * sum(_table_seconds(target.rates, bool(whole)) for target in self.targets)
        tables = max(tables - 0.012, 0.0)
        return work.posterior * (2 if self.classical else 1) + each * len(self.targets) + tables

    @quietly
    def answer(self) -> PredictAnswer:
        posterior, accuracy = self.posterior(), Accuracy()
        maximum = maximise(posterior.model, posterior.likelihood) if self.classical else None
        predictions = [self._predict(posterior, maximum, target, accuracy) for target in self.targets]
        medians = [np.inf if each.median is None else each.median for each in predictions]
        overflow = np.inf in medians or any(
            interval.upper is None and interval.kind != "lower" for each in predictions for interval in each.intervals
        )
        overflow |= any(point.probability is None for each in predictions for point in each.survival)
        warnings = notices.about_reach(posterior, max(medians), "The latest median is")
        warnings = warnings or notices.about_reach(posterior, max(self.times, default=0.0), "The latest time is")
        warnings += notices.about_posterior(posterior, accuracy) + notices.about_range(overflow)
        return PredictAnswer(predictions=predictions, model=self.model, warnings=warnings)

    def _predict(
        self, posterior: Posterior, maximum: Maximum | None, target: PredictedFailure, accuracy: Accuracy
    ) -> Prediction:
        if target.age >= posterior.family.end:
            raise InvalidRequest(f"No unit reaches the limit of {posterior.family.end:g}.", "/target/age")
        age = target.age_in(posterior.sample)
        predictive = Predictive(posterior, target.rates, age, accuracy)
        median, bounds = median_and_bounds(predictive, [interval.to_engine() for interval in self.intervals])
        classical = {}
        if maximum is not None:
            predictors = Classical(posterior.model, posterior.likelihood, maximum, target.rates, age, accuracy)
            classical = {name: _classical(getattr(predictors, name)()) for name in set(self.classical)}
        return Prediction(
            stage=target.stage,
            rank=target.rank,
            median=finite(median[0]),
            intervals=[
                PredictedInterval(
                    kind=interval.kind,
                    level=interval.level,
                    lower=None if lower is None else finite(lower[0]),
                    upper=None if upper is None else finite(upper[0]),
                )
                for interval, (lower, upper) in zip(self.intervals, bounds, strict=True)
            ],
            points=[self._point(predictive, loss) for loss in self.losses],
            classical=ClassicalPredictions(**classical),
            survival=self._survival(predictive) if self.times else [],
            curve=self._curve(predictive) if self.curve_points else [],
        )

    def _point(self, predictive: Predictive, loss: Loss) -> PointPrediction:
        point = predict_point(predictive, loss.to_engine(), self.horizon)
        value = None if point.value is None else finite(point.value[0])
        clamped = point.clamped and Clamped(
            lower=point.clamped.lower[0], upper=point.clamped.upper[0], value=finite(point.clamped.value[0])
        )
        reason = None if value is not None else point.reason or PAST_FLOATS
        return PointPrediction(loss=loss, value=value, reason=reason, clamped=clamped)

    def _survival(self, predictive: Predictive) -> list[Survival]:
        above = predictive.tails(predictive.strides(np.array([self.times])))[1, 0]
        return [Survival(time=time, probability=finite(value)) for time, value in zip(self.times, above, strict=True)]

    def _curve(self, predictive: Predictive) -> list[CurvePoint]:
        logits = np.linspace(-CURVE_LOGIT, CURVE_LOGIT, self.curve_points) if self.curve_points > 1 else np.zeros(1)
        strides = predictive.quantiles(logits)
        times, densities = predictive.times(strides)[0], predictive.tails(strides, wanted=slice(2, 3))[2, 0]
        return [
            CurvePoint(time=finite(time), survival=1 / (1 + np.exp(logit)), density=finite(density))
            for time, logit, density in zip(times, logits, densities, strict=True)
        ]


def _table_seconds(rates: Rates, whole: bool) -> float:
    return 5e-4 if rates.has_formula and not whole else 0.008 + 2e-4 * len(rates.gaps)


def _classical(estimate: Estimate) -> ClassicalPrediction:
    value = finite(estimate.value[0])
    if value is None:
        return ClassicalPrediction(value=None, reason=estimate.reason if np.isnan(estimate.value[0]) else PAST_FLOATS)
    parameters = {name: finite(each[0]) for name, each in (estimate.parameters or {}).items()}
    return ClassicalPrediction(value=value, reason=None, parameters=parameters or None)
