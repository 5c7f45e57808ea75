"""Whole requests under terms: against their targets, lifelines' maximum-only fit, and PyMC. In processor time."""

import json
import time
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks import regression
from benchmarks.lives import field_rows, weibull
from benchmarks.speed.built import GIB, against_pymc
from benchmarks.speed.race import Contender, Disagreement, Ratio, race, require_close
from benchmarks.speed.requests import encode, field_sample, peak_memory, respond
from schemas.fit import FitRequest
from schemas.forecast import ForecastRequest

ROWS, LEVELS = 100_000, 5000
SHAPE, SCALE, OLDEST, HORIZON = 2.0, 1000.0, 1000.0, 50.0
SLOPES, VARIATION = np.linspace(-0.2, 0.2, 10), 0.7
UNUSED = 5  # covariates, and as many factors
FEW_SECONDS, MOST_SECONDS, MOST_GIB = 0.5, 10, 2
STATED_ACCURACY = 0.01
MORE_ROUNDS = 3  # times as many, for quick requests


def ovens(random):
    return {
        "sample": regression.oven_test(random),
        "model": regression.ARRHENIUS,
        "conditions": {"celsius": regression.USE},
    }


def with_covariates(random, rows=ROWS):
    values = random.normal(size=(len(SLOPES), rows)).round(3)
    covariates = {f"x{index}": column for index, column in enumerate(values)}
    sample = field_sample(*field_rows(random, weibull(SHAPE, SCALE * np.exp(SLOPES @ values)), OLDEST, rows))
    model = {"family": "weibull", "terms": [{"kind": "linear", "column": name} for name in covariates]}
    return {"sample": sample | {"covariates": covariates}, "model": model, "conditions": dict.fromkeys(covariates, 0.5)}


def with_sites(random):
    sites, factors = random.integers(LEVELS, size=ROWS), random.gamma(VARIATION**-2, VARIATION**2, LEVELS)
    sample = field_sample(*field_rows(random, weibull(SHAPE, SCALE * factors[sites] ** (-1 / SHAPE)), OLDEST, ROWS))
    model = {"family": "weibull", "terms": [{"kind": "pooled", "column": "site"}]}
    return {"sample": sample | {"factors": {"site": sites}}, "model": model, "conditions": {"site": 0}}


def with_unused_columns(random):
    sample = field_sample(*field_rows(random, weibull(SHAPE, SCALE), OLDEST, ROWS))
    covariates = {f"x{index}": random.normal(size=ROWS).round(3) for index in range(UNUSED)}
    factors = {f"f{index}": random.integers(4 ** (index + 1), size=ROWS).astype(str) for index in range(UNUSED)}
    return {"sample": sample | {"covariates": covariates, "factors": factors}}


def as_forecast(body):
    return encode({"sample": body["sample"], "model": body["model"], "horizons": [HORIZON]})


FIT = Contender(partial(respond, FitRequest), encode, json.loads)
FORECAST = Contender(partial(respond, ForecastRequest), as_forecast, json.loads)


def lifelines_table(body):
    """The one covariate of an oven test is given as its term's value, centred."""
    import pandas as pd

    sample = body["sample"]
    table = pd.DataFrame({"times": sample["times"], "failed": sample["failed"], **sample["covariates"]})
    if "celsius" in table:
        table["celsius"] = regression.arrhenius(table["celsius"]) - regression.arrhenius(regression.OVENS).mean()
    return table


def lifelines_fit(table):
    from lifelines import WeibullAFTFitter

    return WeibullAFTFitter().fit(table, "times", "failed")


LIFELINES = Contender(lifelines_fit, lifelines_table, lambda fit: fit.log_likelihood_)


def within(work, run, name, seconds):
    return Ratio(work, f"{name} ÷ {seconds} s", run.seconds[name], [seconds] * len(run.data), at_most=1)


