"""Posterior quantiles of what describes a life. Probabilities are given as log odds; results are (figure, quantile)."""

from math import inf, log

import numpy as np

from engine.arrays import LOG_PAST_FLOATS, Array
from engine.interface.posterior import Posterior, Quantity
from engine.numerics.accuracy import Accuracy


def lives(posterior: Posterior, fractions: Array, logits: Array, accuracy: Accuracy) -> Array:
    """The age by which each fraction has failed."""
    log_exposure = np.log(-np.log1p(-fractions)).repeat(len(logits))[:, None]
    life = Quantity(
        lambda lives: lives.stride(None, log_exposure),
        rising=False,
        passes_through=lambda stride: (stride, log_exposure),
    )
    strides = posterior.quantiles(life, np.tile(logits, len(fractions)), accuracy)
    return posterior.axis.duration(0.0, strides).reshape(-1, len(logits))


def mean_life(posterior: Posterior, logits: Array, accuracy: Accuracy) -> Array:
    means: Array = np.exp(
        posterior.quantiles(Quantity(lambda lives: lives.log_mean_life(), False, None), logits, accuracy)
    )
    return means


def cumulative_hazards(posterior: Posterior, times: Array, logits: Array, accuracy: Accuracy) -> Array:
    strides = posterior.axis.stride_between(0.0, times)
    inside = np.isfinite(strides) & (times > np.min(posterior.earliest))
    hazards = np.where(strides == inf, inf, 0.0)[:, None].repeat(len(logits), axis=1)
    if inside.any():
        stride = strides[inside].repeat(len(logits))[:, None]
        hazard = Quantity(
            lambda lives: lives.log_exposure(None, stride),
            rising=True,
            passes_through=lambda log_exposure: (stride, log_exposure),
            # The error of a tiny reliability is that of the log hazard times the hazard, until it underflows.
            leverage=lambda value: np.where(value < log(LOG_PAST_FLOATS), np.maximum(np.exp(value), 1), 0.0),
        )
        logs = posterior.quantiles(hazard, np.tile(logits, inside.sum()), accuracy)
        hazards[inside] = np.exp(logs).reshape(-1, len(logits))
    return hazards
