"""Terms, parts and kinds of data in combination, against a simpler request or a likelihood that is written out here."""

import gc
import weakref

import numpy as np
import pytest
from scipy import optimize, stats

from engine.arrays import quietly
from engine.inference.fitting import fit_of
from schemas.fit import FitRequest
from tests.cases import KNOWN, field, unknown

LOAD, SITE = {"kind": "log", "column": "load"}, {"kind": "pooled", "column": "site"}
WEIBULL = {"family": "weibull", "terms": [LOAD]}
AT_USE = {"conditions": {"load": 1.0}}
random = np.random.default_rng(0)
LOADS = random.choice([0.6, 1.0, 1.6], 150)
COLUMNS = {"covariates": {"load": LOADS.tolist()}, "factors": {"site": random.choice(list("abcdef"), 150).tolist()}}
SEALS, WEAR = 3 * random.weibull(1.2, 150) / LOADS**1.5, 2 * random.weibull(3, 150) / LOADS**0.3
TIMES = np.minimum(np.minimum(SEALS, WEAR), 2.0)
CAUSES = np.select([TIMES == SEALS, TIMES == WEAR], ["seal", "wear"], None)
SAMPLE = field(TIMES, TIMES < 2, modes=CAUSES) | COLUMNS


def modes(*lives):
    return {
        "family": "competing",
        "modes": [{"name": name, "life": life} for name, life in zip(["seal", "wear"], lives, strict=True)],
    }


def greatest(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000}
    return -optimize.minimize(lambda point: -log_likelihood(*point), start, method="Nelder-Mead", options=options).fun


def test_each_mode_has_the_regression_of_its_own_failures(client):
    both = client.answer("fit", sample=SAMPLE, model=modes(WEIBULL, WEIBULL), **AT_USE)
    for name in ("seal", "wear"):
        alone = client.answer("fit", sample=field(TIMES, name == CAUSES) | COLUMNS, model=WEIBULL, **AT_USE)
        [own], [expected] = [each for each in both["effects"] if each["part"] == name], alone["effects"]
        for figure in ("estimate", "lower", "median", "upper"):
            assert own[figure] == pytest.approx(expected[figure], abs=0.04 * (expected["upper"] - expected["lower"]))


def test_a_term_inside_a_defective_life(client):
    lives = np.where(np.arange(150) % 3, np.inf, WEAR / LOADS)
    times, failed = np.minimum(lives, 8), lives < 8

    def log_likelihood(fraction, shape, scale, slope):
        life = stats.weibull_min(shape, scale=scale * LOADS**slope)
        return np.log(np.where(failed, fraction * life.pdf(times), 1 - fraction * life.cdf(times))).sum()

    found = client.answer("fit", sample=field(times, failed) | COLUMNS, model={"family": "defective", "life": WEIBULL})
    assert found["maximum_likelihood"]["log_likelihood"] == pytest.approx(
        greatest(log_likelihood, [0.3, 3, 2, -1]), abs=1e-5
    )


@pytest.mark.parametrize(
    ("family", "life"),
    [
        ("gamma", lambda one, two, factors: stats.gamma(one, scale=two * factors)),
        ("gompertz", lambda one, two, factors: stats.gompertz(one, scale=two * factors)),
        ("lomax", lambda one, two, factors: stats.lomax(one, scale=two * factors)),
    ],
)
def test_a_term_multiplies_the_life_of_any_family(client, family, life):
    times = life(2.0, 1.0, 1 / LOADS).rvs(random_state=1)
    found = client.answer("fit", sample=field(times) | COLUMNS, model={"family": family, "terms": [LOAD]})
    best = greatest(lambda one, two, slope: life(*np.exp([one, two]), LOADS**slope).logpdf(times).sum(), [0.7, 0, -1])
    assert found["maximum_likelihood"]["log_likelihood"] == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("term", [LOAD, SITE], ids=["covariate", "pooled"])
@pytest.mark.parametrize("family", KNOWN)
@pytest.mark.slow
def test_every_family_takes_terms_and_finds_its_own_median(client, family, term):
    life = KNOWN[family][1]
    sample, model = field(life.rvs(150, random_state=2)) | COLUMNS, unknown(family) | {"terms": [term]}
    [median] = client.answer(
        "fit",
        sample=sample,
        model=model,
        fractions=[0.5],
        level=0.999,
        conditions={term["column"]: 1.0 if term is LOAD else "a"},
    )["lives"]
    assert median["lower"] < life.median() < median["upper"] < 20 * median["lower"]


def test_repairs_counted_by_period_are_poisson_counts(client):
    edges, counts = np.array([0, 100, 200, 400, 700.0]), np.array([8, 14, 15, 15])
    sample = {
        "kind": "repairs",
        "times": edges[1:].tolist(),
        "last_working": edges[:-1].tolist(),
        "counts": counts.tolist(),
    }
    found = client.answer("fit", sample=sample, model={"family": "weibull"})["maximum_likelihood"]["parameters"]

    def misfit(point):
        return -stats.poisson.logpmf(counts, np.diff((edges / np.exp(point[1])) ** point[0])).sum()

    shape, log_scale = optimize.minimize(
        misfit, [1, 2.5], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}
    ).x
    assert found == pytest.approx({"shape": shape, "scale": np.exp(log_scale)}, rel=1e-5)
    [ahead] = client.answer("forecast", sample=sample, model={"family": "exponential"}, horizons=[350])["forecasts"]
    assert [ahead["lower"], ahead["upper"]] == stats.nbinom(52, 2 / 3).ppf([0.025, 0.975]).tolist()


