"""Equal-tailed, one-sided and shortest (highest posterior density) prediction intervals."""

from dataclasses import dataclass
from math import atanh, log, log1p
from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import LOG_HUGE, Array
from engine.numerics.roots import by_secants, solve
from engine.prediction.predictive import Predictive

# A split is the log odds of the share of the missed probability that lies below the interval. The first list brackets
# the best split for all but the most skewed densities, and the second reaches to the end of the floats.
SPLITS = np.array([-16.0, -8.0, -4.0, -2.0, -0.7, 0.5, 2.0, 5.0, 12.0])
FAR_SPLITS = np.array([-650.0, -250.0, -100.0, -40.0])
NEAR = 0.02  # a finer rule moves the best split by less than this
# The upper end is held to the tolerance, and so is a lower end within CLOSE_ENDS of it in log time. One further down
# matters less and is more sensitive to its probability, so its tolerance is widened, up to MOST_LEVERAGE times.
CLOSE_ENDS, MOST_LEVERAGE = 3, 300
ROUNDING = 1e-11  # log widths that differ by less than this are taken as equal

Bounds = tuple[Array | None, Array | None]
"""The lower and upper ages, one for each sample. The open end of a one-sided interval is None."""


@dataclass(frozen=True)
class Interval:
    kind: Literal["equal_tailed", "hpd", "lower", "upper"]
    level: float  # the probability that the interval holds; "lower" and "upper" name the one bound that it has

    @property
    def logits(self) -> list[float]:
        """The log odds at the ends that are plain quantiles."""
        both, one = 2 * atanh(self.level), log(self.level) - log1p(-self.level)
        return {"equal_tailed": [-both, both], "lower": [-one], "upper": [one], "hpd": []}[self.kind]


def central_logits(level: float) -> Array:
    """Return the log odds of the median, and of the lower and upper ends of the equal-tailed interval."""
    return np.array([0.0, *Interval("equal_tailed", level).logits])


def median_and_bounds(predictive: Predictive, intervals: list[Interval]) -> tuple[Array, list[Bounds]]:
    """Return each sample's median age and the bounds of each interval. All quantiles are found in one search."""
    logits = np.array([0.0, *(logit for interval in intervals for logit in interval.logits)])
    quantiles = iter(predictive.times(predictive.quantiles(logits)).T)
    median = next(quantiles)
    bounds: list[Bounds] = []
    for interval in intervals:
        if interval.kind == "hpd":
            lower, upper = predictive.times(shortest(predictive, interval.level)).T
        else:
            lower = None if interval.kind == "upper" else next(quantiles)
            upper = None if interval.kind == "lower" else next(quantiles)
        bounds.append((lower, upper))
    return median, bounds


def shortest(predictive: Predictive, level: float) -> Array:
    """Return the log times (samples, 2) at the ends of the shortest interval that has the probability `level`."""

    def gap(coarse: Array, fine: Array) -> Array:
        leverage = np.hstack([np.clip(np.diff(fine) / CLOSE_ENDS, 1, MOST_LEVERAGE), np.ones((len(fine), 1))])
        return np.where(np.abs(fine) > LOG_HUGE, 0, np.abs(coarse - fine) / leverage)

    return predictive.refine(_Search(predictive, level).best, gap)


class Balanced(NamedTuple):
    """An interval with equal densities at its ends, for the samples in which one was `found`."""

    found: Array
    split: Array
    ends: Array


