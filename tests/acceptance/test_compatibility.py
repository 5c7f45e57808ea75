"""No change breaks a caller of the latest release, whose schema `make release-schema` records."""

import copy
import json
from pathlib import Path

import pytest

from service.http.app import create_app
from tests.acceptance.compatibility import breaking_changes

RELEASED = json.loads(Path(__file__).with_name("released-openapi.json").read_text(encoding="utf-8"))
# Each has its step in CHANGELOG.md. Empty this list when a release's schema is recorded.
ANNOUNCED = ["POST /v1/forecast answer/200/application/json/forecasts/*/expected may now be null"]


def test_nothing_that_was_released_is_broken_without_an_upgrade_step():
    assert breaking_changes(RELEASED, create_app().openapi()) == ANNOUNCED


def changed(pointer, value):
    """The released schema with one value replaced or, for None, removed."""
    schema = parent = copy.deepcopy(RELEASED)
    *steps, last = pointer.split()
    for step in steps if steps[0] == "paths" else ["components", "schemas", *steps]:
        parent = parent[step]
    if value is None:
        del parent[last]
    else:
        parent[last] = value
    return schema


@pytest.mark.parametrize(
    ("pointer", "value", "words"),
    [
        ("paths /v1/samples/records", None, "is gone"),
        ("paths /v1/samples/records post operationId", "records", "renamed"),
        ("paths /v1/jobs get parameters", [], "limit is gone"),
        ("RecordsRequest properties k", None, "k is gone"),
        ("RecordsRequest required", ["sequence", "k"], "k is now required"),
        ("RecordsRequest properties k default", 2, "another default"),
        ("RecordsRequest properties k maximum", 10, "tighter maximum"),
        ("RecordsRequest properties sequence items type", "integer", "can't be number"),
        ("Sample oneOf", [{"$ref": "#/components/schemas/FieldSample"}], "can't be kind=hybrid"),
        ("RecordsAnswer required", ["sample"], "positions may now be missing"),
        ("RecordsAnswer properties positions items", {"anyOf": [{"type": "integer"}, {"type": "null"}]}, "be null"),
        ("Problem properties code", None, "code is gone"),
    ],
)
def test_a_breaking_change_is_found(pointer, value, words):
    assert any(words in change for change in breaking_changes(RELEASED, changed(pointer, value)))


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("RecordsRequest properties lower", {"type": "boolean", "default": False}),
        ("RecordsRequest properties k maximum", None),
        ("RecordsAnswer properties count", {"type": "integer"}),
    ],
)
def test_an_addition_is_not_a_breaking_change(pointer, value):
    assert breaking_changes(RELEASED, changed(pointer, value)) == []
