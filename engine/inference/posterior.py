"""The one posterior: weighted baselines, and the distribution of the multiplier at each.

There is one baseline if it is known, the listed ones for Soland's prior, and a quadrature rule otherwise. Arrays
are (samples, 1, baselines); the middle axis is left for the questions that are put to them.
"""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log

import numpy as np
from scipy.special import gammaln

from engine.arrays import Array, Real, log_sum
from engine.errors import ImproperPosterior
from engine.families import Knowledge, Loglogistic
from engine.inference import priors
from engine.inference.likelihood import Likelihood, require_possible
from engine.inference.model import Model
from engine.inference.multipliers import Conjugate, Multipliers
from engine.inference.propriety import require_proper
from engine.numerics.peaks import WHOLE_LINE, Domain, Peak, Refinement
from engine.numerics.tabulated import Tabulated, panel_rule
from engine.samples import Sample

# When every unit entered late, a flat prior is improper at an edge that real data give no weight. These close it.
LEAST_SHAPE = 0.05
LEAST_SCALE_SHARE = 1e-3
# Past this log shape, the rounding of log ages swamps the multiplier.
STEEPEST = 27.0


@dataclass(frozen=True)
class Slices:
    log_baseline: Array
    log_weights: Array
    multipliers: Multipliers

    @cached_property
    def weights(self) -> Array:
        weights: Array = np.exp(self.log_weights)
        return weights


@dataclass(frozen=True)
class Nodes:
    """The posterior as points (samples, 1, baselines, multipliers) at which both parameters are fixed."""

    log_multiplier: Array
    log_baseline: Array
    log_weights: Array


