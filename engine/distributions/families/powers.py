"""Cumulative hazards at the age x that families share: x^power, and ln(1 + odds) with odds = x^power/offset."""

import numpy as np

from engine.arrays import Array, Real, log_expm1_exp, log_failed, log_softplus
from engine.distributions.axis import Age


def power_increment(age: Age, log_time: Array, log_power: Array) -> tuple[Array, Array]:
    """Return ln(end^power − age^power) over a log time from `age`, and its derivative in the log time."""
    power = np.exp(log_power)
    if age is None:
        return power * log_time, power
    log_age = np.log(age)
    log_end = np.logaddexp(log_age, log_time)
    log_share = log_failed(log_power + log_softplus(log_time - log_age))  # ln(1 − (age/end)^power)
    return power * log_end + log_share, np.exp(log_power + log_time - log_end - log_share)


def invert_power(age: Age, log_increment: Real, log_power: Array) -> Array:
    """Return the log time from `age` over which x^power grows by e^`log_increment`."""
    power = np.exp(log_power)
    if age is None:
        return log_increment / power
    log_start = power * np.log(age)
    log_end = np.logaddexp(log_start, log_increment) / power
    return log_end + log_failed(log_softplus(log_increment - log_start) - log_power)


def power_of_age(log_time: Array, power: Array) -> Array:
    """Return ln x^power, which is 0 for the power 0 even at the age 0."""
    return power * log_time if power.all() else np.where(power == 0, 0.0, power * log_time)


def _log_start(age: Age, log_power: Array, log_offset: Real) -> Real:
    """Return ln(offset + age^power). From `age`, ln(1 + odds) grows by ln(1 + growth of x^power/that sum)."""
    return log_offset if age is None else np.logaddexp(log_offset, np.exp(log_power) * np.log(age))


def odds_increment(age: Age, log_time: Array, log_power: Array, log_offset: Real) -> tuple[Array, Array]:
    """Return the log of the growth of ln(1 + odds) over a log time from `age`, and its derivative in the log time."""
    log_growth, slope = power_increment(age, log_time, log_power)
    log_odds = log_growth - _log_start(age, log_power, log_offset)
    log_increment = log_softplus(log_odds)
    return log_increment, slope * np.exp(-np.logaddexp(0, -log_odds) - log_increment)


def invert_odds(age: Age, log_increment: Real, log_power: Array, log_offset: Real) -> Array:
    """Return the log time from `age` over which ln(1 + odds) grows by e^`log_increment`."""
    return invert_power(age, log_expm1_exp(log_increment) + _log_start(age, log_power, log_offset), log_power)


def log_odds_hazard(log_time: Array, log_power: Array, log_offset: Real) -> Array:
    """Return the log of the derivative of ln(1 + odds) in the age, at a log time from age 0."""
    power = np.exp(log_power)
    result = log_power - log_time - np.logaddexp(0, log_offset - power * log_time)
    if (log_time > -np.inf).all():
        return result
    return np.where(log_time > -np.inf, result, log_power + power_of_age(log_time, power - 1) - log_offset)
