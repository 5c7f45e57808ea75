"""A family, what is known of its parameters, and a prior for the rest."""

from dataclasses import dataclass

from engine.families import Family
from engine.inference.priors import Prior


@dataclass(frozen=True)
class Model:
    """A parameter that is None is unknown; a prior that is None is the reference prior.

    A family with no baseline parameter has the known log baseline 0.
    """

    family: Family
    log_baseline: float | None = None
    log_multiplier: float | None = None
    prior: Prior | None = None

    @property
    def unknowns(self) -> int:
        return (self.log_baseline is None) + (self.log_multiplier is None)
