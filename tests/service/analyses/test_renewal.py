"""Spares that fail too, against closed forms and simulated positions."""

import numpy as np
import pytest
from scipy import stats

from tests.cases import KNOWN, cumulatives, field, known

RUNS = 40_000
STATED = 0.012  # the method's 0.005, and three standard errors of the simulation
LOAD = [{"kind": "log", "column": "load"}]


def simulated(cumhaz, inverse, ages, start, end, seed=0):
    """Each run's failures between `start` and `end`. The functions take and give arrays (run, position)."""
    random = np.random.default_rng(seed)
    ages = np.broadcast_to(np.asarray(ages, dtype=float), (RUNS, np.shape(ages)[-1]))
    now, counts = inverse(cumhaz(ages) + random.exponential(size=ages.shape)) - ages, np.zeros(RUNS, dtype=int)
    while (now <= end).any():
        counts += ((now > start) & (now <= end)).sum(axis=1)
        now = now + inverse(random.exponential(size=ages.shape))
    return counts


def of_life(life):
    return lambda ages: -life.logsf(ages), lambda cumhaz: life.isf(np.exp(-cumhaz))


def weibull(shape, scale):
    return lambda ages: (ages / scale) ** shape, lambda cumhaz: scale * cumhaz ** (1 / shape)


def forecasts(client, **request):
    return client.answer("forecast", **{"replaced": True, "robust": False, "distribution": True} | request)["forecasts"]


def assert_agrees(forecast, counts):
    listed, cumulative = cumulatives(forecast)
    assert cumulative == pytest.approx(np.sort(counts).searchsorted(listed, "right") / RUNS, abs=STATED)
    assert forecast["expected"] == pytest.approx(counts.mean(), rel=0.004, abs=4 * counts.std() / RUNS**0.5)
    assert forecast["probability_none"] == pytest.approx(np.mean(counts == 0), abs=STATED)


@pytest.mark.parametrize("horizon", [0.3, 2.5, 14, 60])
@pytest.mark.parametrize("shape", [0.5, 1.5, 4, 15])
def test_weibull_positions(client, shape, horizon):
    ages, model = [0, 0.2, 0.6, 0.95], {"family": "weibull", "shape": shape, "scale": 1}
    [found] = forecasts(client, model=model, fleet={"ages": ages}, horizons=[horizon])
    assert_agrees(found, simulated(*weibull(shape, 1), ages, 0, horizon))


@pytest.mark.parametrize("family", KNOWN)
def test_each_family_period_by_period(client, family):
    ages, life = [0.0, 1.0, 2.0], of_life(KNOWN[family][1])
    found = forecasts(client, model=known(family), fleet={"ages": ages}, horizons=[2, 5], per_period=True)
    for forecast, period in zip(found, [(0, 2), (2, 5)], strict=True):
        assert_agrees(forecast, simulated(*life, ages, *period))


def test_many_rows_at_their_own_usage_rates(client):
    random = np.random.default_rng(1)
    ages, rates = random.uniform(0, 1.5, 120), random.uniform(0.3, 2, 120)
    fleet, model = (
        {"ages": ages.tolist(), "usage_rates": rates.tolist()},
        {"family": "weibull", "shape": 2.5, "scale": 1},
    )
    [found] = forecasts(client, model=model, fleet=fleet, horizons=[1])
    assert_agrees(found, simulated(*weibull(2.5, 1), ages, 0, rates))


@pytest.mark.parametrize("units", [2, 500, 10**6])
def test_an_exponential_life_of_unknown_rate_gives_a_negative_binomial(client, units):
    """The rate is Gamma(4, 12)."""
    request = {"sample": field([1, 2, 3, 6]), "model": {"family": "exponential"}, "horizons": [7]}
    request |= {"fleet": {"ages": [3], "counts": [units]}, "service_levels": [0.95], "distribution": False}
    [found], count = forecasts(client, **request), stats.nbinom(4, 12 / (12 + 7 * units))
    assert found["expected"] == pytest.approx(count.mean(), rel=0.004)
    for level, figure in {0.025: found["lower"], 0.5: found["median"], 0.95: found["spares"][0]["stock"]}.items():
        assert count.cdf(figure - 1) - 0.003 < level < count.cdf(figure) + 0.003


def test_a_spare_lives_under_its_position_s_conditions(client):
    """With two loads and an exponential life, each load's rate is gamma, and the two are independent."""
    sample = field([1, 2, 3, 6, 1, 2, 0.5, 0.5, 1]) | {"covariates": {"load": [1] * 4 + [2] * 5}}
    fleet = {"ages": [0, 1], "counts": [3, 1], "covariates": {"load": [1, 2]}}
    [found] = forecasts(
        client, sample=sample, model={"family": "exponential", "terms": LOAD}, fleet=fleet, horizons=[5]
    )
    random = np.random.default_rng(2)
    assert_agrees(found, random.poisson(15 * random.gamma(4, 1 / 12, RUNS) + 5 * random.gamma(5, 1 / 5, RUNS)))


