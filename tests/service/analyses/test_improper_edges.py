"""An edge at which a flat prior is improper never captures the posterior."""

import numpy as np
import pytest
from scipy import special, stats

from tests.cases import codes, field
from tests.sweep.cases import case

BY_UNIT, BY_SITE = {"kind": "pooled", "column": "unit"}, {"kind": "pooled", "column": "site"}
LOAD = {"kind": "linear", "column": "load"}


def old_mains(units=3000, rate=0.012):
    """All entered at 18, and their rate has since fallen faster than any Weibull's can."""
    lives = 18 / np.maximum(1 - np.random.default_rng(1).exponential(size=units) / (rate * 54), 1e-9) ** 0.5
    return field(np.minimum(lives, 39), lives < 39, entry_ages=np.full(units, 18))


def steady_log(seed, machines=6):
    """A repair comes every 2,000 hours. Every second machine entered late."""
    random = np.random.default_rng(seed)
    entries = random.uniform(500, 3000, machines) * (np.arange(machines) % 2)
    ends = entries + random.uniform(1000, 4000, machines)
    owners = np.arange(machines).repeat(random.poisson((ends - entries) / 2000))
    rows = np.append(owners, np.arange(machines))
    times = np.append(random.uniform(entries[owners], ends[owners]), ends)
    sample = field(times, np.arange(len(rows)) < len(owners), ids=rows, entry_ages=entries[rows])
    return sample | {"kind": "repairs", "covariates": {"load": random.uniform(1, 2, machines)[rows].tolist()}}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "average", "delayed", "defective"])
def test_a_large_fleet_that_all_entered_late_fails_at_about_its_present_rate(client, family):
    sample = old_mains()
    times, failed = np.array(sample["times"]), np.array(sample["failed"])
    lately = (failed & (times > 35)).sum() / 2
    [forecast] = client.answer("forecast", sample=sample, model={"family": family}, horizons=[2])["forecasts"]
    assert lately / 2 < forecast["expected"] < 3 * lately


@pytest.mark.parametrize("terms", [[BY_UNIT], [LOAD], [LOAD, BY_UNIT]], ids=["pooled", "covariate", "both"])
@pytest.mark.parametrize("seed", range(6))
def test_a_steady_log_with_late_entries_keeps_a_shape_near_1(client, seed, terms):
    request = {"sample": steady_log(seed), "model": {"family": "weibull", "terms": terms}}
    shape = client.answer("fit", **request, fractions=[], level=0.99)["posterior"]["shape"]
    assert 0.02 < shape["lower"] < 1 < shape["upper"] < 10
    assert all(0.02 < asset["expected"] < 5 for asset in client.answer("assess", **request, horizon=1000)["assets"])


def test_the_weak_prior_under_a_term_against_a_grid(client):
    """The prior as the manual writes it, for six failures that all entered late."""
    times, load = np.array([12.0, 15, 19, 22, 30, 35]), np.array([1.0, -1, 1, -1, 1, -1])
    log_shape, u, v = np.meshgrid(
        np.linspace(-5, 3, 161), np.linspace(-5, 2, 281), np.linspace(-2, 2, 161), sparse=True, indexing="ij"
    )
    shape = np.exp(log_shape)
    deviation = 2 + 4 / shape
    logs = stats.norm.logpdf(log_shape, np.log(2)) - (u**2 + v**2) / 2
    for time, value in zip(times, load, strict=True):
        location = np.log(times).mean() + deviation * (u + v * value)
        scores = [np.minimum(shape * (np.log(age) - location), 100) for age in (time, 10)]
        logs = logs + log_shape + scores[0] - np.where(scores[0] < 100, np.exp(scores[0]) - np.exp(scores[1]), np.inf)
    marginal = special.softmax(logs).sum(axis=(1, 2))
    expected = np.interp([0.025, 0.5, 0.975], marginal.cumsum() - marginal / 2, log_shape.ravel())

    sample = field(times, entry_ages=[10] * 6) | {"covariates": {"load": load.tolist()}}
    answer = client.answer("fit", sample=sample, model={"family": "weibull", "terms": [LOAD]})
    found = np.log([answer["posterior"]["shape"][name] for name in ("lower", "median", "upper")])
    assert found == pytest.approx(expected, abs=0.01 * np.ptp(expected))
    assert "prior_sensitive" in codes(answer)


def inspected_once(failed, units):
    ages, failed = np.array([5.0, 10, 15, 20]), np.array(failed)
    sample = field(np.tile(ages, 2), [True] * 4 + [False] * 4, counts=np.append(failed, units - failed))
    return sample | {"last_working": [0] * 4 + [None] * 4}


