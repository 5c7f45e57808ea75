"""Posterior means and quantiles of the parameters, and quantiles of anything that is monotone in the multiplier."""

from collections.abc import Callable
from math import inf

import numpy as np
from scipy.special import expit, gammaln

from engine.arrays import LOG_LARGEST, LOG_PAST_FLOATS, Array, log_sum
from engine.distributions.parametric import Parametric
from engine.inference.posterior import Quantity
from engine.inference.quadrature.multipliers import Conjugate, modes
from engine.inference.quadrature.nodes import Nodes
from engine.inference.quadrature.rules import Rules, Slices
from engine.numerics.accuracy import Accuracy, absolute_gap
from engine.numerics.far_tail import CAP_RATIO
from engine.numerics.roots import solve
from engine.numerics.tabulated import Tabulated
from engine.numerics.unimodal import Refinement

MEAN_STEP = 0.7  # in standard deviations of the log multiplier; short, since a power's mean depends on one tail
# A mean needs a deeper rule if the nodes past `FAR_SHARE` of the rule's depth hold over e^`LOG_UNFINISHED` of it.
FAR_SHARE, LOG_UNFINISHED = 0.75, -16.0
FINEST_TABLE = 6  # the last step of refinement for the baseline's quantiles, as panels stop narrowing by then
TABLE_SLACK = 0.25  # a table gains less from a step than a trapezoid rule, so two steps must agree more closely
ROUNDING = 1e-12  # a cumulative weight that equals its level but for this has reached it
FIRST_TO_NARROW = 3  # the first step of refinement with narrowed panels for the mean life; most converge sooner
DIFFERENCE_STEP = 1e-6  # for a slope by differences, which only steers Newton's steps
LARGEST_START = 1e6  # a logarithm past this is no place to start a search


