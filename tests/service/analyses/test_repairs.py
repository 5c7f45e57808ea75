import csv
import json
from math import log

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from schemas.fit import CompareRequest
from tests.cases import codes, mean_without_far_tail
from tests.client import Client

POOLED = {"family": "weibull", "terms": [{"kind": "pooled", "column": "unit"}]}
SIMULATION = {"kind": "fleet_simulation", "periods": 1, "period_length": 1, "costs": {"planned": 1, "failure": 2}}
KNOWN_SHAPE = {"family": "weibull", "shape": 2}
ONE = {"kind": "repairs", "times": [41, 390, 705, 980, 1120, 1290, 1385, 1470, 1500], "failed": [True] * 8 + [False]}
LOG_GAPS = np.log(1500 / np.array(ONE["times"][:8])).sum()
# Id, age, repaired, count and entry age, in no order. The machine c has no end row, and d no repair.
ROWS = [
    ("b", 9, False, 1, 2),
    ("a", 3, True, 1, 0),
    ("c", 7, True, 1, 0),
    ("a", 10, False, 1, 0),
    ("b", 5, True, 2, 2),
    ("d", 6, False, 1, 4),
    ("a", 10, True, 1, 0),
    ("c", 5, True, 1, 0),
    ("b", 8, True, 1, 2),
    ("a", 7, True, 3, 0),
]
WATCHED = {"a": (0, 10), "b": (2, 9), "c": (0, 7), "d": (4, 6)}
FOUR = {
    "kind": "repairs",
    **dict(zip(("ids", "times", "failed", "counts", "entry_ages"), zip(*ROWS, strict=True), strict=True)),
}
# Under the shape 2, the multiplier is a gamma with this shape and rate.
REPAIRS, EXPOSURE = 10, sum(end**2 - entry**2 for entry, end in WATCHED.values())


def simulated(machines, shape=1.6, scale=300, variation=0.0, seed=0):
    generator = np.random.default_rng(seed)
    ends = generator.uniform(600, 1200, machines)
    factors = generator.gamma(variation**-2, variation**2, machines) if variation else 1
    ids = np.repeat(np.arange(machines), generator.poisson(factors * (ends / scale) ** shape))
    times = ends[ids] * generator.uniform(size=len(ids)) ** (1 / shape)
    failed = [True] * len(ids) + [False] * machines
    return {"kind": "repairs", "ids": [*ids.tolist(), *range(machines)], "times": [*times, *ends], "failed": failed}


def repairs_over(exposure):
    return stats.nbinom(REPAIRS, EXPOSURE / (EXPOSURE + exposure))


def bounds(figure):
    return [figure[name] for name in ("median", "lower", "upper")]


def test_one_machine_has_the_crow_amsaa_fit(client):
    answer, shape = client.answer("fit", sample=ONE), 8 / LOG_GAPS
    expected = {"shape": shape, "scale": 1500 / 8 ** (1 / shape)}
    assert answer["maximum_likelihood"]["parameters"] == pytest.approx(expected, rel=1e-6)
    shapes = stats.gamma(7, scale=1 / LOG_GAPS)
    assert bounds(answer["posterior"]["shape"]) == pytest.approx(shapes.ppf([0.5, 0.025, 0.975]), rel=1e-6)
    assert answer["probability_wear_out"] == pytest.approx(shapes.sf(1), abs=1e-6)
    assert answer["nonparametric"] is None
    assert [point["standard_error"] for point in answer["mean_cumulative"]["points"]] == [None] * 8

    # The rate at the end is the shape times an independent gamma, over the age.
    between, grid = answer["time_between_repairs"], np.linspace(1e-9, 12, 4001)
    assert between["estimate"] == pytest.approx(1500 / (8 * shape), rel=1e-6)
    shares = [np.trapezoid(shapes.pdf(grid) * stats.gamma.sf(1500 / time / grid, 8), grid) for time in bounds(between)]
    assert shares == pytest.approx([0.5, 0.025, 0.975], abs=1e-6)


