"""Ways to observe lives. Each draws `count` samples with `failures` failures, or that many on average."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from benchmarks.lives import field_rows, progressive_times
from engine.data import lifetimes, samples
from engine.data.stopping import Scheme

# Under censoring by time, one unit in this many fails on average.
UNITS_PER_FAILURE = 5
FLEET = 300
COHORTS = 6


@dataclass(frozen=True)
class Batch:
    """Samples of one pattern, and what is predicted: failure `rank` of `size` units that have reached `age`."""

    sample: samples.Sample
    size: int = 10
    rank: int = 5
    age: np.ndarray | float = 0.0

    def split(self, most):
        times = self.sample.times
        ages = np.broadcast_to(self.age, (len(times), 1))
        for first in range(0, len(times), most):
            part = slice(first, first + most)
            yield replace(self, sample=replace(self.sample, times=times[part]), age=ages[part])


def complete(random, life, failures, count):
    yield Batch(lifetimes.progressive(np.sort(life.draw(random, (count, failures))), [0] * failures))


def type_two(random, life, failures, count):
    units = UNITS_PER_FAILURE * failures
    times = np.sort(life.draw(random, (count, units)))[:, :failures]
    yield Batch(lifetimes.progressive(times, [0] * (failures - 1) + [units - failures]))


def progressive(random, life, failures, count, group_size=1):
    removals = [2] * failures
    times = progressive_times(random, life, removals, count, group_size)
    yield Batch(lifetimes.progressive(times, removals, group_size))


def first_failure(random, life, failures, count):
    return progressive(random, life, failures, count, group_size=4)


def withdrawn(random, life, failures, count):
    """The later failure of the two units withdrawn at the last stage."""
    for batch in progressive(random, life, failures, count):
        yield replace(batch, size=2, rank=2, age=batch.sample.times[:, -1:])


def records(random, life, failures, count, k=2):
    """The next k-record is the first failure among k units that have reached the last one."""
    values = life.age_at(random.standard_exponential((count, failures)).cumsum(axis=-1) / k)
    yield Batch(lifetimes.records(values, k), size=k, rank=1, age=values[:, -1:])


def hybrid(random, life, failures, count):
    """The plan has twice as many stages as the time limit lets it reach on average."""
    removals = [1] * (2 * failures)
    times = progressive_times(random, life, removals, count)
    limit = float(np.quantile(times, 0.5))
    reached = (times <= limit).sum(axis=-1)
    for seen in np.unique(reached):
        yield Batch(Scheme(tuple(removals), 1, limit).sample(times[reached == seen, :seen]))


def still_running(random, life, failures, count):
    """A test that stops at a fixed time, and the next failure among the units left."""
    units, limit = UNITS_PER_FAILURE * failures, life.quantile(1 / UNITS_PER_FAILURE)
    times = np.sort(life.draw(random, (count, units)))
    reached = (times <= limit).sum(axis=-1)
    for seen in np.unique(reached[reached < units]).tolist():
        yield Batch(Scheme((0,) * units, 1, limit).sample(times[reached == seen, :seen]), units - seen, 1, limit)


def field(random, life, failures, count):
    units = UNITS_PER_FAILURE * failures
    oldest = _oldest(life, np.linspace(0.0005, 0.9995, 1000), 1 / UNITS_PER_FAILURE)
    times, failed = field_rows(random, life, oldest, (count, units))
    times = np.take_along_axis(times, np.argsort(~failed), axis=-1)
    reached = failed.sum(axis=-1)
    for seen in np.unique(reached):
        yield Batch(samples.Sample(times[reached == seen], 1.0 * (np.arange(units) < seen), np.ones(units)))


def one_cohort(random, life, failures, cohorts=1, units=FLEET):
    """One fleet: its failure times, the ages and counts of its running units, and a horizon that doubles the oldest."""
    shares = np.arange(1, cohorts + 1) / cohorts
    ages = shares * _oldest(life, shares, failures / units)
    lives = life.draw(random, (cohorts, units // cohorts))
    failed = lives <= ages[:, None]
    return lives[failed], ages, (~failed).sum(axis=-1), ages[-1]


def staggered(random, life, failures):
    return one_cohort(random, life, failures, COHORTS)


def _oldest(life, shares, fraction):
    """The age at which this fraction has failed, among units whose ages are these shares of it."""
    return brentq(lambda oldest: life.fails_by(shares * oldest).mean() - fraction, 1e-9, life.quantile(0.999))
