"""Days are never taken for hours, and a row carries what a planner needs to act on it."""

import csv

import pytest

from schemas.backtest import EXAMPLE as DATED
from tests.service.analyses.test_kept import STEADY, keep
from tests.service.files.uploads import imported, refused
from tests.simulation import inline

STEADY_MODEL = {"family": "exponential"}


def risk(age):
    return 1 - (60_000 / (60_000 + age)) ** 24


def asked(unit, **question):
    return {"sample": STEADY | ({"time_unit": unit} if unit else {}), "model": STEADY_MODEL} | question


def table(client, path, **body):
    text = client.request("POST", f"/v1/{path}", json=body, headers={"Accept": "text/csv"}).text
    return list(csv.DictReader(text.splitlines()))


@pytest.mark.parametrize(
    ("ages", "question", "age"),
    [
        ("hours", {}, 2),
        ("hours", {"time_unit": "Hrs"}, 2),
        ("days", {"time_unit": "years"}, 730),
        ("weeks", {"time_unit": "days"}, 2 / 7),
        ("3 months", {"time_unit": "year"}, 8),
        ("days", {"time_unit": "weeks", "usage_rate": 0.5}, 7),
        ("hours", {"time_unit": "days", "usage_rate": 16}, 32),
        ("cycles", {"time_unit": "months", "fleet": {"ages": [5], "usage_rates": [300]}, "usage_rate": 1}, 600),
        ("landings", {"time_unit": "Landing"}, 2),
        (None, {"time_unit": "days", "usage_rate": 24}, 48),
    ],
)
def test_a_horizon_is_converted_to_an_age(client, ages, question, age):
    answer = client.answer("assess", **asked(ages, horizon=2, **question))
    assert answer["assets"][0]["probability"] == pytest.approx(risk(age))
    assert (answer.get("time_unit"), answer["horizon"], answer.get("horizon_unit")) == (
        ages,
        2,
        question.get("time_unit"),
    )


@pytest.mark.parametrize("ages", ["hours", "cycles", "km", None])
@pytest.mark.parametrize(
    ("path", "question"), [("assess", {"horizon": 90}), ("forecast", {"horizons": [90]}), ("backtest", {"horizon": 90})]
)
def test_with_no_fixed_rate_and_no_usage_it_is_refused(client, ages, path, question):
    assert client.refusal(path, **asked(ages, time_unit="days", **question))["errors"][0]["pointer"] == "/time_unit"


def test_a_kept_fit_remembers_its_unit_and_additions_need_a_usage_too(client):
    fitted = keep(client, STEADY | {"time_unit": "hours"}, STEADY_MODEL)
    question = {"fitted": fitted, "fleet": {"ages": [0], "usage_rates": [24]}, "horizons": [90], "time_unit": "days"}
    answer = client.answer("forecast", **question, additions=[{"start": 30, "count": 1, "usage_rate": 8}])
    assert (answer["time_unit"], answer["forecasts"][0]["expected"]) == (
        "hours",
        pytest.approx(risk(2160) + risk(480), 1e-4),
    )
    assert "usage_rate" in client.refusal("forecast", **question, additions=[{"start": 30, "count": 1}])["detail"]


def test_a_back_test_and_a_simulation_take_a_unit(client):
    sample = DATED["sample"] | {"time_unit": "days"}
    [cut] = client.answer("backtest", sample=sample, horizon=30, cuts=[40], time_unit="weeks")["cuts"]
    # Of the units that ran 280 days ago, those that failed 200, 150 and 120 days ago did so within 210 days.
    assert (cut["ago"], cut["failures"], cut["observed"]) == (40, 7, 3)
    study = {"kind": "fleet_simulation", "periods": 1, "period_length": 2, "time_unit": "years", "seed": 1}
    result = inline.run(asked("days", **study, costs={"planned": 1, "failure": 1}, replications=2000))
    assert result.policies[0].total.failures.value == pytest.approx(50 * 730 * 24 / 60_000, rel=0.05)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Hours", "hours"),
        ("Operating hrs", "hours"),
        ("Age (d)", "days"),
        ("time_in_months", "months"),
        ("Time [min]", "minutes"),
        ("Betriebsstunden", "hours"),
        ("Mileage (km)", "km"),
        ("Cycles to failure", "cycles"),
        ("Age", None),
        ("Hours (x1000)", None),
        ("Thousand cycles", None),
        ("Hour(s)", "hours"),
        ("Hour meter", "hours"),
        ("Age (year)", "years"),
        ("Days in service", "days"),
        ("Miles", "miles"),
        *((each, None) for each in ("Cycles (M)", "Kilo cycles", "Tsd. km", "Milliers de km", "Cycles in thous.")),
        *((each, None) for each in ("Working days", "Half-years", "Nautical miles", "sqrt(hours)", "Hours %")),
        *((each, None) for each in ("Time to second failure", "Age at year end", "Cycle time", "Lifetime(s)", "y")),
    ],
)
def test_the_import_takes_the_unit_from_the_heading_of_the_ages(client, heading, unit):
    answer = imported(client, f"{heading},Status\n100,F\n250,F\n300,S\n", time_column="1")
    assert answer["sample"].get("time_unit") == unit


@pytest.mark.parametrize(("headings", "unit"), [("time_min,time_max", None), ("Hours (min),Hours (max)", "hours")])
def test_beside_a_max_a_min_is_no_minute(client, headings, unit):
    answer = imported(client, f"{headings}\n100,150\n250,300\n300,420\n", lower_column="1", upper_column="2")
    assert answer["sample"].get("time_unit") == unit


def test_the_import_takes_it_from_the_cells_or_from_the_user(client):
    dated = "Installed,Failed on\n2020-01-01,2021-01-01\n2020-01-01,2022-03-01\n"
    assert imported(client, dated)["sample"]["time_unit"] == "days"
    assert imported(client, "Age\n1:30:00\n2:45:00\n")["sample"]["time_unit"] == "hours"
    assert imported(client, "Age\n10\n20\n", age_unit="weeks")["sample"]["time_unit"] == "weeks"
    assert "in days" in refused(client, dated, age_unit="hours")["detail"]


def test_two_files_must_agree_on_it(client):
    assert "in hours, and the suspensions in days" in refused(client, "Hours\n100\n200\n", "Days\n30\n")["detail"]
    assert imported(client, "Hours\n100\n200\n", "Age (h)\n300\n")["sample"]["time_unit"] == "hours"


def test_an_asset_carries_its_covariates_and_factors(client):
    fleet = {"ages": [1, 2, 3], "counts": [0, 1, 1], "usage_rates": [1, 1, 2], "covariates": {"age": [7, 8, 9.5]}}
    body = asked(None, horizon=1, fleet=fleet | {"factors": {"site": ["A", 2, "=C"]}})
    assets = client.answer("assess", **body)["assets"]
    assert [(each["covariates"], each["factors"]) for each in assets] == [
        ({"age": 9.5}, {"site": "=C"}),
        ({"age": 8}, {"site": "2"}),
    ]
    assert [(row["age"], row["age (other)"], row["site"]) for row in table(client, "assess", **body)] == [
        ("3.0", "9.5", "'=C"),
        ("2.0", "8.0", "2"),
    ]


def test_the_rows_of_a_replacement_plan_have_the_recommended_age(client):
    body = {"model": {"family": "weibull", "shape": 3, "scale": 100}, "costs": {"planned": 1, "failure": 10}}
    age = client.answer("plan/replacement", **body)["age"]
    assert {(row["policy"], float(row["recommended_age"])) for row in table(client, "plan/replacement", **body)} == {
        ("replace_at_age", age)
    }
