"""Each part's demand from its history of repairs or issues, which come in batches at a rate that changes.

Batches arrive at a rate with a gamma prior that all parts share. The past counts less the longer ago it was, by a
memory that is chosen for how well it would have foretold the store's own batches. Each part has a batch size of its
own, as in Croston (1972), whose spread is shrunk towards the others'.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from engine.arrays import TINY, Array
from engine.data.repairs import Repairs
from engine.inference.hierarchical.lives import MAKER_DEVIATION
from engine.interruption import checkpoint
from engine.numerics.grouping import distinct

# The times over which the past fades e-fold, as shares of the history; and the prior of their logarithm.
MEMORIES, USUAL_MEMORY, MEMORY_DEVIATION = np.geomspace(0.08, 4, 9), 0.5, 1.0
TRIED_AGO, TRIED_FOR = (1 / 2, 1 / 3, 1 / 6), 1 / 6  # shares of the history: where each memory is tried, and how long
PRIOR_SHAPES = (0.2, 50.0)  # the prior of a rate is worth at least and at most so many batches
# A batch's size changes more slowly than its rate: its memory is so many times the rate's, and at least `USUAL_MEMORY`.
SIZE_MEMORY = 2.0
SIZE_PRIOR, SPREAD_PRIOR = 0.2, 3.0  # the batches that the other parts are worth, for a size and for its spread
CHANGE = 0.3  # the coefficient of variation of a part's rate from now on, beyond what its history leaves unknown
MAKER_DEGREES = 4  # of the t distribution that a maker's error follows, once the history contradicts the figure
NO_FADING = 1e30  # a memory, in histories, so long that all of the past counts alike
PARTS_PER_BATCH = 4  # the prior of a rate is worth at most one batch for every so many parts
NEWTON_STEPS = 30


class Rates(NamedTuple):
    """The shape and the rate of the gamma distribution of each part's batches, for each machine and unit of time."""

    shape: Array
    rate: Array


