"""Minimal repair leaves a machine as old as it was, so its repairs are a non-homogeneous Poisson process."""

from collections.abc import Sequence
from functools import partial
from math import inf

import numpy as np

from engine.arrays import BLOCK, HUGE, Array
from engine.distributions.base import Distribution, Multiples
from engine.inference.needs import ForMean
from engine.inference.posterior import HeterogeneousPosterior, Posterior
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy, relative_gap
from engine.numerics.far_tail import tail_dominates
from engine.numerics.unimodal import Refinement
from engine.processes.base import MOST_DISTRIBUTIONS, Process, Weighted, size_of
from engine.processes.counts import MOST_COUNT, CountDistribution, PoissonMixture
from engine.processes.fleet import Period
from engine.processes.trimming import ROUGH, Trimming

GROUPING = 4  # the step of refinement at which rows are grouped for an expected count
FINEST, SLACK = 7, 10.0  # the last step of refinement, and the factor on the tolerance that holds a mean to 1e-6


class MinimalRepair(Process):
    """The process in which a unit that fails runs on. Every repair within a row's duration counts."""

    def mixture(self, parts: Sequence[Weighted], rows: Period, units: int) -> CountDistribution:
        means = np.concatenate([self.conditional_moments(each, rows)[0] for each, _ in parts])
        return PoissonMixture(np.concatenate([weights for _, weights in parts]), means)

    def conditional_moments(self, distribution: Distribution | Multiples, rows: Period) -> tuple[Array, Array, float]:
        logs = log_fleet_repairs(rows, distribution) if rows.counts.any() else np.full(size_of(distribution), -inf)
        means = np.fmin(np.exp(logs), MOST_COUNT)
        return means, means, MOST_DISTRIBUTIONS

    def row_means(self, distribution: Distribution, rows: Period) -> Array:
        return np.exp(log_repairs(distribution[:, None], rows))

    def expected(self, posterior: Posterior, period: Period, counts: CountDistribution, accuracy: Accuracy) -> float:
        rows = self.grouped(period, posterior, Refinement(GROUPING))
        return float(expected_repairs(posterior, rows, rows, accuracy) @ rows.counts) if period.counts.size else 0.0

    def expected_by_row(self, posterior: Posterior, period: Period, accuracy: Accuracy) -> Array:
        return expected_repairs(posterior, period, self.grouped(period, posterior, Refinement(0)), accuracy)


def log_repairs(distribution: Distribution, period: Period) -> Array:
    """Return the log expected repairs (distribution, row) of one machine, under a column of distributions."""
    ages = period.ages + period.waits
    return distribution.of_rows(period.units).log_cumhaz(ages, distribution.axis.log_time_over(ages, period.durations))


def log_fleet_repairs(period: Period, distribution: Distribution | Multiples) -> Array:
    """Return the log of the repairs that all the period's machines expect, under each of a flat array."""
    bases, base, log_factors = distribution if isinstance(distribution, Multiples) else distribution.as_multiples()
    blocks = in_blocks(base.max() + 1, BLOCK // len(period.counts))
    sums = np.concatenate([_log_total(log_repairs(bases[block, None], period), period.counts) for block in blocks])
    return sums[base] + log_factors


def _log_total(logs: Array, counts: Array) -> Array:
    """Return ln |Σ count·e^log|. Grouped counts may be negative, and under absurd parameters so may the sum."""
    top = logs.max(axis=-1, initial=-HUGE)
    return top + np.log(np.abs(np.exp(logs - top[:, None]) @ counts))


def mean_hazards(
    posterior: Posterior, refinement: Refinement, trimming: Trimming | None = None
) -> list[tuple[Distribution, Array]]:
    """Return a few distributions, with log weights under which their cumulative hazards sum to the posterior mean."""
    parts = []
    for component in posterior.components(refinement._replace(deep=True), ForMean()):
        kept = component.log_weights > -inf
        distribution = component.distribution[kept]
        bases, base, log_factors = distribution.as_multiples()
        log_factors = log_factors + (trimming.log_factors(distribution) if trimming else 0.0)
        log_weights = np.full(base.max() + 1, -inf)
        np.logaddexp.at(log_weights, base, component.log_weights[kept] + log_factors)
        parts.append((bases, log_weights))
    return parts


def expected_repairs(posterior: Posterior, period: Period, grouped: Period, accuracy: Accuracy) -> Array:
    """Return the posterior mean number of repairs of one machine of each row, or NaN where that is infinite.

    A far tail that would decide the means is left out. `grouped` is the same period in few rows.
    """
    finite = period.ages + period.waits + period.durations < posterior.mean_cumhaz_limit
    expected = np.full(len(finite), np.nan)
    if not finite.any():
        return expected
    if not finite.all():
        period = grouped = period.take(finite)
    if isinstance(posterior, HeterogeneousPosterior):
        assert period.units is not None
        starts = period.ages + period.waits
        log_times = posterior.axis.log_time_over(starts, period.durations)
        expected[finite] = posterior.mean_cumhazes(period.units, starts, log_times, accuracy)
    else:
        expected[finite] = _homogeneous_repairs(posterior, period, grouped, accuracy)
    return expected


def _homogeneous_repairs(posterior: Posterior, period: Period, grouped: Period, accuracy: Accuracy) -> Array:
    def means(step: int, trimming: Trimming | None = None) -> Array:
        total = np.zeros(len(period.counts))
        for distribution, log_weights in mean_hazards(posterior, Refinement(step), trimming):
            for block in in_blocks(len(log_weights), BLOCK // len(total)):
                logs = log_weights[block, None] + log_repairs(distribution[block, None], period)
                total += np.nansum(np.exp(logs), axis=0)
        return total

    log_total = partial(log_fleet_repairs, grouped)
    trimming, own = Trimming(posterior, log_total), Accuracy(accuracy.tolerance)
    log_whole, log_trimmed = trimming.rough_log_means(log_total)
    if not tail_dominates(log_whole, log_trimmed):
        convergence = posterior.convergence.for_decision(FINEST, SLACK)
        whole = own.refine(lambda step, _: means(step), relative_gap, *convergence)
        # These rules follow the tails much further than the rough one.
        if not tail_dominates(np.log(whole @ period.counts), log_trimmed):
            accuracy.record_error(own.unresolved_error)
            return whole
    accuracy.tail_left_out = True
    return means(ROUGH.step, trimming)
