"""The job kind `plan_search`."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from math import inf

import numpy as np

from engine.arrays import quietly
from engine.errors import InvalidRequest, LimitExceeded
from engine.interruption import cached_property
from engine.planning.search import CONFIRM, PlanRanking, finalists, plan_means, stage_replications
from engine.planning.trials import LIMITED, PlanSimulation, differ_significantly
from engine.prediction.losses import MARGIN, Pinball
from engine.simulation.designs import LifeTest, require_answerable
from engine.simulation.replications import block_size, draws
from engine.simulation.sizes import batch_size, replication_numbers, task_size
from engine.simulation.tallies import Ledger
from schemas.base import finite
from schemas.designs import design_of, same_family
from schemas.limits import Limits
from schemas.planning import single_target
from schemas.studies.search import Plan, PlanSearch, PlanSearchResult
from service.analyses.inference import truth_of
from service.analyses.studies.base import Job, Json, Scatter, gather
from service.analyses.studies.figures import answer, figure, skipped

MOST_FAILURES = 1000  # a plan is a list this long, and up to 100,000 of them are held
MOST_PLANS_IN_TASK = 200  # each takes some milliseconds, however few its replications
# Cost and duration decide feasibility and are quick to simulate, so screening gives them more replications,
# up to as many blocks as are held in memory at once.
QUICK_FACTOR, QUICK_BLOCKS = 16, 4
USUAL, QUICK = range(2)  # the streams of a stage
SAFETY_ERRORS = 4  # standard errors added to a relaxed limit, so that it holds on other random numbers too


class SearchJob(Job[PlanSearch]):
    def __init__(self, request: PlanSearch) -> None:
        super().__init__(request)
        self.analysis, designs = request.model or same_family(request.truth), request.designs
        self.failures = (
            max(design.to_engine().most_failures for design in designs) if designs else request.space().most_failures
        )
        self.limits = {name: getattr(request, name) for name in LIMITED}

    @cached_property
    def trials(self) -> PlanSimulation:
        request, loss = self.request, self.request.loss.to_engine() if self.request.loss else None
        truth, model, target = truth_of(request.truth), self.analysis.to_engine(), single_target(request.target)
        return PlanSimulation(
            truth, model, target, request.level, loss, request.costs.to_engine(), self.limits, self.failures
        )

    @quietly
    def check(self, limits: Limits) -> None:
        request, target, trials = self.request, single_target(self.request.target, limits), self.trials
        if target.age >= (end := min(trials.truth.axis.end, trials.model.axis.end)):
            raise InvalidRequest(f"No unit reaches the limit of {end:g}.", "/target/age")
        limits.require("future_units", request.units[1] if request.units else 0, "/units")
        if not self.failures:
            raise InvalidRequest("No test in these ranges has a unit, or a whole group, for each failure.", "/units")
        if self.failures > MOST_FAILURES:
            detail = f"A plan here has {self.failures:,} failures; the limit for a search is {MOST_FAILURES:,}."
            raise LimitExceeded(detail, "/designs" if request.designs else "/failures")
        self.require_size(self.failures, "failures")
        require_answerable(trials.truth, LifeTest((0,) * self.failures), trials.model)
        if request.loss and ((obstacle := trials.why_no_prediction(self.failures)) or trials.order * MARGIN <= 1):
            raise InvalidRequest(
                f"No plan has a finite risk under this loss. {obstacle or 'The truth has too long a tail for it.'} "
                "Leave the loss out to rank plans by the interval, or take a loss that bears long tails.",
                "/loss",
            )

    def _scatter(self, scatter: Scatter, plans: Sequence[LifeTest], stage: int, until: float) -> Ledger:
        """Screening divides the plans among tasks. To be compared in pairs, finalists stay together."""
        trials, count = self.trials, stage_replications(stage, self.request.replications)
        searches = int(not isinstance(trials.loss, Pinball | None))
        numbers = replication_numbers(trials.truth.model, trials.model, self.failures, figures=2, searches=searches)
        together = len(plans) if stage == CONFIRM else min(task_size(count * numbers), MOST_PLANS_IN_TASK)
        packed = [
            [str(at), plan.removals, plan.group_size, finite(plan.time_limit), plan.stop, plan.least_failures]
            for at, plan in enumerate(plans)
        ]
        details = [[stage, packed[at : at + together]] for at in range(0, len(plans), together)]
        size = task_size(together * numbers, batch_size(trials.model, self.failures))
        return gather(scatter, count, size, details, until)

    def simulate(self, ledger: Ledger, part: range, *details: Json) -> None:
        (stage, packed), truth, failures = details, self.trials.truth, self.failures
        plans = {
            name: LifeTest(tuple(removals), group, limit or inf, *rule)
            for name, removals, group, limit, *rule in packed
        }
        count = stage_replications(stage, self.request.replications)
        drawn = draws(truth, (self.seed, stage, USUAL), count, failures, part)
        if stage == CONFIRM:
            for draw in drawn:
                self.trials.confirm(ledger, plans, draw)
        else:
            quick = min(QUICK_FACTOR * count, QUICK_BLOCKS * block_size(failures))
            quick_draws = draws(truth, (self.seed, stage, QUICK), quick, failures, range(quick))
            self.trials.screen(ledger, plans, list(drawn), list(quick_draws))

    @quietly
    def run(self, scatter: Scatter) -> PlanSearchResult:
        request, most, simulate = self.request, self.request.max_plans, partial(self._scatter, scatter)
        asked = [design.to_engine() for design in request.designs or ()] or islice(request.space(), most + 1)
        listed = list(dict.fromkeys(asked))
        exhaustive = bool(request.designs) or len(listed) <= most
        candidates = listed if exhaustive else request.space()
        plans, tried = finalists(candidates, self.limits, most, request.top, request.replications, simulate)
        return self._result(plans, simulate(plans, CONFIRM, 1.0), tried, exhaustive)

    def _result(self, plans: list[LifeTest], ledger: Ledger, tried: int, exhaustive: bool) -> PlanSearchResult:
        standings = PlanRanking(plan_means(ledger, plans), self.limits)
        orders = dict.fromkeys(LIMITED.values(), inf) | {"precision": self.trials.order}
        figures = [
            {name: figure(ledger.tallies[f"{index}/{name}"], order) for name, order in orders.items()}
            for index in range(len(plans))
        ]
        ranks = {index: rank for rank, index in enumerate(standings.order, 1)}
        known = np.isfinite(standings.precision)
        tied = ~differ_significantly(standings.precision, ledger.pairs) & known & known[:, None]
        safe = {}
        for limit, name in LIMITED.items():
            errors = np.array([getattr(each[name], "standard_error", None) or 0.0 for each in figures])
            safe[limit] = np.minimum(standings.needs[limit] + SAFETY_ERRORS * errors, 1 if name == "no_answer" else inf)
        ways, reason = ([], None) if standings.front else standings.limit_check.relaxations(safe)
        ranked = [
            Plan(
                rank=rank,
                design=design_of(plans[index]),
                units=plans[index].units,
                failures=len(plans[index].removals),
                skipped=skipped(ledger, str(index)),
                feasible=standings.feasible[index],
                tied_with=[ranks[other] for other in ranks if other != index and tied[index, other]],
                **figures[index],
            )
            for index, rank in ranks.items()
        ]
        return answer(
            PlanSearchResult,
            self.request,
            ledger,
            criterion="risk" if self.request.loss else "log_width",
            plans=ranked,
            best=1 if standings.front else None,
            front=[ranks[index] for index in reversed(standings.front)],
            tried=tried,
            exhaustive=exhaustive,
            reason=reason,
            relaxations=ways,
            skipped=ranked[0].skipped,
            model=self.analysis,
        )
