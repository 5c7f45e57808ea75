"""How often to test for a hidden failure. A unit that is found failed is renewed, and one that passes is left alone.

Under one distribution, the availability is the mean life over the mean time until a failure is found (Barlow and
Proschan 1965). Its posterior mean is used.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev

from engine.arrays import BLOCK, LOG_HUGE, TINY, Array
from engine.distributions.base import Distribution
from engine.inference.posterior import Posterior
from engine.interruption import in_blocks
from engine.numerics.optimise import zoom
from engine.numerics.panels import gauss
from engine.numerics.unimodal import Refinement
from engine.processes.renewal_counts import failed_within, truncated_life

TESTS = 24  # are summed one by one; by then the survival curve is smooth enough for Euler and Maclaurin's formula
RULE = gauss(40)  # for the mean life up to the last of those
NEGLIGIBLE = 1e-7  # of the greatest posterior weight
SEARCHED = np.r_[np.arange(-24.0, -8, 2), np.arange(-8, -2), np.arange(-2, 2, 0.25), 2:7]  # ln(interval/median life)
NODES = 4  # exact values about the best of those, through which a polynomial is laid
ROUNDS, NARROWING = 2, 0.08  # it is laid again about its best point, out to this share of its last range
ZOOM_ROUNDS = 8  # which place an interval to 1e-7
SHOWN = (-2.0, 1.5)  # the ends of a curve, as logs of their ratio to the interval


class Inspection:
    """The unavailability of a position under periodic tests, and the interval that meets an aim."""

    def __init__(self, posterior: Posterior) -> None:
        self._parts: list[tuple[Distribution, Array, Array]] = []
        components = posterior.flat_components(Refinement(1))
        least, logs = NEGLIGIBLE * max(weights.max(initial=0.0) for _, weights in components), []
        for distribution, weights in components:
            if (kept := weights > least).any():
                lives = distribution[kept]
                self._parts.append((lives, weights[kept], np.exp(lives.log_mean_life())))
                logs.append(np.broadcast_to(np.log(lives.susceptible.further_life(np.log(2))), kept.sum()))
        self._weights, medians = np.concatenate([weights for _, weights, _ in self._parts]), np.concatenate(logs)
        middle = np.quantile(medians, 0.5, weights=self._weights, method="inverted_cdf")
        self.median_life = float(np.exp(middle))
        middle = middle if middle < np.inf else np.log(posterior.summary.oldest[0] or 1.0)
        self._grid = np.clip(middle + SEARCHED, np.log(TINY), LOG_HUGE)
        self._on_grid = self.unavailability(np.exp(self._grid))
        self.untested = (
            sum(float(weights @ (means < np.inf)) for _, weights, means in self._parts) / self._weights.sum()
        )
        """The unavailability in the long run with no tests, which is below 1 only if some units may never fail."""

    def unavailability(self, intervals: Array) -> Array:
        total, spacing = np.zeros(len(intervals)), intervals[:, None]
        for lives, weights, means in self._parts:
            for block in in_blocks(len(weights), BLOCK // (TESTS * len(intervals))):
                own = lives[block, None, None]
                survival = 1 - failed_within(own, np.zeros((1, 1)), spacing * np.arange(TESTS + 2))
                # The failures after the last test that is summed are found, on average, about half an interval late.
                rest = survival[..., TESTS] / 2 + (survival[..., TESTS - 1] - survival[..., TESTS + 1]) / 24
                lived = truncated_life(own, TESTS * spacing, RULE)[1]
                delays = np.maximum(intervals * (survival[..., :TESTS].sum(axis=-1) + rest) - lived, 0)
                total += weights[block] @ np.nan_to_num(1 / (1 + means[block, None] / delays), nan=1.0)
        return np.asarray(total / self._weights.sum())

    def _best(self, merit: Callable[[Array, Array], Array], first: int, last: int) -> float:
        """Return the interval between two of the grid with the most `merit`, given its log and log unavailability."""
        low, high = self._grid[np.clip([first, last], 0, len(self._grid) - 1)]
        for _ in range(ROUNDS):
            logs = Chebyshev.interpolate(self._log_unavailability, NODES - 1, [low, high])
            best = zoom(lambda at, logs=logs: merit(at, logs(at)), low, high, ZOOM_ROUNDS)  # type: ignore[misc]
            low, high = best + NARROWING * (high - low) * np.array([-1, 1])
        return float(np.exp(best))

    def _log_unavailability(self, log_intervals: Array) -> Array:
        return np.log(np.maximum(self.unavailability(np.exp(log_intervals)), TINY))

    def for_availability(self, availability: float) -> float:
        """Return the interval at which the availability first falls to this: 0 if none reaches it, and ∞ if all do."""
        short = self._on_grid > 1 - availability
        if short[0] or not short.any():
            return 0.0 if short[0] else np.inf if self.untested <= 1 - availability else float(np.exp(self._grid[-1]))
        first_short = int(short.argmax())
        return self._best(lambda _, logs: -np.abs(logs - np.log1p(-availability)), first_short - 1, first_short)

    def at_least_cost(self, inspection: float, downtime: float) -> float:
        """Return the interval with the least cost rate, or ∞ if no test is worth its cost."""
        rates = inspection * np.exp(-self._grid) + downtime * self._on_grid
        if rates.min() >= downtime * self.untested:
            return np.inf
        least = int(rates.argmin())
        return self._best(lambda at, logs: -inspection * np.exp(-at) - downtime * np.exp(logs), least - 1, least + 1)

    def curve_intervals(self, interval: float, count: int) -> Array:
        centre = np.log(interval) if interval < np.inf else self._grid[SEARCHED.searchsorted(0)]
        return np.asarray(np.exp(centre + np.linspace(*SHOWN, count)))
