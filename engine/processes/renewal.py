"""Renewal: a unit that fails is at once replaced by a new one, under the same conditions, which may fail in turn.

The count under one distribution costs a hundred times that of first failures. So the posterior is put in the order of
a cheap approximation to the mean count, and a systematic subsample of it is mixed. A cumulative probability is then
good to about 0.005.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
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
from engine.numerics.subsampling import calibrated_weights, subsample
from engine.numerics.unimodal import Refinement
from engine.processes.base import Process, Weighted, likely_steepness
from engine.processes.counts import MOST_COUNT, CountDistribution
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Period
from engine.processes.renewal_counts import RenewalMixture, of_positions, truncated_life

SAMPLED_STEP = 2  # of refinement, for the points of a sampled posterior to choose from; a quadrature takes step 0
CANDIDATES = 8000  # the most distributions that a quadrature is asked for
TERMS = 8000  # the budget for the distributions that are mixed times the rows
CHOSEN = (64, 768)  # the fewest and the most distributions that are mixed, whatever that budget
CHOSEN_IN_SPREAD = 32  # distributions mixed: this × the conditional means' IQR / a count's standard deviation
LEAST_TAIL = 1e-6  # the tails of the mean count are sampled more finely, down to this probability
FEW_ROWS = 48  # more rows than this are grouped
GROUP_ORDER, GROUP_WIDTH = 3, 2.0  # a group has 3 Gauss points across 2 e-folds of cumulative hazard
MANY_ROWS = 100  # where that leaves more, as with many usage rates, groups are twice as wide: that costs 0.3% of a mean
PILOT_ROWS = 10  # whose exact means correct the rough ones, where few distributions can be afforded
PLUG_IN_ROWS = 2000  # these keep a large fleet's plug-in mean to about 0.3%
NEARLY_NEW = 1e-12  # of its duration: the age that stands for 0 in a group, whose coordinate is the log age
ROUGH_RULE, TYPICAL_ROWS = gauss(6), 6  # for the rough mean count: the rule for a mean life; the rows averaged over


@dataclass
class Renewal(Process):
    """The process in which each row's units are positions that are refilled as they fail."""

    unseen: float = 0.0
    """The age below which the sample says little of a spare's hazard."""

    def count(self, posterior: Posterior, period: Period, accuracy: Accuracy, drift: float = 0.0) -> CountDistribution:
        """Return the posterior predictive count from one fixed step of refinement, with no check of convergence."""
        step = min(SAMPLED_STEP, posterior.convergence.finest) if posterior.convergence.sampling_error else 0
        return cast(CountDistribution, self._count_at(Refinement(step), posterior, period, drift))

    def mixture(self, parts: Sequence[Weighted], rows: Period, units: int) -> CountDistribution:
        means = np.concatenate([self.conditional_moments(each, rows)[0] for each, _ in parts])
        low, high = np.quantile(means, [0.25, 0.75], weights=_weights(parts), method="inverted_cdf")
        needed = int(np.clip(np.nan_to_num(CHOSEN_IN_SPREAD * (high - low) / np.sqrt(1 + low / 4)), *CHOSEN))
        chosen, affordable = _systematic(parts, means, needed), max(TERMS // len(rows.counts), CHOSEN[0])
        if needed > 2 * affordable:
            # So few distributions will do only in a better order, which the exact means of a few rows give.
            kept, factors = subsample(rows.counts * rows.durations, PILOT_ROWS, 0 * rows.counts.astype(int), rows.ages)
            few = rows.take(kept)._replace(counts=rows.counts[kept] * factors)
            of_all, of_few = (
                np.concatenate([self.row_means(each, own) @ own.counts for each, _ in chosen]) for own in (rows, few)
            )
            chosen = _systematic(chosen, np.nan_to_num(of_all / of_few * self._exact(chosen, few).means), affordable)
        return self._exact(chosen, rows)

    def _exact(self, parts: Sequence[tuple[Distribution, Array]], rows: Period) -> RenewalMixture:
        return RenewalMixture([each for each, _ in parts], _weights(parts), rows, self.unseen)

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
        """Return the exact mean of a systematic subsample of the rows, weighted to keep their rough total."""
        if not period.counts.size:
            return 0.0
        rough, one_group = self.row_means(life, period)[0] * period.counts, np.zeros(len(period.counts), dtype=int)
        kept, factors = subsample(rough, PLUG_IN_ROWS, one_group, rough / period.counts)
        counts = period.counts[kept] * calibrated_weights(factors, kept, rough, one_group)
        return self._exact([(life, np.ones(1))], period.take(kept)._replace(counts=counts)).mean

    def _lives_in(self, distribution: Distribution, rows: Period) -> Array:
        """Return the time to each row's end over the mean life of a new unit cut off there, as (distribution, row).

        For an exponential life, this times the chance of a first failure is the mean number of renewals.
        """
        spans, new = rows.waits + rows.durations, of_positions(distribution.as_new(), rows, self.unseen)
        return np.fmin(spans / truncated_life(new, spans[:, None], ROUGH_RULE)[1], MOST_COUNT)

    def _grouped_by_age(self, period: Period, posterior: Posterior, refinement: Refinement, order: int) -> Period:
        if len(period.counts) <= FEW_ROWS:
            return period
        steepness = max(likely_steepness(period, posterior, refinement)[0] / GROUP_WIDTH, 1.0)
        period = period._replace(ages=np.maximum(period.ages, NEARLY_NEW * period.durations))
        grouped = partial(
            period.grouped, TimeAxis(), steepness, smooth_from=0.0, breakpoints=np.zeros(0), order=GROUP_ORDER
        )
        return rows if len((rows := grouped(fineness=1.0)).counts) <= MANY_ROWS else grouped(fineness=0.5)


def _weights(parts: Sequence[Weighted]) -> Array:
    return np.concatenate([weights for _, weights in parts])


def _systematic(parts: Sequence[Weighted], means: Array, count: int) -> list[tuple[Distribution, Array]]:
    """Return about `count` of the distributions with new weights, taken in the order of their `means`."""
    weights, order = _weights(parts), means.argsort(kind="stable")
    below = np.clip((weights[order].cumsum() - weights[order] / 2)[order.argsort()], LEAST_TAIL, 1 - LEAST_TAIL)
    kept, factors = subsample(weights / np.sqrt(below * (1 - below)), count, np.zeros(len(weights), dtype=int), means)
    new, starts = np.zeros(len(weights)), np.cumsum([len(own) for _, own in parts[:-1]], dtype=int)
    new[kept] = weights[kept] * factors / (weights[kept] @ factors)
    pairs = zip(parts, np.split(new, starts), strict=True)
    return [(_taken(each, np.flatnonzero(own)), own[own > 0]) for (each, _), own in pairs if own.any()]


def _taken(distribution: Distribution | Multiples, places: Array) -> Distribution:
    """Return the distributions at these places of a flat array."""
    if isinstance(distribution, Multiples):
        return scaled(distribution.bases[distribution.base[places]], distribution.log_factors[places])
    return distribution[places]
