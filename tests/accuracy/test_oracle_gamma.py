"""The oracle's gamma family against mpmath and a closed form."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.cases import field, future
from tests.oracle import incomplete_gamma
from tests.oracle.data import targets
from tests.oracle.model import Model
from tests.oracle.posterior import Posterior
from tests.oracle.predictive import Predictive

TIMES = np.array([0.19, 0.78, 0.96, 1.31, 2.78, 4.85])


@pytest.fixture(autouse=True)
def _infinities_are_values():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("k", [1e-4, 0.3, 1, 7.5, 150, 4000])
@pytest.mark.parametrize("from_mean", [-900, -45, -8, -0.7, -0.01, 0.05, 0.6, 3, 9, 30])
def test_both_tails_and_the_hazard_match_mpmath(k, from_mean):
    z = np.log(k) + from_mean
    with mp.workdps(50):
        shape, y = mp.mpf(k), mp.exp(z)
        if y < k:
            exposure = -mp.log1p(-mp.gammainc(shape, 0, y, regularized=True))
        else:
            exposure = -mp.log(mp.gammainc(shape, y, regularized=True))
        true = float(mp.log(exposure)), float(shape * z - y - mp.loggamma(shape) + exposure)
    found = incomplete_gamma.log_exposure(k, z), incomplete_gamma.log_exposure_slope(k, z)
    assert found == pytest.approx(true, rel=1e-11, abs=1e-11)
    if -600 < true[0] < 6:
        assert incomplete_gamma.log_age_at(k, true[0]) == pytest.approx(z, rel=1e-10, abs=1e-10)


def test_a_complete_sample_has_a_beta_prime_future_at_each_shape():
    """Given the shape k, 1/scale is Gamma(n·k, Σx), so a new life over Σx is beta prime with k and n·k."""
    count, total = len(TIMES), TIMES.sum()

    def integral(function):
        def integrand(log_shape):
            k = np.exp(log_shape)
            marginal = k * np.log(TIMES / total).sum() + special.gammaln(count * k) - count * special.gammaln(k)
            return function(k) * np.exp(marginal - ((log_shape - np.log(2)) / 2) ** 2 / 2)

        return integrate.quad(integrand, -12, 6, points=[-2, 0, 2], epsabs=0, epsrel=1e-12)[0]

    body = {"sample": field(TIMES), "model": {"family": "gamma"}, "target": future(1)}
    posterior, mass = Posterior(Model(body), level=4), integral(lambda _: 1)
    survival = integral(lambda k: stats.betaprime.sf(9 / total, k, count * k)) / mass
    assert Predictive(posterior, targets(body)[0]).above(9.0)[0] == pytest.approx(survival, rel=1e-9)
    assert posterior.mean("shape") == pytest.approx(integral(lambda k: k) / mass, rel=1e-9)
    below = integral(lambda k: special.gammaincc(count * k, total / 2)) / mass
    assert posterior.parameter_below("scale", 2.0) == pytest.approx(below, rel=1e-9)


def test_a_known_shape_gives_an_inverse_gamma_scale():
    body = {"sample": field(TIMES), "model": {"family": "gamma", "shape": 0.4}, "target": future(1)}
    posterior, scale = Posterior(Model(body), level=5), TIMES.sum() / (0.4 * len(TIMES) - 1)
    assert posterior.mean("scale") == pytest.approx(scale, rel=1e-9)
    mean = Predictive(Posterior(Model(body), level=5, rarity=40), targets(body)[0]).predictor({"kind": "squared"}, 1)
    assert mean == pytest.approx(0.4 * scale, rel=1e-9)