def test_the_mean_cumulative_function_by_a_double_loop(client):
    points = client.answer("fit", sample=FOUR, model=KNOWN_SHAPE)["mean_cumulative"]["points"]
    assert [point["time"] for point in points] == [3, 5, 7, 8, 10]
    value, surpluses = 0.0, dict.fromkeys(WATCHED, 0.0)
    for point in points:
        watched = [name for name, (entry, end) in WATCHED.items() if entry < point["time"] <= end]
        made = {name: sum(row[3] for row in ROWS if row[:3] == (name, point["time"], True)) for name in watched}
        mean = sum(made.values()) / len(watched)
        for name in watched:
            surpluses[name] += (made[name] - mean) / len(watched)
        value += mean
        error = sum(each**2 for each in surpluses.values()) ** 0.5
        factor = np.exp(stats.norm.ppf(0.975) * error / value)
        found = [point[name] for name in ("value", "standard_error", "lower", "upper")]
        assert found == pytest.approx([value, error, value / factor, value * factor])


def test_the_fitted_curve_has_the_gamma_band(client):
    for point in client.answer("fit", sample=FOUR, model=KNOWN_SHAPE)["mean_cumulative"]["curve"]:
        law = stats.gamma(REPAIRS, scale=point["time"] ** 2 / EXPOSURE)
        assert [point["fitted"], *bounds(point)] == pytest.approx([law.mean(), *law.ppf([0.5, 0.025, 0.975])], rel=1e-3)


def test_compare_ranks_the_three_processes(client):
    def log_linear(growth):
        total = sum(np.exp(growth * end) - np.exp(growth * entry) for entry, end in WATCHED.values()) / growth
        return REPAIRS * (log(REPAIRS / total) - 1) + growth * sum(row[1] * row[2] * row[3] for row in ROWS)

    ranking = client.answer("compare", sample=FOUR)["ranking"]
    found = {row["model"]["family"]: row["log_likelihood"] for row in ranking}
    assert found.keys() == {"weibull", "exponential", "gompertz"}
    assert found["exponential"] == pytest.approx(REPAIRS * (log(REPAIRS / 26) - 1))
    best = optimize.minimize_scalar(lambda growth: -log_linear(growth), bounds=(0.01, 2))
    assert found["gompertz"] == pytest.approx(-best.fun)
    extended = CompareRequest.model_validate_json(json.dumps({"sample": FOUR, "extended": True}))
    assert {model.family for model in extended.models} == {*found, "gamma"}


@pytest.mark.parametrize(("machine", "age"), [("b", 9), ("c", 7), (None, 0)])
def test_the_next_repairs(client, machine, age):
    target = {"kind": "next_repairs", "id": machine, "count": 3}
    predictions = client.answer("predict", sample=FOUR, model=KNOWN_SHAPE, target=target)["predictions"]
    medians = np.sqrt(age**2 + EXPOSURE * stats.betaprime.median([1, 2, 3], REPAIRS))
    assert [each["median"] for each in predictions] == pytest.approx(medians, rel=1e-6)


@pytest.mark.parametrize(
    ("asked", "exposures"),
    [
        ({}, [sum((end + h) ** 2 - end**2 for end in (10, 9, 7, 6)) for h in (2, 5)]),
        ({"per_period": True, "age_limit": 11}, [21 + 40 + 32 + 28, 40 + 57]),
        ({"fleet": {"ages": [0, 3], "counts": [5, 1], "usage_rates": [1, 2]}}, [20 + 40, 125 + 160]),
        ({"sample": {**FOUR, "in_service": [row[0] == "c" for row in ROWS]}}, [32, 95]),
        ({"fleet": {"ages": [0]}, "additions": [{"start": 3, "count": 7}]}, [4, 25 + 28]),
    ],
)
def test_a_known_shape_forecasts_a_negative_binomial(client, asked, exposures):
    request = {"sample": FOUR, "model": KNOWN_SHAPE, "horizons": [2, 5], "distribution": True} | asked
    for row, law in zip(client.answer("forecast", **request)["forecasts"], map(repairs_over, exposures), strict=True):
        assert bounds(row) == law.ppf([0.5, 0.025, 0.975]).tolist()
        assert [row["expected"], row["plug_in_expected"]] == pytest.approx([law.mean()] * 2, rel=1e-6)
        listed = row["distribution"]
        expected = law.cdf([each["count"] for each in listed])
        assert [each["cumulative"] for each in listed] == pytest.approx(expected, abs=1e-6)
        assert row["robust"]["lower"] <= row["lower"] <= row["upper"] <= row["robust"]["upper"]


