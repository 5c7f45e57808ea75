import numpy as np
import pytest
from scipy import integrate, special, stats

from schemas.forecast import ForecastRequest
from schemas.limits import Limits
from service.analyses.forecasts import forecast
from tests.cases import KNOWN, LIFE_TEST, codes, count_probabilities, cumulatives, field, fleet_data, known, unknown

WEIBULL = KNOWN["weibull"][1]


@pytest.mark.parametrize("units", [5, 300, 2_000_000])
def test_exponential_counts_mix_a_binomial_over_a_gamma(client, units):
    """N ≤ k exactly when the (k + 1)-th failure, a beta variable in probability, comes after the horizon."""
    request = {"sample": field([1, 2, 3, 6]), "model": {"family": "exponential"}, "distribution": True}
    fleet = {"ages": [7.0], "counts": [units], "usage_rates": [0.5]}
    [found] = client.answer("forecast", fleet=fleet, horizons=[3.0], replaced=False, service_levels=[0.9], **request)[
        "forecasts"
    ]

    def cumulative(count):
        if count >= units:
            return 1.0
        order = stats.beta(count + 1, units - count)
        return integrate.quad(lambda q: special.gammainc(4, -8 * np.log1p(-order.ppf(q))), 0, 1, epsabs=1e-9)[0]

    counts, listed = (each[:: max(len(each) // 4, 1)] for each in cumulatives(found))
    assert listed == pytest.approx([cumulative(count) for count in counts], abs=1e-6)
    assert found["expected"] == pytest.approx(units * (1 - (8 / 9) ** 4), rel=1e-7)
    assert found["probability_none"] == pytest.approx((1 + units / 8) ** -4, rel=1e-6, abs=1e-12)
    assert found["plug_in_expected"] == pytest.approx(-units * np.expm1(-0.5))
    stock = found["spares"][0]["stock"]
    assert cumulative(stock - 1) < 0.9 <= cumulative(stock)


@pytest.mark.parametrize("varied", [False, True])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "pareto", "beta", "gompertz"])
def test_condensing_a_large_fleet_keeps_the_error_below_1e_6(client, family, varied):
    life, generator = KNOWN[family][1], np.random.default_rng(6)
    ages, rates = generator.uniform(0, 8.5, 2**14), generator.uniform(0.5, 2, 2**14) if varied else np.ones(2**14)
    fleet = {"ages": ages.tolist(), "usage_rates": rates.tolist()}
    answer = client.answer("forecast", model=known(family), fleet=fleet, horizons=[0.4], distribution=True)
    chances = -np.expm1(life.logsf(ages + 0.4 * rates) - life.logsf(ages))
    counts, listed = cumulatives(answer["forecasts"][0])
    assert listed == pytest.approx(count_probabilities(chances).cumsum()[counts], abs=1e-6)


@pytest.mark.parametrize("family", KNOWN)
def test_a_forecast_of_equal_ages_agrees_with_the_predicted_order_statistic(client, family):
    common = {"sample": fleet_data(KNOWN[family][1], 40, seed=2), "model": unknown(family)}
    fleet = {"ages": [0.7], "counts": [200]}
    [found] = client.answer("forecast", fleet=fleet, horizons=[1.0], distribution=True, **common)["forecasts"]
    target = {"kind": "future_sample", "size": 200, "age": 0.7, "ranks": [found["median"] + 1]}
    [later] = client.answer("predict", target=target, times=[1.7], **common)["predictions"][0]["survival"]
    assert dict(zip(*cumulatives(found), strict=True))[found["median"]] == pytest.approx(later["probability"], abs=1e-6)


@pytest.mark.slow
def test_intervals_for_next_periods_failures_cover_where_the_plug_in_does_not():
    generator, ours, theirs = np.random.default_rng(12), [], []
    for _ in range(200):
        lives = 1500 * generator.weibull(2, 300)
        early, coming = lives[lives <= 300], ((lives > 300) & (lives <= 600)).sum()
        running = 300 - len(early)
        sample = field([*early, 300], [True] * len(early) + [False], counts=[1] * len(early) + [running])
        [found] = forecast(ForecastRequest(sample=sample, horizons=[300], robust=False), Limits()).forecasts
        ours.append(found.lower <= coming <= found.upper)
        low, high = stats.binom(running, found.plug_in_expected / running).interval(0.95)
        theirs.append(low <= coming <= high)
    assert np.mean(ours) == pytest.approx(0.95, abs=0.035)
    assert np.mean(theirs) < 0.5


@pytest.mark.parametrize("varied", [False, True])
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_interpolating_a_large_fleet_gives_each_unit_its_own_answer(client, family, varied):
    generator = np.random.default_rng(7)
    ages, rates = (
        np.append(0, generator.uniform(0, 6, 2999)),
        generator.uniform(0.5, 2, 3000) if varied else np.ones(3000),
    )
    common = {"sample": fleet_data(WEIBULL, 50, seed=1), "model": {"family": family}, "horizon": 0.5}

    def assets(rows):
        answer = client.answer(
            "assess", fleet={"ages": ages[:rows].tolist(), "usage_rates": rates[:rows].tolist()}, **common
        )
        assert "reduced_accuracy" not in codes(answer)
        by_row = sorted(answer["assets"], key=lambda asset: asset["row"])
        return np.array([[asset["probability"], *asset["remaining_life"].values()] for asset in by_row[:20]])

    assert assets(3000) == pytest.approx(assets(20), rel=1e-6)


def test_the_default_fleet_is_the_running_units(client):
    sample = field([5, 9, 2, 7, 3], [True, False, False, True, False], counts=[1, 4, 2, 1, 0], ids=list("vwxyz"))
    assets = client.answer("assess", sample=sample, horizon=1)["assets"]
    assert [(asset["id"], asset["row"], asset["age"], asset["count"]) for asset in assets] == [
        ("w", 1, 9, 4),
        ("x", 2, 2, 2),
    ]
    assert [asset["id"] for asset in client.answer("assess", sample=sample, horizon=1, top=1)["assets"]] == ["w"]
    hybrid = {"kind": "hybrid", "times": [1, 2], "removals": [1, 0, 2, 3], "time_limit": 4, "group_size": 2}
    assert client.answer("forecast", sample=hybrid, horizons=[1])["units"] == 14
    assert client.refusal("forecast", sample=LIFE_TEST, horizons=[1])["errors"][0]["pointer"] == "/fleet"


def test_nothing_fails_in_no_time_and_a_far_horizon_is_flagged(client):
    sample = fleet_data(WEIBULL, 60, seed=1)
    now = client.answer("forecast", sample=sample, horizons=[0])
    assert [now["forecasts"][0][name] for name in ("expected", "upper", "probability_none")] == [0, 0, 1]
    assert "extrapolation" not in codes(now)
    far = client.answer("forecast", sample=sample, horizons=[1e6])
    assert far["forecasts"][0]["lower"] == far["units"]
    assert "extrapolation" in codes(far)


def test_replacement_averages_the_cost_rate_over_the_posterior(client):
    """With the shape known to be 2, the time worked is an error function and the multiplier is Gamma(3, 14)."""
    request = {"sample": field([1, 2, 3]), "model": {"family": "weibull", "shape": 2}}
    found = client.answer("plan/replacement", costs={"planned": 1, "failure": 9}, **request)

    def rate(age):
        def given(theta):
            worked = (np.pi / theta) ** 0.5 / 2 * special.erf(theta**0.5 * age)
            return (9 - 8 * np.exp(-theta * age**2)) / worked

        return stats.gamma(3, scale=1 / 14).expect(given, epsabs=1e-12)

    assert found["cost_rate"] == pytest.approx(rate(found["age"]), rel=1e-7)
    assert rate(found["age"] * 0.999) > found["cost_rate"] < rate(found["age"] * 1.001)
    assert found["run_to_failure_cost_rate"] == pytest.approx(rate(1e9), rel=1e-7)
    assert found["plug_in"]["expected_cost_rate"] == pytest.approx(rate(found["plug_in"]["age"]), rel=1e-6)


def test_wear_out_is_the_chance_that_the_weibull_shape_is_above_one(client):
    found = client.answer("plan/replacement", sample=LIFE_TEST, costs={"planned": 1, "failure": 5})
    times, units = np.array(LIFE_TEST["times"]), np.array(LIFE_TEST["removals"]) + 1

    def mass(low, high):
        return integrate.quad(lambda k: k**6 * times.prod() ** k / (units @ times**k) ** 8, low, high, epsabs=0)[0]

    assert found["probability_wear_out"] == pytest.approx(mass(1, 20) / mass(0, 20), rel=1e-6)


def test_a_planned_swap_that_costs_more_than_a_failure_never_pays(client):
    found = client.answer("plan/replacement", model=known("weibull"), costs={"planned": 6, "failure": 5})
    assert (found["policy"], found["age"], found["saving"]) == ("run_to_failure", None, 0)
