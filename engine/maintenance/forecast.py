"""How many units of a fleet fail within a horizon: a sum of binomials, mixed over the posterior."""

from math import log

import numpy as np

from engine.arrays import Array
from engine.interface.lives import Lives
from engine.interface.needs import ForCount, Sketch
from engine.interface.posterior import Posterior
from engine.maintenance.counts import CountMixture, moments
from engine.maintenance.exposures import Exposures, Joined
from engine.maintenance.fleet import Fleet
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.peaks import Refinement

SLACK = 30.0  # counts are held to 1e-6 in cumulative probability, where times are held to 1e-8
NEGLIGIBLE_WEIGHT, NEGLIGIBLE_MEAN = 1e-14, 1e-9  # of a life, and of the count: both far below that accuracy
FINEST = 4  # at least: a multiplier that a prediction integrates exactly needs nodes here
CHECKED_PROBABILITIES = (0.025, 0.3, 0.7, 0.975)  # two rules must agree in both tails and on both flanks
MOST_LIVES, MOST_TERMS = (
    1_500_000,
    8e7,
)  # terms are lives times rows; these take a few seconds and a few hundred megabytes
MOST_CORNERS = 60  # the oldest ages below the latest onset, next to which nearly all its weight lies
LIKELY, STEEPEST = 1e-3, 1e4  # cells follow the steepest life with this share of the largest weight, up to a limit
NO_UNITS = Fleet(np.zeros(1), np.zeros(1), np.ones(1))


def expected_failures(lives: Lives, fleet: Fleet, horizon: float) -> float:
    """With one life taken as the truth."""
    durations = horizon * fleet.usage_rates
    logs = lives.log_exposure(fleet.ages, lives.axis.stride_over(fleet.ages, durations))
    return float((np.where(durations > 0, -np.expm1(-np.exp(logs)), 0.0) @ fleet.counts).item())


def forecast(posterior: Posterior, fleet: Fleet, horizon: float, accuracy: Accuracy) -> CountMixture:
    mixtures: list[CountMixture] = []
    checked: list[int] = []

    def compute(step: int, _: Array | None) -> Array | None:
        mixture = _mixture(posterior, fleet, horizon, Refinement(step), required=not mixtures)
        if mixture is None:
            return None
        if not mixtures:
            checked.extend(map(mixture.quantile, CHECKED_PROBABILITIES))
        mixtures[:] = [mixture]
        return np.array([log(mixture.mean + NEGLIGIBLE_MEAN), *map(mixture.cumulative, checked)])

    accuracy.settle(compute, absolute_gap, max(posterior.convergence.finest, FINEST), SLACK)
    return mixtures[0]


def _mixture(
    posterior: Posterior, fleet: Fleet, horizon: float, refinement: Refinement, required: bool
) -> CountMixture | None:
    """None if a rule this fine can't be afforded, unless one is `required`."""
    onset, affordable = posterior.latest_onset, np.inf
    units = round(fleet.counts[horizon * fleet.usage_rates > 0].sum())
    steepness = _steepness(posterior, refinement, fleet.oldest_after(horizon)) * refinement.fineness**0.5
    # Units that don't age can't fail; one row of none stands in for a fleet of them.
    rows = fleet.condensed(posterior.axis, horizon, steepness, posterior.smooth_from) if units else NO_UNITS
    horizon = horizon if units else 1.0

    def count_moves(lives: Lives, shape: tuple[int, ...]) -> tuple[Array, int]:
        nonlocal affordable
        exposures = Exposures(lives[np.ones(shape, dtype=bool)], rows, horizon)
        means, variances, _ = moments(exposures, shape[0] * shape[1]).reshape(3, *shape)
        affordable = min(MOST_LIVES, MOST_TERMS // exposures.width)
        # A count moves in whole numbers, so its spread is never taken below about one.
        return np.diff(means) / np.sqrt((1 + variances[:, 1:] + variances[:, :-1]) / 2), int(affordable)

    ends = np.unique(np.append(fleet.ages, fleet.ages + horizon * fleet.usage_rates)) if onset else np.zeros(0)
    corners = np.log(ends[(ends > 0) & (ends < onset)])[None, None, -MOST_CORNERS:]
    components = posterior.components(refinement, ForCount(count_moves, (corners[..., -1:], corners)))
    if sum(each.log_weights.size for each in components) > affordable and not required:
        return None
    lives, weights = zip(*(each.above(log(NEGLIGIBLE_WEIGHT)) for each in components), strict=True)
    parts, shares = [Exposures(each, rows, horizon) for each in lives], np.concatenate(weights)
    return CountMixture(Joined(parts, [len(each) for each in weights]), units, shares / shares.sum())


def _steepness(posterior: Posterior, refinement: Refinement, oldest: float) -> float:
    likely = (
        each.above(each.log_weights.max() + log(LIKELY))[0] for each in posterior.components(refinement, Sketch())
    )
    return float(np.clip(max(np.nanmax(lives.steepness(oldest)) for lives in likely), 1.0, STEEPEST))
