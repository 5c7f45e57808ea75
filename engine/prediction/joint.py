"""The joint density of a sample and a future failure, whose mode is the maximum-likelihood predictor.

A point (samples, points, coordinates) holds the offsets of the free log parameters from their estimates, and last the
log cumulative hazard up to the future failure, which unlike its age hardly changes with the parameters. The edge is
the earliest age at which that failure can come.
"""

from math import inf

import numpy as np

from engine.arrays import Array, Real
from engine.distributions.base import Distribution
from engine.inference.estimate import PointEstimate
from engine.numerics.optimise import maximise
from engine.prediction.pivot import pivot_for
from engine.prediction.rates import Rates

TO_THE_EDGE = 45.0  # a log cumulative hazard this far below its centre puts the failure at the edge, to rounding
RUNAWAY = 14.0  # a search that has moved this far, in a logarithm, is heading for infinity
NUDGE = 0.1  # shifts the parameters enough to show whether a limit holds for others than the estimate
STEP = 1e-6  # a change too small to matter, in a log density or in a parameter that is at its bound
ROUNDING = 1e-9  # a difference of log densities that may be rounding alone


class JointDensity:
    def __init__(self, maximum: PointEstimate, rates: Rates, age: Real) -> None:
        assert maximum.nearby
        self._maximum, self._nearby, self._rates = maximum, maximum.nearby, rates
        self._pivot = pivot_for(rates, inf)
        self._age = np.broadcast_to(age, (len(maximum.exists), 1))
        self._free = len(maximum.model.unknowns) - len(maximum.at_bounds)

    def mode(self) -> tuple[Array, dict[str, Array]]:
        """Return each sample's future age at the mode, which is NaN where there is none, and the parameters there."""
        # Start beyond the mode and walk back in short steps, so as to stop at it even if the edge is higher still.
        best, value, found = self._maximise(self._pivot.centre + self._pivot.spread / 2, self._pivot.spread)
        edge, at_edge = self._pivot.centre - TO_THE_EDGE, np.zeros_like(found)
        if self._has_limit_at(edge):
            other, other_value, other_found = self._maximise(edge, None)
            at_edge = other_found & ~(found & (value > other_value + ROUNDING))
            best = np.where(at_edge[..., None], other, best)
        distribution = self._nearby(best[..., :-1], 0.0)[0]
        origin, log_time, _ = self._future(distribution, best[..., -1])
        ages = origin + np.where(at_edge, 0.0, distribution.axis.duration(origin, log_time))
        return np.where(found | at_edge, ages, np.nan)[:, 0], self._maximum.parameters(distribution)

    def _future(self, distribution: Distribution, log_cumhaz: Array) -> tuple[Array, Array, Array]:
        """Return the future life's starting age, its log time, and its log density in time up to a constant."""
        origin = np.maximum(self._age, distribution.axis.duration(0.0, np.asarray(distribution.log_threshold)))
        age = origin if origin.any() else None
        log_time = distribution.log_time_to(age, log_cumhaz)
        slope = distribution.log_cumhaz_and_slope(age, log_time)[1]
        log_slope = np.log(slope) - distribution.axis.log_slope(origin, log_time)
        # The mode turns on the second derivative, which a formula gives better than a table.
        if self._rates.has_formula:
            return origin, log_time, self._rates.log_density(log_cumhaz + np.log(self._rates.units_at_risk)) + log_slope
        return origin, log_time, self._pivot.log_density(log_cumhaz) + log_slope

    def _log_joint(self, points: Array, inward: float = 0.0) -> Array:
        """Return the log joint density, with any parameter that is at a bound moved `inward` from it."""
        distribution, log_likelihood = self._nearby(points[..., :-1], inward)
        return log_likelihood + self._future(distribution, points[..., -1])[2]

    def _has_limit_at(self, edge: float) -> bool:
        """Return whether the density tends to a positive limit at the edge, whatever the free parameters are."""
        nudged = (self._nearby(np.full((1, 1, self._free), nudge), 0.0)[0] for nudge in (0.0, NUDGE))
        changes = [np.diff(self._future(distribution, edge + np.array([0.0, -1.0]))[2]) for distribution in nudged]
        return bool(np.median(np.nan_to_num(np.abs(changes), nan=1.0), axis=1).max() < STEP)

    def _maximise(self, log_cumhaz: float, spread: float | None) -> tuple[Array, Array, Array]:
        """Return the maximum's point and log density, and whether it was found, starting from the estimate.

        The log cumulative hazard starts at `log_cumhaz`, and stays there unless a `spread` scales its steps.
        """

        def complete(offsets: Array) -> Array:
            shift = offsets[..., -1:] * spread if spread else np.zeros((*offsets.shape[:-1], 1))
            return np.concatenate([offsets[..., : self._free], log_cumhaz + shift], axis=-1)

        dimension = self._free + 1 if spread else self._free
        offsets, found = np.zeros((len(self._age), dimension)), np.ones(len(self._age), dtype=bool)
        if offsets.size:
            offsets, *_, found = maximise(
                lambda at: self._log_joint(complete(at)), offsets, longest=1.0, farthest=RUNAWAY
            )
        best = complete(offsets[:, None])
        value = self._log_joint(best)
        reached = found[:, None] & (np.abs(best[..., :-1]) < RUNAWAY / 2).all(axis=-1)
        if self._maximum.at_bounds:
            # A point on a bound is a maximum only if the density does not rise away from the bound.
            reached &= self._log_joint(best, inward=STEP) <= value + STEP**2
        return best, value, reached
