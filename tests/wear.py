"""Simulated degradation paths whose true lives are known. None follows the fitted model exactly."""

from dataclasses import dataclass

import numpy as np

LIFE = 2000.0  # of a unit with the median rate
# A new unit's value, the threshold, and the value at each share of a unit's life.
SHAPES = {
    "steady": (12.0, 8.0, lambda used: 12 - 4 * used),
    "fading": (100.0, 80.0, lambda used: 100 - 20 * np.sqrt(used)),
    "crack": (1.0, 4.0, lambda used: 1 / (1 - np.minimum(used, 1.3) / 2) ** 2),
    "knee": (0.0, 1.0, lambda used: 0.4 * used + 0.6 * used**4),
}


@dataclass
class Worn:
    sample: dict
    lives: np.ndarray
    """Each unit's true life. Its index is its id."""

    def of_units(self, *units):
        rows = np.isin(self.sample["ids"], units)
        return {name: np.array(self.sample[name])[rows].tolist() for name in ("ids", "times", "values")}


def worn(random, units=20, readings=10, shape="steady", spread=0.3, noise=0.01, until=(0.9, 0.9), even=True):
    """Rates are lognormal. Each unit is read to a share of `LIFE` within `until`, or until it is seen to fail."""
    start, threshold, value_at = SHAPES[shape]
    lives, ends = LIFE * np.exp(spread * random.normal(size=(units, 1))), LIFE * random.uniform(*until, (units, 1))
    shares = np.linspace(0, 1, readings + 1)[1:] if even else np.sort(random.uniform(size=(units, readings)))
    times = ends * shares
    values = value_at(times / lives) + noise * (threshold - start) * random.normal(size=times.shape)
    reached = (values - start) / (threshold - start) >= 1
    read = reached.cumsum(axis=1) - reached == 0
    columns = {"ids": np.nonzero(read)[0], "times": times[read], "values": values[read]}
    sample = {name: column.tolist() for name, column in columns.items()}
    return Worn(sample | {"kind": "readings", "threshold": threshold}, lives[:, 0])


def ovens(random, energy=0.7, destructive=False):
    """Strength that fades as the root of the time, in three ovens. At 50 °C the median life is 50,000."""
    celsius, times = np.repeat([70, 85, 100], 40), np.tile(np.arange(1, 9) * 400.0, 15)
    ids = np.arange(120) if destructive else np.arange(120) // 8
    lives = 50_000 * np.exp(
        energy * 11604.518 * (1 / (celsius + 273.15) - 1 / 323.15) + random.normal(0, 0.15, 120)[ids]
    )
    values = 100 - 25 * np.sqrt(times / lives) + random.normal(0, 0.3, 120)
    columns = {"ids": ids.tolist(), "times": times.tolist(), "values": values.tolist()}
    return columns | {"kind": "readings", "threshold": 75, "covariates": {"celsius": celsius.tolist()}}


def held(assets, lives):
    """Whether each asset's interval holds its true remaining life."""
    ends = [(each["remaining_life"]["lower"], each["remaining_life"]["upper"]) for each in assets]
    lower, upper = np.nan_to_num(np.array(ends, dtype=float).reshape(-1, 2), nan=np.inf).T
    left = np.array([lives[each["id"]] - each["age"] for each in assets])
    return (lower <= left) & (left <= upper)
