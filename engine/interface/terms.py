"""What the seam adds for a model whose life depends on a unit's conditions."""

from typing import Literal, NamedTuple

from engine.arrays import Array

TermKind = Literal["linear", "log", "arrhenius", "factor", "pooled"]


class Term(NamedTuple):
    kind: TermKind
    column: str
    range: tuple[float, float] | None = None
    """The central 95% of its coefficient's prior."""


class Effect(NamedTuple):
    """A coefficient of log life."""

    column: str
    level: str | None
    parameter: str
    """Its name among the model's parameters."""


class Groups(NamedTuple):
    """The levels of a pooled term, as columns."""

    levels: list[str]
    units: Array
    failures: Array
    hazard_ratios: Array
    """(level, quantile)."""


class ShapeTest(NamedTuple):
    """Of one shape for all conditions, against one for each group of them."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
