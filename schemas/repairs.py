"""The repairs of machines that stay in service."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array
from engine.data import samples
from engine.data.columns import Labels, rows_of
from engine.data.repairs import MACHINE, Repairs
from engine.interruption import cached_property
from schemas.base import Age, Count, Id, NonNegative, fault, omitted
from schemas.columns import Table
from schemas.limits import Limits
from schemas.observed import NOT_LISTS, SampleSchema, column, require_columns

ROUNDING = 1e-9  # of an age; periods that are computed in floats may overlap by so much
OVERLAP = "has periods that overlap. If the counts are running totals, give each period's own start and count."


def _overlapping(machines: Array, starts: Array, ends: Array) -> Array:
    """Return which rows have a period that starts inside another of the same machine, and is not the same as it."""
    rows = np.flatnonzero(starts < ends)
    rows = rows[np.lexsort([ends[rows], starts[rows], machines[rows]])]
    earlier, later, wrong = rows[:-1], rows[1:], np.zeros(len(ends), dtype=bool)
    same = (starts[later] == starts[earlier]) & (ends[later] == ends[earlier])
    wrong[later] = (machines[later] == machines[earlier]) & (starts[later] < ends[earlier] * (1 - ROUNDING)) & ~same
    return wrong


class RepairsSample(SampleSchema, Table):
    """Repairs that leave a machine as old as it was, as columns; rows may come in any order.

    What describes a machine is read from its last row: its end row, or else its latest repair. The factor `unit` is
    always there, and holds the ids.
    """

    kind: Literal["repairs"]
    times: list[Age] = Field(min_length=1, fail_fast=True)
    """The machine's age at a repair, or when watching ended."""
    ids: list[Id] | None = omitted(fail_fast=True)
    """The machine of each row. Default: all are of one machine, whose id is 1."""
    failed: list[bool] | None = omitted(fail_fast=True)
    """true: a repair; false: watching ended. A machine with no end row was watched until its last repair."""
    counts: list[Count] | None = omitted(fail_fast=True)
    """The repairs made at once or in a period, and 1 on an end row. Default: 1."""
    entry_ages: list[Age] | None = omitted(fail_fast=True)
    """The age at which watching began. Default: 0."""
    last_working: list[Age | None] | None = omitted(fail_fast=True)
    """For repairs counted by period: the row's `counts` were made between this age and its time. null: at its time."""
    in_service: list[bool] | None = omitted(fail_fast=True)
    """Whether the machine still runs. Default: all do."""
    ended_ago: list[NonNegative] | None = omitted(fail_fast=True)
    """The time since the machine reached its last age.

    By it, robust figures follow the calendar and /v1/backtest cuts at past dates.
    """

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_columns(self, "times", *(name for name in type(self).model_fields if name not in NOT_LISTS))
        self.require_rows(len(self.times), "times")
        for field in Table.model_fields:
            if MACHINE in (getattr(self, field) or ()):
                raise fault("The factor unit holds the ids; give this column another name.", field, MACHINE)
        times, repair, machine = self._times, self._repairs, self._machines.of_rows
        ends, end_row = np.flatnonzero(~repair), np.full(machine.max() + 1, -1)
        end_row[machine[ends[::-1]]] = ends[::-1]
        end_row, entry = end_row[machine], self._of_machine(self.entry_ages, 0)
        starts = column(self.last_working, np.nan, len(times))
        for name, wrong, detail in (
            ("failed", ~repair & (end_row != np.arange(len(times))), "has a second end row; it takes one at most."),
            (
                "times",
                (end_row >= 0) & (times > times[end_row]),
                "has a repair after its end row, where watching ended.",
            ),
            ("counts", ~repair & (column(self.counts, 1, len(times)) != 1), "has an end row, whose count must be 1."),
            ("times", times < entry, "has a row before its entry age, where watching began."),
            ("last_working", starts > times, "has a period that starts after its time, where it ends."),
            ("last_working", ~repair & (starts < times), "has an end row, whose last_working must be null."),
            ("last_working", (starts > 0) & (starts < entry), "has a period that starts before its entry age."),
            ("last_working", _overlapping(machine, starts, times), OVERLAP),
        ):
            if wrong.any():
                row = int(wrong.argmax())
                raise fault(f'The machine "{self._machines.levels[machine[row]]}" {detail}', name, row)
        return self

    @cached_property
    def _times(self) -> Array:
        return np.array(self.times)

    @cached_property
    def _repairs(self) -> Array:
        return column(self.failed, 1, len(self.times)) > 0

    @cached_property
    def _machines(self) -> Labels:
        return Labels.of(list(map(str, self.ids or ["1"] * len(self.times))))

    @cached_property
    def _last_rows(self) -> Array:
        """For each machine."""
        machine, last = self._machines.of_rows, np.zeros(len(self._machines.levels), dtype=int)
        order = np.lexsort([self._times, ~self._repairs])
        last[machine[order]] = order
        return last

    def _of_machine(self, values: list[Any] | None, default: float) -> Array:
        return np.asarray(column(values, default, len(self.times))[self._last_rows[self._machines.of_rows]])

    def check(self, limits: Limits) -> None:
        """The repairs' rows and the end rows count apart."""
        repairs = int(self._repairs.sum())
        limits.require("rows", max(repairs, len(self.times) - repairs), "/sample/times")

    def to_engine(self) -> samples.Sample:
        return self._observed

    @cached_property
    def _observed(self) -> samples.Sample:
        repairs = column(self.counts, 1, len(self.times)) * self._repairs
        columns = rows_of(self.engine_columns, self._last_rows[self._machines.of_rows])
        entries = self._of_machine(self.entry_ages, 0)
        starts = np.maximum(column(self.last_working, np.nan, len(repairs)), entries)
        return Repairs.of(self._times, repairs, self._last_rows, entries, starts, {**columns, MACHINE: self._machines})

    def inspection_intervals(self) -> int:
        return self._observed.inspection_intervals

    def last_row_of(self, machine: str) -> int | None:
        levels = self._machines.levels
        return int(self._last_rows[levels.index(machine)]) if machine in levels else None

    def running(self) -> tuple[Array, Array, list[Id] | None]:
        return self._times, self._observed.exits * self._of_machine(self.in_service, 1), self.ids

    def times_since_ending(self) -> Array | None:
        return None if self.ended_ago is None else self._of_machine(self.ended_ago, 0)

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
        }
        return self.with_columns(own)
