"""Models with terms against exact results, SciPy's maxima and dense grids."""

import numpy as np
import pytest
from scipy import special, stats

from schemas.fit import FitRequest
from service.analyses.inference import checked_fit
from tests.cases import codes, count_probabilities, field, future
from tests.regression import (
    ENDS,
    LOAD,
    LOT,
    SITE,
    bounds,
    columns,
    error,
    loaded,
    model,
    pooled_log_likelihood,
    quantiles,
    row_log_likelihoods,
    summit,
    weibull_grid,
)
from tests.simulation.inline import agrees, run

ACCURACY, LEVELS = 0.01, list(ENDS.values())


class Normal:
    """Complete lognormal data, for which all is Student's t."""

    def __init__(self, units):
        generator = np.random.default_rng(units)
        heat, volts, lot = generator.uniform(80, 160, units), generator.uniform(1, 9, units), np.arange(units) % 3
        design = self.design(heat, volts, lot)
        logs = design @ [-9, 0.5, -1, 0.3, -0.2] + generator.normal(0, 0.6, units)
        self.sample = field(np.exp(logs)) | {
            "covariates": {"heat": heat.tolist(), "volts": volts.tolist()},
            "factors": {"lot": [["B", "a", "b"][each] for each in lot]},
        }
        terms = {"kind": "arrhenius", "column": "heat"}, {"kind": "log", "column": "volts"}, LOT
        self.body = {"sample": self.sample, "model": model(*terms, family="lognormal")}
        self.estimates, [squares], *_ = np.linalg.lstsq(design, logs)
        self.freedom, self.inverse = units - 5, np.linalg.inv(design.T @ design)
        self.spread = (squares / self.freedom) ** 0.5

    @staticmethod
    def design(heat, volts, lot):
        return np.stack([1 + 0 * heat, 11604.518 / (heat + 273.15), np.log(volts), lot == 1, lot == 2], axis=-1)

    def student(self, values, new_units=0):
        leverages = np.vecdot(np.dot(values, self.inverse), values)
        return stats.t(self.freedom, values @ self.estimates, self.spread * (leverages + new_units) ** 0.5)


USE, AT_USE = {"heat": 50, "volts": 2, "lot": "a"}, Normal.design(50, 2, 1)


@pytest.mark.parametrize("units", [14, 1050])  # the larger has a stand-in for its likelihood
def test_a_lognormal_fit_is_students(client, units):
    exact = Normal(units)
    answer = client.answer("fit", **exact.body, conditions=USE, fractions=[0.1])
    effects, unit = answer["effects"], np.eye(5)
    assert [(each["column"], each["level"]) for each in effects] == [
        ("heat", None),
        ("volts", None),
        ("lot", "a"),
        ("lot", "b"),
    ]
    assert [each["estimate"] for each in effects] == pytest.approx(exact.estimates[1:], abs=1e-5)
    for summary, values in zip([answer["posterior"]["intercept"], *effects], unit, strict=True):
        assert error(bounds(summary), exact.student(values).ppf(LEVELS)) < ACCURACY
    chances = [each["probability_positive"] for each in effects]
    assert chances == pytest.approx(exact.student(unit[1:]).sf(0), abs=0.003)
    outlasts = {(each["level"], each["other"]): each["probability_outlasts"] for each in answer["comparisons"]}
    assert outlasts["b", "a"] == pytest.approx(exact.student(unit[4] - unit[3]).sf(0), abs=0.003)
    (ratio,) = [each["life_ratio"] for each in answer["comparisons"] if (each["level"], each["other"]) == ("b", "a")]
    assert error(np.log(bounds(ratio)), exact.student(unit[4] - unit[3]).ppf(LEVELS)) < ACCURACY

    sigmas = exact.spread * (exact.freedom / stats.chi2.isf(LEVELS, exact.freedom)) ** 0.5
    assert error(bounds(answer["posterior"]["sigma"]), sigmas) < ACCURACY
    root = (AT_USE @ exact.inverse @ AT_USE) ** 0.5
    b10 = AT_USE @ exact.estimates + exact.spread * root * stats.nct.ppf(
        LEVELS, exact.freedom, special.ndtri(0.1) / root
    )
    assert error(np.log(bounds(answer["lives"][0])), b10) < ACCURACY
    assert "extrapolation" in codes(answer)
    assert "reduced_accuracy" not in codes(answer)


