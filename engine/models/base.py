"""The interface of a model. `engine.inference.fitting.fit_of` turns a model and a sample into a fit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING, Self

from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Distribution
from engine.distributions.composite import Composite
from engine.models.coordinates import Coordinates, Role
from engine.models.design import Design
from engine.models.terms import Effect, Term

if TYPE_CHECKING:
    from engine.models.family import FamilyModel


class Model:
    """The properties of a model that don't depend on a sample."""

    name: str
    axis = TimeAxis()
    unknowns: list[str]
    """The names of the parameters that are estimated."""
    fits_level = True
    """Whether the overall level of the hazard is estimated."""
    prior_count = 0
    """The number of unknown parameters for which the user has given a prior."""
    informed = False
    """Whether the user has given a prior or a parameter, either of which the data may contradict."""
    flat_in_log_hazard = False
    """Whether the prior is about flat in the log of the cumulative hazard, as the reference prior is."""
    allows_for_change = False
    """Whether its own figures allow for a future unlike the past, so that they serve as the robust ones."""
    part_names: Sequence[str | None] = ()
    """The names of its failure modes, with None for each part that has no name."""
    terms: Sequence[Term] = ()
    effects: Sequence[Effect] = ()
    """The coefficients of the terms. Only the model of a fit has them, since the sample gives a factor its levels."""
    node_count = 4096
    """The rough number of distributions in the posterior, by which simulation studies size their batches."""
    node_cost = 1
    """The work for each distribution of the posterior, as a multiple of the work for a Weibull."""

    @property
    def has_prior(self) -> bool:
        """Whether the user has given a prior for any unknown parameter."""
        return self.prior_count > 0

    def censor_other_causes(self, sample: Sample) -> Sample:
        """Return the sample with the failures of any cause that the model leaves out censored."""
        return sample

    def flat_in_hazard_at(self, time: float) -> "Model":
        """Return the model with a prior that is flat in the cumulative hazard at this age, not in its logarithm.

        A model that can't take such a prior, or has the user's own, returns itself.
        """
        return self

    def prior_deviance(self, distribution: Distribution) -> float:
        """Return twice the fall in the log density of the user's prior, from its mode to this one distribution."""
        return 0.0

    def estimate_order(self, name: str, failures: int, bayesian: bool) -> float:
        """Return an order p such that, over samples, the estimate of `name` has no moment of order p or higher."""
        return inf


class ParametricModel(Model, ABC):
    """A model with a fixed list of parameters: one family, or a composite of other such models."""

    families: Sequence["FamilyModel"]
    """The models of single families that it is made of."""
    flat_prior = False
    """Whether the prior has the density 1 in the location and the log spread of log life."""
    weak = False
    """Whether the weakly informative prior (see `priors`) has replaced a flat one."""
    log_linear_hazard = False
    """Whether the log hazard is linear in the log age and in the covariates."""

    @abstractmethod
    def require_possible(self, sample: Sample) -> None:
        """Raise `ImpossibleRow` for the first row that the model gives no chance, whatever its unknown parameters."""

    @abstractmethod
    def with_priors_for(self, sample: Sample) -> Self:
        """Return the model with the weak prior wherever a flat one may be improper, or raise `ImproperPosterior`."""

    @abstractmethod
    def with_weak_prior(self, summary: SampleSummary) -> Self:
        """Return the model with the weak prior, centred on this sample's failures, in place of every flat one."""

    @abstractmethod
    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        """Return the unknown parameters as coordinates that suit this sample, with the prior in them."""

    def with_design(self, design: Design) -> Self:
        """Return the model with its terms tied to the columns of a sample's design matrix."""
        return self

    def require_maximum(self, sample: Sample) -> None:
        """Raise `ImproperPosterior` if the likelihood is known to have no maximum, without a search."""

    def independent_samples(self, sample: Sample) -> list[Sample] | None:
        """Return a sample for each submodel if the likelihood is the product of theirs, and otherwise None."""
        return None


@dataclass
class CompositeModel(ParametricModel):
    """A model made of `submodels`, whose distributions are the `parts` of its own."""

    submodels: Sequence[ParametricModel]

    def __post_init__(self) -> None:
        submodels = self.submodels
        self.axis, self.families = submodels[0].axis, [family for each in submodels for family in each.families]
        self.unknowns = [name for each in submodels for name in each.unknowns]
        self.terms = [term for each in submodels for term in each.terms]
        self.effects = [effect for each in submodels for effect in each.effects]
        self.prior_count = sum(each.prior_count for each in submodels)
        self.weak = any(each.weak for each in submodels)
        self.fits_level = any(each.fits_level for each in submodels)
        self.informed = any(each.informed for each in submodels)
        self.flat_in_log_hazard = any(each.flat_in_log_hazard for each in submodels)

    def require_possible(self, sample: Sample) -> None:
        for each in self.submodels:
            each.require_possible(sample)

    def require_maximum(self, sample: Sample) -> None:
        samples = self.independent_samples(sample) or [sample] * len(self.submodels)
        for each, own in zip(self.submodels, samples, strict=True):
            each.require_maximum(own)

    def with_weak_prior(self, summary: SampleSummary) -> Self:
        return replace(self, submodels=[each.with_weak_prior(summary) for each in self.submodels])

    def with_design(self, design: Design) -> Self:
        return replace(self, submodels=[each.with_design(design) for each in self.submodels])

    def prior_deviance(self, distribution: Distribution) -> float:
        assert isinstance(distribution, Composite)
        return sum(each.prior_deviance(part) for each, part in zip(self.submodels, distribution.parts, strict=True))


class WrapperModel(CompositeModel):
    """A model that extends its only submodel, the `baseline` model (unrelated to a family's baseline parameter)."""

    @property
    def baseline(self) -> ParametricModel:
        return self.submodels[0]
