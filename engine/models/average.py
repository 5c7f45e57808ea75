"""Bayesian model averaging: one of several models holds, and all are equally likely before the data."""

from collections.abc import Sequence

from engine.models.base import Model, ParametricModel


class AverageModel(Model):
    """An average of these `models`, none of which has terms."""

    name = "average"

    def __init__(self, models: Sequence[ParametricModel]) -> None:
        self.models, self.node_count = models, sum(model.node_count for model in models)
        # Even if every parameter is given, it is unknown which model holds.
        self.unknowns = max((model.unknowns for model in models), key=len) or ["model"]
        self.prior_count = max(model.prior_count for model in models)
        self.informed = any(model.informed for model in models)
        self.flat_in_log_hazard = all(model.flat_in_log_hazard for model in models)
