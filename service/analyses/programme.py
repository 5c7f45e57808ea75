"""Which assets should be replaced in which period, when money is short?"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Array, quietly
from engine.decisions.programme import Programme
from engine.decisions.schedules import Schedule, gains_of
from engine.errors import InvalidRequest
from engine.numerics.accuracy import Accuracy
from engine.processes.scheduled_renewal import RenewedPositions
from engine.processes.scheduled_repair import RepairedPositions
from engine.processes.schedules import Positions
from schemas import programme as wire
from schemas.base import Notice, finite
from schemas.fleet import FleetRows
from schemas.limits import Limits
from service.analyses.defaults import basis_of
from service.analyses.inference import model_weights
from service.analyses.rows import rows_of
from service.analyses.warnings import decision_findings, warnings_for
from service.analyses.words import some_of

MONEY_DIGITS = 12  # significant ones, so that rounding never shows a budget as overspent
NO_MEAN = (
    "So far ahead, the expected number of failures is infinite: the data can't rule out a rate that explodes. Plan for "
    "fewer periods, or give the shape."
)
COARSE = (
    "Lives are too short, or too much alike, to be followed closely over so many periods and rows: the expected "
    "failures and costs may be off by more than 2%. Plan for fewer periods, or merge like units with counts."
)
NOTHING_DUE = "No planned replacement in these periods is expected to save as much as it costs."
NO_MONEY = "No period's budget pays for a replacement that is worth making: the cheapest costs {:,.10g}."


@quietly
def programme(request: wire.ProgrammeRequest, limits: Limits) -> wire.ProgrammeAnswer:
    request, basis = basis_of(request, limits)
    planned, failure = request.costs_of("planned"), request.costs_of("failure")
    fleet, calendar, budgets, accuracy = request.rows.units, request.calendar, request.limits_on_spending, Accuracy()
    new, posterior = request.rows.new_among(basis.machines), basis.posterior.across(request.tables)
    positions = (
        RepairedPositions(posterior, fleet, calendar, accuracy)
        if request.of_repairs
        else RenewedPositions(posterior, fleet, calendar)
    )
    made = Programme(positions, fleet, planned, failure, budgets)
    plan, rivals = made.plan, {name: getattr(made, name) for name in wire.WearLeft.model_fields}
    if not np.isfinite([each.total for each in (plan, *rivals.values())]).all():
        raise InvalidRequest(NO_MEAN, "/periods")

    due, too_dear = made.costs.due, made.costs.due & (planned > budgets.max())
    reason = NO_MONEY.format(planned[due].min()) if due.any() and too_dear[due].all() else NOTHING_DUE
    reached = {"The plan follows units to the age": fleet.oldest_after(calendar.period * calendar.periods)}
    found = decision_findings(basis, posterior, accuracy, reached)
    found.new_machines, found.fleet = request.rows.ids_of(new), request.rows
    found.overdue = _overdue(plan.schedule, request.rows, calendar.period)
    return wire.ProgrammeAnswer.model_construct(
        schedule=_jobs(made, request.rows),
        reason=None if plan.schedule.turns.any() else reason,
        periods=rows_of(
            wire.PlannedPeriod,
            budget=budgets,
            spent=np.minimum([float(f"{each:.{MONEY_DIGITS}g}") for each in plan.spent], budgets),
            replaced=(plan.schedule.counts @ plan.schedule.turns).round().astype(int),
            expected_failures=plan.failures,
            expected_cost=plan.costs,
        ),
        expected_cost=float(plan.costs.sum()),
        run_to_failure=plan.cost_beside(made.run_to_failure),
        oldest_first=plan.cost_beside(made.oldest_first),
        wear_left=wire.WearLeft(**{name: each.wear - plan.wear for name, each in rivals.items()}),
        period_unit=request.time_unit,
        model=request.model,
        time_unit=request.age_unit,
        weights=model_weights(request.model, posterior),
        warnings=warnings_for(found) + _over_budget(request.rows, too_dear) + _coarse(positions),
    )


def _jobs(made: Programme, fleet: FleetRows) -> Iterator[wire.PlannedJob]:
    schedule = made.plan.schedule
    cohorts, periods = np.nonzero(schedule.turns)
    gains = gains_of(made.costs, schedule, cohorts, periods)
    # Cohorts of one row that share a turn are one job.
    keys, jobs = np.unique(periods * len(fleet.rows) + schedule.rows[cohorts], return_inverse=True)
    counts = np.bincount(jobs, schedule.counts[cohorts])
    gains, (periods, rows) = np.bincount(jobs, schedule.counts[cohorts] * gains) / counts, divmod(keys, len(fleet.rows))
    order = np.lexsort([-gains, periods])
    columns = (each[order].tolist() for each in (fleet.rows[rows], periods + 1, counts.round().astype(int), gains))
    return (
        {
            "row": row,
            "id": fleet.ids[row] if fleet.ids else None,
            "period": period,
            "count": count,
            "gain": finite(gain),
        }
        for row, period, count, gain in zip(*columns, strict=True)
    )


def _over_budget(fleet: FleetRows, too_dear: Array) -> list[Notice]:
    if not too_dear.any():
        return []
    names = some_of(fleet.names_of(fleet.rows[too_dear]))
    message = f"Some units are worth replacing, but cost more than any period's budget, and are left out: {names}."
    return [Notice(code="over_budget", message=message)]


def _coarse(positions: Positions) -> list[Notice]:
    return [Notice(code="reduced_accuracy", message=COARSE)] if positions.coarse else []


def _overdue(schedule: Schedule, fleet: FleetRows, period: float) -> list[str | int]:
    """Return the units whose first turn, which counts from their last reading, has passed since."""
    if not fleet.matched:
        return []
    waits = schedule.turns.argmax(axis=1) * period * fleet.units.usage_rates[schedule.rows]
    rows = fleet.rows[schedule.rows]
    return fleet.names_of(np.unique(rows[schedule.turns.any(axis=1) & (fleet.matched.read_ago[rows] > waits)]))
