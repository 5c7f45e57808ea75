"""From coordinates and a likelihood to summits and weighted points."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np
from scipy.special import softmax

from engine.arrays import Array
from engine.distributions.base import Lives
from engine.errors import ImproperPosterior
from engine.inference.built.likelihood import ByCause, Likelihood
from engine.inference.built.spaces import Space
from engine.interruption import cached_property
from engine.numerics.sampler import MANY_MODES, Caution, Sampler
from engine.numerics.sequences import evenly_chosen, sobol
from engine.numerics.summits import Function, Summits, summits

LogLikelihood = Callable[[Lives, int], Array]
"""Of a flat array of so many lives."""

CELLS = (60, 240, 960)  # into which a large sample is grouped; the later ones only if the first is found too coarse
SCREENED = 1024  # starts, of which the best of each batch is climbed: that leaves room for minor modes
FEW_CLIMBS, MANY_CLIMBS = 8, 32  # for up to three coordinates, and for more
ROUGHLY = 0.01  # in log density: near enough to a mode to centre a proposal on it
CHECKED_EACH, CHECKED_FROM = 8, 1024  # points for each term of the correction, and those that they are drawn from
FEW_DIRECTIONS = 4  # among more coordinates a misfit is spread, and only a part of it bears on any one figure
MISFIT = 0.03  # in log-likelihood; it moves no quantile by more than about this many standard deviations
DISTINCT_EACH = 2  # checked points for each slope of the correction; with fewer, a plane fits any errors
MOST_CORRECTION = 1.0  # in log-likelihood; a larger one leaves too few of the points counting


class Factor:
    """Coordinates whose posterior is independent of all others. `likelihood` takes a number of cells."""

    caution = MANY_MODES

    def __init__(self, space: Space, likelihood: Callable[[float], Likelihood | ByCause]) -> None:
        self.space, self._likelihood = space, likelihood

    @cached_property
    def exact(self) -> Likelihood | ByCause:
        return self._likelihood(inf)

    def stand_ins(self) -> Iterator[LogLikelihood]:
        """Ever closer to the exact likelihood. One that has as many terms is that itself."""
        for cells in CELLS:
            likelihood = self._likelihood(cells)
            yield self.exact if likelihood.terms >= self.exact.terms else likelihood

    def log_likelihood(self, likelihood: LogLikelihood) -> Function:
        return lambda points: likelihood(self.space.place(points)[0], len(points))

    def log_posterior(self, likelihood: LogLikelihood) -> Function:
        def log_density(points: Array) -> Array:
            lives, log_prior = self.space.place(points)
            logs = log_prior + likelihood(lives, len(points))
            return np.where(logs < inf, logs, -inf)

        return log_density

    def modes(self, log_density: Function) -> Summits:
        return self.summits(log_density, ROUGHLY)

    def summits(self, function: Function, tolerance: float) -> Summits:
        starts = self.space.in_order(self.space.starts(sobol(SCREENED, self.space.size)))
        climbs = FEW_CLIMBS if self.space.size <= 3 else MANY_CLIMBS
        best = function(starts).reshape(climbs, -1).argmax(axis=-1)
        return summits(function, starts.reshape(climbs, -1, self.space.size)[np.arange(climbs), best], tolerance)


class Points:
    """A factor's posterior. It is sampled under a grouped likelihood, and the weights are then corrected by a plane
    through that likelihood's errors at a few of the points."""

    def __init__(self, factor: Factor, caution: Caution) -> None:
        self._space, self._plane, self._range = factor.space, np.zeros(1 + factor.space.size), (0.0, 0.0)
        self.dimensions, self.misfit = 1 + factor.space.size, 0.0
        """`misfit` is the error that the correction leaves in the log-likelihood."""
        for likelihood in factor.stand_ins():
            log_density = factor.log_posterior(likelihood)
            modes = factor.modes(log_density)
            if not modes.heights.size:
                raise ImproperPosterior(
                    "Under this model the data are so unlikely that no float holds their probability."
                )
            self.mode: Array = factor.space.in_order(modes.points[:1])[0]
            self._sampler = Sampler(log_density, modes, factor.space.relabellings, caution)
            self._plane, self._range, self.misfit = 0 * self._plane, (0.0, 0.0), 0.0
            if likelihood is not factor.exact:
                self._correct(factor.log_likelihood(factor.exact), factor.log_likelihood(likelihood))
            if self.misfit < MISFIT:
                break

    def _correct(self, exact: Function, grouped: Function) -> None:
        points, log_weights = self.weighted(sobol(CHECKED_FROM, self.dimensions))
        points = points[evenly_chosen(softmax(log_weights), CHECKED_EACH * self.dimensions)]
        errors, terms = exact(points) - grouped(points), _with_ones(points)
        # A plane can't bring back the points that a stand-in has led astray, however well it fits them.
        if not np.std(errors) < MOST_CORRECTION or len(np.unique(errors)) < DISTINCT_EACH * self.dimensions:
            self.misfit = inf
            return
        self._plane = np.linalg.lstsq(terms, errors)[0]
        self._range = errors.min() - np.ptp(errors), errors.max() + np.ptp(errors)
        self.misfit = float(np.std(errors - terms @ self._plane)) / max(self._space.size / FEW_DIRECTIONS, 1)

    def weighted(self, uniforms: Array) -> tuple[Array, Array]:
        points, _, log_weights = self._sampler.draw(uniforms)
        points = self._space.in_order(points)
        return points, log_weights + np.clip(_with_ones(points) @ self._plane, *self._range)


def _with_ones(points: Array) -> Array:
    return np.column_stack([np.ones(len(points)), points])
