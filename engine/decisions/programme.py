"""Which units to replace in which period, under a budget for each.

Several schedules are made by ranking gains. The best of them, oldest first and running to failure are then each
followed exactly, and the one with the least cost is taken. That cost includes the wear that is left at the plan's end.
Where money is short and the fleet is small, jobs are then added, dropped and moved for as long as that lowers the cost.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.decisions.excess_costs import ExcessCosts
from engine.decisions.exchanges import improved
from engine.decisions.schedules import Budgets, Pass, Schedule, by_gains, oldest_first
from engine.interruption import in_blocks
from engine.processes.fleet import Fleet
from engine.processes.schedules import Positions

# A pass takes as long as its periods times its rows and this many more. These bounds keep all of them within a second.
ROWS_OF_OVERHEAD, MOST_WORK, PASSES = 2500, 1.5e6, (2, 8)
DAMPING = 0.7  # the share of the way by which a surcharge moves to the last pass's cut-off
FOLLOWED, FEW_ROWS = 6, 100  # for a fleet of so few rows, so many of the best schedules are followed exactly
# Exchanges may take so many multiplications, and weigh so many jobs' periods; either takes about a second.
MOST_EXCHANGE_WORK, MOST_EXCHANGE_PERIODS = 1.5e9, 2e5
TIE = 1e-4  # passes whose excess costs differ by less than this share of the first one's count as equal
WORTHWHILE = 1e-4  # an exchange must save this share of the mean cost of a position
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
        whole = limits = Budgets(budgets, budgets * (1 + ROUNDING))
        by_age = oldest_first(self.costs, fleet.counts, fleet.ages, fleet.usage_rates, limits)
        rivals = [Schedule.empty(fleet.counts, len(budgets)), by_age]
        passes = self._passes(limits)
        *ranked, self.run_to_failure, self.oldest_first = self._followed([*self._best(passes), *rivals])
        for _ in range(MOST_TRIES):
            if not (excess := np.maximum(ranked[0].spent - budgets * (1 + 2 * ROUNDING), 0)).any():
                break
            limits = limits._replace(total=np.maximum(limits.total - 2 * excess, 0))
            ranked = self._followed(self._best(self._passes(limits)))
        self.plan = self.run_to_failure
        for outcome in (each for each in ranked if (each.spent <= budgets * (1 + 2 * ROUNDING)).all()):
            self.plan = outcome if outcome.total < self.plan.total else self.plan
        self.plan = min(self.plan, self.oldest_first, key=lambda outcome: outcome.total)
        if (passes[0].cut_offs.any() or planned.max() > budgets.min()) and np.isfinite(self.plan.total):
            self.plan = self._exchanged(self.plan, whole)

    def _passes(self, budgets: Budgets) -> list[Pass]:
        """Return schedules by gain, each with surcharges on the periods that were short of money in those before."""
        rows, periods = len(self._counts), len(budgets.total)
        surcharges, found = np.zeros(periods), list[Pass]()
        for _ in range(int(np.clip(MOST_WORK / periods / (rows + ROWS_OF_OVERHEAD), *PASSES))):
            found.append(by_gains(self.costs, self._counts, budgets, surcharges))
            if not found[0].cut_offs.any():
                break
            surcharges = surcharges + DAMPING * (found[-1].cut_offs - surcharges)
        return found

    def _best(self, found: list[Pass]) -> list[Schedule]:
        """Return the schedules that promise most, the best first."""
        # Of schedules that promise about the same, the earlier is the plainer.
        step = TIE * max(abs(found[0].excess), np.finfo(float).tiny)
        firsts = np.sort(np.unique([each.excess for each in found], return_index=True)[1])
        best = sorted((found[at] for at in firsts), key=lambda each: np.round((each.excess - found[0].excess) / step))
        return [each.schedule for each in best[: FOLLOWED if len(self._counts) <= FEW_ROWS else 1]]

    def _exchanged(self, start: Outcome, budgets: Budgets) -> Outcome:
        """Return the outcome after exchanges of jobs, if the fleet is small enough for any."""

        def follow(rows: Array, turns: Array) -> tuple[Array, Array]:
            blocks = [self._figures(rows[each], turns[each]) for each in in_blocks(len(rows), self._positions.block)]
            spent, _, costs, wear = map(np.concatenate, zip(*blocks, strict=True))
            return costs.sum(axis=1) + wear, spent

        allowance = min(MOST_EXCHANGE_WORK / self._positions.work, MOST_EXCHANGE_PERIODS / len(budgets.total))
        least_saving = WORTHWHILE * start.costs.sum() / self._counts.sum()
        schedule = improved(start.schedule, follow, self.costs.planned, budgets, least_saving, allowance)
        return start if schedule is start.schedule else self._followed([schedule])[0]

    def _followed(self, schedules: list[Schedule]) -> list[Outcome]:
        """Return the outcome of each schedule. A cohort that is in several is followed once."""
        rows, counts, turns = together = Schedule(*map(np.concatenate, zip(*schedules, strict=True)))
        firsts, kinds = together.alike()
        owners, size = np.arange(len(schedules)).repeat([len(each.rows) for each in schedules]), len(firsts)
        numbers = np.bincount(owners * size + kinds, counts, len(schedules) * size).reshape(-1, size)
        totals = [*np.zeros((3, len(schedules), turns.shape[1])), np.zeros(len(schedules))]
        for block in in_blocks(size, self._positions.block):
            for total, figure in zip(totals, self._figures(rows[firsts[block]], turns[firsts[block]]), strict=True):
                total += numbers[:, block] @ figure
        return list(map(Outcome, schedules, *totals[:3], totals[3].tolist()))

    def _figures(self, rows: Array, turns: Array) -> tuple[Array, Array, Array, Array]:
        """Return the figures of an `Outcome` for one position of each of these rows, under its turns."""
        grid, costs, course = self._positions.grid, self.costs, self._positions.follow(rows, turns)
        discounts = np.exp(-grid.calendar.discount_rate * grid.lattice[:: grid.cells])
        failures, discounted = (
            each.reshape(len(rows), -1, grid.cells).sum(axis=-1)
            for each in (course.failures, course.failures * grid.calendar.mean_discounts(grid.lattice))
        )
        spent = costs.planned[rows, None] * course.done
        wear = course.present * costs.present_wear[rows] + np.vecdot(course.spares, costs.wear_by_age[rows])
        return spent, failures, spent * discounts[:-1] + costs.failure[rows, None] * discounted, wear * discounts[-1]
