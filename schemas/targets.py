"""Which failures to predict."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from engine.data.lifetimes import units_on_test
from engine.errors import InvalidRequest
from engine.interruption import cached_property, checkpoint
from engine.prediction import targets
from engine.prediction.rates import Rates
from schemas.base import Age, Count, Id, PositiveCount, Schema, fault
from schemas.limits import Limits
from schemas.observed import NO_SAMPLE, Observed


class TargetSchema(Schema):
    ranks: list[PositiveCount] | None = Field(default=None, min_length=1, fail_fast=True)
    """Which failures, from 1. Default: all."""

    @cached_property
    def _listed(self) -> list[int]:
        return sorted(set(self.ranks or ()))

    def ranks_up_to(self, count: int) -> Sequence[int]:
        return self._listed[: bisect_right(self._listed, count)] if self.ranks else range(1, count + 1)

    def require_ranks(self, most: int, among: str) -> None:
        for index, rank in enumerate(self.ranks or ()):
            if rank > most:
                raise InvalidRequest(f"There is no failure {rank} among {among}.", f"/target/ranks/{index}")

    def require_counts(self, limits: Limits, counts: Sequence[int]) -> int:
        """`counts` are the sizes of the groups of units whose failures are predicted. Returns how many predictions."""
        limits.require("future_units", max(counts), "/target")
        limits.require("predictions", len(self._listed), "/target/ranks")
        predictions = sum(len(self.ranks_up_to(count)) for count in counts)
        limits.require("predictions", predictions, "/target/ranks", "List the ranks that you need.")
        return predictions


class FutureSample(TargetSchema):
    """Failures among other units of the same kind: a plain sample of `size`, or a progressive test."""

    kind: Literal["future_sample"]
    size: PositiveCount | None = None
    removals: list[Count] | None = Field(default=None, min_length=1, fail_fast=True)
    """The plan of a future progressive test, in place of `size`."""
    group_size: PositiveCount = 1
    """With groups, only the first failure of each is seen, and `size` counts groups."""
    age: Age = 0.0
    """The age that all the units have reached."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.size is None) == (self.removals is None):
            raise fault("Give either size or removals.", "size")
        return self

    @property
    def failures(self) -> int:
        return self.size or len(self.removals or ())

    def check(self, limits: Limits, sample: Observed | None) -> int:
        limits.require("stages", len(self.removals or ()), "/target/removals")
        groups = self.size or units_on_test(self.removals or ())
        limits.require("future_units", groups * self.group_size, "/target/size" if self.size else "/target/removals")
        return self.require_counts(limits, [self.failures])

    def to_engine(self, sample: Observed | None) -> list[targets.Target]:
        self.require_ranks(self.failures, f"the {self.failures} that this future sample has")
        return [targets.Target(self._rates(rank), age=self.age) for rank in self.ranks_up_to(self.failures)]

    def _rates(self, rank: int) -> Rates:
        if self.removals is None:
            return Rates.order_statistic(self.failures, rank, self.group_size)
        checkpoint()
        return Rates.progressive(self.removals, rank, self.group_size)


class Withdrawn(TargetSchema):
    """Failures of the units that were taken off the observed test."""

    kind: Literal["withdrawn"]
    stage: PositiveCount | None = None
    """The failure at which they were withdrawn, from 1. Default: each stage that withdrew any."""

    def _counts(self, sample: Observed | None) -> dict[int, int]:
        if (withdrawn := (sample or NO_SAMPLE).withdrawn()) is None:
            raise InvalidRequest("Only a progressive or hybrid sample has withdrawn units.", "/target/kind")
        counts = dict(enumerate(withdrawn, 1))
        if self.stage is None:
            if not any(counts.values()):
                raise InvalidRequest("No unit was withdrawn from this test.", "/target/kind")
            return {stage: count for stage, count in counts.items() if count}
        if self.stage not in counts:
            raise InvalidRequest(f"The test reached {len(counts)} stages, not {self.stage}.", "/target/stage")
        if not counts[self.stage]:
            raise InvalidRequest(f"Stage {self.stage} withdrew no unit.", "/target/stage")
        return {self.stage: counts[self.stage]}

    def check(self, limits: Limits, sample: Observed | None) -> int:
        return self.require_counts(limits, list(self._counts(sample).values()))

    def to_engine(self, sample: Observed | None) -> list[targets.Target]:
        counts = self._counts(sample)
        most = max(counts.values())
        self.require_ranks(most, f"the withdrawn units: no stage asked for has more than {most}")
        return [
            targets.Target(Rates.order_statistic(count, rank), row=stage - 1, stage=stage)
            for stage, count in counts.items()
            for rank in self.ranks_up_to(count)
        ]


class StillRunning(TargetSchema):
    """Failures of the units that were running when a hybrid test stopped, at its time limit or after."""

    kind: Literal["still_running"]

    def _count(self, sample: Observed | None) -> int:
        if (running := (sample or NO_SAMPLE).running_at_stop()) is None:
            raise InvalidRequest(
                "Only a hybrid sample has units running at a time limit. For a fleet, use /v1/assess or "
                "/v1/forecast; for units of one age, a future_sample with that age.",
                "/target/kind",
            )
        if not running:
            raise InvalidRequest(
                "The test ended with no unit running. Ask for those that were withdrawn.", "/target/kind"
            )
        return running

    def check(self, limits: Limits, sample: Observed | None) -> int:
        return self.require_counts(limits, [self._count(sample)])

    def to_engine(self, sample: Observed | None) -> list[targets.Target]:
        count = self._count(sample)
        self.require_ranks(count, f"the {count} units still running")
        return [targets.Target(Rates.order_statistic(count, rank), row=-1) for rank in self.ranks_up_to(count)]


class FutureRecords(TargetSchema):
    """The next k-records of the observed sequence."""

    kind: Literal["future_records"]
    count: PositiveCount

    def check(self, limits: Limits, sample: Observed | None) -> int:
        return self.require_counts(limits, [self.count])

    def to_engine(self, sample: Observed | None) -> list[targets.Target]:
        if (k := (sample or NO_SAMPLE).record_order()) is None:
            raise InvalidRequest("Only a records sample has future records.", "/target/kind")
        self.require_ranks(self.count, f"the next {self.count} records")
        return [targets.Target(Rates.records(k, rank), row=-1) for rank in self.ranks_up_to(self.count)]


class NextRepairs(TargetSchema):
    """The next repairs of a machine of the sample, or the first of a new one."""

    kind: Literal["next_repairs"]
    id: Id | None = None
    """Default: a new machine."""
    count: PositiveCount = 1

    def row_in(self, sample: Observed | None) -> int | None:
        """The machine's last."""
        if sample and getattr(sample, "kind", None) != "repairs":
            raise InvalidRequest("Only a sample of repairs has next repairs.", "/target/kind")
        row = None if self.id is None else (sample or NO_SAMPLE).last_row_of(str(self.id))
        if self.id is not None and row is None:
            raise InvalidRequest(f'The sample has no machine "{self.id}". For a new one, leave id out.', "/target/id")
        return row

    def check(self, limits: Limits, sample: Observed | None) -> int:
        return self.require_counts(limits, [self.count])

    def to_engine(self, sample: Observed | None) -> list[targets.Target]:
        self.require_ranks(self.count, f"the next {self.count} repairs")
        row = self.row_in(sample)
        return [targets.Target(Rates.records(1, rank), row=row) for rank in self.ranks_up_to(self.count)]


Target = TypeAliasType(
    "Target",
    Annotated[FutureSample | Withdrawn | StillRunning | FutureRecords | NextRepairs, Field(discriminator="kind")],
)
