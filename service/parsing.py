"""Read JSON as people's tools write it, in bounded memory."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from engine.errors import InvalidRequest, LimitExceeded
from schemas.limits import Limits
from schemas.problems import MOST_FAULTS, Problem
from service.refusals import Rejected

# A sample and a fleet together have ten columns.
MOST_COLUMNS = 12
GZIP_START = b"\x1f\x8b"


def parse(raw: bytes, limits: Limits) -> Any:
    """NaN and 1e999 pass as floats here, so that validation can refuse them by their place."""
    text = _decode(raw)
    _require_few_values(text, max(limits.rows, Limits.rows))
    try:
        body = from_json(text, cache_strings="keys")
    except ValueError as error:
        raise InvalidRequest(_explain(text, str(error))) from None
    if len(text) > limits.rows:
        for pointer, length in _columns(body):
            # A low limit on rows must not fall on lists of other things, which have limits of their own.
            if length > max(limits.stages, limits.predictions):
                limits.require("rows", length, pointer)
    return body


def validate(body_type: TypeAdapter[Any], body: Any) -> Any:
    try:
        return body_type.validate_python(body)
    except ValidationError as error:
        raise Rejected(Problem.from_validation([*islice(_errors(error), MOST_FAULTS)], body)) from None


def _decode(raw: bytes) -> str:
    """Decode as `json.loads` does, since PowerShell and Notepad write byte-order marks and UTF-16.

    That function is not used, as it lets through half of a surrogate pair, which no answer or store could hold.
    """
    if raw.startswith(GZIP_START):
        raise InvalidRequest("The body is gzip. Say so with the header Content-Encoding: gzip.")
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as bad:
        raise InvalidRequest(f"The body is neither UTF-8 nor UTF-16 (see byte {bad.start + 1}). Send UTF-8.") from None


def _require_few_values(text: str, rows: int) -> None:
    """Parsed, two bytes such as `[]` take sixty, so the size of a body alone does not bound its memory."""

    def too_many(text: str) -> bool:
        return sum(map(text.count, "[{:")) > rows or text.count(",") > MOST_COLUMNS * rows

    if len(text) > rows and too_many(text):
        # Count again, leaving out what stands in strings.
        codes = np.frombuffer(text.encode().replace(b"\\\\", b"").replace(b'\\"', b""), np.uint8)
        if too_many(codes[~np.logical_xor.accumulate(codes == ord('"'))].tobytes().decode()):
            raise LimitExceeded(
                f"This body has more values than the columns of {rows:,} rows can hold (LIFECAST_MAX_ROWS)."
            )


def _explain(text: str, error: str) -> str:
    if not text.strip():
        return "The body is empty; send a JSON object."
    if error.startswith("recursion limit"):
        return "The body is nested too deeply; no request needs more than a few levels."
    return f"The body is not valid JSON: {error}."


def _columns(value: Any, pointer: str = "", depth: int = 2) -> Iterator[tuple[str, int]]:
    """The lists near the top of a body, where rows stand, with their lengths."""
    if isinstance(value, list):
        yield pointer, len(value)
    elif isinstance(value, dict) and depth:
        for name, member in value.items():
            if name.isidentifier():
                yield from _columns(member, f"{pointer}/{name}", depth - 1)


def _errors(error: ValidationError) -> Iterator[dict[str, Any]]:
    """One at a time: `error.errors()` takes a gigabyte for a column of a million faults."""
    text, decoder, position = error.json(include_url=False, include_input=False), json.JSONDecoder(), 0
    for _ in range(error.error_count()):
        each, position = decoder.raw_decode(text, position + 1)
        yield each
