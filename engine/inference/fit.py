"""The interface of a fit, which is the one object that holds both a model and the rows of a sample."""

from abc import ABC, abstractmethod
from typing import Self

from engine.data.samples import Sample
from engine.inference.estimate import PointEstimate
from engine.inference.posterior import Posterior
from engine.interruption import cached_property
from engine.models.base import Model


class Fit(ABC):
    """A `model` and a `sample`. The posterior and the estimates are each computed when first asked for."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample

    @cached_property
    def posterior(self) -> Posterior:
        """The posterior, which for no data is the prior. Raises `ImpossibleRow` or `ImproperPosterior`."""
        return self._posterior()

    @cached_property
    def maximum(self) -> PointEstimate:
        """The maximum of the likelihood, or the reason why there is none."""
        return self._maximum()

    def require_posterior(self) -> Self:
        """Return this fit once its posterior is found, or raise as `posterior` does."""
        _ = self.posterior
        return self

    @abstractmethod
    def _posterior(self) -> Posterior:
        """Compute `posterior`."""

    @abstractmethod
    def _maximum(self) -> PointEstimate:
        """Compute `maximum`."""

    def posterior_mode(self) -> PointEstimate:
        """Return the posterior mode with its log-likelihood. A subclass that does not find one returns `maximum`."""
        return self.maximum

    def log_evidence(self) -> float:
        """Return ln ∫ prior × likelihood for one sample, up to the prior's normalising constant."""
        raise NotImplementedError

    def lifetimes(self) -> Sample:
        """Return the ages at which units fail or leave, on which to test whether some column matters."""
        return self.sample

    @property
    def most_probable(self) -> "Fit":
        """For an average of models, the fit of the one with the highest posterior probability; otherwise this fit."""
        return self

    def tested_estimate(self) -> PointEstimate:
        """Return the estimate that the goodness-of-fit test should use.

        It is the MLE, or the posterior mode if the user gave a prior, which can hold the answers far from the MLE.
        """
        fit = self.most_probable
        return fit.posterior_mode() if fit.model.has_prior else fit.maximum
