"""Maximum likelihood, and an honest word where there is no maximum."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.families import Family, LogLocationScale
from engine.inference.likelihood import Likelihood
from engine.inference.model import Model
from engine.inference.propriety import one_age_fits
from engine.numerics.climb import climb, zoom

SCAN = np.concatenate([[-24.0, -16.0, -11.0], np.arange(-8.0, 8.1, 0.5), [11.0, 16.0, 24.0]])


@dataclass(frozen=True)
class Maximum:
    """Arrays are (samples,). Where `exists` is false, `reason` says why and the numbers mean nothing."""

    log_multiplier: Array
    log_baseline: Array
    log_likelihood: Array
    exists: Array
    reason: str = ""
    onset: Array | None = None
    """The first failure, where the baseline is an onset and the likelihood rises right up to it."""

    def parameters(self, family: Family) -> dict[str, Array]:
        named = family.parameters(self.log_multiplier, self.log_baseline)
        # By way of its logarithm, an onset could come back a hair after the failure that set it.
        return named if self.onset is None else named | {str(family.baseline_name): self.onset}


def maximise(model: Model, likelihood: Likelihood) -> Maximum:
    family, count = model.family, len(likelihood.sample.times)
    reason = _obstacle(model, likelihood)
    if reason:
        nothing = np.zeros(count)
        return Maximum(nothing, nothing, nothing, nothing > 0, reason)

    profile = _Profile(model, likelihood)
    exists, at_first_failure = np.ones(count, dtype=bool), False
    if model.log_baseline is not None:
        log_baseline = np.full(count, model.log_baseline)
    elif family.baseline_is_onset:
        log_baseline, at_first_failure = _best_onset(profile, likelihood)
    else:
        log_baseline, exists = _best_baseline(profile, likelihood)
    if not exists.all():
        reason = (
            f"The likelihood keeps rising as the {family.baseline_name} goes to 0 or to infinity: "
            f"the data favour a limit of the {family.name} family, not a member of it."
        )
    log_multiplier, height, bounded = (each[:, 0] for each in profile.at(log_baseline[:, None]))
    if not bounded.all():
        reason = reason or f"The likelihood keeps rising as the {family.multiplier_name} goes to a limit."
    onset = likelihood.first_failure if at_first_failure else None
    return Maximum(log_multiplier, log_baseline, height, exists & bounded, reason, onset)


def _obstacle(model: Model, likelihood: Likelihood) -> str:
    if not model.unknowns:
        return ""
    if not likelihood.sample.failure_count:
        return "Nothing has failed, so the likelihood keeps rising as the life grows."
    if not likelihood.oldest_survived.all():
        return "No unit is known to have run for any time, so the likelihood keeps rising as the life shrinks."
    if model.unknowns == 2 and one_age_fits(likelihood, touching=True):
        return (
            "Every row agrees with all units failing at one age, so the likelihood keeps rising as the spread shrinks."
        )
    return ""


class _Profile:
    """The likelihood with the multiplier at its best for each baseline."""

    def __init__(self, model: Model, likelihood: Likelihood) -> None:
        self._known, self._likelihood = model.log_multiplier, likelihood

    def at(self, log_baseline: Array) -> tuple[Array, Array, Array]:
        """The log multiplier, the log-likelihood, and whether that is a true maximum."""
        likelihood = self._likelihood
        if self._known is not None:
            best = np.full_like(log_baseline, self._known)
        else:
            best = likelihood.likely_multiplier(log_baseline)
            if likelihood.intervals or not likelihood.family.proportional:
                point, _, _ = climb(lambda points: likelihood(points[..., 0], log_baseline[..., None]), best[..., None])
                best = point[..., 0]
        heights = likelihood(best[..., None] + np.array([0.0, 20.0]), log_baseline[..., None])
        height = np.fmax(heights[..., 0], -np.inf)
        falls = ~(heights[..., 1] > height - _noise(height))
        return best, height, np.isfinite(height) & (falls | (self._known is not None))

    def __call__(self, log_baseline: Array) -> Array:
        return self.at(log_baseline)[1]


def _noise(height: Array) -> Array:
    noise: Array = 1e-7 + 1e-11 * np.abs(height)
    return noise


def _best_baseline(profile: _Profile, likelihood: Likelihood) -> tuple[Array, Array]:
    family = likelihood.family
    start = family.typical_baseline(likelihood.sample.oldest)[0]
    limits = np.full_like(start, -np.inf)
    # Without late entry these likelihoods are concave, and a dated failure keeps the shape from zero.
    concave = isinstance(family, LogLocationScale) and likelihood.sample.entry_ages is None
    if not (concave and likelihood.dated_count):
        heights = profile(start[:, None] + SCAN)
        limits = np.maximum(heights[:, :2].max(axis=-1), heights[:, -2:].max(axis=-1))
        start = start + SCAN[2 + heights[:, 2:-2].argmax(axis=-1)]
    point, height, found = climb(lambda points: profile(points[..., 0]), start[:, None], longest=2.0, wander=30.0)
    return point[:, 0], found & (height > limits + _noise(height))


def _best_onset(profile: _Profile, likelihood: Likelihood) -> tuple[Array, bool]:
    """With exact times a later onset is always likelier; a failure between two ages may prefer an earlier one."""
    highest = np.log(likelihood.first_failure)
    if not likelihood.intervals:
        return highest, True
    gaps = np.exp(np.arange(4.0, -20.0, -0.25))
    best = int(profile(highest[:, None] - gaps).argmax())
    if best == len(gaps) - 1 or profile(highest[:, None]).item() >= profile(highest[:, None] - gaps[best]).item():
        return highest, True
    return zoom(profile, highest - gaps[max(best - 1, 0)], highest - gaps[best + 1], rounds=9), False
