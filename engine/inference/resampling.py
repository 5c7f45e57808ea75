"""Equally likely distributions that stand for any posterior."""

import numpy as np

from engine.distributions.base import Distribution
from engine.distributions.one_of import OneOf
from engine.inference.posterior import Posterior
from engine.numerics.sequences import systematic_resample
from engine.numerics.unimodal import Refinement


def equally_likely(posterior: Posterior, count: int) -> Distribution:
    """Return a flat array of so many distributions, by systematic resampling of the posterior's components."""
    parts, weights = zip(*posterior.flat_components(Refinement(1)), strict=True)
    ends = np.cumsum([len(each) for each in weights])
    chosen = systematic_resample(np.concatenate(weights) / np.concatenate(weights).sum(), count)
    taken = [part[np.clip(chosen - end, -len(own), -1)] for part, own, end in zip(parts, weights, ends, strict=True)]
    return OneOf(taken, ends.searchsorted(chosen, side="right")) if len(taken) > 1 else taken[0]
