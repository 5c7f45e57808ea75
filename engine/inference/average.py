"""Bayesian model averaging (Hoeting, Madigan, Raftery and Volinsky 1999), with equal prior odds for the models."""

from collections.abc import Callable, Iterator, Sequence
from math import log
from typing import TypeVar

import numpy as np
from scipy.special import expit, logit, softmax

from engine.arrays import HUGE, Array
from engine.data.lifetimes import no_data
from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.base import Distribution, Moments
from engine.distributions.one_of import OneOf
from engine.errors import ImproperPosterior, InvalidRequest
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.needs import Need
from engine.inference.posterior import Component, Convergence, Posterior, Quantity, Support
from engine.models.average import AverageModel
from engine.models.base import Model, ParametricModel
from engine.models.propriety import weak_prior_warning
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement

T = TypeVar("T")
NEGLIGIBLE = 1e-12  # a model with less weight is left out of all sums, but still decides which means exist
WARNING_WEIGHT = 0.1  # the weight from which a model's warning about its prior is passed on
# Each model's quantiles are tabulated at log odds `LOGIT_STEP` apart, up to `LOGIT_MARGIN` past those asked for.
# Linear interpolation in that table errs by about a thousandth of the width of a 95% interval.
LOGIT_STEP, LOGIT_MARGIN = 0.75, 4.0
TOLERANCE = 5e-5  # of each model's own quantiles, which is well below the error of interpolation
STATED_ACCURACY = 0.02  # of a 95% interval's width; a model's error times its weight is reported above this
NO_MAXIMUM = "An average of models has no one maximum; /v1/compare gives that of each."
NO_EVIDENCE = "Under these models the data are so unlikely that no float holds their probability."


class AverageFit(Fit):
    """The fits of several models, weighted by their marginal likelihoods. `fit_of` makes the fit of each."""

    model: AverageModel

    def __init__(self, model: AverageModel, sample: Sample, fit_of: Callable[[Model, Sample], Fit]) -> None:
        super().__init__(model, sample)
        self._fit_of = fit_of

    def _log_prior_masses(self) -> list[float]:
        """Return ln ∫ prior for each model, or 0 for flat priors, which have the same density in every model.

        Raises `InvalidRequest` if the models' marginal likelihoods are not comparable.
        """
        flat = [model.flat_prior for model in self.model.models]
        masses = []
        for index, model in enumerate(self.model.models):
            try:
                fits = (self._fit_of(family, no_data()) for family in model.families)
                masses.append(None if any(flat) else sum(fit.log_evidence() for fit in fits))
            except ImproperPosterior:
                masses.append(None)
            if masses[-1] is None and not flat[index]:
                raise InvalidRequest(
                    f"The marginal likelihood of the {model.name} model does not compare with the others'. Give every "
                    "model a proper prior, or take only Weibull, lognormal and loglogistic lives (plain, delayed or "
                    "defective) with the reference prior and no known shape or scale.",
                    f"/model/models/{index}",
                )
        return [mass or 0.0 for mass in masses]

    def _posterior(self) -> Posterior:
        # Marginal likelihoods must be of the same data, which is the times alone.
        sample, models, log_prior_masses = self.sample.without_causes(), self.model.models, self._log_prior_masses()

        def for_each(function: Callable[[ParametricModel], T]) -> Iterator[T]:
            for model in models:
                try:
                    yield function(model)
                except ImproperPosterior as refusal:
                    raise type(refusal)(f"For the {model.name} model: {refusal.detail}") from None

        def fit_with_evidence(model: ParametricModel) -> tuple[Fit, float]:
            # If any flat prior may leave its posterior improper, all models take the weak prior, to stay comparable.
            fit = self._fit_of(model.with_weak_prior(sample.summary) if weak else model, sample)
            return fit, fit.log_evidence()

        list(for_each(lambda model: model.require_possible(sample)))
        weak = models[0].flat_prior and any(for_each(lambda model: model.with_priors_for(sample).weak))
        self._fits, log_evidence = zip(*for_each(fit_with_evidence), strict=True)
        if not np.isfinite(log_evidence).any():
            raise ImproperPosterior(NO_EVIDENCE)
        weights = softmax(np.subtract(log_evidence, log_prior_masses))
        posteriors = [fit.posterior for fit in self._fits]
        warning = weak_prior_warning(sample.summary) if weak else None
        return AveragePosterior(self.model, self.sample.summary, posteriors, weights, warning)

    def _maximum(self) -> PointEstimate:
        return PointEstimate.missing(self.model, self.sample.summary, NO_MAXIMUM)

    @property
    def most_probable(self) -> Fit:
        assert isinstance(self.posterior, AveragePosterior)
        return self._fits[self.posterior.model_weights.argmax()]


