"""Posterior quantiles of B-lives, the mean life and hazards. `logits` are log odds; results are (figure, quantile)."""

from collections.abc import Sequence
from math import inf, log

import numpy as np
from scipy.special import expit

from engine.arrays import LOG_PAST_FLOATS, Array
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior, Quantity
from engine.numerics.accuracy import Accuracy
from engine.numerics.quantiles import share_above_zero
from engine.numerics.unimodal import Refinement

INSTANT = 1e-8  # of an age: over this, the hazard is constant to the accuracy of an answer
COMPARISON_STEP = 4  # the step of refinement whose points give a probability near 1/2 to about 0.001


def life_quantiles(posterior: Posterior, fractions: Array, logits: Array, accuracy: Accuracy) -> Array:
    """Return quantiles of the age by which each fraction has failed."""
    return batch_life_quantiles(posterior, fractions, logits, accuracy)[0]


def batch_life_quantiles(posterior: Posterior, fractions: Array, logits: Array, accuracy: Accuracy) -> Array:
    """Return `life_quantiles` for each sample of a batch."""
    life = Quantity(
        np.log(-np.log1p(-fractions))[:, None],
        lambda distribution, log_cumhaz: distribution.log_time_to(None, log_cumhaz),
        rising=False,
        passes_through=lambda log_time, log_cumhaz: (log_time, log_cumhaz),
    )
    return posterior.axis.duration(0.0, posterior.quantiles(life, logits, accuracy))


def mean_life(posterior: Posterior, logits: Array, accuracy: Accuracy) -> Array:
    """Return posterior quantiles of the mean life."""
    mean = Quantity(np.zeros((1, 1)), lambda each, _: each.log_mean_life(), rising=False, passes_through=None)
    return np.exp(posterior.quantiles(mean, logits, accuracy)[0])


def cumulative_hazards(
    posterior: Posterior, times: Array, logits: Array, accuracy: Accuracy, start: float = 0.0
) -> Array:
    """Return quantiles of the cumulative hazard from the age `start` to each time."""
    log_times, age = posterior.axis.log_time_between(start, times), np.array(start) if start else None
    inside = np.isfinite(log_times) & (times > np.min(posterior.support.earliest))
    cumhazes = np.where(log_times == inf, inf, 0.0)[:, None].repeat(len(logits), axis=1)
    if inside.any():
        cumhaz = Quantity(
            log_times[inside, None],
            lambda distribution, log_time: distribution.log_cumhaz(age, log_time),
            rising=True,
            age=age,
            passes_through=lambda log_cumhaz, log_time: (log_time, log_cumhaz),
            # The error of a tiny reliability is the cumulative hazard times its log's error, until it underflows.
            leverage=lambda value: np.where(value < log(LOG_PAST_FLOATS), np.maximum(np.exp(value), 1), 0.0),
            probability_slope=lambda value: np.exp(value - np.exp(value)),
        )
        cumhazes[inside] = np.exp(posterior.quantiles(cumhaz, logits, accuracy)[0])
    return cumhazes


def hazards(
    age: float, life: Distribution | None, posterior: Posterior | None, logits: Array, accuracy: Accuracy
) -> Array:
    """Return the hazard just before this age under `life`, followed by that hazard's posterior quantiles.

    The first is NaN without a `life`, the rest are NaN without a `posterior`, and all are NaN at the age 0.
    """
    start, cumhazes = age * (1 - INSTANT), np.full(1 + len(logits), np.nan)
    if life and age:
        log_time = life.axis.log_time_between(start, np.array([age]))
        cumhazes[0] = np.exp(life.log_cumhaz(np.array([start]), log_time)[0])
    if posterior and age:
        cumhazes[1:] = cumulative_hazards(posterior, np.array([age]), logits, accuracy, start)[0]
    return cumhazes / (age - start)


def contrasts(posterior: Posterior, pairs: Sequence[tuple[str, str | None]], logits: Array) -> tuple[Array, Array]:
    """Return the probability that each difference of two parameters is positive, and its quantiles (pair, logit).

    A pair holds the two names, and None stands for the value 0. The posterior must be a sampled one.
    """
    [(distribution, weights)] = posterior.flat_components(Refinement(COMPARISON_STEP))
    values, chances, quantiles = distribution.parameters(), [], []
    for name, other in pairs:
        gaps = values[name] - (values[other] if other else 0.0)
        chances.append(share_above_zero(gaps, weights))
        quantiles.append(np.quantile(gaps, expit(logits), weights=weights, method="inverted_cdf"))
    return np.array(chances), np.reshape(quantiles, (len(pairs), len(logits)))
