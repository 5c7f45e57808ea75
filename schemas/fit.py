"""POST /v1/fit and /v1/compare."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, StrictBool, TypeAdapter, model_validator

from engine.distributions.base import ProbabilityScale
from schemas.base import Age, Notice, Positive, Probability, Row, Schema, omitted
from schemas.columns import Conditions
from schemas.examples import FIELD_SAMPLE
from schemas.inference import AtConditions, ModelAnswer
from schemas.kept import Fitted
from schemas.limits import Limits
from schemas.models import Model, Parametric, require_every_cause
from schemas.paths import Path
from schemas.samples import Sample, Summary

# Burr XII and Beta are left out, as their fit depends on the unit of time or on a limit that only the user knows.
FAMILIES = ("weibull", "lognormal", "loglogistic", "exponential", "gompertz", "lomax", "pareto")
REPAIR_FAMILIES = ("weibull", "exponential", "gompertz")  # the power law, a steady rate and the log-linear process
BATHTUB = {"family": "competing", "modes": [{}, {}]}
EXTENDED = [{"family": "gamma"}, {"family": "delayed"}, {"family": "defective"}, BATHTUB, {"family": "mixture"}]
MOST_HAZARDS = 100  # enough for a curve; each is computed apart
_MODELS = TypeAdapter(list[Model])


class MaximumLikelihood(Schema):
    parameters: dict[str, float | None]
    """With terms, a family that has no `intercept` gives them at the sample's mean of each term, whatever is asked."""
    log_likelihood: float
    """With no combinatorial constant."""
    aic: float
    aicc: float | None
    """Its n, like that of `bic`, is the number of failures; null where they are too few."""
    bic: float


class Bounds(Schema):
    median: float | None
    lower: float | None
    upper: float | None


class ParameterSummary(Bounds):
    mean: float | None
    """null where it is infinite."""


class Life(Bounds):
    """The age by which `fraction` of the units have failed; 0.1 is the B10 life."""

    fraction: float
    estimate: float | None
    """At the maximum of the likelihood."""


class MeanLife(Bounds):
    """Posterior quantiles of the mean life, which exist even where its posterior mean does not. null is infinite."""

    estimate: float | None
    """At the maximum of the likelihood."""


class PartParameter(Bounds):
    estimate: float | None
    """At the maximum of the likelihood."""


class Part(Schema):
    """A failure mode, or one part of a mixture."""

    name: str | None
    parameters: dict[str, PartParameter]


class RankRegression(Schema):
    """Least squares of log time on the plot's positions, for checking against older reports."""

    parameters: dict[str, float | None]


class Reliability(Schema):
    time: float
    value: float | None
    """The posterior mean: the probability that a new unit outlives `time`."""
    lower: float | None
    upper: float | None
    estimate: float | None
    """At the maximum of the likelihood."""


class Hazard(Bounds):
    """The rate at which units of age `time` fail, or are repaired, for each unit of age."""

    time: float
    estimate: float | None
    """At the maximum of the likelihood."""


class SurvivalStep(Schema):
    time: float
    survival: float


class Nonparametric(Schema):
    """Survival with no family assumed, at each age with failures; at most 400 of them."""

    method: Literal["kaplan_meier", "turnbull", "nelson_aalen"]
    conditional_on_age: float
    """Above 0 when every unit entered late: the data then say nothing of earlier ages."""
    steps: list[SurvivalStep]


class PlotPoint(Schema):
    time: float
    position: float
    """Where the time lies on the family's paper: ln time, or what straightens the fitted curve, if anything does."""
    probability: float
    """The fraction failed."""


class BandPoint(Schema):
    """Fractions failed by `time`: at the maximum of the likelihood, and the posterior's median and bounds."""

    time: float
    position: float
    fitted: float | None
    median: float | None
    lower: float | None
    upper: float | None


class Plot(Schema):
    probability_scale: ProbabilityScale
    """The vertical axis: ln(−ln(1 − p)), the normal quantile of p, ln(p/(1 − p)), or −ln(1 − p)."""
    points: list[PlotPoint]
    band: list[BandPoint]


class AgeBand(Schema):
    start: float
    end: float
    hazard_ratio: float | None
    """The hazard that the data show between these ages, over the fitted one."""


class GoodnessOfFit(Schema):
    """A likelihood-ratio test against a hazard that is off by a free factor in each band of ages."""

    statistic: float | None
    degrees_of_freedom: int
    p_value: float
    bands: list[AgeBand]


