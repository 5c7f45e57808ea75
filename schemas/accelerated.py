"""POST /v1/plan/accelerated."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, JsonValue, model_validator

from engine.distributions import families
from engine.distributions.families.base import Family
from engine.models.terms import TemperatureUnit, Term
from schemas.base import Notice, Number, Positive, PositiveCount, Probability, Row, Schema, fault, omitted, whole
from schemas.families import Shape
from schemas.observed import require_columns
from schemas.studies.estimation import EstimationStudy

EXAMPLE: JsonValue = {
    "family": "weibull",
    "shape": 2,
    "term": "arrhenius",
    "use": 50,
    "highest": 120,
    "units": 60,
    "duration": 2000,
    "guesses": [{"stress": 50, "fraction_failed": 0.001}, {"stress": 120, "fraction_failed": 0.9}],
}
MOST_LEVELS = 100  # of a plan of the user's own
STRESS = "stress"  # the name of the covariate, in messages and in the study
FAMILIES: dict[str, type[Family]] = {
    each.name: each for each in (families.Weibull, families.Lognormal, families.Loglogistic, families.Exponential)
}


class Guess(Schema):
    stress: Number
    fraction_failed: Probability
    """Within the duration."""


class PlannedLevel(Schema):
    stress: float
    units: int
    expected_failures: float
    probability_none: float


class AcceleratedAnswer(Schema):
    levels: list[PlannedLevel]
    """From low to high."""
    log_standard_error: float | None
    """The large-sample standard error of the log of the B-life in use, which is optimistic for a small test."""
    precision_factor: float | None
    """By that error, a 95% interval runs from the estimate over this factor to the estimate times it."""
    life: float | None
    """The B-life in use, if the guesses are right."""
    study: EstimationStudy | None
    """A job for /v1/jobs that simulates this plan, and so says how wide the interval will really be. null where the
    guesses put the life past the range of a float."""
    warnings: list[Notice]

    def table(self) -> list[Row]:
        return [dict(level) | {"log_standard_error": self.log_standard_error} for level in self.levels]


class AcceleratedRequest(Schema):
    """Choose the stresses of an accelerated test, and the units at each; or judge a plan of your own."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    family: Literal["weibull", "lognormal", "loglogistic", "exponential"] = "weibull"
    shape: Shape | None = None
    """Your guess, for a Weibull or a loglogistic. The test is taken to estimate it."""
    sigma: Shape | None = None
    """Likewise for a lognormal."""
    term: Literal["linear", "log", "arrhenius"]
    """How log life depends on the stress."""
    unit: TemperatureUnit | None = omitted()
    """Of the temperatures of an `arrhenius` term. Default: Celsius, unless all are between 250 and 500."""
    use: Number
    """The stress in use."""
    highest: Number | None = None
    """The highest stress at which units still fail as they do in use. Not needed with `stresses`."""
    units: PositiveCount | None = None
    """Not needed with `counts`."""
    duration: Positive
    fraction: Probability = 0.1
    """The B-life to estimate; 0.1 is the B10 life."""
    guesses: list[Guess] = Field(min_length=2, max_length=2)
    levels: Annotated[int, Field(strict=True, ge=2, le=3), BeforeValidator(whole)] = 3
    """3: the best plan with a fifth of the units midway. 2: the optimum, which can't check the term."""
    stresses: list[Number] | None = Field(default=None, min_length=2, max_length=MOST_LEVELS, fail_fast=True)
    """With `counts`, a plan of your own."""
    counts: list[PositiveCount] | None = Field(default=None, max_length=MOST_LEVELS, fail_fast=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wanted = FAMILIES[self.family].baseline_name
        for name in ("shape", "sigma"):
            if (getattr(self, name) is None) == (name == wanted):
                raise fault(f"The {self.family} family {'needs a' if name == wanted else 'has no'} {name}.", name)
        if self.unit and self.term != "arrhenius":
            raise fault("Only an arrhenius term takes a unit.", "unit")
        if self.highest is not None and self.highest <= self.use:
            raise fault(f"The highest stress must be above that in use, which is {self.use:g}.", "highest")
        low, high = sorted(self.guesses, key=lambda guess: guess.stress)
        if low.stress == high.stress:
            raise fault(
                "Both guesses are for one stress. Give two, so that they say how it speeds up failure.", "guesses"
            )
        if high.fraction_failed <= low.fraction_failed:
            detail = (
                f"By these guesses no more fail at {high.stress:g} than at {low.stress:g}, so stress lengthens life"
            )
            raise fault(f"{detail} or leaves it as it is, and can't speed up a test.", "guesses")
        self._require_own_plan() if self.stresses or self.counts is not None else self._require_limits()
        return self

    def _require_limits(self) -> None:
        for name in ("highest", "units"):
            if getattr(self, name) is None:
                raise fault(f"Give {name}, or a plan of your own in stresses and counts.", name)
        if (self.units or 0) < self.levels:
            raise fault(f"A plan with {self.levels} levels needs a unit at each.", "units")

    def _require_own_plan(self) -> None:
        if not (self.stresses and self.counts):
            raise fault("A plan of your own has both stresses and counts.", "counts" if self.stresses else "stresses")
        require_columns(self, "stresses", "counts")
        if len(set(self.stresses)) < 2:
            raise fault("A test at one stress can't show how life changes with it. Give two or more.", "stresses")
        if self.units not in (None, sum(self.counts)):
            raise fault(f"The counts add up to {sum(self.counts):,}. Leave units out, or make them agree.", "units")

    @property
    def engine_family(self) -> Family:
        return FAMILIES[self.family]()

    @property
    def engine_term(self) -> Term:
        return Term(self.term, STRESS, unit=self.unit)

    @property
    def spread(self) -> float:
        """That of log life."""
        return self.sigma or 1 / (self.shape or 1.0)

    @property
    def placed_stresses(self) -> dict[str, float]:
        """Every stress that is given, under its JSON pointer: that in use, then the two guesses', then any others."""
        placed = {"/use": self.use} | {f"/guesses/{at}/stress": each.stress for at, each in enumerate(self.guesses)}
        placed |= {f"/stresses/{at}": each for at, each in enumerate(self.stresses or ())}
        return placed | ({} if self.highest is None else {"/highest": self.highest})
