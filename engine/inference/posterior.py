"""The interface of a posterior. Arrays are (samples, questions, nodes…), so a batch and one sample share all code."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from engine.arrays import Array, Real
from engine.data.columns import Conditions
from engine.data.summary import SampleSummary
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments
from engine.inference.needs import ForMean, Need
from engine.models.base import Model
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement


class Component(NamedTuple):
    """Distributions with their log weights. The last two fields are set only for a `ForStart` or a `ForFailure`."""

    distribution: Distribution
    log_weights: Array
    gamma_shape: float = np.inf
    """Where finite, each hazard is still to be multiplied by a Gamma(shape, 1) variable, which callers integrate."""
    cumhaz_tails: Callable[[Age, Array, Array], Array] | None = None
    """A function that is set where the answer varies too fast for nodes, so that each distribution represents many.
    It takes an age, log times, and log cumulative hazards on a further axis. It returns, stacked, the probabilities
    that the cumulative hazard over the log time is above and below each, and the first's slope in log time."""

    def above(self, log_weight: Real) -> tuple[Distribution, Array]:
        """Return the distributions whose log weights are above this one, as a flat array, and their weights."""
        kept = self.log_weights > log_weight
        return self.distribution[kept], np.exp(self.log_weights[kept])


class Convergence(NamedTuple):
    """How far a posterior's components can be refined, and how to tell that an answer has converged."""

    finest: int = 0
    """The last step of refinement that is worth its cost; 0 where refining changes nothing."""
    slack: float = 1.0
    """The factor on the tolerance to which two steps must agree."""
    leap: int = 1
    """The number of steps between two refinements that are compared, for a prediction."""
    sampling_error: float = 0.0
    """The stated accuracy of quasi-random points, which is all that the last step need reach; 0 for a quadrature.
    It is absolute for a probability, and relative to the distribution's width for a quantile."""

    def for_decision(self, finest: int, slack: float) -> "Convergence":
        """Return a quadrature's convergence with a decision's own `finest` and `slack`; a sampler's is unchanged."""
        return self if self.sampling_error else Convergence(finest, slack)


class Quantity(NamedTuple):
    """Figures of a distribution, such as log B10 life, that are on a log scale and monotone in the hazard."""

    at: Array
    """A column (figures, 1) that tells the figures apart, such as the age of each. The functions take it last."""
    of: Callable[[Distribution, Array], Array]
    """A function from distributions to their figures."""
    rising: bool
    """Whether the figure rises with the hazard."""
    passes_through: Callable[[Array, Array], tuple[Array, Array]] | None
    """A function from a figure's value to a point (log time, log cumulative hazard). A distribution has that value
    exactly when it passes through that point; a median life m gives (ln m, ln ln 2). It is None for the mean life."""
    leverage: Callable[[Array], Array] = np.ones_like
    """A function from a figure's value to the factor by which its error is magnified in the answer."""
    age: Age = None
    """The age at which the log times of `passes_through` start."""
    probability_slope: Callable[[Array], Array] = np.zeros_like
    """A function from a figure's value to the answer's derivative in it, if the answer is a probability."""


class Support(NamedTuple):
    """Where the hazards of a posterior's distributions begin, jump and end."""

    earliest: Real = 0.0
    """The age before which nothing can fail."""
    latest_threshold: float = 0.0
    """The greatest of the distributions' thresholds, which are the ages before which their units can't fail."""
    last_breakpoint: float = 0.0
    """The age past which no hazard jumps, other than at its threshold. Past it, answers are smooth in the age."""
    never_fails: bool = False
    """Whether some units may never fail."""
    uncertain_threshold: bool = False
    """Whether the threshold is integrated by a rule that must be cut at each age that a question asks about."""

    @classmethod
    def of(cls, distribution: Distribution) -> "Support":
        """Return the support of a fixed array of distributions."""
        thresholds = distribution.axis.duration(0.0, np.asarray(distribution.log_threshold))
        last = distribution.axis.duration(0.0, distribution.log_breakpoints).max(initial=0.0)
        never_fails = (distribution.log_cumhaz(None, np.array(np.inf)) < np.inf).any()
        earliest = thresholds.min(axis=-1) if thresholds.ndim else float(thresholds)
        return cls(earliest, float(thresholds.max()), float(last), bool(never_fails))


class Frailties(NamedTuple):
    """A frailty term's levels, with each one's counts (level,) and quantiles (level, quantile) of its hazard ratio."""

    levels: list[str]
    units: Array
    failures: Array
    hazard_ratios: Array
    part: int | None
    """The index of the failure mode that has the term, if the model has several."""


