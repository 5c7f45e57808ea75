from itertools import combinations, count
from math import log

import mpmath
import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.cases import codes

ROUTE = "plan/demonstration"
KNOWN_SHAPE = {"family": "weibull", "shape": 2}
NO_INFORMATION = {"kind": "gamma", "a": 0, "b": 0}
THREE_FAILED = {
    "kind": "field",
    "times": [700, 1100, 1350, 1500],
    "failed": [True, True, True, False],
    "counts": [1, 1, 1, 27],
}


def need(reliability=0.9, confidence=0.9, time=1000):
    return {"time": time, "reliability": reliability, "confidence": confidence}


def ranged(low, high):
    return {"family": "weibull", "prior": {"kind": "ranges", "shape": [low, high]}}


def figures(answer, name):
    return [plan[name] for plan in answer["plans"]]


def test_the_textbook_plans(client):
    answer = client.answer(ROUTE, requirement=need(), model=KNOWN_SHAPE, duration=1000, allowed_failures=[0, 1, 2])
    assert figures(answer, "units") == [22, 38, 52]
    assert figures(answer, "probability_of_passing") == [None] * 3
    assert (answer["probability_met"], answer["demonstrated"], answer["warnings"]) == (None, False, [])


@pytest.mark.parametrize(
    ("reliability", "confidence", "shape", "duration", "failures"),
    [
        (0.99, 0.95, 3, 2500, 1),
        (0.8, 0.6, 0.7, 300, 4),
        (0.9, 0.9, 1, 1000, 200),
        (0.5, 0.75, 2, 1000, 0),
        (0.9, 0.9, 5, 5e4, 0),
    ],
)
def test_the_fewest_units_are_those_of_the_binomial(client, reliability, confidence, shape, duration, failures):
    chance = 1 - reliability ** ((duration / 1000) ** shape)
    units = next(n for n in count(1) if stats.binom.cdf(failures, n, chance) <= (1 - confidence) * (1 + 1e-12))
    truth = {"family": "weibull", "shape": 1.5, "scale": 9000}
    [plan] = client.answer(
        ROUTE,
        requirement=need(reliability, confidence),
        model={"family": "weibull", "shape": shape},
        duration=duration / 4,
        acceleration=4,
        allowed_failures=[failures],
        truth=truth,
    )["plans"]
    passing = stats.binom.cdf(failures, units, stats.weibull_min.cdf(duration, 1.5, scale=9000))
    assert (plan["units"], plan["duration"]) == (units, duration / 4)
    assert plan["probability_of_passing"] == pytest.approx(passing, abs=1e-6)


def test_millions_of_units_are_not_rounded_down(client):
    answer = client.answer(ROUTE, requirement=need(1 - 2**-26), model=KNOWN_SHAPE, duration=1000)
    assert figures(answer, "units") == [np.ceil(log(0.1) / np.log1p(-(2**-26)))]


@pytest.mark.parametrize(("shape", "reliability", "units"), [(2, 0.95, 12), (0.2, 0.999, 4)])
def test_the_least_duration_is_that_of_the_binomial(client, shape, reliability, units):
    failures, model = np.array([0, 1, 3]), {"family": "weibull", "shape": shape}
    chances = stats.beta.ppf(0.9, failures + 1, units - failures)
    answer = client.answer(
        ROUTE, requirement=need(reliability), model=model, units=units, allowed_failures=[0, 1, 3], acceleration=5
    )
    ages = 1000 * (np.log1p(-chances) / log(reliability)) ** (1 / shape)
    assert figures(answer, "duration") == pytest.approx(ages / 5, rel=1e-6)


def test_a_test_in_progress_has_the_chi_square_bound(client):
    exposure = 700 + 1100 + 1350 + 27 * 1500
    answer = client.answer(ROUTE, requirement=need(), model={"family": "exponential"}, sample=THREE_FAILED)
    assert answer["probability_met"] == pytest.approx(stats.chi2.cdf(-2 * log(0.9) * exposure / 1000, 8), abs=1e-7)
    needed = stats.chi2.ppf(0.9, 8) / 2 * 1000 / -log(0.9)
    [plan] = answer["plans"]
    assert (plan["units"], plan["duration"]) == (27, pytest.approx((needed - exposure) / 27, rel=1e-6))
    assert plan["probability_of_passing"] == pytest.approx((exposure / needed) ** 4, abs=1e-6)

    shown = client.answer(ROUTE, requirement=need(0.8), model={"family": "exponential"}, sample=THREE_FAILED)
    assert shown["demonstrated"]
    assert (figures(shown, "duration"), figures(shown, "probability_of_passing")) == ([0], [1])


