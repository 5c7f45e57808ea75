"""Independent competing risks: a unit fails by whichever of its failure modes comes first, so their hazards add."""

from collections.abc import Sequence
from functools import reduce
from math import inf, log

import numpy as np

from engine.arrays import HUGE, Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Moments
from engine.distributions.composite import MEAN_EDGES, Combination

# A period is cut short where a mode reaches this log cumulative hazard, lest all its failures fall in one time slice.
ALL_FAILED = log(25)  # about 1e-11 of the units survive it
LEAST_SPAN = 1e-6  # a period is cut to no less than this share of its starting age, so that its slices' ends differ
EARLIEST_MODES = 3  # unless `thorough`, only the first so many modes to reach each of `MEAN_EDGES` end a panel there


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
        # When n modes' cumulative hazards sum to H, the largest of them lies between H/n and H.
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
        """Divide each time slice's failures in the ratio of the modes' cumulative hazards. Extrapolate to width 0."""
        ended = reduce(np.fmin, (mode.log_time_to(starts, ALL_FAILED) for mode in self.parts))
        ends = np.fmin(ends, starts + np.maximum(np.exp(ended), LEAST_SPAN * starts))
        # Slices are shortest at the start, where the hazard of a new unit may be infinite.
        ages = starts[..., None] + (ends - starts)[..., None] * np.linspace(0, 1, steps + 1) ** 2
        log_survivals = np.broadcast_arrays(*(mode[..., None].log_survival(np.log(ages)) for mode in self.parts))
        cumhazes = -np.maximum(log_survivals, -HUGE)
        total = cumhazes.sum(axis=0)
        survival = np.exp(total[..., :1] - total)

        def in_slices(stride: int) -> Array:
            shares = np.fmax(np.diff(cumhazes[..., ::stride]) / np.diff(total[..., ::stride]), 0.0)
            failing = -survival[..., :-1:stride] * np.expm1(-np.diff(total[..., ::stride]))
            return np.vecdot(np.fmin(shares, 1.0), failing)

        fine = in_slices(1)
        romberg = (64 * fine - 20 * in_slices(2) + in_slices(4)) / 45  # cancels the errors in width² and width⁴
        return np.where((romberg > 0).all(axis=0), romberg, fine)

    def panel_edges(self, thorough: bool) -> Array:
        edges = [(mode.susceptible is mode, mode.susceptible.log_time_to(None, MEAN_EDGES)) for mode in self.parts]
        proper, defective = ([each for all_fail, each in edges if all_fail == wanted] for wanted in (True, False))
        return np.sort(np.hstack([*defective, *np.sort(proper, axis=0)[: None if thorough else EARLIEST_MODES]]))
