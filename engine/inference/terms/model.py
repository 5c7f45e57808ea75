"""A family whose location is a sum of terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from engine.arrays import Array, log_softplus
from engine.data.columns import Conditions, Labels, distinct_rows
from engine.data.samples import Sample
from engine.distributions.base import Lives
from engine.distributions.parametric import Members
from engine.errors import ImpossibleRow, ImproperPosterior
from engine.inference.built.posterior import Draws
from engine.inference.built.self_check import checked
from engine.inference.posterior import Posterior
from engine.inference.quadrature.maximum import no_maximum
from engine.inference.terms.posterior import EVEN_LEVELS, UnderTerms
from engine.inference.terms.propriety import Unbounded, require_bounded
from engine.inference.terms.rows import Rows
from engine.inference.terms.space import Coefficients, Regressed
from engine.inference.terms.surface import Surface
from engine.interruption import cached_property
from engine.models.base import Maximum, Model
from engine.models.design import Coded, Design
from engine.models.family import FamilyModel
from engine.models.terms import ShapeTest, Term
from engine.numerics.sampler import SECOND_TRY, Caution

NO_SUMMIT = "The likelihood keeps rising as a coefficient or the shape goes to a limit."
MOST_GROUPS, BANDS = 12, 3  # with more conditions than the first, shapes are compared across bands of the fitted life
FEWEST_FAILURES = 3  # of a group that has a shape of its own
LOST_FAILURES = 1.5  # a group's log likelihood ratio is failures/(failures − this) times too large, as Bartlett found
NO_VARIATION = 1e-5  # an estimate below this is 0 but for rounding


class TermsModel(Model):
    node_count = 4096

    def __init__(self, life: FamilyModel, terms: Sequence[Term]) -> None:
        self.life, self.terms, self.name, self.axis = life, terms, life.name, life.axis
        self.unknowns, self.constrained = life.unknowns, life.constrained + sum(bool(term.range) for term in terms)
        self.informed = self.has_prior or life.informed
        self._last: OnSample | None = None

    def on(self, sample: Sample) -> "OnSample":
        if self._last is None or self._last.sample is not sample:
            self._last = OnSample(self, sample)
        return self._last

    def posterior(self, sample: Sample) -> Posterior:
        return self.on(sample).own_posterior()

    def maximum(self, sample: Sample) -> Maximum:
        return self.on(sample).own_maximum


class OnSample(TermsModel):
    """The model once a sample has given its factors their levels."""

    def __init__(self, model: TermsModel, sample: Sample) -> None:
        super().__init__(model.life, model.terms)
        self.sample, self.design = sample, Design(model.terms, sample)
        self.effects, shape = self.design.effects, model.life.unknowns[:-1]
        pooled = ["variation"] * (self.design.pooled is not None)
        self.unknowns = ["intercept", *shape, *pooled, *(effect.parameter for effect in self.effects)]
        self._space = Coefficients(model.life, self.design, sample)
        self.constrained = model.life.constrained + int((~self._space.flat).sum())

    def on(self, sample: Sample) -> "OnSample":
        return self if sample is self.sample else super().on(sample)

    def _obstacle(self, flat: Array, vague_spread: bool) -> ImproperPosterior | ImpossibleRow | None:
        try:
            self.life.require_possible(self.sample)
            require_bounded(self._space, self._rows, flat, vague_spread)
        except (ImproperPosterior, ImpossibleRow) as refusal:
            return refusal.with_traceback(None)
        return None

    @cached_property
    def _rows(self) -> Rows:
        return Rows.of(self._space)

    @cached_property
    def _improper(self) -> ImproperPosterior | ImpossibleRow | None:
        return self._obstacle(self._space.flat, self.life.vague_spread)

    @cached_property
    def surface(self) -> Surface:
        return Surface(self._space, self._rows, has_posterior=not self._improper)

    def own_posterior(self) -> Posterior:
        if self._improper:
            raise self._improper

        def sampled(surface: Surface, caution: Caution | None = None) -> UnderTerms:
            draws = Draws([surface], EVEN_LEVELS if self.design.pooled else 0, caution)
            return UnderTerms(self, surface, draws, self._fit_at)

        def under_weak_prior() -> Surface:
            space = Coefficients(self.life.made_proper(self.sample), self.design, self.sample)
            return Surface(space, self._rows, has_posterior=True)

        usual = under_weak_prior() if self.surface.needs_weak_prior() else self.surface
        return checked(lambda: sampled(usual), lambda: sampled(under_weak_prior(), SECOND_TRY))

    @cached_property
    def own_maximum(self) -> Maximum:
        """A shape that is too little known for a posterior may still have a maximum, so the climb decides that."""
        obstacle = self._obstacle(np.ones(self._space.count, dtype=bool), vague_spread=False)
        point = None if obstacle else self.surface.maximum()
        if isinstance(obstacle, Unbounded):
            # The remedy is a range, which gives a posterior but no maximum.
            return no_maximum(self, self.sample, f"The likelihood has no maximum. {obstacle.cause}")
        if point is None:
            return no_maximum(self, self.sample, obstacle.detail if obstacle else NO_SUMMIT)
        if self.design.pooled and abs(point[-1]) < NO_VARIATION:
            point[-1] = 0.0
        return self._fit_at(point)

    def prior_deviance(self, lives: Lives) -> float:
        assert isinstance(lives, Regressed)
        return self.life.prior_deviance(lives) + float(self._space.range_deviances(lives.table.points)[0])

    def _fit_at(self, point: Array) -> Maximum:
        """Return the life at these coordinates, with its log-likelihood."""
        lives, height = self._space.place(point[None])[0][:, None], self.surface.exact.at(point[None])
        at_centre = _converted(self, lives, np.eye(1, self._space.count)[0])
        return TermsMaximum(self, at_centre, lives, height, np.array([True]), "", testable=not self.design.pooled)


def _converted(model: OnSample, lives: Regressed, values: Array, log_factor: float = 0.0) -> Sample:
    """The sample with each age turned into that at which a unit with these values is as likely to have failed."""
    sample, space, point = model.sample, lives.table.space, lives.table.points
    shape, shifts = np.exp(lives.log_baseline.item()), (model.design.of_sample.values - values) @ lives.table.slopes[0]

    def converted(ages: Array) -> Array:
        log_ages = np.log(ages) + (shifts - log_factor) / shape
        if model.design.pooled and sample.machines is None:
            # The levels' factors are unknown, so a unit's chance is taken over them.
            scores = shape * log_ages + values @ lives.table.slopes[0] + log_factor - np.log(space.gamma_shapes(point))
            log_ages += np.nan_to_num(log_softplus(scores) - scores) / shape
        return np.asarray(np.exp(log_ages))

    entries, working = (None if ages is None else converted(ages) for ages in (sample.entry_ages, sample.last_working))
    return replace(sample, times=converted(sample.times), entry_ages=entries, last_working=working)


@dataclass(frozen=True)
class TermsMaximum(Maximum):
    """Its lives are at the mean of the sample's values, and its sample has its ages converted to there."""

    model: OnSample
    lives: Regressed

    def _for_units(self, units: Coded) -> Regressed:
        """A pooled level's factor is taken at its mean."""
        if not self.model.design.pooled:
            return self.lives.for_fleet(units, None)
        levels, places = np.unique(units.levels, return_inverse=True)
        shapes, rates = self.model.surface.exact.factors(self.lives.table.points, levels)
        return self.lives.for_fleet(Coded(units.values, places), np.log(shapes / rates))

    def given(self, conditions: Conditions) -> Maximum:
        units = self.model.design.coded([conditions])
        lives = self._for_units(units).of_units(np.zeros((), dtype=int))
        assert isinstance(lives, Members)
        log_factor = lives.log_multiplier.item() - units.values[0] @ self.lives.table.slopes[0]
        sample = _converted(self.model, self.lives, units.values[0], log_factor)
        return Maximum(self.model, sample, lives, self.log_likelihood, self.exists, "", testable=self.testable)

    def across(self, tables: Sequence[Conditions]) -> Maximum:
        return replace(self, lives=self._for_units(self.model.design.coded(tables)))

    def shape_test(self) -> ShapeTest | None:
        """Each group of conditions has a location of its own either way, so that a wrong term does not count."""
        life, sample = self.model.life, self.sample
        if self.model.design.pooled or life.known.log_baseline is not None:
            return None
        values = self.model.design.of_sample.values
        groups = distinct_rows(values)
        if groups.max() >= MOST_GROUPS:
            shifts = values @ self.lives.table.slopes[0]
            ends = np.quantile(shifts, np.arange(1, BANDS) / BANDS, weights=sample.failures, method="inverted_cdf")
            groups = ends.searchsorted(shifts)
        failures = np.bincount(groups, sample.failures)
        own = {
            group: life.maximum(sample.only(groups == group))
            for group in np.flatnonzero(failures >= FEWEST_FAILURES).tolist()
        }
        kept = [group for group, maximum in own.items() if maximum.exists[0]]
        if len(kept) < 2:
            return None
        labels = Labels([str(group) for group in range(len(failures))], groups)
        together = replace(sample.only(np.isin(groups, kept)), columns={"group": labels})
        common = TermsModel(life, [Term("factor", "group")]).maximum(together)
        gain = sum(own[group].log_likelihood[0] for group in kept) - common.log_likelihood[0]
        statistic = max(2 * gain * float(np.mean(1 - LOST_FAILURES / failures[kept])), 0.0)
        return (
            ShapeTest(statistic, len(kept) - 1, float(chdtrc(len(kept) - 1, statistic))) if common.exists[0] else None
        )
