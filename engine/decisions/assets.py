"""Each unit's probability of failing within a horizon, and its remaining life.

Both are smooth in the age, so for a large fleet they are computed at a few ages and interpolated. In an array's
shape, a question is one of the figures wanted at each age, such as a quantile or the risk over one duration.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from engine.arrays import LOG_HUGE, TINY, Array
from engine.inference.posterior import Posterior
from engine.interruption import in_blocks
from engine.numerics.accuracy import Accuracy
from engine.numerics.panels import Gauss, Interpolant, gauss
from engine.numerics.patches import interpolate_by_patches
from engine.numerics.polyline import Polyline
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from engine.processes.fleet import Fleet

FEW = 100  # interpolating takes about this many ages, so fewer are computed as they are
USAGE_ORDERS = (12, 24, 40)  # of the polynomial in the log duration: tried in turn, the cheapest first
NARROWEST_BAND = 0.5  # in the log duration; what no polynomial follows across so little is noise
CHECKED_AGES = (0, 0.1, 0.5, 1)  # the quantiles at which an order is tried first; young units are the hardest
FIRST_EDGES = np.array([1.5, 4, 10, 30])  # of panels, in log time below the oldest age; young units differ less
LARGE_RULE_BLOCK = 8  # ages at once under a rule over two parameters or more, which may grow to 100,000 nodes
# Ages at once, to fit the processor's cache: for a closed form, a quadrature rule, and a rule split at each age.
BLOCK, RULE_BLOCK, CUT_RULE_BLOCK = 20_000, 64, 2
SERIES_BLOCK = 5_000  # ages at once for a polynomial in the log duration, whose every term is interpolated
NEAR_THE_END = 0.9  # past this share of the greatest possible age, the probability turns too sharply for panels
LEAST_PROBABILITY = 1e-8  # smaller ones are held to an absolute accuracy
TYPICAL = 32  # units whose mean cumulative hazard stands for the fleet's usual one
PATCH_SLACK = 4  # a factor on the tolerance of a piecewise interpolation, whose check overstates its error by as much
LOG_BEYOND_FLOATS = 1e3  # log remaining lives are clipped to ± this, which keeps an infinity out of a polynomial


class Assets:
    """The risks of the single units of a homogeneous fleet. `drift` is the scale of a random log hazard factor."""

    def __init__(self, posterior: Posterior, accuracy: Accuracy, drift: float = 0.0) -> None:
        self._posterior, self._axis, self._accuracy, self._drift = posterior, posterior.axis, accuracy, drift
        self._tolerance = accuracy.tolerance * posterior.convergence.slack

    def _in_blocks(self, ages: Array, answer: Callable[[Predictive, slice], Array]) -> Array:
        """Return answers (question, age), from predictive distributions that each take a block of the ages."""
        size = LARGE_RULE_BLOCK if self._posterior.convergence.slack > 1 else RULE_BLOCK
        size = CUT_RULE_BLOCK if self._posterior.support.uncertain_threshold else size
        size = BLOCK if self._posterior.closed_form else size
        parts = [
            answer(Predictive(self._posterior, ONE_UNIT, ages[block, None], self._accuracy, self._drift), block)
            for block in in_blocks(len(ages), size)
        ]
        return np.concatenate(parts).T

    def _interpolant(self, function: Callable[[Array], Array], ages: Array) -> Callable[[Array], Array]:
        """Return an interpolant of a function (question, age) across these ages, which are all above zero."""
        log_time = partial(self._axis.log_time_between, 0.0)

        def of_log_times(log_times: Array) -> Array:
            return function(self._axis.duration(0.0, log_times))

        if self._posterior.convergence.sampling_error:
            line = Polyline(of_log_times, np.unique(log_time(ages)), self._tolerance)
            return lambda ages: line(log_time(ages))
        low, high = log_time(np.array([ages.min(), ages.max()]))
        edges = np.unique([low - self._tolerance, *(edge for edge in high - FIRST_EDGES if edge > low + 1), high])
        fitted = Interpolant(of_log_times, edges, self._tolerance)
        if fitted.error > self._tolerance:
            self._accuracy.record_error(fitted.error)
        return lambda ages: fitted(log_time(ages))

    def remaining_lives(self, fleet: Fleet, units: Array, logits: Array) -> Array:
        """Return quantiles (logit, unit) of the remaining life of these rows of the fleet, in units of age."""

        def log_remaining(predictive: Predictive, ages: Array) -> Array:
            log_duration = self._axis.log_duration(predictive.origin, predictive.quantiles(logits))
            logs = np.logaddexp(np.log(predictive.origin - ages[:, None]), log_duration)
            return np.clip(logs, -LOG_BEYOND_FLOATS, LOG_BEYOND_FLOATS)

        def exactly(ages: Array) -> Array:
            return self._in_blocks(ages, lambda predictive, block: log_remaining(predictive, ages[block]))

        ages = fleet.ages[units]
        logs = np.empty((len(logits), len(ages)))
        smooth = self._interpolable(ages, ages > self._posterior.support.last_breakpoint)
        if not smooth.all():
            distinct, position = np.unique(ages[~smooth], return_inverse=True)
            logs[:, ~smooth] = exactly(distinct)[:, position]
        if smooth.any():
            ages = ages[smooth]
            fitted = self._interpolant(exactly, ages)
            logs[:, smooth] = np.hstack([fitted(ages[block]) for block in in_blocks(len(ages), BLOCK)])
        return np.exp(logs)

    def _interpolable(self, values: Array, smooth: Array) -> Array:
        """Return the mask `smooth`, or all False if those rows have few distinct `values` or there is a closed form."""
        # A closed form costs less to evaluate than to interpolate. The first rows spare a large fleet a full sort.
        many = (len(np.unique(values[smooth][:rows])) > FEW for rows in (FEW**2, None))
        return smooth & (not self._posterior.closed_form and any(many))

    def probabilities(self, fleet: Fleet, horizon: float) -> Array:
        """Return the probability that a unit of each row fails within the horizon."""
        ages, durations, support = fleet.ages, horizon * fleet.usage_rates, self._posterior.support
        # As complex numbers, pairs can be sorted and made distinct.
        pairs, cumhazes = ages + 1j * durations, np.zeros(len(ages))
        # Near a threshold, a jump in the hazard or the greatest age, the probability is not smooth in the age.
        smooth = (ages > max(support.latest_threshold, support.last_breakpoint)) & (durations > 0)
        smooth = self._interpolable(pairs, smooth & (ages + durations < NEAR_THE_END * self._axis.end))
        sampled = self._posterior.convergence.sampling_error > 0
        kinked = self._interpolable(pairs, ~smooth & (durations > 0) & sampled)
        if kinked.any():
            cumhazes[kinked] = self._cumhazes_by_patches(ages[kinked], durations[kinked])
        if (rest := ~smooth & ~kinked).any():
            distinct, position = np.unique(pairs[rest], return_inverse=True)
            cumhazes[rest] = self._cumhazes(distinct.real, distinct.imag[:, None])[0, position]
        if smooth.any():
            cumhazes[smooth] = np.exp(self._interpolated_logs(ages[smooth], np.log(durations[smooth])))
        return -np.expm1(-cumhazes)

    def _cumhazes(self, ages: Array, durations: Array) -> Array:
        """Return −ln of the predictive probability (question, age) of surviving `durations` (age, question)."""

        def answer(predictive: Predictive, block: slice) -> Array:
            past_threshold = np.maximum(durations[block] - (predictive.origin - ages[block, None]), 0)
            log_times = self._axis.log_time_over(predictive.origin, past_threshold)
            below, above, _ = predictive.tails(log_times, wanted=slice(2), floor=LEAST_PROBABILITY)
            return np.where(below < 0.5, -np.log1p(-below), -np.log(above))

        return self._in_blocks(ages, answer)

    def _cumhazes_by_patches(self, ages: Array, durations: Array) -> Array:
        """Interpolate unsmooth cumulative hazards piecewise. Those below the fleet's mean get absolute accuracy."""
        some = np.argsort(ages + durations)[np.linspace(0, len(ages) - 1, TYPICAL).astype(int)]
        usual = np.minimum(self._cumhazes(ages[some], durations[some, None]), 1).mean() + LEAST_PROBABILITY

        def compressed(ages: Array, log_durations: Array) -> Array:
            cumhazes = self._cumhazes(ages, np.exp(log_durations)[:, None])[0]
            return np.log1p(np.minimum(cumhazes, LOG_HUGE) / usual)

        return usual * np.expm1(
            interpolate_by_patches(compressed, ages, np.log(durations), PATCH_SLACK * self._tolerance)
        )

    def _interpolated_logs(self, ages: Array, log_durations: Array) -> Array:
        """Return log cumulative hazards from panels in the age and a polynomial in the log duration."""
        if len(ages) <= FEW:
            return np.log(self._cumhazes(ages, np.exp(log_durations)[:, None])[0])
        low, high = log_durations.min(), log_durations.max()
        narrow = high - low <= NARROWEST_BAND
        places = 2 * (log_durations - low) / (high - low or 1.0) - 1
        logs, orders = np.empty(len(ages)), USAGE_ORDERS if high > low else (1,)
        for order in orders:
            rule, last_resort = gauss(order), narrow and order == orders[-1]

            def series(ages: Array, rule: Gauss = rule) -> Array:
                durations = np.broadcast_to(np.exp(rule.spread(low, high)), (len(ages), len(rule.points)))
                cumhazes = np.clip(self._cumhazes(ages, durations), TINY, LOG_HUGE)
                return rule.to_series.T @ np.log(cumhazes)

            # A few ages rule most orders out cheaply, but only all of them can show that one fits.
            if not (last_resort or _truncation_error(series(np.quantile(ages, CHECKED_AGES))) < self._tolerance):
                continue
            fitted, error = self._interpolant(series, ages), 0.0
            for block in in_blocks(len(ages), SERIES_BLOCK):
                terms = fitted(ages[block])
                logs[block] = legendre.legval(places[block], terms, tensor=False)
                error = float(np.maximum(error, _truncation_error(terms)))  # which keeps a NaN
            if error < self._tolerance:
                return logs
        if narrow:
            self._accuracy.record_error(error)
            return logs
        # No polynomial fits these durations, so each half of them gets its own.
        short = log_durations < (low + high) / 2
        for band in (short, ~short):
            logs[band] = self._interpolated_logs(ages[band], log_durations[band])
        return logs


def _truncation_error(series: Array) -> float:
    """Return the largest of the last two terms (term, age) but the constant. Symmetry alone can make one zero."""
    return float(np.abs(series[1:][-2:]).max(initial=0.0))
