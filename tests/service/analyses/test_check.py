"""Does the fleet still behave as it was fitted?"""

import csv

import numpy as np
import pytest
from scipy import stats

from tests.service.analyses.test_kept import STEADY, keep

KNOWN = {"family": "weibull", "shape": 2, "scale": 1000}


def since(failures, hours, **columns):
    """So many failures, in so many hours of running in all."""
    times, counts = [1000 + 1e-9, 1000 + hours / 50], [failures, 50]
    return {
        "kind": "field",
        "times": times,
        "failed": [True, False],
        "counts": counts,
        "entry_ages": [1000] * 2,
    } | columns


@pytest.fixture(scope="module")
def steady(client):
    return keep(client, STEADY | {"time_unit": "days"}, {"family": "exponential"})


@pytest.mark.parametrize(("failures", "changed"), [(4, "better"), (5, None), (21, None), (22, "worse")])
def test_the_count_is_poisson_mixed_over_the_posterior(client, steady, failures, changed):
    answer = client.answer("check", fitted=steady, sample=since(failures, 30_000))
    count = stats.nbinom(24, 60 / 90)
    assert (answer["lower"], answer["upper"]) == tuple(count.ppf([0.025, 0.975])) == (5, 21)
    assert (answer["observed"], answer["expected"], answer["changed"]) == (failures, pytest.approx(12, 1e-4), changed)


def test_a_bad_lot_is_found_by_its_factor_or_its_ids(client, steady):
    sample = {
        "kind": "field",
        "times": [1100, 1200, 1100, 1500, 900],
        "failed": [True, False, True, False, False],
        "counts": [9, 20, 4, 20, 1],
        "entry_ages": [1000, 1000, 1000, 1000, 900],
        "factors": {"lot": ["=B", "=B", "A", "A", "idle"]},
    }
    groups = client.answer("check", fitted=steady, sample=sample, by="lot")["groups"]
    assert [(each["name"], each["observed"], each["changed"]) for each in groups] == [
        ("=B", 9, "worse"),
        ("A", 4, None),
        ("idle", 0, None),
    ]
    assert [each["expected"] for each in groups] == pytest.approx(np.array([4900, 10_400, 0]) * 24 / 60_000, 1e-4)
    body = {"fitted": steady, "sample": sample | {"ids": sample["factors"]["lot"]}, "by": "unit"}
    text = client.request("POST", "/v1/check", json=body, headers={"Accept": "text/csv"}).text
    assert [(row["name"], row["observed"]) for row in csv.DictReader(text.splitlines())] == [
        ("", "13"),
        ("'=B", "9"),
        ("A", "4"),
        ("idle", "0"),
    ]
    assert client.refusal("check", fitted=steady, sample=sample, by="site")["errors"][0]["pointer"] == "/by"


def test_failures_found_at_inspections_are_expected_as_often_as_they_come(client):
    failed = round(1e6 * -np.expm1(-(1.5**2 - 0.5**2)))
    sample = {"kind": "field", "times": [1500] * 2, "failed": [True, False], "counts": [failed, 10**6 - failed]}
    fitted = client.answer("fit", model=KNOWN, keep=True)["fitted"]
    answer = client.answer(
        "check", fitted=fitted, sample=sample | {"entry_ages": [500] * 2, "last_working": [500, None]}
    )
    assert answer["expected"] == pytest.approx(failed, rel=1e-5)


def test_repairs_are_expected_over_each_machine_s_time(client):
    fitted = keep(client, {"kind": "repairs", "times": [300, 900]}, KNOWN)
    sample = {"kind": "repairs", "times": [1200, 2000, 500], "failed": [True, False, False], "ids": [1, 1, 2]}
    answer = client.answer("check", fitted=fitted, sample=sample | {"entry_ages": [900, 900, 0]}, by="unit")
    assert [each["expected"] for each in answer["groups"]] == pytest.approx([4 - 0.81, 0.25])
    assert client.refusal("check", fitted=fitted, sample=since(1, 10))["errors"][0]["pointer"] == "/sample/kind"


def test_ages_in_another_unit_are_converted_or_refused(client, steady):
    assert client.answer("check", fitted=steady, sample=since(1, 1000, time_unit="weeks"))["expected"] == pytest.approx(
        2.8, 1e-4
    )
    problem = client.refusal("check", fitted=steady, sample=since(1, 1000, time_unit="hours"))
    assert problem["errors"][0]["pointer"] == "/sample/time_unit"
