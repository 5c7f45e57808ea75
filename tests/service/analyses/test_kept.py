"""A kept fit stands for its sample and model, and comes from outside."""

import base64
import json
import math
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from schemas.kept import FORMAT, LONGEST_DATA
from service.analyses.kept import MOST_UNPACKED
from tests.sweep import kept

FROZEN = sorted((Path(__file__).parent / "kept_fits").glob("*/*.json"))
LOAD, SITE = {"kind": "log", "column": "load"}, {"kind": "pooled", "column": "site"}
# Under a constant hazard, the rate is Gamma(24, 60,000).
STEADY = {"kind": "field", "times": [100.0, 1152.0], "failed": [True, False], "counts": [24, 50]}
ONE_ASSET = {"fleet": {"ages": [500], "covariates": {"load": [2.0]}}, "horizon": 100}


def history(rows, sites=4):
    random = np.random.default_rng(rows)
    loads, site = random.uniform(1, 3, rows).round(2), random.integers(sites, size=rows)
    lives, ends = 3000 / loads * random.weibull(2, rows) * (1 + site % 3 / 5), random.uniform(100, 3000, rows)
    sample = {"kind": "field", "times": np.minimum(lives, ends).round(3).tolist(), "failed": (lives < ends).tolist()}
    return sample | {"covariates": {"load": loads.tolist()}, "factors": {"site": site.tolist()}}


def keep(client, sample, model=None):
    return client.answer("fit", sample=sample, keep=True, **({"model": model} if model else {}))["fitted"]


def unpacked(fitted):
    return json.loads(zlib.decompress(base64.b64decode(fitted["data"])))


def packed(fitted, content):
    text = content if isinstance(content, bytes) else json.dumps(content).encode()
    return fitted | {"data": base64.b64encode(zlib.compress(text)).decode()}


def edited(fitted, path, value):
    place = content = unpacked(fitted)
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    return packed(fitted, content)


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for name, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, (*path, name))
    else:
        yield path, value


@pytest.fixture(scope="module")
def steady(client):
    return keep(client, STEADY, {"family": "exponential"})


@pytest.fixture(scope="module")
def loaded(client):
    return keep(client, history(60), {"family": "weibull", "terms": [LOAD]})


def test_it_gives_the_closed_forms_of_its_sample(client, steady):
    assert (steady["format"], steady["summary"]) == (FORMAT, {"units": 74, "failures": 24, "total_time": 60_000})
    [asset] = client.answer("assess", fitted=steady, fleet={"ages": [7]}, horizon=1000)["assets"]
    assert asset["probability"] == pytest.approx(1 - (60 / 61) ** 24, rel=1e-4)
    fit = client.answer("fit", fitted=steady)
    assert fit["posterior"]["rate"]["upper"] == pytest.approx(stats.gamma.ppf(0.975, 24) / 60_000, rel=1e-4)
    assert fit["maximum_likelihood"]["parameters"]["rate"] == pytest.approx(24 / 60_000)
    target = {"kind": "future_sample", "size": 1}
    [prediction] = client.answer("predict", fitted=steady, target=target, classical=["mlp", "bup"])["predictions"]
    assert prediction["median"] == pytest.approx(60_000 * (2 ** (1 / 24) - 1), rel=1e-4)
    assert prediction["classical"]["bup"]["value"] == pytest.approx(2500)
    batch = client.answer("predict/batch", requests=[{"id": 1, "fitted": steady, "target": target}])
    assert batch["results"][0]["result"]["predictions"][0]["median"] == prediction["median"]


def test_a_test_planned_from_it_counts_the_time_already_run(client):
    sample, requirement = (
        {"kind": "field", "times": [500, 2000], "failed": [True, False], "counts": [1, 3]},
        {"time": 100, "reliability": 0.98},
    )
    fitted = keep(client, sample, {"family": "exponential"})
    [plan] = client.answer("plan/demonstration", fitted=fitted, requirement=requirement, units=10)["plans"]
    # With one failure, the chi-squared bound needs this total time on test.
    needed = stats.gamma.ppf(0.9, 2) * 100 / -math.log(0.98)
    assert plan["duration"] == pytest.approx((needed - 6500) / 10, rel=1e-3)


