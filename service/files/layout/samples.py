"""From lives to a sample."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from engine.arrays import Array
from engine.data.repairs import MACHINE
from schemas.limits import Limits
from schemas.readings import ReadingsSample
from schemas.repairs import RepairsSample
from schemas.samples import FieldSample, ProgressiveSample
from service.files.errors import UnreadableFile
from service.files.layout.lives import Lives

Imported = FieldSample | ProgressiveSample | RepairsSample | ReadingsSample


def to_sample(lives: Lives, repaired: bool, limits: Limits) -> Imported:
    if lives.removals is not None:
        limits.require("stages", len(lives.times), "/file")
        return ProgressiveSample(kind="progressive", times=lives.times.tolist(), removals=_whole(lives.removals))
    if not lives.units.any():
        raise UnreadableFile("The file has no units: every count is 0.")
    # A sample of repairs has a factor of its own that holds the names.
    columns = {
        f"{name} (other)" if repaired and name.lower() == MACHINE else name: each
        for name, each in lives.columns.items()
    }
    shared: dict[str, Any] = {
        "times": lives.times.tolist(),
        "ids": None if lives.ids is None else lives.ids.tolist(),
        "ended_ago": None if lives.ended_ago is None or np.isnan(lives.ended_ago).any() else lives.ended_ago.tolist(),
        "covariates": {name: each.tolist() for name, each in columns.items() if each.dtype == float} or None,
        "factors": {name: each.tolist() for name, each in columns.items() if each.dtype != float} or None,
    }
    if lives.values is not None:
        limits.require("rows", len(lives.times), "/file")
        return _readings(lives, shared | {"values": lives.values.tolist(), "threshold": lives.threshold})
    shared |= {
        "failed": lives.failed.tolist(),
        "counts": None if lives.counts is None else _whole(lives.counts),
        "entry_ages": None if lives.entry_ages is None else lives.entry_ages.tolist(),
    }
    working = lives.last_working
    shared["last_working"] = None if working is None else _where_any(~np.isnan(working), working)
    if repaired:
        sample = RepairsSample(
            kind="repairs", **shared, in_service=(~lives.left).tolist() if lives.left.any() else None
        )
        sample.check(limits)
        return sample
    limits.require("rows", len(lives.times), "/file")
    return FieldSample(
        kind="field",
        **shared,
        in_service=None if (lives.in_service | lives.failed).all() else lives.in_service.tolist(),
        modes=None if lives.modes is None else _where_any(lives.failed & lives.modes.astype(bool), lives.modes),
    )


def _readings(lives: Lives, columns: dict[str, Any]) -> ReadingsSample:
    """What the schema refuses is refused by its cell. Leaving out that one line would not mend a renewed path."""
    try:
        return ReadingsSample(
            kind="readings", **columns, in_service=(~lives.left).tolist() if lives.left.any() else None
        )
    except ValidationError as refusal:
        error = refusal.errors()[0]
        path: tuple[Any, ...] = error["loc"] or error["ctx"]["path"]
        name, row = path[0], path[-1]
        why = error["msg"] if error["type"] == "inconsistent" else f"The {name} can't be used. {error['msg']}."
        if not isinstance(row, int):
            raise UnreadableFile(why) from None
        fault = lives.fault(np.array([row]), why)
        raise UnreadableFile(fault.detail, fault.cell) from None


def _whole(counts: Array) -> list[int]:
    return list(counts.astype(np.int64).tolist())


def _where_any(present: Array, values: Array) -> list[Any] | None:
    """The values that are present, with None for the others; or None if none is."""
    return list(np.where(present, values, np.array(None)).tolist()) if present.any() else None
