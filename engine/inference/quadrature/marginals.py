"""Posterior means and quantiles of the parameters, and quantiles of anything that is monotone in the multiplier."""

from collections.abc import Callable
from math import inf

import numpy as np
from scipy.special import expit, gammaln

from engine.arrays import LOG_LARGEST, LOG_PAST_FLOATS, Array, log_sum
from engine.distributions.parametric import Parametric
from engine.inference.posterior import Quantity
from engine.inference.quadrature.multipliers import Conjugate, centres
from engine.inference.quadrature.nodes import Nodes
from engine.inference.quadrature.rules import Rules, Slices
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.far_tail import CAP_RATIO
from engine.numerics.roots import solve
from engine.numerics.tabulated import Tabulated
from engine.numerics.unimodal import Refinement

MEAN_STEP = 0.7  # between multipliers, in spreads; a power of the multiplier leans on one tail of its distribution
# A mean needs a deeper rule if the last quarter of the rule's depth still holds e^−16 of it, which is the tolerance.
FAR_SHARE, LOG_UNFINISHED = 0.75, -16.0
FINEST_TABLE = 6  # panels stop narrowing by then
TABLE_SLACK = 0.25  # a table gains less from a step than an even rule does, so two steps must agree more closely
ROUNDING = 1e-12  # a cumulative weight that equals its level but for this has reached it
FIRST_TO_NARROW = 3  # of the steps of refinement; most means have settled before it
NUDGE = 1e-6  # for a slope by differences, which only steers Newton's steps
ASTRONOMICAL = 1e6  # a logarithm past this is no place to start a search


