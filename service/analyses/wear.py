"""Reasons to read an answer from condition readings with care."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.arrays import Array
from engine.data.readings import Readings
from engine.data.samples import Sample
from engine.inference.degradation.posterior import DegradationPosterior, FleetPosterior
from schemas.base import Notice, NoticeCode
from schemas.fleet import FleetRows
from schemas.matching import Matched
from service.analyses.words import some_of

NEARLY_THERE = 0.9  # of the way to the threshold; a knee in the rest would change little
FEW_UNITS = 3  # so few say next to nothing of how units differ
NONE_AHEAD = "No other unit shows the way to the threshold."
KNEE = "The bounds allow for some change of pace, but no method foresees a knee that no unit has yet shown."
REACHED, LEFT_OUT = "These units have reached the threshold, and count as failed", ", so they are left out"
UNREAD = "These units have no reading that can be used, and are judged by their ages alone"
UNUSUAL = "These units wear unlike the others, so they are judged more by their own readings, with wider bounds"
NO_BOUND = (
    "The readings show too little wear to rule out that some units never reach the threshold, so a life that has no "
    "upper bound is given as null. Plan by the lower bound, or by the probability of failing."
)


def notices(
    posterior: DegradationPosterior, sample: Sample | None, fleet: FleetRows | None, overdue: Sequence[str | int]
) -> Iterator[Notice]:
    learnt = posterior.learnt
    if fleet and fleet.matched:
        yield from _of_fleet(posterior, fleet, fleet.matched)
    if overdue:
        message = "For these units, the time to act has passed since their last reading"
        yield Notice(code="overdue", message=f"{message}: {some_of(overdue)}.")
    if (reach := learnt.wear.reach) < NEARLY_THERE:
        seen = f"No two units have yet come more than {reach:.0%} of the way to the threshold."
        yield Notice(code="extrapolation", message=f"{seen if reach else NONE_AHEAD} {KNEE}")
    if learnt.misfit:
        yield Notice(code="poor_fit", message=learnt.misfit)
    if learnt.summary.units <= FEW_UNITS:
        message = "With so few units, how much a new one may differ from them rests on the prior and not on the data."
        yield Notice(code="prior_sensitive", message=message)
    if isinstance(sample, Readings) and sample.outliers.size:
        yield _outliers(sample.outliers, "sample")


def _of_fleet(posterior: DegradationPosterior, fleet: FleetRows, matched: Matched) -> Iterator[Notice]:
    if matched.outliers.size:
        yield _outliers(matched.outliers, "fleet")
    reached, read = np.flatnonzero(matched.reached), np.isin(fleet.rows, matched.paths.units)
    unusual = posterior.unusual[: len(read)] if isinstance(posterior, FleetPosterior) else np.zeros_like(read)
    findings: list[tuple[NoticeCode, str, Array]] = [
        ("threshold_reached", REACHED + LEFT_OUT * (not np.isin(reached, fleet.rows).any()), reached),
        ("new_machines", UNREAD, fleet.rows[~read]),
        ("poor_fit", UNUSUAL, fleet.rows[unusual & ~matched.reached[fleet.rows]]),
    ]
    for code, message, rows in findings:
        if rows.size:
            yield Notice(code=code, message=f"{message}: {some_of(fleet.names_of(rows))}.")


def _outliers(rows: Array, owner: str) -> Notice:
    indexes = some_of(rows.tolist(), "{}")
    return Notice(
        code="check_reading",
        message=f"Check the {owner}'s reading{'s' * (len(rows) > 1)} at the index {indexes} (from 0): "
        "no wear explains such a value. One that the unit's later readings contradict, or that goes the wrong way, is "
        "set aside. A last one that leaps towards the threshold is believed of that unit alone.",
    )