@pytest.mark.parametrize(("unit", "second", "early"), [(1, 1000.01, 1), (1, 1000, 2), (1, 1010, 1), (3e-4, 1010, 1)])
def test_a_demonstration_counts_only_the_failures_by_the_required_age(client, unit, second, early):
    times = [round(unit * each, 9) for each in (200, second, 1500, 1000)]
    fitted = keep(client, {"kind": "field", "times": times[:3], "failed": [True, True, False], "counts": [1, 1, 28]})
    answer = client.answer(
        "plan/demonstration", fitted=fitted, requirement={"time": times[3], "reliability": 0.9}, units=5
    )
    # Under an unknown shape, the binomial confidence caps the probability.
    assert answer["probability_met"] == pytest.approx(stats.binom.sf(early, 30, 0.1))


def test_with_no_model_it_is_that_of_a_forecast_and_its_figures_are_robust(client):
    repairs = {
        "kind": "repairs",
        "times": [1, 2, 3, 4, 5, 9, 6, 9],
        "ids": [*"aaaaaabb"],
        "failed": [*[True] * 5, False, True, False],
    }
    fitted = keep(client, repairs)
    assert fitted["model"]["terms"] == [{"kind": "pooled", "column": "unit"}]
    question = {"fleet": {"ages": [9, 9, 0], "ids": ["a", "b", "c"]}, "horizon": 2}
    own, answer = (client.answer("assess", **data, **question) for data in ({"sample": repairs}, {"fitted": fitted}))
    assert answer["robust_method"]
    assert {each["id"]: each["new"] for each in answer["assets"]} == {"a": False, "b": False, "c": True}
    assert list(kept.differences(own, answer)) == []


def test_a_prior_alone_can_be_kept(client):
    model = {"family": "exponential", "prior": {"kind": "gamma", "a": 3, "b": 1000}}
    fitted = client.answer("fit", model=model, keep=True)["fitted"]
    [asset] = client.answer("assess", fitted=fitted, fleet={"ages": [0]}, horizon=100)["assets"]
    assert asset["probability"] == pytest.approx(1 - (10 / 11) ** 3)


@pytest.mark.parametrize("model", [None, {"family": "lognormal"}, {"family": "weibull", "terms": [LOAD]}])
def test_it_holds_no_unit_s_age_or_id(client, model):
    sample = history(60) | {"ids": [f"pump-{row}" for row in range(60)]}
    content = unpacked(keep(client, sample, model))
    assert "pump-" not in json.dumps(content)
    numbers = np.array([value for _, value in leaves(content) if isinstance(value, float)])
    ages = np.array(sample["times"])[:, None]
    found = (np.isclose(numbers, ages, 1e-9) | np.isclose(numbers, np.log(ages), 1e-9)).any(axis=1)
    # The ranges of the data and the bands of the test of fit end at some units' ages.
    assert found.sum() <= 10


@pytest.mark.slow
def test_its_size_does_not_grow_with_the_rows_and_a_level_adds_little(client):
    def size(rows, sites, *terms):
        return len(json.dumps(keep(client, history(rows, sites), {"family": "weibull", "terms": list(terms)})))

    assert max(size(rows, 4, LOAD) for rows in (100, 100_000)) < 2**16
    assert size(100_000, 500, LOAD, SITE) < 2**16 + 500 * 200


