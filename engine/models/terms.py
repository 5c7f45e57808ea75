"""The terms through which a life distribution depends on a unit's covariates and factors."""

from typing import Any, Literal, NamedTuple

TermKind = Literal["linear", "log", "arrhenius", "factor", "pooled"]
TemperatureUnit = Literal["celsius", "kelvin", "fahrenheit"]
# Prior ranges to suggest: for a level's change in log life, and for an activation energy in electronvolts.
USUAL_RANGES = {"factor": (-1.0, 1.0), "arrhenius": (0.3, 1.2)}
STANDARDISED_RANGE = 2.0  # for any other term: the change in log life over one standard deviation of its values


class Term(NamedTuple):
    """One column's part in a regression. A "pooled" term gives each level of a factor a shared frailty."""

    kind: TermKind
    column: str
    range: tuple[float, float] | None = None
    """The central 95% of its coefficient's prior."""
    unit: TemperatureUnit | None = None
    """The unit of an Arrhenius term's temperatures. None is Celsius, unless the values may well be kelvin."""

    def with_vague_range(self, spread: float = 1.0) -> "Term":
        """Return the term with a range to suggest to the user. `spread` is the standard deviation of its values."""
        bound = float(f"{STANDARDISED_RANGE / spread:.1g}")
        return self._replace(range=USUAL_RANGES.get(self.kind, (-bound, bound)))

    def as_sent(self) -> dict[str, Any]:
        """Return the term as it is written in a request."""
        return {name: value for name, value in self._asdict().items() if value}


class Effect(NamedTuple):
    """One coefficient of log life: that of a covariate's term, or of one `level` of a factor's."""

    term: Term
    level: str | None
    parameter: str
    """The coefficient's name among the model's parameters."""
    design_column: int
    part: int | None = None
    """The index of the failure mode, or the part of a mixture, to which the coefficient applies."""
