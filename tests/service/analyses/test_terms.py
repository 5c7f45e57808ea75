"""Columns and terms as a user meets them: refusals and their ways out, warnings, and names that stay text."""

import json

import numpy as np
import pytest

from tests.cases import codes, field, future, suggested_model, table
from tests.client import Client
from tests.regression import LOAD, LOT, SITE, loaded, model

TIMES = [12, 31, 45, 60, 9, 22, 28, 60, 5, 8, 17, 24]
SAMPLE = field(TIMES, np.less(TIMES, 60)) | {
    "covariates": {"load": [1] * 4 + [2] * 4 + [3] * 4},
    "factors": {"lot": ["a", "b"] * 6},
}
BODY, USE = {"sample": SAMPLE, "model": model(LOAD, LOT)}, {"load": 2, "lot": "a"}
FLEET = {"ages": [1, 2, 3], "counts": [0, 1, 1], "covariates": {"load": [1, 2, 3]}, "factors": {"lot": list("aab")}}


def with_columns(kind, sample=SAMPLE, **columns):
    return sample | {kind: sample.get(kind, {}) | {name: np.asarray(each).tolist() for name, each in columns.items()}}


def message(answer, code):
    return next((each["message"] for each in answer["warnings"] if each["code"] == code), None)


@pytest.mark.parametrize(
    ("path", "changes", "pointer", "named"),
    [
        ("fit", {"conditions": {"lot": "a"}}, "/conditions/load", '"load"'),
        ("fit", {"conditions": USE | {"load": "high"}}, "/conditions/load", "a number"),
        ("fit", {"conditions": USE | {"load": 10**400}}, "/conditions/load", "smaller than"),
        ("fit", {"conditions": USE | {"lot": "c"}}, "/conditions/lot", 'no level "c"'),
        ("fit", {"conditions": USE | {"a/b": 1}}, "/conditions/a~1b", '"a/b"'),
        ("fit", {"sample": with_columns("covariates", load=[1])}, "/sample/covariates/load", '"load" has 1'),
        ("fit", {"model": model(LOAD | {"column": "lot"})}, "/sample/covariates/lot", "factor or pooled"),
        ("fit", {"model": model(LOAD, scale=3)}, "/model/scale", "scale"),
        ("fit", {"model": {"family": "delayed", "life": model(LOAD, scale=3)}}, "/model/life/scale", "scale"),
        (
            "fit",
            {"sample": with_columns("covariates", load=[1, 0] * 6), "model": model(LOAD | {"kind": "log"})},
            "/sample/covariates/load/1",
            '"load" to be above 0',
        ),
        ("predict", {"target": future(1)}, "/conditions/load", '"load"'),
        ("assess", {"horizon": 1, "fleet": {"ages": [1]}}, "/fleet/covariates/load", '"load"'),
        ("assess", {"horizon": 1, "fleet": FLEET | {"factors": {"lot": list("xay")}}}, "/fleet/factors/lot/2", '"y"'),
        (
            "forecast",
            {"horizons": [1], "additions": [{"start": 0, "count": 1, "conditions": {"load": 1}}]},
            "/additions/0/conditions/lot",
            '"lot"',
        ),
    ],
)
def test_a_bad_column_or_condition_is_named(client, path, changes, pointer, named):
    problem = client.refusal(path, **BODY | changes)
    assert (problem["code"], problem["errors"][0]["pointer"]) == ("invalid_request", pointer)
    assert named in problem["detail"]


@pytest.mark.parametrize(
    ("sample", "term", "named"),
    [
        (with_columns("factors", x=["idle" if each == 60 else "busy" for each in TIMES]), "factor", '"idle" of "x"'),
        (with_columns("covariates", x=[5] * 12), "linear", '"x" has one value'),
        (with_columns("covariates", x=np.multiply(SAMPLE["covariates"]["load"], 2) + 1), "linear", '"load" and "x"'),
        (with_columns("covariates", x=[40 if each == 60 else 90 for each in TIMES]), "arrhenius", 'extreme of "x"'),
    ],
)
def test_an_unbounded_effect_is_refused_with_a_term_that_mends_it(client, sample, term, named):
    problem = client.refusal("fit", sample=sample, model=model(LOAD, {"kind": term, "column": "x"}))
    assert problem["code"] == "posterior_improper"
    assert named in problem["detail"]
    mended = model(LOAD, json.loads(problem["detail"][problem["detail"].rindex("{") :]))
    answer = client.answer("fit", sample=sample, model=mended, fractions=[])
    assert answer["effects"][1]["estimate"] is None
    assert answer["effects"][1]["lower"] < answer["effects"][1]["upper"]
    assert "range" not in message(answer, "no_maximum")


