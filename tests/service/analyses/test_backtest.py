import numpy as np
import pytest
from scipy import stats

from tests.cases import KNOWN, LIFE_TEST, codes, field, fleet_data, table

# Time, failed, count, entry age, last working, ended ago; and how each row stood 10 ago, for a horizon of 6.
ROWS = [
    (5, True, 3, 0, None, 20),  # had failed
    (8, True, 1, 0, None, 10),  # failed at the cut itself
    (9, True, 1, 0, 4, 12),  # had been found failed
    (7, False, 2, 0, None, 15),  # had left
    (14, True, 4, 0, None, 7),  # aged 11, and failed in the horizon
    (16, True, 1, 0, None, 4),  # aged 10, and failed at its very end
    (15, True, 2, 0, 6, 5),  # aged 10, and was found failed in it
    (20, True, 5, 0, None, 1),  # aged 11, and failed after it
    (12, False, 60, 0, None, 8),  # aged 10, and left after 2
    (30, False, 90, 0, None, 0),  # aged 20
    (25, False, 40, 12, None, 0),  # aged 15, and watched since 12
    (25, True, 7, 18, None, 5),  # aged 20, and watched since 18; failed in the horizon
    (25, True, 9, 22, None, 5),  # not yet watched
    (3, True, 6, 0, None, 5),  # not yet built
    (8, False, 50, 0, None, 0),  # not yet built
]
NAMES = ("times", "failed", "counts", "entry_ages", "last_working", "ended_ago")
HISTORY = {"kind": "field"} | dict(zip(NAMES, map(list, zip(*ROWS, strict=True)), strict=True))
THEN = field(
    [5, 8, 9, 7, 11, 10, 10, 11, 10, 20, 15, 20],
    [True] * 3 + [False] * 9,
    counts=[3, 1, 1, 2, 4, 1, 2, 5, 60, 90, 40, 7],
    entry_ages=[0] * 10 + [12, 18],
    last_working=[None, None, 4] + [None] * 9,
    ended_ago=[10, 0, 2, 5] + [0] * 8,
)
RUNNING = {"ages": [11, 10, 10, 11, 10, 20, 15, 20], "counts": [4, 1, 2, 5, 60, 90, 40, 7]}
BOUNDS = ("median", "lower", "upper")
METHODS = ("forecast", "robust", "rule_of_thumb")


@pytest.mark.parametrize(("horizon", "watched", "observed"), [(6, 6, 14), (1000, 10, 19)])
def test_a_cut_is_the_forecast_that_the_records_then_gave(client, horizon, watched, observed):
    """A horizon that runs past the present is watched only until then."""
    common = {"model": {"family": "exponential"}, "level": 0.9}
    answer = client.answer("backtest", sample=HISTORY, horizon=horizon, cuts=[10], **common)
    [cut], durations = answer["cuts"], [watched] * 4 + [2] + [watched] * 3
    assert [cut[name] for name in ("ago", "units", "failures", "observed", "reason")] == [10, 209, 5, observed, None]
    fleet = RUNNING | {"usage_rates": durations}
    [then] = client.answer("forecast", sample=THEN, fleet=fleet, horizons=[1], **common)["forecasts"]
    for name, wanted in (("forecast", then), ("robust", then["robust"])):
        held = wanted["lower"] <= observed <= wanted["upper"]
        assert cut[name] == {bound: wanted[bound] for bound in BOUNDS} | {"held": held}
        assert answer["share_held"][name] == held
    assert "no_dates" not in codes(answer)


def test_the_rule_of_thumb_takes_the_rate_of_the_period_before(client):
    """In the 6 before the cut, two failed. The units' time in it is counted from `ROWS` by hand."""
    answer = client.answer("backtest", sample=HISTORY, horizon=6, cuts=[10], level=0.9)
    rate = 2.5 / (6 + 4 + 2 * 1 + 6 * (4 + 1 + 2 + 5 + 60 + 90) + 40 * 3 + 7 * 2)
    mean, size = 149 * -np.expm1(-6 * rate) + 60 * -np.expm1(-2 * rate), 1 / (1 / 2.5 + 0.25)
    median, lower, upper = stats.nbinom.ppf([0.5, 0.05, 0.95], size, size / (size + mean))
    assert answer["cuts"][0]["rule_of_thumb"] == {"median": median, "lower": lower, "upper": upper, "held": False}
    assert answer["score"]["rule_of_thumb"] == pytest.approx(
        np.log((upper + 1) / (lower + 1)) + 20 * np.log(15 / (upper + 1))
    )