class Marginals:
    """Marginal summaries of a posterior. Quantiles are (samples, questions), at one log odds for each question."""

    def __init__(self, rules: Rules, accuracy: Accuracy) -> None:
        self._rules, self._family, self._accuracy = rules, rules.family, accuracy
        self._no_means = np.full(len(rules.summary.oldest), np.nan)

    def _refine(self, compute: Callable[[int, Array | None], Array], gap: Callable[[Array, Array], Array]) -> Array:
        return self._accuracy.refine(compute, gap, self._rules.convergence.finest, self._rules.convergence.slack)

    def baseline(self, logits: Array) -> tuple[Array, Array]:
        """Return the mean and the quantiles of the parameter by which users know the baseline."""
        power, (lowest, highest) = self._family.baseline_power, self._rules.tail_facts.baseline_powers
        mean = self._mean(lambda slices, _: power * slices.log_baseline, exists=lowest < power < highest)
        return mean, np.exp(power * self.log_baselines(power * logits))

    def multiplier(self, logits: Array) -> tuple[Array, Array]:
        """Return the mean and the quantiles of the parameter by which users know the multiplier."""
        family, power = self._family, self._family.multiplier_power

        def log_conditional_mean(slices: Slices, refinement: Refinement) -> Array:
            k, conditional = np.asarray(power(slices.log_baseline)), slices.multipliers
            if isinstance(conditional, Conjugate):
                return gammaln(conditional.shape + k) - gammaln(conditional.shape) - k * conditional.log_rate
            points, log_weights = conditional.trapezoid(MEAN_STEP / refinement.fineness)
            return log_sum(log_weights + k[..., None] * points)

        def mean_location(step: int, _: Array | None) -> Array:
            refinement = Refinement(step + 1)
            [nodes] = Nodes(family, self._rules.slices(refinement), refinement).trapezoid(MEAN_STEP)
            locations = nodes.distribution.parameters()[family.multiplier_name]
            return np.nansum(np.exp(nodes.log_weights) * locations, (1, 2, 3))

        logs = self._quantiles(
            lambda distribution: distribution.log_multiplier * power(distribution.log_baseline),
            lambda value, slices: value / power(slices.log_baseline),
            logits,
            rising=bool(power(np.zeros(())) > 0),
        )
        exists = family.multiplier_has_mean(self._rules.tail_facts, self._rules.summary)
        if family.reports_location:
            return self._refine(mean_location, absolute_gap) if exists else self._no_means, logs
        bounded, quantiles = self._rules.domain.low is not None, np.exp(logs)
        mean = self._mean(log_conditional_mean, exists, deep=bounded)
        # The scale is astronomical at a bound on the shape, so a mean far above the quantiles only reflects that bound.
        return np.where(bounded & (mean > CAP_RATIO * quantiles.max(axis=-1, initial=0.0)), np.nan, mean), quantiles

    def _mean(
        self, log_value: Callable[[Slices, Refinement], Array], exists: Array | bool, deep: bool = False
    ) -> Array:
        """Return the mean of e^`log_value`, or NaN unless it `exists`, which no finite rule could tell by itself."""

        def compute(step: int, _: Array | None) -> Array:
            for refinement in (Refinement(step, deep), Refinement(step, deep=True)):
                slices = self._rules.slices(refinement)
                terms = np.fmax(slices.log_weights + log_value(slices, refinement), -inf)[:, 0]
                total, far = log_sum(terms), slices.log_weights[:, 0] < -FAR_SHARE * refinement.depth
                if not (exists & (log_sum(np.where(far, terms, -inf)) > total + LOG_UNFINISHED)).any():
                    break
            return np.where(exists & (total < LOG_LARGEST), total, inf)

        if not np.any(exists):
            return self._no_means
        return np.where(exists, np.exp(self._refine(compute, absolute_gap)), np.nan)

    def log_baselines(self, logits: Array) -> Array:
        """Return the quantiles of the log baseline at these log odds."""
        rules, (finest, slack, *_) = self._rules, self._rules.convergence
        if rules.listed is not None:
            order = rules.listed.argsort()
            below = rules.slices(Refinement(self._accuracy.first(finest))).weights[..., order].cumsum(-1)
            return rules.listed[order][(below[..., :-1] < (1 - ROUNDING) * expit(logits[..., None])).sum(axis=-1)]

        def compute(step: int, _: Array | None) -> Array:
            # Where panels are cheap they start finer.
            refinement = Refinement(step if rules.tabulated else step + 1)
            edges = rules.panel_edges(refinement)
            table = Tabulated(lambda points: rules.integrate_multiplier(points, refinement)[0], rules.unimodal, edges)
            return table.quantiles(logits[..., None, :])[:, 0]

        return self._accuracy.refine(compute, absolute_gap, min(finest, FINEST_TABLE), slack * TABLE_SLACK)

    def quantiles(self, quantity: Quantity, logits: Array) -> Array:
        """Return the quantiles of a quantity, with one log odds for each row of `quantity.at`."""
        family, known = self._family, self._rules.known.log_multiplier
        if known is not None:
            # Then the quantity depends on the baseline alone, and may rise or fall with it.
            baselines = np.stack([self.log_baselines(logits), self.log_baselines(-logits)], axis=-1)
            values = quantity.of(Parametric(family, np.full_like(baselines, known), baselines), quantity.at)
            values.sort()
            return np.where(logits > 0, values[..., 1], values[..., 0])

        def multiplier_at(value: Array, slices: Slices) -> Array:
            if quantity.passes_through is None:
                return family.multiplier_for_mean(value, slices.log_baseline)
            log_time, log_cumhaz = quantity.passes_through(value, quantity.at)
            return family.multiplier_for(quantity.age, log_time, log_cumhaz, slices.log_baseline)[0]

        def figure(distribution: Parametric) -> Array:
            return quantity.of(distribution, quantity.at)

        return self._quantiles(figure, multiplier_at, logits, quantity.rising, quantity)

    def _slices_for_mean_life(self, step: int, rough_quantiles: Array | None) -> Slices:
        """Return slices that crowd where the log mean life passes its `rough_quantiles`, as the integrand may jump."""
        rules, finite_mean = self._rules, self._family.finite_mean
        if rough_quantiles is None or step < FIRST_TO_NARROW or rules.listed is not None or rules.unknown_threshold:
            return rules.slices_within(finite_mean, Refinement(step))
        rough = rules.slices(Refinement(FIRST_TO_NARROW - 1))
        typical = Parametric(self._family, modes(rough.multipliers), rough.log_baseline).log_mean_life()
        gaps, baselines = np.broadcast_arrays(typical - rough_quantiles[..., None], rough.log_baseline)
        rises = np.diff(gaps)
        crossings = baselines[..., :-1] - gaps[..., :-1] / rises * np.diff(baselines)
        # A smooth rule copes with any gentler crossing.
        steepest = np.where(np.diff(gaps > 0) & np.isfinite(rises), np.abs(rises), 0.0).argmax(axis=-1, keepdims=True)
        jumps = np.take_along_axis(crossings, steepest, axis=-1)[..., 0]
        if finite_mean.least_baseline > -inf:
            jumps = np.column_stack([jumps, np.full(len(jumps), finite_mean.least_baseline)])
        return rules.slices_near_steps(Refinement(step), jumps)

    def _quantiles(
        self,
        of: Callable[[Parametric], Array],
        multiplier_at: Callable[[Array, Slices], Array],
        logits: Array,
        rising: bool,
        quantity: Quantity | None = None,
    ) -> Array:
        """Return quantiles of a figure `of` distributions, whose inverse at each baseline is `multiplier_at`."""

        def compute(step: int, start: Array | None) -> Array:
            refinement, rules = Refinement(step), self._rules
            passes_through = quantity and quantity.passes_through
            usual = (
                self._slices_for_mean_life(step, start) if quantity and not passes_through else rules.slices(refinement)
            )

            def excess(values: Array) -> tuple[Array, Array]:
                value, slices = values[..., None], usual
                if quantity and rules.unknown_threshold:
                    # No life is shorter than its threshold, so the mean life has a breakpoint at its own value.
                    breakpoints = passes_through(value, quantity.at)[0] if passes_through else value
                    slices = rules.slices(refinement, breakpoints + np.zeros_like(value))
                delta = DIFFERENCE_STEP * (1 + np.abs(value))
                multiplier = multiplier_at(value, slices)
                slope = np.abs(multiplier_at(value + delta, slices) - multiplier) / delta
                below, above, density = (each[..., 0] for each in slices.multipliers.tails(multiplier[..., None]))
                parts = np.array([below, above, density * slope] if rising else [above, below, density * slope])
                below, above, density = np.vecdot(np.nan_to_num(parts, posinf=0.0), slices.weights)
                gap = np.log(below / above) - logits
                # Beyond the floats any value will do, and an atom at zero has no other.
                beyond = (np.abs(values) > LOG_PAST_FLOATS) & (gap * values < 0) & (quantity is not None)
                return np.where(beyond, 0.0, gap), density / (below * above)

            if start is None:
                values = of(Parametric(self._family, modes(usual.multipliers), usual.log_baseline))
                weights = np.where(np.abs(values) < LARGEST_START, usual.weights**2, 0.0)
                typical = np.nansum(values * weights, axis=-1) / weights.sum(axis=-1)
                start = np.nan_to_num(typical) + np.zeros_like(logits)
            return solve(excess, start, self._accuracy.root_tolerance)

        def gap(coarse: Array, fine: Array) -> Array:
            leverage = quantity.leverage(fine) if quantity else 1.0
            return np.where(np.abs(fine) > LOG_LARGEST, 0.0, np.abs(coarse - fine) * leverage)

        return self._refine(compute, gap)
