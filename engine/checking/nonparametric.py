"""Survival estimated with no family assumed, and the plotting positions that go with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array
from engine.numerics.condense import distinct
from engine.samples import Sample

MOST_CELLS = 200
MOST_ITERATIONS = 1500


@dataclass(frozen=True)
class Estimate:
    """At each age with failures. Both columns are conditional on surviving to `start`."""

    method: Literal["kaplan_meier", "turnbull", "nelson_aalen"]
    start: float
    times: Array
    survival: Array
    positions: Array
    """The fraction failed to plot, which is never 0 or 1."""


def estimate(sample: Sample) -> Estimate:
    watched = sample.exits > 0
    start = 0.0 if sample.entry_ages is None else float(sample.entry_ages[watched].min())
    if sample.last_working is not None:
        return _turnbull(sample, start)
    (ages,), counts = distinct(sample.times, np.column_stack([sample.failures, sample.exits]))
    failures, at_risk = counts[:, 0], _from_each_on(counts[:, 1])
    if sample.entry_ages is not None:
        # A unit is at risk only after its entry, unless it failed at that very age.
        instant = (sample.entry_ages == sample.times[0]) & (sample.failures > 0)
        missed = ages.searchsorted(sample.entry_ages, side="right") - instant
        at_risk = at_risk - _from_each_on(np.bincount(missed, sample.exits, len(ages) + 1))[1:]
    ages, at_risk, failures = ages[failures > 0], at_risk[failures > 0], failures[failures > 0]
    if (sample.failures > sample.exits).any():
        # Records: k units are at risk throughout, so the i-th record has the mean exposure i/k.
        ranks = failures.cumsum()
        return Estimate("nelson_aalen", start, ages, np.exp(-ranks / at_risk), -np.expm1(-(ranks - 1 / 3) / at_risk))
    # Johnson's adjusted ranks are the expected fractions failed; Benard's formula turns them into medians.
    positions = -np.expm1(np.log1p(-failures / (at_risk + 1)).cumsum())
    if sample.entry_ages is None:
        units = sample.exits.sum()
        positions = (positions * (units + 1) - 0.3) / (units + 0.4)
    return Estimate("kaplan_meier", start, ages, np.cumprod(1 - failures / at_risk), positions)


def _from_each_on(counts: Array) -> Array:
    return counts[::-1].cumsum()[::-1]


def _turnbull(sample: Sample, start: float) -> Estimate:
    """The nonparametric maximum of the likelihood, by EM on the hazard in each cell between recorded ages.

    Working with hazards needs no imputing for units that are still running or entered late.
    """
    times, failing = sample.times[0], sample.failures > 0
    entries = np.zeros_like(times) if sample.entry_ages is None else sample.entry_ages
    lower = np.where(sample.inspected, sample.survived_to[0], np.nextafter(times, -1))
    grid = np.unique(np.concatenate([times[failing], lower[sample.inspected], [start]]))
    if len(grid) > MOST_CELLS:
        grid = grid[np.linspace(0, len(grid) - 1, MOST_CELLS).round().astype(int)]
    cells = len(grid)

    def passed(ages: Array) -> Array:
        """Cell j ends at grid[j]; this counts the cells that end by each age."""
        return grid.searchsorted(ages, side="right")

    def tally(indices: Array, weights: Array) -> Array:
        return np.bincount(indices, weights, cells + 1)[:cells].cumsum()

    (first, last), counts = distinct(
        np.array([passed(lower[failing]), grid.searchsorted(times[failing])]), sample.failures[failing]
    )
    entered = np.where(failing, np.minimum(passed(entries), passed(lower)), passed(entries))
    present = tally(entered, sample.exits) - tally(passed(times[~failing]), sample.exits[~failing])

    def improve(hazards: Array) -> tuple[Array, Array]:
        exposure = np.append(0.0, -np.log1p(-np.minimum(hazards, 1 - 1e-15)).cumsum())
        # Each row's failures are shared among its cells as the present estimate would have them.
        reach = np.exp(np.minimum(exposure[first], 600))
        share = counts * reach / -np.expm1(exposure[first] - exposure[last + 1])
        # Shares grow with the age, so a running sum from the youngest does not lose the small ones.
        weights = tally(first, share) - tally(last + 1, share)
        failures = np.maximum(weights, 0) * hazards * np.exp(-np.minimum(exposure[:-1], 600))
        at_risk = present - failures.cumsum() + failures
        return np.where(failures > 0, failures / np.maximum(at_risk, failures), 0.0), failures

    # Only a cell in which some row's range ends can need any probability.
    hazards = np.where(np.bincount(last, minlength=cells) > 0, 0.5 / cells, 0.0)
    for _ in range(MOST_ITERATIONS):
        previous, (hazards, failures) = hazards, improve(hazards)
        if np.abs(hazards - previous).max() < 1e-11:
            break
    survival, kept = np.cumprod(1 - hazards), failures > 1e-3
    units = sample.exits.sum()
    positions = np.clip(1 - survival, None, (units - 0.3) / (units + 0.4))
    return Estimate("turnbull", start, grid[kept], survival[kept], positions[kept])
