"""The posterior of a built life, as weighted quasi-random points. More are drawn as an answer needs them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import log
from typing import TypeVar

import numpy as np
from scipy.special import expit, softmax

from engine.arrays import TINY, Array, log_sum
from engine.inference.built.factors import Factor, Points
from engine.inference.built.spaces import Space
from engine.inference.weighing import Weighed
from engine.interface.lives import Lives, Moments
from engine.interface.model import Model
from engine.interface.needs import Need, Sketch
from engine.interface.posterior import Component, Convergence, Quantity, WeightedLives
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy
from engine.numerics.peaks import Refinement
from engine.numerics.sequences import evenly_chosen, sobol
from engine.samples import Sample

T = TypeVar("T")

FEWEST, GROWTH = 256, 4  # points at step 0 of refinement, and the factor for each step
FINEST = 4
SLACK = 2e6  # times the stated accuracy: two steps must agree to a fifth of it, and the finer is then closer still
SKETCHED, USUAL = 64, 2**14  # points in a sketch; and behind a draw, a mean or a marginal likelihood
QUANTILE_COUNTS = (2**13, 2**14, 2**15, 2**16, 2**17)  # a bound needs many more points than a mean does
QUARTERS = 4  # each is an even set of points itself, so their disagreement estimates the error
AIM = 0.005  # for a quantile's standard error, as a share of the width of its 95% interval
CENTRAL, LOGIT_WIDTH = np.array([0.025, 0.975]), 7.3  # that interval, and its width in log odds
MOST_MULTIPLIED = 2  # factors whose weights are multiplied as they are; each leaves two thirds of the points counting
NEGLIGIBLE = 1e-9  # of the mean weight; such points are left out of the work
LINEAR = ("mu", "threshold")  # the other parameters' intervals are measured in their logarithms


class Exact(WeightedLives, Weighed):
    """Where every parameter is known."""

    def __init__(self, model: Model, sample: Sample, space: Space, factors: Sequence[Factor]) -> None:
        self._nowhere, self._factors = np.zeros((1, 0)), factors
        super().__init__(model, sample, space.place(self._nowhere)[0][None, None], np.zeros((1, 1, 1)))

    def log_mass(self) -> float:
        return sum(float(each.log_posterior(each.exact)(self._nowhere)[0]) for each in self._factors)


class Sampled(Weighed):
    uncertain_onset = False

    def __init__(self, model: Model, sample: Sample, space: Space, factors: Sequence[Factor]) -> None:
        super().__init__(model, sample)
        self.convergence = Convergence(FINEST, SLACK * space.accuracy, noise=space.accuracy)
        self._space, self._factors = space, [Points(factor) for factor in factors if factor.space.size]
        self._known = [factor for factor in factors if not factor.space.size]
        self._points, self._log_weights = np.zeros((0, space.size)), np.zeros(0)
        self._lives: Lives
        lives = self._sketch.lives
        onsets = np.exp(lives.onset)
        self.earliest, self.latest_onset = float(np.min(onsets) * (np.ptp(onsets) == 0)), float(np.max(onsets))
        self.never_fails = bool((lives.log_exposure(None, np.array(np.inf)) < np.inf).any())
        # An error in the log-likelihood moves a quantile by as many standard deviations, four to an interval.
        self.error = max(factor.misfit for factor in self._factors) / 4

    def _first(self, count: int) -> tuple[Lives, Array]:
        """So many lives, flat, and their weights. The same count always gives the same ones."""
        if count > len(self._points):
            sizes = [factor.dimensions for factor in self._factors]
            uniforms = np.split(sobol(count, sum(sizes))[len(self._points) :], np.cumsum(sizes[:-1], dtype=int), axis=1)
            drawn = list(map(Points.weighted, self._factors, uniforms))
            if len(drawn) > MOST_MULTIPLIED:
                drawn = [_evened(*each) for each in drawn]
            points, log_weights = zip(*drawn, strict=True)
            self._points = np.vstack([self._points, np.hstack(points)])
            self._log_weights = np.append(self._log_weights, sum(log_weights))
            # A point of no weight may have parameters past the floats, so a likely one takes its place.
            self._points[~(self._log_weights > self._log_weights.max() + log(TINY))] = self._points[
                self._log_weights.argmax()
            ]
            self._lives = self._space.place(self._points)[0]
        return self._lives[:count], softmax(self._log_weights[:count])

    @cached_property
    def _sketch(self) -> Component:
        lives, weights = self._first(FEWEST * GROWTH)
        return Component(lives[evenly_chosen(weights, SKETCHED)][None, None], np.full((1, 1, SKETCHED), -log(SKETCHED)))

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        if isinstance(need, Sketch):
            return [self._sketch]
        # A consumer refines no further than `convergence` says, so this limit makes no two of its steps agree.
        lives, weights = self._first(FEWEST * GROWTH ** min(refinement.step, FINEST))
        kept = weights > NEGLIGIBLE / len(weights)
        return [Component(lives[kept][None, None], np.log(weights[kept] / weights[kept].sum())[None, None])]

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        figures = [self._quantiles(quantity.of, at, logits, accuracy) for at in quantity.at]
        return np.array([figures])

    def _quantiles(self, figure: Callable[[Lives, T], Array], at: T, logits: Array, accuracy: Accuracy) -> Array:
        values = np.zeros(0)
        for count in QUANTILE_COUNTS:
            checkpoint()
            lives, weights = self._first(count)
            values = np.append(values, figure(lives[len(values) :], at))
            quantiles, error = weighted_quantiles(values, weights, expit(logits))
            if error < AIM:
                break
        if not 2 * error < self.convergence.noise:
            accuracy.fell_short(2 * error)
        return quantiles

    def parameters(self, logits: Array, accuracy: Accuracy) -> dict[str, tuple[Array, Array]]:
        found = {}
        for name in self.model.unknowns:
            quantiles = self._quantiles(_on_its_scale, name, logits, accuracy)
            lives, weights = self._first(USUAL)
            mean = weights @ lives.parameters()[name] if self._space.has_mean(name) else np.nan
            found[name] = np.array([mean]), (quantiles if name.endswith(LINEAR) else np.exp(quantiles))[None]
        return found

    def moments(self, rank: float, last_rate: float) -> Moments:
        return self._space.moments(rank, last_rate)

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        lives, weights = self._first(USUAL)
        return lives[generator.choice(USUAL, (count, 1), p=weights)]

    def log_mass(self) -> float:
        self._first(USUAL)
        known = sum(float(each.log_posterior(each.exact)(np.zeros((1, 0)))[0]) for each in self._known)
        return known + float(log_sum(self._log_weights[:USUAL])) - log(USUAL)

    def prior_dependence(self) -> str | None:
        count = FEWEST * GROWTH**2
        weights = self._first(count)[1]
        return self._space.doubt(self._points[evenly_chosen(weights, count // GROWTH)])


def _evened(points: Array, log_weights: Array) -> tuple[Array, Array]:
    """Each run of points is drawn anew by its weights, and all then have that run's mean weight."""
    runs = log_weights.reshape(-1, FEWEST)
    chosen = [FEWEST * run + evenly_chosen(weights, FEWEST) for run, weights in enumerate(softmax(runs, axis=-1))]
    return points[np.concatenate(chosen)], (log_sum(runs) - log(FEWEST)).repeat(FEWEST)


