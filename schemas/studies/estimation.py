"""The job kind `estimation_study`."""

from typing import Literal, Self

from pydantic import model_validator

from schemas.base import Probability, Row, Schema, fault
from schemas.designs import Design, require_batches, same_family
from schemas.models import Model, Truth
from schemas.studies.base import Coverage, Figure, Skipped, Study, StudyAnswer, columns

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


class EstimationStudy(Study):
    """How well do the estimates and credible intervals of /v1/fit do, on data from a known truth?"""

    kind: Literal["estimation_study"]
    truth: Truth
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    design: Design
    model: Model | None = None
    """Of the truth's family. Default: that family with nothing known, or with the truth's prior if it has one."""
    level: Probability = 0.95

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_batches(self.analysis)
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
    def analysis(self) -> Model:
        return self.model or same_family(self.truth)
