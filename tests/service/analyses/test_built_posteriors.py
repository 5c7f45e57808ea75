"""Built lives against dense grids of the stated prior times the likelihood, written here with SciPy alone."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import expit, logit, logsumexp, softmax

from engine.numerics.accuracy import Accuracy
from engine.prediction import summaries
from schemas.models import AverageModel
from schemas.samples import FieldSample
from service.analyses.inference import checked_fit
from tests.cases import codes, field, future

PROBABILITIES = [0.025, 0.5, 0.975]
RANGES = {"family": "weibull", "prior": {"kind": "ranges", "shape": [1, 4], "life": [1, 9]}}
WEAR, wear = {"family": "weibull", "shape": 4, "scale": 10}, stats.weibull_min(4, scale=10)
TIMES = np.array([0.6, 1.1, 1.4, 1.9, 2.3, 5.2, 6.9, 7.7, 8.4, 9.1, 9.6, 10.3, 11.0, 12.2, 4.0, 8.0, 12.5])
FAILED = np.arange(len(TIMES)) < 14
SAMPLE = field(TIMES, FAILED)


def cells(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def mesh(*axes):
    """With a last axis for the rows."""
    return [each[..., None] for each in np.meshgrid(*axes, indexing="ij", sparse=True)]


def weibull(mu, log_sigma, x):
    """The survival and the density."""
    with np.errstate(all="ignore"):
        z = np.minimum((np.log(np.maximum(x, 1e-300)) - mu) / np.exp(log_sigma), 50)
        return np.exp(-np.exp(z)), np.where(x > 0, np.exp(z - np.exp(z) - log_sigma) / x, 0.0)


def log_likelihood(survival, density, failed=FAILED, counts=1):
    return (counts * np.log(np.where(failed, density, survival) + 1e-300)).sum(axis=-1, keepdims=True)


def weak_grid(count, times=TIMES, failed=FAILED):
    """Cells in mu and ln sigma, and the log of the weak prior's probability in each, up to a constant."""
    log_sigma, u = mesh(cells(-4.5, 3, count), cells(-4.3, 4.3, count))
    z = 0.1 * np.sinh(u)
    mu = np.log(times[failed]).mean() + (2 + 4 * np.exp(log_sigma)) * z
    return mu, log_sigma, stats.norm.logpdf(log_sigma, np.log(0.5)) + stats.norm.logpdf(z) + np.log(np.cosh(u))


def holds(bounds, values, weights, accuracy=0.02):
    values, weights = (each.ravel() for each in np.broadcast_arrays(values, weights))
    distinct, place = np.unique(values, return_inverse=True)
    masses = np.bincount(place, weights)
    expected = np.interp(PROBABILITIES, masses.cumsum() - masses / 2, distinct)
    assert bounds == pytest.approx(expected, abs=accuracy * np.ptp(expected))


def bounds(summary):
    return np.array([summary[name] for name in ("lower", "median", "upper")])


def test_a_threshold_with_late_entry(client):
    times, entries = TIMES + 5, np.where(np.arange(len(TIMES)) % 3, 0, TIMES / 2 + 4)
    mu, log_sigma, threshold = mesh(cells(0.5, 3.6, 60), cells(-2.2, 1.2, 40), cells(0, 0.999 * times.min(), 60))
    logs = log_likelihood(*weibull(mu, log_sigma, times - threshold))
    logs -= log_likelihood(weibull(mu, log_sigma, entries - threshold)[0], 0, False)
    weights = softmax(np.where(logs < 0, logs, -np.inf))
    body = {"sample": field(times, FAILED, entry_ages=entries), "model": {"family": "delayed"}}
    fit = client.answer("fit", **body, times=[9])
    holds(bounds(fit["posterior"]["threshold"]), threshold, weights)
    holds(-np.log(bounds(fit["posterior"]["shape"]))[::-1], log_sigma, weights)
    holds(np.log(bounds(fit["posterior"]["scale"])), mu, weights)
    assert fit["posterior"]["threshold"]["mean"] == pytest.approx((weights * threshold).sum(), abs=0.05)
    assert fit["reliability"][0]["value"] == pytest.approx(
        (weights * weibull(mu, log_sigma, 9 - threshold)[0]).sum(), abs=0.003
    )
    assert "reduced_accuracy" not in codes(fit)


