"""Models that wrap other models. Each says which coordinates, which prior and which likelihood a sample calls for."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from typing import Self

import numpy as np

from engine.data.samples import Sample, no_data
from engine.distributions.axis import TimeAxis
from engine.distributions.base import Lives, part_parameter
from engine.distributions.combined import Combined
from engine.distributions.wrapped import Defective, Delayed
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest, TooFewFailures
from engine.inference.built import composites, spaces
from engine.inference.built.factors import Factor
from engine.inference.built.likelihood import ByCause, Likelihood
from engine.inference.built.maximum import maximise
from engine.inference.built.posterior import Draws, Exact, Sampled
from engine.inference.built.self_check import checked
from engine.inference.quadrature.maximum import no_maximum
from engine.inference.weighing import Weighable, Weighed
from engine.models.base import Maximum
from engine.models.family import FamilyModel
from engine.models.propriety import inspections_show_shape
from engine.numerics.sampler import SECOND_TRY, Caution

THRESHOLD_REACH = 0.999  # of the first failure, at which the likelihood may be infinite
FEWEST_DEFECTIVE = 0.1  # units; the data can't tell a smaller fraction from none
# Modes that nothing tells apart; every order of them must be weighed. So few are all of one kind, as `Modes` needs.
MOST_ALIKE = 3
ONLY_FAILURES = "A unit that still runs may be one that never fails, so here only the failed ones count."


class BuiltModel(Weighable):
    axis, node_count = TimeAxis(), 4096

    def __init__(self, lives: Sequence["Life"]) -> None:
        self.lives, self.fits_level = lives, any(life.fits_level for life in lives)
        self.constrained, self.informed = sum(life.constrained for life in lives), any(life.informed for life in lives)
        self.flat_in_log_hazard = any(life.flat_in_log_hazard for life in lives)

    @abstractmethod
    def with_priors_for(self, sample: Sample) -> Self:
        """With a weak prior wherever this sample calls for one. Raises `ImproperPosterior`."""

    @abstractmethod
    def space(self, sample: Sample, within_prior: bool) -> spaces.Space:
        """A maximum of the likelihood is not held within the bounds of the prior."""

    def factors(self, sample: Sample, space: spaces.Space) -> list[Factor]:
        """The independent parts of the posterior, in the order of their coordinates."""
        return [Factor(space, partial(Likelihood, sample))]

    def require_possible(self, sample: Sample) -> None:
        for life in self.lives:
            life.require_possible(sample)

    def posterior(self, sample: Sample) -> Weighed:
        sample = self.as_counted(sample)
        self.require_possible(sample)
        model = self.with_priors_for(sample)
        if not self.unknowns:
            space = model.space(sample, within_prior=True)
            return Exact(self, sample, space, self.factors(sample, space))

        def sampled(model: BuiltModel, caution: Caution | None = None) -> Sampled:
            space = model.space(sample, within_prior=True)
            return Sampled(self, sample, space, Draws(self.factors(sample, space), caution=caution))

        return checked(lambda: sampled(model), lambda: sampled(model.made_proper(sample), SECOND_TRY))

    def maximum(self, sample: Sample) -> Maximum:
        sample = self.as_counted(sample)
        try:
            self.require_possible(sample)
            space = self.space(sample, within_prior=False)
        except (ImpossibleRow, InvalidRequest) as refusal:
            return no_maximum(self, sample, refusal.detail)
        return maximise(self, sample, space, self.factors(sample, space))

    def log_prior_mass(self) -> float:
        """The priors of a threshold, a fraction and a share are normalised."""
        return sum(life.log_prior_mass() for life in self.lives)

    def made_proper(self, sample: Sample) -> Self:
        return self._of([life.made_proper(sample) for life in self.lives])

    def _of(self, lives: Sequence["Life"]) -> Self:
        model = copy(self)
        model.lives = lives
        return model


class Wrapper(BuiltModel):
    """One life and one more parameter, which is estimated unless it is `given`."""

    parameter: str

    def __init__(self, life: FamilyModel, given: float | None) -> None:
        super().__init__([life])
        self._given, self.informed = given, self.informed or given is not None
        self.unknowns = life.unknowns + [self.parameter] * (given is None)

    @property
    def life(self) -> FamilyModel:
        assert isinstance(self.lives[0], FamilyModel)
        return self.lives[0]

    def prior_deviance(self, lives: Lives) -> float:
        assert isinstance(lives, Delayed | Defective)
        return self.life.prior_deviance(lives.life)

    @property
    def flat_prior(self) -> bool:
        return self.life.flat_prior


class DelayedModel(Wrapper):
    name, parameter = "delayed", "threshold"

    def require_possible(self, sample: Sample) -> None:
        early = (sample.failures > 0) & (sample.times[0] <= (self._given or 0.0))
        if self._given != 0 and early.any():
            limit = "any threshold" if self._given is None else f"the threshold of {self._given:g}"
            row = int(early.argmax())
            raise ImpossibleRow(f"The failure at {sample.times[0, row]:g} is not past {limit}.", row)
        super().require_possible(sample)

    def with_priors_for(self, sample: Sample) -> Self:
        if self._given is not None:
            return self._of([self.life.with_prior_for(sample.older_than(self._given))])
        if not sample.failure_count:
            raise TooFewFailures("Nothing has failed, so the data set no upper limit on the threshold.")
        # A late threshold leaves the life the least to go by, and an early one leaves the most units entering late.
        self.life.require_proper(sample.older_than(THRESHOLD_REACH * _first_failure(sample)))
        return self._of([self.life.with_prior_for(sample)])

    def space(self, sample: Sample, within_prior: bool) -> spaces.Space:
        highest = _first_failure(sample) * (THRESHOLD_REACH if within_prior else 1.0)
        return composites.Thresholds(spaces.Plain(self.life, sample), self._given, highest)


class DefectiveModel(Wrapper):
    name, parameter = "defective", "fraction"

    def with_priors_for(self, sample: Sample) -> Self:
        if self._given is None and not sample.exits.sum():
            raise ImproperPosterior("The prior of the fraction takes its range from the number of units.")
        life = self.life.with_prior_for(sample)
        try:
            self.life.require_proper(self.of_defective(sample))
        except ImproperPosterior as refusal:
            if inspections_show_shape(sample):
                return self.made_proper(sample)
            raise type(refusal)(f"{ONLY_FAILURES} {refusal.detail}") from None
        return self._of([life])

    def space(self, sample: Sample, within_prior: bool) -> spaces.Space:
        return self.around(spaces.Plain(self.life, sample, self.of_defective(sample)))

    def of_defective(self, sample: Sample) -> Sample:
        """The units that are sure to have the life."""
        return sample if self._given == 1 else replace(sample, exits=sample.failures)

    def around(self, life: spaces.Plain) -> spaces.Space:
        return composites.Fractions(life, self._given, FEWEST_DEFECTIVE / max(life.sample.exits.sum(), 1.0))


Life = FamilyModel | DefectiveModel


class OfParts(BuiltModel):
    """`kinds` has a number for each life, which is the same for those whose models are the same."""

    def __init__(self, lives: Sequence[Life], names: Sequence[str | None], kinds: Sequence[int]) -> None:
        super().__init__(lives)
        self.parts, self._kinds = names, kinds
        self.unknowns = [part_parameter(index, name) for index, life in enumerate(lives) for name in life.unknowns]

    def prior_deviance(self, lives: Lives) -> float:
        assert isinstance(lives, Combined)
        return sum(life.prior_deviance(part) for life, part in zip(self.lives, lives.parts, strict=True))

    def _with_weak_priors(self, sample: Sample) -> Self:
        """No failure need be a given part's, so none bounds it, and every part needs a proper prior."""
        model = self.made_proper(sample) if sample.failure_count else self
        for index, life in enumerate(model.lives):
            with self._naming(index, "No failure is sure to be its own, so it needs a proper prior."):
                _plain(life).require_proper(no_data())
        if _least_gap(sample) == inf and any(life.vague_spread for life in map(_plain, self.lives)):
            raise ImproperPosterior("Every failure of known age is at the same age, so a part could shrink onto it.")
        return model

    def _unseen(
        self, sample: Sample, sure: Sequence[Sample], within_prior: bool, alike: Sequence[int]
    ) -> composites.Modes:
        least_gap = _least_gap(sample) if within_prior else 0.0
        parts: list[spaces.Space] = []
        for life, own in zip(self.lives, sure, strict=True):
            if isinstance(life, DefectiveModel):
                parts.append(life.around(spaces.Unseen(life.life, sample, life.of_defective(own), least_gap)))
            else:
                parts.append(spaces.Unseen(life, sample, own, least_gap))
        named = any(self.parts[index] is not None for index in alike)
        return composites.Modes(parts, [self._title(index) for index in range(len(parts))], alike, named)

    def _title(self, index: int) -> str:
        return f"part {index + 1}" if self.parts[index] is None else f'the mode "{self.parts[index]}"'

    @contextmanager
    def _naming(self, index: int, cause: str = "") -> Iterator[None]:
        try:
            yield
        except ImproperPosterior as refusal:
            raise type(refusal)(f"For {self._title(index)}: {cause or refusal.detail}") from None


