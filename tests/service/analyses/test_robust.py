"""The robust figures of a forecast and of an assessment. How well they cover is measured in benchmarks/."""

import numpy as np
import pytest
from scipy import stats

from tests.cases import KNOWN, codes, field, fleet_data, known, table, unknown

WEIBULL = {"family": "weibull"}
SAMPLE = fleet_data(KNOWN["weibull"][1], 400, seed=1)
ASKED = {"sample": SAMPLE, "horizons": [0.3], "service_levels": [0.9]}
FIGURES = ("expected", "median", "lower", "upper", "probability_none", "spares")


def bounds(row):
    return [row["lower"], row["median"], row["upper"], *(each["stock"] for each in row["spares"])]


def robust(client, sample, horizon, **request):
    request = {"model": WEIBULL, "service_levels": [0.95], "replaced": False} | request
    return client.answer("forecast", sample=sample, horizons=[horizon], **request)["forecasts"][0]["robust"]


def dated_fleet(rates, units=4000, seed=1, lots=False):
    """Units installed evenly over as many years as there are rates. In each year all fail at that year's rate."""
    random, years = np.random.default_rng(seed), np.arange(len(rates) + 1)
    installed, gathered = random.uniform(0, len(rates), units), np.append(0, np.cumsum(rates))
    installed = np.floor(installed) if lots else installed
    ended = np.interp(np.interp(installed, years, gathered) + random.exponential(size=units), gathered, years)
    return field(ended - installed, ended < len(rates), ended_ago=len(rates) - ended)


def repair_log(machines=40, seed=1):
    """Machines of unlike rates, each watched for 10."""
    random = np.random.default_rng(seed)
    ids = np.arange(machines).repeat(random.poisson(4 * random.gamma(2, 0.5, machines)))
    times, failed = (
        np.append(random.uniform(0, 10, len(ids)), [10] * machines),
        np.arange(len(ids) + machines) < len(ids),
    )
    return field(times, failed, ids=np.append(ids, range(machines)), ended_ago=0 * times) | {"kind": "repairs"}


def running(sample):
    return len(sample["failed"]) - sum(sample["failed"])


def test_with_no_model_every_figure_is_robust(client):
    [default], [named] = (
        client.answer("forecast", **ASKED, distribution=True, **model)["forecasts"]
        for model in ({}, {"model": WEIBULL})
    )
    assert {name: default[name] for name in (*FIGURES, "distribution")} == default["robust"] == named["robust"]
    assert named["upper"] < default["upper"]
    counts, chances = np.transpose([[row["count"], row["probability"]] for row in default["distribution"]])
    assert counts @ chances == pytest.approx(default["expected"], rel=1e-3)


def test_null_with_no_sample_or_when_declined_which_leaves_the_models_own(client):
    no_sample = client.answer("forecast", model=known("weibull"), fleet={"ages": [1]}, horizons=[1])
    declined, named = (
        client.answer("forecast", robust=False, **ASKED),
        client.answer("forecast", model=WEIBULL, **ASKED),
    )
    for answer in (no_sample, declined):
        assert (answer["forecasts"][0]["robust"], answer["robust_method"]) == (None, None)
    assert named["forecasts"][0] | {"robust": None} == declined["forecasts"][0]


def test_an_assessment_is_robust_unless_a_model_is_named(client):
    def assessed(**request):
        answer = client.answer("assess", sample=SAMPLE, horizon=0.3, **request)
        return answer["assets"], bool(answer["robust_method"])

    assert assessed() == assessed(model=WEIBULL, robust=True) != assessed(model=WEIBULL) == assessed(robust=False)
    assert (assessed()[1], assessed(robust=False)[1]) == (True, False)


LOADED = SAMPLE | {"covariates": {"load": np.random.default_rng(1).uniform(1, 2, 400).tolist()}}
LOG_LOAD = {"kind": "log", "column": "load"}


