"""Failures and exposure by band of age and period of the calendar: a Lexis table (Keiding 1990)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import BLOCK, Array
from engine.data.samples import Sample
from engine.interruption import in_blocks

ROUNDING = 1e-11  # of all the exposure; a difference of totals leaves so much in cells that no unit was watched in


class Episodes(NamedTuple):
    """Rows of `units` that were at risk from the age `entries` to the age `ends`, at which they had `failures`."""

    rows: Array
    """The row of the sample that each comes from."""
    entries: Array
    ends: Array
    units: Array
    failures: Array


class LexisTable(NamedTuple):
    """The `failures` and the `exposure` (band, period) of a history, whose last period ends now."""

    failures: Array
    exposure: Array


def time_in_bands(starts: Array, ages: Array, counts: Array) -> Array:
    """Return the total time that `counts` units spend on their way to these ages, in bands with these `starts`."""
    band = starts[1:].searchsorted(ages)
    beyond = np.bincount(band, counts, len(starts))[:0:-1].cumsum()[::-1]
    return np.append(beyond * np.diff(starts), 0) + np.bincount(band, counts * (ages - starts[band]), len(starts))


def birth_dates(sample: Sample, ended_ago: Array | None) -> Array | None:
    """Return how long ago each row's units had the age 0, from how long ago they had their last age."""
    return None if ended_ago is None else ended_ago + sample.ends


def dates_are_credible(sample: Sample, ended_ago: Array, running: Array, periods: int) -> bool:
    """Return whether most `running` units of the rows were watched in the last period, and some failure came before.

    Otherwise the dates are surely not what they should be, and would show a surge of failures at the end.
    """
    ago = ended_ago - ended_ago.min()
    latest = ago <= (ago + sample.ends - sample.entries).max() / periods
    all_at_once = sample.failures @ ((ago + sample.ends - sample.interval_starts[0]) == 0) == sample.failure_count > 1
    return bool(running @ latest >= running.sum() / 2 and not all_at_once)


def lexis_table(
    episodes: Episodes, born_ago: Array, periods: int, bands: Array, exposure_by: Callable[[slice, Array], Array]
) -> LexisTable:
    """Return the table of equal periods from the first entry until now.

    `born_ago` and `bands` give each episode's date of birth, and the band in which it ends. `exposure_by` takes a slice
    of the episodes and an age for each, and gives their total exposure in each band from age 0 up to those ages.
    """
    _, entries, ends, units, failures = episodes
    span = (born_ago - entries).max(initial=0.0, where=units > 0)
    edges = np.r_[np.inf, np.linspace(span, 0, periods + 1)[1:-1], -np.inf]

    def exposure_of(rows: slice) -> Array:
        reached = (np.minimum(np.maximum(born_ago[rows] - ago, entries[rows]), ends[rows]) for ago in edges)
        return np.fmax(np.diff(np.column_stack([exposure_by(rows, ages) for ages in reached])), 0)

    exposure = np.sum([exposure_of(rows) for rows in in_blocks(len(ends), BLOCK // 4)], axis=0)
    exposure[exposure < ROUNDING * exposure.sum()] = 0
    of_ends = np.clip(np.ceil((1 - (born_ago - ends) / (span or 1.0)) * periods) - 1, 0, periods - 1).astype(int)
    return LexisTable(np.bincount(bands * periods + of_ends, failures, exposure.size).reshape(-1, periods), exposure)
