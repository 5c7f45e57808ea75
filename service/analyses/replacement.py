"""At what age should a working unit be replaced?"""

import numpy as np

from engine.arrays import quietly
from engine.inference.maximum import maximise
from engine.inference.plug_in import PlugIn
from engine.maintenance.replacement import Costs, Replacement
from engine.maintenance.wear_out import probability_wear_out
from engine.numerics.accuracy import Accuracy
from schemas.base import finite
from schemas.limits import Limits
from schemas.replacement import CostPoint, PlugInPolicy, ReplacementAnswer, ReplacementRequest
from service.analyses.inference import explained, posterior_of
from service.analyses.rows import rows_of
from service.analyses.warnings import decision_warnings

CURVE_POINTS = 60  # enough to draw the curve smoothly


@quietly
def replacement(request: ReplacementRequest, limits: Limits) -> ReplacementAnswer:
    request.check(limits)
    posterior, accuracy = posterior_of(request.sample, request.model), Accuracy()
    costs = Costs(request.costs.planned, request.costs.failure, request.discount_rate)
    with explained(request.sample):
        ours = Replacement(posterior, costs, accuracy)
    maximum = maximise(posterior.model, posterior.likelihood)
    ages = ours.curve_ages(CURVE_POINTS)
    plug_in, plug_in_rates = None, np.full(len(ages), np.nan)
    if maximum.exists[0]:
        theirs = Replacement(PlugIn(posterior.model, maximum), costs, accuracy)
        expected = ours.run_to_failure_cost_rate if theirs.age is None else ours.rates_at(np.array([theirs.age]))[0]
        plug_in = PlugInPolicy(age=theirs.age, cost_rate=finite(theirs.cost_rate), expected_cost_rate=finite(expected))
        plug_in_rates = theirs.rates_at(ages)
    reached = {
        "The replacement age is": ours.age or 0.0,
        "The cost of running to failure turns on lives whose median is": ours.median_life,
    }
    return ReplacementAnswer(
        policy="run_to_failure" if ours.age is None else "replace_at_age",
        age=ours.age,
        cost_rate=finite(ours.cost_rate),
        run_to_failure_cost_rate=finite(ours.run_to_failure_cost_rate),
        saving=ours.saving,
        probability_wear_out=probability_wear_out(posterior, accuracy),
        plug_in=plug_in,
        curve=rows_of(CostPoint, age=ages, cost_rate=ours.rates_at(ages), plug_in_cost_rate=plug_in_rates),
        model=request.model,
        warnings=decision_warnings(posterior, maximum, accuracy, reached, np.isinf(ours.run_to_failure_cost_rate)),
    )
