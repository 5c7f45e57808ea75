"""The time for which units have been watched since a fit, from which follows how many failures it expects of them."""

import numpy as np

from engine.arrays import BLOCK, TINY, Array
from engine.data.samples import Sample
from engine.inference.posterior import Posterior
from engine.inference.residuals import cumhaz_used
from engine.interruption import in_blocks
from engine.processes.fleet import Period

DRAWS = 32  # of the posterior, over which the age of a failure between two inspections is averaged


def time_watched(sample: Sample, posterior: Posterior) -> Period:
    """Return each row's time at risk, under a posterior for the sample's rows. Rows with none have a count of 0.

    A unit that failed between two inspections counts up to the age by which it had used, on average, as much cumulative
    hazard as such a unit does: E[X | X < w] = 1 − w/(e^w − 1), for a standard exponential X and the interval's w.
    """
    ends, rows = sample.survived_to[0].copy(), np.flatnonzero(sample.survived_to[0] < sample.times[0])
    lives = posterior.draw(np.random.default_rng(0), DRAWS) if rows.size else None
    for block in (rows[each] for each in in_blocks(len(rows), BLOCK // DRAWS)):
        assert lives
        own, starts, last = lives.of_rows(block), ends[block], sample.times[0, block]
        within = np.maximum(np.exp(own.log_cumhaz(starts, own.axis.log_time_between(starts, last))), TINY)
        used = cumhaz_used(within)
        ends[block] = np.fmin(starts + own.further_life(used, starts), last).mean(axis=0)
    durations: Array = np.maximum(ends - sample.entries, 0)
    return Period(sample.entries, 0 * ends, durations, sample.exits * (durations > 0), np.arange(len(ends)))
