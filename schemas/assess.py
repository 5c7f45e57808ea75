"""POST /v1/assess."""

from collections.abc import Iterable

from pydantic import ConfigDict, JsonValue
from typing_extensions import TypedDict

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


# There may be a million of these rows, and a dictionary takes a third of the time of a model.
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
    # Rows are made as they are written, once, so that they neither fill memory nor keep the garbage collector busy.
    assets: Iterable[Asset]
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

    def check(self, limits: Limits) -> None:
        self.check_fleet(limits, self.horizon, "/horizon")