class DemandHistory:
    """The batches of `count` parts, from a log whose rows have these `parts`, and had their last age `ended_ago`."""

    def __init__(self, log: Repairs, parts: Array, count: int, ended_ago: Array) -> None:
        self._count, watched, issued = count, log.exits > 0, log.failures > 0
        now = ended_ago + log.ends
        self._windows = parts[watched], ended_ago[watched], (now - log.entries)[watched]
        self._span = self._windows[2].max() or 1.0
        periods = (log.times[0] - log.interval_starts[0])[issued]
        self._period = float(np.median(periods)) if periods.size else 0.0
        keys = np.array([parts, log.machines.of_rows, now - (log.times[0] + log.interval_starts[0]) / 2])[:, issued]
        # What one machine took at one time is one batch.
        keys, self._sizes = distinct(keys, log.failures[issued]) if periods.size else (keys, log.failures[issued])
        of_batches, self._ago = keys[0], keys[2]
        self._total = partial(np.bincount, of_batches.astype(int), minlength=count)

    def _seen(self, memory: float, ago: float = 0.0, since: float = np.inf) -> tuple[Array, Array]:
        """Return each part's batches and its machines' time between two times ago, both fading from the later one."""
        parts, *ends = self._windows
        last, first = ((np.clip(each, ago, since) - ago) / memory for each in ends)
        weights = np.exp(-np.maximum(self._ago - ago, 0) / memory) * ((self._ago >= ago) & (self._ago < since))
        return self._total(weights), np.bincount(parts, memory * (np.expm1(-last) - np.expm1(-first)), self._count)

    def _rates(self, memory: float, ago: float = 0.0) -> Rates:
        """Return the posteriors under a shared prior whose moments are those of the parts' own rates, less chance."""
        # Half the memory squares the fading weights, which gives the variance of a faded count.
        (batches, times), squares = self._seen(memory, ago), self._seen(memory / 2, ago)[1]
        total, seen = times.sum() + TINY, times > 0
        mean = (batches.sum() or 0.5) / total
        chance = mean * max(1 - mean * self._period, 0) * (squares[seen] / times[seen]).sum()
        variance = (times[seen] @ (batches[seen] / times[seen] - mean) ** 2 - chance) / total
        # A few parts say little of how parts differ.
        shape = np.clip(
            mean**2 / max(variance, TINY), PRIOR_SHAPES[0], min(PRIOR_SHAPES[1], max(seen.sum(), 2) / PARTS_PER_BATCH)
        )
        return Rates(shape + batches, shape / mean + times)

    def _memory(self) -> float:
        scores = -((np.log(MEMORIES / USUAL_MEMORY) / MEMORY_DEVIATION) ** 2) / 2
        for share in TRIED_AGO:
            since, ago = (self._in_periods(each * self._span) for each in (share, share - TRIED_FOR))
            batches, times = self._seen(NO_FADING * self._span, ago, since)
            for index, memory in enumerate(MEMORIES * self._span):
                checkpoint()
                shape, rate = self._rates(memory, since)
                logs = gammaln(shape + batches) - gammaln(shape) - shape * np.log1p(times / rate)
                scores[index] += np.sum(logs + xlogy(batches, times / (rate + times)), where=times > 0)
        return float(MEMORIES[np.nan_to_num(scores, nan=-np.inf).argmax()] * self._span)

    def _in_periods(self, time: float) -> float:
        return round(time / self._period) * self._period if self._period else max(time, 0.0)

    def _batch_sizes(self, memory: float) -> tuple[Array, Array, Array]:
        """Return each part's mean batch, its squared coefficient of variation, and the batches behind that mean."""
        weights, sizes = np.exp(-self._ago / memory), self._sizes
        faded, counts = self._total(weights), self._total(None)
        logs = np.log(np.fmax(self._total(weights * sizes) / faded, 1))
        # Only parts that are seldom issued lean on the typical size, so it is that of such parts.
        typical = np.average(logs[counts > 0], weights=1 / counts[counts > 0]) if sizes.size else 0.0
        squares = np.fmax(self._total(sizes**2) * (counts / self._total(sizes)) ** 2 - counts, 0)
        freedom = np.maximum(counts - 1, 0)
        usual = squares.sum() / freedom.sum() if freedom.any() else float(typical > 0)
        means = np.exp((faded * logs + SIZE_PRIOR * typical) / (faded + SIZE_PRIOR))
        return means, (squares + SPREAD_PRIOR * usual) / (freedom + SPREAD_PRIOR), faded

    def moments(self, machines: Array, times: Array, makers_rates: Array) -> tuple[Array, Array]:
        """Return the mean and the variance of the demand of each part's `machines` over its time from now.

        A maker's rate of demand, where not NaN, replaces the shared prior for all of a part's machines together.
        """
        shape, rate = self._rates(memory := self._memory())
        size, spread, behind = self._batch_sizes(max(SIZE_MEMORY * memory, USUAL_MEMORY * self._span))
        if (given := makers_rates > 0).any():
            size, spread = np.where(given & (behind == 0), [[1.0], [0.0]], [size, spread])
            own = _under_lognormal(makers_rates / size / np.maximum(machines, 1), *self._seen(memory))
            shape, rate = np.where(given, own, [shape, rate])
        batches = shape / rate * machines * times
        # A period's count is one batch at most, so batches in most periods are steadier than a Poisson process.
        steadiness = np.minimum(shape / rate * np.minimum(self._period, times), 1)
        uncertainty = (1 + 1 / shape) * (1 + spread / (behind + 1)) * (1 + CHANGE**2) - 1
        return batches * size, batches * size**2 * (1 + spread - steadiness + batches * uncertainty)


def _under_lognormal(means: Array, batches: Array, times: Array) -> Rates:
    """Return gammas that match the posteriors of Poisson rates, under lognormal priors with these means.

    A prior widens as the history departs from it. A fading history is worth few batches, and could not otherwise
    overcome a figure that is far out.
    """
    centres = np.log(means) - MAKER_DEVIATION**2 / 2
    # From above the mode, Newton's method does not overshoot.
    logs = np.fmax(centres, np.where(times > 0, np.log(batches / times), centres))
    for _ in range(NEWTON_STEPS):
        expected, squares = times * np.exp(logs), np.maximum((logs - centres) ** 2, MAKER_DEVIATION**2)
        precision = (MAKER_DEGREES + 1) / (MAKER_DEGREES * MAKER_DEVIATION**2 + squares)
        logs += (batches - expected - precision * (logs - centres)) / (expected + precision)
    variances = 1 / (times * np.exp(logs) + precision)
    shapes = 1 / np.expm1(variances)
    return Rates(shapes, shapes / np.exp(logs + variances / 2 * (1 - times * np.exp(logs) * variances)))
