"""Quantiles of values that are not negative, in bounded memory."""

from dataclasses import dataclass, field
from math import floor, log10

import numpy as np

from engine.arrays import Array

BINS = 400  # distinct values kept: a quantile is then good to well under a percent of the range
ALL_DIGITS = 53  # binary digits of a float
FIRST_CUT = 20  # digits; rounding to more than this seldom merges values, so it is not tried
ROUNDING = 1e-9  # a share that reaches a probability but for rounding does reach it
LEAST_EXPONENT = -1000  # keeps the rounding step within the floats


@dataclass
class Histogram:
    """Exact while there are few distinct values; then they keep as many binary digits as there is room for."""

    values: Array = field(default_factory=lambda: np.zeros(0))
    counts: Array = field(default_factory=lambda: np.zeros(0))
    digits: int = ALL_DIGITS

    def add(self, values: Array, counts: Array | None = None, digits: int = ALL_DIGITS) -> None:
        counts = np.append(self.counts, np.ones(len(values)) if counts is None else counts)
        fractions, exponents = np.frexp(np.append(self.values, values))
        self.digits = min(self.digits, digits)
        while True:
            rounded = np.ldexp(np.rint(np.ldexp(fractions, self.digits)), exponents - self.digits)
            self.values, places = np.unique(rounded, return_inverse=True)
            if len(self.values) <= BINS or self.digits == 1:
                break
            self.digits = min(self.digits - 1, FIRST_CUT)
        self.counts = np.bincount(places, counts)

    def to_json(self) -> list[object]:
        return [self.values.tolist(), self.counts.tolist(), self.digits]

    def quantiles(self, probabilities: list[float]) -> list[float]:
        """The smallest values whose cumulative shares reach these, with no more digits than were kept."""
        cumulative = self.counts.cumsum()
        found = self.values[cumulative.searchsorted(np.array(probabilities) * cumulative[-1] - ROUNDING)]
        steps = np.maximum(np.frexp(found)[1] - self.digits, LEAST_EXPONENT) * log10(2)
        return [round(value, -floor(step)) for value, step in zip(found.tolist(), steps, strict=True)]
