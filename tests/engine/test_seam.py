"""A kind of life that the engine has never seen goes through all that stands on the interface."""

from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from engine.data.lifetimes import no_data
from engine.decisions.assets import Assets
from engine.decisions.replacement import Replacement
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Distribution, Moments
from engine.inference.posterior import Component, DiscretePosterior
from engine.models.base import Model
from engine.numerics.accuracy import Accuracy
from engine.prediction import summaries
from engine.prediction.losses import Squared, predict_point
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates
from engine.processes.cost_rate import Costs
from engine.processes.first_failure import FirstFailure
from engine.processes.fleet import Fleet
from engine.simulation.renewals import Renewals
from engine.simulation.replications import draws
from engine.simulation.tallies import Ledger

EDGES = np.array([0, 1.3, 3.1, np.inf])


class Bands(Distribution):
    """The hazard is constant between `EDGES`."""

    axis, log_breakpoints = TimeAxis(), np.log(EDGES[1:-1])

    def __init__(self, hazards):
        self.hazards = hazards

    @property
    def array_shape(self):
        return self.hazards.shape[:-1]

    def map_arrays(self, function):
        return Bands(np.stack([function(self.hazards[..., step]) for step in range(3)], axis=-1))

    def _ahead(self, age):
        """The time until each step begins, its length from then, and the cumulative hazard before it."""
        edges = np.maximum(EDGES - np.asarray(0.0 if age is None else age)[..., None], 0)
        whole = self.hazards[..., :-1] * np.diff(edges)[..., :-1]
        return edges[..., :-1], np.diff(edges), np.insert(whole.cumsum(axis=-1), 0, 0, axis=-1)

    def log_cumhaz_and_slope(self, age, log_time):
        (waits, lengths, _), time = self._ahead(age), np.exp(log_time)[..., None]
        total = np.nansum(self.hazards * np.clip(time - waits, 0, lengths), axis=-1)
        return np.log(total), (self.hazards * time * (waits <= time) * (time < waits + lengths)).sum(axis=-1) / total

    def log_time_to(self, age, log_cumhaz):
        _, lengths, before = self._ahead(age)
        return np.log(np.clip((np.exp(log_cumhaz)[..., None] - before) / self.hazards, 0, lengths).sum(axis=-1))

    def log_mean_life(self):
        _, lengths, before = self._ahead(None)
        return np.log((np.exp(-before) * np.fmin(-np.expm1(-self.hazards * lengths) / self.hazards, lengths)).sum(-1))

    def wearing_out(self, oldest):
        return np.zeros(self.hazards.shape[:-1], dtype=bool)

    def steepness(self, oldest):
        return 1.0

    def moments(self, rank, units_at_risk):
        return [Moments(rank, np.inf if last else 0, last * units_at_risk) for last in self.hazards[..., -1].flat]


class TwoComponents(DiscretePosterior):
    def components(self, refinement, need):
        return [
            Component(self.distribution[..., part], self.log_weights[..., part]) for part in (slice(1), slice(1, None))
        ]


class Toy(Model):
    """`survival` and `cost_rate` give the expected values, and use nothing of `Bands`."""

    name, axis, unknowns, node_count = "toy", TimeAxis(), (), 3

    def __init__(self, hazards, weights=(0.2, 0.5, 0.3), kind=DiscretePosterior):
        self.hazards, self.weights, self.kind = np.array(hazards), np.array(weights), kind

    def posterior(self, sample):
        return self.kind(self, sample.summary, Bands(self.hazards[None, None]), np.log(self.weights)[None, None])

    def survival(self, time, age=0.0):
        """Under each life."""
        return np.exp(-self.hazards @ np.diff(np.clip(EDGES, age, time)))

    def cost_rate(self, age, costs):
        cycle = integral(lambda time: np.exp(-costs.discount_rate * time) * self.survival(time), 0, age)
        reached = self.survival(age) * np.exp(-costs.discount_rate * age)
        failed = 1 - reached - costs.discount_rate * cycle
        return self.weights @ ((costs.planned * reached + costs.failure * failed) / cycle)