def test_units_that_were_each_inspected_once_have_the_flat_posterior(client):
    failed, ages = np.array([4, 18, 41, 66]), np.array([5.0, 10, 15, 20])
    log_shape, log_scale = np.meshgrid(np.linspace(0, 1.6, 801), np.linspace(2.6, 3.5, 401), sparse=True, indexing="ij")
    chances = -np.expm1(-((ages / np.exp(log_scale[..., None])) ** np.exp(log_shape[..., None])))
    marginal = special.softmax(stats.binom.logpmf(failed, 100, chances).sum(axis=-1)).sum(axis=1)
    expected = np.exp(np.interp([0.025, 0.975], marginal.cumsum() - marginal / 2, log_shape.ravel()))
    answer = client.answer("fit", sample=inspected_once(failed, 100))
    assert [answer["posterior"]["shape"][name] for name in ("lower", "upper")] == pytest.approx(expected, rel=1e-4)
    assert answer["warnings"] == []


def test_few_units_that_were_each_inspected_once_get_the_weak_prior(client):
    answer = client.answer("fit", sample=inspected_once([1, 2, 3, 4], 6), fractions=[0.5])
    assert 8 < answer["lives"][0]["median"] < 30
    assert "prior_sensitive" in codes(answer)


def test_a_site_that_had_all_failed_by_the_first_look(client):
    sample = field(
        [500, 500, 1000, 1500, 1500, 500, 1000, 1500, 1500],
        [True, True, True, True, False, True, True, True, False],
        counts=[30, 7, 9, 5, 3, 2, 3, 5, 15],
    )
    sample |= {"last_working": [0, 0, 500, 1000, None, 0, 500, 1000, None], "factors": {"site": list("abbbbcccc")}}
    fleet = {"ages": [0] * 3, "factors": {"site": list("abc")}}
    model = {"family": "weibull", "terms": [BY_SITE]}
    assets = client.answer("assess", sample=sample, model=model, fleet=fleet, horizon=500)["assets"]
    assert [asset["probability"] for asset in assets] == pytest.approx([30 / 30, 7 / 24, 2 / 25], abs=0.05)


def test_an_effect_that_rests_on_one_machine_takes_the_weak_prior(client):
    """Under a flat prior, the high load could stand for any rate, which that machine's own factor would undo."""
    repairs = [[4, 5.5, 8.7], [13.1, 14, 14.1, 14.5, 16.9, 17.5, 17.6, 18.3], [], [], [12.6, 14.9, 16.8, 20.9], []]
    owners = np.arange(6).repeat([len(each) for each in repairs])
    rows, ends = np.append(owners, np.arange(6)), [9.1, 20.5, 17.1, 16, 23.2, 20.6]
    sample = field(np.concatenate([*repairs, ends]), np.arange(len(rows)) < len(owners), ids=rows)
    sample |= {"kind": "repairs", "covariates": {"load": np.where(rows == 1, 1.6, 0.6).tolist()}}
    model, fleet = {"family": "weibull", "terms": [LOAD, BY_UNIT]}, {"ages": [0], "covariates": {"load": [1]}}
    answer = client.answer("forecast", sample=sample, model=model, fleet=fleet, horizons=[4])
    assert "prior_sensitive" in codes(answer)
    assert answer["forecasts"][0]["expected"] < 30 * 4 * len(owners) / sum(ends)


@pytest.mark.parametrize("terms", [[], [LOAD]], ids=["plain", "covariate"])
def test_a_loglogistic_scale_does_not_sink_far_below_every_entry(client, terms):
    entries = np.array([137, 70, 78, 66, 66, 157, 151, 21, 97, 134, 23, 41, 70, 56, 118, 61, 45])
    times = np.array([172, 173, 148, 103, 69, 311, 225, 32, 151, 167, 47, 194, 213, 142, 203, 274, 150])
    sample = field(times, np.arange(17) < 11, entry_ages=entries) | {"covariates": {"load": [1, 2] * 8 + [1]}}
    asked = {"model": {"family": "loglogistic", "terms": terms}, "conditions": {"load": 1}} if terms else {}
    request = {"sample": sample, "model": {"family": "loglogistic"}, "costs": {"planned": 1, "failure": 10}} | asked
    assert client.answer("plan/replacement", **request)["cost_rate"] < 10 * 10 * 11 / (times - entries).sum()


def test_a_steady_log_is_seldom_told_to_renew(client):
    costs = {"planned": 5, "failure": 1}
    plans = [client.answer("plan/replacement", sample=steady_log(seed), costs=costs) for seed in range(6)]
    assert sum(plan["policy"] == "replace_at_age" for plan in plans) <= 1


def test_a_new_machine_beside_three_unlike_ones_expects_no_more_than_the_worst(client):
    times = np.append(600 * np.linspace(0.01, 0.99, 57) ** 1.15, [400, 614, 992, 762])
    sample = field(times, np.arange(61) < 58, ids=np.array([0] * 57 + [2, 0, 1, 2])) | {"kind": "repairs"}
    [asset] = client.answer("assess", sample=sample, fleet={"ages": [0]}, horizon=200)["assets"]
    assert 2 < asset["expected"] < 2 * (times[:57] < 200).sum()


def test_a_bound_on_the_shape_does_not_decide_the_mean_of_the_scale(client):
    drawn = case(1, 1187)
    scale = client.answer("fit", **drawn.request())["posterior"]["scale"]
    assert scale["lower"] / 2 < drawn.unit < 2 * scale["upper"]
    assert scale["mean"] is None
