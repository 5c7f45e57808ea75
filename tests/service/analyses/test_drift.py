"""Drift, against plain sums over Student's t."""

import numpy as np
import pytest
from scipy import special, stats

from engine.arrays import quietly
from tests.cases import KNOWN, codes, count_probabilities, cumulatives, field, fleet_data, known
from tests.oracle.grid import Grid

STATED = 1e-3
# The rate is Gamma(4, 12).
STEADY = {"sample": field([1, 2, 3, 6]), "model": {"family": "exponential"}}


def factors(drift, step=0.002):
    """Values of exp(drift·T) and their weights, by a trapezoid rule in asinh T."""
    stretched = np.arange(-8, 14, step)
    weights = stats.t(4).pdf(np.sinh(stretched)) * np.cosh(stretched) * step
    return np.exp(np.clip(drift * np.sinh(stretched), -500, 500)), weights


def forecast(client, units, horizon, **request):
    plain = {"fleet": {"ages": [0], "counts": [units]}, "horizons": [horizon], "robust": False, "replaced": False}
    answer = client.answer("forecast", **plain | request)
    assert "reduced_accuracy" not in codes(answer)
    return answer["forecasts"][0]


@pytest.mark.parametrize(("units", "drift"), [(12, 0.01), (12, 3), (3000, 0.4), (10**7, 0.05), (10**7, 1)])
def test_a_known_life_gives_a_mixture_of_binomials(client, units, drift):
    found = forecast(client, units, 1.0, model=known("weibull"), drift=drift, service_levels=[0.1, 0.8, 0.99])
    multiples, weights = factors(drift, step=2e-4)
    chances = -np.expm1(multiples * KNOWN["weibull"][1].logsf(1.0))
    levels = {0.025: found["lower"], 0.5: found["median"], 0.975: found["upper"]}
    for level, count in (levels | {each["service_level"]: each["stock"] for each in found["spares"]}).items():
        below, at = stats.binom.cdf([[count - 1], [count]], units, chances) @ weights
        assert below - STATED < level < at + STATED
    assert found["expected"] == pytest.approx(units * chances @ weights, rel=STATED)
    assert found["probability_none"] == pytest.approx((1 - chances) ** units @ weights, abs=STATED)


@pytest.mark.parametrize(("units", "drift"), [(20, 0.4), (10**6, 0.02), (10**6, 0.7)])
def test_an_unknown_rate_is_mixed_over_as_well(client, units, drift):
    """N ≤ k exactly when the (k + 1)-th failure, a beta variable in probability, comes after the horizon."""
    found = forecast(client, units, 1.0, drift=drift, distribution=True, **STEADY)
    (multiples, weights), shares = factors(drift, step=0.05), (np.arange(1000) + 0.5) / 1000
    for count, cumulative in zip(*(each[:-1][:: len(each) // 3] for each in cumulatives(found)), strict=True):
        exposures = -np.log1p(-stats.beta(count + 1, units - count).ppf(shares))
        wanted = special.gammainc(4, 12 * exposures[:, None] / multiples).mean(axis=0) @ weights
        assert cumulative == pytest.approx(wanted, abs=STATED)


@pytest.mark.parametrize("drift", [0.005, 0.4])
@pytest.mark.parametrize(("units", "horizon"), [(10, 1e-6), (10**9, 1e-12), (10**9, 0.1)])
def test_the_mean_holds_where_failures_are_so_rare_that_the_tail_decides_it(client, units, horizon, drift):
    multiples, weights = factors(drift)
    wanted = units * -np.expm1(-4 * np.log1p(multiples * horizon / 12)) @ weights
    assert forecast(client, units, horizon, drift=drift, **STEADY)["expected"] == pytest.approx(wanted, rel=STATED)
    wanted = units * -np.expm1(-0.4 * horizon * multiples) @ weights
    found = forecast(client, units, horizon, drift=drift, model=known("exponential"))
    assert found["expected"] == pytest.approx(wanted, rel=STATED)


def test_one_factor_is_shared_by_all_units_and_periods(client):
    ages, life = np.linspace(0, 3, 40), KNOWN["weibull"][1]
    request = {"model": known("weibull"), "fleet": {"ages": ages.tolist()}, "horizons": [0.5, 1], "per_period": True}
    found = client.answer("forecast", drift=0.5, distribution=True, **request)["forecasts"][1]
    multiples, weights = factors(0.5, step=0.03)
    first, last = (np.exp(np.outer(multiples, life.logsf(ages + time) - life.logsf(ages))) for time in (0.5, 1))
    counts, cumulative = cumulatives(found)
    assert cumulative == pytest.approx((weights @ count_probabilities(first - last)).cumsum()[counts], abs=STATED)


def require_assessed(answer, horizon, failed_by, tolerance):
    assert "reduced_accuracy" not in codes(answer)
    for asset in answer["assets"]:
        age, life = asset["age"], asset["remaining_life"]
        assert asset["probability"] == pytest.approx(failed_by(age, horizon), rel=tolerance)
        reached = [failed_by(age, life[name]) for name in ("lower", "median", "upper")]
        assert reached == pytest.approx([0.025, 0.5, 0.975], abs=tolerance)


@pytest.mark.parametrize(("drift", "horizon"), [(1e-3, 0.5), (0.4, 1e-4), (3, 0.5)])
def test_assets_of_a_known_life_and_of_an_unknown_rate(client, drift, horizon):
    multiples, weights = factors(drift)
    request = {"fleet": {"ages": [0, 2.5]}, "horizon": horizon, "drift": drift}

    def of_gompertz(age, time):
        return -np.expm1(-multiples * 0.05 / 0.7 * np.exp(0.7 * age) * np.expm1(0.7 * time)) @ weights

    def of_steady(_, time):
        return -np.expm1(-4 * np.log1p(multiples * time / 12)) @ weights

    require_assessed(client.answer("assess", model=known("gompertz"), **request), horizon, of_gompertz, 1e-6)
    require_assessed(client.answer("assess", **STEADY, **request), horizon, of_steady, 1e-6)


@pytest.mark.parametrize(
    ("family", "units", "drift"), [("lognormal", 9, 0.1), ("lognormal", 9, 1), ("weibull", 30, 0.4)]
)
def test_both_parameters_unknown(client, family, units, drift):
    sample, model = fleet_data(KNOWN[family][1], units, seed=5), {"family": family}
    grid, (multiples, weights) = quietly(Grid)(sample, model), factors(drift, step=0.1)

    def failed_by(age, time):
        exposures = grid.life.logsf(age) - grid.life.logsf(age + time)
        return grid.weights @ -np.expm1(-exposures * multiples) @ weights

    request = {"sample": sample, "model": model, "fleet": {"ages": [0.5, 2]}, "drift": drift}
    require_assessed(client.answer("assess", horizon=0.6, **request), 0.6, failed_by, 1e-5)
    found = forecast(client, 1, 0.6, **request | {"fleet": {"ages": [0.5, 2], "counts": [300, 40]}})
    assert found["expected"] == pytest.approx(300 * failed_by(0.5, 0.6) + 40 * failed_by(2, 0.6), rel=STATED)
