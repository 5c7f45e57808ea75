"""The families, in logarithms so that no tail leaves the floats.

Throughout the oracle, x is the logarithm of an age, a of the multiplier θ and b of the baseline φ. The exposure is
minus the logarithm of survival.
"""

import numpy as np
from scipy import special

from tests.oracle import incomplete_gamma

NARROW = 1e-6  # In the standard variable; the midpoint rule errs by about its square.


def softplus(z):
    return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))


def log_softplus(z):
    return np.where(z < -40, z, np.log(softplus(z)))


def log_chance(log_exposure):
    """ln(1 − e^−exposure)."""
    return np.where(log_exposure < -40, log_exposure, np.log(-np.expm1(-np.exp(log_exposure))))


class Family:
    multiplier, baseline = "shape", None
    proportional = True
    """Whether the exposure is θ times a function of the age and the baseline."""
    end = np.inf
    mean_from_b = -np.inf
    """The mean life is infinite up to this b, and up to the a of `mean_from_a`. Its logarithm may then be NaN."""

    def __init__(self, model):
        self.model = model

    def log_gain(self, start, x, a, b):
        """The exposure between two ages."""
        later = self.log_exposure(x, a, b)
        if np.all(start == -np.inf):
            return later
        ratio = np.fmin(self.log_exposure(start, a, b) - later, 0)
        return np.where(np.isinf(later), later, later + np.log(-np.expm1(ratio)))

    def multiplier_for(self, log_exposure, x, b):
        """The a at which an age has this exposure."""
        return log_exposure - self.log_exposure(x, 0.0, b)

    def mean_from_a(self, b):
        return -np.inf

    def usual_baseline(self, x):
        return 0.0

    def usual_multiplier(self, x, b):
        """An a at which lives are about this long."""
        return self.multiplier_for(0.0, x, b)

    def parameters(self, a, b):
        return {self.multiplier: np.exp(a)} | ({self.baseline: np.exp(b)} if self.baseline else {})

    def a_of(self, multiplier, b):
        return np.log(multiplier)

    def b_of(self, baseline):
        return np.log(baseline)


class Exponential(Family):
    multiplier = "rate"

    def log_mean_life(self, a, b):
        return -a

    def log_exposure(self, x, a, b):
        return a + x + 0 * b

    def log_hazard(self, x, a, b):
        return a + np.zeros_like(x) + 0 * b


class Lomax(Family):
    baseline = "scale"

    def mean_from_a(self, b):
        return 0.0

    def log_mean_life(self, a, b):
        return b - np.log(np.expm1(a))

    def log_exposure(self, x, a, b):
        return a + log_softplus(x - b)

    def log_hazard(self, x, a, b):
        return a - np.logaddexp(x, b)

    def usual_baseline(self, x):
        return x


class Pareto(Family):
    baseline = "scale"

    def mean_from_a(self, b):
        return 0.0

    def log_mean_life(self, a, b):
        return b - np.log(-np.expm1(-a))

    def log_exposure(self, x, a, b):
        return a + np.log(np.maximum(x - b, 0))

    def log_hazard(self, x, a, b):
        return np.where(x >= b, a - x, -np.inf)


class Burr12(Family):
    multiplier, baseline = "k", "c"

    def mean_from_a(self, b):
        return -b

    def log_mean_life(self, a, b):
        k, power = np.exp(a), np.exp(-b)
        logs = np.where(a < 100, a + special.betaln(k - power, 1 + power), special.gammaln(1 + power) - a * power)
        return np.where(k > power, np.log(self.model.get("scale", 1.0)) + logs, np.inf)

    def _power(self, x, b):
        return np.exp(b) * (x - np.log(self.model.get("scale", 1.0)))

    def log_exposure(self, x, a, b):
        return a + log_softplus(self._power(x, b))

    def log_hazard(self, x, a, b):
        return a + b - x - softplus(-self._power(x, b))


class Gompertz(Family):
    multiplier, baseline = "rate", "growth"

    def log_mean_life(self, a, b):
        c = np.exp(a - b)
        return np.log(np.where(c < 500, np.exp(c) * special.exp1(c), (1 - 1 / c + 2 / c**2 - 6 / c**3) / c)) - b

    def log_exposure(self, x, a, b):
        return a - b + np.exp(x + b) + log_chance(x + b)

    def log_hazard(self, x, a, b):
        return a + np.exp(x + b)

    def usual_baseline(self, x):
        return -x


