"""Named values in the types of JSON, which come from outside and are checked as they are read."""

from collections.abc import Mapping
from math import inf
from typing import Any, TypeVar

import numpy as np

from engine.arrays import Array

T = TypeVar("T")
Plain = dict[str, Any]
SINGLE_DIGITS = 7  # significant digits, for numbers whose rounding moves no figure by a millionth of its spread
LARGEST_IN_TEXT = 50_000  # a greater count would be half of a surrogate pair, and not a character
LONGEST_AXIS = 10**7  # no sample has so many rows, so even an empty array need not be longer


class Malformed(ValueError):
    """A record lacks a value, or has one of the wrong type or shape."""


def plain(array: Array) -> Plain:
    """Return an array as a record holds it."""
    return {"shape": list(array.shape), "values": array.ravel().tolist()}


def rounded(array: Array) -> Plain:
    """Return an array as a record holds it, with `SINGLE_DIGITS` of each number."""
    return plain(array) | {"values": [float(f"{each:.{SINGLE_DIGITS}g}") for each in array.ravel().tolist()]}


def as_text(counts: Array) -> str:
    """Return small whole numbers from 0 as one character each, which is far shorter and quicker than a list."""
    return (np.minimum(counts, LARGEST_IN_TEXT) + ord("0")).astype("<u4").tobytes().decode("utf-32-le")


class Record:
    """Reads named values, and raises `Malformed` at one that is not as the caller says it must be."""

    def __init__(self, values: object) -> None:
        if not isinstance(values, Mapping):
            raise Malformed("An object was expected.")
        self._values = values

    def __contains__(self, name: str) -> bool:
        return self._values.get(name) is not None

    def value(self, name: str, kind: type[T]) -> T:
        if not isinstance(value := self._values.get(name), kind):
            raise Malformed(f"{name} is not a {kind.__name__}.")
        return value

    def number(self, name: str, above: float = -inf, below: float = inf) -> float:
        """Return a float that lies strictly between these bounds, and so is finite."""
        if not above < (value := self.value(name, float)) < below:
            raise Malformed(f"{name} is out of range.")
        return value

    def optional(self, name: str, kind: type[T]) -> T | None:
        return self.value(name, kind) if name in self else None

    def values(self, name: str, kind: type[T]) -> list[T]:
        if not all(isinstance(each, kind) for each in self.value(name, list)):
            raise Malformed(f"{name} is not a list of {kind.__name__}.")
        return self.value(name, list)

    def part(self, name: str) -> "Record":
        return Record(self._values.get(name))

    def parts(self, name: str) -> list["Record"]:
        return [Record(each) for each in self.value(name, list)]

    def array(self, name: str, *shape: int | None) -> Array:
        """Return an array of floats with this shape, in which None stands for any length."""
        stored = self.part(name)
        lengths = stored.values("shape", int)
        allowed = (range(LONGEST_AXIS) if length is None else [length] for length in shape)
        if len(lengths) != len(shape) or not all(length in own for length, own in zip(lengths, allowed, strict=True)):
            raise Malformed(f"{name} has the wrong shape.")
        return np.fromiter(stored.value("values", list), float).reshape(lengths)

    def finite(self, name: str, *shape: int | None) -> Array:
        """As `array`, for numbers that no fit leaves infinite or undefined."""
        if not np.isfinite(array := self.array(name, *shape)).all():
            raise Malformed(f"{name} is not finite.")
        return array

    def counts(self, name: str) -> Array:
        """Return the numbers that `as_text` wrote."""
        return np.frombuffer(self.value(name, str).encode("utf-32-le"), "<i4") - ord("0")

    def indices(self, name: str, end: int, *shape: int | None) -> Array:
        """Return an array of whole numbers from 0 to just below `end`."""
        if not (((array := self.array(name, *shape)) >= 0) & (array < end)).all():
            raise Malformed(f"{name} is out of range.")
        return array.astype(int)
