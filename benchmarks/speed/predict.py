"""A whole prediction request, beside PyMC's and beside the peers' point estimates."""

import json
from functools import partial

import numpy as np
from scipy.special import betainc, log_ndtr, ndtr, softmax

from benchmarks.speed import example, peers
from benchmarks.speed.example import PROBABILITIES, RANK, REMOVALS, SIZE
from benchmarks.speed.race import Contender, race, require_close
from benchmarks.speed.requests import empty_caches, encode, respond
from engine.arrays import quietly
from engine.data import lifetimes
from engine.distributions.families import Weibull
from engine.inference.fitting import fit_of
from engine.models.family import FamilyModel
from schemas.predict import PredictRequest

MANY = 100
CALLS = 15
LOGNORMAL = {"model": {"family": "lognormal"}}


@quietly
def estimate(times):
    fit = fit_of(FamilyModel(Weibull()), lifetimes.progressive(times, REMOVALS)).require_posterior()
    named = fit.maximum.parameters()
    return named["shape"][0], named["scale"][0]


def uncached(data):
    empty_caches()
    return data


def request(prepare, calls):
    return Contender(partial(respond, PredictRequest), prepare, lambda text: example.quantiles(json.loads(text)), calls)


def require_as_sampled(what, answers, sampled, size, ranks):
    """PyMC's draws must put our quantiles at their probabilities, within the noise of all the draws together."""
    ranks = np.array(ranks)[:, None, None]
    found = [
        life.rank_fails_by(quantiles[..., None], size, ranks).mean(axis=-1)
        for quantiles, (_, life) in zip(answers, sampled, strict=True)
    ]
    # As if the chains' autocorrelation left a quarter of the draws.
    error = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) * 4 / (example.DRAWS * len(found)))
    expected = np.tile(PROBABILITIES, (len(ranks), 1))
    require_close(f"{what} and PyMC", np.mean(found, axis=0), expected, atol=4 * error)


def lognormal_probabilities(times, quantiles):
    """The chance of failing by each quantile, summed over a plain grid of the posterior."""
    logs = np.log(times)
    sigma = logs.std() * np.exp(np.linspace(-2, 6, 200))[:, None, None]
    mu = logs.mean() + sigma * np.linspace(-6, 6, 200)[:, None]
    scores = (logs - mu) / sigma
    # The grid of mu widens with sigma, which takes back one power of it.
    heights = (REMOVALS * log_ndtr(-scores) - scores**2 / 2).sum(axis=-1) - (len(logs) - 1) * np.log(sigma[..., 0])
    chances = betainc(RANK, SIZE - RANK + 1, ndtr((np.log(quantiles) - mu) / sigma))
    return np.tensordot(softmax(heights), chances, 2)


def measure(rounds):
    # PyMC takes seconds to import, which the other sections need not wait for.
    from benchmarks.speed.sampler import Sampler

    sampler = Sampler()
    contenders = {
        "PyMC": Contender(sampler.predict),
        "PyMC, raw trace": Contender(partial(sampler.predict, raw=True)),
        "request, cached": request(example.body, CALLS),
        "request, nothing cached": request(lambda times: uncached(example.body(times, size=MANY, ranks=None)), 1),
        "lognormal request": request(lambda times: encode(json.loads(example.body(times)) | LOGNORMAL), 5),
        **{name: peers.peer(name, example.rows, calls=3) for name in peers.FITS},
    }
    run = race(contenders, example.draw, rounds)

    answers = run.answers
    for name in ("PyMC", "PyMC, raw trace"):
        require_as_sampled("the example", answers["request, cached"], answers[name], SIZE, [RANK])
    require_as_sampled("every rank", answers["request, nothing cached"], answers["PyMC"], MANY, range(1, MANY + 1))
    for times, [quantiles] in zip(run.data, answers["lognormal request"], strict=True):
        require_close("the lognormal and a grid", lognormal_probabilities(times, quantiles), PROBABILITIES, atol=1e-6)
    for name in peers.FITS:
        require_close(f"{name}'s fit and ours", answers[name], list(map(estimate, run.data)), 1e-4)

    for name in ("PyMC", "PyMC, raw trace", *peers.FITS):
        yield run.ratio("the example", name, "request, cached", at_least=10)
    yield run.ratio(f"every rank of {MANY}, against PyMC's one", "PyMC", "request, nothing cached", at_least=2)
    yield run.ratio("the example, against a Weibull fit", "SciPy", "lognormal request", at_least=1)
