"""A parameter's posterior mean is null exactly where it is infinite, however slowly the integral diverges or ends."""

import mpmath as mp
import numpy as np
import pytest

from tests.cases import field
from tests.oracle import tails
from tests.oracle.model import Model
from tests.oracle.posterior import Posterior

NONE = field([0.5], [False], counts=[4])
ONE = field([100, 300], [True, False])
TWO = field([100, 180, 300], [True, True, False])
THREE = field([100, 130, 180, 300], [True, True, True, False])
TWO_DATED = THREE | {"last_working": [0, None, None, None]}
TOUCHING = field([20, 30], counts=[3, 2], last_working=[10, 20])
DOUBLING = field([1, 2, 4])


def life(family, fraction):
    return {"family": family, "prior": {"kind": "ranges", "life": [50, 500], "fraction": fraction}}


def gamma_gamma(c):
    return {"family": "weibull", "prior": {"kind": "gamma_gamma", "a": 2, "b": 1, "c": c, "d": 1}}


def pareto_scale(gamma):
    return {"family": "lomax", "shape": 2, "prior": {"kind": "pareto_scale", "gamma": gamma, "delta": 2}}


GAMMA_PARETO = {"family": "lomax", "prior": {"kind": "gamma_pareto", "a": 2, "b": 1, "gamma": 2, "delta": 50}}

# With D failures of known age, ln sigma has a density like sigma^(1 − D), or sigma^−D under a range on a life.
INFINITE = {
    "sigma, one failure and a median": (ONE, life("lognormal", 0.5), "sigma"),
    "sigma, one failure and another life": (ONE, life("lognormal", 0.1), "sigma"),
    "mu, which is that life plus 1.28 sigma": (ONE, life("lognormal", 0.1), "mu"),
    "sigma, two failures": (TWO, {"family": "lognormal"}, "sigma"),
    "mu, two failures": (TWO, {"family": "lognormal"}, "mu"),
    "sigma, a third failure that is left-censored": (TWO_DATED, {"family": "lognormal"}, "sigma"),
    "weibull shape, spans that touch": (TOUCHING, {"family": "weibull"}, "shape"),
    "loglogistic shape, spans that touch": (TOUCHING, {"family": "loglogistic"}, "shape"),
    "shape, spans that touch and a life": (TOUCHING, life("weibull", 0.8), "shape"),
    "shape, gamma_gamma without a mean": (NONE, gamma_gamma(0.7), "shape"),
    "shape, gamma_gamma on the boundary": (NONE, gamma_gamma(1), "shape"),
    "scale, above the life that has a range": (THREE, life("weibull", 0.1), "scale"),
    "scale, shape times failures of 1": (ONE, {"family": "loglogistic", "shape": 1}, "scale"),
    "lomax scale, pareto_scale on the boundary": (NONE, pareto_scale(1), "scale"),
    "lomax scale, gamma_pareto and no failure": (NONE, GAMMA_PARETO, "scale"),
    "burr k, just past the boundary at a scale of 32": (DOUBLING, {"family": "burr12", "scale": 33}, "k"),
    "gamma scale, any unknown shape": (THREE, {"family": "gamma"}, "scale"),
    "gamma scale, shape times failures of 1": (TWO, {"family": "gamma", "shape": 0.5}, "scale"),
}
FINITE = {
    "mu, which is the median that has a range": (ONE, life("lognormal", 0.5), "mu"),
    "sigma, two failures and a life": (TWO, life("lognormal", 0.1), "sigma"),
    "sigma, three failures": (THREE, {"family": "lognormal"}, "sigma"),
    "mu, three failures": (THREE, {"family": "lognormal"}, "mu"),
    "shape, gamma_gamma and a survivor past 1": (field([2], [False]), gamma_gamma(0.7), "shape"),
    "scale, below the life that has a range": (ONE, life("weibull", 0.8), "scale"),
    "scale, which is the median that has a range": (ONE, life("loglogistic", 0.5), "scale"),
    "lomax scale, gamma_pareto and one failure": (ONE, GAMMA_PARETO, "scale"),
    "burr k, just short of the boundary": (DOUBLING, {"family": "burr12", "scale": 31}, "k"),
    "gamma shape, two failures": (TWO, {"family": "gamma"}, "shape"),
    "gamma scale, a known shape": (TWO, {"family": "gamma", "shape": 0.75}, "scale"),
}


@pytest.fixture(autouse=True)
def _infinities_are_values():
    with np.errstate(all="ignore"):
        yield


def summary(client, sample, model, name):
    return client.answer("fit", sample=sample, model=model, fractions=[])["posterior"][name]


@pytest.mark.slow
@pytest.mark.parametrize(("sample", "model", "name"), INFINITE.values(), ids=INFINITE)
def test_an_infinite_mean_is_null(client, sample, model, name):
    assert not tails.mean_exists(Model({"sample": sample, "model": model}), name)
    found = summary(client, sample, model, name)
    assert found["mean"] is None
    assert found["median"] > 0


@pytest.mark.parametrize(("sample", "model", "name"), FINITE.values(), ids=FINITE)
def test_a_finite_mean_is_given(client, sample, model, name):
    oracle = Model({"sample": sample, "model": model})
    assert tails.mean_exists(oracle, name)
    true = Posterior(oracle, level=4).mean(name)
    assert summary(client, sample, model, name)["mean"] == pytest.approx(true, rel=1e-6)


def test_a_lomax_scale_whose_mean_barely_converges(client):
    """The integrand of the mean falls as scale^−1.02, so over a millionth of it lies past 1e280."""

    def moment(power):
        def integrand(log_scale):
            scale = mp.exp(log_scale)
            likelihood = ((1 + 100 / scale) * (1 + 300 / scale)) ** -2 / (scale + 100)
            return scale ** (power + 1) * (1 + scale / 2) ** -1.02 * likelihood

        return mp.quad(integrand, [-20, 0, 5, 10, 30, 300, 3000])

    true = float(moment(1) / moment(0))
    assert summary(client, ONE, pareto_scale(0.02), "scale")["mean"] == pytest.approx(true, rel=1e-8)
