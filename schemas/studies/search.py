"""The job kind `plan_search`."""

from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.planning.schemes import PlanSpace
from schemas.base import NonNegative, Positive, PositiveCount, Probability, Row, Schema, fault
from schemas.designs import LifeTestDesign, require_batches
from schemas.losses import Loss
from schemas.models import Model, Truth
from schemas.planning import PlanCosts, Relaxation
from schemas.stopping import StoppingRule
from schemas.studies.base import Figure, Skipped, Study, StudyAnswer, columns
from schemas.targets import FutureSample

CountRange = Annotated[list[PositiveCount], Field(min_length=2, max_length=2)]


class Plan(Schema):
    rank: int
    """From 1: the feasible plans by precision, then the others by how nearly they meet the limits."""
    design: LifeTestDesign
    units: int
    failures: int
    """As planned; a hybrid test may see fewer or, if it stops last, more."""
    precision: Figure | None
    """The expected log-width or risk, so smaller is better; over the replications that have an answer."""
    cost: Figure | None
    duration: Figure | None
    no_answer: Figure | None
    """The chance that the test ends with too little to predict from."""
    skipped: Skipped
    feasible: bool
    tied_with: list[int]
    """The ranks of the plans whose precision can't be told from this one's."""


class PlanSearchResult(StudyAnswer):
    """All figures come from random numbers that the search did not see. `skipped` is that of the first plan."""

    kind: Literal["plan_search"]
    criterion: Literal["log_width", "risk"]
    plans: list[Plan]
    best: int | None
    """The rank of the most precise feasible plan: 1, or null if there is none."""
    front: list[int]
    """The ranks of the feasible plans that no other beats on both cost and precision, the cheapest first."""
    tried: int
    exhaustive: bool
    """Whether every plan that was asked for was tried."""
    reason: str | None
    """Where nothing is feasible: which limit to relax, and by how much."""
    relaxations: list[Relaxation]
    """Where nothing is feasible: each entry is a set of new limits under which something is."""

    def table(self) -> list[Row]:
        # The columns of a rule of stopping are there only if some plan has one.
        designs = [plan.design.model_dump(include=set(StoppingRule.model_fields)) for plan in self.plans]
        return [
            plan.model_dump(include={"rank", "units", "failures", "feasible"})
            | {
                "on_front": plan.rank in self.front,
                "removals": " ".join(map(str, plan.design.removals)),
                "group_size": plan.design.group_size,
                "time_limit": getattr(plan.design, "time_limit", None),
                "tied_with": " ".join(map(str, plan.tied_with)),
            }
            | columns(precision=plan.precision, cost=plan.cost, duration=plan.duration, no_answer=plan.no_answer)
            | rules
            for plan, rules in zip(self.plans, designs, strict=True)
        ]


class PlanSearch(Study, StoppingRule):
    """Which life test gives the most precise prediction for the money? Give `designs`, or `units` and `failures`."""

    kind: Literal["plan_search"]
    truth: Truth
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    model: Model | None = None
    """How the data will be analysed. Default: the truth's family with nothing known, or its prior if it has one."""
    target: FutureSample
    """With one rank."""
    level: Probability = 0.95
    """Without a loss, plans are ranked by ln(upper/lower) of the equal-tailed interval at this level."""
    loss: Loss | None = None
    """Rank plans by the risk of this loss's predictor instead."""
    costs: PlanCosts = PlanCosts()
    budget: NonNegative | None = None
    """For the expected cost."""
    max_duration: NonNegative | None = None
    """For the expected duration. A time limit makes it certain."""
    max_no_answer: Annotated[NonNegative, Field(le=1)] = 0.01
    """For the chance that a test ends with too little to predict from."""
    designs: list[LifeTestDesign] | None = Field(default=None, min_length=1, max_length=10_000, fail_fast=True)
    units: CountRange | None = None
    """[low, high], counting every unit of every group."""
    failures: CountRange | None = None
    """[low, high]."""
    group_sizes: list[PositiveCount] = Field(default=[1], min_length=1, max_length=20)
    """Above 1, for first-failure tests."""
    time_limits: list[Positive | None] = Field(default=[None], min_length=1, max_length=20)
    """For hybrid tests; null stands for no limit. All stop by the rule of `stop` and `least_failures`."""
    max_plans: Annotated[PositiveCount, Field(ge=12, le=100_000)] = 3000
    """How many plans to try. If the ranges hold no more than this, all are tried."""
    top: Annotated[PositiveCount, Field(ge=4, le=100)] = 24
    """How many plans to estimate afresh, with `replications` each, and report."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_batches(self.model or self.truth)
        ranges = {"units": self.units, "failures": self.failures}
        for name, ends in ranges.items():
            if (ends is None) == (self.designs is None):
                raise fault("Give either designs, or ranges of both units and failures.", name)
            if ends and ends[0] > ends[1]:
                raise fault(f"{name} is [low, high], but {ends[0]} is above {ends[1]}.", name)
        for name, default in (
            ("group_sizes", [1]),
            ("time_limits", [None]),
            ("stop", "first"),
            ("least_failures", None),
        ):
            if self.designs and getattr(self, name) != default:
                raise fault(f"{name} goes with ranges; each of the designs has its own.", name)
        if (self.stop != "first" or self.least_failures) and not any(self.time_limits):
            raise fault("A rule of stopping says what happens at a time limit, so give at least one.", "time_limits")
        return self

    def space(self) -> PlanSpace:
        assert self.units and self.failures
        units = range(self.units[0], self.units[1] + 1)
        failures = range(self.failures[0], min(self.failures[1], self.units[1]) + 1)
        time_limits = sorted({limit or inf for limit in self.time_limits})
        return PlanSpace(
            units, failures, sorted(set(self.group_sizes)), time_limits, self.stop, self.least_failures or 0
        )
