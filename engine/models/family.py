"""The model of one family: what the user knows of its multiplier and baseline (see `Family`), and a prior."""

from copy import copy
from math import inf, log
from typing import Self

import numpy as np

from engine.data.samples import Sample
from engine.data.summary import SampleSummary
from engine.distributions.base import Distribution
from engine.distributions.families.base import Family
from engine.distributions.parametric import Parametric
from engine.models.base import ParametricModel
from engine.models.coordinates import Coordinates, Role
from engine.models.family_coordinates import FamilyCoordinates, LatentCoordinates, time_resolution
from engine.models.priors import FlatInHazard, Known, Lognormals, Prior, weak_shape
from engine.models.propriety import require_possible, require_proper, shape_may_vanish

BASELINE_NODES, MULTIPLIER_NODES = 30, 40  # typical quadrature nodes for each, at the accuracy of a simulation study
WIDE_BASELINE = 4  # the factor on `BASELINE_NODES` unless `baseline_is_power`: the likelihood may be flat or kinked


class FamilyModel(ParametricModel):
    """A `family` with the parameters that are `given` by name. A `prior` of None is the reference prior."""

    def __init__(self, family: Family, prior: Prior | None = None, **given: float) -> None:
        self.family, self.prior, self.name, self.axis = family, prior, family.name, family.axis
        self.unknowns = [name for name in (family.baseline_name, family.multiplier_name) if name and name not in given]
        baseline = given.get(family.baseline_name) if family.baseline_name else 1.0
        log_baseline = None if baseline is None else family.baseline_power * float(np.log(baseline))
        # The user gives a power of the multiplier, such as a scale, which is converted here.
        log_multiplier = given.get(family.multiplier_name)
        if log_multiplier is not None:
            log_multiplier = log_multiplier if family.reports_location else log(log_multiplier)
            log_multiplier /= float(family.multiplier_power(np.array(log_baseline or 0.0)))
        self.known, self.fits_level = Known(log_multiplier, log_baseline), log_multiplier is None
        # A parameter is vague if the user has given neither its value nor an informative prior.
        self.vague_baseline = baseline is None and (prior is None or prior.flat_baseline)
        self.vague_multiplier = self.fits_level and (prior is None or prior.flat_multiplier)
        self.prior_count = min(prior.prior_count, len(self.unknowns)) if prior else 0
        self.informed = prior is not None or bool(given)
        self.flat_in_log_hazard = self.vague_multiplier and isinstance(prior, Lognormals | None)
        self.flat_prior = self.vague_baseline and self.vague_multiplier and family.is_log_location_scale
        self.log_linear_hazard, self.node_cost = family.log_linear_hazard, family.cost

        prior = prior or Prior()
        nodes = BASELINE_NODES * (1 if family.baseline_is_power else WIDE_BASELINE)
        baselines = 1 if baseline is not None else nodes if prior.listed is None else len(prior.listed)
        closed_form = log_multiplier is not None or (family.proportional and prior.conjugate)
        self.node_count = baselines * (1 if closed_form else MULTIPLIER_NODES)

    @property
    def families(self) -> list["FamilyModel"]:  # type: ignore[override]
        return [self]

    def prior_for(self, summary: SampleSummary) -> Prior:
        """Return the user's prior, or else the reference prior, whose scale may come from the sample."""
        return self.prior or Lognormals.reference(self.family, self.known, summary)

    def require_possible(self, sample: Sample) -> None:
        require_possible(self.family, self.known.log_baseline, sample)

    def with_priors_for(self, sample: Sample) -> Self:
        summary, prior = sample.summary, self.prior_for(sample.summary)
        require_proper(self.family, self.known, prior, summary)
        improper_shape = self.known.log_baseline is None and shape_may_vanish(prior, summary)
        improper_scale = self.family.scale_free_tail and self.vague_multiplier and summary.youngest_entry
        return self.with_weak_prior(summary) if improper_shape or improper_scale else self

    def with_weak_prior(self, summary: SampleSummary) -> Self:
        if self.weak or not (self.vague_baseline or self.vague_multiplier):
            return self
        model = copy(self)
        model.weak = True
        if self.family.has_location:
            model.prior = (self.prior or Lognormals(self.family, None)).with_weak_prior(summary)
        return model

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        summary, own = sample.summary, (role.own or sample).summary
        if not role.latent:
            return FamilyCoordinates(self, summary, own)
        least_gap = time_resolution(sample) if role.within_prior and self.vague_baseline else 0.0
        return LatentCoordinates(self, summary, own, least_gap)

    def flat_in_hazard_at(self, time: float) -> "FamilyModel":
        family, baseline = self.family, self.prior.baseline if isinstance(self.prior, Lognormals) else None
        if not self.flat_in_log_hazard or (self.vague_baseline and family.baseline_is_threshold):
            return self
        if self.vague_baseline:
            # With no failure, only a proper prior bounds the baseline.
            median, deviation = family.reference_baseline(np.array(time))
            baseline = (float(median), deviation) if deviation < inf else weak_shape(family)
        model = copy(self)
        model.prior, model.flat_in_log_hazard = FlatInHazard(family, baseline, time), False
        return model

    def prior_deviance(self, distribution: Distribution) -> float:
        assert isinstance(distribution, Parametric)
        prior = self.prior if self.has_prior else None
        return float(np.sum(prior.deviance(distribution.log_multiplier, distribution.log_baseline))) if prior else 0.0

    def estimate_order(self, name: str, failures: int, bayesian: bool) -> float:
        # A prior may tame the tails that an estimate from the data alone has.
        if bayesian and self.prior is not None:
            return inf
        return self.family.estimate_order(name, failures, self.known.log_baseline is not None)
