"""POST /v1/samples/simulate."""

from pydantic import ConfigDict, JsonValue

from schemas.base import Count, Schema
from schemas.designs import Design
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


class SimulateRequest(Schema):
    """Draw one sample from a known truth."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    truth: Model
    """A model with every parameter known, or with a proper prior to draw them from."""
    design: Design
    seed: Count | None = None
    """Default: drawn, and returned."""
