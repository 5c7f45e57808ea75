"""Maximum likelihood for one family by profiling out the multiplier, with the reason wherever there is no maximum."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Distribution
from engine.distributions.parametric import Parametric
from engine.inference.estimate import NOTHING_FAILED, PointEstimate
from engine.inference.quadrature.likelihood import Likelihood
from engine.models.base import Model
from engine.models.propriety import one_age_fits
from engine.numerics.optimise import MOST_STEPS, maximise, zoom

# Log baselines about the usual one: close enough to see any maximum, with two at each end that stand for the limits.
SCAN = np.concatenate([[-24.0, -16.0, -11.0], np.arange(-8.0, 8.1, 0.5), [11.0, 16.0, 24.0]])
LONGEST_STEP, RUNAWAY = 2.0, 30.0  # log baseline distances: a search's longest step, and how far it may go
USUAL_STEPS = 10  # of Newton's method, in which all but a scan's extreme baselines find their best multiplier
FAR_BEYOND = 20.0  # a log multiplier this much larger has a lower likelihood, if the maximum is real
THRESHOLD_GAPS = np.exp(np.arange(4.0, -20.0, -0.25))  # trial distances in log age below the first failure
ZOOM_ROUNDS = 9  # which narrow one of those gaps to 1e-8 of itself
ROUNDING, RELATIVE_ROUNDING = 1e-7, 1e-11  # of a log-likelihood, from rounding and grouping
ONE_AGE = "Every row agrees with all units failing at one age, so the likelihood keeps rising as the spread shrinks."


def maximum_likelihood(model: Model, likelihood: Likelihood) -> PointEstimate:
    """Return each sample's maximum. Where there is none, its log parameters are placeholders of 0."""
    family, known, count = likelihood.family, likelihood.known, len(likelihood.summary.oldest)
    reason, at_first_failure = reason_for_no_maximum(likelihood), False
    log_multiplier = log_baseline = value = np.zeros(count)
    exists = np.full(count, not reason)
    if not reason:
        if known.log_baseline is not None:
            log_baseline = np.full(count, known.log_baseline)
        elif family.baseline_is_threshold:
            log_baseline, at_first_failure = _best_threshold(likelihood)
        else:
            log_baseline, exists = _best_baseline(likelihood)
        log_multiplier, value, bounded = (each[:, 0] for each in _profile(likelihood, log_baseline[:, None]))
        if not exists.all():
            reason = (
                f"The likelihood keeps rising as the {family.baseline_name} goes to 0 or to infinity: "
                f"the data favour a limit of the {family.name} family, not a member of it."
            )
        elif not bounded.all():
            reason = f"The likelihood keeps rising as the {family.multiplier_name} goes to a limit."
        exists &= bounded
    best = Parametric(family, *(np.where(exists, each, 0.0)[:, None] for each in (log_multiplier, log_baseline)))
    return with_surroundings(
        PointEstimate(model, likelihood.summary, best, value, exists, reason), likelihood, at_first_failure
    )


def with_surroundings(maximum: PointEstimate, likelihood: Likelihood, at_first_failure: bool) -> PointEstimate:
    """Return the maximum of this likelihood with `nearby` and `at_bounds` filled in."""
    assert isinstance(maximum.distribution, Parametric)
    at_bounds = {str(likelihood.family.baseline_name): likelihood.summary.first_failure} if at_first_failure else {}
    return replace(maximum, nearby=_nearby(likelihood, maximum.distribution, at_first_failure), at_bounds=at_bounds)


def _nearby(
    likelihood: Likelihood, best: Parametric, at_bound: bool
) -> Callable[[Array, float], tuple[Distribution, Array]]:
    """Return the function `PointEstimate.nearby` for this maximum."""
    known, likely = likelihood.known, likelihood.likely_multiplier

    def moved(offsets: Array, inward: float) -> tuple[Distribution, Array]:
        multiplier, baseline = best.log_multiplier, best.log_baseline
        if known.log_baseline is None:
            baseline = baseline + (-inward if at_bound else offsets[..., -1])
        if known.log_multiplier is None:
            # Following the likely multiplier straightens the ridge that a far-off unit of time would bend.
            multiplier = multiplier + likely(baseline) - likely(best.log_baseline) + offsets[..., 0]
        return Parametric(best.family, multiplier, baseline), likelihood(multiplier, baseline)

    return moved


