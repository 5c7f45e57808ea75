"""Built lives on every route: their reductions to plain models, their tails, refusals and warnings."""

import numpy as np
import pytest
from scipy import stats

from tests.cases import LIFE_TEST, codes, field, fleet_data, future, suggested_model, table

COMPETING, COSTS = {"family": "competing"}, {"planned": 1, "failure": 5}
NO_FAILURE = field([100, 200, 300], [False] * 3)


def weibull(**fields):
    return {"family": "weibull", **fields}


def by_mode(units, seed, **lives):
    generator = np.random.default_rng(seed)
    ages = np.array([life.rvs(units, random_state=generator) for life in lives.values()])
    watched = generator.uniform(0.5, 1.5, units) * np.quantile(ages.min(axis=0), 0.8)
    failed = ages.min(axis=0) < watched
    modes = [list(lives)[first] if each else None for first, each in zip(ages.argmin(axis=0), failed, strict=True)]
    return field(np.minimum(ages.min(axis=0), watched), failed) | {"modes": modes}


def of_one_mode(sample, name):
    return field(sample["times"], [mode == name for mode in sample["modes"]])


def log_bounds(summary):
    return np.log([summary[name] for name in ("lower", "median", "upper")])


def message(answer, code):
    [found] = [each["message"] for each in answer["warnings"] if each["code"] == code]
    return found


BATHTUB = by_mode(60, 1, early=stats.weibull_min(0.6, scale=30), wear=stats.weibull_min(5, scale=10))
WEAR_ALONE = of_one_mode(BATHTUB, "wear")


def test_a_mode_of_known_causes_has_the_posterior_of_its_own_failures(client):
    fit, own = client.answer("fit", sample=BATHTUB, model=COMPETING), client.answer("fit", sample=WEAR_ALONE)
    assert [part["name"] for part in fit["parts"]] == ["early", "wear"]
    for parameter, found in fit["parts"][1]["parameters"].items():
        expected = log_bounds(own["posterior"][parameter])
        assert log_bounds(found) == pytest.approx(expected, abs=0.02 * np.ptp(expected))
        assert found["estimate"] == pytest.approx(own["maximum_likelihood"]["parameters"][parameter], rel=1e-5)
    assert "reduced_accuracy" not in codes(fit)


def test_a_cause_that_is_left_out_is_designed_away(client):
    model = COMPETING | {"modes": [{"name": "wear"}]}
    ours = client.answer("plan/replacement", sample=BATHTUB, model=model, costs=COSTS)
    plain = client.answer("plan/replacement", sample=WEAR_ALONE, costs=COSTS)
    for name in ("age", "cost_rate", "run_to_failure_cost_rate", "probability_wear_out"):
        assert ours[name] == pytest.approx(plain[name], rel=0.005)


def test_the_causes_of_a_period_that_outlasts_every_unit(client):
    """With hazards 1 and 2x, the first takes ∫exp(−x − x²)."""
    modes = [{"name": name, "life": weibull(shape=shape, scale=1)} for name, shape in (("a", 1), ("b", 2))]
    answer = client.answer("forecast", model=COMPETING | {"modes": modes}, fleet={"ages": [0]}, horizons=[1e12])
    first = np.exp(0.25) * np.pi**0.5 * stats.norm.sf(0.5**0.5)
    assert [mode["expected"] for mode in answer["forecasts"][0]["modes"]] == pytest.approx([first, 1 - first])


def test_a_known_threshold_only_shifts_the_lives(client):
    later = LIFE_TEST | {"times": [time + 50 for time in LIFE_TEST["times"]]}
    body = {"target": future(10, 3), "intervals": [{"kind": kind, "level": 0.9} for kind in ("equal_tailed", "hpd")]}
    [ours] = client.answer("predict", sample=later, model={"family": "delayed", "threshold": 50}, **body)["predictions"]
    [plain] = client.answer("predict", sample=LIFE_TEST, **body)["predictions"]
    for found, expected in zip(ours["intervals"], plain["intervals"], strict=True):
        ends = np.array([expected["lower"], expected["upper"]])
        assert [found["lower"], found["upper"]] == pytest.approx(50 + ends, abs=0.02 * np.ptp(ends))


def test_the_same_request_has_the_same_answer_in_any_unit_of_time(client):
    def median(unit):
        sample = field(np.multiply(LIFE_TEST["times"], unit))
        answer = client.answer("predict", sample=sample, model={"family": "delayed"}, target=future(5, 2))
        return answer["predictions"][0]["median"] / unit

    first = median(1.0)
    assert median(1.0) == first
    assert [median(1e-9), median(1e12)] == pytest.approx([first] * 2, rel=2e-3)


