import numpy as np
import pytest
from pydantic import ValidationError
from scipy import special, stats

from engine.models import flexible
from tests.cases import KNOWN, LIFE_TEST, codes, field, fleet_data, future
from tests.simulation.inline import FIFTH_OF_TEN, TEST, WEIBULL, admitted, agrees, run

FLEXIBLE = {"family": "flexible"}
COSTS = {"planned": 1, "failure": 10}
# Early failures, and then none for a long time.
STOPPED = field([*np.geomspace(0.01, 3, 40), 100], [True] * 40 + [False], counts=[1] * 40 + [400])
WORN = field(KNOWN["weibull"][1].ppf((np.arange(400) + 0.5) / 400))


def inspected(sample, every):
    """Each failure is found at the next inspection."""
    times, failed = np.array(sample["times"]), np.array(sample["failed"])
    working = np.maximum(np.floor(times / every) * every, sample.get("entry_ages", 0))
    return sample | {
        "times": np.where(failed, np.ceil(times / every) * every, times).tolist(),
        "last_working": [age if fails else None for age, fails in zip(working.tolist(), failed, strict=True)],
    }


class Reference:
    """The stated prior times the exact likelihood, by importance sampling. Only its constants are the engine's."""

    def __init__(self, sample, draws=60_000):
        generator, times, failed = np.random.default_rng(1), np.array(sample["times"]), np.array(sample["failed"])
        working = np.array(sample.get("last_working", [None] * len(times)), dtype=float)
        self.starts, ages = flexible.STARTS * times.max(), flexible.MIDDLE_AGES
        u, normal = np.log1p(ages / flexible.YOUNG), generator.standard_normal
        walks = (normal((draws, len(u))) * np.diff(u, prepend=0) ** 0.5).cumsum(axis=1)
        logs = normal((draws, 2)) @ [flexible.SLOPE_IN_LOG_AGE * np.log(ages), flexible.SLOPE_IN_U * u]
        hazards = np.exp(logs + generator.choice(flexible.ROUGHNESSES, (draws, 1)) * walks)
        # The prior of the level is all but flat, so it is drawn as if each failure's age were known.
        survived = (self.spent(np.fmin(times, working)) - self.spent(sample.get("entry_ages", 0 * times))).sum(axis=1)
        exact, between = failed & np.isnan(working), ~np.isnan(working)
        intervals = self.spent(times[between]) - self.spent(working[between])
        halves, expected = intervals.sum(axis=1) / 2, generator.gamma(failed.sum(), size=draws)
        self.hazards = hazards = hazards * (expected / (hazards @ (survived + halves)))[:, None]
        log_weights = np.log(hazards[:, self.starts.searchsorted(times[exact]) - 1]).sum(axis=1) + hazards @ halves
        log_weights += np.log(-np.expm1(-hazards @ intervals)).sum(axis=1) - failed.sum() * np.log(expected)
        self.weights = special.softmax(log_weights)
        assert 1 / (self.weights @ self.weights) > 2000

    def spent(self, ages):
        return np.clip(np.array(ages) - self.starts[:, None], 0, np.diff(self.starts, append=np.inf)[:, None])

    def survival(self, ages):
        return np.exp(-self.hazards @ self.spent(ages))


@pytest.mark.parametrize(("units", "late", "every"), [(10, False, 0), (40, True, 0), (40, False, 1), (40, True, 0.7)])
def test_the_posterior_is_that_of_the_stated_prior(client, units, late, every):
    """Laplace's method and 1,024 points are good to a few hundredths in probability."""
    sample = fleet_data(KNOWN["weibull"][1], units, seed=3, late=late)
    sample = inspected(sample, every) if every else sample
    reference, times = Reference(sample), [1, 2, 3.5, 6]
    rows = client.answer("fit", sample=sample, model=FLEXIBLE, times=times, level=0.9)["reliability"]
    for row, survival in zip(rows, reference.survival(times).T, strict=True):
        assert row["value"] == pytest.approx(reference.weights @ survival, abs=0.02)
        below = [reference.weights @ (survival < row[name]) for name in ("lower", "upper")]
        assert below == pytest.approx([0.05, 0.95], abs=0.03)


