"""How often a product just short of its requirement passes: a plan fixed beforehand, and a test that may stop early."""

import sys

import numpy as np
from scipy.special import gammainc
from scipy.stats import binom

from benchmarks.calibration.built import percent
from benchmarks.calibration.coverage import mean_and_error
from benchmarks.report import table
from schemas.demonstration import DemonstrationRequest
from schemas.limits import Limits
from service.analyses.demonstration import demonstrate

SHAPE, TIME, RELIABILITY, CONFIDENCE = 2.0, 1000.0, 0.9, 0.9
TRUE_RELIABILITY = 0.8999
SCALE = TIME / (-np.log(TRUE_RELIABILITY)) ** (1 / SHAPE)
UNITS, ALLOWED = 30, (0, 1, 2, 5, 10)
LOOKS = (1, 2, 5, 20)
SAMPLES, LEAST_SAMPLES = 200_000, 1000
CHECKED, AGREEMENT = 40, 1e-6  # tests of each plan on which the service must give the closed form's probability
MOST_ERRORS = 4


def ask(**fields):
    requirement = {"time": TIME, "reliability": RELIABILITY, "confidence": CONFIDENCE}
    body = {"requirement": requirement, "model": {"family": "weibull", "shape": SHAPE}, **fields}
    return demonstrate(DemonstrationRequest.model_validate(body), Limits())


def draw(random, plan, effort):
    """Lives: (test, unit)."""
    return SCALE * random.weibull(SHAPE, (max(round(SAMPLES * effort), LEAST_SAMPLES), plan.units))


def probability_met(lives, age):
    """The chi-square rule with 2r + 2 degrees of freedom, just before that age."""
    exposure = ((np.minimum(lives, age) / TIME) ** SHAPE).sum(axis=-1)
    return gammainc((lives < age).sum(axis=-1) + 1, -np.log(RELIABILITY) * exposure)


def probability_by_count(lives, age):
    """A prior that is flat in the hazard makes the fraction failed by that age Beta(r + 1, n − r)."""
    failures, allowed = (lives < age).sum(axis=-1), 1 - RELIABILITY ** ((np.squeeze(age) / TIME) ** SHAPE)
    return binom.sf(failures, lives.shape[-1], allowed)


def shown(lives, age):
    return np.maximum(probability_met(lives, age), probability_by_count(lives, age)) >= CONFIDENCE - AGREEMENT


def require_agreement(lives, age):
    sample = {"kind": "field", "times": np.minimum(lives, age).tolist(), "failed": (lives < age).tolist()}
    answer, expected = ask(sample=sample, allowed_failures=[]), probability_met(lives, age)
    if not abs(answer.probability_met - expected) < AGREEMENT or answer.demonstrated != shown(lives, age):
        sys.exit(f"FAILED: the service gives {answer.probability_met} where the chi-square rule gives {expected}")


def fixed_plans(seed, effort):
    random, rows = np.random.default_rng([seed, 1]), []
    for given in ({"duration": TIME}, {"units": UNITS}):
        for plan in ask(allowed_failures=list(ALLOWED), **given).plans:
            passed = (draw(random, plan, effort) < plan.duration).sum(axis=1) <= plan.allowed_failures
            exact = binom.cdf(plan.allowed_failures, plan.units, -np.expm1(-((plan.duration / SCALE) ** SHAPE)))
            share, error = mean_and_error(passed)
            if max(exact, share - MOST_ERRORS * error) > 1 - CONFIDENCE:
                sys.exit(f"FAILED: a product short of its requirement passes too often: {plan}")
            sizes = (f"{each:,.0f}" for each in (plan.allowed_failures, plan.units, plan.duration))
            rows.append([f"`{next(iter(given))}`", *sizes, percent(passed), f"{100 * exact:.2f}"])
    return table(["given", "failures allowed", "units", "duration", "passed", "binomial"], rows)


def ever_shown(lives, ages):
    return np.any([shown(lives, age) for age in ages], axis=0)


def repeated_looks(seed, effort):
    random, rows = np.random.default_rng([seed, 2]), []
    for plan in ask(allowed_failures=list(ALLOWED), units=UNITS).plans[1:]:
        lives, end = np.sort(draw(random, plan, effort)), plan.duration
        for test in lives[:CHECKED]:
            require_agreement(test, random.uniform(end / 2, end))
        schedules = [np.linspace(0, end, looks + 1)[1:] for looks in LOOKS]
        # The probability rises between failures, so it is greatest just before one, or at the end.
        schedules.append([*np.minimum(lives, end).T[:, :, None], end])
        shares = (percent(ever_shown(lives, ages)) for ages in schedules)
        rows.append([f"{end:,.0f} ({plan.allowed_failures})", *shares])
    return table(["longest duration (failures it allows)", "1 look", *map(str, LOOKS[1:]), "constant watch"], rows)
