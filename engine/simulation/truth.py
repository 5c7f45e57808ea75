"""The world that a study simulates: its parameters, and lives drawn under them."""

from dataclasses import dataclass
from math import inf

import numpy as np

from engine.arrays import Array, Real
from engine.families import Family, Moments
from engine.inference.draws import draw_parameters
from engine.inference.posterior import Posterior
from engine.prediction.rates import Rates
from engine.prediction.targets import Target
from engine.samples import Sample


@dataclass(frozen=True)
class Worlds:
    """True parameters, each (replications, 1), or (1, 1) where all replications share them."""

    family: Family
    log_multiplier: Array
    log_baseline: Array

    def __getitem__(self, rows: Array) -> "Worlds":
        if len(self.log_baseline) == 1:
            return self
        return Worlds(self.family, self.log_multiplier[rows], self.log_baseline[rows])

    def further_life(self, exposures: Array, age: Real = 0.0) -> Array:
        """The time in which units of this age accumulate `exposures` (replications, …) of hazard."""
        start = np.asarray(age) if np.any(age) else None
        strides = self.family.stride(start, np.log(exposures), self.log_multiplier, self.log_baseline)
        times: Array = np.exp(self.family.log_elapsed(age, strides))
        return times

    def outcomes(self, target: Target, sample: Sample, generator: np.random.Generator, count: int) -> Array:
        """The ages at which the predicted failure comes, (count,)."""
        age = target.age_in(sample)
        ages: Array = age + self.further_life(draw_exposures(target.rates, generator, count), age)
        return ages[:, 0]


def draw_worlds(belief: Posterior, generator: np.random.Generator, count: int) -> Worlds:
    """`belief` is a posterior, a prior as the posterior of no data, or a model with every parameter known."""
    model = belief.model
    if not model.unknowns:
        return Worlds(model.family, np.full((1, 1), model.log_multiplier), np.full((1, 1), model.log_baseline))
    log_multiplier, log_baseline = draw_parameters(belief, generator, count)
    return Worlds(model.family, log_multiplier[:, None], log_baseline[:, None])


def draw_exposures(rates: Rates, generator: np.random.Generator, count: int) -> Array:
    """The exposure up to the failure that `rates` describes, (count, 1), at a cost that does not grow with its rank."""
    widest = max(rates.gaps, default=0)
    if rates.repeats == 1 and widest == len(rates.gaps):
        total, run, lowest = np.zeros(count), rates.rank, rates.last
    else:
        total, run, lowest = (
            generator.standard_gamma(rates.repeats, count) / rates.last,
            rates.run,
            rates.last + widest + 1,
        )
        for gap in rates.gaps:
            total += generator.standard_exponential(count) / (rates.last + gap)
    if run:
        # Consecutive rates make an order statistic, whose survival probability has a beta distribution.
        total += np.log1p(generator.standard_gamma(run, count) / generator.standard_gamma(lowest, count))
    return total[:, None] / rates.group_size


def outcome_moments(truth: Posterior, rates: Rates, aged: bool) -> Moments:
    """Which powers of the predicted failure's age have a mean, in the simulated world."""
    moments = truth.family.moments(truth.knowledge(rates.rank, rates.last_rate))
    return Moments(inf, moments.upper, moments.exponential) if aged else moments
