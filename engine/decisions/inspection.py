"""How often to test for a hidden failure. A unit that is found failed is renewed, and one that passes is left alone.

Under one distribution, the availability is the mean life over the mean time until a failure is found (Barlow and
Proschan 1965). Its posterior mean is used. Under steep wear-out it rises wherever a test comes just after the usual
age at failure, so all intervals are scanned under a few lives of the posterior, and the best are settled under all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from engine.arrays import BLOCK, HUGE, LOG_HUGE, TINY, Array
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.interruption import in_blocks
from engine.numerics.optimise import zoom
from engine.numerics.panels import Gauss, gauss
from engine.numerics.roots import by_secants, solve
from engine.numerics.sequences import systematic_resample
from engine.numerics.unimodal import Refinement

TESTS = 20  # are summed one by one; by then the survival curve is smooth enough for Euler and Maclaurin's formula
REST = np.array([-11, 82, 720, -82, 11]) / 1440  # that formula by differences, at the five tests about the last
# The rule for the time lived during those tests has so many points over the least gap between log deciles, within
# these bounds: each steep part of a mixture is a cliff that it must see.
RULE_DENSITY, RULE_POINTS = 2.5, (24, 200)
FIRST_AND_LAST = np.array([1e-7, 30.0])  # the cumulative hazards between which all failures are taken to come
NEGLIGIBLE = 1e-6  # of the greatest posterior weight
SCANNED_LIVES = 24  # enough to show every dip that the whole posterior has
SCANNED_VALUES = 12_000  # the most lives times intervals in a scan
CUMHAZES = -np.log1p(-np.r_[np.arange(1, 10) / 10, 0.999])  # of a life's deciles, and of its end
LONGEST_STEP = 0.5  # in the log of the interval. A shorter one is the least gap between the logs of two deciles.
FINE_BELOW = 1.0  # an interval shorter than that gap in time, by this log, spans too little of the life to make a dip
WIDENING = np.cumsum(LONGEST_STEP * 1.5 ** np.arange(17))  # steps beyond the fine ones, across the range of floats
PEAKS, RIVAL = 4, 1.1  # so many local extremes are refined, and a minimum is settled if within this ratio of the least
ZOOM_ROUNDS = 2  # which place an extreme to a sixtieth of a step, and so its value to four figures
DIFFERENCE = 1e-5  # in the log of the interval, for a slope
ODDS_TOLERANCE, SLOPE_TOLERANCE = 1e-7, 1e-3  # of logs; the solver's last step makes the errors far smaller
LEAST_SAVING = 1e-6  # of the cost with no tests; less is not worth a plan
LOG_RANGE = (np.log(TINY), LOG_HUGE)
SHOWN = (-2.0, 1.5)  # the ends of a curve, as logs of their ratio to the interval


class Part(NamedTuple):
    """A flat array of lives, with their weights, their means, and the ages of their first and last failures."""

    lives: Distribution
    weights: Array
    means: Array
    first: Array
    last: Array

    @classmethod
    def of(cls, lives: Distribution, weights: Array) -> "Part":
        first, last = np.broadcast_to(lives[:, None].further_life(FIRST_AND_LAST), (len(weights), 2)).T
        means = np.broadcast_to(np.exp(lives.log_mean_life()), len(weights))
        return cls(lives, weights, means, np.nan_to_num(first, posinf=0.0), np.fmin(last, np.inf))

    def take(self, places: Array | slice) -> "Part":
        return Part(self.lives[places], *(each[places] for each in self[1:]))

    def delays(self, intervals: Array, rule: Gauss) -> Array:
        """Return the mean time (life, interval) for which a failure stays hidden."""
        # The tests that every unit passes add nothing.
        starts = self.first[:, None] - self.first[:, None] % intervals
        ages = np.minimum(starts[..., None] + intervals[:, None] * np.arange(TESTS + 3), np.finfo(float).max)
        survival = np.nan_to_num(self.lives[:, None, None].survival(ages))
        # The failures after the last test that is summed are found, on average, about half an interval late.
        rest = survival[..., -len(REST) :] @ REST
        lived = self.means[:, None] - starts
        rows, columns = np.nonzero((ages[..., TESTS] <= self.last[:, None]) | ~(lived <= TESTS * intervals))
        if rows.size:
            begun = starts[rows, columns]
            spans = np.clip(self.last[rows] - begun, 0, TESTS * intervals[columns])
            within = self.lives[rows, None].survival(begun[:, None] + spans[:, None] * rule.points**2)
            lived[rows, columns] = spans * (np.nan_to_num(within) @ (2 * rule.points * rule.weights))
        return np.asarray(np.clip(intervals * (survival[..., :TESTS].sum(axis=-1) + rest) - lived, 0, intervals))


class Shares(NamedTuple):
    """The shares of the time for which a unit works, and lies failed. Each is accurate where it is near 0."""

    working: Array
    hidden: Array

    @property
    def log_odds_hidden(self) -> Array:
        return np.asarray(np.log(np.maximum(self.hidden, TINY)) - np.log(np.maximum(self.working, TINY / 10)))


def _thinned(parts: Sequence[Part]) -> list[Part]:
    """Return a few lives that stand for all, by systematic resampling in the order of their means."""
    weights, order = np.concatenate([each.weights for each in parts]), np.concatenate([each.means for each in parts])
    order = order.argsort()
    chosen = order[systematic_resample(weights[order] / weights.sum(), SCANNED_LIVES)]
    ends = np.cumsum([len(each.weights) for each in parts])
    counts = np.split(np.bincount(chosen, minlength=ends[-1]), ends[:-1])
    return [part._replace(weights=own).take(own > 0) for part, own in zip(parts, counts, strict=True) if own.any()]


def _grid(deciles: Array, step: float, most: int) -> Array:
    """Return logs of intervals: close together where a life with these log `deciles` may make dips, and then wider."""
    low, high = deciles[0] + np.log(step) - FINE_BELOW, deciles[-1] + step
    fine = np.linspace(low, high, int(min((high - low) / step + 2, most)))
    return np.unique(np.clip(np.r_[low - WIDENING, fine, high + WIDENING, LOG_RANGE], *LOG_RANGE))


class Inspection:
    """The availability of a position under periodic tests, and the interval that meets an aim."""

    def __init__(self, posterior: Posterior) -> None:
        components = posterior.flat_components(Refinement(1))
        least = NEGLIGIBLE * max(weights.max(initial=0.0) for _, weights in components)
        self._parts = [
            Part.of(lives[kept], weights[kept]) for lives, weights in components if (kept := weights > least).any()
        ]
        self._few = _thinned(self._parts)
        ages = [
            np.broadcast_to(part.lives.susceptible[:, None].further_life(CUMHAZES), (len(part.weights), len(CUMHAZES)))
            for part in self._few
        ]
        weights = np.concatenate([part.weights for part in self._few])
        typical = np.quantile(np.concatenate(ages), 0.5, axis=0, weights=weights, method="inverted_cdf")
        self.median_life = float(typical[np.abs(CUMHAZES - np.log(2)).argmin()])
        self._usual = np.log(self.median_life if 0 < self.median_life < np.inf else posterior.summary.oldest[0] or 1.0)
        deciles = np.clip(np.nan_to_num(np.log(typical)), *LOG_RANGE)
        step = float(np.clip(np.diff(deciles).min(), DIFFERENCE, LONGEST_STEP))
        self._rule = gauss(int(np.clip(RULE_DENSITY / step, *RULE_POINTS)))
        self._grid = _grid(deciles, step, SCANNED_VALUES // len(weights))
        mortal = sum(part.weights[part.means < np.inf].sum() for part in self._parts)
        self.untested = min(float(mortal / sum(part.weights.sum() for part in self._parts)), 1.0)
        """The unavailability in the long run with no tests, which is below 1 only if some units may never fail."""

    def _shares(self, parts: Sequence[Part], log_intervals: Array) -> Shares:
        intervals = np.exp(np.clip(log_intervals, *LOG_RANGE)).ravel()
        totals = np.zeros((2, len(intervals)))
        for part in parts:
            for block in in_blocks(len(part.weights), max(BLOCK // (TESTS * len(intervals)), 1)):
                own = part.take(block)
                odds = np.nan_to_num(own.delays(intervals, self._rule) / own.means[:, None], nan=HUGE)
                totals += own.weights @ np.stack([1 / (1 + odds), odds / (1 + odds)])
        return Shares(*(totals / totals.sum(axis=0)).reshape(2, *log_intervals.shape))

    def shares(self, intervals: Array) -> Shares:
        """Return the shares under these intervals, of which an infinite one is no test at all."""
        untested = [[1 - self.untested], [self.untested]]
        return Shares(*np.where(intervals < np.inf, self._shares(self._parts, np.log(intervals)), untested))

    def _peaks(self, merit: Callable[[Array], Array], on_grid: Array) -> Array:
        """Return the log intervals of the highest local maxima of `merit`, from its values on the grid's first part."""
        padded = np.r_[-np.inf, on_grid, -np.inf]
        places = np.flatnonzero((on_grid >= padded[:-2]) & (on_grid >= padded[2:]))
        places = places[np.argsort(-on_grid[places])[:PEAKS]]
        low, high = (self._grid[np.clip(places + side, 0, len(self._grid) - 1)] for side in (-1, 1))
        return zoom(merit, low, high, ZOOM_ROUNDS) if places.size else low

    def for_availability(self, availability: float) -> float:
        """Return the interval at which the availability first falls to this: 0 if none reaches it, and ∞ if all do."""
        aim = -logit(availability) - ODDS_TOLERANCE  # so that what error is left is on the safe side

        def roughly(logs: Array) -> Array:
            return self._shares(self._few, logs).log_odds_hidden - aim

        def exactly(logs: Array) -> Array:
            return self._shares(self._parts, logs).log_odds_hidden - aim

        # A dip may fall below the aim between two points of the grid.
        on_grid = roughly(self._grid)
        peaks = self._peaks(roughly, on_grid[: np.append(on_grid > 0, True).argmax() + 1])
        logs, places = np.unique(np.r_[self._grid, peaks], return_index=True)
        short = np.r_[on_grid, roughly(peaks)][places] > 0
        place = int(np.clip(np.append(short, True).argmax(), 1, len(logs) - 1))
        below, above = exactly(logs[place - 1 : place + 1])
        while below > 0:
            if not (place := place - 1):
                return 0.0
            below, above = exactly(logs[place - 1 : place])[0], below
        while above <= 0:
            if (place := place + 1) == len(logs):
                return np.inf
            below, above = above, exactly(logs[place : place + 1])[0]
        low, high = logs[place - 1 : place + 1, None]
        start = low + (high - low) * below / (below - above)
        return float(np.exp(solve(by_secants(exactly, low, below), start, ODDS_TOLERANCE, low=low, high=high)[0]))

    def at_least_cost(self, inspection: float, downtime: float) -> float:
        """Return the interval with the least cost rate, or ∞ if no test is worth its cost."""
        log_ratio = np.log(inspection) - np.log(downtime)

        def log_rates(parts: Sequence[Part], logs: Array) -> Array:
            return np.asarray(np.logaddexp(log_ratio - logs, np.log(self._shares(parts, logs).hidden)))

        def log_balance(logs: Array) -> Array:
            """Return the log of the downtime that a slightly longer interval adds, over the tests that it saves."""
            before, after = self._shares(self._parts, logs + np.array([-DIFFERENCE, DIFFERENCE])).hidden
            return np.asarray(np.log(np.maximum((after - before) / (2 * DIFFERENCE), TINY)) + logs - log_ratio)

        def merit(logs: Array) -> Array:
            return -log_rates(self._few, logs)

        starts = self._peaks(merit, merit(self._grid))
        rough, found = -merit(starts), []
        # Where the few lives save nothing, the rate is level and has no minimum to settle.
        saving = rough < np.log(sum(part.weights[part.means < np.inf].sum() for part in self._few) / SCANNED_LIVES)
        for start in starts[saving & (rough <= rough.min() + np.log(RIVAL)), None]:
            reach = np.diff(self._grid)[max(self._grid.searchsorted(start[0]) - 1, 0)] / PEAKS
            balance = by_secants(log_balance, start - reach, log_balance(start - reach))
            found.append(solve(balance, start, SLOPE_TOLERANCE, reach, farthest=LOG_HUGE)[0])
        logs = np.clip(np.nan_to_num(np.r_[found, starts[rough.argmin()]]), *LOG_RANGE)
        rates = log_rates(self._parts, logs)
        return float(np.exp(logs[rates.argmin()])) if rates.min() < np.log(self.untested) - LEAST_SAVING else np.inf

    def curve_intervals(self, interval: float, count: int) -> Array:
        centre = np.log(interval) if interval < np.inf else self._usual
        return np.asarray(np.exp(np.clip(centre + np.linspace(*SHOWN, count), *LOG_RANGE)))