@pytest.mark.parametrize(
    "model",
    [
        *({"family": name} for name in ("weibull", "lognormal", "gamma", "flexible", "average", "delayed", "mixture")),
        WEIBULL,
        {"family": "weibull", "terms": [LOAD, SITE]},
        modes(WEIBULL, {"family": "weibull", "terms": [SITE]}),
    ],
    ids=str,
)
def test_a_posterior_lets_its_sample_go(model):
    @quietly
    def fitted():
        request = FitRequest.model_validate({"sample": SAMPLE, "model": model})
        fit = fit_of(request.model.to_engine(), request.sample.to_engine())
        return fit.posterior, weakref.ref(fit.sample)

    posterior, sample = fitted()
    gc.collect()
    assert sample() is None
    assert posterior.summary.failure_count == (TIMES < 2).sum()


def test_a_mode_that_fails_only_at_the_highest_load_has_no_maximum(client):
    sample = SAMPLE | {"modes": np.where((CAUSES == "seal") & (LOADS < 1.6), "wear", CAUSES).tolist()}
    ranged = {"family": "weibull", "terms": [LOAD | {"range": [-3, 0]}]}
    found = client.answer("fit", sample=sample, model=modes(ranged, WEIBULL))
    assert found["maximum_likelihood"] is None
    assert '"load"' in next(each["message"] for each in found["warnings"] if each["code"] == "no_maximum")


def counted(starts, ends, counts, ids):
    return field(ends, last_working=starts, counts=counts, ids=ids) | {"kind": "repairs"}


def test_the_mean_cumulative_function_spreads_periods_that_do_not_line_up(client):
    """Every machine has exactly one repair in 5 hours. The estimate moves in steps of a 50th of a period's count."""
    edges = [np.array([0, first, first + 100, first + 200, 400]) for first in range(5, 105, 5)]
    starts, ends = np.ravel([each[:-1] for each in edges]), np.ravel([each[1:] for each in edges])
    sample = counted(starts, ends, (ends - starts) // 5, np.arange(20).repeat(4))
    points = client.answer("fit", sample=sample)["mean_cumulative"]["points"]
    assert [each["value"] for each in points] == pytest.approx([each["time"] / 5 for each in points], abs=39 / 50)


@pytest.mark.parametrize(("cut", "horizon"), [(100, 50), (150, 150), (200, 100)])
def test_a_backtest_keeps_its_horizon_where_it_splits_periods(client, cut, horizon):
    """Empty periods have no row. 400 machines have 2 repairs an hour between them."""
    counts = np.random.default_rng(3).poisson(0.5, (400, 6))
    machines, periods = np.nonzero(counts)
    sample = counted(
        [*periods * 100, *[None] * 400],
        [*periods * 100 + 100, *[600] * 400],
        [*counts[counts > 0], *[1] * 400],
        [*machines, *range(400)],
    )
    sample["last_working"] = [each if each is None else int(each) for each in sample["last_working"]]
    sample["failed"] = [True] * len(machines) + [False] * 400
    [found] = client.answer("backtest", sample=sample, model={"family": "exponential"}, cuts=[cut], horizon=horizon)[
        "cuts"
    ]
    shares = np.diff(np.clip(np.arange(0, 700, 100), 600 - cut, 600 - cut + horizon)) / 100
    assert found["observed"] == pytest.approx(counts.sum(axis=0) @ shares, abs=1)
    assert found["forecast"]["median"] == pytest.approx(2 * horizon, rel=0.08)


def test_running_totals_are_refused_as_overlapping_periods(client):
    problem = client.refusal("fit", sample=counted([0, 0, 0], [100, 200, 400], [8, 22, 37], None))
    assert problem["errors"][0]["pointer"] == "/sample/last_working/1"
    assert "running totals" in problem["detail"]


def test_a_pooled_flaw_leaves_the_plan_that_its_wear_calls_for(client):
    """The sites don't differ, so pooling them changes next to nothing."""
    flaws = [{"family": "defective", "life": {"family": "weibull", "terms": terms}} for terms in ([], [SITE])]
    request = {"sample": SAMPLE, "costs": {"planned": 1, "failure": 10}}
    plain = client.answer("plan/replacement", **request, model=modes(flaws[0], {"family": "weibull"}))
    pooled = client.answer("plan/replacement", **request, model=modes(flaws[1], {"family": "weibull"}), conditions={})
    for figure in ("age", "cost_rate", "run_to_failure_cost_rate"):
        assert pooled[figure] == pytest.approx(plain[figure], rel=0.1)
