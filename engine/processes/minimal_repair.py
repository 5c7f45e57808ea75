"""Machines that are repaired, as old as they were: repairs are a Poisson process with the exposure as its mean."""

from math import inf

import numpy as np

from engine.arrays import BLOCK, HUGE, Array
from engine.distributions.base import Lives, Multiples
from engine.inference.needs import ForMean
from engine.inference.posterior import Posterior, UnlikeUnits
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy, relative_gap
from engine.numerics.far_tail import decides
from engine.numerics.unimodal import Refinement
from engine.processes.fleet import Period
from engine.processes.trimming import ROUGH, Trimming

# A Poisson count is a binomial one of so many trials, to 1e-9 while its mean is below a million. Its variance is 1%
# short at the greatest mean, which stands for any greater one.
TRIALS, MOST_REPAIRS = 10**15, 1e13
COUNTABLE = 10**12  # repairs; a forecast is refused if a count that it should give is greater
FINEST, SLACK = 7, 10.0  # an expected count is held to 1e-6


def log_repairs(lives: Lives, period: Period) -> Array:
    """What each machine of the period expects, under a column of lives: (life, row)."""
    ages = period.ages + period.waits
    return lives.of_units(period.units).log_exposure(ages, lives.axis.stride_over(ages, period.durations))


class RepairCounts:
    """The rows of a `CountMixture`: for each of a flat array of lives, one row that stands for the whole fleet."""

    width = 1

    def __init__(self, lives: Lives | Multiples, period: Period, count: int) -> None:
        means = np.exp(log_fleet_repairs(period, lives, count))
        self._exposures = -np.log1p(-np.fmin(means, MOST_REPAIRS)[:, None] / TRIALS)

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        return self._exposures[chosen], np.full((len(chosen), 1), float(TRIALS))


def log_fleet_repairs(period: Period, lives: Lives | Multiples, count: int) -> Array:
    """Return the log of the repairs that all the period's machines expect, under each of so many lives."""
    bases, base, log_factors = lives if isinstance(lives, Multiples) else lives.as_multiples(count)
    blocks = in_blocks(base.max() + 1, BLOCK // len(period.counts))
    sums = np.concatenate([_log_total(log_repairs(bases[block, None], period), period.counts) for block in blocks])
    return np.asarray(sums[base] + log_factors)


def _log_total(logs: Array, counts: Array) -> Array:
    """Condensed counts may be negative, and under an absurd life so may their sum."""
    top = logs.max(axis=-1, initial=-HUGE)
    return np.asarray(top + np.log(np.abs(np.exp(logs - top[:, None]) @ counts)))


def mean_hazards(
    posterior: Posterior, refinement: Refinement, trimming: Trimming | None = None
) -> list[tuple[Lives, Array]]:
    """Few lives, with log weights under which their exposures add up to the posterior's mean exposure."""
    parts = []
    for component in posterior.components(refinement._replace(deep=True), ForMean()):
        kept = component.log_weights > -inf
        lives, count = component.lives[kept], int(kept.sum())
        bases, base, log_factors = lives.as_multiples(count)
        log_factors = log_factors + (trimming.log_factors(lives) if trimming else 0.0)
        log_weights = np.full(base.max() + 1, -inf)
        np.logaddexp.at(log_weights, base, component.log_weights[kept] + log_factors)
        parts.append((bases, log_weights))
    return parts


def expected_repairs(posterior: Posterior, period: Period, condensed: Period, accuracy: Accuracy) -> Array:
    """Return the posterior mean number of repairs of one machine of each row, or NaN where that is infinite.

    A far tail that would decide the means is left out. `condensed` is the same period in few rows.
    """
    finite = period.ages + period.waits + period.durations < posterior.mean_exposure_limit
    expected = np.full(len(finite), np.nan)
    if not finite.any():
        return expected
    if not finite.all():
        period = condensed = period.take(finite)
    if isinstance(posterior, UnlikeUnits):
        assert period.units is not None
        starts, strides = period.ages + period.waits, np.log(period.durations)
        expected[finite] = posterior.mean_exposures(period.units, starts, strides, accuracy)
    else:
        expected[finite] = _expected_of_alike(posterior, period, condensed, accuracy)
    return expected


def _expected_of_alike(posterior: Posterior, period: Period, condensed: Period, accuracy: Accuracy) -> Array:
    def means(step: int, trimming: Trimming | None = None) -> Array:
        total = np.zeros(len(period.counts))
        for lives, log_weights in mean_hazards(posterior, Refinement(step), trimming):
            for block in in_blocks(len(log_weights), BLOCK // len(total)):
                total += np.nansum(np.exp(log_weights[block, None] + log_repairs(lives[block, None], period)), axis=0)
        return total

    def log_total(lives: Lives) -> Array:
        return log_fleet_repairs(condensed, lives, lives.log_survival(np.zeros(())).size)

    trimming, own = Trimming(posterior, log_total), Accuracy(accuracy.tolerance)
    log_whole, log_trimmed = trimming.rough_log_means(log_total)
    if not decides(log_whole, log_trimmed):
        whole = own.settle(
            lambda step, _: means(step), relative_gap, *posterior.convergence.for_decision(FINEST, SLACK)
        )
        # These rules follow the tails much further than the rough one.
        if not decides(np.log(whole @ period.counts), log_trimmed):
            accuracy.fell_short(own.shortfall)
            return whole
    accuracy.tail_left_out = True
    return means(ROUGH.step, trimming)
