"""What the seam adds for a model whose life depends on a unit's conditions."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

from engine.arrays import Array
from engine.interface.posterior import Posterior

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


class UnlikeUnits(Posterior, ABC):
    """The posterior for a fleet whose rows differ. Its lives give each row's own through `of_units`."""

    groups: Array
    """A number for each row, which is the same for rows that share a random factor on their hazard."""
    kinds: Array
    """A number for each row, which is the same for rows under the same conditions."""

    @abstractmethod
    def each_unit(self, units: Array, count: int, drift: float) -> Posterior:
        """For questions about single units: these rows take the place of samples, each with about `count` lives."""