def _on_its_scale(lives: Lives, parameter: str) -> Array:
    values = lives.parameters()[parameter]
    return values if parameter.endswith(LINEAR) else np.log(values)


def weighted_quantiles(values: Array, weights: Array, probabilities: Array) -> tuple[Array, float]:
    """The quantiles, and the largest of their standard errors as a share of the width of the 95% interval."""
    order = values.argsort()
    ordered, below = values[order], weights[order].cumsum()[:-1]
    places = below.searchsorted(probabilities)
    quantiles, ranks = ordered[places], np.empty_like(order)
    ranks[order] = np.arange(len(order))
    # By ranks, so that equal values don't count as an error.
    surplus = weights * ((ranks <= places[:, None]) - probabilities[:, None])
    noise = surplus.reshape(len(places), QUARTERS, -1).sum(axis=-1).std(axis=-1, ddof=1) * QUARTERS**0.5
    low, high = (ordered[below.searchsorted(probabilities + side * noise)] for side in (-1, 1))
    width = np.diff(ordered[below.searchsorted(CENTRAL)])
    # Where the interval has no end, the error is taken in log odds.
    in_odds = noise / (probabilities * (1 - probabilities)) / LOGIT_WIDTH
    errors = np.where(np.isfinite(width + high - low), (high - low) / 2 / width, in_odds)
    return quantiles, float(np.where(low == high, 0.0, errors).max()) if not np.isnan(ordered[-1]) else np.nan
