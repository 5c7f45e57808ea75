"""The job kind `estimation_study`."""

from typing import Literal, Self

from pydantic import model_validator

from schemas.base import Probability, Row, Schema, fault, omitted
from schemas.designs import same_family
from schemas.models import Model, Truth
from schemas.studies.base import Coverage, Figure, Skipped, StudyAnswer, columns
from schemas.studies.stresses import StudyDesign, StudyOfDesign

MOST_FRACTIONS = 10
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


class LifeScore(Schema):
    """Of the interval for the age by which `fraction` fail; for an `accelerated` design, in use."""

    fraction: float
    coverage: Figure | None
    log_width: Figure | None
    """The mean of ln(upper/lower)."""
    log_bias: Figure | None
    """The mean of ln(posterior median/truth)."""


class EstimationStudyResult(StudyAnswer):
    """Each part has an entry for each parameter that the model leaves unknown."""

    kind: Literal["estimation_study"]
    maximum_likelihood: dict[str, EstimateScore]
    posterior_mean: dict[str, EstimateScore]
    posterior_median: dict[str, EstimateScore]
    level: float
    credible_intervals: dict[str, Coverage]
    """Equal-tailed."""
    lives: list[LifeScore] | None = omitted()

    def table(self) -> list[Row]:
        answered = self.replications - sum(self.skipped.values())
        rows = [
            {"parameter": name, "estimator": estimator, "replications": answered - sum(score.skipped.values())}
            | columns(**{each: getattr(score, each, None) for each in ("bias", "rmse", "coverage", "width")})
            | {"reason": getattr(score, "reason", None)}
            for estimator in (*ESTIMATORS, "credible_intervals")
            for name, score in getattr(self, estimator).items()
        ]
        return rows + [
            {"parameter": f"log_life_{each.fraction!r}", "estimator": "credible_intervals"}
            | columns(bias=each.log_bias, coverage=each.coverage, width=each.log_width)
            for each in self.lives or ()
        ]


class EstimationStudy(StudyOfDesign):
    """How well do the estimates and credible intervals of /v1/fit do, on data from a known truth?"""

    kind: Literal["estimation_study"]
    truth: Truth
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    design: StudyDesign
    model: Model | None = None
    """Of the truth's family. Default: that family with nothing known, or with the truth's prior if it has one."""
    level: Probability = 0.95
    fractions: list[Probability] | None = omitted(max_length=MOST_FRACTIONS, fail_fast=True)
    """B-lives whose intervals are scored too. Default: the B10 life for an `accelerated` design, otherwise none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_suitable(self.analysis)
        if self.analysis.family != self.truth.family:
            raise fault(
                f"A {self.analysis.family} parameter has no true value under a {self.truth.family} truth. Give both "
                "the same family, or try a wrong family in a prediction_study.",
                "model",
                "family",
            )
        if not self.analysis.to_engine().unknowns:
            raise fault("This model knows every parameter, so there is nothing to estimate.", "model")
        return self

    @property
    def scored_fractions(self) -> list[float]:
        return [0.1] * (self.design.kind == "accelerated") if self.fractions is None else self.fractions

    @property
    def analysis(self) -> Model:
        return self.model or same_family(self.truth)
