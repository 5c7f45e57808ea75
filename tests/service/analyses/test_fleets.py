"""Who is counted in a forecast, and when: units in service, additions, age limits and periods."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from engine.arrays import quietly
from tests.cases import KNOWN, count_probabilities, cumulatives, field, fleet_data, known
from tests.oracle.grid import Grid
from tests.simulation.inline import agrees, run

WEIBULL = KNOWN["weibull"][1]
# Four failures in 1,000 units of time, so the rate is Gamma(4, 1000).
RETIRED = field(
    [20, 30, 40, 60, 90, 65],
    [True] * 4 + [False] * 2,
    counts=[1, 1, 1, 1, 8, 2],
    in_service=[False] * 5 + [True],
)
ADDITIONS = [
    {"start": 0, "count": 3},
    {"start": 0.3, "count": 20, "usage_rate": 4},
    {"start": 1.1, "count": 9, "usage_rate": 2},
    {"start": 0.2, "count": 2, "usage_rate": 0},
    {"start": 50, "count": 4},
]
OPTIONS = {"additions": ADDITIONS, "age_limit": 3.1, "per_period": True}
HORIZONS = [0.4, 0.9, 1.6]


def chances(life, fleet, start, end, additions=(), age_limit=np.inf, **_):
    """Each unit's chance of failing between two times from now."""
    rows = [(age, rate, 0, 1) for age, rate in zip(fleet["ages"], fleet["usage_rates"], strict=True)] + [
        (0, each.get("usage_rate", 1), each["start"], each["count"]) for each in additions
    ]
    ages, rates, starts, counts = np.transpose(rows)
    first, last = (np.minimum(ages + rates * np.maximum(time - starts, 0), age_limit) for time in (start, end))
    return np.repeat((life.sf(first) - life.sf(last)) / life.sf(ages), counts.astype(int), axis=-1)


def periods(options):
    return pairwise([0, *HORIZONS]) if options.get("per_period") else [(0, end) for end in HORIZONS]


def require_exact(client, family, fleet, options):
    request = {"model": known(family), "fleet": fleet, "horizons": HORIZONS, "distribution": True}
    answer = client.answer("forecast", **request, **options)
    assert answer["units"] == len(fleet["ages"]) + sum(each["count"] for each in options.get("additions", ()))
    for found, (start, end) in zip(answer["forecasts"], periods(options), strict=True):
        wanted = chances(KNOWN[family][1], fleet, start, end, **options)
        counts, cumulative = cumulatives(found)
        assert cumulative == pytest.approx(count_probabilities(wanted).cumsum()[counts], abs=1e-6)
        assert found["expected"] == pytest.approx(wanted.sum(), rel=1e-6)
        assert found["probability_none"] == pytest.approx(np.prod(1 - wanted), abs=1e-6)


def test_retired_units_inform_the_model_but_cannot_fail(client):
    request = {"sample": RETIRED, "model": {"family": "exponential"}}
    chance = 1 - (1000 / 1005) ** 4
    answer = client.answer("forecast", horizons=[5], **request)
    assert (answer["units"], answer["forecasts"][0]["expected"]) == (2, pytest.approx(2 * chance))
    [asset] = client.answer("assess", horizon=5, **request)["assets"]
    assert (asset["row"], asset["count"], asset["probability"]) == (5, 2, pytest.approx(chance))
    study = {"kind": "fleet_simulation", "periods": 1, "period_length": 100, "replications": 3000}
    result = run(study | request | {"costs": {"planned": 1, "failure": 2}})
    assert result.units == 2
    assert agrees(result.policies[0].total.failures, 2 * 100 * 4 / 1000)


