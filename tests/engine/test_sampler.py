"""The sampler and its helpers, against densities with known integrals and against the quadrature."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats
from scipy.special import logit, logsumexp, softmax

from engine.inference.fitting import fit_of
from engine.inference.sampling import blocks
from engine.numerics.accuracy import Accuracy
from engine.numerics.optimise import local_maxima
from engine.numerics.patches import interpolate_by_patches
from engine.numerics.polyline import Polyline
from engine.numerics.quantiles import weighted_quantiles
from engine.numerics.sampler import MANY_MODES, Sampler
from engine.numerics.sequences import sobol
from schemas.models import Model
from schemas.samples import Sample
from tests.cases import KNOWN, LIFE_TEST, field, fleet_data

PROBABILITIES = np.array([0.025, 0.5, 0.975])
RANGES = {"kind": "ranges", "shape": [1, 4], "life": [0.2, 3]}
NO_THRESHOLD, ALL_DEFECTIVE = {"family": "delayed", "threshold": 0}, {"family": "defective", "fraction": 1}


@pytest.fixture(autouse=True)
def infinities_are_ordinary():
    with np.errstate(all="ignore"):
        yield


def fitted(sample, model):
    observed = TypeAdapter(Sample).validate_python(sample).to_engine()
    return fit_of(TypeAdapter(Model).validate_python(model).to_engine(), observed).require_posterior()


def on_logs(fit, accuracy):
    found = fit.posterior.parameters(logit(PROBABILITIES), accuracy)
    return {name: each[0] if name in ("mu", "threshold") else np.log(each[0]) for name, (_, each) in found.items()}


def test_a_bent_density_with_a_minor_mode():
    def log_density(points):
        x, y, z = points.T
        bent = stats.norm.logpdf(x) + stats.norm.logpdf(y, x * x / 2, 0.3) + stats.loggamma.logpdf(z, 2)
        minor = stats.norm.logpdf(points, [9, -4, 2], 0.2).sum(axis=1)
        return 7 + np.logaddexp(np.log(0.96) + bent, np.log(0.04) + minor)

    modes = local_maxima(log_density, np.array([[1.0, 1, 1], [8, -3, 2], [-1, 0, 0]]), 0.01)
    points, _, log_weights = Sampler(log_density, modes, lambda points: [points], MANY_MODES).draw(sobol(2**14, 4))
    weights = softmax(log_weights)
    assert logsumexp(log_weights) - np.log(2**14) == pytest.approx(7, abs=0.02)
    assert weights[points[:, 0] > 6].sum() == pytest.approx(0.04, abs=0.001)
    quantiles, _, error = weighted_quantiles(points[:, 0], weights, PROBABILITIES[:2])
    missed = np.abs(quantiles - stats.norm.ppf(PROBABILITIES[:2] / 0.96)).max() / 3.92
    assert max(missed, error) < 0.01


def test_the_error_estimate_fires_when_a_few_points_hold_the_weight():
    values = stats.norm.ppf(sobol(2**13, 1)[:, 0])
    near, far = (weighted_quantiles(values, softmax(shift * values), PROBABILITIES) for shift in (0.3, 3.5))
    assert near[0] == pytest.approx(stats.norm.ppf(PROBABILITIES, 0.3), abs=0.01)
    assert near[2] < 0.005
    assert far[2] > 0.04


@pytest.mark.parametrize("steepness", [1.0, 1e3])
def test_a_level_ridge_that_curves_has_no_regular_maximum(steepness):
    def ridge(points):
        return -steepness * np.logaddexp(*points.T) ** 2

    starts = np.array([[0.3, -0.2], [-2.0, 1.0]])
    assert not local_maxima(ridge, starts, 1e-8).regular.any()
    found = local_maxima(lambda points: ridge(points) - 0.1 * np.diff(points)[:, 0] ** 2, starts, 1e-8)
    assert found.regular.all()
    assert found.points[0] == pytest.approx(np.log([0.5, 0.5]), abs=1e-4)


@pytest.mark.parametrize(
    ("wrapper", "life", "sample"),
    [
        (NO_THRESHOLD, {"family": "weibull"}, LIFE_TEST),
        (
            ALL_DEFECTIVE,
            {"family": "weibull", "prior": RANGES},
            {"kind": "records", "values": [1.0, 2.2, 2.9, 4.0], "k": 2},
        ),
        (NO_THRESHOLD, {"family": "weibull", "shape": 2, "prior": {"kind": "gamma", "a": 2, "b": 9}}, LIFE_TEST),
        (ALL_DEFECTIVE, {"family": "exponential"}, LIFE_TEST),
        (NO_THRESHOLD, {"family": "lognormal"}, fleet_data(KNOWN["lognormal"][1], 30, 1)),
        (
            ALL_DEFECTIVE,
            {"family": "loglogistic"},
            field([1, 2, 3, 3], [True] * 3 + [False], last_working=[0, 1, 2, 3]),
        ),
        (NO_THRESHOLD, {"family": "gamma"}, LIFE_TEST),
        (ALL_DEFECTIVE, {"family": "weibull"}, fleet_data(KNOWN["weibull"][1], 5000, 2)),
    ],
)
def test_the_sampler_agrees_with_the_quadrature(wrapper, life, sample):
    plain, sampled, accuracy = fitted(sample, life), fitted(sample, wrapper | {"life": life}), Accuracy()
    found = on_logs(sampled, accuracy)
    for name, quantiles in on_logs(plain, Accuracy()).items():
        assert found[name] == pytest.approx(quantiles, abs=0.02 * np.ptp(quantiles))
    assert sampled.log_evidence() == pytest.approx(plain.log_evidence(), abs=0.005)
    assert sampled.posterior.moments(2, 3)[:2] == pytest.approx(plain.posterior.moments(2, 3)[:2])
    assert not accuracy.unresolved_error
    assert sampled.maximum.log_likelihood == pytest.approx(plain.maximum.log_likelihood, abs=1e-6)


def test_many_independent_modes_keep_their_accuracy():
    """Each rate has a gamma posterior."""
    counts, accuracy = np.arange(3, 19), Accuracy()
    names = [f"mode {count:02}" for count in counts]
    model = {"family": "competing", "modes": [{"name": name, "life": {"family": "exponential"}} for name in names]}
    fit = fitted(field(np.ones(len(counts)), counts=counts) | {"modes": names}, model)
    for count, found in zip(counts, on_logs(fit, accuracy).values(), strict=True):
        expected = np.log(stats.gamma.ppf(PROBABILITIES, count, scale=1 / counts.sum()))
        assert found == pytest.approx(expected, abs=0.02 * np.ptp(expected))
    assert not accuracy.unresolved_error


def test_grouping_a_large_sample_leaves_its_posterior(monkeypatch):
    sample = fleet_data(stats.weibull_min(1.8, 3, 7), 450, 3, late=True)
    inspected = sample["failed"] & (np.arange(450) % 3 > 0)
    working = np.maximum(np.multiply(0.9, sample["times"]), sample["entry_ages"])
    sample["last_working"] = np.where(inspected, working, sample["times"]).tolist()
    grouped = fitted(sample, {"family": "delayed"})
    monkeypatch.setattr(blocks, "CELLS", [np.inf])
    exact = fitted(sample, {"family": "delayed"})
    assert grouped.posterior.weight_error > exact.posterior.weight_error == 0
    assert grouped.log_evidence() == pytest.approx(exact.log_evidence(), abs=0.01)
    found = on_logs(grouped, Accuracy())
    for name, quantiles in on_logs(exact, Accuracy()).items():
        assert found[name] == pytest.approx(quantiles, abs=0.02 * np.ptp(quantiles))


def test_a_polyline_follows_a_corner_and_a_cliff():
    def function(x):
        return np.array([np.abs(x - 0.3), np.where(x < 0.7, np.sin(5 * x), 700.0)])

    points = np.sort(np.random.default_rng(0).random(5000))
    assert Polyline(function, points, 0.004)(points) == pytest.approx(function(points), abs=0.004)


def test_patches_follow_a_crease_at_a_fraction_of_the_cost():
    (x, y), asked = np.random.default_rng(0).random((2, 50_000)), []

    def function(x, y):
        asked.append(len(x))
        return np.maximum(x + y * y - 0.8, 0) + np.sin(3 * y)

    assert np.abs(interpolate_by_patches(function, x, y, 0.004) - function(x, y)).max() < 0.004
    assert sum(asked[:-1]) < 5000
