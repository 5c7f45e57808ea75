"""Age replacement: the age with the least posterior mean cost rate, if any beats running to failure."""

from collections.abc import Callable
from math import inf, log

import numpy as np

from engine.arrays import LOG_HUGE, TINY, Array
from engine.distributions.base import Distribution
from engine.inference.needs import ForMean
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy, absolute_gap, relative_gap
from engine.numerics.far_tail import decides
from engine.numerics.optimise import zoom
from engine.numerics.unimodal import Refinement
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from engine.processes.cost_rate import CostRate, Costs
from engine.processes.trimming import Trimming

SLACK = 30.0  # cost rates are held to 1e-6, where times are held to 1e-8
FINEST, FINEST_MEAN = 4, 7  # steps that cost a few seconds, for the whole curve and for one mean
# Panels follow the predicted life: they end at its quantiles of these log odds, which need only be rough.
LOGITS, ROUGH = np.concatenate([[-24, -18, -13, -9], np.arange(-6.0, 6.5), [8, 11, 15, 20]]), 1e-2
PANEL_WIDTH, MOST_PANELS = 2.0, 200  # before refinement, in those quantiles and in strides
LEAD_IN = np.array([22.0, 14.0, 8.0, 3.0])  # strides below the search; the time worked before them is 1e-10 of its own
LONGEST = 60.0  # strides past the median life, or along a bounded axis, beyond which no age is of use
UNREACHED = 0.5  # strides between the stand-ins for quantiles that are never reached
DISCOUNTED_AWAY = 45.0  # the exponent from which a discounted cost adds nothing
SEARCHED_FROM, SHOWN = -6.0, (-4.0, 3.0)  # log odds of having failed
CHECKED_AT = (-1.0, SHOWN[1])  # under a heavy tail, the far end of the curve is the last to settle
SHOWN_BELOW, SHOWN_ABOVE, SHOWN_SPAN = 1.0, (0.5, 2.5), 12.0  # strides about the best age, and of the whole curve
ZOOM_ROUNDS = 7  # these place the age to 1e-6, where the rate is flat to 1e-12
SAMPLED_ZOOM_ROUNDS = 3  # or to 1e-3, which is finer than quasi-random points know it
LEAST_SAVING = 1e-6  # a smaller share is within the error of the quadrature, and of no use to anyone
LEAST_SAMPLED_SAVING = 1e-3  # a few sampled lives with astronomical means can account for less
NEGLIGIBLE_SHARE = 1e-12  # of the weight and of the rate: even a million such lives stay within the accuracy
PROBABILITY_DIGITS = 10  # so that a certainty is not reported as 0.9999999999999998
NEARLY_ALL = np.array(3.0)  # the cumulative hazard by which 95% have failed
MOST_INTEGRALS = 2e7  # lives times panels, which are held at once: 160 MB


def probability_wear_out(posterior: Posterior, accuracy: Accuracy) -> float:
    """The posterior probability that the hazard is rising at the median life."""
    need, oldest = ForMean("wearing_out"), float(posterior.summary.oldest[0])
    probability = _mean(
        posterior, need, lambda distribution: np.log(distribution.wearing_out(oldest)), accuracy, absolute_gap
    )
    return min(round(probability, PROBABILITY_DIGITS), 1.0)


def _mean(
    posterior: Posterior,
    need: ForMean,
    log_value: Callable[[Distribution], Array],
    accuracy: Accuracy,
    gap: Callable[[Array, Array], Array] = relative_gap,
    slack: float = SLACK,
) -> float:
    def compute(step: int, _: Array | None) -> Array:
        components = posterior.components(Refinement(step), need)
        return np.array(sum(np.nansum(np.exp(each.log_weights + log_value(each.distribution))) for each in components))

    return float(accuracy.refine(compute, gap, *posterior.convergence.for_decision(FINEST_MEAN, slack)))


def _log_brevities(distribution: Distribution) -> Array:
    """Return minus the log of each life's mean, or of its 95th percentile if a few survivors make the mean longer."""
    return np.asarray(-np.fmin(distribution.log_mean_life(), np.log(distribution.further_life(NEARLY_ALL))))


