"""The interface of a process, which turns life distributions into the number of a fleet's failures in a period."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf, log

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Distribution, Multiples
from engine.inference.needs import ForCount, ForStart
from engine.inference.posterior import HeterogeneousPosterior, Posterior
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.unimodal import Refinement
from engine.processes.counts import CountDistribution
from engine.processes.drift import drifted
from engine.processes.fleet import FEW, ORDER, Period
from engine.processes.fleet_subsample import subsampled_rows

SLACK = 30.0  # counts are held to 1e-6 in cumulative probability, where times are held to 1e-8
ROUGH_SLACK = 1e4  # counts are held to 1e-3 under drift, and where the hazard has jumps, which grouped rows straddle
SAMPLED_ROOM = 2.5  # times a sampled posterior's accuracy; 0.01 in probability moves an end by under 1% of an interval
DRIFT_NODES = 26_000  # pairs of a distribution and a drift, before refinement: about what an accuracy of 1e-3 takes
NEGLIGIBLE_WEIGHT, NEGLIGIBLE_MEAN = 1e-14, 1e-9  # a posterior weight and a mean count, both far below the accuracy
FINEST = 4  # a floor on the last step of refinement, since a count needs quadrature even under a conjugate posterior
CHECKED_PROBABILITIES = (0.025, 0.3, 0.7, 0.975)  # two rules must agree in both tails and on both flanks
MOST_DISTRIBUTIONS, MOST_TERMS = 1_500_000, 8e7  # a term is one row under one distribution; these take a few seconds
MOST_BREAKPOINTS = 60  # ages at which a rule over a threshold is split; the oldest are kept, as its weight lies there
LIKELY = 1e-3  # of the largest weight; rows are grouped finely enough for every distribution that has more
STEEPEST = 1e4  # the greatest power of the age in a cumulative hazard that the grouping follows
SAMPLED_ORDER, SAMPLED_WIDTH = 3, 4.0  # 3 Gauss points across 4 e-folds of cumulative hazard keep a sum to 0.2%
NO_UNITS = Period(np.zeros(1), np.zeros(1), np.ones(1), np.zeros(1), np.zeros(1, dtype=int))

Weighted = tuple[Distribution | Multiples, Array]
"""A flat array of distributions, and their weights."""


class Process(ABC):
    """What happens to a unit after it fails, and so how many failures a period brings."""

    @abstractmethod
    def mixture(self, parts: Sequence[Weighted], rows: Period, units: int) -> CountDistribution:
        """Return the count under these distributions, whose weights sum to 1, for `rows` of `units` units in all."""

    @abstractmethod
    def conditional_moments(self, distribution: Distribution | Multiples, rows: Period) -> tuple[Array, Array, float]:
        """Return the count's mean and variance under each distribution, and the most distributions for a `mixture`."""

    @abstractmethod
    def row_means(self, distribution: Distribution, rows: Period) -> Array:
        """Return the expected failures (distribution, row) of one unit of each row, under a flat array."""

    def expected(self, posterior: Posterior, period: Period, counts: CountDistribution, accuracy: Accuracy) -> float:
        """Return the posterior mean of the period's `counts`, or NaN if that is infinite."""
        return counts.mean

    def expected_by_row(self, posterior: Posterior, period: Period, accuracy: Accuracy) -> Array | None:
        """Return the posterior mean count of one unit of each row, or None if that is just its chance of failing."""
        return None

    def plug_in_mean(self, life: Distribution, period: Period) -> float:
        """Return the expected count with one distribution, an array of shape (1,), taken as the truth."""
        return float(self.conditional_moments(life, period)[0][0]) if period.counts.size else 0.0

    def count(self, posterior: Posterior, period: Period, accuracy: Accuracy, drift: float = 0.0) -> CountDistribution:
        """Return the posterior predictive distribution of the period's count, refined until it converges.

        `drift` is the scale of a random log factor on the whole fleet's hazard.
        """
        latest: list[CountDistribution] = []
        checked_counts: list[int] = []

        def compute(step: int, _: Array | None) -> Array | None:
            if not (counts := self._count_at(Refinement(step), posterior, period, drift, required=not latest)):
                return None
            # All steps are compared at the counts that the first one chose.
            checked_counts[:] = checked_counts or [counts.near(each)[0] for each in CHECKED_PROBABILITIES]
            latest[:] = [counts]
            # The mean of a count with no bound lies further out than these distributions reach.
            log_mean = log(counts.mean + NEGLIGIBLE_MEAN) if counts.most < inf else 0.0
            return np.array([log_mean, *map(counts.cumulative, checked_counts)])

        slack = ROUGH_SLACK if drift or posterior.support.last_breakpoint else SLACK
        convergence = posterior.convergence.for_decision(max(posterior.convergence.finest, FINEST), slack)
        room = SAMPLED_ROOM if convergence.sampling_error else 1.0
        accuracy.refine(compute, lambda coarse, fine: absolute_gap(coarse, fine) / room, *convergence)
        return latest[0]

    def _count_at(
        self, refinement: Refinement, posterior: Posterior, period: Period, drift: float, required: bool = True
    ) -> CountDistribution | None:
        """Return the count at one step of refinement, or None if that can't be afforded and is not `required`."""
        rows, affordable = self.grouped(period, posterior, refinement), inf

        def count_moves(distribution: Distribution, shape: tuple[int, ...]) -> tuple[Array, int]:
            """Return the change in the mean between neighbours, in standard deviations, and the affordable nodes."""
            nonlocal affordable
            *moments, affordable = self.conditional_moments(distribution[np.ones(shape, dtype=bool)], rows)
            means, variances = np.reshape(moments, (2, *shape))
            # A count is a whole number, so its spread is never taken below about one. Drift widens it.
            variances += (drift * variances) ** 2
            return np.diff(means) / np.sqrt((1 + variances[:, 1:] + variances[:, :-1]) / 2), int(affordable)

        threshold, (ages, waits, durations, *_) = posterior.support.latest_threshold, period
        ends = np.unique([ages, ages + waits, ages + waits + durations]) if threshold else np.zeros(0)
        breakpoints = np.log(ends[(ends > 0) & (ends < threshold)])[None, None, -MOST_BREAKPOINTS:]
        components = posterior.components(refinement, ForCount(count_moves, (breakpoints[..., -1:], breakpoints)))
        if sum(each.log_weights.size for each in components) > affordable and not required:
            return None
        flat = (each.above(log(NEGLIGIBLE_WEIGHT)) for each in components)
        nodes = min(DRIFT_NODES * refinement.fineness, MOST_TERMS / len(rows.counts))
        parts: list[Weighted] = [drifted(*each, drift, nodes) if drift else each for each in flat]
        total = sum(weights.sum() for _, weights in parts)
        return self.mixture([(each, weights / total) for each, weights in parts], rows, round(period.counts.sum()))

    def grouped(self, period: Period, posterior: Posterior, refinement: Refinement, order: int = ORDER) -> Period:
        """Return few rows that give the period's count under this posterior's likely distributions.

        One row of no units stands for a period in which none can fail. `order` is that of the Gauss points of a group.
        """
        if not period.counts.size:
            return NO_UNITS
        if isinstance(posterior, HeterogeneousPosterior):
            return subsampled_rows(period, posterior, self.row_means)
        return self._grouped_by_age(period, posterior, refinement, order)

    def _grouped_by_age(self, period: Period, posterior: Posterior, refinement: Refinement, order: int) -> Period:
        if len(period.counts) <= FEW:
            return period
        steepness, breakpoints = likely_steepness(period, posterior, refinement)
        smooth_from = posterior.support.latest_threshold
        if posterior.convergence.sampling_error:
            # Sampled distributions are many, and good to a few digits. Cells that end at the breakpoints then serve
            # young units too.
            smooth_from, steepness, order = 0.0, max(steepness / SAMPLED_WIDTH, 1.0), SAMPLED_ORDER
        return period.grouped(posterior.axis, steepness, refinement.fineness**0.5, smooth_from, breakpoints, order)


def likely_steepness(period: Period, posterior: Posterior, refinement: Refinement) -> tuple[float, Array]:
    """Return the greatest `steepness` of the posterior's likely distributions in a period, and their breakpoints."""
    oldest, rough = (period.ages + period.waits + period.durations).max(), posterior.components(refinement, ForStart())
    likely = [each.above(each.log_weights.max() + log(LIKELY))[0] for each in rough]
    steepness = np.clip(max(np.nanmax(each.steepness(oldest)) for each in likely), 1.0, STEEPEST)
    return steepness, posterior.axis.duration(0.0, np.unique(np.concatenate([each.log_breakpoints for each in likely])))


def size_of(distribution: Distribution | Multiples) -> int:
    """Return the length of a flat array of distributions."""
    return len(distribution.base) if isinstance(distribution, Multiples) else distribution.array_shape[0]
