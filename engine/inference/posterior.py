"""A posterior as weighted lives. Arrays are (samples, questions, nodes…), so a batch and one sample share all code."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit

from engine.arrays import Array, Real
from engine.data.columns import Conditions
from engine.data.samples import Sample
from engine.distributions.axis import Age
from engine.distributions.base import Lives, Moments
from engine.inference.needs import ForMean, Need
from engine.models.terms import Groups
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement

if TYPE_CHECKING:
    from engine.models.base import Maximum, Model


class Component(NamedTuple):
    """Lives with their log weights. The last two fields are set only for a `Sketch` or a need `ForFailure`."""

    lives: Lives
    log_weights: Array
    gamma_shape: float = np.inf
    """Where finite, each hazard is still to be multiplied by a Gamma(shape, 1) variable, which the pivot integrates."""
    exposure_tails: Callable[[Age, Array, Array], Array] | None = None
    """Set where the question is too sharp for nodes, so that each life stands for a distribution of lives. Takes an
    age, strides, and log exposures on a further axis. Returns, stacked: the probabilities that the exposure over the
    stride is above and is below each of those, and the slope of the first in the stride."""

    def above(self, log_weight: Real) -> tuple[Lives, Array]:
        """The lives that weigh more than this, as a flat array, and their weights."""
        kept = self.log_weights > log_weight
        return self.lives[kept], np.exp(self.log_weights[kept])


class Convergence(NamedTuple):
    finest: int = 0
    """The last step of refinement that is worth its cost; 0 where refining changes nothing."""
    slack: float = 1.0
    """The factor on the tolerance to which two steps must agree."""
    leap: int = 1
    """How far apart those steps must be, for a prediction."""
    noise: float = 0.0
    """Where the lives are quasi-random points: their stated accuracy, which is all that the last step need reach.
    They hold a probability absolutely and a quantile against its distribution's width, not each against its size."""

    def for_decision(self, finest: int, slack: float) -> "Convergence":
        """A count or a cost has its own demands of a quadrature. Quasi-random points can only keep to theirs."""
        return self if self.noise else Convergence(finest, slack)


class Quantity(NamedTuple):
    """Figures of a life, on the scale of a logarithm, that either rise or fall as the hazard is raised."""

    at: Array
    """A column (figures, 1) that tells them apart, such as the age of each. The functions below take it last."""
    of: Callable[[Lives, Array], Array]
    rising: bool
    passes_through: Callable[[Array, Array], tuple[Array, Array]] | None
    """From a value of the figure to a point (stride from zero, log exposure): a life has that value exactly when its
    cumulative hazard passes through that point. A median life m, for example, gives (ln m, ln ln 2).
    None for the mean life, which no one point decides."""
    leverage: Callable[[Array], Array] = np.ones_like
    """By how much an error in this value is magnified in the answer."""
    age: Age = None
    """Where the strides of `passes_through` start."""
    chance_slope: Callable[[Array], Array] = np.zeros_like
    """Where the answer is a probability: how fast that changes with this value."""


