"""A model's unknown parameters as coordinates that cover the whole line, and in which a posterior is nearly normal.

Points are (point, coordinate). A space is made for one sample, since good coordinates are those that its data fix.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import permutations
from math import inf, log

import numpy as np
from scipy.special import expit, logit, ndtri

from engine.arrays import Array, Real
from engine.families.base import TailFacts
from engine.families.built import shares_from
from engine.families.combined import Competing, Mixed
from engine.families.members import Members
from engine.families.wrapped import Defective, Delayed
from engine.inference.model import FamilyModel
from engine.inference.priors import BOUND_INCLUDED, WEAK_DEVIATION, WEAK_LOCATION, WEAK_SIGMA, WEAK_SIGMAS
from engine.inference.rules import LEAST_SHAPE, tail_facts
from engine.inference.sensitivity import WEAK_PRIOR_USED
from engine.interface.lives import Lives, Moments
from engine.numerics.condense import distinct
from engine.samples import Sample

START_SPREAD, BOUNDED_START = 0.8, 1.5  # of starts: in a logarithm, and in standard logistics for a bounded parameter
NEAR_FAILURES, FAR_START = 0.8, 1.0  # the share of a part's starts that lie on a failure; how far the rest lie past all
TOP_OF_RANGE = 0.99  # of a threshold's prior; past this, where that prior ends decides the answer
# Stated, as a share of the width of a 95% interval; and where failures are not told from those of other parts.
ACCURACY, UNSEEN_ACCURACY = 0.02, 0.04
# Any few failures that happen to lie close give the likelihood a peak. That is a spike, and no estimate, where a part
# has under this share of the failures' spread, and no more than so many of them within so many of its own spreads.
SPIKE_SPREAD, SPIKE_FAILURES, SPIKE_REACH = 0.1, 5, 3.0
WIDEST_SPIKE = 0.025  # a Weibull shape of 40; real wear-out is as narrow as that share beside infant failures
EVEN_DEVIATION = 12**-0.5  # the standard deviation of a uniform share
UNSEEN = (
    "The data don't tell it from the other parts well enough to fix its {}, so its parameters, and ages past those "
    "seen, lean on the weak prior. Give the causes of the failures or a prior, or take a simpler model."
)
ONLY_BY_ORDER = (
    "No failure is known to belong to {}, so nothing says which is which: the first is taken to have the widest spread "
    "of lives, or else the earliest. Give the causes of some failures, or a prior for each."
)
UNSEEN_FRACTION = (
    "The failures have not levelled off, so the data say little about the defective fraction, and later ages lean on "
    "its prior. Give the fraction if it is known, or take a plain family."
)
AT_FIRST_FAILURE = (
    "The threshold lies within 1% of the first failure, just before which its prior ends, and the earliest lives "
    "depend on that. If the shape is below 1, the data show no threshold: take a plain or a defective family."
)


class Space(ABC):
    size: int
    """The number of coordinates."""
    accuracy = ACCURACY

    @abstractmethod
    def place(self, points: Array) -> tuple[Lives, Array]:
        """The lives at these points, and the log density of the prior in these coordinates."""

    @abstractmethod
    def starts(self, uniforms: Array) -> Array:
        """Points that are plausible for the sample, from points in the unit cube."""

    @abstractmethod
    def moments(self, rank: float, last_rate: float) -> Moments:
        """As for the posterior."""

    def has_mean(self, parameter: str) -> bool:
        """Whether its posterior mean is finite."""
        return True

    @abstractmethod
    def doubt(self, points: Array) -> str | None:
        """From equally likely points of the posterior: in words, how it leans on a prior that the user did not give."""

    def on_spike(self, points: Array) -> Array:
        """Whether a part has shrunk onto a few failures."""
        return np.zeros(len(points), dtype=bool)

    def relabellings(self, points: Array) -> list[Array]:
        """These points, and then those that only exchange parts which are alike."""
        return [points]

    def in_order(self, points: Array) -> Array:
        """Relabelled so that alike parts come in the order in which they are reported."""
        return points


def location_and_spread(lives: Lives) -> tuple[Array, Array]:
    """The location and the log spread of log life, of a family's members or of the defective units among them."""
    members = lives.life if isinstance(lives, Defective) else lives
    assert isinstance(members, Members)
    family, log_shape = members.family, members.log_baseline
    return family.log_location(log_shape) - members.log_multiplier * np.exp(
        -log_shape
    ), -log_shape / family.spread_power