def against_lifelines(work, run):
    heights = [fit["maximum_likelihood"]["log_likelihood"] for fit in run.answers["fit"]]
    require_close(f"{work}: our log-likelihood and lifelines'", heights, run.answers["lifelines"], atol=0.01)
    return run.ratio(work, "lifelines", "fit")


def large(work, run):
    for name, request_type, side in (("fit", FitRequest, FIT), ("forecast", ForecastRequest, FORECAST)):
        yield within(work, run, name, MOST_SECONDS)
        peak = peak_memory(request_type, side.prepare(run.data[0]))
        yield Ratio(work, f"{name}'s peak memory ÷ {MOST_GIB} GiB", [peak], [MOST_GIB * GIB], at_most=1, unit="B")
    # With so many failures, the posterior is narrow.
    counts = [answer["forecasts"][0] for answer in run.answers["forecast"]]
    expected, plug_in = ([each[name] for each in counts] for name in ("expected", "plug_in_expected"))
    require_close(f"{work}: the forecast and the plug-in", expected, plug_in, 0.01)


def textbook(rounds):
    work, rows = "ovens, 24 rows", len(regression.OVENS) * regression.UNITS
    run = race({"fit": FIT, "lifelines": LIFELINES}, ovens, MORE_ROUNDS * rounds, time.process_time)
    yield within(work, run, "fit", FEW_SECONDS)
    yield against_lifelines(work, run)
    yield from against_pymc("ovens", rows, ovens, STATED_ACCURACY, rounds)


def many_coefficients(rounds):
    work = f"{ROWS:,} rows, {len(SLOPES)} coefficients"
    run = race({"fit": FIT, "forecast": FORECAST, "lifelines": LIFELINES}, with_covariates, rounds, time.process_time)
    yield from large(work, run)
    yield against_lifelines(work, run)

    tenfold = race({"fit": FIT}, partial(with_covariates, rows=10 * ROWS), 1, time.process_time)
    medians = [effect["median"] for effect in tenfold.answers["fit"][0]["effects"]]
    require_close("a million rows and the truth", medians, SLOPES, atol=0.01)
    compared, usual = f"{10 * ROWS:,} rows ÷ {ROWS:,} rows", np.median(run.seconds["fit"])
    yield Ratio(f"fit, {len(SLOPES)} coefficients", compared, tenfold.seconds["fit"], [usual], at_most=12)


def many_levels(rounds):
    run = race({"fit": FIT, "forecast": FORECAST}, with_sites, rounds, time.process_time)
    variations = [fit["posterior"]["variation"]["median"] for fit in run.answers["fit"]]
    require_close("the variation and the truth", variations, [VARIATION] * rounds, atol=0.05)
    yield from large(f"{ROWS:,} rows, {LEVELS:,} pooled levels", run)


def unchecked_fit(content):
    """The same request, with the check of its columns taken out of the warnings."""
    with patch("service.analyses.warnings.column_that_matters", return_value=None) as check:
        answer = respond(FitRequest, content)
    if not check.called:
        raise Disagreement("the check of the columns was not where it was taken out")
    return answer


def unused_columns(rounds):
    def without_columns(body):
        return encode({"sample": field_sample(body["sample"]["times"], body["sample"]["failed"])})

    contenders = {
        "checked": FIT,
        "unchecked": Contender(unchecked_fit, encode, json.loads),
        "without the columns": Contender(FIT.run, without_columns, json.loads),
    }
    run = race(contenders, with_unused_columns, MORE_ROUNDS * rounds, time.process_time)
    shapes = [[fit["posterior"]["shape"]["median"] for fit in answers] for answers in run.answers.values()]
    require_close("the shapes with unused columns and without", shapes[1:], shapes[:1] * 2, 1e-8)
    work = f"plain fit, {ROWS:,} rows, {2 * UNUSED} unused columns"
    yield run.ratio(work, "checked", "unchecked", at_most=1.2)
    yield run.ratio(work, "unchecked", "without the columns")


def measure(rounds):
    for part in (textbook, many_coefficients, many_levels, unused_columns):
        yield from part(rounds)
