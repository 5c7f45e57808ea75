"""The robust fit of a request, and how it is told in words."""

from engine.arrays import Array
from engine.data.exposure import birth_dates
from engine.inference.fit import Fit
from engine.inference.robust.fit import RobustFit
from engine.inference.robust.revisions import NewBaseline
from schemas.inference import WithModel


def robust_fit(request: WithModel, fit: Fit, born_ago: Array | None) -> RobustFit:
    """What the user knows of the part is kept; a family that was only a guess gives way to the data."""
    return RobustFit(fit, born_ago, keep_hazard=request.model.gives_hazard and not request.leaves_model_open)


def robust_fit_of_sample(request: WithModel, fit: Fit) -> RobustFit | None:
    """Return the robust fit of the request's whole sample, or None if it has none."""
    if not (sample := request.sample):
        return None
    return robust_fit(request, fit, birth_dates(sample.to_engine(), sample.times_since_ending()))


def robust_method(robust: RobustFit, fit: Fit) -> str:
    hazard = f"The {fit.model.name} model as given"
    if isinstance(robust.revision, NewBaseline):
        hazard = "The hazard by age that the data show" + ", under the model's terms" * bool(fit.model.terms)
    calendar = "at its level of recent dates, " if robust.dated else ""
    return f"{hazard}, {calendar}with a drift of {robust.revision.scenarios.drift:.2f}."
