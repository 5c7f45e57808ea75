"""Weighted quasi-random points of a posterior, of which more are drawn as an answer needs them."""

from collections.abc import Sequence
from itertools import starmap
from math import inf, log
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import softmax

from engine.arrays import HUGE, TINY, Array, log_sum
from engine.inference.sampling.blocks import Block, Objective
from engine.models.coordinates import Coordinates
from engine.numerics.proposal import Proposal
from engine.numerics.sampler import Defence, Sampler
from engine.numerics.sequences import sobol, systematic_resample, with_moments

FEWEST, GROWTH = 256, 4  # points at step 0 of refinement, and the factor for each step
USUAL = 2**14  # points behind a random draw, a mean or a marginal likelihood
CHECKED_EACH, CHECKED_FROM = 8, 1024  # points checked per coefficient of `BlockSampler`'s plane, and their pool's size
FEW_DIRECTIONS = 4  # with more coordinates than this the residual is scaled down, as only part affects any one figure
MOST_RESIDUAL = 0.03  # in log-likelihood; it moves no quantile by more than about this many standard deviations
DISTINCT_EACH = 2  # distinct errors needed for each coefficient of the plane; with fewer, a plane fits any errors
MOST_CORRECTION = 1.0  # the largest standard deviation of log-likelihood errors that reweighting can correct
MOST_MULTIPLIED = 2  # blocks whose weights are multiplied; more are resampled, as each costs 1/3 of the effective size
# Log weights are rounded to this, which is far below their sampling error. A kept fit can then hold the first ones
# exactly, and robust figures, which resample those, come out the same.
WEIGHT_STEP = 1 / 64
RESAMPLED_BELOW = 512  # fewer points are resampled by weight, so that none is wasted


class BlockPoints(Protocol):
    """A source of weighted points in one block's `coordinates`. They are drawn from a `proposal`."""

    coordinates: Coordinates
    proposal: Proposal
    mode: Array
    residual: float

    def weighted(self, uniforms: Array, start: int) -> tuple[Array, Array]:
        """Return a point and its log weight for each of these points of the unit cube, of which `start` came before."""


class BlockSampler:
    """An importance sampler for one block's posterior, which keeps none of a large sample's rows.

    It samples under an approximate likelihood, and corrects the weights by a plane through that likelihood's errors at
    a few of the points. `residual` is the error that this leaves in the log-likelihood.
    """

    def __init__(self, block: Block, defence: Defence) -> None:
        self.coordinates, self.dimensions = block.coordinates, 1 + block.coordinates.size
        for objective, modes in block.approximations():
            assert modes
            self.mode: Array = block.coordinates.in_order(modes.points[:1])[0]
            self._sampler = Sampler(objective.log_posterior, modes, block.coordinates.relabellings, defence)
            self.proposal = self._sampler.proposal
            self._plane, self._range, self.residual = np.zeros(self.dimensions), (0.0, 0.0), 0.0
            if objective is not block.exact:
                self._correct(block.exact, objective)
            if self.residual < MOST_RESIDUAL:
                break

    def _correct(self, exact: Objective, approximate: Objective) -> None:
        """Fit the plane to the errors of the approximate log-likelihood, and set `residual`."""
        points, log_weights = self.weighted(sobol(CHECKED_FROM, self.dimensions))
        points = points[systematic_resample(softmax(log_weights), CHECKED_EACH * self.dimensions)]
        errors, terms = exact.log_likelihood(points) - approximate.log_likelihood(points), _with_ones(points)
        # A plane can't bring back the points that an approximation has led astray, however well it fits them.
        if not np.std(errors) < MOST_CORRECTION or len(np.unique(errors)) < DISTINCT_EACH * self.dimensions:
            self.residual = inf
            return
        self._plane = np.linalg.lstsq(terms, errors)[0]
        self._range = errors.min() - np.ptp(errors), errors.max() + np.ptp(errors)
        self.residual = float(np.std(errors - terms @ self._plane)) / max(self.coordinates.size / FEW_DIRECTIONS, 1)

    def weighted(self, uniforms: Array, start: int = 0) -> tuple[Array, Array]:
        points, _, log_weights = self._sampler.draw(uniforms)
        points = self.coordinates.in_order(points)
        runs = (log_weights + np.clip(_with_ones(points) @ self._plane, *self._range)).reshape(-1, FEWEST)
        tops = runs.max(axis=-1, keepdims=True, initial=-HUGE)
        return points, (tops + np.round((runs - tops) / WEIGHT_STEP) * WEIGHT_STEP).ravel()