def test_a_fleet_may_be_all_additions(client):
    request = {"sample": RETIRED | {"in_service": [False] * 6}, "model": {"family": "exponential"}, "horizons": [5]}
    assert client.refusal("forecast", **request)["errors"][0]["pointer"] == "/fleet"
    answer = client.answer("forecast", additions=[{"start": 1, "count": 30, "usage_rate": 2}], **request)
    assert answer["forecasts"][0]["expected"] == pytest.approx(30 * (1 - (1000 / 1008) ** 4))


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"sample": RETIRED | {"in_service": [False, True] * 3}}, "/sample/in_service/1"),
        ({"sample": field([1, 2], in_service=[False, True])}, "/sample/in_service/1"),
        ({"sample": RETIRED | {"in_service": [True]}}, "/sample/in_service"),
        ({"sample": RETIRED | {"ended_ago": [0]}}, "/sample/ended_ago"),
        ({"horizons": [1, 3, 2], "per_period": True}, "/horizons/2"),
        ({"horizons": [1, 1], "per_period": True}, "/horizons/1"),
        ({"additions": [{"start": -1, "count": 1}]}, "/additions/0/start"),
        ({"additions": [{"start": 0, "count": 2 * 10**9}]}, "/additions"),
        ({"age_limit": 0}, "/age_limit"),
        ({"drift": -0.1}, "/drift"),
    ],
)
def test_bad_input_names_its_field(client, changes, pointer):
    problem = client.refusal("forecast", **{"sample": RETIRED, "horizons": [5]} | changes)
    assert problem["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize("names", [*([name] for name in OPTIONS), list(OPTIONS)], ids="+".join)
@pytest.mark.parametrize("family", ["weibull", "pareto", "beta"])
def test_a_small_fleet_is_a_sum_of_its_units(client, family, names):
    fleet = {"ages": [0, 0.3, 0.7, 1, 2.9, 3.1, 5, 8.5], "usage_rates": [1, 1, 2, 0, 0.3, 1, 1.5, 1]}
    require_exact(client, family, fleet, {name: OPTIONS[name] for name in names})


@pytest.mark.parametrize("names", [["age_limit"], ["per_period"], list(OPTIONS)], ids="+".join)
@pytest.mark.parametrize("family", ["weibull", "lognormal", "pareto", "beta"])
def test_so_is_a_large_one_with_many_usage_rates(client, family, names):
    generator = np.random.default_rng(3)
    ages, rates = generator.uniform(0, 8.5 if names == ["per_period"] else 3.5, 6000), generator.uniform(0.5, 2, 6000)
    fleet = {"ages": ages.tolist(), "usage_rates": rates.tolist()}
    require_exact(client, family, fleet, {name: OPTIONS[name] for name in names})


def test_condensing_keeps_clear_of_an_end_of_life_at_which_the_density_is_infinite(client):
    generator = np.random.default_rng(3)
    fleet = {"ages": generator.uniform(7, 9, 6000).tolist(), "usage_rates": generator.uniform(0.5, 2, 6000).tolist()}
    answer = client.answer("forecast", model=known("beta") | {"shape": 0.5}, fleet=fleet, horizons=[0.3])
    wanted = chances(stats.beta(1, 0.5, scale=9), fleet, 0, 0.3).sum()
    assert answer["forecasts"][0]["expected"] == pytest.approx(wanted, rel=1e-7)


@pytest.mark.parametrize("family", ["weibull", "pareto"])
def test_periods_are_mixed_over_the_posterior(client, family):
    sample, model = fleet_data(KNOWN[family][1], 25, seed=4), {"family": family}
    fleet, options = {"ages": [0.1, 2], "usage_rates": [1, 1]}, OPTIONS | {"additions": [{"start": 0.15, "count": 4}]}
    request = {"sample": sample, "model": model, "fleet": fleet, "horizons": HORIZONS, "distribution": True}
    grid = quietly(Grid)(sample, model, kinks=[0.1, 0.25, 0.5, 0.75])
    for found, period in zip(
        client.answer("forecast", **request, **options)["forecasts"], periods(options), strict=True
    ):
        wanted = grid.weights @ count_probabilities(chances(grid.life, fleet, *period, **options))
        counts, cumulative = cumulatives(found)
        assert cumulative == pytest.approx(wanted.cumsum()[counts], abs=2e-6)


@pytest.mark.parametrize("model", ["weibull", "flexible"])
def test_the_means_of_periods_add_up(client, model):
    request = {"sample": fleet_data(WEIBULL, 400, seed=1), "model": {"family": model}, "horizons": HORIZONS}
    request["robust"] = False
    each, total = (
        [row["expected"] for row in client.answer("forecast", **request, **OPTIONS | {"per_period": per})["forecasts"]]
        for per in (True, False)
    )
    assert np.cumsum(each) == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize("drift", [0, 0.4])
def test_nothing_fails_in_a_period_with_no_unit_at_risk(client, drift):
    """The fleet passes the limit in the second period, and the addition joins in the fourth."""
    request = {
        "sample": RETIRED,
        "horizons": [0, 10, 20, 40],
        "model": {"family": "exponential"},
        "additions": [{"start": 20, "count": 50}],
    }
    found = client.answer("forecast", age_limit=70, per_period=True, distribution=True, drift=drift, **request)
    assert [row["expected"] > 0 for row in found["forecasts"]] == [False, True, False, True]
    for row in found["forecasts"][::2]:
        assert (row["upper"], row["robust"]["upper"], row["plug_in_expected"]) == (0, 0, 0)
        assert row["probability_none"] == pytest.approx(1)
        assert [each["count"] for each in row["distribution"]] == [0]
