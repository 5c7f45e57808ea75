"""The classical predictors, which treat estimated parameters as the truth."""

from dataclasses import dataclass
from math import inf

import numpy as np

from engine.arrays import Array, Real
from engine.inference.likelihood import Likelihood
from engine.inference.maximum import Maximum
from engine.inference.model import Model
from engine.inference.plug_in import PlugIn
from engine.numerics.accuracy import Accuracy
from engine.numerics.climb import climb
from engine.prediction.expectations import power_mean
from engine.prediction.losses import MARGIN
from engine.prediction.pivot import pivot_for
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates

# The log of an exposure so small that the failure is at the edge, to the last digit.
AT_EDGE = -45.0


@dataclass(frozen=True)
class Estimate:
    """A predictor for each sample; `reason` explains those that are NaN."""

    value: Array
    reason: str = ""
    parameters: dict[str, Array] | None = None


class Classical:
    def __init__(
        self, model: Model, likelihood: Likelihood, maximum: Maximum, rates: Rates, age: Real, accuracy: Accuracy
    ) -> None:
        self._model, self._likelihood, self._maximum, self._rates, self._age = model, likelihood, maximum, rates, age
        self._plug_in = PlugIn(model, maximum)
        self.predictive = Predictive(self._plug_in, rates, age, accuracy)

    def _where_fitted(self, values: Array, reason: str = "") -> Estimate:
        exists = self._maximum.exists
        missing = f"There is no maximum-likelihood estimate. {self._maximum.reason}"
        return Estimate(np.where(exists, values, np.nan), reason if exists.all() else missing)

    def cmp(self) -> Estimate:
        """The conditional median predictor."""
        return self._where_fitted(self.predictive.times(self.predictive.quantiles(np.zeros(1)))[:, 0])

    def bup(self) -> Estimate:
        """The best unbiased predictor: the conditional mean."""
        each_moments = self._plug_in.each_moments(self._rates.rank, self._rates.last_rate)
        finite = np.array([moments.upper * MARGIN > 1 for moments in each_moments])
        mean = power_mean(self.predictive, 1.0, None) if finite.any() else np.nan
        return self._where_fitted(np.where(finite, mean, np.nan), "At the estimated parameters the mean is infinite.")

    def mlp(self) -> Estimate:
        """The maximum-likelihood predictor: it maximises the joint density over the future age and the parameters."""
        joint = _JointDensity(self._model, self._likelihood, self._maximum, self._rates, self._age)
        predictive, family = self.predictive, self._model.family
        edge, start, spread = self._landmarks()
        # Start beyond the mode and walk back in short steps, so as to stop at it even if the edge is higher still.
        inner, height, found = joint.maximise(start, spread)
        if family.baseline_is_onset and self._maximum.at_first_failure:
            found &= joint.prefers_late_onset(inner)
        stride, log_multiplier, log_baseline = inner
        if joint.bounded_at_edge(edge):
            (_, edge_multiplier, edge_baseline), edge_height, edge_found = joint.maximise(edge, None)
            at_edge = edge_found & ~(found & (height > edge_height + 1e-9))
            if family.baseline_is_onset and self._maximum.at_first_failure:
                at_edge &= joint.prefers_late_onset((edge, edge_multiplier, edge_baseline))
            stride, found = np.where(at_edge, -inf, stride), found | at_edge
            log_multiplier = np.where(at_edge, edge_multiplier, log_multiplier)
            log_baseline = np.where(at_edge, edge_baseline, log_baseline)
        value = (
            joint.times(stride, log_baseline) if family.baseline_is_onset else predictive.times(stride[:, None])[:, 0]
        )
        estimate = self._where_fitted(
            np.where(found, value, np.nan), "The joint density is unbounded at the edge and has no other maximum."
        )
        return Estimate(estimate.value, estimate.reason, family.parameters(log_multiplier, log_baseline))

    def _landmarks(self) -> tuple[Array, Array, Array]:
        edge, low, high = self.predictive.quantiles(np.array([AT_EDGE * self._rates.rank, -1.0, 1.0])).T
        return edge, high, np.minimum((high - low) / 2, 1.0)


Parameters = tuple[Array, Array, Array]


