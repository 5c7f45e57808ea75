"""How many failures should a life test wait for?"""

from engine.arrays import quietly
from engine.planning.exact import StoppingRules
from engine.prediction.losses import Entropy
from schemas.families import ExponentialModel, WeibullModel
from schemas.limits import Limits
from schemas.models import Model
from schemas.planning import PlanOption, PlanTestAnswer, PlanTestRequest, single_target
from service.analyses.rows import rows_of
from service.analyses.warnings import Findings, warnings_for


@quietly
def plan_test(request: PlanTestRequest, limits: Limits) -> PlanTestAnswer:
    request.check(limits)
    rates, loss = single_target(request.target, limits).rates, request.loss.to_engine()
    assert isinstance(loss, Entropy)
    bounds = request.model_dump(include={"max_risk", "budget", "max_duration"})
    rules = StoppingRules(request.to_engine(), request.units, rates, loss, request.costs.to_engine(), **bounds)
    figures = {"risk": rules.risks, "cost": rules.costs, "duration": rules.durations, "time_on_test": rules.times}
    return PlanTestAnswer(
        options=rows_of(PlanOption, failures=rules.failures, feasible=rules.feasible, reason=rules.reasons, **figures),
        feasible=rules.failures[rules.feasible].tolist(),
        cheapest=rules.least(rules.costs),
        most_precise=rules.least(rules.risks),
        reason=rules.reason,
        relaxations=rules.relaxations,
        model=_model(request),
        warnings=warnings_for(Findings()),
    )


def _model(request: PlanTestRequest) -> Model:
    given = {"prior": request.prior} if request.prior else {}
    if request.shape == 1:
        return ExponentialModel(family="exponential", **given)
    return WeibullModel(family="weibull", shape=request.shape, **given)