def test_a_large_fleet_of_units_on_both_sides_of_a_threshold(client):
    """With a gamma prior on the multiplier, a unit's chance of failing has a closed form."""
    life = weibull(shape=1.5, prior={"kind": "gamma", "a": 20, "b": 2000})
    generator = np.random.default_rng(0)
    ages, rates = generator.uniform(0, 40, 1200), generator.uniform(0.5, 2, 1200)
    exposures = np.maximum(ages + 4 * rates - 30, 0) ** 1.5 - np.maximum(ages - 30, 0) ** 1.5
    chances = 1 - (1 + exposures / 2000) ** -20
    fleet = {"ages": ages.tolist(), "usage_rates": rates.tolist(), "ids": list(map(str, range(1200)))}
    body = {"model": {"family": "delayed", "threshold": 30, "life": life}, "fleet": fleet}
    [forecast] = client.answer("forecast", **body, horizons=[4])["forecasts"]
    assert forecast["expected"] == pytest.approx(chances.sum(), rel=0.005)
    assets = client.answer("assess", **body, horizon=4)["assets"]
    expected = chances[[int(each["id"]) for each in assets]]
    assert [each["probability"] for each in assets] == pytest.approx(expected, rel=0.02, abs=0.02 * chances.mean())


def test_units_that_never_fail_are_left_running_and_the_curve_shows_the_ages_at_which_others_do(client):
    model = {"family": "defective", "fraction": 0.3, "life": weibull(shape=2, scale=10)}
    plan = client.answer("plan/replacement", model=model, costs=COSTS)
    assert (plan["policy"], plan["saving"], codes(plan)) == ("run_to_failure", 0, ["never_fails"])
    ages, rates = (np.array([point[name] for point in plan["curve"]]) for name in ("age", "cost_rate"))
    assert ages[0] < 10 < ages[-1] < 1e4
    worked = 0.7 * ages + 3 * np.pi**0.5 * (stats.norm.cdf(ages * 2**0.5 / 10) - 0.5)
    assert rates == pytest.approx((1 + 4 * 0.3 * stats.weibull_min.cdf(ages, 2, scale=10)) / worked, rel=1e-6)
    design = {"kind": "progressive", "removals": [0] * 30}
    assert "time_limit" in client.refusal("samples/simulate", truth=model, design=design, seed=1)["detail"]


def test_a_simulated_sample_follows_a_built_truth(client):
    truth = {"family": "mixture", "share": 0.3, "parts": [weibull(shape=2, scale=1), weibull(shape=4, scale=9)]}
    design = {"kind": "progressive", "removals": [0] * 2000}
    times = client.answer("samples/simulate", truth=truth, design=design, seed=1)["sample"]["times"]
    parts = stats.weibull_min([[2], [4]], scale=[[1], [9]])
    assert stats.kstest(times, lambda x: [0.3, 0.7] @ parts.cdf(x)).pvalue > 0.01


def test_a_backtest_cuts_the_causes_with_the_rows(client):
    body = {"horizon": 2, "cuts": [3]}
    model = COMPETING | {"modes": [{"name": "early"}]}
    [ours] = client.answer("backtest", sample=BATHTUB, model=model, **body)["cuts"]
    [plain] = client.answer("backtest", sample=of_one_mode(BATHTUB, "early"), **body)["cuts"]
    assert ours | {"robust": None} == plain | {"robust": None}


def test_survivors_that_may_never_fail_give_the_shape_no_mean(client):
    """Any large shape puts the failures on both sides of the first inspection, so its density falls as shape^−2."""
    sample = field([24, 48, 1000], [True, True, False], counts=[8, 5, 400], last_working=[0, 24, 1000])
    assert client.answer("fit", sample=sample, model={"family": "defective"})["posterior"]["shape"]["mean"] is None


@pytest.mark.parametrize(
    ("model", "exists"),
    [
        # Near 0, an even threshold plus an exponential life has a density in proportion to the age.
        ({"family": "delayed", "life": {"family": "exponential"}}, {-1: True, 1.5: True, 2: False}),
        ({"family": "delayed", "threshold": 0.1}, {1.5: True}),
        ({"family": "defective", "life": {"family": "exponential"}}, {-1: False, 0.5: True, 1: False}),
        # The shorter of two lives has a mean if either has, and a mixture only if both have.
        (COMPETING | {"modes": [{}, {"life": weibull(shape=3, scale=20)}]}, {-1: True, 0.5: False}),
        ({"family": "mixture", "share": 0.5, "parts": [weibull(), weibull(shape=3, scale=20)]}, {-1: False}),
    ],
)
def test_the_tails_decide_which_means_exist(client, model, exists):
    losses = [{"kind": "entropy", "q": q} for q in exists]
    answer = client.answer("predict", sample=LIFE_TEST, model=model, target=future(1), losses=losses)
    assert [point["value"] is not None for point in answer["predictions"][0]["points"]] == list(exists.values())


