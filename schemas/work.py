"""Rough upper estimates of how long the engine takes, in seconds on one core, made before any work starts."""

from dataclasses import dataclass
from typing import Self

from engine.maintenance.fleet import Fleet
from schemas.models import Model
from schemas.priors import RangesPrior, SolandPrior
from schemas.samples import FieldSample, Sample

# The engine condenses any number of exact or censored ages to about this many.
CONDENSED_ROWS = 2000


@dataclass(frozen=True)
class Work:
    posterior: float
    """Reading the sample and building the posterior."""
    question: float
    """One probability from the predictive distribution, with its share of the overhead."""
    bound: float
    """One posterior quantile of a life or a reliability."""
    baselines: int
    nodes: int
    """Points at which both parameters are fixed."""
    pivots: int
    """Tables needed for each prediction."""
    failures: int
    cornered: bool

    @classmethod
    def of(cls, sample: Sample | None, model: Model) -> Self:
        return cls.of_each(sample, [model])[0]

    @classmethod
    def of_each(cls, sample: Sample | None, models: list[Model]) -> list[Self]:
        rows = 0 if sample is None else len(sample.values if sample.kind == "records" else sample.times)
        intervals, uncondensed = _awkward_rows(sample) if isinstance(sample, FieldSample) else (0, 0)
        failures = sum(sample.failed) if isinstance(sample, FieldSample) and sample.failed else rows
        return [cls._estimate(model, rows, failures, intervals, uncondensed) for model in models]

    @classmethod
    def _estimate(cls, model: Model, rows: int, failures: int, intervals: int, uncondensed: int) -> Self:
        terms = min(2 * rows, CONDENSED_ROWS) + uncondensed
        prior, family = model.prior, model.engine_family()
        cornered = family.baseline_is_onset and not model.baseline_known
        baselines = len(prior.shapes) if isinstance(prior, SolandPrior) else 1 if model.baseline_known else 120
        conjugate = family.proportional and not intervals and not (isinstance(prior, RangesPrior) and prior.life)
        multipliers = 1 if conjugate or not model.unknowns else 90
        evaluations = 2 * baselines * multipliers * (4e-8 * terms if not family.proportional else 4e-8 * intervals)
        building = evaluations + 2 * baselines * terms * (3e-8 if conjugate else 3e-7) + (0 if conjugate else 0.01)
        question = 1e-6 + 1e-7 * baselines * multipliers
        if cornered:
            # Its rule is built anew for each age that is asked about.
            question += 2 * (building + 1e-4 * min(rows, 5))
        bound = 2e-5 + 1e-5 * baselines + (10 * question if cornered else 0.0)
        pivots = len(prior.gammas) if isinstance(prior, SolandPrior) and prior.gammas else 1
        return cls(
            2e-4 + 1.5e-6 * rows + building,
            question * pivots**0.5,
            bound,
            baselines,
            baselines * (60 if model.unknowns else 1),
            pivots,
            failures,
            cornered,
        )

    def forecast(self, fleet: Fleet, whole_distribution: bool) -> float:
        """For one horizon."""
        rows = min(len(fleet.ages), 300 if fleet.usage_rates.min() == fleet.usage_rates.max() else 4000)
        if self.cornered:
            rows = len(fleet.ages)
        # The more failures to come for each one seen, the finer the rule must be; the engine caps what that costs.
        nodes = self.nodes * (1 + (fleet.counts.sum() / (self.failures + 1)) ** 0.5 / 4)
        terms = min(nodes * (rows + 20), 1e8)
        return 0.03 + 3e-7 * len(fleet.ages) + float(terms) * (2e-7 if whole_distribution else 1e-7)

    def assessment(self, fleet: Fleet, top: int | None) -> float:
        rows, varied = len(fleet.ages), fleet.usage_rates.min() < fleet.usage_rates.max()
        direct = rows if self.cornered else int((fleet.ages == 0).sum()) * varied
        questions = min(rows, 200) * (15 + 2 * (12 if varied and rows > 100 else 1)) + 2 * direct
        return 0.01 + 3e-6 * rows + 1e-5 * min(rows, top or rows) + self.question * questions


def _awkward_rows(sample: FieldSample) -> tuple[int, int]:
    """The rows with a failure between two ages, and all those that may be beyond condensing."""
    intervals = brief = 0
    if sample.last_working is not None:
        pairs = zip(sample.last_working, sample.times, strict=True)
        inner = {(working, time) for working, time in pairs if working is not None and working < time}
        intervals = min(len(inner), CONDENSED_ROWS // 2 + sum(working > 0 for working, _ in inner))
    if sample.entry_ages is not None and sum(sample.entry_ages) > (1 - 1e-3) * sum(sample.times):
        brief = len(sample.times)
    return intervals, intervals + brief
