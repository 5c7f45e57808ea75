"""Numbers at the ends of their range get an answer or a reason. Generated requests seldom hang together so far."""

import json

import pytest

from service.app import create_app

SCHEMA = create_app().openapi()
EXAMPLES = {
    path: content["example"]
    for path, operations in SCHEMA["paths"].items()
    if (content := operations.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json"))
}
FAMILIES = [
    family
    for model in SCHEMA["components"]["schemas"].values()
    if (family := model.get("properties", {}).get("family", {}).get("const"))
]
EXTREMES = (1e-300, 1e300, 1 - 1e-12, 10**9)
AGES = ("times", "values", "sequence", "ages", "entry_ages", "horizons")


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


@pytest.mark.parametrize("path", EXAMPLES)
def test_an_extreme_request_is_answered_or_refused(client, path):
    example = EXAMPLES[path]
    models = [{"model": {"family": family}} for family in FAMILIES] if "sample" in example else []
    bodies = [*with_one_extreme(example)]
    bodies += [rescaled(example, factor) | model for factor in (1e-300, 1e300) for model in ({}, *models)]
    statuses = [client.request("POST", path, json=body).status_code for body in bodies]
    faults = [json.dumps(body) for body, status in zip(bodies, statuses, strict=True) if status not in (200, 202, 422)]
    assert not faults, "\n".join(faults)
    assert min(statuses) < 300