def test_a_defective_fraction_whose_posterior_has_a_long_ridge(client):
    times = np.array([0.3, 0.5, 0.9, 1.2, 1.4, 1.9, 2.2, 2.8, 3.1, 3.9, 4.4, 6.0, 5, 9])
    failed, counts = np.arange(14) < 12, np.array([1] * 12 + [20, 18])
    mu, log_sigma, log_fraction = mesh(cells(-1, 7, 160), cells(-1.5, 1.2, 54), cells(np.log(0.04), 0, 64))
    survival, density = weibull(mu, log_sigma, times)
    fraction = np.exp(log_fraction)
    weights = softmax(log_likelihood(1 - fraction * (1 - survival), fraction * density, failed, counts))
    body = {"sample": field(times, failed, counts=counts), "model": {"family": "defective"}}
    fit = client.answer("fit", **body, fractions=[0.9])
    holds(np.log(bounds(fit["posterior"]["fraction"])), log_fraction, weights)
    holds(np.log(bounds(fit["posterior"]["scale"])), mu, weights)
    assert fit["lives"][0]["median"] is None
    assert "never_fails" in codes(fit)
    assert "reduced_accuracy" not in codes(fit)

    now, later = (1 - fraction * (1 - weibull(mu, log_sigma, np.array([5.0, 9.0]) + more)[0]) for more in (0, 4))
    [forecast] = client.answer("forecast", **body, horizons=[4], robust=False)["forecasts"]
    assert forecast["expected"] == pytest.approx((weights * (1 - later / now) * [20, 18]).sum(), rel=0.02)


@pytest.mark.parametrize("rounded", [False, True])
def test_a_mixture_under_the_weak_prior(client, rounded):
    times = np.ceil(TIMES) if rounded else TIMES
    mu, log_sigma, log_prior = (each[:, :, None] for each in weak_grid(90, times))
    share, (survival, density) = cells(0, 1, 24)[:, None], weibull(mu, log_sigma, times)
    logs = log_likelihood(
        share * survival + (1 - share) * wear.sf(times), share * density + (1 - share) * wear.pdf(times)
    )
    weights = softmax(np.where(np.exp(log_sigma + mu) >= rounded, logs + log_prior, -np.inf))
    model = {"family": "mixture", "parts": [{"family": "weibull"}, WEAR]}
    fit = client.answer("fit", sample=field(times, FAILED), model=model)
    holds(bounds(fit["posterior"]["share"]), share, weights, 0.04)
    holds(-np.log(bounds(fit["parts"][0]["parameters"]["shape"]))[::-1], log_sigma, weights, 0.04)
    holds(np.log(bounds(fit["parts"][0]["parameters"]["scale"])), mu, weights, 0.04)


