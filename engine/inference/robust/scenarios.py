"""Equally likely future hazards, from an age-period model's posterior and from two changes that may yet come.

Each starts as exp(f(age) + g(now)) under one draw of the posterior. In some, the fleet's rate of failures then goes a
uniform share of the way back to its average over the history, on a log scale. Last, all its ages share a random factor,
the drift, which is the greater the more g has varied.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax, stdtrit

from engine.arrays import TINY, Array
from engine.data.exposure import LexisTable
from engine.models.age_period import MIDDLES, PERIODS, WIDTH, Priors, age_period_priors
from engine.models.flexible import YOUNG
from engine.numerics.laplace import WIDEST_RANGE, normal_approximations
from engine.numerics.sequences import golden_sequence, kronecker_sequence

SCENARIOS = 1024  # which fix a forecast's 95% bounds to a few percent
# The drift is the change in g over so long a share of the history. Taking each forecast's own horizon did no better.
AHEAD = 0.25
LEAST_DRIFT = 0.2  # even a fleet with a steady history has changed by this much
# The drift is Student's t, held within a limit that gives a count a mean, and moves no quantile of t up to 99.6%.
DEGREES, FARTHEST_T = 4, 5.0
RELAPSE = 0.25  # the probability that the rate of failures goes back towards its average over the history
# These keep the posterior's covariance within a float's precision. More failures are scaled down, as their chance
# variation is then nothing beside the drift; and a model's expected failures are held to a multiple of those seen.
MOST_FAILURES, MOST_EXCESS = 1e6, 1e4
# Past the oldest age, hazards are given at points of u whose gaps widen, out to where the trend has died away.
LATER = MIDDLES[-1] + WIDTH * (1.3 ** np.arange(1, 9)).cumsum()
POSITIONS = np.r_[0, MIDDLES, LATER]  # in u
KNOTS = YOUNG * np.expm1(POSITIONS)  # as ages, in units of the oldest


class Scenarios(NamedTuple):
    """Future `hazards` (scenario, knot) for each unit of exposure, of which any first few are evenly spread.

    They are at the ages `KNOTS`, or in one column if the table had one band.
    """

    hazards: Array
    drift: float
    """The scale of Student's t in the log of a common factor, which is part of the `hazards`."""
    history: tuple[LexisTable, Array]
    """The arguments from which `future_hazards` made them."""

    def paired_with(self, levels: Array, weights: Array) -> Array:
        """Return a scenario's hazards for each weighted draw of a model, scaled to keep the mean of all scenarios.

        `levels` say how high each draw's hazard is, so that high and low draws get evenly spread scenarios.
        """
        chosen = kronecker_sequence(len(levels), 1)[:, 0].argsort()[levels.argsort(kind="stable").argsort()]
        hazards = self.hazards[chosen % SCENARIOS]
        return hazards * (self.hazards.mean(axis=0) / (weights @ hazards))


def future_hazards(table: LexisTable, latest: Array) -> Scenarios:
    """Return the scenarios for a history. `latest` is the exposure in each band of the units that were watched last."""
    bands, failures, exposure = len(latest), table.failures.sum(), table.exposure.sum()
    # With one band the exposure is a model's expected failures, so the prior is centred on a rate of 1.
    rate, priors = failures / exposure if bands > 1 else 1.0, age_period_priors(bands)
    # The first dimension is left for `paired_with`.
    _, of_relapse, of_prior, *uniforms = kronecker_sequence(SCENARIOS, priors.covariances.shape[1] + 3).T
    probabilities, means, covariances = _posteriors(table._replace(exposure=rate * table.exposure), priors)
    chosen = probabilities.cumsum()[:-1].searchsorted(of_prior)
    # The points are most even in their first dimensions, so these go to the last unknowns, which matter most.
    factors, normals = np.linalg.cholesky(covariances[:, ::-1, ::-1])[:, ::-1], ndtri(uniforms).T
    points = np.clip(means[chosen] + np.matvec(factors[chosen], normals), -WIDEST_RANGE, WIDEST_RANGE)
    f, g, g_now, slope = np.split(points, [bands, -2, -1], axis=1)

    # The rate of failures over the whole history, and that of the units watched last, as multiples of `rate`.
    past = np.vecdot(np.exp(f) @ (table.exposure + TINY), np.exp(g)) / (table.exposure + TINY).sum()
    present = np.exp(f + g_now) @ ((latest + TINY) / (latest + TINY).sum())
    hazards = np.exp(np.minimum(g_now + (_at_knots(f, slope, table) if bands > 1 else f), WIDEST_RANGE))
    # A fall scales the hazard at every age. A rise adds a constant, as a factor would blow up new units' early hazard.
    relapsed = present * (past / present) ** np.maximum(1 - of_relapse / RELAPSE, 0)
    hazards = hazards * np.minimum(relapsed / present, 1)[:, None] + np.maximum(relapsed - present, 0)[:, None]

    # Over a span of h, the mean of a walk strays by h/3 of its variance, and shocks average out.
    drift = np.sqrt(LEAST_DRIFT**2 + probabilities @ (priors.walks * AHEAD / 3 + priors.shocks / (AHEAD * PERIODS)))
    changes = np.exp(drift * stdtrit(DEGREES, golden_sequence(SCENARIOS)).clip(-FARTHEST_T, FARTHEST_T))
    return Scenarios(rate * hazards * changes[:, None], float(drift), (table, latest))


def _posteriors(table: LexisTable, priors: Priors) -> tuple[Array, Array, Array]:
    """Return each prior's posterior probability, and the mean and covariance of the unknowns given it."""
    band, period = np.nonzero(table.failures + table.exposure)
    unknowns = np.eye(priors.covariances.shape[1])
    design = unknowns[band] + unknowns[len(table.failures) + period]
    failures, exposure = np.array(table)[:, band, period] / max(table.failures.sum() / MOST_FAILURES, 1)
    exposure = np.minimum(exposure, MOST_EXCESS * (failures.sum() + 1))

    def log_likelihood(points: Array) -> tuple[Array, Array, Array]:
        expected = exposure * np.exp(logs := points @ design.T)
        return (
            logs @ failures - expected.sum(axis=-1),
            (failures - expected) @ design,
            design.T * expected[:, None] @ design,
        )

    log_evidences, modes, covariances = normal_approximations(np.linalg.inv(priors.covariances), log_likelihood)
    # A log hazard has a long lower tail, which the third derivatives of the likelihood turn into a shift of the mean.
    skew = (exposure * np.exp(modes @ design.T) * np.vecdot(design @ covariances, design)) @ design
    return softmax(log_evidences + np.log(priors.probabilities)), modes - np.matvec(covariances, skew) / 2, covariances


def _at_knots(f: Array, slope: Array, table: LexisTable) -> Array:
    """Return f at the `KNOTS`. Outside the ages that were watched, its slope dies away e-fold in each unit of u.

    Below them, it may only fall.
    """
    watched = np.flatnonzero(table.exposure.any(axis=1))
    nearest = np.clip(np.arange(len(POSITIONS)) - 1, watched[0], watched[-1])
    beyond = POSITIONS - MIDDLES[nearest]
    changes = -slope * np.sign(beyond) * np.expm1(-np.abs(beyond))
    # Old units can't show infant mortality, and the slope of a few of their failures would make it explode.
    return f[:, nearest] + np.where((beyond < 0) & (watched[0] > 0), np.minimum(changes, 0), changes)