@pytest.mark.parametrize(
    ("path", "body", "pointer"),
    [
        ("assess", {"horizon": 1}, "/fleet"),
        ("forecast", {"horizons": [1]}, "/fleet"),
        ("fit", {"sample": STEADY}, "/fitted"),
        ("fit", {"model": {"family": "exponential"}}, "/fitted"),
        ("predict", {"target": {"kind": "withdrawn"}}, "/target"),
        ("plan/demonstration", {"requirement": {"time": 10, "reliability": 0.9}}, "/units"),
    ],
)
def test_what_it_can_t_stand_for_is_refused(client, steady, path, body, pointer):
    problem = client.refusal(path, fitted=steady, **body)
    assert (problem["errors"][0]["pointer"], "kept fit" in problem["detail"]) == (pointer, True)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda fit: fit | {"data": fit["data"][:-4]}, "cut short"),
        (lambda fit: fit | {"data": fit["data"][:32_767]}, "cut short"),
        (lambda fit: fit | {"data": ""}, "cut short"),
        (lambda fit: {name: fit[name] for name in fit if name != "data"}, "cut short"),
        (lambda fit: fit | {"data": fit["data"][:900] + fit["data"][900:904].swapcase() + fit["data"][904:]}, "edited"),
        (lambda fit: fit | {"data": fit["data"] + "AAAA"}, "edited"),
        (lambda fit: fit | {"model": fit["model"] | {"family": "lognormal"}}, "edited"),
        (lambda fit: fit | {"summary": fit["summary"] | {"failures": 1}}, "edited"),
        (lambda fit: fit | {"time_unit": "days"}, "edited"),
        (lambda fit: fit | {"format": 0}, "edited"),
        (lambda fit: packed(fit, b"[]"), "edited"),
        (lambda fit: fit | {"data": "A" * (LONGEST_DATA + 4)}, "oversized"),
        (lambda fit: packed(fit, b" " * (MOST_UNPACKED + 2**20)), "oversized"),
        (lambda fit: {"format": FORMAT + 1, "anything": "else"}, "later format"),
        (json.dumps, "JSON object"),
    ],
)
def test_one_that_is_not_as_it_was_written_is_refused_with_the_cause(client, loaded, spoil, words):
    client.answer("assess", fitted=loaded, **ONE_ASSET)
    problem = client.refusal("assess", fitted=spoil(loaded), **ONE_ASSET)
    assert words in problem["detail"]
    assert problem["errors"][0]["pointer"].startswith("/fitted")


@pytest.mark.parametrize(
    ("kind", "path", "value"),
    [
        ("repairs", ("posterior", "draws", "blocks", 0, "axes", "values", 0), math.nan),
        ("delayed", ("posterior", "draws", "blocks", 0, "tops", "values", 0), math.inf),
        ("delayed", ("posterior", "draws", "blocks", 0, "degrees"), 10**9),
        ("delayed", ("maximum", "log_likelihood"), math.nan),
        ("average", ("posterior", "weights", "values", 0), math.inf),
        ("defective", ("posterior", "coordinates", "least"), 0.0),
        ("mixture", ("posterior", "coordinates", "exchangeable", 0), 2),
        ("terms", ("posterior", "coordinates", "coefficients", "values", 0), math.inf),
    ],
)
def test_a_number_that_no_fit_has_is_refused_though_the_checksum_is_right(client, kind, path, value):
    fitted = json.loads(next(each for each in FROZEN if each.stem == kind).read_text())["fitted"]
    assert "edited" in client.refusal("fit", fitted=edited(fitted, path, value))["detail"]


@pytest.mark.slow
@pytest.mark.parametrize("frozen", FROZEN, ids=lambda path: path.stem)
def test_no_edit_behind_the_checksum_gets_a_server_error(client, frozen):
    random, case = np.random.default_rng(0), json.loads(frozen.read_text())
    content = unpacked(case["fitted"])
    # One of each kind of value, so that the long arrays don't crowd out the rest.
    paths = list({tuple(step for step in path if isinstance(step, str)): path for path, _ in leaves(content)}.values())
    for index in random.permutation(len(paths))[:40]:
        value = [None, "x", -1, -1.0, 0.0, 1e300, math.nan, 10**9, []][random.integers(9)]
        question = case["questions"][random.integers(len(case["questions"]))]
        body = question["request"] | {"fitted": edited(case["fitted"], paths[index], value)}
        assert client.request("POST", f"/v1/{question['route']}", json=body).status_code in (200, 422), (
            paths[index],
            value,
        )


@pytest.mark.parametrize("frozen", FROZEN, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_fit_that_a_release_kept_still_gives_the_answers_of_its_sample(client, frozen):
    case = json.loads(frozen.read_text())
    for question in case["questions"]:
        answer = client.answer(question["route"], fitted=case["fitted"], **question["request"])
        assert list(kept.differences(question["answer"], answer)) == []


def test_requests_that_share_one_get_the_same_answers(client):
    fitted = keep(client, history(61), {"family": "weibull", "terms": [LOAD]})
    questions = [("assess", ONE_ASSET), ("fit", {"conditions": {"load": 2}}), ("assess", ONE_ASSET | {"robust": True})]
    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(lambda each: client.answer(each[0], fitted=fitted, **each[1]), questions * 2))
    assert answers[:3] == answers[3:] == [client.answer(path, fitted=fitted, **body) for path, body in questions]