class Plain(Space):
    """A family. The coordinates stand for its multiplier and then its log baseline, where those are unknown."""

    def __init__(self, life: FamilyModel, sample: Sample, sure: Sample | None = None) -> None:
        """`sure` is what is known to hold of this life, if that is less than the sample. It decides the tails."""
        self.life, self.family, self.known, self.prior = life, life.family, life.known, life.prior_for(sample)
        self.size, self.sample, self._sure = len(life.unknowns), sample, sure or sample
        rows = (sample.failures > 0) & (sample.times[0] > 0)
        (self._log_times,), self._counts = distinct(np.log(sample.times[:, rows]), sample.failures[rows])
        self.centre = sample.mean_log_failure if rows.any() else self._likely_log_life()
        variance = self._counts @ (self._log_times - self.centre) ** 2 / self._counts.sum()
        self._likely_baseline = -self.family.spread_power * log(variance**0.5 if len(self._counts) > 1 else WEAK_SIGMA)
        self._least_baseline = log(LEAST_SHAPE) if sample.youngest_entry and self.prior.flat_baseline else -inf

    @cached_property
    def facts(self) -> TailFacts:
        listed = None if self.known.log_baseline is None else np.array([self.known.log_baseline])
        least = np.exp(self._least_baseline if listed is None else listed[0])
        return tail_facts(self.life.likelihood(self._sure), self.prior, listed, float(least))

    def _likely_log_life(self) -> float:
        """With no failure to go by."""
        baseline = np.array([self.known.log_baseline or self.prior.likely_baseline])
        multiplier, rate = self.prior.likely_multiplier(baseline), self.prior.rate(baseline)
        if multiplier is None and rate is not None:
            multiplier = np.log(self.prior.shape / np.asarray(rate))
        if multiplier is None:
            return float(np.log(self.sample.oldest[0] or 1.0))
        return float(self.family.stride(None, 0.0, multiplier, baseline)[0])

    def _log_baseline(self, points: Array, shift: Real = 0.0) -> Array:
        return (
            points[:, -1] + shift if self.known.log_baseline is None else np.full(len(points), self.known.log_baseline)
        )

    def _members(self, log_multiplier: Array, log_baseline: Array, log_jacobian: Real) -> tuple[Lives, Array]:
        log_prior = log_jacobian + self.prior.log_baseline_density(log_baseline)
        log_prior = log_prior + self.prior.log_multiplier_density(log_multiplier[:, None], log_baseline[:, None])[:, 0]
        return Members(self.family, log_multiplier, log_baseline), np.where(
            log_baseline > self._least_baseline, log_prior, -inf
        )

    def place(self, points: Array, log_share_left: Real = 0.0, log_fraction: Real = 0.0) -> tuple[Lives, Array]:
        """The first coordinate is the log cumulative hazard at the failures' centre, which censored data fix best.

        A threshold leaves only a share of that age to this life, and a defective fraction scales the hazard that is
        seen. Allowing for both keeps the coordinates still as they change.
        """
        log_baseline = self._log_baseline(points, self.family.spread_power * log_share_left)
        if self.known.log_multiplier is not None:
            return self._members(np.full(len(points), self.known.log_multiplier), log_baseline, 0.0)
        stride = np.asarray(self.centre + log_share_left)
        log_multiplier = self.family.multiplier_for(None, stride, points[:, 0] - log_fraction, log_baseline)[0]
        slope = self.family.exposure(None, stride, log_multiplier, log_baseline)[1]
        return self._members(log_multiplier, log_baseline, log_baseline - np.log(slope))

    def starts(self, uniforms: Array) -> Array:
        failed = max(self.sample.failure_count, 1.0) / max(self.sample.exits.sum(), 1.0)
        return np.asarray([log(failed / 2), self._likely_baseline][: self.size] + START_SPREAD * ndtri(uniforms))

    def moments(self, rank: float, last_rate: float) -> Moments:
        return self.family.moments(self.facts, rank, last_rate)

    def has_mean(self, parameter: str) -> bool:
        if parameter == self.family.multiplier_name:
            return bool(self.family.multiplier_has_mean(self.facts, self._sure))
        return self.facts.baseline_powers[0] < self.family.baseline_power < self.facts.baseline_powers[1]

    def doubt(self, points: Array) -> str | None:
        return WEAK_PRIOR_USED if self.life.weak else None


