"""A goodness-of-fit test that holds under censoring and late entry, and draws no random numbers.

Ages are cut into bands with about equal numbers of failures. The alternative multiplies the fitted hazard by a free
ratio in each band, and the statistic is the likelihood ratio against it. With exact times that compares each band's
failures with the cumulative hazard at risk there. As the parameters are not fitted again under the alternative, the
chi-squared reference, with one degree of freedom less for the hazard's level, is conservative.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import chdtrc, xlogy

from engine.arrays import HUGE, TINY, Array
from engine.data.samples import Sample
from engine.inference.estimate import PointEstimate
from engine.interruption import checkpoint
from engine.numerics.grouping import distinct

FEWEST_FAILURES = 6  # two for each of the fewest bands
FEWEST_BANDS, MOST_BANDS = 3, 12  # more would be hard to read
# There are BAND_FACTOR·failures^BAND_POWER bands: a chi-squared test's usual rule, with a smaller factor for censoring.
BAND_FACTOR, BAND_POWER = 1.2, 0.4
# EM is slow, and stopping early only lowers the statistic. `MOST_TERMS` bounds iterations × intervals × bands.
MOST_ITERATIONS, MOST_TERMS = 2000, 1e8
TOLERANCE = 1e-7  # the change in the hazard ratios below which EM has converged


@dataclass(frozen=True)
class Goodness:
    statistic: float
    degrees_of_freedom: int
    p_value: float
    edges: Array
    """The ages that bound the bands, from 0 to the oldest."""
    hazard_ratios: Array
    """The ratio of the observed hazard to the fitted one in each band."""


def goodness_of_fit(maximum: PointEstimate, sample: Sample) -> Goodness | None:
    """Test an estimate against its sample. There is no test with few failures, or where a frailty couples the rows."""
    has_frailty = any(term.kind == "pooled" for term in maximum.model.terms)
    if not maximum.exists[0] or has_frailty or sample.failure_count < FEWEST_FAILURES:
        return None
    sample, distribution = maximum.converted(sample).merged_if_many, maximum.distribution[0]

    def cumhaz_at(ages: Array) -> Array:
        return np.exp(distribution.log_cumhaz(None, distribution.axis.log_time_between(0.0, ages))).clip(max=sqrt(HUGE))

    edges = _band_edges(sample)
    freedom = len(edges) - (2 if maximum.model.fits_level else 1)
    if freedom < 1:
        return None
    limits, ends = cumhaz_at(edges), cumhaz_at(sample.survived_to[0])
    survived = np.diff([np.minimum(ends, limit) @ sample.exits for limit in limits])
    if sample.entry_ages is not None:
        starts = cumhaz_at(sample.entry_ages)
        survived -= np.diff([np.minimum(starts, limit) @ sample.exits for limit in limits])
    bands = edges[1:-1].searchsorted(sample.times[0])
    exact = np.bincount(bands, sample.failures * ~sample.interval_censored, len(survived))

    within, counts = np.zeros((0, len(survived))), np.zeros(0)
    if sample.last_working is not None:
        rows = sample.interval_censored & (sample.failures > 0)
        ages, counts = distinct(np.array([sample.last_working[rows], sample.times[0, rows]]), sample.failures[rows])
        within = np.diff(np.clip(limits, cumhaz_at(ages[0])[:, None], cumhaz_at(ages[1])[:, None]))
    ratios, gain = _best_ratios(exact, np.maximum(survived, 0), within, counts, sample)
    if np.isnan(gain):
        return None
    statistic = max(2 * gain, 0.0)
    return Goodness(statistic, freedom, float(chdtrc(freedom, statistic)), edges, ratios)


def _band_edges(sample: Sample) -> Array:
    """Return the bands' edges. If all failures are exact, edges lie midway between them, in case ages are rounded."""
    failing = sample.failures > 0
    (ages,), counts = distinct(sample.times[:, failing], sample.failures[failing])
    usual = max(FEWEST_BANDS, BAND_FACTOR * sample.failure_count**BAND_POWER)
    count = int(min(usual, MOST_BANDS, sample.failure_count // 2))
    last = np.unique(counts.cumsum().searchsorted(sample.failure_count * np.arange(1, count) / count))
    last = np.unique(np.minimum(last, len(ages) - 2)) if len(ages) > 1 else last[:0]
    inner = ages[last] if sample.last_working is not None else ages[last] / 2 + ages[last + 1] / 2
    return np.concatenate([[0.0], inner, sample.oldest])


def _best_ratios(exact: Array, survived: Array, within: Array, counts: Array, sample: Sample) -> tuple[Array, float]:
    """Return the bands' likeliest hazard ratios, and the log-likelihood that they gain.

    For each band, `exact` is the number of exact failures, and `survived` the fitted cumulative hazard that units
    survived. `within` (interval, band) is that hazard inside each censoring interval, which holds `counts` failures.
    EM takes each interval-censored failure as the first of a Poisson number of events in its bands.
    """

    def log_likelihood(ratios: Array) -> float:
        between = counts @ sample.log_interval_likelihood(np.log(within @ ratios))
        return float(xlogy(exact, ratios).sum() - survived @ ratios + between)

    # EM divides events by exposure, and both must cover the intervals. For repairs `survived` already includes them.
    added = float(sample.kind == "lifetimes")
    ratios, total = np.ones(len(exact)), np.maximum(survived + added * counts @ within, TINY)
    for _ in range(min(MOST_ITERATIONS, 1 + int(MOST_TERMS / (within.size + 1)))):
        checkpoint()
        imputed = counts * (sample.interval_derivatives(within @ ratios)[0] + added) @ within
        previous, ratios = ratios, (exact + ratios * imputed) / total
        if np.abs(ratios - previous).max() < TOLERANCE:
            break
    return ratios, log_likelihood(ratios) - log_likelihood(np.ones(len(exact)))
