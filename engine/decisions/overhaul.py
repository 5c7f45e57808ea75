"""Periodic replacement with minimal repair (Barlow and Hunter 1960): when to renew a machine that is repaired.

The cost is linear in the number of repairs, so only its posterior mean matters.
"""

from functools import partial
from math import inf, log

import numpy as np

from engine.arrays import BLOCK, LOG_HUGE, Array, log_sum
from engine.data.summary import DataKind
from engine.decisions.replacement import (
    DISCOUNTED_AWAY,
    FINEST_MEAN,
    LEAST_SAVING,
    SLACK,
    ZOOM_ROUNDS,
    Replacement,
    probability_wear_out,
)
from engine.distributions.base import Distribution
from engine.inference.laplace import FlexiblePosterior
from engine.inference.posterior import Posterior
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy, relative_gap
from engine.numerics.far_tail import tail_dominates
from engine.numerics.optimise import zoom
from engine.numerics.panels import gauss
from engine.numerics.unimodal import Refinement
from engine.processes.cost_rate import Costs
from engine.processes.minimal_repair import mean_hazards
from engine.processes.trimming import Trimming

NO_FINITE_RATE = "Repairs may grow ever more frequent, so repairing for ever has no finite mean cost rate."
SEARCHED = np.arange(-30.0, 30.1, 1.0)  # the ages that are searched, as logs of their ratio to the oldest age seen
FAR = np.array([150.0, 300.0])  # two ages, on the same scale, at which repairs per unit of age show the long run
FLAT = 1e-6  # a smaller change in the log of that rate between them means that it has a finite, positive limit
SHOWN = (-2.0, 1.0)  # the ends of the cost curve, as logs of their ratio to the best age, or else to the oldest
PRESENT_SPAN = 0.01  # in the log age: the present rate of repairs is taken over this last stretch before the oldest age
LIKELY, CLEAR = 0.5, 0.95  # probabilities of wear-out; data from a constant rate pass CLEAR once in twenty
# Panels that sum discounted repairs, in log age below the renewal or, if sooner, DISCOUNTED_AWAY/discount rate.
DISCOUNT_EDGES, DISCOUNT_RULE = np.array([-24.0, -14, -8, -5, -3, -2, -1.2, -0.6, -0.25, 0]), gauss(8)