def reason_for_no_maximum(likelihood: Likelihood) -> str:
    """Return why the likelihood has no maximum, if that shows without a search, or else an empty string."""
    summary = likelihood.summary
    if not likelihood.unknowns:
        return ""
    if not summary.failure_count:
        return NOTHING_FAILED
    if not summary.oldest_survived.all():
        return "No unit is known to have run for any time, so the likelihood keeps rising as the life shrinks."
    if likelihood.unknowns == 2 and one_age_fits(summary, touching=True):
        return ONE_AGE
    return ""


def scan_profile(likelihood: Likelihood, shift: float) -> tuple[Array, Array, Array]:
    """Return the best log multipliers, the log baselines and the profile log-likelihood, along `SCAN` + `shift`."""
    known, usual = likelihood.known.log_baseline, likelihood.family.reference_baseline(likelihood.summary.oldest)[0]
    baselines = usual[:, None] + SCAN + shift if known is None else np.full((1, 1), known)
    multipliers, values, _ = _profile(likelihood, baselines)
    return multipliers, baselines, values


def _profile(likelihood: Likelihood, log_baseline: Array) -> tuple[Array, Array, Array]:
    """Return, at each baseline, the best log multiplier, the log-likelihood there, and whether that is a maximum."""
    known = likelihood.known.log_multiplier
    best = likelihood.likely_multiplier(log_baseline) if known is None else np.full_like(log_baseline, known)
    if known is None and (likelihood.intervals or not likelihood.family.proportional):
        best = _best_multipliers(likelihood, log_baseline, best)
    values = likelihood(best[..., None] + np.array([0.0, FAR_BEYOND]), log_baseline[..., None])
    value = np.fmax(values[..., 0], -np.inf)
    falls = ~(values[..., 1] > value - _rounding_error(value))
    return best, value, np.isfinite(value) & (falls | (known is not None))


def _best_multipliers(likelihood: Likelihood, log_baseline: Array, start: Array) -> Array:
    """Maximise over the multiplier. A search lasts as long as its slowest baseline, so slow ones continue alone."""

    def from_points(points: Array, baselines: Array, steps: int) -> tuple[Array, Array]:
        best, _, _, found = maximise(lambda at: likelihood(at[..., 0], baselines), points[..., None], steps=steps)
        return best[..., 0], found

    best, found = from_points(start, log_baseline[..., None], USUAL_STEPS)
    if (slow := ~found.all(axis=0)).any():
        best[:, slow] = from_points(best[:, slow], log_baseline[:, slow, None], MOST_STEPS)[0]
    return best


def _rounding_error(value: Array) -> Array:
    return ROUNDING + RELATIVE_ROUNDING * np.abs(value)


def _best_baseline(likelihood: Likelihood) -> tuple[Array, Array]:
    """Return the log baseline that maximises the profile likelihood, and whether it beats both limits."""
    family, summary = likelihood.family, likelihood.summary
    start = family.reference_baseline(summary.oldest)[0]
    limits = np.full_like(start, -np.inf)
    # A concave likelihood needs no scan, if a failure that is not left-censored keeps the shape from zero.
    if not (family.is_log_location_scale and not summary.youngest_late_entry and summary.dated_count):
        values = _profile(likelihood, start[:, None] + SCAN)[1]
        limits = np.maximum(values[:, :2].max(axis=-1), values[:, -2:].max(axis=-1))
        start = start + SCAN[2 + values[:, 2:-2].argmax(axis=-1)]
    point, value, _, found = maximise(
        lambda at: _profile(likelihood, at[..., 0])[1], start[:, None], LONGEST_STEP, RUNAWAY
    )
    return point[:, 0], found & (value > limits + _rounding_error(value))


def _best_threshold(likelihood: Likelihood) -> tuple[Array, bool]:
    """Return the likeliest log threshold, and whether it is at the first failure."""
    highest = np.log(likelihood.summary.first_failure)
    if not likelihood.intervals:  # only an interval-censored failure can make an earlier threshold likelier
        return highest, True
    values = _profile(likelihood, highest[:, None] - np.append(THRESHOLD_GAPS, 0.0))[1][0]
    best = int(values[:-1].argmax())
    if best == len(THRESHOLD_GAPS) - 1 or values[-1] >= values[best]:
        return highest, True
    low, high = highest - THRESHOLD_GAPS[max(best - 1, 0)], highest - THRESHOLD_GAPS[best + 1]
    return zoom(lambda at: _profile(likelihood, at)[1], low, high, ZOOM_ROUNDS), False
