"""Models with several parts: competing failure modes, and a mixture of two subpopulations.

Parts are *exchangeable* if they have the same model and prior, and no failure is known to belong to any of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import permutations
from math import inf
from typing import Self

import numpy as np
from scipy.special import logit

from engine.arrays import Array
from engine.data.columns import Covariates
from engine.data.lifetimes import no_data
from engine.data.samples import Sample
from engine.distributions.base import Moments, part_parameter
from engine.distributions.competing import Competing
from engine.distributions.mixture import Mixture
from engine.errors import ImproperPosterior, InvalidRequest
from engine.models.base import CompositeModel
from engine.models.coordinates import NO_OFFSET, Bounded, Coordinates, Offset, Role
from engine.models.family_coordinates import location_and_spread, time_resolution

MOST_EXCHANGEABLE = 3  # limits the permutations to sum over, and leaves no room for two exchangeable pairs of modes
ONLY_BY_ORDER = (
    "No failure is known to belong to {}, so nothing says which is which: the first is taken to have the widest spread "
    "of lives, or else the earliest. Give the causes of some failures, or a prior for each."
)
FRAILTY_NEEDS_CAUSES = (
    "A pooled term inside a mode needs the cause and the exact age of every failure. Make it a factor term, or give "
    "the pooled term to one life for all the modes. A comparison always needs this, as it uses the ages alone."
)


@dataclass
class PartsModel(CompositeModel):
    """A model with several parts. `kinds` has a number for each part, and parts with the same model share a number."""

    names: Sequence[str | None]
    kinds: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.part_names, parts = self.names, list(enumerate(self.submodels))
        self.unknowns = [part_parameter(index, name) for index, part in parts for name in part.unknowns]
        self.effects = [
            effect._replace(parameter=part_parameter(index, effect.parameter), part=index)
            for index, part in parts
            for effect in part.effects
        ]

    def with_priors_for(self, sample: Sample) -> Self:
        """Give every part a proper prior, or refuse, since the data may hold no failure of that part to bound it."""
        model = self.with_weak_prior(sample.summary) if sample.failure_count else self
        for index, part in enumerate(model.submodels):
            with self._naming_part(index, "No failure is sure to be its own, so it needs a proper prior."):
                for family in part.families:
                    family.with_priors_for(no_data())
        if time_resolution(sample) == inf and any(family.vague_baseline for family in self.families):
            raise ImproperPosterior("Every exact failure is at the same age, so a part could shrink onto it.")
        return model

    def _latent(self, sample: Sample, role: Role, own: list[Sample], exchangeable: Sequence[int]) -> "PartsCoordinates":
        """Return coordinates for failures of unknown parts. `own` holds the data that are sure to follow each part."""
        pairs = zip(self.submodels, own, strict=True)
        parts = [part.coordinates(sample, role._replace(own=each, latent=True)) for part, each in pairs]
        return PartsCoordinates(parts, self.names, exchangeable)

    @contextmanager
    def _naming_part(self, index: int, cause: str = "") -> Iterator[None]:
        """Name this part in any `ImproperPosterior` that is raised. A `cause` replaces the original message."""
        try:
            yield
        except ImproperPosterior as refusal:
            # A regression names its own remedy, and for a model without terms the service suggests another model.
            remedy = " Leave it out, or give it a ranges prior." * bool(self.terms and not self.submodels[index].terms)
            raise type(refusal)(f"For {_title(self.names, index)}: {cause or refusal.detail}{remedy}") from None


@dataclass
class MixtureModel(PartsModel):
    """Two subpopulations. The `share` of the first is estimated, under a uniform prior, unless it is given."""

    name = "mixture"
    share: float | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.unknowns += ["share"] * (self.share is None)

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        exchangeable = self.kinds[0] == self.kinds[1] and self.submodels[0].unknowns and self.share in (None, 0.5)
        # The units that still run, if they entered at age 0, rule out only that both parts die young.
        parts = self._latent(sample, role, [sample.with_only_causes([])] * 2, (0, 1) if exchangeable else ())
        return ShareCoordinates(parts, self.share)


class CompetingModel(PartsModel):
    """Independent failure modes. Failures of a cause that is not among the `names` count as censored."""

    name = "competing"

    def censor_other_causes(self, sample: Sample) -> Sample:
        return sample.with_only_causes([*self.names, None]) if any(self.names) else sample.without_causes()

    def _own_samples(self, sample: Sample) -> list[Sample]:
        """Return, for each mode, the sample with every failure censored that is not known to be its own."""
        return [sample.with_only_causes([] if name is None else [name]) for name in self.names]

    def independent_samples(self, sample: Sample) -> list[Sample] | None:
        exact = sample.summary.exact_count == sample.failure_count
        return self._own_samples(sample) if exact and _causes_known(sample) else None

    def require_possible(self, sample: Sample) -> None:
        if any(term.kind == "pooled" for term in self.terms) and not self.independent_samples(sample):
            raise InvalidRequest(FRAILTY_NEEDS_CAUSES, "/model/modes")
        for mode, name in zip(self.submodels, self.names, strict=True):
            mode.require_possible(sample.with_only_causes([name, None]))

    def with_priors_for(self, sample: Sample) -> Self:
        if not _causes_known(sample):
            return super().with_priors_for(sample)
        modes = []
        for index, (mode, own) in enumerate(zip(self.submodels, self._own_samples(sample), strict=True)):
            cause_unseen = sample.failure_count and not own.failure_count
            with self._naming_part(index, "No failure in the sample has this cause." if cause_unseen else ""):
                modes.append(mode.with_priors_for(own))
        return replace(self, submodels=modes)

    def coordinates(self, sample: Sample, role: Role) -> Coordinates:
        if not _causes_known(sample):
            return self._latent(sample, role, self._own_samples(sample), self._exchangeable(sample))
        pairs = zip(self.submodels, self._own_samples(sample), strict=True)
        return PartsCoordinates([mode.coordinates(own, role) for mode, own in pairs], self.names, causes_known=True)

    def _exchangeable(self, sample: Sample) -> list[int]:
        """Return the indices of the exchangeable modes, and refuse more than `MOST_EXCHANGEABLE` of them."""
        seen = sample.failures_by_cause().keys() - {None}
        unseen = [index for index, name in enumerate(self.names) if name not in seen and self.submodels[index].unknowns]
        kinds = [self.kinds[index] for index in unseen]
        modes = [index for index, kind in zip(unseen, kinds, strict=True) if kinds.count(kind) > 1]
        if len(modes) > MOST_EXCHANGEABLE:
            raise InvalidRequest(
                f"{len(modes)} modes have the same model as another, and no failure is counted as their own, so "
                f"nothing tells them apart; the limit is {MOST_EXCHANGEABLE}. Take fewer modes, or give each its own "
                "prior.",
                "/model/modes",
            )
        return modes


def _causes_known(sample: Sample) -> bool:
    return None not in sample.summary.failures_by_cause


def _title(names: Sequence[str | None], index: int) -> str:
    """Return the words by which a message refers to one part."""
    return f"part {index + 1}" if names[index] is None else f'the mode "{names[index]}"'


@dataclass(eq=False)
class PartsCoordinates(Coordinates):
    """The coordinates of each part in turn, joined as competing modes. `exchangeable` holds indices of parts."""

    parts: Sequence[Coordinates]
    names: Sequence[str | None]
    exchangeable: Sequence[int] = ()
    causes_known: bool = False

    def __post_init__(self) -> None:
        self.size, self.accuracy = sum(part.size for part in self.parts), max(part.accuracy for part in self.parts)

    def _split(self, points: Array) -> Iterator[tuple[Coordinates, Array]]:
        """Return each part's coordinates, with its columns of the points."""
        ends = np.cumsum([part.size for part in self.parts[:-1]], dtype=int)
        return zip(self.parts, np.split(points, ends, axis=1), strict=True)

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Competing, Array]:
        modes, log_priors = zip(*(part.at(own, offset) for part, own in self._split(points)), strict=True)
        return Competing(modes), np.sum(log_priors, axis=0)

    def starts(self, uniforms: Array, sample: Sample) -> Array:
        samples = (sample.with_only_causes([name]) if self.causes_known else sample for name in self.names)
        return np.hstack([part.starts(own, next(samples)) for part, own in self._split(uniforms)])

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        return Competing.joint_moments([part.moments(rank, units_at_risk, covariates) for part in self.parts])

    def prior_sensitivity(self, points: Array) -> str | None:
        if any(self.names[index] for index in self.exchangeable):
            return ONLY_BY_ORDER.format(" and ".join(_title(self.names, index) for index in self.exchangeable))
        warnings = enumerate(part.prior_sensitivity(own) for part, own in self._split(points))
        return next((f"For {_title(self.names, index)}: {each}" for index, each in warnings if each), None)

    def on_spike(self, points: Array, sample: Sample) -> Array:
        return np.any([part.on_spike(own, sample) for part, own in self._split(points)], axis=0)

    def relabellings(self, points: Array) -> list[Array]:
        columns = [own for _, own in self._split(points)]
        swaps = (dict(zip(self.exchangeable, order, strict=True)) for order in permutations(self.exchangeable))
        return [np.hstack([columns[swap.get(index, index)] for index in range(len(columns))]) for swap in swaps]

    def in_order(self, points: Array) -> Array:
        """Put the widest of the exchangeable modes first, or the earliest where their shapes are known."""
        modes = list(self.exchangeable)

        def disorder(points: Array) -> Array:
            """Return Σ index·key over the modes, which is least when the keys are in descending order."""
            locations, spreads = np.stack([location_and_spread(part) for part in self.at(points)[0].parts], axis=1)
            return np.array(modes) @ (spreads if np.ptp(spreads[modes], axis=0).any() else -locations)[modes]

        return _least_costly(self.relabellings(points), disorder)


