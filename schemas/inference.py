"""What the requests and answers about a sample under a model share."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import Field

from engine import samples
from engine.errors import ImpossibleRow, ImproperPosterior, InvalidRequest
from engine.inference.posterior import Posterior
from schemas.base import Notice, Schema
from schemas.limits import Limits
from schemas.models import Model, default_model
from schemas.samples import Sample


class ModelAnswer(Schema):
    model: Model
    """The model that was used, with its defaults filled in."""
    warnings: list[Notice]


class ModelRequest(Schema):
    sample: Sample | None = None
    """May be left out if every parameter is known, or the prior is proper."""
    model: Model = Field(default_factory=default_model)

    def check(self, limits: Limits) -> None:
        """Refuse what is past a limit on size, before any work starts."""
        if self.sample is not None:
            check_sample(self.sample, [self.model], limits)


def check_sample(sample: Sample, models: Sequence[Model], limits: Limits) -> None:
    sample.check(limits)
    # Intervals are cheap where the baseline is known, or is one of a few listed values.
    costly = sum(not model.baseline_known and model.prior.kind != "soland" for model in models)
    advice = "Each counts once for every model with an unknown shape. Round the ages so that rows coincide."
    limits.require("inspection_intervals", costly and costly * sample.inspection_intervals(), "/sample", advice)


def posterior_of(sample: Sample | None, model: Model) -> Posterior:
    observed = samples.no_data() if sample is None else sample.to_engine()
    with explained(sample, observed):
        return Posterior(model.to_engine(), observed)


@contextmanager
def explained(sample: Sample | None, observed: samples.Sample) -> Iterator[None]:
    """Point the engine's refusals at the field that was sent, and add the way out."""
    try:
        yield
    except ImpossibleRow as refusal:
        assert sample is not None
        column = "values" if sample.kind == "records" else "times"
        listed = refusal.row < len(getattr(sample, column))
        raise InvalidRequest(
            refusal.detail, f"/sample/{column}/{refusal.row}" if listed else "/sample/time_limit"
        ) from None
    except ImproperPosterior as refusal:
        if sample is None:
            raise ImproperPosterior(
                "There is no sample, so the model must give every parameter or a proper prior. Add a sample, or use a "
                f"model such as {json.dumps(workable_model(observed))}",
                "/sample",
            ) from None
        raise ImproperPosterior(
            f"{refusal.detail} Bring in what you know of the part, with a model such as "
            f"{json.dumps(workable_model(observed))}",
            "/model",
        ) from None


def workable_model(observed: samples.Sample) -> dict[str, Any]:
    """A model that has a posterior on this sample; its numbers are for the user to replace."""
    entries = np.zeros(len(observed.exits)) if observed.entry_ages is None else observed.entry_ages
    survived = (observed.survived_to[0] > entries) & (observed.exits > 0)
    if survived.any() and not observed.failure_count:
        return {"family": "weibull", "shape": 2, "prior": {"kind": "gamma", "a": 1, "b": 0}}
    if observed.failures @ (observed.times[0] == 0):
        mean = {"a": 1, "b": 0} if survived.any() else {"a": 1, "b": 1000}
        return {"family": "exponential", "prior": {"kind": "gamma", **mean}}
    prior: dict[str, Any] = {"kind": "ranges", "shape": [1, 4]}
    # Unless some unit was watched from new, only the prior can rule out very short lives.
    if not (survived & (entries == 0)).any():
        life = min(max(float(observed.oldest[0]), 1e-300), 1e300) if observed.oldest[0] else 1000.0
        prior["life"] = [float(f"{life / 100:.1g}"), float(f"{life * 10:.1g}")]
    return {"family": "weibull", "prior": prior}
