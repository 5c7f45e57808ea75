"""What was observed."""

from bisect import bisect_right
from itertools import repeat
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from typing_extensions import TypeAliasType

from engine.arrays import Array
from engine.data import lifetimes, samples
from engine.data.stopping import Scheme
from engine.interruption import cached_property
from schemas.base import Age, Count, Id, NonNegative, Positive, PositiveCount, Schema, fault, finite, omitted
from schemas.limits import Limits
from schemas.observed import NOT_LISTS, SampleSchema, column, require_columns, require_order
from schemas.profiles import Profiled
from schemas.readings import ReadingsSample
from schemas.repairs import RepairsSample
from schemas.stopping import StoppingRule, require_obeyed

LONGEST_CAUSE = 200  # characters; a longer one is a description
Cause = Annotated[str, Field(strict=True, min_length=1, max_length=LONGEST_CAUSE)]


class ProgressiveSample(SampleSchema):
    """A life test in which units are withdrawn at failures. Covers complete, Type-II and first-failure tests."""

    kind: Literal["progressive"]
    times: list[Age] = Field(min_length=1, fail_fast=True)
    """The failure times, in order; ties are allowed."""
    removals: list[Count] = Field(fail_fast=True)
    """The number of units (or groups) withdrawn at each failure."""
    group_size: PositiveCount = 1
    """Units in each group of a first-failure test."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_order("times", self.times)
        require_columns(self, "times", "removals")
        return self

    def check(self, limits: Limits) -> None:
        limits.require("stages", len(self.removals), "/sample/removals")

    def to_engine(self) -> samples.Sample:
        return lifetimes.progressive(np.array(self.times), self.removals, self.group_size)

    def withdrawn(self) -> list[int]:
        return Scheme(tuple(self.removals), self.group_size).withdrawals(len(self.times)).at_failures

    def columns(self) -> dict[str, list[Any] | None]:
        return {"time": self.times, "removals": self.removals}


class HybridSample(SampleSchema, StoppingRule):
    """A progressive test with a time limit. By default it ends at its last planned failure or there, if sooner."""

    kind: Literal["hybrid"]
    times: list[Age] = Field(fail_fast=True)
    """The failure times seen, in order; may be empty."""
    removals: list[Count] = Field(min_length=1, fail_fast=True)
    """The whole plan, including the stages that were not reached."""
    time_limit: Positive
    group_size: PositiveCount = 1
    """Units in each group of a first-failure test."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_order("times", self.times)
        require_obeyed(self._scheme, self.times)
        return self

    @property
    def _scheme(self) -> Scheme:
        return Scheme(tuple(self.removals), self.group_size, self.time_limit, self.stop, self.least_failures or 0)

    def check(self, limits: Limits) -> None:
        limits.require("stages", len(self.removals), "/sample/removals")
        limits.require("stages", len(self.times), "/sample/times")

    def to_engine(self) -> samples.Sample:
        return self._scheme.sample(np.array(self.times))

    def pointer_to(self, row: int) -> str:
        return super().pointer_to(row) if row < len(self.times) else "/sample/time_limit"

    def withdrawn(self) -> list[int]:
        return self._scheme.withdrawals(bisect_right(self.times, self.time_limit)).at_failures

    def running_at_stop(self) -> int:
        return self._scheme.withdrawals(bisect_right(self.times, self.time_limit)).running

    def running(self) -> tuple[Array, Array, None]:
        return np.array([max([self.time_limit, *self.times[-1:]])]), np.array([float(self.running_at_stop())]), None


class RecordsSample(SampleSchema):
    """Upper k-records: the successive values of the k-th largest observation of a sequence."""

    kind: Literal["records"]
    values: list[Age] = Field(min_length=1, fail_fast=True)
    """The records, in order."""
    k: PositiveCount = 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_order("values", self.values)
        return self

    def check(self, limits: Limits) -> None:
        limits.require("rows", len(self.values), "/sample/values")

    def to_engine(self) -> samples.Sample:
        return lifetimes.records(np.array(self.values), self.k)

    def pointer_to(self, row: int) -> str:
        return f"/sample/values/{row}"

    def record_order(self) -> int:
        return self.k


