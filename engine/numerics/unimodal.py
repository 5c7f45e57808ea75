"""Find where a density on the line lies, and lay quadrature rules over it.

The centre is the mode, and the spread is the standard deviation that the curvature there implies. Rules are evenly
spaced in u, with x = centre + spread·CORE·sinh(u/CORE). That is linear near the mode and geometric in the
tails, so a few dozen points reach a tail hundreds of spreads long. If the density has bounds, that formula gives the
coordinate of its `Domain`, which is then mapped to x. A *stack* is an array of densities that are handled together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from engine.arrays import HUGE, LOG_HUGE, Array, Real, log_expm1_exp
from engine.interruption import checkpoint

LogDensity = Callable[[Array], Array]

CORE = 4.0  # The map is nearly linear for this many spreads, which hold all but 1e-4 of a normal.
WIDEST_SPREAD = 1.0  # The variables are logarithms: even a flat density can bend within one unit, as e^x does.

PROBES = np.arange(-3.0, 4.0)  # The grid that searches for the mode, in multiples of its spacing.
MOST_MOVES = 50  # The most times that grid is moved or rescaled: five are usual, but a density may have no mode.
MOST_BEND = 6.0  # A larger second difference puts the probes over 2.4 spreads apart, too far to fit a parabola.
# The greatest factors by which one move changes the spacing, since a parabola fitted far from the mode is a poor guide.
MOST_WIDENING, MOST_NARROWING = 30.0, 8.0

SCAN_STEP = 1.5  # In u. Coarse, since it only finds where the tails end.
# The multiples of SCAN_STEP that are scanned first, for several densities and for one alone, whose points are cheap.
# Both have more on the left, which is the long tail of a log-gamma.
STACK_SCAN, LONE_SCAN = range(-7, 6), range(-12, 8)
FURTHER_SCAN = 3  # Steps added at a time to an unfinished tail; each batch triples the reach.
FARTHEST = 120.0  # In u, which is 2e13 spreads: no tail is followed further.

TRAPEZOID_STEP = 0.72  # In u, before refinement. On a normal density the error is 2·exp(−2π²/step²), or 1e-16.
PANEL_WIDTH = 2.0  # In u, before refinement: four Gauss points to a spread.
PANEL_GROWTH = 0.85  # Panels multiply as this power of the fineness; a power of 1 measured 6% more for no gain.
FIRST_DEPTH = 24.0  # The coarsest rule cuts a tail where the density has fallen to 4e-11 of its maximum.
LAST_DEPTH = 740.0  # e^−740 is about the smallest float.


class Refinement(NamedTuple):
    """How fine a quadrature rule is. Each level, or `step`, has 1.5 times the points, and follows the tails further."""

    step: int
    deep: bool = False
    """Whether to follow the tails past the range of a float, for an expectation that they may dominate."""

    @property
    def fineness(self) -> float:
        return 1.5**self.step

    @property
    def depth(self) -> float:
        """How far the log density falls before a tail is cut off."""
        return (LOG_HUGE * self.fineness if self.deep else 0.0) + min(FIRST_DEPTH * self.fineness, LAST_DEPTH)


@dataclass(frozen=True)
class Domain:
    """An interval, mapped onto the whole line because a rule converges slowly on a density that is cut off."""

    low: Real | None = None
    high: Real | None = None
    crowded: bool = False
    """Whether the mass lies against `high`, on an unknown scale, so that the map is logarithmic in the distance to it.
    Otherwise there is at most one bound, and the map is a softplus: linear, except near that bound."""

    def value(self, coordinate: Array) -> tuple[Array, Real]:
        """Return the point of the interval at each coordinate on the line, and the log of the map's slope there."""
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
        """Return the coordinate on the line of each point of the interval."""
        if self.low is None and self.high is None:
            return value
        stretch = np.log if self.crowded else lambda distance: log_expm1_exp(np.log(distance))
        above = 0.0 if self.low is None else stretch(np.maximum(value - self.low, 0))
        below = 0.0 if self.high is None else stretch(np.maximum(self.high - value, 0))
        return np.asarray(above - below)


WHOLE_LINE = Domain()