class AveragePosterior(Posterior):
    """A mixture of several models' posteriors, with the `model_weights` that are their posterior probabilities."""

    def __init__(
        self, model: Model, summary: SampleSummary, each: Sequence[Posterior], weights: Array, warning: str | None
    ) -> None:
        super().__init__(model, summary)
        self.members, self.model_weights, self.warning = each, weights, warning
        self._posteriors = [posterior for posterior, weight in zip(each, weights, strict=True) if weight > NEGLIGIBLE]
        self._weights, likely = weights[weights > NEGLIGIBLE], self._posteriors
        earliest, latest, _, never_fails, uncertain = zip(*(posterior.support for posterior in likely), strict=True)
        self.support = Support(min(map(np.min, earliest)), max(latest), 0.0, any(never_fails), any(uncertain))
        self.weight_error = float(self._weights @ [posterior.weight_error for posterior in likely])
        # The least exact model sets what can be asked of all.
        refined = [posterior.convergence for posterior in likely if posterior.convergence.finest]
        self.convergence = max(refined, key=lambda each: (each.slack, -each.finest), default=Convergence())

    @property
    def mean_cumhaz_limit(self) -> float:
        return min(posterior.mean_cumhaz_limit for posterior in self.members)

    def components(self, refinement: Refinement, need: Need) -> list[Component]:
        return [
            component._replace(log_weights=component.log_weights + log(weight))
            for posterior, weight in zip(self._posteriors, self._weights, strict=True)
            for component in posterior.components(refinement, need)
        ]

    def quantiles(self, quantity: Quantity, logits: Array, accuracy: Accuracy) -> Array:
        steps = np.ceil((np.abs(logits).max() + LOGIT_MARGIN) / LOGIT_STEP)
        grid, tables = LOGIT_STEP * np.arange(-steps, steps + 1), []
        for posterior, weight in zip(self._posteriors, self._weights, strict=True):
            own = Accuracy(TOLERANCE)
            tables.append(posterior.quantiles(quantity, grid, own)[0].clip(-HUGE, HUGE))
            if weight * own.unresolved_error > STATED_ACCURACY:
                # The grid's extreme quantiles are hard and matter little, so the error is measured at `logits` alone.
                posterior.quantiles(quantity, logits, own := Accuracy(TOLERANCE))
            if weight * own.unresolved_error > max(STATED_ACCURACY, posterior.convergence.sampling_error):
                accuracy.record_error(weight * own.unresolved_error)
        return np.array([[self._mixture_quantiles(each, grid, logits) for each in zip(*tables, strict=True)]])

    def _mixture_quantiles(self, tables: Sequence[Array], grid: Array, logits: Array) -> Array:
        """Return the mixture's quantiles of one figure, from each model's quantiles at the log odds of the `grid`."""
        values = np.unique(tables)
        # Just below each value as well, since a model may have much of its weight exactly there.
        values = np.sort(np.append(values, np.nextafter(values, -np.inf)))
        below = self._weights @ expit([np.interp(values, np.sort(table), grid, -np.inf, np.inf) for table in tables])
        found = np.interp(logits, logit(below.clip(0, 1)).clip(2 * grid[0], 2 * grid[-1]), values)
        # Infinite quantiles were clipped to ±HUGE so that they could be interpolated, and are restored here.
        return np.where(np.abs(found) < HUGE**0.5, found, found * np.inf)

    def moments(self, rank: float, units_at_risk: float) -> Moments:
        return Moments(*map(min, zip(*(each.moments(rank, units_at_risk) for each in self.members), strict=True)))

    def draw(self, generator: np.random.Generator, count: int) -> Distribution:
        chosen = generator.choice(len(self._weights), (count, 1), p=self._weights / self._weights.sum())
        return OneOf([posterior.draw(generator, count) for posterior in self._posteriors], chosen)

    def prior_sensitivity(self) -> str | None:
        pairs = zip(self._posteriors, self._weights, strict=True)
        warnings = (posterior.prior_sensitivity() for posterior, weight in pairs if weight > WARNING_WEIGHT)
        return self.warning or next(filter(None, warnings), None)
