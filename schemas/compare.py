"""POST /v1/compare."""

from pydantic import ConfigDict, Field, TypeAdapter

from engine import samples
from engine.arrays import quietly
from engine.checking.criteria import Criteria, akaike_weights
from engine.checking.goodness import Goodness, goodness_of_fit
from engine.errors import ImpossibleRow
from engine.inference.likelihood import Likelihood, require_possible
from engine.inference.maximum import maximise
from schemas import notices
from schemas.base import Analysis, Notice, Row, Schema
from schemas.examples import FIELD_SAMPLE
from schemas.fit import MaximumLikelihood
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import Sample, Summary
from schemas.work import Size, Work

# Burr XII and Beta are left out, as their fit depends on the unit of time or on a limit that only the user knows.
FAMILIES = ("weibull", "lognormal", "loglogistic", "exponential", "gompertz", "lomax", "pareto")
ENOUGH_TO_CHOOSE = 20
_MODELS = TypeAdapter(list[Model])


class Ranked(Schema):
    """The figures are null for a model that could not be fitted."""

    model: Model
    parameters: dict[str, float | None] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    weight: float | None = None
    """The Akaike weight: this model's share of the support among those compared."""
    p_value: float | None = None
    """Of the test of fit in /v1/fit. The best of several models may still fit badly."""
    reason: str | None = None


class CompareAnswer(Schema):
    summary: Summary
    ranking: list[Ranked]
    """Best first, by AICc."""
    model: Model | None
    """The best one."""
    warnings: list[Notice]

    def table(self) -> list[Row]:
        return [
            {"family": each.model.family, **each.model_dump(exclude={"model", "parameters"}), **(each.parameters or {})}
            for each in self.ranking
        ]


class CompareRequest(Analysis):
    """Rank models by their maximised likelihood, less a penalty for each parameter. Priors play no part."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"sample": FIELD_SAMPLE}]})

    sample: Sample
    models: list[Model] = Field(
        default_factory=lambda: _MODELS.validate_python([{"family": name} for name in FAMILIES]),
        min_length=1,
        max_length=100,
        fail_fast=True,
    )
    """Default: each family that does not depend on the unit of time."""

    def check(self, limits: Limits) -> float:
        self.sample.check(limits)
        size = Size.of(self.sample)
        return sum(0.01 + Work.estimate(size, model).posterior / 2 for model in self.models)

    @quietly
    def answer(self) -> CompareAnswer:
        observed = self.sample.to_engine()
        fits = [_fit(model, observed) for model in self.models]
        fitted = [(row, test) for row, test in fits if row.log_likelihood is not None]
        failed = [row for row, _ in fits if row.log_likelihood is None]
        summary = Summary.of(observed)
        if not fitted:
            warning = Notice(code="no_maximum", message=f"None of the models could be fitted. {failed[0].reason}")
            return CompareAnswer(summary=summary, ranking=failed, model=None, warnings=[warning])

        criteria = [Criteria(row.log_likelihood or 0.0, row.model.unknowns, summary.failures) for row, _ in fitted]
        for (row, _), weight in zip(fitted, akaike_weights(criteria), strict=True):
            row.weight = float(weight)
        order = sorted(range(len(fitted)), key=lambda at: (criteria[at].aicc, criteria[at].aic))
        best, test = fitted[order[0]]
        warnings = notices.about_fit(test, best.model.engine_family())
        if summary.failures < ENOUGH_TO_CHOOSE:
            message = (
                f"With {summary.failures} failure{'s' * (summary.failures != 1)}, chance can change this ranking. "
                "Prefer the family that the failure mechanism suggests, and see whether your decision depends on it."
            )
            warnings.append(Notice(code="few_failures", message=message))
        ranking = [fitted[at][0] for at in order] + failed
        return CompareAnswer(summary=summary, ranking=ranking, model=best.model, warnings=warnings)


def _fit(schema: Model, observed: samples.Sample) -> tuple[Ranked, Goodness | None]:
    model = schema.to_engine()
    try:
        require_possible(model.family, model.log_baseline, observed)
    except ImpossibleRow as refusal:
        return Ranked(model=schema, reason=refusal.detail), None
    maximum = maximise(model, Likelihood(model.family, observed))
    if not maximum.exists[0]:
        return Ranked(model=schema, reason=maximum.reason), None
    test = goodness_of_fit(model, maximum, observed)
    figures = MaximumLikelihood.of(schema, maximum, observed.failure_count)
    return Ranked(model=schema, p_value=test.p_value if test else None, **dict(figures)), test
