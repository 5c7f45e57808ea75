"""Schedules of planned replacements, each made in one pass through the periods."""

from typing import NamedTuple

import numpy as np

from engine.arrays import BLOCK, Array
from engine.data.columns import group_equal_rows
from engine.decisions.excess_costs import LEAST_GAIN, Excess, ExcessCosts
from engine.decisions.funding import by_gain, in_turn
from engine.interruption import checkpoint, in_blocks


class Schedule(NamedTuple):
    """Cohorts of like positions: the fleet's row of each, their number, and their `turns` (cohort, period)."""

    rows: Array
    counts: Array
    turns: Array

    @classmethod
    def empty(cls, counts: Array, periods: int) -> "Schedule":
        return cls(np.arange(len(counts)), counts, np.zeros((len(counts), periods), dtype=bool))

    def alike(self) -> tuple[Array, Array]:
        """Return the first cohort of each kind, and each cohort's kind. Those of a kind have the same row and turns."""
        kinds = group_equal_rows(np.column_stack([self.rows, np.packbits(self.turns, axis=1)]))
        return np.unique(kinds, return_index=True)[1], kinds

    def with_turns(self, period: int, cohorts: Array, taken: Array) -> tuple["Schedule", Array, Array]:
        """Return the schedule with a turn for so many of these cohorts, which have it, and which were split.

        What is left of a cohort that is split becomes a new one, at the end.
        """
        cohorts, taken = cohorts[taken > 0], taken[taken > 0]
        split = cohorts[taken < self.counts[cohorts]]
        rows, counts, turns = (np.concatenate([each, each[split]]) for each in self)
        counts[cohorts] = taken
        counts[len(self.rows) :] -= counts[split]
        turns[cohorts, period] = True
        return Schedule(rows, counts, turns), cohorts, split


class Pass(NamedTuple):
    schedule: Schedule
    excess: float
    """The schedule's excess cost, as if no turn after a position's first were skipped."""
    cut_offs: Array
    """For each period, the gain for its cost of the best job that the budget left out."""


class Budgets(NamedTuple):
    """For each period: the most that one job may cost, and the most that all may be expected to."""

    each: Array
    total: Array


def oldest_first(costs: ExcessCosts, counts: Array, ages: Array, usage_rates: Array, budgets: Budgets) -> Schedule:
    """Return the schedule that replaces each present unit once, the oldest first, as soon as there is money."""
    schedule = Schedule.empty(counts, costs.calendar.periods)
    for period, (dearest, budget) in enumerate(zip(*budgets, strict=True)):
        checkpoint()
        waiting = np.flatnonzero(~schedule.turns.any(axis=1) & (costs.planned[schedule.rows] <= dearest))
        ages_then = ages + period * costs.calendar.period * usage_rates
        waiting = waiting[np.argsort(-ages_then[schedule.rows[waiting]], kind="stable")]
        prices = (costs.planned * costs.present.in_place[:, period])[schedule.rows[waiting]]
        schedule = schedule.with_turns(period, waiting, in_turn(prices, schedule.counts[waiting], budget))[0]
    return schedule


