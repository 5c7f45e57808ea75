"""What a test costs, and how to loosen limits that no plan meets."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from sys import float_info
from typing import Literal, cast

import numpy as np

from engine.arrays import Array, Real

LimitName = Literal["max_risk", "budget", "max_duration", "max_no_answer"]
SLACK = 1 + 1e-12  # a figure that equals its limit but for rounding meets it
LEAST_LIMIT = 1e-150  # stands for a limit of 0, so that a need divided by it is still a float
ROUNDING_UP = Context(prec=4, rounding=ROUND_CEILING)  # four digits, since a suggested limit is typed in by hand


@dataclass(frozen=True)
class Costs:
    """The prices of a test: once, per unit, per failure, per unit of total time on test, and per unit of duration."""

    setup: float
    unit: float
    failure: float
    time: float
    duration: float

    def total(self, units: int, failures: Array, time_on_test: Real, duration: Real) -> Array:
        total = self.setup + self.unit * units + self.failure * failures
        # With `and`, a price of 0 times an infinite time is 0 and not NaN.
        return total + (self.time and self.time * time_on_test) + (self.duration and self.duration * duration)


class LimitCheck:
    """A comparison of what each plan `needs` with each limit that is set. A need that is NaN exceeds any limit."""

    def __init__(self, limits: Mapping[str, float | None], needs: Mapping[str, Array]) -> None:
        self._limits = {name: limit for name, limit in limits.items() if limit is not None}
        plans = len(next(iter(needs.values())))
        self._needs = np.array([needs[name] for name in self._limits], dtype=float).reshape(-1, plans)
        self._needs[np.isnan(self._needs)] = np.inf
        bounds = np.array(list(self._limits.values()))[:, None]
        self._broken = self._needs > bounds * SLACK
        self.met: Array = ~self._broken.any(axis=0)
        factors = self._needs / np.maximum(bounds, LEAST_LIMIT)
        self.excess: Array = np.where(self._broken, factors, 0.0).max(axis=0, initial=0.0)
        """For each plan, the largest factor by which a limit would have to grow; 0 if it meets them all."""

    def nearest_plans(self) -> list[tuple[int, list[str]]]:
        """Return the plans that are nearest to feasible, each with the limits that it exceeds.

        For each limit, that is the plan that exceeds only it, and by least; failing those, the plan of least `excess`.
        """
        ways = []
        for name, broken, needs in zip(self._limits, self._broken, self._needs, strict=True):
            alone = np.where(broken & (self._broken.sum(axis=0) == 1), needs, np.inf)
            if alone.min() < np.inf:
                ways.append((int(alone.argmin()), [name]))
        if not ways and 0 < self.excess.min() < np.inf:
            plan = int(self.excess.argmin())
            ways.append((plan, [name for name, broken in zip(self._limits, self._broken, strict=True) if broken[plan]]))
        return ways

    def relaxations(self, needs: Mapping[str, Array]) -> tuple[list[dict[LimitName, float]], str]:
        """Return sets of raised limits, each of which covers some plan's `needs`, and the same advice in words."""
        ways = [{name: _rounded_up(needs[name][plan]) for name in names} for plan, names in self.nearest_plans()]
        advice = [
            " and ".join(f"{name} by {new - self._limits[name]:.4g} to {new:.12g}" for name, new in way.items())
            for way in ways
        ]
        if not advice:
            return [], "No plan is feasible, and no other limits would help: each has a figure that is not finite."
        return cast(list[dict[LimitName, float]], ways), f"No plan meets the limits. Raise {', or '.join(advice)}."


def _rounded_up(need: float) -> float:
    """Return the need rounded up. Digits past the 13th are rounding error, which must not push 2 up to 2.001."""
    return min(float(ROUNDING_UP.create_decimal(f"{need:.13g}")), float_info.max)
