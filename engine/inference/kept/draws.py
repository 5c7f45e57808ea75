"""Sampled points are kept as the proposal that drew them, and a weight of a few bits for each.

The same points are then drawn again with no likelihood, so an answer has the same sampling error as the sample's.
"""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import softmax

from engine.arrays import TINY, Array, log_sum
from engine.inference.kept.record import Malformed, Plain, Record, as_text, plain, rounded
from engine.inference.sampling.draws import FEWEST, USUAL, BlockPoints, Draws
from engine.models.coordinates import Coordinates
from engine.models.parts import PartsCoordinates
from engine.numerics.proposal import Proposal
from engine.numerics.sequences import SOBOL_BITS

# A point's weight is its number of copies in a systematic resample of its run of `FEWEST` points. Up to each number of
# points, the resample has so many times the run's size. Rounding then moves a bound by 0.2% of its interval or less.
COPIES = {2**12: 256, 2**14: 8, 2**16: 2, 2**17: 1}
NO_WEIGHT = -1  # in place of the copies, for a point that `Draws` replaces


@dataclass
class KeptBlock:
    """A block's `BlockPoints`, whose `log_weights` are known in advance."""

    coordinates: Coordinates
    proposal: Proposal
    mode: Array
    residual: float
    log_weights: Array

    def weighted(self, uniforms: Array, start: int) -> tuple[Array, Array]:
        return self.coordinates.in_order(self.proposal.draw(uniforms)), self.log_weights[start : start + len(uniforms)]


class KeptDraws(Draws):
    """Draws whose Sobol points follow from `generators`: the digits of the points numbered 0, 1, 2, 4, 8 and so on.

    They are kept, since another release of SciPy may scramble its points differently.
    """

    def __init__(self, blocks: list[KeptBlock], spare: int, generators: Array) -> None:
        super().__init__(blocks, spare)
        self._generators, self.most = generators, len(blocks[0].log_weights)

    def uniforms(self, count: int) -> Array:
        digits, (first, *others) = self._generators[:1], self._generators
        # A digital sequence is linear in the bits of a point's number, with exclusive or for addition.
        for generator in others[: (count - 1).bit_length()]:
            digits = np.vstack([digits, digits ^ first ^ generator])
        return (digits[:count] + 0.5) / 2**SOBOL_BITS


def keep_draws(draws: Draws, coordinates: Coordinates, count: int) -> Plain:
    """Return a record of the first `count` draws in these coordinates, where `count` is a power of 2."""
    draws.first(count)
    uniforms = draws.uniforms(count)[[0, *2 ** np.arange(count.bit_length() - 1)]]
    pairs = zip(draws.blocks, draws.drawn.by_block[:, :count], strict=True)
    return {
        "generators": plain((uniforms * 2**SOBOL_BITS).astype(int)),
        "by_part": draws.blocks[0].coordinates is not coordinates,
        "blocks": [_keep_block(block) | _keep_weights(logs, draws.resampled) for block, logs in pairs],
    }


def restore_draws(coordinates: Coordinates, spare: int, kept: Record) -> KeptDraws:
    own = [coordinates]
    if kept.value("by_part", bool) and isinstance(coordinates, PartsCoordinates):
        own = [part for part in coordinates.parts if part.size]
    dimensions = sum(1 + each.size for each in own) + spare
    generators = kept.indices("generators", 2**SOBOL_BITS, None, dimensions)
    if not USUAL <= (count := 2 ** (len(generators) - 1)) <= max(COPIES):
        raise Malformed("The points are too few or too many.")
    # So small a weight counts for nothing, yet the product of all blocks' stays above that of a replaced point.
    least = log(TINY) / (len(own) + 0.1)
    blocks = [_restore_block(*pair, count, least) for pair in zip(own, kept.parts("blocks"), strict=True)]
    return KeptDraws(blocks, spare, generators)


def _keep_block(block: BlockPoints) -> Plain:
    proposal = block.proposal
    return {
        "shares": plain(proposal.shares),
        "centres": plain(proposal.centres),
        "axes": rounded(proposal.axes),
        "degrees": proposal.degrees,
        "mode": plain(block.mode),
        "residual": float(block.residual),
    }


def _keep_weights(log_weights: Array, resampled: bool) -> Plain:
    """Return each point's copies, and each run's log weight. Points that `Draws` resamples keep its copies."""
    runs, top = log_weights.reshape(-1, FEWEST), log_weights.max()
    stages = np.searchsorted(list(COPIES), FEWEST * np.arange(len(runs)), side="right")
    sizes = FEWEST * (1 if resampled else np.array(list(COPIES.values()))[stages, None])
    copies = np.diff(np.floor(softmax(runs, axis=-1).cumsum(axis=-1) * sizes + 0.5), prepend=0).astype(int)
    copies[~(runs > top + log(TINY))] = NO_WEIGHT
    return {"copies": as_text(copies - NO_WEIGHT), "log_runs": plain((log_sum(runs) - top).round(4))}


def _restore_block(coordinates: Coordinates, kept: Record, count: int, least: float) -> KeptBlock:
    size, shares = coordinates.size, kept.array("shares", None)
    centres, axes = kept.array("centres", len(shares), size), kept.array("axes", len(shares), size, size)
    copies = kept.counts("copies").reshape(count // FEWEST, FEWEST) + NO_WEIGHT
    logs = (
        np.log(copies / np.maximum(copies, 0).sum(axis=-1, keepdims=True))
        + kept.array("log_runs", len(copies))[:, None]
    )
    logs = np.where(copies == NO_WEIGHT, -np.inf, np.maximum(logs, least)).ravel()
    proposal = Proposal(shares, centres, axes, kept.value("degrees", int))
    return KeptBlock(coordinates, proposal, kept.array("mode", size), kept.value("residual", float), logs)
