"""A point estimate of a model: the maximum of the likelihood, or the posterior's mode."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array
from engine.data.columns import Conditions
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.base import Distribution
from engine.distributions.families.light_tailed import Exponential
from engine.distributions.parametric import Parametric
from engine.inference.posterior import DiscretePosterior, Posterior
from engine.models.base import Model
from engine.models.coordinates import Coordinates

NOTHING_FAILED = "Nothing has failed, so the likelihood keeps rising as the life grows."


@dataclass(frozen=True)
class PointEstimate:
    """An estimate for each sample, valid where it `exists`. Arrays are (samples,), and `distribution` (samples, 1)."""

    model: Model
    summary: SampleSummary
    distribution: Distribution
    log_likelihood: Array
    exists: Array
    reason: str = ""
    """The reason why the estimate does not exist."""
    nearby: Callable[[Array, float], tuple[Distribution, Array]] | None = None
    """A function that returns distributions near the estimate, with their log-likelihoods.

    It takes offsets (samples, points, parameter) from the estimate's unknown log parameters, and a distance. A log
    parameter that is at a bound ignores its offset, and is moved that distance away from the bound.
    """
    at_bounds: dict[str, Array] = field(default_factory=dict)
    """The exact values of parameters at a bound, which by way of their logarithms could come back just outside it."""
    position: tuple[Coordinates, Array] | None = None
    """For a composite model: its coordinates, and the estimate as a point (1, coordinate) in them."""

    @classmethod
    def missing(cls, model: Model, summary: SampleSummary, reason: str) -> "PointEstimate":
        """Return an estimate that exists for no sample, for this reason."""
        zeros = np.zeros(len(summary.oldest))
        return cls(model, summary, Parametric(Exponential(), zeros[:, None], zeros[:, None]), zeros, zeros > 0, reason)

    def given(self, conditions: Conditions) -> "PointEstimate":
        """Return the estimate for units under one set of conditions; without regression terms, this estimate."""
        return self

    def across(self, tables: Sequence[Conditions]) -> "PointEstimate":
        """Return the estimate for a fleet whose rows are those of these tables, joined end to end."""
        return self

    def converted(self, sample: Sample, target: Distribution | None = None) -> Sample:
        """Return the fit's sample with each age converted to the one that is as likely to be reached under `target`.

        The default target is the distribution at the sample's mean covariates. Without terms, no age changes.
        """
        return sample

    def parameters(self, distribution: Distribution | None = None) -> dict[str, Array]:
        """Return the parameters (samples,) of the estimate or of a `distribution`, but any `at_bounds` as they are."""
        named = (distribution or self.distribution).parameters()
        return {name: value[:, 0] for name, value in named.items()} | self.at_bounds

    def plug_in(self) -> Posterior:
        """Return the posterior that takes this estimate as the truth, as most other tools do."""
        log_weights = np.zeros((len(self.exists), 1, 1))
        return DiscretePosterior(self.model, self.summary, self.distribution[..., None], log_weights)
