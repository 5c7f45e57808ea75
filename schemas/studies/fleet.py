"""The job kind `fleet_simulation`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from engine.simulation.renewals import QUANTITIES
from schemas.base import Age, NonNegative, Positive, PositiveCount, Probability, Row, Schema, fault, omitted
from schemas.families import default_model
from schemas.fleet import Fleet, WithFleet
from schemas.inference import ModelWeight
from schemas.models import Model
from schemas.samples import Sample
from schemas.studies.base import Figure, Study, StudyAnswer

Cost = Annotated[NonNegative, Field(le=1e100)]  # so that totals and their squares stay within the floats


class RunToFailure(Schema):
    kind: Literal["run_to_failure"]


class ReplaceAtAge(Schema):
    """Replace a unit when it fails or reaches `age`. Units that are already older are replaced at the start."""

    kind: Literal["replace_at_age"]
    age: Positive


Policy = TypeAliasType("Policy", Annotated[RunToFailure | ReplaceAtAge, Field(discriminator="kind")])


class FleetCosts(Schema):
    planned: Cost
    """Of replacing a working unit."""
    failure: Cost
    """Of a failure, its replacement included."""


class Spread(Figure):
    """The mean, with the median and the equal-tailed interval of what may happen."""

    median: float | None
    lower: float | None
    upper: float | None


class Outcome(Schema):
    """From after `start` to `end`, in time from now."""

    start: float
    end: float
    failures: Spread
    planned_replacements: Spread
    cost: Spread


class PolicyOutcome(Schema):
    policy: Policy
    probability_cheapest: Figure | None
    """That its total cost is the lowest; policies that tie share the credit."""
    periods: list[Outcome]
    total: Outcome


class FleetSimulationResult(StudyAnswer):
    kind: Literal["fleet_simulation"]
    units: int
    level: float
    policies: list[PolicyOutcome]
    weights: list[ModelWeight] | None = omitted()
    """For an `average`."""

    def table(self) -> list[Row]:
        rows: list[Row] = []
        for each in self.policies:
            chance = each.probability_cheapest.value if each.probability_cheapest else None
            outcomes: list[tuple[int | str, Outcome]] = [*enumerate(each.periods, 1), ("total", each.total)]
            for period, outcome in outcomes:
                row: Row = {"policy": each.policy.kind, "age": getattr(each.policy, "age", None), "period": period}
                row |= {"start": outcome.start, "end": outcome.end}
                for name in QUANTITIES:
                    row |= {f"{name}_{part}".removesuffix("_value"): cell for part, cell in getattr(outcome, name)}
                rows.append(row | {"probability_cheapest": chance if period == "total" else None})
        return rows


class FleetWithAges(Fleet):
    """Units in service, as columns. A simulation takes no readings, so it needs their ages."""

    ages: list[Age] = Field(min_length=1, fail_fast=True)


class FleetSimulation(Study, WithFleet):
    """Years of a fleet's future under several replacement policies, with the parameters drawn from the posterior."""

    kind: Literal["fleet_simulation"]
    sample: Sample | None = None
    """May be left out if every parameter is known, or the prior is proper."""
    model: Model = Field(default_factory=default_model)
    fleet: FleetWithAges | None = None
    """Default: the running units of a field or hybrid sample."""
    periods: PositiveCount
    period_length: Positive
    """In a period, a unit ages by this times its usage rate."""
    costs: FleetCosts
    policies: list[Policy] = Field(default=[RunToFailure(kind="run_to_failure")], min_length=1, max_length=20)
    level: Probability = 0.95

    @model_validator(mode="after")
    def _with_causes(self) -> Self:
        if self.sample and self.sample.kind == "repairs":
            detail = "This simulation renews units that fail. For repairs, use /v1/forecast and /v1/plan/replacement."
            raise fault(detail, "sample", "kind")
        self.complete_model()
        if self.of_wear:
            detail = "This simulation knows units by their ages alone. For readings, use /v1/forecast and the plans."
            raise fault(detail, "sample", "kind")
        return self
