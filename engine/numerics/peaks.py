"""Find where a density on the line lies, and lay quadrature rules over it.

Rules are even in a coordinate u, with x = centre + spread·c·sinh(u/c). That is linear across the peak and
geometric in the tails, so a few dozen points reach a tail hundreds of spreads long.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from engine.arrays import Array, Real, log_expm1_exp

LogDensity = Callable[[Array], Array]

CORE = 4.0
PROBES = np.arange(-3.0, 4.0)
INNER = np.clip(np.arange(len(PROBES)), 1, len(PROBES) - 2)
MOST_MOVES = 50
SURVEY_STEP = 1.5
FARTHEST = 120.0


class Refinement(NamedTuple):
    """Each `step` makes a rule half as fine again, and follows its tails further."""

    step: int
    deep: bool = False
    """Follow the tails as far as a float can, for an expectation that they may dominate."""

    @property
    def fineness(self) -> float:
        return float(1.5**self.step)

    @property
    def depth(self) -> float:
        """How far the log density falls before a tail is cut off."""
        return (700.0 if self.deep else 0.0) + min(24 * self.fineness, 740.0)


@dataclass(frozen=True)
class Domain:
    """An interval, mapped onto the whole line so that a density has no edge for a rule to stumble on."""

    low: Real | None = None
    high: Real | None = None
    crowded: bool = False
    """The density crowds against `high`, on a scale not known beforehand. Otherwise there is at most one bound,
    and the map leaves all but its neighbourhood alone."""

    def value(self, coordinate: Array) -> tuple[Array, Real]:
        """The point of the interval, and the log of the map's slope there."""
        low, high = self.low, self.high
        if high is None:
            if low is None:
                return coordinate, 0.0
            return low + np.logaddexp(0, coordinate), -np.logaddexp(0, -coordinate)
        if not self.crowded:
            return high - np.logaddexp(0, -coordinate), -np.logaddexp(0, coordinate)
        if low is None:
            return high - np.exp(-coordinate), -coordinate
        log_slope = np.log(high - low) - np.logaddexp(0, coordinate) - np.logaddexp(0, -coordinate)
        return high - (high - low) * expit(-coordinate), log_slope

    def coordinate(self, value: Array) -> Array:
        if self.low is None and self.high is None:
            return value
        stretch = np.log if self.crowded else lambda distance: log_expm1_exp(np.log(distance))
        above = 0.0 if self.low is None else stretch(np.maximum(value - self.low, 0))
        below = 0.0 if self.high is None else stretch(np.maximum(self.high - value, 0))
        return np.asarray(above - below)


WHOLE_LINE = Domain()


