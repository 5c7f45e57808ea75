"""A score test of whether a column that the model leaves out changes the hazard.

The rows' martingale residuals, which are the failures seen less those expected, are summed by level or against a
covariate. The variance is taken as the mean of the failures seen and expected, which few failures can't make small.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from engine.arrays import TINY, Array
from engine.data.columns import Labels
from engine.data.samples import Sample
from engine.inference.estimate import PointEstimate
from engine.inference.residuals import expected_failures
from engine.models.terms import Term, TermKind

LEVEL = 0.01  # the significance level for all the columns together, by Bonferroni's correction
LEAST_EFFECT = 0.1  # the spread of the log hazard that a column must explain, as large samples detect trivial ones
OUTLYING = 3.0  # standard deviations, at which a covariate is clipped so that no few rows decide
OVERDISPERSION = 1.15  # the largest mean of one level's term in the statistic, reached when few failures are expected
MANY_LEVELS = 30  # with more levels, a sum over them is nearly normal, and a factor term is never suggested
FEW_LEVELS = 8  # the most levels for which a factor term is suggested, rather than a pooled one


class OmittedColumn(NamedTuple):
    term: Term
    """The term that would add the column to the model."""
    p_value: float


def column_that_matters(maximum: PointEstimate, sample: Sample, names: list[str]) -> OmittedColumn | None:
    """Return the most significant of these columns of the sample, or None if none is significant."""
    sample = maximum.converted(sample)
    seen, expected = sample.failures, expected_failures(maximum.distribution[0], sample)
    # Each level of a frailty has its own hazard ratio, so a column counts only by what it explains within levels.
    pooled = [sample.columns[term.column] for term in maximum.model.terms if term.kind == "pooled"]
    strata = pooled[0].of_rows if pooled and isinstance(pooled[0], Labels) else np.zeros(len(seen), dtype=int)
    expected *= (np.bincount(strata, seen) / np.maximum(np.bincount(strata, expected), TINY))[strata]

    significant = []
    for name in names:
        column = sample.columns[name]
        if isinstance(column, Labels):
            kind, statistic, p_value = _test_factor(column, seen, expected, sample)
        else:
            kind, statistic, p_value = _test_covariate(column, seen, expected)
        if p_value * len(names) < LEVEL:
            significant.append((p_value, -statistic, name, kind))
    if not significant:
        return None
    p_value, _, name, kind = min(significant)
    return OmittedColumn(_with_proper_posterior(Term(kind, name), sample, bool(pooled)), p_value)


def _with_proper_posterior(term: Term, sample: Sample, has_frailty: bool) -> Term:
    """Return the term, with a vague prior range if the data alone could leave its effect unbounded.

    If the model already has a frailty, a pooled term of at most `MANY_LEVELS` levels becomes a factor.
    """
    column = sample.columns[term.column]
    if not isinstance(column, Labels):
        alike = not np.ptp(column[sample.failures > 0])
        return term.with_vague_range(float(column[sample.exits > 0].std())) if alike else term
    if has_frailty and term.kind == "pooled" and len(column.levels) <= MANY_LEVELS:
        return term._replace(kind="factor").with_vague_range()
    return term


def _test_covariate(values: Array, seen: Array, expected: Array) -> tuple[TermKind, float, float]:
    """Return the kind of term to suggest, the statistic, and the p-value, which is 1 for too small an effect."""
    # Measured from one of its values, a constant column is exactly 0, so its statistic is NaN, not rounding error.
    centred = values - values[expected.argmax()]
    centred /= np.abs(centred[expected > 0]).max(initial=0.0)
    centred -= centred @ expected / expected.sum()
    clipped = np.clip(centred / np.sqrt(centred**2 @ expected / expected.sum()), -OUTLYING, OUTLYING)
    clipped -= clipped @ expected / expected.sum()
    statistic = float((clipped @ seen) ** 2 / (clipped**2 @ (seen + expected) / 2))
    return "linear", statistic, float(chdtrc(1, statistic)) if statistic > LEAST_EFFECT**2 * seen.sum() else 1.0


def _test_factor(labels: Labels, seen: Array, expected: Array, sample: Sample) -> tuple[TermKind, float, float]:
    """Return the kind of term to suggest, the statistic, and the p-value, which is 1 for too small an effect."""

    def by_level(values: Array) -> Array:
        return np.bincount(labels.of_rows, values)

    failures, means = by_level(seen), by_level(expected)
    present, residuals = failures + means > 0, failures - means
    statistic = float((2 * residuals**2 / (failures + means))[present].sum()) / OVERDISPERSION
    freedom = int(present.sum()) - 1
    p_value = float(chdtrc(freedom, statistic)) if statistic - freedom > LEAST_EFFECT**2 * seen.sum() else 1.0
    if means.sum() ** 2 / (means @ means) > MANY_LEVELS:
        # With many small levels it is more telling whether two units of one level err the same way. Over such pairs,
        # `products` sums the products of their residuals, and `pairs` those of their expected failures.
        sizes = np.maximum(sample.exits, 1)
        products = residuals**2 - by_level((seen - expected) ** 2 / sizes)
        pairs = means**2 - by_level(expected**2 / sizes)
        if sample.kind == "repairs":
            # Repairs are a Poisson process, in which any two are independent.
            products, pairs = residuals**2 - failures, means**2
        spread = np.sqrt(max(2 * pairs.sum(), products @ products))
        if products.sum() > LEAST_EFFECT**2 * pairs.sum():
            p_value = min(p_value, float(ndtr(-products.sum() / spread)))
    return "factor" if freedom < FEW_LEVELS and failures[present].all() else "pooled", statistic, p_value
