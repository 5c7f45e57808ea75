"""Simulated exports of many parts, with the lives that each truly has."""

from typing import NamedTuple

import numpy as np


class Storeroom(NamedTuple):
    sample: dict
    names: list
    shapes: np.ndarray
    scales: np.ndarray

    def life(self, fraction):
        return self.scales * (-np.log1p(-fraction)) ** (1 / self.shapes)

    def future_failures(self, horizon, random):
        """Of each part's present units."""
        running = ~np.array(self.sample["failed"])
        parts, ages = (
            np.searchsorted(self.names, self.sample["factors"]["part"])[running],
            np.array(self.sample["times"])[running],
        )
        shapes, scales = self.shapes[parts], self.scales[parts]
        cumhazes = ((ages + horizon) / scales) ** shapes - (ages / scales) ** shapes
        return np.bincount(parts, random.exponential(size=len(parts)) < cumhazes, len(self.names))


def storeroom(random, units, spread=0.8, log_hours=None):
    """Parts with these numbers of units, installed over the last 1,000 hours; `spread` is that of their log scales.

    A log of only the last `log_hours` has the units that were then still working.
    """
    count = len(units)
    shapes, scales = np.exp(random.normal(np.log(1.8), 0.35, count)), np.exp(random.normal(np.log(1500), spread, count))
    names, parts = [f"part-{index:05}" for index in range(count)], np.repeat(np.arange(count), units)
    cumhazes, ends = random.standard_exponential(len(parts)), random.uniform(100, 1000, len(parts))
    entries = np.maximum(ends - (log_hours or np.inf), 0)
    lives = scales[parts] * ((entries / scales[parts]) ** shapes[parts] + cumhazes) ** (1 / shapes[parts])
    sample = {"kind": "field", "times": np.minimum(lives, ends).tolist(), "failed": (lives < ends).tolist()}
    sample |= {"entry_ages": entries.tolist()} if log_hours else {}
    return Storeroom(sample | {"factors": {"part": [names[part] for part in parts]}}, names, shapes, scales)


def issues(random, count, periods):
    """Issues from stores, counted by period: batches of a part's own size, at a rate of its own."""
    chances, sizes = random.beta(1, 3, (count, 1)), np.exp(random.normal(0.5, 0.8, (count, 1)))
    return (random.random((count, periods)) < chances) * (1 + random.poisson(sizes, (count, periods)))


def issues_sample(quantities):
    (parts, period), (count, periods) = np.nonzero(quantities), quantities.shape
    return {
        "kind": "repairs",
        "ids": [f"part-{part:05}" for part in [*parts, *range(count)]],
        "times": (period + 1).tolist() + [periods] * count,
        "last_working": period.tolist() + [None] * count,
        "failed": [True] * len(parts) + [False] * count,
        "counts": quantities[parts, period].tolist() + [1] * count,
    }


def price_list(random, count, lead_time):
    prices, lead_times = np.exp(random.normal(4, 1.5, count)).round(2) + 0.01, lead_time * random.uniform(0.3, 2, count)
    return {
        "names": [f"part-{index:05}" for index in range(count)],
        "prices": prices.tolist(),
        "lead_times": lead_times.tolist(),
    }