def test_units_of_different_ages_run_on_with_failures_allowed(client):
    """Every pair that might fail is summed over, on a grid of the cumulative hazard at the required time."""
    ages = np.array([0.2, 0.2, 0.7, 1.1, 1.6])
    sample = {"kind": "field", "times": [200, 700, 1100, 1600, 900, 400], "counts": [2, 1, 1, 1, 1, 1]}
    sample |= {"failed": [False] * 4 + [True, False], "in_service": [True] * 4 + [False] * 2}
    points, weights = np.polynomial.legendre.leggauss(200)

    def mass(top, duration):
        hazards = top * (points + 1) / 2
        lasting = np.exp(-np.outer((ages + duration) ** 2 - ages**2, hazards))
        pairs = (np.isin(range(5), pair)[:, None] for pair in combinations(range(5), 2))
        two_fail = sum(np.where(pair, 1 - lasting, lasting).prod(axis=0) for pair in pairs)
        return top * weights @ (hazards * np.exp(-hazards * (ages @ ages + 0.9**2 + 0.4**2)) * two_fail)

    duration = optimize.brentq(lambda each: mass(-log(0.8), each) / mass(6, each) - 0.9, 0.5, 5)
    answer = client.answer(ROUTE, requirement=need(0.8), model=KNOWN_SHAPE, sample=sample, allowed_failures=[2])
    assert (figures(answer, "units"), figures(answer, "duration")) == ([5], [pytest.approx(1000 * duration, rel=1e-6)])


def test_a_learnt_shape_against_its_integral(client):
    """The log shape is normal about ln 2. Given the shape, the cumulative hazard at the required age is a gamma."""
    times = [mpmath.mpf(each) / 2000 for each in (700, 1100, 1350)]

    def total(shape):
        return sum(each**shape for each in times) + 27 * mpmath.mpf(0.75) ** shape

    def density(shape):
        return mpmath.npdf(mpmath.log(shape / 2)) * shape**2 * mpmath.fprod(times) ** shape / total(shape) ** 4

    def met(shape):
        return density(shape) * mpmath.gammainc(4, 0, -mpmath.log(0.8) * total(shape), regularized=True)

    edges = [0, 1, 3, 8, 20, 80]
    exact = float(mpmath.quad(met, edges) / mpmath.quad(density, edges))
    answer = client.answer(ROUTE, requirement=need(0.8, time=2000), sample=THREE_FAILED, allowed_failures=[])
    assert answer["probability_met"] == pytest.approx(exact, abs=1e-8)


def ended_at(end, units, times):
    failed = [True] * len(times) + [False]
    return {
        "kind": "field",
        "times": [*times, end],
        "failed": failed,
        "counts": [1] * len(times) + [units - len(times)],
    }


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma", "gompertz", "lomax"])
@pytest.mark.parametrize(("units", "times"), [(22, []), (38, [600, 850]), (52, [600, 850])])
def test_where_all_ran_to_the_required_age_every_family_is_close_to_the_binomial(client, family, units, times):
    sample, binomial = ended_at(1000, units, times), stats.binom.sf(len(times), units, 0.1)
    answer = client.answer(ROUTE, requirement=need(), model={"family": family}, sample=sample, allowed_failures=[])
    assert answer["probability_met"] == pytest.approx(binomial, abs=0.03)
    assert answer["demonstrated"] == (binomial >= 0.9)


@pytest.mark.parametrize("family", ["average", "flexible", "delayed", "pareto"])
def test_a_model_that_is_weighted_into_caution_does_not_pass_a_product_that_failed(client, family):
    times = [380, 600, 720, 850]
    request = {"model": {"family": family}, "sample": ended_at(1000, 66, times), "allowed_failures": []}
    answer = client.answer(ROUTE, requirement=need(), **request)
    # These use the ages of the failures in their own ways, and may err only towards caution.
    assert -0.1 < answer["probability_met"] - stats.binom.sf(4, 66, 0.1) < 0.03
    assert not answer["demonstrated"]


