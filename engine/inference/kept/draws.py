"""Sampled points are kept as the proposal that drew them, and a weight of a few bits for each.

The same points are then drawn again with no likelihood, so an answer has the same sampling error as the sample's.
"""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import softmax

from engine.arrays import TINY, Array, log_sum
from engine.inference.kept.record import Malformed, Plain, Record, as_text, plain, rounded
from engine.inference.sampling.draws import FEWEST, MOST_MULTIPLIED, USUAL, WEIGHT_STEP, BlockPoints, Draws
from engine.models.coordinates import Coordinates
from engine.models.parts import PartsCoordinates
from engine.numerics.proposal import Proposal
from engine.numerics.sequences import SOBOL_BITS, golden_sequence, systematic_resample

# A log weight is kept as a whole number of steps below the greatest in its run of `FEWEST` points. Up to each number of
# points, the step is as given: at first that of `Draws`, and then one that moves a bound by 0.1% of its interval.
STEPS = {2**12: WEIGHT_STEP, 2**14: 1 / 4, 2**16: 1 / 2, 2**17: 1.0}
COUNT_STEP = 2.0**-12  # for points that `Draws` resamples; their weights are their numbers of copies, and stay whole
DEEPEST = 24.0  # a log weight further below the greatest is `NEGLIGIBLE` in every answer
MOST_DEGREES = 1000  # of freedom; the process keeps a table for each number that it has seen
REPLACED, NEGLIGIBLE, FIRST_STEP = range(3)  # codes; the first is for a point whose place the mode takes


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
    if not USUAL <= (count := 2 ** (len(generators) - 1)) <= max(STEPS):
        raise Malformed("The points are too few or too many.")
    blocks = [_restore_block(*pair, count, len(own)) for pair in zip(own, kept.parts("blocks"), strict=True)]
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


def _steps(count: int, resampled: bool) -> tuple[Array, Array]:
    """Return the step and the dither (run, point) of each log weight.

    The dither is added before rounding and taken off after it, which makes the error independent of the point.
    """
    stages = np.searchsorted(list(STEPS), np.arange(0, count, FEWEST), side="right")[:, None]
    steps = np.where(resampled, COUNT_STEP, np.array(list(STEPS.values()))[stages])
    return steps, (golden_sequence(count).reshape(-1, FEWEST) - 0.5) * (steps > WEIGHT_STEP)


def _keep_weights(log_weights: Array, resampled: bool) -> Plain:
    runs = log_weights.reshape(-1, FEWEST) - log_weights.max()
    replaced = ~(runs > log(TINY))
    if resampled:
        copies = [np.bincount(systematic_resample(each, FEWEST), minlength=FEWEST) for each in softmax(runs, axis=-1)]
        runs = np.log(copies) + log_sum(runs)[:, None] - log(FEWEST)
    (steps, dither), tops = _steps(len(log_weights), resampled), runs.max(axis=-1, keepdims=True)
    codes = np.where(tops - runs < DEEPEST, FIRST_STEP + np.round((tops - runs) / steps + dither), NEGLIGIBLE)
    return {"tops": plain(tops.round(9)), "codes": as_text(np.where(replaced, REPLACED, codes))}


def _restore_block(coordinates: Coordinates, kept: Record, count: int, blocks: int) -> KeptBlock:
    size, shares = coordinates.size, kept.finite("shares", None)
    centres, axes = kept.finite("centres", len(shares), size), kept.finite("axes", len(shares), size, size)
    codes, (steps, dither) = kept.counts("codes").reshape(-1, FEWEST), _steps(count, blocks > MOST_MULTIPLIED)
    tops, degrees = kept.array("tops", len(steps), 1), kept.value("degrees", int)
    if not (abs(tops.max()) < DEEPEST and 0 < degrees <= MOST_DEGREES):
        raise Malformed("The weights or the proposal's tails are out of range.")
    logs = tops - (codes - FIRST_STEP - dither) * steps
    # So small a weight counts for nothing, yet the product of all blocks' stays above that of a replaced point.
    logs = np.select([codes == REPLACED, codes == NEGLIGIBLE], [-np.inf, log(TINY) / (blocks + 0.1)], logs).ravel()
    proposal = Proposal(shares, centres, axes, degrees)
    return KeptBlock(coordinates, proposal, kept.finite("mode", size), kept.value("residual", float), logs)
