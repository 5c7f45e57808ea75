"""Other libraries' maximum-likelihood Weibull fits. Each takes ages and whether they ended in failure.

Each is imported when first used, and returns (shape, scale).
"""

from benchmarks.speed.race import Contender


def surpyval_fit(times, failed):
    from surpyval import Weibull

    scale, shape = Weibull.fit(times, c=1 - failed).params
    return shape, scale


def lifelines_fit(times, failed):
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(times, failed)
    return fit.rho_, fit.lambda_


def reliability_fit(times, failed):
    from reliability.Fitters import Fit_Weibull_2P

    fit = Fit_Weibull_2P(times[failed], times[~failed], show_probability_plot=False, print_results=False)
    return fit.beta, fit.alpha


def scipy_fit(times, failed):
    from scipy.stats import CensoredData, weibull_min

    shape, _, scale = weibull_min.fit(CensoredData.right_censored(times, ~failed), floc=0)
    return shape, scale


FITS = {"SurPyval": surpyval_fit, "lifelines": lifelines_fit, "reliability": reliability_fit, "SciPy": scipy_fit}
# On many rows reliability's optimiser stops early; the others reach the maximum.
TOLERANCES = {"SurPyval": 1e-4, "lifelines": 1e-4, "reliability": 1e-2, "SciPy": 1e-4}


def peer(name, rows=lambda data: data, calls=1):
    """`rows` turns a race's data into the fit's two arguments."""
    return Contender(lambda columns: FITS[name](*columns), rows, calls=calls)
