"""The terms by which a life depends on a unit's covariates and factors."""

from typing import Any, Literal, NamedTuple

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
    """One coefficient of log life: that of a covariate's term, or of one `level` of a factor's."""

    term: Term
    level: str | None
    parameter: str
    """Its name among the model's parameters."""
    place: int
    """Its column of the design matrix."""
    part: int | None = None
    """The failure mode, or the part of a mixture, whose life it changes."""