class Overhaul:
    """The best age of renewal, with the attributes of `Replacement`. A failure's cost is that of a repair.

    Any chance of wear-out makes the mean cost of repairing for ever infinite, and so would make renewal pay at some
    far age. Renewal is therefore advised only where wear-out is more likely than not, and beyond the oldest age seen
    only where it is clear.
    """

    median_life, out_of_range = 0.0, False

    def __init__(self, posterior: Posterior, costs: Costs, accuracy: Accuracy) -> None:
        self._posterior, self._costs = posterior, costs
        self._log_oldest, self._log_age_limit = (
            log(posterior.summary.oldest[0] or 1.0),
            log(posterior.mean_cumhaz_limit),
        )
        self.probability_wear_out = probability_wear_out(posterior, accuracy)
        self._trimming = Trimming(posterior, self._log_repairs_so_far)
        accuracy.tail_left_out |= tail_dominates(*self._trimming.rough_log_means(self._log_repairs_so_far))
        slack = max(SLACK, self._trimming.error / accuracy.tolerance)
        rates = accuracy.refine(self._optimise, relative_gap, *posterior.convergence.for_decision(FINEST_MEAN, slack))
        self.cost_rate, self.run_to_failure_cost_rate = rates.tolist()
        self.reason = NO_FINITE_RATE if rates[1] == inf else None
        self.age = None if self._best == inf else float(np.exp(self._best))
        self.saving = 0.0 if self.age is None else float(1 - rates[0] / rates[1])

    def _log_times(self, log_ages: Array) -> Array:
        axis = self._posterior.axis
        return axis.log_time_between(0.0, np.exp(log_ages)) if axis.end < inf else log_ages

    def _log_repairs_so_far(self, distribution: Distribution) -> Array:
        return distribution.log_cumhaz(None, self._log_times(np.array(self._log_oldest)))

    def _log_repairs(self, log_ages: Array) -> Array:
        """Return the log of the mean number of repairs by each age, given as a plain log and not as a log time."""
        logs, own = np.full(log_ages.size, -inf), self._log_times(log_ages.ravel())
        for distribution, log_weights in self._hazards:
            for block in in_blocks(len(log_weights), BLOCK // log_ages.size):
                terms = np.fmax(log_weights[block, None] + distribution[block, None].log_cumhaz(None, own), -inf)
                logs = np.logaddexp(logs, np.where(terms.max(axis=0) < inf, log_sum(terms.T), inf))
        return np.where(log_ages < self._log_age_limit, logs.reshape(log_ages.shape), inf)

    def _rates(self, log_ages: Array, planned: float) -> Array:
        """Return the cost rate of renewing at each age, at the cost `planned`."""
        ages, repairs, discount = np.exp(log_ages), np.exp(self._log_repairs(log_ages)), self._costs.discount_rate
        at_the_end = planned + self._costs.failure * repairs
        if not discount:
            return at_the_end / ages
        # By parts, with N the mean repairs and d the discount rate, ∫e^(−dt)·dN = N·e^(−d·age) + d·∫N·e^(−dt)·dt.
        ends = np.minimum(log_ages, log(DISCOUNTED_AWAY / discount))[:, None, None]
        points = ends + DISCOUNT_RULE.spread(DISCOUNT_EDGES[:-1], DISCOUNT_EDGES[1:])
        earlier = np.exp(self._log_repairs(points) + points - discount * np.exp(points))
        costs = self._costs.failure * discount * (earlier @ DISCOUNT_RULE.weights @ np.diff(DISCOUNT_EDGES))
        costs += np.where(repairs < inf, at_the_end * np.exp(-discount * ages), inf)
        return discount * costs / -np.expm1(-discount * ages)

    def _rate_without_renewal(self) -> float:
        # A rate that is free to wander has no long run.
        if self._log_age_limit < inf or isinstance(self._posterior, FlexiblePosterior):
            return inf
        if discount := self._costs.discount_rate:
            return float(self._rates(np.array([log(DISCOUNTED_AWAY / discount)]), 0.0)[0])
        near, far = self._log_repairs(self._log_oldest + FAR) - (self._log_oldest + FAR)
        return self._costs.failure * float(np.exp(far)) if abs(far - near) < FLAT else 0.0 if far < near else inf

    def _present_rate(self) -> float:
        """Return the cost rate of the repairs that come at the oldest age seen."""
        log_ages = self._log_oldest - np.array([PRESENT_SPAN, 0.0])
        repairs, ages = np.exp([self._log_repairs(log_ages), log_ages])
        return self._costs.failure * float(np.diff(repairs)[0] / np.diff(ages)[0])

    def _optimise(self, step: int, _: Array | None) -> Array:
        """Keep the best log age in `_best` (∞ for none), and return its cost rate and that of repairing for ever.

        Where wear-out is too doubtful to advise renewal, both rates are that of the repairs at the oldest age seen.
        """
        self._hazards = mean_hazards(self._posterior, Refinement(step), self._trimming)
        grid, never = np.minimum(self._log_oldest + SEARCHED, LOG_HUGE), self._rate_without_renewal()
        self._best, discount = inf, self._costs.discount_rate
        rates = partial(self._rates, planned=self._costs.planned)
        if self.probability_wear_out > LIKELY:
            at = int(np.fmin(rates(grid), inf).argmin())
            best = zoom(lambda each: -rates(each), grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], ZOOM_ROUNDS)
            least = float(rates(best[None])[0])
            # A rate that still falls at the last age that matters is that of never renewing, whatever might come later.
            last = min(grid[-1], log(DISCOUNTED_AWAY / discount)) if discount else grid[-1]
            lasting = float(np.fmin(never, rates(np.array([last]))[0]))
            if best <= self._log_oldest or self.probability_wear_out > CLEAR:
                if not least < lasting * (1 - LEAST_SAVING):
                    return np.full(2, lasting)
                self._best = float(best)
                return np.array([least, never])
        # Without wear-out, the long run costs nothing under some parameters and is infinite under the others.
        return np.full(2, self._present_rate())

    def rates_at(self, ages: Array) -> Array:
        """Return the cost rates of renewing at these ages, or NaN where a far tail would decide them."""
        log_ages = np.log(ages)
        log_caps = self._trimming.log_caps(lambda each: each.log_cumhaz(None, self._log_times(log_ages)[:, None]))
        usable = self._log_repairs(log_ages) <= log_caps
        return np.where(usable, self._rates(log_ages, self._costs.planned), np.nan)

    def curve_ages(self, count: int) -> Array:
        return np.exp((self._log_oldest if self.age is None else self._best) + np.linspace(*SHOWN, count))


POLICIES: dict[DataKind, type[Replacement | Overhaul]] = {"lifetimes": Replacement, "repairs": Overhaul}
"""The replacement policy for each kind of data."""
