"""A posterior that is a set of weighted quasi-random points."""

from collections.abc import Callable
from functools import cache, partial
from math import log

import numpy as np
from scipy.special import expit

from engine.arrays import Array
from engine.data.summary import SampleSummary
from engine.distributions.base import Distribution, Moments
from engine.inference.needs import ForStart, Need
from engine.inference.posterior import Component, Convergence, DiscretePosterior, Posterior, Quantity, Support
from engine.inference.sampling.draws import FEWEST, GROWTH, USUAL, Draws
from engine.interruption import cached_property, checkpoint
from engine.models.base import ParametricModel
from engine.models.coordinates import Coordinates
from engine.numerics.accuracy import Accuracy
from engine.numerics.quantiles import weighted_quantiles
from engine.numerics.sequences import systematic_resample
from engine.numerics.unimodal import Refinement

FINEST = 4  # the last step of refinement, which has 65,536 points
SLACK = 2e6  # times the stated accuracy gives `Convergence.slack`, so that two steps must agree to a fifth of it
FOR_START = 64  # points that show where the weight lies
QUANTILE_COUNTS = (2**14, 2**15, 2**16, 2**17)  # points, tried in turn; a quantile needs many more than a mean does
ROUGH_TOLERANCE, ROUGH_COUNT = 1e-4, 2**12  # at this tolerance or a looser one, as for a plot, so many points will do
AIM = 0.005  # for a quantile's standard error, as a share of the width of its 95% interval
PROBABILITY_AIM = 0.001  # for the standard error of a quantile that is a probability
COSTLY = 10  # a family with over this many times a Weibull's work, such as the gamma, gets a quarter of the points
NEGLIGIBLE = 1e-9  # of the mean weight; such points are left out of the work
# The quantiles of these parameters are found, and their errors judged, on a log scale.
LOGARITHMIC = ("shape", "scale", "sigma", "rate", "growth", "c", "k", "fraction", "share")


