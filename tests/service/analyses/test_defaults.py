"""With no model named, a prediction or a decision uses the one that suits the sample."""

import numpy as np
import pytest
from scipy import special, stats

from tests.cases import codes, cumulatives, field, future, table
from tests.client import Client
from tests.simulation import inline

WEIBULL, POOLED = {"family": "weibull"}, {"family": "weibull", "terms": [{"kind": "pooled", "column": "unit"}]}
COSTS = {"planned": 1, "failure": 5}
# The young machine P-007 has had most of the repairs.
LOG = field(
    [100, 200, 290, 370, 450, 520, 590, 1400, 1900, 600, 2000, 2100, 2200],
    [True] * 9 + [False] * 4,
    ids=["P-007"] * 7 + ["P-008", "P-009", "P-007", "P-008", "P-009", "P-010"],
) | {"kind": "repairs"}
MODES = field(
    [30, 110, 260, 520, 940, 1700, 2900, 2100, 2600, 2950, 3200, 3450, 3700, 3900, 4300, 1000, 2000, 3000, 4000],
    [True] * 15 + [False] * 4,
    counts=[1] * 15 + [15, 15, 10, 5],
) | {"modes": ["seal"] * 7 + ["bearing"] * 8 + [None] * 4}
QUESTIONS = {
    "forecast": {"horizons": [300], "robust": False},
    "assess": {"horizon": 300, "robust": False},
    "plan/replacement": {"costs": COSTS},
    "predict": {"target": future(1)},
}


@pytest.mark.parametrize("route", QUESTIONS)
@pytest.mark.parametrize(("sample", "model"), [(LOG, POOLED), (MODES, {"family": "competing"})], ids=["log", "modes"])
def test_the_default_answers_as_the_model_that_suits_the_sample(client, route, sample, model):
    question = {"sample": sample, **QUESTIONS[route]}
    assert client.answer(route, **question) == client.answer(route, **question, model=model)
    assert client.answer(route, **question, model=WEIBULL)["model"] == WEIBULL | {"prior": {"kind": "reference"}}


def test_a_back_test_a_demonstration_and_a_simulation_take_it_too(client):
    assert client.answer("backtest", sample=LOG, horizon=300, cuts=[300])["model"]["terms"] == POOLED["terms"]
    requirement = {"time": 500, "reliability": 0.8}
    assert client.answer("plan/demonstration", sample=MODES, requirement=requirement)["model"]["family"] == "competing"
    study = {"kind": "fleet_simulation", "sample": MODES, "periods": 1, "period_length": 100, "costs": COSTS}
    assert inline.run(study | {"replications": 20}).model.family == "competing"


@pytest.mark.parametrize("sample", [LOG, MODES], ids=["log", "modes"])
def test_a_fit_stays_a_weibull_and_warns(client, sample):
    answer = client.answer("fit", sample=sample)
    assert "shape" in answer["posterior"]
    assert "terms" not in answer["model"]
    assert "mixed_population" in codes(answer)


def test_the_machine_with_most_repairs_ranks_first(client):
    assert client.answer("assess", sample=LOG, horizon=300)["assets"][0]["id"] == "P-007"


def test_a_rare_mode_has_a_constant_hazard(client):
    sample = MODES | {"modes": [*MODES["modes"][:4], "shock", *MODES["modes"][5:]], "counts": [2] * 19}
    modes = client.answer("assess", sample=sample, horizon=300)["model"]["modes"]
    assert {mode["name"]: mode["life"]["family"] for mode in modes}["shock"] == "exponential"


def test_the_weibull_stays_where_the_other_model_would_be_refused(client, tmp_path):
    answer = Client(data_dir=tmp_path, max_levels=3).answer("assess", sample=LOG, horizon=300)
    assert "terms" not in answer["model"]
    assert "mixed_population" in codes(answer)
    assert client.answer("predict", sample=MODES, target=future(1), classical=["cmp"])["model"]["family"] == "weibull"


