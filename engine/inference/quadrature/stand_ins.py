"""A few weighted inspection intervals whose likelihood stands for that of very many.

The log probability of failing between two ages is a smooth function of the parameters, and across one posterior a few
dozen such functions span all the others. So the sum over every interval is computed once, at probes laid over the
posterior, and non-negative least squares finds the intervals and weights that match it. The match is then checked at
other probes. As the weights are positive, the result is the likelihood of some sample even far from the probes.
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
from engine.inference.quadrature.maximum import along_profile, obstacle
from engine.inference.quadrature.rules import Rules
from engine.inference.quadrature.spans import FEW, Spans

# Shares of the intervals that end a cell, by age and by width. They crowd in the tails, whose terms vary the most.
TAIL = np.geomspace(1e-6, 0.03, 9)
AGE_SHARES = np.concatenate([TAIL, np.linspace(0.06, 0.94, 16), 1 - TAIL[::-1]])
WIDTH_SHARES = np.array([0.0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1.0])
# In a peak's coordinate, which is about spreads near its centre and reaches 38 of them, where floats underflow.
FITTED_AT, CHECKED_AT = np.linspace(-12, 12, 15), np.linspace(-7.5, 7.5, 6)
# About a maximum, in standard errors of a log parameter that has one over the root of the failures.
FITTED_NEAR, CHECKED_NEAR = np.linspace(-9, 9, 9), np.linspace(-3, 3, 4)
CHECKED_SHIFT = 0.25  # of a profile, in the log baseline: midway between the points at which it was matched
TOLERANCE, ROUNDING = 1e-7, 2e-12  # in the log-likelihood: a tenth of the stated accuracy, and a share of its size
CORE_DEPTH, LOOSENING = 25.0, 3  # Below this depth in the posterior, the tolerance grows as this power of the depth.
STEPS_PER_CANDIDATE = 30  # Of least squares. Nearly dependent terms go in and out of its solution many times.
MOST_FITS = 4  # The first is centred on a rough likelihood, and nearly always serves.


class Probes(NamedTuple):
    """Each is (1, baselines, multipliers), or broadcasts to that."""

    log_multiplier: Array
    log_baseline: Array
    depth: Array
    """How far the log density there is below its top."""


def for_posterior(likelihood: Likelihood, rules_of: Callable[[Likelihood], Rules]) -> Likelihood:
    def probes(current: Likelihood, checking: bool) -> Probes:
        log_multiplier, log_baseline, heights = rules_of(current).grid(CHECKED_AT if checking else FITTED_AT)
        return Probes(log_multiplier, log_baseline, heights.max() - heights)

    return _stand_in(likelihood, probes) if _needs_one(likelihood) else likelihood


def for_maximum(likelihood: Likelihood, maximum_of: Callable[[Likelihood], PointEstimate]) -> Likelihood:
    """It is matched about its maximum or, to show that there is none, all along its profile."""

    def probes(current: Likelihood, checking: bool) -> Probes:
        steps = (CHECKED_NEAR if checking else FITTED_NEAR) / np.sqrt(current.summary.failure_count)
        if not (maximum := maximum_of(current)).exists[0] or maximum.nearby is None:
            multipliers, baselines, heights = (
                each[..., None] for each in along_profile(current, CHECKED_SHIFT * checking)
            )
            return Probes(multipliers + steps[::2], baselines, heights.max() - heights)
        distribution = maximum.nearby(np.stack(np.meshgrid(steps, steps), axis=-1).reshape(1, -1, 2), 0.0)[0]
        assert isinstance(distribution, Parametric)
        log_multiplier, log_baseline = np.broadcast_arrays(distribution.log_multiplier, distribution.log_baseline)
        return Probes(log_multiplier[..., None], log_baseline[..., None], np.zeros(()))

    return _stand_in(likelihood, probes) if _needs_one(likelihood) and not obstacle(likelihood) else likelihood


def _needs_one(likelihood: Likelihood) -> bool:
    """Whether the intervals are many, and are summed at many parameters, over which their terms have no corners."""
    many = any(each.ages is not None and len(each.weights) > FEW for each in likelihood.intervals)
    return many and likelihood.unknowns > 0 and not likelihood.family.baseline_is_threshold


def _stand_in(likelihood: Likelihood, probes_of: Callable[[Likelihood, bool], Probes]) -> Likelihood:
    """The likelihood itself, if its intervals can't be matched."""
    current = rough = likelihood.with_intervals([_thinned(each) for each in likelihood.intervals])
    # A rough likelihood may have no posterior where the true one has, and least squares may not converge.
    with suppress(ImproperPosterior, RuntimeError):
        for _ in range(MOST_FITS):
            if not (matching := _matching(likelihood, rough, probes_of(current, False))):
                break
            current = rough.with_intervals(matching)
            probes = probes_of(current, True)
            exact, found = (
                each.of_intervals(probes.log_multiplier, probes.log_baseline) for each in (likelihood, current)
            )
            if not (np.abs(found - exact) > _tolerances(exact, probes)).any():
                return current
    return likelihood


def _tolerances(exact: Array, probes: Probes) -> Array:
    loosening = np.maximum(probes.depth / CORE_DEPTH, 1.0) ** LOOSENING
    return np.asarray((TOLERANCE + ROUNDING * np.abs(exact)) * loosening)


def _thinned(spans: Spans) -> Spans:
    """One interval of each cell, with the weight of the whole cell."""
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


def _matching(likelihood: Likelihood, rough: Likelihood, probes: Probes) -> list[Spans]:
    from scipy.optimize import nnls  # here, since it would add a quarter of a second to the start of every process

    exact = likelihood.of_intervals(probes.log_multiplier, probes.log_baseline)
    terms = np.concatenate(rough.interval_terms(probes.log_multiplier, probes.log_baseline), axis=-1)
    tolerances = _tolerances(exact, probes)
    used = np.isfinite(tolerances) & np.isfinite(terms).all(axis=-1)
    if not used.any():
        return []
    matrix = terms[used] / tolerances[used, None]
    sizes = np.linalg.norm(matrix, axis=0) + 1.0
    weights = nnls(matrix / sizes, exact[used] / tolerances[used], maxiter=STEPS_PER_CANDIDATE * len(sizes))[0] / sizes
    of_spans = np.split(weights, np.cumsum([len(each.weights) for each in rough.intervals])[:-1])
    pairs = zip(rough.intervals, of_spans, strict=True)
    return [replace(spans, weights=each).take(each > 0) for spans, each in pairs if each.any()]
