"""Each built life, with its parameters known, against the same survival curve made from SciPy's distributions."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import integrate, stats

from engine.data.lifetimes import no_data
from engine.distributions.competing import Competing
from engine.distributions.families import Weibull
from engine.distributions.one_of import OneOf
from engine.distributions.parametric import Parametric
from engine.inference.fitting import fit_of
from schemas.models import Model
from tests.cases import KNOWN, known

EARLY, early = {"family": "weibull", "shape": 0.6, "scale": 9.0}, stats.weibull_min(0.6, scale=9.0)
AGES = np.array([0.2, 1.0, 1.7, 2.5, 4.0])


def built(kind, family):
    """The model, its survival function and its density."""
    life, twin = known(family), KNOWN[family][1]
    weak = {"family": "defective", "life": EARLY, "fraction": 0.2}
    return {
        "delayed": ({"life": life, "threshold": 0.8}, lambda x: twin.sf(x - 0.8), lambda x: twin.pdf(x - 0.8)),
        "defective": ({"life": life, "fraction": 0.3}, lambda x: 1 - 0.3 * twin.cdf(x), lambda x: 0.3 * twin.pdf(x)),
        "mixture": (
            {"parts": [life, EARLY], "share": 0.7},
            lambda x: 0.7 * twin.sf(x) + 0.3 * early.sf(x),
            lambda x: 0.7 * twin.pdf(x) + 0.3 * early.pdf(x),
        ),
        "competing": (
            {"modes": [{"life": life}, {"life": weak}]},
            lambda x: twin.sf(x) * (1 - 0.2 * early.cdf(x)),
            lambda x: twin.pdf(x) * (1 - 0.2 * early.cdf(x)) + twin.sf(x) * 0.2 * early.pdf(x),
        ),
    }[kind]


def life_of(model):
    return fit_of(TypeAdapter(Model).validate_python(model).to_engine(), no_data()).posterior.distribution[0, 0]


def weibulls(shapes, scales):
    return Parametric(Weibull(), -np.multiply(shapes, np.log(scales)), np.log(shapes))


@pytest.fixture(autouse=True)
def infinities_are_ordinary():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("family", ["weibull", "exponential", "lognormal", "loglogistic", "gamma"])
@pytest.mark.parametrize("kind", ["delayed", "defective", "mixture", "competing"])
def test_a_built_life_has_its_survival_density_quantiles_and_mean(kind, family):
    fields, survival, density = built(kind, family)
    life = life_of({"family": kind, **fields})
    assert np.exp(life.log_survival(np.log(AGES))) == pytest.approx(survival(AGES), rel=1e-10)
    assert np.exp(life.log_density(np.log(AGES))) == pytest.approx(density(AGES), rel=1e-10)
    for age in (0.0, 0.5, 2.0):
        start, ends = np.array([age]) if age else None, age + AGES
        exposures = np.log(survival(age) / survival(ends))
        log_exposures, slopes = life.log_cumhaz_and_slope(start, np.log(AGES))
        assert np.exp(log_exposures) == pytest.approx(exposures, rel=1e-8)
        assert slopes * exposures == pytest.approx(AGES * density(ends) / survival(ends), rel=1e-8)
        reached = exposures > 1e-7  # a ratio of survivals keeps too few digits of a smaller one
        assert life.further_life(exposures[reached], age) == pytest.approx(AGES[reached], rel=1e-7)
    if kind == "defective":
        assert life.log_mean_life() == life.further_life(-np.log([0.69])) == np.inf
    else:
        mean = sum(integrate.quad(survival, *ends, epsrel=1e-10)[0] for ends in [(0, 0.8), (0.8, 9), (9, np.inf)])
        assert np.exp(life.log_mean_life()) == pytest.approx(mean, rel=1e-7)


def test_old_units_of_a_mixture_have_the_longer_life():
    steep = {"family": "weibull", "shape": 400, "scale": 1.0}
    life = life_of({"family": "mixture", "parts": [steep, known("exponential")], "share": 0.99})
    assert life.further_life(np.array([1.0]), 50.0) == pytest.approx(2.5)


def test_chances_by_cause_are_the_integrals_of_each_modes_hazard():
    twins = early, KNOWN["weibull"][1]
    life = life_of({"family": "competing", "modes": [{"life": EARLY}, {"life": known("weibull")}]})
    starts, ends = np.array([0.0, 1.0]), np.array([2.0, 5.0])
    expected = [
        [
            integrate.quad(lambda x, own=own, other=other: own.pdf(x) * other.sf(x), start, end)[0]
            / (own.sf(start) * other.sf(start))
            for start, end in zip(starts, ends, strict=True)
        ]
        for own, other in (twins, twins[::-1])
    ]
    assert life.cumulative_incidence(starts, ends, 256) == pytest.approx(np.array(expected), rel=1e-7)


def test_the_mean_of_many_lives_of_many_modes():
    generator, count = np.random.default_rng(0), 1024
    shapes, scales = generator.lognormal(0.5, 0.8, (12, count)), generator.lognormal(0, 1, (12, count))
    means = np.exp(Competing(list(map(weibulls, shapes, scales))).log_mean_life())
    logs = np.linspace(-25, 3, 6000)[:, None]
    for each in range(0, count, 32):
        heights = np.exp(logs[:, 0] - ((np.exp(logs) / scales[:, each]) ** shapes[:, each]).sum(axis=1))
        assert means[each] == pytest.approx(np.trapezoid(heights, logs[:, 0]), rel=2e-3)


def test_one_of_takes_each_place_from_its_own_option():
    lives = OneOf([weibulls([1.0, 2.0], [3.0, 4.0]), weibulls([5.0, 6.0], [7.0, 8.0])], np.array([1, 0]))
    twin = stats.weibull_min([5, 2], scale=[7, 4])
    assert lives.survival(np.array(5.0)) == pytest.approx(twin.sf(5))
    assert lives.further_life(np.log(2)) == pytest.approx(twin.median())
    assert np.exp(lives.log_mean_life()) == pytest.approx(twin.mean())
