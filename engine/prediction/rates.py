"""The numbers of units at risk before each failure, up to the one that is predicted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log1p

from engine.arrays import Array
from engine.interruption import cached_property, in_blocks

LISTED = 24  # Consecutive rates are summed one by one this far; from there on Stirling's series is good to 2e-16.
STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)  # The coefficients of 1/x, 1/x³, … in the series of ln Γ(x).
COMPLEX_BLOCK, REAL_BLOCK = 12, 4  # Factors multiplied before a log is taken. Each may be 1e25, or 1e40 if real.


@dataclass(frozen=True)
class Rates:
    """The rates in Z = Σ E/rate, the cumulative hazard up to the predicted failure (Rényi 1953).

    The E are independent standard exponentials, and a rate is the number of units at risk just before a failure.
    Counted in groups of `group_size` units, the rates are `last` (`repeats` times), `last` + each of `gaps`, and the
    next `run` whole numbers. Methods take and give rates in multiples of the last, which is `units_at_risk` units.
    """

    last: int
    gaps: tuple[int, ...] = ()
    run: int = 0
    repeats: int = 1
    group_size: int = 1

    @classmethod
    def order_statistic(cls, size: int, rank: int, group_size: int = 1) -> Self:
        listed = min(rank - 1, LISTED)
        return cls(size - rank + 1, tuple(range(1, listed + 1)), rank - 1 - listed, group_size=group_size)

    @classmethod
    def progressive(cls, removals: Sequence[int], rank: int, group_size: int = 1) -> Self:
        """Return the rates of a test that withdraws `removals[i]` groups at its failure i + 1."""
        last = sum(removals[rank - 1 :]) + len(removals) - rank + 1
        if not any(removals[: rank - 1]):
            return cls.order_statistic(last + rank - 1, rank, group_size)
        gaps = np.cumsum(np.array(removals[rank - 2 :: -1], dtype=object) + 1)
        return cls(last, tuple(gaps), group_size=group_size)

    @classmethod
    def records(cls, k: int, rank: int) -> Self:
        """Return the rates of the `rank`-th upper k-record, for which k units are always at risk."""
        return cls(1, repeats=rank, group_size=k)

    @property
    def rank(self) -> int:
        return self.repeats + len(self.gaps) + self.run

    @property
    def units_at_risk(self) -> float:
        return float(self.last * self.group_size)

    @property
    def largest(self) -> float:
        return 1 + (max(self.gaps, default=0) + self.run) / self.last

    @property
    def has_formula(self) -> bool:
        """Whether the density of Z has a closed form: the rates are all equal, or all consecutive."""
        return not self.gaps or self.gaps[-1] == len(self.gaps)

    def log_density(self, log_cumhaz: Array) -> Array:
        """Return the log density of ln(Z·units_at_risk), up to a constant. It requires `has_formula`."""
        cumhaz = np.exp(log_cumhaz)
        earlier = np.log(-np.expm1(-cumhaz / self.last)) if self.gaps else log_cumhaz
        return (self.rank - 1) * earlier + log_cumhaz - cumhaz

    @cached_property
    def _relative_gaps(self) -> Array:
        return np.array(self.gaps, dtype=float) / self.last

    @cached_property
    def mean_and_variance(self) -> tuple[float, float]:
        """The mean and variance of Z·units_at_risk, to a few digits."""
        first, second = self.reciprocal_sums(np.ones(1))
        return float(first[0]), float(second[0])

    def reciprocal_sums(self, clearance: Array) -> tuple[Array, Array]:
        """Return Σ 1/(rate − t) and Σ 1/(rate − t)², to a few digits, at t = last rate − `clearance`."""
        reciprocals = 1 / (clearance[:, None] + self._relative_gaps)
        first = self.repeats / clearance + reciprocals.sum(axis=-1)
        second = self.repeats / clearance**2 + np.vecdot(reciprocals, reciprocals)
        if self.run:
            # The sum over the run is taken as an integral, by the midpoint rule.
            start = clearance * self.last + len(self.gaps) + 0.5
            first += self.last * np.log1p(self.run / start)
            second += float(self.last) ** 2 * self.run / (start * (start + self.run))
        return first, second

    def log_product(self, clearance: Array, shift: Array) -> Array:
        """Return Σ ln(1 − shift/(rate − t)) over all rates but the `repeats` of the last, modulo 2πi.

        As above, t = last rate − `clearance`, with one value for each row of `shift`.
        """
        total = np.zeros_like(shift)
        for block in in_blocks(len(self.gaps), COMPLEX_BLOCK if np.iscomplexobj(shift) else REAL_BLOCK):
            product = np.ones_like(shift)
            for reciprocal in 1 / (clearance + self._relative_gaps[block, None]):
                product *= 1 - shift * reciprocal[:, None]
            total += quick_log(product)
        if self.run:
            start = (clearance * self.last + len(self.gaps) + 1)[:, None]
            steps, run = shift * self.last, float(self.run)
            total += run * log1p(-steps / (start + run))
            total += _stirling_rest(start - steps, run) - _stirling_rest(start, run)
        return total


def quick_log(values: Array) -> Array:
    """Return the logarithm, without the slow care that NumPy takes over a complex one's last digit near |z| = 1."""
    if not np.iscomplexobj(values):
        return np.log(values)
    result = np.empty_like(values)
    result.real, result.imag = np.log(np.abs(values)), np.arctan2(values.imag, values.real)
    return result


def _stirling_rest(start: Array, length: float) -> Array:
    """Return ln Γ(start + length) − ln Γ(start) − length·(ln(start + length) − 1), without cancellation."""
    inverse = 1 / np.array([start, start + length])
    square = inverse * inverse
    at_start, at_end = inverse * (STIRLING[0] + square * (STIRLING[1] + square * (STIRLING[2] + square * STIRLING[3])))
    return (start - 0.5) * log1p(length / start) + at_end - at_start


ONE_UNIT = Rates(1)  # the failure of a single unit
