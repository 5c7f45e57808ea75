"""A request's model: the family, what is known of it, and the prior's density in (a, b)."""

import numpy as np
from scipy import special

from tests.oracle.data import Data
from tests.oracle.families import FAMILIES, LogLocationScale, softplus
from tests.oracle.posterior import Posterior

LEAST_SHAPE = 0.05
WEIGHTY = 1e-3  # A bound carries weight if this much of the posterior is near it.
LOG_SPREADS = {"lomax": 2.0, "gompertz": 2.0, "burr12": 1.5, "gamma": 2.0}


def _log_normal(value, ends):
    """The density of a logarithm whose central 95% lies between those of `ends`."""
    low, high = np.log(ends)
    return -(((value - (low + high) / 2) / (high - low) * 2 * special.ndtri(0.975)) ** 2) / 2


class Model:
    def __init__(self, body):
        model = body.get("model", {"family": "weibull"})
        self.name, self.data = model["family"], Data(body.get("sample"))
        self.family = family = FAMILIES[self.name](model)
        self.prior = model.get("prior", {"kind": "reference"})
        self.b = 0.0 if not family.baseline else None
        if family.baseline in model:
            self.b = family.b_of(model[family.baseline])
        self.a = family.a_of(model[family.multiplier], self.b) if family.multiplier in model else None
        self.life = self.prior.get("life")
        self.shape_range = self.prior.get("shape") or self.prior.get("sigma")

        # With every unit a late entry, the flat priors are cut off at an edge.
        flat = self.prior["kind"] in ("reference", "ranges")
        self.late = flat and self.data.youngest_entry > 0
        self.least_b, self.least_log_scale = -np.inf, -np.inf
        if self.late and isinstance(family, LogLocationScale) and not self.shape_range:
            self.least_b = np.log(LEAST_SHAPE)
        if self.late and self.name == "pareto":
            self.least_b = np.log(self.data.youngest_entry / 1000)
        if self.late and self.name == "loglogistic" and not self.life:
            self.least_log_scale = np.log(self.data.youngest_entry / 1000)

        # Where a bound carries weight, each flat part of the prior gives way to a proper one, which needs no bound.
        self.made_proper = False
        self.weight_at_bound = self._weight_at_bound()
        self.made_proper = self.weight_at_bound >= WEIGHTY
        if self.made_proper:
            self.least_b = self.least_log_scale = -np.inf

    def _weight_at_bound(self):
        if not self.late or self.a is not None or not isinstance(self.family, LogLocationScale):
            return 0.0
        with np.errstate(all="ignore"):
            flat, weights = Posterior(self, level=2), [0.0]
            if self.b is None and not self.shape_range:
                weights.append(flat.baseline_below(np.log(2 * LEAST_SHAPE)))
            if self.least_log_scale > -np.inf:
                weights.append(flat.parameter_below("scale", 10 * np.exp(self.least_log_scale)))
        return max(weights)

    @property
    def flat_location(self):
        return not (self.life or self.made_proper)

    @property
    def conjugate(self):
        """Whether θ given φ has a gamma posterior."""
        return self.a is None and self.family.proportional and self.flat_location and not self.data.spans[0].size

    @property
    def two_parameter(self):
        return self.a is None and not self.conjugate

    @property
    def listed_baselines(self):
        """The values of b, if they are finitely many."""
        if self.prior["kind"] == "soland":
            return np.log(self.prior["shapes"])
        return None if self.b is None else np.array([self.b])

    @property
    def reach(self):
        """How far from the family's usual baseline to look for posterior mass. Failures shorten a prior's tail."""
        if self.prior["kind"] in ("pareto_scale", "gamma_pareto"):
            return -600.0, 600.0 if self.data.failures else 1e15
        if self.name == "gamma":
            return -30.0, 30.0
        if self.name == "lomax":
            return -100.0, 100.0
        return -100.0, 100.0 if self.prior["kind"] == "gamma_gamma" and not self.data.failures else 16.0

    def gamma_form(self, b):
        """The power, rate and log factor of a prior density θ^power · e^(−rate·θ) · factor."""
        prior, zero = self.prior, np.zeros_like(b)
        match prior["kind"]:
            case "gamma":
                return prior["a"], prior["b"] + zero, zero
            case "soland":
                return tuple(np.reshape(each + zero.ravel(), b.shape) for each in self._soland())
            case "gamma_gamma":
                return prior["c"] + prior["a"], prior["d"] + prior["b"] * np.exp(b), prior["a"] * b
            case "pareto_scale":
                return 0, zero, b - (prior["gamma"] + 1) * softplus(b - np.log(prior["delta"]))
            case "gamma_pareto":
                ratio = b - np.log(prior["delta"])
                return prior["a"] + 1, prior["b"] + prior["gamma"] * softplus(ratio), -softplus(-ratio)
            case "power_gamma":
                return prior["a"] + 1, np.log(prior["g"]) - prior["b"] * b, zero
        if isinstance(self.family, LogLocationScale):
            # Flat in the location −a/φ, which is 1/φ in a.
            log_value = -b if self.name == "lognormal" else b
            if self.shape_range:
                return 0, zero, -b + _log_normal(log_value, self.shape_range)
            return 0, zero, -b - (-b - np.log(0.5)) ** 2 / 2 * self.made_proper
        if self.name in LOG_SPREADS and self.b is None:
            return 0, zero, -(((b - self.family.usual_baseline(self.data.oldest)) / LOG_SPREADS[self.name]) ** 2) / 2
        return 0, zero, zero

    def _soland(self):
        prior, shapes = self.prior, np.array(self.prior["shapes"])
        log_weights = np.log(prior.get("weights", np.ones(shapes.size)))
        if "gammas" in prior:
            power, rate = np.array([(gamma["a"], gamma["b"]) for gamma in prior["gammas"]]).T
            return power, rate, log_weights + power * np.log(rate) - special.gammaln(power)
        if moments := prior.get("moments"):
            power = moments["mean"] ** 2 / moments["variance"]
            rate = moments["mean"] / moments["variance"] / moments["shape"]
        else:
            power, rate = prior["a"], prior["b"]
        return power, rate * shapes, log_weights + power * np.log(shapes)

    def log_posterior(self, a, b):
        power, rate, factor = self.gamma_form(b)
        total = power * a - np.where(rate == 0, 0, rate * np.exp(a)) + factor
        if self.life:
            total = total + _log_normal((self.standard_life - a) / np.exp(b), self.life)
        elif self.made_proper:
            deviation = 2 + 4 * np.exp(-b)
            total = total - ((-a / np.exp(b) - self.data.mean_log_failure) / deviation) ** 2 / 2 - np.log(deviation)
            if self.name == "loglogistic":
                # One unit is taken to have reached the youngest entry age from new.
                total = total - softplus(a + np.exp(b) * np.log(self.data.youngest_entry))
        total = total + self.data.log_likelihood(self.family, a, b)
        return np.where(np.isnan(total), -np.inf, total)

    @property
    def standard_life(self):
        """The standard variable at the life that a `ranges` prior speaks of."""
        return self.family.standard_at(np.log(-np.log1p(-self.prior.get("fraction", 0.1))))
