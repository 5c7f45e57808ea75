"""Survival estimated with no family assumed, and the plotting positions that go with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.interruption import checkpoint
from engine.numerics.grouping import distinct

MOST_CELLS = 200  # Turnbull's cells lie between recorded ages. More than this are grouped, to bound the work.
MOST_ITERATIONS = 1500  # EM is slow where a cell's probability tends to zero, so it is cut short.
TOLERANCE = 1e-11  # A change in the hazards. EM converges linearly, so the error left may be many times this.
LEAST_FAILURES = 1e-3  # A cell with fewer expected failures is one that EM was emptying, and is not reported.
LARGEST_HAZARD = 1 - 1e-15  # Keeps the cumulative hazard finite past a cell in which every unit fails.
LARGEST_CUMHAZ = 600.0  # Its exponential can still be multiplied by a count, and divided by a small probability.


@dataclass(frozen=True)
class Estimate:
    """The survival and plotting position at each age with failures, given survival to the youngest entry, `start`."""

    method: Literal["kaplan_meier", "turnbull", "nelson_aalen"]
    start: float
    times: Array
    survival: Array
    positions: Array
    """The fraction failed to plot, which is never 0 or 1."""


def estimate(sample: Sample) -> Estimate:
    """Return Turnbull's estimate for inexact lifetimes, Nelson–Aalen's if failures recur, else Kaplan–Meier's."""
    sample = sample.merged_if_many
    start = 0.0 if sample.entry_ages is None else float(sample.entry_ages[sample.exits > 0].min())
    if sample.last_working is not None and sample.kind == "lifetimes":
        return _turnbull(sample, start)
    (ages,), counts = distinct(sample.times, np.column_stack([sample.failures, sample.exits]))
    failures, at_risk = counts[:, 0], _sums_to_end(counts[:, 1])
    if sample.entry_ages is not None:
        # A unit is at risk only after its entry, unless it failed at that very age.
        instant = (sample.entry_ages == sample.times[0]) & (sample.failures > 0)
        first_at_risk = ages.searchsorted(sample.entry_ages, side="right") - instant
        at_risk = at_risk - _sums_to_end(np.bincount(first_at_risk, sample.exits, len(ages) + 1))[1:]
    ages, at_risk, failures = ages[failures > 0], at_risk[failures > 0], failures[failures > 0]
    stay_at_risk = sample.failures > sample.exits
    if stay_at_risk.any():
        # Failures then recur as a Poisson process. The cumulative hazard at the i-th is a gamma variable with
        # the mean i/at_risk, and a median close to (i − 1/3)/at_risk.
        cumhazes = (failures / at_risk).cumsum()
        return Estimate("nelson_aalen", start, ages, np.exp(-cumhazes), -np.expm1(1 / (3 * at_risk) - cumhazes))
    # Johnson's adjusted ranks are the expected fractions failed, which become medians where all units start new.
    positions = -np.expm1(np.log1p(-failures / (at_risk + 1)).cumsum())
    if sample.entry_ages is None:
        units = sample.exits.sum()
        positions = _median_rank(positions * (units + 1), units)
    return Estimate("kaplan_meier", start, ages, np.cumprod(1 - failures / at_risk), positions)


def _median_rank(rank: Array, units: float) -> Array:
    """Return Benard's approximation to the median fraction failed at this rank."""
    return (rank - 0.3) / (units + 0.4)


def _sums_to_end(counts: Array) -> Array:
    return counts[::-1].cumsum()[::-1]


def _turnbull(sample: Sample, start: float) -> Estimate:
    """Return Turnbull's (1976) maximum-likelihood estimate, by EM on the hazard in each cell between recorded ages.

    Working with hazards needs no imputing for units that are still running or entered late.
    """
    times, entries, failing = sample.times[0], sample.entries, sample.failures > 0
    # An exact failure is taken as an interval that starts one float before its time.
    lower = np.where(sample.interval_censored, sample.survived_to[0], np.nextafter(times, -1))
    grid = np.unique(np.concatenate([times[failing], lower[sample.interval_censored], [start]]))
    if len(grid) > MOST_CELLS:
        grid = grid[np.linspace(0, len(grid) - 1, MOST_CELLS).round().astype(int)]
    cells = len(grid)

    def passed(ages: Array) -> Array:
        """Return the number of cells that end by each age. Cell j ends at grid[j]."""
        return grid.searchsorted(ages, side="right")

    def running_total(indices: Array, weights: Array) -> Array:
        return np.bincount(indices, weights, cells + 1)[:cells].cumsum()

    cell_ranges = np.array([passed(lower[failing]), grid.searchsorted(times[failing])])
    (first, last), counts = distinct(cell_ranges, sample.failures[failing])
    entered = np.where(failing, np.minimum(passed(entries), passed(lower)), passed(entries))
    present = running_total(entered, sample.exits) - running_total(passed(times[~failing]), sample.exits[~failing])

    # A hazard is the chance of failing in a cell, given its start. It is 0 unless some failure's interval ends there.
    hazards = np.where(np.bincount(last, minlength=cells) > 0, 0.5 / cells, 0.0)
    for _ in range(MOST_ITERATIONS):
        checkpoint()
        cumhaz = np.append(0.0, -np.log1p(-np.minimum(hazards, LARGEST_HAZARD)).cumsum())
        # Each row's failures are shared among its cells as the present estimate would have them.
        inverse_survival = np.exp(np.minimum(cumhaz[first], LARGEST_CUMHAZ))
        share = counts * inverse_survival / -np.expm1(cumhaz[first] - cumhaz[last + 1])
        # Shares grow with the age, so a running sum from the youngest does not lose the small ones.
        weights = running_total(first, share) - running_total(last + 1, share)
        failures = np.maximum(weights, 0) * hazards * np.exp(-np.minimum(cumhaz[:-1], LARGEST_CUMHAZ))
        at_risk = present - failures.cumsum() + failures
        previous, hazards = hazards, np.where(failures > 0, failures / np.maximum(at_risk, failures), 0.0)
        if np.abs(hazards - previous).max() < TOLERANCE:
            break
    survival, kept = np.cumprod(1 - hazards), failures > LEAST_FAILURES
    units = sample.exits.sum()
    positions = np.minimum(1 - survival, _median_rank(units, units))
    return Estimate("turnbull", start, grid[kept], survival[kept], positions[kept])
