"""The model that a prediction or a decision uses when its request names none."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from engine.arrays import quietly
from engine.checking.causes import modes_that_differ
from engine.data import samples
from engine.data.repairs import MACHINE
from engine.errors import ImproperPosterior, LimitExceeded
from schemas.built import MOST_MODES, CompetingModel, Mode
from schemas.columns import Term
from schemas.families import ExponentialModel, WeibullModel, default_model
from schemas.inference import WithModel
from schemas.kept import Fitted
from schemas.limits import Limits
from schemas.models import Model
from service.analyses.basis import Basis, SampleBasis
from service.analyses.inference import checked_fit
from service.analyses.kept import open_kept

T = TypeVar("T")
R = TypeVar("R", bound=WithModel)
FEWEST_FOR_SHAPE = 3  # distinct ages of failure; a mode with fewer is taken to have a constant hazard


@quietly
def preferred_model(observed: samples.Sample) -> Model | None:
    """Return the model that suits this sample better than one Weibull for all its units, if there is one."""
    if observed.kind == "repairs" and observed.exits.sum() > 1:
        return WeibullModel(family="weibull", terms=[Term(kind="pooled", column=MACHINE)])
    if not (observed.causes and len(observed.causes.names) <= MOST_MODES and modes_that_differ(observed)):
        return None
    modes = []
    for name in observed.causes.names:
        ages = set(observed.times[0, observed.rows_of([name])].tolist())
        life = default_model() if len(ages) >= FEWEST_FOR_SHAPE else ExponentialModel(family="exponential")
        modes.append(Mode(name=name, life=life))
    return CompetingModel(family="competing", modes=modes)


def under_best_model(request: WithModel, observed: samples.Sample | None, analysis: Callable[[Model], T]) -> T:
    """Return the analysis under the request's model, or under the preferred one if it names none.

    Where the preferred one is refused, the plain Weibull takes its place, and `mixed_population` says what it omits.
    """
    if observed and request.leaves_model_open and (preferred := preferred_model(observed)):
        with suppress(ImproperPosterior, LimitExceeded):
            return analysis(preferred)
    return analysis(request.model)


def basis_of(request: R, limits: Limits) -> tuple[R, Basis]:
    """Return the request, checked and with the model that is to be used, and what its answer rests on."""
    if isinstance(request.data, Fitted):
        basis = open_kept(request.data)
        request.check(limits)
        return request, basis

    def under(model: Model) -> tuple[R, Basis]:
        chosen = request.with_model(model)
        chosen.check(limits)
        return chosen, SampleBasis(chosen, checked_fit(request.sample, model))

    if request.sample:
        request.sample.check(limits)
    return under_best_model(request, request.sample.to_engine() if request.sample else None, under)


def with_default_model(request: R, limits: Limits) -> R:
    """As `basis_of`, for an analysis that finds its own posteriors and may need none of the whole sample."""
    request.check(limits)
    if request.sample and request.leaves_model_open and preferred_model(request.sample.to_engine()):
        with suppress(ImproperPosterior):
            return basis_of(request, limits)[0]
    return request
