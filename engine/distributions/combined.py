"""Several lives in one population: each unit has one of them, or all of them."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf, log
from typing import Any

import numpy as np

from engine.arrays import HUGE, Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Lives, Moments, part_parameter
from engine.distributions.composite import Built, blend, blend_with_slope, cumulative_hazard, shares_from
from engine.distributions.wrapped import Defective
from engine.interruption import cached_property, in_blocks
from engine.numerics.panels import gauss
from engine.numerics.roots import solve

TOLERANCE = 1e-7  # of a log exposure; the last Newton step squares it
# A mean life is integrated on panels that end where each mode has these log exposures. The last few are for long tails.
MEAN_EDGES = np.array([-20.0, -11, -6.5, -3.8, -2, -0.6, 0.6, 1.6, 2.6, 3.7, 5, 6.5])
MEAN_ORDERS, MEAN_TERMS = (4, 40), 1e6  # Gauss points in a panel: the most for a few lives, the least for very many
# Causes are followed until a mode has this log exposure, which 1e-11 of the units survive, or else a long period would
# have all its failures in one step; but over no less than this share of the age, so that the steps still differ.
ALL_FAILED, LEAST_SPAN = log(25), 1e-6
EARLIEST_MODES = 3  # of very many lives, only so many modes end a panel at each exposure; the later ones matter less
LIVES_AT_ONCE = 256  # their panels then fit the processor's cache


@dataclass
class Combined(Built):
    parts: Sequence[Lives]

    @staticmethod
    @abstractmethod
    def joint_moments(each: Sequence[Moments]) -> Moments:
        """From those of the parts."""

    @abstractmethod
    def _bracket(self, age: Age, log_exposure: Real) -> tuple[Array, Array]:
        """Strides between which this exposure is reached, if it ever is."""

    @cached_property
    def _places(self) -> tuple[Array, ...]:
        """Indices that take each of the lives once."""
        return np.indices(self.parts[0].log_survival(np.zeros(())).shape, sparse=True)

    def stride(self, age: Age, log_exposure: Real) -> Array:
        low, high = self._bracket(age, log_exposure)
        unsolved = np.isfinite(low)
        if not (high < inf).all():
            unsolved &= self.log_exposure(age, np.array(inf)) > log_exposure

        def flat(values: Real) -> Array:
            return np.broadcast_to(values, unsolved.shape)[unsolved]

        strides = np.where(low == -inf, -inf, inf)
        if unsolved.any():
            lives, ages = self[tuple(map(flat, self._places))], None if age is None else flat(age)
            strides[unsolved] = _strides_between(lives, ages, flat(log_exposure), flat(low), flat(high))
        return strides

    def steepness(self, oldest: float) -> Real:
        return reduce(np.maximum, (part.steepness(oldest) for part in self.parts))

    def moments(self, rank: float, last_rate: float) -> list[Moments]:
        by_life = zip(*(part.moments(rank, last_rate) for part in self.parts), strict=True)
        return [self.joint_moments(each) for each in by_life]

    def parameters(self) -> dict[str, Array]:
        return {
            part_parameter(index, name): values
            for index, part in enumerate(self.parts)
            for name, values in part.parameters().items()
        }


@dataclass
class Mixed(Combined):
    """Each unit has one of two lives."""

    log_odds: Array
    """Of the first."""

    def __getitem__(self, index: Any) -> "Mixed":
        return Mixed([part[index] for part in self.parts], self.log_odds[index])

    @staticmethod
    def joint_moments(each: Sequence[Moments]) -> Moments:
        lower, upper, exponential, finite_rates = zip(*each, strict=True)
        return Moments(min(lower), min(upper), min(exponential), any(finite_rates))

    def _log_shares(self, age: Age) -> tuple[Array, Array]:
        """Among the units that reach this age."""
        if age is None:
            return shares_from(self.log_odds)
        first, second = (cumulative_hazard(part, age) for part in self.parts)
        return shares_from(self.log_odds + (second - first))

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return blend(self._log_shares(age), [part.log_exposure(age, stride) for part in self.parts])[0]

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        return blend_with_slope(self._log_shares(age), [part.exposure(age, stride) for part in self.parts])

    def _bracket(self, age: Age, log_exposure: Real) -> tuple[Array, Array]:
        strides = [part.stride(age, log_exposure) for part in self.parts]
        return np.fmin(*strides), np.fmax(*strides)

    def _log_average(self, first: Array, second: Array) -> Array:
        shares = self._log_shares(None)
        logs: Array = np.logaddexp(shares[0] + first, shares[1] + second)
        return logs

    def log_survival(self, strides: Array) -> Array:
        return self._log_average(*(part.log_survival(strides) for part in self.parts))

    def log_density(self, strides: Array) -> Array:
        return self._log_average(*(part.log_density(strides) for part in self.parts))

    def log_mean_life(self) -> Array:
        return self._log_average(*(part.log_mean_life() for part in self.parts))

    def parameters(self) -> dict[str, Array]:
        return super().parameters() | {"share": np.exp(self._log_shares(None)[0])}


class Competing(Combined):
    """Each unit has all these lives, its failure modes, and fails when the first of them ends."""

    def __getitem__(self, index: Any) -> "Competing":
        return Competing([mode[index] for mode in self.parts])

    @staticmethod
    def joint_moments(each: Sequence[Moments]) -> Moments:
        lower, upper, exponential, finite_rates = zip(*each, strict=True)
        return Moments(min(lower), sum(upper), sum(exponential), all(finite_rates))

    def log_exposure(self, age: Age, stride: Array) -> Array:
        return reduce(np.logaddexp, (mode.log_exposure(age, stride) for mode in self.parts))

    def exposure(self, age: Age, stride: Array) -> tuple[Array, Real]:
        each = [mode.exposure(age, stride) for mode in self.parts]
        total = reduce(np.logaddexp, (log_exposure for log_exposure, _ in each))
        return total, sum(np.fmax(np.exp(log_exposure - total) * slope, 0.0) for log_exposure, slope in each)

    def _bracket(self, age: Age, log_exposure: Real) -> tuple[Array, Array]:
        """At least one mode has an equal share of the exposure by then, and none has more than all of it."""
        low, high = (
            reduce(np.fmin, (mode.stride(age, log_exposure - log(shares)) for mode in self.parts))
            for shares in (len(self.parts), 1)
        )
        return low, high

    def log_survival(self, strides: Array) -> Array:
        return reduce(np.add, (mode.log_survival(strides) for mode in self.parts))

    def log_density(self, strides: Array) -> Array:
        survivals = [mode.log_survival(strides) for mode in self.parts]
        hazards = (mode.log_density(strides) - own for mode, own in zip(self.parts, survivals, strict=True))
        logs: Array = reduce(np.logaddexp, hazards) + sum(survivals)
        return logs

    def chances_by_cause(self, starts: Array, ends: Array, steps: int) -> Array:
        """The failures of each step are shared out as the modes' exposures are, and the step is extrapolated to 0."""
        ended = reduce(np.fmin, (mode.stride(starts, ALL_FAILED) for mode in self.parts))
        ends = np.fmin(ends, starts + np.maximum(np.exp(ended), LEAST_SPAN * starts))
        # Steps are shortest at the start, where the hazard of a new unit may be infinite.
        ages = starts[..., None] + (ends - starts)[..., None] * np.linspace(0, 1, steps + 1) ** 2
        hazards = -np.maximum([mode[..., None].log_survival(np.log(ages)) for mode in self.parts], -HUGE)
        total = hazards.sum(axis=0)
        survival = np.exp(total[..., :1] - total)

        def with_steps(length: int) -> Array:
            shares = np.fmax(np.diff(hazards[..., ::length]) / np.diff(total[..., ::length]), 0.0)
            failing = -survival[..., :-1:length] * np.expm1(-np.diff(total[..., ::length]))
            return np.asarray(np.vecdot(np.fmin(shares, 1.0), failing))

        fine = with_steps(1)
        romberg = (64 * fine - 20 * with_steps(2) + with_steps(4)) / 45
        return np.where((romberg > 0).all(axis=0), romberg, fine)

    def log_mean_life(self) -> Array:
        places = np.broadcast_arrays(*self._places)
        lives, count = self[tuple(each.ravel() for each in places)], places[0].size
        affordable = MEAN_TERMS / (count * len(MEAN_EDGES) * len(self.parts) ** 2)
        order, modes = int(np.clip(affordable, *MEAN_ORDERS)), len(self.parts) if affordable > 1 else EARLIEST_MODES
        means = [lives[block, None]._log_area(order, modes) for block in in_blocks(count, LIVES_AT_ONCE)]
        return np.concatenate(means).reshape(places[0].shape)

    def _log_area(self, order: int, modes: int) -> Array:
        """Under the survival curves of a column of lives."""
        partial = [mode.life.stride(None, MEAN_EDGES) for mode in self.parts if isinstance(mode, Defective)]
        whole = [mode.stride(None, MEAN_EDGES) for mode in self.parts if not isinstance(mode, Defective)]
        edges, rule = np.sort(np.hstack([*partial, *np.sort(whole, axis=0)[:modes]])), gauss(order)
        strides = rule.spread(edges[:, :-1], edges[:, 1:]).reshape(len(edges), -1)
        heights = np.fmax(strides + self.log_survival(strides), -inf)
        top = heights.max(axis=-1)
        area = np.vecdot(np.exp(heights - top[:, None]).reshape(len(edges), -1, order) @ rule.weights, np.diff(edges))
        # Before the first edge nothing has failed. A curve that has not fallen by the last has no finite area.
        return np.where(heights[:, -1] < top, top + np.log(area + np.exp(edges[:, 0] - top)), inf)


def _strides_between(lives: Lives, ages: Age, log_exposures: Array, low: Array, high: Array) -> Array:
    """For flat arrays. A few roots take many steps, so the others are left alone once found."""
    excess, slope = np.full((2, len(low)), inf)

    def unsolved(strides: Array) -> tuple[Array, Array]:
        left = np.flatnonzero(np.abs(excess) > TOLERANCE)
        reached, slope[left] = lives[left].exposure(None if ages is None else ages[left], strides[left])
        excess[:] = 0.0
        excess[left] = reached - log_exposures[left]
        return excess, slope

    return solve(unsolved, np.where(high < inf, (low + high) / 2, low), TOLERANCE, low=low, high=high)
