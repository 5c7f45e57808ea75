"""The best age of replacement for each of many groups, as `replacement` and `overhaul` find it for one."""

from typing import NamedTuple

import numpy as np

from engine.arrays import BLOCK, LOG_HUGE, Array
from engine.data.summary import DataKind
from engine.decisions.overhaul import CLEAR, LIKELY
from engine.decisions.replacement import LEAST_SAMPLED_SAVING
from engine.distributions.parametric import Parametric
from engine.inference.hierarchical.lives import GroupLives
from engine.interruption import in_blocks
from engine.numerics.quantiles import row_quantiles
from engine.numerics.sequences import systematic_resample
from engine.processes.cost_rate import Costs

AGES = np.linspace(0, 1, 80)  # at which a group's cost rate is found, as shares of its span of log ages
POINT_TERMS, FEWEST_POINTS = 2e4, 48  # groups times the points that stand for each one's posterior
ORDERED_AT = np.log(0.2)  # lives are ordered by the age at which they reach this log cumulative hazard
EARLY = np.log(0.05)  # the span starts no later than where the first point has this log cumulative hazard
EARLY_REPAIRS = -4.0  # or for repairs, where the log of their cost over that of a renewal is this
LATE, LATE_SHARE = np.log(6.0), 0.9  # the span ends where this share of the points have this log cumulative hazard
LATE_REPAIRS = 30.0  # or for repairs, where their cost is so many times that of a renewal


class GroupPolicies(NamedTuple):
    """Each group's best `age`, which is NaN for none, its cost rates and the probability of wear-out."""

    age: Array
    cost_rate: Array
    run_to_failure_cost_rate: Array
    probability_wear_out: Array


def group_policies(posterior: GroupLives, costs: Costs, kind: DataKind, oldest: Array) -> GroupPolicies:
    """Return the policies of groups whose `oldest` ages are these."""
    wear_out = np.vecdot(posterior.weights, posterior.lives.wearing_out(0.0)).clip(0, 1)
    log_ages, rates, lasting = np.empty((3, len(oldest)))
    length = min(max(int(POINT_TERMS / len(oldest)), FEWEST_POINTS), posterior.weights.shape[1])
    for block in in_blocks(len(oldest), BLOCK // (length * len(AGES))):
        lives = _equally_likely(posterior.take(block), length)
        curves = _overhaul_rates(lives, costs, oldest[block]) if kind == "repairs" else _replacement_rates(lives, costs)
        (log_ages[block], rates[block]), lasting[block] = _least(*curves[:2]), curves[2]
    if kind == "repairs":
        # Any chance of wear-out makes repairing for ever infinitely costly, so it must be likely, or else clear.
        pays = np.isfinite(log_ages) & (wear_out > np.where(log_ages <= np.log(oldest), LIKELY, CLEAR))
        lasting[pays] = np.inf
    else:
        pays = np.isfinite(log_ages) & (rates < lasting * (1 - LEAST_SAMPLED_SAVING))
    return GroupPolicies(np.where(pays, np.exp(log_ages), np.nan), np.where(pays, rates, lasting), lasting, wear_out)


def _equally_likely(posterior: GroupLives, length: int) -> Parametric:
    """Return so many of each group's lives, by systematic resampling in the order of their early failures."""
    order = posterior.lives.log_time_to(None, ORDERED_AT).argsort(axis=-1)
    places = np.array([systematic_resample(each, length) for each in np.take_along_axis(posterior.weights, order, -1)])
    return posterior.lives.map_arrays(lambda each: np.take_along_axis(each, np.take_along_axis(order, places, -1), -1))


def _span(low: Array, lives: Parametric, log_cumhaz: float) -> Array:
    """Return log ages (group, age) from `low` to where most lives have passed this log cumulative hazard."""
    ends = lives.log_time_to(None, log_cumhaz)
    high = row_quantiles(ends, np.full(ends.shape, 1 / ends.shape[1]), np.array([LATE_SHARE]))[0]
    low = np.clip(np.minimum(low, high - 1), -LOG_HUGE, LOG_HUGE)
    return low[:, None] + (np.minimum(high, LOG_HUGE) - low)[:, None] * AGES


def _replacement_rates(lives: Parametric, costs: Costs) -> tuple[Array, Array, Array]:
    """Return log ages and the mean cost rates of replacing at them (group, age), and those of running to failure."""
    lasting = costs.failure * np.exp(-lives.log_mean_life()).mean(axis=-1)
    # The rate is at least planned/age, so no age below planned/lasting beats running to failure.
    early = lives.log_time_to(None, EARLY).min(axis=-1)
    log_ages = _span(np.fmin(np.log(costs.planned / lasting), early), lives, LATE)
    survival, ages = np.exp(lives[..., None].log_survival(log_ages[:, None])), np.exp(log_ages)[:, None]
    before = np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1)
    lengths = ((before + survival) / 2 * np.diff(ages, prepend=0)).cumsum(axis=-1)
    return log_ages, ((costs.failure + (costs.planned - costs.failure) * survival) / lengths).mean(axis=1), lasting


def _overhaul_rates(lives: Parametric, costs: Costs, oldest: Array) -> tuple[Array, Array, Array]:
    """Return log ages and the mean cost rates of renewing at them, and those of the repairs at the oldest ages."""
    log_ratio = np.log(costs.planned / costs.failure)
    log_ages = _span(
        lives.log_time_to(None, log_ratio + EARLY_REPAIRS).min(axis=-1), lives, log_ratio + np.log(LATE_REPAIRS)
    )
    repairs = np.exp(lives[..., None].log_cumhaz(None, log_ages[:, None])).mean(axis=1)
    present = np.exp(lives.log_hazard(np.log(np.where(oldest > 0, oldest, 1.0))[:, None])).mean(axis=-1)
    return log_ages, (costs.planned + costs.failure * repairs) / np.exp(log_ages), costs.failure * present


def _least(log_ages: Array, rates: Array) -> tuple[Array, Array]:
    """Return where each row's rate is least, by a parabola, and that rate. The age is ∞ if it is the last."""
    best = np.fmin(rates, np.inf).argmin(axis=-1)
    at, rows = best.clip(1, len(AGES) - 2), np.arange(len(best))
    before, middle, after = (rates[rows, at + step] for step in (-1, 0, 1))
    shifts = np.nan_to_num((before - after) / (before - 2 * middle + after) / 2).clip(-1, 1)
    found = log_ages[rows, at] + shifts * (log_ages[:, 1] - log_ages[:, 0])
    return np.where(best < len(AGES) - 1, found, np.inf), np.fmin(middle - (before - after) * shifts / 4, middle)
