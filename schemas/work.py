"""Rough estimates of how long the engine takes, in seconds on one core, made before any work starts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.maintenance.fleet import Fleet
from engine.samples import no_data
from schemas.models import Model
from schemas.priors import RangesPrior, SolandPrior
from schemas.samples import FieldSample, Sample

# The engine condenses any number of exact or censored ages to about this many; to fewer where hazards don't factor.
CONDENSED, CONDENSED_BROADLY = 1500, 400


@dataclass(frozen=True)
class Size:
    """What makes a sample costly."""

    rows: int
    failures: float
    first_failure: float
    intervals: int = 0
    """Distinct failures between two ages, after condensing."""
    brief: int = 0
    """Rows watched too briefly to be condensed."""
    early: int = 0
    """Ages before the first failure, each of which is a corner for an onset."""

    @classmethod
    def of(cls, sample: Sample | None) -> Self:
        if sample is not None and not isinstance(sample, FieldSample):
            times = sample.values if sample.kind == "records" else sample.times
            return cls(len(times), len(times), times[0] if times else np.inf)
        observed = no_data() if sample is None else sample.to_engine()
        times, entries, inspected = observed.times[0], observed.entry_ages, observed.inspected
        first = float(times.min(initial=np.inf, where=observed.failures > 0))
        pairs = np.unique(observed.survived_to[0, inspected] + 1j * times[inspected])
        intervals = min(len(pairs), CONDENSED // 2 + int((pairs.real > 0).sum()))
        early = int((observed.survived_to < first).sum())
        brief = 0
        if entries is not None:
            early += len(np.unique(entries[entries < first]))
            brief = len(times) * bool((entries / (times.max() or 1)).sum() > 0.999 * (times / (times.max() or 1)).sum())
        return cls(len(times), observed.failure_count, first, intervals, brief, early)


@dataclass(frozen=True)
class Work:
    size: Size
    posterior: float
    """Reading the sample and building the posterior."""
    question: float
    """One probability from the predictive distribution."""
    recut: float
    """What a question adds if it is about an age at which an unknown onset may lie."""
    baselines: int
    nodes: int
    """Points at which both parameters are fixed."""
    pivots: int
    """Tables needed for each prediction."""

    @classmethod
    def of(cls, sample: Sample | None, model: Model) -> Self:
        return cls.estimate(Size.of(sample), model)

    @classmethod
    def estimate(cls, size: Size, model: Model) -> Self:
        prior, family = model.prior, model.engine_family()
        cornered = family.baseline_is_onset and not model.baseline_known
        terms = min(2 * size.rows, CONDENSED if family.proportional else CONDENSED_BROADLY)
        terms = (size.early + 10 if family.baseline_is_onset else terms) + size.brief + size.intervals
        baselines = len(prior.shapes) if isinstance(prior, SolandPrior) else 1 if model.baseline_known else 120
        baselines *= 3 if cornered else 1
        conjugate = family.proportional and not size.intervals and not (isinstance(prior, RangesPrior) and prior.life)
        multipliers = 1 if conjugate or not model.unknowns else 90
        building = baselines * (
            terms * (4e-8 if conjugate else 3e-7)
            + multipliers * (1.2e-7 * size.intervals + (0 if family.proportional else 6e-8 * terms))
        ) + (0 if conjugate else 0.012)
        pivots = len(prior.gammas) if isinstance(prior, SolandPrior) and prior.gammas else 1
        return cls(
            size,
            posterior=2e-4 + 5e-7 * size.rows + building,
            question=(5e-7 + 5e-8 * baselines * multipliers) * pivots**0.5,
            recut=building / 2 if cornered else 0.0,
            baselines=baselines,
            nodes=baselines * (60 if model.unknowns else 1),
            pivots=pivots,
        )

    def bound(self) -> float:
        """One posterior quantile of a life or a reliability."""
        return 2e-5 + 5e-6 * self.baselines + 2 * self.recut

    def forecast(self, fleet: Fleet, whole_distribution: bool) -> float:
        """For one horizon."""
        rows = min(len(fleet.ages), 200 if fleet.usage_rates.min() == fleet.usage_rates.max() else 4000)
        # The more failures to come for each one seen, the finer the rule must be; the engine caps what that costs.
        nodes = self.nodes * (1 + (fleet.counts.sum() / (self.size.failures + 1)) ** 0.5 / 30)
        terms = min(float(nodes) * (rows + 20), 1e8) + self.nodes * self._before_onset(fleet)
        return 0.03 + 3e-7 * len(fleet.ages) + terms * (2e-7 if whole_distribution else 1e-7)

    def assessment(self, fleet: Fleet, top: int | None) -> float:
        rows, varied = len(fleet.ages), bool(fleet.usage_rates.min() < fleet.usage_rates.max())
        new = int((fleet.ages == 0).sum()) * varied
        questions = min(rows, 200) * (15 + 2 * (12 if varied and rows > 100 else 1)) + 2 * new
        recutting = self.recut * (2 * self._before_onset(fleet) + 15 * min(self._before_onset(fleet), 200))
        return 0.01 + 2e-6 * rows + 8e-6 * min(rows, top or rows) + self.question * questions + recutting

    def _before_onset(self, fleet: Fleet) -> int:
        return len(np.unique(fleet.ages[fleet.ages < self.size.first_failure])) if self.recut else 0