def integral(function, low, high):
    """Past 300 nothing here changes any more."""
    pieces = pairwise(np.unique(np.clip([*EDGES, 300], low, high)))
    return sum(integrate.quad_vec(function, *piece, epsrel=1e-11)[0] for piece in pieces)


def quantile(cumulative, probability):
    if cumulative(1e4) < probability:
        return np.inf
    return optimize.brentq(lambda time: cumulative(time) - probability, 0, 1e4, xtol=1e-14)


WEARING = [[0.02, 0.3, 1.5], [0.05, 0.6, 0.9], [0.1, 0.2, 2.0]]
TOYS = {
    "one life": Toy(WEARING[:1], [1.0]),
    "three lives": Toy(WEARING),
    "two components": Toy(WEARING, kind=TwoComponents),
    "one life that may not end": Toy([[0.1, 0.6, 0]], [1.0]),
    "no life need end": Toy([[0.1, 0.6, 0], [0.3, 0.5, 0], [0.05, 0.9, 0]]),
    "one component need not end": Toy([[0.02, 0.6, 0], *WEARING[1:]], kind=TwoComponents),
}
pytestmark = pytest.mark.parametrize("toy", TOYS.values(), ids=TOYS)
LEVELS = np.array([0.001, 0.1, 0.45, 0.75, 0.999])


@pytest.fixture
def accuracy():
    with np.errstate(all="ignore"):
        yield (accuracy := Accuracy())
    assert accuracy.unresolved_error == 0


@pytest.mark.parametrize("age", [0.0, 0.9])
def test_the_second_failure_of_three(toy, accuracy, age):
    def above(time):
        return toy.weights @ stats.binom.cdf(1, 3, 1 - toy.survival(max(time, age), age))

    predictive = Predictive(toy.posterior(no_data()), Rates.order_statistic(3, 2), age, accuracy)
    quantiles = predictive.times(predictive.quantiles(special.logit(LEVELS)))[0]
    assert quantiles == pytest.approx([quantile(lambda time: 1 - above(time), each) for each in LEVELS], rel=1e-8)
    times = np.array([1.0, 1.3, 2.0, 3.1, 6.0])
    assert predictive.tails(predictive.log_times_to(times))[1, 0] == pytest.approx(list(map(above, times)), rel=1e-8)
    mean = predict_point(predictive, Squared(), horizon=8.0)
    if toy.hazards.all():
        assert mean.value == pytest.approx(age + integral(above, age, 100), rel=1e-8)
    else:
        assert mean.value is None
        lower = mean.clamped.lower[0]
        assert mean.clamped.value == pytest.approx(lower + integral(above, lower, 8.0), rel=1e-8)


def test_summaries(toy, accuracy):
    def ranked(values):
        return np.quantile(values, LEVELS, weights=toy.weights, method="inverted_cdf")

    posterior, logits, times = toy.posterior(no_data()), special.logit(LEVELS), np.array([0.5, 3.1, 7.0])
    hazards = summaries.cumulative_hazards(posterior, times, logits, accuracy)
    assert hazards == pytest.approx(np.array([ranked(-np.log(toy.survival(time))) for time in times]), rel=1e-8)
    for fraction, found in zip(LEVELS, summaries.life_quantiles(posterior, LEVELS, logits, accuracy), strict=True):
        lives = [quantile(lambda time, at=at: 1 - toy.survival(time)[at], fraction) for at in range(len(toy.weights))]
        assert found == pytest.approx(ranked(lives), rel=1e-8)


def fleet_of(rows):
    """With 400 rows a fleet is grouped and interpolated."""
    generator = np.random.default_rng(rows)
    return Fleet(generator.uniform(0, 4, rows), generator.integers(1, 4, rows) * 1.0, generator.choice([0.5, 1], rows))