class FieldSample(SampleSchema, Profiled):
    """Units in service, as columns; rows may come in any order."""

    kind: Literal["field"]
    times: list[Age] = Field(min_length=1, fail_fast=True)
    """The age at failure, or the age reached so far."""
    failed: list[bool] | None = Field(default=None, fail_fast=True)
    """Whether each row failed. Default: all did."""
    counts: list[Count] | None = Field(default=None, fail_fast=True)
    """The units in each row. Default: 1."""
    entry_ages: list[Age] | None = Field(default=None, fail_fast=True)
    """The age at which watching began (left truncation). Default: 0."""
    last_working: list[Age | None] | None = Field(default=None, fail_fast=True)
    """The unit failed between this age and its time: null for an exact time, 0 for left-censored."""
    ids: list[Id] | None = Field(default=None, fail_fast=True)
    in_service: list[bool] | None = omitted(fail_fast=True)
    """Whether each row can still fail; false for a unit that was retired or lost. Default: all that have not failed."""
    ended_ago: list[NonNegative] | None = omitted(fail_fast=True)
    """The time since each row reached its age: 0 for a unit in service.

    By it, robust figures follow the calendar and /v1/backtest cuts at past dates.
    """
    modes: list[Cause | None] | None = omitted(fail_fast=True)
    """The cause of each failure: null for a unit that has not failed, or where the cause is not known."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "times", *(name for name in type(self).model_fields if name not in NOT_LISTS))
        self.require_rows(len(self.times), "times")
        if self.counts is not None and not any(self.counts):
            raise fault("Every count is 0, so the sample has no units.", "counts")
        if self.entry_ages is None and self.last_working is None and self.in_service is None and self.modes is None:
            return self
        rows = len(self.times)
        times, failed = np.array(self.times), column(self.failed, 1, rows) > 0
        entry, working = column(self.entry_ages, 0, rows), column(self.last_working, np.nan, rows)
        named = np.array([mode is not None for mode in self.modes or [None]])
        for name, wrong, detail in (
            ("in_service", failed & (column(self.in_service, 0, rows) > 0), "A row that failed can't be in service."),
            ("modes", ~failed & named, "This row has not failed, so its mode must be null."),
            ("entry_ages", entry > times, "A unit can't enter at an age past its time."),
            ("last_working", working > times, "A unit can't be last seen working after its time."),
            ("last_working", ~failed & (working < times), "This row has not failed, so last_working must be null."),
            (
                "last_working",
                (working > 0) & (working < entry),
                "A unit was working when it entered, so last_working can't be below its entry age.",
            ),
        ):
            if wrong.any():
                raise fault(detail, name, int(wrong.argmax()))
        return self

    def check(self, limits: Limits) -> None:
        limits.require("rows", len(self.times), "/sample/times")
        self.check_profiles(limits, "/sample")

    def to_engine(self) -> samples.Sample:
        return self._observed

    @cached_property
    def _observed(self) -> samples.Sample:
        rows = len(self.times)
        entry = None if self.entry_ages is None else np.array(self.entry_ages)
        working = None if self.last_working is None else np.array(self.last_working, dtype=float)
        if entry is not None and working is not None:
            working = np.maximum(working, entry)
        failed, counts = column(self.failed, 1, rows) > 0, column(self.counts, 1, rows)
        places = {name: place for place, name in enumerate(self.causes)}
        of_rows = np.array([places.get(mode or "", samples.UNKNOWN) for mode in self.modes or ()])
        causes = samples.Causes(self.causes, of_rows) if places else None
        observed = lifetimes.field(
            column(self.times, 0, rows), failed, counts, entry, working, causes, self.engine_columns
        )
        return observed.with_profiles(self.engine_profiles)

    @cached_property
    def causes(self) -> list[str]:
        return sorted(
            {mode for mode, count in zip(self.modes or (), self.counts or repeat(1), strict=False) if mode and count}
        )

    def inspection_intervals(self) -> int:
        return self._observed.inspection_intervals

    def running(self) -> tuple[Array, Array, list[Id] | None]:
        observed = self.to_engine()
        counts = (observed.exits - observed.failures) * column(self.in_service, 1, len(self.times))
        return observed.times[0], counts, self.ids

    def times_since_ending(self) -> Array | None:
        return None if self.ended_ago is None else np.array(self.ended_ago)

    def columns(self) -> dict[str, list[Any] | None]:
        own: dict[str, list[Any] | None] = {
            "id": self.ids,
            "time": self.times,
            "failed": self.failed,
            "count": self.counts,
            "entry_age": self.entry_ages,
            "last_working": self.last_working,
            "in_service": self.in_service,
            "ended_ago": self.ended_ago,
            "mode": self.modes,
        }
        return self.with_columns(own)


Sample = TypeAliasType(
    "Sample",
    Annotated[
        ProgressiveSample | HybridSample | RecordsSample | FieldSample | RepairsSample | ReadingsSample,
        Field(discriminator="kind"),
    ],
)


class Summary(Schema):
    units: int
    failures: int
    total_time: float | None
    """The sum of every unit's last recorded age; null past the range of a float."""

    @classmethod
    def of(cls, sample: samples.Sample) -> Self:
        units, failures = int(sample.exits.sum()), int(sample.failure_count)
        return cls(units=units, failures=failures, total_time=finite(sample.total_time))


class RecordsAnswer(Schema):
    sample: RecordsSample
    positions: list[int]
    """Where in the sequence each record was set, from 1."""


class RecordsRequest(Schema):
    """A sequence of observations from which to take the upper k-records."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"sequence": [3.1, 1.2, 4.7, 2.9, 8.3, 5.5], "k": 2}]})

    sequence: list[Age] = Field(min_length=1, fail_fast=True)
    k: PositiveCount = 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.k > len(self.sequence):
            raise fault(f"The first {self.k}-record needs {self.k} observations; there are {len(self.sequence)}.", "k")
        return self

    def check(self, limits: Limits) -> None:
        limits.require("rows", len(self.sequence), "/sequence")
