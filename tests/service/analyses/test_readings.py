"""Remaining lives from condition readings, against simulated paths whose lives are known."""

import numpy as np
import pytest

from schemas.readings import ReadingsSample
from tests.wear import LIFE, SHAPES, held, ovens, worn

PIPES = worn(np.random.default_rng(1), 12, 8)
ARRHENIUS = {"family": "degradation", "terms": [{"kind": "arrhenius", "column": "celsius"}]}


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def by_id(answer):
    return {asset["id"]: asset for asset in answer["assets"]}


def with_values(first_row, *values):
    changed = list(PIPES.sample["values"])
    changed[first_row : first_row + len(values)] = values
    return PIPES.sample | {"values": changed}


@pytest.fixture(scope="module")
def assessed(client):
    return client.answer("assess", sample=PIPES.sample, horizon=300, risk=0.05)


@pytest.fixture(scope="module")
def fit(client):
    return client.answer("fit", sample=PIPES.sample, keep=True)


def test_each_remaining_life_is_near_the_true_one(assessed):
    assert assessed["model"] == {"family": "degradation"}
    assert held(assessed["assets"], PIPES.lives).all()
    ends = [asset["age"] + asset["remaining_life"]["median"] for asset in assessed["assets"]]
    assert ends == pytest.approx(PIPES.lives[[*by_id(assessed)]], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_paths_of_any_shape_are_foreseen_once_some_have_run_their_course(client, shape):
    units = worn(np.random.default_rng(2), 60, 12, shape, until=(0.4, 1.6), even=False)
    assets = client.answer("assess", sample=units.sample, horizon=100, level=0.9)["assets"]
    assert held(assets, units.lives).mean() > 0.8
    ends = np.array([asset["age"] + asset["remaining_life"]["median"] for asset in assets])
    assert np.median(np.abs(np.log(ends / units.lives[[asset["id"] for asset in assets]]))) < 0.05


def test_a_fit_has_each_path_with_its_band_to_the_threshold(fit, assessed):
    assert len(fit["paths"]) == fit["summary"]["units"] == 12
    running = [path for path in fit["paths"] if not path["failed"]]
    assert {path["id"] for path in running} == {*by_id(assessed)}
    assert np.diff(np.log(PIPES.lives[[path["id"] for path in running]])).min() > -0.02
    for path in running:
        assert path["values"] == PIPES.of_units(path["id"])["values"]
        course, life = path["course"], path["remaining_life"]
        assert np.all(np.diff([course[name] for name in ("lower", "median", "upper")], axis=0) >= 0)
        for edge in life:
            arrival = course["times"][np.argmax(np.array(course[edge]) < 8 + 1e-9)]
            assert arrival == pytest.approx(path["times"][-1] + life[edge])


def test_a_kept_fit_answers_for_one_units_readings(client, fit, assessed):
    own = assessed["assets"][1]
    fleet = {"readings": PIPES.of_units(own["id"])}
    [asset] = client.answer("assess", fitted=fit["fitted"], fleet=fleet, horizon=own["act_within"])["assets"]
    assert asset["remaining_life"] == pytest.approx(own["remaining_life"], rel=1e-4)
    assert asset["probability"] == pytest.approx(0.05, rel=0.01)


def test_a_fleets_failed_and_unread_units_are_named(client, fit):
    failed, running = fit["paths"][-1]["id"], fit["paths"][0]["id"]
    fleet = {"ids": [failed, running, "new"], "ages": [LIFE, LIFE, 0], "readings": PIPES.of_units(failed, running)}
    answer = client.answer("assess", fitted=fit["fitted"], fleet=fleet, horizon=100)
    assert [*by_id(answer)] == [failed, running, "new"]
    assert (answer["assets"][0]["probability"], answer["assets"][0]["remaining_life"]["upper"]) == (1, 0)
    assert {"threshold_reached", "new_machines"} <= codes(answer)
    assert client.answer("forecast", fitted=fit["fitted"], fleet=fleet, horizons=[100])["units"] == 2
    assert by_id(answer)["new"]["remaining_life"]["median"] == pytest.approx(fit["lives"][1]["median"], rel=0.05)


def test_a_fleet_takes_the_samples_readings_by_id(client, assessed):
    own = assessed["assets"][2]
    fleet = {"ids": [own["id"]], "ages": [own["age"]], "usage_rates": [2]}
    [asset] = client.answer("assess", sample=PIPES.sample, fleet=fleet, horizon=150, risk=0.05)["assets"]
    assert (asset["probability"], 2 * asset["act_within"]) == pytest.approx(
        (own["probability"], own["act_within"]), 1e-3
    )
    problem = client.refusal("assess", sample=PIPES.sample, fleet=fleet | {"ages": [1]}, horizon=1)
    assert problem["errors"][0]["pointer"] == "/fleet/ages/0"


@pytest.mark.parametrize(
    ("values", "left"), [([14, 12.4, 10.8, 9.2], 300), ([12, 12, 10.3, 8.6], 141), ([20, 17, 14, 11], 400)]
)
def test_a_unit_unlike_the_others_follows_its_own_readings(client, fit, values, left):
    fleet = {"readings": {"times": [400, 800, 1200, 1600], "values": values}}
    answer = client.answer("assess", fitted=fit["fitted"], fleet=fleet, horizon=1)
    life = answer["assets"][0]["remaining_life"]
    assert life["lower"] < left < life["upper"]
    assert life["median"] < 2 * left
    assert "poor_fit" in codes(answer)


def test_a_unit_that_was_read_long_ago_is_overdue(client, assessed):
    first = assessed["assets"][0]
    sample = PIPES.sample | {"ended_ago": [1.01 * first["act_within"]] * len(PIPES.sample["ids"])}
    answer = client.answer("assess", sample=sample, horizon=300, risk=0.05)
    assert answer["assets"][0]["read_ago"] == pytest.approx(1.01 * first["act_within"])
    assert [each["message"][-6:] for each in answer["warnings"] if each["code"] == "overdue"] == [f' "{first["id"]}".']


def test_noise_and_recoveries_are_no_renewals(client):
    random = np.random.default_rng(7)
    times = np.sort(random.uniform(2, 15, (60, 2)))
    values = 12 - 0.05 * times + random.normal(0, 0.25, times.shape)
    columns = {
        "ids": np.arange(60).repeat(2).tolist(),
        "times": times.ravel().tolist(),
        "values": values.ravel().tolist(),
    }
    cycles = np.arange(300.0)
    capacities = 100 - cycles / 25 + np.where(cycles >= 200, 4.5 * np.exp((200 - cycles) / 5), 0)
    cell = {"times": cycles.tolist(), "values": capacities.tolist(), "threshold": 80}
    for sample in (columns | {"threshold": 10.5}, cell):
        assert client.answer("fit", sample=sample | {"kind": "readings"})["paths"]


def test_a_worn_units_spare_is_new(client, fit, assessed):
    """The unit is about to fail, and no new one fails so soon; over ten lives, about ten do."""
    fleet = {"readings": PIPES.of_units(assessed["assets"][0]["id"])}
    soon, late = client.answer("forecast", fitted=fit["fitted"], fleet=fleet, horizons=[600, 10 * LIFE], replaced=True)[
        "forecasts"
    ]
    assert soon["expected"] == pytest.approx(1, abs=0.02)
    assert late["expected"] == pytest.approx(0.5 + 10 * LIFE / fit["mean_life"]["median"], rel=0.06)


@pytest.mark.parametrize("destructive", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_accelerated_test_gives_the_activation_energy(client, destructive):
    sample = ovens(np.random.default_rng(3), destructive=destructive)
    answer = client.answer("fit", sample=sample, model=ARRHENIUS, conditions={"celsius": 50}, fractions=[0.5])
    [effect], [life] = answer["effects"], answer["lives"]
    assert 0.55 < effect["lower"] < 0.7 < effect["upper"] < 0.85
    assert life["lower"] < 50_000 < life["upper"]


def test_ovens_that_the_model_leaves_out_are_named(client):
    answer = client.answer("fit", sample=ovens(np.random.default_rng(3)))
    [message] = [each["message"] for each in answer["warnings"] if each["code"] == "mixed_population"]
    assert '"family": "degradation"' in message
    assert '"celsius"' in message


def test_a_term_with_one_value_is_refused(client):
    sample = PIPES.sample | {"covariates": {"celsius": [70] * len(PIPES.sample["ids"])}}
    assert "one value" in client.refusal("fit", sample=sample, model=ARRHENIUS)["detail"]


@pytest.mark.parametrize(("row", "value"), [(3, 1.1), (3, 110), (0, 1.1), (7, 11.0)])
def test_a_wild_reading_is_set_aside(client, assessed, row, value):
    answer = client.answer("assess", sample=with_values(row, value), horizon=300)
    assert "check_reading" in codes(answer)
    for unit, asset in by_id(assessed).items():
        assert by_id(answer)[unit]["remaining_life"]["median"] == pytest.approx(asset["remaining_life"]["median"], 0.2)


def test_a_unit_that_does_not_wear_has_no_upper_bound(client):
    answer = client.answer("assess", sample=with_values(0, 12, 12.03, 11.96, 12, 12.02, 11.98, 12, 12.01), horizon=300)
    life = by_id(answer)[0]["remaining_life"]
    assert life["upper"] is None
    assert life["lower"] > LIFE
    assert "never_fails" in codes(answer)


def test_a_renewed_part_is_refused_by_its_row(client):
    problem = client.refusal("fit", sample=with_values(5, 11.9, 11.5, 11.1))
    assert problem["errors"][0]["pointer"] == "/sample/values/5"
    assert "id of its own" in problem["detail"]


def test_uneven_times_ties_and_a_lone_reading_are_answered_in_any_order(client):
    columns = {
        "ids": [*"aaaabbbc"],
        "times": [0, 90, 90, 300, 0, 110, 200, 150],
        "values": [0, 0.9, 0.9, 3, 0, 1.1, 2, 1.5],
    }
    samples = [{name: each[::step] for name, each in columns.items()} for step in (1, -1)]
    model = {"family": "degradation", "time_power": 1, "value_power": 1}
    for sample in samples:
        answer = client.answer("assess", sample=sample | {"kind": "readings", "threshold": 8}, model=model, horizon=1)
        ends = [asset["age"] + asset["remaining_life"]["median"] for asset in answer["assets"]]
        assert ends == pytest.approx([800] * 3, rel=0.01)
        assert "knee" in answer["warnings"][0]["message"]


def test_wear_in_jumps_is_a_poor_fit(client):
    random = np.random.default_rng(4)
    values = ((random.uniform(size=(20, 20)) < 0.05) + random.normal(0.1, 0.02, (20, 20))).cumsum(axis=1)
    columns = {"ids": np.arange(20).repeat(20), "times": np.tile(np.arange(1, 21), 20), "values": values.ravel()}
    sample = {name: each.tolist() for name, each in columns.items()} | {"kind": "readings", "threshold": 10}
    assert "poor_fit" in codes(client.answer("assess", sample=sample, horizon=1))


def test_a_backtest_counts_the_units_that_were_then_seen_to_fail(client):
    units = worn(np.random.default_rng(5), 20, 6, until=(1.2, 1.2))
    [cut] = client.answer("backtest", sample=units.sample, horizon=800, cuts=[800])["cuts"]
    sample = {name: np.array(units.sample[name]) for name in ("times", "values")}
    failures = sample["times"][sample["values"] <= 8]
    assert (cut["failures"], cut["observed"]) == ((failures < 1601).sum(), (failures > 1601).sum())
    assert cut["forecast"]["held"]


def test_single_readings_recede_only_if_there_are_enough():
    def sample(times, values):
        ids = list(range(len(times)))
        return ReadingsSample(kind="readings", ids=ids, times=times, values=values, threshold=6)

    assert sample([10, 12], [8.3, 11.5]).values == [8.3, 11.5]
    with pytest.raises(ValueError, match="move away"):
        sample(list(range(1, 21)), [8 + age / 4 for age in range(1, 21)])


@pytest.mark.slow
def test_many_units_have_a_normal_posterior(client):
    units = worn(np.random.default_rng(6), 1500, 10, until=(0.5, 1.5))
    answer = client.answer("fit", sample=units.sample)
    assert [life["median"] for life in answer["lives"]] == pytest.approx(np.quantile(units.lives, [0.1, 0.5]), rel=0.03)
    assert answer["posterior"]["noise"]["median"] == pytest.approx(0.04, rel=0.05)


@pytest.mark.parametrize(
    ("route", "change", "pointer"),
    [
        ("fit", {"sample": PIPES.sample | {"threshold": 15}}, "/sample/threshold"),
        ("fit", {"sample": {"kind": "readings", "times": [5], "values": [1], "threshold": 2}}, "/sample/times"),
        ("fit", {"sample": {"kind": "field", "times": [1]}, "model": {"family": "degradation"}}, "/model/family"),
        (
            "fit",
            {"sample": PIPES.sample | {"threshold": 0}, "model": {"family": "degradation", "value_power": 0}},
            "/model/value_power",
        ),
        ("assess", {"horizon": 1, "fleet": {"ids": ["a"]}}, "/fleet/ages"),
        ("assess", {"horizon": 1, "fleet": {"readings": PIPES.sample | {"threshold": 7}}}, "/fleet/readings/threshold"),
        ("assess", {"horizon": 1, "fleet": {"readings": with_values(5, 12, 11.5, 11)}}, "/fleet/readings/values/5"),
        (
            "assess",
            {"horizon": 1, "fleet": {"readings": PIPES.sample}, "model": {"family": "weibull"}},
            "/fleet/readings",
        ),
    ],
)
def test_a_refusal_names_its_field(client, route, change, pointer):
    assert client.refusal(route, **{"sample": PIPES.sample} | change)["errors"][0]["pointer"] == pointer


def test_the_time_to_act_under_a_known_weibull(client):
    model, fleet = {"family": "weibull", "shape": 2, "scale": 1000}, {"ages": [600, 0, 0], "usage_rates": [1, 4, 0]}
    assets = client.answer("assess", model=model, fleet=fleet, horizon=100, risk=0.1)["assets"]
    cumhaz = -np.log(0.9)
    times = {0: pytest.approx(1000 * (0.36 + cumhaz) ** 0.5 - 600), 1: pytest.approx(250 * cumhaz**0.5), 2: None}
    assert {asset["row"]: asset["act_within"] for asset in assets} == times
