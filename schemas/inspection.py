"""POST /v1/plan/inspection."""

from typing import Self

from pydantic import ConfigDict, JsonValue, model_validator

from schemas.base import Positive, Probability, Row, Schema, fault, omitted
from schemas.examples import FIELD_SAMPLE
from schemas.inference import AtConditions, ModelAnswer

EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "availability": 0.98}


class InspectionCosts(Schema):
    inspection: Positive
    """Of one test."""
    downtime: Positive
    """Of each unit of age for which a failure stays hidden."""


class InspectionPoint(Schema):
    interval: float | None
    """In units of age."""
    availability: float
    """The posterior mean of the long-run share of the time for which the unit would work."""
    cost_rate: float | None
    """For each unit of age: inspection/interval + downtime × (1 − availability). null without `costs`."""


class InspectionAnswer(ModelAnswer, InspectionPoint):
    reason: str | None = omitted()
    """Why the interval is null."""
    curve: list[InspectionPoint]

    def table(self) -> list[Row]:
        return [dict(point) | {"recommended_interval": self.interval} for point in self.curve]


class InspectionRequest(AtConditions):
    """Find how often to test something whose failure is hidden, for an availability or at least cost."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    availability: Probability | None = None
    """The share of the time for which the unit must be in working order."""
    costs: InspectionCosts | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.availability is None) == (self.costs is None):
            raise fault("Give either the availability to reach, or the costs to make least.", "availability")
        if self.of_repairs:
            detail = "A unit that is found failed is replaced by a new one, so this needs lives and not repairs."
            raise fault(detail, "fitted" if self.fitted else "sample", "kind")
        return self