def prior_warning(coordinates: Coordinates, draws: Draws) -> str | None:
    """Return a warning if the draws depend on a prior that the user did not give."""
    count = FEWEST * GROWTH**2
    return coordinates.prior_sensitivity(draws.equally_likely(count // GROWTH, count))


class KnownPosterior(DiscretePosterior):
    """The one distribution of a composite model whose parameters are all given, so that it has no `coordinates`."""

    def __init__(self, model: ParametricModel, summary: SampleSummary, coordinates: Coordinates) -> None:
        super().__init__(model, summary, coordinates.at(np.zeros((1, 0)))[0][None, None], np.zeros((1, 1, 1)))
        self.coordinates = coordinates


class SampledPosterior(Posterior):
    """The posterior of a model with these `coordinates`, from its `draws`. The `warning` is about its prior."""

    model: ParametricModel

    def __init__(
        self,
        model: ParametricModel,
        summary: SampleSummary,
        coordinates: Coordinates,
        draws: Draws,
        warning: str | None,
    ) -> None:
        super().__init__(model, summary)
        self.warning = warning
        self._costly, accuracy = any(each.node_cost > COSTLY for each in model.families), coordinates.accuracy
        self.convergence = Convergence(FINEST - self._costly, SLACK * accuracy, sampling_error=accuracy)
        self.quantile_counts = [each for each in QUANTILE_COUNTS[: -2 if self._costly else None] if each <= draws.most]
        self.coordinates, self.draws, self.weight_error = coordinates, draws, draws.error
        self._latest: Distribution | None = None

    def _at(self, points: Array, spare: Array) -> Distribution:
        """Return the distributions at these points. A subclass draws frailties from their `spare` coordinates."""
        return self.coordinates.at(points)[0]

    def _first(self, count: int) -> tuple[Distribution, Array]:
        """Return a flat array of `count` distributions, and their weights."""
        points, spare, weights = self.draws.first(count)
        if (latest := self._latest) is None or count > latest.array_shape[0]:
            self._latest = latest = self._at(points, spare)
        return latest[:count], weights

    @cached_property
    def _for_start(self) -> Component:
        distribution, weights = self._first(FEWEST * GROWTH)
        chosen = distribution[systematic_resample(weights, FOR_START)]
        return Component(chosen[None, None], np.full((1, 1, FOR_START), -log(FOR_START)))

    @cached_property
    def support(self) -> Support:  # type: ignore[override]
        """The support of a few points. An uncertain threshold may lie before all of theirs."""
        earliest, latest, _, never_fails, _ = Support.of(self._for_start.distribution[0, 0])
        return Support(earliest if earliest == latest else 0.0, latest, never_fails=never_fails)

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        if isinstance(need, ForStart):
            return [self._for_start]
        # Callers stop at `convergence.finest`, so the cap can't give two steps the same points and a false agreement.
        distribution, weights = self._first(FEWEST * GROWTH ** min(refinement.step, FINEST))
        kept = weights > NEGLIGIBLE / len(weights)
        return [Component(distribution[kept][None, None], np.log(weights[kept] / weights[kept].sum())[None, None])]

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        def figure(at: Array, start: int, end: int) -> Array:
            return quantity.of(self._first(end)[0][start:], at)

        figures = (partial(figure, at) for at in quantity.at)
        return np.array([[self._quantiles(each, logits, accuracy, quantity.probability_slope) for each in figures]])

    def _quantiles(
        self,
        figure: Callable[[int, int], Array],
        logits: Array,
        accuracy: Accuracy,
        probability_slope: Callable[[Array], Array] = np.zeros_like,
    ) -> Array:
        """Return the quantiles of a figure, from as many points as they need.

        `figure(start, end)` gives its values at that range of the points. `probability_slope` is as in `Quantity`.
        """
        if accuracy.tolerance >= ROUGH_TOLERANCE:
            weights = self.draws.first(ROUGH_COUNT)[2]
            return np.quantile(figure(0, ROUGH_COUNT), expit(logits), weights=weights, method="inverted_cdf")
        values = np.zeros(0)
        for count in self.quantile_counts:
            checkpoint()
            values = np.append(values, figure(len(values), count))
            quantiles, errors, error = weighted_quantiles(values, self.draws.first(count)[2], expit(logits))
            in_probability = np.nan_to_num(errors * probability_slope(quantiles)).max()
            if error < min(AIM, self.convergence.sampling_error / 4) and in_probability < PROBABILITY_AIM:
                break
        if not 2 * error < self.convergence.sampling_error:
            accuracy.record_error(2 * error)
        return quantiles

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        between = cache(lambda start, end: self._first(end)[0][start:].parameters())

        def summary_of(name: str) -> tuple[Array, Array]:
            forward, back = (np.log, np.exp) if name.rpartition(".")[2] in LOGARITHMIC else (np.positive, np.positive)
            quantiles = self._quantiles(lambda start, end: forward(between(start, end)[name]), logits, accuracy)
            mean = self.draws.first(USUAL)[2] @ between(0, USUAL)[name] if self.coordinates.has_mean(name) else np.nan
            return np.array([mean]), back(quantiles)[None]

        return {name: summary_of(name) for name in self.model.unknowns}

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        return self.coordinates.moments(rank, units_at_risk)

    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        distribution, weights = self._first(USUAL)
        return distribution[generator.choice(USUAL, (count, 1), p=weights)]

    def prior_sensitivity(self) -> str | None:
        return self.warning

    @property
    def mean_cumhaz_limit(self) -> float:
        """The limit if each machine had a scale of its own, since terms can fit the machines no more closely."""
        life, gaps = self.model.families[0], self.summary.gaps_to_own_end
        if life.known.log_baseline is not None or gaps is None:
            return self.axis.end
        return life.family.mean_cumhaz_limit(self.summary.oldest[0], gaps)
