"""Renewal: a unit that fails is at once replaced by a new one, under the same conditions, which may fail in turn.

The count under one distribution costs a hundred times that of first failures. So the posterior is put in the order of
a cheap approximation to the mean count, and a systematic subsample of it is mixed. A cumulative probability is then
good to about 0.003.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import cast

import numpy as np

from engine.arrays import Array
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Distribution, Multiples
from engine.distributions.frailty import scaled
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.numerics.far_tail import FarTail, tail_dominates
from engine.numerics.panels import gauss
from engine.numerics.subsampling import subsample
from engine.numerics.unimodal import Refinement
from engine.processes.base import Process, Weighted, likely_steepness
from engine.processes.counts import MOST_COUNT, CountDistribution
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Period
from engine.processes.renewal_counts import RenewalMixture, of_positions, truncated_life

SAMPLED_STEP = 2  # of refinement, for the points of a sampled posterior to choose from; a quadrature takes step 0
CANDIDATES = 8000  # the most distributions that a quadrature is asked for
TERMS = 8000  # the budget for the distributions that are mixed times the rows
CHOSEN = (96, 768)  # the fewest and the most distributions that are mixed, whatever that budget
CHOSEN_IN_SPREAD = 32  # distributions mixed per standard deviation of the count in its mean's interquartile range
LEAST_TAIL = 1e-6  # the tails of the mean count are sampled more finely, down to this probability
FEW_ROWS = 48  # more rows than this are grouped
GROUP_ORDER, GROUP_WIDTH = 3, 2.0  # a group has 3 Gauss points across 2 e-folds of cumulative hazard
NEARLY_NEW = 1e-12  # of its duration: the age that stands for 0 in a group, whose coordinate is the log age
ROUGH_RULE, TYPICAL_ROWS = gauss(6), 6  # the approximate mean's rule for a mean life, and the rows it averages


@dataclass
class Renewal(Process):
    """The process in which each row's units are positions that are refilled as they fail."""

    unseen: float = 0.0
    """The age below which the sample says little of a spare's hazard."""

    def count(self, posterior: Posterior, period: Period, accuracy: Accuracy, drift: float = 0.0) -> CountDistribution:
        step = min(SAMPLED_STEP, posterior.convergence.finest) if posterior.convergence.sampling_error else 0
        return cast(CountDistribution, self._count_at(Refinement(step), posterior, period, drift))

    def mixture(self, parts: Sequence[Weighted], rows: Period, units: int) -> CountDistribution:
        weights = np.concatenate([weights for _, weights in parts])
        means = np.concatenate([self.conditional_moments(each, rows)[0] for each, _ in parts])
        order = means.argsort(kind="stable")
        below = np.clip((weights[order].cumsum() - weights[order] / 2)[order.argsort()], LEAST_TAIL, 1 - LEAST_TAIL)
        low, high = np.quantile(means, [0.25, 0.75], weights=weights, method="inverted_cdf")
        needed = np.fmin(CHOSEN_IN_SPREAD * (high - low) / np.sqrt(1 + low / 4), TERMS / len(rows.counts))
        count, one_group = int(np.clip(needed, *CHOSEN)), np.zeros(len(weights), dtype=int)
        kept, factors = subsample(weights / np.sqrt(below * (1 - below)), count, one_group, means)
        starts = np.cumsum([0, *(len(weights) for _, weights in parts)])
        chosen = [kept[(kept >= start) & (kept < end)] - start for start, end in pairwise(starts)]
        distributions = [_taken(each, places) for (each, _), places in zip(parts, chosen, strict=True) if places.size]
        return RenewalMixture(distributions, weights[kept] * factors / (weights[kept] @ factors), rows, self.unseen)

    def conditional_moments(self, distribution: Distribution | Multiples, rows: Period) -> tuple[Array, Array, float]:
        """Return rough moments: the first failures, times the lives that some typical positions go through."""
        spans, places = rows.waits + rows.durations, np.linspace(0, len(rows.counts) - 1, TYPICAL_ROWS).astype(int)
        typical = rows.take(np.unique(places))
        from_now = rows._replace(waits=0 * spans, durations=spans, counts=rows.counts * rows.durations / spans)
        first = FirstFailure().conditional_moments(distribution, from_now)[0]
        means = first * self._lives_in(_taken(distribution, np.arange(len(first))), typical).mean(axis=-1)
        # The variance of many renewals is their mean times a life's squared coefficient of variation, here put at 1/4.
        return means, means / 4, CANDIDATES

    def row_means(self, distribution: Distribution, rows: Period) -> Array:
        spans = rows.waits + rows.durations
        first = FirstFailure().row_means(distribution, rows._replace(waits=0 * spans, durations=spans))
        return first * rows.durations / spans * self._lives_in(distribution, rows)

    def expected(self, posterior: Posterior, period: Period, counts: CountDistribution, accuracy: Accuracy) -> float:
        """Return the mean without its far tail, where lives are so short that they would decide it."""
        logs = np.log(np.maximum(counts.means, 0))
        log_mean = FarTail(logs, counts.weights).log_mean(logs)
        if not (counts.mean and tail_dominates(np.log(counts.mean), log_mean)):
            return counts.mean
        accuracy.tail_left_out = True
        return float(np.exp(log_mean))

    def plug_in_mean(self, life: Distribution, period: Period) -> float:
        return RenewalMixture([life], np.ones(1), period, self.unseen).mean if period.counts.size else 0.0

    def _lives_in(self, distribution: Distribution, rows: Period) -> Array:
        """Return the time to each row's end over the mean life of a new unit cut off there, as (distribution, row).

        For an exponential life, this times the chance of a first failure is the mean number of renewals.
        """
        spans, new = rows.waits + rows.durations, of_positions(distribution, rows, self.unseen)
        return np.fmin(spans / truncated_life(new, spans[:, None], ROUGH_RULE)[1], MOST_COUNT)

    def _grouped_by_age(self, period: Period, posterior: Posterior, refinement: Refinement, order: int) -> Period:
        if len(period.counts) <= FEW_ROWS:
            return period
        steepness = max(likely_steepness(period, posterior, refinement)[0] / GROUP_WIDTH, 1.0)
        period = period._replace(ages=np.maximum(period.ages, NEARLY_NEW * period.durations))
        return period.grouped(TimeAxis(), steepness, 1.0, 0.0, np.zeros(0), GROUP_ORDER)


def _taken(distribution: Distribution | Multiples, places: Array) -> Distribution:
    """Return the distributions at these places of a flat array."""
    if isinstance(distribution, Multiples):
        return scaled(distribution.bases[distribution.base[places]], distribution.log_factors[places])
    return distribution[places]