def _with_ones(points: Array) -> Array:
    return np.column_stack([np.ones(len(points)), points])


class Drawn(NamedTuple):
    """The points that have been drawn so far."""

    points: Array
    spare: Array
    log_weights: Array
    by_block: Array
    """The log weights (block, point) that each block gave its own points, before any resampling."""


class Draws:
    """The weighted points of independent blocks side by side, each point with `spare` uniform coordinates.

    The spare coordinates are for drawing frailties. `error` is the error that approximate likelihoods leave in a
    quantile, as a share of the width of a 95% interval.
    """

    most = inf
    """The number of points that can be had."""

    def __init__(self, blocks: Sequence[BlockPoints], spare: int) -> None:
        self.blocks, self.mode = blocks, np.concatenate([block.mode for block in blocks])
        self._ends = np.cumsum([1 + block.coordinates.size for block in blocks])
        self.dimensions, self.resampled = int(self._ends[-1]) + spare, len(blocks) > MOST_MULTIPLIED
        size = len(self.mode)
        self.drawn = Drawn(np.zeros((0, size)), np.zeros((0, spare)), np.zeros(0), np.zeros((len(blocks), 0)))
        self._weights: dict[int, Array] = {}
        # An error in the log-likelihood moves a quantile by as many standard deviations; a 95% interval spans four.
        self.error = max(block.residual for block in blocks) / 4

    def uniforms(self, count: int) -> Array:
        """Return the points of the unit cube from which the first `count` points are made."""
        return sobol(count, self.dimensions)

    def first(self, count: int) -> tuple[Array, Array, Array]:
        """Return `count` points, their spare coordinates and their weights, which are the same at each call."""
        # Requests share the draws of a kept fit, so what has been drawn is only ever replaced, and as a whole.
        if count > len((drawn := self.drawn).points):
            self.drawn = drawn = self._extended(drawn, count)
        if count not in self._weights:
            self._weights[count] = softmax(drawn.log_weights[:count])
        return drawn.points[:count], drawn.spare[:count], self._weights[count]

    def _extended(self, drawn: Drawn, count: int) -> Drawn:
        start = len(drawn.points)
        *uniforms, spare = np.split(self.uniforms(count)[start:], self._ends, axis=1)
        new = [block.weighted(each, start) for block, each in zip(self.blocks, uniforms, strict=True)]
        of_blocks, log_weights = zip(*(starmap(_resampled, new) if self.resampled else new), strict=True)
        points, logs = np.vstack([drawn.points, np.hstack(of_blocks)]), np.append(drawn.log_weights, sum(log_weights))
        # A point of no weight may have parameters past the floats, so the mode takes its place.
        points[~(logs > logs.max() + log(TINY))] = self.mode
        by_block = np.hstack([drawn.by_block, [own for _, own in new]])
        return Drawn(points, np.vstack([drawn.spare, spare]), logs, by_block)

    def equally_likely(self, count: int, among: int) -> Array:
        """Return `count` points of equal weight, resampled from the first `among`."""
        points, _, weights = self.first(among)
        return points[systematic_resample(weights, count)]

    def moment_matched(self, count: int) -> tuple[Array, Array]:
        """Return `count` points and their weights, moved to have the mean and the covariance of many more."""
        (many, _, many_weights), (points, _, weights) = self.first(USUAL), self.first(count)
        if count < RESAMPLED_BELOW:
            points, weights = self.equally_likely(count, USUAL), np.full(count, 1 / count)
        return with_moments(points, weights, many, many_weights), weights

    def log_mass(self) -> float:
        """Return the log of the integral of prior × likelihood, which is the mean weight."""
        self.first(USUAL)
        return float(log_sum(self.drawn.log_weights[:USUAL])) - log(USUAL)


def _resampled(points: Array, log_weights: Array) -> tuple[Array, Array]:
    """Return each run of `FEWEST` points resampled by weight, each point with the log of its run's mean weight."""
    runs = log_weights.reshape(-1, FEWEST)
    chosen = [FEWEST * run + systematic_resample(weights, FEWEST) for run, weights in enumerate(softmax(runs, axis=-1))]
    return points[np.concatenate(chosen)], (log_sum(runs) - log(FEWEST)).repeat(FEWEST)