class Beta(Family):
    @property
    def end(self):
        return self.model["limit"]

    def log_mean_life(self, a, b):
        return np.log(self.end) - softplus(a)

    def _used(self, x):
        return -np.log1p(-np.minimum(np.exp(x - np.log(self.end)), 1))

    def log_exposure(self, x, a, b):
        return a + np.where(x < np.log(self.end) - 40, x - np.log(self.end), np.log(self._used(x))) + 0 * b

    def log_hazard(self, x, a, b):
        return a - np.log(self.end) + self._used(x) + 0 * b


class Gamma(Family):
    """Its θ is 1/scale, and its φ the shape."""

    multiplier, baseline, proportional = "scale", "shape", False

    def log_exposure(self, x, a, b):
        return incomplete_gamma.log_exposure(np.exp(b), a + x)

    def log_hazard(self, x, a, b):
        return incomplete_gamma.log_exposure_slope(np.exp(b), a + x) - x

    def multiplier_for(self, log_exposure, x, b):
        return incomplete_gamma.log_age_at(np.exp(b), log_exposure) - x

    def usual_baseline(self, x):
        return np.log(2)

    def usual_multiplier(self, x, b):
        return b - x

    def log_mean_life(self, a, b):
        return b - a

    def scale_power(self, b):
        return -1 + 0 * b

    def parameters(self, a, b):
        return {"scale": np.exp(-a), "shape": np.exp(b)}

    def a_of(self, multiplier, b):
        return -np.log(multiplier)


class LogLocationScale(Family):
    """The standard variable z = a + φ·x has one fixed distribution."""

    multiplier, baseline = "scale", "shape"

    def log_exposure(self, x, a, b):
        return self.standard_exposure(a + np.exp(b) * x)

    def log_gain(self, start, x, a, b):
        """As φ vanishes, the exposures at two ages become the same float. The midpoint rule is then exact enough."""
        gain, width = super().log_gain(start, x, a, b), np.exp(b) * (x - start)
        if not np.any(narrow := (width > 0) & (width < NARROW)):
            return gain
        return np.where(narrow, np.log(width) + self.standard_hazard(a + np.exp(b) * (start + x) / 2), gain)

    def log_hazard(self, x, a, b):
        return b - x + self.standard_hazard(a + np.exp(b) * x)

    def multiplier_for(self, log_exposure, x, b):
        return self.standard_at(log_exposure) - np.exp(b) * x

    def scale_power(self, b):
        """The scale is θ to this power."""
        return -np.exp(-b)

    def parameters(self, a, b):
        return {"scale": np.exp(-a / np.exp(b)), "shape": np.exp(b)}

    def a_of(self, multiplier, b):
        return -np.exp(b) * np.log(multiplier)


class Weibull(LogLocationScale):
    standard_exposure = standard_hazard = standard_at = staticmethod(lambda z: z)

    def log_mean_life(self, a, b):
        return special.gammaln(1 + np.exp(-b)) - a / np.exp(b)


class Loglogistic(LogLocationScale):
    proportional, mean_from_b = False, 0.0
    standard_exposure = staticmethod(log_softplus)

    def log_mean_life(self, a, b):
        return np.where(b > 0, -np.log(np.sinc(np.exp(-b))) - a / np.exp(b), np.inf)

    def standard_hazard(self, z):
        return -softplus(-z)

    def standard_at(self, log_exposure):
        return np.exp(log_exposure) + log_chance(log_exposure)


class Lognormal(LogLocationScale):
    """Its φ is 1/sigma."""

    multiplier, baseline, proportional = "mu", "sigma", False

    def log_mean_life(self, a, b):
        return np.exp(-2 * b) / 2 - a / np.exp(b)

    def standard_exposure(self, z):
        smaller = special.log_ndtr(-np.abs(z))
        return np.where(z < -9, smaller, np.log(-np.where(z > 0, smaller, np.log1p(-np.exp(smaller)))))

    def standard_hazard(self, z):
        return np.where(z < -9, -z * z / 2 - np.log(2), -np.log(special.erfcx(z / np.sqrt(2)))) + np.log(2 / np.pi) / 2

    def standard_at(self, log_exposure):
        return -special.ndtri_exp(-np.exp(log_exposure))

    def parameters(self, a, b):
        return {"mu": -a / np.exp(b), "sigma": np.exp(-b)}

    def a_of(self, multiplier, b):
        return -np.exp(b) * multiplier

    def b_of(self, baseline):
        return -np.log(baseline)


FAMILIES = {
    kind.__name__.lower(): kind
    for kind in (Exponential, Weibull, Lomax, Pareto, Burr12, Gompertz, Beta, Lognormal, Loglogistic, Gamma)
}
