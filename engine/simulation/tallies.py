"""Running summaries of simulated values. They can be merged, and their size does not grow with the count."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import floor, hypot, inf, isqrt, log10, sqrt
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.numerics.accuracy import Accuracy

TAIL = 50  # largest values kept for Hill's estimate, whose relative error is then about 1/√50
SHORTEST_TAIL = 10  # with fewer than this in the tail, Hill's estimate is noise
STUDY_TOLERANCE = 1e-4  # two rules that agree this well leave the finer one's error far below any study's noise
BINS = 400  # distinct values kept: a quantile is then good to well under a percent of the range
ALL_DIGITS = 53  # binary digits of a float
FIRST_CUT = 20  # binary digits; rounding to more than this seldom merges values, so it is not tried
ROUNDING = 1e-9  # a share that reaches a probability but for rounding does reach it
LEAST_EXPONENT = -1000  # keeps the rounding step within the floats


@dataclass
class Tally:
    """The count, mean and spread of some values, with the largest of them, from which to judge their tail."""

    count: int = 0
    mean: float = 0.0
    deviation: float = 0.0
    """The standard deviation with divisor `count`; a variance would overflow long before the values do."""
    largest: list[float] = field(default_factory=list)
    """The largest magnitudes, in falling order."""
    overflows: int = 0
    """Values past the range of a float; the rest of the tally leaves them out."""

    def add(self, values: Array) -> None:
        if not len(values):
            return
        if values.dtype == bool:
            share = np.count_nonzero(values) / len(values)
            return self.merge(Tally(len(values), float(share), sqrt(share * (1 - share))))
        sizes = np.abs(values)
        top = float(sizes.max())
        if not top < inf:
            self.overflows += int(np.count_nonzero(~(sizes < inf)))
            return self.add(values[sizes < inf])
        scaled = values / (top or 1.0)
        mean = float(scaled.mean())
        scaled -= mean
        largest = np.sort(sizes[sizes > self.largest[TAIL]] if len(self.largest) > TAIL else sizes)[: -TAIL - 2 : -1]
        self.merge(Tally(len(values), top * mean, top * sqrt(np.square(scaled).mean()), largest.tolist()))

    def merge(self, other: "Tally") -> None:
        self.overflows += other.overflows
        if not other.count:
            return
        count = self.count + other.count
        ours, theirs = self.count / count, other.count / count
        # The pooled variance is the mean of the two variances plus ours·theirs·(difference of the means)².
        apart = sqrt(ours * theirs) * self.mean - sqrt(ours * theirs) * other.mean
        self.deviation = hypot(sqrt(ours) * self.deviation, sqrt(theirs) * other.deviation, apart)
        self.mean += theirs * other.mean - theirs * self.mean
        self.count, self.largest = count, sorted(self.largest + other.largest, reverse=True)[: TAIL + 1]

    @property
    def standard_error(self) -> float:
        return self.deviation / sqrt(self.count - 1)

    @property
    def order(self) -> float:
        """Hill's (1975) estimate of the tail index, the power at which the values' moments become infinite."""
        tail = self.largest[: isqrt(self.count) + 1]
        # Values that tie at the cut are left out, or small whole numbers would pass for a long tail.
        logs = np.log([size for size in tail if size > tail[-1]])
        if len(logs) < SHORTEST_TAIL:
            return inf
        excess = float((logs[:-1] - logs[-1]).mean())
        return 1 / excess if excess else inf


@dataclass
class Histogram:
    """Counts of non-negative values: exact while few are distinct, then rounded to as many binary digits as fit."""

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
        """Return the least values whose cumulative shares reach these, with no more digits than were kept."""
        cumulative = self.counts.cumsum()
        found = self.values[cumulative.searchsorted(np.array(probabilities) * cumulative[-1] - ROUNDING)]
        steps = np.maximum(np.frexp(found)[1] - self.digits, LEAST_EXPONENT) * log10(2)
        return [round(value, -floor(step)) for value, step in zip(found.tolist(), steps, strict=True)]


class Ledger:
    """All the tallies, histograms and skipped replications of a study, under names that the study chooses."""

    def __init__(self) -> None:
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.skipped: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """Replications with no answer, by reason. The name "" is for those with no answer at all."""
        self.reasons: dict[str, str] = {}
        """For each name, the first reason given for having no answer, in words."""
        self.histograms: defaultdict[str, Histogram] = defaultdict(Histogram)
        self.pairs: Array = np.zeros(1)
        """The count, sum and sum of squares (3, plan, plan) of paired differences in precision, or at first 0."""
        self.accuracy = Accuracy(STUDY_TOLERANCE, first_step=0)

    def add(self, name: str, values: Array) -> None:
        self.tallies[name].add(values)

    def skip(self, name: str, code: str, count: int, reason: str | None = None) -> None:
        if count:
            self.skipped[name][code] += int(count)
            if reason:
                self.reasons.setdefault(name, reason)

    def skip_rows(self, code: str, rows: Array, name: str = "") -> None:
        self.skip(name, code, len(rows))

    def to_json(self) -> dict[str, Any]:
        return {
            "tallies": {name: list(vars(tally).values()) for name, tally in self.tallies.items()},
            "skipped": {name: dict(counts) for name, counts in self.skipped.items()},
            "reasons": self.reasons,
            "histograms": {name: histogram.to_json() for name, histogram in self.histograms.items()},
            "pairs": self.pairs.tolist(),
            "shortfall": min(self.accuracy.unresolved_error, 1.0),
        }

    def absorb(self, other: dict[str, Any]) -> None:
        """Merge in another ledger, given in the form that `to_json` returns."""
        for name, tally in other["tallies"].items():
            self.tallies[name].merge(Tally(*tally))
        for name, counts in other["skipped"].items():
            self.skipped[name].update(counts)
        for name, histogram in other["histograms"].items():
            self.histograms[name].add(*histogram)
        self.pairs = self.pairs + other["pairs"]
        self.reasons = other["reasons"] | self.reasons
        self.accuracy.unresolved_error = max(self.accuracy.unresolved_error, other["shortfall"])
