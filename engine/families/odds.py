"""The cumulative hazard ln(1 + x^power/offset), which the Lomax, Burr XII and loglogistic share."""

import numpy as np

from engine.arrays import Array, Real, log_expm1_exp, log_softplus
from engine.families.base import Age, invert_power, power_increment, power_of_age


def _log_start(age: Age, log_power: Array, log_offset: Real) -> Real:
    return log_offset if age is None else np.logaddexp(log_offset, np.exp(log_power) * np.log(age))


def increment(age: Age, stride: Array, log_power: Array, log_offset: Real) -> tuple[Array, Array]:
    log_growth, slope = power_increment(age, stride, log_power)
    log_odds = log_growth - _log_start(age, log_power, log_offset)
    log_increment = log_softplus(log_odds)
    return log_increment, slope * np.exp(-np.logaddexp(0, -log_odds) - log_increment)


def invert(age: Age, log_increment: Real, log_power: Array, log_offset: Real) -> Array:
    return invert_power(age, log_expm1_exp(log_increment) + _log_start(age, log_power, log_offset), log_power)


def log_hazard(stride: Array, log_power: Array, log_offset: Real) -> Array:
    power = np.exp(log_power)
    result: Array = log_power - stride - np.logaddexp(0, log_offset - power * stride)
    if (stride > -np.inf).all():
        return result
    return np.where(stride > -np.inf, result, log_power + power_of_age(stride, power - 1) - log_offset)
