"""Bad input is refused at the field that caused it, and a posterior that does not exist comes with a way out."""

import pytest

from tests.cases import LIFE_TEST, codes, field, future, suggested_model

HYBRID = {"kind": "hybrid", "times": [1, 2], "removals": [0, 0, 3], "time_limit": 5}
RECORDS = {"kind": "records", "values": [1, 2, 3]}


def weibull(**prior):
    return {"model": {"family": "weibull", "prior": prior}}


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"sample": field([1, -2])}, "/sample/times/1"),
        ({"sample": {"kind": "field", "times": [1, True]}}, "/sample/times/1"),
        ({"sample": {"kind": "fields"}}, "/sample/kind"),
        ({"sample": LIFE_TEST | {"times": LIFE_TEST["times"][::-1]}}, "/sample/times/1"),
        ({"sample": LIFE_TEST | {"removals": [0]}}, "/sample/removals"),
        ({"sample": HYBRID | {"time_limit": 1.5}}, "/sample/times/1"),
        ({"sample": field([1, 2], [True])}, "/sample/failed"),
        ({"sample": field([1, 2], entry_ages=[0, 3])}, "/sample/entry_ages/1"),
        ({"sample": field([1, 2], [True, False], last_working=[None, 1])}, "/sample/last_working/1"),
        ({"sample": field([3, 0, 5])}, "/sample/times/1"),
        ({"sample": RECORDS | {"values": [0, 1, 2]}}, "/sample/values/0"),
        ({"sample": HYBRID, "model": {"family": "beta", "limit": 4}}, "/sample/time_limit"),
        ({"model": {"family": "pareto", "scale": 1}}, "/sample/times/0"),
        ({"model": {"family": "weibull", "scale": 1}}, "/model/scale"),
        (weibull(kind="gamma", a=1, b=1), "/model/prior/kind"),
        (weibull(kind="power_gamma", a=1, b=1, g=2), "/model/prior/kind"),
        (weibull(kind="ranges", shape=[3, 2]), "/model/prior/shape"),
        (weibull(kind="ranges", sigma=[1, 2]), "/model/prior/sigma"),
        (weibull(kind="soland", shapes=[1, 2], a=1), "/model/prior"),
        (weibull(kind="soland", shapes=[1, 2], a=1, b=1, weights=[1]), "/model/prior/weights"),
        ({"target": future(3, 1, 4)}, "/target/ranks/1"),
        ({"target": future(3, removals=[1])}, "/target/size"),
        ({"target": future(3, age=9), "model": {"family": "beta", "limit": 9}}, "/target/age"),
        ({"target": {"kind": "withdrawn", "stage": 1}}, "/target/stage"),
        ({"target": {"kind": "withdrawn", "ranks": [6]}}, "/target/ranks/0"),
        ({"target": {"kind": "withdrawn"}, "sample": RECORDS}, "/target/kind"),
        ({"target": {"kind": "still_running"}}, "/target/kind"),
        ({"target": {"kind": "future_records", "count": 1}}, "/target/kind"),
        ({"intervals": [{"kind": "hpd", "level": 95}]}, "/intervals/0/level"),
        ({"losses": [{"kind": "linex", "a": 0}]}, "/losses/0/a"),
        ({"loses": []}, "/loses"),
    ],
)
def test_the_pointer_names_the_field(client, change, pointer):
    problem = client.refusal("predict", **{"sample": LIFE_TEST, "target": future(3)} | change)
    assert problem["code"] == "invalid_request"
    assert [error["pointer"] for error in problem["errors"]] == [pointer]


@pytest.mark.parametrize(
    ("change", "setting"),
    [
        ({"target": future(10**9 + 1, 1)}, "FUTURE_UNITS"),
        ({"target": future(2001)}, "PREDICTIONS"),
        ({"target": {"kind": "future_sample", "removals": [0] * 10_001, "ranks": [1]}}, "STAGES"),
        ({"target": future(2000), "curve_points": 10**6}, "FIGURES"),
    ],
)
def test_a_limit_is_named(client, change, setting):
    problem = client.refusal("predict", **{"sample": LIFE_TEST} | change)
    assert problem["code"] == "limit_exceeded"
    assert f"LIFECAST_MAX_{setting}" in problem["detail"]