@pytest.mark.parametrize("model", [{"family": "weibull"}, KNOWN_SHAPE, ranged(1.5, 3), {"family": "lognormal"}])
@pytest.mark.parametrize("given", [{"duration": 1000}, {"duration": 1700}, {"units": 60}])
def test_a_test_that_goes_as_planned_is_demonstrated_whenever_its_failures_come(client, model, given):
    request = {"requirement": need(), "model": model}
    for plan in client.answer(ROUTE, **request, **given, allowed_failures=[0, 2])["plans"]:
        for shares in ([], [0.001, 0.02], [0.5, 0.99], [0.3]) if plan["allowed_failures"] else ([],):
            sample = ended_at(plan["duration"], plan["units"], [plan["duration"] * each for each in shares])
            assert client.answer(ROUTE, **request, sample=sample, allowed_failures=[])["demonstrated"], sample


def test_only_a_test_past_the_required_age_is_said_to_rest_on_the_shape(client):
    assert codes(client.answer(ROUTE, requirement=need(), sample=ended_at(1000, 22, []))) == []
    assert codes(client.answer(ROUTE, requirement=need(), duration=2000)) == ["prior_sensitive"]
    assert codes(client.answer(ROUTE, requirement=need(), duration=2000, model=KNOWN_SHAPE)) == []


def test_running_on_does_not_hide_failures_before_the_required_age(client):
    sample = ended_at(4000, 60, [20, 60, 110, 200, 330, 480, 650, 900])
    assert not client.answer(ROUTE, requirement=need(), sample=sample, allowed_failures=[])["demonstrated"]


def test_failures_that_were_found_at_the_end_are_judged_by_their_number(client):
    answer = client.answer(ROUTE, requirement=need(), sample=ended_at(1000, 200, [1000] * 12), allowed_failures=[])
    assert answer["probability_by_count"] == pytest.approx(stats.binom.sf(12, 200, 0.1), abs=1e-5)
    assert answer["demonstrated"]


def test_a_plan_that_allows_failures_must_also_hold_without_them(client):
    sample = ended_at(1500, 12, [1100, 1300])
    answer = client.answer(ROUTE, requirement=need(), sample=sample, allowed_failures=[0, 4])
    assert (answer["demonstrated"], figures(answer, "duration")) == (False, [None, None])


@pytest.mark.parametrize("duration", [500, 1500])
def test_a_range_of_shapes_against_a_grid(client, duration):
    scores = np.linspace(-7, 7, 561)
    exposures = (duration / 1000) ** np.exp(log(4.5) / 2 + scores * log(2) / 2 / stats.norm.ppf(0.975))
    weights = stats.norm.pdf(scores) / exposures
    units = next(n for n in count(1) if weights @ 0.9 ** (n * exposures) <= 0.1 * weights.sum())
    answer = client.answer(ROUTE, requirement=need(), model=ranged(1.5, 3), duration=duration)
    assert (figures(answer, "units"), answer["warnings"]) == ([units], [])


def test_a_wide_range_of_shapes_cannot_carry_a_short_test(client):
    [plan] = client.answer(ROUTE, requirement=need(), model=ranged(1, 4), duration=300)["plans"]
    assert plan["units"] is None
    assert "narrow the range" in plan["reason"]
    # However many units there are, the least duration is one for which a number of units can be found.
    [duration] = figures(client.answer(ROUTE, requirement=need(), model=ranged(1, 4), units=5000), "duration")
    [units] = figures(client.answer(ROUTE, requirement=need(), model=ranged(1, 4), duration=duration * 1.01), "units")
    assert units <= 5000


def test_drawn_lives_plan_as_the_quadrature_does(client):
    """A competing life whose second mode is too late to matter is its first mode."""
    life = {"family": "weibull", "prior": {"kind": "ranges", "shape": [1.5, 3], "life": [2000, 9000]}}
    late = {"family": "weibull", "prior": {"kind": "ranges", "shape": [3, 4], "life": [1e7, 2e7]}}
    request = {"requirement": need(0.9, time=1800), "sample": THREE_FAILED, "allowed_failures": [1]}
    # A sampled plan aims 0.08 higher in log odds, which is twice the accuracy of its fit.
    margin = need(0.9, float(special.expit(special.logit(0.9) + 0.08)), time=1800)
    exact = client.answer(ROUTE, model=life, **request | {"requirement": margin})
    drawn = client.answer(ROUTE, model={"family": "competing", "modes": [{"life": life}, {"life": late}]}, **request)
    assert drawn["probability_met"] == pytest.approx(exact["probability_met"], abs=0.005)
    assert figures(drawn, "duration") == pytest.approx(figures(exact, "duration"), rel=0.03)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"model": {**KNOWN_SHAPE, "scale": 2000}, "units": 5}, "gives every parameter"),
        ({"model": {"family": "weibull", "shape": 2, "prior": NO_INFORMATION}, "units": 5}, "no posterior"),
        ({"units": 50}, "give the shape"),
        ({"model": KNOWN_SHAPE, "units": 2, "allowed_failures": [2]}, "no unit need survive"),
        ({"sample": THREE_FAILED}, "at best"),
        ({"sample": THREE_FAILED, "model": {"family": "flexible"}}, "all but rules out"),
        ({"sample": {**THREE_FAILED, "in_service": [False] * 4}}, "in service"),
    ],
)
def test_a_requirement_that_no_test_can_show_has_a_reason(client, asked, cause):
    [plan] = client.answer(ROUTE, requirement=need(0.99, time=1500), **asked)["plans"]
    assert (plan["units"], plan["duration"], plan["probability_of_passing"]) == (None, None, None)
    assert cause in plan["reason"]