class Posterior(ABC):
    convergence = Convergence()
    closed_form = False
    """Its sketch is one life for each sample and is exact, so that quantiles need no search."""
    exact_sketch = False
    """Its sketch serves for any failure, so that many ranks can be predicted at once."""
    earliest: Real = 0.0
    """The age before which nothing can fail."""
    latest_onset = 0.0
    """The age by which units can fail under every life."""
    last_corner = 0.0
    """The age past which no hazard jumps, other than at its onset. Only older units are interpolated."""
    roughness: float | None = None
    """How far the log hazard has wandered from a smooth trend, where the model lets it."""
    never_fails = False
    """Whether some units may never fail."""
    error = 0.0
    """Of the weights themselves, which no refinement shows, as a share of the width of a 95% interval."""
    beyond: str | None = None
    """In words, a condition that lies outside those of the sample."""
    model_weights: Array | None = None
    """For an average of models, the probability of each."""

    def __init__(self, model: "Model", sample: Sample) -> None:
        self.model, self.sample, self.axis = model, sample, model.axis

    @abstractmethod
    def components(self, refinement: Refinement, need: Need) -> list[Component]: ...

    @abstractmethod
    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        """(samples, figures, probabilities). Probabilities are given as log odds."""

    @abstractmethod
    def moments(self, rank: float, last_rate: float) -> Moments:
        """Which expectations exist. This is decided from the tails: weighted lives would always give a number."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        """Random lives (count, 1), for one sample."""

    def flat_lives(self, refinement: Refinement) -> list[tuple[Lives, Array]]:
        """Return each component's lives as a flat array, with their weights, for the mean of a smooth function."""
        return [each.above(-np.inf) for each in self.components(refinement, ForMean())]

    def maximum(self) -> "Maximum":
        return self.model.maximum(self.sample)

    def mode(self) -> "Maximum":
        """Return the likeliest life under the posterior, with its log-likelihood."""
        return self.maximum()

    def best_fit(self, maximum: "Maximum") -> "Maximum":
        """Return the estimate that the test of fit should use, given the model's maximum of the likelihood.

        The user's prior can hold the answers far from that maximum, so it is then the posterior's mode.
        """
        return self.mode() if self.model.has_prior else maximum

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        """For each unknown parameter, its mean (samples,), which is NaN where there is none, and its quantiles."""
        return {}

    def given(self, conditions: Conditions) -> "Posterior":
        """For units under these conditions, where they matter."""
        return self

    def across(self, tables: Sequence[Conditions]) -> "Posterior":
        """For a fleet with the rows of these tables, one after another. Where they differ it is `UnlikeUnits`."""
        return self

    def groups(self, logits: Array) -> Groups | None:
        """Those of a pooled term."""
        return None

    def prior_dependence(self) -> str | None:
        """In words, how the answers lean on a part of the prior that is there only to make the posterior proper."""
        return None

    @property
    def mean_exposure_limit(self) -> float:
        """The age from which the posterior mean of the cumulative hazard is infinite."""
        return self.axis.end

    @property
    def uncertain_onset(self) -> bool:
        return self.latest_onset > 0 and bool(self.latest_onset > np.max(self.earliest))


class UnlikeUnits(Posterior):
    """The posterior for a fleet whose rows differ. Its lives give each row's own through `of_units`."""

    shared: Array
    """A number for each row, which is the same for rows that share a random factor on their hazard."""
    kinds: Array
    """A number for each row, which is the same for rows under the same conditions."""

    @abstractmethod
    def mean_exposures(self, units: Array, ages: Array, strides: Array, accuracy: Accuracy) -> Array:
        """Return the posterior mean of each row's cumulative hazard over its stride, without any far tail."""

    @abstractmethod
    def each_unit(self, units: Array, count: int, drift: float) -> Posterior:
        """For questions about single units: these rows take the place of samples, each with about `count` lives."""


class WeightedLives(Posterior):
    """Fixed lives with fixed weights, both (samples, 1, lives)."""

    def __init__(self, model: "Model", sample: Sample, lives: Lives, log_weights: Array) -> None:
        super().__init__(model, sample)
        self.lives, self.log_weights, self.closed_form = lives, log_weights, log_weights.shape[-1] == 1
        onsets = self.axis.duration(0.0, lives.onset + np.zeros_like(log_weights))
        self.earliest, self.latest_onset = onsets.min(axis=-1), float(onsets.max())
        self.never_fails = bool((lives.log_exposure(None, np.array(np.inf)) < np.inf).any())
        self.last_corner = float(self.axis.duration(0.0, lives.corners).max(initial=0.0))

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        return [Component(self.lives, self.log_weights)]

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        values, weights = np.broadcast_arrays(quantity.of(self.lives, quantity.at), np.exp(self.log_weights))
        order = values.argsort(axis=-1)
        below = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
        places = (below[..., None, :-1] < expit(logits)[:, None]).sum(axis=-1)
        return np.take_along_axis(values, np.take_along_axis(order, places, -1), -1)

    def moments(self, rank: float, last_rate: float) -> Moments:
        return Moments(*map(min, zip(*self.lives.moments(rank, last_rate), strict=True)))

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        weights = np.exp(self.log_weights[0, 0])
        return self.lives[0, 0, generator.choice(len(weights), (count, 1), p=weights / weights.sum())]
