"""The job kind `estimation_study`."""

from functools import cached_property
from math import inf
from typing import Literal, Self

from pydantic import model_validator

from engine.arrays import quietly
from engine.inference.posterior import Posterior
from engine.simulation.effort import Effort, drawing_seconds
from engine.simulation.estimators import estimate_order, score_estimates, unknown_names
from engine.simulation.predictors import study_accuracy
from engine.simulation.tallies import Ledger
from engine.simulation.truth import draw_worlds
from schemas.base import Probability, Row, Schema, fault
from schemas.designs import Design, same_family, truth_of
from schemas.limits import Limits
from schemas.models import Model
from schemas.studies.figures import Coverage, Figure, Skipped, StudyAnswer, columns, skipped, with_warnings
from schemas.studies.replicated import Replicated, require_answerable
from schemas.study import Json, Scatter

ESTIMATORS = ("maximum_likelihood", "posterior_mean", "posterior_median")


class EstimateScore(Schema):
    """Of the estimate less the truth. The figures are null if the estimate existed in no replication."""

    bias: Figure | None
    rmse: Figure | None
    """The root of the mean squared error."""
    reason: str | None
    """Why the estimate does not exist, in some replications or in all."""
    skipped: Skipped
    """Replications that are left out of these figures alone."""


class EstimationStudyResult(StudyAnswer):
    """Each part has an entry for each parameter that the model leaves unknown."""

    kind: Literal["estimation_study"]
    maximum_likelihood: dict[str, EstimateScore]
    posterior_mean: dict[str, EstimateScore]
    posterior_median: dict[str, EstimateScore]
    level: float
    credible_intervals: dict[str, Coverage]
    """Equal-tailed."""

    def table(self) -> list[Row]:
        answered = self.replications - sum(self.skipped.values())
        return [
            {"parameter": name, "estimator": estimator, "replications": answered - sum(score.skipped.values())}
            | columns(**{each: getattr(score, each, None) for each in ("bias", "rmse", "coverage", "width")})
            | {"reason": getattr(score, "reason", None)}
            for estimator in (*ESTIMATORS, "credible_intervals")
            for name, score in getattr(self, estimator).items()
        ]


class EstimationStudy(Replicated):
    """How well do the estimates and credible intervals of /v1/fit do, on data from a known truth?"""

    kind: Literal["estimation_study"]
    truth: Model
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    design: Design
    model: Model | None = None
    """Of the truth's family. Default: that family with nothing known, or with the truth's prior if it has one."""
    level: Probability = 0.95

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self._model.family != self.truth.family:
            raise fault(
                f"A {self._model.family} parameter has no true value under a {self.truth.family} truth. Give both the "
                "same family, or try a wrong family in a prediction_study.",
                "model",
                "family",
            )
        if not self._model.unknowns:
            raise fault("This model knows every parameter, so there is nothing to estimate.", "model")
        return self

    @cached_property
    def _model(self) -> Model:
        return self.model or same_family(self.truth)

    @cached_property
    def _truth(self) -> Posterior:
        return truth_of(self.truth)

    @cached_property
    def _effort(self) -> Effort:
        return Effort.of(self._model.to_engine(), self.design.to_engine().failures)

    @property
    def _seconds(self) -> float:
        return drawing_seconds(self._truth.model) + self._effort.maximum + self._effort.summaries

    @quietly
    def check(self, limits: Limits) -> None:
        self.design.check(limits)
        self._admit()
        require_answerable(self._truth, self.design.to_engine(), self._model.to_engine(), maximum_will_do=True)

    @quietly
    def work(self, task: Json) -> Json:
        generator, ledger, accuracy = self._generator(task), Ledger(), study_accuracy()
        design, model = self.design.to_engine(), self._model.to_engine()
        for count in self._batches(task, self._effort.draws):
            worlds = draw_worlds(self._truth, generator, count)
            times = design.times(worlds, design.spacings(generator, count))
            for group in design.groups(times, self._effort.batch, ledger.skip_rows):
                score_estimates(ledger, model, group, worlds, self.level, accuracy)
        ledger.shortfall = accuracy.shortfall
        return ledger.to_json()

    @quietly
    def run(self, scatter: Scatter) -> StudyAnswer:
        ledger, model = self._merged(scatter), self._model.to_engine()

        def order(name: str, bayesian: bool) -> float:
            if bayesian and model.prior is not None:
                return inf
            return estimate_order(model, name, self.design.to_engine().failures)

        def score(estimator: str, name: str) -> EstimateScore:
            key, bayesian = f"{estimator}/{name}", estimator != "maximum_likelihood"
            square = Figure.of(ledger.tallies[f"{key}/square"], order(name, bayesian) / 2)
            return EstimateScore(
                bias=Figure.of(ledger.tallies[f"{key}/error"], order(name, bayesian)),
                rmse=square and square.root(),
                reason=ledger.reasons.get(key),
                skipped=skipped(ledger, key, *["posterior"] * bayesian),
            )

        names = unknown_names(model)
        intervals = {name: Coverage.of(ledger, f"interval/{name}", order(name, True)) for name in names}
        for interval in intervals.values():
            interval.skipped = skipped(ledger, "posterior")
        result = EstimationStudyResult(
            kind=self.kind,
            level=self.level,
            credible_intervals=intervals,
            skipped=skipped(ledger, ""),
            model=self._model,
            **{estimator: {name: score(estimator, name) for name in names} for estimator in ESTIMATORS},
            **self._heading(),
        )
        return with_warnings(result, ledger)
