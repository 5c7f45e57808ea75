"""The job kind `prediction_study`."""

import numpy as np

from engine.arrays import quietly
from engine.errors import InvalidRequest, LimitExceeded
from engine.inference.fit import Fit
from engine.interruption import cached_property
from engine.numerics.accuracy import Accuracy
from engine.prediction.targets import Target
from engine.simulation import sizes
from engine.simulation.designs import Design, require_answerable
from engine.simulation.predictors import (
    Predictions,
    Predictors,
    loss_tail_index,
    outcome_moments,
    simulate_outcomes,
    simulate_predictions,
)
from engine.simulation.replications import draws
from engine.simulation.tallies import Ledger
from schemas.limits import Limits
from schemas.losses import Loss
from schemas.predict import PredictRequest
from schemas.studies import prediction as wire
from service.analyses.inference import checked_fit, truth_of
from service.analyses.studies.base import Job, Json, Scatter, gather
from service.analyses.studies.figures import answer, coverage, figure, skipped

MOST_PREDICTORS = 5000  # intervals and predictors over all ranks: each has its tallies in the result of every task


class PredictionJob(Job[wire.PredictionStudy]):
    @quietly
    def __init__(self, request: wire.PredictionStudy) -> None:
        super().__init__(request)
        self.truth, self.model = truth_of(request.truth), request.model.to_engine()
        intervals = [interval.to_engine() for interval in request.intervals]
        losses = [loss.to_engine() for loss in request.losses]
        self.predictors = Predictors(intervals, losses, sorted(set(request.classical)), request.horizon)

    @cached_property
    def design(self) -> Design | None:
        return self.request.engine_design(self.request.model) if self.request.design else None

    @cached_property
    def targets(self) -> list[Target]:
        return self.request.target.to_engine(self.request.design or self.request.sample)

    @property
    def failures(self) -> int:
        return self.design.failures if self.design else 0

    @quietly
    def check(self, limits: Limits) -> None:
        request = self.request
        if request.design:
            request.design.check(limits)
            request.target.check(limits, request.design)
        else:
            fields = {name: getattr(request, name) for name in PredictRequest.model_fields if hasattr(request, name)}
            PredictRequest(**fields).check(limits)
        if (figures := len(self.targets) * self.predictors.figures) > MOST_PREDICTORS:
            detail = f"This study scores {figures:,} intervals and predictors; the limit is {MOST_PREDICTORS:,}."
            raise LimitExceeded(f"{detail} List the ranks that you need.", "/target/ranks")
        self.require_size(self.failures + figures, "failures and predictors")
        if self.design:
            require_answerable(self.truth, self.design, self.model)
        age = max(each.age if self.design else np.max(each.age_in(self._fixed.sample)) for each in self.targets)
        if age >= (end := min(self.truth.axis.end, self.model.axis.end)):
            raise InvalidRequest(f"No unit reaches the limit of {end:g}, so none has the age {age:g}.", "/target")

    @cached_property
    def _fixed(self) -> Fit:
        return checked_fit(self.request.sample, self.request.model)

    @cached_property
    def _fixed_predictions(self) -> tuple[list[Predictions], Accuracy]:
        return list(self.predictors.on(self._fixed, self.targets, accuracy := Accuracy())), accuracy

    @property
    def task_size(self) -> int:
        figures, searches = (len(self.targets) * each for each in (self.predictors.figures, self.predictors.searches))
        # Where its rates follow no formula, an outcome is drawn as one exponential for each.
        outcomes = sum(target.rank for target in self.targets if not target.rates.has_formula)
        if self.model.terms:
            return sizes.SAMPLED_FITS
        if not self.design:
            return sizes.task_size(outcomes + figures + self.truth.model.node_count)
        numbers = sizes.replication_numbers(self.truth.model, self.model, self.failures, figures, searches)
        return sizes.task_size(outcomes + numbers, sizes.batch_size(self.model, self.failures))

    def simulate(self, ledger: Ledger, part: range, *_: Json) -> None:
        drawn = draws(self.truth, (self.seed,), self.request.replications, self.failures, part)
        if self.design:
            simulate_predictions(ledger, drawn, self.design, self.model, self.targets, self.predictors)
        else:
            predictions, ledger.accuracy = self._fixed_predictions
            simulate_outcomes(ledger, drawn, predictions)

    @quietly
    def run(self, scatter: Scatter) -> wire.PredictionStudyResult:
        ledger = gather(scatter, self.request.replications, self.task_size)
        scores = [self._score(ledger, index, target) for index, target in enumerate(self.targets)]
        return answer(wire.PredictionStudyResult, self.request, ledger, model=self.request.model, predictions=scores)

    def _score(self, ledger: Ledger, index: int, target: Target) -> wire.PredictionScore:
        rates = self.design.longest_tailed(target) if self.design else target.rates
        moments = outcome_moments(self.truth, rates, aged=target.row is not None or target.age > 0)

        def errors(name: str) -> wire.Errors:
            return wire.Errors(
                bias=figure(ledger.tallies[f"{index}/{name}/error"], moments.upper),
                mspe=figure(ledger.tallies[f"{index}/{name}/square"], moments.upper / 2),
                reason=ledger.reasons.get(f"{index}/{name}"),
                skipped=skipped(ledger, f"{index}/{name}"),
            )

        def risk(name: str, loss: Loss) -> wire.Risk:
            order = loss_tail_index(loss.to_engine(), moments)
            return wire.Risk(risk=figure(ledger.tallies[f"{index}/{name}/loss"], order), **dict(errors(name)))

        def point(place: int, loss: Loss) -> wire.PointScore:
            plain = risk(f"point/{place}", loss)
            clamped = risk(f"clamped/{place}", loss) if plain.skipped else None
            return wire.PointScore(loss=loss, clamped=clamped, **dict(plain))

        def interval(place: int) -> wire.IntervalScore:
            own, plug_in = (coverage(ledger, f"{index}/{name}/{place}") for name in ("interval", "plug_in"))
            return wire.IntervalScore(plug_in=plug_in, **dict(own), **dict(self.request.intervals[place]))

        left_out = skipped(ledger, "", str(index))
        return wire.PredictionScore(
            stage=target.stage,
            rank=target.rank,
            replications=self.request.replications - sum(left_out.values()),
            skipped=left_out,
            median=errors("median"),
            intervals=[interval(place) for place in range(len(self.request.intervals))],
            points=[point(place, loss) for place, loss in enumerate(self.request.losses)],
            classical=wire.ClassicalScores(**{name: errors(name) for name in self.predictors.classical}),
        )
