"""Progressive censoring schemes, and the rules by which a hybrid test with a time limit stops.

`first` is Kundu and Joarder's (2006), or with a least number of failures Cho, Sun and Lee's (2015); `last` is Childs,
Chandrasekar and Balakrishnan's (2008); and `adaptive` is Ng, Kundu and Chan's (2009).
"""

from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data import lifetimes
from engine.data.samples import Sample

Stop = Literal["first", "last", "adaptive"]


class Withdrawals(NamedTuple):
    """The units that left a test unfailed: at each failure, with the rest of the failed group; and at its limit."""

    at_failures: list[int]
    at_limit: int
    running: int
    """Those of them that were on test when it stopped, unless it stopped at its last planned failure in time."""


@dataclass(frozen=True)
class Scheme:
    """A plan to withdraw so many groups of `group_size` units at each failure. Whatever is left leaves at the stop."""

    removals: tuple[int, ...]
    group_size: int = 1
    time_limit: float = inf
    stop: Stop = "first"
    least_failures: int = 0

    @property
    def units(self) -> int:
        return lifetimes.units_on_test(self.removals, self.group_size)

    @property
    def most_failures(self) -> int:
        """The planned failures and, if the test stops last, those of the last groups, which then stay on test."""
        return len(self.removals) + (self.removals[-1] if self.stop == "last" else 0)

    @property
    def fewest_failures(self) -> int:
        """The number of failures for which the test goes on past its time limit."""
        return self.least_failures if self.stop == "first" else len(self.removals)

    def groups_removed(self, in_time: int) -> list[int]:
        """Return the groups withdrawn at each failure that the test sees, if so many come within its time limit."""
        stages, seen = len(self.removals), max(in_time, self.fewest_failures)
        as_planned = {"first": seen, "last": stages - 1, "adaptive": in_time}[self.stop]
        removed = [*self.removals[:as_planned], *[0] * (seen - as_planned)]
        if in_time < self.fewest_failures:
            removed[-1] += sum(self.removals) + stages - sum(removed) - seen
        return removed

    def withdrawals(self, in_time: int) -> Withdrawals:
        """Return the units that leave unfailed, if so many failures come within the time limit."""
        removed = self.groups_removed(in_time)
        at_failures = [self.group_size * (groups + 1) - 1 for groups in removed]
        at_limit = self.units - lifetimes.units_on_test(removed, self.group_size)
        return Withdrawals(at_failures, at_limit, at_failures[-1] if in_time < self.fewest_failures else at_limit)

    def in_time(self, times: Array) -> Array:
        """Return how many of each test's failure times are within the time limit."""
        return np.asarray((times <= self.time_limit).sum(axis=-1))

    def sample(self, times: Array) -> Sample:
        """Return tests that saw these failure times and no others, all with equally many within the time limit."""
        times = np.atleast_2d(times)
        in_time = int(self.in_time(times[0]))
        test, left = (
            lifetimes.progressive(times, self.groups_removed(in_time), self.group_size),
            self.withdrawals(in_time).at_limit,
        )
        if not left:
            return test
        times = np.column_stack([times, np.full(len(times), self.time_limit)])
        return Sample(times, np.append(test.failures, 0.0), np.append(test.exits, float(left)))