def test_a_duration_past_the_floats_is_flagged(client):
    answer = client.answer(ROUTE, requirement=need(time=1e300), model=KNOWN_SHAPE, units=1, acceleration=1e-10)
    assert (figures(answer, "duration"), codes(answer)) == ([None], ["out_of_range"])


def test_a_duration_near_the_end_of_the_floats(client):
    answer = client.answer(ROUTE, requirement=need(0.99, time=1e306), model=KNOWN_SHAPE, units=1)
    # The success run: 1 - confidence = reliability ** (duration / time) ** 2.
    assert figures(answer, "duration") == [pytest.approx(1e306 * (log(0.1) / log(0.99)) ** 0.5, rel=1e-6)]


def test_a_search_that_would_start_past_the_floats_ends(client):
    requirement = need(1 - 1e-15, time=1e305)
    [plan] = client.answer(ROUTE, requirement=requirement, model=KNOWN_SHAPE, units=1)["plans"]
    assert plan["duration"] is None
    assert plan["reason"].startswith("No duration can")


@pytest.mark.parametrize(("confidence", "given"), [(1 - 1e-12, {"duration": 1000}), (1e-20, {"units": 1})])
def test_a_confidence_past_the_accuracy_is_flagged(client, confidence, given):
    answer = client.answer(ROUTE, requirement=need(confidence=confidence), model=KNOWN_SHAPE, **given)
    assert codes(answer) == ["reduced_accuracy"]


@pytest.mark.parametrize(
    ("asked", "pointer", "cause"),
    [
        ({"model": KNOWN_SHAPE, "units": 5, "duration": 2}, "/duration", "not both"),
        ({"model": KNOWN_SHAPE}, "/units", "in service"),
        ({"duration": 500}, "/model", "Give the shape"),
        ({"model": {"family": "flexible"}, "units": 9, "allowed_failures": [2]}, "/sample", "no sample"),
        ({"sample": {"kind": "repairs", "times": [1, 2, 3]}}, "/sample/kind", "repairs only as a sample"),
    ],
)
def test_refusals_name_the_cause(client, asked, pointer, cause):
    [error] = client.refusal(ROUTE, requirement=need(), **asked)["errors"]
    assert error["pointer"] == pointer
    assert cause in error["detail"]


def test_plans_as_csv(client):
    body = {"requirement": need(), "model": KNOWN_SHAPE, "duration": 1000, "allowed_failures": [0, 1]}
    lines = client.request("POST", f"/v1/{ROUTE}", json=body, headers={"accept": "text/csv"}).text.splitlines()
    assert [line.split(",")[:2] for line in lines[1:]] == [["0", "22"], ["1", "38"]]


@pytest.mark.parametrize("end", [1000, 1100, 1240, 2500])
def test_running_on_does_not_make_up_for_failures_before_the_required_age(client, end):
    sample = {"kind": "field", "times": [900, 980, end], "failed": [True, True, False], "counts": [1, 1, 36]}
    answer = client.answer(ROUTE, sample=sample, requirement=need())
    assert answer["probability_met"] == pytest.approx(stats.binom.sf(2, 38, 0.1), abs=0.01)
    assert not answer["demonstrated"]
    assert answer["plans"][0]["duration"] is None


@pytest.mark.parametrize("family", ["average", "flexible", "defective"])
def test_the_textbook_pass_needs_no_posterior(client, family):
    sample = {"kind": "field", "times": [1000], "failed": [False], "counts": [22]}
    answer = client.answer(ROUTE, sample=sample, requirement=need(), model={"family": family})
    assert answer["probability_by_count"] == pytest.approx(1 - 0.9**22)
    assert answer["demonstrated"]