def test_a_flaw_that_few_spares_have_ends_the_failures(client):
    """Each position goes through a geometric number of flawed units, all of which fail early."""
    model = {"family": "defective", "fraction": 0.4, "life": {"family": "weibull", "shape": 2, "scale": 1}}
    [found] = forecasts(client, model=model, fleet={"ages": [0], "counts": [5]}, horizons=[40])
    assert_agrees(found, np.random.default_rng(3).negative_binomial(5, 0.6, RUNS))


def test_left_out_only_the_stock_covers_the_spares(client):
    request = {"model": {"family": "weibull", "shape": 3, "scale": 100}, "fleet": {"ages": [10, 50, 80]}}
    request |= {"horizons": [365], "service_levels": [0.95], "robust": False}
    unasked, never = (
        client.answer("forecast", **request, **each)["forecasts"][0] for each in ({}, {"replaced": False})
    )
    needed = np.quantile(simulated(*weibull(3, 100), [10, 50, 80], 0, 365), 0.95, method="inverted_cdf")
    assert (unasked["spares"][0]["stock"], never["spares"][0]["stock"]) == (needed, 3)
    assert unasked | {"spares": None} == never | {"spares": None}


def test_spares_are_not_taken_to_die_at_once_where_no_young_unit_was_seen(client):
    """The model's own hazard would kill all but e⁻²⁰ of them before the youngest age seen."""
    sample = field([150, 300, 400], [True, True, False], entry_ages=[100] * 3)
    model, fleet = {"family": "weibull", "shape": 0.05, "scale": 100 / 20**20}, {"ages": [200], "counts": [10]}
    [first], [renewed] = (
        forecasts(client, sample=sample, model=model, fleet=fleet, horizons=[50], replaced=each)
        for each in (False, True)
    )
    assert first["expected"] < renewed["expected"] < 5 * first["expected"]


def test_two_young_survivors_do_not_let_the_stock_explode(client):
    """Of 36 old units, 6 failed in 500 hours. Two new ones that have run for 20 say little more."""
    times, counts = [1050, 1100, 1200, 1300, 1420, 1450, 1500, 20], [1] * 6 + [30, 2]
    sample = field(times, [True] * 6 + [False] * 2, counts=counts, entry_ages=[1000] * 7 + [0])
    [found] = client.answer("forecast", sample=sample, horizons=[200], service_levels=[0.99])["forecasts"]
    assert found["spares"][0]["stock"] <= found["robust"]["spares"][0]["stock"] < 2 * 32


def test_each_mode_has_its_share_of_the_spares_failures(client):
    lives = {"early": (0.5, 1000), "wear": (5, 100)}
    modes = [{"name": name, "life": {"family": "weibull", "shape": k, "scale": s}} for name, (k, s) in lives.items()]
    request = {"model": {"family": "competing", "modes": modes}, "fleet": {"ages": [90], "counts": [1000]}}
    found, random = forecasts(client, **request, horizons=[60, 100, 130], per_period=True), np.random.default_rng(4)
    (shapes, scales), ages, now = np.transpose([*lives.values()])[..., None], 90, np.zeros(200_000)
    counts = np.zeros((3, 2))
    while (now < 130).any():
        times = scales * ((ages / scales) ** shapes + random.exponential(size=(2, len(now)))) ** (1 / shapes) - ages
        ages, now = 0, now + times.min(axis=0)
        counts += np.histogram2d(now, times.argmin(axis=0), [[0, 60, 100, 130], [0, 1, 2]])[0] / 200
    for forecast, expected in zip(found, counts, strict=True):
        assert [mode["expected"] for mode in forecast["modes"]] == pytest.approx(expected, abs=0.015 * expected.sum())


def test_a_large_fleet_has_the_plug_in_mean_of_all_its_rows(client):
    random, model = np.random.default_rng(5), {"family": "weibull", "shape": 2.5, "scale": 1}
    ages, rates = random.uniform(0, 1.5, 20_000), random.uniform(0, 2, 20_000)
    fleet = {"ages": ages.tolist(), "usage_rates": rates.tolist()}
    found = forecasts(client, model=model, fleet=fleet, horizons=[0.6, 0.9], per_period=True, distribution=False)[1]
    now, count = (ages**2.5 + random.exponential(size=(100, 20_000))) ** 0.4 - ages, 0
    while (now < 0.9 * rates).any():
        count += ((now > 0.6 * rates) & (now < 0.9 * rates)).sum() / 100
        now += random.weibull(2.5, now.shape)
    assert [found["expected"], found["plug_in_expected"]] == pytest.approx([count, count], rel=0.008)
