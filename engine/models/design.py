"""The design matrix: columns of covariates and factors, coded as the numbers that a model's coefficients multiply."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array
from engine.data.columns import Conditions, Covariates, Labels, new_labels
from engine.data.profiles import CONSTANT, Profiles, Steps, step_at
from engine.data.samples import Sample
from engine.errors import InvalidRequest
from engine.models.terms import Effect, Term

INVERSE_BOLTZMANN = 11604.518  # kelvins per electronvolt, so that an Arrhenius coefficient is in electronvolts
# Each scale's absolute zero, and the kelvins in one of its degrees.
TEMPERATURE_SCALES = {"celsius": (-273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (-459.67, 5 / 9)}
KELVIN_OR_CELSIUS = (250.0, 500.0)  # ambiguous temperatures: those of all usual tests in kelvin, and hot ones in °C
LARGEST_VALUE = 1e150  # the bound on a covariate's magnitude, so that its square is still a float
LEVELS_SHOWN = 8  # the most levels of a factor that a message lists
ROUNDING = 1e-14  # a column that varies by less than this share of its mean is constant


class Design:
    """The design matrix of a sample for all of a model's terms, and the same coding for other units.

    Terms that differ only in their range share their columns. Each column is centred on its mean over the sample's
    units (`centres`), and divided by its standard deviation over the rows (`spreads`). All pooled terms must be of one
    factor. A table is refused if it lacks a column that a term needs, or has a value that the term can't take.
    """

    def __init__(
        self, terms: Sequence[Term], levels: Mapping[str, Sequence[str]], ranges: Mapping[str, Array], scaling: Array
    ) -> None:
        """Take each factor's `levels`, each covariate's least and greatest value, and the centres and spreads."""
        self.pooled = next((term for term in terms if term.kind == "pooled"), None)
        self._terms, self.levels, self.ranges = _distinct(terms), levels, ranges
        self._indices = {column: {name: index for index, name in enumerate(names)} for column, names in levels.items()}
        self._columns: list[tuple[Term, str | None]] = []  # each design column's term, and its level if it has one
        for term in self._terms:
            if term.kind != "pooled":
                self._columns += [
                    (term, name) for name in (levels[term.column][1:] if term.kind == "factor" else [None])
                ]
        self.pooled_levels = list(levels[self.pooled.column]) if self.pooled else []
        self.centres, self.spreads = scaling

    @classmethod
    def of(cls, terms: Sequence[Term], sample: Sample) -> "Design":
        table, present = Conditions(sample.columns, len(sample.exits), "/sample"), sample.exits > 0
        levels, ranges, profiles = {}, {}, sample.profiles
        for term in _distinct(terms):
            if term.kind in ("factor", "pooled"):
                _labels(term, table)  # refuses a missing or numeric column
                levels[term.column] = sample.levels_of(term.column)
            else:
                numbers = _stresses_reached(term, profiles, sample) if profiles else np.zeros(0)
                numbers = np.append(numbers, _numbers(term, table)[present])
                ranges[term.column] = np.array([numbers.min(), numbers.max()])
        values = cls(terms, levels, ranges, np.zeros(2))._unscaled_matrix(table, present)
        centres = sample.exits / sample.exits.sum() @ values
        spreads = (values[present] - centres).std(axis=0)
        # A constant column takes a positive stand-in for its spread, so that it is scaled to 0.
        spreads = np.where(spreads > ROUNDING * np.abs(centres), spreads, np.abs(centres) + 1.0)
        return cls(terms, levels, ranges, np.array([centres, spreads]))

    def with_covariates(self, sample: Sample) -> Sample:
        """Return the sample that the design was made for, with its columns coded as `covariates`."""
        table = Conditions(sample.columns, len(sample.exits), "/sample")
        # A level that no unit has is in no likelihood, so any of the others can stand for it.
        levels = np.minimum(self._pooled_indices([table]), max(len(self.pooled_levels) - 1, 0))
        values = (self._unscaled_matrix(table, sample.exits > 0) - self.centres) / self.spreads
        return replace(sample, covariates=Covariates(values, levels, self._steps(sample.profiles, "/sample")))

    def _steps(self, profiles: Profiles | None, pointer: str) -> Steps | None:
        """Return the profiles in design columns, or None if no term is of a covariate that changes."""
        varying = np.array([bool(profiles and term.column in profiles.covariates) for term, _ in self._columns])
        if not (profiles and varying.any()):
            return None
        values = np.zeros((*profiles.starts.shape, len(varying)))
        for index in np.flatnonzero(varying):
            term = self._columns[index][0]
            stresses = transformed(term, _stresses(term, profiles, pointer))
            values[..., index] = (stresses - self.centres[index]) / self.spreads[index]
        return Steps(profiles.starts, values, varying, profiles.of_rows)

    def effects_of(self, terms: Sequence[Term]) -> list[Effect]:
        """Return the coefficients that these terms have, named effect1, effect2 and so on."""
        effects: list[Effect] = []
        for term, (index, (own, level)) in product(terms, enumerate(self._columns)):
            if own == term._replace(range=None):
                effects.append(Effect(term, level, f"effect{len(effects) + 1}", index))
        return effects

    def coefficient_prior(self, effects: Sequence[Effect]) -> tuple[Array, Array]:
        """Return the median and standard deviation of each standardised coefficient; 0 and ∞ where it has no range."""
        ranges = np.reshape([effect.term.range or (-np.inf, np.inf) for effect in effects], (-1, 2))
        low, high = ranges.T * self.spreads[[effect.design_column for effect in effects]]
        return np.nan_to_num((low + high) / 2), (high - low) / (2 * ndtri(0.975))  # with no range, −∞ + ∞ is NaN

    def _unscaled_matrix(self, table: Conditions, present: Array | bool = True) -> Array:
        """Return the design matrix before centring and scaling. Rows that aren't `present` may have any level."""
        columns = [np.zeros((table.size, 0))]
        for term in self._terms:
            if term.kind == "factor":
                columns.append(self._indicators(term, table, present))
            elif term.kind != "pooled":
                columns.append(transformed(term, _numbers(term, table))[:, None])
        return np.hstack(columns)

    def _indicators(self, term: Term, table: Conditions, present: Array | bool) -> Array:
        """Return an indicator column for each level of a factor but the first. Refuse a level that the sample lacks."""
        labels, known = _labels(term, table), self._indices[term.column]
        indices = np.array([known.get(level, -1) for level in labels.levels])[labels.of_rows]
        if (unknown := (indices < 0) & present).any():
            row, shown = int(unknown.argmax()), ", ".join(f'"{level}"' for level in list(known)[:LEVELS_SHOWN])
            raise InvalidRequest(
                f'The sample has no level "{labels.levels[labels.of_rows[row]]}" of "{term.column}". Take one of its '
                f"levels, such as {shown}; or make the term pooled, which can speak of a new level.",
                table.pointer_to(term.column, "factors", row),
            )
        return indices[:, None] == np.arange(1, len(known))

    def _pooled_indices(self, tables: Sequence[Conditions]) -> Array:
        """Return each row's level of the frailty's factor. New levels come last, and unlabelled rows share one."""
        indices: dict[str | None, int] = {level: index for index, level in enumerate(self.pooled_levels)}
        by_table = []
        for table in tables:
            if self.pooled and self.pooled.column in table.columns:
                levels, of_rows = _labels(self.pooled, table)
                by_table.append(np.array([indices.setdefault(level, len(indices)) for level in levels])[of_rows])
            else:
                by_table.append(np.full(table.size, indices.setdefault(None, len(indices))))
        return np.concatenate(by_table)

    def encode(self, tables: Sequence[Conditions]) -> Covariates:
        """Return the rows of all the tables in turn, coded as the sample's are. Refuse a level that looks mistyped."""
        for table in tables:
            if self.pooled and self.pooled.column in table.columns:
                pointer_to = partial(table.pointer_to, self.pooled.column, "factors")
                new_labels(_labels(self.pooled, table), self._indices[self.pooled.column], pointer_to)
        # Only a fleet has profiles, and it is the first of the tables.
        if steps := self._steps(tables[0].profiles, tables[0].pointer):
            steps = steps._replace(
                of_rows=np.r_[steps.of_rows, [CONSTANT] * sum(each.size for each in tables[1:])].astype(int)
            )
        values = (np.vstack([self._unscaled_matrix(table) for table in tables]) - self.centres) / self.spreads
        return Covariates(values, self._pooled_indices(tables), steps)

    def extrapolation(self, tables: Sequence[Conditions]) -> str | None:
        """Return a warning if a covariate in these tables lies outside its range in the sample."""
        for name, (low, high) in self.ranges.items():
            values = np.concatenate([each.columns[name] for each in tables])
            if (excess := np.maximum(low - values, values - high)).max() > 0:
                return f'"{name}" is {values[excess.argmax()]:g} here, but the sample has only {low:g} to {high:g}.'
        return None


