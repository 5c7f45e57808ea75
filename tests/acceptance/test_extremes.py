"""Numbers at the ends of their range get an answer unless a rule forbids them. Generated requests seldom go so far."""

import json

import pytest
from jsonschema import Draft202012Validator

from service.http.app import create_app

SCHEMA = create_app().openapi()
EXAMPLES = {
    path: content["example"]
    for path, operations in SCHEMA["paths"].items()
    if (content := operations.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json"))
}
FAMILIES = [
    family
    for model in SCHEMA["components"]["schemas"].values()
    if (family := model.get("properties", {}).get("family", {}).get("const")) not in (None, "degradation")
]
EXTREMES = (1e-300, 1e300, 1 - 1e-12, 10**9)
AGES = ("times", "values", "sequence", "ages", "entry_ages", "horizons", "lead_times")
OF_GROUPS = ("/v1/groups", "/v1/plan/spares")
FAMILIES_OF_GROUPS = ("weibull", "lognormal", "loglogistic", "exponential")
WITH_NO_MEAN_LIFE = ("defective", "pareto")  # on the example's sample, so that tests have no long run


def with_one_extreme(value):
    """In a list, only the first and the last item are changed."""
    if isinstance(value, dict):
        yield from (value | {name: each} for name in value for each in with_one_extreme(value[name]))
    elif isinstance(value, list) and value:
        for place in {0, len(value) - 1}:
            yield from ([*value[:place], each, *value[place + 1 :]] for each in with_one_extreme(value[place]))
    elif type(value) in (int, float):
        yield from EXTREMES


def rescaled(value, factor):
    if not isinstance(value, dict):
        return value
    return {
        name: [age * factor for age in each] if name in AGES else rescaled(each, factor) for name, each in value.items()
    }


def must_be_refused(path, body):
    """By the published schema, by a rule that ties two fields together, or by a default limit on size."""
    schema = SCHEMA["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"]
    if not Draft202012Validator(schema | {"components": SCHEMA["components"]}).is_valid(body):
        return True
    if path == "/v1/plan/accelerated":
        low, high = sorted(body["guesses"], key=lambda guess: guess["stress"])
        lengthens_life = high["fraction_failed"] <= low["fraction_failed"]
        return lengthens_life or body["highest"] <= body["use"] or 1e300 in (high["stress"], body["highest"])
    sample, target, costs = (body.get(name, {}) for name in ("sample", "target", "costs"))
    return (
        (sample.get("kind") == "progressive" and sample["times"] != sorted(sample["times"]))
        or max(target.get("ranks", [0])) > target.get("size", 0)
        or body.get("k", 0) > len(body.get("sequence", []))
        or (
            path != "/v1/plan/programme"
            and "planned" in costs
            and not 1e-30 < costs["planned"] / costs["failure"] < 1e30
        )
        or (path == "/v1/forecast" and (sample["counts"][-1] == 10**9 or 1e300 in body["horizons"]))
        or body.get("units") == 10**9
        or body.get("fitted") != EXAMPLES[path].get("fitted")
        or any(entry > time for entry, time in zip(sample.get("entry_ages", []), sample.get("times", []), strict=False))
        or (path in ("/v1/check", "/v1/groups") and 10**9 in sample["counts"])
        or (path in ("/v1/check", "/v1/plan/inspection") and 1e300 in sample["times"])
        or (path == "/v1/plan/spares" and 1e300 in body["parts"]["lead_times"])
        or (path == "/v1/backtest" and (10**9 in sample["counts"] or body["horizon"] >= 10**9))
    )


def refusals(client, path, body):
    """Whether each request in the body was refused: a batch answers for each of its own."""
    response = client.request("POST", path, json=body)
    assert response.status_code in (200, 202, 422), json.dumps(body)
    if "requests" in body and response.status_code == 200:
        return [result["problem"] is not None for result in response.json()["results"]]
    return [response.status_code == 422]


@pytest.mark.parametrize("path", EXAMPLES)
def test_an_extreme_number_is_refused_only_where_a_rule_says_so(client, path):
    for body in with_one_extreme(EXAMPLES[path]):
        parts = [("/v1/predict", each) for each in body["requests"]] if "requests" in body else [(path, body)]
        wanted = [must_be_refused(at, {name: each[name] for name in each.keys() - {"id"}}) for at, each in parts]
        assert refusals(client, path, body) == wanted, json.dumps(body)


# A kept fit is in the unit of its own sample.
@pytest.mark.parametrize("path", [path for path in EXAMPLES if "fitted" not in EXAMPLES[path]])
@pytest.mark.parametrize("factor", [1e-300, 1e300])
def test_any_unit_of_time_is_answered(client, path, factor):
    example = rescaled(EXAMPLES[path], factor)
    bodies = [example]
    if "sample" in example and path != "/v1/compare":
        oldest = max(example["sample"]["times"])
        given = {"beta": {"limit": 10 * oldest}, "burr12": {"scale": oldest}}
        families = FAMILIES_OF_GROUPS if path in OF_GROUPS else FAMILIES
        if path == "/v1/plan/inspection":
            families = [each for each in families if each not in WITH_NO_MEAN_LIFE]
        bodies += [example | {"model": {"family": family, **given.get(family, {})}} for family in families]
    for body in bodies:
        assert not any(refusals(client, path, body)), json.dumps(body)