class Unseen(Plain):
    """A family whose failures are not told from those of other parts, so that it may lie far from all of them."""

    accuracy = UNSEEN_ACCURACY

    def __init__(self, life: FamilyModel, sample: Sample, sure: Sample, least_gap: float) -> None:
        """Unless the user has bounded it, the spread of log life times the age at its location exceeds `least_gap`."""
        super().__init__(life, sample, sure)
        self._least_gap = least_gap if life.vague_spread else 0.0

    def doubt(self, points: Array) -> str | None:
        """The data have said little unless they at least halve the weak prior's deviations."""
        location, log_spread = location_and_spread(self.place(points)[0])
        if self.life.vague_spread and log_spread.std() > WEAK_DEVIATION / 2:
            return UNSEEN.format("shape")
        return UNSEEN.format("scale") if self.life.vague_level and location.std() > WEAK_LOCATION / 2 else None

    def on_spike(self, points: Array) -> Array:
        location, log_spread = location_and_spread(self.place(points)[0])
        narrow = log_spread < min(
            log(SPIKE_SPREAD) - self._likely_baseline / self.family.spread_power, log(WIDEST_SPIKE)
        )
        near = np.abs(self._log_times - location[:, None]) < SPIKE_REACH * np.exp(log_spread)[:, None]
        return np.asarray(narrow & (near @ self._counts <= SPIKE_FAILURES) & (self.known.log_baseline is None))

    def place(self, points: Array, log_share_left: Real = 0.0, log_fraction: Real = 0.0) -> tuple[Lives, Array]:
        """The first coordinate is the location of log life, in the weak prior's units."""
        if self.known.log_multiplier is not None:
            return super().place(points)
        power = self.family.spread_power
        free_spread = np.exp(-self._log_baseline(points) / power)
        unit = free_spread + WEAK_LOCATION / WEAK_SIGMAS
        location = self.centre + unit * points[:, 0]
        # Adding the least spread puts the bound at infinity, where neither a climb nor a proposal meets it.
        spread = free_spread + np.exp(np.log(self._least_gap) - location)
        log_baseline = -power * np.log(spread)
        log_multiplier = np.exp(log_baseline) * (self.family.log_location(log_baseline) - location)
        return self._members(log_multiplier, log_baseline, log_baseline + np.log(unit * free_spread / spread))

    def starts(self, uniforms: Array) -> Array:
        points = super().starts(uniforms)
        if self.size and self._counts.size:
            # A part is narrower than the whole.
            points[:, 1:] += self.family.spread_power * START_SPREAD / 2
            order = self._log_times.argsort()
            shares = np.append(NEAR_FAILURES * self._counts[order].cumsum() / self._counts.sum(), 1.0)
            ages = np.append(self._log_times[order], np.log(self.sample.oldest[0]) + FAR_START)
            spread = np.exp(-self._log_baseline(points) / self.family.spread_power)
            points[:, 0] = (np.interp(uniforms[:, 0], shares, ages) - self.centre) / (
                spread + WEAK_LOCATION / WEAK_SIGMAS
            )
        return points


