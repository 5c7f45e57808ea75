"""How many units of a fleet fail in a period: a sum of binomials, mixed over the posterior."""

from collections.abc import Sequence
from math import log

import numpy as np

from engine.arrays import Array
from engine.decisions.heterogeneous import thinned
from engine.distributions.base import Lives, Multiples
from engine.inference.needs import ForCount, Sketch
from engine.inference.posterior import Posterior, UnlikeUnits
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.unimodal import Refinement
from engine.processes.binomial_counts import CountMixture, Rows, moments
from engine.processes.drift import drifted, scenarios
from engine.processes.fleet import ORDER, Period, RepairPeriod
from engine.processes.fleet_hazards import Joined, exposures_under
from engine.processes.minimal_repair import TRIALS, RepairCounts, expected_repairs

SLACK = 30.0  # counts are held to 1e-6 in cumulative probability, where times are held to 1e-8
ROUGH_SLACK = 1e4  # or to 1e-3: under drift, and for a hazard of steps, which cells of many usage rates straddle
SAMPLED_ROOM = 2.5  # times a sampled posterior's own: 0.01 in a cumulative probability is under 1% of an interval
DRIFT_NODES = 26_000  # about as many as that takes
NEGLIGIBLE_WEIGHT, NEGLIGIBLE_MEAN = 1e-14, 1e-9  # of a life, and of the count: both far below that accuracy
FINEST = 4  # at least: a multiplier that a prediction integrates exactly needs nodes here
CHECKED_PROBABILITIES = (0.025, 0.3, 0.7, 0.975)  # two rules must agree in both tails and on both flanks
MOST_LIVES, MOST_TERMS = 1_500_000, 8e7  # terms are lives times rows; a few seconds and a few hundred megabytes
MOST_CORNERS = 60  # the oldest ages below the latest onset, next to which nearly all its weight lies
LIKELY, STEEPEST = 1e-3, 1e4  # cells follow the steepest life with this share of the largest weight, up to a limit
SPARE_SCENARIOS, SPARE_STEPS = 32, 8  # lives, and parts of the period: enough for the first digit of a share
ROUGH_ORDER = 2  # of condensing, where a few digits will do
SAMPLED_ORDER, SAMPLED_WIDTH = 3, 4.0  # so many points keep a sum to 0.2% across so many e-folds of the exposure
NO_UNITS = Period(np.zeros(1), np.zeros(1), np.ones(1), np.zeros(1), np.zeros(1, dtype=int))


def expected_failures(life: Lives, period: Period) -> float:
    """With one life, an array of shape (1,), taken as the truth."""
    return float(moments(_rows_under(life, period, 1), 1)[0, 0]) if period.counts.size else 0.0


def _rows_under(lives: Lives | Multiples, period: Period, count: int) -> Rows:
    return RepairCounts(lives, period, count) if isinstance(period, RepairPeriod) else exposures_under(lives, period)


def forecast(posterior: Posterior, period: Period, accuracy: Accuracy, drift: float = 0.0) -> CountMixture:
    mixtures: list[CountMixture] = []
    checked: list[int] = []
    repaired = isinstance(period, RepairPeriod) and bool(period.counts.size)

    def compute(step: int, _: Array | None) -> Array | None:
        mixture = _mixture(posterior, period, drift, Refinement(step), required=not mixtures)
        if mixture is None:
            return None
        if not mixtures:
            checked.extend(mixture.near(each)[0] for each in CHECKED_PROBABILITIES)
        mixtures[:] = [mixture]
        # The mean of a count with no bound lies further out than these lives reach, and is found apart.
        return np.array([0.0 if repaired else log(mixture.mean + NEGLIGIBLE_MEAN), *map(mixture.cumulative, checked)])

    slack = ROUGH_SLACK if drift or posterior.last_corner else SLACK
    convergence = posterior.convergence
    convergence = convergence.for_decision(max(convergence.finest, FINEST), slack)
    room = SAMPLED_ROOM if convergence.noise else 1.0
    accuracy.settle(compute, lambda coarse, fine: absolute_gap(coarse, fine) / room, *convergence)
    if repaired:
        rows = condensed(period, posterior, Refinement(FINEST))
        mixtures[0].mean = float(expected_repairs(posterior, rows, rows, accuracy) @ rows.counts)
    return mixtures[0]


