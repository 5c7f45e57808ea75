"""The failures to come in each of many groups, under each group's own posterior."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.arrays import BLOCK, TINY, Array
from engine.data.samples import Sample
from engine.distributions.families.base import Family
from engine.distributions.parametric import Parametric
from engine.inference.hierarchical.lives import GroupLives
from engine.inference.residuals import cumhaz_by
from engine.inference.robust.scenarios import AHEAD, DEGREES, FARTHEST_T
from engine.interruption import in_blocks
from engine.numerics.panels import gauss
from engine.numerics.sequences import kronecker_sequence, student_points
from engine.processes.counts import MOST_COUNT
from engine.processes.fleet import Period
from engine.processes.renewal_counts import RenewalMixture

AGE_TERMS, AGES = 5e5, (10, 100)  # all groups' points times the ages that stand for a group's units; fewest and most
DRIFT = 0.3  # the scale of Student's t in the log of a group's future hazard, as for a fleet with a steady history
PRIOR_FAILURES = 16.0  # the failures that the model is worth, against those of a group's recent dates
FAILURE_TIMES = gauss(2)  # in the probability of the first failure, given that it comes in the period
# A spare's renewals are tabulated at these log shapes, and at times from a third of the standardised log time where
# that is negative to the log of the time in scales.
LOG_SHAPES, TIMES = np.linspace(-1.4, 3.4, 25), np.linspace(-3, 6, 73)

GroupProcess = Literal["first_failure", "minimal_repair", "renewal"]


class GroupFleets(NamedTuple):
    """The `counts` of each group's units in service at a few `ages`, both (group, age)."""

    ages: Array
    counts: Array

    @classmethod
    def of(cls, ages: Array, counts: Array, groups: Array, posterior: GroupLives) -> "GroupFleets":
        """Return the units, with those of a group whose ages are near in both value and rank at their mean."""
        rows, count = np.flatnonzero(counts), len(posterior.weights)
        rows = rows[np.lexsort([ages[rows], groups[rows]])]
        ages, counts, groups, sizes = ages[rows], counts[rows], groups[rows], np.bincount(groups[rows], minlength=count)
        most = int(min(np.clip(AGE_TERMS / posterior.weights.size, *AGES), sizes.max(initial=1)))
        ranks, oldest = np.arange(len(rows)) - (sizes.cumsum() - sizes)[groups], ages[(sizes.cumsum() - 1)[groups]]
        shares = (ranks / sizes[groups] + ages / (oldest + TINY)) / 2
        cells = groups * most + np.where(sizes[groups] > most, shares * most, ranks).astype(int)
        units, total = (np.bincount(cells, each, count * most).reshape(count, most) for each in (counts, counts * ages))
        return cls(total / np.maximum(units, 1), units)


def hazard_multipliers(posterior: GroupLives, sample: Sample, groups: Array, ended_ago: Array | None) -> Array:
    """Return a factor (group, point) on the future hazard, for what the model misses and what may yet change.

    With dates, its mean follows the failures of the latest `AHEAD` of the history, over those that the model expects.
    """
    count, length = posterior.weights.shape
    seen: Array = np.zeros(count)
    expected = seen
    if ended_ago is not None:
        now = ended_ago + sample.ends
        since = np.maximum(now - AHEAD * (now - sample.entries).max(), sample.entries)
        centre = posterior.lives.map_arrays(lambda each: np.vecdot(posterior.weights, each))[groups]
        within = np.maximum(cumhaz_by(centre, sample.times[0]) - cumhaz_by(centre, since), 0)
        seen, expected = (
            np.bincount(groups, each, count)
            for each in (sample.failures * (sample.times[0] > since), sample.exits * within)
        )
    # The third coordinate is used, since the first two place the points of the posterior.
    drifts = student_points(1, length, 3, DEGREES)[..., 2].clip(-FARTHEST_T, FARTHEST_T)
    levels = ndtri(kronecker_sequence(length, 3)[:, 2]) / np.sqrt(PRIOR_FAILURES + seen[:, None])
    factors = np.exp(DRIFT * drifts + levels)
    means = (PRIOR_FAILURES + seen) / (PRIOR_FAILURES + expected)
    return factors * (means / np.vecdot(posterior.weights, factors))[:, None]


