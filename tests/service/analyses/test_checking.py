"""The nonparametric estimates, on cases solved by hand, and the test of fit, by simulation."""

import numpy as np
import pytest
from scipy import stats

from engine.arrays import quietly
from engine.checking.goodness import goodness_of_fit
from engine.inference.fitting import fit_of
from schemas.fit import FitRequest
from tests.cases import KNOWN, codes, field, fleet_data

EXPONENTIAL = {"family": "exponential"}


def steps(client, sample):
    estimate = client.answer("fit", sample=sample, model=EXPONENTIAL)["nonparametric"]
    return estimate["method"], {step["time"]: step["survival"] for step in estimate["steps"]}


def test_a_unit_is_at_risk_from_just_after_its_entry_until_it_leaves(client):
    sample = field([2, 2, 4, 5, 6], [True, False, True, True, False], entry_ages=[0, 0, 1, 2, 4])
    assert steps(client, sample) == ("kaplan_meier", pytest.approx({2: 2 / 3, 4: 1 / 3, 5: 1 / 6}))


def test_records_have_k_units_at_risk_throughout(client):
    sample = {"kind": "records", "values": [1, 3], "k": 2}
    assert steps(client, sample) == ("nelson_aalen", pytest.approx({1: np.exp(-0.5), 3: np.exp(-1)}))


def test_single_inspections_pool_where_they_would_run_backwards(client):
    """Found failed: 1 of 10 at age 1, 5 of 10 at age 2, 3 of 10 at age 3. The last two pool to 8 of 20."""
    sample = field(
        [1, 2, 3] * 2, [True] * 3 + [False] * 3, counts=[1, 5, 3, 9, 5, 7], last_working=[0, 0, 0, None, None, None]
    )
    assert steps(client, sample) == ("turnbull", pytest.approx({1: 0.9, 2: 0.6}, abs=1e-6))


def test_turnbull_is_a_stationary_point_of_the_likelihood(client):
    intervals, exact, running = [[0, 2], [1, 3], [2, 5], [4, 6], [4, 6]], [2.5, 7.0], [3.5, 8.0]
    sample = field(
        [high for _, high in intervals] + exact + running,
        [True] * 7 + [False] * 2,
        last_working=[low for low, _ in intervals] + [None] * 4,
    )
    found = steps(client, sample)[1]
    # The likelihood, written out in the masses of the innermost intervals (1,2], 2.5, (4,5], 7 and beyond 8.
    masses = -np.diff([1, *found.values(), 0])
    spans = [(0, 0), (0, 1), (1, 2), (2, 2), (2, 2), (1, 1), (3, 3), (2, 4), (4, 4)]
    rows = np.array([[first <= cell <= last for cell in range(5)] for first, last in spans])
    assert list(found) == [2, 2.5, 5, 7]
    assert (1 / (rows @ masses)) @ rows == pytest.approx(len(rows), rel=1e-6)


def test_plotting_positions_are_johnsons_ranks_with_benards_formula(client):
    points = client.answer("fit", sample=field([1, 2, 3, 4], [True, False, True, True]))["plot"]["points"]
    ranks = np.array([1, 1 + 4 / 3, 1 + 8 / 3])
    assert [point["probability"] for point in points] == pytest.approx((ranks - 0.3) / 4.4)


def inspected(seed, units, every=0.75):
    generator = np.random.default_rng(seed)
    ends = every * generator.integers(1, 8, units)
    lives = KNOWN["weibull"][1].rvs(units, random_state=generator)
    seen = every * np.ceil(lives / every)
    failed = seen <= ends
    return field(np.where(failed, seen, ends), failed, last_working=np.where(failed, np.maximum(seen - every, 0), None))


@pytest.mark.parametrize(
    ("family", "units", "scheme"),
    [
        ("weibull", 20, "plain"),
        ("weibull", 200, "late"),
        ("weibull", 100, "inspected"),
        ("lognormal", 60, "plain"),
        ("exponential", 60, "plain"),
    ],
)
@quietly
@pytest.mark.slow
def test_a_true_model_is_seldom_called_poor(family, units, scheme):
    alarms = []
    for seed in range(120):
        sample = fleet_data(KNOWN[family][1], units, seed, late=scheme == "late")
        sample = inspected(seed, units) if scheme == "inspected" else sample
        request = FitRequest.model_validate({"sample": sample, "model": {"family": family}})
        model, observed = request.model.to_engine(), request.sample.to_engine()
        test = goodness_of_fit(fit_of(model, observed).maximum, observed)
        alarms.append(test is not None and test.p_value < 0.05)
    assert stats.binomtest(sum(alarms), len(alarms), 0.05, alternative="greater").pvalue > 0.05


def test_a_defective_share_is_a_poor_weibull(client):
    generator = np.random.default_rng(4)
    lives = np.where(generator.uniform(size=2000) < 0.1, 100 * generator.weibull(1.5, 2000), np.inf)
    watched = generator.uniform(0, 1000, 2000)
    sample = field(np.minimum(lives, watched), lives < watched)
    assert "poor_fit" in codes(client.answer("fit", sample=sample))
    assert "poor_fit" in codes(client.answer("forecast", sample=sample, horizons=[10]))
