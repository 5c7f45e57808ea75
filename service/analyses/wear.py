"""Reasons to read an answer from condition readings with care."""

from collections.abc import Iterator

from engine.arrays import Array
from engine.data.readings import Readings
from engine.data.samples import Sample
from engine.inference.degradation.posterior import Learnt
from schemas.base import Notice
from schemas.matching import Matched
from service.analyses.words import some_of

NEARLY_THERE = 0.9  # of the way to the threshold; a knee in the rest would change little
FEW_UNITS = 3  # so few say next to nothing of how units differ
NO_BOUND = (
    "The readings show too little wear to rule out that some units never reach the threshold, so a life that has no "
    "upper bound is given as null. Plan by the lower bound, or by the probability of failing."
)


def notices(learnt: Learnt, sample: Sample | None, fleet: Matched | None) -> Iterator[Notice]:
    if (reach := learnt.wear.reach) < NEARLY_THERE:
        yield Notice(
            code="extrapolation",
            message=f"No two units have yet come more than {reach:.0%} of the way to the threshold. The bounds allow "
            "for some change of pace beyond there, but no method foresees a knee that no unit has yet shown.",
        )
    if learnt.misfit:
        yield Notice(code="poor_fit", message=learnt.misfit)
    if learnt.summary.units <= FEW_UNITS:
        message = "With so few units, how much a new one may differ from them rests on the prior and not on the data."
        yield Notice(code="prior_sensitive", message=message)
    if isinstance(sample, Readings) and sample.outliers.size:
        yield _outliers(sample.outliers, "sample")
    if fleet and fleet.outliers.size:
        yield _outliers(fleet.outliers, "fleet")
    if fleet and fleet.reached:
        message = f"{len(fleet.reached):,} of the fleet's units have reached the threshold already, and are left out"
        yield Notice(code="check_reading", message=f"{message}: {some_of(fleet.reached)}.")
    if fleet and fleet.unread:
        message = f"{len(fleet.unread):,} of the fleet's units have no readings, and are judged by their ages alone"
        yield Notice(code="new_machines", message=f"{message}: {some_of(fleet.unread)}.")


def _outliers(rows: Array, owner: str) -> Notice:
    return Notice(
        code="check_reading",
        message=f"Check the {owner}'s reading{'s' * (len(rows) > 1)} at the index {some_of(rows.tolist())} (from 0): "
        "no wear explains such a value. One that the unit's later readings contradict, or that goes the wrong way, is "
        "set aside. A last one that leaps towards the threshold is believed of that unit alone.",
    )