class Bounded(Space):
    """Lives with one more parameter between two bounds. Unless it is `known`, the last coordinate is the log odds of
    its prior's distribution function."""

    def __init__(self, inner: Space, known: float | None) -> None:
        self.inner, self.known, self.size = inner, known, inner.size + (known is None)
        self.accuracy = inner.accuracy

    def _split(self, points: Array) -> tuple[Array, Array, Real]:
        """The inner coordinates, the last one, and its log prior density."""
        if self.known is not None:
            return points, np.zeros(len(points)), 0.0
        return points[:, :-1], points[:, -1], sum(shares_from(points[:, -1]))

    def starts(self, uniforms: Array) -> Array:
        inner, last = np.split(uniforms, [self.inner.size], axis=1)
        return np.hstack([self.inner.starts(inner), BOUNDED_START * logit(last)])

    def moments(self, rank: float, last_rate: float) -> Moments:
        return self.inner.moments(rank, last_rate)

    def on_spike(self, points: Array) -> Array:
        return self.inner.on_spike(self._split(points)[0])

    def has_mean(self, parameter: str) -> bool:
        return parameter in ("threshold", "fraction", "share") or self.inner.has_mean(parameter)

    def doubt(self, points: Array) -> str | None:
        own, log_odds, _ = self._split(points)
        return (self._own_doubt(expit(log_odds)) if self.known is None else None) or self.inner.doubt(own)

    def _own_doubt(self, shares: Array) -> str | None:
        """From the last parameter's values, as shares of its prior."""
        return None


class Thresholds(Bounded):
    inner: Plain

    def __init__(self, life: Plain, known: float | None, highest: float) -> None:
        super().__init__(life, known)
        self.highest = highest

    def place(self, points: Array) -> tuple[Lives, Array]:
        own, log_odds, log_prior = self._split(points)
        threshold = self.highest * expit(log_odds) if self.known is None else np.full(len(points), self.known)
        left = np.log1p(-threshold * np.exp(-self.inner.centre)) if self.inner.sample.failure_count else 0.0
        life, life_prior = self.inner.place(own, log_share_left=left)
        return Delayed(life, threshold), log_prior + life_prior

    def moments(self, rank: float, last_rate: float) -> Moments:
        """An even threshold makes very short lives rarer by one power of their length."""
        moments = super().moments(rank, last_rate)
        if self.known == 0:
            return moments
        # Under a free shape the chance of a short life falls as a power of its logarithm, which is just enough.
        lower = inf if self.known else 1 + (moments.lower or BOUND_INCLUDED)
        return moments._replace(lower=lower, finite_rate=True)

    def _own_doubt(self, shares: Array) -> str | None:
        return AT_FIRST_FAILURE if np.median(shares) > TOP_OF_RANGE else None


class Fractions(Bounded):
    inner: Plain

    def __init__(self, life: Plain, known: float | None, least: float) -> None:
        super().__init__(life, known)
        self._least = least

    def place(self, points: Array) -> tuple[Lives, Array]:
        own, log_odds, log_prior = self._split(points)
        log_fraction = (
            log(self._least) * expit(-log_odds) if self.known is None else np.full(len(points), log(self.known))
        )
        life, life_prior = self.inner.place(own, log_fraction=log_fraction)
        return Defective(life, log_fraction), log_prior + life_prior

    def moments(self, rank: float, last_rate: float) -> Moments:
        moments = super().moments(rank, last_rate)
        return moments if self.known == 1 else Moments(moments.lower, 0.0)

    def _own_doubt(self, shares: Array) -> str | None:
        return UNSEEN_FRACTION if shares.std() > EVEN_DEVIATION / 2 else None