class Effect(Bounds):
    """A coefficient of log life: e to it multiplies the life, for each unit of the term or against the first level."""

    column: str
    level: str | None
    """null for a covariate."""
    estimate: float | None
    """At the maximum of the likelihood, which ignores any range."""
    probability_positive: float | None
    part: str | None = omitted()
    """The failure mode whose life this is about, by its name or else as in part1."""


class Comparison(Schema):
    column: str
    level: str
    other: str
    probability_outlasts: float
    """That lives at `level` are longer than those at `other`, at every fraction failed and all else alike."""
    life_ratio: Bounds
    """A life at `level` over the same life at `other`."""
    part: str | None = omitted()
    """The failure mode whose life this is about, by its name or else as in part1."""


class Group(Schema):
    """A level of a pooled term."""

    level: str
    units: int
    failures: int
    hazard_ratio: Bounds
    """Against the mean of all levels."""
    part: str | None = omitted()
    """The failure mode whose life this is about, by its name or else as in part1."""


class Tested(Schema):
    """The rows of the sample that share these conditions."""

    conditions: Conditions
    summary: Summary
    lives: list[Life]
    plot: Plot


class StressPoint(Schema):
    value: float
    lives: list[Life]


class LifeStress(Schema):
    """The lives along one covariate, from the conditions asked about across those tested."""

    column: str
    others: Conditions
    """The other columns: as asked about, or else as in the sample's row with the most failures."""
    points: list[StressPoint]


class CommonShape(Schema):
    """A likelihood-ratio test of one shape or sigma against one for each condition, or band of conditions."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


class CumulativePoint(Schema):
    time: float
    value: float
    standard_error: float | None
    """Lawless and Nadeau's, which allows for machines that differ. With the bounds, it is null for one machine."""
    lower: float | None
    upper: float | None


class CumulativeBand(Schema):
    """At the maximum of the likelihood, and the posterior's median and bounds."""

    time: float
    fitted: float | None
    median: float | None
    lower: float | None
    upper: float | None


class MeanCumulative(Schema):
    """The mean number of repairs that a machine has had between `from_age` and each age."""

    from_age: float
    points: list[CumulativePoint]
    """With no family assumed, at each age with repairs; at most 400 of them."""
    curve: list[CumulativeBand]
    """Under the model; with terms, at the conditions given."""


class TimeBetween(Bounds):
    """One over the rate of repairs at the oldest age in the sample."""

    age: float
    estimate: float | None


class FitAnswer(ModelAnswer):
    summary: Summary
    maximum_likelihood: MaximumLikelihood | None
    posterior: dict[str, ParameterSummary] | None
    reliability: list[Reliability]
    """Empty, like `lives`, where there is no posterior."""
    lives: list[Life]
    nonparametric: Nonparametric | None
    plot: Plot | None
    goodness_of_fit: GoodnessOfFit | None
    """null with fewer than 6 failures, or with no maximum."""
    mean_life: MeanLife
    rank_regression: RankRegression | None
    """null where the family is not straight on its paper, or the points are too few."""
    hazard: list[Hazard] | None = omitted()
    """At the `hazard_times`."""
    parts: list[Part] | None = omitted()
    """For `competing` and `mixture`."""
    effects: list[Effect] | None = omitted()
    """From here to `common_shape`, for a model with terms."""
    comparisons: list[Comparison] | None = omitted()
    """For each pair of levels of a factor that has at most 10."""
    groups: list[Group] | None = omitted()
    tested: list[Tested] | None = omitted()
    """Where the sample has at most 12 sets of conditions. `plot` has all rows, with their ages converted to one set."""
    life_stress: list[LifeStress] | None = omitted()
    common_shape: CommonShape | None = omitted()
    mean_cumulative: MeanCumulative | None = omitted()
    """This and the rest are for a sample of repairs, whose `lives` and `reliability` are of the first repair."""
    time_between_repairs: TimeBetween | None = omitted()
    probability_wear_out: float | None = omitted()
    """That repairs are growing more frequent."""
    paths: list[Path] | None = omitted()
    """Under `degradation`: at most 200 units. Those in service come first, by their median remaining life."""
    fitted: Fitted | None = omitted()
    """With `keep`."""

    def table(self) -> list[Row]:
        estimates = self.maximum_likelihood.parameters if self.maximum_likelihood else {}
        empty: Row = dict.fromkeys(("quantity", "at", "maximum_likelihood", "mean", "median", "lower", "upper"))
        posterior = self.posterior or {}
        rows = [
            {"quantity": name, "maximum_likelihood": estimates.get(name), **dict(posterior.get(name, {}))}
            for name in estimates | posterior
        ]
        rows += [_row("life", life, at=life.fraction) for life in self.lives]
        rows += [_row("reliability", each, at=each.time, mean=each.value) for each in self.reliability]
        rows += [_row("hazard", each, at=each.time) for each in self.hazard or ()]
        rows.append(_row("mean_life", self.mean_life))
        for number, part in enumerate(self.parts or (), start=1):
            rows += [_row(f"{part.name or f'part{number}'}.{name}", each) for name, each in part.parameters.items()]
        rows += [
            _row(_within(each.part, "effect"), each, column=each.column, level=each.level)
            for each in self.effects or ()
        ]
        rows += [
            {"quantity": _within(each.part, "hazard_ratio"), **dict(each.hazard_ratio), "level": each.level}
            for each in self.groups or ()
        ]
        if between := self.time_between_repairs:
            rows.append(_row("time_between_repairs", between, at=between.age))
        empty |= dict.fromkeys(("column", "level")) if self.effects is not None else {}
        return [empty | row for row in rows]


