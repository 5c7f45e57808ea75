"""A model's unknown parameters as unconstrained coordinates, in which the posterior is nearly normal.

Points are arrays (point, coordinate). Coordinates are made for one sample, since good ones are those that its data fix,
but they keep none of its rows. A composite's coordinates are those of its submodels, followed by its own.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from engine.arrays import Array, Real, log_shares
from engine.data.columns import Covariates
from engine.data.samples import Sample
from engine.distributions.base import Distribution, Moments

ACCURACY = 0.02  # the error allowed in a sampled posterior's quantiles, as a share of the 95% interval's width


class Role(NamedTuple):
    """What a composite model tells a submodel about its relation to the sample."""

    own: Sample | None = None
    """The part of the sample that is sure to follow this submodel, if not all does. It decides which means exist."""
    latent: bool = False
    """Whether some failures may be those of another part, so that this one may lie far from all of them."""
    within_prior: bool = True
    """False for a maximum of the likelihood, which is not held within the bounds of the prior."""


class Offset(NamedTuple):
    """How a family's wrappers, such as a threshold, change the sample that it must fit, with an entry for each point.

    The family allows for these changes, so that its coordinates stay nearly independent of the wrappers' own.
    """

    log_age: Real = 0.0
    """The change in the mean log age of the failures."""
    log_first_failure: Real = 0.0
    """The change in the log age of the first failure."""
    log_steepness: Real = 0.0
    """The log of a ratio, at most 1, of slopes of ln cumulative hazard: in the family's log time, over in log age."""
    log_cumhaz: Real = 0.0
    """The log of the ratio of the sample's cumulative hazard to the family's own."""


NO_OFFSET = Offset()


class Coordinates(ABC):
    """A map from points to distributions, with the prior's density and what else depends on the parameters."""

    size: int
    """The number of coordinates."""
    accuracy = ACCURACY

    @abstractmethod
    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Distribution, Array]:
        """Return the distributions (point,) at these points, and the log density of the prior in these coordinates."""

    @abstractmethod
    def starts(self, uniforms: Array, sample: Sample) -> Array:
        """Return plausible points from which to search for modes, one for each of these points of the unit cube."""

    @abstractmethod
    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        """Return which predictive means are finite, as `Posterior.moments` does, for one row of `covariates`."""

    @abstractmethod
    def prior_sensitivity(self, points: Array) -> str | None:
        """Return a warning if these equally weighted posterior draws depend on a prior that the user did not give."""

    def single_start(self, sample: Sample) -> Array | None:
        """Return one point (1, coordinate) to search from if the posterior has a single mode, and otherwise None."""
        return None

    def has_mean(self, parameter: str) -> bool:
        """Return whether the posterior mean of the parameter with this name is finite."""
        return True

    def log_spread(self, points: Array) -> Array:
        """Return the log of the spread (roughly, the standard deviation) of log life at each point, or 0 if none."""
        return np.zeros(len(points))

    def on_spike(self, points: Array, sample: Sample) -> Array:
        """Return whether, at each point, a part has shrunk onto a few failures that happen to lie close."""
        return np.zeros(len(points), dtype=bool)

    def relabellings(self, points: Array) -> list[Array]:
        """Return these points, followed by their images under each symmetry of the posterior (label switching)."""
        return [points]

    def in_order(self, points: Array) -> Array:
        """Return the relabelling of each point that is reported, such as that with the earlier part first."""
        return points


class Extended(Coordinates):
    """The coordinates of an `inner` model, followed by `extra` more. Methods defer to the inner model by default."""

    def __init__(self, inner: Coordinates, extra: int) -> None:
        self.inner, self.size, self.accuracy = inner, inner.size + extra, inner.accuracy

    def split(self, points: Array) -> tuple[Array, Array]:
        """Return the inner model's coordinates and the extra ones."""
        return points[:, : self.inner.size], points[:, self.inner.size :]

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        return self.inner.moments(rank, units_at_risk, covariates)

    def prior_sensitivity(self, points: Array) -> str | None:
        return self.inner.prior_sensitivity(self.split(points)[0])

    def has_mean(self, parameter: str) -> bool:
        # The first three are bounded, and the prior of the variation has an exponential tail.
        return parameter in ("threshold", "fraction", "share", "variation") or self.inner.has_mean(parameter)

    def log_spread(self, points: Array) -> Array:
        return self.inner.log_spread(self.split(points)[0])

    def on_spike(self, points: Array, sample: Sample) -> Array:
        return self.inner.on_spike(self.split(points)[0], sample)


class Bounded(Extended):
    """One more parameter, between two bounds. Unless it is `known`, its coordinate is the logit of its prior's CDF."""

    START_SPREAD = 1.5  # the scale of the logistic distribution of the starts

    def __init__(self, inner: Coordinates, known: float | None) -> None:
        super().__init__(inner, known is None)
        self.known = known

    def logits(self, points: Array) -> tuple[Array, Array, Real]:
        """Return the inner model's coordinates, the last one (0 if it is known), and its log prior density."""
        inner, last = self.split(points)  # `last` has one column or none, so its sum is that coordinate or 0
        return inner, last.sum(axis=1), 0.0 if self.known is not None else sum(log_shares(last[:, 0]))

    def starts(self, uniforms: Array, sample: Sample) -> Array:
        inner, last = self.split(uniforms)
        return np.hstack([self.inner.starts(inner, sample), self.START_SPREAD * logit(last)])