def test_a_lognormal_prediction_is_students(client):
    exact = Normal(14)
    answer = client.answer("predict", **exact.body, conditions=USE, target=future(1), losses=[{"kind": "absolute"}])
    [prediction] = answer["predictions"]
    found = np.log(bounds(prediction["intervals"][0] | {"median": prediction["points"][0]["value"]}))
    assert error(found, exact.student(AT_USE, 1).ppf(LEVELS)) < ACCURACY


@pytest.mark.slow
def test_a_large_fleet_of_unlike_units_is_students(client):
    exact, generator, rows = Normal(40), np.random.default_rng(0), 1000
    heat, volts, lot = generator.uniform(80, 160, rows), generator.uniform(1, 9, rows), np.arange(rows) % 3
    rates, counts = generator.uniform(0.5, 2, rows), generator.integers(1, 4, rows)
    fleet = {"ages": [0] * rows, "usage_rates": rates.tolist(), "counts": counts.tolist()}
    fleet["covariates"] = {"heat": heat.tolist(), "volts": volts.tolist()}
    fleet["factors"] = {"lot": [["B", "a", "b"][each] for each in lot]}
    lives = exact.student(Normal.design(heat, volts, lot), 1)
    chances = lives.cdf(np.log(30 * rates))

    assets = client.answer("assess", **exact.body, fleet=fleet, horizon=30)["assets"]
    assets.sort(key=lambda asset: asset["row"])
    assert [each["probability"] for each in assets] == pytest.approx(chances, abs=0.003)
    remaining = np.log([bounds(each["remaining_life"]) for each in assets])
    assert max(map(error, remaining, lives.ppf(np.array(LEVELS)[:, None]).T)) < ACCURACY
    [forecast] = client.answer("forecast", **exact.body, fleet=fleet, horizons=[30], robust=False)["forecasts"]
    assert forecast["expected"] == pytest.approx(counts @ chances, rel=0.003)


@pytest.mark.parametrize(
    ("family", "units"), [("weibull", 50), ("exponential", 50), ("loglogistic", 50), ("lognormal", 1500)]
)
def test_the_maximum_with_late_entry_and_inspections(client, family, units):
    sample = loaded(units, 1, family, late=0.5, inspected=0.5)

    def log_likelihood(intercept, effect, log_spread=0.0):
        return row_log_likelihoods(sample, family, intercept + effect * columns(sample)[4], np.exp(log_spread)).sum()

    at, height = summit(log_likelihood, np.zeros(2 if family == "exponential" else 3))
    [found] = client.answer("compare", sample=sample, models=[model(LOAD, family=family)])["ranking"]
    assert found["log_likelihood"] == pytest.approx(height, abs=1e-6)
    assert found["aic"] == pytest.approx(2 * len(at) - 2 * height, abs=1e-5)
    assert [found["parameters"][name] for name in ("intercept", "effect1")] == pytest.approx(at[:2], abs=1e-4)


@pytest.mark.parametrize("inspected", [0.0, 0.8])
def test_a_pooled_maximum_is_that_of_the_marginal_likelihood(client, inspected):
    sample = loaded(60, 2, late=0.3, inspected=inspected, sites=6, variation=0.8)
    [found] = client.answer("compare", sample=sample, models=[model(LOAD, SITE)])["ranking"]
    estimates = [found["parameters"][name] for name in ("intercept", "effect1", "shape", "variation")]
    at, height = summit(lambda *at: pooled_log_likelihood(sample, *at), np.add(estimates, 0.02))
    assert found["log_likelihood"] == pytest.approx(height, abs=1e-5)
    assert estimates == pytest.approx(at, abs=1e-3)


