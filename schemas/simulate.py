"""POST /v1/samples/simulate."""

import secrets

import numpy as np
from pydantic import ConfigDict, JsonValue

from engine.arrays import quietly
from engine.errors import InvalidRequest
from engine.simulation.truth import draw_worlds
from schemas.base import Analysis, Count, Schema, finite
from schemas.designs import Design, truth_of
from schemas.limits import Limits
from schemas.models import Model
from schemas.samples import Sample

EXAMPLE: JsonValue = {
    "truth": {"family": "weibull", "shape": 2.5, "scale": 1000},
    "design": {"kind": "progressive", "removals": [0, 0, 3, 0, 3, 0, 0, 5]},
    "seed": 1,
}


class SimulateAnswer(Schema):
    sample: Sample
    parameters: dict[str, float | None]
    """The true parameters, as given or as drawn from the prior."""
    seed: int


class SimulateRequest(Analysis):
    """Draw one sample from a known truth."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    truth: Model
    """A model with every parameter known, or with a proper prior to draw them from."""
    design: Design
    seed: Count | None = None
    """Default: drawn, and returned."""

    def check(self, limits: Limits) -> float:
        self.design.check(limits)
        return 0.02 * self.truth.unknowns + 2e-6 * self.design.to_engine().failures

    @quietly
    def answer(self) -> SimulateAnswer:
        seed = secrets.randbits(32) if self.seed is None else self.seed
        generator, design = np.random.default_rng(seed), self.design.to_engine()
        worlds = draw_worlds(truth_of(self.truth), generator, 1)
        times = np.maximum.accumulate(design.times(worlds, design.spacings(generator, 1)), axis=1)
        if not design.within_floats(times)[0]:
            raise InvalidRequest(
                "This truth gave a life past the range of a float. Narrow it, or change the unit.", "/truth"
            )
        drawn = worlds.family.parameters(worlds.log_multiplier, worlds.log_baseline)
        parameters = {name: finite(value.item()) for name, value in drawn.items()} | self.truth.known
        return SimulateAnswer(sample=self.design.observe(times[0].tolist()), parameters=parameters, seed=seed)