@pytest.mark.parametrize(("late", "every"), [(False, 0), (True, 0.5)])
@pytest.mark.parametrize("life", [stats.expon(scale=2), stats.weibull_min(2.2, scale=3), stats.lognorm(0.7, scale=2)])
def test_with_much_data_it_finds_the_true_life(client, life, late, every):
    sample = fleet_data(life, 20_000, seed=1, late=late)
    sample, times = inspected(sample, every) if every else sample, np.array([0.5, 1, 2, 3, 4])
    rows = client.answer("fit", sample=sample, model=FLEXIBLE, times=times.tolist())["reliability"]
    survival = np.array([row["value"] for row in rows])
    assert survival / survival[0] == pytest.approx(life.sf(times) / life.sf(times[0]), abs=0.015)


@pytest.mark.parametrize(("spread", "accuracy"), [(0, 1e-6), (0.2, 1e-3)])
def test_condensing_a_fleet_respects_the_steps(client, spread, accuracy):
    """A mean is a sum over units, and parts this small are not condensed. Many usage rates cost accuracy."""
    generator = np.random.default_rng(2)
    ages, rates = generator.uniform(2, 4, 450), generator.uniform(1 - spread, 1 + spread, 450)

    def expected(rows):
        fleet = {"ages": ages[rows].tolist(), "usage_rates": rates[rows].tolist()}
        request = {"sample": STOPPED, "model": FLEXIBLE, "fleet": fleet, "horizons": [0.2, 0.5], "robust": False}
        answer = client.answer("forecast", per_period=True, **request)
        assert "reduced_accuracy" not in codes(answer)
        return np.array([row["expected"] for row in answer["forecasts"]])

    parts = sum(expected(slice(start, None, 3)) for start in range(3))
    assert expected(slice(None)) == pytest.approx(parts, rel=accuracy)


def test_an_age_that_is_never_reached_is_null_with_one_warning(client):
    request = {"sample": STOPPED, "model": FLEXIBLE}
    predicted = client.answer("predict", target=future(1), losses=[{"kind": "squared"}], times=[100], **request)
    fitted = client.answer("fit", fractions=[0.05, 0.5], **request)
    assessed = client.answer("assess", horizon=10, **request)
    planned = client.answer("plan/replacement", costs=COSTS, **request)
    for answer in (predicted, fitted, assessed, planned):
        assert {*codes(answer)} - {"no_maximum"} == {"never_fails"}
    [prediction] = predicted["predictions"]
    assert (prediction["median"], prediction["points"][0]["value"]) == (None, None)
    assert prediction["survival"][0]["probability"] == pytest.approx(400 / 440, abs=0.01)
    assert [life["median"] is None for life in fitted["lives"]] == [False, True]
    assert fitted["mean_life"]["median"] is assessed["assets"][0]["remaining_life"]["median"] is None
    assert (planned["policy"], planned["saving"], planned["probability_wear_out"]) == ("run_to_failure", 0, 0)


def test_wear_out_gets_about_the_true_replacement_plan(client):
    true = client.answer("plan/replacement", model={"family": "weibull", **KNOWN["weibull"][0]}, costs=COSTS)
    found = client.answer("plan/replacement", sample=WORN, model=FLEXIBLE, costs=COSTS)
    assert found["age"] == pytest.approx(true["age"], rel=0.15)
    for name in ("cost_rate", "run_to_failure_cost_rate"):
        assert found[name] == pytest.approx(true[name], rel=0.05)
    assert (found["probability_wear_out"], found["plug_in"], codes(found)) == (1, None, [])


