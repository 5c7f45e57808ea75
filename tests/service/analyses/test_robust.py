"""The `robust` figures of a forecast. How well they cover is measured in benchmarks/."""

import numpy as np
import pytest
from scipy import special, stats

from tests.cases import KNOWN, codes, field, fleet_data, known, table, unknown

SAMPLE = fleet_data(KNOWN["weibull"][1], 400, seed=1)
ASKED = {"sample": SAMPLE, "horizons": [0.3], "service_levels": [0.9]}


def figures(row):
    return [row["lower"], row["median"], row["upper"], *(each["stock"] for each in row["spares"])]


def stated_drift(answer):
    return float(answer["robust_method"].removesuffix(".").split()[-1])


def test_null_with_no_sample_or_when_declined_and_the_rest_stays(client):
    no_sample = client.answer("forecast", model=known("weibull"), fleet={"ages": [1]}, horizons=[1])
    declined, usual = client.answer("forecast", robust=False, **ASKED), client.answer("forecast", **ASKED)
    for answer in (no_sample, declined):
        assert (answer["forecasts"][0]["robust"], answer["robust_method"]) == (None, None)
    assert usual["forecasts"][0] | {"robust": None} == declined["forecasts"][0]


@pytest.mark.parametrize(
    ("model", "named"),
    [
        ({"family": "weibull"}, "flexible"),
        ({"family": "flexible"}, "flexible"),
        ({"family": "weibull", "shape": 2}, "weibull"),
        ({"family": "lognormal", "prior": {"kind": "ranges", "life": [1, 9]}}, "lognormal"),
        (known("gompertz"), "gompertz"),
        (unknown("beta"), "beta"),
    ],
)
def test_what_the_user_knows_is_kept(client, model, named):
    assert client.answer("forecast", model=model, **ASKED)["robust_method"].startswith(f"The {named} ")


def test_a_guessed_family_makes_no_difference_and_the_method_can_be_repeated(client):
    weibull, lomax = (client.answer("forecast", model={"family": name}, **ASKED) for name in ("weibull", "lomax"))
    assert weibull["forecasts"][0]["robust"] == lomax["forecasts"][0]["robust"]
    repeated = client.answer("forecast", model={"family": "flexible"}, drift=stated_drift(weibull), **ASKED)
    assert figures(weibull["forecasts"][0]["robust"]) == pytest.approx(
        figures(repeated["forecasts"][0]), rel=0.05, abs=1
    )


@pytest.mark.parametrize("drift", [0, 1.5])
def test_a_prior_with_no_failures_gives_that_model_with_a_drift_of_at_least_the_users(client, drift):
    """The rate is Gamma(3, 50), and the count so large that it is all but a function of the hazard."""
    model = {"family": "exponential", "prior": {"kind": "gamma", "a": 3, "b": 40}}
    request = {"sample": field([10], [False]), "fleet": {"ages": [0], "counts": [10**7]}, "service_levels": [0.9]}
    answer = client.answer("forecast", model=model, horizons=[0.1], drift=drift, **request)
    assert stated_drift(answer) == drift if drift else stated_drift(answer) > 0
    multiples = np.exp(stated_drift(answer) * stats.t(4).ppf((np.arange(4000) + 0.5) / 4000))
    rates = -np.log1p(-np.array(figures(answer["forecasts"][0]["robust"])) / 10**7) / 0.1
    reached = special.gammainc(3, 50 * rates[:, None] / multiples).mean(axis=1)
    assert reached == pytest.approx([0.025, 0.5, 0.975, 0.9], abs=0.005)


def test_neither_the_unit_of_time_nor_the_order_of_rows_matters(client):
    sample = fleet_data(KNOWN["weibull"][1], 400, seed=2, late=True)
    times, entries = np.array(sample["times"]), np.array(sample["entry_ages"])
    working = np.where(sample["failed"] & (np.arange(400) % 2 == 0), (times + entries) / 2, np.nan)

    def robust(unit, order):
        inspected = [None if np.isnan(age) else age * unit for age in working[order].tolist()]
        columns = {"entry_ages": entries[order] * unit, "last_working": inspected}
        changed = field(times[order] * unit, np.array(sample["failed"])[order], **columns)
        answer = client.answer("forecast", sample=changed, model={"family": "exponential"}, horizons=[0.3 * unit])
        return answer["forecasts"][0]["robust"], answer["robust_method"]

    usual = robust(1, slice(None))
    assert robust(1, np.random.default_rng(1).permutation(400)) == usual
    assert robust(8760, slice(None)) == robust(1e-200, slice(None)) == usual


def test_a_warning_where_the_family_misses_what_the_data_show(client):
    """Lives at even quantiles: of a Weibull, and of a fleet in which only a weak fifth fail."""
    shares = (np.arange(200) + 0.5) / 200

    def warned(times):
        sample = field([*times, 1], [True] * 200 + [False], counts=[1] * 200 + [800])
        return "robust_disagrees" in codes(client.answer("forecast", sample=sample, horizons=[0.3]))

    assert not warned((np.log1p(-shares / 5) / np.log(0.8)) ** 0.5)
    assert warned(-0.1 * np.log1p(-shares))


def test_the_new_csv_columns_come_after_the_released_ones(client):
    released = ["horizon", "expected", "median", "lower", "upper", "probability_none", "plug_in_expected", "stock_0.9"]
    new = ["robust_lower", "robust_median", "robust_upper", "robust_stock_0.9"]
    [row], [found] = table(client, "forecast", **ASKED), client.answer("forecast", **ASKED)["forecasts"]
    assert list(row)[: len(released)] == released
    assert [int(row[name]) for name in new] == figures(found["robust"])
    assert list(table(client, "forecast", robust=False, **ASKED)[0]) == released