@pytest.mark.parametrize(
    ("limit", "terms"), [("terms", [LOAD, LOT]), ("coefficients", [LOAD, LOT]), ("levels", [SITE])]
)
def test_the_limits_are_settings(tmp_path, limit, terms):
    client, sample = Client(data_dir=tmp_path, **{f"max_{limit}": 1}), with_columns("factors", site=[1, 2] * 6)
    problem = client.refusal("fit", sample=sample, model=model(*terms))
    assert f"LIFECAST_MAX_{limit.upper()}" in problem["detail"]
    client.answer("compare", sample=sample, models=[model(LOAD)])


def test_a_fit_without_conditions_has_plots_but_no_lives(client):
    answer = client.answer("fit", sample=SAMPLE, model=model(LOAD), times=[10], fractions=[0.1])
    assert answer["lives"] == answer["reliability"] == []
    tested = [(each["conditions"], each["summary"]["failures"]) for each in answer["tested"]]
    assert tested == [({"load": 1}, 3), ({"load": 2}, 3), ({"load": 3}, 4)]
    [line], best = answer["life_stress"], answer["maximum_likelihood"]["parameters"]
    loads = np.array([point["value"] for point in line["points"]])
    b10 = np.exp(best["intercept"] + answer["effects"][0]["estimate"] * loads) * (-np.log(0.9)) ** (1 / best["shape"])
    assert [point["lives"][0]["estimate"] for point in line["points"]] == pytest.approx(b10)
    assert loads[[0, -1]] == pytest.approx([1, 3])


def test_rows_of_no_units_change_nothing(client):
    padded = field([*TIMES, 7], [*SAMPLE["failed"], True], counts=[1] * 12 + [0]) | {
        "covariates": {"load": [*SAMPLE["covariates"]["load"], 99]},
        "factors": {"lot": [*SAMPLE["factors"]["lot"], "A"]},
    }
    plain, found = (client.answer("assess", **BODY | {"sample": each}, horizon=9) for each in (SAMPLE, padded))
    assert [each["probability"] for each in found["assets"]] == pytest.approx(
        [each["probability"] for each in plain["assets"]], rel=1e-4
    )


def test_a_backtest_cut_is_the_forecast_from_what_was_known(client):
    ended_ago, ages = [20 * each for each in SAMPLE["failed"]], [each - 10 * (each == 60) for each in TIMES]
    answer = client.answer("backtest", **BODY | {"sample": SAMPLE | {"ended_ago": ended_ago}}, horizon=10, cuts=[10])
    [forecast] = client.answer("forecast", **BODY | {"sample": SAMPLE | {"times": ages}}, horizons=[10])["forecasts"]
    assert answer["cuts"][0]["forecast"] == {name: forecast[name] for name in ("median", "lower", "upper")} | {
        "held": True
    }


def test_names_and_labels_stay_text(client):
    name, labels = '=HYPERLINK("x"),{0}', ["+1", "@é;"]
    body = {"sample": with_columns("factors", **{name: labels * 6}), "model": model(LOT | {"column": name})}
    [effect] = [row for row in table(client, "fit", **body, fractions=[]) if row["quantity"] == "effect"]
    assert (effect["column"], effect["level"]) == (f"'{name}", "'@é;")


def test_a_plain_model_answers_as_without_the_columns(client):
    sample = loaded(60, 1, effect=0, sites=3)
    bare = {name: each for name, each in sample.items() if name not in ("covariates", "factors")}
    for path, body in (("fit", {}), ("forecast", {"horizons": [1]})):
        assert client.answer(path, sample=sample, **body) == client.answer(path, sample=bare, **body)


def left_out(client, sample, **body):
    return message(client.answer("predict", sample=sample, target=future(1), **body), "mixed_population")


