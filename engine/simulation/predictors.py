"""Simulation studies of predictors, which compare predictions with the failures that then come."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from engine.arrays import Array
from engine.distributions.base import Moments
from engine.inference.fit import Fit
from engine.inference.posterior import Posterior
from engine.models.base import Model
from engine.numerics.accuracy import Accuracy
from engine.prediction.classical import Classical, Estimate
from engine.prediction.intervals import Bounds, Interval, median_and_bounds
from engine.prediction.losses import Entropy, Linex, Loss, Pinball, Squared, predict_point
from engine.prediction.predictive import Predictive
from engine.prediction.rates import Rates
from engine.prediction.targets import Target
from engine.simulation.designs import Design, fits
from engine.simulation.replications import Draw
from engine.simulation.tallies import Ledger


def outcome_moments(truth: Posterior, rates: Rates, aged: bool) -> Moments:
    """Return which powers of the predicted failure's age have a mean under the truth. If `aged`, it can't be near 0."""
    moments = truth.moments(rates.rank, rates.units_at_risk)
    return moments._replace(lower=inf) if aged else moments


def loss_tail_index(loss: Loss, moments: Moments) -> float:
    """Return the power at which the loss's moments become infinite through the outcome's tails alone."""
    if isinstance(loss, Squared):
        return moments.upper / 2
    if isinstance(loss, Entropy):
        return moments.lower / loss.q if loss.q > 0 else moments.upper / -loss.q
    return moments.exponential / -loss.a if isinstance(loss, Linex) and loss.a < 0 else moments.upper


@dataclass(frozen=True)
class Predictors:
    """The predictors that a study compares. `horizon` caps the outcome where a loss has no finite mean."""

    intervals: list[Interval]
    losses: Sequence[Loss]
    classical: Sequence[str]
    horizon: float | None

    @property
    def figures(self) -> int:
        """The number of figures for each target. An interval also has its plug-in, and a loss its clamped predictor."""
        return 1 + 2 * len(self.intervals) + 2 * len(self.losses) + len(self.classical)

    @property
    def searches(self) -> int:
        """The number of predictors for each target that take far longer than a quantile."""
        means = sum(not isinstance(loss, Pinball) for loss in self.losses)
        return means + sum(interval.kind == "hpd" for interval in self.intervals) + ("mlp" in self.classical)

    def on(self, fit: Fit, targets: Sequence[Target], accuracy: Accuracy) -> Iterator["Predictions"]:
        return (Predictions(self, fit, target, accuracy) for target in targets)


class Predictions:
    """Everything that is predicted of one target, for each sample of a batch."""

    def __init__(self, asked: Predictors, fit: Fit, target: Target, accuracy: Accuracy) -> None:
        posterior, maximum = fit.posterior, fit.maximum
        self._rates, self._age, self._fitted = target.rates, target.age_in(fit.sample), maximum.exists
        predictive = Predictive(posterior, self._rates, self._age, accuracy)
        classical = Classical(maximum, self._rates, self._age, accuracy)
        self.median, self.bounds = median_and_bounds(predictive, asked.intervals)
        self.points = [(loss, predict_point(predictive, loss, asked.horizon)) for loss in asked.losses]
        self.plug_in_bounds = median_and_bounds(classical.predictive, asked.intervals)[1]
        self.classical: dict[str, Estimate] = {name: getattr(classical, name)() for name in asked.classical}

    def score(self, ledger: Ledger, target_index: int, draw: Draw, rows: Array) -> None:
        """Tally against the outcomes of the draw's `rows`: one for each sample, or any number for a single sample."""
        remaining = draw.truths[rows].further_life(draw.cumhazes(target_index, self._rates)[rows], self._age)
        outcomes = (self._age + remaining)[:, 0]
        tally_point(ledger, f"{target_index}/median", self.median, outcomes)
        for index, (bounds, plug_in) in enumerate(zip(self.bounds, self.plug_in_bounds, strict=True)):
            tally_interval(ledger, f"{target_index}/interval/{index}", bounds, outcomes)
            fitted = _kept(ledger, f"{target_index}/plug_in/{index}", self._fitted, outcomes, "no_maximum")
            lower, upper = (None if end is None else fitted(end) for end in plug_in)
            tally_interval(ledger, f"{target_index}/plug_in/{index}", (lower, upper), fitted(outcomes))
        for index, (loss, point) in enumerate(self.points):
            value = np.full(1, np.nan) if point.value is None else point.value
            tally_point(ledger, f"{target_index}/point/{index}", value, outcomes, loss, point.reason)
            value = point.clamped.value if point.clamped else value
            tally_point(ledger, f"{target_index}/clamped/{index}", value, outcomes, loss, point.reason)
        for predictor, estimate in self.classical.items():
            tally_point(ledger, f"{target_index}/{predictor}", estimate.value, outcomes, reason=estimate.reason)


def simulate_predictions(
    ledger: Ledger, draws: Iterable[Draw], design: Design, model: Model, targets: list[Target], predictors: Predictors
) -> None:
    """Tally the predictions of replications that each observe a sample of their own."""
    absent = "stage_not_reached" if targets[0].stage else "too_few_running"
    for draw, group in design.batches(draws, model, ledger.skip_rows):
        if not (own := design.targets_in(group.sample, targets)):
            ledger.skip_rows(absent, group.rows)
            continue
        for rows, fit in fits(model, group, ledger.skip_rows):
            made = predictors.on(design.in_use(fit), [*own.values()], ledger.accuracy)
            for index, predictions in zip(own, made, strict=True):
                predictions.score(ledger, index, draw, rows)
            for index in sorted({*range(len(targets))} - own.keys()):
                ledger.skip_rows(absent, rows, str(index))


def simulate_outcomes(ledger: Ledger, draws: Iterable[Draw], fixed: Sequence[Predictions]) -> None:
    """Tally fixed predictions, from one sample, against each replication's outcomes."""
    for draw in draws:
        for target_index, predictions in enumerate(fixed):
            predictions.score(ledger, target_index, draw, np.arange(len(draw.rows)))


def tally_point(
    ledger: Ledger, name: str, predicted: Array, actual: Array, loss: Loss | None = None, reason: str | None = None
) -> None:
    """Tally the errors of a predictor or an estimate, which is NaN where it does not exist."""
    kept = _kept(ledger, name, ~np.isnan(predicted), actual, "does_not_exist", reason)
    predicted, actual = kept(predicted), kept(actual)
    errors = predicted - actual
    ledger.add(f"{name}/error", errors)
    ledger.add(f"{name}/square", errors * errors)
    if loss is not None:
        ledger.add(f"{name}/loss", loss(predicted, actual))


def tally_interval(ledger: Ledger, name: str, bounds: Bounds, actual: Array) -> None:
    """Tally whether an interval covers the outcome, and its width unless a bound is None, which is open."""
    lower, upper = bounds
    covered = (actual >= (-inf if lower is None else lower)) & (actual <= (inf if upper is None else upper))
    ledger.add(f"{name}/covered", covered)
    if lower is not None and upper is not None:
        ledger.add(f"{name}/width", np.broadcast_to(upper - lower, actual.shape))


def _kept(
    ledger: Ledger, name: str, exists: Array, actual: Array, code: str, reason: str | None = None
) -> Callable[[Array], Array]:
    """Count the replications in which something does not exist, and return a function that leaves them out."""
    if exists.all():
        return lambda values: values
    rows = np.broadcast_to(exists, actual.shape)
    ledger.skip(name, code, int(np.count_nonzero(~rows)), reason)
    return lambda values: np.broadcast_to(values, rows.shape)[rows]
