"""Simulated samples and outcomes, against tests played out unit by unit and against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from engine.arrays import quietly
from engine.prediction.rates import Rates
from engine.simulation.designs import LifeTest
from engine.simulation.replications import draw_cumhazes
from schemas.designs import SimulateRequest
from service.analyses.inference import truth_of
from tests.simulation.inline import TEST, WEIBULL

COUNT = 3000


@quietly
def worlds_of(truth, generator):
    return truth_of(SimulateRequest(truth=truth, design=TEST).truth).draw(generator, COUNT)


@pytest.mark.parametrize(
    ("truth", "law"),
    [
        (WEIBULL, stats.weibull_min(2.5, scale=1.7)),
        ({"family": "exponential", "rate": 4}, stats.expon(scale=0.25)),
        ({"family": "lognormal", "mu": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=np.e)),
        ({"family": "loglogistic", "shape": 3, "scale": 2}, stats.fisk(3, scale=2)),
        ({"family": "lomax", "shape": 3, "scale": 2}, stats.lomax(3, scale=2)),
        ({"family": "pareto", "shape": 3, "scale": 2}, stats.pareto(3, scale=2)),
        ({"family": "burr12", "c": 3, "k": 2, "scale": 5}, stats.burr12(3, 2, scale=5)),
        ({"family": "gompertz", "rate": 0.1, "growth": 2}, stats.gompertz(0.05, scale=0.5)),
        ({"family": "beta", "limit": 5, "shape": 2}, stats.beta(1, 2, scale=5)),
        ({"family": "gamma", "shape": 2.5, "scale": 3}, stats.gamma(2.5, scale=3)),
    ],
)
@pytest.mark.parametrize("survival", [1, 0.4])
@quietly
def test_a_life_is_the_age_at_which_its_exposure_is_reached(truth, law, survival):
    exposures, age = np.array([[0.01, 1.0, 5.0]]), 0.0 if survival == 1 else law.isf(survival)
    lives = age + worlds_of(truth, None)[:1].further_life(exposures, age)
    assert lives == pytest.approx(law.isf(survival * np.exp(-exposures)), rel=1e-9)


def test_a_first_failure_test_matches_one_played_out_unit_by_unit():
    generator, plan = np.random.default_rng(1), LifeTest((2, 0, 3), group_size=2)
    ours = plan.times(worlds_of(WEIBULL, generator), plan.spacings(generator, COUNT))
    groups = 1.7 * generator.weibull(2.5, (COUNT, 8, 2)).min(axis=-1)
    for stage, withdrawn in enumerate(plan.removals):
        groups.sort(axis=1)
        assert stats.ks_2samp(ours[:, stage], groups[:, 0]).pvalue > 1e-3
        groups = generator.permuted(groups[:, 1:], axis=1)[:, withdrawn:]


@pytest.mark.parametrize(
    ("rates", "at_risk"),
    [
        (Rates.order_statistic(100, 90, 2), 2 * np.arange(11, 101)),
        (Rates.progressive([4, 0, 2, 1], 4), np.array([11, 6, 5, 2])),
        (Rates.records(3, 4), np.full(4, 3)),
    ],
)
def test_an_outcome_is_a_sum_of_exponential_waits(rates, at_risk):
    generator = np.random.default_rng(2)
    waits = generator.standard_exponential((10 * COUNT, len(at_risk))) / at_risk
    assert stats.ks_2samp(draw_cumhazes(rates, generator, 10 * COUNT)[:, 0], waits.sum(axis=1)).pvalue > 1e-3


def test_a_truth_with_ranges_has_them_as_its_central_95_percent():
    worlds = worlds_of(
        {"family": "weibull", "prior": {"kind": "ranges", "shape": [1, 4], "life": [100, 900]}},
        np.random.default_rng(3),
    )
    lives = worlds.further_life(np.full((1, 1), -np.log(0.9)))[:, 0]
    assert (
        stats.kstest(np.log(worlds.parameters()["shape"][:, 0]), stats.norm(np.log(2), np.log(2) / 1.96).cdf).pvalue
        > 1e-3
    )
    assert stats.kstest(np.log(lives), stats.norm(np.log(300), np.log(3) / 1.96).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "design", [TEST, {"kind": "records", "count": 4, "k": 2}, {"kind": "hybrid", "removals": [1] * 30, "time_limit": 1}]
)
def test_a_simulated_sample_follows_its_design_and_seed_and_can_be_fitted(client, design):
    answer = client.answer("samples/simulate", truth=WEIBULL, design=design)
    again, other = (
        client.answer("samples/simulate", truth=WEIBULL, design=design, seed=seed) for seed in (answer["seed"], 0)
    )
    assert answer == again != other
    assert other["sample"].items() >= {name: value for name, value in design.items() if name != "count"}.items()
    assert client.answer("fit", sample=other["sample"])["summary"]["failures"] >= 4


def test_parameters_drawn_from_a_prior_are_returned(client):
    truth = {"family": "exponential", "prior": {"kind": "gamma", "a": 1, "b": 1}}
    answer = client.answer("samples/simulate", truth=truth, design={"kind": "records", "count": 10_000}, seed=1)
    assert answer["parameters"]["rate"] * answer["sample"]["values"][-1] == pytest.approx(10_000, rel=0.04)


@pytest.mark.parametrize("truth", [{"family": "weibull"}, {"family": "pareto", "shape": 1e-9, "scale": 1}])
def test_a_truth_that_gives_no_sample_is_refused(client, truth):
    assert client.refusal("samples/simulate", truth=truth, design=TEST, seed=1)["errors"][0]["pointer"] == "/truth"
