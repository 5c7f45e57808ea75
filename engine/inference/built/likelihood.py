"""The likelihood of one sample under any lives, with the rows of a large sample grouped."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

import numpy as np
from scipy.special import expit

from engine.arrays import BLOCK, Array
from engine.data.samples import Sample
from engine.distributions.base import Lives
from engine.distributions.combined import Competing
from engine.interruption import in_blocks
from engine.numerics.grouping import distinct

ROWS_IN_CELL = 3  # grouping leaves about two rows of a cell, so it starts at this many to a cell
NARROW = 1e-7  # of its age: a shorter inspection interval has its density's probability, where a difference would not
STEPS_BY_CAUSE, EXACT_STEPS = 8, 64  # across an interval in which a unit failed of a known cause


class Likelihood:
    """Of the times alone. With so many `cells` of age, it is a close and much cheaper stand-in for the exact one."""

    def __init__(self, sample: Sample, cells: float = inf) -> None:
        times, starts, failures = sample.times[0], sample.survived_to[0], sample.failures
        between = sample.inspected & (failures > 0) & (times - starts > NARROW * times)
        exact = (failures > 0) & ~between
        narrow = exact & sample.inspected
        self._constant = float(failures[narrow] @ np.log(times - starts)[narrow])

        (ages,), counts = distinct(times[None, exact], failures[exact])
        ages, counts, grouped = _group_failures(ages, counts, cells)
        ends, found = _merge_intervals(np.array([starts[between], times[between]]), failures[between], cells)
        self._failures, self._counts = np.log(ages), counts
        self._ends, self._found = np.log(np.hstack([ends, grouped[:2]])), np.append(found, grouped[2])

        # A density, or an interval's probability, already holds the survival up to it. An entry takes survival away.
        entries = np.zeros(0) if sample.entry_ages is None else sample.entry_ages
        ages, counts = np.append(starts, entries), np.append(sample.exits - failures, -sample.exits[: len(entries)])
        rows = [(ages > 0) & (sign * counts > 0) for sign in (1, -1)]
        self._survivals, self._units = np.hstack([_two_in_each_cell(ages[each], counts[each], cells) for each in rows])
        self.terms = len(self._failures) + len(self._found) + len(self._units)

    def __call__(self, lives: Lives, count: int) -> Array:
        """For a flat array of so many lives."""
        total = np.full(count, self._constant)
        for block in in_blocks(count, BLOCK // 2 // max(self.terms, 1)):
            column = lives[block, None]
            total[block] += _sum(column.log_density, self._failures, self._counts)
            total[block] += _sum(column.log_survival, self._survivals, self._units)
            total[block] += _sum(partial(_log_chances, column), self._ends, self._found)
        return np.where(total < inf, total, -inf)


class ByCause:
    """Of the times and the causes, under competing modes with these names."""

    def __init__(self, sample: Sample, names: Sequence[str | None], cells: float = inf) -> None:
        # A failure of known cause and age is a failure for its own mode, and a survival for each of the others.
        inspected = sample.inspected & sample.rows_of([name for name in names if name is not None])
        together = sample.rows_of([None]) | inspected
        apart = sample.only(~together)
        self._modes = [Likelihood(apart.counting([] if name is None else [name]), cells) for name in names]
        self._whole = Likelihood(sample.only(together), cells)

        rows = np.flatnonzero(inspected)
        by_mode = np.array([sample.rows_of([name])[rows] * sample.failures[rows] for name in names])
        self._ends, self._found = distinct(np.array([sample.survived_to[0, rows], sample.times[0, rows]]), by_mode.T)
        self._steps = EXACT_STEPS if cells == inf else STEPS_BY_CAUSE
        self.terms = self._found.size * self._steps + sum(each.terms for each in (*self._modes, self._whole))

    def __call__(self, lives: Lives, count: int) -> Array:
        assert isinstance(lives, Competing)
        total = self._whole(lives, count)
        for likelihood, mode in zip(self._modes, lives.parts, strict=True):
            total += likelihood(mode, count)
        # An inspection found these failures, so what is left is the chance of each cause, given a failure then.
        if self._found.size:
            for block in in_blocks(count, BLOCK // (self._found.size * self._steps)):
                chances = lives[block, None].chances_by_cause(self._ends[0], self._ends[1], self._steps)
                shares = np.where(self._found.T[:, None] > 0, chances / chances.sum(axis=0), 1.0)
                total[block] += np.vecdot(np.log(shares), self._found.T[:, None]).sum(axis=0)
        return np.asarray(np.fmax(total, -inf))


def _sum(term: Callable[[Array], Array], strides: Array, counts: Array) -> Array | float:
    return sum(term(strides[..., block]) @ counts[block] for block in in_blocks(len(counts), BLOCK // 2))


def _log_chances(lives: Lives, ends: Array) -> Array:
    before, after = map(lives.log_survival, ends)
    return np.asarray(before + np.log(-np.expm1(after - before)))


def _cells(logs: Array, cells: float) -> Array:
    """Where each cell starts among these ordered log ages. Cells hold few rows in the tails, and none is very wide."""
    if len(logs) <= ROWS_IN_CELL * cells:
        return np.arange(len(logs))
    reach, even = np.log(len(logs)), np.linspace(0, 1, int(cells) // 3)
    in_tails, in_bulk = len(logs) * expit(reach * (2 * even - 1)), len(logs) * even
    in_age = logs.searchsorted(logs[1] + (logs[-1] - logs[1]) * even)
    return np.unique(np.concatenate([in_tails, in_bulk, in_age]).astype(int).clip(max=len(logs) - 1))


def _group_failures(ages: Array, counts: Array, cells: float) -> tuple[Array, Array, Array]:
    """The failures that stay exact, and three rows for the others: intervals that they lie in, and their number.

    Points that stood for many failures would not do, since a narrow part of a mixture could shrink onto one of them.
    """
    first = _cells(np.log(ages), cells)
    sizes = np.diff(first, append=len(ages))
    crowded, totals = sizes >= ROWS_IN_CELL, np.add.reduceat(counts, first) if len(ages) else counts
    low, high = ages[first[crowded]], ages[(first + sizes - 1)[crowded]]
    margin = (high - low) / (sizes[crowded] - 1) / 2
    exact = ~crowded.repeat(sizes)
    return ages[exact], counts[exact], np.array([np.maximum(low - margin, 0), high + margin, totals[crowded]])


def _merge_intervals(ends: Array, counts: Array, cells: float) -> tuple[Array, Array]:
    """Intervals whose ends lie in the same cells count as one, with their mean ends."""
    ends, counts = distinct(ends, counts)
    if len(counts) <= ROWS_IN_CELL * cells:
        return ends, counts
    logs = np.unique(np.log(ends[ends > 0]))
    places = logs[_cells(logs, min(cells, len(logs) / ROWS_IN_CELL - 1))].searchsorted(np.log(ends), side="right")
    counts, *sums = distinct(places, np.column_stack([counts, *(counts * ends)]))[1].T
    return sums / counts, counts


def _two_in_each_cell(ages: Array, counts: Array, cells: float) -> Array:
    """Log ages and counts, as two rows, that keep each cell's sum of any cubic in the log age, and its sign."""
    (logs,), counts = distinct(np.log(ages)[None], counts)
    first = _cells(logs, cells)
    if len(first) == len(logs):
        return np.array([logs, counts])
    totals, sizes = np.add.reduceat(counts, first), np.diff(first, append=len(logs))
    means = np.add.reduceat(counts * logs, first) / totals
    variances, thirds = (np.add.reduceat(counts * (logs - means.repeat(sizes)) ** n, first) / totals for n in (2, 3))
    skew = np.where(sizes > 1, thirds / variances / 2, 0.0)
    reach = np.sqrt(variances + skew**2)
    lean = np.where(sizes > 1, skew / reach, 0.0)
    return np.hstack([[means + skew + side * reach, totals * (1 - side * lean) / 2] for side in (-1, 1)])
