"""Which units to replace in which period, under a budget for each.

Several schedules are made by ranking gains. The best of them, oldest first and running to failure are then each
followed exactly, and the one with the least cost is taken. That cost includes the wear that is left at the plan's end.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.columns import group_equal_rows
from engine.decisions.excess_costs import ExcessCosts
from engine.decisions.schedules import Budgets, Pass, Schedule, by_gains, oldest_first
from engine.interruption import in_blocks
from engine.processes.fleet import Fleet
from engine.processes.schedules import Positions

# A pass takes as long as its periods times its rows and this many more. These bounds keep all of them within a second.
ROWS_OF_OVERHEAD, MOST_WORK, PASSES = 2500, 1.5e6, (2, 64)
STEADY_PASSES = 8  # the first so many differ only in their surcharges; later ones also vary the gains at random
VARIATION = 0.7  # the standard deviation of the log factor on a gain; it finds jobs that fit the budgets better
DAMPING = 0.7  # the share of the way by which a surcharge moves to the last pass's cut-off
FOLLOWED, FEW_ROWS = 6, 100  # for a fleet of so few rows, so many of the best schedules are followed exactly
WORTHWHILE = 1e-4  # a schedule replaces a plainer one only if it saves this share of the cost
ROUNDING = 1e-13  # a budget is stretched by this share, so that ten jobs of 0.1 fit into 1
MOST_TRIES = 4  # at a smaller budget, where turns are skipped less often than a pass assumes


class Outcome(NamedTuple):
    """A schedule with its posterior means for each period. Only `costs` and `wear` are discounted."""

    schedule: Schedule
    spent: Array
    failures: Array
    costs: Array
    wear: float
    """The excess cost that the fleet will still bring, given the ages of its units at the plan's end."""

    @property
    def total(self) -> float:
        return float(self.costs.sum() + self.wear)

    def cost_beside(self, rival: "Outcome") -> float:
        """Return a rival's costs within the plan, plus the cost of the wear that it leaves beyond this one's."""
        return float(self.costs.sum() + (rival.total - self.total))


class Programme:
    """The outcomes of the best schedule found (`plan`), of replacing the `oldest_first`, and of `run_to_failure`."""

    def __init__(self, positions: Positions, fleet: Fleet, planned: Array, failure: Array, budgets: Array) -> None:
        self._positions, self._counts, self.costs = positions, fleet.counts, ExcessCosts(positions, planned, failure)
        limits = Budgets(budgets, budgets * (1 + ROUNDING))
        by_age = oldest_first(self.costs, fleet.counts, fleet.ages, fleet.usage_rates, limits)
        rivals = [Schedule.empty(fleet.counts, len(budgets)), by_age]
        *ranked, self.run_to_failure, self.oldest_first = self._followed([*self._ranked(limits), *rivals])
        for _ in range(MOST_TRIES):
            if not (excess := np.maximum(ranked[0].spent - budgets * (1 + 2 * ROUNDING), 0)).any():
                break
            limits = limits._replace(total=np.maximum(limits.total - 2 * excess, 0))
            ranked = self._followed(self._ranked(limits))
        self.plan = self.run_to_failure
        for outcome in (each for each in ranked if (each.spent <= budgets * (1 + 2 * ROUNDING)).all()):
            self.plan = outcome if outcome.total < self.plan.total else self.plan
        self.plan = min(self.plan, self.oldest_first, key=lambda outcome: outcome.total)

    def _ranked(self, budgets: Budgets) -> list[Schedule]:
        """Return the schedules by gain that promise most, the best first."""
        rows, periods, generator = len(self._counts), len(budgets.total), np.random.default_rng(0)
        surcharges, emphasis, found = np.zeros(periods), np.broadcast_to(1.0, (periods, rows)), list[Pass]()
        for number in range(int(np.clip(MOST_WORK / periods / (rows + ROWS_OF_OVERHEAD), *PASSES))):
            if number >= STEADY_PASSES:
                if rows > FEW_ROWS:
                    break
                emphasis = generator.lognormal(0, VARIATION, (periods, rows))
                surcharges = found[generator.integers(STEADY_PASSES)].cut_offs * generator.uniform(0, 2, periods)
            found.append(by_gains(self.costs, self._counts, budgets, surcharges, emphasis))
            if not found[0].cut_offs.any():
                break
            surcharges = surcharges + DAMPING * (found[-1].cut_offs - surcharges)
        # Of schedules that promise about the same, the earlier is the plainer.
        step = WORTHWHILE * max(abs(found[0].excess), np.finfo(float).tiny)
        firsts = np.sort(np.unique([each.excess for each in found], return_index=True)[1])
        best = sorted((found[at] for at in firsts), key=lambda each: np.round((each.excess - found[0].excess) / step))
        return [each.schedule for each in best[: FOLLOWED if rows <= FEW_ROWS else 1]]

    def _followed(self, schedules: list[Schedule]) -> list[Outcome]:
        """Return the outcome of each schedule. A cohort that is in several is followed once."""
        grid, costs = self._positions.grid, self.costs
        rows, counts, turns = map(np.concatenate, zip(*schedules, strict=True))
        owners = np.arange(len(schedules)).repeat([len(each.rows) for each in schedules])
        kinds = group_equal_rows(np.column_stack([rows, np.packbits(turns, axis=1)]))
        firsts = np.unique(kinds, return_index=True)[1]
        numbers = np.bincount(owners * len(firsts) + kinds, counts, len(schedules) * len(firsts)).reshape(
            -1, len(firsts)
        )
        discounts = np.exp(-grid.calendar.discount_rate * grid.lattice[:: grid.cells])
        (spent, failures, failure_costs), wear = np.zeros((3, len(schedules), turns.shape[1])), np.zeros(len(schedules))

        def by_period(cells: Array) -> Array:
            return np.asarray(cells.reshape(len(cells), -1, grid.cells).sum(axis=-1))

        for block in in_blocks(len(firsts), self._positions.block):
            own, weights = rows[firsts[block]], numbers[:, block]
            course = self._positions.follow(own, turns[firsts[block]])
            spent += weights * costs.planned[own] @ course.done
            failures += by_period(weights @ course.failures)
            in_cells = weights * costs.failure[own] @ course.failures
            failure_costs += by_period(in_cells * grid.calendar.mean_discounts(grid.lattice))
            wear += weights @ (
                course.present * costs.present_wear[own] + np.vecdot(course.spares, costs.wear_by_age[own])
            )
        figures = spent, failures, spent * discounts[:-1] + failure_costs, (wear * discounts[-1]).tolist()
        return list(map(Outcome, schedules, *figures))
