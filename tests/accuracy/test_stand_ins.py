"""Many distinct inspection intervals, and many ranks at once, against plain sums that share no code with the engine."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import betainc, softmax

LIVES = {
    "weibull": lambda location, spread: stats.weibull_min(1 / spread, scale=np.exp(location)),
    "lognormal": lambda location, spread: stats.lognorm(spread, scale=np.exp(location)),
}


def inspected(units):
    """Each unit is looked at on its own schedule, until an age of its own."""
    random = np.random.default_rng(4)
    lives, gaps, ends = (
        1000 * random.weibull(1.5, units),
        random.uniform(50, 400, units),
        random.uniform(500, 2500, units),
    )
    found = np.ceil(lives / gaps) * gaps
    ends = np.floor(ends / gaps) * gaps
    failed = found <= ends
    return np.where(failed, found - gaps, ends).clip(0), np.where(failed, found, np.inf)


def sample_of(lower, upper):
    failed = np.isfinite(upper)
    return {
        "kind": "field",
        "times": np.where(failed, upper, lower).tolist(),
        "failed": failed.tolist(),
        "last_working": np.where(failed, lower, None).tolist(),
    }


@pytest.mark.parametrize("family", LIVES)
def test_a_few_intervals_stand_for_many(client, family):
    lower, upper = inspected(1500)

    def log_likelihood(location, log_spread):
        life = LIVES[family](np.asarray(location)[..., None], np.exp(log_spread)[..., None])
        return np.log(life.sf(lower) - life.sf(upper)).sum(axis=-1)

    best = optimize.minimize(lambda at: -log_likelihood(*at), [6.8, -0.3], method="Nelder-Mead", tol=1e-11)
    # Ten standard errors each way. The reference prior is flat in both coordinates.
    locations, log_spreads = best.x[:, None] + np.linspace(-0.3, 0.3, 41)
    weights = softmax(log_likelihood(locations[:, None], log_spreads))
    lives = LIVES[family](locations[:, None], np.exp(log_spreads))

    times = [50, 1000, 6000]
    answer = client.answer("fit", sample=sample_of(lower, upper), model={"family": family}, times=times)
    assert answer["maximum_likelihood"]["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    for time, row in zip(times, answer["reliability"], strict=True):
        assert row["value"] == pytest.approx((weights * lives.sf(time)).sum(), rel=1e-6, abs=0)
        assert row["estimate"] == pytest.approx(LIVES[family](best.x[0], np.exp(best.x[1])).sf(time), rel=1e-5, abs=0)


@pytest.mark.parametrize("rise", [0.1, -0.1])
def test_a_maximum_next_to_a_limit_of_the_family_is_told_from_none(client, rise):
    """A Gompertz has a maximum exactly when the likelihood rises as the growth leaves 0."""
    lower, upper = inspected(400)

    def profile(growth, power):
        low, high = (np.expm1(growth * (each / 1000) ** power) / growth for each in (lower, np.fmin(upper, 1e4)))
        between = np.isfinite(upper)

        def loss(rate):
            return rate * low.sum() - np.log(-np.expm1(-rate * (high - low)[between])).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.1, 10), options={"xatol": 1e-10}).fun

    # The ages are raised to the power at which the profile has this slope at the exponential.
    power = optimize.brentq(lambda power: (profile(1e-4, power) - profile(-1e-4, power)) / 2e-4 - rise, 1, 3)
    sample = sample_of((lower / 1000) ** power, (upper / 1000) ** power)
    (row,) = client.answer("compare", sample=sample, models=[{"family": "gompertz"}])["ranking"]
    best = optimize.minimize_scalar(lambda growth: -profile(growth, power), bounds=(1e-9, 0.1), options={"xatol": 1e-9})
    assert row["log_likelihood"] == (pytest.approx(-best.fun, abs=1e-6) if rise > 0 else None)


@pytest.mark.slow
def test_more_intervals_than_the_limit_on_costly_ones_are_fitted(client):
    answer = client.answer("fit", sample=sample_of(*inspected(80_000)))
    assert answer["maximum_likelihood"]["parameters"] == pytest.approx({"shape": 1.5, "scale": 1000}, rel=0.01)
    assert "reduced_accuracy" not in [each["code"] for each in answer["warnings"]]


@pytest.mark.parametrize("age", [0.0, 2.0])
def test_every_rank_at_once_has_its_own_quantiles(client, age):
    times, size = np.array([0.9, 1.4, 2.2, 2.5, 3.1, 3.8, 4.4, 5.9]), 120
    target = {"kind": "future_sample", "size": size, "age": age}
    answer = client.answer("predict", sample={"kind": "field", "times": times.tolist()}, target=target)

    shapes = np.exp(np.linspace(-3, 2.5, 160))[:, None, None]
    rates = np.exp(np.linspace(-4, 4, 400))[:, None] / (times**shapes).sum(axis=-1, keepdims=True)
    log_likelihood = (np.log(rates * shapes * times ** (shapes - 1)) - rates * times**shapes).sum(axis=-1)
    # The reference prior is flat in the log scale, which is the log rate over the shape.
    weights = softmax(log_likelihood - np.log(shapes[..., 0]))
    for rank in (1, 2, 60, 101, 120):
        prediction = answer["predictions"][rank - 1]
        ages = np.array(
            [prediction["intervals"][0]["lower"], prediction["median"], prediction["intervals"][0]["upper"]]
        )
        chances = betainc(rank, size - rank + 1, -np.expm1(-rates * (ages**shapes - age**shapes)))
        assert np.tensordot(weights, chances, 2) == pytest.approx([0.025, 0.5, 0.975], abs=1e-7)
