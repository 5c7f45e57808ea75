"""POST /v1/plan/programme."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, JsonValue, model_validator
from typing_extensions import TypedDict

from engine.arrays import Array
from engine.data.columns import Conditions, Labels
from engine.data.repairs import MACHINE
from engine.data.units import fixed_rate
from engine.errors import InvalidRequest
from engine.processes.schedules import Calendar
from schemas.base import NonNegative, Positive, Row, Schema, fault, omitted, whole
from schemas.columns import Name
from schemas.examples import FIELD_SAMPLE
from schemas.fleet import NEW_MACHINE, AboutFleet, Fleet, by_machine, check_fleet
from schemas.inference import ModelAnswer
from schemas.limits import Limits
from schemas.observed import require_columns

EXAMPLE: JsonValue = {
    "sample": FIELD_SAMPLE,
    "fleet": {"ages": [400, 2600, 1500], "ids": ["P-101", "P-102", "P-103"], "failure_costs": [9000, 9000, 30000]},
    "costs": {"planned": 800, "failure": 9000},
    "period": 250,
    "periods": 3,
    "budgets": [800, 800, 800],
}
MOST_PERIODS = 120  # ten years by months
MOST_DISCOUNT = 100.0  # over the whole plan; costs at its end are then worth e^−100, and more is surely a mistake
# A rate above these was meant for a longer unit of time: 0.05 a month is 0.6 a year, and 0.05 a week is 2.6 in 52.
MOST_IN_A_YEAR, MOST_IN_A_PERIOD = 0.5, 2.0
WRONG_UNIT = (
    "At this rate money loses {:.0%} of its worth within {}. Give the rate for each unit of the period's time: 5% a "
    "year is 0.05 in years, 0.05/12 in months, and 0.05/365 in days."
)
Money = Annotated[float, Field(strict=True, ge=0, le=1e100)]


class ProgrammeFleet(Fleet):
    """Units in service, as columns, with what each costs."""

    planned_costs: list[Money | None] | None = omitted(fail_fast=True)
    """Of replacing one unit of each row while it works. Default, and for null: that of `costs`."""
    failure_costs: list[Money | None] | None = omitted(fail_fast=True)
    """Of one of its failures, with the replacement or the repair."""

    @model_validator(mode="after")
    def _costs_fit(self) -> Self:
        require_columns(self, "ages", "planned_costs", "failure_costs")
        return self


class UsualCosts(Schema):
    planned: Money | None = None
    """Of replacing a working unit that has no cost of its own."""
    failure: Money | None = None
    """Of such a unit's failure, with the replacement or the repair."""


class PlannedJob(TypedDict):
    """So many units of a `row` of the fleet or sample, from 0, are to be replaced at the start of a `period`, from 1.

    `gain` is what replacing one then saves over waiting a period; it is negative for work that is brought forward. A
    unit that has failed since its row was last listed is new already, and is passed over.
    """

    row: int
    id: str | int | None
    period: int
    count: int
    gain: float | None


class PlannedPeriod(Schema):
    budget: float | None
    spent: float
    """The expected cost of the planned work, without the units that will have failed before their turn."""
    replaced: int
    """The number of units on the list."""
    expected_failures: float
    """Those of the units that replace others count too."""
    expected_cost: float
    """Of the planned work and the failures, discounted to now."""


class WearLeft(Schema):
    """How much more the fleet will cost after the plan under each rival, for being older then. It may be negative."""

    run_to_failure: float
    oldest_first: float


class ProgrammeAnswer(ModelAnswer):
    COLUMNS: ClassVar = tuple(PlannedJob.__annotations__)

    # Rows are made as they are written, as in an assessment.
    schedule: Iterable[PlannedJob]
    """By period, and then by gain."""
    reason: str | None = omitted()
    """Why the schedule is empty."""
    periods: list[PlannedPeriod]
    expected_cost: float
    """The sum of the periods'."""
    run_to_failure: float
    """The same figure with no planned work, plus its `wear_left`, so that it compares with the plan's."""
    oldest_first: float
    """Likewise if the budgets go to the oldest of the present units."""
    wear_left: WearLeft
    period_unit: str | None = omitted()
    """The request's own `time_unit`, in which the period is."""

    def table(self) -> list[Row]:
        return [dict(job) for job in self.schedule]  # type: ignore[arg-type]


