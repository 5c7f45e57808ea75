"""What the seam adds for a model whose life depends on a unit's conditions."""

from typing import Any, Literal, NamedTuple

from engine.arrays import Array

TermKind = Literal["linear", "log", "arrhenius", "factor", "pooled"]

TemperatureUnit = Literal["celsius", "kelvin", "fahrenheit"]
USUAL_RANGES = {"factor": (-1.0, 1.0), "arrhenius": (0.3, 1.2)}
SPREAD_RANGE = 2.0  # of log life, over one standard deviation of any other term


class Term(NamedTuple):
    kind: TermKind
    column: str
    range: tuple[float, float] | None = None
    """The central 95% of its coefficient's prior."""
    unit: TemperatureUnit | None = None
    """Of an Arrhenius term's temperatures. None is Celsius, unless the values may well be kelvin."""

    def with_vague_range(self, spread: float = 1.0) -> "Term":
        """To suggest, with numbers that are for the user to replace. `spread` is that of the term's values."""
        reach = float(f"{SPREAD_RANGE / spread:.1g}")
        return self._replace(range=USUAL_RANGES.get(self.kind, (-reach, reach)))

    def as_sent(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value}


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
