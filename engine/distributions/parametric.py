"""A family at given values of its parameters, as the rest of the engine sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import block_diag, csr_array

from engine.arrays import Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Interpolation, Moments, Multiples, ProbabilityScale
from engine.distributions.families.base import Family, TailFacts
from engine.numerics.panels import gauss

NODES = gauss(16)  # on each panel; the polynomial through them follows a probability of failure to about 1e-9
RARE = -9.0  # the log cumulative hazard of the rare failure by which the panels' width is set
PANEL_RISE = 6.0  # the most by which that log cumulative hazard changes across a panel
WIDEST_PANEL = 3.0  # in the log multiplier
NUDGE = 1e-3  # the step in the log multiplier of a slope by differences


@dataclass
class Parametric(Distribution):
    """A family at arrays of parameters. They need only broadcast, so that multipliers share their baseline's work."""

    family: Family
    log_multiplier: Array
    log_baseline: Array

    def __post_init__(self) -> None:
        self.axis = self.family.axis

    @property
    def array_shape(self) -> tuple[int, ...]:
        return np.broadcast(self.log_multiplier, self.log_baseline).shape

    def map_arrays(self, function: Callable[[Array], Array]) -> "Parametric":
        return Parametric(self.family, function(self.log_multiplier), function(self.log_baseline))

    if TYPE_CHECKING:

        def __getitem__(self, index: Any) -> "Parametric": ...

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        return self.family.log_cumhaz_and_slope(age, log_time, self.log_multiplier, self.log_baseline)

    def log_cumhaz(self, age: Age, log_time: Array) -> Array:
        return self.family.log_cumhaz(age, log_time, self.log_multiplier, self.log_baseline)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self.family.log_time_to(age, log_cumhaz, self.log_multiplier, self.log_baseline)

    def log_survival(self, log_ages: Array) -> Array:
        return self.family.log_survival(log_ages, self.log_multiplier, self.log_baseline)

    def log_hazard(self, log_ages: Array) -> Array:
        return self.family.log_hazard(log_ages, self.log_multiplier, self.log_baseline)

    def log_density(self, log_ages: Array) -> Array:
        return self.family.log_density(log_ages, self.log_multiplier, self.log_baseline)

    def log_mean_life(self) -> Array:
        return self.family.log_mean_life(self.log_multiplier, self.log_baseline)

    def wearing_out(self, oldest: float) -> Array:
        least_baseline, least_multiplier = self.family.wearing_out
        return (self.log_baseline > least_baseline) & (self.log_multiplier > least_multiplier(self.log_baseline))

    def steepness(self, oldest: float) -> Real:
        log_time = self.axis.log_time_between(0.0, np.array([min(oldest, self.axis.end / 2)]))
        return self.family.steepness(log_time, self.log_baseline)

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        pairs = np.broadcast(self.log_multiplier, np.exp(self.log_baseline))
        return [self.family.moments(TailFacts(*pair), rank, units_at_risk) for pair in pairs]

    @property
    def log_threshold(self) -> Real:
        return self.log_baseline if self.family.baseline_is_threshold else -inf

    @property
    def log_breakpoints(self) -> Array:
        thresholds = np.ravel(self.log_threshold)
        return thresholds[:1] if -inf < thresholds.min() == thresholds.max() else thresholds[:0]

    def multiples(self) -> Multiples | None:
        if not self.family.proportional:
            return None
        # A posterior's quadrature rule lists the multipliers of one baseline together.
        first = _run_starts(self.log_baseline)
        bases = Parametric(self.family, np.zeros(1), self.log_baseline[first])
        return Multiples(bases, first.cumsum() - 1, self.log_multiplier)

    def interpolation(self) -> Interpolation | None:
        """Interpolate by polynomials in the log multiplier at each baseline. A panel with few points keeps them."""
        multipliers, baselines = np.broadcast_arrays(self.log_multiplier, self.log_baseline)
        first = _run_starts(baselines)
        firsts, lasts, curve = np.flatnonzero(first), np.flatnonzero(np.roll(first, -1)), first.cumsum() - 1
        # A quadrature rule lists many rising multipliers for each baseline: a curve. Sampled points form no curves.
        if len(firsts) * len(NODES.points) > len(first) or (np.diff(multipliers)[~first[1:]] < 0).any():
            return None
        middles = Parametric(self.family, multipliers[(firsts + lasts) // 2], baselines[firsts])
        nudged = Parametric(self.family, middles.log_multiplier + NUDGE, middles.log_baseline)
        slopes = np.abs(nudged.log_cumhaz(None, middles.log_time_to(None, RARE)) - RARE) / NUDGE
        widths = np.fmin(PANEL_RISE / slopes, WIDEST_PANEL)
        panels = np.floor((multipliers - multipliers[firsts][curve]) / widths[curve])
        starts = np.flatnonzero(first | _run_starts(panels))
        nodes, weights = zip(*map(_nodes_and_weights, np.split(multipliers, starts[1:])), strict=True)
        baselines = baselines[starts].repeat([len(each) for each in nodes])
        return Interpolation(Parametric(self.family, np.concatenate(nodes), baselines), csr_array(block_diag(weights)))

    def parameters(self) -> dict[str, Array]:
        family = self.family
        log_multiplier, log_baseline = np.broadcast_arrays(self.log_multiplier, self.log_baseline)
        log_named = log_multiplier * family.multiplier_power(log_baseline)
        by_name = {family.multiplier_name: log_named if family.reports_location else np.exp(log_named)}
        if family.baseline_name is None:
            return by_name
        return {family.baseline_name: np.exp(family.baseline_power * log_baseline)} | by_name

    def paper(self, log_ages: Array) -> tuple[Array, ProbabilityScale]:
        return self.family.paper_position(log_ages, self.log_baseline), self.family.probability_scale


def _run_starts(values: Array) -> Array:
    """Return True where each run of equal values starts."""
    return np.append(True, values[1:] != values[:-1])


def _nodes_and_weights(points: Array) -> tuple[Array, Array]:
    """Return interpolation nodes across these points, and the Lagrange polynomials (point, node)."""
    low, high, order = points.min(), points.max(), len(NODES.points)
    if len(points) <= order or not low < high:
        return points, np.eye(len(points))
    terms = legendre.legvander(2 * (points - low) / (high - low) - 1, order - 1)
    return NODES.spread(low, high), terms @ NODES.to_series.T