class ProgrammeRequest(AboutFleet):
    """Plan which assets to replace in which period, under a budget for each."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    fleet: ProgrammeFleet | None = None
    """Default: the sample's units in service."""
    costs: UsualCosts = Field(default_factory=UsualCosts)
    planned_cost_column: Name | None = omitted()
    """A covariate of the fleet, or of the sample that stands for it, that holds each unit's planned cost."""
    failure_cost_column: Name | None = omitted()
    """Likewise for the cost of a failure."""
    period: Positive
    """The length of each, such as a year. Planned work is done at its start."""
    periods: Annotated[int, Field(strict=True, ge=1, le=MOST_PERIODS), BeforeValidator(whole)]
    """Their number."""
    budgets: list[Money | None] | None = Field(default=None, fail_fast=True)
    """For planned work, one for each period; what is not spent is not carried over. Default, and for null: no limit."""
    discount_rate: NonNegative = 0.0
    """Continuous, for each unit of the period's time."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.budgets is not None and len(self.budgets) != self.periods:
            detail = f"There are {len(self.budgets)} budgets and {self.periods} periods; give one for each."
            raise fault(detail, "budgets")
        each_period, year = self.discount_rate * self.period, fixed_rate("years", self.time_unit or "")
        for span, discount, most in [
            ("a year", self.discount_rate * year, MOST_IN_A_YEAR)
            if year
            else ("a period", each_period, MOST_IN_A_PERIOD),
            ("the plan", each_period * self.periods, MOST_DISCOUNT),
        ]:
            if discount > most:
                raise fault(WRONG_UNIT.format(-np.expm1(-discount), span), "discount_rate")
        return self

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.period, self.periods, self.discount_rate)

    @property
    def limits_on_spending(self) -> Array:
        return np.array([np.inf if each is None else each for each in self.budgets or [None] * self.periods])

    @property
    def tables(self) -> list[Conditions]:
        """The conditions of the units and then, for machines that are repaired, of those that would replace them."""
        present = self.rows.conditions
        if not (self.of_repairs and by_machine(self.model)):
            return [present] * (1 + self.of_repairs)
        new = Labels([NEW_MACHINE], np.zeros(present.size, dtype=int))
        return [present, present._replace(columns={**present.columns, MACHINE: new}, machines=None)]

    def costs_of(self, kind: str) -> Array:
        """Return the "planned" or the "failure" cost of each row: its own, or that in a column, or the usual one."""
        rows, usual, name = self.rows, getattr(self.costs, kind), getattr(self, f"{kind}_cost_column")
        costs = np.full(len(rows.rows), usual, dtype=float)
        if name is not None:
            if not isinstance(column := rows.columns.get(name), np.ndarray):
                raise InvalidRequest(f'The units have no covariate "{name}".', f"/{kind}_cost_column")
            if ((costs := column[rows.rows]) < 0).any():
                pointer = rows.conditions.pointer_to(name, "covariates", int(costs.argmin()))
                raise InvalidRequest(f'A cost can\'t be negative, but "{name}" has {costs.min():g}.', pointer)
        if own := getattr(self.fleet, f"{kind}_costs", None):
            own = np.array(own, dtype=float)[rows.rows]
            costs = np.where(np.isnan(own), costs, own)
        if np.isnan(costs).any():
            raise InvalidRequest(f"Give the {kind} cost: one for all units, or each unit's own.", f"/costs/{kind}")
        return costs

    def check(self, limits: Limits) -> None:
        super().check(limits)
        check_fleet(self.rows.units, limits, self.period * self.periods, "/period")
        advice = "That is the fleet's rows times the periods. Take longer periods, or merge like units with counts."
        limits.require("asset_periods", len(self.rows.rows) * self.periods, "/periods", advice)