@pytest.mark.parametrize(
    "asked",
    [
        {"sample": SAMPLE},
        {"sample": dated_fleet([0.05, 0.1, 0.02, 0.1])},
        {"sample": SAMPLE, "model": WEIBULL | {"shape": 2}},
        {"sample": LOADED, "model": WEIBULL | {"terms": [LOG_LOAD]}},
        {"sample": LOADED, "model": WEIBULL | {"terms": [LOG_LOAD], "shape": 2}},
        {"sample": repair_log()},
        {"sample": repair_log(), "model": WEIBULL},
    ],
    ids=["undated", "dated", "known shape", "terms", "terms and shape", "pooled repairs", "repairs"],
)
def test_the_assets_add_up_to_the_expected_count(client, asked):
    assets = client.answer("assess", horizon=0.3, robust=True, **asked)["assets"]
    total = sum(asset.get("expected", asset["probability"]) * asset["count"] for asset in assets)
    [forecast] = client.answer("forecast", horizons=[0.3], **asked)["forecasts"]
    assert total == pytest.approx(forecast["robust"]["expected"], rel=0.01)


def test_a_steady_fleet_goes_on_as_it_has(client):
    sample = dated_fleet([0.05] * 8)
    found, count = robust(client, sample, 1), running(sample) * -np.expm1(-0.05)
    assert found["median"] == pytest.approx(count, rel=0.1)
    assert count / 3 < found["lower"] < count < found["upper"] < 2.5 * count


def test_a_burst_that_has_passed_is_not_taken_for_wear_out_and_one_that_lasts_is_heeded(client):
    passed, lasting = dated_fleet([0.02] * 5 + [0.2, 0.02, 0.02]), dated_fleet([0.02] * 6 + [0.1, 0.1])
    assert robust(client, passed, 1)["median"] == pytest.approx(0.02 * running(passed), rel=0.5)
    assert robust(client, lasting, 1)["median"] == pytest.approx(0.1 * running(lasting), rel=0.25)


def test_a_known_life_follows_what_the_fleet_has_lately_done(client):
    sample = dated_fleet([0.1] * 8)
    found = robust(client, sample, 0.2, model={"family": "exponential", "rate": 0.05})
    assert found["median"] == pytest.approx(0.02 * running(sample), rel=0.2)


def test_wear_out_is_learnt_and_ranks_the_oldest_first(client):
    life, ages = stats.weibull_min(3), np.linspace(0.3, 1.2, 10)
    sample = fleet_data(life, 3000, seed=1)
    assets = client.answer("assess", sample=sample, fleet={"ages": ages.tolist()}, horizon=0.05)["assets"]
    assert [asset["row"] for asset in assets] == list(range(10))[::-1]
    chances = 1 - life.sf(ages + 0.05) / life.sf(ages)
    assert [asset["probability"] for asset in assets[::-1]] == pytest.approx(chances, rel=0.3)


def test_an_accelerated_test_speaks_of_ages_far_past_its_own(client):
    """Lives are Weibull of shape 3, and go as load^−3. At a load of 1 the scale is 27 times the test's length."""
    loads = np.repeat([3.0, 4.0, 5.0], 300)
    lives = 27 * loads**-3 * np.random.default_rng(1).weibull(3, 900)
    sample = field(np.minimum(lives, 1), lives < 1) | {"covariates": {"load": loads.tolist()}}
    fleet = {"ages": [15], "counts": [10_000], "covariates": {"load": [1]}}
    found = robust(client, sample, 2, fleet=fleet, model=WEIBULL | {"terms": [LOG_LOAD]})
    assert found["median"] == pytest.approx(-10_000 * np.expm1((15**3 - 17**3) / 27**3), rel=0.35)


@pytest.mark.parametrize("recorded", ["rounded", "inspected"])
def test_ages_that_are_known_roughly_do_not_pass_for_bursts(client, recorded):
    exact = dated_fleet([0.05] * 8, lots=True)
    times, failed, ago = (np.array(exact[name]) for name in ("times", "failed", "ended_ago"))
    rough = field(np.ceil(times), failed, ended_ago=np.round(times + ago) - np.ceil(times))
    if recorded == "inspected":
        rough["last_working"] = [
            age if has else None for age, has in zip(np.floor(times).tolist(), failed, strict=True)
        ]
    assert bounds(robust(client, rough, 1)) == pytest.approx(bounds(robust(client, exact, 1)), rel=0.1)


