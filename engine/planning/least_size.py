"""The search for the least test that shows a requirement. If the shape is unknown, a longer test may not show it.

Every size here is the log of a duration or of a number of units. The excess is the log odds less those wanted.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from engine.arrays import Array
from engine.numerics.roots import by_secants, solve

SURE = 40.0  # log odds past those of any confidence, which stand for a certainty
FIRST_STEP, WIDENING = 0.7, 1.5  # in the log size
# A walk ends past NEAR from its start if a step loses over LOSS, past FAR if it gains under GAIN, and past FARTHEST.
NEAR, FAR, FARTHEST = 3.0, 21.0, 150.0
LOSS, GAIN = 0.01, 0.5  # in log odds, over one step
CLOSE, HALVING_ROUNDS = 1.0, 3  # a maximum within these log odds of the goal is sought by halving the steps about it
EDGE = 1e-3  # in the log size: how closely the least test that has a posterior is placed
ROUGH_TOLERANCE, TOLERANCE = 1e-2, 1e-5  # in log odds, for the roots of `rough` and `exact`; a last secant does better


class SizeSearch:
    """A search over log sizes for where `rough`, the log odds that the requirement is met, reaches `wanted`."""

    def __init__(self, rough: Callable[[float], float], wanted: float) -> None:
        self._rough, self._wanted = rough, wanted
        self._tried: dict[float, float] = {}

    @property
    def best(self) -> float:
        """The highest log odds among the sizes tried."""
        return max(self._tried.values())

    def _excess(self, size: float) -> float:
        if size not in self._tried:
            self._tried[size] = float(np.clip(self._rough(size), -SURE, SURE))
        return self._tried[size] - self._wanted

    def _walk(self, start: float, direction: int) -> None:
        """Take widening steps until the excess changes sign, or is unlikely ever to do so."""
        here, step, shown = start, FIRST_STEP, self._excess(start) >= 0
        while (self._excess(there := here + direction * step) >= 0) == shown:
            distance, gain = abs(there - start), (self._excess(there) - self._excess(here)) * (-1 if shown else 1)
            if (distance > NEAR and gain < -LOSS) or (distance > FAR and gain < GAIN) or distance > FARTHEST:
                return
            here, step = there, step * WIDENING

    def _seek_maximum(self, start: float) -> None:
        """Try sizes below `start` and about the best so far, in case a peak that the walk missed reaches the goal."""
        self._excess(start - FIRST_STEP)
        if self._tried[min(self._tried)] == self.best:
            self._excess(start - NEAR)
        for _ in range(HALVING_ROUNDS):
            if not -CLOSE < self.best - self._wanted < 0:
                return
            sizes = sorted(self._tried)
            top = sizes.index(max(sizes, key=self._excess))
            for neighbour in sizes[max(top - 1, 0) : top + 2]:
                self._excess((neighbour + sizes[top]) / 2)

    def _bracket(self) -> tuple[float, float]:
        """Return the size tried just below the least sufficient one, and that one. A missing one is infinite."""
        high = min((size for size in self._tried if self._excess(size) >= 0), default=inf)
        return max((size for size in self._tried if size < high), default=-inf), high

    def least(self, start: float, exact: Callable[[float], float], noise: float) -> float:
        """Return the least log size: ∞ if none is enough, −∞ if all are.

        `exact` is an accurate `rough`, with the sampling error `noise`. It is last called at or next to a finite size.
        """
        if self._excess(start) < 0:
            self._walk(start, 1)
        if self.best < self._wanted:
            self._seek_maximum(start)
        if self.best < self._wanted:
            return inf
        if self._bracket()[0] == -inf:
            self._walk(self._bracket()[1], -1)
        low, high = self._bracket()
        if low == -inf:
            return -inf
        # The odds may leap from nothing, at the least test that has a posterior.
        while self._tried[low] == -SURE:
            if high - low < EDGE:
                exact(high)
                return high
            self._excess((low + high) / 2)
            low, high = self._bracket()

        def root(excess: Callable[[float], float], first: float, other: float, tolerance: float) -> float:
            def at(size: Array) -> Array:
                return np.array(excess(float(size)))

            secants = by_secants(at, np.array(other), np.array(self._excess(other)))
            return float(solve(secants, np.array(first), tolerance, inf, low - FIRST_STEP, high + FIRST_STEP))

        between = low + (high - low) * self._excess(low) / (self._excess(low) - self._excess(high))
        size = root(self._excess, between, high if high - between > between - low else low, ROUGH_TOLERANCE)
        # The nearest size tried is too near to give a slope with a value of another accuracy.
        second = sorted(self._tried, key=lambda each: abs(each - size))[1]
        return root(lambda at: np.clip(exact(at), -SURE, SURE) - self._wanted, size, second, TOLERANCE + noise)
