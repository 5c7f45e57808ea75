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
    """A fleet's readings, with its rows as their units."""

    paths: Paths
    columns: Columns
    """What the readings say of each row, if every row has some."""
    in_service: Array
    reached: list[str]
    """The ids whose own readings have reached the threshold, and which are left out."""
    unread: list[str]
    """The ids that have no readings."""
    outliers: Array
    """The rows of the fleet's own readings that are outliers."""


def screen_of(data: Sample | Fitted | None) -> Screen:
    """Return what is usual in the readings of a sample, or of a kept fit of one."""
    if isinstance(data, ReadingsSample):
        return data.to_engine().screen
    if not (isinstance(data, Fitted) and data.readings):
        raise InvalidRequest(f"This kept fit has lost its readings. {WAY_OUT}", "/fitted")
    return data.readings.to_engine()


def match_readings(ids: list[Id], ages: Array, source: FleetReadings | ReadingsSample, observed: Readings) -> Matched:
    """Return the readings of each row of a fleet, from its own or from the sample's.

    A unit that has left the sample has been replaced if the fleet still lists it, so its readings don't apply.
    """
    own, names = isinstance(source, FleetReadings), Labels.of([*map(str, ids)])
    exits = np.flatnonzero(observed.exits)
    exit_of = {source.units.levels[unit]: row for unit, row in zip(source.units.of_rows[exits], exits, strict=True)}
    lacking = new_labels(names, exit_of, "/fleet/ids/{}".format)
    rows = np.array([exit_of.get(name, -1) for name in names.levels])[names.of_rows]
    failed = ~lacking & (observed.failures[rows] > 0)
    left = failed | (~lacking & (source.of_unit(source.in_service, 1)[rows] == 0))
    unread = lacking | left
    if (early := ~unread & (ages < observed.times[0, rows] * (1 - ROUNDING))).any():
        row = int(early.argmax())
        detail = f'"{ids[row]}" was read at the age {observed.times[0, rows[row]]:g}, so it can\'t be younger now.'
        raise InvalidRequest(f"{detail} If it was renewed, give the new part an id of its own.", f"/fleet/ages/{row}")

    def named(chosen: Array) -> list[str]:
        return [str(ids[row]) for row in np.flatnonzero(chosen).tolist()]

    return Matched(
        observed.paths.of_units(np.where(unread, -1, rows)),
        {} if lacking.any() else rows_of(observed.columns, rows),
        ~(left & own),
        named(failed & own),
        named(lacking if own else unread),
        observed.outliers if own else np.zeros(0, dtype=int),
    )