def _mixture(
    posterior: Posterior, period: Period, drift: float, refinement: Refinement, required: bool
) -> CountMixture | None:
    """None if a rule this fine can't be afforded, unless one is `required`."""
    rows, affordable = condensed(period, posterior, refinement), np.inf

    def count_moves(lives: Lives, shape: tuple[int, ...]) -> tuple[Array, int]:
        nonlocal affordable
        exposures = _rows_under(lives[np.ones(shape, dtype=bool)], rows, shape[0] * shape[1])
        means, variances, _ = moments(exposures, shape[0] * shape[1]).reshape(3, *shape)
        affordable = min(MOST_LIVES, MOST_TERMS // exposures.width)
        # A count moves in whole numbers, so its spread is never taken below about one. Drift widens it.
        variances += (drift * variances) ** 2
        return np.diff(means) / np.sqrt((1 + variances[:, 1:] + variances[:, :-1]) / 2), int(affordable)

    onset, (ages, waits, durations, *_) = posterior.latest_onset, period
    ends = np.unique([ages, ages + waits, ages + waits + durations]) if onset else np.zeros(0)
    corners = np.log(ends[(ends > 0) & (ends < onset)])[None, None, -MOST_CORNERS:]
    components = posterior.components(refinement, ForCount(count_moves, (corners[..., -1:], corners)))
    if sum(each.log_weights.size for each in components) > affordable and not required:
        return None
    parts = [each.above(log(NEGLIGIBLE_WEIGHT)) for each in components]
    if drift:
        nodes = min(DRIFT_NODES * refinement.fineness, MOST_TERMS / len(rows.counts))
        return count_over([drifted(lives, weights, drift, nodes) for lives, weights in parts], rows, period)
    return count_over(parts, rows, period)


def count_over(parts: Sequence[tuple[Lives | Multiples, Array]], rows: Period, period: Period) -> CountMixture:
    """Each part is lives and their weights; `rows` is the period, condensed."""
    exposures = Joined(
        [_rows_under(lives, rows, len(weights)) for lives, weights in parts], [len(weights) for _, weights in parts]
    )
    weights = np.concatenate([weights for _, weights in parts])
    trials = TRIALS if isinstance(rows, RepairPeriod) else round(period.counts.sum())
    return CountMixture(exposures, trials, weights / weights.sum())


def condensed(period: Period, posterior: Posterior, refinement: Refinement, order: int = ORDER) -> Period:
    """For the likely lives of this posterior. One row of no units stands in for a period in which none can fail."""
    if not period.counts.size:
        return NO_UNITS
    if isinstance(posterior, UnlikeUnits):
        return thinned(period, posterior)
    oldest, sketch = (period.ages + period.waits + period.durations).max(), posterior.components(refinement, Sketch())
    likely = [each.above(each.log_weights.max() + log(LIKELY))[0] for each in sketch]
    steepness = np.clip(max(np.nanmax(lives.steepness(oldest)) for lives in likely), 1.0, STEEPEST)
    corners = posterior.axis.duration(0.0, np.unique(np.concatenate([lives.corners for lives in likely])))
    smooth_from = posterior.latest_onset
    if posterior.convergence.noise:
        # Sampled lives are many, and good to a few digits. Cells that end at the corners then serve young units too.
        smooth_from, steepness, order = 0.0, max(steepness / SAMPLED_WIDTH, 1.0), SAMPLED_ORDER
    return period.condensed(posterior.axis, steepness, refinement.fineness**0.5, smooth_from, corners, order)


def spares_share(posterior: Posterior, period: Period) -> float:
    """What the spares that are fitted would add to the expected count by failing themselves, once, as a share of it.

    The period starts now.
    """
    ages, _, durations, counts, units = condensed(period, posterior, Refinement(0), ROUGH_ORDER)
    axis, shares = posterior.axis, np.linspace(0, 1, SPARE_STEPS + 1)[:, None]
    by_then = axis.stride_over(ages, shares[1:] * durations)
    # A spare is taken to be fitted in the middle of the step in which its unit fails.
    time_left = axis.stride_over(0.0, (1 - (shares[1:] + shares[:-1]) / 2) * durations)
    first = second = 0.0
    for bases, base, log_factors in scenarios(posterior, SPARE_SCENARIOS):
        lives, factors = bases[base, None, None].of_units(units), log_factors[:, None, None]
        failed = -np.expm1(-np.exp(np.fmin(lives.log_exposure(ages, by_then) + factors, np.inf)))
        failing = np.diff(failed, axis=1, prepend=0) * counts
        first += failing.sum()
        second -= (failing * np.expm1(-np.exp(np.fmin(lives.log_exposure(None, time_left) + factors, np.inf)))).sum()
    return second / first if first > 0 else 0.0
