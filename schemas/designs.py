"""What a simulation takes as given: the truth, and a sample without its observations."""

from math import inf
from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from engine.simulation import designs
from schemas.base import Count, Positive, PositiveCount, Schema
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import HybridSample, ProgressiveSample, RecordsSample
from schemas.targets import Target


class LifeTestSchema(Schema):
    kind: str
    removals: list[Count] = Field(min_length=1, fail_fast=True)
    """The units (or groups) withdrawn at each planned failure."""
    group_size: PositiveCount = 1
    """Units in each group of a first-failure test."""

    def check(self, limits: Limits, pointer: str = "/design") -> None:
        limits.require("stages", len(self.removals), f"{pointer}/removals")


class ProgressiveDesign(LifeTestSchema):
    """A life test that runs to its last planned failure. Covers complete, Type-II and first-failure tests."""

    kind: Literal["progressive"]

    def to_engine(self) -> designs.LifeTest:
        return designs.LifeTest(tuple(self.removals), self.group_size)

    def observe(self, times: list[float]) -> ProgressiveSample:
        return ProgressiveSample(times=times, **dict(self))

    def fullest_sample(self, target: Target) -> ProgressiveSample:
        """A sample that has every such target that any replication can have; its times mean nothing."""
        return self.observe([0.0] * len(self.removals))


class HybridDesign(LifeTestSchema):
    """A progressive test that ends at its last planned failure or at a time limit, whichever comes first."""

    kind: Literal["hybrid"]
    time_limit: Positive

    def to_engine(self) -> designs.LifeTest:
        return designs.LifeTest(tuple(self.removals), self.group_size, self.time_limit)

    def observe(self, times: list[float]) -> HybridSample:
        return HybridSample(times=[time for time in times if time <= self.time_limit], **dict(self))

    def fullest_sample(self, target: Target) -> HybridSample:
        return self.observe([] if target.kind == "still_running" else [0.0] * len(self.removals))


class RecordsDesign(Schema):
    """The first `count` upper k-records of a sequence."""

    kind: Literal["records"]
    count: PositiveCount
    k: PositiveCount = 1

    def check(self, limits: Limits, pointer: str = "/design") -> None:
        limits.require("stages", self.count, f"{pointer}/count")

    def to_engine(self) -> designs.Records:
        return designs.Records(self.count, self.k)

    def observe(self, times: list[float]) -> RecordsSample:
        return RecordsSample(kind="records", values=times, k=self.k)

    def fullest_sample(self, target: Target) -> RecordsSample:
        return self.observe([0.0] * self.count)


Design = TypeAliasType(
    "Design", Annotated[ProgressiveDesign | HybridDesign | RecordsDesign, Field(discriminator="kind")]
)
LifeTestDesign = TypeAliasType(
    "LifeTestDesign", Annotated[ProgressiveDesign | HybridDesign, Field(discriminator="kind")]
)


def same_family(truth: Model) -> Model:
    """The model of an analyst who knows the truth's family, and its prior if it has one."""
    return truth if truth.to_engine().unknowns else truth.model_copy(update=dict.fromkeys(truth.known))


def design_of(plan: designs.LifeTest) -> LifeTestDesign:
    if plan.time_limit == inf:
        return ProgressiveDesign(kind="progressive", removals=list(plan.removals), group_size=plan.group_size)
    return HybridDesign(
        kind="hybrid", removals=list(plan.removals), group_size=plan.group_size, time_limit=plan.time_limit
    )
