"""The base classes of composites, which are distributions made of other distributions."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import inf, log, prod
from typing import ClassVar, cast

import numpy as np

from engine.arrays import Array, Real
from engine.distributions.axis import Age
from engine.distributions.base import Distribution, Moments, ProbabilityScale, part_parameter
from engine.interruption import cached_property, in_blocks
from engine.numerics.panels import gauss
from engine.numerics.roots import solve

NUDGE = 1e-3  # the hazard is compared over this share of the median life, just before it and just after
ROUNDING = 1e-9  # a rise in the log hazard that is no greater than this counts as none
TOLERANCE = 1e-7  # of a log cumulative hazard; the last Newton step squares it
# A mean life is integrated on panels that end at these log cumulative hazards. The last few are for long tails.
MEAN_EDGES = np.array([-20.0, -11, -6.5, -3.8, -2, -0.6, 0.6, 1.6, 2.6, 3.7, 5, 6.5])
MEAN_ORDERS = (4, 40)  # the least and the most Gauss points in a panel
MEAN_TERMS = 1e6  # the budget of evaluations for a whole array, which sets the number of points between those limits
MEANS_AT_ONCE = 256  # distributions in a block, whose panels then fit the processor's cache


class Composite(Distribution):
    """A distribution made of `parts`. A subclass is a dataclass, and names its own `arrays` of parameters."""

    parts: Sequence[Distribution]
    arrays: ClassVar[tuple[str, ...]] = ()

    @cached_property
    def array_shape(self) -> tuple[int, ...]:
        own = (getattr(self, name).shape for name in self.arrays)
        return np.broadcast_shapes(*own, *(part.array_shape for part in self.parts))

    def map_arrays(self, function: Callable[[Array], Array]) -> Distribution:
        mapped = self.map_parts(lambda part: part.map_arrays(function))
        vars(mapped).update({name: function(getattr(self, name)) for name in self.arrays})
        return mapped

    def wearing_out(self, oldest: float) -> Array:
        median = np.exp(self.log_time_to(None, log(log(2))))
        before, after = (self.log_cumhaz(median * start, np.log(median * NUDGE)) for start in (1 - NUDGE, 1))
        return np.where(median < inf, after > before + ROUNDING, self.worsening(oldest))

    def steepness(self, oldest: float) -> Real:
        return reduce(np.maximum, (part.steepness(oldest) for part in self.parts))

    def log_mean_life(self) -> Array:
        """Return the log of the area under the survival curve, by Gauss quadrature in the log age."""
        shape = self.array_shape
        flat = self.map_arrays(lambda each: np.broadcast_to(each, shape).ravel())
        affordable = MEAN_TERMS / (prod(shape) * len(MEAN_EDGES) * len(self.parts) ** 2)
        rule, areas = gauss(int(np.clip(affordable, *MEAN_ORDERS))), []
        for block in in_blocks(prod(shape), MEANS_AT_ONCE):
            column = cast(Composite, flat[block, None])
            edges = column.panel_edges(affordable > 1)
            log_ages = rule.spread(edges[:, :-1], edges[:, 1:]).reshape(len(edges), -1)
            logs = np.fmax(self.axis.log_slope(0.0, log_ages) + column.log_survival(log_ages), -inf)
            top = logs.max(axis=-1)
            area = np.exp(logs - top[:, None]).reshape(len(edges), -1, len(rule.weights)) @ rule.weights
            area = np.vecdot(area, np.diff(edges)) + np.exp(self.axis.log_duration(0.0, edges[:, 0]) - top)
            # Before the first edge nothing has failed. A curve that has not fallen by the last has no finite area.
            areas.append(np.where(logs[:, -1] < top, top + np.log(area), inf))
        return np.where(self.log_cumhaz(None, np.array(inf)) < inf, inf, np.concatenate(areas).reshape(shape))

    def panel_edges(self, thorough: bool) -> Array:
        """Return the log ages (distribution, edge) at which the panels of `log_mean_life` end.

        The array must be a column. Unless `thorough`, a subclass may give fewer edges to save work.
        """
        return self.log_time_to(None, MEAN_EDGES)


@dataclass
class Wrapper(Composite):
    """A change to one `baseline` distribution, whose hazard, threshold, parameters and paper it has by default."""

    baseline: Distribution

    def __post_init__(self) -> None:
        self.parts, self.axis = [self.baseline], self.baseline.axis

    def map_parts(self, function: Callable[[Distribution], Distribution]) -> Distribution:
        return replace(self, baseline=function(self.baseline))

    def log_cumhaz_and_slope(self, age: Age, log_time: Array) -> tuple[Array, Real]:
        return self.baseline.log_cumhaz_and_slope(age, log_time)

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        return self.baseline.log_time_to(age, log_cumhaz)

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        """Claim no finite mean, which is safe for any change to the baseline."""
        return [Moments(0.0, 0.0, finite_rate=False)]

    @property
    def log_threshold(self) -> Real:
        return self.baseline.log_threshold

    @property
    def susceptible(self) -> Distribution:
        """This distribution; or, if the baseline is defective, its susceptible life without this wrapper's change."""
        return self if self.baseline.susceptible is self.baseline else self.baseline.susceptible

    def parameters(self) -> dict[str, Array]:
        return self.baseline.parameters()

    def paper(self, log_ages: Array) -> tuple[Array, ProbabilityScale]:
        return self.baseline.paper(log_ages)