@pytest.mark.parametrize("mistake", ["all zero", "since installation"])
def test_dates_that_cannot_be_right_are_left_out_with_a_warning(client, mistake):
    sample = dated_fleet([0.05] * 8)
    wrong = np.where(sample["failed"], sample["ended_ago"], sample["times"]) * (mistake != "all zero")
    answer, undated, right = (
        client.answer("forecast", sample=sample | {"ended_ago": dates}, horizons=[1])
        for dates in (wrong.tolist(), None, sample["ended_ago"])
    )
    assert answer["forecasts"] == undated["forecasts"]
    assert ("no_dates" in codes(answer), "no_dates" in codes(right)) == (True, False)


def test_old_machines_do_not_make_a_new_ones_repairs_explode(client):
    """Three machines were watched from about 4,000, and needed fewer repairs as they aged: one in 1,400 on average."""
    times = [4124, 5219, 7687, 6361, 7680, 3983, 6817, 4310, 4579, 7593, 9378, 8053]
    ids = [0, 0, 1, 2, 2, 2, 2, 2, 2, 0, 1, 2]
    log = field(times, [True] * 9 + [False] * 3, ids=ids, entry_ages=np.array([3966, 4672, 3646])[ids])
    [forecast] = client.answer("forecast", sample=log | {"kind": "repairs"}, fleet={"ages": [0]}, horizons=[1400])[
        "forecasts"
    ]
    assert forecast["median"] <= 5
    assert forecast["expected"] < 30


def test_one_batch_of_failures_is_not_taken_for_rounding(client):
    def early(times, counts):
        sample = field([100, *times, 1000], [True] * (len(times) + 1) + [False], counts=[1, *counts, 100])
        return robust(client, sample, 500, fleet={"ages": [0], "counts": [1000]})["expected"]

    assert early([900], [30]) == pytest.approx(early([900, 900.001], [29, 1]), rel=0.01)


def test_parts_that_wear_out_at_nearly_one_age_are_safe_before_it(client):
    life = stats.weibull_min(10, scale=1000)
    sample, new = field(life.ppf((np.arange(100) + 0.5) / 100)), {"ages": [0], "counts": [1000]}
    assert robust(client, sample, 800, fleet=new)["median"] == pytest.approx(1000 * life.cdf(800), rel=0.25)
    assert robust(client, sample, 400, fleet=new)["median"] == 0


def test_the_default_is_the_robust_forecast_of_the_model_that_it_reports(client):
    random = np.random.default_rng(1)
    early, late = 3000 * random.weibull(0.6, 200), 300 * random.weibull(5, 200)
    sample = field(np.minimum(early, late), modes=np.where(early < late, "surge", "wear"))
    asked = {"sample": sample, "fleet": {"ages": [100, 300]}, "horizons": [50]}
    default = client.answer("forecast", **asked)
    assert default["model"]["family"] == "competing"
    named = client.answer("forecast", model=default["model"], **asked)
    assert default["forecasts"][0]["robust"] == named["forecasts"][0]["robust"]


@pytest.mark.parametrize("kind", ["linear", "factor", "pooled"])
@pytest.mark.parametrize("rates", [[0.05] * 4, [0.01, 0.01, 0.1, 0.02]], ids=["steady", "burst"])
def test_a_column_of_noise_hardly_changes_the_stock_nor_do_its_names_or_the_order_of_rows(client, kind, rates):
    sample = dated_fleet(rates, units=1500)
    noise = np.random.default_rng(2).integers(4 if kind == "factor" else 12, size=1500)

    def under_noise(names, order):
        shuffled = {name: np.array(each)[order].tolist() for name, each in sample.items() if name != "kind"}
        column = {"x": (noise if kind == "linear" else np.array(list(names))[noise])[order].tolist()}
        columns = {"covariates" if kind == "linear" else "factors": column}
        model = WEIBULL | {"terms": [{"kind": kind, "column": "x"}]}
        return bounds(robust(client, sample | shuffled | columns, 1, model=model))

    usual = under_noise("abcdefghijkl", slice(None))
    assert usual[-1] == pytest.approx(bounds(robust(client, sample, 1))[-1], rel=0.15)
    assert under_noise("zyxwvutsrqpo", np.random.default_rng(3).permutation(1500)) == pytest.approx(usual, 0.02, 1)


