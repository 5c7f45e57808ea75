"""Simulation studies of estimators, which compare estimates of the parameters with the truth."""

from collections.abc import Iterable

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Distribution
from engine.inference.fitting import fit_of
from engine.models.base import Model
from engine.prediction.intervals import central_logits
from engine.simulation.designs import Design, Group, fits
from engine.simulation.predictors import tally_interval, tally_point
from engine.simulation.replications import Draw
from engine.simulation.tallies import Ledger


def simulate_estimates(ledger: Ledger, draws: Iterable[Draw], design: Design, model: Model, level: float) -> None:
    """Tally each replication's estimates, and its central credible intervals of probability `level`."""
    for draw, group in design.batches(draws, model, ledger.skip_rows):
        tally_estimates(ledger, model, group, draw.truths, level)


def tally_estimates(ledger: Ledger, model: Model, group: Group, truths: Distribution, level: float) -> None:
    """Tally one batch. As in a fit, a replication has an answer if either the maximum or the posterior exists."""
    maximum = fit_of(model, group.sample).maximum
    fitted = group.rows[maximum.exists]
    answered = [fitted]

    def truth(rows: Array) -> dict[str, Array]:
        return {name: values for name, values in truths[rows, 0].parameters().items() if name in model.unknowns}

    def skip(code: str, rows: Array) -> None:
        """Count rows that have a maximum as lacking only a posterior, and the rest as lacking every estimate."""
        still_fitted = int(np.isin(rows, fitted).sum())
        ledger.skip("posterior", code, still_fitted)
        ledger.skip("", code, len(rows) - still_fitted)

    for rows, fit in fits(model, group, skip):
        answered.append(rows)
        summaries = fit.posterior.parameters(central_logits(level), ledger.accuracy)
        for name, actual in truth(rows).items():
            mean, (median, lower, upper) = summaries[name][0], summaries[name][1].T
            tally_point(ledger, f"posterior_mean/{name}", mean, actual, reason="The posterior mean is infinite.")
            tally_point(ledger, f"posterior_median/{name}", median, actual)
            tally_interval(ledger, f"interval/{name}", (lower, upper), actual)

    estimates = maximum.parameters()
    unfitted = len(np.unique(np.concatenate(answered))) - len(fitted)
    for name, actual in truth(fitted).items():
        tally_point(ledger, f"maximum_likelihood/{name}", estimates[name][maximum.exists], actual)
        ledger.skip(f"maximum_likelihood/{name}", "no_maximum", unfitted, maximum.reason)
