"""The gamma factors of pooled levels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammainc, gammaincinv, gammaln

from engine.arrays import LOG_HUGE, TINY, Array, Real, log_expm1_exp, log_softplus
from engine.data.columns import distinct_rows
from engine.distributions.axis import Age
from engine.distributions.parametric import Members
from engine.numerics.roots import solve

TOLERANCE = 2e-2  # in log odds; the last Newton step squares it
HAZARD_BAND = 0.05  # in the log cumulative hazard; the middle level of a band is then within a percent of its mean
LEAST_HAZARD = 1e-4  # a smaller cumulative hazard leaves a level's factor as a new level's is


class DrawnFactors(NamedTuple):
    """The factors that are drawn for a fleet's count.

    The repairs of several machines add up, so one draw can stand for the mean of their independent factors: a gamma
    whose shape and rate are `sizes` times one machine's.
    """

    levels: Array
    """In rising order, the level whose data each factor has."""
    sizes: Array
    of_rows: Array
    """The place of each row's factor."""

    def merged(self, failures: Array, cumulative_hazards: Array) -> "DrawnFactors":
        """Return one factor for each set of levels that have the same failures and about the same cumulative hazard."""
        logs = np.log(np.maximum(cumulative_hazards, LEAST_HAZARD))
        sets = distinct_rows(np.column_stack([failures.round(), np.floor(logs / HAZARD_BAND)]))
        order, members = np.lexsort([logs, sets]), np.bincount(sets)
        middles = order[members.cumsum() - (members + 1) // 2]
        places = middles.argsort().argsort()[sets]
        return DrawnFactors(self.levels[np.sort(middles)], np.bincount(places, self.sizes), places[self.of_rows])


@dataclass
class GammaMixed(Members):
    """One unit's life from its present age, with a standard gamma factor on its hazard integrated out."""

    log_shape: Array

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        log_exposure, slope = super().exposure(age, stride)
        mixed = log_softplus(log_exposure)
        return self.log_shape + mixed, slope * np.exp(-np.logaddexp(0, -log_exposure) - mixed)

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return np.asarray(self.log_shape + log_softplus(super().log_exposure(age, stride)))

    def stride(self, age: Age, log_exposure: Real) -> Array:
        return super().stride(age, log_expm1_exp(log_exposure - self.log_shape))


def log_gammas_at(shapes: Array, uniforms: Array) -> Array:
    """The logarithms of these quantiles of standard gamma variables."""
    quantiles = gammaincinv(shapes, uniforms)
    return np.asarray(np.where(quantiles > TINY, np.log(quantiles), (np.log(uniforms) + gammaln(shapes + 1)) / shapes))


def mixed_quantiles(shapes: Array, rates: Array, weights: Array, logits: Array) -> Array:
    """(level, quantile), of the weighted mixtures of the gammas (level, point)."""
    shapes, rates = shapes[:, None], rates[:, None]
    log_rates, log_constants, means = np.log(rates), gammaln(shapes), shapes / rates

    def excess(logs: Array) -> tuple[Array, Array]:
        scaled = np.clip(logs[..., None] + log_rates, -LOG_HUGE, LOG_HUGE)
        below = gammainc(shapes, np.exp(scaled)) @ weights
        density = np.exp(shapes * scaled - np.exp(scaled) - log_constants) @ weights
        return np.log(below / (1 - below)) - logits, density / (below * (1 - below))

    # The search starts from the one gamma that has the mixture's mean and variance.
    mean = means @ weights
    variance = ((means - mean[..., None]) ** 2 + means / rates) @ weights
    start = log_gammas_at(mean**2 / variance, expit(logits)) + np.log(variance / mean)
    return np.asarray(np.exp(solve(excess, np.maximum(start, -LOG_HUGE / 2), TOLERANCE, farthest=LOG_HUGE)))
