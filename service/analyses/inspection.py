"""How often should something be tested, if its failure is hidden?"""

import numpy as np

from engine.arrays import quietly
from engine.decisions.inspection import Inspection
from engine.errors import InvalidRequest
from engine.numerics.accuracy import Accuracy
from schemas import inspection as wire
from schemas.limits import Limits
from service.analyses.defaults import basis_of
from service.analyses.inference import model_weights
from service.analyses.rows import rows_of
from service.analyses.warnings import decision_findings, warnings_for

CURVE_POINTS = 22  # enough to draw it smoothly
LEAST_MORTAL = 0.5  # the posterior probability of a finite mean life, below which the long run misleads
OUT_OF_REACH = "No interval reaches this availability, however short. Ask for less."
NOT_WORTH_IT = "A test costs more than the downtime that it would save, even over a whole life."
NOT_NEEDED = "So low an availability needs no test, since units may outlast any interval."
NEVER_FAILS = (
    "Under this model the mean life is infinite or beyond any number, as when some units never fail. In the long run "
    "every position would hold such a unit, and need no test. Check the ages, or take a model such as weibull."
)


@quietly
def inspection(request: wire.InspectionRequest, limits: Limits) -> wire.InspectionAnswer:
    request, basis = basis_of(request, limits)
    posterior, costs = basis.posterior.given(request.asked), request.costs
    plan = Inspection(posterior)
    if plan.untested < LEAST_MORTAL:
        raise InvalidRequest(NEVER_FAILS, "/fitted" if request.fitted else "/model")
    if costs:
        best = plan.at_least_cost(costs.inspection, costs.downtime)
    elif not (best := plan.for_availability(request.availability or 0.0)):
        raise InvalidRequest(OUT_OF_REACH, "/availability")
    intervals = np.append(best, plan.curve_intervals(best, CURVE_POINTS))
    working, hidden = plan.shares(intervals)
    rates = costs.inspection / intervals + costs.downtime * hidden if costs else np.nan * hidden
    chosen, *curve = rows_of(wire.InspectionPoint, interval=intervals, availability=working, cost_rate=rates)
    reached = {"The availability turns on lives whose median is": plan.median_life}
    return wire.InspectionAnswer(
        **dict(chosen),
        reason=None if best < np.inf else NOT_WORTH_IT if costs else NOT_NEEDED,
        curve=curve,
        model=request.model,
        time_unit=request.age_unit,
        weights=model_weights(request.model, posterior),
        warnings=warnings_for(decision_findings(basis, posterior, Accuracy(), reached)),
    )
