"""Machines that are repaired, as old as they were: repairs are a Poisson process with the exposure as its mean."""

import json
from math import inf

import numpy as np

from engine.arrays import BLOCK, HUGE, Array
from engine.errors import ImproperPosterior, InvalidRequest
from engine.interface.lives import Lives, Multiples
from engine.interface.needs import ForMean
from engine.interface.posterior import Posterior, UnlikeUnits
from engine.interruption import in_blocks
from engine.maintenance.counts import CountMixture
from engine.maintenance.fleet import Period
from engine.numerics.accuracy import Accuracy, relative_gap
from engine.numerics.peaks import Refinement

# A Poisson count is a binomial one of so many trials, to 1e-9 while its mean is below a million. Its variance is 1%
# short at the greatest mean, which stands for any greater one.
TRIALS, MOST_REPAIRS = 10**15, 1e13
COUNTABLE, UNCOUNTED = 10**12, 1e-4  # a forecast is refused if it gives more than that count more than this chance
FINEST, SLACK = 7, 10.0  # an expected count is held to 1e-6
DIVERGES = (
    "The expected number of repairs is infinite past the age {limit:.4g}, and this request reaches {age:.4g}: so few "
    "repairs can't rule out a rate that explodes soon after the oldest age seen. Take a shorter horizon, or bound the "
    "shape with a model such as {model}"
)
LISTED_SHAPES = {"family": "weibull", "prior": {"kind": "soland", "shapes": [0.5, 1, 1.5, 2, 3], "a": 0, "b": 0}}
KNOWN_SHAPE = {"family": "weibull", "shape": 1.5, "prior": {"kind": "gamma", "a": 1, "b": 0}}  # needs no repair


def log_repairs(lives: Lives, period: Period) -> Array:
    """What each machine of the period expects, under a column of lives: (life, row)."""
    ages = period.ages + period.waits
    return lives.of_units(period.units).log_exposure(ages, lives.axis.stride_over(ages, period.durations))


class RepairCounts:
    """The rows of a `CountMixture`: for each of a flat array of lives, one row that stands for the whole fleet."""

    width = 1

    def __init__(self, lives: Lives | Multiples, period: Period, count: int) -> None:
        bases, base, log_factors = lives if isinstance(lives, Multiples) else lives.as_multiples(count)
        blocks = in_blocks(base.max() + 1, BLOCK // len(period.counts))
        sums = np.concatenate([_log_total(log_repairs(bases[block, None], period), period.counts) for block in blocks])
        self._exposures = -np.log1p(-np.fmin(np.exp(sums[base] + log_factors), MOST_REPAIRS)[:, None] / TRIALS)

    def __call__(self, chosen: Array) -> tuple[Array, Array]:
        return self._exposures[chosen], np.full((len(chosen), 1), float(TRIALS))


def _log_total(logs: Array, counts: Array) -> Array:
    """Condensed counts may be negative, and under an absurd life so may their sum."""
    top = logs.max(axis=-1, initial=-HUGE)
    return np.asarray(top + np.log(np.abs(np.exp(logs - top[:, None]) @ counts)))


def mean_hazards(posterior: Posterior, refinement: Refinement) -> list[tuple[Lives, Array]]:
    """Few lives, with log weights under which their exposures add up to the posterior's mean exposure."""
    parts = []
    for component in posterior.components(refinement._replace(deep=True), ForMean()):
        kept = component.log_weights > -inf
        bases, base, log_factors = component.lives[kept].as_multiples(int(kept.sum()))
        log_weights = np.full(base.max() + 1, -inf)
        np.logaddexp.at(log_weights, base, component.log_weights[kept] + log_factors)
        parts.append((bases, log_weights))
    return parts


def require_finite_mean(posterior: Posterior, age: float) -> None:
    if age >= posterior.mean_exposure_limit:
        model = json.dumps(LISTED_SHAPES if posterior.sample.failure_count else KNOWN_SHAPE)
        raise ImproperPosterior(DIVERGES.format(limit=posterior.mean_exposure_limit, age=age, model=model), "/model")


def require_countable(counts: CountMixture) -> None:
    if counts.cumulative(COUNTABLE) < 1 - UNCOUNTED:
        detail = f"So far out there may be over {COUNTABLE:.0e} repairs, too many to count. Take a shorter horizon."
        raise InvalidRequest(detail, "/horizons")


def expected_repairs(posterior: Posterior, period: Period, accuracy: Accuracy) -> Array:
    """For one machine of each row."""
    if isinstance(posterior, UnlikeUnits):
        assert period.units is not None
        return posterior.mean_exposures(period.units, period.ages + period.waits, np.log(period.durations))

    def compute(step: int, _: Array | None) -> Array:
        total = np.zeros(len(period.counts))
        for lives, log_weights in mean_hazards(posterior, Refinement(step)):
            for block in in_blocks(len(log_weights), BLOCK // max(len(total), 1)):
                total += np.nansum(np.exp(log_weights[block, None] + log_repairs(lives[block, None], period)), axis=0)
        return total

    return accuracy.settle(compute, relative_gap, *posterior.convergence.for_decision(FINEST, SLACK))
