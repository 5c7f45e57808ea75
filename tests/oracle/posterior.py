"""The posterior as weighted nodes, and the probabilities and means of its parameters."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy import special

from tests.oracle.quadrature import gauss, logsumexp, piecewise, size_at, support


@dataclass
class Nodes:
    """One row for each baseline. θ is e^a times a Gamma(strength), or e^a itself where the strength is infinite."""

    log_weight: np.ndarray
    a: np.ndarray
    b: np.ndarray
    strength: np.ndarray

    @classmethod
    def joined(cls, parts):
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @cached_property
    def log_mass(self):
        return logsumexp(self.log_weight)

    @property
    def weight(self):
        return np.exp(self.log_weight - self.log_mass)


def _untilted(b):
    return 0 * b, 0 * b


def _possible(log_weight):
    """Far outside the posterior, a weight can come out as ∞ − ∞."""
    return np.where(log_weight < np.inf, log_weight, -np.inf)


class Posterior:
    """`tilt(b)` gives the power of θ, and the log of a factor, by which to multiply the density.

    A probability of e^−`rarity` comes from that much further out in the tails. The multiplier's rule has `sharpness`
    times the usual nodes. With `finite_mean`, the rules start where the mean life becomes finite.
    """

    def __init__(self, model, level, tilt=_untilted, rarity=0.0, sharpness=1, finite_mean=False):
        self.model, self.level, self.tilt, self.size = model, level, tilt, size_at(level)
        self.inner_size = sharpness * self.size
        self.from_b = model.family.mean_from_b if finite_mean else -np.inf
        self.from_a = model.family.mean_from_a if finite_mean else lambda b: -np.inf
        self._piece = lru_cache(maxsize=200)(lambda *piece: self._given(*self._rule(*piece), self.inner_size, cut=True))
        # Each level also reaches further into the tails, so that cutting them off counts in the stated error.
        self.depth = rarity + (24 + 4 * level if model.two_parameter and model.b is None else 30 + 10 * level)

    @cached_property
    def nodes(self):
        return self.nodes_with(())

    def nodes_with(self, kinks):
        """With a Pareto scale's rule broken at these log ages too."""
        return Nodes.joined([self._piece(*piece) for piece in self._pieces(kinks)])

    @cached_property
    def greatest_scale(self):
        return min(self.model.data.first_failure, np.log(self.model.prior.get("h") or np.inf))

    @cached_property
    def _support(self):
        def marginal(b):
            return logsumexp(self._given(b[0], 0 * b[0], 16).log_weight, axis=1)[None]

        model = self.model
        centre = model.family.usual_baseline(model.data.oldest)
        low, high = centre + np.array(model.reach)
        search = marginal, np.array([centre]), max(low, model.least_b), high
        low, _, high = support(*search, self.depth)
        return low, np.clip(support(*search, 0.5)[1], low, high), high

    def _pieces(self, kinks=(), until=np.inf):
        """The stretches of b that each have a rule, and whether both ends are only ages in the sample."""
        model = self.model
        if model.name != "pareto" or model.b is not None:
            return [(-np.inf, until, False)]
        top = min(self.greatest_scale, until)
        inner = [x for x in np.union1d(model.data.ages, kinks) if model.least_b < x < top]
        mild = set(inner) - set(kinks)
        return [(low, high, {low, high} <= mild) for low, high in pairwise([min(model.least_b, top), *inner, top])]

    def _rule(self, low, high, mild):
        if (listed := self.model.listed_baselines) is not None:
            return listed, np.where(listed <= high, 0, -np.inf)
        if self.model.name == "pareto":
            return piecewise([low, high], self.size, [low, high] * mild)
        return tuple(each[0] for each in gauss(*self._support, self.size, high, self.from_b))

    def _given(self, b, log_step, size, until=np.inf, cut=False):
        """The nodes at these b. The multiplier's rule ends at `until`, and starts at `from_a` if it is `cut`."""
        model, column = self.model, b[:, None]
        extra_power, extra_factor = self.tilt(column)
        log_step = log_step[:, None] + extra_factor
        if model.conjugate:
            power, rate, factor = model.gamma_form(column)
            strength = power + extra_power + model.data.failures
            total = model.data.log_total(model.family, b)[:, None]
            total = np.where(rate < 0, np.log(np.exp(total) + rate), np.logaddexp(total, np.log(np.abs(rate))))
            hazards = model.data.log_hazards(model.family, b)[:, None]
            log_weight = log_step + factor + hazards + special.gammaln(strength) - strength * total
            return Nodes(_possible(log_weight), -total, column, strength + 0 * column)

        def log_density(a):
            return model.log_posterior(a, column) + extra_power * a

        if model.a is not None:
            a, inner_step = np.full(column.shape, model.a), 0
        else:
            centre = model.family.usual_multiplier(model.data.oldest + np.zeros(b.size), b)
            centre = np.where(np.isfinite(centre), centre, 0)
            highest = -np.exp(b) * model.least_log_scale
            centre, highest = np.fmin(centre, highest), np.fmin(centre + 1e6, highest)
            reach = support(log_density, centre, centre - 1e6, highest, self.depth)
            a, inner_step = gauss(*reach, size, until, self.from_a(column) if cut else -np.inf)
        log_weight = log_step + inner_step + log_density(a)
        return Nodes(_possible(log_weight), a, column, np.full(column.shape, np.inf))

    def baseline_below(self, b):
        """P(ln φ ≤ b)."""
        below = Nodes.joined([self._piece(*piece) for piece in self._pieces(until=b)])
        return np.exp(below.log_mass - self.nodes.log_mass)

    def multiplier_below(self, threshold, kinks=()):
        """P(ln θ ≤ threshold(b))."""
        if self.model.conjugate:
            nodes = self.nodes_with(kinks)
            chances = special.gammainc(nodes.strength, np.exp(threshold(nodes.b) - nodes.a))
            return np.nansum(nodes.weight * chances)
        b, log_step = map(np.concatenate, zip(*(self._rule(*piece) for piece in self._pieces(kinks)), strict=True))
        return np.exp(self._given(b, log_step, self.size, threshold(b[:, None])).log_mass - self.nodes.log_mass)

    def exposure_below(self, x, log_exposure):
        """The probability that the exposure at an age is at most this."""
        model = self.model
        if model.a is None:
            return self.multiplier_below(lambda b: model.family.multiplier_for(log_exposure, x, b), [x])
        # Only the Lomax has its multiplier alone known, and its exposure falls as the scale grows.
        return 1 - self.baseline_below(x - np.log(np.expm1(np.exp(log_exposure - model.a))))

    def parameter_below(self, name, value):
        family = self.model.family
        if name == family.baseline:
            chance = self.baseline_below(family.b_of(value))
            return 1 - chance if name == "sigma" else chance
        chance = self.multiplier_below(lambda b: family.a_of(value, b) + 0 * b)
        return 1 - chance if name in ("scale", "mu") else chance

    def mean(self, name):
        """As a ratio of two masses, so that each integral gets nodes where its own integrand lies."""
        if name in ("sigma", "mu"):
            tilted = Posterior(self.model, self.level, lambda b: (0 * b, -b)).nodes
        elif name == self.model.family.baseline:
            tilted = Posterior(self.model, self.level, lambda b: (0 * b, b)).nodes
        elif name == "scale":
            tilted = Posterior(self.model, self.level, lambda b: (self.model.family.scale_power(b), 0 * b)).nodes
        else:
            tilted = Posterior(self.model, self.level, lambda b: (1 + 0 * b, 0 * b)).nodes
        ratio = np.exp(tilted.log_mass - self.nodes.log_mass)
        return -ratio * (tilted.weight * tilted.a).sum() if name == "mu" else ratio