class Modes(Space):
    """The coordinates of each part in turn. Those at the places `alike` have the same prior, and nothing tells them
    apart."""

    def __init__(
        self, parts: Sequence[Space], titles: Sequence[str], alike: Sequence[int] = (), named: bool = False
    ) -> None:
        """Where alike parts are `named`, their order says more than the data do."""
        self._named = named
        self.parts, self._titles, self.alike, self.size = parts, titles, alike, sum(part.size for part in parts)
        self.accuracy = max(part.accuracy for part in parts)

    def doubt(self, points: Array) -> str | None:
        if self._named:
            return ONLY_BY_ORDER.format(" and ".join(self._titles[place] for place in self.alike))
        doubts = (part.doubt(own) for part, own in zip(self.parts, self.split(points), strict=True))
        return next((f"For {title}: {doubt}" for title, doubt in zip(self._titles, doubts, strict=True) if doubt), None)

    def on_spike(self, points: Array) -> Array:
        each = [part.on_spike(own) for part, own in zip(self.parts, self.split(points), strict=True)]
        return np.asarray(np.any(each, axis=0))

    def split(self, points: Array) -> list[Array]:
        return np.split(points, np.cumsum([part.size for part in self.parts[:-1]], dtype=int), axis=1)

    def place(self, points: Array) -> tuple[Competing, Array]:
        lives, priors = zip(
            *(part.place(own) for part, own in zip(self.parts, self.split(points), strict=True)), strict=True
        )
        return Competing(lives), np.sum(priors, axis=0)

    def starts(self, uniforms: Array) -> Array:
        return np.hstack([part.starts(own) for part, own in zip(self.parts, self.split(uniforms), strict=True)])

    def moments(self, rank: float, last_rate: float) -> Moments:
        return Competing.joint_moments([part.moments(rank, last_rate) for part in self.parts])

    def relabellings(self, points: Array) -> list[Array]:
        blocks, moves = (
            self.split(points),
            (dict(zip(self.alike, each, strict=True)) for each in permutations(self.alike)),
        )
        return [np.hstack([blocks[move.get(place, place)] for place in range(len(blocks))]) for move in moves]

    def in_order(self, points: Array) -> Array:
        """The widest first, or the earliest where their shapes are known."""

        def disorder(points: Array) -> Array:
            locations, spreads = np.stack([location_and_spread(part) for part in self.place(points)[0].parts], axis=1)
            order = spreads if np.ptp(spreads[list(self.alike)], axis=0).any() else -locations
            return np.asarray(np.array(self.alike) @ order[list(self.alike)])

        return _least(self.relabellings(points), disorder)


class Shares(Bounded):
    inner: Modes

    def place(self, points: Array) -> tuple[Mixed, Array]:
        own, log_odds, log_prior = self._split(points)
        modes, parts_prior = self.inner.place(own)
        return Mixed(
            modes.parts, log_odds + (0.0 if self.known is None else logit(self.known))
        ), log_prior + parts_prior

    def moments(self, rank: float, last_rate: float) -> Moments:
        return Mixed.joint_moments([part.moments(rank, last_rate) for part in self.inner.parts])

    def relabellings(self, points: Array) -> list[Array]:
        own, last = np.split(points, [self.inner.size], axis=1)
        return [
            np.hstack([each, sign * last]) for each, sign in zip(self.inner.relabellings(own), (1, -1), strict=False)
        ]

    def in_order(self, points: Array) -> Array:
        """The earlier part first."""
        return _least(self.relabellings(points), lambda each: location_and_spread(self.place(each)[0].parts[0])[0])


def _least(options: list[Array], cost: Callable[[Array], Array]) -> Array:
    """For each point, its option with the least cost."""
    if len(options) == 1:
        return options[0]
    return np.asarray(
        np.array(options)[np.argmin([cost(each) for each in options], axis=0), np.arange(len(options[0]))]
    )
