"""A model, and the two things that it makes of a sample: a posterior, and a maximum of the likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from engine.arrays import Array
from engine.data.columns import Conditions
from engine.data.samples import Sample
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Lives
from engine.inference.posterior import Posterior, WeightedLives
from engine.models.terms import Effect, ShapeTest, Term


@dataclass(frozen=True)
class Maximum:
    """Arrays are (samples,), and `lives` is (samples, 1). Where `exists` is false, the numbers mean nothing."""

    model: "Model"
    sample: Sample
    lives: Lives
    log_likelihood: Array
    exists: Array
    reason: str
    """Why it does not exist."""
    nearby: Callable[[Array, float], tuple[Lives, Array]] | None = None
    """Lives and their log-likelihoods after moves (samples, points, free) of the parameters that are not at a bound,
    with any that is at a bound moved inward by the given distance. Only the classical predictors need it."""
    at_bounds: dict[str, Array] = field(default_factory=dict)
    """The exact values of those, which by way of their logarithms could come back just outside the bound."""
    testable: bool = True
    """Whether the sample's rows are independent under these lives, as a test of fit needs."""

    def given(self, conditions: Conditions) -> "Maximum":
        """For units under these conditions, where they matter. The sample's ages are converted to them."""
        return self

    def across(self, tables: Sequence[Conditions]) -> "Maximum":
        """As for a posterior."""
        return self

    def shape_test(self) -> ShapeTest | None:
        """Where units differ in their conditions."""
        return None

    def parameters(self, lives: Lives | None = None) -> dict[str, Array]:
        """Of the estimate, or of lives that are `nearby`."""
        return {name: value[:, 0] for name, value in (lives or self.lives).parameters().items()} | self.at_bounds

    def plug_in(self) -> Posterior:
        """What other tools do: take the estimate as the truth."""
        return WeightedLives(self.model, self.sample, self.lives[..., None], np.zeros((len(self.exists), 1, 1)))


class Model(ABC):
    name: str
    axis: TimeAxis
    unknowns: list[str]
    """The parameters that are estimated."""
    fits_level = True
    """Whether the level of the hazard is among them."""
    constrained = 0
    """How many of the unknown parameters the user's prior speaks of."""
    informed = False
    """Whether the user has given that or a parameter, either of which the data may contradict."""
    flat_in_log_hazard = False
    """Whether the prior is about flat in the log of the cumulative hazard, as the reference prior is."""
    parts: Sequence[str | None] = ()
    """The names of its failure modes, or None for each part that has no name."""
    terms: Sequence[Term] = ()
    effects: Sequence[Effect] = ()
    """Those of the terms. The model of a posterior or a maximum has them, since a sample gives a factor its levels."""
    node_count: int
    """About how many lives its posterior has, by which studies size their batches."""
    node_cost = 1
    """The work for each of them, as a multiple of that under a Weibull."""

    @property
    def has_prior(self) -> bool:
        return self.constrained > 0

    @abstractmethod
    def posterior(self, sample: Sample) -> Posterior:
        """Raises `ImpossibleRow` or `ImproperPosterior`. That of no data is the prior."""

    @abstractmethod
    def maximum(self, sample: Sample) -> Maximum: ...

    def flat_in_hazard_at(self, time: float) -> "Model":
        """Return the model with a prior that is flat in the cumulative hazard at this age, not in its logarithm.

        A model that can't take such a prior, or has the user's own, returns itself.
        """
        return self

    def prior_deviance(self, lives: Lives) -> float:
        """Return twice the fall of the log density of the user's prior, from its top to this one life."""
        return 0.0

    def as_counted(self, sample: Sample) -> Sample:
        """The sample with the failures that this model leaves out turned into withdrawals."""
        return sample

    def rank_regression(self, log_times: Array, log_exposures: Array) -> Lives | None:
        """The life, of shape (1,), that is the least-squares line through these points of a probability plot."""
        return None

    def estimate_order(self, name: str, failures: int, bayesian: bool) -> float:
        """A power at which the moments of a parameter's estimate, over samples, are known to be infinite."""
        return inf
