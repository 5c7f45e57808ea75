"""Samples with columns, and their likelihoods and posteriors by way of SciPy and dense grids."""

import numpy as np
from scipy import optimize, special, stats

from tests.cases import field

ERRORS = {
    "weibull": stats.gumbel_l,
    "exponential": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
}
LOAD, LOT = {"kind": "linear", "column": "load"}, {"kind": "factor", "column": "lot"}
SITE = {"kind": "pooled", "column": "site"}
ENDS = {"lower": 0.025, "median": 0.5, "upper": 0.975}


def model(*terms, family="weibull", **fields):
    return {"family": family, "terms": list(terms), **fields}


def loaded(units, seed, family="weibull", late=0.0, inspected=0.0, sites=1, variation=0.0, effect=-0.4, watched=1.5):
    """Log life has the location effect·load and a spread of a half. `late` and `inspected` are shares of the units."""
    generator = np.random.default_rng(seed)
    load, site = generator.uniform(-1, 1, units), np.arange(units) % sites
    factors = generator.gamma(variation**-2, variation**2, sites) if variation else np.ones(sites)
    errors = ERRORS[family](effect * load - np.log(factors[site]) / 2, 0.5)
    entries = generator.uniform(0.05, 0.4, units) * (generator.random(units) < late)
    lives = np.exp(errors.isf(errors.sf(np.log(entries + 1e-30)) * generator.random(units)))
    ends = entries + generator.uniform(0.3, 1, units) * watched
    failed = lives < ends
    found, working = failed & (generator.random(units) < inspected), entries + (lives - entries) // 0.3 * 0.3
    times = np.where(found, working + 0.3, np.minimum(lives, ends))
    return field(times, failed, entry_ages=entries, last_working=np.where(found, working, None)) | {
        "covariates": {"load": load.tolist()},
        "factors": {"site": [f"s{each:03}" for each in site]},
    }


def columns(sample):
    """The times, whether each failed, the entry ages, the ages last seen working or NaN, and the loads."""
    rows = [np.array(sample[name], dtype=float) for name in ("times", "failed", "entry_ages", "last_working")]
    return rows[0], rows[1] > 0, rows[2], rows[3], np.array(sample["covariates"]["load"])


def row_log_likelihoods(sample, family, locations, spread):
    times, failed, entries, working, _ = columns(sample)

    def log_survival(ages):
        return ERRORS[family].logsf(np.log(ages + 1e-300), locations, spread)

    density = ERRORS[family].logpdf(np.log(times), locations, spread) - np.log(times)
    with np.errstate(all="ignore"):
        between = log_survival(working) + np.log(-np.expm1(log_survival(times) - log_survival(working)))
    ended = np.where(failed, np.where(np.isnan(working), density, between), log_survival(times))
    return ended - log_survival(entries)


def pooled_log_likelihood(sample, intercept, effect, shape, variation):
    """Each site's factor is summed over an even grid of its logarithm."""
    logs, step = np.linspace(-25, 4, 150, retstep=True)
    locations = intercept + effect * columns(sample)[4] - logs[:, None] / shape
    sites = np.array(sample["factors"]["site"])
    by_site = row_log_likelihoods(sample, "weibull", locations, 1 / shape) @ (sites[:, None] == np.unique(sites))
    masses = stats.gamma.logpdf(np.exp(logs), variation**-2, scale=variation**2) + logs + np.log(step)
    return special.logsumexp(by_site + masses[:, None], axis=0).sum()


def summit(log_likelihood, start):
    found = optimize.minimize(lambda at: -log_likelihood(*at), start, method="BFGS", jac="3-point")
    return found.x, -found.fun


def quantiles(values, weights):
    """At `ENDS`, between the middles of the distinct values' weights."""
    values, weights = (each.ravel() for each in np.broadcast_arrays(values, weights))
    values, places = np.unique(values, return_inverse=True)
    weights = np.bincount(places, weights)
    return np.interp(list(ENDS.values()), (weights.cumsum() - weights / 2) / weights.sum(), values)


def bounds(summary):
    return np.array([summary[end] for end in ENDS])


def error(found, expected):
    """As a share of the width of the interval, which is how the accuracy is stated."""
    return np.abs(np.subtract(found, expected)).max() / np.ptp(expected)


def weibull_grid(sample, effects, log_shapes):
    """For exact times: the log density of (effect, log shape) under flat priors, with the intercept integrated out."""
    times, failed, entries, _, load = columns(sample)
    shapes, count = np.exp(log_shapes), failed.sum()
    exposures = times ** shapes[:, None] - entries ** shapes[:, None]
    log_totals = special.logsumexp(-effects[:, None, None] * shapes[:, None] * load, b=exposures, axis=-1)
    sums = np.log(times[failed]).sum() - effects[:, None] * load[failed].sum()
    return (count - 1) * log_shapes + shapes * sums - count * log_totals
