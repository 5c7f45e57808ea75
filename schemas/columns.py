"""What tells units apart, and the terms by which a model takes it in."""

import re
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, GetPydanticSchema, StrictInt, StrictStr, model_validator
from pydantic_core import CoreSchema
from pydantic_core.core_schema import custom_error_schema

from engine.data import columns
from engine.errors import InvalidRequest
from engine.interruption import cached_property
from engine.models import terms
from schemas.base import Number, Schema, fault, omitted


def _one_error(message: str) -> GetPydanticSchema:
    """A plain union would report each of its members' errors, at pointers that are not in the body."""

    def schema(source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return custom_error_schema(handler(source), "column", custom_error_message=message)

    return GetPydanticSchema(schema)


Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
Label = Annotated[StrictStr | StrictInt, _one_error("A label is a string or a whole number.")]
Condition = Annotated[StrictInt | Number | StrictStr, _one_error("A condition is a number or a label.")]
Conditions = dict[Name, Condition]


def _unit_name(words: str, letter: str) -> re.Pattern[str]:
    """Match a unit by its words, or by its letter after "°" or "deg", in brackets, or at the end of a temperature."""
    camel_case = r"(?-i:(?:(?<=[a-z.])|(?<=^T))(?=[A-Z]))"
    alone = rf"[(\[]\s*{letter}\s*[)\]]|(?:temp[a-z]*\.?|^t)(?:[\s_,/-]+(?:in[\s_])?|{camel_case}){letter}$"
    return re.compile(rf"{words}|(?:[°º˚]|(?<![a-z])deg(?:rees?|\.)?)[\s_]*{letter}(?![a-z])|{alone}", re.IGNORECASE)


UNIT_NAMES: dict[terms.TemperatureUnit, re.Pattern[str]] = {
    "celsius": _unit_name("celsius|centigrade|℃", "c"),
    "kelvin": _unit_name("kelvin", "k"),
    "fahrenheit": _unit_name("fahrenheit|℉", "f"),
}


class Term(Schema):
    """Adds a coefficient times some function of a column to the location of log life."""

    kind: terms.TermKind
    """Of a covariate: `linear`, `log` (the inverse power law) or `arrhenius`. Of a factor: `factor`, with a
    coefficient for each level but the first, or `pooled`, whose levels borrow from each other."""
    column: Name
    range: Annotated[list[Annotated[Number, Field(gt=-1e100, lt=1e100)]], Field(min_length=2, max_length=2)] | None = (
        omitted()
    )
    """[low, high]: the central 95% of a normal prior for the coefficient. Default: flat."""
    unit: terms.TemperatureUnit | None = omitted()
    """Of an `arrhenius` term's column and conditions. Default: what the column's name says, as in "Oven (K)", and else
    Celsius. Values that are all between 250 and 500 could be either, and are refused without it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.range and self.kind == "pooled":
            raise fault("A pooled term has no coefficient, and so takes no range.", "range")
        if self.range and not self.range[1] - self.range[0] > 1e-6 * max(map(abs, self.range)):
            raise fault("range is [low, high], with high above low.", "range")
        if self.unit and self.kind != "arrhenius":
            raise fault("Only an arrhenius term takes a unit.", "unit")
        if self.kind == "arrhenius" and not self.unit:
            self.unit = next((unit for unit, words in UNIT_NAMES.items() if words.search(self.column)), None)
        return self

    @property
    def takes_labels(self) -> bool:
        return self.kind in ("factor", "pooled")

    def to_engine(self) -> terms.Term:
        return terms.Term(self.kind, self.column, (self.range[0], self.range[1]) if self.range else None, self.unit)


class Table(Schema):
    """Rows of units, which may differ in more than their ages."""

    covariates: dict[Name, Annotated[list[Number], Field(fail_fast=True)]] | None = omitted()
    """Numbers such as a temperature or a load: under each name, one for each row."""
    factors: dict[Name, Annotated[list[Label], Field(fail_fast=True)]] | None = omitted()
    """Labels such as a supplier or a site: under each name, one for each row. A whole number stands for its digits."""

    def require_rows(self, rows: int, first: str) -> None:
        for field, table in (("covariates", self.covariates), ("factors", self.factors)):
            for name, values in (table or {}).items():
                if len(values) != rows:
                    detail = f'"{name}" has {len(values)} entries and {first} has {rows}; give one for each.'
                    raise fault(detail, field, name)
                if field == "factors" and name in (self.covariates or ()):
                    raise fault(f'"{name}" is also a covariate; give each column a name of its own.', field, name)

    def with_columns(self, own: dict[str, list[Any] | None]) -> dict[str, list[Any] | None]:
        """A sample's `own` columns, and then these, under names that differ from those."""
        others: dict[str, list[Any]] = {**(self.covariates or {}), **(self.factors or {})}
        return own | {f"{name} (other)" if name in own else name: values for name, values in others.items()}

    @cached_property
    def engine_columns(self) -> columns.Columns:
        numbers = {name: np.array(values, dtype=float) for name, values in (self.covariates or {}).items()}
        return numbers | {
            name: columns.Labels.of(list(map(str, values))) for name, values in (self.factors or {}).items()
        }


def conditions_of(
    given: Conditions | None, model_terms: list[Term], pointer: str = "/conditions"
) -> columns.Conditions:
    labelled = {term.column: term.takes_labels for term in model_terms}
    found: dict[str, Any] = {}
    conditions = columns.Conditions(found, 1, pointer)
    for name, value in (given or {}).items():
        if name not in labelled:
            detail = f'The model has no term for "{name}", so this condition would change nothing.'
            raise InvalidRequest(f"{detail} Add one to model.terms, or leave it out.", conditions.pointer_to(name, ""))
        if isinstance(value, str) or (labelled[name] and isinstance(value, int)):
            found[name] = columns.Labels.of([str(value)])
        else:
            found[name] = np.array([min(max(value, -1e300), 1e300)], dtype=float)
    return conditions
