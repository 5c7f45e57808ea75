"""The robust fit of a request, and how it is told in words."""

from engine.data.exposure import birth_dates, dates_are_credible
from engine.inference.fit import Fit
from engine.inference.robust.fit import RobustFit
from engine.inference.robust.revisions import NewBaseline
from engine.models.age_period import PERIODS
from schemas.fleet import FleetRequest


def robust_fit(request: FleetRequest, fit: Fit) -> RobustFit | None:
    """Return the robust fit of the request's sample, or None if it has none."""
    if not (sample := request.sample):
        return None
    ended_ago = sample.times_since_ending()
    if ended_ago is not None:
        # Beside a fleet, the sample need not say which of its units have left.
        running = sample.running()[1] * (request.fleet is None or getattr(sample, "in_service", None) is not None)
        ended_ago = ended_ago if dates_are_credible(sample.to_engine(), ended_ago, running, PERIODS) else None
    return RobustFit(fit, birth_dates(sample.to_engine(), ended_ago), request.model.gives_hazard)


def dates_left_out(request: FleetRequest, robust: RobustFit | None) -> bool:
    """Return whether the sample has dates that the robust fit could not believe."""
    return bool(robust and not robust.dated and getattr(request.sample, "ended_ago", None))


def robust_method(robust: RobustFit, fit: Fit) -> str:
    hazard = f"The {fit.model.name} model's hazard"
    if isinstance(robust.revision, NewBaseline):
        hazard = "The hazard by age that the data show" + ", under the model's terms" * bool(fit.model.terms)
    calendar = "at its level of recent dates, " if robust.dated else ""
    return f"{hazard}, {calendar}with a drift of {robust.revision.scenarios.drift:.2f}."