class Marginals:
    """Results are (samples, questions), and probabilities are given as log odds, one for each question."""

    def __init__(self, rules: Rules, accuracy: Accuracy) -> None:
        self._rules, self._family, self._accuracy = rules, rules.family, accuracy
        self._nothing = np.full(len(rules.summary.oldest), np.nan)

    def _settle(self, compute: Callable[[int, Array | None], Array], gap: Callable[[Array, Array], Array]) -> Array:
        return self._accuracy.refine(compute, gap, self._rules.convergence.finest, self._rules.convergence.slack)

    def baseline(self, logits: Array) -> tuple[Array, Array]:
        """The mean and the quantiles of the parameter that users know it by."""
        power, (lowest, highest) = self._family.baseline_power, self._rules.tail_facts.baseline_powers
        mean = self._mean(lambda slices, _: power * slices.log_baseline, exists=lowest < power < highest)
        return mean, np.exp(power * self.log_baselines(power * logits))

    def multiplier(self, logits: Array) -> tuple[Array, Array]:
        """The mean and the quantiles of the parameter that users know it by."""
        family, power = self._family, self._family.multiplier_power

        def log_conditional_mean(slices: Slices, refinement: Refinement) -> Array:
            exponent, law = np.asarray(power(slices.log_baseline)), slices.multipliers
            if isinstance(law, Conjugate):
                return gammaln(law.shape + exponent) - gammaln(law.shape) - exponent * law.log_rate
            points, log_weights = law.trapezoid(MEAN_STEP / refinement.fineness)
            return log_sum(log_weights + exponent[..., None] * points)

        def mean_location(step: int, _: Array | None) -> Array:
            refinement = Refinement(step + 1)
            [nodes] = Nodes(family, self._rules.slices(refinement), refinement).even(MEAN_STEP)
            total: Array = np.nansum(
                np.exp(nodes.log_weights) * nodes.distribution.parameters()[family.multiplier_name], (1, 2, 3)
            )
            return total

        logs = self._quantiles(
            lambda members: members.log_multiplier * power(members.log_baseline),
            lambda value, slices: value / power(slices.log_baseline),
            logits,
            rising=bool(power(np.zeros(())) > 0),
        )
        exists = family.multiplier_has_mean(self._rules.tail_facts, self._rules.summary)
        if family.names_location:
            return self._settle(mean_location, absolute_gap) if exists else self._nothing, logs
        bounded, quantiles = self._rules.domain.low is not None, np.exp(logs)
        mean = self._mean(log_conditional_mean, exists, deep=bounded)
        # At a bound on the shape the scale is astronomical. A mean that this decides says only where the bound is.
        return np.where(bounded & (mean > CAP_RATIO * quantiles.max(axis=-1, initial=0.0)), np.nan, mean), quantiles

    def _mean(
        self, log_value: Callable[[Slices, Refinement], Array], exists: Array | bool, deep: bool = False
    ) -> Array:
        """NaN where none `exists`, which is decided from the tails: a rule would return a number either way."""

        def compute(step: int, _: Array | None) -> Array:
            for refinement in (Refinement(step, deep), Refinement(step, deep=True)):
                slices = self._rules.slices(refinement)
                terms = np.fmax(slices.log_weights + log_value(slices, refinement), -inf)[:, 0]
                total, far = log_sum(terms), slices.log_weights[:, 0] < -FAR_SHARE * refinement.depth
                if not (exists & (log_sum(np.where(far, terms, -inf)) > total + LOG_UNFINISHED)).any():
                    break
            return np.where(exists & (total < LOG_LARGEST), total, inf)

        if not np.any(exists):
            return self._nothing
        return np.where(exists, np.exp(self._settle(compute, absolute_gap)), np.nan)

    def log_baselines(self, logits: Array) -> Array:
        rules, (finest, slack, *_) = self._rules, self._rules.convergence
        if rules.listed is not None:
            order = rules.listed.argsort()
            below = rules.slices(Refinement(self._accuracy.first(finest))).weights[..., order].cumsum(-1)
            listed: Array = rules.listed[order][
                (below[..., :-1] < (1 - ROUNDING) * expit(logits[..., None])).sum(axis=-1)
            ]
            return listed

        def compute(step: int, _: Array | None) -> Array:
            # Where panels are cheap they start finer.
            refinement = Refinement(step if rules.tabulated else step + 1)
            edges = rules.panel_edges(refinement)
            table = Tabulated(lambda points: rules.integrate_multiplier(points, refinement)[0], rules.unimodal, edges)
            return table.quantiles(logits[..., None, :])[:, 0]

        return self._accuracy.refine(compute, absolute_gap, min(finest, FINEST_TABLE), slack * TABLE_SLACK)

    def quantiles(self, quantity: Quantity, logits: Array) -> Array:
        family, known = self._family, self._rules.known.log_multiplier
        if known is not None:
            # Then the quantity depends on the baseline alone, and may rise or fall with it.
            baselines = np.stack([self.log_baselines(logits), self.log_baselines(-logits)], axis=-1)
            values = quantity.of(Parametric(family, np.full_like(baselines, known), baselines), quantity.at)
            values.sort()
            return np.where(logits > 0, values[..., 1], values[..., 0])

        def threshold(value: Array, slices: Slices) -> Array:
            if quantity.passes_through is None:
                return family.multiplier_for_mean(value, slices.log_baseline)
            return family.multiplier_for(
                quantity.age, *quantity.passes_through(value, quantity.at), slices.log_baseline
            )[0]

        return self._quantiles(
            lambda distribution: quantity.of(distribution, quantity.at), threshold, logits, quantity.rising, quantity
        )

    def _slices_for_mean(self, step: int, log_means: Array | None) -> Slices:
        """A long mean life may turn on the baseline alone, so later rules resolve where it passes the last answers."""
        rules, finite_mean = self._rules, self._family.finite_mean
        if log_means is None or step < FIRST_TO_NARROW or rules.listed is not None or rules.unknown_threshold:
            return rules.slices_for(finite_mean, Refinement(step))
        rough = rules.slices(Refinement(FIRST_TO_NARROW - 1))
        typical = Parametric(self._family, centres(rough.multipliers), rough.log_baseline).log_mean_life()
        gaps, baselines = np.broadcast_arrays(typical - log_means[..., None], rough.log_baseline)
        rises = np.diff(gaps)
        crossings = baselines[..., :-1] - gaps[..., :-1] / rises * np.diff(baselines)
        # A smooth rule copes with any gentler crossing.
        steepest = np.where(np.diff(gaps > 0) & np.isfinite(rises), np.abs(rises), 0.0).argmax(axis=-1, keepdims=True)
        steps = np.take_along_axis(crossings, steepest, axis=-1)[..., 0]
        if finite_mean.least_baseline > -inf:
            steps = np.column_stack([steps, np.full(len(steps), finite_mean.least_baseline)])
        return rules.slices_about(Refinement(step), steps)

    def _quantiles(
        self,
        of: Callable[[Parametric], Array],
        threshold: Callable[[Array, Slices], Array],
        logits: Array,
        rising: bool,
        quantity: Quantity | None = None,
    ) -> Array:
        """At each baseline, the figure is below a value exactly when the multiplier is beyond a `threshold`."""

        def compute(step: int, start: Array | None) -> Array:
            refinement, rules = Refinement(step), self._rules
            point = quantity and quantity.passes_through
            usual = self._slices_for_mean(step, start) if quantity and not point else rules.slices(refinement)

            def excess(values: Array) -> tuple[Array, Array]:
                value = values[..., None]
                slices = usual
                if quantity and rules.unknown_threshold:
                    # No life is shorter than its onset, so the mean has a corner at its own value.
                    kink = point(value, quantity.at)[0] if point else value
                    slices = rules.slices(refinement, kink + np.zeros_like(value))
                nudge = NUDGE * (1 + np.abs(value))
                multiplier = threshold(value, slices)
                slope = np.abs(threshold(value + nudge, slices) - multiplier) / nudge
                below, above, density = (each[..., 0] for each in slices.multipliers.tails(multiplier[..., None]))
                parts = np.array([below, above, density * slope] if rising else [above, below, density * slope])
                below, above, density = np.vecdot(np.nan_to_num(parts, posinf=0.0), slices.weights)
                gap = np.log(below / above) - logits
                # Beyond the floats any value will do, and an atom at zero has no other.
                beyond = (np.abs(values) > LOG_PAST_FLOATS) & (gap * values < 0) & (quantity is not None)
                return np.where(beyond, 0.0, gap), density / (below * above)

            if start is None:
                values = of(Parametric(self._family, centres(usual.multipliers), usual.log_baseline))
                weights = np.where(np.abs(values) < ASTRONOMICAL, usual.weights**2, 0.0)
                typical = np.nansum(values * weights, axis=-1) / weights.sum(axis=-1)
                start = np.nan_to_num(typical) + np.zeros_like(logits)
            return solve(excess, start, self._accuracy.root_tolerance)

        def gap(coarse: Array, fine: Array) -> Array:
            leverage = quantity.leverage(fine) if quantity else 1.0
            return np.where(np.abs(fine) > LOG_LARGEST, 0.0, np.abs(coarse - fine) * leverage)

        return self._settle(compute, gap)
