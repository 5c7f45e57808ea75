"""Each group's life, forecast and replacement age, against quadrature, closed forms and known truths."""

import csv

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import softmax

from tests.storerooms import issues_sample

BOUNDS = ("lower", "median", "upper")


def sample_of(**groups):
    """Each group has its lives, the ages to which they were watched, and perhaps those from which they were."""
    rows = [
        (name, min(life, end), life < end, *entry)
        for name, columns in groups.items()
        for life, end, *entry in zip(*(each.tolist() for each in np.broadcast_arrays(*columns)), strict=True)
    ]
    names, *columns = map(list, zip(*rows, strict=True))
    fields = dict(zip(("times", "failed", "entry_ages"), columns, strict=False))
    return {"kind": "field", "factors": {"part": names}} | fields


def groups_of(client, sample, horizon=100, **more):
    answer = client.answer("groups", sample=sample, by="part", horizon=horizon, **more)
    return {group["name"]: group for group in answer["groups"]}


def weibull_lives(seed, shape, scale, count):
    """Evenly spread over their distribution, so that a fit is near the truth."""
    shares = np.random.default_rng(seed).permutation((np.arange(count) + 0.5) / count)
    return stats.weibull_min.ppf(shares, shape, scale=scale)


def b10_by_quadrature(sample):
    """The bounds of each group's log B10 life: on a grid, and averaged over draws from the population's prior."""
    oldest, (_, groups) = max(sample["times"]), np.unique(sample["factors"]["part"], return_inverse=True)
    times, failed = np.array(sample["times"]) / oldest, np.array(sample["failed"])
    locations, log_shapes = np.linspace(-3, 7, 250)[:, None], np.linspace(-2, 3, 80)
    uniforms = stats.qmc.Sobol(4, rng=1).random(2**14)
    draws = stats.norm.ppf(uniforms, [1, np.log(0.6), np.log(1.5), np.log(0.3)], [3, 1, 0.7, 0.7])
    of_locations = stats.norm.pdf(locations.T, draws[:, :1], np.exp(draws[:, 1:2]))
    of_shapes = stats.norm.pdf(log_shapes, draws[:, 2:3], np.exp(draws[:, 3:]))
    log_cumhazes = np.exp(log_shapes) * (np.log(times)[:, None, None] - locations)
    rows = failed[:, None, None] * (log_shapes + log_cumhazes) - np.exp(log_cumhazes)
    likelihoods = [softmax(rows[groups == each].sum(axis=0)) for each in np.unique(groups)]
    evidence = np.array([(of_locations @ each * of_shapes).sum(axis=1) for each in likelihoods]) + 1e-300
    weights = softmax(np.log(evidence).sum(axis=0))
    logs = (locations + np.log(-np.log(0.9)) / np.exp(log_shapes)).ravel() + np.log(oldest)
    for likelihood, own in zip(likelihoods, evidence, strict=True):
        masses = ((of_locations.T * weights / own) @ of_shapes * likelihood).ravel()[logs.argsort()]
        yield np.interp([0.025, 0.5, 0.975], masses.cumsum() / masses.sum(), np.sort(logs))


def test_the_lives_agree_with_quadrature(client):
    truths = {"a": (2, 9000, 4), "b": (1.2, 1500, 12), "c": (2.5, 900, 30), "d": (1.7, 2000, 60)}
    sample = sample_of(**{name: (weibull_lives(1, *truth), 700) for name, truth in truths.items()})
    groups = list(groups_of(client, sample).values())
    assert groups[0]["failures"] == 0
    for group, logs in zip(groups, b10_by_quadrature(sample), strict=True):
        found = np.log([group["lives"][0][name] for name in BOUNDS])
        assert found == pytest.approx(logs, abs=0.06 * np.ptp(logs))


def test_groups_with_many_failures_keep_their_own_shapes_and_policies(client):
    truths = {"belt": (3.5, 900), "fuse": (0.8, 2500)}
    sample = sample_of(**{name: (weibull_lives(1, *truth, 3000), 1000) for name, truth in truths.items()})
    groups = groups_of(client, sample, costs={"planned": 1, "failure": 8})
    for name, truth in truths.items():
        life, group = stats.weibull_min(truth[0], scale=truth[1]), groups[name]
        assert group["posterior"]["shape"]["median"] == pytest.approx(truth[0], rel=0.02)
        assert [each["median"] for each in group["lives"]] == pytest.approx(life.ppf([0.1, 0.5]), rel=0.04)
        assert group["forecast"]["expected"] == pytest.approx(3000 * (life.sf(1000) - life.sf(1100)), rel=0.03)
        assert group["replacement"]["run_to_failure_cost_rate"] == pytest.approx(8 / life.mean(), rel=0.03)
    belt = stats.weibull_min(3.5, scale=900)
    best = optimize.minimize_scalar(
        lambda age: (1 + 7 * belt.cdf(age)) / integrate.quad(belt.sf, 0, age)[0], bounds=(50, 1500)
    )
    policy = groups["belt"]["replacement"]
    assert (policy["age"], policy["cost_rate"]) == pytest.approx((best.x, best.fun), rel=0.02)
    assert groups["fuse"]["replacement"]["policy"] == "run_to_failure"