class MixtureModel(OfParts):
    name = "mixture"

    def __init__(self, lives: Sequence[Life], kinds: Sequence[int], share: float | None) -> None:
        super().__init__(lives, [None, None], kinds)
        self._share = share
        self.unknowns += ["share"] * (share is None)

    def with_priors_for(self, sample: Sample) -> Self:
        return self._with_weak_priors(sample)

    def space(self, sample: Sample, within_prior: bool) -> spaces.Space:
        alike = self._kinds[0] == self._kinds[1] and self.lives[0].unknowns and self._share in (None, 0.5)
        # The units that still run, if they were watched from new, rule out only that both parts die young.
        sure = [sample.counting([])] * 2
        return composites.Shares(self._unseen(sample, sure, within_prior, (0, 1) if alike else ()), self._share)


class CompetingModel(OfParts):
    name = "competing"

    def as_counted(self, sample: Sample) -> Sample:
        """Modes without names set the causes aside."""
        if all(name is None for name in self.parts):
            return sample.without_causes()
        return sample.counting([*self.parts, None])

    def _causes_known(self, sample: Sample) -> bool:
        return None not in sample.failures_by_cause()

    def _own_samples(self, sample: Sample) -> list[Sample]:
        return [sample.counting([] if name is None else [name]) for name in self.parts]

    def require_possible(self, sample: Sample) -> None:
        for life, name in zip(self.lives, self.parts, strict=True):
            life.require_possible(sample.counting([name, None]))

    def with_priors_for(self, sample: Sample) -> Self:
        if not self._causes_known(sample):
            return self._with_weak_priors(sample)
        lives: list[Life] = []
        for index, (life, own) in enumerate(zip(self.lives, self._own_samples(sample), strict=True)):
            misspelt = sample.failure_count and not own.failure_count
            with self._naming(index, "No failure in the sample has this cause." if misspelt else ""):
                lives.append(
                    life.with_priors_for(own) if isinstance(life, DefectiveModel) else life.with_prior_for(own)
                )
        return self._of(lives)

    def space(self, sample: Sample, within_prior: bool) -> spaces.Space:
        if not self._causes_known(sample):
            return self._unseen(sample, self._own_samples(sample), within_prior, self._alike(sample))
        parts = [
            life.space(own, within_prior) if isinstance(life, DefectiveModel) else spaces.Plain(life, own)
            for life, own in zip(self.lives, self._own_samples(sample), strict=True)
        ]
        return composites.Modes(parts, [self._title(index) for index in range(len(parts))])

    def _alike(self, sample: Sample) -> list[int]:
        """The places of the modes that share a model, and have no failure of their own to tell them apart."""
        seen = sample.failures_by_cause().keys() - {None}
        unseen = [index for index, name in enumerate(self.parts) if name not in seen and self.lives[index].unknowns]
        kinds = [self._kinds[index] for index in unseen]
        alike = [index for index, kind in zip(unseen, kinds, strict=True) if kinds.count(kind) > 1]
        if len(alike) > MOST_ALIKE:
            raise InvalidRequest(
                f"{len(alike)} modes have the same model as another, and no failure is counted as their own, so "
                f"nothing tells them apart; the limit is {MOST_ALIKE}. Take fewer modes, or give each its own prior.",
                "/model/modes",
            )
        return alike

    def factors(self, sample: Sample, space: spaces.Space) -> list[Factor]:
        assert isinstance(space, composites.Modes)
        if self._causes_known(sample) and not (sample.inspected & (sample.failures > 0)).any():
            pairs = zip(space.parts, self._own_samples(sample), strict=True)
            return [Factor(part, partial(Likelihood, own)) for part, own in pairs]
        return [Factor(space, partial(ByCause, sample, self.parts) if sample.causes else partial(Likelihood, sample))]


def _plain(life: Life) -> FamilyModel:
    return life.life if isinstance(life, DefectiveModel) else life


def _first_failure(sample: Sample) -> float:
    return float(sample.times.min(initial=inf, where=sample.failures > 0))


def _least_gap(sample: Sample) -> float:
    """Between different exact failure times, where some are tied and so must have been rounded; otherwise 0."""
    exact = (sample.failures > 0) & ~sample.inspected
    ages = np.unique(sample.times[0, exact])
    return float(np.diff(ages).min(initial=inf)) if len(ages) < sample.failures[exact].sum() else 0.0
