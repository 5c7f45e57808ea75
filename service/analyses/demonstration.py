"""Has a requirement been shown, and if not, what test would show it?"""

import numpy as np

from engine.arrays import quietly
from engine.errors import ImproperPosterior, InvalidRequest
from engine.numerics.accuracy import Accuracy
from engine.planning.demonstration import Demonstration, probability_of_passing
from schemas import demonstration as wire
from schemas.base import finite
from schemas.limits import Limits
from schemas.observed import NO_SAMPLE
from service.analyses.basis import SampleBasis
from service.analyses.defaults import with_default_model
from service.analyses.inference import explained, model_weights, truth_of
from service.analyses.kept import open_kept
from service.analyses.warnings import Findings, warnings_for

NOTHING_RUNS = "No unit of the sample is in service to run on with. Give units, or a duration."
WAY_OUT = (
    'Give the shape, as in {"family": "weibull", "shape": 2}, or its range, as in {"family": "weibull", "prior": '
    '{"kind": "ranges", "shape": [1.5, 3]}}'
)


@quietly
def demonstrate(request: wire.DemonstrationRequest, limits: Limits) -> wire.DemonstrationAnswer:
    request = with_default_model(request, limits)
    sample, model, accuracy = request.sample or NO_SAMPLE, request.model.to_engine(), Accuracy()
    ages, counts, _ = (np.zeros(1), np.array([float(request.units)]), None) if request.units else sample.running()
    if request.fitted and request.allowed_failures and not (request.units or request.duration):
        raise InvalidRequest("A kept fit holds no units to run on with. Give units, or a duration.", "/units")
    kept = open_kept(request.fitted) if request.fitted else None
    with explained(request.sample, request.model):
        observed, posterior = (kept.life_table, kept.posterior) if kept else (sample.to_engine(), None)
        test = Demonstration(model, observed, request.requirement.to_engine(), accuracy, posterior, request.repaired)
    no_posterior = test.improper if request.data else None
    if request.allowed_failures and not (request.duration or counts.any() or test.posterior):
        raise InvalidRequest(NOTHING_RUNS, "/units")
    truth, plans = truth_of(request.truth) if request.truth else test.posterior, []
    longest = 0.0
    for failures in request.allowed_failures:
        with explained(request.sample, request.model):
            if request.duration:
                units, gained, reason = test.fewest_units(request.duration * request.acceleration, failures)
                ages, counts = np.zeros(1), np.array([float(units or 0)])
            else:
                units, gained, reason = test.least_duration(ages, counts, failures)
                reason = NOTHING_RUNS if reason and not counts.any() else reason
        duration = passing = None
        if gained is not None:
            longest = max(longest, gained + float(ages.max(initial=0.0, where=counts > 0)))
            duration = request.duration or finite(gained / request.acceleration)
            passing = truth and probability_of_passing(
                truth, ages, counts, gained, failures, accuracy, request.repaired
            )
        plans.append(
            wire.DemonstrationPlan(
                allowed_failures=failures, units=units, duration=duration, probability_of_passing=passing, reason=reason
            )
        )
    # A model that holds what the user knows may only need another test, and each plan's reason says so.
    if test.improper and not (test.answerable or request.model.informed or request.data):
        raise ImproperPosterior(
            f"No such test would give this model a posterior. {test.improper.detail} {WAY_OUT}", "/model"
        )
    basis = SampleBasis(request, test.fit) if test.fit else kept
    found = Findings(
        basis, test.posterior, accuracy, {"The requirement is for the age": request.requirement.to_engine().time}
    )
    found.overflowed = any(plan.duration is None and not plan.reason for plan in plans)
    found.family_matters = not test.ended_at_required_age
    found.shape_assumed = test.assumes_shape(longest)
    if (mean_life := request.requirement.mean_life) and model.name == "exponential" and not request.repaired:
        found.constant_hazard_assumed = max(longest, observed.oldest[0]) < mean_life
    found.no_posterior = no_posterior.detail if no_posterior else None
    return wire.DemonstrationAnswer(
        probability_met=test.probability_met,
        probability_by_count=test.probability_by_count,
        demonstrated=test.demonstrated,
        plans=plans,
        model=request.model,
        time_unit=request.age_unit,
        weights=model_weights(request.model, test.posterior),
        warnings=warnings_for(found),
    )
