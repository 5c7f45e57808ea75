"""Quadrature rules over a posterior of one or two parameters.

A rule is a set of *slices*: weighted baselines, each with the conditional distribution of the multiplier. There is one
baseline if it is known, a list of them under Soland's (1969) discrete prior, and quadrature nodes otherwise.
"""

import weakref
from dataclasses import dataclass
from math import inf, isinf, log

import numpy as np
from scipy.special import gammaln

from engine.arrays import Array, log_sum
from engine.distributions.families.base import Region, TailFacts
from engine.errors import ImproperPosterior
from engine.inference.posterior import Convergence
from engine.inference.quadrature.likelihood import Likelihood
from engine.inference.quadrature.multipliers import Conjugate, Multipliers
from engine.interruption import cached_property
from engine.models.priors import Prior
from engine.models.propriety import (
    LEAST_SCALE_SHARE,
    LEAST_SHAPE,
    LOG_SHAPE_FLOOR,
    TOO_UNLIKELY,
    shape_may_vanish,
    tail_facts,
)
from engine.numerics.tabulated import Tabulated, panel_rule
from engine.numerics.unimodal import WHOLE_LINE, Domain, Refinement, Unimodal

ROUNDING = 1e-12  # of an age that has been through its logarithm
STEEPEST = 27.0  # past this log shape, the rounding of log ages swamps the multiplier
# The most by which refinement narrows a multiplier's panels, with listed baselines and with a quadrature over them.
# The second is less, since what keeps a two-parameter rule refining is nearly always the baseline.
DENSEST_ALONE, DENSEST_IN_SLICES = 8.0, 2.0
JUMP_DISTANCES = 2.5 ** -np.arange(1.0, 7)  # in log baseline, from a near jump to the panel edges on each side
BREAKPOINTS = 24  # how many of the sample's breakpoints end a panel before refinement; the rest hold few units
# The first of very many units fails just after the threshold, so panels narrow towards it, in steps of log distance.
WIDEST_APPROACH, NARROWEST_APPROACH, APPROACH_STEP = 2.0, -22.0, 3.0
NO_TIME_PAST_SCALE = "Too little running time lies past the scale for the data and prior to bound the shape."

# The keys say how the baseline and the multiplier are integrated. The finest steps cost a few seconds. Two parameters
# by quadrature are stated to a looser accuracy. Panels gain less from a step, so successive steps can be wrong alike.
CONVERGENCE = {
    ("listed", "exact"): Convergence(finest=0),
    ("listed", "table"): Convergence(finest=8),
    ("trapezoid", "exact"): Convergence(finest=14),
    ("trapezoid", "table"): Convergence(finest=6, slack=20.0),
    ("panels", "exact"): Convergence(finest=9, slack=0.3, leap=2),
    ("panels", "table"): Convergence(finest=5, slack=20.0, leap=2),
}


@dataclass(frozen=True)
class Slices:
    """Weighted baselines (samples, questions, baselines), with the distribution of the multiplier given each."""

    log_baseline: Array
    log_weights: Array
    multipliers: Multipliers
    log_mass: Array
    """The log integral of the prior times the likelihood, (samples, questions)."""

    @cached_property
    def weights(self) -> Array:
        return np.exp(self.log_weights)

    def table(self, refinement: Refinement) -> Tabulated | None:
        """Return the distributions of the multiplier as a table, or None if the multiplier is known."""
        if isinstance(self.multipliers, Tabulated):
            return self.multipliers
        return None if self.multipliers.fixed else self.multipliers.tabulate(refinement)


