"""A short table of a fleet, under a model of wear."""

import pytest

from engine.errors import Refusal
from schemas.limits import Limits
from service.command.analyses import _wear_of
from service.command.inputs import Importer, fleet_in

MODEL = {"family": "degradation", "terms": [{"kind": "linear", "column": "Diameter"}]}
KEPT = {"model": MODEL, "readings": {"threshold": 8.125}}


@pytest.fixture
def fleet(tmp_path):
    def read(text, **options):
        (file := tmp_path / "fleet.csv").write_text(text.replace("|", "\n"))
        return fleet_in(str(file), Importer([], options, Limits()), "years", _wear_of(KEPT, {}))

    return read


@pytest.mark.parametrize("options", [{}, {"threshold": "8"}])
@pytest.mark.parametrize(
    ("text", "ids", "times", "values"),
    [
        ("Location id,Age (years),Wall thickness (mm)|C4,12,8.3|C5,10,11.5", ["C4", "C5"], [12, 10], [8.3, 11.5]),
        ("Where,Age (years),UT|C4,12,8.3|C5,10,11.5", ["C4", "C5"], [12, 10], [8.3, 11.5]),
        ("CML,Age (years),Thickness (mm)|C1,8,9.9|C1,10,8.4", ["C1", "C1"], [8, 10], [9.9, 8.4]),
        ("CML;Age (years);Thickness (mm)|C1;8;9,9", ["C1"], [8], [9.9]),
        ("Asset,Years,Diameter,Wall,Cost|A,8,50,9.9,700|B,8,80,9,900", ["A", "B"], [8, 8], [9.9, 9]),
        ("Line,CML,Years,Wall|A,1,8,9.9|B,1,9,9", ["A / 1", "B / 1"], [8, 9], [9.9, 9]),
    ],
)
def test_a_measured_column_is_read_as_readings(fleet, text, ids, times, values, options):
    readings = fleet(text, **options)["readings"]
    assert (readings["ids"], readings["times"], readings["values"]) == (ids, times, values)
    assert not readings.get("in_service")


@pytest.mark.parametrize(
    ("text", "covariates"),
    [("Asset,Age (years)|A,8|B,10", None), ("Asset,Age (years),Diameter|A,8,50|B,10,80", {"Diameter": [50, 80]})],
)
def test_ages_with_the_covariates_of_the_model_stay_ages(fleet, text, covariates):
    found = fleet(text)
    assert (found["ids"], found["ages"], found["covariates"]) == (["A", "B"], [8, 10], covariates)


def test_the_threshold_is_that_of_the_model_unless_the_file_has_its_own(fleet):
    assert fleet("CML;Years;Wall|C1;8;9,9")["readings"]["threshold"] == 8.125
    assert fleet("CML,Years,Wall,Limit|C1,8,9.9,7|C2,6,10.2,7")["readings"]["threshold"] == 7


def test_one_dated_reading_gives_no_age(fleet):
    with pytest.raises(Refusal) as refusal:
        fleet("Asset,Date,Thickness (mm)|C1,2019-01-01,8.4|C2,2019-01-01,9.4")
    assert "age can't be known" in refusal.value.detail
