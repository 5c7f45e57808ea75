"""Extreme but valid numbers get an answer or a reason."""

import pytest

from tests.schemas.extremes import Extremes


def rows(value):
    if isinstance(value, dict):
        yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from rows(each)


def require_sane(answer):
    doubted = any(warning["code"] == "reduced_accuracy" for warning in answer["warnings"])
    for row in rows({name: value for name, value in answer.items() if name not in ("model", "plot")}):
        for name in ("probability", "survival", "probability_none", "probability_wear_out", "saving", "p_value"):
            assert not isinstance(row.get(name), float) or 0 <= row[name] <= 1, row
        ends = [row[name] for name in ("lower", "upper") if row.get(name) is not None]
        assert doubted or len(ends) < 2 or ends[0] <= ends[1] + 1e-6 * abs(ends[1]), row
        if "value" in row and "reason" in row:
            assert (row["value"] is None) != (row["reason"] is None), row
        if row.get("median", 0) is None:
            assert answer["warnings"], row


@pytest.mark.parametrize("seed", range(1000, 1080))
def test_an_answer_or_a_reason(client, seed):
    route, body = Extremes(seed).request()
    response = client.request("POST", f"/v1/{route}", json=body)
    assert response.status_code in (200, 422), response.text
    if response.status_code == 200:
        require_sane(response.json())


def test_more_running_units_than_an_integer_array_holds(client):
    sample = {"kind": "hybrid", "times": [1], "removals": [0, 10**15 - 1], "time_limit": 2, "group_size": 10**15}
    found = client.answer("fit", sample=sample, model={"family": "exponential"})["maximum_likelihood"]
    assert found["parameters"]["rate"] == pytest.approx(1 / (1e15 + 2e30), rel=1e-9, abs=0)