class ShareCoordinates(Bounded):
    """The coordinates of a mixture's two parts, followed by the log odds of the first part."""

    inner: PartsCoordinates

    def at(self, points: Array, offset: Offset = NO_OFFSET) -> tuple[Mixture, Array]:
        inner, log_odds, log_prior = self.logits(points)
        modes, inner_prior = self.inner.at(inner, offset)
        log_odds = log_odds + (0.0 if self.known is None else logit(self.known))
        return Mixture(modes.parts, log_odds), log_prior + inner_prior

    def moments(self, rank: float, units_at_risk: float, covariates: Covariates | None = None) -> Moments:
        return Mixture.joint_moments([part.moments(rank, units_at_risk, covariates) for part in self.inner.parts])

    def relabellings(self, points: Array) -> list[Array]:
        inner, last = self.split(points)
        pairs = zip(self.inner.relabellings(inner), (1, -1), strict=False)  # a swap negates the log odds
        return [np.hstack([each, sign * last]) for each, sign in pairs]

    def in_order(self, points: Array) -> Array:
        """Put the earlier of two exchangeable parts first."""
        return _least_costly(self.relabellings(points), lambda each: location_and_spread(self.at(each)[0].parts[0])[0])


def _least_costly(options: list[Array], cost: Callable[[Array], Array]) -> Array:
    """Return, for each point, whichever of its options has the least cost."""
    if len(options) == 1:
        return options[0]
    return np.array(options)[np.argmin([cost(each) for each in options], axis=0), np.arange(len(options[0]))]
