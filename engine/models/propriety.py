"""Whether one family's posterior is proper, and how its tails behave, decided before any computation.

A failure is *dated*, or "of known age" in the messages, unless it is left-censored.
"""

from math import inf

import numpy as np

from engine.arrays import Array
from engine.data.samples import Sample
from engine.data.summary import FEWEST_INTERVAL_CENSORED, SampleSummary
from engine.distributions.families.base import Family, TailFacts
from engine.errors import ImpossibleRow, ImproperPosterior, TooFewFailures
from engine.models.priors import Known, Prior

FEWEST_DATED = 2  # failures of known age, from which a flat prior learns both a shape and a scale
# Where a flat prior is improper at an edge, it is truncated at the shape `LEAST_SHAPE`, or at a threshold that is
# `LEAST_SCALE_SHARE` of the youngest entry age. With enough failures, the posterior has no weight near these bounds.
LEAST_SHAPE, LEAST_SCALE_SHARE = 0.05, 1e-3
LOG_SHAPE_FLOOR = -12.0  # under late entry: below this log shape, the cumulative hazards at entry and exit cancel
NO_FAILURE = "Nothing has failed, so the data set no upper limit on the life."
NO_TIME_AT_RISK = "No unit is known to have run for any time, so the data set no lower limit on life."
TOO_UNLIKELY = "Under this model the data are so unlikely that no float holds their probability."
LATE_ENTRY = "Units that entered late can't show whether most units die young"


def require_possible(family: Family, log_baseline: float | None, sample: Sample) -> None:
    """Refuse the first row that the family gives no chance, whatever its unknown parameters."""

    def refuse(rows: Array, detail: str) -> None:
        if rows.any():
            row = int(rows.any(axis=0).argmax())
            raise ImpossibleRow(detail.format(time=f"{sample.times[0, row]:g}"), row)

    failing, times = sample.failures > 0, sample.times
    if not times.all():
        # Unless the baseline is known, try two: a power of the age is finite at zero for one exponent only.
        baselines = np.array([-1.0, 1.0] if log_baseline is None else [log_baseline])
        if not np.isfinite(family.log_hazard(np.array(-inf), 0.0, baselines)).all():
            refuse(
                failing & (times == 0),
                f"A {family.name} life can't end at exactly 0. If this unit was dead on arrival, leave it out; if it "
                "failed before it was first looked at, give that age as its time, with a last_working of 0."
                if sample.kind == "lifetimes"
                else f"The {family.name} model allows no repair at exactly the age 0. If the machine was faulty on "
                "arrival, leave this row out; otherwise give the age that it had reached, such as half a day.",
            )
    if family.baseline_is_threshold and log_baseline is not None:
        limit = f"the {family.name} {family.baseline_name} of {np.exp(log_baseline):g}, before which nothing fails"
        log_times = np.log(times)
        early = np.where(sample.interval_censored, log_times <= log_baseline, log_times < log_baseline)
        refuse(failing & early, f"The failure at {{time}} is below {limit}.")
    if (end := family.axis.end) < inf:
        detail = f"The age {{time}} is not below the {family.name} limit of {end:g}, which no unit reaches."
        refuse((sample.exits + sample.failures > 0) & (sample.survived_to >= end), detail)


def one_age_fits(summary: SampleSummary, touching: bool) -> bool:
    """Return whether all rows agree with every failure coming at one age, which if `touching` may be a row's bound."""
    earliest, latest = summary.oldest_survived, summary.first_failure
    return bool((earliest <= latest if touching else earliest < latest).any())


def range_ends_count(summary: SampleSummary) -> bool:
    """Return whether the likelihood stays high as the spread shrinks onto an end of a row's censoring interval."""
    return summary.exact_count > 0 or summary.kind == "repairs"


def require_proper(family: Family, known: Known, prior: Prior, summary: SampleSummary) -> None:
    """Raise `ImproperPosterior` if the data and the prior leave an unknown parameter without a bound."""
    if known.log_multiplier is None:
        if prior.conjugate and np.min(prior.shape) + summary.failure_count <= 0:
            raise TooFewFailures(NO_FAILURE)
        if prior.flat_multiplier and not family.baseline_is_threshold and not summary.oldest_survived.all():
            raise ImproperPosterior(NO_TIME_AT_RISK)
    if known.log_baseline is not None:
        return
    if family.baseline_is_threshold:
        _require_threshold_bounded(prior, summary)
    elif prior.reference_deviation and not summary.oldest.all():
        raise ImproperPosterior("The reference prior takes its scale from the oldest unit, and none has any age.")
    elif prior.flat_baseline:
        _require_spread_bounded(str(family.baseline_name), prior, summary)


