"""Approximate the likelihood of very many inspection intervals by that of a few weighted ones.

The log probability of failing between two ages is a smooth function of the parameters, and across one posterior a few
dozen such functions span all the others. So the sum over every interval is computed once, on a grid of parameters over
the posterior, and non-negative least squares (Lawson and Hanson 1974) finds the intervals and weights that match it.
The match is then checked on another grid. As the weights are positive, the result is the likelihood of some sample even
far from the grids.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.distributions.parametric import Parametric
from engine.errors import ImproperPosterior
from engine.inference.estimate import PointEstimate
from engine.inference.quadrature.likelihood import Likelihood
from engine.inference.quadrature.maximum import reason_for_no_maximum, scan_profile
from engine.inference.quadrature.rules import Rules
from engine.inference.quadrature.spans import FEW, Spans

# Intervals are sorted into cells that end at these quantiles of age and width, densest in the tails, which vary most.
TAIL = np.geomspace(1e-6, 0.03, 9)
AGE_SHARES = np.concatenate([TAIL, np.linspace(0.06, 0.94, 16), 1 - TAIL[::-1]])
WIDTH_SHARES = np.array([0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1.0])
# In `Unimodal`'s coordinate, 1 lies one standard deviation from the mode, and 12 lies 38 out, where floats underflow.
FITTED_AT, CHECKED_AT = np.linspace(-12, 12, 15), np.linspace(-7.5, 7.5, 6)
# Offsets from a maximum in units of 1/√failures, which is roughly the standard error of a log parameter.
FITTED_NEAR, CHECKED_NEAR = np.linspace(-9, 9, 9), np.linspace(-3, 3, 4)
CHECKED_SHIFT = 0.25  # of a profile, in the log baseline: midway between the points at which it was matched
TOLERANCE, ROUNDING = 1e-7, 2e-12  # log-likelihood errors: absolute (a tenth of the stated accuracy) and relative
CORE_DEPTH, LOOSENING = 25.0, 3  # Past a `Grid.depth` of 25, the tolerance grows as the cube of the depth.
STEPS_PER_CANDIDATE = 30  # Of least squares. Nearly dependent terms go in and out of its solution many times.
MOST_FITS = 4  # The first is centred on a rough likelihood, and nearly always serves.


class Grid(NamedTuple):
    """The parameters at which an approximation is fitted or checked. They broadcast to (1, baselines, multipliers)."""

    log_multiplier: Array
    log_baseline: Array
    depth: Array
    """How far the log density there is below its maximum."""


def for_posterior(likelihood: Likelihood, rules_of: Callable[[Likelihood], Rules]) -> Likelihood:
    """Return a likelihood that matches this one over its posterior, with few intervals if possible."""

    def grid(current: Likelihood, checking: bool) -> Grid:
        log_multiplier, log_baseline, log_density = rules_of(current).grid(CHECKED_AT if checking else FITTED_AT)
        return Grid(log_multiplier, log_baseline, log_density.max() - log_density)

    return _approximate(likelihood, grid) if _worth_grouping(likelihood) else likelihood


def for_maximum(likelihood: Likelihood, maximum_of: Callable[[Likelihood], PointEstimate]) -> Likelihood:
    """Return a likelihood that matches this one near its maximum or, if there is none, all along its profile."""

    def grid(current: Likelihood, checking: bool) -> Grid:
        steps, shift = (CHECKED_NEAR, CHECKED_SHIFT) if checking else (FITTED_NEAR, 0.0)
        steps = steps / np.sqrt(current.summary.failure_count)
        if not (maximum := maximum_of(current)).exists[0] or maximum.nearby is None:
            multipliers, baselines, profile = (each[..., None] for each in scan_profile(current, shift))
            return Grid(multipliers + steps[::2], baselines, profile.max() - profile)
        distribution = maximum.nearby(np.stack(np.meshgrid(steps, steps), axis=-1).reshape(1, -1, 2), 0.0)[0]
        assert isinstance(distribution, Parametric)
        log_multiplier, log_baseline = np.broadcast_arrays(distribution.log_multiplier, distribution.log_baseline)
        return Grid(log_multiplier[..., None], log_baseline[..., None], np.zeros(()))

    wanted = _worth_grouping(likelihood) and not reason_for_no_maximum(likelihood)
    return _approximate(likelihood, grid) if wanted else likelihood


def _worth_grouping(likelihood: Likelihood) -> bool:
    """Return whether the intervals are many, and are summed at many parameters in which their terms are smooth."""
    many = any(each.ages is not None and len(each.weights) > FEW for each in likelihood.intervals)
    return many and likelihood.unknowns > 0 and not likelihood.family.baseline_is_threshold


def _approximate(likelihood: Likelihood, grid_of: Callable[[Likelihood, bool], Grid]) -> Likelihood:
    """Return the likelihood with a few intervals that match all of them, or unchanged if no match is found."""
    current = rough = likelihood.with_intervals([_one_per_cell(each) for each in likelihood.intervals])
    # A rough likelihood may have no posterior where the true one has, and least squares may not converge.
    with suppress(ImproperPosterior, RuntimeError):
        for _ in range(MOST_FITS):
            if not (matching := _matching_intervals(likelihood, rough, grid_of(current, False))):
                break
            current = rough.with_intervals(matching)
            grid = grid_of(current, True)
            exact, match = (each.of_intervals(grid.log_multiplier, grid.log_baseline) for each in (likelihood, current))
            if not (np.abs(match - exact) > _tolerances(exact, grid)).any():
                return current
    return likelihood


def _tolerances(exact: Array, grid: Grid) -> Array:
    return (TOLERANCE + ROUNDING * np.abs(exact)) * np.maximum(grid.depth / CORE_DEPTH, 1.0) ** LOOSENING


def _one_per_cell(spans: Spans) -> Spans:
    """Return one interval from each cell of age and width, with the weight of the whole cell."""
    if spans.ages is None:
        return spans
    log_starts = np.log(spans.ages[0])
    log_ends, relative_widths = np.logaddexp(log_starts, spans.log_times[0]), spans.log_times[0] - log_starts
    bands = np.quantile(log_ends, AGE_SHARES).searchsorted(log_ends)
    # Within each band of age the intervals are ranked by width. The narrowest and the widest are cells by themselves.
    order, sizes = np.lexsort([relative_widths, bands]), np.bincount(bands)
    bands = bands[order]
    shares = (np.arange(len(order)) - (sizes.cumsum() - sizes)[bands]) / np.maximum(sizes[bands] - 1, 1)
    cells = bands * (len(WIDTH_SHARES) + 1) + WIDTH_SHARES.searchsorted(shares) + (shares == 1)
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    middles = order[(starts + np.append(starts[1:], len(order))) // 2]
    return replace(spans.take(middles), weights=np.add.reduceat(spans.weights[order], starts))


def _matching_intervals(likelihood: Likelihood, rough: Likelihood, grid: Grid) -> list[Spans]:
    """Return the intervals of `rough`, reweighted to match `likelihood` on the grid, or none if that fails."""
    from scipy.optimize import nnls  # here, since it would add a quarter of a second to the start of every process

    exact = likelihood.of_intervals(grid.log_multiplier, grid.log_baseline)
    terms = np.concatenate(rough.interval_terms(grid.log_multiplier, grid.log_baseline), axis=-1)
    tolerances = _tolerances(exact, grid)
    used = np.isfinite(tolerances) & np.isfinite(terms).all(axis=-1)
    if not used.any():
        return []
    matrix = terms[used] / tolerances[used, None]
    sizes = np.linalg.norm(matrix, axis=0) + 1.0
    weights = nnls(matrix / sizes, exact[used] / tolerances[used], maxiter=STEPS_PER_CANDIDATE * len(sizes))[0] / sizes
    of_spans = np.split(weights, np.cumsum([len(each.weights) for each in rough.intervals])[:-1])
    pairs = zip(rough.intervals, of_spans, strict=True)
    return [replace(spans, weights=each).take(each > 0) for spans, each in pairs if each.any()]
