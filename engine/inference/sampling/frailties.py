"""The posterior of each pooled level's frailty, which given the model's parameters is a gamma distribution."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy.special import expit, gammainc, gammaincinv, gammaln

from engine.arrays import LOG_HUGE, TINY, Array
from engine.data.columns import Covariates, group_equal_rows
from engine.distributions.accelerated import FleetDistribution
from engine.distributions.base import Distribution
from engine.distributions.competing import Competing
from engine.distributions.frailty import KnownFrailties, SharedFrailty
from engine.inference.sampling.frailty_likelihood import LevelFrailties
from engine.models.frailty import FrailtyCoordinates
from engine.numerics.roots import solve

TOLERANCE = 2e-2  # of the search for a frailty's quantile; the last Newton step squares it
CUMHAZ_BAND = 0.05  # in the log cumulative hazard; the middle level of a band is then within a percent of its mean
LEAST_CUMHAZ = 1e-4  # a smaller cumulative hazard leaves a level's frailty at its prior


class PooledTerm(NamedTuple):
    """What a posterior keeps of a pooled term: its levels' data, its coordinates, and its failure mode if any."""

    frailties: LevelFrailties
    coordinates: FrailtyCoordinates
    part: int | None

    def frailty_in(self, distribution: Distribution) -> SharedFrailty:
        """Return the part of the model's distribution that has this term."""
        part = distribution if self.part is None else cast(Competing, distribution).parts[self.part]
        return cast(SharedFrailty, part)

    def replaced_in(self, distribution: Distribution, new: Distribution) -> Distribution:
        """Return the model's distribution with a `new` part in place of the one that has this term."""
        old = self.frailty_in(distribution)
        return new if old is distribution else distribution.map_parts(lambda part: new if part is old else part)

    def gammas(self, distribution: Distribution, levels: Array) -> Array:
        """Return the shape and the rate (2, distribution, level) of these levels' frailties, for a flat array."""
        return self.frailties.gammas(self.frailty_in(distribution), levels)


def with_frailties(distribution: Distribution, terms: Sequence[PooledTerm], tables: Sequence[Array]) -> Distribution:
    """Return a flat array of distributions with known log frailties, from a table (distribution, level) per term."""
    for term, table in zip(terms, tables, strict=True):
        known = KnownFrailties(term.frailty_in(distribution).baseline, table, np.arange(len(table)))
        distribution = term.replaced_in(distribution, known)
    return distribution


def at_mean_frailties(
    distribution: Distribution, terms: Sequence[PooledTerm], covariates: Covariates, future: Distribution | None = None
) -> Distribution:
    """Return a flat array of distributions for a fleet with these covariates, with each frailty at its mean.

    The frailties are learnt under `distribution`, and multiply the hazards of the `future` if that is given.
    """
    levels, places = np.unique(covariates.levels, return_inverse=True)
    tables = [np.log(np.divide(*term.gammas(distribution, levels))) for term in terms]
    return FleetDistribution(
        with_frailties(distribution if future is None else future, terms, tables), covariates._replace(levels=places)
    )


class DrawnFrailties(NamedTuple):
    """The frailties that are drawn for a fleet's count.

    The repairs of several machines add up, so one draw can stand for the mean of their independent frailties: a gamma
    whose shape and rate are `sizes` times one machine's.
    """

    levels: Array
    """In rising order, the level whose data each frailty has."""
    sizes: Array
    of_rows: Array
    """The index of each row's frailty."""

    def merged(self, failures: Array, cumhazes: Array) -> "DrawnFrailties":
        """Return one frailty for each set of levels with the same failures and about the same cumulative hazard."""
        logs = np.log(np.maximum(cumhazes, LEAST_CUMHAZ))
        sets = group_equal_rows(np.column_stack([failures.round(), np.floor(logs / CUMHAZ_BAND)]))
        order, set_sizes = np.lexsort([logs, sets]), np.bincount(sets)
        middles = order[set_sizes.cumsum() - (set_sizes + 1) // 2]
        places = middles.argsort().argsort()[sets]
        return DrawnFrailties(self.levels[np.sort(middles)], np.bincount(places, self.sizes), places[self.of_rows])


def log_gamma_quantiles(shapes: Array, uniforms: Array) -> Array:
    """Return the logarithms of these quantiles of standard gamma variables."""
    quantiles = gammaincinv(shapes, uniforms)
    # Where a quantile x underflows, its logarithm follows from P(X < x) ≈ x^shape/Γ(shape + 1).
    return np.where(quantiles > TINY, np.log(quantiles), (np.log(uniforms) + gammaln(shapes + 1)) / shapes)


def gamma_mixture_quantiles(shapes: Array, rates: Array, weights: Array, logits: Array) -> Array:
    """Return the quantiles (level, logit) of each level's mixture of gammas (level, point), with these weights."""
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
    start = log_gamma_quantiles(mean**2 / variance, expit(logits)) + np.log(variance / mean)
    return np.exp(solve(excess, np.maximum(start, -LOG_HUGE / 2), TOLERANCE, farthest=LOG_HUGE))
