"""POST /v1/fit."""

from typing import Self

import numpy as np
from pydantic import ConfigDict, Field

from engine import samples
from engine.arrays import Array, quietly
from engine.checking import nonparametric
from engine.checking.criteria import Criteria
from engine.checking.goodness import goodness_of_fit
from engine.errors import ImproperPosterior
from engine.inference.likelihood import Likelihood
from engine.inference.maximum import Maximum, maximise
from engine.inference.posterior import Posterior
from engine.inference.summaries import Summaries
from engine.numerics.accuracy import Accuracy
from engine.prediction.intervals import central_logits
from engine.prediction.predictive import Predictive
from engine.prediction.rates import ONE_UNIT
from schemas import notices
from schemas.base import Age, Notice, Probability, Row, Schema, finite
from schemas.examples import FIELD_SAMPLE
from schemas.inference import ModelAnswer, ModelRequest, explained
from schemas.limits import Limits
from schemas.models import Model
from schemas.plots import BAND_POINTS, GoodnessOfFit, Nonparametric, Plot
from schemas.samples import Summary


class MaximumLikelihood(Schema):
    parameters: dict[str, float | None]
    log_likelihood: float
    """With no combinatorial constant."""
    aic: float
    aicc: float | None
    """Its n, like that of `bic`, is the number of failures; null where they are too few."""
    bic: float

    @classmethod
    def of(cls, model: Model, maximum: Maximum, failures: float) -> Self:
        criteria = Criteria(float(maximum.log_likelihood[0]), model.unknowns, failures)
        estimates = maximum.parameters(model.engine_family())
        return cls(
            parameters={name: finite(value[0]) for name, value in estimates.items()} | model.known,
            log_likelihood=criteria.log_likelihood,
            aic=criteria.aic,
            aicc=finite(criteria.aicc),
            bic=criteria.bic,
        )


class Bounds(Schema):
    median: float | None
    lower: float | None
    upper: float | None

    @classmethod
    def cells(cls, quantiles: Array) -> dict[str, float | None]:
        return dict(zip(("median", "lower", "upper"), map(finite, quantiles), strict=True))


class ParameterSummary(Bounds):
    mean: float | None
    """null where it is infinite."""


class Life(Bounds):
    """The age by which `fraction` of the units have failed; 0.1 is the B10 life."""

    fraction: float


class Reliability(Schema):
    time: float
    value: float | None
    """The posterior mean: the probability that a new unit outlives `time`."""
    lower: float | None
    upper: float | None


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

    def table(self) -> list[Row]:
        estimates = self.maximum_likelihood.parameters if self.maximum_likelihood else {}
        empty: Row = dict.fromkeys(("quantity", "at", "maximum_likelihood", "mean", "median", "lower", "upper"))
        posterior = self.posterior or {}
        rows = [
            {"quantity": name, "maximum_likelihood": estimates.get(name), **dict(posterior.get(name, {}))}
            for name in estimates | posterior
        ]
        rows += [
            {"quantity": "life", "at": life.fraction, **life.model_dump(exclude={"fraction"})} for life in self.lives
        ]
        rows += [
            {"quantity": "reliability", "at": each.time, "mean": each.value, "lower": each.lower, "upper": each.upper}
            for each in self.reliability
        ]
        return [empty | row for row in rows]