class Posterior:
    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.family, self.sample = model, model.family, sample
        require_possible(self.family, model.log_baseline, sample)
        self.likelihood = Likelihood(self.family, sample)
        self.prior = model.prior or (
            priors.reference(self.family, sample.oldest) if model.log_baseline is None else priors.Prior()
        )
        require_proper(model, self.prior, self.likelihood)
        self.tabulated = model.log_multiplier is None and not (
            self.family.proportional and self.prior.conjugate and not self.likelihood.intervals
        )
        self.listed = self.prior.listed if model.log_baseline is None else np.array([model.log_baseline])
        self.cornered = self.listed is None and self.family.baseline_is_onset
        self.domain = self._baseline_domain() if self.listed is None else WHOLE_LINE
        self._steepest = STEEPEST if self.family.baseline_is_power and (self.tabulated or sample.failure_count) else inf
        self._slices: dict[Refinement, Slices] = {}
        self._last_cut: tuple[object, Slices] | None = None
        if self.listed is None:
            self.peak = self._baseline_peak()

    @property
    def finest(self) -> int:
        """The last step of refinement that is worth its cost; 0 where no quadrature is involved."""
        if self.listed is not None:
            return 8 if self.tabulated else 0
        return (5 if self.cornered else 6) if self.tabulated else 9 if self.cornered else 14

    @property
    def single_node(self) -> bool:
        """One baseline, with a gamma or fixed multiplier: quantiles then need no search."""
        return not self.tabulated and self.listed is not None and len(self.listed) == 1

    @property
    def slack(self) -> float:
        """Two parameters by quadrature are held to a looser accuracy than one; panels gain less from a step."""
        return 20.0 if self.tabulated and self.listed is None else 0.3 if self.cornered else 1.0

    def _baseline_domain(self) -> Domain:
        entry = self.likelihood.youngest_entry if self.prior.flat_baseline else 0.0
        if not self.cornered:
            return Domain(log(LEAST_SHAPE)) if entry else WHOLE_LINE
        highest = np.log(np.minimum(self.likelihood.first_failure, self.prior.highest))[:, None, None]
        lowest = log(min(entry, self.prior.highest) * LEAST_SCALE_SHARE) if entry else None
        return Domain(lowest, highest, crowded=True)

    def _baseline_peak(self) -> Peak:
        likely = self.prior.likely_baseline()
        start = self.family.typical_baseline(self.sample.oldest)[0][:, None]
        if self.domain.high is not None:
            start = np.asarray(self.domain.high)[..., 0] - 1 / (1 + self.sample.exits.sum())
        elif likely is not None:
            start = np.full_like(start, likely)
        # A cycle through the peak would keep a batch's arrays until the collector's next full pass.
        itself = weakref.proxy(self)
        peak = Peak(lambda points: itself._rough_log_marginal(points), start, self.domain)
        if not peak.found.all():
            raise ImproperPosterior(f"The data and the prior put no bound on the {self.family.baseline_name}.")
        return peak

    def _rough_log_marginal(self, log_baseline: Array) -> Array:
        if not self.tabulated:
            return self._integrate_exactly(log_baseline)[0]
        return self._multiplier_peak(log_baseline).log_mass() + self.prior.log_baseline_density(log_baseline)

    def integrate_multiplier(self, log_baseline: Array, refinement: Refinement) -> tuple[Array, Multipliers]:
        """The unnormalised log density of each log baseline, and the multiplier's distribution there."""
        if not self.tabulated:
            return self._integrate_exactly(log_baseline)
        peak = self._multiplier_peak(log_baseline)
        # What keeps a two-parameter rule refining is nearly always the baseline, so the tables stop early.
        edges = peak.edges(refinement, densest=2.0 if self.listed is None else 8.0)
        table = Tabulated(lambda points: self._log_joint(points, log_baseline), peak, edges)
        return table.log_mass + self.prior.log_baseline_density(log_baseline), table

    def _integrate_exactly(self, log_baseline: Array) -> tuple[Array, Conjugate]:
        prior, likelihood = self.prior, self.likelihood
        log_density = np.where(log_baseline < self._steepest, prior.log_baseline_density(log_baseline), -inf)
        if self.model.log_multiplier is not None:
            known = np.full_like(log_baseline, self.model.log_multiplier)
            return log_density + likelihood(known, log_baseline), Conjugate(inf, -known)
        log_rate, rate = likelihood.log_total(log_baseline), prior.rate(log_baseline)
        if rate is not None:
            log_rate = np.where(rate >= 0, np.logaddexp(np.log(rate), log_rate), np.log(rate + np.exp(log_rate)))
        shape = prior.shape + likelihood.exact_count
        log_density = log_density + likelihood.log_baseline_hazards(log_baseline) - shape * log_rate
        return log_density + gammaln(shape) if np.ndim(shape) else log_density, Conjugate(shape, log_rate)

    def _log_joint(self, log_multiplier: Array, log_baseline: Array) -> Array:
        baseline = log_baseline[..., None]
        joint = self.likelihood(log_multiplier, baseline) + self.prior.log_multiplier_density(log_multiplier, baseline)
        return np.where(baseline < self._steepest, joint, -inf)

    def _multiplier_peak(self, log_baseline: Array) -> Peak:
        start = self.likelihood.likely_multiplier(log_baseline)
        from_prior = self.prior.likely_multiplier(log_baseline)
        if from_prior is not None:
            heights = self._log_joint(np.stack([start, from_prior], axis=-1), log_baseline)
            start = np.where(heights[..., 0] > heights[..., 1], start, from_prior)
        domain = WHOLE_LINE
        if self.least_scale:
            highest = -np.exp(log_baseline) * log(self.least_scale)
            start, domain = np.minimum(start, highest - 1), Domain(high=highest[..., None])
        return Peak(lambda points: self._log_joint(points, log_baseline), start, domain)

    @property
    def least_scale(self) -> float:
        """Far past its scale, the loglogistic hazard forgets the scale; so late entries can't bound it below."""
        bounded = isinstance(self.family, Loglogistic) and self.tabulated and self.prior.flat_multiplier
        return self.likelihood.youngest_entry * LEAST_SCALE_SHARE if bounded else 0.0

    def slices(self, refinement: Refinement, *cuts: Array) -> Slices:
        """Where the baseline is an onset, `cuts` (samples, questions, 1) are log ages at which the question turns."""
        if self.cornered and any(((cut < self.domain.high) & (cut > -inf)).any() for cut in cuts):
            key = (refinement, *((cut.shape, cut.tobytes()) for cut in cuts))
            if self._last_cut is None or self._last_cut[0] != key:
                self._last_cut = key, self._build_slices(refinement, list(cuts))
            return self._last_cut[1]
        if refinement not in self._slices:
            self._slices[refinement] = self._build_slices(refinement, [])
        return self._slices[refinement]

    def _build_slices(self, refinement: Refinement, cuts: list[Array]) -> Slices:
        if self.listed is not None:
            log_baseline = np.broadcast_to(self.listed, (len(self.sample.times), 1, len(self.listed)))
            log_measure = np.zeros(())
        elif self.cornered:
            log_baseline, log_measure = panel_rule(self.peak, self.panel_edges(refinement, cuts))
        else:
            log_baseline, log_measure = self.peak.trapezoid(refinement)
        log_density, multipliers = self.integrate_multiplier(log_baseline, refinement)
        if self.tabulated and not np.isfinite(log_density).any(axis=-1).all():
            raise ImproperPosterior("Under this model the data are so unlikely that no float holds their probability.")
        if log_density.shape[-1] == 1:
            return Slices(log_baseline, np.zeros_like(log_density), multipliers)
        log_weights = np.fmax(log_density + log_measure, -inf)
        return Slices(log_baseline, log_weights - log_sum(log_weights)[..., None], multipliers)

    def panel_edges(self, refinement: Refinement, cuts: Sequence[Array] = ()) -> Array:
        if not self.cornered:
            return self.peak.edges(refinement)
        breaks = [self._corners(int(24 * refinement.fineness**2)), *cuts[1:]]
        if cuts:
            # The first of very many units fails just after the onset, so the panels narrow towards the first cut.
            scale = np.exp(-self.peak.centre) if self.domain.low is None else 1.0
            breaks.append(cuts[0] - scale * np.append(0.0, np.exp(np.arange(2.0, -22.0, -3.0 / refinement.fineness))))
        stack = np.broadcast_shapes(*(each.shape[:-1] for each in breaks))
        breaks = [np.broadcast_to(each, (*stack, each.shape[-1])) for each in breaks]
        return self.peak.edges(refinement, np.concatenate(breaks, axis=-1))

    def _corners(self, most: int) -> Array:
        """The log ages below the first failure at which units came or went; the most crowded, if there are many."""
        sample, counts = self.sample, self.sample.exits
        ages = sample.survived_to
        if sample.entry_ages is not None:
            ages, counts = np.append(ages, sample.entry_ages[None], axis=-1), np.append(counts, counts)
        early = ((ages > 0) & (ages < self.likelihood.first_failure[:, None])).any(axis=0)
        ages, counts = ages[:, early], counts[early]
        if ages.shape[-1] > most:
            distinct, position = np.unique(ages[0], return_inverse=True)
            crowds = np.bincount(position, counts)
            even = np.linspace(0, len(distinct) - 1, most // 2).astype(int)
            ages = distinct[None, np.union1d(even, np.argsort(-crowds, kind="stable")[:most])]
        corners: Array = np.log(ages)[:, None, :]
        return corners

    def nodes(self, slices: Slices, refinement: Refinement, step: float = 0.7) -> Nodes:
        """`step` is the distance between multipliers before refinement, in spreads of their distribution."""
        multipliers, baseline = slices.multipliers, slices.log_baseline[..., None]
        if isinstance(multipliers, Conjugate):
            if multipliers.fixed:
                return Nodes(-multipliers.log_rate[..., None], baseline, slices.log_weights[..., None])
            multipliers = multipliers.tabulate(refinement)
        points, log_weights = multipliers.trapezoid(step / refinement.fineness)
        return Nodes(points, baseline, np.fmax(log_weights + slices.log_weights[..., None], -inf))

    @property
    def earliest(self) -> Real:
        """The age before which nothing can fail."""
        if not self.family.baseline_is_onset:
            return 0.0
        lowest = self.domain.low if self.listed is None else self.listed[0]
        return 0.0 if lowest is None else float(np.exp(lowest))

    @property
    def latest_onset(self) -> float:
        """The age from which the hazard is smooth, whatever the parameters."""
        return float(np.exp(np.max(np.asarray(self.domain.high)))) if self.cornered else float(np.max(self.earliest))

    def knowledge(self, rank: float, last_rate: float) -> Knowledge:
        model, prior = self.model, self.prior
        multiplier = None if model.log_multiplier is None else float(np.exp(model.log_multiplier))
        lowest = prior.shape + self.sample.failure_count if multiplier is None and prior.conjugate else inf
        least = 0.0 if self.domain.low is None else float(np.exp(self.domain.low))
        if self.listed is not None:
            least = float(np.exp(self.listed.min()))
            lowest = float(np.min(lowest * np.exp(self.listed - self.listed.min())))
        return Knowledge(
            rank,
            last_rate,
            multiplier,
            (-float(lowest), self._highest_multiplier_power()),
            least,
            model.log_baseline is not None,
            prior.baseline_powers(self.likelihood, multiplier),
        )

    def _highest_multiplier_power(self) -> float:
        """Only where hazards are not proportional can the density fall as slowly as a power of a large multiplier."""
        least = self.domain.low if self.listed is None else self.listed[0]
        if not self.tabulated or self.family.proportional or least is None or self.least_scale:
            return inf
        baseline = np.full((len(self.sample.times), 1, 1), least)
        far = self.likelihood.likely_multiplier(baseline)[..., None] + np.array([1e5, 2e5, 4e5])
        near_slope, far_slope = (-np.diff(self._log_joint(far, baseline)[0, 0, 0]) / np.array([1e5, 2e5])).tolist()
        return round(far_slope, 4) if far_slope < 1.5 * near_slope else inf