def _failures_needed(prior: Prior) -> int:
    """Return how many failures of known age it takes to bound a shape whose prior is flat."""
    return FEWEST_DATED if prior.flat_multiplier else 1


def _require_spread_bounded(name: str, prior: Prior, summary: SampleSummary) -> None:
    too_few = summary.dated_count < (needed := _failures_needed(prior)) and not summary.inspections_show_shape
    one_age = one_age_fits(summary, range_ends_count(summary))
    if (too_few or one_age) and summary.kind == "repairs" and summary.exact_count < summary.failure_count:
        raise TooFewFailures(
            f"Learning the {name} takes repairs in at least two periods, and {needed} after the first."
        )
    if too_few:
        detail = f"Learning the {name} takes at least {needed} failures of known age; the sample has "
        detail += f"{summary.dated_count:g}."
        if summary.dated_count != summary.failure_count:
            detail += (
                f" Left-censored ones serve only if {FEWEST_INTERVAL_CENSORED} or more were found, at different ages."
            )
        raise TooFewFailures(detail)
    if one_age:
        raise ImproperPosterior(f"Every row agrees with all units failing at one age, so nothing bounds the {name}.")


def _require_threshold_bounded(prior: Prior, summary: SampleSummary) -> None:
    if not np.isfinite(np.minimum(summary.first_failure, prior.highest)).all():
        raise TooFewFailures("Nothing has failed and the prior has no bound h, so nothing bounds the scale.")
    if not summary.youngest_entry and np.min(prior.shape) + (dated := summary.dated_count) <= 1:
        detail = f"Learning both the scale and the shape takes more failures of known age than {dated:g}."
        raise TooFewFailures(f"{detail} Wait for more, or take another family.")
    if prior.flat_baseline and not summary.oldest_survived.all():
        raise ImproperPosterior("No unit is known to have run for any time, so nothing bounds the scale.")


def shape_may_vanish(prior: Prior, summary: SampleSummary) -> bool:
    """Return whether the prior is flat in the log shape and the likelihood does not fall as the shape goes to 0.

    The posterior is then improper at that edge. This happens when every unit entered late, or failures are known only
    to have come before an inspection.
    """
    return prior.flat_baseline and (summary.youngest_entry > 0 or summary.dated_count < _failures_needed(prior))


def tail_facts(prior: Prior, known: Known, summary: SampleSummary, listed: Array | None, least: float) -> TailFacts:
    """Return how the posterior's tails behave. `listed` holds any log baselines; `least` is a baseline, not its log."""
    unknown = known.log_multiplier is None
    failures = prior.shape + summary.failure_count if unknown and prior.conjugate else inf
    if listed is not None:
        # Powers of life have means below baseline × failures, at every listed baseline. The family multiplies by
        # the least baseline, so these failures are scaled to give it the least of those products.
        failures = np.min(failures * np.exp(listed - listed.min()))
    powers = prior.baseline_powers(known, summary) if listed is None else (-inf, inf)
    from_new = summary.watched_from_new + prior.watched_from_new if unknown else inf
    facts = powers, float(failures), from_new, summary.log_time_watched, prior.range_z
    return TailFacts(known.log_multiplier, least, listed is not None, *facts)


def weak_prior_warning(summary: SampleSummary, cause: str | None = None) -> str:
    """Return the warning that the weak prior has replaced the flat one."""
    cause = cause or (LATE_ENTRY if summary.youngest_late_entry else "The data hardly bound the spread of lives")
    return (
        f"{cause}. In place of the flat prior, these figures use a weak one that is centred on the failures seen. "
        "Lower bounds, and ages far from those seen, depend on that choice."
    )


def reference_prior_warning(family: Family, prior: Prior, deviation: float) -> str | None:
    """Return a warning if the log baseline's posterior `deviation` is over half that of a proper reference prior."""
    if not 0 < prior.reference_deviation / 2 <= deviation:
        return None
    return (
        f"The data say little about the {family.baseline_name}, so the answer leans on the reference prior for it. "
        f"Give the {family.baseline_name} if it is known, or use a simpler family."
    )
