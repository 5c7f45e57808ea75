"""Improve a schedule by adding, dropping and moving jobs, with each position's cost and spending known exactly."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.decisions.schedules import Budgets, Schedule
from engine.interruption import checkpoint

FURTHEST = 3  # periods by which a job is moved in one step
MOST_CHANGES = 128  # combinations of changes that are kept at once, both of those within the budgets and of those not
MOST_COHORTS = 300  # a round over so many takes about a quarter of a second
MOST_ROUNDS = 8  # small fleets settle in three or four

Follow = Callable[[Array, Array], tuple[Array, Array]]
"""A function from positions' rows and turns to their whole costs, and their spending in each period."""


def improved(
    schedule: Schedule, follow: Follow, prices: Array, budgets: Budgets, least_saving: float, allowance: float
) -> Schedule:
    """Return the schedule after rounds of changes that each save this much. At most `allowance` positions are followed.

    The schedule must be within the budgets, and stays so. `prices` are those of each row's job.
    """
    for _ in range(MOST_ROUNDS):
        rows, counts, turns = _one_of_each_apart(schedule)
        if len(rows) > MOST_COHORTS:
            break
        options = [_near(own, price <= budgets.each) for own, price in zip(turns, prices[rows], strict=True)]
        sizes = np.array([len(each) for each in options])
        if (allowance := allowance - sizes.sum()) < 0:
            break
        owners, firsts, all_turns = np.arange(len(rows)).repeat(sizes), sizes.cumsum() - sizes, np.vstack(options)
        figures = counts[owners, None] * np.column_stack(follow(rows[owners], all_turns))
        # A change must save something for itself, so that no job moves for a trifle.
        changes = figures - figures[firsts[owners]]
        changes[np.setdiff1d(np.arange(len(owners)), firsts), 0] += least_saving
        room = np.maximum(budgets.total - figures[firsts, 1:].sum(axis=0), 0)
        if not (chosen := _best_together(np.split(changes, firsts[1:]), room)).any():
            break
        schedule = _merged(Schedule(rows, counts, all_turns[firsts + chosen]))
    return schedule


def _one_of_each_apart(schedule: Schedule) -> Schedule:
    """Return the same schedule, with one position of each cohort as a cohort of its own."""
    several = schedule.counts > 1
    rows, counts, turns = (np.concatenate([each, each[several]]) for each in schedule)
    return Schedule(rows, np.append(np.ones(len(several)), counts[len(several) :] - 1), turns)


def _merged(schedule: Schedule) -> Schedule:
    firsts, kinds = schedule.alike()
    return Schedule(schedule.rows[firsts], np.bincount(kinds, schedule.counts), schedule.turns[firsts])


def _near(turns: Array, allowed: Array) -> Array:
    """Return these turns, and then those with one job added, dropped or moved, or with all from one job on moved."""
    periods, jobs = np.arange(len(turns)), np.flatnonzero(turns)
    near = [*(turns ^ np.eye(len(turns), dtype=bool))]
    for number in range(len(jobs)):
        for step in range(-FURTHEST, FURTHEST + 1):
            for moved in (jobs == jobs[number], jobs >= jobs[number]):
                near.append((periods[:, None] == jobs + step * moved).any(axis=1))
    others = np.unique(near, axis=0)
    return np.vstack([turns, others[(others <= allowed).all(axis=1) & (others != turns).any(axis=1)]])


def _best_together(changes: list[Array], room: Array) -> Array:
    """Return the option of each position, such that together they save about the most and spend within the `room`.

    A position's options are rows of the change in cost and then in each period's spending; its first is no change.
    Combinations that overspend are kept too, since a later position may give up a job for them.
    """
    totals, chosen = np.zeros((1, 1 + len(room))), np.zeros((1, 0), dtype=int)
    for options in changes:
        checkpoint()
        totals = (totals[:, None] + options).reshape(-1, 1 + len(room))
        over, order = np.maximum(totals[:, 1:] - room, 0).sum(axis=1), totals[:, 0].argsort(kind="stable")
        within, beyond = order[over[order] == 0], order[over[order] > 0]
        # Of those that overspend, the ones that would save most for the money that they lack go first.
        beyond = beyond[((totals[beyond, 0] - totals[within[0], 0]) / over[beyond]).argsort(kind="stable")]
        kept = np.append(within[:MOST_CHANGES], beyond[:MOST_CHANGES])
        totals, chosen = totals[kept], np.column_stack([chosen[kept // len(options)], kept % len(options)])
    return np.asarray(chosen[0])
