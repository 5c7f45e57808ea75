"""The risk and the length of a test that stops at its n-th failure, where the Weibull shape is known.

A life is (cumulative hazard/θ)^p, where θ = scale^−shape and p = 1/shape. A risk, or expected loss, is built from
Jensen gaps, ln E[X^power] − power·E[ln X], where X is the cumulative hazard Z up to the predicted failure, or the
gamma variable to which θ is proportional under its prior or posterior. A gap is a small difference of large terms, so
it is found instead as the integral of something positive.
"""

from dataclasses import dataclass
from math import inf, log

import numpy as np
from scipy.special import digamma, gammaln, zeta

from engine.arrays import Array, log_failed, log_softplus, log_sum
from engine.numerics.panels import gauss, log_integral
from engine.numerics.unimodal import Refinement, Unimodal
from engine.planning.resources import SLACK, Costs, LimitCheck
from engine.prediction.losses import MARGIN, Entropy, Squared
from engine.prediction.pivot import Pivot, pivot_for
from engine.prediction.rates import Rates

# Panels in u, for a distance of sinh u spreads from the centre. The last reaches 3e7, for moments that barely exist.
EDGES = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 18.0])
TOLERANCE = 1e-10  # of a gap; a squared risk takes differences of gaps, which costs digits
REMAINDER_ORDER = 16  # Gauss nodes; the trigamma's pole is at least one range away, so this is exact to rounding


def gamma_gap(shape: Array | float, power: float) -> Array:
    """Return the Jensen gap of a Gamma(shape) variable, which is infinite where that power has no mean."""
    shape, rule = np.asarray(shape, dtype=float), gauss(REMAINDER_ORDER)
    # Taylor's remainder for ln Γ, which serves where the direct formula cancels: for a shape well above the power.
    remainder = power**2 * (zeta(2, shape[..., None] + power * rule.points) @ (rule.weights * (1 - rule.points)))
    direct = gammaln(shape + power) - gammaln(shape) - power * digamma(shape)
    return np.where(shape * MARGIN > -power, np.where(shape > 2 * abs(power), remainder, direct), inf)


class CumhazMoments:
    """The mean of ln Z and the Jensen gaps of Z, found from its two tails by integration by parts."""

    def __init__(self, rates: Rates) -> None:
        self._rank, self._pivot = rates.rank, pivot_for(rates, inf)
        below, above = np.exp(_tail_integrals(self._pivot, self._pivot.centre, None))
        self.mean_log = float(self._pivot.centre + above - below)

    def gap(self, power: float) -> float:
        if self._rank * MARGIN <= -power:
            return inf
        return float(np.logaddexp(0, log_sum(_tail_integrals(self._pivot, self.mean_log, power))))


def _tail_integrals(pivot: Pivot, centre: float, power: float | None) -> Array:
    """Return ln ∫ |g′(d)|·P(D is beyond d) for D = ln Z − `centre`, over d < 0 and over d > 0.

    g(d) is e^(power·d) − power·d, or d itself where `power` is None.
    """

    def log_integrand(u: Array) -> Array:
        offsets = np.array([[-1.0], [1.0]]) * pivot.spread * np.sinh(u)
        # For a rank in the millions the table gives NaN far below its centre, where the probability is 0.
        below, above = np.fmax(pivot.log_cumhaz_and_slope(centre + offsets)[0], -inf)
        terms = np.array([log_failed(below), -np.exp(above)]) + np.log(pivot.spread * np.cosh(u))
        if power is None:
            return terms
        tilt = power * offsets
        return terms + (log(abs(power)) + np.maximum(tilt, 0) + log_failed(np.log(np.abs(tilt))))

    return log_integral(log_integrand, EDGES, TOLERANCE)[0]


