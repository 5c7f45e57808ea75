"""Forecasts, assessments and replacement ages with two unknown parameters, against a plain grid."""

import numpy as np
import pytest
from scipy import stats

from tests.accuracy.decisions import require_best_replacement
from tests.cases import codes, field
from tests.oracle.grid import Grid

TIMES = [41, 58, 77, 90, 104, 121, 139, 152, 178, 215, 260, 60, 110, 170, 240]
FAILED = [True] * 11 + [False] * 4
COUNTS = [1, 1, 2, 1, 1, 1, 1, 2, 1, 1, 1, 6, 4, 3, 2]
EXACT = field(TIMES, FAILED, counts=COUNTS)
INSPECTED = EXACT | {"last_working": [0, 30, 60, None, 90, 90, 120, 120, None, 180, 200, None, None, None, None]}
LATE = EXACT | {"entry_ages": [0, 20, 0, 50, 0, 100, 30, 0, 150, 90, 0, 0, 70, 0, 200]}
CASES = {
    "weibull": (EXACT, "weibull"),
    "lognormal": (EXACT, "lognormal"),
    "loglogistic": (EXACT, "loglogistic"),
    "weibull, inspected": (INSPECTED, "weibull"),
    "lognormal, late entry": (LATE, "lognormal"),
    "pareto": (EXACT, "pareto"),
    "gompertz": (EXACT, "gompertz"),
}
FLEET = {"ages": [0, 35, 120, 300], "counts": [12, 9, 6, 3], "usage_rates": [1, 0.5, 2, 1]}
HORIZON = 38
DURATIONS = HORIZON * np.array(FLEET["usage_rates"])
# The ages that the fleet is at, and those that it reaches.
REACHED = np.concatenate([FLEET["ages"][1:], FLEET["ages"] + DURATIONS])
COSTS = {"planned": 1, "failure": 12}


def cases(names):
    listed = [(CASES[name][0], {"family": CASES[name][1]}) for name in names]
    return pytest.mark.parametrize(("sample", "model"), listed, ids=names)


@pytest.fixture(autouse=True)
def _infinities_are_values():
    with np.errstate(all="ignore"):
        yield


def test_the_grid_gives_students_t_for_a_complete_lognormal_sample():
    logs, ages = np.log(TIMES), np.array([20.0, 100.0, 900.0])
    future = stats.t(len(logs) - 1, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / len(logs)))
    grid = Grid(field(TIMES), {"family": "lognormal"})
    assert grid.weights @ grid.chances(np.zeros(3), ages) == pytest.approx(future.cdf(np.log(ages)), rel=1e-8)


@cases(list(CASES))
def test_forecast(client, sample, model):
    request = {"fleet": FLEET, "horizons": [HORIZON], "service_levels": [0.99], "distribution": True, "replaced": False}
    answer = client.answer("forecast", sample=sample, model=model, **request)
    [found] = answer["forecasts"]
    probabilities = Grid(sample, model, REACHED).count_probabilities(FLEET["ages"], FLEET["counts"], DURATIONS)
    cumulative = probabilities.cumsum()

    assert "reduced_accuracy" not in codes(answer)
    assert found["expected"] == pytest.approx(probabilities @ np.arange(len(probabilities)), rel=1e-6)
    assert found["probability_none"] == pytest.approx(probabilities[0], abs=1e-6)
    counts, claimed = zip(*((row["count"], row["cumulative"]) for row in found["distribution"]), strict=True)
    assert len(counts) > 10
    assert claimed == pytest.approx(cumulative[list(counts)], abs=1e-6)
    quantiles = [found["lower"], found["median"], found["upper"], found["spares"][0]["stock"]]
    assert quantiles == cumulative.searchsorted([0.025, 0.5, 0.975, 0.99]).tolist()


@cases(list(CASES))
def test_assessment(client, sample, model):
    answer = client.answer("assess", sample=sample, model=model, fleet=FLEET, horizon=HORIZON)
    assets = sorted(answer["assets"], key=lambda asset: asset["row"])
    lives = np.array([[asset["remaining_life"][end] for end in ("lower", "median", "upper")] for asset in assets])
    ages = np.array(FLEET["ages"])
    grid = Grid(sample, model, [*REACHED, *(ages[:, None] + lives).ravel()])
    # Exact failures leave one parameter to integrate where the other has a gamma posterior.
    accuracy = 1e-8 if sample is EXACT and model["family"] in ("weibull", "pareto", "gompertz") else 1e-6

    assert "reduced_accuracy" not in codes(answer)
    chances = grid.weights @ grid.chances(ages, DURATIONS)
    assert [asset["probability"] for asset in assets] == pytest.approx(chances, rel=accuracy)
    for level, remaining in zip((0.025, 0.5, 0.975), lives.T, strict=True):
        below, above = (grid.weights @ grid.chances(ages, remaining * (1 + side * accuracy)) for side in (-1, 1))
        assert (below < level).all() and (level < above).all()


@cases([name for name in CASES if name != "pareto"])
@pytest.mark.parametrize("discount", [0.0, 0.004])
def test_replacement(client, sample, model, discount):
    require_best_replacement(client, sample, model, COSTS, discount)


@pytest.mark.parametrize("discount", [0.0, pytest.param(0.004, marks=pytest.mark.slow)])
def test_a_pareto_replacement_whose_cost_rate_bends_at_every_scale(client, discount):
    sample = EXACT | {"times": [time + 150 for time in TIMES]}
    require_best_replacement(client, sample, {"family": "pareto"}, COSTS, discount)
