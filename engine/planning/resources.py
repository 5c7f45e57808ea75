"""What a test costs, and how to loosen limits that no plan meets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Real

# A figure that equals its limit but for rounding meets it.
SLACK = 1 + 1e-12


@dataclass(frozen=True)
class Costs:
    setup: float
    unit: float
    failure: float
    time: float
    duration: float

    def total(self, units: int, failures: Array, time_on_test: Real, duration: Real) -> Array:
        total: Array = self.setup + self.unit * units + self.failure * failures
        # What is free costs nothing even if it is endless.
        return total + (self.time and self.time * time_on_test) + (self.duration and self.duration * duration)


class Demands:
    """What each plan needs of each limit that is set. NaN stands for a need that nothing meets."""

    def __init__(self, limits: Mapping[str, float | None], needs: Mapping[str, Array]) -> None:
        self._limits = {name: limit for name, limit in limits.items() if limit is not None}
        plans = len(next(iter(needs.values())))
        self._needs = np.array([needs[name] for name in self._limits], dtype=float).reshape(-1, plans)
        self._needs[np.isnan(self._needs)] = np.inf
        bounds = np.array(list(self._limits.values()))[:, None]
        self._broken = self._needs > bounds * SLACK
        self.met: Array = ~self._broken.any(axis=0)
        self.excess: Array = np.where(self._broken, self._needs / np.maximum(bounds, 1e-150), 0.0).max(0, initial=0.0)
        """For each plan, the largest factor by which a limit would have to grow; 0 if it meets them all."""

    def ways_out(self) -> list[tuple[int, list[str]]]:
        """Plans, and the limits to relax for each: the least for each limit alone, or else the least for all."""
        ways = []
        for name, broken, needs in zip(self._limits, self._broken, self._needs, strict=True):
            alone = np.where(broken & (self._broken.sum(axis=0) == 1), needs, np.inf)
            if alone.min() < np.inf:
                ways.append((int(alone.argmin()), [name]))
        if not ways and 0 < self.excess.min() < np.inf:
            plan = int(self.excess.argmin())
            ways.append((plan, [name for name, broken in zip(self._limits, self._broken, strict=True) if broken[plan]]))
        return ways
