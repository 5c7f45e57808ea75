"""GET /v1/families."""

from schemas.base import Schema


class FamilyDescription(Schema):
    name: str
    """What a model's `family` takes."""
    title: str
    """The name as people write it."""
    parameters: list[str]
    required: list[str]
    """The parameters that are never estimated and have no default."""
    known_alone: str | None
    """The parameter that may be given while the other is estimated. A `ranges` prior bounds this one."""
    priors: list[str]
    """The kinds of prior that the family takes. Most also need certain parameters given or left out."""


class FamiliesAnswer(Schema):
    families: list[FamilyDescription]