class _Search:
    """The search for the shortest interval, among those that have equal densities at their ends or meet an edge.

    The density may be infinite at an edge of its support and have a second mode as well, so all these are compared.
    """

    def __init__(self, predictive: Predictive, level: float) -> None:
        self._predictive, self._level, self._step = predictive, level, 0
        self._tolerance = predictive.accuracy.root_tolerance
        self._balanced: Balanced | None = None
        self._edges: Array | None = None  # the free ends of the two intervals that meet an edge of the support

    def _ends(self, splits: Array, start: Array | None = None) -> tuple[Array, Array]:
        """Return the log times (samples, 2·splits), lower ends first, and ln(lower's density/upper's density)."""
        predictive, count = self._predictive, splits.shape[-1]
        missed = np.log1p(-self._level) - np.logaddexp(0, np.concatenate([-splits, splits], axis=-1))
        logits = (missed - np.log1p(-np.exp(missed))) * np.repeat([1, -1], count)
        log_times = predictive.invert(self._step, logits, start, self._tolerance)[0]
        log_density = predictive.mixture(self._step).log_tails(log_times)[2]
        log_density -= predictive.axis.log_slope(predictive.origin, log_times)
        return log_times, np.nan_to_num(log_density[:, :count] - log_density[:, count:], nan=np.inf)

    def _log_widths(self, lower: Array, upper: Array) -> Array:
        near, far = (self._predictive.axis.log_duration(self._predictive.origin, end) for end in (lower, upper))
        return far + np.log(-np.expm1(near - far))

    def _interior(self, splits: Array, start: Array | None = None) -> tuple[Balanced, Array]:
        """Return the shortest balanced interval within these splits, and whether the width rises at the first."""
        log_times, imbalance = self._ends(splits, start)
        lower, upper = np.split(log_times, 2, axis=-1)
        turns = (imbalance[:, :-1] < 0) & (imbalance[:, 1:] >= 0)
        widths = self._log_widths(lower, upper)
        found = np.asarray(turns.any(axis=-1, keepdims=True))
        at = np.where(turns, np.fmin(widths[:, :-1], widths[:, 1:]), np.inf).argmin(axis=-1, keepdims=True)
        low, high, before, after = (
            np.take_along_axis(np.broadcast_to(each, lower.shape), at + side, -1)
            for each in (splits, imbalance)
            for side in (0, 1)
        )
        ends = np.concatenate([np.take_along_axis(side, at, -1) for side in (lower, upper)], axis=-1)

        def balance(split: Array) -> Array:
            nonlocal ends
            ends, imbalance = self._ends(split, ends)
            return np.where(found, imbalance, 0.0)

        split = low + (high - low) * np.where(found, np.clip(before / (before - after), NEAR, 1 - NEAR), 0.5)
        if found.any():
            split = solve(by_secants(balance, low, before), split, self._tolerance, reach=np.inf, low=low, high=high)
            balance(split)
        return Balanced(found, split, ends), imbalance[:, :1] > 0

    def _search_all_splits(self) -> Balanced:
        near, widening = self._interior(SPLITS)
        if (near.found | widening).all():
            return near
        far, _ = self._interior(np.concatenate([FAR_SPLITS, SPLITS, -FAR_SPLITS[::-1]]))
        return Balanced(*(np.where(near.found, one, other) for one, other in zip(near, far, strict=True)))

    def best(self, step: int, coarse: Array | None) -> Array:
        """Return the shortest interval at this step of refinement, searching near the previous step's split."""
        predictive, before, self._step = self._predictive, self._balanced, step
        if before is not None and before.found.any():
            self._balanced, _ = self._interior(before.split + np.array([-NEAR, NEAR]), before.ends.repeat(2, axis=-1))
        if self._balanced is None or (before is not None and (before.found & ~self._balanced.found).any()):
            self._balanced = self._search_all_splits()
        found, _, ends = self._balanced
        logit = np.log(self._level) - np.log1p(-self._level)
        self._edges = predictive.invert(step, np.array([logit, -logit]), self._edges, self._tolerance)[0]
        first, last = np.split(self._edges, 2, axis=-1)
        infinite = np.full_like(first, np.inf)
        candidates = np.array([ends, np.hstack([-infinite, first]), np.hstack([last, infinite])])
        widths = np.nan_to_num(self._log_widths(*candidates.T).T, nan=np.inf)
        # A balanced interval that starts very near the edge is the shorter, though by less than the rounding.
        widths[0] = np.where(found[:, 0], widths[0] - ROUNDING, np.inf)
        return candidates[widths.argmin(axis=0), np.arange(len(ends))]