def test_the_expected_count_up_to_its_divergence(client):
    sample = {"kind": "repairs", "times": [500, 800, 1000], "failed": [True, True, False]}
    near = client.answer("forecast", sample=sample, horizons=[100], robust=False)
    assert near["forecasts"][0]["expected"] == pytest.approx(2 * log(1.1) / log(2.5 / 1.1), rel=1e-6)
    assert "far_tail" not in codes(near)

    # The shape is exponential, and the repairs expected so far are a gamma. The whole mean, 42.9, is past the bound.
    random = np.random.default_rng(1)
    means = random.gamma(2, size=10**6) * (2.4 ** np.minimum(random.exponential(1 / log(2.5), 10**6), 500) - 1)
    far = client.answer("assess", sample=sample, horizon=1400, robust=False)
    assert far["assets"][0]["expected"] == pytest.approx(mean_without_far_tail(means), rel=0.02)
    assert "far_tail" in codes(far)


@pytest.mark.parametrize(
    ("failed", "prior"),
    [([True, True, False], {"kind": "reference"}), ([False] * 3, {"kind": "ranges", "shape": [1, 3], "life": [1, 9]})],
)
def test_an_infinite_mean_is_null_with_its_reason_and_the_rest_is_given(client, failed, prior):
    sample = {"kind": "repairs", "ids": [1, 2, 3], "times": [5, 8, 10], "failed": failed}
    request = {"sample": sample, "model": {"family": "weibull", "prior": prior}}
    forecast, assessment = (
        client.answer("forecast", **request, horizons=[20]),
        client.answer("assess", **request, horizon=20),
    )
    [row] = forecast["forecasts"]
    assert row["expected"] is None
    assert row["lower"] <= row["median"] < row["upper"]
    assert assessment["assets"][0]["expected"] is None
    for answer in (forecast, assessment):
        assert any(each["code"] == "far_tail" and "infinite" in each["message"] for each in answer["warnings"])


def test_each_machine_is_assessed(client):
    assets = client.answer("assess", sample=FOUR, model=KNOWN_SHAPE, horizon=2)["assets"]
    assert [asset["id"] for asset in assets] == list("abcd")
    for asset in assets:
        age = WATCHED[asset["id"]][1]
        law = repairs_over((age + 2) ** 2 - age**2)
        assert [asset["probability"], asset["expected"]] == pytest.approx([law.sf(0), law.mean()], rel=1e-6)
        ages = np.sqrt(age**2 + EXPOSURE * stats.lomax.ppf([0.5, 0.025, 0.975], REPAIRS))
        assert bounds(asset["remaining_life"]) == pytest.approx(ages - age, rel=1e-6)


def test_the_age_of_renewal_with_a_learnt_shape(client):
    sample = ONE | {"times": [241, *ONE["times"][1:]]}
    log_gaps = np.log(1500 / np.array(sample["times"][:8])).sum()

    def rate(age):
        return (5 + 2 * 8 * (1 - log(age / 1500) / log_gaps) ** -7) / age

    best = optimize.minimize_scalar(rate, bounds=(100, 9000))
    answer = client.answer("plan/replacement", sample=sample, costs={"planned": 5, "failure": 2})
    assert answer["age"] == pytest.approx(best.x, rel=1e-3)
    assert answer["cost_rate"] == pytest.approx(best.fun, rel=1e-6)
    assert (answer["saving"], answer["run_to_failure_cost_rate"]) == (1, None)
    assert "no finite mean" in answer["reason"]


