"""Write an answer in the format that the client asked for."""

import re
from functools import lru_cache
from typing import Any

from fastapi import Request, Response

from schemas.base import Schema
from service.tables import to_csv

WARNINGS_HEADER = "Lifecast-Warnings"
CSV_RESPONSE: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The answer, or its rows alone for `Accept: text/csv`.",
        "content": {"text/csv": {"schema": {"type": "string"}}},
        "headers": {
            WARNINGS_HEADER: {
                "description": "The codes of a CSV answer's warnings, separated by commas.",
                "schema": {"type": "string"},
            }
        },
    }
}

_QUALITY = re.compile(r";\s*q\s*=\s*(\d*\.?\d+)")


def render(request: Request, answer: Schema) -> Response:
    """JSON, unless the client prefers CSV and the answer has a `table()` of flat rows."""
    if not hasattr(type(answer), "table"):
        return Response(answer.model_dump_json(), media_type="application/json")
    headers = {"Vary": "Accept"}
    if not _prefers_csv(",".join(request.headers.getlist("accept"))):
        return Response(answer.model_dump_json(), headers=headers, media_type="application/json")
    if codes := dict.fromkeys(notice.code for notice in getattr(answer, "warnings", ())):
        headers[WARNINGS_HEADER] = ", ".join(codes)
    return Response(to_csv(answer), headers=headers, media_type="text/csv")


@lru_cache(maxsize=64)
def _prefers_csv(accept: str) -> bool:
    """By RFC 9110, a type has the quality of the most specific range that covers it. A tie goes to JSON."""
    qualities = {}
    for entry in accept.lower().split(","):
        quality = _QUALITY.search(entry)
        qualities[entry.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0

    def rank(*ranges: str) -> tuple[float, int]:
        return next(((qualities[each], -index) for index, each in enumerate(ranges) if each in qualities), (0.0, 0))

    rank_of_csv = rank("text/csv", "text/*", "*/*")
    return rank_of_csv[0] > 0 and rank_of_csv > rank("application/json", "application/*", "*/*")