def chances(toy, fleet):
    """Of failing within a horizon of 1: (lives, rows)."""
    return 1 - np.transpose(
        [toy.survival(age + rate, age) for age, rate in zip(fleet.ages, fleet.usage_rates, strict=True)]
    )


@pytest.mark.parametrize("rows", [6, 400])
def test_a_forecast(toy, accuracy, rows):
    fleet = fleet_of(rows)
    units = np.repeat(chances(toy, fleet), fleet.counts.astype(int), axis=1)
    masses = toy.weights @ [reduce(np.convolve, np.transpose([1 - each, each])) for each in units]
    found, counts = (
        FirstFailure().count(toy.posterior(no_data()), fleet.period(0.0, 1.0), accuracy),
        np.arange(len(masses)),
    )
    assert found.mean == pytest.approx(masses @ counts, rel=1e-6)
    assert list(map(found.cumulative, counts)) == pytest.approx(masses.cumsum(), abs=1e-6)


@pytest.mark.parametrize("rows", [6, 400])
def test_each_asset(toy, accuracy, rows):
    fleet, assets = fleet_of(rows), Assets(toy.posterior(no_data()), accuracy)
    assert assets.probabilities(fleet, 1.0) == pytest.approx(toy.weights @ chances(toy, fleet), rel=1e-6, abs=1e-12)
    medians = [
        quantile(lambda time, age=age: 1 - toy.weights @ toy.survival(age + time, age), 0.5) for age in fleet.ages
    ]
    assert assets.remaining_lives(fleet, np.arange(rows), np.zeros(1))[0] == pytest.approx(medians, rel=1e-6)


@pytest.mark.parametrize("discount", [0.0, 0.1])
def test_the_best_replacement_age(toy, accuracy, discount):
    """Within a step a life's rate only rises or only falls, so here the least is at a breakpoint, or never."""
    costs = Costs(1.0, 10.0, discount)
    found, ages = Replacement(toy.posterior(no_data()), costs, accuracy), np.array([0.4, 1.3, 2.0, 3.1, 5.0])
    rates = [toy.cost_rate(age, costs) for age in ages]
    never = toy.cost_rate(1e13, costs)
    assert found.rates_at(ages) == pytest.approx(rates, rel=1e-6)
    assert found.run_to_failure_cost_rate == pytest.approx(never, rel=1e-6, abs=1e-10)
    assert found.cost_rate == pytest.approx(min(*rates, never), rel=1e-6, abs=1e-10)
    assert found.age == (pytest.approx(ages[np.argmin(rates)]) if min(rates) < never else None)


def test_a_simulated_fleet(toy, accuracy):
    """The renewal equation on cells of 0.002, for one new unit over 5, run to failure or replaced at 2."""
    posterior, ledger, count = toy.posterior(no_data()), Ledger(), 20_000
    renewals = Renewals(posterior, Fleet(np.zeros(1), np.ones(1), np.ones(1)), [np.inf, 2.0], 1, 5.0)
    renewals.simulate(ledger, draws(posterior, (1,), count, 0, range(count), renewals.block_size), 10.0, 1.0)
    survival = np.array([toy.survival(time) for time in np.linspace(0, 5, 2501)])
    for policy, cells in enumerate([2501, 1000]):
        masses, failures = -np.diff(survival, axis=0)[:cells], np.zeros_like(survival)
        for at in range(1, 2501):
            failures[at] = (masses[:at] * (1 + failures[at - 1 :: -1][:cells])).sum(axis=0)
            failures[at] += survival[cells] * failures[at - cells] if at >= cells else 0
        tally = ledger.tallies[f"{policy}/0/failures"]
        assert tally.count == count
        assert tally.mean == pytest.approx(toy.weights @ failures[-1], abs=4 * tally.standard_error)