def count_moments(lives: Parametric, fleets: GroupFleets, times: Array, factors: Array, process: GroupProcess) -> Array:
    """Return the mean and the variance (2, group, point) of each group's count within its time from now.

    The hazards are multiplied by the `factors`.
    """
    moments = np.empty((2, *factors.shape))
    for block in in_blocks(len(times), BLOCK // (factors.shape[1] * fleets.ages.shape[1])):
        life, ages, time = lives[block][..., None], fleets.ages[block, None], times[block, None, None]
        factor = factors[block, :, None]
        cumhazes = np.fmin(factor * np.exp(life.log_cumhaz(ages, np.log(time))), MOST_COUNT)
        chances = -np.expm1(-cumhazes)
        each = (cumhazes, cumhazes) if process == "minimal_repair" else (chances, chances * (1 - chances))
        if process == "renewal":
            each = _with_spares(life, ages, time, factor, chances)
        moments[:, block] = np.vecdot(*np.broadcast_arrays(each, fleets.counts[block, None]))
    return moments


def _with_spares(life: Parametric, ages: Array, time: Array, factor: Array, chances: Array) -> tuple[Array, Array]:
    """Return the moments of a position's failures, from the chance that its present unit fails within the time."""
    mean = square = np.zeros(())
    for share, weight in zip(FAILURE_TIMES.points, FAILURE_TIMES.weights, strict=True):
        left = np.fmax(time - life.further_life(-np.log1p(-share * chances) / factor, ages), 0)
        renewals, variance = renewal_moments(life, left, factor)
        mean, square = mean + weight * (1 + renewals), square + weight * ((1 + renewals) ** 2 + variance)
    return chances * mean, chances * np.maximum(square - chances * mean**2, 0)


def renewal_moments(life: Parametric, times: Array, factors: Array) -> tuple[Array, Array]:
    """Return the mean and the variance of a new unit's renewals within these times, with its hazard times `factors`."""
    from scipy.ndimage import map_coordinates  # here, since it would add to the start of every process

    shapes, logs = np.exp(life.log_baseline), np.log(times)
    log_cumhazes = life.log_cumhaz(None, logs) + np.log(factors)
    standardised = life.family.multiplier_for(None, np.zeros(()), log_cumhazes, np.zeros(()))[0]
    places = np.nan_to_num(np.where(standardised < 0, standardised / 3, standardised / shapes), nan=TIMES[0])
    at = [(each - grid[0]) / (grid[1] - grid[0]) for each, grid in ((life.log_baseline, LOG_SHAPES), (places, TIMES))]
    cells = np.broadcast_arrays(at[0], at[1].clip(0, len(TIMES)))
    log_ratios, dispersions = (
        map_coordinates(each, cells, order=1, mode="nearest") for each in _renewal_table(type(life.family))
    )
    means = -np.expm1(-np.exp(log_cumhazes)) * np.exp(log_ratios + np.maximum(places - TIMES[-1], 0))
    # The first spare to outlast the whole time ends the count. Below the table's shapes, that is the closer figure.
    means = np.fmin(means, np.expm1(np.exp(log_cumhazes)))
    return np.fmin(means, MOST_COUNT), np.fmin(means * dispersions, MOST_COUNT)


@cache
def _renewal_table(kind: type[Family]) -> Array:
    """Return (2, shape, time): the log of a new unit's mean renewals over its chance of one, and variance over mean."""
    log_shapes, times = (each.ravel() for each in np.meshgrid(LOG_SHAPES, TIMES, indexing="ij"))
    log_shapes *= kind.baseline_name is not None
    lives = Parametric(kind(), np.where(times < 0, 3 * times, times * np.exp(log_shapes)), log_shapes)
    one_new = Period(np.zeros(1), np.zeros(1), np.ones(1), np.ones(1))
    counts = RenewalMixture([lives], np.full(len(times), 1 / len(times)), one_new, 0.0)
    chances = np.maximum(-np.expm1(lives.log_survival(np.zeros(1))), TINY)
    table = [np.log(np.maximum(counts.means / chances, 1)), np.nan_to_num(counts.variances / counts.means, nan=1.0)]
    return np.reshape(table, (2, len(LOG_SHAPES), len(TIMES)))