class FitRequest(ModelRequest):
    """Estimate a model, with bounds, and hold it against the data."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"sample": FIELD_SAMPLE, "times": [1000]}]})

    level: Probability = 0.95
    times: list[Age] = Field(default=[], fail_fast=True)
    """Ages at which to give the reliability."""
    fractions: list[Probability] = Field(default=[0.1, 0.5], fail_fast=True)
    """Fractions failed at which to give the life."""

    def check(self, limits: Limits) -> float:
        work = self.work(limits)
        limits.require("predictions", len(self.times) + len(self.fractions), "/times")
        quantiles = 3 * (BAND_POINTS + len(self.times) + len(self.fractions) + 2)
        return 0.02 + 4 * work.posterior + quantiles * work.bound()

    @quietly
    def answer(self) -> FitAnswer:
        model, accuracy = self.model.to_engine(), Accuracy()
        observed = samples.no_data() if self.sample is None else self.sample.to_engine()
        posterior, improper = None, None
        try:
            with explained(self.sample, observed):
                posterior = Posterior(model, observed)
        except ImproperPosterior as refusal:
            improper = refusal
        maximum = maximise(model, posterior.likelihood if posterior else Likelihood(model.family, observed))
        fitted = bool(maximum.exists[0])
        if improper and not fitted:
            raise improper

        logits = central_logits(self.level)
        estimate = None if self.sample is None else nonparametric.estimate(observed)
        test = goodness_of_fit(model, maximum, observed)
        answer = FitAnswer(
            summary=Summary.of(observed),
            maximum_likelihood=MaximumLikelihood.of(self.model, maximum, observed.failure_count) if fitted else None,
            posterior=self._parameters(Summaries(posterior, accuracy), logits) if posterior else None,
            reliability=self._reliability(posterior, accuracy, logits) if posterior and self.times else [],
            lives=self._lives(Summaries(posterior, accuracy), logits) if posterior and self.fractions else [],
            nonparametric=Nonparametric.of(estimate) if estimate else None,
            plot=Plot.of(model.family, estimate, observed.oldest[0], maximum, posterior, logits) if estimate else None,
            goodness_of_fit=GoodnessOfFit.of(test) if test else None,
            model=self.model,
            warnings=notices.about_fit(test, model.family),
        )
        if not fitted:
            answer.warnings.append(Notice(code="no_maximum", message=maximum.reason))
        if improper:
            answer.warnings.append(Notice(code="posterior_improper", message=improper.detail))
        if posterior:
            answer.warnings += notices.about_reach(
                posterior, _furthest(answer), "The latest life or time in this answer is"
            )
            answer.warnings += notices.about_posterior(posterior, accuracy)
        answer.warnings += notices.about_range(_overflowed(answer))
        return answer

    def _parameters(self, summaries: Summaries, logits: Array) -> dict[str, ParameterSummary]:
        means = summaries.parameter_means()
        known = {name: dict.fromkeys(ParameterSummary.model_fields, value) for name, value in self.model.known.items()}
        unknown = {
            name: {"mean": finite(means[name][0]), **Bounds.cells(quantiles[0])}
            for name, quantiles in summaries.parameter_quantiles(logits).items()
        }
        return {name: ParameterSummary(**cells) for name, cells in (known | unknown).items()}

    def _lives(self, summaries: Summaries, logits: Array) -> list[Life]:
        lives = summaries.lives(np.repeat(self.fractions, 3), np.tile(logits, len(self.fractions))).reshape(-1, 3)
        return [Life(fraction=each, **Bounds.cells(row)) for each, row in zip(self.fractions, lives, strict=True)]

    def _reliability(self, posterior: Posterior, accuracy: Accuracy, logits: Array) -> list[Reliability]:
        predictive = Predictive(posterior, ONE_UNIT, 0.0, accuracy)
        means = predictive.tails(predictive.strides(np.array([self.times])))[1, 0]
        exposures = Summaries(posterior, accuracy).exposures(np.repeat(self.times, 2), np.tile(logits[1:], len(means)))
        return [
            Reliability(time=time, value=finite(mean), lower=finite(lower), upper=finite(upper))
            for time, mean, (upper, lower) in zip(self.times, means, np.exp(-exposures).reshape(-1, 2), strict=True)
        ]


def _furthest(answer: FitAnswer) -> float:
    medians = [np.inf if life.median is None else life.median for life in answer.lives]
    return max([0.0, *medians, *(each.time for each in answer.reliability)])


def _overflowed(answer: FitAnswer) -> bool:
    estimates = answer.maximum_likelihood.parameters.values() if answer.maximum_likelihood else []
    return None in [*estimates, *(each.upper for each in [*answer.lives, *(answer.posterior or {}).values()])]