class Peak:
    """A stack of densities. `log_density` takes and returns arrays shaped like `start` with one more axis."""

    def __init__(self, log_density: LogDensity, start: Array, domain: Domain = WHOLE_LINE) -> None:
        self._log_density, self.domain = log_density, domain
        centre = domain.coordinate(start[..., None])
        self._locate(np.where(np.isfinite(centre), centre, 0.0))
        self._surveyed, self._drops = np.zeros(0), np.zeros(0)

    def _height(self, coordinate: Array) -> Array:
        value, log_slope = self.domain.value(coordinate)
        heights: Array = np.fmax(self._log_density(value) + log_slope, -np.inf)
        return heights

    def _locate(self, centre: Array) -> None:
        """Slide and scale a small grid until it straddles the mode with about one spread between its points."""
        spacing: Real = 0.5
        low: Real = -np.inf
        high: Real = np.inf
        for _ in range(MOST_MOVES):
            heights = self._height(centre + spacing * PROBES)
            best = heights.argmax(axis=-1, keepdims=True)
            middle = INNER[best]
            starts = np.arange(-1, heights.size - 1, len(PROBES)).reshape(best.shape) + middle
            before, top, after = heights.take(starts), heights.take(starts + 1), heights.take(starts + 2)
            bend = 2 * top - before - after
            vertex = np.where((bend > 0) & (bend < np.inf), (after - before) / (2 * bend), 0.0)
            inside, highest = best == middle, centre + spacing * PROBES[best]
            centre, spread = highest + spacing * vertex * inside, spacing / np.sqrt(bend)
            self.found = inside & (bend <= 6)
            if self.found.all():
                break
            empty = np.maximum(before, np.maximum(top, after)) == -np.inf
            if (self.found | empty).all():
                break
            # Leap towards a distant mode and close in on a near one; after a miss, search all that is left.
            low = np.where(best > 0, highest - spacing, low)
            high = np.where(best < len(PROBES) - 1, highest + spacing, high)
            missed = ~inside & (high - low < np.inf)
            wider = np.where(missed, (high - low) / 5, spacing * np.minimum(np.maximum(np.abs(vertex) / 2, 2.0), 30.0))
            closer = np.where(self.found, spacing, np.fmax(spread, spacing / 8))
            centre = np.where(missed, (low + high) / 2, centre)
            spacing = np.where(inside, closer, np.where(empty, 0.0, wider))
        self.centre: Array = centre
        self.spread: Array = np.fmin(spread, 1.0)
        self.top: Array = np.where(self.found, top + bend * vertex**2 / 2, -np.inf)

    def log_mass(self) -> Array:
        """Laplace's approximation, up to a constant."""
        return np.where(self.found, self.top + np.log(self.spread), -np.inf)[..., 0]

    def position(self, u: Array) -> tuple[Array, Array]:
        """The points at `u`, and the log of dx/du there."""
        value, log_slope = self.domain.value(self._coordinate(u))
        return value, log_slope + np.log(self.spread * np.cosh(u / CORE))

    def _coordinate(self, u: Array) -> Array:
        coordinate: Array = self.centre + self.spread * (CORE * np.sinh(u / CORE))
        return coordinate

    def member(self, index: int, u: Array) -> Array:
        """The points at `u` for one density of the stack."""

        def pick(values: Real | None) -> Real | None:
            return None if values is None else float(np.broadcast_to(values, self.centre.shape).flat[index])

        coordinate = self.centre.flat[index] + self.spread.flat[index] * CORE * np.sinh(u / CORE)
        return Domain(pick(self.domain.low), pick(self.domain.high), self.domain.crowded).value(coordinate)[0]

    def u_of(self, value: Array) -> Array:
        u: Array = CORE * np.arcsinh((self.domain.coordinate(value) - self.centre) / (CORE * self.spread))
        return u

    def _drop(self, u: Array) -> Array:
        drops = self.top - self._height(self._coordinate(u)) - np.abs(u) / CORE
        return np.where(self.found, drops, np.inf)

    def _survey(self, depth: float) -> Array:
        """Which surveyed points lie within `depth` of the top, after looking further wherever an end does."""
        if not self._surveyed.size:
            # For one density, calls cost more than points do; for many, it is the other way round.
            self._surveyed = SURVEY_STEP * (np.arange(-12.0, 8.0) if self.centre.size == 1 else np.arange(-7.0, 6.0))
            self._drops = self._drop(self._surveyed)
        while True:
            alive: Array = self._drops < depth
            anywhere = np.logical_or.reduce(alive.reshape(-1, len(self._surveyed)))
            ends = [end for end in (0, -1) if anywhere[end] and abs(self._surveyed[end]) < FARTHEST]
            if not ends:
                return alive
            onward = SURVEY_STEP * np.arange(1.0, 4.0)
            further = np.concatenate([self._surveyed[end] + (onward if end else -onward) for end in ends])
            order = np.append(self._surveyed, further).argsort()
            self._surveyed = np.append(self._surveyed, further)[order]
            self._drops = np.concatenate([self._drops, self._drop(further)], axis=-1)[..., order]

    def reach(self, depth: float) -> tuple[Array, Array]:
        """For each density, the range of u outside which it has fallen by about `depth`."""
        alive = self._survey(depth)
        last = len(self._surveyed) - 1
        log_drops = np.log(np.clip(self._drops, 0.1, 1e300))

        def crossing(inner: Array, direction: int) -> Array:
            outer = np.clip(inner + direction, 0, last)
            near, far = np.take_along_axis(log_drops, inner, -1), np.take_along_axis(log_drops, outer, -1)
            share = np.clip(np.nan_to_num((np.log(depth) - near) / (far - near)), 0, 1)
            end: Array = self._surveyed[inner] + direction * SURVEY_STEP * share
            return end

        lowest = alive.argmax(axis=-1, keepdims=True)
        highest = last - alive[..., ::-1].argmax(axis=-1, keepdims=True)
        return crossing(lowest, -1), crossing(highest, 1)

    def trapezoid(self, refinement: Refinement) -> tuple[Array, Array]:
        """Points and log weights of an even rule, whose error falls geometrically with its step."""
        alive = self._survey(refinement.depth).reshape(-1, len(self._surveyed)).any(axis=0)
        within = self._surveyed[alive]
        step = 0.72 / refinement.fineness
        return self.position(np.arange(within[0] - SURVEY_STEP + step / 2, within[-1] + SURVEY_STEP, step))

    def edges(self, refinement: Refinement, breaks: Array | None = None, densest: float = 8.0) -> Array:
        """Edges in u of panels that cover each density, with extra ones at the points `breaks`.

        Refinement narrows the panels by at most the factor `densest`.
        """
        low, high = self.reach(refinement.depth)
        longest = float(np.where(self.found, high - low, 1.0).max())
        count = int(np.ceil(longest * min(refinement.fineness**0.85, densest) / 2))
        edges: Array = low + (high - low) * np.linspace(0, 1, count + 1)
        if breaks is None:
            return edges
        extra = np.fmin(np.fmax(self.u_of(breaks), low), high)
        edges = np.broadcast_to(edges, (*extra.shape[:-1], count + 1))
        return np.sort(np.concatenate([edges, extra], axis=-1), axis=-1)