def test_the_rule_of_thumb_counts_every_repair(client):
    """One machine was watched from the age 100. Four repairs came in its first 100, and then three."""
    times = [120, 150, 170, 190, 210, 240, 290, 300]
    log = field(times, [True] * 7 + [False], entry_ages=[100] * 8, ended_ago=[0] * 8) | {"kind": "repairs"}
    [cut] = client.answer("backtest", sample=log, horizon=100, cuts=[100])["cuts"]
    size = 1 / (1 / 4.5 + 0.25)
    wanted = stats.nbinom.ppf([0.5, 0.025, 0.975], size, size / (size + 4.5)).tolist()
    assert [cut["rule_of_thumb"][name] for name in BOUNDS] == wanted


def test_with_no_dates_all_units_are_cut_at_one_age(client):
    """At age 6, five had failed, and 203 ran on; at 9, the 200."""
    sample = field([2, 6, 7, 8.5, 12], [True] * 4 + [False], counts=[4, 1, 2, 1, 200])
    answer = client.answer("backtest", sample=sample, model={"family": "exponential", "rate": 0.02}, horizon=3)
    rows = [[cut[name] for name in ("ago", "units", "failures", "observed")] for cut in answer["cuts"]]
    assert rows == [[3, 200, 8, 0], [6, 203, 5, 3], [9, 204, 4, 1]]
    for cut in answer["cuts"]:
        wanted = stats.binom(cut["units"], -np.expm1(-0.06)).ppf([0.5, 0.025, 0.975])
        assert [cut["forecast"][name] for name in BOUNDS] == wanted.tolist()
    assert answer["share_held"]["forecast"] == 0
    assert "no_dates" in codes(answer)


@pytest.mark.parametrize(
    ("sample", "ago", "wanted"),
    [
        (LIFE_TEST, 5.35, [12, 4, 2]),
        (LIFE_TEST | {"group_size": 2}, 5.35, [24, 4, 2]),
        ({"kind": "hybrid", "times": [1, 2, 3, 5], "removals": [0, 2, 0, 1, 6], "time_limit": 8}, 4, [9, 3, 1]),
    ],
)
def test_a_life_test_is_cut_with_the_units_then_on_test(client, sample, ago, wanted):
    [cut] = client.answer("backtest", sample=sample, horizon=3, cuts=[ago])["cuts"]
    assert [cut["units"], cut["failures"], cut["observed"]] == wanted


def test_by_default_there_are_at_most_six_cuts_a_horizon_apart(client):
    request = {"sample": fleet_data(KNOWN["weibull"][1], 60, seed=1), "model": {"family": "exponential"}}
    assert [cut["ago"] for cut in client.answer("backtest", horizon=0.25, **request)["cuts"]] == [
        0.25 * number for number in range(1, 7)
    ]
    assert client.refusal("backtest", horizon=13, sample=HISTORY)["errors"][0]["pointer"] == "/horizon"


def test_only_dates_that_differ_by_rounding_are_the_same(client):
    sample = field([1, 2, 3, 9], [True] * 3 + [False], counts=[4, 1, 2, 9], ended_ago=[9e20, 0.3, 0.2, 0])
    cuts = client.answer("backtest", sample=sample, model={"family": "exponential"}, horizon=0.1)["cuts"]
    assert [(cut["failures"], cut["observed"]) for cut in cuts[1:4]] == [(7, 0), (5, 2), (4, 1)]


def test_a_cut_that_cannot_be_forecast_gives_its_reason(client):
    request = {"sample": HISTORY, "horizon": 6, "cuts": [10, 22, 40]}
    answer = client.answer("backtest", **request)
    usual, early, before_all = answer["cuts"]
    assert (early["failures"], early["forecast"], early["robust"], before_all["units"]) == (0, None, None, 0)
    assert "Nothing has failed" in early["reason"]
    assert "No unit" in before_all["reason"]
    assert answer["share_held"] == {name: usual[name]["held"] for name in METHODS}
    unscored = client.answer("backtest", **request | {"cuts": [22]})
    assert unscored["share_held"] == unscored["score"] == dict.fromkeys(METHODS)

    rows = table(client, "backtest", **request)
    trials = [f"{method}_{name}" for method in METHODS for name in (*BOUNDS, "held")]
    assert list(rows[0]) == ["ago", "units", "failures", "observed", *trials[:8], "reason", *trials[8:]]
    assert [(row["robust_upper"], row["reason"]) for row in rows[:2]] == [
        (str(usual["robust"]["upper"]), ""),
        ("", early["reason"]),
    ]


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"sample": {"kind": "records", "values": [1, 2, 3, 4, 5]}}, "/sample/kind"),
        ({"cuts": [0]}, "/cuts/0"),
        ({"horizon": 0}, "/horizon"),
        ({"model": {"family": "beta", "limit": 28}}, "/sample/times/9"),
    ],
)
def test_bad_input_names_its_field(client, changes, pointer):
    problem = client.refusal("backtest", **{"sample": HISTORY, "horizon": 6} | changes)
    assert problem["errors"][0]["pointer"] == pointer
