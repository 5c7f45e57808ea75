"""Score intervals by the chance, under the true distribution, that the outcome falls inside.

The mean of that chance over samples is the coverage, with less noise than drawing one outcome for each.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy.stats import binom

from benchmarks.lives import Life, weibull
from engine.arrays import quietly
from engine.data import lifetimes
from engine.distributions.families import Weibull
from engine.distributions.families.base import Family
from engine.errors import ImproperPosterior, TooFewFailures
from engine.inference.fitting import fit_of
from engine.models.family import FamilyModel
from engine.numerics.accuracy import Accuracy
from engine.prediction.classical import Classical
from engine.prediction.intervals import Interval, median_and_bounds
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Fleet

LEVEL = 0.95
TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
BATCH = 100


def accuracy():
    """Far finer than the noise of the study, and quicker than the default."""
    return Accuracy(1e-4, first_step=0)


@dataclass
class Tally:
    """The chance of covering, for each sample that has the interval."""

    ours: list[float] = field(default_factory=list)
    plug_in: list[float] = field(default_factory=list)
    refused: int = 0

    @property
    def drawn(self):
        return len(self.ours) + self.refused


def mean_and_error(chances):
    return np.mean(chances), np.std(chances, ddof=1) / np.sqrt(len(chances))


@dataclass(frozen=True)
class Times:
    """Intervals for a failure time."""

    name: str
    scheme: Callable
    truth: Life
    samples: int
    family: Family = field(default_factory=Weibull)
    kind: str = "equal_tailed"

    @quietly
    def measure(self, random, failures, count):
        tally = Tally()
        for batch in self.scheme(random, self.truth, failures, count):
            for part in batch.split(BATCH):
                self._score(tally, part)
        return tally

    def _score(self, tally, batch):
        sample, size, rank, age = batch.sample, batch.size, batch.rank, batch.age

        def chances(predictive):
            _, [bounds] = median_and_bounds(predictive, [Interval(self.kind, LEVEL)])
            lower, upper = (self.truth.rank_fails_by(bound, size, rank, age[:, 0]) for bound in bounds)
            return upper - lower

        model, rates = FamilyModel(self.family), Rates.order_statistic(size, rank)
        try:
            posterior = (fit := fit_of(model, sample)).posterior
        except ImproperPosterior as refusal:
            if isinstance(refusal, TooFewFailures) or len(age) == 1:
                tally.refused += len(age)
            else:
                for single in batch.split(1):
                    self._score(tally, single)
            return
        maximum = fit.maximum
        plug_in = Classical(maximum, rates, age, accuracy()).predictive
        tally.ours.extend(chances(Predictive(posterior, rates, age, accuracy())))
        tally.plug_in.extend(chances(plug_in)[maximum.exists])


@dataclass(frozen=True)
class Counts:
    """Intervals from a Weibull model for the number of failures in a fleet."""

    name: str
    scheme: Callable
    truth: Life
    samples: int

    @quietly
    def measure(self, random, failures, count):
        tally = Tally()
        for _ in range(count):
            self._score(tally, *self.scheme(random, self.truth, failures))
        return tally

    def _score(self, tally, times, ages, running, horizon):
        def cumulative(life):
            chances = life.fails_by(ages + horizon, ages)
            cohorts = (binom.pmf(np.arange(n + 1), n, chance) for n, chance in zip(running, chances, strict=True))
            return reduce(np.convolve, cohorts).cumsum()

        failed = np.arange(len(times) + len(ages)) < len(times)
        sample = lifetimes.field(np.append(times, ages), failed, np.append(np.ones(len(times)), running))
        try:
            posterior = (fit := fit_of(FamilyModel(Weibull()), sample)).posterior
        except ImproperPosterior:
            tally.refused += 1
            return
        below = np.append(0.0, cumulative(self.truth))
        counts = FirstFailure().count(
            posterior, Fleet(ages, 1.0 * running, np.ones(len(ages))).period(0.0, horizon), accuracy()
        )
        lower, upper = map(counts.quantile, TAILS)
        tally.ours.append(below[upper + 1] - below[lower])
        maximum = fit.maximum
        if maximum.exists[0]:
            estimate = {name: value[0] for name, value in maximum.parameters().items()}
            lower, upper = cumulative(weibull(**estimate)).searchsorted(TAILS)
            tally.plug_in.append(below[upper + 1] - below[lower])