def test_a_fit_has_no_parameters_and_no_maximum(client):
    found = client.answer("fit", sample=WORN, model=FLEXIBLE, fractions=[0.5])
    assert (found["maximum_likelihood"], found["rank_regression"], found["posterior"]) == (None, None, {})
    assert (found["lives"][0]["estimate"], found["mean_life"]["estimate"]) == (None, None)
    assert found["mean_life"]["median"] == pytest.approx(KNOWN["weibull"][1].mean(), rel=0.01)


@pytest.mark.parametrize(
    ("path", "body", "pointer"),
    [
        ("compare", {"sample": WORN, "models": [{"family": "weibull"}, FLEXIBLE]}, "/models/1/family"),
        ("samples/simulate", {"truth": FLEXIBLE, "design": TEST}, "/truth/family"),
        ("predict", {"sample": WORN, "model": FLEXIBLE, "target": future(1), "classical": ["mlp"]}, "/classical"),
        ("fit", {"sample": field([3], [False]), "model": FLEXIBLE}, "/model"),
        ("fit", {"sample": field([0]), "model": FLEXIBLE}, "/model"),
        ("fit", {"model": FLEXIBLE}, "/sample"),
        ("fit", {"sample": WORN, "model": FLEXIBLE | {"prior": {"kind": "ranges"}}}, "/model/prior/kind"),
    ],
)
def test_refusals(client, path, body, pointer):
    assert client.refusal(path, **body)["errors"][0]["pointer"] == pointer


PREDICTION = {"kind": "prediction_study", "truth": WEIBULL, "design": TEST, "target": FIFTH_OF_TEN, "model": FLEXIBLE}
SEARCH = {"kind": "plan_search", "truth": WEIBULL, "target": FIFTH_OF_TEN, "model": FLEXIBLE, "replications": 12}


@pytest.mark.parametrize(
    "study",
    [
        PREDICTION | {"truth": FLEXIBLE},
        PREDICTION | {"classical": ["mlp"]},
        SEARCH | {"truth": FLEXIBLE, "designs": [TEST]},
        {"kind": "estimation_study", "truth": WEIBULL, "design": TEST, "model": FLEXIBLE},
    ],
)
def test_a_study_that_needs_parameters_refuses_it(study):
    with pytest.raises(ValidationError, match="flexible"):
        admitted(study)


def test_a_prediction_study_scores_the_interval_that_predict_gives(client):
    [found] = client.answer("predict", sample=LIFE_TEST, model=FLEXIBLE, target=FIFTH_OF_TEN)["predictions"]
    ends = [found["intervals"][0][name] for name in ("lower", "upper")]
    covered = np.diff(stats.beta(5, 6).cdf(stats.weibull_min(0.6, scale=9).cdf(ends)))[0]
    truth = {"family": "weibull", "shape": 0.6, "scale": 9}
    result = run(PREDICTION | {"truth": truth, "design": None, "sample": LIFE_TEST, "replications": 3000})
    assert agrees(result.predictions[0].intervals[0].coverage, covered)


def test_it_is_about_calibrated_over_simulated_tests():
    result = run(PREDICTION | {"design": {"kind": "progressive", "removals": [0] * 30}, "replications": 40})
    assert not result.skipped
    assert result.predictions[0].intervals[0].coverage.value > 0.85


def test_a_plan_search_prefers_more_failures():
    designs = [{"kind": "progressive", "removals": [0] * count} for count in (4, 60)]
    assert [plan.failures for plan in run(SEARCH | {"designs": designs}).plans] == [60, 4]


def test_a_fleet_simulation_in_which_some_units_never_fail(client):
    request = {"sample": STOPPED, "model": FLEXIBLE, "fleet": {"ages": [2], "counts": [40]}}
    [found] = client.answer("forecast", horizons=[500], **request)["forecasts"]
    study = {"kind": "fleet_simulation", "periods": 1, "period_length": 500, "costs": COSTS, "replications": 4000}
    # A spare fails with a chance of 40/440, and so may its own spare.
    assert agrees(run(study | request).policies[0].total.failures, found["expected"] * 440 / 400)
