"""Simulated histories of machines that are repaired, drawn without the service's simulator."""

from dataclasses import dataclass

import numpy as np

SHAPE = 1.5
YOUNGEST, OLDEST, HORIZON = 500.0, 1500.0, 250.0
COMMON = {"family": "weibull"}
POOLED = {"family": "weibull", "terms": [{"kind": "pooled", "column": "unit"}]}


@dataclass(frozen=True)
class Machines:
    """By age t a machine expects its multiplier times t to the power of SHAPE repairs."""

    ages: np.ndarray
    multipliers: np.ndarray

    @classmethod
    def draw(cls, random, count, repairs_each, variation):
        """Their rates are gamma, with that coefficient of variation."""
        ages = random.uniform(YOUNGEST, OLDEST, count)
        factors = random.gamma(variation**-2, variation**2, count) if variation else np.ones(count)
        return cls(ages, factors * repairs_each / np.mean(ages**SHAPE))

    def expected(self, horizon):
        return self.multipliers * ((self.ages + horizon) ** SHAPE - self.ages**SHAPE)

    @property
    def expected_so_far(self):
        return self.multipliers * self.ages**SHAPE

    def sample(self, random, counts):
        """So many repairs of each machine, then each one's end row."""
        machines = np.arange(len(self.ages))
        repaired = machines.repeat(counts)
        times = np.append(self.ages[repaired] * random.random(len(repaired)) ** (1 / SHAPE), self.ages)
        return {
            "kind": "repairs",
            "ids": np.append(repaired, machines).tolist(),
            "times": times.tolist(),
            "failed": [True] * len(repaired) + [False] * len(machines),
        }
