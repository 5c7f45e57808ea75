"""How many units of a fleet fail within a horizon: a sum of binomials, mixed over the posterior."""

import numpy as np

from engine.arrays import Array
from engine.families import Family
from engine.inference.multipliers import Conjugate
from engine.inference.posterior import Posterior, Slices
from engine.maintenance.counts import CountMixture, moments
from engine.maintenance.fleet import Fleet
from engine.numerics.accuracy import Accuracy
from engine.numerics.peaks import Refinement
from engine.numerics.tabulated import RULE, Tabulated

NEGLIGIBLE_WEIGHT = 1e-14
PROBES = 25
MOST_CORNERS = 60
# Components, and components times rows, past which the rule is not refined further.
MOST_COMPONENTS, MOST_TERMS = 1_500_000, 1e8
CHECKED_PROBABILITIES = (0.025, 0.3, 0.7, 0.975)
# Counts are held to 1e-6 in cumulative probability, where times are held to 1e-8.
SLACK = 30.0


def exposures(family: Family, fleet: Fleet, horizon: float, log_multiplier: Array, log_baseline: Array) -> Array:
    """The hazard that each row accumulates over the horizon, at each pair of parameters: (pair, row)."""
    strides = family.stride_over(fleet.ages, horizon * fleet.usage_rates)
    # Nodes of one slice share a baseline, and where hazards are proportional that is all the work.
    if family.proportional:
        baselines, position = np.unique(log_baseline, return_inverse=True)
        logs = family.log_exposure(fleet.ages, strides, 0.0, baselines[:, None])[position] + log_multiplier[:, None]
    else:
        logs = family.log_exposure(fleet.ages, strides, log_multiplier[:, None], log_baseline[:, None])
    result: Array = np.exp(np.fmin(logs, 7.0))
    return result


def expected_failures(
    family: Family, fleet: Fleet, horizon: float, log_multiplier: Array, log_baseline: Array
) -> float:
    """With the parameters taken as the truth."""
    failing = -np.expm1(-exposures(family, fleet, horizon, log_multiplier, log_baseline)[0])
    return float(np.where(horizon * fleet.usage_rates > 0, failing, 0.0) @ fleet.counts)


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
        self._family, self._horizon, self._refinement = posterior.family, horizon, refinement
        onset = posterior.latest_onset
        corners = np.unique(np.append(fleet.ages, fleet.ages + horizon * fleet.usage_rates)) if onset else np.zeros(0)
        corners = np.log(corners[(corners > 0) & (corners < onset)])[None, None, -MOST_CORNERS:]
        self._slices = posterior.slices(refinement, corners[..., -1:], corners)
        steepness = _steepness(posterior, self._slices, fleet.oldest_after(horizon)) * refinement.fineness**0.5
        self._fleet = fleet.condensed(self._family, horizon, steepness, onset)

    def _exposures(self, log_multiplier: Array, log_baseline: Array, chosen: Array) -> Array:
        return exposures(self._family, self._fleet, self._horizon, log_multiplier[chosen], log_baseline[chosen])

    def mixture(self, affordable_only: bool) -> CountMixture | None:
        slices, counts = self._slices, self._fleet.counts
        if not counts.size:
            return CountMixture(lambda chosen: np.zeros((len(chosen), 1)), np.zeros(1), np.ones(1))
        law, baselines, weights = slices.multipliers, slices.log_baseline[0, 0], slices.weights[0, 0]
        if isinstance(law, Conjugate) and law.fixed:
            multipliers = -law.log_rate[0, 0]
        else:
            table = law.tabulate(self._refinement) if isinstance(law, Conjugate) else law
            edges = self._edges(table)
            panels = sum(len(each) - 1 for each in edges)
            if affordable_only and panels * 8 > min(MOST_COMPONENTS, MOST_TERMS / len(counts)):
                return None
            multipliers, baselines, weights = self._nodes(table, edges)
        kept = weights > NEGLIGIBLE_WEIGHT
        multipliers, baselines, weights = multipliers[kept], baselines[kept], weights[kept] / weights[kept].sum()
        return CountMixture(lambda chosen: self._exposures(multipliers, baselines, chosen), counts, weights)

    def _edges(self, table: Tabulated) -> list[Array]:
        """For each slice, panels of equal length in spreads of the multiplier and of the count together."""
        low, high = table.ends
        u = low + (high - low) * np.linspace(0, 1, PROBES)
        multipliers = np.nan_to_num(table.peak.position(u)[0]).ravel()
        baselines = self._slices.log_baseline.ravel().repeat(PROBES)
        means, variances, _ = moments(
            lambda chosen: self._exposures(multipliers, baselines, chosen), self._fleet.counts, len(multipliers)
        ).reshape(3, -1, PROBES)
        heights = np.exp(table.log_density(u) + self._slices.log_weights[..., None])[0, 0]
        # The count needs resolving only where there is weight to misplace.
        matters = np.maximum(heights[:, 1:], heights[:, :-1]) > 1e-9
        spreads = np.sqrt(0.5 + np.minimum(variances[:, 1:], variances[:, :-1]) / 2 + variances[:, 1:] / 2)
        lengths = np.hypot(1.5 * np.diff(u[0, 0]), np.where(matters, np.diff(means) / spreads, 0.0))
        marks = np.pad(np.nan_to_num(lengths).cumsum(axis=-1), ((0, 0), (1, 0)))
        longest = max(5.5 / self._refinement.fineness**0.5, 3.0, marks[:, -1].sum() * 8 / (4 * MOST_COMPONENTS))
        return [
            np.interp(np.linspace(0, mark[-1], int(mark[-1] / longest) + 2), mark, probes)
            if weight > NEGLIGIBLE_WEIGHT
            else probes[:1]
            for mark, probes, weight in zip(marks, u[0, 0], self._slices.weights[0, 0], strict=True)
        ]

    def _nodes(self, table: Tabulated, edges: list[Array]) -> tuple[Array, Array, Array]:
        parts = []
        for index, each in enumerate(edges):
            u = RULE.spread(each[:-1], each[1:]).ravel()
            multipliers, log_density = table.member(index, u)
            weights = np.exp(log_density) * np.outer(np.diff(each), RULE.weights).ravel()
            baselines = np.full(len(u), self._slices.log_baseline[0, 0, index])
            parts.append([multipliers, baselines, weights * self._slices.weights[0, 0, index]])
        multipliers, baselines, weights = np.concatenate(parts, axis=1)
        return multipliers, baselines, weights


def _steepness(posterior: Posterior, slices: Slices, oldest: float) -> float:
    """The power of the age with which the cumulative hazard grows, at the steepest baseline that has any weight."""
    baselines = slices.log_baseline[slices.weights > 1e-7 * slices.weights.max()]
    if posterior.family.baseline_is_power:
        return float(min(max(np.exp(baselines.max()) * (1 if posterior.family.proportional else 2), 1.0), 1e4))
    stride = posterior.family.stride_between(0.0, np.array([min(oldest, posterior.family.end / 2)]))
    slopes = posterior.family.exposure(None, stride, 0.0, baselines)[1]
    return 1.0 if posterior.family.baseline_is_onset else float(np.clip(np.nanmax(slopes), 1.0, 1e4))