@pytest.mark.parametrize(
    ("late", "ends", "effects"),
    [(0.5, None, (-3, 1)), (0.0, [-0.2, 0.2], (-1, 1)), (0.0, [39, 41], (-3, 43))],
    ids=["flat", "a range", "a range that the data contradict"],
)
def test_a_weibull_posterior_is_that_of_a_grid(client, late, ends, effects):
    sample = loaded(30, 3, late=late)
    effects, log_shapes = np.linspace(*effects, 500), np.linspace(-5, 2, 200)
    logs = weibull_grid(sample, effects, log_shapes)
    if ends:
        logs += stats.norm.logpdf(effects, np.mean(ends), np.ptp(ends) / 3.92)[:, None]
    weights = special.softmax(logs)
    answer = client.answer("fit", sample=sample, model=model(LOAD | ({"range": ends} if ends else {})), fractions=[])
    assert error(bounds(answer["effects"][0]), quantiles(effects[:, None], weights)) < ACCURACY
    assert error(np.log(bounds(answer["posterior"]["shape"])), quantiles(log_shapes, weights)) < ACCURACY


def test_pooled_levels_are_those_of_a_grid(client):
    """Exponential lives; the last site has no failure."""
    failures, exposures = np.array([9, 4, 3, 2, 1, 0]), np.array([40.0, 60, 20, 80, 50, 70])
    sites = list("abcdef")
    sample = field([1] * 6 + [*(exposures - failures)], [True] * 6 + [False] * 6, counts=[*failures, *[1] * 6])
    body = {"sample": sample | {"factors": {"site": sites * 2}}, "model": model(SITE, family="exponential")}
    variations = (np.arange(200)[:, None] + 0.5) / 40
    rates, prior = np.exp(np.linspace(-6, 6, 200)), variations[..., None] ** -2
    shapes, scales = prior + failures, 1 / (prior + rates[:, None] * exposures)
    logs = special.gammaln(shapes) - special.gammaln(prior) + prior * np.log(prior) + shapes * np.log(scales)
    weights = special.softmax(logs.sum(axis=-1) + failures.sum() * np.log(rates) - variations)

    answer = client.answer("fit", **body, fractions=[])
    assert error(bounds(answer["posterior"]["variation"]), quantiles(variations, weights)) < ACCURACY
    assert [(each["level"], each["failures"]) for each in answer["groups"]] == list(zip(sites, failures, strict=True))
    for site in (0, 5):
        ratios = bounds(answer["groups"][site]["hazard_ratio"])
        below = [np.sum(weights * special.gammainc(shapes[..., site], each / scales[..., site])) for each in ratios]
        assert below == pytest.approx(LEVELS, abs=0.003)

    # Units of a new level share one factor, so that all five survive as one does for five times as long.
    fleet = {"ages": [0, 3], "counts": [5, 1], "factors": {"site": ["new", "f"]}}
    new, seen = (1 + 4 * rates / prior[..., 0]) ** -prior[..., 0], (1 + 4 * rates * scales[..., 5]) ** -shapes[..., 5]
    assets = client.answer("assess", **body, fleet=fleet, horizon=4)["assets"]
    chances = [1 - np.sum(weights * each) for each in (new, seen)]
    assert [each["probability"] for each in assets] == pytest.approx(chances, abs=0.003)
    [forecast] = client.answer("forecast", **body, fleet=fleet, horizons=[4])["forecasts"]
    none = np.sum(weights * seen * (1 + 20 * rates / prior[..., 0]) ** -prior[..., 0])
    assert forecast["probability_none"] == pytest.approx(none, abs=0.003)
    assert forecast["expected"] == pytest.approx(5 * chances[0] + chances[1], rel=0.01)


def test_narrow_inspections_say_of_pooled_levels_what_exact_times_do(client):
    sample = loaded(60, 4, sites=6, variation=0.8)
    working = [time * 0.999 if failed else None for time, failed in zip(sample["times"], sample["failed"], strict=True)]
    exact, inspected = (
        client.answer("forecast", sample=each, model=model(SITE, shape=2), horizons=[0.5])["forecasts"][0]
        for each in (sample, sample | {"last_working": working})
    )
    assert inspected["expected"] == pytest.approx(exact["expected"], rel=0.005)


# Exponential lives at two lots have independent gamma rates: here Gamma(3, 100) and Gamma(1, 200).
TWO_LOTS = field([10, 20, 30, 40, 50, 150], [True, True, True, False, True, False]) | {
    "factors": {"lot": list("aaaabb")}
}
BY_LOT = {"sample": TWO_LOTS, "model": model(LOT, family="exponential")}


