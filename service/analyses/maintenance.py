"""Which units of a fleet are likeliest to fail, and at what age should they be replaced?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import logit

from engine.arrays import Array, quietly
from engine.data.columns import Columns, Labels
from engine.data.columns import rows_of as rows_of_columns
from engine.data.repairs import MACHINE
from engine.decisions.forecast import process_for
from engine.decisions.heterogeneous import assets_under
from engine.decisions.overhaul import POLICIES
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from engine.processes.cost_rate import Costs
from schemas import maintenance as wire
from schemas.base import finite
from schemas.fleet import FleetRows
from schemas.limits import Limits
from service.analyses.defaults import basis_of
from service.analyses.inference import model_weights
from service.analyses.robust import dates_left_out, robust_method
from service.analyses.rows import rows_of
from service.analyses.warnings import decision_findings, warnings_for

CURVE_POINTS = 60  # enough to draw the cost of replacement smoothly


@quietly
def assess(request: wire.AssessRequest, limits: Limits) -> wire.AssessAnswer:
    request, basis = basis_of(request, limits)
    new = request.rows.new_among(basis.machines)
    posterior, accuracy, fleet = basis.posterior.across([request.rows.conditions]), Accuracy(), request.rows.units
    wanted = basis.leaves_model_open if request.robust is None else request.robust
    robust = basis.robust if wanted else None
    future = robust.across([request.rows.conditions]) if robust else posterior
    engine, period = assets_under(future, accuracy, request.drift), fleet.period(0.0, request.horizon)
    probabilities = engine.probabilities(fleet, request.horizon)
    matched, rows = request.rows.matched, request.rows.rows
    failed = matched.reached[rows] if matched else np.zeros(len(rows), dtype=bool)
    probabilities[failed] = 1.0
    expected = process_for(posterior.summary).expected_by_row(future, period, accuracy)
    expected = None if expected is None else np.bincount(np.asarray(period.units), expected, len(fleet.ages))
    # Machines that are all but sure of a repair go by how many they expect.
    order = np.lexsort([~failed, -probabilities] if expected is None else [-expected, -probabilities])[: request.top]
    logits = np.append(central_logits(request.level), logit([request.risk] if request.risk else []))
    lives = np.where(failed[order], 0.0, engine.remaining_lives(fleet, order, logits))
    lives, to_risk = np.split(lives, [len(wire.RemainingLife.__annotations__)])
    reached = {
        "The horizon reaches age": fleet.oldest_after(request.horizon),
        "The latest median life ends at age": float((fleet.ages[order] + lives[0]).max()),
    }
    found = decision_findings(basis, posterior, accuracy, reached, overflowed=not np.isfinite(lives).all())
    found.new_machines, found.doubtful_dates = request.rows.ids_of(new), dates_left_out(basis, robust)
    found.fleet, found.overflowed = request.rows, found.overflowed or not np.isfinite(to_risk).all()
    found.infinite_mean = expected is not None and bool(np.isnan(expected[order]).any())
    assets = _assets(request.rows, order, probabilities, lives)
    if request.risk:
        times = (to_risk[0] / fleet.usage_rates[order]).tolist()
        assets = (asset | {"act_within": finite(each)} for asset, each in zip(assets, times, strict=True))
    if matched and (read_ago := matched.read_ago[rows[order]]).any():
        assets = (asset | {"read_ago": each} for asset, each in zip(assets, read_ago.tolist(), strict=True))
        found.overdue = request.rows.names_of(rows[order][(read_ago > to_risk).any(axis=0)])
    if expected is not None:
        assets = (asset | {"expected": finite(each)} for asset, each in zip(assets, expected[order], strict=True))
    if new is not None:
        assets = (asset | {"new": each} for asset, each in zip(assets, new[order].tolist(), strict=True))
    return wire.AssessAnswer.model_construct(
        horizon=request.horizon,
        horizon_unit=request.time_unit,
        level=request.level,
        assets=_with_columns(assets, rows_of_columns(request.rows.columns, request.rows.rows[order])),
        robust_method=robust_method(robust, basis) if robust else None,
        model=request.model,
        time_unit=request.age_unit,
        warnings=warnings_for(found),
        weights=model_weights(request.model, posterior),
    )


def _assets(fleet: FleetRows, order: Array, probabilities: Array, lives: Array) -> Iterator[wire.Asset]:
    columns = fleet.rows, fleet.units.ages, fleet.units.counts.astype(int), probabilities
    lives = np.where(np.isfinite(lives), lives, np.array(None))
    rows = zip(*(each[order].tolist() for each in columns), *lives.tolist(), strict=True)
    for row, age, count, probability, median, lower, upper in rows:
        unit = fleet.ids[row] if fleet.ids else None
        life: wire.RemainingLife = {"median": median, "lower": lower, "upper": upper}
        yield {"id": unit, "row": row, "age": age, "count": count, "probability": probability, "remaining_life": life}


def _with_columns(assets: Iterator[wire.Asset], columns: Columns) -> Iterator[wire.Asset]:
    """Add each asset's own covariates and factors, from columns that are in the assets' order."""
    factors = {
        name: np.array(each.levels, object)[each.of_rows] for name, each in columns.items() if isinstance(each, Labels)
    }
    covariates = {name: each for name, each in columns.items() if not isinstance(each, Labels)}
    if covariates:
        assets = (asset | {"covariates": row} for asset, row in zip(assets, _rows(covariates), strict=True))
    if factors:
        assets = (asset | {"factors": row} for asset, row in zip(assets, _rows(factors), strict=True))
    return assets


def _rows(columns: dict[str, Array]) -> Iterator[dict[str, Any]]:
    return (
        dict(zip(columns, row, strict=True)) for row in zip(*(each.tolist() for each in columns.values()), strict=True)
    )


@quietly
def replacement(request: wire.ReplacementRequest, limits: Limits) -> wire.ReplacementAnswer:
    request, basis = basis_of(request, limits)
    posterior, accuracy = basis.posterior.given(request.asked), Accuracy()
    costs = Costs(request.costs.planned, request.costs.failure, request.discount_rate)
    policy = POLICIES[posterior.summary.kind]
    ours, maximum = policy(posterior, costs, accuracy), basis.maximum
    ages = ours.curve_ages(CURVE_POINTS)
    plug_in, plug_in_rates = None, np.full(len(ages), np.nan)
    if maximum.exists[0]:
        theirs = policy(maximum.given(request.asked).plug_in(), costs, accuracy)
        age, plug_in_rates = theirs.age, theirs.rates_at(ages)
        expected = ours.run_to_failure_cost_rate if age is None else ours.rates_at(np.array([age]))[0]
        plug_in = wire.PlugInPolicy(age=age, cost_rate=finite(theirs.cost_rate), expected_cost_rate=finite(expected))
    reached = {
        "The replacement age is": ours.age or 0.0,
        "The cost of running to failure turns on lives whose median is": ours.median_life,
    }
    found = decision_findings(basis, posterior, accuracy, reached, ours.out_of_range)
    if basis.machines and (unit := (request.conditions or {}).get(MACHINE)) is not None:
        found.new_machines = sorted({str(unit)} - {*basis.machines})
    return wire.ReplacementAnswer(
        policy="run_to_failure" if ours.age is None else "replace_at_age",
        age=ours.age,
        cost_rate=finite(ours.cost_rate),
        run_to_failure_cost_rate=finite(ours.run_to_failure_cost_rate),
        reason=ours.reason,
        saving=ours.saving,
        probability_wear_out=ours.probability_wear_out,
        plug_in=plug_in,
        curve=rows_of(wire.CostPoint, age=ages, cost_rate=ours.rates_at(ages), plug_in_cost_rate=plug_in_rates),
        model=request.model,
        time_unit=request.age_unit,
        weights=model_weights(request.model, posterior),
        warnings=warnings_for(found),
    )
