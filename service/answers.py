"""Write an answer in the format that the client asked for."""

from fastapi import Request, Response

from schemas.base import Schema


def render(request: Request, answer: Schema) -> Response:
    return Response(answer.model_dump_json(), media_type="application/json")
