import pytest
from scipy.stats import poisson

from engine.errors import Refusal
from schemas.examples import FIELD_SAMPLE
from tests.simulation.inline import EXPONENTIAL, WEIBULL, admitted, agrees, run

COSTS = {"planned": 1, "failure": 10}
RUN_TO_FAILURE = {"kind": "run_to_failure"}
SIMULATION = {
    "kind": "fleet_simulation",
    "model": EXPONENTIAL,
    "fleet": {"ages": [0, 3, 1], "counts": [2, 3, 4], "usage_rates": [1, 2, 0]},
    "periods": 3,
    "period_length": 0.5,
    "costs": COSTS,
    "replications": 20_000,
}


def at_age(age):
    return {"kind": "replace_at_age", "age": age}


def test_renewed_exponential_units_fail_as_a_poisson_process():
    (outcome,) = run(SIMULATION | {"level": 0.8}).policies
    for period, mean in [*((each, 8) for each in outcome.periods), (outcome.total, 24)]:
        assert agrees(period.failures, mean)
        assert agrees(period.cost, 10 * mean)
        quantiles = [period.failures.lower, period.failures.median, period.failures.upper]
        assert quantiles == pytest.approx(poisson.ppf([0.1, 0.5, 0.9], mean), abs=1)
    assert [(period.start, period.end) for period in outcome.periods] == [(0, 0.5), (0.5, 1), (1, 1.5)]


def test_first_failures_agree_with_the_forecast(client):
    (forecast,) = client.answer("forecast", sample=FIELD_SAMPLE, horizons=[200], level=0.9, robust=False)["forecasts"]
    asked = {"sample": FIELD_SAMPLE, "model": {"family": "weibull"}, "fleet": None, "period_length": 100, "periods": 2}
    failures = run(SIMULATION | asked | {"level": 0.9}).policies[0].total.failures
    assert agrees(failures, forecast["expected"])
    assert [failures.lower, failures.median, failures.upper] == [
        forecast[name] for name in ("lower", "median", "upper")
    ]


@pytest.mark.parametrize(
    "model", [WEIBULL, {"family": "weibull", "shape": 2.5, "prior": {"kind": "gamma", "a": 6, "b": 20}}]
)
def test_the_long_run_cost_agrees_with_the_replacement_plan(client, model):
    plan = client.answer("plan/replacement", model=model, costs=COSTS)
    asked = {"model": model, "fleet": {"ages": [0]}, "periods": 2, "period_length": 100, "replications": 3000}
    replacing, running = run(SIMULATION | asked | {"policies": [at_age(plan["age"]), RUN_TO_FAILURE]}).policies
    assert agrees(replacing.periods[1].cost, 100 * plan["cost_rate"])
    assert agrees(running.periods[1].cost, 100 * plan["run_to_failure_cost_rate"])
    assert replacing.probability_cheapest.value > 0.99


def test_planned_replacements_fall_in_their_periods():
    fleet = {"ages": [0, 0.1, 9], "counts": [1, 10, 100], "usage_rates": [1, 2, 1]}
    asked = {"model": {"family": "exponential", "rate": 1e-30}, "fleet": fleet, "periods": 6, "period_length": 0.1}
    (outcome,) = run(SIMULATION | asked | {"policies": [at_age(0.3)], "replications": 5}).policies
    # The ten are replaced at 0.1, 0.25, 0.4 and 0.55; the hundred at once; they and the one at 0.3 and 0.6.
    assert [period.planned_replacements.value for period in outcome.periods] == [110, 0, 111, 10, 0, 111]


def test_rare_and_costly_failures_are_not_taken_for_a_long_tail():
    asked = {"fleet": {"ages": [0]}, "periods": 40, "period_length": 0.01, "replications": 2000}
    assert not run(SIMULATION | asked | {"policies": [RUN_TO_FAILURE, at_age(0.005)]}).warnings


def test_policies_share_their_random_numbers_and_ties():
    first, second = run(SIMULATION | {"policies": [RUN_TO_FAILURE, at_age(1e6)], "replications": 500}).policies
    assert first.periods == second.periods
    assert first.probability_cheapest.value == second.probability_cheapest.value == 0.5


@pytest.mark.parametrize(
    ("changes", "code", "pointer"),
    [
        ({"fleet": None}, "invalid_request", "/fleet"),
        ({"model": {"family": "weibull"}}, "posterior_improper", "/sample"),
        ({"fleet": {"ages": [0], "counts": [10**9]}}, "limit_exceeded", "/fleet"),
        ({"periods": 10**6}, "limit_exceeded", "/periods"),
        ({"period_length": 1e6}, "limit_exceeded", "/period_length"),
        ({"period_length": 1e308}, "invalid_request", "/period_length"),
        ({"policies": [at_age(1e-9)]}, "limit_exceeded", "/period_length"),
    ],
)
def test_a_simulation_that_could_not_run_is_refused_at_submission(changes, code, pointer):
    with pytest.raises(Refusal) as caught:
        admitted(SIMULATION | changes)
    assert (caught.value.code, caught.value.pointer) == (code, pointer)


def test_replications_that_never_end_are_counted_and_void_the_means(monkeypatch):
    monkeypatch.setattr("engine.simulation.renewals.MOST_RENEWALS", 4)
    result = run(SIMULATION | {"fleet": {"ages": [0]}, "replications": 4000})
    assert result.skipped["too_many_renewals"] / 4000 == pytest.approx(poisson.sf(3, 3), abs=0.03)
    assert result.policies[0].total.cost.value is None
