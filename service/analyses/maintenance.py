"""Which units of a fleet are likeliest to fail, and at what age should they be replaced?"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Array, quietly
from engine.data.samples import MACHINE
from engine.decisions.assets import Assets
from engine.decisions.forecast import condensed
from engine.decisions.heterogeneous import UnlikeAssets
from engine.decisions.overhaul import Renewal
from engine.decisions.replacement import Replacement
from engine.inference.posterior import Posterior, UnlikeUnits
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement
from engine.prediction.intervals import central_logits
from engine.processes.cost_rate import Costs
from engine.processes.fleet import Fleet
from engine.processes.minimal_repair import expected_repairs
from schemas import maintenance as wire
from schemas.base import finite
from schemas.fleet import FleetRows
from schemas.limits import Limits
from service.analyses.defaults import fitted
from service.analyses.inference import model_weights
from service.analyses.rows import rows_of
from service.analyses.warnings import decision_findings, warnings_for

CURVE_POINTS = 60  # enough to draw the cost of replacement smoothly
EVER_MORE = "Repairs may grow ever more frequent, so repairing for ever has no finite mean cost rate."


@quietly
def assess(request: wire.AssessRequest, limits: Limits) -> wire.AssessAnswer:
    request, posterior = fitted(request, limits)
    posterior = posterior.across([request.rows.conditions])
    accuracy, fleet, drift = Accuracy(), request.rows.units, request.drift
    engine = (
        UnlikeAssets(posterior, accuracy, drift)
        if isinstance(posterior, UnlikeUnits)
        else Assets(posterior, accuracy, drift)
    )
    probabilities = engine.probabilities(fleet, request.horizon)
    expected = _expected_repairs(posterior, fleet, request.horizon, accuracy) if fleet.repaired else None
    # Machines that are all but sure of a repair go by how many they expect.
    order = np.lexsort([-probabilities] if expected is None else [-expected, -probabilities])[: request.top]
    lives = engine.remaining_lives(fleet, order, central_logits(request.level))
    reached = {
        "The horizon reaches age": fleet.oldest_after(request.horizon),
        "The latest median life ends at age": float((fleet.ages[order] + lives[0]).max()),
    }
    maximum = posterior.maximum()
    found = decision_findings(posterior, maximum, accuracy, reached, overflowed=not np.isfinite(lives).all())
    found.new_machines = request.rows.new_ids
    found.infinite_mean = expected is not None and bool(np.isnan(expected[order]).any())
    assets = _assets(request.rows, order, probabilities, lives)
    if expected is not None:
        assets = (asset | {"expected": finite(each)} for asset, each in zip(assets, expected[order], strict=True))
    if (new := request.rows.new) is not None:
        assets = (asset | {"new": each} for asset, each in zip(assets, new[order].tolist(), strict=True))
    return wire.AssessAnswer.model_construct(
        horizon=request.horizon,
        level=request.level,
        assets=assets,
        model=request.model,
        warnings=warnings_for(found),
        weights=model_weights(request.model, posterior),
    )


def _expected_repairs(posterior: Posterior, fleet: Fleet, horizon: float, accuracy: Accuracy) -> Array:
    expected, period = np.zeros(len(fleet.ages)), fleet.period(0.0, horizon)
    expected[period.units] = expected_repairs(posterior, period, condensed(period, posterior, Refinement(0)), accuracy)
    return expected


def _assets(fleet: FleetRows, order: Array, probabilities: Array, lives: Array) -> Iterator[wire.Asset]:
    columns = fleet.rows, fleet.units.ages, fleet.units.counts.astype(int), probabilities
    lives = np.where(np.isfinite(lives), lives, np.array(None))
    rows = zip(*(each[order].tolist() for each in columns), *lives.tolist(), strict=True)
    for row, age, count, probability, median, lower, upper in rows:
        unit = fleet.ids[row] if fleet.ids else None
        life: wire.RemainingLife = {"median": median, "lower": lower, "upper": upper}
        yield {"id": unit, "row": row, "age": age, "count": count, "probability": probability, "remaining_life": life}


@quietly
def replacement(request: wire.ReplacementRequest, limits: Limits) -> wire.ReplacementAnswer:
    request, posterior = fitted(request, limits)
    posterior, accuracy = posterior.given(request.asked), Accuracy()
    costs = Costs(request.costs.planned, request.costs.failure, request.discount_rate)
    repaired = posterior.sample.machines is not None
    policy = Renewal if repaired else Replacement
    ours = policy(posterior, costs, accuracy)
    maximum = posterior.maximum()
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
    endless = posterior.never_fails and (np.isinf(ours.median_life) or not ours.run_to_failure_cost_rate)
    beyond_reach = not repaired and (np.isinf(ours.run_to_failure_cost_rate) or endless)
    found = decision_findings(posterior, maximum, accuracy, reached, beyond_reach)
    if repaired and (unit := (request.conditions or {}).get(MACHINE)) is not None:
        found.new_machines = sorted({str(unit)} - {*posterior.sample.levels_of(MACHINE)})
    return wire.ReplacementAnswer(
        policy="run_to_failure" if ours.age is None else "replace_at_age",
        age=ours.age,
        cost_rate=finite(ours.cost_rate),
        run_to_failure_cost_rate=finite(ours.run_to_failure_cost_rate),
        reason=EVER_MORE if repaired and np.isinf(ours.run_to_failure_cost_rate) else None,
        saving=ours.saving,
        probability_wear_out=ours.probability_wear_out,
        plug_in=plug_in,
        curve=rows_of(wire.CostPoint, age=ages, cost_rate=ours.rates_at(ages), plug_in_cost_rate=plug_in_rates),
        model=request.model,
        weights=model_weights(request.model, posterior),
        warnings=warnings_for(found),
    )