@pytest.mark.parametrize(
    ("model", "kept"),
    [
        ({"family": "weibull"}, False),
        ({"family": "flexible"}, False),
        ({"family": "average"}, False),
        ({"family": "weibull", "shape": 2}, True),
        ({"family": "lognormal", "prior": {"kind": "ranges", "life": [1, 9]}}, True),
        ({"family": "delayed"}, True),
        (known("gompertz"), True),
        (unknown("beta"), True),
    ],
)
def test_what_the_user_knows_is_kept_and_a_guessed_family_makes_no_difference(client, model, kept):
    answer = client.answer("forecast", model=model, **ASKED)
    assert answer["robust_method"].startswith(f"The {model['family']} model's hazard" if kept else "The hazard by age")
    assert (answer["forecasts"][0]["robust"] == client.answer("forecast", **ASKED)["forecasts"][0]["robust"]) != kept


def test_a_prior_with_no_failures_is_widened_and_the_users_drift_adds_to_that(client):
    """The rate is Gamma(3, 50), and the count so large that it is all but a function of the hazard."""
    model = {"family": "exponential", "prior": {"kind": "gamma", "a": 3, "b": 40}}
    request = {"sample": field([10], [False]), "fleet": {"ages": [0], "counts": [10**7]}, "model": model}
    lower, median, upper = -(10**7) * np.expm1(-0.1 * stats.gamma(3, scale=1 / 50).ppf([0.025, 0.5, 0.975]))
    usual, drifting = (robust(client, horizon=0.1, drift=drift, **request) for drift in (0, 1.5))
    assert usual["median"] == pytest.approx(median, rel=0.2)
    assert drifting["lower"] < usual["lower"] < lower < upper < usual["upper"] < drifting["upper"]


def test_neither_the_unit_of_time_nor_the_order_of_rows_matters(client):
    sample = fleet_data(KNOWN["weibull"][1], 400, seed=2, late=True)
    times, entries = np.array(sample["times"]), np.array(sample["entry_ages"])
    working = np.where(sample["failed"] & (np.arange(400) % 2 == 0), (times + entries) / 2, np.nan)

    def figures(unit, order):
        inspected = [None if np.isnan(age) else age * unit for age in working[order].tolist()]
        columns = {"entry_ages": entries[order] * unit, "last_working": inspected}
        changed = field(times[order] * unit, np.array(sample["failed"])[order], **columns)
        found = robust(client, changed, 0.3 * unit, model={"family": "exponential"})
        return [found["expected"], *bounds(found)]

    usual = pytest.approx(figures(1, slice(None)), rel=1e-3)
    assert figures(1, np.random.default_rng(1).permutation(400)) == usual
    assert figures(8760, slice(None)) == usual
    assert figures(1e-200, slice(None)) == usual


def test_a_warning_where_a_named_family_misses_what_the_data_show(client):
    """Lives at even quantiles: of a Weibull, and of a fleet in which only a weak fifth fail."""
    shares = (np.arange(200) + 0.5) / 200

    def warned(times, **model):
        sample = field([*times, 1], [True] * 200 + [False], counts=[1] * 200 + [800])
        return "robust_disagrees" in codes(client.answer("forecast", sample=sample, horizons=[0.3], **model))

    assert not warned((np.log1p(-shares / 5) / np.log(0.8)) ** 0.5, model=WEIBULL)
    assert warned(-0.1 * np.log1p(-shares), model=WEIBULL)
    assert not warned(-0.1 * np.log1p(-shares))


def test_the_new_csv_columns_come_after_the_released_ones(client):
    released = ["horizon", "expected", "median", "lower", "upper", "probability_none", "plug_in_expected", "stock_0.9"]
    new = ["robust_median", "robust_lower", "robust_upper", "robust_stock_0.9", "robust_expected"]
    [row], [found] = table(client, "forecast", **ASKED), client.answer("forecast", **ASKED)["forecasts"]
    assert list(row) == released + new
    wanted = [found["median"], found["lower"], found["upper"], found["spares"][0]["stock"], found["expected"]]
    assert [float(row[name]) for name in new] == pytest.approx(wanted)
    assert list(table(client, "forecast", robust=False, **ASKED)[0]) == released
