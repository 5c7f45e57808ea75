"""A family, what is known of its parameters, and a prior for the rest."""

from copy import copy
from functools import cache
from math import inf, log

import numpy as np

from engine.arrays import Array
from engine.checking.rank_regression import rank_regression
from engine.data.samples import Sample, no_data
from engine.distributions.base import Lives
from engine.distributions.families.base import Family
from engine.distributions.parametric import Members
from engine.inference.quadrature import sensitivity, stand_ins
from engine.inference.quadrature.likelihood import Known, Likelihood
from engine.inference.quadrature.maximum import maximise
from engine.inference.quadrature.posterior import Quadrature
from engine.inference.quadrature.rules import FLATTEST, LEAST_SHAPE, Rules
from engine.inference.weighing import Weighable
from engine.models.base import Maximum
from engine.models.priors import FlatInHazard, Lognormals, Prior, weak_shape
from engine.models.propriety import require_possible, require_proper, shape_may_vanish

BASELINE_NODES, MULTIPLIER_NODES = 30, 40  # typical of a rule at the accuracy of a study
WIDE_BASELINE = 4  # times the nodes, for a baseline that is not a power: its likelihood may be flat or have corners


class FamilyModel(Weighable):
    def __init__(self, family: Family, prior: Prior | None = None, **given: float) -> None:
        """`given` are the known parameters, by name. A prior that is None is the reference prior."""
        self.family, self.prior, self.name, self.axis = family, prior, family.name, family.axis
        self.unknowns = [name for name in (family.baseline_name, family.multiplier_name) if name and name not in given]
        baseline = given.get(family.baseline_name) if family.baseline_name else 1.0
        log_baseline = None if baseline is None else family.baseline_power * float(np.log(baseline))
        log_multiplier = given.get(family.multiplier_name)
        if log_multiplier is not None:
            log_multiplier = log_multiplier if family.names_location else log(log_multiplier)
            log_multiplier /= float(family.multiplier_power(np.array(log_baseline or 0.0)))
        self.known, self.fits_level = Known(log_multiplier, log_baseline), log_multiplier is None
        self._last: Likelihood | None = None
        self.vague_spread = baseline is None and (prior is None or prior.flat_baseline)
        self.vague_level = self.fits_level and (prior is None or prior.flat_multiplier)
        """Whether the user has said nothing of the baseline, and of the multiplier."""
        self.constrained = min(prior.constrained, len(self.unknowns)) if prior else 0
        self.informed = prior is not None or bool(given)
        self.flat_in_log_hazard = self.vague_level and isinstance(prior, Lognormals | None)
        self.weak = False
        """Whether the weak prior stands in for what the user left flat."""

        prior = prior or Prior()
        free = BASELINE_NODES * (1 if family.baseline_is_power else WIDE_BASELINE)
        baselines = 1 if baseline is not None else free if prior.listed is None else len(prior.listed)
        exact = log_multiplier is not None or (family.proportional and prior.conjugate)
        self.node_count = baselines * (1 if exact else MULTIPLIER_NODES)
        self.node_cost = family.cost

    def likelihood(self, sample: Sample) -> Likelihood:
        """A large sample is condensed once for its posterior and its maximum."""
        last = self._last
        if last is None or last.sample is not sample:
            self._last = last = Likelihood(self.family, self.known, sample)
        return last

    def prior_for(self, sample: Sample) -> Prior:
        return self.prior or Lognormals.reference(self.likelihood(sample))

    def _rules(self, sample: Sample, prior: Prior) -> Rules:
        rules_of = cache(lambda likelihood: Rules(likelihood, prior))
        return rules_of(stand_ins.for_posterior(self.likelihood(sample), rules_of))

    def posterior(self, sample: Sample) -> Quadrature:
        rules = self._rules(sample, self.prior_for(sample))
        sensitivity.require_cut_harmless(rules)
        if weak := sensitivity.weak_prior(rules):
            return Quadrature(self, self._rules(sample, weak), sensitivity.weak_prior_used(sample))
        return Quadrature(self, rules)

    def require_possible(self, sample: Sample) -> None:
        require_possible(self.likelihood(sample))

    def require_proper(self, sample: Sample) -> None:
        require_proper(self.prior_for(sample), self.likelihood(sample))

    def with_prior_for(self, sample: Sample) -> "FamilyModel":
        """With the prior that its own posterior would use."""
        self.require_proper(sample)
        prior = self.prior_for(sample)
        bounded = sample.youngest_entry or shape_may_vanish(prior, sample)
        weak = bounded and sensitivity.weak_prior(self._rules(sample, prior))
        return self.made_proper(sample) if weak else self

    def least_log_baseline(self, sample: Sample) -> float:
        """Return the bound that a sampled log baseline is kept above."""
        if self.known.log_baseline is not None:
            return -inf
        if shape_may_vanish(self.prior_for(sample), sample):
            return log(LEAST_SHAPE)
        return -inf if sample.entry_ages is None else FLATTEST

    def log_prior_mass(self) -> float:
        return self.posterior(no_data()).log_mass()

    @property
    def flat_prior(self) -> bool:
        return self.vague_spread and self.vague_level and self.family.location_and_spread

    def made_proper(self, sample: Sample) -> "FamilyModel":
        if self.weak or not (self.vague_spread or self.vague_level):
            return self
        model = copy(self)
        model.weak = True
        model.prior = (self.prior or Lognormals(self.family, None)).made_proper(sample)
        return model

    def flat_in_hazard_at(self, time: float) -> "FamilyModel":
        family, baseline = self.family, self.prior.baseline if isinstance(self.prior, Lognormals) else None
        if not self.flat_in_log_hazard or (self.vague_spread and family.baseline_is_onset):
            return self
        if self.vague_spread:
            # With no failure, only a proper prior bounds the baseline.
            median, deviation = family.reference_baseline(np.array(time))
            baseline = (float(median), deviation) if deviation < inf else weak_shape(family)
        model = copy(self)
        model.prior, model.flat_in_log_hazard = FlatInHazard(family, baseline, time), False
        return model

    def prior_deviance(self, lives: Lives) -> float:
        assert isinstance(lives, Members)
        prior = self.prior if self.has_prior else None
        return float(np.sum(prior.deviance(lives.log_multiplier, lives.log_baseline))) if prior else 0.0

    def maximum(self, sample: Sample) -> Maximum:
        maximum_of = cache(lambda likelihood: maximise(self, likelihood))
        return maximum_of(stand_ins.for_maximum(self.likelihood(sample), maximum_of))

    def rank_regression(self, log_times: Array, log_exposures: Array) -> Lives | None:
        return rank_regression(self.family, self.known, log_times, log_exposures)

    def estimate_order(self, name: str, failures: int, bayesian: bool) -> float:
        # A prior may tame the tails that an estimate from the data alone has.
        if bayesian and self.prior is not None:
            return inf
        return self.family.estimate_order(name, failures, self.known.log_baseline is not None)
