"""Weighted quasi-random points for a density of several variables, by adaptive importance sampling.

A defensive mixture (Hesterberg 1995) is placed on the density's modes. Rounds of points then refit it by EM (Cappé et
al. 2008), and give it new components where it was too thin. Nothing is random, so a density always gets the same
points. Their mean weight is its integral.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from engine.arrays import TINY, Array
from engine.numerics.optimise import Function, Maxima
from engine.numerics.proposal import Proposal, axes_of
from engine.numerics.sequences import sobol, systematic_resample

Relabellings = Callable[[Array], list[Array]]
"""A function from points to all the points at which the density is the same by symmetry, themselves first."""

# These were tuned on bathtubs, mixtures and defective lives of a few dozen failures, whose posteriors are the hardest.
ROUNDS = [2048] * 2 + [4096] * 6  # the number of points in each
EFFICIENT = 0.55  # the effective sample size, as a share of a round's points, at which that round is the last
REMEMBERED = 3  # a refit uses the points of so many of the latest rounds
FITTED, EM_STEPS = 4096, 3  # it resamples FITTED points from those, and takes EM_STEPS steps of EM towards them
CLIPPED = 10  # so many of the heaviest points count alike, so that no few of them decide a refit
NEW_COMPONENTS, MOST_COMPONENTS = 3, 18  # the most components that a refit adds, and the most that it may have in all
NEW_SHARE = 0.04  # the share of the mixture that a new component starts with
MINOR_MODE = 15.0  # a mode whose log mass is this far below the greatest is left out
MASS_POWER = 1 / 3  # first shares go as this power of the modes' masses, which a normal approximation misjudges
FEWEST_DEGREES = 4  # of the proposal's t distributions, whose tails then outlast a posterior's
WIDER, SPANNING = 2.5, 4.0  # the widening of the defensive copies of the components, and of one that spans them all


class Defence(NamedTuple):
    """How much efficiency a proposal gives up, to cover parts of the density that it has not yet seen."""

    share: float
    """The share of the proposal that its wide, defensive components have."""
    tilt: float
    """A refit leans towards where the proposal is thin, by this power of density/proposal."""
    heaviest: float
    """The greatest weight that a point of the last round may have, as a multiple of the mean weight."""
    degrees_per_variable: float
    """The degrees of freedom of the t distributions for each variable. They are never below `FEWEST_DEGREES` in all."""


MANY_MODES = Defence(0.3, 0.5, 3.0, 0.0)
SECOND_TRY = Defence(0.5, 0.5, 2.0, 0.0)  # after a first sample proved unsound
ONE_MODE = Defence(0.05, 0.3, 6.0, 1.5)
FUNNEL = Defence(0.3, 0.5, 3.0, 0.75)  # for one mode whose width changes with a variable, as in a hierarchical model


class WeightedPoints(NamedTuple):
    """Points (point, variable), with the log of the unnormalised density and of density/proposal at each."""

    points: Array
    log_densities: Array
    log_weights: Array


class Sampler:
    """An importance sampler for one density. Constructing it runs the rounds that adapt its proposal."""

    def __init__(self, log_density: Function, modes: Maxima, relabellings: Relabellings, defence: Defence) -> None:
        self._log_density, self._relabellings, self._defence = log_density, relabellings, defence
        log_masses = modes.values + np.linalg.slogdet(modes.axes)[1]
        kept = np.argsort(-log_masses, kind="stable")[: MOST_COMPONENTS // 2]
        kept = kept[log_masses[kept] >= log_masses.max() - MINOR_MODE]
        axes = axes_of(modes.axes[kept].mT @ modes.axes[kept])
        degrees = max(round(defence.degrees_per_variable * modes.points.shape[1]), FEWEST_DEGREES)
        fitted = Proposal(softmax(MASS_POWER * log_masses[kept]), modes.points[kept], axes, degrees)
        self.proposal, rounds = _defensive(fitted, defence.share), []
        # From the end of the sequence, since the answers use its start.
        uniforms = sobol(2 ** sum(ROUNDS).bit_length(), 1 + modes.points.shape[1])[::-1]
        for each in np.split(uniforms, np.cumsum(ROUNDS))[:-1]:
            rounds.append(self.draw(each))
            weights = len(each) * softmax(rounds[-1].log_weights)
            if len(rounds) > 1 and np.mean(weights**2) < 1 / EFFICIENT and weights.max() < defence.heaviest:
                break
            recent = map(np.concatenate, zip(*rounds[-REMEMBERED:], strict=True))
            fitted = self._refitted(fitted, WeightedPoints(*recent))
            self.proposal = _defensive(fitted, defence.share)

    def draw(self, uniforms: Array) -> WeightedPoints:
        """Return a weighted point for each point of the unit cube, which has one more dimension than the density."""
        points = self.proposal.draw(uniforms)
        log_densities = self._log_density(points)
        return WeightedPoints(points, log_densities, self._log_weights(points, log_densities))

    def _log_weights(self, points: Array, log_densities: Array) -> Array:
        proposed = np.mean([self.proposal.density(each) for each in self._relabellings(points)], axis=0)
        return log_densities - np.log(np.maximum(proposed, TINY))

    def _refitted(self, fitted: Proposal, drawn: WeightedPoints) -> Proposal:
        log_shortfalls = self._log_weights(drawn.points, drawn.log_densities)
        weights = softmax(drawn.log_weights + self._defence.tilt * log_shortfalls)
        weights = np.minimum(weights, max(np.sort(weights)[-CLIPPED], TINY))
        places, counts = np.unique(systematic_resample(weights / weights.sum(), FITTED), return_counts=True)
        points = self._nearest_labels(fitted, drawn.points[places])

        # Each new component goes where the proposal, with those before it, falls furthest short.
        log_densities, proposed = drawn.log_densities[places], self.proposal.density(points)
        for _ in range(min(NEW_COMPONENTS, MOST_COMPONENTS - len(fitted.shares))):
            centre = points[[np.argmax(log_densities - np.log(proposed))]]
            axes = fitted.axes[fitted.densities(centre).argmax(axis=0)]
            new = fitted.with_components(np.array([NEW_SHARE]), centre, axes)
            fitted, proposed = fitted + new, proposed + new.density(points)
        for _ in range(EM_STEPS):
            fitted = fitted.refitted(points, counts / FITTED)
        return fitted

    def _nearest_labels(self, fitted: Proposal, points: Array) -> Array:
        """Return each point's likeliest relabelling, so that the proposal need cover only one of symmetric modes."""
        options = np.array(self._relabellings(points))
        return options[np.argmax([fitted.density(each) for each in options], axis=0), np.arange(len(points))]


def _defensive(fitted: Proposal, share: float) -> Proposal:
    """Return the mixture with this share given to wider copies of its components, and to one that spans them all."""
    centre = fitted.shares @ fitted.centres
    offsets = fitted.centres - centre
    covariance = np.tensordot(fitted.shares, fitted.axes.mT @ fitted.axes, 1) + (offsets.T * fitted.shares) @ offsets
    wider = replace(fitted, axes=WIDER * fitted.axes).with_total_share(2 * share / 3)
    spanning = fitted.with_components(np.array([share / 3]), centre[None], SPANNING * axes_of(covariance[None]))
    return fitted.with_total_share(1 - share) + wider + spanning
