"""Weighted lives under drift, for a count: each life is repeated at many values of the drift's factor."""

import numpy as np
from scipy.special import stdtrit

from engine.arrays import Array
from engine.distributions.base import Distribution, Multiples
from engine.inference.posterior import Posterior
from engine.numerics.sequences import evenly_chosen, golden_sequence
from engine.numerics.unimodal import Refinement
from engine.prediction.drift import DEGREES, log_density

# Nodes are even in asinh(T/SCALE). They reach T = −150, and T = 160,000 since rare failures take their mean from far
# out: past there lie 4e-21 of the weight, which is no failure to speak of among a billion units.
SCALE, LOWEST, HIGHEST = 2.0, -5.0, 12.0


def multiplied(distribution: Distribution, chosen: Array, log_factors: Array) -> Multiples:
    """The `chosen` lives of a flat array, with their hazards times these factors."""
    distinct, chosen = np.unique(chosen, return_inverse=True)
    bases, base, own = distribution[distinct].as_multiples()
    return Multiples(bases, base[chosen], own[chosen] + log_factors)


def drifted(distribution: Distribution, weights: Array, drift: float, nodes: float) -> tuple[Multiples, Array]:
    """About this many nodes in all, with their weights. Each life has an even rule, the finer the more it weighs.

    The rules are shifted against each other, so that together they resolve a count that is sharper than any one.
    """
    sizes = np.ceil(nodes * np.sqrt(weights) / np.sqrt(weights).sum()).astype(int)
    life = np.arange(len(sizes)).repeat(sizes)
    places = np.arange(len(life)) - (sizes.cumsum() - sizes - golden_sequence(len(sizes)))[life]
    steps = (HIGHEST - LOWEST) / sizes[life]
    stretched = LOWEST + places * steps
    t = SCALE * np.sinh(stretched)
    measure = SCALE * np.cosh(stretched) * steps
    return multiplied(distribution, life, drift * t), weights[life] * np.exp(log_density(t)) * measure


def scenarios(posterior: Posterior, count: int, drift: float = 0.0) -> list[Multiples]:
    """Equally likely lives that stand for the posterior, each with a value of the drift; a list by component."""
    components = posterior.flat_components(Refinement(1))
    weights = np.concatenate([weights for _, weights in components])
    chosen = evenly_chosen(weights / weights.sum(), count)
    log_factors, parts = drift * stdtrit(DEGREES, golden_sequence(count)), []
    for distribution, weights in components:
        own = (chosen >= 0) & (chosen < len(weights))
        parts += [multiplied(distribution, chosen[own], log_factors[own])] if own.any() else []
        chosen = chosen - len(weights)
    return parts