def _distinct(terms: Sequence[Term]) -> list[Term]:
    return list(dict.fromkeys(term._replace(range=None) for term in terms))


def _numbers(term: Term, table: Conditions) -> Array:
    column = table.columns.get(term.column)
    if column is None or isinstance(column, Labels):
        raise _missing(term, table, "a number", "covariates")
    return in_range(term, column, partial(table.pointer_to, term.column, "covariates"))


def in_range(term: Term, numbers: Array, pointer_to: Callable[[int], str]) -> Array:
    """Return the numbers, or refuse the first that the term can't take."""
    least = {"linear": -np.inf, "log": 0.0, "arrhenius": TEMPERATURE_SCALES[term.unit or "celsius"][0]}[term.kind]
    if (wrong := ~((numbers > least) & (np.abs(numbers) < LARGEST_VALUE))).any():
        value = numbers.flat[at := int(wrong.argmax())]
        bound = f"above {least:g}" if value <= least else f"smaller than {LARGEST_VALUE:g}"
        raise InvalidRequest(
            f'The {term.kind} term needs "{term.column}" to be {bound}, but it is {value:g}.', pointer_to(at)
        )
    return numbers


def _stresses(term: Term, profiles: Profiles, pointer: str) -> Array:
    """Return the table (profile, step) of the term's covariate."""

    def pointer_to(at: int) -> str:
        profile, step = divmod(at, profiles.starts.shape[1])
        return Conditions({}, 1, f"{pointer}/stress_profiles/{profile}").pointer_to(term.column, "covariates", step)

    return in_range(term, profiles.covariates[term.column], pointer_to)


