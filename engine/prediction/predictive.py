"""The predictive distribution of one future failure. Each answer is refined until two quadrature rules agree."""

from collections.abc import Callable
from functools import lru_cache
from math import inf, log, sqrt

import numpy as np

from engine.arrays import HUGE, LOG_PAST_FLOATS, Array, Real, log_softplus
from engine.distributions.base import Moments
from engine.inference.needs import ForFailure, ForStart
from engine.inference.posterior import Component, Posterior
from engine.interruption import cached_property
from engine.numerics.accuracy import SMALLEST, Accuracy, relative_gap
from engine.numerics.quantiles import LOGIT_WIDTH
from engine.numerics.roots import solve
from engine.numerics.unimodal import Refinement
from engine.prediction.central import CENTRAL_LOGIT, central_pivot_for
from engine.prediction.mixtures import Mixture, OverPivot, OverPosterior, Part
from engine.prediction.pivot import Pivot, PivotTable, pivot_for
from engine.prediction.rates import Rates

STATED_ACCURACY = 1e-8  # of an answer; a pivot's table that errs by more raises `reduced_accuracy`
CUT_RULE_SIZE = 500  # about the number of nodes in a rule that is split where the threshold equals the age asked about
FARTHEST_LOG_TIME = 1e4  # a log time past this is as good as infinite, and would swamp a first guess
# Divisors of a quantile's root tolerance. The last Newton iteration squares the error, and each step of refinement adds
# an iteration, so only a posterior that is exact, and so is never refined, needs the large one.
REFINED_MARGIN, EXACT_MARGIN = 3, 300
NOISY_FLOOR = 0.5  # under quasi-random points, the error of a smaller probability or density is relative to this


