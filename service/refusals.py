"""The refusals that concern keys, addresses and load; `engine.errors` has those that concern the request itself."""

import math
from typing import ClassVar

from engine.errors import Refusal
from schemas.problems import Problem


class Rejected(Exception):
    """Carries a problem that is already written."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.code)
        self.problem = problem


def internal_error(reference: str) -> Problem:
    detail = f"Lifecast failed through a fault of its own. Its log has the details under {reference}."
    return Problem.build("internal_error", 500, detail)


class HttpRefusal(Refusal):
    """A refusal with a status of its own, and no field at fault."""

    status: ClassVar[int]

    @property
    def headers(self) -> dict[str, str]:
        return {}


class Unauthorized(HttpRefusal):
    code, status = "unauthorized", 401

    @property
    def headers(self) -> dict[str, str]:
        return {"WWW-Authenticate": "Bearer"}


class Forbidden(HttpRefusal):
    """The request comes from a web page, or under a host name, that is not trusted."""

    code, status = "forbidden", 403


class NotFound(HttpRefusal):
    code, status = "not_found", 404


class BodyTooLarge(HttpRefusal):
    code, status = "limit_exceeded", 413


class RequestTimeout(HttpRefusal):
    code, status = "request_timeout", 408

    @property
    def headers(self) -> dict[str, str]:
        return {"Connection": "close"}


class UnsupportedEncoding(HttpRefusal):
    code, status = "unsupported_encoding", 415

    @property
    def headers(self) -> dict[str, str]:
        return {"Accept-Encoding": "gzip"}


class Busy(HttpRefusal):
    """There is no room for the request now; the same request may succeed in `seconds`."""

    code, status = "busy", 429

    def __init__(self, detail: str, seconds: float = 1) -> None:
        super().__init__(detail)
        self.seconds = seconds

    @property
    def headers(self) -> dict[str, str]:
        return {"Retry-After": str(max(1, math.ceil(self.seconds)))}


class Unavailable(Busy):
    """The job store or the disk can't be used, or the service is stopping."""

    status = 503
