"""Weighted quasi-random points for a density of several variables, by adaptive importance sampling.

Climbs from many starts find the density's modes, and a proposal is placed on them. Rounds of points then refit it,
and give it new components where it was too thin. Nothing is random, so a density always gets the same points. Their
mean weight is its integral.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy.special import softmax

from engine.arrays import Array
from engine.numerics.proposal import Proposal, axes_of
from engine.numerics.sequences import sobol
from engine.numerics.summits import Function, Summits

Relabellings = Callable[[Array], list[Array]]
"""From points to those at which the density is the same by symmetry, themselves first."""

ROUND = 2048  # points
MOST_ROUNDS, LEAST_ROUNDS = 10, 2
EFFICIENT = 0.62  # the effective share of a round's points at which more rounds gain less than they cost
HEAVY = 12.0  # nor is a round the last while a point has this many times the mean weight
REMEMBERED = 3  # rounds, to which the proposal is fitted together
EM_STEPS, NEW_COMPONENTS, MOST_COMPONENTS = 3, 4, 24
NEW_SHARE = 0.15  # of the proposal, for a round's new components; EM then corrects it
CLIPPED = 20  # the heaviest points count alike, so that no few of them decide a fit
MINOR_MODE = 15.0  # a mode whose log mass is this far below the greatest is left out
# Draws that guard against what the fit has missed: from wider copies of it, and from one much wider component.
WIDER_SHARE, WIDER, WIDEST_SHARE, WIDEST = 0.1, 2.0, 0.03, 3.0


class Sampler:
    def __init__(self, log_density: Function, modes: Summits, relabellings: Relabellings) -> None:
        self._log_density, self._relabellings = log_density, relabellings
        self.dimensions = 1 + modes.points.shape[1]
        """Of the points in the unit cube that `weighted` takes."""
        log_masses = modes.heights + np.linalg.slogdet(modes.axes)[1]
        kept = log_masses > log_masses.max() - MINOR_MODE
        # A normal curve misjudges a mode's mass, so minor ones get more than their share at first.
        axes = axes_of(modes.axes[kept].mT @ modes.axes[kept])
        fitted = Proposal(softmax(log_masses[kept] / 3), modes.points[kept], axes)

        rounds: list[tuple[Array, Array]] = []
        for uniforms in sobol(16 * ROUND, self.dimensions).reshape(-1, ROUND, self.dimensions)[-MOST_ROUNDS:]:
            self._proposal = _guarded(fitted)
            points, log_weights = self.weighted(uniforms)
            weights = softmax(log_weights)
            rounds.append((points, weights))
            self.trace = [
                *getattr(self, "trace", []),
                (round(1 / (weights @ weights) / ROUND, 2), round(weights.max() * ROUND), len(fitted.shares)),
            ]
            if (
                len(rounds) >= LEAST_ROUNDS
                and weights @ weights * ROUND * EFFICIENT < 1
                and weights.max() * ROUND < HEAVY
            ):
                break
            fitted = self._adapted(fitted, rounds[-REMEMBERED:])
            self._proposal = _guarded(fitted)

    def weighted(self, uniforms: Array) -> tuple[Array, Array]:
        """Points and their log weights."""
        points = self._proposal.draw(uniforms)
        density = np.mean([self._proposal.density(each) for each in self._relabellings(points)], axis=0)
        return points, np.fmax(self._log_density(points) - np.log(density), -np.inf)

    def _adapted(self, fitted: Proposal, rounds: list[tuple[Array, Array]]) -> Proposal:
        points = np.concatenate([points for points, _ in rounds])
        # Each round counts by its effective number of points.
        clipped = [np.minimum(weights, np.sort(weights)[-CLIPPED]) + 1e-300 for _, weights in rounds]
        weights = np.concatenate([each * each.sum() / (each @ each) for each in clipped])
        if len(labelled := np.array(self._relabellings(points))) > 1:
            points = labelled[np.argmax([fitted.density(each) for each in labelled], axis=0), np.arange(len(points))]

        if (room := min(NEW_COMPONENTS, MOST_COMPONENTS - len(fitted.shares))) > 0:
            heaviest = points[-ROUND:][np.argsort(-rounds[-1][1], kind="stable")[:room]]
            nearest = fitted.densities(heaviest).argmax(axis=0)
            fitted += Proposal(np.ones(room), heaviest, fitted.axes[nearest]).weighing(NEW_SHARE)
        return reduce(lambda fit, _: fit.refitted(points, weights / weights.sum()), range(EM_STEPS), fitted)


def _guarded(fitted: Proposal) -> Proposal:
    centre = fitted.shares @ fitted.centres
    offsets = fitted.centres - centre
    covariance = np.tensordot(fitted.shares, fitted.axes.mT @ fitted.axes, 1) + (offsets.T * fitted.shares) @ offsets
    return (
        fitted.weighing(1 - WIDER_SHARE - WIDEST_SHARE)
        + Proposal(fitted.shares, fitted.centres, WIDER * fitted.axes).weighing(WIDER_SHARE)
        + Proposal(np.array([WIDEST_SHARE]), centre[None], WIDEST * axes_of(covariance[None]))
    )