def _stresses_reached(term: Term, profiles: Profiles, sample: Sample) -> Array:
    """Return the term's covariate in each step that some unit of the sample reached."""
    if term.column not in profiles.covariates:
        return np.zeros(0)
    rows, last = (profiles.of_rows != CONSTANT) & (sample.exits > 0), np.full(len(profiles.starts), -1)
    np.maximum.at(last, profiles.of_rows[rows], step_at(profiles.starts, profiles.of_rows[rows], sample.times[0, rows]))
    return _stresses(term, profiles, "/sample")[np.arange(profiles.starts.shape[1]) <= last[:, None]]


def _labels(term: Term, table: Conditions) -> Labels:
    if not isinstance(column := table.columns.get(term.column), Labels):
        raise _missing(term, table, "a label", "factors")
    return column


def transformed(term: Term, numbers: Array) -> Array:
    """Return the function of a covariate in which the term is linear."""
    if term.kind == "arrhenius":
        absolute_zero, degree = TEMPERATURE_SCALES[term.unit or "celsius"]
        return INVERSE_BOLTZMANN / ((numbers - absolute_zero) * degree)
    return np.log(numbers) if term.kind == "log" else numbers


def untransformed(term: Term, values: Array) -> Array:
    """Return the covariates that have these values of `transformed`."""
    if term.kind == "arrhenius":
        absolute_zero, degree = TEMPERATURE_SCALES[term.unit or "celsius"]
        return INVERSE_BOLTZMANN / values / degree + absolute_zero
    return np.exp(values) if term.kind == "log" else values


def require_clear_unit(term: Term, temperatures: Array, pointer: str) -> None:
    """Refuse an Arrhenius term with no unit, if its temperatures could be in either Celsius or kelvin."""
    low, high = KELVIN_OR_CELSIUS
    if term.kind == "arrhenius" and not term.unit and ((low <= temperatures) & (temperatures <= high)).all():
        raise InvalidRequest(
            f'The temperatures in "{term.column}" are all between {low:g} and {high:g}, so they may be in kelvin or in '
            'Celsius. Give the term a "unit" of "kelvin", "celsius" or "fahrenheit", or end the column\'s name with '
            "(K), (°C) or (°F).",
            pointer,
        )


def _missing(term: Term, table: Conditions, value: str, field: str) -> InvalidRequest:
    """Return the refusal of a table that lacks the term's column, or has it under the wrong `field`."""
    start, pointer = f"For the model's {term.kind} term,", table.pointer_to(term.column, field)
    if table.pointer.endswith("conditions"):
        return InvalidRequest(f'{start} the conditions must give "{term.column}" as {value}.', pointer)
    other = "factor or pooled" if field == "covariates" else "linear, log or arrhenius"
    hint = f" As it is, it takes a {other} term." if term.column in table.columns else ""
    return InvalidRequest(f'{start} "{term.column}" must be among the {table.pointer[1:]}\'s {field}.{hint}', pointer)
