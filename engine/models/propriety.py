"""Decide from the data, before any quadrature, whether the posterior can be normalised."""

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.errors import ImpossibleRow, ImproperPosterior, TooFewFailures
from engine.inference.quadrature.likelihood import Likelihood
from engine.models.priors import Prior

FEWEST_DATED = 2  # failures of known age, from which a flat prior learns both a shape and a scale
FEWEST_LEFT_CENSORED = 5  # with fewer, the shares that had failed at different ages say next to nothing of the shape


def one_age_fits(likelihood: Likelihood, touching: bool) -> bool:
    """Whether all rows agree with every unit having the same life; `touching` admits the ends of their ranges."""
    earliest, latest = likelihood.oldest_survived, likelihood.first_failure
    return bool((earliest <= latest if touching else earliest < latest).any())


def require_possible(likelihood: Likelihood) -> None:
    """Refuse the first row that the family gives no chance, whatever its unknown parameters."""
    family, log_baseline, sample = likelihood.family, likelihood.known.log_baseline, likelihood.sample

    def refuse(rows: Array, detail: str) -> None:
        if rows.any():
            row = int(rows.any(axis=0).argmax())
            raise ImpossibleRow(detail.format(time=f"{sample.times[0, row]:g}"), row)

    failing, times = sample.failures > 0, sample.times
    if not times.all():
        # Unless the baseline is known, try two: a power of the age is finite at zero for one exponent only.
        baselines = np.array([-1.0, 1.0] if log_baseline is None else [log_baseline])
        if not np.isfinite(family.log_hazard(np.array(-np.inf), 0.0, baselines)).all():
            refuse(
                failing & (times == 0),
                f"A {family.name} life can't end at exactly 0. If this unit was dead on arrival, leave it out; if it "
                "failed before it was first looked at, give that age as its time, with a last_working of 0."
                if sample.machines is None
                else f"The {family.name} model allows no repair at exactly the age 0. If the machine was faulty on "
                "arrival, leave this row out; otherwise give the age that it had reached, such as half a day.",
            )
    if family.baseline_is_onset and log_baseline is not None:
        limit = f"the {family.name} {family.baseline_name} of {np.exp(log_baseline):g}, before which nothing fails"
        log_times = np.log(times)
        early = np.where(sample.inspected, log_times <= log_baseline, log_times < log_baseline)
        refuse(failing & early, f"The failure at {{time}} is below {limit}.")
    if (end := family.axis.end) < np.inf:
        detail = f"The age {{time}} is not below the {family.name} limit of {end:g}, which no unit reaches."
        refuse((sample.exits + sample.failures > 0) & (sample.survived_to >= end), detail)


def require_proper(prior: Prior, likelihood: Likelihood) -> None:
    require_possible(likelihood)
    family, known, failures = likelihood.family, likelihood.known, likelihood.sample.failure_count
    if known.log_multiplier is None:
        if prior.conjugate and np.min(prior.shape) + failures <= 0:
            raise TooFewFailures("Nothing has failed, so the data set no upper limit on the life.")
        if prior.flat_multiplier and not family.baseline_is_onset and not likelihood.oldest_survived.all():
            raise ImproperPosterior(
                "No unit is known to have run for any time, so the data set no lower limit on life."
            )
    if known.log_baseline is not None:
        if family.baseline_is_onset and known.log_multiplier is None:
            _require_exposure(prior, likelihood, np.full_like(likelihood.first_failure, known.log_baseline))
    elif family.baseline_is_onset:
        _require_onset(prior, likelihood)
    elif prior.arbitrary_deviation and not likelihood.sample.oldest.all():
        raise ImproperPosterior("The reference prior takes its scale from the oldest unit, and none has any age.")
    elif prior.flat_baseline:
        _require_spread(prior, likelihood)


def shape_may_vanish(prior: Prior, sample: Sample) -> bool:
    """Return whether the prior is flat in the log shape and the likelihood does not fall as the shape goes to 0.

    The posterior is then improper at that edge. This happens when every unit entered late, or failures are known only
    to have come before an inspection.
    """
    return prior.flat_baseline and (sample.youngest_entry > 0 or sample.dated_count < _failures_needed(prior))


def inspections_show_shape(sample: Sample) -> bool:
    """Return whether enough units were found failed, at different ages, to stand in for failures of known age."""
    found = (sample.failures > 0) & sample.inspected
    return bool(sample.failures @ found >= FEWEST_LEFT_CENSORED and np.ptp(sample.times[0, found]) > 0)


def _failures_needed(prior: Prior) -> int:
    return FEWEST_DATED if prior.flat_multiplier else 1


def _require_spread(prior: Prior, likelihood: Likelihood) -> None:
    needed, name, sample = _failures_needed(prior), likelihood.family.baseline_name, likelihood.sample
    if sample.dated_count < needed and not inspections_show_shape(sample):
        detail = f"Learning the {name} takes at least {needed} failures of known age; the sample has "
        detail += f"{sample.dated_count:g}."
        if sample.dated_count != sample.failure_count:
            detail += f" Left-censored ones serve only if {FEWEST_LEFT_CENSORED} or more were found, at different ages."
        raise TooFewFailures(detail)
    if one_age_fits(likelihood, touching=likelihood.exact_count > 0):
        raise ImproperPosterior(f"Every row agrees with all units failing at one age, so nothing bounds the {name}.")


def _require_onset(prior: Prior, likelihood: Likelihood) -> None:
    highest = np.minimum(likelihood.first_failure, prior.highest)
    if not np.isfinite(highest).all():
        raise TooFewFailures("Nothing has failed and the prior has no bound h, so nothing bounds the scale.")
    dated = likelihood.sample.dated_count
    if not likelihood.sample.youngest_entry and np.min(prior.shape) + dated <= 1:
        raise TooFewFailures(f"Learning both the scale and the shape takes more failures of known age than {dated:g}.")
    if prior.flat_baseline and not likelihood.oldest_survived.all():
        raise ImproperPosterior("No unit is known to have run for any time, so nothing bounds the scale.")
    _require_exposure(prior, likelihood, np.log(highest))


def _require_exposure(prior: Prior, likelihood: Likelihood, log_onset: Array) -> None:
    rate = prior.rate(log_onset[:, None])
    if not (np.exp(likelihood.log_total(log_onset[:, None])) + (0.0 if rate is None else rate) > 0).all():
        raise ImproperPosterior(
            "Too little running time lies past the scale for the data and prior to bound the shape."
        )
