"""What an average of models asks of each: its marginal likelihood."""

from abc import abstractmethod

from engine.data.samples import Sample
from engine.inference.posterior import Posterior
from engine.models.base import Model


class Weighed(Posterior):
    @abstractmethod
    def log_mass(self) -> float:
        """ln ∫ prior × likelihood, for one sample. The prior lacks the constant that `log_prior_mass` gives."""


class Weighable(Model):
    @abstractmethod
    def posterior(self, sample: Sample) -> Weighed: ...

    @abstractmethod
    def log_prior_mass(self) -> float:
        """ln ∫ prior. Raises `ImproperPosterior` unless the user has given a proper one, or every parameter."""

    @property
    def flat_prior(self) -> bool:
        """Whether the prior has the density 1 in the location and the log spread of log life."""
        return False

    def made_proper(self, sample: Sample) -> "Weighable":
        """With the weak prior in place of a flat one."""
        return self