def _trimming(posterior: Posterior, accuracy: Accuracy) -> Trimming | None:
    """Return the far tail of short lives, or None where the mean rate of failures is sound with it."""
    trimming = Trimming(posterior, _log_brevities)
    decided = decides(*trimming.rough_log_means(lambda distribution: -distribution.log_mean_life()))
    accuracy.tail_left_out |= decided
    # Neither an infinite mean nor a tail that only later points of a sampler reach need show on the rough lives.
    return (
        trimming if decided or posterior.convergence.sampling_error or not posterior.moments(1, 1).finite_rate else None
    )


class Replacement:
    def __init__(self, posterior: Posterior, costs: Costs, accuracy: Accuracy) -> None:
        self._posterior, self._axis, self._costs = posterior, posterior.axis, costs
        self.probability_wear_out = probability_wear_out(posterior, accuracy)
        self._trimming = _trimming(posterior, accuracy)
        self._slack = max(SLACK, self._trimming.error / accuracy.tolerance if self._trimming else 0.0)
        self._failure_rate = _mean(
            posterior, ForMean("finite_mean"), self._log_trimmed_rates, accuracy, slack=self._slack
        )
        predictive = Predictive(posterior, ONE_UNIT, 0.0, Accuracy(ROUGH))
        log_times = np.logaddexp(np.log(predictive.origin), predictive.quantiles(LOGITS))[0]
        unreached = (log_times > LOG_HUGE) & posterior.support.never_fails
        stand_ins = log_times.max(where=~unreached, initial=log(TINY)) + UNREACHED * unreached.cumsum()
        self._quantiles = np.clip(np.where(unreached, stand_ins, log_times), log(TINY), LOG_HUGE)

        # The rate is at least planned/age, so no age below this one beats running to failure.
        least = self._stride_at(log(costs.planned / costs.failure) - np.log(self._failure_rate or TINY))
        self._low = float(np.clip(least, log(TINY), self._at(SEARCHED_FROM)))
        self._high = float(np.clip(self._quantiles[-1], self._low + 1, min(self._at(0.0) + LONGEST, LOG_HUGE)))

        rates = accuracy.refine(self._optimise, relative_gap, *posterior.convergence.for_decision(FINEST, self._slack))
        self.cost_rate, self.run_to_failure_cost_rate = (costs.failure * rates[:2]).tolist()
        self.saving = 0.0 if self._best == inf else float(1 - rates[0] / rates[1])
        self.age = None if self._best == inf else float(self._axis.duration(0.0, np.array(self._best)))
        self.median_life = float(self._axis.duration(0.0, log_times[LOGITS.searchsorted(0.0)]))
        endless = posterior.support.never_fails and (self.median_life == inf or not self.run_to_failure_cost_rate)
        self.out_of_range, self.reason = endless or self.run_to_failure_cost_rate == inf, None

    def _at(self, logit: float) -> float:
        return float(self._quantiles[LOGITS.searchsorted(logit)])

    def _stride_at(self, log_age: float) -> float:
        return (
            log_age if self._axis.end == inf else min(float(self._axis.log_time_between(0.0, np.exp(log_age))), LONGEST)
        )

    def _log_factors(self, distribution: Distribution) -> Array | float:
        """Return the log factors on the weights of these lives that leave out the far tail."""
        return self._trimming.log_factors(distribution) if self._trimming else 0.0

    def _log_trimmed_rates(self, distribution: Distribution) -> Array:
        return np.asarray(self._log_factors(distribution) - distribution.log_mean_life())

    def _optimise(self, step: int, coarser: Array | None) -> Array | None:
        """The least rate, that of running to failure, and the rates at two more ages, by which to check the curve."""
        refinement, discount, low, high = Refinement(step), self._costs.discount_rate, self._low, self._high
        first, last = low, high
        if discount:
            first = min(low, self._stride_at(-log(discount)))
            last = max(high, min(self._stride_at(log(DISCOUNTED_AWAY / discount)), LOG_HUGE))
        # Sampled lives are good to a few digits, which the first panels already give.
        fineness = Refinement(1).fineness if self._posterior.convergence.sampling_error else refinement.fineness
        width, kept = PANEL_WIDTH / fineness, self._likely_distributions(refinement)
        breakpoints = np.concatenate([distribution.log_breakpoints for distribution, _ in kept])
        inner = np.append(
            np.interp(np.arange(0, len(LOGITS) - 1, width), range(len(LOGITS)), self._quantiles), breakpoints
        )
        even = np.arange(first, last, max(width, (last - first) / MOST_PANELS))
        edges = np.unique([*(first - LEAD_IN), *even, *inner[(inner > first) & (inner < last)], low, high, last])
        integrals = (2 if discount else 1) * len(edges) * sum(len(weights) for _, weights in kept)
        if coarser is not None and integrals > MOST_INTEGRALS:
            return None
        self._refinement, self._edges = refinement, edges
        self._parts: list[CostRate] = []  # frees the coarser ones first
        self._parts = [CostRate(distribution, weights, self._costs, edges) for distribution, weights in kept]
        # A saving counts only against the rate under the very same lives; any other may be their error alone.
        if discount:
            never = compared = float(self._rates(np.array([last]), never=True)[0])
        else:
            compared = sum(float(weights @ np.exp(-distribution.log_mean_life())) for distribution, weights in kept)
            never = compared if self._posterior.convergence.sampling_error else self._failure_rate

        grid = edges[(edges >= low) & (edges <= high)]
        at = int(np.nan_to_num(self._rates(grid), nan=inf).argmin())
        self._best, least = inf, never
        if self._costs.planned < self._costs.failure and at < len(grid) - 1:
            rounds = SAMPLED_ZOOM_ROUNDS if self._posterior.convergence.sampling_error else ZOOM_ROUNDS
            best = zoom(lambda log_times: -self._rates(log_times), grid[max(at - 1, 0)], grid[at + 1], rounds)
            # Where the hazard jumps, the best age is that corner exactly.
            candidates = np.append(best, breakpoints)
            rates = self._rates(candidates)
            least_saving = LEAST_SAMPLED_SAVING if self._posterior.convergence.sampling_error else LEAST_SAVING
            if rates.min() < min(never, compared) * (1 - least_saving):
                self._best, least = float(candidates[rates.argmin()]), float(rates.min())
        return np.array([least, never, *self._rates(np.clip([self._at(each) for each in CHECKED_AT], low, high))])

    def _likely_distributions(
        self, refinement: Refinement, breakpoints: Array | None = None
    ) -> list[tuple[Distribution, Array]]:
        """Those that are likely, or short enough to count although they are not."""
        kept = []
        for distribution, log_weights, *_ in self._posterior.components(refinement, ForMean(breakpoints=breakpoints)):
            log_weights = log_weights + self._log_factors(distribution)
            costly = np.exp(log_weights - distribution.log_mean_life()) > NEGLIGIBLE_SHARE * self._failure_rate
            chosen = (log_weights > log(NEGLIGIBLE_SHARE)) | costly
            kept += [(distribution[chosen], np.exp(log_weights[chosen]))] if chosen.any() else []
        return kept

    def _rates(self, log_times: Array, never: bool = False) -> Array:
        """A life's rate has a corner where its onset passes the age, so ages among the onsets get their own rule."""
        posterior, rates = self._posterior, np.zeros(len(log_times))
        # Sampled lives are fixed, so there is no rule to cut.
        cut = posterior.support.uncertain_threshold and not posterior.convergence.sampling_error
        early = log_times < (log(posterior.support.latest_threshold) if cut else -inf)
        if early.any():
            edges = self._edges[: max(self._edges.searchsorted(log_times[early].max()), 1) + 1]
            for distribution, weights in self._likely_distributions(self._refinement, log_times[early]):
                rates[early] += CostRate(distribution, weights, self._costs, edges)(log_times[early], never)
        if not early.all():
            rates[~early] = np.sum([part(log_times[~early], never) for part in self._parts], axis=0)
        return rates

    def rates_at(self, ages: Array) -> Array:
        log_times, lowest = self._axis.log_time_between(0.0, ages), self._low - LEAD_IN[0] / 2
        rates = np.where(
            log_times < lowest, np.nan, self._costs.failure * self._rates(np.clip(log_times, lowest, self._high))
        )
        return np.where(log_times > self._high, self.run_to_failure_cost_rate, rates)

    def curve_ages(self, count: int) -> Array:
        """Ages that show the optimum, and the life distribution around it."""
        low, high = map(self._at, SHOWN)
        if self.age is not None:
            low, high = min(low, self._best - SHOWN_BELOW), self._best + float(np.clip(high - self._best, *SHOWN_ABOVE))
        return self._axis.duration(0.0, np.linspace(max(low, high - SHOWN_SPAN), high, count))
