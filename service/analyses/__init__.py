"""One function for each question: a request in, calls to the engine, warnings, and an answer out."""

from schemas.base import Analysis, Schema
from schemas.limits import Limits


def answer(request: Analysis, limits: Limits) -> Schema:
    limits.admit(request.check(limits))
    return request.answer()
