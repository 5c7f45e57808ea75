"""Age replacement: renew a unit when it fails or when it reaches a set age, whichever comes first."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from engine.arrays import Array
from engine.errors import ImproperPosterior
from engine.inference.posterior import Posterior
from engine.inference.regions import mean_within
from engine.interruption import checkpoint
from engine.numerics.accuracy import Accuracy, relative_gap
from engine.numerics.climb import zoom
from engine.numerics.peaks import Refinement
from engine.numerics.tabulated import RULE
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT

# Log odds of having failed, between which the panels follow the life distribution.
LOGITS = np.concatenate([[-24, -18, -13, -9], np.arange(-6.0, 6.5), [8, 11, 15, 20]])
# A saving below this share is within the error of the quadrature, and of no use to anyone.
LEAST_SAVING = 1e-6
NEGLIGIBLE_SHARE = 1e-12
UNSETTLED = 0.01
BLOCK = 60_000


@dataclass(frozen=True)
class Costs:
    planned: float
    failure: float
    discount_rate: float = 0.0


class CostRate:
    """The posterior mean cost per unit of age, as a function of the replacement age's stride from zero.

    It is kept in units of the cost of a failure.
    """

    def __init__(
        self, posterior: Posterior, costs: Costs, failure_rate: float, landmarks: Array, refinement: Refinement
    ) -> None:
        self._family, self._discount = posterior.family, costs.discount_rate
        self._planned = costs.planned / costs.failure
        nodes = posterior.nodes(posterior.slices(refinement), refinement, step=1.0)
        multiplier, baseline, log_weights = (
            each.ravel() for each in np.broadcast_arrays(nodes.log_multiplier, nodes.log_baseline, nodes.log_weights)
        )
        shares = np.nan_to_num(np.exp(log_weights - self._family.log_mean_life(multiplier, baseline)))
        kept = (log_weights > log(NEGLIGIBLE_SHARE)) | (shares > NEGLIGIBLE_SHARE * shares.sum())
        self._multiplier, self._baseline = multiplier[kept, None, None], baseline[kept, None, None]
        self._weights = np.exp(log_weights[kept])

        # The rate is at least planned/age, so no age below this one beats running to failure.
        least = log(self._planned) - np.log(failure_rate or 1e-300)
        self.low = float(np.clip(self._stride(least), -690, landmarks[4]))
        self.high = float(np.clip(landmarks[-1], self.low + 1, min(np.median(landmarks) + 60, 700)))
        last = self.high if not self._discount else max(self.high, min(self._stride(log(45 / self._discount)), 700))
        first = min(self.low, self._stride(-log(self._discount))) if self._discount else self.low
        inner = np.interp(np.arange(0, len(landmarks) - 1, 2 / refinement.fineness), range(len(landmarks)), landmarks)
        self._edges = np.unique(
            np.concatenate([
                first - np.array([22.0, 14.0, 8.0, 3.0]),
                np.arange(first, last, max(2.0 / refinement.fineness, (last - first) / 200)),
                inner[(inner > first) & (inner < last)],
                [self.low, self.high, last],
            ])
        )  # fmt: skip
        parts = self._integrals(self._edges[:-1], self._edges[1:])
        head = np.zeros((*parts.shape[:2], 1))
        if not self._family.baseline_is_onset:
            head[0] = np.exp(
                self._family.log_elapsed(0.0, self._edges[0]) - self._exposure(self._edges[:1, None])[:, 0]
            )
        self._cumulative = np.concatenate([head, parts], axis=-1).cumsum(axis=-1)
        self.run_to_failure = float(self(np.array([last]), never=True)[0]) if self._discount else failure_rate

    def _stride(self, log_age: float) -> float:
        if self._family.end == inf:
            return log_age
        return min(float(self._family.stride_between(0.0, np.exp(log_age))), 40.0)

    def _exposure(self, strides: Array, nodes: slice = slice(None)) -> Array:
        exposure: Array = np.exp(
            self._family.log_exposure(None, strides, self._multiplier[nodes], self._baseline[nodes])
        )
        return exposure

    def _integrals(self, left: Array, right: Array) -> Array:
        """∫ of the discounted probabilities of working and of having failed: (2, node, panel), past any onset."""
        size, parts = max(BLOCK // (8 * len(left)), 1), []
        for nodes in (slice(first, first + size) for first in range(0, len(self._weights), size)):
            checkpoint()
            start = np.clip(self._baseline[nodes, 0], left, right) if self._family.baseline_is_onset else left
            strides = RULE.spread(start, right)
            ages = np.exp(self._family.log_elapsed(0.0, strides))
            measure = np.exp(self._family.log_pace(0.0, strides) - self._discount * ages) * RULE.weights
            measure *= (right - start)[..., None]
            exposure = self._exposure(strides, nodes)
            working = np.vecdot(np.exp(-exposure), measure)
            parts.append([working, np.vecdot(-np.expm1(-exposure), measure) if self._discount else 0 * working])
        return np.concatenate(parts, axis=1)

    def __call__(self, strides: Array, never: bool = False) -> Array:
        """With `never`, the unit is left running at that age, which must be too far off to matter."""
        panel = np.clip(self._edges.searchsorted(strides, side="right") - 1, 0, len(self._edges) - 1)
        integrals = self._cumulative[..., panel]
        if (strides != self._edges[panel]).any():
            integrals = integrals + self._integrals(self._edges[panel], strides)
        working, failed = integrals
        ages, discount = np.exp(self._family.log_elapsed(0.0, strides)), self._discount
        if self._family.baseline_is_onset:
            safe = np.minimum(ages, np.exp(self._baseline[:, 0]))
            working = working + (-np.expm1(-discount * safe) / discount if discount else safe)
        exposure = self._exposure(strides[:, None])[..., 0]
        at_the_end = (0 if never else self._planned) * np.exp(-exposure) - np.expm1(-exposure)
        rates: Array = self._weights @ ((at_the_end * np.exp(-discount * ages) + discount * failed) / working)
        return rates

    def best(self) -> tuple[float, float]:
        """The best stride and its rate; an infinite stride where no age beats running to failure."""
        grid = self._edges[(self._edges >= self.low) & (self._edges <= self.high)]
        at = int(np.nan_to_num(self(grid), nan=inf).argmin())
        if self._planned >= 1 or at == len(grid) - 1:
            return inf, self.run_to_failure
        stride = zoom(lambda strides: -self(strides), grid[max(at - 1, 0)], grid[at + 1], rounds=7)
        # Where failures start at a known age, the best age is that corner exactly.
        onsets = np.unique(self._baseline) if self._family.baseline_is_onset else np.zeros(0)
        candidates = np.append(stride, onsets if len(onsets) == 1 else [])
        rates = self(candidates)
        if not rates.min() < self.run_to_failure * (1 - LEAST_SAVING):
            return inf, self.run_to_failure
        return float(candidates[rates.argmin()]), float(rates.min())


def _failure_rate(posterior: Posterior, accuracy: Accuracy) -> float:
    """The posterior mean of 1/mean life, which has a corner where the mean life becomes infinite."""
    family = posterior.family

    def compute(step: int, _: Array | None) -> Array:
        return np.array(
            mean_within(posterior, family.finite_mean, lambda *both: -family.log_mean_life(*both), Refinement(step))
        )

    own = Accuracy(accuracy.tolerance)
    rate = float(own.settle(compute, relative_gap, 6 if posterior.tabulated else 8, slack=30.0))
    # Each step follows the tails half as far again, so a mean that still grows with it is infinite.
    if own.shortfall > UNSETTLED or not rate < inf:
        raise ImproperPosterior("The expected cost rate is infinite: lives near zero are left too much chance.")
    accuracy.fell_short(own.shortfall)
    return rate


class Replacement:
    """The policy with the least expected cost rate."""

    def __init__(self, posterior: Posterior, costs: Costs, accuracy: Accuracy) -> None:
        self._family, self._unit = posterior.family, costs.failure
        landmarks = Predictive(posterior, ONE_UNIT, 0.0, Accuracy(1e-2)).quantiles(LOGITS)[0]
        if self._family.baseline_is_onset:
            landmarks = np.logaddexp(np.log(np.ravel(posterior.earliest)), landmarks)
        landmarks = np.clip(landmarks, -690, 700)

        failure_rate = _failure_rate(posterior, accuracy)

        def compute(step: int, _: Array | None) -> Array:
            self._rate = CostRate(posterior, costs, failure_rate, landmarks, Refinement(step))
            self._stride, least = self._rate.best()
            return np.array(
                [
                    least,
                    self._rate.run_to_failure,
                    *self._rate(np.clip(landmarks[9:10], self._rate.low, self._rate.high)),
                ]
            )

        rates = accuracy.settle(compute, relative_gap, 3 if posterior.cornered else 4, slack=30.0)
        self.cost_rate, self.run_to_failure_cost_rate = (self._unit * rates[:2]).tolist()
        self.saving = 0.0 if self._stride == inf else float(1 - rates[0] / rates[1])
        self.age = None if self._stride == inf else float(np.exp(self._family.log_elapsed(0.0, np.array(self._stride))))
        self.median_life = float(np.exp(self._family.log_elapsed(0.0, landmarks[LOGITS.searchsorted(0)])))
        self._usual = landmarks[np.searchsorted(LOGITS, [-4, 3])]

    def rates_at(self, ages: Array) -> Array:
        strides = self._family.stride_between(0.0, ages)
        within = (strides >= self._rate.low - 10) & (strides <= self._rate.high)
        rates = self._unit * self._rate(np.clip(strides, self._rate.low - 10, self._rate.high))
        return np.where(within, rates, np.where(strides > self._rate.high, self.run_to_failure_cost_rate, np.nan))

    def curve_ages(self, count: int) -> Array:
        """Ages that show the optimum, and the life distribution around it."""
        low, high = self._usual
        if self.age is not None:
            low, high = min(low, self._stride - 1), max(min(high, self._stride + 2.5), self._stride + 0.5)
        ages: Array = np.exp(self._family.log_elapsed(0.0, np.linspace(max(low, high - 12), high, count)))
        return ages
