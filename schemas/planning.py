"""POST /v1/plan/test, and what it shares with the search for a plan."""

from math import log
from typing import Annotated, Self

from pydantic import ConfigDict, Field, JsonValue, model_validator

from engine.errors import InvalidRequest
from engine.planning.exact import KnownShape
from engine.planning.resources import Costs, LimitName
from engine.prediction import targets
from schemas.base import NonNegative, Notice, Positive, PositiveCount, Row, Schema, fault
from schemas.limits import Limits
from schemas.losses import EntropyLoss, SquaredLoss
from schemas.models import Model
from schemas.priors import GammaPrior
from schemas.targets import FutureSample

EXAMPLE: JsonValue = {
    "units": 20,
    "target": {"kind": "future_sample", "size": 10, "ranks": [3]},
    "loss": {"kind": "entropy", "q": 0.5},
    "rate": 0.001,
    "costs": {"setup": 1000, "unit": 50, "time": 0.1},
    "max_risk": 0.08,
    "budget": 3000,
}
Relaxation = dict[LimitName, float]


class PlanCosts(Schema):
    setup: NonNegative = 0.0
    unit: NonNegative = 0.0
    """For each unit put on test."""
    failure: NonNegative = 0.0
    """For each unit that fails."""
    time: NonNegative = 0.0
    """For each unit of total time on test: the sum of the units' running times."""
    duration: NonNegative = 0.0
    """For each unit of time that the rig is occupied."""

    def to_engine(self) -> Costs:
        return Costs(**dict(self))


def single_target(target: FutureSample, limits: Limits | None = None) -> targets.Target:
    if len(set(target.ranks)) > 1 if target.ranks else target.failures > 1:
        raise InvalidRequest("A test is planned for one prediction: give one rank, such as [1].", "/target/ranks")
    if limits is not None:
        target.check(limits, None)
    return target.to_engine(None)[0]


class PlanOption(Schema):
    """Stop the test at this many failures. Figures are expected values, and null where they are infinite."""

    failures: int
    risk: float | None
    cost: float | None
    duration: float | None
    time_on_test: float | None
    feasible: bool
    reason: str | None
    """Why a figure is null."""


class PlanTestAnswer(Schema):
    options: list[PlanOption]
    feasible: list[int]
    """The numbers of failures that meet every limit."""
    cheapest: int | None
    most_precise: int | None
    reason: str | None
    """Where nothing is feasible: which limit to relax, and by how much."""
    relaxations: list[Relaxation]
    """Where nothing is feasible: each entry is a set of new limits under which something is."""
    model: Model
    """The model under which the test's data are taken to be analysed."""
    warnings: list[Notice]

    def table(self) -> list[Row]:
        return [dict(option) for option in self.options]


class PlanTestRequest(Schema):
    """How many failures should a test of `units` wait for? Exact, for exponential lives or a known Weibull shape.

    Give one of `rate`, `scale` and `prior`.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    units: PositiveCount
    target: FutureSample
    """New units, and one rank."""
    loss: Annotated[EntropyLoss | SquaredLoss, Field(discriminator="kind")]
    shape: Annotated[float, Field(strict=True, ge=0.01, le=1000)] = 1.0
    """The known Weibull shape; 1 is the exponential."""
    rate: Positive | None = None
    """A guess at the exponential rate; with a shape, at scale^−shape."""
    scale: Positive | None = None
    """A guess at the Weibull scale, which for the exponential is the mean life."""
    prior: GammaPrior | None = None
    """For the rate. It enters the prediction too, and the figures are averaged over it."""
    costs: PlanCosts = PlanCosts()
    max_risk: NonNegative | None = None
    budget: NonNegative | None = None
    max_duration: NonNegative | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.rate, self.scale, self.prior].count(None) != 2:
            raise fault("Give exactly one of rate, scale and prior.", "rate")
        if self.prior and not (self.prior.a and self.prior.b):
            raise fault("To plan with it, the prior needs a and b above 0.", "prior", "b" if self.prior.a else "a")
        if self.target.age:
            detail = "The exact plan is for new units. For units of some age, run a plan_search job."
            raise fault(detail, "target", "age")
        return self

    def check(self, limits: Limits) -> None:
        limits.require("stages", self.units, "/units")

    def to_engine(self) -> KnownShape:
        if self.prior is not None:
            return KnownShape(self.shape, log(self.prior.a) - log(self.prior.b), self.prior.a)
        return KnownShape(self.shape, log(self.rate) if self.rate else -self.shape * log(self.scale or 1.0), None)