def test_noise_raises_no_warning(client):
    generator = np.random.default_rng(0)
    for seed in range(5):
        sample = loaded(400, seed, effect=0, sites=150)
        sample = with_columns("covariates", sample, **{f"x{each}": generator.lognormal(size=400) for each in range(30)})
        sample = with_columns("covariates", sample, **{f"constant {each}": [each] * 400 for each in (0, 0.1, 5, 7e300)})
        sample = with_columns("factors", sample, serial=range(400), one=[1] * 400, lot=generator.integers(4, size=400))
        assert left_out(client, sample) is None


def test_what_a_pooled_term_explains_raises_no_warning(client):
    sample = loaded(600, 1, effect=0, sites=12, variation=1.0)
    sample = with_columns("factors", sample, region=np.arange(600) % 12 // 3)
    assert "region" in left_out(client, sample | {"factors": {"region": sample["factors"]["region"]}})
    assert left_out(client, sample, model=model(SITE)) is None


ONLY_HOT = with_columns(
    "covariates", field([*range(1, 21), *[30] * 20], [True] * 20 + [False] * 20), load=[9] * 20 + [1] * 20
)


@pytest.mark.parametrize(
    ("sample", "given", "terms"),
    [
        (loaded(150, 1, effect=-0.7), {"family": "lognormal"}, [("linear", "load")]),
        (loaded(150, 1, effect=-0.7), {"family": "average"}, [("linear", "load")]),
        (loaded(150, 1, effect=-0.7), {"family": "defective"}, [("linear", "load")]),
        (loaded(150, 1, effect=-0.7), {"family": "flexible"}, [("linear", "load")]),
        (loaded(150, 5, effect=0, sites=3, variation=0.8), {"family": "weibull"}, [("factor", "site")]),
        (loaded(1000, 3, effect=0, sites=200, variation=1, watched=0.8), {"family": "gamma"}, [("pooled", "site")]),
        (loaded(150, 4, effect=-0.7, sites=9, variation=0.5), model(SITE), [("pooled", "site"), ("linear", "load")]),
        (ONLY_HOT, {"family": "weibull"}, [("linear", "load")]),
    ],
)
def test_a_column_that_matters_is_shown_in_a_model_that_works(client, sample, given, terms):
    suggested = suggested_model(left_out(client, sample, model=given))
    assert [(term["kind"], term["column"]) for term in suggested["terms"]] == terms
    fleet = {"ages": [0], "covariates": {"load": [1]}, "factors": {"site": ["s000"]}}
    assert "mixed_population" not in codes(
        client.answer("assess", sample=sample, model=suggested, fleet=fleet, horizon=1)
    )


@pytest.mark.parametrize(("power", "credible"), [(1, True), (4, False)])
def test_a_common_shape_is_tested(client, power, credible):
    lives = -np.log1p(-(np.arange(15) + 0.5) / 15)
    sample = with_columns("factors", field([*lives, *(5 * lives**power)]), lot=["a"] * 15 + ["b"] * 15)
    answer = client.answer("fit", sample=sample, model=model(LOT), fractions=[])
    assert answer["common_shape"]["degrees_of_freedom"] == 1
    assert (answer["common_shape"]["p_value"] > 0.99) if credible else (answer["common_shape"]["p_value"] < 1e-4)
    assert any("One shape" in each["message"] for each in answer["warnings"]) != credible


def test_three_pooled_levels_reach_the_stated_accuracy(client):
    answer = client.answer("fit", sample=loaded(60, 1, sites=3, variation=0.7), model=model(SITE), fractions=[])
    assert "reduced_accuracy" not in codes(answer)


@pytest.mark.parametrize(("share", "weak"), [(0.1, False), (0.8, True)])
def test_a_loglogistic_level_that_all_entered_late_gets_the_weak_prior_only_if_it_needs_it(client, share, weak):
    sample = loaded(60, 1, sites=2)
    late = [site == sample["factors"]["site"][0] for site in sample["factors"]["site"]]
    sample |= {"entry_ages": [time * share * each for time, each in zip(sample["times"], late, strict=True)]}
    terms = [{"kind": "factor", "column": "site"}]
    answer = client.answer("fit", sample=sample, model={"family": "loglogistic", "terms": terms}, fractions=[])
    assert ("prior_sensitive" in codes(answer)) == weak
    assert abs(answer["effects"][0]["median"]) < 10