@pytest.mark.parametrize(
    "asked",
    [
        {"fleet": {"ages": [0], "counts": [8]}},
        {"fleet": {"ages": [0], "usage_rates": [0]}, "additions": [{"start": 0, "count": 8}]},
    ],
)
def test_a_row_of_new_machines_counts_as_so_many_rows(client, asked):
    question = {"sample": LOG, "horizons": [300], "distribution": True, "model": POOLED | {"shape": 1}, "level": 0.8}
    rows = client.answer("forecast", **question, fleet={"ages": [0] * 8})["forecasts"][0]
    row = client.answer("forecast", **question, **asked)["forecasts"][0]
    (counts, cumulative), expected = cumulatives(row), cumulatives(rows)
    assert cumulative == pytest.approx(np.interp(counts, *expected), abs=0.005)
    assert row["probability_none"] == pytest.approx(rows["probability_none"], abs=0.005)


@pytest.mark.parametrize("typed", ["P-7", "p-007", "P - 007", " P-0007"])
@pytest.mark.parametrize("model", [{}, {"model": WEIBULL}])
def test_a_mistyped_id_is_refused_with_the_one_that_was_meant(client, typed, model):
    fleet = {"ages": [600, 600], "ids": ["P-008", typed]}
    [error] = client.refusal("assess", sample=LOG, fleet=fleet, horizon=300, **model)["errors"]
    assert error["pointer"] == "/fleet/ids/1"
    assert '"P-007"' in error["detail"]


def test_so_is_a_mistyped_condition(client):
    [error] = client.refusal("plan/replacement", sample=LOG, costs=COSTS, conditions={"unit": "p-7"})["errors"]
    assert (error["pointer"], '"P-007"' in error["detail"]) == ("/conditions/unit", True)


def test_an_id_that_the_sample_lacks_is_said_to_be_new(client):
    question = {"sample": LOG, "fleet": {"ages": [600, 600], "ids": ["P-007", "P-700"]}}
    assets = client.answer("assess", **question, horizon=300)["assets"]
    assert {asset["id"]: asset["new"] for asset in assets} == {"P-007": False, "P-700": True}
    assert len({row["new"] for row in table(client, "assess", **question, horizon=300)}) == 2
    warnings = client.answer("forecast", **question, horizons=[300])["warnings"]
    assert [each["message"][-8:] for each in warnings if each["code"] == "new_machines"] == ['"P-700".']
    for unit, new in [("P-007", False), ("P-700", True)]:
        asked = {"model": POOLED, "conditions": {"unit": unit}, "costs": {"planned": 5, "failure": 1}}
        assert ("new_machines" in codes(client.answer("plan/replacement", sample=LOG, **asked))) == new


def test_nothing_fails_over_no_time(client):
    for model in (WEIBULL, {"family": "lognormal"}, {"family": "flexible"}):
        [row] = client.answer("forecast", sample=MODES, model=model, horizons=[0])["forecasts"]
        assert (row["probability_none"], row["upper"]) == (1, 0)


def test_the_forecast_for_thousands_of_machines_against_a_simulation(client):
    """With the shape known, a grid over the rate and the variation gives the posterior; the rest is drawn."""
    random, machines = np.random.default_rng(1), 1500
    ends = random.uniform(0.2, 3, machines)
    repairs = random.poisson(random.gamma(0.5, 2, machines) * ends / 2)
    owners = np.append(np.arange(machines).repeat(repairs), np.arange(machines))
    failed = np.arange(len(owners)) < repairs.sum()
    sample = field(ends[owners] * np.where(failed, 0.5, 1), failed, ids=owners) | {"kind": "repairs"}
    rates, variations = (each.ravel() for each in np.meshgrid(np.geomspace(0.35, 0.7, 40), np.linspace(1.1, 1.8, 40)))
    shapes = variations[:, None] ** -2
    logs = stats.nbinom.logpmf(repairs, shapes, shapes / (shapes + rates[:, None] * ends)).sum(axis=1) - variations
    drawn = random.choice(len(rates), 20_000, p=special.softmax(logs))
    means = [rates[at] * random.gamma(shapes[at] + repairs, 1 / (shapes[at] + rates[at] * ends)).sum() for at in drawn]
    expected = np.quantile(random.poisson(2 * np.array(means)), [0.025, 0.5, 0.975])
    [row] = client.answer("forecast", sample=sample, model=POOLED | {"shape": 1}, horizons=[2])["forecasts"]
    assert [row[name] for name in ("lower", "median", "upper")] == pytest.approx(expected, abs=0.03 * np.ptp(expected))
    assert row["expected"] == pytest.approx(2 * np.mean(means), rel=0.005)
