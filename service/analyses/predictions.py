"""When will a failure come?"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Array, quietly
from engine.data.lifetimes import no_data
from engine.data.samples import Sample
from engine.errors import InvalidRequest, Refusal
from engine.inference.posterior import Posterior
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.prediction.classical import Classical, Estimate
from engine.prediction.intervals import median_and_bounds
from engine.prediction.losses import predict_point
from engine.prediction.predictive import Predictive
from engine.prediction.ranks import predict_together
from engine.prediction.targets import Target
from schemas import predict as wire
from schemas.base import finite
from schemas.limits import Limits
from schemas.losses import Interval, Loss
from schemas.problems import Problem
from service.analyses.defaults import basis_of
from service.analyses.inference import model_weights
from service.analyses.rows import blocks, rows_of
from service.analyses.warnings import Findings, warnings_for

PAST_FLOATS = "The predictor is past the range of a float."
CURVE_LOGIT = float(np.log(999))  # a curve runs from the 0.001 to the 0.999 quantile
Bounded = tuple[float | None, list[wire.PredictedInterval]]  # a median, and intervals
RANKS_AT_ONCE = 100  # Their arrays still fit the processor's cache.
BLOCK = 2_000  # figures; they take some 50 ms, so the cost of a call does not show


@quietly
def predict(request: wire.PredictRequest, limits: Limits) -> wire.PredictAnswer:
    request, basis = basis_of(request, limits)
    posterior, accuracy, targets = (
        basis.posterior.given(request.asked),
        Accuracy(),
        request.target.to_engine(request.sample),
    )
    maximum = basis.maximum if request.classical else None
    points, predictions = request.curve_points, []
    logits = np.linspace(-CURVE_LOGIT, CURVE_LOGIT, points).tolist() if points > 1 else [0.0] * points
    if any(target.age >= posterior.axis.end for target in targets):
        raise InvalidRequest(f"No unit reaches the limit of {posterior.axis.end:g}.", "/target/age")
    sample = basis.rows or no_data()
    together = _ranks_together(posterior, sample, targets, request.intervals, accuracy)
    for target, found in zip(targets, together, strict=True):
        checkpoint()
        age = target.age_in(sample)
        predictive = Predictive(posterior, target.rates, age, accuracy)
        median, intervals = found or _median_and_intervals(predictive, request.intervals)
        classical = {}
        if maximum is not None:
            predictors = Classical(maximum, target.rates, age, accuracy)
            classical = {name: _classical(getattr(predictors, name)()) for name in set(request.classical)}
        predictions.append(
            wire.Prediction(
                stage=target.stage,
                rank=target.rank,
                median=median,
                intervals=intervals,
                points=[_point(predictive, loss, request.horizon) for loss in request.losses],
                classical=wire.ClassicalPredictions(**classical),
                survival=[row for times in blocks(request.times, BLOCK) for row in _survival(predictive, times)],
                curve=[row for block in blocks(logits, BLOCK) for row in _curve(predictive, np.array(block))],
            )
        )
    latest = max(np.inf if each.median is None else each.median for each in predictions)
    reached = {"The latest median is": latest, "The latest time is": max(request.times, default=0.0)}
    warnings = warnings_for(Findings(basis, posterior, accuracy, reached, any(map(_overflowed, predictions))))
    weights = model_weights(request.model, posterior)
    return wire.PredictAnswer(
        predictions=predictions, model=request.model, warnings=warnings, weights=weights, time_unit=request.age_unit
    )


def predict_batch(request: wire.BatchRequest, limits: Limits) -> wire.BatchAnswer:
    results = []
    for index, item in enumerate(request.checked_items(limits)):
        if isinstance(item, wire.BatchItem):
            try:
                results.append(wire.BatchResult(id=item.id, result=predict(item, limits)))
                continue
            except Refusal as refusal:
                item = Problem.from_refusal(refusal)
        for fault in item.errors:
            fault.pointer = f"/requests/{index}{fault.pointer}"
        results.append(wire.BatchResult(id=_id_of(request.requests[index]), problem=item))
    return wire.BatchAnswer(results=results)


def _id_of(sent: object) -> str | int | None:
    found = sent.get("id") if isinstance(sent, dict) else None
    return found if type(found) in (str, int) else None


def _ranks_together(
    posterior: Posterior, sample: Sample, targets: list[Target], intervals: list[Interval], accuracy: Accuracy
) -> Iterator[Bounded | None]:
    """For each target; None where it must be predicted alone."""
    asked = [each.to_engine() for each in intervals]
    for block in blocks(targets, max(RANKS_AT_ONCE // max(len(intervals), 1), 1)):
        found = predict_together(posterior, sample, block, asked, accuracy)
        yield from _bounded(intervals, *found) if found else [None] * len(block)


def _median_and_intervals(predictive: Predictive, intervals: list[Interval]) -> Bounded:
    rows = []
    # The median is found along with the bounds, so there is a block even when there is no interval.
    for block in blocks(intervals, BLOCK) if intervals else [intervals]:
        [(median, some)] = _bounded(block, *median_and_bounds(predictive, [each.to_engine() for each in block]))
        rows += some
    return median, rows


def _bounded(
    intervals: list[Interval], medians: Array, bounds: list[tuple[Array | None, Array | None]]
) -> list[Bounded]:
    def row(at: int, interval: Interval, ends: tuple[Array | None, Array | None]) -> wire.PredictedInterval:
        lower, upper = (None if each is None else finite(each[at]) for each in ends)
        return wire.PredictedInterval(kind=interval.kind, level=interval.level, lower=lower, upper=upper)

    pairs = list(zip(intervals, bounds, strict=True))
    return [(finite(median), [row(at, *pair) for pair in pairs]) for at, median in enumerate(medians)]


def _point(predictive: Predictive, loss: Loss, horizon: float | None) -> wire.PointPrediction:
    checkpoint()
    point = predict_point(predictive, loss.to_engine(), horizon)
    value = None if point.value is None else finite(point.value[0])
    clamped = point.clamped and wire.Clamped(
        lower=point.clamped.lower[0], upper=point.clamped.upper[0], value=finite(point.clamped.value[0])
    )
    reason = None if value is not None else point.reason or PAST_FLOATS
    return wire.PointPrediction(loss=loss, value=value, reason=reason, clamped=clamped)


def _classical(estimate: Estimate) -> wire.ClassicalPrediction:
    if (value := finite(estimate.value[0])) is None:
        reason = estimate.reason if np.isnan(estimate.value[0]) else PAST_FLOATS
        return wire.ClassicalPrediction(value=None, reason=reason)
    parameters = {name: finite(each[0]) for name, each in (estimate.parameters or {}).items()}
    return wire.ClassicalPrediction(value=value, reason=None, parameters=parameters or None)


def _survival(predictive: Predictive, times: list[float]) -> list[wire.Survival]:
    above = predictive.tails(predictive.log_times_to(np.array([times])))[1, 0]
    return rows_of(wire.Survival, time=times, probability=above)


def _curve(predictive: Predictive, logits: Array) -> list[wire.CurvePoint]:
    strides = predictive.quantiles(logits)
    times, densities = predictive.times(strides)[0], predictive.tails(strides, wanted=slice(2, 3))[2, 0]
    return rows_of(wire.CurvePoint, time=times, survival=1 / (1 + np.exp(logits)), density=densities)


def _overflowed(prediction: wire.Prediction) -> bool:
    uppers = [each.upper for each in prediction.intervals if each.kind != "lower"]
    return None in [prediction.median, *uppers, *(each.probability for each in prediction.survival)]
