"""Progressive censoring schemes within ranges of units and failures: all of them, a grid, or one's neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, inf, isqrt

import numpy as np

from engine.data.stopping import Stop
from engine.simulation.designs import LifeTest

DESTINATIONS = 16  # evenly spaced stages (a stage is a failure) to which withdrawals may move, besides adjacent ones
LEAPS = (0.0, 0.12, 0.4)  # the shares by which units and failures change, by one at least; leaps cross wide ranges
PATTERNS = 3  # of withdrawals at each point of the grid: first, last and split
FEWEST_CELLS = 4  # pairs of a number of groups and a number of failures in the grid: its four corners


@dataclass(frozen=True)
class PlanSpace:
    """The tests whose units and failures lie in these ranges, with any of these group sizes and time limits."""

    units: range
    failures: range
    group_sizes: Sequence[int]
    time_limits: Sequence[float]
    stop: Stop = "first"
    least_failures: int = 0

    def _plan(self, removals: tuple[int, ...], group_size: int, time_limit: float) -> LifeTest:
        if time_limit == inf:
            return LifeTest(removals, group_size)
        return LifeTest(removals, group_size, time_limit, self.stop, min(self.least_failures, len(removals)))

    def _groups(self, group_size: int) -> range:
        """Return the numbers of groups whose units are in range, and that are enough for the fewest failures."""
        return range(max(-(-self.units[0] // group_size), self.failures.start), self.units[-1] // group_size + 1)

    @property
    def most_failures(self) -> int:
        """The most failures of any test in the ranges, or 0 if they hold no test."""
        most_groups = max(max(self._groups(size)[-1:], default=0) for size in self.group_sizes)
        return most_groups if self.stop == "last" else min(most_groups, self.failures.stop - 1)

    def __contains__(self, plan: LifeTest) -> bool:
        return plan.units in self.units and len(plan.removals) in self.failures

    def __iter__(self) -> Iterator[LifeTest]:
        for group_size, time_limit in product(self.group_sizes, self.time_limits):
            for groups in self._groups(group_size):
                for failures in self.failures[: groups - self.failures[0] + 1]:
                    yield from (
                        self._plan(each, group_size, time_limit) for each in schemes(groups - failures, failures)
                    )

    def spread(self, most: int) -> list[LifeTest]:
        """Return a grid of plans that withdraw all at the first failure, all at the last, or half at each.

        These span the range of precision and of duration, and the best scheme is usually one of them or near one.
        """
        cells = max(most // (PATTERNS * len(self.group_sizes) * len(self.time_limits)), FEWEST_CELLS)
        plans = []
        for group_size, time_limit in product(self.group_sizes, self.time_limits):
            failure_counts = _log_spaced(self.failures, isqrt(cells))
            for groups in _log_spaced(self._groups(group_size), cells // len(failure_counts)):
                for failures in (min(count, groups) for count in failure_counts):
                    surplus = groups - failures
                    for early in (surplus, 0, surplus // 2):
                        removals = _moved((0,) * (failures - 1) + (surplus,), -1, 0, early)
                        plans.append(self._plan(removals, group_size, time_limit))
        distinct = list(dict.fromkeys(plans))
        return [distinct[index] for index in even_indices(len(distinct), most)]

    def neighbours(self, plan: LifeTest) -> list[LifeTest]:
        """Return plans with other numbers of units or failures, or with some withdrawals moved to another stage."""
        removals, stages = plan.removals, len(plan.removals)
        sources = [stage for stage, count in enumerate(removals) if count]
        groups = sum(removals) + stages
        changed = [
            _resized(removals, groups + more * (ceil(leap * groups) or 1), stages + longer * (ceil(leap * stages) or 1))
            for leap in LEAPS
            for more, longer in product((0, 1, -1), repeat=2)
        ]
        changed += [
            (*removals[:stage], removals[stage] + change, *removals[stage + 1 :])
            for change in (1, -1)
            for stage in sorted({0, *sources, stages - 1})
        ]
        changed += [
            _moved(removals, source, destination % stages, amount)
            for source in sources
            for amount in (removals[source], 1, -(-removals[source] // 2))
            for destination in (source - 1, source + 1, *even_indices(stages, DESTINATIONS))
        ]
        plans = [self._plan(removals, plan.group_size, time_limit) for time_limit in self.time_limits]
        plans += [self._plan(each, plan.group_size, plan.time_limit) for each in changed if each and min(each) >= 0]
        return [each for each in dict.fromkeys(plans) if each in self and each != plan]


def schemes(surplus: int, stages: int) -> Iterator[tuple[int, ...]]:
    """Yield every way to withdraw `surplus` groups over the stages, of which there is one at each failure."""
    removals = [surplus] + [0] * (stages - 1)
    yield tuple(removals)
    while removals[-1] < surplus:
        first = next(stage for stage, count in enumerate(removals) if count)
        count, removals[first] = removals[first], 0
        removals[0] = count - 1
        removals[first + 1] += 1
        yield tuple(removals)


def even_indices(length: int, most: int) -> list[int]:
    """Return at most `most` evenly spaced indices of a list, including both its ends."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int).tolist()


def _log_spaced(numbers: range, most: int) -> list[int]:
    """Return at most `most` of the numbers, spaced geometrically, as one more unit matters less among many."""
    if len(numbers) <= most:
        return list(numbers)
    return sorted({round(each) for each in np.geomspace(numbers[0], numbers[-1], most).tolist()})


def _resized(removals: tuple[int, ...], groups: int, stages: int) -> tuple[int, ...]:
    """Return the same pattern of withdrawals for a test of another size, or () if there is no such test."""
    if not 0 < stages <= groups:
        return ()
    resized, surplus, withdrawn = [0] * stages, groups - stages, max(sum(removals), 1)
    for stage, count in enumerate(removals):
        resized[round(stage * (stages - 1) / max(len(removals) - 1, 1))] += count * surplus // withdrawn
    resized[resized.index(max(resized))] += surplus - sum(resized)
    return tuple(resized)


def _moved(removals: tuple[int, ...], source: int, destination: int, amount: int) -> tuple[int, ...]:
    moved = list(removals)
    moved[source] -= amount
    moved[destination] += amount
    return tuple(moved)
