"""POST /v1/plan/test against alternating sums in mpmath, and against studies of the same plan."""

import pytest
from mpmath import diff, fprod, fsum, gamma, log, loggamma, mp, mpf, psi

from tests.simulation.inline import agrees, run

ENTROPY = {"kind": "entropy", "q": 0.5}
THIRD = {"kind": "future_sample", "size": 10, "ranks": [3]}
PLAN = {"units": 12, "target": THIRD, "loss": ENTROPY, "rate": 0.5, "costs": {"setup": 1, "unit": 0.5, "time": 1}}


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(120):
        yield


def moment(rates):
    """E[Z^power] as a function, for distinct rates."""
    weights = [fprod(mpf(other) / (other - rate) for other in rates if other != rate) for rate in rates]
    return lambda power: (
        gamma(1 + power) * fsum(w * mpf(rate) ** -power for w, rate in zip(weights, rates, strict=True))
    )


def entropy_risk(of_power, failures, q):
    # The sum and the gamma function's pole cancel at a negative whole power, so step just off it.
    q = mpf(q) + mpf(10) ** -30
    return (
        loggamma(failures + q) - loggamma(failures) - q * psi(0, failures) + log(of_power(-q)) + q * diff(of_power, 0)
    )


def column(answer, name):
    return [option[name] for option in answer["options"]]


@pytest.mark.parametrize(
    ("target", "rates", "q"),
    [
        ({"size": 1}, [1], 0.999),
        ({"size": 10, "ranks": [3]}, [10, 9, 8], 1e-4),
        ({"size": 10**9, "ranks": [4]}, range(10**9 - 3, 10**9 + 1), 2),
        ({"size": 100, "ranks": [100]}, range(1, 101), 60),
        ({"size": 120, "ranks": [60]}, range(61, 121), -0.9),
        ({"removals": [1000, 0, 5, 0], "ranks": [4], "group_size": 3}, [3027, 24, 21, 3], 1.5),
    ],
)
def test_entropy_risk(client, target, rates, q):
    asked = {"target": {"kind": "future_sample"} | target, "loss": ENTROPY | {"q": q}, "units": 10_000}
    risks, of_power = column(client.answer("plan/test", **PLAN | asked), "risk"), moment(list(rates))
    for failures in (1, 2, 7, 150, 10_000):
        assert risks[failures - 1] == pytest.approx(float(entropy_risk(of_power, failures, q)), rel=1e-8, abs=0)


def test_a_rank_in_the_millions_adds_half_its_squared_spread(client):
    target, size, rank = {"kind": "future_sample", "size": 10**7, "ranks": [5 * 10**6]}, 10**7, 5 * 10**6
    risk = column(client.answer("plan/test", **PLAN | {"target": target, "loss": ENTROPY | {"q": 1}}), "risk")[-1]
    mean, variance = psi(0, size + 1) - psi(0, size - rank + 1), psi(1, size - rank + 1) - psi(1, size + 1)
    assert float(risk - log(12) + psi(0, 12)) == pytest.approx(float(variance / mean**2 / 2), rel=1e-5)


@pytest.mark.parametrize("shape", [0.3, 1, 2.5])
def test_duration_time_on_test_and_cost(client, shape):
    costs = {"setup": 1, "unit": 2, "failure": 3, "time": 4, "duration": 5}
    answer = client.answer(
        "plan/test", **PLAN | {"units": 40, "rate": None, "scale": 7, "shape": shape, "costs": costs}
    )
    means = [7 * moment(range(40, 40 - count, -1))(1 / mpf(shape)) for count in range(1, 41)]
    for count, option in enumerate(answer["options"], 1):
        duration, time = means[count - 1], fsum(means[:count]) + (40 - count) * means[count - 1]
        expected = [float(each) for each in (duration, time, 81 + 3 * count + 4 * time + 5 * duration)]
        assert [option["duration"], option["time_on_test"], option["cost"]] == pytest.approx(expected, rel=1e-9)


def test_running_every_unit_of_a_large_test_to_failure_takes_their_mean_lives(client):
    answer = client.answer("plan/test", **PLAN | {"units": 10_000, "shape": 2, "rate": 1})
    assert column(answer, "time_on_test")[-1] == pytest.approx(float(10_000 * gamma(1.5)), rel=1e-9)


