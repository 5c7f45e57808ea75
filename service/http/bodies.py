"""Read JSON bodies as people's tools write them, in bounded memory and away from the event loop when they are large."""

import codecs
import inspect
import json
from collections.abc import Callable, Coroutine, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, Self, get_type_hints

import numpy as np
from fastapi import Request, Response, params
from fastapi.dependencies.utils import request_params_to_args
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute, RouteContext
from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from engine.errors import InvalidRequest, LimitExceeded
from schemas.limits import Limits
from schemas.problems import MOST_FAULTS, Problem
from service.http.execution import offload, starting_lane
from service.refusals import Rejected

# A sample and a fleet together have ten columns.
MOST_COLUMNS = 12
GZIP_START = b"\x1f\x8b"


class JsonRoute(APIRoute):
    """A route that reads its own JSON body, whatever the Content-Type says, so that a plain `curl -d` works.

    FastAPI insists on the type in order to stop forms on foreign pages; `service.http.middleware.access` stops those by their Origin.
    """

    @classmethod
    def copy_of(cls, route: RouteContext, prefix: str, **changes: Any) -> Self:
        options = {
            name: getattr(route, name) for name in inspect.signature(APIRoute).parameters if hasattr(route, name)
        }
        options.update(path=f"{prefix}{route.path}", operation_id=route.name, **changes)
        return cls(**options)

    @cached_property
    def _body_type(self) -> TypeAdapter[Any]:
        (field,) = self.dependant.body_params
        return TypeAdapter(get_type_hints(self.endpoint, include_extras=True)[field.name])

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        if self.body_field is None or isinstance(self.body_field.field_info, params.Form):
            return super().get_route_handler()
        needs = self.dependant
        if needs.dependencies or needs.path_params or needs.request_param_name != "request":
            raise TypeError(f"{self.name} may take only its body, the request, and query or header parameters.")

        async def handle(request: Request) -> Response:
            arguments = self._parameters(request) if needs.query_params or needs.header_params else {}
            raw = b"".join([chunk async for chunk in request.stream()])

            def read() -> Any:
                return validate(self._body_type, parse(raw, request.app.state.settings.limits))

            # A small body is read in place, which spares most requests a second trip to a thread.
            arguments[needs.body_params[0].name] = await offload(request, read) if starting_lane(len(raw)) else read()
            response: Response = await self.endpoint(request=request, **arguments)
            return response

        return handle

    def _parameters(self, request: Request) -> dict[str, Any]:
        query, query_errors = request_params_to_args(self.dependant.query_params, request.query_params)
        headers, header_errors = request_params_to_args(self.dependant.header_params, request.headers)
        if query_errors or header_errors:
            raise RequestValidationError(query_errors + header_errors)
        return query | headers


def parse(raw: bytes, limits: Limits) -> Any:
    """NaN and 1e999 pass as floats here, so that validation can refuse them by their place."""
    text = _as_utf8(raw)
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


def _as_utf8(raw: bytes) -> bytes:
    """PowerShell and Notepad write byte-order marks and UTF-16."""
    if raw.startswith(GZIP_START):
        raise InvalidRequest("The body is gzip. Say so with the header Content-Encoding: gzip.")
    encoding = json.detect_encoding(raw)
    if encoding.startswith("utf-8"):
        return raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode(encoding).encode()
    except UnicodeError:
        raise InvalidRequest(f"The body starts like {encoding.upper()} but does not go on so. Send UTF-8.") from None


def _require_few_values(text: bytes, rows: int) -> None:
    """Parsed, two bytes such as `[]` take sixty, so the size of a body alone does not bound its memory."""

    def too_many(text: bytes) -> bool:
        return sum(map(text.count, b"[{:")) > rows or text.count(b",") > MOST_COLUMNS * rows

    if len(text) > rows and too_many(text):
        # Count again, leaving out what stands in strings.
        codes = np.frombuffer(text.replace(b"\\\\", b"").replace(b'\\"', b""), np.uint8)
        if too_many(codes[~np.logical_xor.accumulate(codes == ord('"'))].tobytes()):
            raise LimitExceeded(
                f"This body has more values than the columns of {rows:,} rows can hold (LIFECAST_MAX_ROWS)."
            )


def _explain(text: bytes, error: str) -> str:
    if not text.strip():
        return "The body is empty; send a JSON object."
    if error.startswith("recursion limit"):
        return "The body is nested too deeply; no request needs more than a few levels."
    try:
        text.decode()
    except UnicodeDecodeError as fault:
        return f"The body is neither UTF-8 nor UTF-16 (see byte {fault.start + 1}). Send UTF-8."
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