@dataclass
class Combination(Composite):
    """A distribution made from several parts, whose cumulative hazard has no formula for its inverse."""

    parts: Sequence[Distribution]

    @staticmethod
    @abstractmethod
    def joint_moments(each: Sequence[Moments]) -> Moments:
        """Return which means of the whole are finite, from those of each part."""

    @abstractmethod
    def _bracket(self, age: Age, log_cumhaz: Real) -> tuple[Array, Array]:
        """Return two log times from `age` between which this log cumulative hazard is reached, if it ever is."""

    def map_parts(self, function: Callable[[Distribution], Distribution]) -> Distribution:
        return replace(self, parts=[function(part) for part in self.parts])

    def log_time_to(self, age: Age, log_cumhaz: Real) -> Array:
        low, high = self._bracket(age, log_cumhaz)
        reached = np.isfinite(low)
        if not (high < inf).all():
            reached &= self.log_cumhaz(age, np.array(inf)) > log_cumhaz

        def flat(values: Real) -> Array:
            return np.broadcast_to(values, reached.shape)[reached]

        log_times = np.where(low == -inf, -inf, inf)
        if reached.any():
            ages = None if age is None else flat(age)
            log_times[reached] = _inverted(self.map_arrays(flat), ages, flat(log_cumhaz), flat(low), flat(high))
        return log_times

    def moments(self, rank: float, units_at_risk: float) -> list[Moments]:
        each = zip(*(part.moments(rank, units_at_risk) for part in self.parts), strict=True)
        return list(map(self.joint_moments, each))

    def parameters(self) -> dict[str, Array]:
        named = enumerate(part.parameters() for part in self.parts)
        return {part_parameter(index, name): values for index, own in named for name, values in own.items()}


def _inverted(distribution: Distribution, ages: Age, log_cumhaz: Array, low: Array, high: Array) -> Array:
    """Return the log times between `low` and `high` at which a flat array reaches these log cumulative hazards."""
    excess, slope = np.full((2, len(low)), inf)

    def unsolved(log_times: Array) -> tuple[Array, Array]:
        # A few roots take many steps, so the others are left alone once found.
        pending = np.flatnonzero(np.abs(excess) > TOLERANCE)
        age = None if ages is None else ages[pending]
        reached, slope[pending] = distribution[pending].log_cumhaz_and_slope(age, log_times[pending])
        excess[:] = 0.0
        excess[pending] = reached - log_cumhaz[pending]
        return excess, slope

    return solve(unsolved, np.where(high < inf, (low + high) / 2, low), TOLERANCE, low=low, high=high)
