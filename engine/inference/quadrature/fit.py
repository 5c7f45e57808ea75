"""The fit of one family to a sample, or to a batch of samples that share a censoring scheme."""

from functools import cache, partial

import numpy as np

from engine.data.samples import Sample
from engine.distributions.parametric import Parametric
from engine.errors import ImpossibleRow
from engine.inference.estimate import PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.inference.quadrature import grouped_intervals, sensitivity
from engine.inference.quadrature.likelihood import Likelihood
from engine.inference.quadrature.maximum import maximum_likelihood
from engine.inference.quadrature.multipliers import modes
from engine.inference.quadrature.posterior import DRAWING, QuadraturePosterior
from engine.inference.quadrature.rules import Rules
from engine.interruption import cached_property
from engine.models.family import FamilyModel
from engine.models.priors import Prior
from engine.models.propriety import require_proper, weak_prior_warning
from engine.numerics.unimodal import Refinement

EVIDENCE = Refinement(2)  # the rule on which most answers converge


class QuadratureFit(Fit):
    """A fit whose posterior is integrated by quadrature. A large sample is grouped once, for all its uses.

    A `likelihood` that is given replaces that of the sample's rows.
    """

    model: FamilyModel

    def __init__(self, model: FamilyModel, sample: Sample, likelihood: Likelihood | None = None) -> None:
        super().__init__(model, sample)
        self._likelihood = likelihood or Likelihood.of(model.family, model.known, sample)

    def _rules_under(self, prior: Prior) -> Rules:
        rules_of = cache(lambda likelihood: Rules(likelihood, prior))
        return rules_of(grouped_intervals.for_posterior(self._likelihood, rules_of))

    @cached_property
    def _rules(self) -> tuple[Rules, str | None]:
        """The rules, and a warning if the weak prior has replaced the flat one. Raises as `posterior` does."""
        model, summary = self.model, self._likelihood.summary
        model.require_possible(self.sample)
        require_proper(model.family, model.known, prior := model.prior_for(summary), summary)
        sensitivity.require_cut_harmless(rules := self._rules_under(prior))
        weak = sensitivity.weak_prior(rules)
        return (self._rules_under(weak), weak_prior_warning(summary)) if weak else (rules, None)

    def _posterior(self) -> Posterior:
        return QuadraturePosterior(self.model, *self._rules)

    def _maximum(self) -> PointEstimate:
        try:
            # In a batch, the other samples may still have a maximum.
            if len(self.sample.times) == 1:
                self.model.require_possible(self.sample)
        except ImpossibleRow as refusal:
            return PointEstimate.missing(self.model, self.sample.summary, refusal.detail)
        maximum_of = cache(partial(maximum_likelihood, self.model))
        return maximum_of(grouped_intervals.for_maximum(self._likelihood, maximum_of))

    def posterior_mode(self) -> PointEstimate:
        """Return the baseline at the mode of its marginal posterior, and the multiplier at its mode given that."""
        rules = self._rules[0]
        if rules.listed is None:
            baseline = rules.unimodal.position(np.zeros(1))[0]
            multiplier = modes(rules.integrate_multiplier(baseline, DRAWING)[1])
        else:
            slices = rules.slices(DRAWING)
            likeliest = [slices.log_weights.argmax()]
            baseline, multiplier = slices.log_baseline[..., likeliest], modes(slices.multipliers)[..., likeliest]
        distribution = Parametric(rules.family, multiplier[0], baseline[0])
        log_likelihood = rules.likelihood(multiplier[0], baseline[0])[0]
        return PointEstimate(self.model, rules.summary, distribution, log_likelihood, np.array([True]))

    def log_evidence(self) -> float:
        return float(self._rules[0].slices(EVIDENCE).log_mass.item())