def test_a_bathtub_is_reported_with_its_widest_mode_first_and_at_its_highest_maximum(client):
    mu, log_sigma, log_prior = (each.reshape(-1, 1) for each in np.broadcast_arrays(*weak_grid(44)))
    survival, density = weibull(mu, log_sigma, TIMES)
    own, hazards = log_prior + np.log(survival + 1e-300).sum(axis=1, keepdims=True), density / (survival + 1e-300)
    kept = own[:, 0] > -45
    own, hazards, log_sigma = own[kept], hazards[kept], log_sigma[kept]
    weights = softmax(own + own.T + sum(np.log(each + each[:, None] + 1e-300) for each in hazards.T[FAILED]))
    fit = client.answer("fit", sample=SAMPLE, model={"family": "competing"}, times=[5])
    for part, pick in zip(fit["parts"], (np.maximum, np.minimum), strict=True):
        holds(-np.log(bounds(part["parameters"]["shape"]))[::-1], pick(log_sigma, log_sigma.T), weights, 0.04)
    at_five = weibull(mu[kept], log_sigma, 5.0)[0]
    assert fit["reliability"][0]["value"] == pytest.approx((weights * at_five * at_five.T).sum(), abs=0.005)

    def loss(point):
        (first, its), (second, other) = weibull(*point[:2], TIMES), weibull(*point[2:], TIMES)
        return -log_likelihood(first * second, its * second + other * first).item()

    best = optimize.minimize(loss, [3, 0, 2.3, -1.5])
    assert fit["maximum_likelihood"]["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)


def test_a_mixture_has_the_highest_maximum_that_is_no_spike(client):
    times = np.where((TIMES > 8) & (TIMES < 10), 9 + TIMES / 1000, TIMES)

    def loss(point):
        (first, its), (second, other) = weibull(*point[:2], times), weibull(*point[2:4], times)
        share = expit(point[4])
        return -log_likelihood(share * first + (1 - share) * second, share * its + (1 - share) * other).item()

    climbs = [optimize.minimize(loss, [mu, -1, 2.2, -1, -1]) for mu in (0, 0.7, 1.5, 2.4)]
    best = min((each for each in climbs if each.x[[1, 3]].min() > -3), key=lambda each: each.fun)
    assert loss([np.log(9.0093), -10, 2.1, -0.4, -1.5]) < best.fun
    [row] = client.answer("compare", sample=field(times, FAILED), models=[{"family": "mixture"}])["ranking"]
    assert row["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    assert row["parameters"]["part1.scale"] == pytest.approx(np.exp(best.x[[0, 2]].min()), rel=1e-3)


def test_causes_that_are_partly_known_and_found_at_inspections(client):
    """With constant hazards, a failure's cause is independent of its age."""
    rows = [(2, 0, "a", 3), (4, 2, "a", 2), (4, 2, "b", 4), (6, 4, None, 3), (1.5, None, "b", 1), (6, None, None, 9)]
    times, working, modes, counts = map(list, zip(*rows, strict=True))
    sample = field(times, [True] * 5 + [False], counts=counts) | {"last_working": working, "modes": modes}
    life = {"family": "exponential", "prior": {"kind": "gamma", "a": 2, "b": 10}}
    model = {"family": "competing", "modes": [{"name": name, "life": life} for name in "ab"]}
    a, b = mesh(cells(0, 0.4, 400), cells(0, 0.4, 400))
    rate = a + b
    logs = 5 * np.log(a / rate) + 4 * np.log(b / rate) + np.log(b) + 12 * np.log(-np.expm1(-2 * rate))
    weights = softmax(logs - rate * (6 * 2 + 3 * 4 + 1.5 + 9 * 6) + np.log(a * b) - 10 * rate)
    fit = client.answer("fit", sample=sample, model=model)
    holds(bounds(fit["parts"][0]["parameters"]["rate"]), a, weights)
    [forecast] = client.answer("forecast", sample=sample, model=model, horizons=[5], robust=False)["forecasts"]
    expected = [9 * (weights * own / rate * -np.expm1(-5 * rate)).sum() for own in (a, b)]
    assert [mode["expected"] for mode in forecast["modes"]] == pytest.approx(expected, rel=0.01)


def test_an_average_weighs_models_by_their_marginal_likelihoods(client):
    log_life, log_shape = mesh(cells(-2, 4.5, 65), cells(-1, 2.5, 35))
    log_prior = stats.norm.logpdf(log_life, np.log(3), np.log(3) / 1.959964) + np.log(0.1 * 0.1)
    log_prior = log_prior + stats.norm.logpdf(log_shape, np.log(2), np.log(2) / 1.959964)
    mu, extra = log_life - np.log(-np.log(0.9)) / np.exp(log_shape), cells(0, 1, 50)[:, None, None, None]
    (survival, density), fraction = weibull(mu, -log_shape, TIMES), (0.1 / len(TIMES)) ** cells(0, 1, 200)
    fraction = fraction[:40, None, None, None]

    def mass(survival, density, cell=1.0):
        return logsumexp(log_prior + log_likelihood(survival, density)) + np.log(cell)

    exponential = integrate.quad(lambda r: stats.gamma.pdf(r, 2, scale=0.1) * r**14 * np.exp(-r * TIMES.sum()), 0, 1)
    cases = [
        (RANGES, mass(survival, density)),
        ({"family": "exponential", "prior": {"kind": "gamma", "a": 2, "b": 10}}, np.log(exponential[0])),
        ({"family": "delayed", "life": RANGES}, mass(*weibull(mu, -log_shape, TIMES - 0.999 * 0.6 * extra), 1 / 50)),
        ({"family": "defective", "life": RANGES}, mass(1 - fraction * (1 - survival), fraction * density, 1 / 200)),
        (
            {"family": "mixture", "parts": [RANGES, WEAR]},
            mass(
                extra * survival + (1 - extra) * wear.sf(TIMES), extra * density + (1 - extra) * wear.pdf(TIMES), 1 / 50
            ),
        ),
        (WEAR, log_likelihood(wear.sf(TIMES), wear.pdf(TIMES)).item()),
    ]
    models, masses = zip(*cases, strict=True)
    answer = client.answer("predict", sample=SAMPLE, model={"family": "average", "models": models}, target=future(1))
    assert [each["weight"] for each in answer["weights"]] == pytest.approx(softmax(masses), rel=0.02)


def test_alike_modes_keep_their_whole_marginal_likelihood(client):
    """The sum of two gamma rates is a gamma rate, so these are one model."""
    half, whole = ({"family": "exponential", "prior": {"kind": "gamma", "a": a, "b": 20}} for a in (1.5, 3))
    model = {"family": "average", "models": [{"family": "competing", "modes": [{"life": half}] * 2}, whole]}
    answer = client.answer("fit", sample=SAMPLE, model=model)
    assert [each["weight"] for each in answer["weights"]] == pytest.approx([0.5, 0.5], abs=0.003)
    expected = 1 / stats.gamma.isf(PROBABILITIES, 3 + 14, scale=1 / (20 + TIMES.sum()))
    assert bounds(answer["mean_life"]) == pytest.approx(expected, abs=0.02 * np.ptp(expected))
    assert "reduced_accuracy" not in codes(answer)


def test_the_default_average_mixes_the_flat_posteriors():
    mu, log_sigma = mesh(cells(0, 4.5, 150), cells(-1.8, 1.5, 100))
    z, laws = (np.log(TIMES) - mu) / np.exp(log_sigma), (stats.gumbel_l, stats.norm, stats.logistic)
    logs = [log_likelihood(law.sf(z), law.pdf(z) / np.exp(log_sigma)) for law in laws]
    weights = softmax(logs)
    with np.errstate(all="ignore"):
        posterior = checked_fit(FieldSample(**SAMPLE), AverageModel(family="average")).posterior
        [found] = summaries.life_quantiles(posterior, np.array([0.1]), logit(PROBABILITIES), Accuracy())
    assert posterior.model_weights == pytest.approx(weights.sum(axis=(1, 2, 3)), rel=1e-3)
    lives = np.array([mu + np.exp(log_sigma) * law.ppf(0.1) for law in laws])
    holds(np.log(found), lives, weights, 0.005)


def test_sharp_wear_out_after_infant_failures_is_no_spike(client):
    times = np.array([12, 40, 95, 210, 480, 1510, 1620, 1700, 1810, 1890, 1950] + [2000] * 14, dtype=float)
    failed = times < 2000

    def loss(point):
        (first, its), (second, other) = weibull(*point[:2], times), weibull(*point[2:], times)
        return -np.log(np.where(failed, its * second + other * first, first * second)).sum()

    best = optimize.minimize(loss, [10, 0.8, 7.7, -2])
    [row] = client.answer("compare", sample=field(times, failed), models=[{"family": "competing"}])["ranking"]
    assert row["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
