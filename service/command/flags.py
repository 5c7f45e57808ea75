"""A command's flags, derived from the fields of a schema."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click
from click.core import ParameterSource
from pydantic.fields import FieldInfo

from schemas.base import Schema

# A number with thousands marked, or with a decimal comma, can be read in two ways and so is neither.
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
TIMES = ("horizon", "horizons", "period", "review_period")  # the fields that are in the request's own `time_unit`


class Percentage(float):
    """A number that was written with a per cent sign."""


def number(text: str) -> float:
    """Read a decimal number, or a percentage such as 95%."""
    if not _NUMBER.fullmatch(digits := text.strip().removesuffix("%")):
        raise click.BadParameter(f"{text!r} is not a number. Write it like 1250 or 0.95; for several, repeat the flag.")
    return Percentage(f"{float(digits) / 100:.15g}") if text.endswith("%") else float(digits)


def time(text: str) -> tuple[float, str]:
    """Read a number with or without its unit, as in 90d or "6 months"."""
    if not (found := re.fullmatch(rf"({_NUMBER.pattern})\s*([^\W\d_]*)", text.strip())):
        raise click.BadParameter(
            f"{text!r} is not a time. Write it like 500, 90d or 6mo; for several, repeat the flag."
        )
    return float(found[1]), found[2]


def pair(text: str) -> tuple[str, str]:
    """Read a name with its value, which is left as text."""
    name, equals, value = text.rpartition("=")
    if not equals:
        raise click.BadParameter(f"{text!r} has no value. Write it like load=2.5.")
    return name, value


def day(text: str) -> str:
    """Read the word "today" as a date, and leave any other date to the schema."""
    return date.today().isoformat() if text == "today" else text


class Flag(click.Option):
    """The flag for the field at `path` in a schema. A field that is a list also goes by its name in the singular."""

    def __init__(self, path: tuple[str, ...], field: FieldInfo, required: bool) -> None:
        kinds = _kinds(field.annotation)
        self.path, self.is_mapping = path, get_origin(kinds[0]) is dict
        if repeated := get_origin(kinds[0]) is list and not _is_schema(get_args(kinds[0])[0]):
            kinds = _kinds(get_args(kinds[0])[0])
        # The field `planned` of `costs` is --planned-cost.
        words = "-".join([path[-1], *(each.removesuffix("s") for each in path[-2::-1])]).replace("_", "-")
        names = dict.fromkeys([words.removesuffix("s"), words] if repeated or self.is_mapping else [words])
        declarations = [f"--{words}/--no-{words}"] if kinds == [bool] else [f"--{name}" for name in names]
        super().__init__(
            [*declarations, "__".join(path)],
            type=pair if self.is_mapping else time if path[-1] in TIMES else _type_of(kinds),
            metavar="NAME=VALUE" if self.is_mapping else "DATE" if kinds[0] is date else None,
            multiple=repeated or self.is_mapping,
            required=required,
            help=_help(field),
        )


def flags_of(schema: type[Schema], without: Collection[str] = ()) -> Iterator[Flag]:
    """Yield a flag for each field; or, for a field that is a few numbers, one for each of those."""
    for name, field in schema.model_fields.items():
        [kind, *_] = _kinds(field.annotation)
        if name in without:
            continue
        if _is_schema(kind) and all(_kinds(own.annotation) == [float] for own in kind.model_fields.values()):
            for each, own in kind.model_fields.items():
                yield Flag((name, each), own, field.is_required() and own.is_required())
        else:
            yield Flag((name,), field, field.is_required())


def values_of(flags: Iterable[Flag], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return what was given for these flags, as the JSON of their schema."""
    values: dict[str, Any] = {}
    for flag in flags:
        if click.get_current_context().get_parameter_source(flag.name or "") is not ParameterSource.COMMANDLINE:
            continue
        place, value = values, given[flag.name or ""]
        for step in flag.path[:-1]:
            place = place.setdefault(step, {})
        place[flag.path[-1]] = dict(value) if flag.is_mapping else list(value) if flag.multiple else value
    return values


def as_number(text: str) -> float | str:
    """Return the number that a text is, or else the text."""
    with suppress(click.BadParameter):
        return number(text)
    return text


def in_flags(message: str, flags: Iterable[Flag]) -> str:
    """Return a message with the flags in place of the fields that it names, outside what it quotes of the user's."""
    by_name = {flag.path[0]: flag.opts[0] for flag in flags if len(flag.path) == 1}

    def renamed(found: re.Match[str]) -> str:
        # A name of one word is also plain English, unless it is given a value.
        named = found[1] in by_name and ("_" in found[1] or found[2])
        return by_name[found[1]] + " " * bool(found[2]) if named else found[0]

    return re.sub(r'"[^"]*"|(?<![\w/-])([a-z_]+)\b(=?)', renamed, message)


def _kinds(annotation: Any) -> list[Any]:
    """Return the types that an annotation allows, other than None."""
    if get_origin(annotation) is Annotated:
        return _kinds(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for each in get_args(annotation) for kind in _kinds(each) if kind is not NoneType]
    return [annotation]


def _is_schema(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Schema)


def _type_of(kinds: list[Any]) -> Any:
    if len(kinds) == 1 and get_origin(kinds[0]) is Literal:
        return click.Choice(get_args(kinds[0]))
    simple: dict[Any, Any] = {bool: bool, int: int, float: number, date: day}
    return simple.get(kinds[0], str)


def _help(field: FieldInfo) -> str:
    text, default = " ".join((field.description or "").replace("`", "").split()), field.default
    if isinstance(default, float | list) and default and "Default" not in text:
        text += f" Default: {' and '.join(map(str, default)) if isinstance(default, list) else default}."
    return text.strip()
