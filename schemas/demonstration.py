"""POST /v1/plan/demonstration."""

from math import inf
from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, JsonValue, StrictBool, model_validator

from engine.planning import demonstration
from schemas.base import Positive, PositiveCount, Probability, Row, Schema, fault, omitted, whole
from schemas.families import ExponentialModel
from schemas.inference import ModelAnswer, ModelRequest
from schemas.limits import Limits
from schemas.models import Truth

EXAMPLE: JsonValue = {
    "requirement": {"time": 1000, "reliability": 0.9, "confidence": 0.9},
    "model": {"family": "weibull", "shape": 2},
    "allowed_failures": [0, 1, 2],
    "duration": 1500,
}
MOST_PLANS, MOST_ALLOWED = 30, 1000  # each plan is a search, and its work grows with the failures that it allows

Allowed = Annotated[int, Field(strict=True, ge=0, le=MOST_ALLOWED), BeforeValidator(whole)]


class Requirement(Schema):
    """At least this share of the units outlive this time, or the mean life is at least this; with this confidence."""

    time: Positive | None = None
    reliability: Probability | None = None
    mean_life: Positive | None = None
    """In place of both. For units that are repaired, it is the mean time between failures."""
    confidence: Probability = 0.9

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        for name in ("time", "reliability"):
            if (getattr(self, name) is None) == (self.mean_life is None):
                raise fault("Give either a time and a reliability, or a mean_life.", name)
        return self

    def to_engine(self) -> demonstration.Requirement:
        return demonstration.Requirement(self.time or self.mean_life or 0.0, self.reliability, self.confidence)


class DemonstrationPlan(Schema):
    """The least test that shows the requirement if exactly the allowed failures come."""

    allowed_failures: int
    units: int | None
    duration: float | None
    """From now, on the clock: the age gained is this times the acceleration."""
    probability_of_passing: float | None
    """Of no more failures than allowed: under the truth, or else under today's posterior."""
    reason: str | None
    """Why no test can show the requirement, where the figures are null."""


class DemonstrationAnswer(ModelAnswer):
    probability_met: float | None
    """That the reliability is at least as required, on the sample so far; null with no posterior yet."""
    probability_by_count: float | None = omitted()
    """For a test of new units that all ran to one age or failed: the same on the number of failures alone."""
    demonstrated: bool
    """Whether either probability reaches the confidence."""
    plans: list[DemonstrationPlan]

    def table(self) -> list[Row]:
        return [dict(plan) | self.model_dump(include={"probability_met", "demonstrated"}) for plan in self.plans]


class DemonstrationRequest(ModelRequest):
    """Has a requirement been shown, and if not, what test would show it?

    Give `units` to learn the duration, `duration` to learn the units, or neither to run on with the sample's units.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    requirement: Requirement
    allowed_failures: list[Allowed] = Field(default=[0], max_length=MOST_PLANS)
    """One plan for each. They are further failures, besides those of the sample."""
    units: PositiveCount | None = None
    """New ones."""
    duration: Positive | None = None
    acceleration: Positive = 1.0
    """The age gained in each unit of the duration."""
    repaired: StrictBool = False
    """Whether a unit that fails is repaired or replaced, and runs on. The hazard must then be constant, and the model
    is the exponential by default, as it is for a mean life with no sample."""
    truth: Truth | None = None
    """How good the product is, for the probability of passing."""

    def complete_model(self) -> None:
        if self.leaves_model_open and (self.repaired or (self.requirement.mean_life and not self.sample)):
            self.model = ExponentialModel(family="exponential")
        super().complete_model()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.units and self.duration:
            raise fault("Give units or duration, not both: the plan finds the other.", "duration")
        source = "fitted" if self.fitted else "sample"
        if self.model.all_terms:
            detail = "A demonstration takes no terms. Give the test's ages at use conditions, with the acceleration."
            raise fault(detail, *["fitted"] * bool(self.fitted), "model", "terms")
        if self.of_repairs and (self.fitted or not self.repaired):
            raise fault('A demonstration takes repairs only as a sample, with "repaired": true.', source, "kind")
        shape = self.model.known.get("shape") if self.model.family in ("weibull", "gamma") else None
        if self.repaired and not (self.model.family == "exponential" or shape == 1):
            detail = "Only under a constant hazard is a repaired unit like any other. Take the exponential model."
            raise fault(detail, "repaired")
        if self.of_wear:
            raise fault("A demonstration counts failures. Fit the ages alone, with a model such as weibull.", source)
        if self.duration and not 0 < self.duration * self.acceleration < inf:
            raise fault("The duration times the acceleration is past the range of a float.", "acceleration")
        return self

    def check(self, limits: Limits) -> None:
        super().check(limits)
        limits.require("future_units", self.units or 0, "/units")