class Predictive:
    """The age at which the failure that `rates` describes occurs, among units that have reached `age`.

    `age` is a number, or (samples, 1); with one sample, any number of ages may share it. Probabilities are passed
    as log odds, which keep both tails exact. `drift` is the scale of a random log factor on the future hazard.
    """

    def __init__(self, posterior: Posterior, rates: Rates, age: Real, accuracy: Accuracy, drift: float = 0.0) -> None:
        self.posterior, self.axis, self.rates, self.accuracy = posterior, posterior.axis, rates, accuracy
        self.origin: Array = np.maximum(age, np.full((len(posterior.summary.oldest), 1), posterior.support.earliest))
        """The age (samples, 1) at which the distribution starts, and from which log times are measured."""
        self._age, self._drift = self.origin if self.origin.any() else None, drift
        self._mixtures: dict[tuple[Refinement, bool], Mixture] = {}

    def times(self, log_times: Array) -> Array:
        """Return the ages, counted from new, that these log times from the `origin` stand for."""
        return self.origin + self.axis.duration(self.origin, log_times)

    def log_ages(self, log_times: Array) -> Array:
        return np.logaddexp(np.log(self.origin), self.axis.log_duration(self.origin, log_times))

    def log_times_to(self, times: Real) -> Array:
        """Return the log times from the `origin` to these ages."""
        return self.axis.log_time_between(self.origin, times)

    @cached_property
    def moments(self) -> Moments:
        moments = self.posterior.moments(self.rates.rank, self.rates.units_at_risk)
        # A life that starts above age 0 has all its negative moments.
        return moments._replace(lower=inf) if self.origin.all() else moments

    def refine(self, compute: Callable[[int, Array | None], Array], gap: Callable[[Array, Array], Array]) -> Array:
        return self.accuracy.refine(compute, gap, *self.posterior.convergence)

    def mixture(self, step: int, deep: bool = False, central: bool = False) -> Mixture:
        """Return the mixture at a step of refinement. A `deep` one follows the posterior's tails further.

        A `central` one is quicker to make, and serves only for probabilities that are not tiny.
        """
        key = Refinement(step, deep), central
        if key not in self._mixtures:
            posterior, origin, parts_for = self.posterior, self.origin, self._parts_for(*key)
            if posterior.support.uncertain_threshold:
                # The probability has a breakpoint where the threshold passes the starting age or the age asked about.
                start = np.log(origin)[..., None]
                mixture = Mixture(lambda at: parts_for(np.logaddexp(start, at[..., None]), start), CUT_RULE_SIZE)
            else:
                parts = parts_for()
                mixture = Mixture(lambda _: parts, sum(part.size for part in parts))
            self._mixtures[key] = mixture
        return self._mixtures[key]

    def _parts_for(self, refinement: Refinement, central: bool) -> Callable[..., list[Part]]:
        """Return a function from breakpoints to parts. It avoids `self`, since a cycle would keep arrays alive."""
        posterior, rates, age, accuracy, drift = self.posterior, self.rates, self._age, self.accuracy, self._drift

        def part(component: Component) -> Part:
            if component.cumhaz_tails:
                return OverPivot(component, age, pivot_for(rates, inf, drift), refinement)
            return OverPosterior(component, age, _table(rates, component.gamma_shape, drift, central, accuracy))

        need = age, *_centre_and_spread(rates)
        return lambda *breakpoints: list(map(part, posterior.components(refinement, ForFailure(*need, breakpoints))))

    @cached_property
    def _starting_component(self) -> Component:
        refinement = Refinement(self.accuracy.first(self.posterior.convergence.finest))
        components = self.posterior.components(refinement, ForStart())
        return max(components, key=lambda each: each.log_weights.max()) if len(components) > 1 else components[0]

    def _pivot(self, gamma_shape: float, central: bool) -> PivotTable:
        return _table(self.rates, gamma_shape, self._drift, central, self.accuracy)

    def _guess(self, logits: Array, central: bool) -> Array:
        """Return the likeliest distributions' average quantiles, which are exact if there is only one distribution."""
        distribution, log_weights, gamma_shape, _ = self._starting_component
        table = self._pivot(gamma_shape, central)
        rough = not isinstance(table, Pivot) and not self.posterior.closed_form
        log_cumhazes = table.rough_log_quantiles(log_softplus(logits)) if rough else table.log_quantiles(logits)
        age = None if self._age is None else self._age[..., None]
        log_times = distribution.log_time_to(age, log_cumhazes[..., None])
        if self.posterior.closed_form:
            return np.where(np.isnan(log_times[..., 0]), 0.0, np.clip(log_times[..., 0], -HUGE, HUGE))
        # Squaring the weights keeps an unlikely distribution, whose quantile may be astronomical, out of the average.
        weights = np.where(log_times < inf, np.exp(2 * log_weights), 0.0)
        total = np.vecdot(np.fmin(np.fmax(log_times, -FARTHEST_LOG_TIME), FARTHEST_LOG_TIME), weights)
        return total / np.maximum(weights.sum(axis=-1), SMALLEST)

    def invert(self, step: int, logits: Array, start: Array | None, tolerance: float) -> tuple[Array, Array]:
        """Return log-time quantiles at a step of refinement, to about `tolerance` squared, and the density at them."""
        central = _central(logits)
        mixture, density, never = self.mixture(step, central=central), np.zeros(()), None
        if self.posterior.support.never_fails:
            never = self._logit_excess(step, logits, np.full_like(self.origin, inf)) <= 0

        def excess(log_times: Array) -> tuple[Array, Array]:
            nonlocal density
            below, above, density = mixture.tails(log_times)
            misses = np.log(below / above) - logits
            return misses if never is None else np.where(never, 0.0, misses), density / (below * above)

        if start is None or not np.isfinite(start).all():
            guess = self._guess(logits, central)
            start = guess if start is None else np.where(np.isfinite(start), start, guess)
        log_times = solve(excess, start, tolerance, farthest=FARTHEST_LOG_TIME)
        return log_times if never is None else np.where(never, inf, log_times), density

    def _logit_excess(self, step: int, logits: Array, log_times: Array) -> Array:
        """Return by how much the log odds of having failed by these log times exceed `logits`."""
        below, above, _ = self.mixture(step, central=_central(logits)).tails(log_times)
        return np.log(below / above) - logits

    def quantiles(self, logits: Array) -> Array:
        """Return the log times (samples, questions) at which the log odds of having failed are `logits`; ∞ if never."""
        if self.posterior.closed_form:
            return self._guess(logits, _central(logits))
        density, last_step = np.ones(()), 0
        margin = REFINED_MARGIN if self.posterior.convergence.finest else EXACT_MARGIN
        tolerance = sqrt(self.accuracy.tolerance) / margin + self.posterior.convergence.sampling_error

        def compute(step: int, start: Array | None) -> Array:
            nonlocal density, last_step
            (log_times, density), last_step = self.invert(step, logits, start, tolerance), step
            return log_times

        def gap(coarse: Array, fine: Array) -> Array:
            if self.posterior.convergence.sampling_error:
                excess = self._logit_excess(last_step, logits, coarse)
                return np.where(coarse == fine, 0.0, np.abs(excess) / LOGIT_WIDTH)
            # A narrow distribution's quantiles always nearly agree, so there the gap is scaled by the log odds' slope.
            steepness = np.fmax(density * (2 + 2 * np.cosh(logits)), 1.0)
            past_floats = np.minimum(np.abs(coarse), np.abs(fine)) > LOG_PAST_FLOATS
            return np.where(past_floats, 0, np.abs(coarse - fine) * steepness)

        return self.refine(compute, gap)

    def tails(self, log_times: Array, wanted: slice = slice(1, 2), floor: float = SMALLEST) -> Array:
        """Return the CDF, the survival function and the density in time at each log time, as (3, samples, …).

        Whichever of the three are `wanted` are refined to a relative accuracy, for values down to `floor`.
        """
        # Log times of ±∞ have known tails, which are filled in last; the median stands in for them until then.
        inside = np.isfinite(log_times)
        floor = max(floor, NOISY_FLOOR) if self.posterior.convergence.sampling_error else floor
        asked = log_times if inside.all() else np.where(inside, log_times, self._guess(np.zeros(1), True))

        def compute(step: int, _: Array | None) -> Array:
            tails = self.mixture(step).tails(asked)
            # Two rules may agree on a tiny probability only because both are cut off before its source.
            cut_off = max(tails[wanted].min(), floor) < np.exp(-Refinement(step).depth / 2)
            if cut_off and self.posterior.convergence.finest:
                return self.mixture(step, deep=True).tails(asked)
            return tails

        tails = self.refine(compute, lambda coarse, fine: relative_gap(coarse[wanted], fine[wanted], floor))
        tails[2] *= np.exp(-self.axis.log_slope(self.origin, asked))
        tails[:2] = np.minimum(tails[:2], 1.0)
        return np.where(inside, tails, np.array([log_times > 0, log_times < 0, np.zeros_like(inside)]))


def _central(logits: Array) -> bool:
    return bool(np.abs(logits).max() <= CENTRAL_LOGIT)


def _table(rates: Rates, gamma_shape: float, drift: float, central: bool, accuracy: Accuracy) -> PivotTable:
    table = central_pivot_for(rates, gamma_shape) if central and not drift else pivot_for(rates, gamma_shape, drift)
    if table.error > STATED_ACCURACY:
        accuracy.record_error(table.error)
    return table


@lru_cache(maxsize=1024)
def _centre_and_spread(rates: Rates) -> tuple[float, float]:
    """Return about the mean and the standard deviation of the log cumulative hazard up to the failure."""
    mean, variance = rates.mean_and_variance
    return log(mean / rates.units_at_risk), min(sqrt(variance) / mean, 1.0)
