"""Readings that no wear explains: outliers, and the jump back of a part that was renewed.

Values are judged as *wear*: the share of the way from a new unit's usual value to the threshold.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.data.paths import Paths

ISOLATED, FEWEST_OTHERS = (
    4.0,
    4,
)  # a value so many times further from the threshold than so many others is no new unit's
DEVIATIONS = 6.0  # of the noise; normal noise goes so far once in a billion readings
# The noise that is assumed before the readings show it, and the number of readings that this guess is worth.
GUESSED_NOISE, GUESS_WEIGHT = 0.08, 2.0
FEW_RESIDUALS, FEWEST_STEPS_BACK = 10, 3  # with fewer of the first, so many of the second show the noise instead
BRIEF = 0.1  # a jump back is a recovery if it is half undone in this share of the time that its wear first took
LEAST_SPIKE = 0.03  # a smaller one does no harm, and rounded readings may have no noise by which to judge it
LEAST_JUMP = 0.2  # a cell that has rested, or a bearing that has been greased, may recover nearly so much
LEFT, LEFT_AT_LAST = 0.5, 0.25  # a renewal leaves less than this share of the wear; less if nothing later confirms it
FEWEST_COMPARED = 4  # units read once, young and old: of fewer, the old may well be the slow ones by chance
CENTRAL = np.array([0.025, 0.975])  # the usual wear lies between these quantiles; outliers as far again beyond them
LONG_STEP, SUDDEN = 0.9, 4.0  # a last step is sudden if it and its rate are this many times that quantile of all


class Screened(NamedTuple):
    """Masks of the readings of some paths."""

    wrong: Array
    """Outliers that the unit's other readings, or those of new units, contradict. They count for nothing."""
    doubtful: Array
    """Outliers towards the threshold that nothing contradicts. They speak of their own unit, but not of the others."""
    renewed: Array
    """Readings at which a path jumps back most of the way to new, and stays there."""


class Screen(NamedTuple):
    """What is usual in a sample's readings. `start` and `threshold` are values, and the rest are in wear."""

    start: float
    threshold: float
    noise: float
    lowest: float
    highest: float
    longest_step: float
    fastest_rate: float
    earliest: float
    """The least age at which any unit was read."""

    @classmethod
    def of(cls, paths: Paths, threshold: float) -> "Screen":
        start = _new_value(paths, threshold)
        wear = (paths.values - start) / (threshold - start)
        noise = _noise(paths, wear)
        low, high = np.quantile(wear, CENTRAL[0], method="higher"), np.quantile(wear, CENTRAL[1], method="lower")
        low, high = min(low, 0.0), max(high, 1.0)
        later = ~paths.is_first[1:] & (np.diff(paths.times) > 0)
        steps = np.abs(np.diff(wear))[later]
        step, rate = (
            SUDDEN * np.quantile(each, LONG_STEP, method="lower") if each.size else np.inf
            for each in (steps, steps / np.diff(paths.times)[later])
        )
        figures = noise, 2 * low - high, 2 * high - low, step, rate, paths.times.min()
        return cls(start, threshold, *map(float, figures))

    def wear(self, values: Array) -> Array:
        return (values - self.start) / (self.threshold - self.start)

    def recedes(self, paths: Paths) -> bool:
        """Return whether the readings plainly move away from the threshold."""
        return _trend(paths, self.wear(paths.values), FEWEST_COMPARED) < -max(DEVIATIONS * self.noise, LEAST_JUMP)

    def __call__(self, paths: Paths) -> Screened:
        wear, first, last = self.wear(paths.values), paths.is_first, paths.is_last
        before, after = np.roll(wear, 1), np.roll(wear, -1)
        spike, jump = (max(DEVIATIONS * self.noise, least) for least in (LEAST_SPIKE, LEAST_JUMP))
        outside = np.maximum(wear - np.maximum(before, after), np.minimum(before, after) - wear)
        wrong = ~first & ~last & (outside > spike) & (after > before - spike / 2)
        # A wall may be far thicker than the others, but then its next reading is within a whole way of it.
        wrong |= (wear < self.lowest) & (last | (np.abs(after - wear) > 1))
        # A unit can't have been worn and renewed before any other was read.
        wrong |= first & ~last & (paths.times <= self.earliest) & (wear - after > jump) & (wear > jump)

        kept, (doubtful, renewed) = np.flatnonzero(~wrong), np.zeros((2, len(wear)), dtype=bool)
        rest, wear = paths.take(kept), wear[kept]
        steps, waits = np.diff(wear, prepend=0.0), np.diff(rest.times, prepend=0.0)
        worn, left = wear - steps, np.where(rest.is_last, LEFT_AT_LAST, LEFT)
        back = np.flatnonzero(~rest.is_first & (waits > 0) & (-steps > jump) & (wear < left * worn) & (worn > jump))
        soon = rest.times[back] * (1 - BRIEF * steps[back] / worn[back])
        renewed[kept[back]] = _interpolated(rest, wear, back, soon) < worn[back] + steps[back] / 2
        # Nothing contradicts a last reading but its own unit's mean rate so far.
        rates = np.nan_to_num(worn / (rest.times - waits), posinf=0.0, neginf=0.0)
        shortfall = rates * waits - steps
        wrong[kept] = rest.is_last & ~rest.is_first & ~renewed[kept] & (-steps > spike / 2) & (shortfall > spike)
        sudden = (steps > max(jump, self.longest_step)) & (steps > self.fastest_rate * waits)
        # A crack that runs away has been gathering speed.
        sudden &= (rest.positions < 2) | (steps * np.roll(waits, 1) > SUDDEN * np.roll(steps, 1) * waits)
        doubtful[kept] = (rest.is_last & ~rest.is_first & sudden) | (wear > self.highest)
        return Screened(wrong, doubtful, renewed)


