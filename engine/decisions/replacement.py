"""Age replacement (Barlow and Proschan 1965): the age with the least posterior mean cost rate, if any."""

from collections.abc import Callable
from math import inf, log

import numpy as np

from engine.arrays import LOG_HUGE, TINY, Array
from engine.distributions.base import Distribution
from engine.inference.needs import ForMean
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy, absolute_gap, relative_gap
from engine.numerics.far_tail import tail_dominates
from engine.numerics.optimise import zoom
from engine.numerics.unimodal import Refinement
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from engine.processes.cost_rate import CostRate, Costs
from engine.processes.trimming import Trimming

SLACK = 30.0  # cost rates are held to 1e-6, where times are held to 1e-8
FINEST, FINEST_MEAN = 4, 7  # the last steps of refinement, for the cost curve and for one mean; each takes seconds
# Panels of integration end at the predicted life's quantiles of these log odds, found only to the tolerance ROUGH.
LOGITS, ROUGH = np.concatenate([[-24, -18, -13, -9], np.arange(-6.0, 6.5), [8, 11, 15, 20]]), 1e-2
PANEL_WIDTH = 2.0  # before refinement, both in entries of LOGITS and in log time
MOST_PANELS = 200  # of those that are even in log time
LEAD_IN = np.array([22.0, 14.0, 8.0, 3.0])  # panel edges, in log time below the search; 1e-10 of a life is left out
LONGEST = 60.0  # log time past the median life, or along a bounded axis, beyond which no age is of use
UNREACHED = 0.5  # log time between the substitutes for quantiles that are never reached
DISCOUNTED_AWAY = 45.0  # the discount rate times the age, past which a discounted cost adds nothing
SEARCHED_FROM, SHOWN = -6.0, (-4.0, 3.0)  # log odds of failing: the search starts by the first; the curve spans SHOWN
CHECKED_AT = (-1.0, SHOWN[1])  # log odds at which the curve must converge; under a heavy tail its far end is last
SHOWN_BELOW, SHOWN_ABOVE = 1.0, (0.5, 2.5)  # log time shown: the least below the best age; the least and most above it
SHOWN_SPAN = 12.0  # the most log time that the whole curve spans
ZOOM_ROUNDS = 7  # these place the age to 1e-6, where the rate is flat to 1e-12
SAMPLED_ZOOM_ROUNDS = 3  # or to 1e-3, which is finer than quasi-random points know it
LEAST_SAVING = 1e-6  # a smaller share is within the error of the quadrature, and of no use to anyone
LEAST_SAMPLED_SAVING = 1e-3  # a few sampled points with astronomical means can account for less
NEGLIGIBLE_SHARE = 1e-12  # of the weight and of the rate: even a million such points stay within the accuracy
PROBABILITY_DIGITS = 10  # so that a certainty is not reported as 0.9999999999999998
NEARLY_ALL = np.array(3.0)  # the cumulative hazard by which 95% have failed
MOST_INTEGRALS = 2e7  # distributions times panels, which are held at once: 160 MB


def probability_wear_out(posterior: Posterior, accuracy: Accuracy) -> float:
    """Return the posterior probability that the hazard is rising at the median life."""
    need, oldest = ForMean("wearing_out"), float(posterior.summary.oldest[0])
    probability = _mean(posterior, need, lambda each: np.log(each.wearing_out(oldest)), accuracy, absolute_gap)
    return min(round(probability, PROBABILITY_DIGITS), 1.0)


def _mean(
    posterior: Posterior,
    need: ForMean,
    log_value: Callable[[Distribution], Array],
    accuracy: Accuracy,
    gap: Callable[[Array, Array], Array] = relative_gap,
    slack: float = SLACK,
) -> float:
    """Return the posterior mean of e^`log_value`, refined until it converges."""

    def compute(step: int, _: Array | None) -> Array:
        components = posterior.components(Refinement(step), need)
        return np.array(sum(np.nansum(np.exp(each.log_weights + log_value(each.distribution))) for each in components))

    return float(accuracy.refine(compute, gap, *posterior.convergence.for_decision(FINEST_MEAN, slack)))


def _log_failure_rates(distribution: Distribution) -> Array:
    """Return minus the log of each mean life, or of the 95th percentile if a few survivors make the mean longer."""
    return -np.fmin(distribution.log_mean_life(), np.log(distribution.further_life(NEARLY_ALL)))


