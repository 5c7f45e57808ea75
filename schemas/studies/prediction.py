"""The job kind `prediction_study`."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import quietly
from engine.errors import InvalidRequest, LimitExceeded
from engine.inference.posterior import Posterior
from engine.numerics.accuracy import Accuracy
from engine.prediction import targets
from engine.prediction.rates import Rates
from engine.samples import units_on_test
from engine.simulation import designs
from engine.simulation.effort import BATCH_NUMBERS, BATCH_SECONDS, Effort, batches_in_a_draw, drawing_seconds
from engine.simulation.predictors import Predictions, Predictors, loss_order, study_accuracy
from engine.simulation.tallies import Ledger
from engine.simulation.truth import Worlds, draw_worlds, outcome_moments
from schemas.base import Positive, Row, Schema, fault, omitted
from schemas.designs import Design, HybridDesign, truth_of
from schemas.inference import posterior_of
from schemas.limits import Limits
from schemas.losses import ClassicalName, Interval, Loss, default_intervals
from schemas.models import Model, default_model
from schemas.predict import PredictRequest
from schemas.samples import Sample
from schemas.studies.figures import Coverage, Figure, Skipped, StudyAnswer, columns, skipped, with_warnings
from schemas.studies.replicated import Replicated, require_answerable
from schemas.study import Json, Scatter
from schemas.targets import StillRunning, Target

# Intervals and predictors over all ranks: each has its tallies in the result of every task.
MOST_PREDICTORS = 5000


class IntervalScore(Coverage, Interval):
    plug_in: Coverage
    """The same interval with the maximum-likelihood estimate taken for the truth."""


class Errors(Schema):
    """Of the prediction less the outcome. The figures are null if the predictor existed in no replication."""

    bias: Figure | None
    mspe: Figure | None
    """The mean squared prediction error."""
    reason: str | None
    """Why the predictor does not exist, in some replications or in all."""
    skipped: Skipped
    """Replications that are left out of these figures alone."""


class Risk(Errors):
    risk: Figure | None
    """The mean loss."""


class PointScore(Risk):
    loss: Loss
    clamped: Risk | None
    """Where the predictor does not always exist: the figures with its clamped value standing in for it."""


class ClassicalScores(Schema):
    mlp: Errors | None = omitted()
    bup: Errors | None = omitted()
    cmp: Errors | None = omitted()


class PredictionScore(Schema):
    stage: int | None
    rank: int
    replications: int
    """Those in which this prediction was made."""
    skipped: Skipped
    median: Errors
    intervals: list[IntervalScore]
    points: list[PointScore]
    classical: ClassicalScores

    def rows(self) -> Iterator[Row]:
        points: list[tuple[str, Errors | None]] = [("median", self.median)]
        for point in self.points:
            name = "_".join(str(part) for _, part in point.loss)
            points += [(name, point), (f"{name}_clamped", point.clamped)]
        for interval in self.intervals:
            name = f"{interval.kind}_{interval.level!r}"
            yield from (self._row(name, interval), self._row(f"{name}_plug_in", interval.plug_in))
        yield from (self._row(name, errors) for name, errors in [*points, *self.classical] if errors)

    def _row(self, name: str, score: Coverage | Errors) -> Row:
        figures = {each: getattr(score, each, None) for each in ("coverage", "width", "bias", "mspe", "risk")}
        used = self.replications - sum(score.skipped.values())
        heading: Row = {"stage": self.stage, "rank": self.rank, "predictor": name, "replications": used}
        return heading | columns(**figures) | {"reason": getattr(score, "reason", None)}


class PredictionStudyResult(StudyAnswer):
    kind: Literal["prediction_study"]
    predictions: list[PredictionScore]
    """By stage, then rank."""

    def table(self) -> list[Row]:
        return [row for prediction in self.predictions for row in prediction.rows()]


class PredictionStudy(Replicated):
    """How well do the intervals and predictors of /v1/predict do, on data from a known truth?"""

    kind: Literal["prediction_study"]
    truth: Model
    """A model with every parameter known, or with a proper prior to draw them from in each replication."""
    design: Design | None = None
    """How each replication's sample is observed."""
    sample: Sample | None = None
    """In place of `design`: one fixed sample, so that only the predicted failures are simulated."""
    model: Model = Field(default_factory=default_model)
    target: Target
    intervals: list[Interval] = Field(default_factory=default_intervals, fail_fast=True)
    """Default: equal-tailed at 0.95."""
    losses: list[Loss] = Field(default=[], fail_fast=True)
    classical: list[ClassicalName] = Field(default=[], fail_fast=True)
    horizon: Positive | None = None
    """Replaces the upper end of a clamped predictor."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.design is None) == (self.sample is None):
            raise fault("Give either a design or one fixed sample.", "design")
        return self

    @cached_property
    def _truth(self) -> Posterior:
        return truth_of(self.truth)

    @cached_property
    def _fullest_sample(self) -> Sample | None:
        """A sample that has every target that any replication can have; its times mean nothing."""
        if self.design is None:
            return self.sample
        waiting = isinstance(self.design, HybridDesign) and isinstance(self.target, StillRunning)
        return self.design.observe([] if waiting else [0.0] * self.design.to_engine().failures)

    @cached_property
    def _targets(self) -> list[targets.Target]:
        return self.target.to_engine(self._fullest_sample)

    def _targets_after(self, failures: int) -> list[targets.Target]:
        """The targets that exist once this many failures are seen: always the first of all."""
        if isinstance(self.design, HybridDesign) and isinstance(self.target, StillRunning):
            running = units_on_test(self.design.removals[failures:], self.design.group_size)
            ranks = self.target.ranks_up_to(running)
            return [targets.Target(Rates.order_statistic(running, rank), row=-1) for rank in ranks]
        return [target for target in self._targets if (target.stage or 0) <= failures]

    @cached_property
    def _predictors(self) -> Predictors:
        intervals, losses = [each.to_engine() for each in self.intervals], [each.to_engine() for each in self.losses]
        return Predictors(intervals, losses, sorted(set(self.classical)), self.horizon)

    @cached_property
    def _effort(self) -> Effort:
        return Effort.of(self.model.to_engine(), self.design.to_engine().failures if self.design else 0)

    @property
    def _predictor_count(self) -> int:
        return len(self._targets) * (1 + 2 * len(self.intervals) + 2 * len(self.losses) + len(set(self.classical)))

    @property
    def _seconds(self) -> float:
        scoring = 4e-8 * self._predictor_count + 1e-8 * sum(len(target.rates.gaps) for target in self._targets)
        scoring += drawing_seconds(self._truth.model)
        if self.design is None:
            return scoring
        effort, predictors = self._effort, self._predictors
        each = effort.predictions(predictors.intervals, predictors.losses) + effort.classical(predictors.classical)
        return scoring + effort.posterior + effort.maximum + each * len(self._targets)

    @property
    def _overhead(self) -> float:
        if self.design is None:
            return 0.0
        return 3 * BATCH_SECONDS * batches_in_a_draw(self.design.to_engine()) * len(self._targets)

    @quietly
    def check(self, limits: Limits) -> None:
        if self.design is not None:
            self.design.check(limits)
        self.target.check(limits, self._fullest_sample)
        if self._predictor_count > MOST_PREDICTORS:
            raise LimitExceeded(
                f"This study scores {self._predictor_count:,} intervals and predictors; the limit is "
                f"{MOST_PREDICTORS:,}. List the ranks that you need.",
                "/target/ranks",
            )
        self._admit()
        if self.design is not None:
            require_answerable(self._truth, self.design.to_engine(), self.model.to_engine())
            ages = [target.age for target in self._targets]
        else:
            fields = {name: getattr(self, name) for name in PredictRequest.model_fields if hasattr(self, name)}
            PredictRequest(**fields).check(limits)
            ages = [float(np.max(target.age_in(self._fixed.sample))) for target in self._targets]
        if max(ages) >= (end := min(self._truth.family.end, self.model.engine_family().end)):
            raise InvalidRequest(f"No unit reaches the limit of {end:g}, so none has the age {max(ages):g}.", "/target")

    @cached_property
    def _fixed(self) -> Posterior:
        return posterior_of(self.sample, self.model)

    @cached_property
    def _fixed_predictions(self) -> tuple[list[Predictions], Accuracy]:
        accuracy = Accuracy()
        return list(map(self._predictors.on(self._fixed, accuracy), self._targets)), accuracy

    @quietly
    def work(self, task: Json) -> Json:
        ledger = Ledger()
        if self.design is None:
            self._on_fixed_sample(task, ledger)
        else:
            self._on_new_samples(self.design.to_engine(), task, ledger)
        return ledger.to_json()

    def _on_fixed_sample(self, task: int, ledger: Ledger) -> None:
        generator, (predictions, accuracy) = self._generator(task), self._fixed_predictions
        ledger.shortfall = accuracy.shortfall
        for count in self._batches(task, BATCH_NUMBERS // 16):
            worlds = draw_worlds(self._truth, generator, count)
            for index, target in enumerate(self._targets):
                predictions[index].score(
                    ledger, str(index), worlds.outcomes(target, self._fixed.sample, generator, count)
                )

    def _on_new_samples(self, design: designs.Design, task: int, ledger: Ledger) -> None:
        generator, model, accuracy = self._generator(task), self.model.to_engine(), study_accuracy()
        absent = "too_few_running" if isinstance(self.target, StillRunning) else "stage_not_reached"

        def score(group: designs.Group, worlds: Worlds) -> None:
            reached = self._targets_after(int(group.sample.failure_count))
            if not reached:
                return ledger.skip_rows(absent, group.rows)
            for rows, posterior in designs.posteriors(model, group, ledger.skip_rows):
                predict = self._predictors.on(posterior, accuracy)
                for index, target in enumerate(reached):
                    outcomes = worlds[rows].outcomes(target, posterior.sample, generator, len(rows))
                    predict(target).score(ledger, str(index), outcomes)
                for index in range(len(reached), len(self._targets)):
                    ledger.skip_rows(absent, rows, str(index))

        for count in self._batches(task, self._effort.draws):
            worlds = draw_worlds(self._truth, generator, count)
            times = design.times(worlds, design.spacings(generator, count))
            for group in design.groups(times, self._effort.batch, ledger.skip_rows):
                score(group, worlds)
        ledger.shortfall = accuracy.shortfall

    @quietly
    def run(self, scatter: Scatter) -> StudyAnswer:
        ledger = self._merged(scatter)
        result = PredictionStudyResult(
            kind=self.kind,
            predictions=[self._score(ledger, index) for index in range(len(self._targets))],
            skipped=skipped(ledger, ""),
            model=self.model,
            **self._heading(),
        )
        return with_warnings(result, ledger)

    def _score(self, ledger: Ledger, index: int) -> PredictionScore:
        target = self._targets[index]
        rates = target.rates
        if isinstance(self.design, HybridDesign) and isinstance(self.target, StillRunning):
            # The fewer the units left running, the longer the tail.
            running = self.design.to_engine().at_risk
            rates = Rates.order_statistic(int(running[running >= target.rank][-1]), target.rank)
        moments = outcome_moments(self._truth, rates, aged=target.row is not None or target.age > 0)

        def errors(name: str) -> Errors:
            return Errors(
                bias=Figure.of(ledger.tallies[f"{name}/error"], moments.upper),
                mspe=Figure.of(ledger.tallies[f"{name}/square"], moments.upper / 2),
                reason=ledger.reasons.get(name),
                skipped=skipped(ledger, name),
            )

        def risk(name: str, loss: Loss) -> Risk:
            order = loss_order(loss.to_engine(), moments)
            return Risk(risk=Figure.of(ledger.tallies[f"{name}/loss"], order), **dict(errors(name)))

        def point(place: int, loss: Loss) -> PointScore:
            plain = risk(f"{index}/point/{place}", loss)
            clamped = risk(f"{index}/clamped/{place}", loss) if plain.skipped else None
            return PointScore(loss=loss, clamped=clamped, **dict(plain))

        left_out = skipped(ledger, "", str(index))
        return PredictionScore(
            stage=target.stage,
            rank=target.rank,
            replications=self.replications - sum(left_out.values()),
            skipped=left_out,
            median=errors(f"{index}/median"),
            intervals=[
                IntervalScore(
                    plug_in=Coverage.of(ledger, f"{index}/plug_in/{place}"),
                    **dict(Coverage.of(ledger, f"{index}/interval/{place}")),
                    **dict(interval),
                )
                for place, interval in enumerate(self.intervals)
            ],
            points=[point(place, loss) for place, loss in enumerate(self.losses)],
            classical=ClassicalScores(**{name: errors(f"{index}/{name}") for name in self._predictors.classical}),
        )
