"""A weighted subsample of a large heterogeneous fleet, whose rows no polynomial in the age could follow."""

from collections.abc import Callable

import numpy as np

from engine.arrays import BLOCK, TINY, Array
from engine.distributions.base import Distribution
from engine.inference.needs import ForStart
from engine.inference.posterior import HeterogeneousPosterior
from engine.interruption import in_blocks
from engine.numerics.sequences import systematic_resample
from engine.numerics.subsampling import calibrated_weights, subsample
from engine.numerics.unimodal import Refinement
from engine.processes.fleet import Period

KEPT_ROWS = 400  # rows kept of a large period, besides one for each group of units that share a frailty
PILOTS = 32  # distributions under which the kept rows have the whole period's expected count
ROUNDS = 4  # of matching those counts
NOISE = 1e-3  # in matching those counts, singular values below this share of the greatest are ignored


def subsampled_rows(
    period: Period, posterior: HeterogeneousPosterior, row_means: Callable[[Distribution, Period], Array]
) -> Period:
    """Return a weighted sample of the rows, each kept in proportion to its expected failures.

    `row_means` gives the expected failures (distribution, row) of one unit of each row.
    """
    assert period.units is not None
    groups = np.unique(posterior.frailty_groups[period.units], return_inverse=True)[1]
    if len(groups) <= 2 * KEPT_ROWS + groups.max():
        return period
    distribution, weights = posterior.components(Refinement(0), ForStart())[0].above(-np.inf)
    distribution = distribution[systematic_resample(weights, PILOTS)]

    def expected_of(rows: Period) -> Array:
        return row_means(distribution, rows) * rows.counts

    blocks = (expected_of(period.take(block)) for block in in_blocks(len(groups), BLOCK // PILOTS))
    totals, means = zip(*((each.sum(axis=1), each.mean(axis=0)) for each in blocks), strict=True)
    expected = np.concatenate(means)
    kept, weights = subsample(expected, KEPT_ROWS, groups)
    rows, weights = period.take(kept), calibrated_weights(weights, kept, expected, groups)
    if not groups.any():
        # The least change to the weights that gives each pilot distribution its exact count.
        terms, freedom = expected_of(rows), np.sqrt(np.maximum(weights - 1, 0) / np.maximum(expected[kept], TINY))
        for _ in range(ROUNDS):
            change = freedom * np.linalg.lstsq(terms * freedom, np.sum(totals, axis=0) - terms @ weights, NOISE)[0]
            # A weight stops at 0, and in the next round the others make up for that.
            weights = np.maximum(weights + change, 0)
            freedom *= weights > 0
        weights = calibrated_weights(weights, kept, expected, groups)
    return rows._replace(counts=rows.counts * weights)
