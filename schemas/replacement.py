"""POST /v1/plan/replacement."""

from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, JsonValue, model_validator

from engine.arrays import quietly
from engine.inference.maximum import maximise
from engine.inference.plug_in import PlugIn
from engine.maintenance import replacement
from engine.maintenance.wear_out import probability_wear_out
from engine.numerics.accuracy import Accuracy
from schemas import notices
from schemas.base import NonNegative, Positive, Row, Schema, fault, finite
from schemas.examples import FIELD_SAMPLE
from schemas.inference import ModelAnswer, ModelRequest, explained
from schemas.limits import Limits

EXAMPLE: JsonValue = {"sample": FIELD_SAMPLE, "costs": {"planned": 800, "failure": 9000}}
CURVE_POINTS = 60


class ReplacementCosts(Schema):
    planned: Positive
    """Of replacing a working unit."""
    failure: Positive
    """Of a failure, its replacement included."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not 1e-30 < self.planned / self.failure < 1e30:
            raise fault("One cost is over 1e30 times the other; check that they are in the same currency.", "planned")
        return self


class PlugInPolicy(Schema):
    """The answer of a tool that takes the maximum-likelihood estimate as the truth."""

    age: float | None
    cost_rate: float | None
    """As that tool would state it."""
    expected_cost_rate: float | None
    """What its age costs once the uncertainty is allowed for."""


class CostPoint(Schema):
    age: float | None
    cost_rate: float | None
    plug_in_cost_rate: float | None


class ReplacementAnswer(ModelAnswer):
    policy: Literal["replace_at_age", "run_to_failure"]
    age: float | None
    cost_rate: float | None
    """The posterior mean cost for each unit of age, under the best policy."""
    run_to_failure_cost_rate: float | None
    saving: float
    """As a fraction of the run-to-failure rate."""
    probability_wear_out: float
    """The posterior probability that the hazard is rising at the median life."""
    plug_in: PlugInPolicy | None
    """null where the likelihood has no maximum."""
    curve: list[CostPoint]

    def table(self) -> list[Row]:
        return [dict(point) for point in self.curve]


class ReplacementRequest(ModelRequest):
    """Find the age at which replacing a working unit costs least in the long run."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    costs: ReplacementCosts
    discount_rate: NonNegative = 0.0
    """Continuous, for each unit of age."""

    def check(self, limits: Limits) -> float:
        work = self.work(limits)
        return 0.05 + 4 * work.posterior + 3e-5 * work.nodes

    @quietly
    def answer(self) -> ReplacementAnswer:
        posterior, accuracy = self.posterior(), Accuracy()
        costs = replacement.Costs(self.costs.planned, self.costs.failure, self.discount_rate)
        with explained(self.sample, posterior.sample):
            ours = replacement.Replacement(posterior, costs, accuracy)
        maximum = maximise(posterior.model, posterior.likelihood)
        ages = ours.curve_ages(CURVE_POINTS)
        plug_in, plug_in_rates = None, np.full(len(ages), np.nan)
        if maximum.exists[0]:
            theirs = replacement.Replacement(PlugIn(posterior.model, maximum), costs, accuracy)
            expected = ours.run_to_failure_cost_rate if theirs.age is None else ours.rates_at(np.array([theirs.age]))[0]
            plug_in = PlugInPolicy(
                age=theirs.age, cost_rate=finite(theirs.cost_rate), expected_cost_rate=finite(expected)
            )
            plug_in_rates = theirs.rates_at(ages)
        wear_out = probability_wear_out(posterior, accuracy)
        warnings = notices.about_reach(posterior, ours.age or 0.0, "The replacement age is")
        what = "The cost of running to failure turns on lives whose median is"
        warnings = warnings or notices.about_reach(posterior, ours.median_life, what)
        warnings += notices.about_decision(posterior, maximum, accuracy)
        return ReplacementAnswer(
            policy="run_to_failure" if ours.age is None else "replace_at_age",
            age=ours.age,
            cost_rate=finite(ours.cost_rate),
            run_to_failure_cost_rate=finite(ours.run_to_failure_cost_rate),
            saving=ours.saving,
            probability_wear_out=wear_out,
            plug_in=plug_in,
            curve=[
                CostPoint(age=finite(age), cost_rate=finite(rate), plug_in_cost_rate=finite(other))
                for age, rate, other in zip(ages, ours.rates_at(ages), plug_in_rates, strict=True)
            ],
            model=self.model,
            warnings=warnings + notices.about_range(np.isinf(ours.run_to_failure_cost_rate)),
        )
