"""The fit of a composite model or a regression, with the checks that its posterior must pass before it is used."""

from functools import partial
from typing import NamedTuple, cast

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.errors import ImproperPosterior, InvalidRequest
from engine.inference.estimate import NOTHING_FAILED, PointEstimate
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.inference.residuals import expected_failures
from engine.inference.sampling.blocks import Block
from engine.inference.sampling.draws import BlockSampler, Draws
from engine.inference.sampling.frailties import PooledTerm, at_mean_frailties
from engine.inference.sampling.maximum import regular_maximum
from engine.inference.sampling.posterior import KnownPosterior, SampledPosterior, prior_warning
from engine.inference.sampling.regression import EVEN_LEVELS, RegressionEstimate, RegressionPosterior
from engine.models.base import CompositeModel
from engine.models.coordinates import Coordinates, Role
from engine.models.design import Design
from engine.models.frailty import FrailtyCoordinates
from engine.models.parts import PartsCoordinates
from engine.numerics.sampler import SECOND_TRY, Defence
from engine.numerics.sequences import systematic_resample

CHECKED_POINTS = 4096  # on which a posterior is checked for soundness; most answers need these anyway
LEAST_EFFECTIVE = 0.02  # the effective sample size, as a share of those points; a sound posterior keeps over a tenth
LEAST_DEVIATION = 1e-11  # a coordinate's standard deviation over 1 + |mean|; even 1e15 failures leave 3e-8
COUNTED_POINTS = 3  # at which expected failures are counted; their median is not upset by one from a tail
# The failures that the fit expects and those seen may differ by the factor `MOST_RATIO`, after adding `CHANCE` to each.
MOST_RATIO, CHANCE = 4.0, 2.0
REMEDY = "Take a simpler model, or give the shape or a ranges prior for it."
NO_MAXIMUM = (
    "The likelihood has no regular maximum: it only rises towards an edge, where a parameter goes to a limit, a part "
    "has no say or can't be told from another, or a part shrinks onto a few failures."
)


class Blocks(NamedTuple):
    """A model's coordinates for one sample, and the independent blocks that they fall into, in the same order."""

    coordinates: Coordinates
    blocks: list[Block]


