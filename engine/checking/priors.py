"""A test of whether the data contradict the user's prior.

The statistic is the least sum of two deviances: of the likelihood from its maximum, and of the prior from its mode. For
a normal likelihood and prior it is chi-squared under the prior predictive distribution (Box 1980), with a degree of
freedom for each parameter that the prior constrains.
"""

import numpy as np
from scipy.special import chdtrc

from engine.inference.fit import Fit


def prior_p_value(fit: Fit) -> float:
    """Return the probability of data that lie at least so far from the prior."""
    mode, maximum, sample = fit.most_probable.posterior_mode(), fit.most_probable.maximum, fit.sample
    # With no failure the log-likelihood's supremum is 0. With failures but no maximum, −∞ makes its deviance 0.
    best = maximum.log_likelihood[0] if maximum.exists[0] else -np.inf if sample.failure_count else 0.0
    deviance = 2 * max(best - mode.log_likelihood[0], 0.0) + mode.model.prior_deviance(mode.distribution)
    return float(chdtrc(max(mode.model.prior_count, 1), deviance))