def _within(part: str | None, quantity: str) -> str:
    return f"{part}.{quantity}" if part else quantity


def _row(
    quantity: str,
    figure: Life | MeanLife | Reliability | Hazard | PartParameter | Effect | TimeBetween,
    **cells: float | str | None,
) -> Row:
    bounds = figure.model_dump(include=set(Bounds.model_fields))
    return {"quantity": quantity, "maximum_likelihood": figure.estimate, **bounds, **cells}


class FitRequest(AtConditions):
    """Estimate a model, with bounds, and hold it against the data."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"sample": FIELD_SAMPLE, "times": [1000]}]})

    level: Probability = 0.95
    """The probability of each interval."""
    times: list[Age] = Field(default=[], fail_fast=True)
    """Ages at which to give the reliability."""
    fractions: list[Probability] = Field(default=[0.1, 0.5], fail_fast=True)
    """Fractions failed at which to give the life."""
    hazard_times: list[Positive] = Field(default=[], max_length=MOST_HAZARDS, fail_fast=True)
    """Ages at which to give the hazard."""
    plot_fraction: Probability | None = None
    """Extends the plot's band to the life by which this fraction have failed, and to its bounds."""
    keep: StrictBool = False
    """Also give `fitted`, which any analysis takes in place of the sample and the model. With no `model`, it is that
    of a forecast."""

    def check(self, limits: Limits) -> None:
        super().check(limits)
        limits.require("predictions", len(self.times) + len(self.fractions), "/times")


class Ranked(Schema):
    """The figures are null for a model that could not be fitted."""

    model: Model
    parameters: dict[str, float | None] | None = None
    """Those of modes and of a mixture's parts are named as in part1.shape, and the terms' as in effect1."""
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
    time_unit: str | None = omitted()
    """The unit of the ages, if the sample has one."""

    def table(self) -> list[Row]:
        return [
            {"family": each.model.family, **each.model_dump(exclude={"model", "parameters"}), **(each.parameters or {})}
            for each in self.ranking
        ]


class CompareRequest(Schema):
    """Rank models by their maximised likelihood, less a penalty for each parameter. Priors play no part."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"sample": FIELD_SAMPLE}]})

    sample: Sample
    models: list[Parametric] = Field(
        default_factory=lambda: _MODELS.validate_python([{"family": name} for name in FAMILIES]),
        min_length=1,
        max_length=100,
        fail_fast=True,
    )
    """Default: each family that does not depend on the unit of time; for repairs, weibull, exponential and gompertz."""
    extended: bool = False
    """Adds the gamma, and the delayed, defective, bathtub and mixed Weibull; for repairs, the gamma alone."""

    @model_validator(mode="after")
    def _with_causes(self) -> Self:
        if self.sample.kind == "repairs" and "models" not in self.model_fields_set:
            self.models = _MODELS.validate_python([{"family": name} for name in REPAIR_FAMILIES])
        models = [model.with_causes(self.sample.causes) for model in self.models]
        require_every_cause(models, self.sample.causes, "models")
        added = [each for each in _MODELS.validate_python(EXTENDED * self.extended) if each not in models]
        self.models = models + [each for each in added if each.takes_repairs or self.sample.kind != "repairs"]
        return self
