"""The coordinates of lives that wrap or combine others: those of the inner lives, and then their own."""

from collections.abc import Callable, Sequence
from itertools import permutations
from math import inf, log

import numpy as np
from scipy.special import expit, logit

from engine.arrays import Array, Real
from engine.distributions.base import Lives, Moments
from engine.distributions.combined import Competing, Mixed
from engine.distributions.composite import shares_from
from engine.distributions.wrapped import Defective, Delayed
from engine.inference.built.spaces import Plain, Space, location_and_spread
from engine.models.priors import BOUND_INCLUDED

BOUNDED_START = 1.5  # the spread of a bounded parameter's starts, in standard logistics
TOP_OF_RANGE = 0.99  # of a threshold's prior; past this, where that prior ends decides the answer
EVEN_DEVIATION = 12**-0.5  # the standard deviation of a uniform share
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

    def at_edge(self, points: Array) -> Array:
        return self.inner.at_edge(self._split(points)[0])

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

    def at_edge(self, points: Array) -> Array:
        each = [part.at_edge(own) for part, own in zip(self.parts, self.split(points), strict=True)]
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
