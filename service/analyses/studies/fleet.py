"""The job kind `fleet_simulation`."""

from dataclasses import replace
from math import inf

from engine.arrays import quietly
from engine.errors import InvalidRequest, LimitExceeded
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.interruption import cached_property
from engine.simulation.renewals import MOST_RENEWALS, QUANTITIES, Renewals
from engine.simulation.replications import draws
from engine.simulation.sizes import FIGURE_STEPS, task_size
from engine.simulation.tallies import Ledger
from schemas.inference import check_terms
from schemas.limits import Limits
from schemas.models import Model
from schemas.studies.base import Figure
from schemas.studies.fleet import FleetSimulation, FleetSimulationResult, Outcome, PolicyOutcome, Spread
from service.analyses.basis import SampleBasis
from service.analyses.defaults import under_best_model
from service.analyses.inference import checked_fit, model_weights
from service.analyses.studies.base import Job, Json, Scatter, gather
from service.analyses.studies.figures import answer, figure
from service.analyses.warnings import decision_findings, warnings_for

MOST_CELLS = 2000  # periods times policies: each has three histograms in the result of every task


class FleetJob(Job[FleetSimulation]):
    def __init__(self, request: FleetSimulation) -> None:
        super().__init__(request)
        rows = request.fleet_rows()
        self.units, self.conditions = rows.units, rows.conditions
        self.replacement_ages = [getattr(policy, "age", inf) for policy in request.policies]
        self.cells = request.periods * len(request.policies)

    @cached_property
    def _fitted(self) -> tuple[Model, Fit]:
        sample = self.request.sample
        observed = sample.to_engine() if sample else None
        return under_best_model(self.request, observed, lambda model: (model, checked_fit(sample, model)))

    @cached_property
    def posterior(self) -> Posterior:
        return self._fitted[1].posterior.across([self.conditions])

    @cached_property
    def renewals(self) -> Renewals:
        periods, length = self.request.periods, self.request.period_length
        return Renewals(self.posterior, self.units, self.replacement_ages, periods, length)

    @quietly
    def check(self, limits: Limits) -> None:
        request = self.request
        if request.sample is not None:
            request.sample.check(limits)
            check_terms(request.sample, request.model, limits)
        limits.require("rows", len(request.fleet.ages) if request.fleet else 0, "/fleet/ages")
        if (units := self.units.counts.sum()) > limits.rows:
            detail = f"This fleet has {units:,.0f} units, and each is simulated; the limit is {limits.rows:,}"
            raise LimitExceeded(f"{detail} (LIFECAST_MAX_ROWS). Simulate a share of it.", "/fleet")
        if self.cells > MOST_CELLS:
            detail = f"Periods times policies come to {self.cells:,}; the limit is {MOST_CELLS:,}. Take longer periods."
            raise LimitExceeded(detail, "/periods")
        if not self.units.oldest_after(request.periods * request.period_length) < inf:
            raise InvalidRequest("The ages reached over these periods are past the range of a float.", "/period_length")
        if (renewals := self.renewals.busiest) > MOST_RENEWALS / 2:
            raise LimitExceeded(
                f"A unit would be renewed about {renewals:,.3g} times; the limit is {MOST_RENEWALS // 2:,}. Check the "
                "unit of period_length and of the replacement ages. For the long run, use /v1/plan/replacement.",
                "/period_length",
            )
        self.require_size(self.renewals.places * len(request.policies) + self.cells, "policies times units and periods")

    @property
    def task_size(self) -> int:
        """Whole blocks, since the lives of a block's replications are drawn in turn."""
        numbers = self.renewals.lives + FIGURE_STEPS * self.cells + self.posterior.model.node_count
        return self.renewals.block_size * task_size(numbers * self.renewals.block_size)

    def simulate(self, ledger: Ledger, part: range, *_: Json) -> None:
        blocks = draws(self.posterior, (self.seed,), self.request.replications, 0, part, self.renewals.block_size)
        self.renewals.simulate(ledger, blocks, self.request.costs.failure, self.request.costs.planned)

    @quietly
    def run(self, scatter: Scatter) -> FleetSimulationResult:
        request, model, posterior = self.request, self._fitted[0], self.posterior
        ledger = gather(scatter, request.replications, self.task_size)
        policies = [
            PolicyOutcome(
                policy=policy,
                probability_cheapest=figure(replace(ledger.tallies[f"{index}/cheapest"], largest=[])),
                periods=[self._outcome(ledger, index, period) for period in range(request.periods)],
                total=self._outcome(ledger, index, request.periods),
            )
            for index, policy in enumerate(request.policies)
        ]
        oldest = min(self.units.oldest_after(request.periods * request.period_length), max(self.replacement_ages))
        basis = SampleBasis(request, self._fitted[1])
        warnings = warnings_for(decision_findings(basis, posterior, ledger.accuracy, {"A unit may reach age": oldest}))
        fields = {"model": model, "units": round(self.units.counts.sum()), "level": request.level}
        return answer(
            FleetSimulationResult,
            request,
            ledger,
            warnings,
            policies=policies,
            weights=model_weights(model, posterior),
            **fields,
        )

    def _outcome(self, ledger: Ledger, policy: int, period: int) -> Outcome:
        periods, length = self.request.periods, self.request.period_length
        start, end = (period, period + 1) if period < periods else (0, periods)
        spreads = {quantity: self._spread(ledger, f"{policy}/{period}", quantity) for quantity in QUANTITIES}
        return Outcome(start=start * length, end=end * length, **spreads)

    def _spread(self, ledger: Ledger, cell: str, quantity: str) -> Spread:
        name, level = f"{cell}/{quantity}", self.request.level
        # Only failures can run away. A cost leaps with each of them, which is no sign of a long tail.
        tail = [] if quantity == "planned_replacements" else ledger.tallies[f"{cell}/failures"].largest
        mean = figure(replace(ledger.tallies[name], largest=tail))
        probabilities = [0.5, (1 - level) / 2, (1 + level) / 2]
        median, lower, upper = ledger.histograms[name].quantiles(probabilities) if mean else [None] * 3
        if mean is None or ledger.skipped[""]:
            reason = "The replications that never ended would have decided the mean."
            mean = Figure(value=None, standard_error=None, reason=reason)
        return Spread(median=median, lower=lower, upper=upper, **dict(mean))
