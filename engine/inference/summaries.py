"""Means and quantiles of the parameters, and of anything that is monotone in the multiplier."""

from collections.abc import Callable
from math import inf

import numpy as np
from scipy.special import gammaln

from engine.arrays import LOG_LARGEST, Array, log_sum
from engine.families import LogLocationScale, Lognormal
from engine.inference.multipliers import Conjugate, Multipliers
from engine.inference.posterior import Posterior, Slices
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.peaks import Refinement
from engine.numerics.roots import solve
from engine.numerics.tabulated import Tabulated

# Of (log multiplier, log baseline), or, for its inverse, of (value, log baseline): (samples, questions, nodes).
Quantity = Callable[[Array, Array], Array]


class Summaries:
    """Results are (samples, questions), and probabilities are given as log odds, one for each question."""

    def __init__(self, posterior: Posterior, accuracy: Accuracy) -> None:
        self._posterior, self._family, self._accuracy = posterior, posterior.family, accuracy

    def _settle(self, compute: Callable[[int, Array | None], Array], gap: Callable[[Array, Array], Array]) -> Array:
        return self._accuracy.settle(compute, gap, self._posterior.finest, self._posterior.slack)

    def parameter_means(self) -> dict[str, Array]:
        """For each unknown parameter, (samples,); NaN where the mean is infinite."""
        family, model, means = self._family, self._posterior.model, {}
        if model.log_baseline is None:
            assert family.baseline_name is not None
            sign = -1 if isinstance(family, Lognormal) else 1
            means[family.baseline_name] = self._mean(lambda slices, _: sign * slices.log_baseline, deep=False)
        if model.log_multiplier is None:
            means[family.multiplier_name] = self._multiplier_mean(means)
        return means

    def _multiplier_mean(self, baseline_means: dict[str, Array]) -> Array:
        posterior, family = self._posterior, self._family
        if isinstance(family, Lognormal):

            def location(step: int, _: Array | None) -> Array:
                refinement = Refinement(step + 1)
                nodes = posterior.nodes(posterior.slices(refinement), refinement)
                terms = np.exp(nodes.log_weights) * family.log_named_multiplier(
                    nodes.log_multiplier, nodes.log_baseline
                )
                total: Array = np.nansum(terms, axis=(1, 2, 3))
                return total

            # The location spreads as sigma does, unless the prior holds it.
            lacking = np.isnan(baseline_means.get("sigma", 0.0))
            return (
                np.full(len(posterior.sample.times), np.nan) if lacking.all() else self._settle(location, absolute_gap)
            )
        knowledge = posterior.knowledge(1, 1)
        if isinstance(family, LogLocationScale) and not posterior.prior.bounds_scale:
            shape = knowledge.least_baseline
            if not shape or -knowledge.multiplier_powers[0] * shape <= 1 + 1e-12:
                return np.full(len(posterior.sample.times), np.nan)

        def log_conditional_mean(slices: Slices, refinement: Refinement) -> Array:
            power, law = family.log_named_multiplier(1.0, slices.log_baseline), slices.multipliers
            if isinstance(law, Conjugate):
                log_mean: Array = gammaln(law.shape + power) - gammaln(law.shape) - power * law.log_rate
                return log_mean
            points, log_weights = law.trapezoid(0.7 / refinement.fineness)
            return log_sum(log_weights + power[..., None] * points)

        # At a bound on the shape the scale is astronomical, and may outweigh a tiny probability.
        return self._mean(log_conditional_mean, deep=posterior.domain.low is not None)

    def _mean(self, log_value: Callable[[Slices, Refinement], Array], deep: bool) -> Array:
        posterior = self._posterior

        def compute(step: int, _: Array | None) -> Array:
            # A tail that is followed to the end of the floats and still counts has no end.
            for refinement in (Refinement(step, deep), Refinement(step, deep=True)):
                slices = posterior.slices(refinement)
                terms = np.fmax(slices.log_weights + log_value(slices, refinement), -inf)[:, 0]
                total = log_sum(terms)
                far = slices.log_weights[:, 0] < -0.75 * refinement.depth
                unfinished = (log_sum(np.where(far, terms, -inf)) > total - 16) & (posterior.listed is None)
                if not unfinished.any():
                    break
            return np.where(unfinished, np.nan, total)

        means: Array = np.exp(self._settle(compute, absolute_gap))
        return means

    def parameter_quantiles(self, logits: Array) -> dict[str, Array]:
        family, model, quantiles = self._family, self._posterior.model, {}
        if model.log_baseline is None:
            assert family.baseline_name is not None
            sign = -1 if isinstance(family, Lognormal) else 1
            quantiles[family.baseline_name] = family.named_baseline(self.log_baselines(sign * logits))
        if model.log_multiplier is None:
            logs = self._quantiles(
                family.log_named_multiplier,
                lambda value, baseline: value / family.log_named_multiplier(1.0, baseline),
                logits,
                rising=not isinstance(family, LogLocationScale),
            )
            quantiles[family.multiplier_name] = family.from_log(logs)
        return quantiles

    def lives(self, fractions: Array, logits: Array) -> Array:
        """Quantiles of the age by which each fraction has failed."""
        family, log_exposure = self._family, np.log(-np.log1p(-fractions))[:, None]
        strides = self._quantiles(
            lambda multiplier, baseline: family.stride(None, log_exposure, multiplier, baseline),
            lambda stride, baseline: family.multiplier_for(None, stride, log_exposure, baseline)[0],
            logits,
            rising=False,
            cut=lambda stride: stride,
        )
        ages: Array = np.exp(family.log_elapsed(0.0, strides))
        return ages

    def exposures(self, times: Array, logits: Array) -> Array:
        """Quantiles of the cumulative hazard at each time."""
        family = self._family
        strides = family.stride_between(0.0, times)
        inside = np.isfinite(strides) & (times > self._posterior.earliest)
        exposures = np.tile(np.where(strides == inf, inf, 0.0), (len(self._posterior.sample.times), 1))
        if inside.any():
            stride = strides[inside, None]
            log_exposures = self._quantiles(
                lambda multiplier, baseline: family.log_exposure(None, stride, multiplier, baseline),
                lambda value, baseline: family.multiplier_for(None, stride, value, baseline)[0],
                logits[inside],
                rising=True,
                cut=lambda value: stride + np.zeros_like(value),
                # The error of a tiny reliability is that of the exposure, times the exposure.
                leverage=lambda value: np.maximum(np.exp(value), 1) * (value < np.log(2 * LOG_LARGEST)),
            )
            exposures[:, inside] = np.exp(log_exposures)
        return exposures

    def log_baselines(self, logits: Array) -> Array:
        posterior = self._posterior
        if posterior.listed is not None:
            order = posterior.listed.argsort()
            below = posterior.slices(Refinement(self._accuracy.first(posterior.finest))).weights[..., order].cumsum(-1)
            rank = (below[..., :-1] < (1 - 1e-12) / (1 + np.exp(-logits[..., None]))).sum(axis=-1)
            listed: Array = posterior.listed[order][rank]
            return listed

        def compute(step: int, _: Array | None) -> Array:
            # Panels gain less from a step than an even rule does, so where they are cheap they start finer.
            refinement = Refinement(step if posterior.tabulated else step + 1)
            table = Tabulated(
                lambda points: posterior.integrate_multiplier(points, refinement)[0],
                posterior.peak,
                posterior.panel_edges(refinement),
            )
            return table.quantiles(logits[..., None, :])[:, 0]

        return self._accuracy.settle(compute, absolute_gap, min(posterior.finest, 6), posterior.slack / 4)

    def _quantiles(
        self,
        quantity: Quantity,
        inverse: Quantity,
        logits: Array,
        rising: bool,
        cut: Callable[[Array], Array] | None = None,
        leverage: Callable[[Array], Array] = np.ones_like,
    ) -> Array:
        """At each baseline, the quantity is below a value exactly when the multiplier is beyond `inverse` of it."""
        posterior = self._posterior
        if posterior.model.log_multiplier is not None:
            # Then it is a function of the baseline alone, and the only such family has lives that rise with it.
            baselines = self.log_baselines(-logits if rising else logits)[..., None]
            return quantity(np.full_like(baselines, posterior.model.log_multiplier), baselines)[..., 0]

        def compute(step: int, start: Array | None) -> Array:
            refinement = Refinement(step)

            def excess(values: Array) -> tuple[Array, Array]:
                value = values[..., None]
                slices = posterior.slices(refinement, *([cut(value)] if cut else []))
                threshold, nudge = inverse(value, slices.log_baseline), 1e-6 * (1 + np.abs(value))
                pace = np.abs(inverse(value + nudge, slices.log_baseline) - threshold) / nudge
                below, above, density = (each[..., 0] for each in slices.multipliers.tails(threshold[..., None]))
                parts = np.array([below, above, density * pace] if rising else [above, below, density * pace])
                below, above, density = np.vecdot(np.nan_to_num(parts, posinf=0.0), slices.weights)
                gap = np.log(below / above) - logits
                # Beyond the floats any value will do, and an atom at zero has no other.
                beyond = (np.abs(values) > 2 * LOG_LARGEST) & (gap * values < 0) & (cut is not None)
                return np.where(beyond, 0.0, gap), density / (below * above)

            if start is None:
                slices = posterior.slices(refinement)
                centres = quantity(_centres(slices.multipliers), slices.log_baseline)
                weights = np.where(np.abs(centres) < 1e6, slices.weights**2, 0.0)
                start = np.nan_to_num(np.vecdot(np.nan_to_num(centres, posinf=0, neginf=0), weights) / weights.sum(-1))
                start = start + np.zeros_like(logits)
            return solve(excess, start, 10 * self._accuracy.tolerance)

        def gap(coarse: Array, fine: Array) -> Array:
            return np.where(np.abs(fine) > LOG_LARGEST, 0.0, np.abs(coarse - fine) * leverage(fine))

        return self._settle(compute, gap)


def _centres(multipliers: Multipliers) -> Array:
    if isinstance(multipliers, Conjugate):
        centres: Array = np.log(multipliers.shape) - multipliers.log_rate
        return centres
    return multipliers.peak.position(np.zeros(1))[0][..., 0]
