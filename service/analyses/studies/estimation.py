"""The job kind `estimation_study`."""

from math import sqrt

from engine.arrays import quietly
from engine.interruption import cached_property
from engine.simulation.designs import Design, require_answerable
from engine.simulation.estimators import simulate_estimates
from engine.simulation.replications import draws
from engine.simulation.sizes import SAMPLED_FITS, replication_numbers, task_size
from engine.simulation.tallies import Ledger
from schemas.limits import Limits
from schemas.studies.estimation import ESTIMATORS, EstimateScore, EstimationStudy, EstimationStudyResult, LifeScore
from service.analyses.inference import truth_of
from service.analyses.studies.base import Job, Json, Scatter, gather
from service.analyses.studies.figures import answer, coverage, figure, skipped


class EstimationJob(Job[EstimationStudy]):
    @quietly
    def __init__(self, request: EstimationStudy) -> None:
        super().__init__(request)
        self.truth, self.model = truth_of(request.truth), request.analysis.to_engine()

    @cached_property
    def design(self) -> Design:
        return self.request.engine_design(self.request.analysis)

    @quietly
    def check(self, limits: Limits) -> None:
        self.request.design.check(limits)
        self.require_size(self.design.failures, "failures")
        require_answerable(self.truth, self.design, self.model, maximum_will_do=True)

    def simulate(self, ledger: Ledger, part: range, *_: Json) -> None:
        drawn = draws(self.truth, (self.seed,), self.request.replications, self.design.failures, part)
        simulate_estimates(ledger, drawn, self.design, self.model, self.request.level, self.request.scored_fractions)

    @quietly
    def run(self, scatter: Scatter) -> EstimationStudyResult:
        request, names = (
            self.request,
            [*self.model.unknowns, *(f"effect{at + 1}" for at in range(len(self.model.terms)))],
        )
        numbers = replication_numbers(
            self.truth.model, self.model, self.design.failures, figures=0, searches=1 + len(request.scored_fractions)
        )
        ledger = gather(scatter, request.replications, SAMPLED_FITS if self.model.terms else task_size(numbers))
        scores = {each: {name: self._score(ledger, each, name) for name in names} for each in ESTIMATORS}
        intervals = {name: coverage(ledger, f"interval/{name}", self._order(name, True), "posterior") for name in names}
        fields = {"model": request.analysis, "level": request.level, "credible_intervals": intervals}
        lives = [_life_score(ledger, *each) for each in enumerate(request.scored_fractions)] or None
        return answer(EstimationStudyResult, request, ledger, warnings=None, lives=lives, **fields, **scores)

    def _order(self, name: str, bayesian: bool) -> float:
        return self.model.estimate_order(name, len(getattr(self.design, "removals", self.design.at_risk)), bayesian)

    def _score(self, ledger: Ledger, estimator: str, name: str) -> EstimateScore:
        key, bayesian = f"{estimator}/{name}", estimator != "maximum_likelihood"
        rmse = figure(ledger.tallies[f"{key}/square"], self._order(name, bayesian) / 2)
        if rmse and rmse.value:
            # The root of the mean square, with its standard error by the delta method.
            rmse.value = sqrt(rmse.value)
            rmse.standard_error = rmse.standard_error and rmse.standard_error / (2 * rmse.value)
        return EstimateScore(
            bias=figure(ledger.tallies[f"{key}/error"], self._order(name, bayesian)),
            rmse=rmse,
            reason=ledger.reasons.get(key),
            skipped=skipped(ledger, key, "posterior") if bayesian else skipped(ledger, key),
        )


def _life_score(ledger: Ledger, index: int, fraction: float) -> LifeScore:
    covered, width, bias = (figure(ledger.tallies[f"life/{index}/{name}"]) for name in ("covered", "width", "error"))
    return LifeScore(fraction=fraction, coverage=covered, log_width=width, log_bias=bias)
