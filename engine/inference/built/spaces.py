"""A model's unknown parameters as coordinates that cover the whole line, and in which a posterior is nearly normal.

Points are (point, coordinate). A space is made for one sample, since good coordinates are those that its data fix.
"""

from abc import ABC, abstractmethod
from math import inf, log

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array, Real
from engine.data.samples import Sample
from engine.distributions.base import Lives, Moments
from engine.distributions.families.base import TailFacts
from engine.distributions.parametric import Members
from engine.distributions.wrapped import Defective
from engine.inference.quadrature.rules import LEAST_SHAPE, tail_facts
from engine.inference.quadrature.sensitivity import NEAR_SHAPE, weak_prior_used
from engine.interruption import cached_property
from engine.models.family import FamilyModel
from engine.models.priors import WEAK_DEVIATION, WEAK_LOCATION, WEAK_SIGMA, WEAK_SIGMAS
from engine.numerics.grouping import distinct

START_SPREAD = 0.8  # the standard deviation of starts, in a logarithm
NEAR_FAILURES, FAR_START = 0.8, 1.0  # the share of a part's starts that lie on a failure; how far the rest lie past all
# Stated, as a share of the width of a 95% interval; and where failures are not told from those of other parts.
ACCURACY, UNSEEN_ACCURACY = 0.02, 0.04
# Any few failures that happen to lie close give the likelihood a peak. That is a spike, and no estimate, where a part
# has under this share of the failures' spread, and no more than so many of them within so many of its own spreads.
SPIKE_SPREAD, SPIKE_FAILURES, SPIKE_REACH = 0.1, 5, 3.0
WIDEST_SPIKE = 0.025  # a Weibull shape of 40; real wear-out is as narrow as that share beside infant failures
UNSEEN = (
    "The data don't tell it from the other parts well enough to fix its {}, so its parameters, and ages past those "
    "seen, lean on the weak prior. Give the causes of the failures or a prior, or take a simpler model."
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

    def at_edge(self, points: Array) -> Array:
        """Return whether each point lies next to a bound that closes an improper edge of the posterior."""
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
        self._least_baseline = life.least_log_baseline(sample)

    @property
    def _bounded(self) -> bool:
        return self._least_baseline == log(LEAST_SHAPE)

    def at_edge(self, points: Array) -> Array:
        return np.asarray(self._bounded & (self._log_baseline(points) < self._least_baseline + NEAR_SHAPE))

    @cached_property
    def facts(self) -> TailFacts:
        listed = None if self.known.log_baseline is None else np.array([self.known.log_baseline])
        least = (LEAST_SHAPE if self._bounded else 0.0) if listed is None else np.exp(listed[0])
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
        return weak_prior_used(self.sample) if self.life.weak else None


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
