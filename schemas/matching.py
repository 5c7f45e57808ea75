"""Which readings belong to each row of a fleet."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.columns import Columns, Labels, new_labels, rows_of
from engine.data.paths import Paths
from engine.data.readings import Readings
from engine.data.screening import Screen
from engine.errors import InvalidRequest
from schemas.base import Id
from schemas.kept import WAY_OUT, Fitted
from schemas.readings import FleetReadings, ReadingsSample
from schemas.samples import Sample

ROUNDING = 1e-9  # of an age; one that was computed in floats may fall short of its reading's by so much


class Matched(NamedTuple):
    """A fleet's readings, with the rows of its table as their units."""

    paths: Paths
    columns: Columns
    """What the readings say of each row, if every row has some."""
    in_service: Array
    reached: Array
    """Which rows are in service, though their readings have reached the threshold."""
    read_ago: Array
    """The time since each row's last reading, if the row's age is that of the reading, and otherwise 0."""
    outliers: Array
    """The rows of the fleet's own readings that are outliers."""

    @classmethod
    def of_sample(cls, sample: ReadingsSample) -> "Matched":
        observed, in_service = sample.to_engine(), sample.of_unit(sample.in_service, 1) > 0
        reached, read_ago = in_service & (observed.failures > 0), sample.of_unit(sample.ended_ago, 0)
        return cls(observed.paths, {}, in_service, reached, read_ago, np.zeros(0, dtype=int))


def screen_of(data: Sample | Fitted | None) -> Screen:
    """Return what is usual in the readings of a sample, or of a kept fit of one."""
    if isinstance(data, ReadingsSample):
        return data.to_engine().screen
    if not (isinstance(data, Fitted) and data.readings):
        raise InvalidRequest(f"This kept fit has lost its readings. {WAY_OUT}", "/fitted")
    return data.readings.to_engine()


def match_readings(ids: list[Id], ages: Array, source: FleetReadings | ReadingsSample, observed: Readings) -> Matched:
    """Return the readings of each row of a fleet, from its own or from the sample's.

    A row that is younger than its unit was on reaching the threshold has been renewed, so the readings don't apply.
    """
    own, names = isinstance(source, FleetReadings), Labels.of([*map(str, ids)])
    exits = np.flatnonzero(observed.exits)
    exit_of = {source.units.levels[unit]: row for unit, row in zip(source.units.of_rows[exits], exits, strict=True)}
    lacking = new_labels(names, exit_of, "/fleet/ids/{}".format)
    rows = np.array([exit_of.get(name, -1) for name in names.levels])[names.of_rows]
    read_at, failed = observed.times[0, rows], ~lacking & (observed.failures[rows] > 0)
    younger, retired = ages < read_at * (1 - ROUNDING), ~lacking & (source.of_unit(source.in_service, 1)[rows] == 0)
    unread = lacking | retired | (failed & younger)
    if (early := ~unread & younger).any():
        row = int(early.argmax())
        detail = f'"{ids[row]}" was read at the age {read_at[row]:g}, so it can\'t be younger now.'
        raise InvalidRequest(f"{detail} If it was renewed, give the new part an id of its own.", f"/fleet/ages/{row}")
    return Matched(
        observed.paths.of_units(np.where(unread, -1, rows)),
        {} if lacking.any() else rows_of(observed.columns, rows),
        ~(retired & own),
        failed & ~unread,
        np.where(~unread & (ages <= read_at * (1 + ROUNDING)), source.of_unit(source.ended_ago, 0)[rows], 0.0),
        observed.outliers if own else np.zeros(0, dtype=int),
    )
