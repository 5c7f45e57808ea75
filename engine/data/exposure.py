"""Failures and exposure by band of age and period of the calendar: a Lexis table (Keiding 1990)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample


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


def lexis_table(
    episodes: Episodes, born_ago: Array, periods: int, bands: Array, exposure_by: Callable[[Array], Array]
) -> LexisTable:
    """Return the table of equal periods from the first entry until now.

    `born_ago` and `bands` give each episode's date of birth, and the band in which it ends. `exposure_by` gives each
    band's total exposure from age 0 up to an age for each episode.
    """
    _, entries, ends, units, failures = episodes
    span = (born_ago - entries).max(initial=0.0, where=units > 0)
    reached = (np.clip(born_ago - ago, entries, ends) for ago in np.linspace(span, 0, periods + 1)[1:-1])
    totals = np.column_stack([exposure_by(entries), *map(exposure_by, reached), exposure_by(ends)])
    of_ends = np.clip(np.ceil((1 - (born_ago - ends) / (span or 1.0)) * periods) - 1, 0, periods - 1).astype(int)
    counts = np.bincount(bands * periods + of_ends, failures, len(totals) * periods).reshape(-1, periods)
    return LexisTable(counts, np.fmax(np.diff(totals), 0))
