"""Each censoring scheme for lifetimes, as the rows of a `Sample`. `times` may have a leading axis of samples."""

import heapq
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.data.columns import Columns
from engine.data.samples import Causes, Sample


def no_data() -> Sample:
    """Return a sample with no rows, whose posterior is the prior."""
    return Sample(np.zeros((1, 0)), np.zeros(0), np.zeros(0))


def progressive(times: Array, removals: Sequence[int], group_size: int = 1) -> Sample:
    """Return a progressively Type-II censored test of groups, each of which leaves the test at its first failure.

    At the i-th failure, `removals[i]` further groups are withdrawn.
    """
    exits = group_size * (np.array(removals, dtype=float) + 1)
    return Sample(np.atleast_2d(times), np.ones(len(exits)), exits)


def records(values: Array, k: int = 1) -> Sample:
    """Return upper k-records, which have the likelihood of k units under minimal repair."""
    values = np.atleast_2d(values)
    exits = np.zeros(values.shape[1])
    exits[-1] = k
    return Sample(values, np.ones(len(exits)), exits)


def field(
    times: Array,
    failed: Array,
    counts: Array,
    entry_ages: Array | None = None,
    last_working: Array | None = None,
    causes: Causes | None = None,
    columns: Columns | None = None,
) -> Sample:
    """Return field data: rows of `counts` units that failed or still run, with any late entry and inspections."""
    entry_ages = entry_ages if entry_ages is not None and entry_ages.any() else None
    if last_working is not None:
        in_interval = failed & (last_working < times)
        last_working = np.where(in_interval, last_working, np.nan) if in_interval.any() else None
    return Sample(times[None], counts * failed, counts, entry_ages, last_working, causes, columns or {})


def units_on_test(removals: Sequence[int], group_size: int = 1) -> int:
    """Return the number of units with which a progressive test starts."""
    return group_size * (sum(removals) + len(removals))


def upper_records(sequence: Sequence[float], k: int) -> tuple[list[float], list[int]]:
    """Return the k-th largest observation after each change to the top k, and that change's position (from 1)."""
    largest = sorted(sequence[:k])
    values, positions = [largest[0]], [k]
    for position, observation in enumerate(sequence[k:], start=k + 1):
        if observation > largest[0]:
            heapq.heapreplace(largest, observation)
            values.append(largest[0])
            positions.append(position)
    return values, positions
