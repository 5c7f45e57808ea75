"""How a robust fit is told in words."""

from engine.inference.robust.fit import RobustFit
from engine.inference.robust.revisions import NewBaseline
from service.analyses.basis import Basis

OWN_FIGURES = "The model's own figures, which allow for wear that changes its pace."


def dates_left_out(basis: Basis, robust: RobustFit | None) -> bool:
    """Return whether the sample has dates that the robust fit could not believe."""
    return bool(robust and not robust.dated and basis.has_dates)


def robust_method(robust: RobustFit, basis: Basis) -> str:
    model = basis.posterior.model
    hazard = f"The {model.name} model's hazard"
    if isinstance(robust.revision, NewBaseline):
        hazard = "The hazard by age that the data show" + ", under the model's terms" * bool(model.terms)
    calendar = "at its level of recent dates, " if robust.dated else ""
    return f"{hazard}, {calendar}with a drift of {robust.revision.scenarios.drift:.2f}."
