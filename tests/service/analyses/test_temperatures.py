"""An Arrhenius term gives the same activation energy in any unit of temperature, and never guesses the unit."""

import numpy as np
import pytest

from tests.cases import field

CELSIUS = np.repeat([85.0, 105.0, 125.0], 3)
TIMES = np.array([900, 1150, 1700, 330, 510, 640, 120, 160, 250])
IN_UNIT = {"celsius": lambda c: c, "kelvin": lambda c: c + 273.15, "fahrenheit": lambda c: 1.8 * c + 32}
# A lognormal's maximum is least squares.
ENERGY, INTERCEPT = np.polyfit(11604.518 / (CELSIUS + 273.15), np.log(TIMES), 1)


def request(column, values, **term):
    model = {"family": "lognormal", "terms": [{"kind": "arrhenius", "column": column, **term}]}
    return {"sample": field(TIMES) | {"covariates": {column: list(values)}}, "model": model, "fractions": [0.5]}


@pytest.mark.parametrize(
    ("column", "unit", "given"),
    [
        *((name, "kelvin", {}) for name in ("Temperature (K)", "T [K]", "temp_K", "TempK", "Kelvin", "oven °K", "T/K")),
        *((name, "fahrenheit", {}) for name in ("Oven °F", "Temp (F)", "degF", "temp_deg_f", "Fahrenheit")),
        *((name, "celsius", {}) for name in ("T", "Oven (°C)", "Rack K", "tank", "Temp of rack", "Degree of cure")),
        *((name, "celsius", {}) for name in ("TEMPREF", "TEMPTANK")),
        ("T", "kelvin", {"unit": "kelvin"}),
        ("Line (K)", "fahrenheit", {"unit": "fahrenheit"}),
    ],
)
def test_the_unit_is_the_one_given_or_else_the_one_in_the_name(client, column, unit, given):
    answer = client.answer(
        "fit", **request(column, IN_UNIT[unit](CELSIUS), **given), conditions={column: IN_UNIT[unit](55)}
    )
    assert answer["effects"][0]["estimate"] == pytest.approx(ENERGY, rel=1e-6)
    assert answer["lives"][0]["estimate"] == pytest.approx(np.exp(INTERCEPT + ENERGY * 11604.518 / 328.15), rel=1e-5)


def test_values_that_may_be_kelvin_or_celsius_need_their_unit(client):
    [error] = client.refusal("fit", **request("T", CELSIUS + 273.15))["errors"]
    assert error["pointer"] == "/model/terms/0/unit"
    assert "kelvin" in error["detail"]
    hot = np.polyfit(11604.518 / (CELSIUS + 2 * 273.15), np.log(TIMES), 1)[0]
    assert client.answer("fit", **request("T (°C)", CELSIUS + 273.15))["effects"][0]["estimate"] == pytest.approx(hot)


def test_a_unit_that_cannot_be_right_is_refused(client):
    assert "above 0" in client.refusal("fit", **request("T", CELSIUS - 100, unit="kelvin"))["detail"]
    [error] = client.refusal("fit", **request("T", CELSIUS, kind="log", unit="kelvin"))["errors"]
    assert error["pointer"] == "/model/terms/0/unit"