class SampledFit(Fit):
    """A fit whose posterior is found by adaptive importance sampling."""

    model: CompositeModel

    def __init__(self, model: CompositeModel, sample: Sample) -> None:
        sample = model.censor_other_causes(sample)
        self._design = Design.of(model.terms, sample) if model.terms else None
        if self._design:
            model, sample = model.with_design(self._design), self._design.with_covariates(sample)
        super().__init__(model, sample)
        self._samples_by_cause = self.model.independent_samples(self.sample)
        self._posterior_blocks: Blocks | None = None

    def _blocks(self, model: CompositeModel, has_posterior: bool) -> Blocks:
        coordinates = model.coordinates(self.sample, Role(within_prior=has_posterior))
        if not self._samples_by_cause:
            return Blocks(coordinates, [Block(model, coordinates, self.sample, has_posterior)])
        parts = zip(model.submodels, cast(PartsCoordinates, coordinates).parts, self._samples_by_cause, strict=True)
        return Blocks(coordinates, [Block(*part, has_posterior) for part in parts])

    def _pooled_terms(self, blocks: Blocks) -> list[PooledTerm]:
        return [
            PooledTerm(block.frailties, block.coordinates, index if self._samples_by_cause else None)
            for index, block in enumerate(blocks.blocks)
            if isinstance(block.coordinates, FrailtyCoordinates)
        ]

    def _posterior(self) -> Posterior:
        """Sample the posterior. If it is unsound, try the weak prior with a wider proposal, and then refuse."""
        self.model.require_possible(self.sample)
        model = self.model.with_priors_for(self.sample)
        self._posterior_blocks = blocks = self._blocks(model, has_posterior=True)
        if not model.unknowns:
            return KnownPosterior(self.model, self.sample.summary, blocks.coordinates)
        if not model.weak and any(block.has_too_few_levels() for block in blocks.blocks):
            blocks = self._blocks(model.with_weak_prior(self.sample.summary), has_posterior=True)
        if not self._fault(posterior := self._sampled(blocks)):
            return posterior
        posterior = self._sampled(
            self._blocks(model.with_weak_prior(self.sample.summary), has_posterior=True), SECOND_TRY
        )
        if fault := self._fault(posterior):
            raise ImproperPosterior(f"The posterior of this model can't be computed from these data: {fault}. {REMEDY}")
        return posterior

    def _sampled(self, blocks: Blocks, defence: Defence | None = None) -> SampledPosterior:
        self._posterior_blocks, pooled = blocks, sum(term.kind == "pooled" for term in self.model.terms)
        samplers = [BlockSampler(each, defence or each.defence) for each in blocks.blocks if each.coordinates.size]
        draws = Draws(samplers, EVEN_LEVELS * pooled)
        warning = prior_warning(blocks.coordinates, draws)
        posterior = SampledPosterior(self.model, self.sample.summary, blocks.coordinates, draws, warning)
        return RegressionPosterior(posterior, self._design, self._pooled_terms(blocks)) if self._design else posterior

    def _fault(self, posterior: SampledPosterior) -> str | None:
        """Return in words why the posterior is unsound, or None if it is sound."""
        points, _, weights = posterior.draws.first(CHECKED_POINTS)
        if not 1 / (weights @ weights) > LEAST_EFFECTIVE * CHECKED_POINTS:
            return "nearly all its weight falls on a few of the sampled points"
        mean = weights @ points
        if not (np.sqrt(weights @ (points - mean) ** 2) > LEAST_DEVIATION * (1 + np.abs(mean))).all():
            return "it has shrunk onto one value of a parameter"
        if self.model.informed:
            # What the user has given may rightly disagree with the data, and a warning says so.
            return None
        few, sample = posterior.coordinates.at(points[systematic_resample(weights, COUNTED_POINTS)])[0], self.sample
        if isinstance(posterior, RegressionPosterior) and sample.covariates:
            few = at_mean_frailties(few, posterior.pooled, sample.covariates)
        expected = np.median(expected_failures(few[:, None].of_rows(np.arange(len(sample.exits))), sample).sum(axis=-1))
        if not 1 / MOST_RATIO < (expected + CHANCE) / (sample.failure_count + CHANCE) < MOST_RATIO:
            return f"it expects {expected:.3g} failures in the sample, which has {sample.failure_count:g}"
        return None

    def _maximum(self) -> PointEstimate:
        missing, blocks = partial(PointEstimate.missing, self.model, self.sample.summary), self._posterior_blocks
        try:
            self.model.require_possible(self.sample)
            if self.model.unknowns and not self.sample.failure_count:
                return missing(NOTHING_FAILED)
            self.model.require_maximum(self.sample)
            # If the posterior is unimodal, no bound of the prior matters, and its blocks serve here too.
            if not (blocks and all(block.single_start is not None for block in blocks.blocks)):
                blocks = self._blocks(self.model, has_posterior=False)
            found = [regular_maximum(block) for block in blocks.blocks]
        except (ImproperPosterior, InvalidRequest) as refusal:
            return missing(refusal.detail)
        points = [point for point in found if point is not None]
        return self._estimate(blocks, np.concatenate(points)) if len(points) == len(found) else missing(NO_MAXIMUM)

    def _estimate(self, blocks: Blocks, point: Array) -> PointEstimate:
        """Return the estimate at one point, with its exact log-likelihood."""
        own = np.split(point[None], np.cumsum([block.coordinates.size for block in blocks.blocks[:-1]], dtype=int), 1)
        log_likelihood = sum(block.exact.log_likelihood(at) for block, at in zip(blocks.blocks, own, strict=True))
        position = blocks.coordinates, blocks.coordinates.in_order(point[None])
        distribution = blocks.coordinates.at(position[1])[0][:, None]
        fields = self.model, self.sample.summary, distribution, np.asarray(log_likelihood), np.array([True])
        if self._design:
            return RegressionEstimate(
                *fields, position=position, design=self._design, pooled=self._pooled_terms(blocks)
            )
        return PointEstimate(*fields, position=position)

    def posterior_mode(self) -> PointEstimate:
        if not isinstance(self.posterior, SampledPosterior):
            return self.maximum
        assert self._posterior_blocks
        return self._estimate(self._posterior_blocks, self.posterior.draws.mode)

    def log_evidence(self) -> float:
        sampled = self.posterior.draws.log_mass() if isinstance(self.posterior, SampledPosterior) else 0.0
        assert self._posterior_blocks
        known = (block.exact for block in self._posterior_blocks.blocks if not block.coordinates.size)
        return sampled + sum(float(each.log_posterior(np.zeros((1, 0)))[0]) for each in known)
