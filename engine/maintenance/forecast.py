"""How many units of a fleet fail within a horizon: a sum of binomials, mixed over the posterior."""

import numpy as np

from engine.arrays import Array
from engine.families import Family
from engine.inference.multipliers import Conjugate
from engine.inference.posterior import Posterior, Slices
from engine.maintenance.counts import CountMixture, moments
from engine.maintenance.exposures import Exposures
from engine.maintenance.fleet import Fleet
from engine.numerics.accuracy import Accuracy
from engine.numerics.peaks import Refinement
from engine.numerics.tabulated import RULE, Tabulated

NEGLIGIBLE_WEIGHT = 1e-14
PROBES = 25
MOST_CORNERS = 60
# Components, and components times rows, past which the rule is not refined further.
MOST_COMPONENTS, MOST_TERMS = 1_500_000, 8e7
CHECKED_PROBABILITIES = (0.025, 0.3, 0.7, 0.975)
# Counts are held to 1e-6 in cumulative probability, where times are held to 1e-8.
SLACK = 30.0
NO_UNITS = Fleet(np.zeros(1), np.zeros(1), np.ones(1))


def expected_failures(
    family: Family, fleet: Fleet, horizon: float, log_multiplier: Array, log_baseline: Array
) -> float:
    """With the parameters taken as the truth."""
    durations = horizon * fleet.usage_rates
    logs = family.log_exposure(fleet.ages, family.stride_over(fleet.ages, durations), log_multiplier, log_baseline)
    return float(np.where(durations > 0, -np.expm1(-np.exp(logs)), 0.0) @ fleet.counts)


def forecast(posterior: Posterior, fleet: Fleet, horizon: float, accuracy: Accuracy) -> CountMixture:
    mixture: CountMixture | None = None
    checked: list[int] = []

    def compute(step: int, coarse: Array | None) -> Array | None:
        nonlocal mixture
        finer = _Rule(posterior, fleet, horizon, Refinement(step)).mixture(affordable_only=mixture is not None)
        if finer is None:
            return None
        mixture = finer
        checked[:] = checked or [mixture.quantile(probability) for probability in CHECKED_PROBABILITIES]
        return np.array([np.log(mixture.mean + 1e-9), *map(mixture.cumulative, checked)])

    accuracy.settle(compute, lambda coarse, fine: np.abs(coarse - fine), max(posterior.finest, 4), SLACK)
    assert mixture is not None
    return mixture


class _Rule:
    """Nodes close enough that the count's distribution shifts by about its own spread from one to the next."""

    def __init__(self, posterior: Posterior, fleet: Fleet, horizon: float, refinement: Refinement) -> None:
        self._refinement = refinement
        onset = posterior.latest_onset
        corners = np.unique(np.append(fleet.ages, fleet.ages + horizon * fleet.usage_rates)) if onset else np.zeros(0)
        corners = np.log(corners[(corners > 0) & (corners < onset)])[None, None, -MOST_CORNERS:]
        self._slices = posterior.slices(refinement, corners[..., -1:], corners)
        steepness = _steepness(posterior, self._slices, fleet.oldest_after(horizon)) * refinement.fineness**0.5
        self._units = round(fleet.counts[horizon * fleet.usage_rates > 0].sum())
        # Units that don't age can't fail; one row of none stands in for a fleet of them.
        rows = fleet.condensed(posterior.family, horizon, steepness, onset) if self._units else NO_UNITS
        law = self._slices.multipliers
        if isinstance(law, Conjugate) and law.fixed:
            self._table, ends = None, np.stack([-law.log_rate] * 2, axis=-1)
        else:
            self._table = law.tabulate(refinement) if isinstance(law, Conjugate) else law
            ends = np.nan_to_num(self._table.peak.position(np.concatenate(self._table.ends, axis=-1))[0])
        self._least, most = ends[0, 0].T
        baselines = self._slices.log_baseline[0, 0]
        self._rows = Exposures.of(posterior.family, rows, horizon if self._units else 1.0, baselines, self._least, most)

    def mixture(self, affordable_only: bool) -> CountMixture | None:
        weights = self._slices.weights[0, 0]
        multipliers, slices = self._least, np.arange(len(weights))
        if self._table is not None:
            marks, probes = self._marks(self._table)
            longest = max(5.5 / self._refinement.fineness**0.5, 3.0)
            affordable = marks[:, -1].sum() * 8 / min(MOST_COMPONENTS, MOST_TERMS / self._rows.width)
            if affordable > longest and affordable_only:
                return None
            multipliers, slices, weights = self._nodes(self._table, marks, probes, max(longest, affordable))
        kept = weights > NEGLIGIBLE_WEIGHT
        rows = self._rows.at(multipliers[kept], slices[kept])
        return CountMixture(rows, self._units, weights[kept] / weights[kept].sum())

    def _marks(self, table: Tabulated) -> tuple[Array, Array]:
        """Distances along each slice, in spreads of the multiplier and of the count together, and where they lie."""
        low, high = table.ends
        u = low + (high - low) * np.linspace(0, 1, PROBES)
        multipliers = np.nan_to_num(table.peak.position(u)[0]).ravel()
        rows = self._rows.at(multipliers, np.arange(len(multipliers)) // PROBES)
        means, variances, _ = moments(rows, len(multipliers)).reshape(3, -1, PROBES)
        heights = np.exp(table.log_density(u) + self._slices.log_weights[..., None])[0, 0]
        # The count needs resolving only where there is weight to misplace.
        matters = np.maximum(heights[:, 1:], heights[:, :-1]) > 1e-9
        spreads = np.sqrt(0.5 + np.minimum(variances[:, 1:], variances[:, :-1]) / 2 + variances[:, 1:] / 2)
        lengths = np.hypot(1.5 * np.diff(u[0, 0]), np.where(matters, np.diff(means) / spreads, 0.0))
        return np.pad(np.nan_to_num(lengths).cumsum(axis=-1), ((0, 0), (1, 0))), u[0, 0]

    def _nodes(self, table: Tabulated, marks: Array, probes: Array, longest: float) -> tuple[Array, Array, Array]:
        """Log multipliers, their slices and their weights, from Gauss panels of equal length between the marks."""
        parts, shares = [], self._slices.weights[0, 0]
        for index in np.flatnonzero(shares > NEGLIGIBLE_WEIGHT).tolist():
            mark = marks[index]
            edges = np.interp(np.linspace(0, mark[-1], int(mark[-1] / longest) + 2), mark, probes[index])
            u = RULE.spread(edges[:-1], edges[1:]).ravel()
            multipliers, log_density = table.member(index, u)
            weights = shares[index] * np.exp(log_density) * np.outer(np.diff(edges), RULE.weights).ravel()
            parts.append([multipliers, np.full(len(u), index), weights])
        multipliers, slices, weights = np.concatenate(parts, axis=1)
        return multipliers, slices.astype(int), weights


def _steepness(posterior: Posterior, slices: Slices, oldest: float) -> float:
    """The power of the age with which the cumulative hazard grows, at the steepest baseline that has much weight."""
    baselines = slices.log_baseline[slices.weights > 1e-3 * slices.weights.max()]
    if posterior.family.baseline_is_power:
        return float(min(max(np.exp(baselines.max()) * (1 if posterior.family.proportional else 1.5), 1.0), 1e4))
    stride = posterior.family.stride_between(0.0, np.array([min(oldest, posterior.family.end / 2)]))
    slopes = posterior.family.exposure(None, stride, 0.0, baselines)[1]
    return 1.0 if posterior.family.baseline_is_onset else float(np.clip(np.nanmax(slopes), 1.0, 1e4))
