"""Forecasts for each site of a fleet: pooled, against one fit for all sites and one for each."""

from contextlib import suppress
from zlib import crc32

import numpy as np
from scipy.stats import binom

from benchmarks.calibration.built import percent
from benchmarks.calibration.coverage import LEVEL, TAILS, mean_and_error
from benchmarks.lives import weibull
from benchmarks.report import table
from engine.arrays import quietly
from engine.errors import ImproperPosterior
from engine.numerics.accuracy import Accuracy
from engine.processes.first_failure import FirstFailure
from schemas.forecast import ForecastRequest
from service.analyses.inference import checked_fit

FLEETS, LEAST_FLEETS = 36, 3
SITES, FEWEST, MOST = 20, 10, 100  # and the units at a site
SHAPE, SCALE, AGES, HORIZON = 2.0, 1000.0, (100, 300), 200.0
# Each draws the sites' factors on the hazard. Only the first is as the model supposes.
CASES = {
    "gamma, variation 0.7": lambda random: random.gamma(2, 1 / 2, SITES),
    "all alike": lambda random: np.ones(SITES),
    "one in ten is 5 times as bad": lambda random: np.where(random.random(SITES) < 0.1, 5.0, 1.0),
}
POOLED = {"family": "weibull", "terms": [{"kind": "pooled", "column": "site"}]}
# Jeffreys' prior answers for a site without failures too.
TOLD_THE_SHAPE = {"family": "weibull", "shape": SHAPE, "prior": {"kind": "gamma", "a": 0.5, "b": 0}}
METHODS = ("pooled", "common", "separate, told the shape", "separate")


def site(random, name, factor):
    """Its rows, of which the last has the running units; and the true chance of each count of their failures."""
    life, age = weibull(SHAPE, SCALE * factor ** (-1 / SHAPE)), random.uniform(*AGES)
    lives = life.draw(random, random.integers(FEWEST, MOST + 1))
    running = int((lives > age).sum())
    rows = [(time, True, 1, name) for time in lives[lives <= age].tolist()] + [(age, False, running, name)]
    return rows, binom.pmf(np.arange(running + 1), running, life.fails_by(age + HORIZON, age))


def posterior_from(rows, model):
    times, failed, counts, names = map(list, zip(*rows, strict=True))
    sample = {"kind": "field", "times": times, "failed": failed, "counts": counts, "factors": {"site": names}}
    request = ForecastRequest.model_validate({"sample": sample, "model": model, "horizons": [HORIZON]})
    return checked_fit(request.sample, request.model).posterior


def score(posterior, rows, chances):
    """The chance that the site's interval covers, its width, and its expected interval score."""
    age, _, running, name = rows[-1]
    fleet = {"ages": [age], "counts": [running], "factors": {"site": [name]}}
    sample = {"kind": "field", "times": [age]}
    request = ForecastRequest.model_validate({"sample": sample, "model": POOLED, "fleet": fleet, "horizons": [HORIZON]})
    counts = FirstFailure().count(posterior.across(request.tables), request.units.period(0.0, HORIZON), Accuracy())
    (lower, upper), outcomes = map(counts.quantile, TAILS), np.arange(len(chances))
    outside = np.maximum(lower - outcomes, 0) + np.maximum(outcomes - upper, 0)
    return chances[outside == 0].sum(), upper - lower, upper - lower + 2 / (1 - LEVEL) * chances @ outside


@quietly
def one_fleet(random, case):
    """(method, site, figure), with nan where the fit is refused."""
    sites = [site(random, name, factor) for name, factor in enumerate(CASES[case](random))]
    whole, scores = [row for rows, _ in sites for row in rows], np.full((len(METHODS), SITES, 3), np.nan)
    shared = [posterior_from(whole, model) for model in (POOLED, {"family": "weibull"})]
    for index, (rows, chances) in enumerate(sites):
        posteriors = [*shared, posterior_from(rows, TOLD_THE_SHAPE)]
        with suppress(ImproperPosterior):
            posteriors.append(posterior_from(rows, {"family": "weibull"}))
        scores[: len(posteriors), index] = [score(posterior, rows, chances) for posterior in posteriors]
    return scores


def rows_for(case, seed, count):
    """Sites of one fleet share a fit, so errors are taken over fleets."""
    random = np.random.default_rng([seed, crc32(case.encode())])
    scores = np.stack([one_fleet(random, case) for _ in range(count)], axis=1)
    for method, own in zip(METHODS, scores, strict=True):
        answered = ~np.isnan(own[..., 0])
        figures = np.dstack([own, own[..., 2] - scores[0, ..., 2]])[answered.any(axis=1)]
        covered, width, total, excess = np.nanmean(figures, axis=1).T
        yield [
            f"{case} ({count})" if method == "pooled" else "",
            method,
            f"{answered.mean():.0%}",
            percent(covered),
            f"{width.mean():.1f}",
            "{:.1f} ± {:.1f}".format(*mean_and_error(total)),
            "" if method == "pooled" else "{:+.1f} ± {:.1f}".format(*mean_and_error(excess)),
        ]


def report(seed, effort):
    count = max(round(FLEETS * effort), LEAST_FLEETS)
    head = ["sites (fleets)", "fit", "answered", "covered", "width", "interval score", "less pooled's"]
    return table(head, [row for case in CASES for row in rows_for(case, seed, count)])
