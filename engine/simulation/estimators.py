"""Hold estimates of the parameters against the truth."""

from collections.abc import Iterable
from math import inf

import numpy as np

from engine.arrays import Array
from engine.families import LogLocationScale, Lognormal
from engine.inference.likelihood import Likelihood
from engine.inference.maximum import maximise
from engine.inference.model import Model
from engine.inference.summaries import Summaries
from engine.prediction.intervals import central_logits
from engine.simulation.designs import Design, Group, posteriors
from engine.simulation.predictors import score_interval, score_point
from engine.simulation.replications import Draw
from engine.simulation.tallies import Ledger
from engine.simulation.truth import Worlds


def unknown_names(model: Model) -> list[str]:
    family = model.family
    named = (family.baseline_name, model.log_baseline), (family.multiplier_name, model.log_multiplier)
    return [name for name, known in named if name and known is None]


def estimate_order(model: Model, name: str, failures: int) -> float:
    """A power at which the moments of an estimate from the data alone are infinite, where one is known.

    A rate grows without bound as all failures crowd towards zero, and a shape as they crowd towards the first.
    """
    family = model.family
    if isinstance(family, LogLocationScale):
        return failures - 1 if name == family.baseline_name and not isinstance(family, Lognormal) else inf
    if name != family.multiplier_name:
        return inf
    return failures - (family.baseline_is_onset and model.log_baseline is None)


def simulate_estimates(ledger: Ledger, draws: Iterable[Draw], design: Design, model: Model, level: float) -> None:
    for draw, group in design.batches(draws, model, ledger.skip_rows):
        score_estimates(ledger, model, group, draw.worlds, level)


def score_estimates(ledger: Ledger, model: Model, group: Group, worlds: Worlds, level: float) -> None:
    """As in a fit, a replication has an answer if either the maximum or the posterior exists."""
    maximum = maximise(model, Likelihood(model.family, group.sample))
    fitted = group.rows[maximum.exists]
    answered = [fitted]

    def truth(rows: Array) -> dict[str, Array]:
        named = model.family.parameters(worlds[rows].log_multiplier[:, 0], worlds[rows].log_baseline[:, 0])
        return {name: np.broadcast_to(named[name], rows.shape) for name in unknown_names(model)}

    def skip(code: str, rows: Array) -> None:
        still_fitted = int(np.isin(rows, fitted).sum())
        ledger.skip("posterior", code, still_fitted)
        ledger.skip("", code, len(rows) - still_fitted)

    for rows, posterior in posteriors(model, group, skip):
        answered.append(rows)
        summaries = Summaries(posterior, ledger.accuracy)
        means, quantiles = summaries.parameter_means(), summaries.parameter_quantiles(central_logits(level))
        for name, actual in truth(rows).items():
            median, lower, upper = quantiles[name].T
            score_point(ledger, f"posterior_mean/{name}", means[name], actual, reason="The posterior mean is infinite.")
            score_point(ledger, f"posterior_median/{name}", median, actual)
            score_interval(ledger, f"interval/{name}", (lower, upper), actual)

    estimates = model.family.parameters(maximum.log_multiplier, maximum.log_baseline)
    unfitted = len(np.unique(np.concatenate(answered))) - len(fitted)
    for name, actual in truth(fitted).items():
        score_point(ledger, f"maximum_likelihood/{name}", estimates[name][maximum.exists], actual)
        ledger.skip(f"maximum_likelihood/{name}", "no_maximum", unfitted, maximum.reason)