def by_gains(costs: ExcessCosts, counts: Array, budgets: Budgets, surcharges: Array) -> Pass:
    """Return the schedule that funds, in each period, the jobs that gain most over the best later date.

    Work in a later period counts as dearer by its `surcharges`, which brings some forward from a period that is short
    of money.
    """
    periods, calendar = costs.calendar.periods, costs.calendar
    discounts = np.exp(-calendar.discount_rate * calendar.period * np.arange(periods))
    schedule, cut_offs, total = Schedule.empty(counts, periods), np.zeros(periods), 0.0
    # For the unit that each cohort has since its last turn, as (period, cohort): its excess if it is replaced then, the
    # gain over waiting, and the expected price. What is left of a cohort that is split keeps its column.
    tables, at_end = np.zeros((3, periods, len(counts))), np.zeros(len(counts))
    columns = np.arange(len(counts))

    # For each period, what the later budgets add to the excess of a row's position if it then has a new unit.
    burdens = np.zeros((periods + 1, len(counts)))

    def options(unit: Excess, rows: Array | slice, start: int) -> tuple[Array, Array, Array]:
        """Return the excess, the expected price and the whole cost of replacing in each period, or after the plan."""
        left, planned = periods - start, costs.planned[rows]
        excess = discounts[start] * np.vstack([unit.if_replaced[rows, :left].T, unit.if_kept[rows, left]])
        in_place = np.ascontiguousarray(unit.in_place[rows, :left].T)
        prices, whole = planned * in_place, excess + burdens[start, rows]
        # A successor comes at the turn, or after an earlier failure.
        whole[1:] += (in_place * np.diff(burdens[start:, rows], axis=0)).cumsum(axis=0)
        return excess, prices, whole

    def charged(whole: Array, prices: Array, rows: Array | slice, start: int) -> Array:
        """Return those costs with the surcharges; ∞ where the job is dearer than the period's budget."""
        dearer = whole[:-1] + surcharges[start:, None] * prices
        return np.vstack([np.where(costs.planned[rows] <= budgets.each[start:, None], dearer, np.inf), whole[-1]])

    def enter(unit: Excess, rows: Array, start: int, places: Array) -> None:
        excess, prices, whole = options(unit, rows, start)
        later, at_end[places] = charged(whole, prices, rows, start), excess[-1]
        least = np.minimum.accumulate(later[:0:-1])[::-1]
        tables[:, start:, places] = excess[:-1], np.where(later[:-1] < np.inf, least - whole[:-1], 0.0), prices

    if surcharges.any() or costs.planned.max() > budgets.each.min():
        for block in in_blocks(len(counts), BLOCK // periods):
            for start in reversed(range(periods)):
                _, prices, whole = options(costs.new, block, start)
                burdens[start, block] = np.nan_to_num(charged(whole, prices, block, start)[1:].min(axis=0), posinf=0.0)

    enter(costs.present, schedule.rows, 0, columns)
    used = len(counts)
    for period, budget in enumerate(budgets.total):
        checkpoint()
        excess, gains, prices = tables[:, period, columns]
        due = np.flatnonzero(gains > LEAST_GAIN * costs.planned[schedule.rows])
        taken, cut_offs[period] = by_gain(gains[due], prices[due], schedule.counts[due], budget)
        total += excess[due] @ taken
        schedule, turned, split = schedule.with_turns(period, due, taken)
        if used + len(split) > len(at_end):
            room = max(len(split), periods)
            tables, at_end = np.pad(tables, ((0, 0), (0, 0), (0, room))), np.pad(at_end, (0, room))
        columns = np.append(columns, columns[split])
        columns[split], used = used + np.arange(len(split)), used + len(split)
        enter(costs.new, schedule.rows[turned], period, columns[turned])
    return Pass(schedule, float(total + at_end[columns] @ schedule.counts), cut_offs)


def gains_of(costs: ExcessCosts, schedule: Schedule, cohorts: Array, periods: Array) -> Array:
    """Return the gain of these turns over waiting one period, for a unit that is then in place."""
    numbers = np.arange(costs.calendar.periods, dtype=np.int16)
    last_turns = np.maximum.accumulate(np.where(schedule.turns, numbers, -1), axis=1)
    since, rows = np.where(periods > 0, last_turns[cohorts, periods - 1], -1), schedule.rows[cohorts]
    kept = periods - np.maximum(since, 0)
    present, new = (
        (unit.if_replaced[rows, kept + 1] - unit.if_replaced[rows, kept]) / unit.in_place[rows, kept]
        for unit in (costs.present, costs.new)
    )
    return np.where(since < 0, present, new) * np.exp(costs.calendar.discount_rate * costs.calendar.period * kept)
