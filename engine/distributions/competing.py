"""Independent competing risks: a unit fails by whichever of its failure modes comes first, so their hazards add."""

from collections.abc import Sequence
from functools import reduce
from math import inf, log

import numpy as np

from engine.arrays import HUGE, Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.composite import MEAN_EDGES, Combination

# Causes are followed until a mode has this log cumulative hazard, which 1e-11 of the units survive, or else a long
# period would have all its failures in one step; but over no less than this share of the age, so that steps differ.
ALL_FAILED, LEAST_SPAN = log(25), 1e-6
EARLIEST_MODES = 3  # where work must be saved, only so many modes end a panel at each cumulative hazard


class Competing(Combination):
    """The least of the lives that are its `parts`: S = Π Sᵢ."""

    @staticmethod
    def joint_moments(each: Sequence[Moments]) -> Moments:
        lower, upper, exponential, finite_rates = zip(*each, strict=True)
        return Moments(min(lower), sum(upper), sum(exponential), all(finite_rates))

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return reduce(np.logaddexp, (mode.log_cumhaz(age, log_time) for mode in self.parts))

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        each = [mode.log_cumhaz_and_slope(age, log_time) for mode in self.parts]
        total = reduce(np.logaddexp, (log_cumhaz for log_cumhaz, _ in each))
        return total, sum(np.fmax(np.exp(log_cumhaz - total) * slope, 0.0) for log_cumhaz, slope in each)

    def _bracket(self, age: Age, log_cumhaz: Real) -> tuple[Array, Array]:
        # At least one mode has an equal share of the cumulative hazard by then, and none has more than all of it.
        low, high = (
            reduce(np.fmin, (mode.log_time_to(age, log_cumhaz - log(shares)) for mode in self.parts))
            for shares in (len(self.parts), 1)
        )
        return low, high

    def log_survival(self, log_ages: Array) -> Array:
        return reduce(np.add, (mode.log_survival(log_ages) for mode in self.parts))

    def log_hazard(self, log_ages: Array) -> Array:
        return reduce(np.logaddexp, (np.fmax(mode.log_hazard(log_ages), -inf) for mode in self.parts))

    def cumulative_incidence(self, starts: Array, ends: Array, steps: int) -> Array:
        """Share out each step's failures as the modes' cumulative hazards are, and extrapolate to steps of 0."""
        ended = reduce(np.fmin, (mode.log_time_to(starts, ALL_FAILED) for mode in self.parts))
        ends = np.fmin(ends, starts + np.maximum(np.exp(ended), LEAST_SPAN * starts))
        # Steps are shortest at the start, where the hazard of a new unit may be infinite.
        ages = starts[..., None] + (ends - starts)[..., None] * np.linspace(0, 1, steps + 1) ** 2
        log_survivals = np.broadcast_arrays(*(mode[..., None].log_survival(np.log(ages)) for mode in self.parts))
        cumhazes = -np.maximum(log_survivals, -HUGE)
        total = cumhazes.sum(axis=0)
        survival = np.exp(total[..., :1] - total)

        def with_steps(length: int) -> Array:
            shares = np.fmax(np.diff(cumhazes[..., ::length]) / np.diff(total[..., ::length]), 0.0)
            failing = -survival[..., :-1:length] * np.expm1(-np.diff(total[..., ::length]))
            return np.vecdot(np.fmin(shares, 1.0), failing)

        fine = with_steps(1)
        romberg = (64 * fine - 20 * with_steps(2) + with_steps(4)) / 45
        return np.where((romberg > 0).all(axis=0), romberg, fine)

    def panel_edges(self, thorough: bool) -> Array:
        edges = [(mode.susceptible is mode, mode.susceptible.log_time_to(None, MEAN_EDGES)) for mode in self.parts]
        whole, partial = ([each for all_fail, each in edges if all_fail == wanted] for wanted in (True, False))
        return np.sort(np.hstack([*partial, *np.sort(whole, axis=0)[: None if thorough else EARLIEST_MODES]]))
