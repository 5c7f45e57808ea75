"""The posterior of a built life, as weighted quasi-random points. More are drawn as an answer needs them."""

from collections.abc import Callable, Sequence
from math import log
from typing import TypeVar

import numpy as np
from scipy.special import expit, softmax

from engine.arrays import TINY, Array, log_sum
from engine.data.samples import Sample
from engine.distributions.base import Lives, Moments
from engine.inference.built.factors import Factor, Points
from engine.inference.built.spaces import Space
from engine.inference.needs import Need, Sketch
from engine.inference.posterior import Component, Convergence, Quantity, WeightedLives
from engine.inference.residuals import expected_failures
from engine.inference.weighing import Weighed
from engine.interruption import cached_property, checkpoint
from engine.models.base import Maximum, Model
from engine.numerics.accuracy import Accuracy
from engine.numerics.quantiles import weighted_quantiles
from engine.numerics.sampler import Caution
from engine.numerics.sequences import evenly_chosen, sobol
from engine.numerics.unimodal import Refinement

T = TypeVar("T")

FEWEST, GROWTH = 256, 4  # points at step 0 of refinement, and the factor for each step
FINEST = 4
SLACK = 2e6  # times the stated accuracy: two steps must agree to a fifth of it, and the finer is then closer still
SKETCHED, USUAL = 64, 2**14  # points in a sketch; and behind a draw, a mean or a marginal likelihood
QUANTILE_COUNTS = (2**14, 2**15, 2**16, 2**17)  # a bound needs many more points than a mean does
ROUGH_TOLERANCE, ROUGH_COUNT = 1e-4, 2**12  # from this tolerance on, as for a plot's band, these points will do
AIM = 0.005  # for a quantile's standard error, as a share of the width of its 95% interval
CHANCE_AIM = 0.001  # and for that of a quantile which is a probability
MOST_MULTIPLIED = 2  # factors whose weights are multiplied as they are; each leaves two thirds of the points counting
NEGLIGIBLE = 1e-9  # of the mean weight; such points are left out of the work
# These parameters' intervals are measured in their logarithms.
LOGARITHMIC = ("shape", "scale", "sigma", "rate", "fraction", "share")


class Exact(WeightedLives, Weighed):
    """Where every parameter is known."""

    def __init__(self, model: Model, sample: Sample, space: Space, factors: Sequence[Factor]) -> None:
        self._nowhere, self._factors = np.zeros((1, 0)), factors
        super().__init__(model, sample, space.place(self._nowhere)[0][None, None], np.zeros((1, 1, 1)))

    def log_mass(self) -> float:
        return sum(float(each.log_posterior(each.exact)(self._nowhere)[0]) for each in self._factors)


class Draws:
    """The weighted points of independent factors, side by side, each with so many `spare` uniform coordinates."""

    def __init__(self, factors: Sequence[Factor], spare: int = 0, caution: Caution | None = None) -> None:
        """A `caution` overrules each factor's own."""
        self._factors = [Points(factor, caution or factor.caution) for factor in factors if factor.space.size]
        self._all, self._spare = factors, np.zeros((0, spare))
        self._known = [factor for factor in factors if not factor.space.size]
        self._points, self._log_weights = np.zeros((0, sum(each.space.size for each in factors))), np.zeros(0)
        self._weights: dict[int, Array] = {}
        # An error in the log-likelihood moves a quantile by as many standard deviations, four to an interval.
        self.error = max(factor.misfit for factor in self._factors) / 4

    def first(self, count: int) -> tuple[Array, Array, Array]:
        """So many points, their spare coordinates and their weights. The same count always gives the same ones."""
        if count > len(self._points):
            ends = np.cumsum([factor.dimensions for factor in self._factors])
            *uniforms, spare = np.split(
                sobol(count, ends[-1] + self._spare.shape[1])[len(self._points) :], ends, axis=1
            )
            drawn = list(map(Points.weighted, self._factors, uniforms))
            if len(drawn) > MOST_MULTIPLIED:
                drawn = [_evened(*each) for each in drawn]
            points, log_weights = zip(*drawn, strict=True)
            self._points, self._spare = np.vstack([self._points, np.hstack(points)]), np.vstack([self._spare, spare])
            self._log_weights = logs = np.append(self._log_weights, sum(log_weights))
            # A point of no weight may have parameters past the floats, so a likely one takes its place.
            self._points[~(logs > logs.max() + log(TINY))] = self._points[logs.argmax()]
        if count not in self._weights:
            self._weights[count] = softmax(self._log_weights[:count])
        return self._points[:count], self._spare[:count], self._weights[count]

    @property
    def mode(self) -> Array:
        return np.concatenate([factor.mode for factor in self._factors])

    def log_likelihood_at_mode(self) -> float:
        modes = (each.mode[None] for each in self._factors)
        points = (next(modes) if factor.space.size else np.zeros((1, 0)) for factor in self._all)
        return sum(float(each.log_likelihood(each.exact)(at)[0]) for each, at in zip(self._all, points, strict=True))

    def log_mass(self) -> float:
        self.first(USUAL)
        known = sum(float(each.log_posterior(each.exact)(np.zeros((1, 0)))[0]) for each in self._known)
        return known + float(log_sum(self._log_weights[:USUAL])) - log(USUAL)


