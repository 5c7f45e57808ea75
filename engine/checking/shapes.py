"""A likelihood-ratio test of whether all stress levels of a regression share one shape."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.data.columns import Labels, group_equal_rows
from engine.distributions.accelerated import Regression
from engine.inference.fit import Fit
from engine.inference.fitting import fit_of
from engine.models.regression import RegressionModel
from engine.models.terms import Term

MOST_GROUPS, BANDS = 12, 3  # more sets of conditions than `MOST_GROUPS` are put in `BANDS` groups by their fitted life
FEWEST_FAILURES = 3  # a group with fewer is left out of the test
LOST_FAILURES = 1.5  # Bartlett correction: a group's log likelihood ratio is failures/(failures − this) times too big


class ShapeTest(NamedTuple):
    """A test of one shape for all conditions, against one for each group of them."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


def shape_test(fit: Fit) -> ShapeTest | None:
    """Test whether the groups of conditions share one shape, if the model is a plain regression that estimates it.

    Each group has a location of its own either way, so that a wrong life–stress relation does not count. The
    result is None unless two groups can be fitted on their own.
    """
    model, sample, estimate = fit.model, fit.sample, fit.maximum.distribution
    if not (isinstance(model, RegressionModel) and isinstance(estimate, Regression) and sample.covariates):
        return None
    life, groups = model.families[0], group_equal_rows(sample.covariates.values)
    if sample.has_steps or life.known.log_baseline is not None or not life.family.has_scale:
        return None
    if groups.max() >= MOST_GROUPS:
        shifts = -sample.covariates.values @ estimate.coefficients[0]
        ends = np.quantile(shifts, np.arange(1, BANDS) / BANDS, weights=sample.failures, method="inverted_cdf")
        groups = ends.searchsorted(shifts)
    sample, failures = fit.maximum.converted(sample), np.bincount(groups, sample.failures)
    enough = np.flatnonzero(failures >= FEWEST_FAILURES).tolist()
    own = {group: fit_of(life, sample.only(groups == group)).maximum for group in enough}
    if len(kept := [group for group in enough if own[group].exists[0]]) < 2:
        return None
    labels = Labels([str(group) for group in range(len(failures))], groups)
    together = replace(sample.only(np.isin(groups, kept)), columns={**sample.columns, "group": labels})
    common = fit_of(RegressionModel([life], [Term("factor", "group")]), together).maximum
    gain = sum(own[group].log_likelihood[0] for group in kept) - common.log_likelihood[0]
    statistic = max(2 * gain * float(np.mean(1 - LOST_FAILURES / failures[kept])), 0.0)
    return ShapeTest(statistic, len(kept) - 1, float(chdtrc(len(kept) - 1, statistic))) if common.exists[0] else None
