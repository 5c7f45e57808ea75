"""The mean life, the figures at the maximum of the likelihood, and rank regression."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from engine.arrays import quietly
from tests.cases import KNOWN, LIFE_TEST, codes, field, known, table, unknown

BOUNDS, LEVELS = ("lower", "median", "upper"), [0.025, 0.5, 0.975]
TWINS = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
    "burr12": lambda c, k: stats.burr12(c, k, scale=2),
    "gompertz": lambda rate, growth: stats.gompertz(rate / growth, scale=1 / growth),
    "beta": lambda shape: stats.beta(1, shape, scale=9),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
}


@pytest.mark.parametrize("family", KNOWN)
def test_estimates_are_those_of_the_fitted_life(client, family):
    life = KNOWN[family][1]
    request = {"sample": field(life.ppf((np.arange(30) + 0.5) / 30)), "times": [0, 0.5, 2], "fractions": [0.1, 0.9]}
    found = client.answer("fit", model=unknown(family), **request)
    fitted = TWINS[family](**found["maximum_likelihood"]["parameters"])
    assert [row["estimate"] for row in found["lives"]] == pytest.approx(fitted.ppf([0.1, 0.9]))
    assert [row["estimate"] for row in found["reliability"]] == pytest.approx(fitted.sf([0, 0.5, 2]))
    assert found["mean_life"]["estimate"] == pytest.approx(fitted.mean())
    assert list(client.answer("fit", model=known(family), **request)["mean_life"].values()) == pytest.approx(
        [life.mean()] * 4
    )


@pytest.mark.parametrize("family", KNOWN)
def test_the_hazard_of_the_fitted_life_is_its_density_over_its_survival(client, family):
    ages = KNOWN[family][1].ppf((np.arange(30) + 0.5) / 30)
    found = client.answer("fit", sample=field(ages), model=unknown(family), hazard_times=ages[[5, 25]].tolist())
    fitted = TWINS[family](**found["maximum_likelihood"]["parameters"])
    wanted = fitted.pdf(ages[[5, 25]]) / fitted.sf(ages[[5, 25]])
    assert [row["estimate"] for row in found["hazard"]] == pytest.approx(wanted)
    assert all(row["lower"] < row["estimate"] < row["upper"] for row in found["hazard"])


def test_the_bounds_of_a_hazard_whose_multiplier_has_a_gamma_posterior(client):
    request = {"sample": field([1.0, 2, 3, 6]), "model": {"family": "beta", "limit": 9}}
    inside, past = client.answer("fit", **request, hazard_times=[4, 10])["hazard"]
    shapes = stats.gamma(4, scale=-1 / np.log1p(-np.array([1, 2, 3, 6]) / 9).sum()).ppf(LEVELS)
    assert [inside[name] for name in BOUNDS] == pytest.approx(shapes / (9 - 4))
    assert [past[name] for name in BOUNDS] == [None] * 3
    assert "hazard" not in client.answer("fit", **request)


@pytest.mark.parametrize(("fraction", "end", "level"), [(0.5, -1, 0.025), (0.0001, 0, 0.975)])
def test_the_plot_reaches_the_bounds_of_a_life_outside_the_data(client, fraction, end, level):
    sample = field([10.0, 20, 30, 40], [True, True, True, False], counts=[1, 1, 1, 100])
    plot = client.answer("fit", sample=sample, model={"family": "exponential"}, plot_fraction=fraction)["plot"]
    rate = stats.gamma(3, scale=1 / 4060).ppf(level)
    assert plot["band"][end]["time"] == pytest.approx(-np.log1p(-fraction) / rate)
    assert plot["band"][end]["lower" if end else "upper"] == pytest.approx(fraction)
    assert plot["band"][-1 - end]["time"] == pytest.approx(10 if end else 40)


def gompertz_mean(ratio, growth):
    return np.exp(ratio) * special.exp1(ratio) / growth


# From the logs (a, b) of two parameters, and the oldest age: a life, and the log of its reference prior in a and b.
PLANES = {
    "weibull": lambda a, b, _: (stats.weibull_min(np.exp(a), scale=np.exp(b)), 0),
    "lognormal": lambda a, b, _: (stats.lognorm(np.exp(a), scale=np.exp(b)), 0),
    "loglogistic": lambda a, b, _: (stats.fisk(np.exp(a), scale=np.exp(b)), 0),
    "pareto": lambda a, b, _: (stats.pareto(np.exp(a), scale=np.exp(b)), 0),
    "gamma": lambda a, b, _: (stats.gamma(np.exp(a), scale=np.exp(b - a)), stats.norm.logpdf(a, np.log(2), 2)),
    "lomax": lambda a, b, t: (stats.lomax(np.exp(a - b), scale=np.exp(a)), stats.norm.logpdf(a, np.log(t), 2)),
    "gompertz": lambda a, b, t: (
        stats.gompertz(np.exp(b) / np.expm1(np.exp(a) * t), scale=np.exp(-a)),
        stats.norm.logpdf(a, -np.log(t), 2),
    ),
    "burr12": lambda a, b, _: (stats.burr12(np.exp(a), np.exp(b), scale=2), stats.norm.logpdf(a, 0, 1.5)),
}


@quietly
def weighted_means(family, times):
    """On a Fibonacci lattice, in a box that closes in on the posterior."""
    low, high = np.full((2, 1), -12.0), np.full((2, 1), 12.0)
    for count, step in ((2584, 1597), (2584, 1597), (46368, 28657)):
        points = low + (high - low) * (np.outer([1, step], np.arange(count)) % count + 0.5) / count
        life, log_prior = PLANES[family](*points, times.max())
        logs = np.nan_to_num(life.logpdf(times[:, None]).sum(axis=0) + log_prior, nan=-np.inf, posinf=-np.inf)
        inside, margin = points[:, logs > logs.max() - 12], (high - low) / 25
        low, high = inside.min(axis=1, keepdims=True) - margin, inside.max(axis=1, keepdims=True) + margin
    means = gompertz_mean(life.args[0], np.exp(points[0])) if family == "gompertz" else life.mean()
    return special.softmax(logs), np.nan_to_num(means, nan=np.inf, posinf=np.inf)


@pytest.mark.parametrize("family", PLANES)
def test_mean_life_with_both_parameters_unknown(client, family):
    """A null bound is right where the finite means weigh less than its level."""
    times = KNOWN[family][1].ppf((np.arange(8) + 0.5) / 8)
    answer = client.answer("fit", sample=field(times), model=unknown(family), fractions=[])
    weights, means = weighted_means(family, times)
    for name, level in zip(BOUNDS, LEVELS, strict=True):
        if (found := answer["mean_life"][name]) is None:
            assert weights @ np.isfinite(means) < level
        else:
            assert weights @ (means <= found) == pytest.approx(level, abs=0.003)
    assert not {"reduced_accuracy", "out_of_range"} & {*codes(answer)}


@pytest.mark.parametrize("running", [24, 600])
def test_a_lognormals_far_bound_turns_on_sigma_alone_and_is_still_accurate(client, running):
    times = np.array([1.0, 4, 9, 15, 22, 30, 40])
    sample = field(times, [True] * 6 + [False], counts=[1] * 6 + [running])
    answer = client.answer("fit", sample=sample, model={"family": "lognormal"}, fractions=[])
    # mu is ln 40 + z·sigma, so a prior that is flat in mu is sigma in z.
    sigmas, z = np.geomspace(0.2, 300, 2000), np.linspace(-2, 5, 701)
    logs = special.log_ndtr(z) * running - 5 * np.log(sigmas)[:, None]
    logs -= sum((np.log(time / 40) / sigmas[:, None] - z) ** 2 for time in times[:6]) / 2
    below = integrate.cumulative_simpson(np.exp(logs - logs.max()), initial=0)
    for name, level in zip(BOUNDS, LEVELS, strict=True):
        limits = np.log(answer["mean_life"][name] / 40) / sigmas - sigmas / 2
        reached = sum(np.interp(limit, z, row) for limit, row in zip(limits, below, strict=True))
        assert reached / below[:, -1].sum() == pytest.approx(level, abs=3e-5)
    assert "reduced_accuracy" not in codes(answer)


@pytest.mark.parametrize(
    ("model", "exposures", "mean"),
    [
        ({"family": "exponential"}, lambda x: x, lambda k: 1 / k),
        ({"family": "weibull", "shape": 2}, np.square, lambda k: (np.pi / k) ** 0.5 / 2),
        ({"family": "beta", "limit": 9}, lambda x: -np.log1p(-x / 9), lambda k: 9 / (k + 1)),
        ({"family": "lomax", "scale": 3}, lambda x: np.log1p(x / 3), lambda k: 3 / (k - 1) if k > 1 else None),
        ({"family": "pareto", "scale": 0.5}, lambda x: np.log(2 * x), lambda k: k / (k - 1) / 2 if k > 1 else None),
        ({"family": "gompertz", "growth": 0.5}, lambda x: 2 * np.expm1(x / 2), lambda k: gompertz_mean(2 * k, 0.5)),
    ],
)
def test_mean_life_where_the_multiplier_has_a_gamma_posterior(client, model, exposures, mean):
    times = np.array([1.0, 2, 3, 6])
    answer, total = client.answer("fit", sample=field(times), model=model), exposures(times).sum()
    wanted = [mean(each) for each in (*stats.gamma(4, scale=1 / total).isf(LEVELS), 4 / total)]
    assert [answer["mean_life"][name] for name in (*BOUNDS, "estimate")] == pytest.approx(wanted)
    assert "out_of_range" not in codes(answer)


def positions(times, failed):
    """Johnson's adjusted ranks and Benard's medians. Tied failures are one point, at the last of their ranks."""
    rank, points = 0, {}
    for index, (time, running) in enumerate(sorted(zip(times, np.logical_not(failed), strict=True))):
        if not running:
            rank += (len(times) + 1 - rank) / (len(times) + 1 - index)
            points[time] = (rank - 0.3) / (len(times) + 0.4)
    return np.log(list(points)), np.array(list(points.values()))


SAMPLES = {
    "censored": ([3, 1.2, 7, 4.4, 9.5, 2, 12, 0.5], [True, True, False, True, True, False, False, False]),
    "tied": ([2, 2, 2, 3, 5, 5, 5, 8, 9], [True, True, False, True, True, True, True, True, False]),
    "more than are plotted": (np.random.default_rng(1).lognormal(size=520), np.arange(520) % 5 > 0),
}
SCORES = {"weibull": lambda p: np.log(-np.log1p(-p)), "lognormal": special.ndtri, "loglogistic": special.logit}


@pytest.mark.parametrize("name", SAMPLES)
def test_rank_regression_is_least_squares_in_log_time(client, name):
    logs, fractions = positions(*SAMPLES[name])

    def found(family, **given):
        answer = client.answer("fit", sample=field(*SAMPLES[name]), model={"family": family, **given}, fractions=[])
        return answer["rank_regression"]["parameters"]

    def named(family, spread, location):
        scaled = {"shape": 1 / spread, "scale": np.exp(location)}
        return pytest.approx({"mu": location, "sigma": spread} if family == "lognormal" else scaled)

    for family, score in SCORES.items():
        assert found(family) == named(family, *np.polyfit(score(fractions), logs, 1))
        given = {"sigma": 0.5} if family == "lognormal" else {"shape": 2}
        assert found(family, **given) == named(family, 0.5, np.mean(logs - 0.5 * score(fractions)))
    exposures = -np.log1p(-fractions)
    assert found("exponential") == pytest.approx({"rate": np.exp(np.mean(np.log(exposures) - logs))})
    assert found("pareto") == named("pareto", *np.polyfit(exposures, logs, 1))
    [slope] = np.linalg.lstsq(exposures[:, None], logs - np.log(0.01))[0]
    assert found("pareto", scale=0.01) == named("pareto", slope, np.log(0.01))


@pytest.mark.parametrize(
    ("sample", "model"),
    [
        *((LIFE_TEST, unknown(family)) for family in ("gamma", "gompertz", "lomax", "burr12", "beta")),
        (LIFE_TEST, known("weibull")),
        (field([2, 2, 5], [True, True, False]), {"family": "weibull"}),
        (field([5], [False]), {"family": "exponential", "prior": {"kind": "gamma", "a": 1, "b": 1}}),
    ],
)
def test_no_regression_without_straight_paper_or_enough_points(client, sample, model):
    assert client.answer("fit", sample=sample, model=model)["rank_regression"] is None


def test_the_csv_keeps_its_columns_and_ends_with_the_mean_life(client):
    request = {"sample": LIFE_TEST, "times": [2], "fractions": [0.1]}
    rows, found = table(client, "fit", **request), client.answer("fit", **request)
    assert list(rows[0]) == ["quantity", "at", "maximum_likelihood", "mean", "median", "lower", "upper"]
    assert [(row["quantity"], float(row["maximum_likelihood"])) for row in rows[2:]] == [
        ("life", found["lives"][0]["estimate"]),
        ("reliability", found["reliability"][0]["estimate"]),
        ("mean_life", found["mean_life"]["estimate"]),
    ]
