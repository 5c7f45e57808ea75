"""Extreme but valid numbers get an answer, unless the request itself calls for a refusal."""

import pytest

from tests.client import Client
from tests.oracle.refusals import grounds
from tests.service.analyses.extremes import ROUTES, Extremes, FleetExtremes, GammaExtremes
from tests.sweep.checks import rows

GAMMA = range(2000, 2012)
REQUESTS = {seed: Extremes(seed).request() for seed in range(1000, 1080)}
REQUESTS |= {seed: GammaExtremes(seed).request() for seed in GAMMA}
REQUESTS |= {seed: FleetExtremes(seed).request() for seed in range(3000, 3030)}


def require_sane(answer):
    for row in rows({name: value for name, value in answer.items() if name not in ("model", "plot")}):
        for name in ("probability", "survival", "probability_none", "probability_wear_out", "saving", "p_value"):
            assert not isinstance(row.get(name), float) or 0 <= row[name] <= 1, row
        ends = [row[name] for name in ("lower", "upper") if row.get(name) is not None]
        assert len(ends) < 2 or ends[0] <= ends[1] + 1e-6 * abs(ends[1]), row
        if "value" in row and "reason" in row:
            assert (row["value"] is None) != (row["reason"] is None), row
        if row.get("median", 0) is None and row is not answer.get("mean_life"):
            assert answer["warnings"], row


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """With time enough that no result depends on the machine."""
    return Client(data_dir=tmp_path_factory.mktemp("patient"), max_seconds=600)


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed in GAMMA)) for seed in REQUESTS])
def test_an_answer_or_the_refusal_that_is_called_for(client, seed):
    route, body = REQUESTS[seed]
    if called_for := grounds(route, body):
        refusal = client.refusal(route, **body)
        assert (refusal["code"], refusal["errors"][0]["pointer"]) in called_for, refusal
    else:
        require_sane(client.answer(route, **body))


def test_every_route_has_requests_that_must_be_answered():
    answerable = [route for route, body in REQUESTS.values() if not grounds(route, body)]
    assert set(answerable) == {*ROUTES, "backtest"}
    assert len(answerable) > 0.7 * len(REQUESTS)


def test_more_running_units_than_an_integer_array_holds(client):
    sample = {"kind": "hybrid", "times": [1], "removals": [0, 10**15 - 1], "time_limit": 2, "group_size": 10**15}
    found = client.answer("fit", sample=sample, model={"family": "exponential"})["maximum_likelihood"]
    assert found["parameters"]["rate"] == pytest.approx(1 / (1e15 + 2e30), rel=1e-9, abs=0)