@dataclass(frozen=True)
class KnownShape:
    """A Weibull life of known shape. θ has a gamma prior of shape `strength`, or is a fixed guess if that is None."""

    shape: float
    log_multiplier: float  # ln E[θ]
    strength: float | None

    def _log_mean_scale(self, power: float) -> float:
        """Return ln E[scale^power], where the scale is θ^−p."""
        power /= self.shape
        if self.strength is None:
            return -power * self.log_multiplier
        shift = digamma(self.strength) - log(self.strength) + self.log_multiplier
        return float(gamma_gap(self.strength, -power) - power * shift)

    def risks(self, loss: Entropy, rates: Rates, failures: Array) -> Array:
        """Return the best predictor's expected loss, at the guess or averaged over the prior; NaN where infinite."""
        cumhaz, gamma_shapes, p = CumhazMoments(rates), failures + (self.strength or 0.0), 1 / self.shape
        if not isinstance(loss, Squared):
            risks = gamma_gap(gamma_shapes, loss.q * p) + cumhaz.gap(-loss.q * p)
            return np.where(risks < inf, risks, np.nan)
        # In units of the squared mean outcome: its own variance, and the error in the estimate of its mean.
        variance = np.expm1(cumhaz.gap(2 * p) - 2 * cumhaz.gap(p))
        if self.strength is None:
            log_ratio = gamma_gap(gamma_shapes, p) + gamma_gap(gamma_shapes, -p)
            spread = np.expm1(gamma_gap(gamma_shapes, 2 * p) - 2 * gamma_gap(gamma_shapes, p))
            error = np.expm1(log_ratio) ** 2 + np.exp(2 * log_ratio) * spread
        else:
            error = -np.expm1(2 * gamma_gap(gamma_shapes, -p) - gamma_gap(gamma_shapes, -2 * p))
        log_unit = self._log_mean_scale(2) + 2 * (cumhaz.gap(p) + p * cumhaz.mean_log)
        risks = np.exp(log_unit + np.log(variance + error))
        return np.where(risks < inf, risks, np.nan)

    def lengths(self, units: int) -> tuple[Array, Array]:
        """Return the expected duration and total time on test, for 1 to `units` failures."""
        failures, mean_scale = np.arange(1.0, units + 1), self._log_mean_scale(1)
        if self.shape == 1:
            return np.exp(mean_scale) * np.cumsum(1 / failures[::-1]), np.exp(mean_scale) * failures
        durations = np.exp(mean_scale + _log_order_moments(failures[:, None], units, 1 / self.shape))
        return durations, durations.cumsum() + np.where(failures < units, (units - failures) * durations, 0.0)

    def why_risk_is_infinite(self, loss: Entropy) -> str:
        if loss.q > 0:
            return "The risk is infinite: q must be below the rank times the shape."
        if isinstance(loss, Squared) and self.strength:
            return f"The risk is infinite or past the range of a float: the prior's a must be above {2 / self.shape:g}."
        needed = -loss.q / self.shape - (self.strength or 0)
        return f"The risk is infinite or past the range of a float: it takes more than {needed:g} failures."

    def why_cost_is_infinite(self) -> str:
        if self.strength and self.strength * self.shape <= SLACK:
            return f"The expected duration is infinite: the prior's a must be above {1 / self.shape:g}."
        return "The time or the cost is past the range of a float."


class StoppingRules:
    """The risk, cost and feasibility of stopping a test of `units` at each possible number of failures.

    `times` are total times on test. `reasons` explain each rule's infinite figure, and `reason` why none is feasible.
    """

    def __init__(
        self, belief: KnownShape, units: int, rates: Rates, loss: Entropy, costs: Costs, **limits: float | None
    ) -> None:
        self.failures = np.arange(1, units + 1)
        self.risks = belief.risks(loss, rates, self.failures)
        self.durations, self.times = belief.lengths(units)
        self.costs = costs.total(units, self.failures, self.times, self.durations)
        # An infinite risk rules a plan out even where no limit is set on it.
        risky = np.isnan(self.risks)
        figures = {"max_risk": self.risks, "budget": self.costs, "max_duration": self.durations}
        needs = {name: np.where(risky, np.nan, need) for name, need in figures.items()}
        check = LimitCheck(limits, needs)
        self.feasible: Array = check.met & ~risky
        self.relaxations, advice = check.relaxations(needs) if not self.feasible.any() else ([], None)
        why_risk, why_cost = belief.why_risk_is_infinite(loss), belief.why_cost_is_infinite()
        self.reason = f"{why_risk} That holds for any number of failures up to {units}." if risky.all() else advice
        self.reasons = np.where(risky, why_risk, np.where(self.costs + self.times < inf, np.array(None), why_cost))

    def least(self, figures: Array) -> int | None:
        """Return the feasible number of failures that has the least of these figures, or None if none is feasible."""
        return int(self.failures[self.feasible][figures[self.feasible].argmin()]) if self.feasible.any() else None


def _log_order_moments(ranks: Array, size: int, power: float) -> Array:
    """Return ln E[Z^power] for order statistics Z of `size` exponentials, by integrating over the log odds."""

    def log_mass(power: float) -> Array:
        def log_density(logit: Array) -> Array:
            return power * log_softplus(logit) + ranks * logit - (size + 1) * np.logaddexp(0, logit)

        logits, log_weights = Unimodal(log_density, np.log(ranks / (size + 1 - ranks))[:, 0]).trapezoid(Refinement(2))
        return log_sum(log_density(logits) + log_weights)

    return log_mass(power) - log_mass(0.0)
