"""Stress that changes, against Nelson's cumulative exposure written out with SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.laboratory import POWER_LAW, STARTS, USE, VOLTS, exposure, step_stress_test
from tests.simulation.inline import run

SAMPLE = step_stress_test(np.random.default_rng(3), 60)
PROFILES = {"stress_profiles": SAMPLE["stress_profiles"]}
IN_USE = {"conditions": {"volts": USE}, "fractions": [0.1]}
SCIPY = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "loglogistic": stats.fisk, "gamma": stats.gamma}


def greatest(family, times, failed, entries=0.0, earlier=None):
    """The greatest log-likelihood, and the B10 life in use there. Failures are after `earlier`, if that is given."""
    times, failed = np.array(times), np.array(failed)
    volts = np.array(VOLTS)[np.searchsorted(STARTS, times) - 1]

    def life(point):
        return SCIPY[family](np.exp(point[0]), scale=np.exp(point[1]))

    def height(point):
        at, power = life(point), point[2]
        ends = exposure(times, power)
        if earlier is None:
            of_failures = at.logpdf(ends) - power * np.log(volts / USE)
        else:
            of_failures = np.log(at.cdf(ends) - at.cdf(exposure(earlier, power)))
        return np.sum(np.where(failed, of_failures, at.logsf(ends)) - at.logsf(exposure(entries, power)))

    best = optimize.minimize(lambda point: -height(point), [0.3, 7.5, -2.5], method="BFGS")
    return -best.fun, life(best.x).ppf(0.1)


def require_agrees(answer, expected):
    assert answer["maximum_likelihood"]["log_likelihood"] == pytest.approx(expected[0], abs=1e-4)
    assert answer["lives"][0]["estimate"] == pytest.approx(expected[1], rel=5e-3)


@pytest.mark.parametrize(
    "family", ["weibull", *(pytest.param(each, marks=pytest.mark.slow) for each in list(SCIPY)[1:])]
)
def test_the_maximum_is_that_of_cumulative_exposure(client, family):
    answer = client.answer("fit", sample=SAMPLE, model=POWER_LAW | {"family": family}, **IN_USE)
    require_agrees(answer, greatest(family, SAMPLE["times"], SAMPLE["failed"]))


def test_a_late_entry_counts_the_exposure_before_it(client):
    entries = np.minimum(np.array(SAMPLE["times"]) / 2, 210) * (np.arange(60) % 2)
    answer = client.answer("fit", sample=SAMPLE | {"entry_ages": entries.tolist()}, model=POWER_LAW, **IN_USE)
    require_agrees(answer, greatest("weibull", SAMPLE["times"], SAMPLE["failed"], entries))


def test_failures_may_be_found_at_inspections(client):
    times = np.ceil(np.array(SAMPLE["times"]) / 75) * 75
    after = [time - 75 if failed else None for time, failed in zip(times, SAMPLE["failed"], strict=True)]
    sample = SAMPLE | {"times": times.tolist(), "last_working": after}
    answer = client.answer("fit", sample=sample, model=POWER_LAW, **IN_USE)
    require_agrees(answer, greatest("weibull", times, SAMPLE["failed"], earlier=times - 75))


@pytest.fixture(scope="module")
def moved():
    """So many units that the estimates are nearly the truth, and one asset that is about to meet its third step."""
    sample = step_stress_test(np.random.default_rng(4), 4000)
    return sample, {"fleet": {"ages": [250], "profiles": ["steps"]} | PROFILES, "horizon": 100}


@pytest.mark.slow
def test_a_unit_s_risk_follows_the_steps_to_come_from_a_sample_or_its_kept_fit(client, moved):
    sample, asked = moved
    fit = client.answer("fit", sample=sample, model=POWER_LAW, keep=True, **IN_USE)
    estimates, [effect] = fit["maximum_likelihood"]["parameters"], fit["effects"]
    before, after = exposure([250, 350], effect["estimate"]) / np.exp(
        estimates["intercept"] + effect["estimate"] * np.log(USE)
    )
    risk = -np.expm1(before ** estimates["shape"] - after ** estimates["shape"])
    for source in {"sample": sample, "model": POWER_LAW, "robust": False}, {"fitted": fit["fitted"], "robust": False}:
        assert client.answer("assess", **source, **asked)["assets"][0]["probability"] == pytest.approx(risk, rel=0.01)


@pytest.mark.slow
def test_a_mode_that_the_stress_speeds_up_is_fitted_as_if_the_other_had_censored_it(client):
    flaws = np.random.default_rng(1).exponential(1500, 60)
    times, worn = np.minimum(SAMPLE["times"], flaws), np.array(SAMPLE["failed"]) & (flaws > SAMPLE["times"])
    modes = np.where(worn, "wear", np.where(flaws == times, "flaw", None)).tolist()
    sample = SAMPLE | {"times": times.tolist(), "failed": [bool(mode) for mode in modes], "modes": modes}
    lives = [{"name": "flaw", "life": {"family": "exponential"}}, {"name": "wear", "life": POWER_LAW}]
    answer = client.answer("fit", sample=sample, model={"family": "competing", "modes": lives}, **IN_USE)
    count = modes.count("flaw")
    expected = greatest("weibull", times, worn)[0] + count * (np.log(count / times.sum()) - 1)
    assert answer["maximum_likelihood"]["log_likelihood"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_a_study_of_a_step_stress_test_covers_the_b10_life_in_use():
    design = {"kind": "accelerated", "groups": [{"units": 30, "profile": "steps"}], "duration": 450} | PROFILES
    truth = {"truth": {"family": "weibull", "shape": 2, "scale": 3000}, "effects": [-3], "conditions": {"volts": USE}}
    result = run({"kind": "estimation_study", "design": design, "model": POWER_LAW, "replications": 60} | truth)
    assert result.lives[0].coverage.value >= 0.85


def profile(**changes):
    return {"stress_profiles": [SAMPLE["stress_profiles"][0] | changes]}


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        (profile(starts=[5, 200, 300, 400]), "/sample/stress_profiles/0/starts/0", "starts at 0"),
        (profile(starts=[0, 300, 300, 400]), "/sample/stress_profiles/0/starts/2", "must rise"),
        (profile(covariates={"volts": [1]}), "/sample/stress_profiles/0/covariates/volts", "one for each step"),
        (profile(name="ramp"), "/sample/profiles/0", 'no profile "steps"'),
        ({"profiles": [None, *SAMPLE["profiles"][1:]]}, "/sample/profiles/0", 'a "volts" of its own'),
    ],
)
def test_a_faulty_profile_is_refused(client, changes, pointer, words):
    [error] = client.refusal("fit", sample=SAMPLE | changes, model=POWER_LAW, **IN_USE)["errors"]
    assert error["pointer"] == pointer
    assert words in error["detail"]


@pytest.mark.slow
def test_many_small_steps_do_not_inflate_the_life_in_use(client):
    starts, volts = np.arange(20) * 30.0, np.linspace(20, 50, 20)
    ages, exposures = np.append(starts, 1e4), np.append(0, np.cumsum(np.diff(starts, append=1e4) * (volts / 20) ** 3))
    steps = [{"name": "steps", "starts": starts.tolist(), "covariates": {"volts": volts.tolist()}}]
    held, b10 = 0, 1000 * np.sqrt(-np.log(0.9))
    for seed in range(20):
        times = np.interp(1000 * np.random.default_rng(seed).weibull(2, 30), exposures, ages).tolist()
        sample = {"kind": "field", "times": times, "profiles": ["steps"] * 30, "stress_profiles": steps}
        [life] = client.answer("fit", sample=sample, model=POWER_LAW, conditions={"volts": 20}, fractions=[0.1])[
            "lives"
        ]
        held += life["lower"] <= b10 <= (life["upper"] or np.inf)
    assert held >= 17
