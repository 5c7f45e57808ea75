"""The job kind `plan_search`."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, islice
from math import inf
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Array, quietly
from engine.errors import InvalidRequest, LimitExceeded
from engine.inference.posterior import Posterior
from engine.planning.resources import Demands, relaxations
from engine.planning.schemes import Space
from engine.planning.search import Scores, Standings, explore
from engine.planning.trials import STRATA, Goal, Trial, paired_sums, told_apart
from engine.prediction.intervals import Interval
from engine.simulation.designs import LifeTest, ignore, posteriors
from engine.simulation.effort import (
    BATCH_NUMBERS,
    BATCH_SECONDS,
    Effort,
    batches_in_a_draw,
    drawing_seconds,
    share_of_a_task,
)
from engine.simulation.predictors import loss_order, study_accuracy
from engine.simulation.tallies import Ledger
from engine.simulation.truth import draw_worlds, outcome_moments
from schemas.base import NonNegative, Positive, PositiveCount, Probability, fault, finite
from schemas.designs import LifeTestDesign, design_of, same_family, truth_of
from schemas.limits import Limits
from schemas.losses import Loss
from schemas.models import Model
from schemas.planning import PlanCosts, single_target
from schemas.studies.figures import Figure, StudyAnswer, skipped, with_warnings
from schemas.studies.plans import Plan, PlanSearchResult
from schemas.studies.replicated import PILOT, require_answerable
from schemas.study import Json, Scatter, Study, admit
from schemas.targets import FutureSample

CountRange = Annotated[list[PositiveCount], Field(min_length=2, max_length=2)]

MOST_FAILURES = 1000
# Each stage has its own stream of random numbers.
SCREEN, RACE, CONFIRM = range(3)
# Of the plans that are screened, this many times `top` go on to the race.
RACERS = 4
# Cost and duration are far quicker to simulate than precision, and decide feasibility, so they get more replications.
USAGE_FACTOR = 16


class PlanSearch(Study):
    """Which life test gives the most precise prediction for the money? Give `designs`, or `units` and `failures`."""

    kind: Literal["plan_search"]
    truth: Model
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    model: Model | None = None
    """How the data will be analysed. Default: the truth's family with nothing known, or its prior if it has one."""
    target: FutureSample
    """With one rank."""
    level: Probability = 0.95
    """Without a loss, plans are ranked by ln(upper/lower) of the equal-tailed interval at this level."""
    loss: Loss | None = None
    """Rank plans by the risk of this loss's predictor instead."""
    costs: PlanCosts = PlanCosts()
    budget: NonNegative | None = None
    """For the expected cost."""
    max_duration: NonNegative | None = None
    """For the expected duration. A time limit makes it certain."""
    max_no_answer: Annotated[NonNegative, Field(le=1)] = 0.01
    """For the chance that a test ends with too little to predict from."""
    designs: list[LifeTestDesign] | None = Field(default=None, min_length=1, max_length=10_000, fail_fast=True)
    units: CountRange | None = None
    """[low, high], counting every unit of every group."""
    failures: CountRange | None = None
    """[low, high]."""
    group_sizes: list[PositiveCount] = Field(default=[1], min_length=1, max_length=20)
    """Above 1, for first-failure tests."""
    time_limits: list[Positive | None] = Field(default=[None], min_length=1, max_length=20)
    """For hybrid tests; null stands for no limit."""
    max_plans: Annotated[PositiveCount, Field(ge=12, le=100_000)] = 3000
    """How many plans to try. If the ranges hold no more than this, all are tried."""
    top: Annotated[PositiveCount, Field(ge=4, le=100)] = 24
    """How many plans to estimate afresh, with `replications` each, and report."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ranges = {"units": self.units, "failures": self.failures}
        for name, ends in ranges.items():
            if (ends is None) == (self.designs is None):
                raise fault("Give either designs, or ranges of both units and failures.", name)
            if ends and ends[0] > ends[1]:
                raise fault(f"{name} is [low, high], but {ends[0]} is above {ends[1]}.", name)
        for name, default in (("group_sizes", [1]), ("time_limits", [None])):
            if self.designs and getattr(self, name) != default:
                raise fault(f"{name} goes with ranges; each of the designs has its own.", name)
        return self

    @cached_property
    def _truth(self) -> Posterior:
        return truth_of(self.truth)

    @cached_property
    def _model(self) -> Model:
        return self.model or same_family(self.truth)

    @cached_property
    def _goal(self) -> Goal:
        loss = self.loss.to_engine() if self.loss else None
        return Goal(self._model.to_engine(), single_target(self.target), self.level, loss)

    @property
    def _limits(self) -> dict[str, float | None]:
        return {"budget": self.budget, "max_duration": self.max_duration, "max_no_answer": self.max_no_answer}

    @cached_property
    def _space(self) -> Space:
        assert self.units and self.failures
        return Space(
            range(self.units[0], self.units[1] + 1),
            range(self.failures[0], min(self.failures[1], self.units[1]) + 1),
            sorted(set(self.group_sizes)),
            sorted({limit or inf for limit in self.time_limits}),
        )

    @cached_property
    def _listed(self) -> list[LifeTest] | None:
        """Every plan that is asked for, unless they are too many."""
        if self.designs:
            return list(dict.fromkeys(design.to_engine() for design in self.designs))
        plans = list(islice(self._space, self.max_plans + 1)) if self._space.failures else []
        return plans if len(plans) <= self.max_plans else None

    @cached_property
    def _most_failures(self) -> int:
        if self.designs:
            return max(len(design.removals) for design in self.designs)
        return min(self._space.failures[-1], self._space.units[-1] // self._space.group_sizes[0])

    @cached_property
    def _order(self) -> float:
        target, loss = self._goal.target, self._goal.loss
        return loss_order(loss, outcome_moments(self._truth, target.rates, target.age > 0)) if loss else inf

    @cached_property
    def _seconds(self) -> float:
        """A rough estimate for one replication of one plan."""
        goal, effort = self._goal, Effort.of(self._goal.model, self._most_failures)
        if goal.loss is None:
            return effort.posterior + effort.predictions([Interval("equal_tailed", self.level)], [])
        return effort.posterior + effort.predictions([], [goal.loss]) + 2e-8 * STRATA

    def _replications(self, stage: int) -> int:
        """Slow models get fewer in the early stages, which must fit each plan into a task."""
        wanted = {SCREEN: min(self.replications // 40, 1000), RACE: min(self.replications // 5, 8000)}
        return min(max(wanted[stage], 64), max(5 * share_of_a_task(self._seconds), 8))

    def _obstacle(self, failures: int) -> str | None:
        """Why there is no prediction after so many failures with some unit still running; None if there is one."""
        generator, plan = np.random.default_rng(0), LifeTest((0,) * failures + (1,))
        for times in plan.times(draw_worlds(self._truth, generator, PILOT), plan.spacings(generator, PILOT)):
            stopped = replace(plan, time_limit=float(np.nextafter(times[-1], 0)))
            for group in stopped.groups(times[None], 1, ignore):
                for _, posterior in posteriors(self._goal.model, group, ignore):
                    return self._goal.obstacle(posterior)
        return "The model has no posterior."

    @cached_property
    def _least_failures(self) -> int:
        return bisect_left(range(self._most_failures), True, key=lambda failures: not self._obstacle(failures))

    @quietly
    def check(self, limits: Limits) -> None:
        target = single_target(self.target, limits)
        if target.age >= (end := min(self._truth.family.end, self._goal.model.family.end)):
            raise InvalidRequest(f"No unit reaches the limit of {end:g}.", "/target/age")
        if self.units and self.failures:
            limits.require("future_units", self.units[1], "/units")
            if not (self._space.failures and next(iter(self._space), None)):
                raise InvalidRequest(
                    "No test in these ranges has a unit, or a whole group, for each failure.", "/units"
                )
        if self._most_failures > MOST_FAILURES:
            detail = f"A plan here has {self._most_failures:,} failures; the limit for a search is {MOST_FAILURES:,}."
            raise LimitExceeded(detail, "/designs" if self.designs else "/failures")
        require_answerable(self._truth, LifeTest((0,) * self._most_failures), self._goal.model)
        obstacle = self._obstacle(self._most_failures) if self.loss else None
        if obstacle or self._order <= 1:
            raise InvalidRequest(
                f"No plan has a finite risk under this loss. {obstacle or 'The truth has too long a tail for it.'} "
                "Leave the loss out to rank plans by the interval, or take a loss that bears long tails.",
                "/loss",
            )
        admit(sum(self._effort_by_stage()) * self._seconds)

    def _effort_by_stage(self) -> tuple[int, int, int]:
        """In replications of a plan."""
        plans = self.max_plans if self._listed is None else len(self._listed)
        return (
            plans * self._replications(SCREEN) * (plans > RACERS * self.top or self._listed is None),
            min(plans, RACERS * self.top) * self._replications(RACE) * (plans > self.top),
            min(plans, self.top) * self.replications,
        )

    @quietly
    def run(self, scatter: Scatter) -> StudyAnswer:
        screening, racing, _ = (effort := np.array(self._effort_by_stage())) / effort.sum()
        tried = 0

        def estimate(plans: Sequence[LifeTest], stage: int, until: float) -> dict[LifeTest, Scores]:
            overhead = 2 * BATCH_SECONDS * np.mean([batches_in_a_draw(plan) for plan in plans])
            size = share_of_a_task(self._replications(stage) * self._seconds + float(overhead))
            tasks = [{"stage": stage, "plans": _packed(plans[at : at + size])} for at in range(0, len(plans), size)]
            return dict(zip(plans, chain.from_iterable(scatter(tasks, until)), strict=True))

        def screen(plans: Sequence[LifeTest]) -> dict[LifeTest, Scores]:
            nonlocal tried
            tried += len(plans)
            return estimate(plans, SCREEN, screening * tried / (len(self._listed or ()) or self.max_plans))

        plans = self._listed or []
        if screening:
            scores = screen(plans) if plans else explore(self._space, self._limits, self.max_plans, screen)
            plans = Standings(scores, self._limits).leaders(RACERS * self.top)
        tried = tried or len(plans)
        if len(plans) > self.top:
            plans = Standings(estimate(plans, RACE, screening + racing), self._limits).leaders(self.top)
        return self._confirm(scatter, plans, tried)

    def _confirm(self, scatter: Scatter, plans: list[LifeTest], tried: int) -> StudyAnswer:
        size = share_of_a_task(len(plans) * self._seconds + drawing_seconds(self._truth.model))
        size, packed = min(size, 4 * BATCH_NUMBERS // (self._most_failures + len(plans) + STRATA)), _packed(plans)
        tasks = [
            {"stage": CONFIRM, "plans": packed, "first": first, "count": min(size, self.replications - first)}
            for first in range(0, self.replications, size)
        ]
        ledger, sums = Ledger(), np.zeros((3, len(plans), len(plans)))
        for part in scatter(tasks):
            ledger.absorb(part["ledger"])
            sums += part["sums"]
        return with_warnings(self._result(plans, ledger, sums, tried), ledger)

    def _result(self, plans: list[LifeTest], ledger: Ledger, sums: Array, tried: int) -> PlanSearchResult:
        names = {"precision": "precision", "budget": "cost", "max_duration": "duration", "max_no_answer": "no_answer"}
        figures = [
            {
                name: Figure.of(ledger.tallies[f"{index}/{name}"], self._order if name == "precision" else inf)
                for name in names.values()
            }
            for index in range(len(plans))
        ]
        scores = [{key: getattr(each[name], "value", None) for key, name in names.items()} for each in figures]
        standings = Standings(dict(zip(plans, scores, strict=True)), self._limits)
        ranks = {index: rank for rank, index in enumerate(standings.order, 1)}
        known = np.isfinite(standings.precision)
        tied = ~told_apart(standings.precision, sums) & known & known[:, None]
        # A new limit must hold on other random numbers too.
        safe = {
            key: needs + 4 * np.array([getattr(each[names[key]], "standard_error", None) or 0.0 for each in figures])
            for key, needs in standings.needs.items()
        }
        safe["max_no_answer"] = np.minimum(safe["max_no_answer"], 1.0)
        ways, reason = ([], None) if standings.front else relaxations(self._limits, standings.demands, safe)
        return PlanSearchResult(
            kind=self.kind,
            criterion="risk" if self.loss else "log_width",
            plans=[
                Plan(
                    rank=rank,
                    design=design_of(plans[index]),
                    units=plans[index].units,
                    failures=plans[index].failures,
                    skipped=skipped(ledger, str(index)),
                    feasible=standings.feasible[index],
                    tied_with=[ranks[other] for other in ranks if other != index and tied[index, other]],
                    **figures[index],
                )
                for index, rank in ranks.items()
            ],
            best=1 if standings.front else None,
            front=[ranks[index] for index in reversed(standings.front)],
            tried=tried,
            exhaustive=self._listed is not None,
            reason=reason,
            relaxations=ways,
            skipped=skipped(ledger, str(standings.order[0])),
            model=self._model,
            **self._heading(),
        )

    def _trial(self, count: int, *stream: int) -> Trial:
        return Trial(self._truth, self._goal, self._generator(*stream), count, self._most_failures)

    @quietly
    def work(self, task: Json) -> Json:
        plans = [LifeTest(tuple(removals), group_size, limit or inf) for removals, group_size, limit in task["plans"]]
        if task["stage"] == CONFIRM:
            return self._tally(plans, self._trial(task["count"], CONFIRM, task["first"]))
        count = self._replications(task["stage"])
        longer = max(min(USAGE_FACTOR * count, 4 * BATCH_NUMBERS // self._most_failures), count)
        trials = self._trial(count, task["stage"], 0), self._trial(longer, task["stage"], 1)
        return [self._screen(plan, *trials) for plan in plans]

    def _screen(self, plan: LifeTest, trial: Trial, longer: Trial) -> Scores:
        usage = longer.usage(plan, self.costs.to_engine())
        used = {
            "budget": usage.cost,
            "max_duration": usage.duration,
            "max_no_answer": usage.failures < self._least_failures,
        }
        needs, precision = {name: values.mean(keepdims=True) for name, values in used.items()}, inf
        if Demands(self._limits, needs).met[0]:
            scores = trial.precision(plan, study_accuracy(), ignore)
            answered = ~np.isnan(scores)
            precision = scores[answered].mean() if answered.any() else inf
        return {"precision": finite(precision)} | {name: finite(need[0]) for name, need in needs.items()}

    def _tally(self, plans: list[LifeTest], trial: Trial) -> Json:
        ledger, accuracy, scores = Ledger(), study_accuracy(), []
        for index, plan in enumerate(plans):
            usage = trial.usage(plan, self.costs.to_engine())
            scores.append(trial.precision(plan, accuracy, partial(ledger.skip_rows, name=str(index))))
            ledger.add(f"{index}/precision", scores[-1][~np.isnan(scores[-1])])
            ledger.add(f"{index}/no_answer", np.isnan(scores[-1]))
            ledger.add(f"{index}/cost", usage.cost)
            ledger.add(f"{index}/duration", usage.duration)
        ledger.shortfall = accuracy.shortfall
        return {"ledger": ledger.to_json(), "sums": paired_sums(np.array(scores)).tolist()}


def _packed(plans: Sequence[LifeTest]) -> Json:
    return [[list(plan.removals), plan.group_size, finite(plan.time_limit)] for plan in plans]
