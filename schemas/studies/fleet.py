"""The job kind `fleet_simulation`."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

from engine.arrays import Array, quietly
from engine.errors import InvalidRequest, LimitExceeded
from engine.inference.maximum import maximise
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.simulation.effort import BATCH_NUMBERS, drawing_seconds
from engine.simulation.histograms import Histogram
from engine.simulation.renewals import MOST_RENEWALS, Renewals
from engine.simulation.tallies import Ledger
from engine.simulation.truth import draw_worlds
from schemas import notices
from schemas.base import NonNegative, Positive, PositiveCount, Probability, Row, Schema
from schemas.fleets import Fleet, FleetRows, fleet_of
from schemas.inference import posterior_of
from schemas.limits import Limits
from schemas.models import Model, default_model
from schemas.samples import Sample
from schemas.studies.figures import Figure, StudyAnswer, skipped, with_warnings
from schemas.studies.replicated import Replicated
from schemas.study import Json, Scatter

QUANTITIES = ("failures", "planned_replacements", "cost")
MOST_CELLS = 2000
Cost = Annotated[NonNegative, Field(le=1e100)]


class RunToFailure(Schema):
    kind: Literal["run_to_failure"]


class ReplaceAtAge(Schema):
    """Replace a unit when it fails or reaches `age`. Units that are already older are replaced at the start."""

    kind: Literal["replace_at_age"]
    age: Positive


Policy = TypeAliasType("Policy", Annotated[RunToFailure | ReplaceAtAge, Field(discriminator="kind")])


class FleetCosts(Schema):
    planned: Cost
    """Of replacing a working unit."""
    failure: Cost
    """Of a failure, its replacement included."""


class Spread(Figure):
    """The mean, with the median and the equal-tailed interval of what may happen."""

    median: float | None
    lower: float | None
    upper: float | None


class Outcome(Schema):
    """From after `start` to `end`, in time from now."""

    start: float
    end: float
    failures: Spread
    planned_replacements: Spread
    cost: Spread


class PolicyOutcome(Schema):
    policy: Policy
    probability_cheapest: Figure | None
    """That its total cost is the lowest; policies that tie share the credit."""
    periods: list[Outcome]
    total: Outcome


class FleetSimulationResult(StudyAnswer):
    kind: Literal["fleet_simulation"]
    units: int
    level: float
    policies: list[PolicyOutcome]

    def table(self) -> list[Row]:
        rows: list[Row] = []
        for each in self.policies:
            chance = each.probability_cheapest.value if each.probability_cheapest else None
            outcomes: list[tuple[int | str, Outcome]] = [*enumerate(each.periods, 1), ("total", each.total)]
            for period, outcome in outcomes:
                row: Row = {"policy": each.policy.kind, "age": getattr(each.policy, "age", None), "period": period}
                row |= {"start": outcome.start, "end": outcome.end}
                for name in QUANTITIES:
                    row |= {f"{name}_{part}".removesuffix("_value"): cell for part, cell in getattr(outcome, name)}
                rows.append(row | {"probability_cheapest": chance if period == "total" else None})
        return rows


class FleetSimulation(Replicated):
    """Years of a fleet's future under several replacement policies, with the parameters drawn from the posterior."""

    kind: Literal["fleet_simulation"]
    sample: Sample | None = None
    """May be left out if every parameter is known, or the prior is proper."""
    model: Model = Field(default_factory=default_model)
    fleet: Fleet | None = None
    """Default: the running units of a field or hybrid sample."""
    periods: PositiveCount
    period_length: Positive
    """In a period, a unit ages by this times its usage rate."""
    costs: FleetCosts
    policies: list[Policy] = Field(default=[RunToFailure(kind="run_to_failure")], min_length=1, max_length=20)
    level: Probability = 0.95

    @cached_property
    def _posterior(self) -> Posterior:
        return posterior_of(self.sample, self.model)

    @cached_property
    def _fleet(self) -> FleetRows:
        return fleet_of(self.fleet, self.sample, self.model.engine_family())

    @cached_property
    def _renewals(self) -> Renewals:
        ages = [getattr(policy, "age", inf) for policy in self.policies]
        return Renewals(self._fleet.units, ages, self.periods, self.period_length)

    @cached_property
    def _cycles(self) -> Array:
        return self._renewals.expected_cycles(draw_worlds(self._posterior, np.random.default_rng(0), 64))

    @property
    def _batch(self) -> int:
        return max(BATCH_NUMBERS // (len(self.policies) * max(self._renewals.places, self.periods)), 1)

    @property
    def _seconds(self) -> float:
        average, busiest = np.minimum(self._cycles, MOST_RENEWALS).mean(axis=1)
        running = average * self._renewals.places * (6e-8 + 4e-8 * len(self.policies)) + 1e-4 * busiest / self._batch
        return float(running) + 3e-7 * self.periods * len(self.policies) + drawing_seconds(self._posterior.model)

    @quietly
    def check(self, limits: Limits) -> None:
        if self.sample is not None:
            self.sample.check(limits)
        limits.require("rows", len(self.fleet.ages) if self.fleet else 0, "/fleet/ages")
        if (units := self._fleet.units.counts.sum()) > limits.rows:
            raise LimitExceeded(
                f"This fleet has {units:,.0f} units, and each is simulated; the limit is {limits.rows:,} "
                "(LIFECAST_MAX_ROWS). Simulate a share of it.",
                "/fleet",
            )
        if (cells := self.periods * len(self.policies)) > MOST_CELLS:
            detail = f"Periods times policies come to {cells:,}; the limit is {MOST_CELLS:,}. Take longer periods."
            raise LimitExceeded(detail, "/periods")
        if not self._fleet.units.oldest_after(self.periods * self.period_length) < inf:
            raise InvalidRequest("The ages reached over these periods are past the range of a float.", "/period_length")
        if (cycles := np.median(self._cycles[1])) > MOST_RENEWALS / 2:
            raise LimitExceeded(
                f"A unit would be renewed about {cycles:,.3g} times; the limit is {MOST_RENEWALS // 2:,}. Check the "
                "unit of period_length and of the replacement ages. For the long run, use /v1/plan/replacement.",
                "/period_length",
            )
        self._admit()

    @quietly
    def work(self, task: Json) -> Json:
        generator, ledger = self._generator(task), Ledger()
        count = next(self._batches(task, self._task_size))
        worlds, parts, first = draw_worlds(self._posterior, generator, count), [], 0
        for size in self._batches(task, self._batch):
            histories = self._renewals.run(worlds[np.arange(first, first + size)], generator, size)
            parts.append(histories.events[:, :, histories.finished])
            first += size
        events = np.concatenate(parts, axis=2)
        ledger.skip("", "too_many_renewals", count - events.shape[2])
        failures, planned = np.concatenate([events, events.sum(axis=-1, keepdims=True)], axis=-1)
        costs = self.costs.failure * failures + self.costs.planned * planned
        cheapest = costs[..., -1] <= costs[..., -1].min(axis=0) * (1 + 1e-12)
        histograms = {}
        for policy, credit in enumerate(cheapest / cheapest.sum(axis=0)):
            ledger.add(f"{policy}/cheapest", credit)
            for quantity, values in zip(QUANTITIES, (failures, planned, costs), strict=True):
                for period, column in enumerate(values[policy].T):
                    name, histogram = f"{policy}/{period}/{quantity}", Histogram()
                    ledger.add(name, column)
                    histogram.add(column)
                    histograms[name] = [histogram.values.tolist(), histogram.counts.tolist(), histogram.digits]
        return {"ledger": ledger.to_json(), "histograms": histograms}

    @quietly
    def run(self, scatter: Scatter) -> StudyAnswer:
        ledger, histograms = Ledger(), defaultdict[str, Histogram](Histogram)
        for part in scatter(self._tasks):
            ledger.absorb(part["ledger"])
            for name, histogram in part["histograms"].items():
                histograms[name].add(*histogram)

        def spread(policy: int, period: int, quantity: str) -> Spread:
            name, quantiles = f"{policy}/{period}/{quantity}", [0.5, (1 - self.level) / 2, (1 + self.level) / 2]
            # Only failures can run away. A cost leaps with each of them, which is no sign of a long tail.
            tail = [] if quantity == "planned_replacements" else ledger.tallies[f"{policy}/{period}/failures"].largest
            mean = Figure.of(replace(ledger.tallies[name], largest=tail))
            median, lower, upper = histograms[name].quantiles(quantiles) if mean else [None] * 3
            if mean is None or ledger.skipped[""]:
                reason = "The replications that never ended would have decided the mean."
                mean = Figure(value=None, standard_error=None, reason=reason)
            return Spread(median=median, lower=lower, upper=upper, **dict(mean))

        def outcome(policy: int, period: int) -> Outcome:
            start, end = (period, period + 1) if period < self.periods else (0, self.periods)
            spreads = {quantity: spread(policy, period, quantity) for quantity in QUANTITIES}
            return Outcome(start=start * self.period_length, end=end * self.period_length, **spreads)

        result = FleetSimulationResult(
            kind=self.kind,
            units=round(self._fleet.units.counts.sum()),
            level=self.level,
            policies=[
                PolicyOutcome(
                    policy=policy,
                    probability_cheapest=Figure.of(replace(ledger.tallies[f"{index}/cheapest"], largest=[])),
                    periods=[outcome(index, period) for period in range(self.periods)],
                    total=outcome(index, self.periods),
                )
                for index, policy in enumerate(self.policies)
            ],
            skipped=skipped(ledger, ""),
            model=self.model,
            **self._heading(),
        )
        posterior, oldest = self._posterior, self._fleet.units.oldest_after(self.periods * self.period_length)
        oldest = min(oldest, max(getattr(policy, "age", inf) for policy in self.policies))
        result.warnings += notices.about_reach(posterior, oldest, "A unit may reach age")
        result.warnings += notices.about_decision(
            posterior, maximise(posterior.model, posterior.likelihood), Accuracy()
        )
        return with_warnings(result, ledger)
