"""One of several models holds, and the data say how likely each is."""

from collections.abc import Sequence
from math import log

import numpy as np
from scipy.special import expit, logit, softmax

from engine.arrays import HUGE, Array
from engine.data.samples import Sample
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Lives, Moments
from engine.distributions.one_of import OneOf
from engine.errors import ImproperPosterior, InvalidRequest
from engine.inference.needs import Need
from engine.inference.posterior import Component, Convergence, Posterior, Quantity
from engine.inference.quadrature import sensitivity
from engine.inference.quadrature.maximum import no_maximum
from engine.inference.weighing import Weighable, Weighed
from engine.models.base import Maximum, Model
from engine.models.propriety import FEWEST_DATED, inspections_show_shape
from engine.numerics.accuracy import Accuracy
from engine.numerics.unimodal import Refinement

NEGLIGIBLE = 1e-12  # a model with less weight is left out of the work, though not of the tails
SAYS_MUCH = 0.1  # the weight from which a model's doubts are the average's
# A quantile is read off each model's own at log odds this far apart, reaching this far past those asked for. Between
# them the log odds are taken as straight, which errs by about a thousandth of a 95% interval.
LOGIT_STEP, LOGIT_MARGIN, TOLERANCE = 0.75, 4.0, 5e-5
STATED_ACCURACY = 0.02
NO_MAXIMUM = "An average of models has no one maximum; /v1/compare gives that of each."


class Average(Model):
    name, axis = "average", TimeAxis()

    def __init__(self, models: Sequence[Weighable]) -> None:
        self._models, self.node_count = models, sum(model.node_count for model in models)
        self.unknowns = max((model.unknowns for model in models), key=len) or ["model"]
        self.constrained = max(each.constrained for each in models)
        self.informed = any(each.informed for each in models)
        self.flat_in_log_hazard = all(model.flat_in_log_hazard for model in models)

    def _log_prior_masses(self) -> list[float]:
        """Flat priors have no mass, but the same density in each model, which is all that a comparison needs."""
        flat = [model.flat_prior for model in self._models]
        masses = []
        for index, model in enumerate(self._models):
            try:
                masses.append(None if any(flat) else model.log_prior_mass())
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

    def posterior(self, sample: Sample) -> Posterior:
        models, log_prior_masses, doubt = self._models, self._log_prior_masses(), None
        left_censored = sample.dated_count < FEWEST_DATED and inspections_show_shape(sample)
        if (sample.youngest_entry or left_censored) and sample.failure_count and models[0].flat_prior:
            # A flat prior is then improper. The weak one is again the same for all.
            models, doubt = [model.made_proper(sample) for model in models], sensitivity.weak_prior_used(sample)
        posteriors = []
        # Marginal likelihoods must be of the same data, which is the times alone.
        for model in models:
            try:
                posteriors.append(model.posterior(sample.without_causes()))
            except ImproperPosterior as refusal:
                raise type(refusal)(f"For the {model.name} model: {refusal.detail}") from None
        log_evidence = np.array([each.log_mass() for each in posteriors]) - log_prior_masses
        if not np.isfinite(log_evidence).any():
            raise ImproperPosterior(
                "Under these models the data are so unlikely that no float holds their probability."
            )
        return Averaged(self, sample, posteriors, softmax(log_evidence), doubt)

    def maximum(self, sample: Sample) -> Maximum:
        return no_maximum(self, sample, NO_MAXIMUM)


class Averaged(Posterior):
    def __init__(
        self, model: Model, sample: Sample, each: Sequence[Weighed], weights: Array, doubt: str | None
    ) -> None:
        super().__init__(model, sample)
        self._all, self.model_weights, self._doubt = each, weights, doubt
        self._posteriors = [posterior for posterior, weight in zip(each, weights, strict=True) if weight > NEGLIGIBLE]
        self._weights, likely = weights[weights > NEGLIGIBLE], self._posteriors
        self._likeliest = each[int(weights.argmax())]
        self.earliest = min(float(np.min(posterior.earliest)) for posterior in likely)
        self.latest_onset = max(posterior.latest_onset for posterior in likely)
        self.never_fails = any(posterior.never_fails for posterior in likely)
        self.error = float(self._weights @ [posterior.error for posterior in likely])
        # The least exact model sets what can be asked of all.
        refined = [posterior.convergence for posterior in likely if posterior.convergence.finest]
        self.convergence = max(refined, key=lambda each: (each.slack, -each.finest), default=Convergence())

    @property
    def uncertain_onset(self) -> bool:
        return any(posterior.uncertain_onset for posterior in self._posteriors)

    @property
    def mean_exposure_limit(self) -> float:
        return min(posterior.mean_exposure_limit for posterior in self._all)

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
            if weight * own.shortfall > STATED_ACCURACY:
                # The ends of the grid are far harder than what was asked, and count for little.
                posterior.quantiles(quantity, logits, own := Accuracy(TOLERANCE))
            if weight * own.shortfall > max(STATED_ACCURACY, posterior.convergence.noise):
                accuracy.fell_short(weight * own.shortfall)
        return np.array([[self._mixed(each, grid, logits) for each in zip(*tables, strict=True)]])

    def _mixed(self, tables: Sequence[Array], grid: Array, logits: Array) -> Array:
        """The quantiles of one figure, from each model's at the log odds of the `grid`."""
        values = np.unique(tables)
        # Just below each value as well, since a model may have much of its weight exactly there.
        values = np.sort(np.append(values, np.nextafter(values, -np.inf)))
        below = self._weights @ expit([np.interp(values, np.sort(table), grid, -np.inf, np.inf) for table in tables])
        found = np.interp(logits, logit(below.clip(0, 1)).clip(2 * grid[0], 2 * grid[-1]), values)
        return np.asarray(np.where(np.abs(found) < HUGE**0.5, found, found * np.inf))

    def moments(self, rank: float, last_rate: float) -> Moments:
        return Moments(*map(min, zip(*(each.moments(rank, last_rate) for each in self._all), strict=True)))

    def draw(self, generator: np.random.Generator, count: int) -> Lives:
        chosen = generator.choice(len(self._weights), (count, 1), p=self._weights / self._weights.sum())
        return OneOf([posterior.draw(generator, count) for posterior in self._posteriors], chosen)

    def mode(self) -> Maximum:
        return self._likeliest.mode()

    def best_fit(self, maximum: Maximum) -> Maximum:
        return self.mode() if self._likeliest.model.has_prior else self._likeliest.maximum()

    def prior_dependence(self) -> str | None:
        pairs = zip(self._posteriors, self._weights, strict=True)
        doubts = (posterior.prior_dependence() for posterior, weight in pairs if weight > SAYS_MUCH)
        return self._doubt or next(filter(None, doubts), None)