class _JointDensity:
    """The density of the sample and the future failure together, over (stride, log multiplier, log baseline)."""

    def __init__(self, model: Model, likelihood: Likelihood, maximum: Maximum, rates: Rates, age: Real) -> None:
        self._family, self._likelihood, self._pivot = model.family, likelihood, pivot_for(rates, inf)
        self._age = np.broadcast_to(age, (len(maximum.exists), 1))
        self._multiplier, self._baseline = maximum.log_multiplier[:, None], maximum.log_baseline[:, None]
        self._free_multiplier = model.log_multiplier is None
        self._free_baseline = model.log_baseline is None and not maximum.at_first_failure
        self._rank = rates.rank

    def _origin(self, log_baseline: Array) -> Array:
        return np.maximum(self._age, np.exp(log_baseline)) if self._family.baseline_is_onset else self._age

    def times(self, stride: Array, log_baseline: Array) -> Array:
        times: Array = self._origin(log_baseline[:, None])[:, 0] + np.exp(stride)
        return times

    def _log_future(self, stride: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        family, origin = self._family, self._origin(log_baseline)
        if family.baseline_is_onset:
            # Measured from the onset, the hazard does not depend on where that is; this keeps rounding out of it.
            log_baseline = np.full_like(log_baseline, -inf)
        log_exposure, slope = family.exposure(origin if origin.any() else None, stride, log_multiplier, log_baseline)
        density: Array = self._pivot.log_density(log_exposure) + np.log(slope) - family.log_pace(origin, stride)
        return density

    def __call__(self, stride: Array, log_multiplier: Array, log_baseline: Array) -> Array:
        return self._likelihood(log_multiplier, log_baseline) + self._log_future(stride, log_multiplier, log_baseline)

    def bounded_at_edge(self, edge: Array) -> bool:
        """Whether the density tends to a positive limit at the edge, whatever the parameters that are free."""
        strides = edge[:, None] + np.array([0.0, -1.0])
        nudges = (0.0, 0.1) if self._free_baseline else (0.0,)
        changes = [np.diff(self._log_future(strides, self._multiplier, self._baseline + nudge)) for nudge in nudges]
        return bool(np.median(np.nan_to_num(np.abs(changes), nan=1.0), axis=1).max() < 1e-6)

    def prefers_late_onset(self, parameters: Parameters) -> Array:
        stride, log_multiplier, log_baseline = (each[:, None] for each in parameters)
        shifts = np.array([0.0, -1e-6])
        # A new unit's life is a multiple of the onset, so it moves with it.
        strides = stride + np.where(self._age < np.exp(log_baseline), shifts, 0.0)
        rises: Array = np.diff(self(strides, log_multiplier, log_baseline + shifts))[:, 0] <= 1e-12
        return rises

    def maximise(self, stride: Array, spread: Array | None) -> tuple[Parameters, Array, Array]:
        """Climb from the estimate and this stride; without a `spread` to scale its steps, the stride stays."""
        likely = self._likelihood.likely_multiplier
        free = [self._free_multiplier, self._free_baseline, spread is not None]
        offset = self._multiplier - likely(self._baseline)

        def unpack(points: Array) -> Parameters:
            moves = iter(np.moveaxis(points, -1, 0))
            to_multiplier, to_baseline, to_stride = (next(moves) if each else np.zeros((1, 1)) for each in free)
            baseline = self._baseline + to_baseline
            # Following the likely multiplier straightens the ridge that a far-off unit of time would bend.
            multiplier = likely(baseline) + offset + to_multiplier if self._free_multiplier else self._multiplier
            return stride[:, None] + to_stride * (0 if spread is None else spread[:, None]), multiplier, baseline

        point = np.zeros((len(stride), sum(free)))
        height, found = self(*unpack(point[:, None]))[:, 0], np.ones(len(stride), dtype=bool)
        if any(free):
            point, height, found = climb(lambda points: self(*unpack(points)), point, longest=1.0, wander=14.0)
        best_stride, multiplier, baseline = (each[:, 0] for each in np.broadcast_arrays(*unpack(point[:, None])))
        return (best_stride, multiplier, baseline), height, found
