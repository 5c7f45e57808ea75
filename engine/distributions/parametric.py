"""A family at given values of its parameters, as the rest of the engine sees it."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import block_diag, csr_array

from engine.arrays import Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Blends, Lives, Moments, Multiples, ProbabilityScale
from engine.distributions.families.base import Family, TailFacts
from engine.numerics.panels import gauss

ANCHORS = gauss(16)  # on each panel; the polynomial through them follows a unit's chance to about 1e-9
PANEL_FOLDS, WIDEST_PANEL = 6.0, 3.0  # the most that a panel spans: in a rare failure's log chance, and log multiplier
RARE, NUDGE = -9.0, 1e-3  # the log exposure of that failure, and the step in the log multiplier that shows its slope


@dataclass
class Members(Lives):
    """The two arrays need only broadcast, so that multipliers can share the work that depends on their baseline."""

    family: Family
    log_multiplier: Array
    log_baseline: Array

    def __post_init__(self) -> None:
        self.axis = self.family.axis

    def __getitem__(self, index: Any) -> "Members":
        log_multiplier, log_baseline = np.broadcast_arrays(self.log_multiplier, self.log_baseline)
        return Members(self.family, log_multiplier[index], log_baseline[index])

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        return self.family.exposure(age, stride, self.log_multiplier, self.log_baseline)

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return self.family.log_exposure(age, stride, self.log_multiplier, self.log_baseline)

    def stride(self, age: Age, log_exposure: Real) -> Array:
        return self.family.stride(age, log_exposure, self.log_multiplier, self.log_baseline)

    def log_survival(self, strides: Array) -> Array:
        return self.family.log_survival(strides, self.log_multiplier, self.log_baseline)

    def log_density(self, strides: Array) -> Array:
        return self.family.log_density(strides, self.log_multiplier, self.log_baseline)

    def log_mean_life(self) -> Array:
        return self.family.log_mean_life(self.log_multiplier, self.log_baseline)

    def wearing_out(self, oldest: float) -> Array:
        least_baseline, least_multiplier = self.family.wearing_out
        return (self.log_baseline > least_baseline) & (self.log_multiplier > least_multiplier(self.log_baseline))

    def steepness(self, oldest: float) -> Real:
        stride = self.axis.stride_between(0.0, np.array([min(oldest, self.axis.end / 2)]))
        return self.family.steepness(stride, self.log_baseline)

    def moments(self, rank: float, last_rate: float) -> list[Moments]:
        pairs = np.broadcast(self.log_multiplier, np.exp(self.log_baseline))
        return [self.family.moments(TailFacts(*pair), rank, last_rate) for pair in pairs]

    @property
    def onset(self) -> Real:
        return self.log_baseline if self.family.baseline_is_onset else -inf

    @property
    def corners(self) -> Array:
        onsets = np.ravel(self.onset)
        return onsets[:1] if -inf < onsets.min() == onsets.max() else onsets[:0]

    def multiples(self) -> Multiples | None:
        if not self.family.proportional:
            return None
        # A rule lists the multipliers of one baseline together.
        first = _changes(self.log_baseline)
        return Multiples(
            Members(self.family, np.zeros(1), self.log_baseline[first]), first.cumsum() - 1, self.log_multiplier
        )

    def blends(self) -> Blends | None:
        """At each baseline, polynomials in the log multiplier. A panel with few lives keeps them as its anchors."""
        multipliers, baselines = np.broadcast_arrays(self.log_multiplier, self.log_baseline)
        first = _changes(baselines)
        firsts, lasts, curve = np.flatnonzero(first), np.flatnonzero(np.roll(first, -1)), first.cumsum() - 1
        # A rule lists many multipliers for each baseline, in rising order. Sampled lives lie along no such curves.
        if len(firsts) * len(ANCHORS.points) > len(first) or (np.diff(multipliers)[~first[1:]] < 0).any():
            return None
        middles = self[(firsts + lasts) // 2]
        nudged = Members(self.family, middles.log_multiplier + NUDGE, middles.log_baseline)
        slopes = np.abs(nudged.log_exposure(None, middles.stride(None, RARE)) - RARE) / NUDGE
        widths = np.fmin(PANEL_FOLDS / slopes, WIDEST_PANEL)
        panels = np.floor((multipliers - multipliers[firsts][curve]) / widths[curve])
        starts = np.flatnonzero(first | _changes(panels))
        anchors, shares = zip(*map(_anchored, np.split(multipliers, starts[1:])), strict=True)
        baselines = baselines[starts].repeat([len(each) for each in anchors])
        return Blends(Members(self.family, np.concatenate(anchors), baselines), csr_array(block_diag(shares)))

    def parameters(self) -> dict[str, Array]:
        family, members = self.family, self[...]
        named = members.log_multiplier * family.multiplier_power(members.log_baseline)
        found = {family.multiplier_name: named if family.names_location else np.exp(named)}
        if family.baseline_name is None:
            return found
        return {family.baseline_name: np.exp(family.baseline_power * members.log_baseline)} | found

    def paper(self, strides: Array) -> tuple[Array, ProbabilityScale]:
        return self.family.paper_position(strides, self.log_baseline), self.family.probability_scale


def _changes(values: Array) -> Array:
    """True where each run of equal values starts."""
    return np.append(True, values[1:] != values[:-1])


def _anchored(points: Array) -> tuple[Array, Array]:
    """Anchors across these points, and the Lagrange polynomials (point, anchor)."""
    low, high, order = points.min(), points.max(), len(ANCHORS.points)
    if len(points) <= order or not low < high:
        return points, np.eye(len(points))
    terms = legendre.legvander(2 * (points - low) / (high - low) - 1, order - 1)
    return ANCHORS.spread(low, high), terms @ ANCHORS.to_series.T
