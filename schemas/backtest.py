"""POST /v1/backtest."""

from typing import Self

from pydantic import ConfigDict, Field, JsonValue, model_validator

from engine.errors import InvalidRequest
from schemas.base import Positive, Probability, Row, Schema, omitted
from schemas.families import default_model
from schemas.inference import ModelAnswer, WithModel
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import Sample
from schemas.units import TimeUnit, age_in_one

EXAMPLE: JsonValue = {
    "sample": {
        "kind": "field",
        "times": [410, 620, 700, 880, 950, 1010, 1130, 1290, 1400, 1480, 600, 1100, 1600],
        "failed": [*[True] * 10, False, False, False],
        "counts": [*[1] * 10, 30, 30, 25],
        "ended_ago": [1190, 480, 900, 720, 150, 590, 470, 310, 200, 120, 0, 0, 0],
    },
    "horizon": 250,
}


class Trial(Schema):
    """What would have been forecast."""

    median: int
    lower: int
    upper: int
    held: bool
    """Whether the observed count lies within these bounds."""


class Cut(Schema):
    ago: float
    units: int
    """Those running at the cut."""
    failures: int
    """Those known at the cut."""
    observed: int
    """The failures among `units` within the horizon."""
    forecast: Trial | None = None
    """The model's own forecast; null, like the next two, where there is a `reason`."""
    robust: Trial | None = None
    rule_of_thumb: Trial | None = None
    """The next period will be like the last, give or take half. Also null if no unit was watched in the last."""
    reason: str | None = None

    def cells(self, method: str) -> Row:
        return {f"{method}_{name}": getattr(getattr(self, method), name, None) for name in Trial.model_fields}


class ShareHeld(Schema):
    """For each method, a mean over the cuts that have its forecast; null where none has."""

    forecast: float | None
    robust: float | None
    rule_of_thumb: float | None


class BacktestAnswer(ModelAnswer):
    horizon: float
    level: float
    cuts: list[Cut]
    share_held: ShareHeld
    score: ShareHeld
    """The interval score on ln(1 + count): the width, plus 2/(1 − level) times any miss. Lower is better."""
    horizon_unit: str | None = omitted()
    """The request's own `time_unit`, in which the horizon and each `ago` are."""

    def table(self) -> list[Row]:
        return [
            cut.model_dump(include={"ago", "units", "failures", "observed"})
            | cut.cells("forecast")
            | cut.cells("robust")
            | {"reason": cut.reason}
            | cut.cells("rule_of_thumb")
            for cut in self.cuts
        ]


class BacktestRequest(WithModel):
    """How would the forecasts have fared on this history?"""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    sample: Sample
    """With `ended_ago`, it is cut at past dates; without, every unit is cut at the same age."""
    model: Model = Field(default_factory=default_model)
    """Default: that of a forecast, which is chosen again at each cut."""
    horizon: Positive
    level: Probability = 0.95
    cuts: list[Positive] | None = Field(default=None, min_length=1, max_length=100, fail_fast=True)
    """How long ago each forecast is made. Default: up to six, a horizon apart, while four failures remain."""
    time_unit: TimeUnit | None = omitted()
    """The unit of the horizon and the cuts, if it is not that of the ages. It must have a fixed rate to theirs."""

    @property
    def age_in_one(self) -> float:
        return age_in_one(self.time_unit, self.age_unit, False, "the horizon as an age, with no time_unit.")

    @model_validator(mode="after")
    def _with_causes(self) -> Self:
        self.complete_model()
        return self

    def check(self, limits: Limits) -> None:
        if self.sample.record_order():
            raise InvalidRequest("Records have no units in service to forecast. Give a field sample.", "/sample/kind")
        super().check(limits)
        limits.require("future_units", self.sample.to_engine().exits.sum(), "/sample")