def test_a_mean_life_exists_only_where_the_conditions_have_enough_failures(client):
    def mean(lot):
        answer = client.answer(
            "predict", **BY_LOT, conditions={"lot": lot}, target=future(1), losses=[{"kind": "squared"}]
        )
        return answer["predictions"][0]["points"][0]["value"]

    assert mean("a") == pytest.approx(100 / (3 - 1), rel=0.01)
    assert mean("b") is None


@pytest.mark.parametrize(("load", "power"), [(0, 3), (1, 1), (0.5, 2), (-1, 1.5), (3, 1 / 3)])
def test_the_highest_power_of_life_that_has_a_mean(load, power):
    """The rate at a load x is a^(1 − x)·b^x, whose power −p has a mean while p(1 − x) < 3 and p·x < 1."""
    sample = TWO_LOTS | {"covariates": {"load": [0, 0, 0, 0, 1, 1]}}
    request = FitRequest(sample=sample, model=model(LOAD, family="exponential"), conditions={"load": load})
    with np.errstate(all="ignore"):
        assert checked_fit(request.sample, request.model).posterior.given(request.asked).moments(
            1, 1
        ).upper == pytest.approx(power)


@pytest.mark.parametrize(("units", "has_mean"), [(3, False), (4, True)])
def test_sigma_has_a_mean_from_two_degrees_of_freedom(client, units, has_mean):
    sample = field([3, 9, 4, 20][:units]) | {"covariates": {"load": [0, 1, 2, 3][:units]}}
    answer = client.answer("fit", sample=sample, model=model(LOAD, family="lognormal"), fractions=[])
    assert (answer["posterior"]["sigma"]["mean"] is not None) == has_mean


def test_additions_have_conditions_of_their_own(client):
    additions = [{"start": 5, "count": 4, "conditions": {"lot": "b"}}]
    fleet = {"ages": [0, 7], "counts": [0, 6], "factors": {"lot": ["unknown", "a"]}}
    answer = client.answer("forecast", **BY_LOT, fleet=fleet, additions=additions, horizons=[25], distribution=True)
    [forecast], shares = answer["forecasts"], (np.arange(2000) + 0.5) / 2000
    masses = [
        count_probabilities(-np.expm1(-time * rates.ppf(shares))[:, None].repeat(units, axis=1)).mean(axis=0)
        for rates, time, units in ((stats.gamma(3, scale=1 / 100), 25, 6), (stats.gamma(1, scale=1 / 200), 20, 4))
    ]
    found = [row["cumulative"] for row in forecast["distribution"]]
    assert found == pytest.approx(np.convolve(*masses).cumsum()[: len(found)], abs=0.005)
    assert forecast["plug_in_expected"] == pytest.approx(-6 * np.expm1(-0.75) - 4 * np.expm1(-0.1), rel=1e-5)


def test_a_simulated_fleet_keeps_each_places_conditions():
    fleet = {"ages": [0, 5, 9], "counts": [2, 0, 10], "usage_rates": [1, 1, 2], "factors": {"lot": list("aab")}}
    study = {"kind": "fleet_simulation", "fleet": fleet, "periods": 2, "period_length": 20, "replications": 4000}
    [outcome] = run(BY_LOT | study | {"costs": {"planned": 1, "failure": 3}}).policies
    assert agrees(outcome.total.failures, 40 * (2 * 3 / 100 + 10 * 2 / 200))


def test_replacement_at_a_level_is_that_of_its_rows_alone(client):
    """With the shape known, the levels of a factor share nothing."""
    own, costs = field(TWO_LOTS["times"][:4], TWO_LOTS["failed"][:4]), {"planned": 1, "failure": 9}
    plain = client.answer("plan/replacement", sample=own, model={"family": "weibull", "shape": 3}, costs=costs)
    found = client.answer(
        "plan/replacement", sample=TWO_LOTS, model=model(LOT, shape=3), conditions={"lot": "a"}, costs=costs
    )
    for name in ("age", "cost_rate", "run_to_failure_cost_rate"):
        assert found[name] == pytest.approx(plain[name], rel=0.005)
    assert found["plug_in"] == pytest.approx(plain["plug_in"], rel=0.005)