class Unimodal:
    """A stack of unimodal densities. `log_density` maps arrays that have the shape of `start` and one more axis.

    `centre`, `spread`, `top` (the log density at the mode) and `found` (whether there is a mode) have that axis too,
    with length 1. `centre` and `spread` are in the coordinate of the `domain`.
    """

    def __init__(self, log_density: LogDensity, start: Array, domain: Domain = WHOLE_LINE) -> None:
        self._log_density, self.domain = log_density, domain
        centre = domain.coordinate(start[..., None])
        self._locate(np.where(np.isfinite(centre), centre, 0.0))
        self._known_drops: dict[range, Array] = {}

    def _height(self, coordinate: Array) -> Array:
        """Return the log density of the domain's coordinate, with −∞ in place of NaN."""
        value, log_slope = self.domain.value(coordinate)
        return np.fmax(self._log_density(value) + log_slope, -np.inf)

    def _locate(self, centre: Array) -> None:
        """Slide and scale a small grid until it straddles the mode with about one spread between its points."""
        spacing: Real = WIDEST_SPREAD / 2
        low: Real = -np.inf
        high: Real = np.inf
        for _ in range(MOST_MOVES):
            checkpoint()
            heights = self._height(centre + spacing * PROBES)
            best = heights.argmax(axis=-1, keepdims=True)
            middle = np.minimum(np.maximum(best, 1), len(PROBES) - 2)
            starts = np.arange(-1, heights.size - 1, len(PROBES)).reshape(best.shape) + middle
            before, top, after = heights.take(starts), heights.take(starts + 1), heights.take(starts + 2)
            # The parabola through the best three probes has its maximum `vertex` spacings from the middle one.
            bend = 2 * top - before - after
            vertex = np.where((bend > 0) & (bend < np.inf), (after - before) / (2 * bend), 0.0)
            inside, highest = best == middle, centre + spacing * PROBES[best]
            centre, spread = highest + spacing * vertex * inside, spacing / np.sqrt(bend)
            self.found = inside & (bend <= MOST_BEND)
            empty = np.maximum(before, np.maximum(top, after)) == -np.inf
            if (self.found | empty).all():
                break
            # Widen towards a mode beyond the grid, and narrow on one inside it. Once the mode is known to lie between
            # `low` and `high`, a grid that misses it is next laid over that bracket, with half a spacing to spare.
            low = np.where(best > 0, highest - spacing, low)
            high = np.where(best < len(PROBES) - 1, highest + spacing, high)
            missed = ~inside & (high - low < np.inf)
            widening = np.minimum(np.maximum(np.abs(vertex) / 2, 2.0), MOST_WIDENING)
            wider = np.where(missed, (high - low) / (len(PROBES) - 2), spacing * widening)
            closer = np.where(self.found, spacing, np.fmax(spread, spacing / MOST_NARROWING))
            centre = np.where(missed, (low + high) / 2, centre)
            spacing = np.where(inside, closer, np.where(empty, 0.0, wider))
        self.centre: Array = centre
        self.spread: Array = np.fmin(spread, WIDEST_SPREAD)
        self.top: Array = np.where(self.found, top + bend * vertex**2 / 2, -np.inf)

    def log_mass(self) -> Array:
        """Return Laplace's approximation to the log of each density's integral, up to a constant."""
        return np.where(self.found, self.top + np.log(self.spread), -np.inf)[..., 0]

    def position(self, u: Array) -> tuple[Array, Array]:
        """Return the points x at `u`, and the log of dx/du there."""
        value, log_slope = self.domain.value(self._coordinate(u))
        return value, log_slope + np.log(self.spread * np.cosh(u / CORE))

    def _coordinate(self, u: Array) -> Array:
        return self.centre + self.spread * (CORE * np.sinh(u / CORE))

    def points_of_one(self, index: int, u: Array) -> Array:
        """Return the points x at `u` for one density of the stack."""

        def pick(values: Real | None) -> Real | None:
            return None if values is None else float(np.broadcast_to(values, self.centre.shape).flat[index])

        coordinate = self.centre.flat[index] + self.spread.flat[index] * CORE * np.sinh(u / CORE)
        return Domain(pick(self.domain.low), pick(self.domain.high), self.domain.crowded).value(coordinate)[0]

    def u_of(self, value: Array) -> Array:
        """Return the coordinate u of each point x."""
        return CORE * np.arcsinh((self.domain.coordinate(value) - self.centre) / (CORE * self.spread))

    def _drops(self, steps: range) -> Array:
        """Return about how far the log density of u has fallen from its maximum, at these multiples of `SCAN_STEP`."""
        # Cached by whole batches: a density that is itself a quadrature depends slightly on the points asked with it.
        if steps not in self._known_drops:
            checkpoint()
            u = SCAN_STEP * np.arange(steps.start, steps.stop)
            drops = self.top - self._height(self._coordinate(u)) - np.abs(u) / CORE  # about the log Jacobian
            self._known_drops[steps] = np.where(self.found, drops, np.inf)
        return self._known_drops[steps]

    def _scan_tails(self, depth: float) -> tuple[Array, Array]:
        """Return an even grid in u that extends until every log density has fallen by `depth`, and the drops on it."""
        first = LONE_SCAN if self.centre.size == 1 else STACK_SCAN
        start, stop, drops = first.start, first.stop, [self._drops(first)]
        while (drops[0][..., 0] < depth).any() and -start * SCAN_STEP < FARTHEST:
            drops.insert(0, self._drops(range(start - FURTHER_SCAN, start)))
            start -= FURTHER_SCAN
        while (drops[-1][..., -1] < depth).any() and (stop - 1) * SCAN_STEP < FARTHEST:
            drops.append(self._drops(range(stop, stop + FURTHER_SCAN)))
            stop += FURTHER_SCAN
        return SCAN_STEP * np.arange(start, stop), np.concatenate(drops, axis=-1)

    def reach(self, depth: float) -> tuple[Array, Array]:
        """Return, for each density, the range of u outside which its logarithm has fallen by about `depth`."""
        u, drops = self._scan_tails(depth)
        within, last = drops < depth, len(u) - 1
        # The drop grows about geometrically in u, so its logarithm is interpolated. The limits keep that finite.
        log_drops = np.log(np.clip(drops, 0.1, HUGE))

        def crossing(inner: Array, direction: int) -> Array:
            outer = np.clip(inner + direction, 0, last)
            near, far = np.take_along_axis(log_drops, inner, -1), np.take_along_axis(log_drops, outer, -1)
            share = np.clip(np.nan_to_num((np.log(depth) - near) / (far - near)), 0, 1)
            return u[inner] + direction * SCAN_STEP * share

        lowest = within.argmax(axis=-1, keepdims=True)
        highest = last - within[..., ::-1].argmax(axis=-1, keepdims=True)
        return crossing(lowest, -1), crossing(highest, 1)

    def trapezoid(self, refinement: Refinement) -> tuple[Array, Array]:
        """Return the points and log weights of the trapezoid rule in u, whose error falls geometrically."""
        u, drops = self._scan_tails(refinement.depth)
        within = u[(drops < refinement.depth).reshape(-1, len(u)).any(axis=0)]
        step = TRAPEZOID_STEP / refinement.fineness
        points, log_slope = self.position(np.arange(within[0] - SCAN_STEP + step / 2, within[-1] + SCAN_STEP, step))
        return points, log_slope + np.log(step)

    def edges(self, refinement: Refinement, breaks: Array | None = None, densest: float = 8.0) -> Array:
        """Return the edges in u of panels that cover each density, with extra ones at the points `breaks`.

        Refinement narrows the panels by at most the factor `densest`: by default, to a quarter of a spread.
        """
        low, high = self.reach(refinement.depth)
        longest = float(np.where(self.found, high - low, 1.0).max())
        count = int(np.ceil(longest * min(refinement.fineness**PANEL_GROWTH, densest) / PANEL_WIDTH))
        edges = low + (high - low) * np.linspace(0, 1, count + 1)
        if breaks is None:
            return edges
        extra = np.fmin(np.fmax(self.u_of(breaks), low), high)
        edges = np.broadcast_to(edges, (*extra.shape[:-1], count + 1))
        return np.sort(np.concatenate([edges, extra], axis=-1), axis=-1)