class Rules:
    """The quadrature rules for one likelihood and prior.

    The multiplier is `tabulated` unless it is known or gamma. `listed` holds the log baselines if they need no
    quadrature. An `unknown_threshold` takes Gauss panels in place of the trapezoid rule. `domain` bounds the log
    baseline, and `least_scale`, unless it is 0, the scale. Raises `ImproperPosterior` if a parameter is unbounded.
    """

    def __init__(self, likelihood: Likelihood, prior: Prior) -> None:
        family, known, summary = likelihood.family, likelihood.known, likelihood.summary
        self.likelihood, self.prior, self.family, self.known, self.summary = likelihood, prior, family, known, summary
        if family.baseline_is_threshold and known.log_multiplier is None:
            self._require_time_past_threshold()
        conjugate = family.proportional and prior.conjugate and not likelihood.intervals
        self.tabulated = known.log_multiplier is None and not conjugate
        self.listed = prior.listed if known.log_baseline is None else np.array([known.log_baseline])
        self.unknown_threshold = self.listed is None and family.baseline_is_threshold
        baselines = "listed" if self.listed is not None else "panels" if self.unknown_threshold else "trapezoid"
        self.convergence = CONVERGENCE[baselines, "table" if self.tabulated else "exact"]
        bounded = family.scale_free_tail and self.tabulated and prior.flat_multiplier
        self.least_scale = summary.youngest_entry * LEAST_SCALE_SHARE if bounded else 0.0
        self.domain = self._baseline_domain() if self.listed is None else WHOLE_LINE
        self._steepest = STEEPEST if family.baseline_is_power and (self.tabulated or summary.failure_count) else inf
        estimated_power = family.baseline_is_power and self.listed is None
        self._flattest = LOG_SHAPE_FLOOR if estimated_power and summary.youngest_entry else -inf
        self._slices: dict[Refinement, Slices] = {}
        if self.listed is None:
            self.unimodal = self._baseline_marginal()

    def _require_time_past_threshold(self) -> None:
        """Refuse a Pareto whose shape has no bound, as the data and the prior hold no time past the threshold."""
        highest = np.log(np.minimum(self.summary.first_failure, self.prior.highest))[:, None]
        log_threshold = highest if self.known.log_baseline is None else np.full_like(highest, self.known.log_baseline)
        rate = self.prior.rate(log_threshold)
        if not (np.exp(self.likelihood.log_total_cumhaz(log_threshold)) + (0.0 if rate is None else rate) > 0).all():
            raise ImproperPosterior(NO_TIME_PAST_SCALE)

    def _baseline_domain(self) -> Domain:
        if not self.unknown_threshold:
            return Domain(log(LEAST_SHAPE)) if shape_may_vanish(self.prior, self.summary) else WHOLE_LINE
        entry = self.summary.youngest_entry if self.prior.flat_baseline else 0.0
        highest = np.log(np.minimum(self.summary.first_failure, self.prior.highest))[:, None, None]
        lowest = log(min(entry, self.prior.highest) * LEAST_SCALE_SHARE) if entry else None
        return Domain(lowest, highest, crowded=True)

    def _baseline_marginal(self) -> Unimodal:
        start = np.broadcast_to(self.prior.likely_baseline, len(self.summary.oldest))[:, None]
        if self.domain.high is not None:
            start = np.asarray(self.domain.high)[..., 0] - 1 / (1 + self.summary.units)
        # A reference cycle would keep a batch's arrays until the collector's next full pass.
        itself = weakref.proxy(self)
        unimodal = Unimodal(lambda points: itself._rough_log_marginal(points), start, self.domain)
        if not unimodal.found.all():
            raise ImproperPosterior(f"The data and the prior put no bound on the {self.family.baseline_name}.")
        return unimodal

    def _rough_log_marginal(self, log_baseline: Array) -> Array:
        if not self.tabulated:
            return self._integrate_exactly(log_baseline)[0]
        return self._multiplier_conditional(log_baseline).log_mass() + self.prior.log_baseline_density(log_baseline)

    def integrate_multiplier(self, log_baseline: Array, refinement: Refinement) -> tuple[Array, Multipliers]:
        """Return the unnormalised log density of each log baseline, and the multiplier's distribution given it."""
        if not self.tabulated:
            return self._integrate_exactly(log_baseline)
        unimodal = self._multiplier_conditional(log_baseline)
        edges = unimodal.edges(refinement, densest=DENSEST_IN_SLICES if self.listed is None else DENSEST_ALONE)
        table = Tabulated(lambda points: self._log_joint(points, log_baseline), unimodal, edges)
        return table.log_mass + self.prior.log_baseline_density(log_baseline), table

    def _integrate_exactly(self, log_baseline: Array) -> tuple[Array, Conjugate]:
        prior, likelihood = self.prior, self.likelihood
        log_density = np.where(self._computable(log_baseline), prior.log_baseline_density(log_baseline), -inf)
        if self.known.log_multiplier is not None:
            known = np.full_like(log_baseline, self.known.log_multiplier)
            return log_density + likelihood(known, log_baseline), Conjugate(inf, -known)
        log_rate, rate = likelihood.log_total_cumhaz(log_baseline), prior.rate(log_baseline)
        if rate is not None:
            log_rate = np.where(rate >= 0, np.logaddexp(np.log(rate), log_rate), np.log(rate + np.exp(log_rate)))
        # Over the multiplier m, ∫ m^(shape − 1)·e^(−rate·m) dm = Γ(shape)/rate^shape.
        shape = prior.shape + self.summary.exact_count
        log_density = log_density + likelihood.log_baseline_hazards(log_baseline) - shape * log_rate
        return log_density + gammaln(shape), Conjugate(shape, log_rate)

    def _log_joint(self, log_multiplier: Array, log_baseline: Array) -> Array:
        baseline = log_baseline[..., None]
        joint = self.likelihood(log_multiplier, baseline) + self.prior.log_multiplier_density(log_multiplier, baseline)
        return np.where(self._computable(baseline), joint, -inf)

    def _computable(self, log_baseline: Array) -> Array:
        return (log_baseline < self._steepest) & (log_baseline > self._flattest)

    def _multiplier_conditional(self, log_baseline: Array) -> Unimodal:
        """Return the density of the log multiplier given each log baseline, with its mode and spread found."""
        start = self.likelihood.likely_multiplier(log_baseline)
        from_prior = self.prior.likely_multiplier(log_baseline)
        if from_prior is not None:
            heights = self._log_joint(np.stack([start, from_prior], axis=-1), log_baseline)
            start = np.where(heights[..., 0] > heights[..., 1], start, from_prior)
        domain = WHOLE_LINE
        highest = self.family.highest_multiplier(self.summary, log_baseline) if self.prior.flat_multiplier else None
        if self.least_scale:
            highest = log(self.least_scale) / self.family.multiplier_power(log_baseline) + np.zeros_like(start)
        if highest is not None:
            start, domain = np.minimum(start, highest - 1), Domain(high=highest[..., None])
        return Unimodal(lambda points: self._log_joint(points, log_baseline), start, domain)

    def grid(self, u: Array) -> tuple[Array, Array, Array]:
        """Return log multipliers, log baselines and the log density, on a grid at `Unimodal`'s coordinates `u`.

        They broadcast to (1, baselines, multipliers). There must be one sample, with a known or tabulated multiplier.
        """
        baselines = self.unimodal.position(u)[0][0] if self.listed is None else self.listed[None]
        if self.known.log_multiplier is None:
            multipliers = self._multiplier_conditional(baselines).position(u)[0]
            heights = self._log_joint(multipliers, baselines)
        else:
            multipliers = np.full((*baselines.shape, 1), self.known.log_multiplier)
            heights = self.likelihood(multipliers, baselines[..., None])
        heights = np.fmax(heights + np.asarray(self.prior.log_baseline_density(baselines))[..., None], -inf)
        return multipliers, baselines[..., None], heights

    def slices(self, refinement: Refinement, *breakpoints: Array) -> Slices:
        """Return the rule at this refinement. The `breakpoints` of a `ForFailure` matter only for a threshold."""
        if self.unknown_threshold and any(((ages < self.domain.high) & (ages > -inf)).any() for ages in breakpoints):
            return self.on_panels(refinement, self.panel_edges(refinement, *breakpoints))
        if refinement not in self._slices:
            if self.listed is not None:
                listed = np.broadcast_to(self.listed, (len(self.summary.oldest), 1, len(self.listed)))
                self._slices[refinement] = self._at(refinement, listed, np.zeros(()))
            elif self.unknown_threshold:
                self._slices[refinement] = self.on_panels(refinement, self.panel_edges(refinement))
            else:
                self._slices[refinement] = self._at(refinement, *self.unimodal.trapezoid(refinement))
        return self._slices[refinement]

    def slices_within(self, region: Region, refinement: Refinement) -> Slices:
        """Return a rule in which a panel ends at the region's least baseline, if it has one."""
        if self.listed is not None or isinf(region.least_baseline):
            return self.slices(refinement)
        edges = self.unimodal.edges(refinement, breaks=np.full((1, 1, 1), region.least_baseline))
        return self.on_panels(refinement, edges)

    def slices_near_steps(self, refinement: Refinement, steps: Array) -> Slices:
        """Return a rule whose panels narrow towards log baselines (samples, steps) where an integrand nearly jumps."""
        offsets = np.concatenate([-JUMP_DISTANCES, [0.0], JUMP_DISTANCES])
        breaks = (steps[..., None] + offsets).reshape(len(steps), 1, -1)
        return self.on_panels(refinement, self.unimodal.edges(refinement, breaks))

    def on_panels(self, refinement: Refinement, edges: Array) -> Slices:
        return self._at(refinement, *panel_rule(self.unimodal, edges))

    def _at(self, refinement: Refinement, log_baseline: Array, log_measure: Array) -> Slices:
        """Return the slices at these nodes, whose log quadrature weights are `log_measure`."""
        log_density, multipliers = self.integrate_multiplier(log_baseline, refinement)
        if self.tabulated and not np.isfinite(log_density).any(axis=-1).all():
            raise ImproperPosterior(TOO_UNLIKELY)
        if log_density.shape[-1] == 1:
            return Slices(log_baseline, np.zeros_like(log_density), multipliers, log_density[..., 0])
        log_weights = np.fmax(log_density + log_measure, -inf)
        log_mass = log_sum(log_weights)
        return Slices(log_baseline, log_weights - log_mass[..., None], multipliers, log_mass)

    def panel_edges(self, refinement: Refinement, sharpest: Array | None = None, *others: Array) -> Array:
        """Return panel edges at the sample's breakpoints and at the `others`, which narrow towards the `sharpest`."""
        if not self.unknown_threshold:
            return self.unimodal.edges(refinement)
        breaks = [self._sample_breakpoints(int(BREAKPOINTS * refinement.fineness**2)), *others]
        if sharpest is not None:
            distances = np.exp(np.arange(WIDEST_APPROACH, NARROWEST_APPROACH, -APPROACH_STEP / refinement.fineness))
            scale = np.exp(-self.unimodal.centre) if self.domain.low is None else 1.0
            breaks.append(sharpest - scale * np.append(0.0, distances))
        stack = np.broadcast_shapes(*(each.shape[:-1] for each in breaks))
        breaks = [np.broadcast_to(each, (*stack, each.shape[-1])) for each in breaks]
        return self.unimodal.edges(refinement, np.concatenate(breaks, axis=-1))

    def _sample_breakpoints(self, most: int) -> Array:
        """Return log ages of entry or exit before the first failure: the `most` commonest, and some evenly ranked."""
        spans = self.likelihood.survivals
        ages, counts = np.exp(spans.log_times), np.abs(spans.weights)
        if spans.ages is not None:
            ages, counts = np.hstack([spans.ages + ages, spans.ages]), np.tile(counts, 2)
        early = ((ages > 0) & (ages < (1 - ROUNDING) * self.summary.first_failure[:, None])).any(axis=0)
        ages, counts = ages[:, early], counts[early]
        if ages.shape[-1] > most:
            unique, position = np.unique(ages[0], return_inverse=True)
            totals = np.bincount(position, counts)
            even = np.linspace(0, len(unique) - 1, most // 2).astype(int)
            ages = unique[None, np.union1d(even, np.argsort(-totals, kind="stable")[:most])]
        return np.log(ages)[:, None, :]

    @property
    def least_baseline(self) -> float:
        """The least baseline (not its logarithm) that the posterior allows."""
        lowest = self.domain.low if self.listed is None else self.listed.min()
        return 0.0 if lowest is None else float(np.exp(lowest))

    @cached_property
    def tail_facts(self) -> TailFacts:
        return tail_facts(self.prior, self.known, self.summary, self.listed, self.least_baseline)