def _trimming(posterior: Posterior, accuracy: Accuracy) -> Trimming | None:
    """Return the trimming that leaves out absurdly short lives, or None if the mean rate of failures needs none."""
    trimming = Trimming(posterior, _log_failure_rates)
    tail_decides = tail_dominates(*trimming.rough_log_means(lambda distribution: -distribution.log_mean_life()))
    accuracy.tail_left_out |= tail_decides
    # Neither an infinite mean nor a tail that only later points of a sampler reach need show on the rough rule.
    needed = tail_decides or posterior.convergence.sampling_error or not posterior.moments(1, 1).finite_rate
    return trimming if needed else None


class Replacement:
    """The best replacement `age`, or None if none beats running to failure.

    `cost_rate` and `run_to_failure_cost_rate` are per unit of age, and `saving` is the share of the latter saved.
    `out_of_range` says that the cost of running to failure is infinite, or turns on lives that never end. `reason` is
    always None; it is there to match `Overhaul`.
    """

    def __init__(self, posterior: Posterior, costs: Costs, accuracy: Accuracy) -> None:
        self._posterior, self._axis, self._costs = posterior, posterior.axis, costs
        self.probability_wear_out = probability_wear_out(posterior, accuracy)
        self._trimming = _trimming(posterior, accuracy)
        slack = max(SLACK, self._trimming.error / accuracy.tolerance if self._trimming else 0.0)
        self._sampled, need = bool(posterior.convergence.sampling_error), ForMean("finite_mean")
        self._failure_rate = _mean(posterior, need, self._log_trimmed_rates, accuracy, slack=slack)
        predictive = Predictive(posterior, ONE_UNIT, 0.0, Accuracy(ROUGH))
        log_times = np.logaddexp(np.log(predictive.origin), predictive.quantiles(LOGITS))[0]
        unreached = (log_times > LOG_HUGE) & posterior.support.never_fails
        substitutes = log_times.max(where=~unreached, initial=log(TINY)) + UNREACHED * unreached.cumsum()
        self._quantiles = np.clip(np.where(unreached, substitutes, log_times), log(TINY), LOG_HUGE)

        # The rate is at least planned/age, so no age below this one beats running to failure.
        least = self._log_time_at(log(costs.planned / costs.failure) - np.log(self._failure_rate or TINY))
        self._low = float(np.clip(least, log(TINY), self._quantile(SEARCHED_FROM)))
        self._high = float(np.clip(self._quantiles[-1], self._low + 1, min(self._quantile(0.0) + LONGEST, LOG_HUGE)))

        rates = accuracy.refine(self._optimise, relative_gap, *posterior.convergence.for_decision(FINEST, slack))
        self.cost_rate, self.run_to_failure_cost_rate = (costs.failure * rates[:2]).tolist()
        self.saving = 0.0 if self._best == inf else float(1 - rates[0] / rates[1])
        self.age = None if self._best == inf else float(self._axis.duration(0.0, np.array(self._best)))
        self.median_life = float(self._axis.duration(0.0, log_times[LOGITS.searchsorted(0.0)]))
        endless = posterior.support.never_fails and (self.median_life == inf or not self.run_to_failure_cost_rate)
        self.out_of_range, self.reason = endless or self.run_to_failure_cost_rate == inf, None

    def _quantile(self, logit: float) -> float:
        return float(self._quantiles[LOGITS.searchsorted(logit)])

    def _log_time_at(self, log_age: float) -> float:
        """Return the axis's log time at the age e^`log_age`, which on a bounded axis is at most `LONGEST`."""
        if self._axis.end == inf:
            return log_age
        return min(float(self._axis.log_time_between(0.0, np.exp(log_age))), LONGEST)

    def _log_factors(self, distribution: Distribution) -> Array | float:
        """Return the log factors on the weights of these distributions that leave out the far tail."""
        return self._trimming.log_factors(distribution) if self._trimming else 0.0

    def _log_trimmed_rates(self, distribution: Distribution) -> Array:
        return self._log_factors(distribution) - distribution.log_mean_life()

    def _optimise(self, step: int, coarser: Array | None) -> Array | None:
        """Return the cost rates, with a failure costing 1, at the best age, with no replacement and at `CHECKED_AT`.

        It sets `_best`, that age's log time, and the panels for `_rates`. A finer step that is too costly returns None.
        """
        refinement, discount, low, high = Refinement(step), self._costs.discount_rate, self._low, self._high
        first, last = low, high
        if discount:
            first = min(low, self._log_time_at(-log(discount)))
            last = max(high, min(self._log_time_at(log(DISCOUNTED_AWAY / discount)), LOG_HUGE))
        # Sampled points are good to a few digits, which the first panels already give.
        fineness = Refinement(1).fineness if self._sampled else refinement.fineness
        width, kept = PANEL_WIDTH / fineness, self._relevant(refinement)
        breakpoints = np.concatenate([distribution.log_breakpoints for distribution, _ in kept])
        quantiles = np.interp(np.arange(0, len(LOGITS) - 1, width), range(len(LOGITS)), self._quantiles)
        inner = np.append(quantiles, breakpoints)
        even = np.arange(first, last, max(width, (last - first) / MOST_PANELS))
        edges = np.unique([*(first - LEAD_IN), *even, *inner[(inner > first) & (inner < last)], low, high, last])
        integrals = (2 if discount else 1) * len(edges) * sum(len(weights) for _, weights in kept)
        if coarser is not None and integrals > MOST_INTEGRALS:
            return None
        self._refinement, self._edges = refinement, edges
        self._parts: list[CostRate] = []  # frees the coarser ones first
        self._parts = [CostRate(distribution, weights, self._costs, edges) for distribution, weights in kept]
        # A saving counts only against the rate under the same distributions; any other may be their error alone.
        if discount:
            run_to_failure = compared = float(self._rates(np.array([last]), never=True)[0])
        else:
            compared = sum(float(weights @ np.exp(-distribution.log_mean_life())) for distribution, weights in kept)
            run_to_failure = compared if self._sampled else self._failure_rate

        grid = edges[(edges >= low) & (edges <= high)]
        at = int(np.nan_to_num(self._rates(grid), nan=inf).argmin())
        self._best, least = inf, run_to_failure  # an infinite age stands for running to failure
        if self._costs.planned < self._costs.failure and at < len(grid) - 1:
            rounds = SAMPLED_ZOOM_ROUNDS if self._sampled else ZOOM_ROUNDS
            best = zoom(lambda log_times: -self._rates(log_times), grid[max(at - 1, 0)], grid[at + 1], rounds)
            # Where the hazard jumps, the best age is that breakpoint exactly.
            candidates = np.append(best, breakpoints)
            rates = self._rates(candidates)
            least_saving = LEAST_SAMPLED_SAVING if self._sampled else LEAST_SAVING
            if rates.min() < min(run_to_failure, compared) * (1 - least_saving):
                self._best, least = float(candidates[rates.argmin()]), float(rates.min())
        checked = self._rates(np.clip([self._quantile(each) for each in CHECKED_AT], low, high))
        return np.array([least, run_to_failure, *checked])

    def _relevant(self, refinement: Refinement, breakpoints: Array | None = None) -> list[tuple[Distribution, Array]]:
        """Return the distributions, with weights, that are likely or short-lived enough to affect the cost."""
        kept = []
        for distribution, log_weights, *_ in self._posterior.components(refinement, ForMean(breakpoints=breakpoints)):
            log_weights = log_weights + self._log_factors(distribution)
            costly = np.exp(log_weights - distribution.log_mean_life()) > NEGLIGIBLE_SHARE * self._failure_rate
            chosen = (log_weights > log(NEGLIGIBLE_SHARE)) | costly
            kept += [(distribution[chosen], np.exp(log_weights[chosen]))] if chosen.any() else []
        return kept

    def _rates(self, log_times: Array, never: bool = False) -> Array:
        """Return the mean cost rates, with a failure costing 1, of replacing at these log times, or `never`."""
        support, rates = self._posterior.support, np.zeros(len(log_times))
        # A rate is not smooth where the threshold passes the age, so a quadrature is cut there. Samples are fixed.
        cut = support.uncertain_threshold and not self._sampled
        early = log_times < (log(support.latest_threshold) if cut else -inf)
        if early.any():
            edges = self._edges[: max(self._edges.searchsorted(log_times[early].max()), 1) + 1]
            for distribution, weights in self._relevant(self._refinement, log_times[early]):
                rates[early] += CostRate(distribution, weights, self._costs, edges)(log_times[early], never)
        if not early.all():
            rates[~early] = np.sum([part(log_times[~early], never) for part in self._parts], axis=0)
        return rates

    def rates_at(self, ages: Array) -> Array:
        """Return the cost rates of replacing at these ages, or NaN far below the ages that were searched."""
        log_times, lowest = self._axis.log_time_between(0.0, ages), self._low - LEAD_IN[0] / 2
        rates = self._costs.failure * self._rates(np.clip(log_times, lowest, self._high))
        return np.select([log_times > self._high, log_times < lowest], [self.run_to_failure_cost_rate, np.nan], rates)

    def curve_ages(self, count: int) -> Array:
        """Return ages that show the optimum and the life distribution around it."""
        low, high = map(self._quantile, SHOWN)
        if self.age is not None:
            low, high = min(low, self._best - SHOWN_BELOW), self._best + float(np.clip(high - self._best, *SHOWN_ABOVE))
        return self._axis.duration(0.0, np.linspace(max(low, high - SHOWN_SPAN), high, count))