def _trend(paths: Paths, values: Array, fewest: int = 1) -> float:
    """Return the median change from a unit's first reading to its last; or else from early readings to late ones.

    The latter is 0 unless there are the `fewest` of each.
    """
    first, last = paths.is_first, paths.is_last
    if (followed := paths.times[last] > paths.times[first]).any():
        return float(np.median((values[last] - values[first])[followed]))
    early, late = paths.times <= np.quantile(paths.times, 0.25), paths.times >= np.quantile(paths.times, 0.75)
    return float(np.median(values[late]) - np.median(values[early])) if min(early.sum(), late.sum()) >= fewest else 0.0


def _new_value(paths: Paths, threshold: float) -> float:
    """Return the value that all units have at the age 0, or else about the least worn one that was read."""
    new = paths.values[paths.times == 0]
    if len(new) > 1 and not np.ptp(new) and new[0] != threshold:
        return float(new[0])
    offsets = paths.values - threshold
    below, above = np.quantile(offsets, CENTRAL)
    # Where readings lie on both sides of the threshold, new units are on the side that the paths come from.
    side = (-np.sign(_trend(paths, offsets)) if below < 0 < above else 0) or np.sign(np.median(offsets[offsets != 0]))
    values = paths.values[np.argsort(-side * offsets)][: np.count_nonzero(side * offsets > 0)]
    isolated = len(values) > FEWEST_OTHERS and (values[0] - threshold) / (values[1] - threshold) > ISOLATED
    return float(values[max(int(CENTRAL[0] * len(values)), isolated)])


def _interpolated(paths: Paths, wear: Array, readings: Array, ages: Array) -> Array:
    """Return the wear at these ages of the units of these readings, or at a unit's last reading if that is earlier."""
    units, span = paths.units[readings], 2 * paths.times.max(initial=0.0) or 1.0
    ages = np.minimum(ages, paths.times[paths.units.searchsorted(units, side="right") - 1])
    return np.interp(units + ages / span, paths.units + paths.times / span, wear) if readings.size else ages


def _noise(paths: Paths, wear: Array) -> float:
    """Return about the standard deviation of a reading, in a way that a few outliers or renewals don't upset."""
    residuals, steps = _interpolation_residuals(paths, wear), np.diff(wear)[~paths.is_first[1:]]
    seen = np.median(np.abs(residuals)) / ndtri(0.75) if residuals.size else 0.0
    noise = np.average([seen**2, GUESSED_NOISE**2], weights=[residuals.size, GUESS_WEIGHT]) ** 0.5
    if residuals.size < FEW_RESIDUALS and (steps < 0).sum() >= FEWEST_STEPS_BACK:
        return float(max(noise, -np.median(steps[steps < 0])))
    return float(noise)


def _interpolation_residuals(paths: Paths, wear: Array) -> Array:
    """Return each inner reading's distance from the line through its neighbours, scaled to one reading's noise."""
    inner = np.flatnonzero(~paths.is_first & ~paths.is_last)
    before, own, after = (paths.times[inner + step] for step in (-1, 0, 1))
    share = np.divide(own - before, after - before, out=np.full(len(inner), 0.5), where=after > before)
    line = (1 - share) * wear[inner - 1] + share * wear[inner + 1]
    return (wear[inner] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2)
