"""POST /v1/plan/test, and what it shares with the search for a plan."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Context
from math import log
from sys import float_info
from typing import Annotated, Literal, Self, cast

import numpy as np
from pydantic import ConfigDict, Field, JsonValue, model_validator

from engine.arrays import Array, quietly
from engine.errors import InvalidRequest
from engine.planning.exact import KnownShape
from engine.planning.resources import Costs, Demands
from engine.prediction import losses, targets
from schemas.base import Analysis, NonNegative, Notice, Positive, PositiveCount, Row, Schema, fault, finite
from schemas.limits import Limits
from schemas.losses import EntropyLoss, SquaredLoss
from schemas.models import ExponentialModel, Model, WeibullModel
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
LimitName = Literal["max_risk", "budget", "max_duration", "max_no_answer"]
Relaxation = dict[LimitName, float]
ROUNDING_UP = Context(prec=4, rounding=ROUND_CEILING)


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


def relaxations(
    limits: Mapping[str, float | None], demands: Demands, needs: Mapping[str, Array]
) -> tuple[list[Relaxation], str]:
    """New limits under which some plan fits, and the same in words. They are rounded up, so that they do."""
    ways = [{name: _rounded_up(needs[name][plan]) for name in names} for plan, names in demands.ways_out()]
    advice = [
        " and ".join(f"{name} by {new - (limits[name] or 0.0):.4g} to {new:.12g}" for name, new in way.items())
        for way in ways
    ]
    if not advice:
        return [], "No plan is feasible, and no other limits would help: each has a figure that is not finite."
    return cast(list[Relaxation], ways), f"No plan meets the limits. Raise {', or '.join(advice)}."


def _rounded_up(need: float) -> float:
    """To four digits; the last three that a float has are taken for rounding."""
    return min(float(ROUNDING_UP.create_decimal(f"{need:.13g}")), float_info.max)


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


class PlanTestRequest(Analysis):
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
            raise fault(
                "The exact plan is for new units. For units of some age, run a plan_search job.", "target", "age"
            )
        return self

    def check(self, limits: Limits) -> float:
        limits.require("stages", self.units, "/units")
        return (
            0.02
            + 2.5e-4 * len(single_target(self.target, limits).rates.gaps)
            + (1e-5 if self.shape == 1 else 5e-5) * self.units
        )

    def _belief(self) -> KnownShape:
        if self.prior is not None:
            return KnownShape(self.shape, log(self.prior.a) - log(self.prior.b), self.prior.a)
        return KnownShape(self.shape, log(self.rate) if self.rate else -self.shape * log(self.scale or 1.0), None)

    def _model(self) -> Model:
        given = {"prior": self.prior} if self.prior else {}
        if self.shape == 1:
            return ExponentialModel(family="exponential", **given)
        return WeibullModel(family="weibull", shape=self.shape, **given)

    @quietly
    def answer(self) -> PlanTestAnswer:
        belief, failures, loss = self._belief(), np.arange(1, self.units + 1), self.loss.to_engine()
        assert isinstance(loss, losses.Entropy)
        risks = belief.risks(loss, single_target(self.target).rates, failures)
        durations, times = belief.lengths(self.units)
        costs = self.costs.to_engine().total(self.units, failures, times, durations)

        limits = {"max_risk": self.max_risk, "budget": self.budget, "max_duration": self.max_duration}
        needs = {"max_risk": risks, "budget": costs, "max_duration": durations}
        # An infinite risk rules a plan out even where no limit is set on it.
        needs = {name: np.where(np.isnan(risks), np.nan, need) for name, need in needs.items()}
        demands = Demands(limits, needs)
        met = demands.met & ~np.isnan(risks)
        feasible = failures[met].tolist()
        ways, reason = ([], None) if feasible else relaxations(limits, demands, needs)
        if np.isnan(risks).all():
            reason = f"{self._infinite_risk()} That holds for any number of failures up to {self.units}."
        options = [
            PlanOption(
                failures=count,
                risk=finite(risk),
                cost=finite(cost),
                duration=finite(duration),
                time_on_test=finite(time),
                feasible=fits,
                reason=self._infinite_risk() if np.isnan(risk) else self._endless(cost + time),
            )
            for count, risk, cost, duration, time, fits in zip(
                failures, risks, costs, durations, times, met, strict=True
            )
        ]
        return PlanTestAnswer(
            options=options,
            feasible=feasible,
            cheapest=feasible[costs[met].argmin()] if feasible else None,
            most_precise=feasible[risks[met].argmin()] if feasible else None,
            reason=reason,
            relaxations=ways,
            model=self._model(),
            warnings=[],
        )

    def _infinite_risk(self) -> str:
        if isinstance(self.loss, EntropyLoss) and self.loss.q > 0:
            return "The risk is infinite: q must be below the rank times the shape."
        if isinstance(self.loss, SquaredLoss) and self.prior:
            return f"The risk is infinite or past the range of a float: the prior's a must be above {2 / self.shape:g}."
        needed = (-self.loss.q if isinstance(self.loss, EntropyLoss) else 1) / self.shape
        needed -= self.prior.a if self.prior else 0
        return f"The risk is infinite or past the range of a float: it takes more than {needed:g} failures."

    def _endless(self, total: float) -> str | None:
        if total < np.inf:
            return None
        if self.prior and self.prior.a * self.shape <= 1 + 1e-12:
            return f"The expected duration is infinite: the prior's a must be above {1 / self.shape:g}."
        return "The time or the cost is past the range of a float."
