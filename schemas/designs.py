"""Designs, which are samples without their observations, and POST /v1/samples/simulate, which observes one."""

from math import inf
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, JsonValue
from typing_extensions import TypeAliasType

from engine.simulation import designs
from schemas.base import Count, Positive, PositiveCount, Schema, fault
from schemas.built import BuiltSchema
from schemas.limits import Limits
from schemas.models import AverageModel, Model, Truth
from schemas.observed import Observed
from schemas.samples import HybridSample, ProgressiveSample, RecordsSample, Sample
from schemas.stopping import StoppingRule

EXAMPLE: JsonValue = {
    "truth": {"family": "weibull", "shape": 2.5, "scale": 1000},
    "design": {"kind": "progressive", "removals": [0, 0, 3, 0, 3, 0, 0, 5]},
    "seed": 1,
}


class LifeTestSchema(Observed):
    kind: str
    removals: list[Count] = Field(min_length=1, fail_fast=True)
    """The units (or groups) withdrawn at each planned failure."""
    group_size: PositiveCount = 1
    """Units in each group of a first-failure test."""

    def check(self, limits: Limits) -> None:
        limits.require("stages", len(self.removals), "/design/removals")
        limits.require("stages", self.to_engine().most_failures, "/design/removals", "The last groups may all fail.")

    def to_engine(self) -> designs.LifeTest:
        return designs.LifeTest(tuple(self.removals), self.group_size)

    def withdrawn(self) -> list[int]:
        return self.to_engine().fullest.at_failures


class ProgressiveDesign(LifeTestSchema):
    """A life test that runs to its last planned failure. Covers complete, Type-II and first-failure tests."""

    kind: Literal["progressive"]

    def observe(self, times: list[float]) -> ProgressiveSample:
        return ProgressiveSample(times=times, **dict(self))


class HybridDesign(LifeTestSchema, StoppingRule):
    """A progressive test with a time limit. By default it ends at its last planned failure or there, if sooner."""

    kind: Literal["hybrid"]
    time_limit: Positive

    def to_engine(self) -> designs.LifeTest:
        rule = self.time_limit, self.stop, self.least_failures or 0
        return designs.LifeTest(tuple(self.removals), self.group_size, *rule)

    def running_at_stop(self) -> int:
        return self.to_engine().fullest.running

    def observe(self, times: list[float]) -> HybridSample:
        return HybridSample(times=times, **dict(self))


class RecordsDesign(Observed):
    """The first `count` upper k-records of a sequence."""

    kind: Literal["records"]
    count: PositiveCount
    k: PositiveCount = 1

    def check(self, limits: Limits) -> None:
        limits.require("stages", self.count, "/design/count")

    def to_engine(self) -> designs.Records:
        return designs.Records(self.count, self.k)

    def record_order(self) -> int:
        return self.k

    def observe(self, times: list[float]) -> RecordsSample:
        return RecordsSample(kind="records", values=times, k=self.k)


Design = TypeAliasType(
    "Design", Annotated[ProgressiveDesign | HybridDesign | RecordsDesign, Field(discriminator="kind")]
)
LifeTestDesign = TypeAliasType(
    "LifeTestDesign", Annotated[ProgressiveDesign | HybridDesign, Field(discriminator="kind")]
)


def same_family(truth: Model) -> Model:
    """The model of an analyst who knows the truth's family, and its prior if it has one."""
    as_given = isinstance(truth, BuiltSchema) or truth.to_engine().unknowns
    return truth if as_given else truth.model_copy(update=dict.fromkeys(truth.known))


def require_batches(model: Model) -> None:
    """A study analyses thousands of samples at once, which only a quadrature or the flexible family can."""
    if model.all_terms:
        raise fault("A model with terms needs a design of the kind accelerated, which has stresses.", "model", "terms")
    if model.family == "degradation":
        raise fault(
            "A design has no readings, so a study takes a model of lifetimes, such as weibull.", "model", "family"
        )
    if isinstance(model, BuiltSchema | AverageModel):
        detail = f"A study can't analyse its samples with a {model.family} model: each would take about a second."
        raise fault(
            f"{detail} It may be the truth of a prediction_study or plan_search that has a plain model.", "model"
        )


def design_of(plan: designs.LifeTest) -> LifeTestDesign:
    scheme: dict[str, Any] = {"removals": list(plan.removals), "group_size": plan.group_size}
    if plan.time_limit == inf:
        return ProgressiveDesign(kind="progressive", **scheme)
    return HybridDesign(
        kind="hybrid", time_limit=plan.time_limit, stop=plan.stop, least_failures=plan.least_failures or None, **scheme
    )


class SimulateAnswer(Schema):
    sample: Sample
    parameters: dict[str, float | None]
    """The true parameters, as given or as drawn from the prior."""
    seed: int


class SimulateRequest(Schema):
    """Draw one sample from a known truth."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    truth: Truth
    """A model with every parameter known, or with a proper prior to draw them from."""
    design: Design
    seed: Count | None = None
    """Default: drawn, and returned."""