def test_a_machine_whose_repairs_grow_rarer_is_kept_and_costs_what_it_does_now(client):
    times = np.array([3, 8, 15, 27, 44, 70, 105, 160, 240, 350, 520, 760])
    sample = {"kind": "repairs", "times": [*times.tolist(), 1000], "failed": [True] * 12 + [False]}
    answer = client.answer("plan/replacement", sample=sample, costs={"planned": 10, "failure": 3})
    assert (answer["policy"], answer["age"], answer["saving"]) == ("run_to_failure", None, 0)
    # The rate of repairs at 1,000 is the shape, a Gamma(11, Σ ln(1000/t)), times a Gamma(12, 1), over 1,000.
    assert answer["cost_rate"] == pytest.approx(3 * 11 / np.log(1000 / times).sum() * 12 / 1000, rel=0.005)


def test_the_age_of_renewal_with_discounting(client):
    def rate(age):
        repairs = integrate.quad(lambda time: 2 * time * REPAIRS / EXPOSURE * np.exp(-time / 20), 0, age)[0]
        return (5 * np.exp(-age / 20) + 2 * repairs) / 20 / -np.expm1(-age / 20)

    best, costs = optimize.minimize_scalar(rate, bounds=(1, 50)), {"planned": 5, "failure": 2}
    answer = client.answer("plan/replacement", sample=FOUR, model=KNOWN_SHAPE, costs=costs, discount_rate=0.05)
    assert answer["age"] == pytest.approx(best.x, rel=1e-3)
    assert [answer["cost_rate"], answer["saving"]] == pytest.approx([best.fun, 1 - best.fun / rate(900)], rel=1e-6)


@pytest.mark.parametrize("discount", [0, 1e-3])
@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_a_rate_that_does_not_rise_calls_for_no_renewal(client, family, discount):
    sample, costs = simulated(20, shape=0.6, scale=40), {"planned": 5, "failure": 2}
    request = {"sample": sample, "model": {"family": family}, "costs": costs, "discount_rate": discount}
    answer = client.answer("plan/replacement", **request)
    assert (answer["policy"], answer["age"], answer["saving"]) == ("run_to_failure", None, 0)
    if family == "exponential":
        assert answer["cost_rate"] == pytest.approx(2 * sum(sample["failed"]) / sum(sample["times"][-20:]), rel=1e-6)


@pytest.mark.parametrize(
    ("ended_ago", "before", "ahead"),
    [
        # Aged 6, 5, 6 and 6: c is watched for 1 more, and d had left.
        ({"a": 0, "b": 0, "c": 3, "d": 5}, 36 + 21 + 36 + 20, 45 + 39 + 13),
        # All aged 6, when the watch on d ended.
        (None, 36 + 32 + 36 + 20, 45 + 45 + 13),
    ],
)
def test_a_backtest_cuts_each_machine(client, ended_ago, before, ahead):
    sample = FOUR | ({"ended_ago": [ended_ago[row[0]] for row in ROWS]} if ended_ago else {})
    answer = client.answer("backtest", sample=sample, model=KNOWN_SHAPE, horizon=3, cuts=[4])
    [cut] = answer["cuts"]
    assert (cut["units"], cut["failures"], cut["observed"]) == (3, 4, 5)
    assert bounds(cut["forecast"]) == stats.nbinom.ppf([0.5, 0.025, 0.975], 4, before / (before + ahead)).tolist()
    assert ("no_dates" in codes(answer)) == (ended_ago is None)


def test_machines_that_differ_are_flagged_and_those_alike_are_not(client):
    def flagged(variation, seed):
        sample = simulated(20, variation=variation, seed=seed)
        return "mixed_population" in codes(client.answer("assess", sample=sample, model=KNOWN_SHAPE, horizon=1, top=1))

    assert not any(flagged(0, seed) for seed in range(8))
    assert all(flagged(1, seed) for seed in range(8))


def test_a_pooled_maximum_is_that_of_the_negative_binomial(client):
    sample = simulated(25, variation=0.7)
    failed, ids, times = (np.array(sample[name]) for name in ("failed", "ids", "times"))
    made, ends = np.bincount(ids[failed], minlength=25), times[~failed]

    def cost(logs):
        shape, scale, variation = np.exp(logs)
        means, size = (ends / scale) ** shape, variation**-2
        within = np.log(shape * (times[failed] / ends[ids[failed]]) ** shape).sum()
        return -within - stats.nbinom.logpmf(made, size, size / (size + means)).sum()

    shape, _, variation = np.exp(optimize.minimize(cost, np.log([1.6, 300, 0.7])).x)
    found = client.answer("fit", sample=sample, model=POOLED)["maximum_likelihood"]["parameters"]
    assert [found["shape"], found["variation"]] == pytest.approx([shape, variation], rel=1e-4)