@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_a_short_watch_of_old_units_gives_their_rate(client, family):
    random = np.random.default_rng(2)
    entries, rates = random.uniform(1000, 9000, 4000), {"a": 0.004, "b": 0.02}
    sample = sample_of(
        **{name: (entries + weibull_lives(3, 1, 1 / rate, 4000), entries + 20, entries) for name, rate in rates.items()}
    )
    for name, group in groups_of(client, sample, 20, model={"family": family}).items():
        lasts = np.exp(-20 * rates[name])
        assert group["forecast"]["expected"] == pytest.approx(4000 * lasts * (1 - lasts), rel=0.03)


@pytest.mark.parametrize(
    ("family", "life"), [("lognormal", stats.lognorm(0.5, scale=800)), ("loglogistic", stats.fisk(3, scale=800))]
)
def test_other_families_find_their_truth(client, family, life):
    sample = sample_of(only=(life.ppf((np.arange(2000) + 0.5) / 2000), 900))
    [group] = groups_of(client, sample, model={"family": family}).values()
    assert [each["median"] for each in group["lives"]] == pytest.approx(life.ppf([0.1, 0.5]), rel=0.01)


def test_a_bad_lot_stands_out_and_one_with_no_failure_is_answered(client):
    lots = {f"lot {index}": (weibull_lives(index, 2, 3000, 100), 600) for index in range(8)}
    groups = groups_of(client, sample_of(**lots, bad=(weibull_lives(9, 2, 1000, 100), 600), new=(np.full(5, 1e9), 50)))
    assert groups.pop("bad")["probability_worse"] > 0.99
    assert max(group["probability_worse"] for group in groups.values()) < 0.7
    new = groups["new"]
    assert new["lives"][0]["lower"] < 3000 * np.sqrt(-np.log(0.9)) < new["lives"][0]["upper"]
    assert "few_failures" in [each["code"] for each in new["warnings"]]


def test_with_no_failure_at_all_it_says_what_it_leans_on(client):
    answer = client.answer("groups", sample=sample_of(a=([1e9] * 3, 10), b=([1e9], 20)), by="part", horizon=5)
    assert [each["code"] for each in answer["warnings"]] == ["prior_sensitive"]
    assert all(group["forecast"]["expected"] < 1 for group in answer["groups"])


def test_no_far_tail_decides_a_mean(client):
    """One period says nothing of the shape, under whose prior the next period's mean is infinite."""
    sample = issues_sample(np.array([[4], [9], [1]]))
    for group in client.answer("groups", sample=sample, by="unit", horizon=1)["groups"]:
        assert group["forecast"]["expected"] < group["forecast"]["upper"]


def test_machines_are_groups_by_their_ids(client):
    rates = {"m1": 1.0, "m2": 0.25}
    rows = [(name, age, True) for name, rate in rates.items() for age in np.arange(0.5 / rate, 1000, 1 / rate).tolist()]
    ids, times, failed = zip(*rows, *((name, 1000, False) for name in rates), strict=True)
    sample = {"kind": "repairs", "ids": ids, "times": times, "failed": failed}
    groups = client.answer("groups", sample=sample, by="unit", horizon=100)["groups"]
    assert [group["forecast"]["expected"] for group in groups] == pytest.approx([100, 25], rel=0.03)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"by": "site"}, "/by"),
        ({"model": {"family": "gamma"}}, "/model/family"),
        ({"model": {"family": "weibull", "scale": 5}}, "/model/scale"),
        ({"model": {"family": "weibull", "terms": [{"kind": "factor", "column": "part"}]}}, "/model/terms"),
    ],
)
def test_a_refusal_points_at_its_cause(client, change, pointer):
    body = {"sample": sample_of(a=([1, 2], 3), b=([2, 4], 3)), "by": "part", "horizon": 1} | change
    assert client.refusal("groups", **body)["errors"][0]["pointer"] == pointer


def test_a_name_stays_text_in_a_spreadsheet(client):
    body = {"sample": sample_of(**{"=A1": ([1, 2, 9], 3), "b": ([2, 4], 3)}), "by": "part", "horizon": 1}
    response = client.request("POST", "/v1/groups", json=body, headers={"Accept": "text/csv"})
    assert [row["name"] for row in csv.DictReader(response.text.splitlines())] == ["'=A1", "b"]
