"""Hold predictions against the failures that then come."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from engine.arrays import Array
from engine.families import Moments
from engine.inference.maximum import Maximum, maximise
from engine.inference.model import Model
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.prediction.classical import Classical, Estimate
from engine.prediction.intervals import Interval, median_and_bounds
from engine.prediction.losses import Entropy, Linex, Loss, Pinball, Point, Squared, predict_point
from engine.prediction.predictive import Predictive
from engine.prediction.targets import Target
from engine.samples import Sample
from engine.simulation.designs import Design, posteriors
from engine.simulation.replications import Draw
from engine.simulation.sizes import batch_size
from engine.simulation.tallies import Ledger

Bounds = tuple[Array | None, Array | None]


def loss_order(loss: Loss, moments: Moments) -> float:
    """The power at which the loss's moments become infinite through the outcome's tails alone."""
    if isinstance(loss, Squared):
        return moments.upper / 2
    if isinstance(loss, Entropy):
        return moments.lower / loss.q if loss.q > 0 else moments.upper / -loss.q
    return moments.exponential / -loss.a if isinstance(loss, Linex) and loss.a < 0 else moments.upper


@dataclass(frozen=True)
class Predictions:
    """Everything that is predicted of one target, for each sample of a batch."""

    median: Array
    bounds: list[Bounds]
    points: list[tuple[Loss, Point]]
    maximum: Maximum
    plug_in_bounds: list[Bounds]
    classical: Mapping[str, Estimate]

    def score(self, ledger: Ledger, name: str, outcomes: Array) -> None:
        """There is one outcome for each sample, or any number for a single sample."""
        score_point(ledger, f"{name}/median", self.median, outcomes)
        for index, (bounds, plug_in) in enumerate(zip(self.bounds, self.plug_in_bounds, strict=True)):
            score_interval(ledger, f"{name}/interval/{index}", bounds, outcomes)
            fitted = _kept(ledger, f"{name}/plug_in/{index}", self.maximum.exists, outcomes, "no_maximum")
            ends = tuple(None if end is None else fitted(end) for end in plug_in)
            score_interval(ledger, f"{name}/plug_in/{index}", (ends[0], ends[1]), fitted(outcomes))
        for index, (loss, point) in enumerate(self.points):
            missing = np.full(1, np.nan)
            value = missing if point.value is None else point.value
            score_point(ledger, f"{name}/point/{index}", value, outcomes, loss, point.reason)
            value = point.clamped.value if point.clamped else value
            score_point(ledger, f"{name}/clamped/{index}", value, outcomes, loss, point.reason)
        for predictor, estimate in self.classical.items():
            score_point(ledger, f"{name}/{predictor}", estimate.value, outcomes, reason=estimate.reason)


@dataclass(frozen=True)
class Predictors:
    intervals: list[Interval]
    losses: Sequence[Loss]
    classical: Sequence[str]
    horizon: float | None

    @property
    def figures(self) -> int:
        """For each target. An interval has its plug-in beside it, and a loss its clamped predictor."""
        return 1 + 2 * len(self.intervals) + 2 * len(self.losses) + len(self.classical)

    @property
    def searches(self) -> int:
        """For each target, the predictors that take far longer than a quantile."""
        means = sum(not isinstance(loss, Pinball) for loss in self.losses)
        return means + sum(interval.kind == "hpd" for interval in self.intervals) + ("mlp" in self.classical)

    def on(self, posterior: Posterior, accuracy: Accuracy) -> Callable[[Target], Predictions]:
        maximum = maximise(posterior.model, posterior.likelihood)

        def predict(target: Target) -> Predictions:
            age = target.age_in(posterior.sample)
            predictive = Predictive(posterior, target.rates, age, accuracy)
            classical = Classical(posterior.model, posterior.likelihood, maximum, target.rates, age, accuracy)
            median, bounds = median_and_bounds(predictive, self.intervals)
            return Predictions(
                median,
                bounds,
                [(loss, predict_point(predictive, loss, self.horizon)) for loss in self.losses],
                maximum,
                median_and_bounds(classical.predictive, self.intervals)[1],
                {name: getattr(classical, name)() for name in self.classical},
            )

        return predict


def simulate_predictions(
    ledger: Ledger, draws: Iterable[Draw], design: Design, model: Model, targets: list[Target], predictors: Predictors
) -> None:
    """Each replication observes a sample of its own. Figures go under each target's place in the list."""
    absent = "stage_not_reached" if targets[0].stage else "too_few_running"
    for draw in draws:
        times = design.times(draw.worlds, draw.spacings)
        for group in design.groups(times, batch_size(model, design.failures), ledger.skip_rows):
            if not (reached := design.targets_after(int(group.sample.failure_count), targets)):
                ledger.skip_rows(absent, group.rows)
                continue
            for rows, posterior in posteriors(model, group, ledger.skip_rows):
                predict = predictors.on(posterior, ledger.accuracy)
                for index, target in enumerate(reached):
                    predict(target).score(ledger, str(index), _outcomes(draw, rows, index, target, posterior.sample))
                for index in range(len(reached), len(targets)):
                    ledger.skip_rows(absent, rows, str(index))


def simulate_outcomes(
    ledger: Ledger, draws: Iterable[Draw], sample: Sample, predictions: Sequence[tuple[Target, Predictions]]
) -> None:
    """All replications share one sample and its predictions."""
    for draw in draws:
        for index, (target, predicted) in enumerate(predictions):
            predicted.score(ledger, str(index), _outcomes(draw, np.arange(len(draw.rows)), index, target, sample))


def _outcomes(draw: Draw, rows: Array, index: int, target: Target, sample: Sample) -> Array:
    """The ages at which the predicted failure comes."""
    age = target.age_in(sample)
    ages: Array = age + draw.worlds[rows].further_life(draw.exposures(index, target.rates)[rows], age)
    return ages[:, 0]


def score_point(
    ledger: Ledger, name: str, predicted: Array, actual: Array, loss: Loss | None = None, reason: str | None = None
) -> None:
    """A predictor or an estimate is NaN where it does not exist."""
    kept = _kept(ledger, name, ~np.isnan(predicted), actual, "does_not_exist", reason)
    predicted, actual = kept(predicted), kept(actual)
    errors = predicted - actual
    ledger.add(f"{name}/error", errors)
    ledger.add(f"{name}/square", errors * errors)
    if loss is not None:
        ledger.add(f"{name}/loss", loss(predicted, actual))


def score_interval(ledger: Ledger, name: str, bounds: Bounds, actual: Array) -> None:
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
