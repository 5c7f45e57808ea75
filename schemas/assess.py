"""POST /v1/assess."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pydantic import ConfigDict, JsonValue
from typing_extensions import TypedDict

from engine.arrays import quietly
from engine.inference.maximum import maximise
from engine.maintenance.assets import Assets
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from schemas import notices
from schemas.base import NonNegative, PositiveCount, Row
from schemas.examples import FIELD_SAMPLE
from schemas.fleets import FleetRequest
from schemas.inference import ModelAnswer
from schemas.limits import Limits

EXAMPLE: JsonValue = {
    "sample": FIELD_SAMPLE,
    "fleet": {"ages": [400, 2600, 1500], "usage_rates": [1, 0.5, 2], "ids": ["P-101", "P-102", "P-103"]},
    "horizon": 250,
}


# There may be a million of these rows, and a dictionary takes a third of the time and memory of a model.
class RemainingLife(TypedDict):
    """In units of age; null past the range of a float."""

    median: float | None
    lower: float | None
    upper: float | None


class Asset(TypedDict):
    """A row of the fleet. `row` is its index, from 0, in the fleet or sample that was sent."""

    id: str | int | None
    row: int
    age: float
    count: int
    probability: float
    remaining_life: RemainingLife


class AssessAnswer(ModelAnswer):
    horizon: float
    level: float
    assets: list[Asset]
    """Riskiest first: by each unit's probability of failing within the horizon."""

    def table(self) -> list[Row]:
        return [
            {
                "id": asset["id"],
                "row": asset["row"],
                "age": asset["age"],
                "count": asset["count"],
                "probability": asset["probability"],
                "remaining_life_median": asset["remaining_life"]["median"],
                "remaining_life_lower": asset["remaining_life"]["lower"],
                "remaining_life_upper": asset["remaining_life"]["upper"],
            }
            for asset in self.assets
        ]


class AssessRequest(FleetRequest):
    """Rank the units of a fleet by their risk of failing, with each one's remaining life."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    horizon: NonNegative
    top: PositiveCount | None = None
    """List only this many of the riskiest rows. Default: all."""

    def check(self, limits: Limits) -> float:
        work = self.work(limits)
        fleet = self.check_fleet(limits, self.horizon, "/horizon")
        return 2 * work.posterior + work.assessment(fleet, self.top)

    @quietly
    def answer(self) -> AssessAnswer:
        posterior, accuracy, fleet, ids = self.posterior(), Accuracy(), self.rows.units, self.rows.ids
        engine = Assets(posterior, accuracy)
        probabilities = engine.probabilities(fleet, self.horizon)
        order = np.argsort(-probabilities, kind="stable")[: self.top]
        lives = engine.remaining_lives(fleet.ages[order], central_logits(self.level))
        overflow = not np.isfinite(lives).all()
        columns = self.rows.rows[order], fleet.ages[order], fleet.counts[order].astype(int), probabilities[order]
        with _collector_paused():
            assets: list[Asset] = [
                {
                    "id": ids[row] if ids else None,
                    "row": row,
                    "age": age,
                    "count": count,
                    "probability": probability,
                    "remaining_life": {"median": median, "lower": lower, "upper": upper},
                }
                for row, age, count, probability, median, lower, upper in zip(
                    *(each.tolist() for each in columns),
                    *(np.where(np.isfinite(lives), lives, np.array(None)) if overflow else lives).tolist(),
                    strict=True,
                )
            ]
        ends = float((fleet.ages[order] + lives[0]).max())
        warnings = notices.about_reach(posterior, fleet.oldest_after(self.horizon), "The horizon reaches age")
        warnings = warnings or notices.about_reach(posterior, ends, "The latest median life ends at age")
        warnings += notices.about_decision(posterior, maximise(posterior.model, posterior.likelihood), accuracy)
        warnings += notices.about_range(overflow)
        return AssessAnswer.model_construct(
            horizon=self.horizon, level=self.level, assets=assets, model=self.model, warnings=warnings
        )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The rows hold no cycles, yet the collector would walk all of them again each time they grow by a quarter."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