@pytest.mark.parametrize("family", ["weibull", "lognormal", "pareto"])
@pytest.mark.parametrize(
    "sample",
    [
        pytest.param(None, id="no sample"),
        pytest.param(field([100], [False], counts=[4]), id="no failure"),
        pytest.param(HYBRID | {"times": []}, id="no failure by the time limit"),
        pytest.param(field([0, 0], [False, False]), id="only new units"),
        pytest.param(field([150, 400], [True, False]), id="one failure"),
        pytest.param(field([10, 10, 10]), id="tied failures"),
        pytest.param(field([5, 9, 7], [True, True, False], last_working=[0, 0, None]), id="left-censored failures"),
        pytest.param(field([5, 9], last_working=[0, 0]), id="nothing known to have run"),
        pytest.param(field([5, 6, 7], last_working=[1, 2, 3]), id="one age in every interval"),
    ],
)
def test_the_model_that_a_refusal_shows_works(client, sample, family):
    problem = client.refusal("predict", sample=sample, model={"family": family}, target=future(1))
    assert problem["code"] == "posterior_improper"
    answer = client.answer("predict", sample=sample, model=suggested_model(problem["detail"]), target=future(1))
    assert answer["predictions"][0]["median"] > 0
    assert "reduced_accuracy" not in codes(answer)


@pytest.mark.parametrize(
    ("sample", "family"),
    [
        pytest.param(field([10, 10, 20], [True, True, False]), "weibull", id="tied failures and an older unit"),
        pytest.param(field([2, 3], last_working=[1, 2], counts=[2, 3]), "lognormal", id="intervals that only touch"),
        pytest.param(field([0, 3, 5], [False, True, True]), "weibull", id="a new unit"),
        pytest.param(field([0, 3, 5]), "exponential", id="a failure at zero that has a density"),
        pytest.param(field([1000.1, 1000.2, 1000.4]), "weibull", id="a very steep life"),
        pytest.param(field([3, 5, 9], entry_ages=[1, 2, 8]), "loglogistic", id="every unit entered late"),
    ],
)
def test_odd_but_sound_data_are_answered(client, sample, family):
    [prediction] = client.answer("predict", sample=sample, model={"family": family}, target=future(1))["predictions"]
    assert prediction["intervals"][0]["lower"] < prediction["median"] < max(sample["times"])


def test_a_bad_item_does_not_fail_its_batch(client):
    good = {"sample": LIFE_TEST, "target": future(10, 5)}
    items = [
        {"id": "a", **good},
        {"id": "b", **good, "sample": field([1, -1])},
        {"id": "c", **good, "sample": field([1])},
        7,
    ]
    first, *rest = client.answer("predict/batch", requests=items)["results"]
    assert first == {"id": "a", "result": client.answer("predict", **good), "problem": None}
    assert [
        (each["id"], each["result"], each["problem"]["code"], each["problem"]["errors"][0]["pointer"]) for each in rest
    ] == [
        ("b", None, "invalid_request", "/requests/1/sample/times/1"),
        ("c", None, "posterior_improper", "/requests/2/model"),
        (None, None, "invalid_request", "/requests/3"),
    ]


LATE = field(
    [410, 780, 1020, 1340, 1500, 1810, 2200, 900, 1600, 2400],
    [True] * 7 + [False] * 3,
    counts=[1] * 7 + [10, 12, 6],
    entry_ages=[100, 200, 500, 300, 900, 1000, 1200, 400, 800, 2000],
)


def test_late_entries_that_leave_early_deaths_open_are_shown_a_model_that_closes_them(client):
    doubt = next(each for each in client.answer("fit", sample=LATE)["warnings"] if each["code"] == "prior_sensitive")
    assert "In place of the flat prior, these figures use a weak one" in doubt["message"]
    request = {"sample": LATE, "costs": {"planned": 1, "failure": 10}}
    model = suggested_model(doubt["message"])
    assert 500 < client.answer("plan/replacement", model=model, **request)["age"] < 2400


def test_ids_may_be_numbers_and_come_back_as_sent(client):
    request = {"sample": LIFE_TEST, "horizon": 1}
    assets = client.answer("assess", fleet={"ages": [1, 1], "ids": [101, "102"]}, **request)["assets"]
    assert [asset["id"] for asset in assets] == [101, "102"]
    problem = client.refusal("assess", fleet={"ages": [1], "ids": [1.5]}, **request)
    assert [error["pointer"] for error in problem["errors"]] == ["/fleet/ids/0"]
