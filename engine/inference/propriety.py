"""Decide from the data, before any quadrature, whether the posterior can be normalised."""

import numpy as np

from engine.errors import ImproperPosterior, TooFewFailures
from engine.inference.likelihood import Likelihood
from engine.inference.model import Model
from engine.inference.priors import LognormalBaseline, Prior


def one_age_fits(likelihood: Likelihood, touching: bool) -> bool:
    """Whether all rows agree with every unit having the same life; `touching` admits the ends of their ranges."""
    earliest, latest = likelihood.oldest_survived, likelihood.first_failure
    return bool((earliest <= latest if touching else earliest < latest).any())


def require_proper(model: Model, prior: Prior, likelihood: Likelihood) -> None:
    family, failures = model.family, likelihood.sample.failure_count
    if model.log_multiplier is None:
        if prior.conjugate and np.min(prior.shape) + failures <= 0:
            raise TooFewFailures("Nothing has failed, so the data set no upper limit on the life.")
        if prior.flat_multiplier and not family.baseline_is_onset and not likelihood.oldest_survived.all():
            raise ImproperPosterior(
                "No unit is known to have run for any time, so the data set no lower limit on life."
            )
    if model.log_baseline is not None:
        if family.baseline_is_onset and model.log_multiplier is None:
            _require_exposure(prior, likelihood, np.full_like(likelihood.first_failure, model.log_baseline))
    elif family.baseline_is_onset:
        _require_onset(prior, likelihood)
    elif isinstance(prior, LognormalBaseline) and not likelihood.sample.oldest.all():
        raise ImproperPosterior("The reference prior takes its scale from the oldest unit, and none has any age.")
    elif prior.flat_baseline:
        _require_spread(prior, likelihood)


def _require_spread(prior: Prior, likelihood: Likelihood) -> None:
    needed, name = (2 if prior.flat_multiplier else 1), likelihood.family.baseline_name
    if likelihood.dated_count < needed:
        counted = (
            f"the sample has {likelihood.dated_count:g}"
            if likelihood.dated_count == likelihood.sample.failure_count
            else f"the sample has {likelihood.dated_count:g}, since left-censored failures don't count"
        )
        raise TooFewFailures(f"Learning the {name} takes at least {needed} failures of known age; {counted}.")
    if one_age_fits(likelihood, touching=likelihood.exact_count > 0):
        raise ImproperPosterior(f"Every row agrees with all units failing at one age, so nothing bounds the {name}.")


def _require_onset(prior: Prior, likelihood: Likelihood) -> None:
    highest = np.minimum(likelihood.first_failure, prior.highest)
    if not np.isfinite(highest).all():
        raise TooFewFailures("Nothing has failed and the prior has no bound h, so nothing bounds the scale.")
    if not likelihood.youngest_entry and np.min(prior.shape) + likelihood.dated_count <= 1:
        raise TooFewFailures(
            f"Learning both the scale and the shape takes more failures of known age than {likelihood.dated_count:g}."
        )
    if prior.flat_baseline and not likelihood.oldest_survived.all():
        raise ImproperPosterior("No unit is known to have run for any time, so nothing bounds the scale.")
    _require_exposure(prior, likelihood, np.log(highest))


def _require_exposure(prior: Prior, likelihood: Likelihood, log_onset: np.ndarray) -> None:
    rate = prior.rate(log_onset[:, None])
    if not (np.exp(likelihood.log_total(log_onset[:, None])) + (0.0 if rate is None else rate) > 0).all():
        raise ImproperPosterior(
            "Too little running time lies past the scale for the data and prior to bound the shape."
        )
