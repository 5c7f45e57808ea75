"""Minimal repair under a schedule of renewals. No turn is skipped, and only the mean numbers of repairs matter."""

import numpy as np

from engine.arrays import BLOCK, TINY, Array
from engine.inference.posterior import HeterogeneousPosterior, Posterior
from engine.numerics.accuracy import Accuracy
from engine.processes.fleet import Fleet, Period
from engine.processes.minimal_repair import MinimalRepair
from engine.processes.schedules import WORK_OF_A_TIME, Calendar, Course, Curves, Grid, Positions

PAYBACK = 3.0  # a new machine must pay for itself within this multiple of the oldest age seen
YOUNGEST = 0.01  # of that oldest age; below there, the repairs so far are taken as a power of the age
NODES, MOST_TERMS = (24, 128), 2e5  # the fewest and the most ages at which the mean is found; and those times the kinds
TOLERANCE = 1e-4  # of those means, which are interpolated to no more


class RepairedPositions(Positions):
    """Positions whose machines are repaired. The posterior's rows are the present machines, then their successors."""

    def __init__(self, posterior: Posterior, fleet: Fleet, calendar: Calendar, accuracy: Accuracy) -> None:
        self._fleet, self.grid, rows = fleet, Grid(calendar, 1), len(fleet.ages)
        self.block, span = BLOCK // len(self.grid.planned), self.grid.lattice[-1]
        self.work = WORK_OF_A_TIME * len(self.grid.lattice)
        reached = (fleet.ages + span * fleet.usage_rates).max()
        oldest = posterior.summary.oldest[0] or reached or 1.0
        self._ends = np.maximum(np.nan_to_num(PAYBACK * oldest / fleet.usage_rates, posinf=0.0), 2 * span)
        patterns = posterior.patterns if isinstance(posterior, HeterogeneousPosterior) else np.zeros(2 * rows)
        _, firsts, kinds = np.unique(patterns, return_index=True, return_inverse=True)
        last = max((fleet.ages + self._ends * fleet.usage_rates).max(), oldest)
        nodes = np.geomspace(YOUNGEST * oldest, last, int(np.clip(MOST_TERMS / len(firsts), *NODES)))
        # The ages that the plan reaches decide whether a far tail is left out.
        ages, counts = np.tile(nodes, len(firsts)), np.tile(1.0 * (nodes <= max(reached, nodes[0])), len(firsts))
        own, period = Accuracy(TOLERANCE), Period(0 * ages, 0 * ages, ages, counts, firsts.repeat(len(nodes)))
        means = MinimalRepair().expected_by_row(posterior, period, own).reshape(len(firsts), -1)
        accuracy.tail_left_out |= own.tail_left_out
        self._kinds, self._log_nodes, self._logs = kinds.reshape(2, -1), np.log(nodes), np.log(np.maximum(means, TINY))

    def _repairs_by(self, kinds: Array, ages: Array) -> Array:
        """Return the mean repairs (row, age) from new, interpolated in their logs; ∞ where they have no mean."""
        places = (np.log(ages) - self._log_nodes[0]) / (self._log_nodes[1] - self._log_nodes[0])
        left = np.clip(places, 0, len(self._log_nodes) - 2).astype(int)
        low, high = (self._logs[kinds[:, None], left + step] for step in (0, 1))
        return np.where(ages > 0, np.fmin(np.exp(low + (places - left) * (high - low)), np.inf), 0.0)

    def _repairs(self, rows: Array, times: Array) -> tuple[Array, Array]:
        """Return the repairs by these times from now, of the present machines and of new ones."""
        ages, durations = self._fleet.ages[rows, None], times * self._fleet.usage_rates[rows, None]
        present = self._repairs_by(self._kinds[0, rows], ages + durations)
        return present - present[:, :1], self._repairs_by(self._kinds[1, rows], durations)

    def curves(self, rows: Array) -> tuple[Curves, Curves]:
        times = self.grid.out_to(self._ends[rows], self._ends[rows])
        present, new = (
            Curves.of(self.grid.calendar, times, each[None], np.ones((1, *times.shape)), np.zeros(1))
            for each in self._repairs(rows, times)
        )
        return present, new

    def follow(self, rows: Array, turns: Array) -> Course:
        present, new = map(np.diff, self._repairs(rows, self.grid.lattice))
        periods = np.arange(turns.shape[1])
        last_turns = np.maximum.accumulate(np.where(turns, periods, -1), axis=1)
        failures = np.where(last_turns < 0, present, np.take_along_axis(new, periods - np.maximum(last_turns, 0), 1))
        by_age = np.arange(len(periods) + 1) == len(periods) - last_turns[:, -1:]
        return Course(failures, 1.0 * turns, 1.0 * (last_turns[:, -1] < 0), 1.0 * by_age)
