"""Whole fits of the built models: against their targets, reliability's maximum-only fits, and PyMC.

Times are processor times, so that both of PyMC's chains count.
"""

import json
import time
from functools import partial

import numpy as np

from benchmarks import populations
from benchmarks.speed.race import Contender, Disagreement, Ratio, race, require_close
from benchmarks.speed.requests import encode, peak_memory, respond
from schemas.fit import FitRequest

FEW, MANY = 300, 100_000
GIB = 2**30
# The population, reliability's fitter, and the most seconds for a few rows.
MODELS = {
    "delayed": (populations.DELAYED, "Fit_Weibull_3P", 1),
    "defective": (populations.DEFECTIVE, "Fit_Weibull_DS", 1),
    "bathtub": (populations.BATHTUB, "Fit_Weibull_CR", 3),
    "mixture": (populations.MIXTURE, "Fit_Weibull_Mixture", 3),
}
MOST_SECONDS = 10  # for many rows
SAME_HEIGHT = 0.01  # in log-likelihood
STATED_ACCURACY = {"delayed": 0.02, "mixture": 0.04}


def columns(request):
    return np.array(request["sample"]["times"]), np.array(request["sample"]["failed"])


def ours(keep):
    return Contender(partial(respond, FitRequest), encode, lambda text: keep(json.loads(text)))


def reliability_fit(fitter, data):
    from reliability import Fitters

    times, failed = data
    return getattr(Fitters, fitter)(times[failed], times[~failed], show_probability_plot=False, print_results=False)


def against_reliability(name, rows, rounds, most_seconds):
    population, fitter, _ = MODELS[name]
    contenders = {
        "request": ours(lambda fit: fit["maximum_likelihood"]["log_likelihood"]),
        "reliability": Contender(partial(reliability_fit, fitter), columns, lambda fit: fit.loglik),
    }
    run = race(contenders, partial(population.request, units=rows), rounds, time.process_time)
    # Its optimiser may stop short of the maximum, but can't pass it.
    lead = np.subtract(run.answers["request"], run.answers["reliability"])
    if not lead.min() > -SAME_HEIGHT or (rows == FEW and lead.min() > SAME_HEIGHT):
        raise Disagreement(f"{name}, {rows:,} rows: our log-likelihood less reliability's is {lead}")
    work = f"{name}, {rows:,} rows"
    yield Ratio(work, f"request ÷ {most_seconds} s", run.seconds["request"], [most_seconds] * rounds, at_most=1)
    yield run.ratio(work, "reliability", "request")
    if rows == MANY:
        peak = peak_memory(FitRequest, encode(run.data[0]))
        yield Ratio(work, "peak memory ÷ 1 GiB", [peak], [GIB], at_most=1, unit="B")


def against_pymc(name, rows, draw, accuracy, rounds):
    # PyMC takes seconds to import, which the other sections need not wait for.
    from benchmarks.speed.built_sampler import Sampler

    sampler = Sampler(name, rows)
    contenders = {
        "request": ours(lambda fit: [[life[each] for each in ("median", "lower", "upper")] for life in fit["lives"]]),
        "PyMC": Contender(sampler.fit, columns),
    }
    run = race(contenders, draw, rounds, time.process_time)
    errors = {"PyMC": [], "request": []}
    for data, found, (sampled, draws) in zip(run.data, run.answers["request"], run.answers["PyMC"], strict=True):
        reference = sampler.reference(columns(data), draws)
        widths = reference[:, 2:] - reference[:, 1:2]
        require_close(f"{name} and the reference", found / widths, reference / widths, atol=accuracy)
        for side, figures in (("PyMC", sampled), ("request", found)):
            errors[side].append(np.sqrt(np.mean(((figures - reference) / widths) ** 2)))
    work = f"{name}, {rows} rows"
    yield run.ratio(work, "PyMC", "request", at_least=5)
    yield Ratio(work, "PyMC's error ÷ the request's", *errors.values(), at_least=1, unit="%")


def measure(rounds):
    for name, (_, _, most_seconds) in MODELS.items():
        yield from against_reliability(name, FEW, rounds, most_seconds)
    for name in STATED_ACCURACY:
        yield from against_reliability(name, MANY, 1, MOST_SECONDS)
    for name, accuracy in STATED_ACCURACY.items():
        yield from against_pymc(name, FEW, partial(MODELS[name][0].request, units=FEW), accuracy, rounds)
