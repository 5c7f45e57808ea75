"""Drift multiplies a whole fleet's future hazard by exp(drift·T), where T is Student's t. It is integrated here."""

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Distribution, Multiples
from engine.numerics.sequences import golden_sequence
from engine.prediction.drift import log_density

# Nodes are even in asinh(T/SCALE). They reach T = −150, and T = 160,000 since rare failures take their mean from far
# out: past there lie 4e-21 of the weight, which is no failure to speak of among a billion units.
SCALE, LOWEST, HIGHEST = 2.0, -5.0, 12.0


def _multiplied(distribution: Distribution, chosen: Array, log_factors: Array) -> Multiples:
    """Return the `chosen` distributions of a flat array, with their hazards times e^`log_factors`."""
    distinct, chosen = np.unique(chosen, return_inverse=True)
    bases, base, own_log_factors = distribution[distinct].as_multiples()
    return Multiples(bases, base[chosen], own_log_factors[chosen] + log_factors)


def drifted(distribution: Distribution, weights: Array, drift: float, nodes: float) -> tuple[Multiples, Array]:
    """Return about `nodes` drifted distributions and their weights: a trapezoid rule in T for each one given.

    Likelier ones get finer rules. The rules are shifted against each other, so that together they resolve a count
    that is sharper than any one.
    """
    sizes = np.ceil(nodes * np.sqrt(weights) / np.sqrt(weights).sum()).astype(int)
    owner = np.arange(len(sizes)).repeat(sizes)
    places = np.arange(len(owner)) - (sizes.cumsum() - sizes - golden_sequence(len(sizes)))[owner]
    steps = (HIGHEST - LOWEST) / sizes[owner]
    stretched = LOWEST + places * steps
    t = SCALE * np.sinh(stretched)
    measure = SCALE * np.cosh(stretched) * steps
    return _multiplied(distribution, owner, drift * t), weights[owner] * np.exp(log_density(t)) * measure
