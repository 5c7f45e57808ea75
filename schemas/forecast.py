"""POST /v1/forecast."""

from pydantic import ConfigDict, Field, JsonValue

from schemas.base import NonNegative, Probability, Row, Schema, omitted
from schemas.examples import FIELD_SAMPLE
from schemas.fleets import FleetRequest
from schemas.inference import ModelAnswer
from schemas.limits import Limits

EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "horizons": [250, 500], "service_levels": [0.9, 0.99]}
MOST_COUNTS = 1000  # rows in a distribution; a wider one is given in steps


class Spares(Schema):
    service_level: float
    stock: int
    """The fewest spares that cover every failure with that probability."""


class CountProbability(Schema):
    count: int
    probability: float
    """Of more failures than the row before, and at most `count`."""
    cumulative: float


class Forecast(Schema):
    """First failures between now and the horizon; a unit that fails is not replaced."""

    horizon: float
    expected: float
    median: int
    lower: int
    upper: int
    probability_none: float
    plug_in_expected: float | None
    """With the maximum-likelihood estimate taken as the truth; null where there is none."""
    spares: list[Spares]
    distribution: list[CountProbability] | None = omitted()


class ForecastAnswer(ModelAnswer):
    units: int
    """In the fleet."""
    level: float
    forecasts: list[Forecast]

    def table(self) -> list[Row]:
        """The distributions if they were asked for, and otherwise a row for each horizon."""
        counts = [{"horizon": each.horizon, **dict(row)} for each in self.forecasts for row in each.distribution or ()]
        return counts or [
            each.model_dump(exclude={"spares", "distribution"})
            | {f"stock_{spares.service_level!r}": spares.stock for spares in each.spares}
            for each in self.forecasts
        ]


class ForecastRequest(FleetRequest):
    """How many units of a fleet will fail, and how many spares that takes."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    horizons: list[NonNegative] = Field(min_length=1, fail_fast=True)
    service_levels: list[Probability] = Field(default=[], max_length=100, fail_fast=True)
    distribution: bool = False
    """Also give the probability of each count, in at most 1,000 rows that hold all but a millionth at either end."""

    def check(self, limits: Limits) -> None:
        limits.require("predictions", len(self.horizons), "/horizons")
        figures = len(self.horizons) * (len(self.service_levels) + MOST_COUNTS * self.distribution)
        limits.require("figures", figures, "/horizons", "Ask for fewer horizons, or for no distribution.")
        self.check_fleet(limits, max(self.horizons), "/horizons")
