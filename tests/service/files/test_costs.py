"""Columns of costs in a register, which a programme of work takes as covariates."""

import pytest

from tests.service.files.uploads import imported, refused

OPTIONS = {"covariate_columns": ["Replacement cost", "Failure cost"], "as_of": "2025-01-01"}


def register(separator, low, high, last=None):
    rows = [
        ["Asset", "Installed", "Failed on", *OPTIONS["covariate_columns"]],
        ["A", "2010-01-01", "2020-01-01", "", ""],
        ["B", "2011-01-01", "", low, high],
        ["C", "2012-01-01", "2023-05-01", "n/a", high],
        ["D", "2013-01-01", "", high, high if last is None else last],
    ]
    return "\n".join(separator.join(f'"{cell}"' for cell in row) for row in rows)


@pytest.mark.parametrize(
    "spelling",
    [
        (",", "£12,500", "£40,000"),
        (";", "£12,500", "£40,000"),
        (";", "12.500 €", "40.000 €"),
        (",", "12500", "40000"),
        (";", "12 500,00 €", "40 000,00 €"),
        (";", "12\u202f500,00\xa0€", "40\xa0000,00\xa0€"),
        (";", "€ 12.500,00", "€ 40.000,00"),
    ],
)
def test_failed_units_need_no_cost(client, spelling):
    answer = imported(client, register(*spelling), **OPTIONS)
    assert answer["sample"]["failed"] == [True, False, True, False]
    assert answer["sample"]["covariates"] == {
        "Replacement cost": [26250, 12500, 26250, 40000],
        "Failure cost": [40000] * 4,
    }
    assert sum("median" in each["message"] for each in answer["warnings"]) == 2


def test_a_unit_in_service_with_no_cost_is_refused_and_never_left_out(client):
    problem = refused(client, register(",", "£12,500", "£40,000", ""), **OPTIONS, bad_rows="skip")
    assert problem["cell"] == {"line": 5, "column": 5}