def test_modes_that_differ_are_flagged_with_a_model_that_works(client):
    model = suggested_model(message(client.answer("fit", sample=BATHTUB), "mixed_population"))
    assert "mixed_population" not in codes(client.answer("predict", sample=BATHTUB, model=model, target=future(1)))


@pytest.mark.parametrize("seed", range(3))
def test_modes_of_one_shape_are_not_flagged(client, seed):
    sample = by_mode(400, seed, common=stats.weibull_min(2, scale=10), rare=stats.weibull_min(2, scale=20))
    assert "mixed_population" not in codes(client.answer("predict", sample=sample, target=future(1)))


def test_a_threshold_against_the_first_failure_leans_on_its_prior(client):
    sample = fleet_data(stats.weibull_min(0.6, 5, 10), 60, 1)
    answer = client.answer("predict", sample=sample, model={"family": "delayed"}, target=future(1))
    assert "first failure" in message(answer, "prior_sensitive")


def test_names_that_the_data_do_not_tell_apart_are_flagged(client):
    model = COMPETING | {"modes": [{"name": name, "life": {"family": "exponential"}} for name in "xy"]}
    answer = client.answer("predict", sample=LIFE_TEST, model=model, target=future(1))
    assert 'the mode "x" and the mode "y"' in message(answer, "prior_sensitive")


def test_compare_lists_with_a_reason_the_modes_that_have_no_one_maximum(client):
    models = [weibull(), COMPETING | {"modes": [{}, {}]}, COMPETING | {"modes": [{}] * 4}]
    ranking = client.answer("compare", sample=field([100, 200, 300], [True, True, False]), models=models)["ranking"]
    assert [row["log_likelihood"] is None for row in ranking] == [False, True, True]
    assert "no regular maximum" in ranking[1]["reason"]
    assert "nothing tells them apart" in ranking[2]["reason"]


@pytest.mark.parametrize(
    ("sample", "model", "words"),
    [
        (NO_FAILURE, {"family": "delayed"}, "threshold"),
        (NO_FAILURE, {"family": "mixture"}, "proper prior"),
        (NO_FAILURE, {"family": "average"}, "weibull model"),
        (
            NO_FAILURE,
            {"family": "defective", "life": weibull(shape=2, prior={"kind": "gamma", "a": 1, "b": 0})},
            "only the failed ones count",
        ),
        (field([5, 5, 5, 9], [True] * 3 + [False]), {"family": "mixture"}, "same age"),
        (BATHTUB, COMPETING | {"modes": [{"name": "ware"}]}, '"ware"'),
        (field([1, 2, 3, 4, 6]) | {"modes": list("aabaa")}, COMPETING, '"b"'),
    ],
)
def test_an_improper_posterior_is_refused_with_a_model_that_works(client, sample, model, words):
    refusal = client.refusal("predict", sample=sample, model=model, target=future(1))
    assert refusal["code"] == "posterior_improper"
    assert words in refusal["detail"]
    client.answer("predict", sample=sample, model=suggested_model(refusal["detail"]), target=future(1))


@pytest.mark.parametrize(
    ("path", "body", "pointer"),
    [
        ("fit", {"sample": LIFE_TEST, "model": {"family": "delayed", "threshold": 0.5}}, "/sample/times/0"),
        ("fit", {"sample": field([0, 1, 2]), "model": {"family": "delayed", "threshold": 0}}, "/sample/times/0"),
        ("fit", {"sample": LIFE_TEST, "model": COMPETING | {"modes": [{}] * 4}}, "/model/modes"),
        ("fit", {"sample": NO_FAILURE | {"modes": ["a", None, None]}}, "/sample/modes/0"),
        (
            "fit",
            {"sample": LIFE_TEST, "model": {"family": "average", "models": [weibull(), {"family": "gamma"}]}},
            "/model/models/1",
        ),
        ("compare", {"sample": BATHTUB, "models": [COMPETING | {"modes": [{"name": "wear"}]}]}, "/models/0/modes"),
        ("compare", {"sample": LIFE_TEST, "models": [{"family": "average"}]}, "/models/0/family"),
        ("predict", {"sample": LIFE_TEST, "model": COMPETING, "target": future(1), "classical": ["mlp"]}, "/classical"),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(client, path, body, pointer):
    refusal = client.refusal(path, **body)
    assert (refusal["code"], refusal["errors"][0]["pointer"]) == ("invalid_request", pointer)


def test_a_modes_name_stays_text_in_a_table(client):
    model = COMPETING | {"modes": [{"name": '=cmd|"{0}",', "life": weibull(shape=2, scale=10)}]}
    assert [row["quantity"] for row in table(client, "fit", model=model)][-1].startswith('\'=cmd|"{0}",.')
