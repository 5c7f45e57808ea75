"""Where every unit entered late and a bound carries weight, the flat parts of the prior give way to proper ones."""

import numpy as np
import pytest
from scipy import special, stats

from tests.accuracy.fits import FitJudge
from tests.accuracy.predictions import PredictionJudge
from tests.cases import KNOWN, codes, field, fleet_data, future
from tests.oracle.model import Model

TIMES = np.array([12, 15, 19, 22, 30, 35])
SIX = field(TIMES, entry_ages=[10] * 6)
MIXED = SIX | {
    "failed": [True, True, True, False, True, True],
    "counts": [1, 2, 1, 1, 1, 1],
    "last_working": [None, 11, None, None, 20, None],
}
MEDIAN_LIFE, PREDICTIVE_MEDIAN = 14.10829798, 12.86386162


def faults(judge, body, answer):
    with np.errstate(all="ignore"):
        return [each for each in judge(body).run(answer) if each.wrong or not each.settled]


def test_the_expected_medians_halve_a_plain_grid():
    """The prior as the manual writes it, on mu = ln(median life) ∓ sigma·u, so that no cell straddles the median."""
    nodes, steps = special.roots_legendre(150)
    low, high = np.log([0.02, 300])
    sigma = np.exp(low + (high - low) * (nodes[:, None] + 1) / 2)
    u = 20 * np.concatenate([-nodes - 1, nodes + 1])
    mu = np.log(MEDIAN_LIFE) + sigma * u
    life = stats.norm(mu[..., None], sigma[..., None])
    log_density = (life.logpdf(np.log(TIMES)) - life.logsf(np.log(10))).sum(axis=-1)
    log_density += stats.norm.logpdf(np.log(sigma), np.log(0.5), 1)
    log_density += stats.norm.logpdf(mu, np.log(TIMES).mean(), 2 + 4 * sigma)
    weights = np.exp(log_density) * sigma * np.outer(steps, np.tile(steps, 2))
    weights /= weights.sum()
    assert weights[:, u < 0].sum() == pytest.approx(0.5, abs=1e-8)
    assert (weights * life.cdf(np.log(PREDICTIVE_MEDIAN))[..., 0]).sum() == pytest.approx(0.5, abs=1e-8)


def test_six_late_failures_give_a_median_life_among_them(client):
    request = {"sample": SIX, "model": {"family": "lognormal"}}
    fitted = client.answer("fit", **request, fractions=[0.5])
    predicted = client.answer("predict", **request, target=future(1))
    assert fitted["lives"][0]["median"] == pytest.approx(MEDIAN_LIFE, rel=1e-6)
    assert predicted["predictions"][0]["median"] == pytest.approx(PREDICTIVE_MEDIAN, rel=1e-6)
    assert "prior_sensitive" in codes(fitted)
    assert "prior_sensitive" in codes(predicted)


@pytest.mark.parametrize(
    ("sample", "model"),
    [
        pytest.param(SIX, {"family": "weibull"}, id="both parts flat"),
        pytest.param(MIXED, {"family": "lognormal"}, id="counts, inspections and a survivor"),
        pytest.param(SIX, {"family": "loglogistic"}, id="both bounds"),
        pytest.param(SIX, {"family": "loglogistic", "shape": 2}, id="a known shape stays"),
        pytest.param(SIX, {"family": "loglogistic", "prior": {"kind": "ranges", "shape": [1, 4]}}, id="a range stays"),
        pytest.param(
            field([12, 90], entry_ages=[10, 10]),
            {"family": "weibull", "prior": {"kind": "ranges", "life": [0.01, 30]}},
            id="a life stays",
        ),
    ],
)
def test_each_flat_part_of_the_prior_is_replaced(client, sample, model):
    body = {"sample": sample, "model": model, "target": future(1), "times": [25]}
    answer = client.answer("predict", **body)
    with np.errstate(all="ignore"):
        assert Model(body).made_proper
    assert faults(PredictionJudge, body, answer) == []
    assert "prior_sensitive" in codes(answer)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_parameters_follow_the_replaced_prior(client, family):
    body = {"sample": SIX, "model": {"family": family}, "fractions": [0.1]}
    assert faults(FitJudge, body, client.answer("fit", **body)) == []


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_flat_prior_stays_where_no_bound_carries_weight(client, family):
    sample = fleet_data(KNOWN[family][1], 20, seed=1, late=True) | {"counts": [20] * 20}
    body = {"sample": sample, "model": {"family": family}, "target": future(1)}
    answer = client.answer("predict", **body)
    with np.errstate(all="ignore"):
        assert not Model(body).made_proper
    assert faults(PredictionJudge, body, answer) == []
    assert "prior_sensitive" not in codes(answer)
