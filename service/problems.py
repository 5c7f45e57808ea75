"""Turn every refusal into a problem response."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError

from engine.errors import Refusal
from schemas.problems import Problem
from service.refusals import HttpRefusal


def respond(problem: Problem, headers: dict[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, media_type="application/problem+json")


def install(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        if isinstance(refusal, HttpRefusal):
            return respond(Problem.build(refusal.code, refusal.status, refusal.detail), refusal.headers)
        return respond(Problem.from_refusal(refusal))

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        errors = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        return respond(Problem.from_validation(errors, error.body))