class Sampled(Weighed):
    uncertain_onset = False

    def __init__(self, model: Model, sample: Sample, space: Space, draws: Draws) -> None:
        super().__init__(model, sample)
        self.convergence = Convergence(FINEST, SLACK * space.accuracy, noise=space.accuracy)
        self.space, self._draws, self.error = space, draws, draws.error
        self._placed = 0
        lives = space.place(draws.first(FEWEST * GROWTH)[0][self._sketched])[0]
        onsets = np.exp(lives.onset)
        self.earliest, self.latest_onset = float(np.min(onsets) * (np.ptp(onsets) == 0)), float(np.max(onsets))
        self.never_fails = bool((lives.log_exposure(None, np.array(np.inf)) < np.inf).any())

    def points(self, count: int) -> tuple[Array, Array]:
        """Return the coordinates of so many points, and their weights."""
        points, _, weights = self._draws.first(count)
        return points, weights

    def expected_failures(self, points: Array) -> Array:
        """Return the number of failures that the life at each of these points expects in the sample."""
        return np.asarray(expected_failures(self.space.place(points)[0][:, None], self.sample).sum(axis=-1))

    def _place(self, points: Array, spare: Array) -> Lives:
        return self.space.place(points)[0]

    def _first(self, count: int) -> tuple[Lives, Array]:
        """So many lives, flat, and their weights."""
        points, spare, weights = self._draws.first(count)
        if count > self._placed:
            self._lives, self._placed = self._place(points, spare), count
        return self._lives[:count], weights

    @property
    def _sketched(self) -> Array:
        return evenly_chosen(self._draws.first(FEWEST * GROWTH)[2], SKETCHED)

    @cached_property
    def _sketch(self) -> Component:
        lives = self._first(FEWEST * GROWTH)[0][self._sketched]
        return Component(lives[None, None], np.full((1, 1, SKETCHED), -log(SKETCHED)))

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        if isinstance(need, Sketch):
            return [self._sketch]
        # A consumer refines no further than `convergence` says, so this limit makes no two of its steps agree.
        lives, weights = self._first(FEWEST * GROWTH ** min(refinement.step, FINEST))
        kept = weights > NEGLIGIBLE / len(weights)
        return [Component(lives[kept][None, None], np.log(weights[kept] / weights[kept].sum())[None, None])]

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        figures = [self._quantiles(quantity.of, at, logits, accuracy, quantity.chance_slope) for at in quantity.at]
        return np.array([figures])

    def _quantiles(
        self,
        figure: Callable[[Lives, T], Array],
        at: T,
        logits: Array,
        accuracy: Accuracy,
        chance_slope: Callable[[Array], Array] = np.zeros_like,
    ) -> Array:
        if accuracy.tolerance >= ROUGH_TOLERANCE:
            lives, weights = self._first(ROUGH_COUNT)
            return np.asarray(np.quantile(figure(lives, at), expit(logits), weights=weights, method="inverted_cdf"))
        values = np.zeros(0)
        for count in QUANTILE_COUNTS:
            checkpoint()
            lives, weights = self._first(count)
            values = np.append(values, figure(lives[len(values) :], at))
            quantiles, errors, error = weighted_quantiles(values, weights, expit(logits))
            in_chances = np.nan_to_num(errors * chance_slope(quantiles)).max()
            if error < min(AIM, self.convergence.noise / 4) and in_chances < CHANCE_AIM:
                break
        if not 2 * error < self.convergence.noise:
            accuracy.fell_short(2 * error)
        return quantiles

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        found = {}
        for name in self.model.unknowns:
            quantiles = self._quantiles(_on_its_scale, name, logits, accuracy)
            lives, weights = self._first(USUAL)
            mean = weights @ lives.parameter(name) if self.space.has_mean(name) else np.nan
            found[name] = np.array([mean]), (np.exp(quantiles) if name.endswith(LOGARITHMIC) else quantiles)[None]
        return found

    def moments(self, rank: float, last_rate: float) -> Moments:
        return self.space.moments(rank, last_rate)

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        lives, weights = self._first(USUAL)
        return lives[generator.choice(USUAL, (count, 1), p=weights)]

    def log_mass(self) -> float:
        return self._draws.log_mass()

    def mode(self) -> Maximum:
        lives, height = self.space.place(self._draws.mode[None])[0], self._draws.log_likelihood_at_mode()
        return Maximum(self.model, self.sample, lives[:, None], np.array([height]), np.array([True]), "")

    def prior_dependence(self) -> str | None:
        count = FEWEST * GROWTH**2
        points, weights = self.points(count)
        return self.space.doubt(points[evenly_chosen(weights, count // GROWTH)])


def _evened(points: Array, log_weights: Array) -> tuple[Array, Array]:
    """Each run of points is drawn anew by its weights, and all then have that run's mean weight."""
    runs = log_weights.reshape(-1, FEWEST)
    chosen = [FEWEST * run + evenly_chosen(weights, FEWEST) for run, weights in enumerate(softmax(runs, axis=-1))]
    return points[np.concatenate(chosen)], (log_sum(runs) - log(FEWEST)).repeat(FEWEST)


def _on_its_scale(lives: Lives, parameter: str) -> Array:
    values = lives.parameter(parameter)
    return np.log(values) if parameter.endswith(LOGARITHMIC) else values