class Posterior(ABC):
    """The posterior of a `model`, as weighted life distributions. It keeps a `summary` of its sample, and no rows.

    Probabilities are passed as `logits`, their log odds, which keep both tails exact.
    """

    support = Support()
    convergence = Convergence()
    closed_form = False
    """Whether the components `ForStart` are one exact distribution for each sample, so that no search is needed."""
    conjugate = False
    """Whether the components `ForStart` serve for any failure, so that many ranks can be predicted at once."""
    weight_error = 0.0
    """The error of the weights themselves, which no refinement shows, as a share of the width of a 95% interval."""

    def __init__(self, model: Model, summary: SampleSummary) -> None:
        self.model, self.summary, self.axis = model, summary, model.axis

    @abstractmethod
    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        """Return distributions whose weights together sum to 1, placed for this need and as fine as `refinement`."""

    @abstractmethod
    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        """Return posterior quantiles (samples, figures, probabilities) of a quantity, such as the log B10 life."""

    @abstractmethod
    def moments(self, rank: float, units_at_risk: float) -> Moments:
        """Return which predictive means exist of the `rank`-th failure, before which `units_at_risk` units are at risk.

        This is decided from the posterior's tails, since a sum over weighted distributions always gives a number.
        """

    @abstractmethod
    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        """Return random distributions (count, 1) from the posterior of one sample."""

    def flat_components(self, refinement: Refinement) -> list[tuple[Distribution, Array]]:
        """Return each component as a flat array of distributions with their weights, for a smooth function's mean."""
        return [each.above(-np.inf) for each in self.components(refinement, ForMean())]

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        """Return each unknown parameter's mean (samples,), NaN where it has none, and quantiles (samples, logits)."""
        return {}

    def given(self, conditions: Conditions) -> "Posterior":
        """Return the posterior for units under one set of conditions; without regression terms, this posterior."""
        return self

    def across(self, tables: Sequence[Conditions]) -> "Posterior":
        """Return the posterior for a fleet with the rows of these tables in turn. With terms, it is heterogeneous."""
        return self

    def levels_of(self, factor: str) -> Sequence[str]:
        """Return the levels that the sample has of a factor in the model's terms; of any other, none."""
        return ()

    def frailties(self, logits: Array) -> list[Frailties]:
        """Return each level's posterior hazard ratio, for each frailty term of the model."""
        return []

    def prior_sensitivity(self) -> str | None:
        """Return a warning if the answers depend on a part of the prior that is there only to make it proper."""
        return None

    def extrapolation(self) -> str | None:
        """Return a warning if the conditions that were asked about lie outside those of the sample."""
        return None

    @property
    def mean_cumhaz_limit(self) -> float:
        """For repairs, the age from which the posterior mean of the cumulative hazard is infinite."""
        return self.axis.end


class HeterogeneousPosterior(Posterior):
    """The posterior for a fleet whose rows differ in their conditions. `Distribution.of_rows` selects rows."""

    frailty_groups: Array
    """A number for each row, which is the same for rows that share a frailty."""
    patterns: Array
    """A number for each row, which is the same for rows whose distributions have the same posterior."""
    unit_slack = 1.0
    """The factor on the tolerances of each unit's own figures."""

    @abstractmethod
    def mean_cumhazes(self, rows: Array, ages: Array, log_times: Array, accuracy: Accuracy) -> Array:
        """Return the posterior mean of each row's cumulative hazard over its log time, leaving out any `FarTail`."""

    @abstractmethod
    def of_each_row(self, rows: Array, count: int, drift: float) -> Posterior:
        """Return a posterior in which these rows take the place of samples, each with about `count` distributions.

        `drift` is the scale of the log of a random factor on the future hazard, which the caller applies. If it is 0,
        frailties are integrated out; otherwise each distribution has a draw of them.
        """


class DiscretePosterior(Posterior):
    """A posterior of fixed distributions with fixed log weights, both (samples, 1, distributions)."""

    def __init__(self, model: Model, summary: SampleSummary, distribution: Distribution, log_weights: Array) -> None:
        super().__init__(model, summary)
        self.distribution, self.log_weights, self.closed_form = distribution, log_weights, log_weights.shape[-1] == 1
        self.support = Support.of(distribution)

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        return [Component(self.distribution, self.log_weights)]

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        values, weights = np.broadcast_arrays(quantity.of(self.distribution, quantity.at), np.exp(self.log_weights))
        order = values.argsort(axis=-1)
        below = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
        places = (below[..., None, :-1] < expit(logits)[:, None]).sum(axis=-1)
        return np.take_along_axis(values, np.take_along_axis(order, places, -1), -1)

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        return Moments(*map(min, zip(*self.distribution.moments(rank, units_at_risk), strict=True)))

    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        weights = np.exp(self.log_weights[0, 0])
        return self.distribution[0, 0, generator.choice(len(weights), (count, 1), p=weights / weights.sum())]