@pytest.mark.parametrize("loss", [ENTROPY, {"kind": "squared"}])
@pytest.mark.parametrize("prior", [None, {"kind": "gamma", "a": 8, "b": 20}])
def test_the_risk_is_what_a_study_of_the_plan_finds(client, loss, prior):
    asked = {"loss": loss, "shape": 1.6} | ({"rate": None, "prior": prior} if prior else {})
    answer = client.answer("plan/test", **PLAN | asked)
    truth = answer["model"] if prior else {"family": "weibull", "shape": 1.6, "scale": 2 ** (1 / 1.6)}
    study = {"kind": "prediction_study", "truth": truth, "model": answer["model"], "target": THIRD, "losses": [loss]}
    result = run(study | {"design": {"kind": "progressive", "removals": [0, 0, 9]}, "replications": 10_000})
    assert agrees(result.predictions[0].points[0].risk, column(answer, "risk")[2])


def test_squared_risk_and_cost_under_a_prior_by_hand(client):
    asked = {"target": {"kind": "future_sample", "size": 1}, "loss": {"kind": "squared"}, "rate": None}
    answer = client.answer("plan/test", **PLAN | asked | {"prior": {"kind": "gamma", "a": 4, "b": 6}})
    # E[1/rate] = 2 and E[1/rate²] = 6; the predictive variance is A/(A − 1) of the posterior mean of 1/rate².
    assert column(answer, "risk") == pytest.approx([6 * (4 + count) / (3 + count) for count in range(1, 13)])
    assert column(answer, "cost") == pytest.approx([7 + 2 * count for count in range(1, 13)])


def test_each_way_out_gives_a_plan_and_no_less_would(client):
    limits = {"max_risk": 0.075, "budget": 15}
    answer = client.answer("plan/test", **PLAN | limits)
    assert (answer["feasible"], answer["cheapest"], answer["most_precise"]) == ([], None, None)
    assert [list(way) for way in answer["relaxations"]] == [["max_risk"], ["budget"]]
    needed = next(count for count in range(1, 13) if entropy_risk(moment([10, 9, 8]), count, 0.5) <= 0.075)
    assert f"budget by {2 * needed - 8} to {7 + 2 * needed}." in answer["reason"]
    for way in answer["relaxations"]:
        assert client.answer("plan/test", **PLAN | limits | way)["feasible"]
        assert not client.answer("plan/test", **PLAN | limits | {name: 0.998 * new for name, new in way.items()})[
            "feasible"
        ]


def test_limits_are_relaxed_together_where_none_alone_will_do(client):
    (way,) = client.answer("plan/test", **PLAN | {"max_risk": 0.01, "budget": 2, "max_duration": 100})["relaxations"]
    assert list(way) == ["max_risk", "budget"]
    assert client.answer("plan/test", **PLAN | way)["feasible"]


@pytest.mark.parametrize(
    ("changes", "finite", "words"),
    [
        ({"loss": ENTROPY | {"q": 3}}, 0, "below the rank"),
        ({"loss": ENTROPY | {"q": -2}}, 10, "more than 2 failures"),
        ({"loss": {"kind": "squared"}, "shape": 1 / 3}, 9, "more than 3 failures"),
        ({"loss": {"kind": "squared"}, "rate": None, "prior": {"kind": "gamma", "a": 2, "b": 1}}, 0, "above 2"),
    ],
)
def test_an_infinite_risk_is_null_and_never_feasible(client, changes, finite, words):
    answer = client.answer("plan/test", **PLAN | changes)
    assert len(answer["feasible"]) == 12 - column(answer, "risk").count(None) == finite
    assert not answer["relaxations"]
    assert words in answer["options"][0]["reason"]


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"scale": 2}, "/rate"),
        ({"units": 10**6}, "/units"),
        ({"target": THIRD | {"ranks": None}}, "/target/ranks"),
        ({"target": THIRD | {"ranks": [11]}}, "/target/ranks/0"),
        ({"target": THIRD | {"age": 1}}, "/target/age"),
        ({"rate": None, "prior": {"kind": "gamma", "a": 1, "b": 0}}, "/prior/b"),
    ],
)
def test_refusals(client, changes, pointer):
    assert client.refusal("plan/test", **PLAN | changes)["errors"][0]["pointer"] == pointer


def test_options_come_as_csv(client):
    lines = client.request("POST", "/v1/plan/test", json=PLAN, headers={"Accept": "text/csv"}).text.splitlines()
    assert (lines[0], len(lines)) == ("failures,risk,cost,duration,time_on_test,feasible,reason", 13)
