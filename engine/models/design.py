"""From columns to the numbers that a model's coefficients multiply."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.arrays import Array
from engine.data.columns import Conditions, Covariates, Labels, new_labels
from engine.data.samples import Sample
from engine.errors import InvalidRequest
from engine.models.terms import Effect, Term

INVERSE_BOLTZMANN = 11604.518  # kelvins to an electronvolt
# Each scale's absolute zero, and the kelvins in one of its degrees.
SCALES = {"celsius": (-273.15, 1.0), "kelvin": (0.0, 1.0), "fahrenheit": (-459.67, 5 / 9)}
KELVIN_OR_CELSIUS = (250.0, 500.0)  # all usual tests in kelvin, and hot ones in Celsius
NUMERIC = ("linear", "log", "arrhenius")
LARGEST_VALUE = 1e150  # its square is still a float
LEVELS_SHOWN = 8  # in a message
ROUNDING = 1e-14  # of its size: a column that varies less is constant


class Design:
    """The design matrix of a sample for all of a model's terms, and the same coding for other units.

    Terms that differ only in their range share their columns. Each column is centred on its mean over the sample's
    units, and divided by its standard deviation. All pooled terms must be of one factor.
    """

    def __init__(self, terms: Sequence[Term], sample: Sample) -> None:
        self.pooled = next((term for term in terms if term.kind == "pooled"), None)
        self._terms = list(dict.fromkeys(term._replace(range=None) for term in terms))
        given, present = Conditions(sample.columns, len(sample.exits), "/sample"), sample.exits > 0
        self._levels: dict[str, dict[str, int]] = {}
        self._seen: dict[str, tuple[float, float]] = {}
        self._columns: list[tuple[Term, str | None]] = []
        for term in self._terms:
            if term.kind in NUMERIC:
                numbers = self._numbers(term, given)[present]
                self._seen[term.column] = numbers.min(), numbers.max()
                self._columns.append((term, None))
            else:
                self._labels(term, given)
                names = sample.levels_of(term.column)
                self._levels[term.column] = {name: place for place, name in enumerate(names)}
                self._columns += [(term, name) for name in names[1:] if term.kind == "factor"]
        self.pooled_levels = list(self._levels[self.pooled.column]) if self.pooled else []
        values = self._values(given, present)
        self.centres = sample.exits / sample.exits.sum() @ values
        spreads = (values[present] - self.centres).std(axis=0)
        self.spreads = np.where(spreads > ROUNDING * np.abs(self.centres), spreads, np.abs(self.centres) + 1.0)

    def with_covariates(self, sample: Sample) -> Sample:
        """Return the sample that the design was made for, with its columns coded as `covariates`."""
        given = Conditions(sample.columns, len(sample.exits), "/sample")
        # A level that no unit has is in no likelihood, so any of the others can stand for it.
        levels = np.minimum(self._pooled_places(given, {}), max(len(self.pooled_levels) - 1, 0))
        return replace(
            sample, covariates=Covariates((self._values(given, sample.exits > 0) - self.centres) / self.spreads, levels)
        )

    def effects_of(self, terms: Sequence[Term]) -> list[Effect]:
        """Return the coefficients that these terms have, named effect1, effect2 and so on."""
        found = [
            (term, level, place)
            for term in terms
            for place, (own, level) in enumerate(self._columns)
            if own == term._replace(range=None)
        ]
        return [Effect(term, level, f"effect{n}", place) for n, (term, level, place) in enumerate(found, start=1)]

    def _numbers(self, term: Term, given: Conditions) -> Array:
        column, pointer = given.columns.get(term.column), given.pointer_to(term.column, "covariates")
        if column is None or isinstance(column, Labels):
            raise InvalidRequest(_missing(term, given, "a number", "covariates"), pointer)
        least = {"linear": -np.inf, "log": 0.0, "arrhenius": SCALES[term.unit or "celsius"][0]}[term.kind]
        wrong = ~((column > least) & (np.abs(column) < LARGEST_VALUE))
        if wrong.any():
            row = int(wrong.argmax())
            bound = f"above {least:g}" if column[row] <= least else f"smaller than {LARGEST_VALUE:g}"
            detail = f'The {term.kind} term needs "{term.column}" to be {bound}, but it is {column[row]:g}.'
            raise InvalidRequest(detail, given.pointer_to(term.column, "covariates", row))
        return column

    def _labels(self, term: Term, given: Conditions) -> Labels:
        if not isinstance(column := given.columns.get(term.column), Labels):
            raise InvalidRequest(_missing(term, given, "a label", "factors"), given.pointer_to(term.column, "factors"))
        return column

    def _values(self, given: Conditions, present: Array | bool = True) -> Array:
        columns = [np.zeros((given.size, 0))]
        for term in self._terms:
            if term.kind == "factor":
                places = self._factor_places(term, given, present)
                columns.append(places[:, None] == np.arange(1, len(self._levels[term.column])))
            elif term.kind != "pooled":
                columns.append(_transformed(term, self._numbers(term, given))[:, None])
        return np.hstack(columns)

    def _factor_places(self, term: Term, given: Conditions, present: Array | bool) -> Array:
        labels, known = self._labels(term, given), self._levels[term.column]
        places = np.array([known.get(level, -1) for level in labels.levels])[labels.of_rows]
        if (unknown := (places < 0) & present).any():
            row, shown = int(unknown.argmax()), ", ".join(f'"{level}"' for level in list(known)[:LEVELS_SHOWN])
            raise InvalidRequest(
                f'The sample has no level "{labels.levels[labels.of_rows[row]]}" of "{term.column}". Take one of its '
                f"levels, such as {shown}; or make the term pooled, which can speak of a new level.",
                given.pointer_to(term.column, "factors", row),
            )
        return np.asarray(places)

    def _pooled_places(self, given: Conditions, new: dict[str | None, int]) -> Array:
        """`new` numbers the levels that the sample lacks, and gains any further ones. None is a level left unnamed."""
        if self.pooled is None:
            return np.zeros(given.size, dtype=int)
        known = self._levels[self.pooled.column]
        if self.pooled.column not in given.columns:
            return np.full(given.size, new.setdefault(None, len(known) + len(new)))
        labels = self._labels(self.pooled, given)
        places = [
            known[each] if each in known else new.setdefault(each, len(known) + len(new)) for each in labels.levels
        ]
        return np.asarray(np.array(places)[labels.of_rows])

    def _refuse_mistyped(self, given: Conditions) -> None:
        if self.pooled and self.pooled.column in given.columns:
            pointer_to = partial(given.pointer_to, self.pooled.column, "factors")
            new_labels(self._labels(self.pooled, given), self._levels[self.pooled.column], pointer_to)

    def coded(self, tables: Sequence[Conditions]) -> Covariates:
        """The rows of all the tables, one after another."""
        new: dict[str | None, int] = {}
        for table in tables:
            self._refuse_mistyped(table)
        values = (np.vstack([self._values(each) for each in tables]) - self.centres) / self.spreads
        return Covariates(values, np.concatenate([self._pooled_places(each, new) for each in tables]))

    def extrapolation(self, tables: Sequence[Conditions]) -> str | None:
        """In words, a value that lies outside those of the sample."""
        for name, (low, high) in self._seen.items():
            values = np.concatenate([each.columns[name] for each in tables])
            if (excess := np.maximum(low - values, values - high)).max() > 0:
                return f'"{name}" is {values[excess.argmax()]:g} here, but the sample has only {low:g} to {high:g}.'
        return None


def _transformed(term: Term, numbers: Array) -> Array:
    if term.kind == "arrhenius":
        absolute_zero, degree = SCALES[term.unit or "celsius"]
        return INVERSE_BOLTZMANN / ((numbers - absolute_zero) * degree)
    return np.log(numbers) if term.kind == "log" else numbers


def require_clear_unit(term: Term, sample: Sample, pointer: str) -> None:
    """Refuse an Arrhenius term with no unit, if the sample's temperatures could be in either Celsius or kelvin."""
    (low, high), column = KELVIN_OR_CELSIUS, sample.columns.get(term.column)
    if term.kind != "arrhenius" or term.unit or not isinstance(column, np.ndarray):
        return
    if ((low <= column) & (column <= high))[sample.exits > 0].all():
        raise InvalidRequest(
            f'The temperatures in "{term.column}" are all between {low:g} and {high:g}, so they may be in kelvin or in '
            'Celsius. Give the term a "unit" of "kelvin", "celsius" or "fahrenheit", or end the column\'s name with '
            "(K), (°C) or (°F).",
            pointer,
        )


def _missing(term: Term, given: Conditions, value: str, field: str) -> str:
    if given.pointer.endswith("conditions"):
        return f'For the model\'s {term.kind} term, the conditions must give "{term.column}" as {value}.'
    detail = f"For the model's {term.kind} term, \"{term.column}\" must be among the {given.pointer[1:]}'s {field}."
    other = "factor or pooled" if field == "covariates" else "linear, log or arrhenius"
    return f"{detail} As it is, it takes a {other} term." if term.column in given.columns else detail
