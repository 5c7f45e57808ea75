"""The joint density of a sample and a future failure, whose mode is the maximum-likelihood predictor."""

from math import inf
from typing import NamedTuple

import numpy as np

from engine.arrays import Array, Real
from engine.inference.likelihood import Likelihood
from engine.inference.maximum import Maximum
from engine.inference.model import Model
from engine.numerics.climb import climb
from engine.prediction.pivot import pivot_for
from engine.prediction.rates import Rates

# How far below its usual value the log exposure is when the failure is at the edge, to the last digit.
TO_THE_EDGE = 45.0
# A climb that has moved this far, in a logarithm, is heading for infinity.
RUNAWAY = 14.0


class Place(NamedTuple):
    """The future failure is placed by its exposure, which unlike its age hardly moves with the parameters."""

    log_exposure: Array
    log_multiplier: Array
    log_baseline: Array


class JointDensity:
    def __init__(self, model: Model, likelihood: Likelihood, maximum: Maximum, rates: Rates, age: Real) -> None:
        self._family, self._likelihood, self._pivot = model.family, likelihood, pivot_for(rates, inf)
        self._rates = rates
        self._age = np.broadcast_to(age, (len(maximum.exists), 1))
        self._multiplier, self._baseline = maximum.log_multiplier[:, None], maximum.log_baseline[:, None]
        self._pinned_onset = maximum.onset is not None
        self._free = [model.log_multiplier is None, model.log_baseline is None and not self._pinned_onset]

    def mode(self) -> tuple[Array, Array, Array]:
        """The future age, which is NaN where there is no maximum, and the log multiplier and baseline there."""
        # Start beyond the mode and walk back in short steps, so as to stop at it even if the edge is higher still.
        best, height, found = self._climb(self._pivot.centre + self._pivot.spread / 2, self._pivot.spread)
        edge = self._pivot.centre - TO_THE_EDGE
        at_edge = np.zeros_like(found)
        if self._level_at(edge):
            other, other_height, other_found = self._climb(edge, None)
            at_edge = other_found & ~(found & (height > other_height + 1e-9))
            best = Place(*(np.where(at_edge, one, two) for one, two in zip(other, best, strict=True)))
        origin, stride, _ = self._future(best)
        ages = origin + np.where(at_edge, 0.0, np.exp(self._family.log_elapsed(origin, stride)))
        return np.where(found | at_edge, ages, np.nan)[:, 0], best.log_multiplier[:, 0], best.log_baseline[:, 0]

    def _future(self, place: Place) -> tuple[Array, Array, Array]:
        """Where the future life starts, its stride from there, and the log of its density in time."""
        family, origin = self._family, self._age
        log_exposure, multiplier, baseline = place
        if family.baseline_is_onset:
            # Measured from the onset, the hazard does not depend on where that is; this keeps rounding out of it.
            origin, baseline = np.maximum(origin, np.exp(baseline)), np.full_like(baseline, -inf)
        age = origin if origin.any() else None
        stride = family.stride(age, log_exposure, multiplier, baseline)
        log_slope = np.log(family.exposure(age, stride, multiplier, baseline)[1]) - family.log_pace(origin, stride)
        return origin, stride, self._log_density(log_exposure) + log_slope

    def _log_density(self, log_exposure: Array) -> Array:
        """Up to a constant. The mode turns on the table's second derivative, so a formula is the better."""
        if self._rates.has_formula:
            return self._rates.log_density(log_exposure + np.log(self._rates.last_rate))
        return self._pivot.log_density(log_exposure)

    def _height(self, place: Place) -> Array:
        height: Array = self._likelihood(place.log_multiplier, place.log_baseline) + self._future(place)[2]
        return height

    def _level_at(self, edge: float) -> bool:
        """Whether the density tends to a positive limit at the edge, whatever the parameters that are free."""
        changes = [
            np.diff(self._future(Place(edge + np.array([0.0, -1.0]), self._multiplier, self._baseline + nudge))[2])
            for nudge in ((0.0, 0.1) if self._free[1] else (0.0,))
        ]
        return bool(np.median(np.nan_to_num(np.abs(changes), nan=1.0), axis=1).max() < 1e-6)

    def _climb(self, log_exposure: float, spread: float | None) -> tuple[Place, Array, Array]:
        """From the estimate and this exposure, which stays unless a `spread` scales its steps. All are (samples, 1)."""
        likely, free = self._likelihood.likely_multiplier, [*self._free, spread is not None]
        offset = self._multiplier - likely(self._baseline)

        def unpack(points: Array) -> Place:
            moves = iter(np.moveaxis(points, -1, 0))
            to_multiplier, to_baseline, to_exposure = (next(moves) if each else np.zeros((1, 1)) for each in free)
            baseline = self._baseline + to_baseline
            # Following the likely multiplier straightens the ridge that a far-off unit of time would bend.
            multiplier = likely(baseline) + offset + to_multiplier if free[0] else self._multiplier
            return Place(log_exposure + to_exposure * (spread or 0.0), multiplier, baseline)

        point, found = np.zeros((len(self._age), sum(free))), np.ones(len(self._age), dtype=bool)
        if any(free):
            point, _, found = climb(lambda points: self._height(unpack(points)), point, longest=1.0, wander=RUNAWAY)
        best = Place(*np.broadcast_arrays(*unpack(point[:, None])))
        height = self._height(best)
        reached = found[:, None] & (np.abs(best.log_baseline - self._baseline) < RUNAWAY / 2)
        if self._pinned_onset:
            reached &= self._height(best._replace(log_baseline=best.log_baseline - 1e-6)) <= height + 1e-12
        return best, height, reached
