"""POST /v1/plan/replacement."""

from typing import Literal, Self

from pydantic import ConfigDict, JsonValue, model_validator

from schemas.base import NonNegative, Positive, Row, Schema, fault
from schemas.examples import FIELD_SAMPLE
from schemas.inference import ModelAnswer, ModelRequest

EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "costs": {"planned": 800, "failure": 9000}}


class ReplacementCosts(Schema):
    planned: Positive
    """Of replacing a working unit."""
    failure: Positive
    """Of a failure, its replacement included."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not 1e-30 < self.planned / self.failure < 1e30:
            raise fault("One cost is over 1e30 times the other; check that they are in the same currency.", "planned")
        return self


class PlugInPolicy(Schema):
    """The answer of a tool that takes the maximum-likelihood estimate as the truth."""

    age: float | None
    cost_rate: float | None
    """As that tool would state it."""
    expected_cost_rate: float | None
    """What its age costs once the uncertainty is allowed for."""


class CostPoint(Schema):
    age: float | None
    cost_rate: float | None
    plug_in_cost_rate: float | None


class ReplacementAnswer(ModelAnswer):
    policy: Literal["replace_at_age", "run_to_failure"]
    age: float | None
    cost_rate: float | None
    """The posterior mean cost for each unit of age, under the best policy."""
    run_to_failure_cost_rate: float | None
    saving: float
    """As a fraction of the run-to-failure rate."""
    probability_wear_out: float
    """The posterior probability that the hazard is rising at the median life."""
    plug_in: PlugInPolicy | None
    """null where the likelihood has no maximum."""
    curve: list[CostPoint]

    def table(self) -> list[Row]:
        return [dict(point) for point in self.curve]


class ReplacementRequest(ModelRequest):
    """Find the age at which replacing a working unit costs least in the long run."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    costs: ReplacementCosts
    discount_rate: NonNegative = 0.0
    """Continuous, for each unit of age."""