def test_pooled_machines_keep_their_own_rates_and_new_ones_share_none(client):
    sample = simulated(25, variation=0.7)
    made = np.bincount(np.array(sample["ids"])[sample["failed"]], minlength=25)
    worst, best = (int(each(made / np.array(sample["times"][-25:]) ** 1.6)) for each in (np.argmax, np.argmin))
    fleet = {"ages": [500] * 3, "ids": [best, "new", worst]}
    assets = client.answer("assess", sample=sample, model=POOLED, horizon=50, fleet=fleet)["assets"]
    assert [asset["id"] for asset in assets] == [worst, "new", best]

    request = {"sample": sample, "model": POOLED, "horizons": [400], "robust": False}
    [listed] = client.answer("forecast", fleet={"ages": [0] * 31}, **request)["forecasts"]
    additions = [{"start": 0, "count": 30}]
    [added] = client.answer("forecast", fleet={"ages": [0]}, additions=additions, **request)["forecasts"]
    assert [added["expected"], *bounds(added)] == pytest.approx([listed["expected"], *bounds(listed)], rel=0.04)


def rows(times, failed, **columns):
    return {"kind": "repairs", "times": times, "failed": failed, **columns}


@pytest.mark.parametrize(
    ("route", "asked", "pointer", "cause"),
    [
        ("fit", {"sample": rows([10, 30, 20], [True, True, False])}, "/sample/times/1", "after its end row"),
        ("fit", {"sample": rows([10, 20, 20], [True, False, False])}, "/sample/failed/2", "second end row"),
        ("fit", {"sample": rows([10, 20], [True, False], counts=[1, 2])}, "/sample/counts/1", "must be 1"),
        ("fit", {"sample": rows([10, 20], [True, False], entry_ages=[0, 15])}, "/sample/times/0", "before its entry"),
        ("fit", {"sample": rows([5, 0, 9], [True] * 3)}, "/sample/times/1", "no repair at exactly"),
        ("fit", {"model": {"family": "defective"}}, "/model/family", "can't describe repairs"),
        ("predict", {"target": {"kind": "next_repairs", "id": "z"}}, "/target/id", "no machine"),
        ("forecast", {"horizons": [1], "drift": 0.3}, "/drift", "infinite"),
        ("forecast", {"horizons": [1e9], "model": KNOWN_SHAPE}, "/horizons", "too many"),
        ("jobs", SIMULATION, "/sample/kind", "/v1/forecast"),
    ],
)
def test_refusals_name_the_cause(client, route, asked, pointer, cause):
    [error] = client.refusal(route, **{"sample": FOUR} | asked)["errors"]
    assert error["pointer"] == pointer
    assert cause in error["detail"]


def test_answers_as_csv(client):
    def table(route, **asked):
        body = {"sample": FOUR, "model": KNOWN_SHAPE, **asked}
        text = client.request("POST", f"/v1/{route}", json=body, headers={"accept": "text/csv"}).text
        return list(csv.DictReader(text.lstrip("\ufeff").splitlines()))

    assert float(table("assess", horizon=2)[0]["expected"]) == pytest.approx(repairs_over(44).mean())
    [between] = [row for row in table("fit") if row["quantity"] == "time_between_repairs"]
    assert float(between["maximum_likelihood"]) == pytest.approx(EXPOSURE / REPAIRS / 20)


def test_end_rows_do_not_count_against_the_limit_on_repairs(tmp_path):
    assert Client(data_dir=tmp_path, max_rows=8).answer("fit", sample=ONE)["summary"]["failures"] == 8
    assert Client(data_dir=tmp_path, max_rows=7).refusal("fit", sample=ONE)["code"] == "limit_exceeded"
