"""Complete the schema that FastAPI writes: keys, problem responses, and an example on every operation."""

from http import HTTPStatus
from typing import Any

from schemas.problems import Problem
from service.http.middleware.access import needs_key
from service.http.problems import MEDIA_TYPE

Json = dict[str, Any]

DESCRIPTION = """Bayesian predictions of failures from censored life data.

Times carry no unit. Unknown fields are refused. What does not exist is `null`, with a reason. Every refusal is an
RFC 9457 problem whose `code` is stable and whose `errors` point into the body as it was sent."""

# For each status: what it means, and the code and detail of its example.
PROBLEMS = {
    401: ("Keys are in use, and this request has none of them.", "unauthorized", "This service needs a key."),
    403: ("The Host or Origin is not trusted.", "forbidden", "Pages of this origin may not call the service."),
    404: ("This key has no job with that id.", "not_found", "There is no such job."),
    408: ("The body stalled.", "request_timeout", "The body stalled after 1,024 bytes."),
    413: ("The body is too large.", "limit_exceeded", "The body is over the limit of 67,108,864 bytes."),
    415: ("The body has a coding other than gzip.", "unsupported_encoding", "This Content-Encoding can't be read."),
    422: (
        "The request is invalid, is past a limit, or can't support an answer; `code` says which.",
        "invalid_request",
        "/sample/times/0: Input should be greater than or equal to 0",
    ),
    429: ("There is no room for the request now.", "busy", "The service is at capacity for requests of this size."),
    500: ("Lifecast failed through a fault of its own.", "internal_error", "Lifecast failed."),
    503: ("The job store or the disk can't be used, or the service is stopping.", "busy", "The service is stopping."),
}
RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait before trying again.", "schema": {"type": "integer"}}}


def complete(schema: Json) -> Json:
    components = schema["components"]
    models = components["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        models.pop(unused, None)
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    for name, model in (problem.pop("$defs") | {"Problem": problem}).items():
        models.setdefault(name, model)
    for model in models.values():
        # FastAPI drops every null from the schema, those in examples too.
        for example in model.get("examples", ()):
            example.update({name: None for name in model.get("required", ()) if name not in example})
    components["responses"] = {_name(status): _problem_response(status) for status in PROBLEMS}
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "One of LIFECAST_API_KEYS, where that is set."}
    }
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            if needs_key(path):
                operation["security"] = [{"key": []}, {}]
            responses.pop("422", None)
            for part in (operation.get("requestBody", {}), *responses.values()):
                for content in part.get("content", {}).values():
                    _show_example(content, models)
            for status in _statuses(path, operation):
                responses[str(status)] = {"$ref": f"#/components/responses/{_name(status)}"}
    return schema


def _statuses(path: str, operation: Json) -> list[int]:
    uses_store = path.startswith(("/v1/jobs", "/readyz"))
    possible = {
        401: needs_key(path),
        403: True,
        404: "{" in path,
        408: "requestBody" in operation,
        413: "requestBody" in operation,
        415: "requestBody" in operation,
        422: "requestBody" in operation or any(each["in"] != "path" for each in operation.get("parameters", ())),
        429: "requestBody" in operation or uses_store,
        500: True,
        503: "requestBody" in operation or uses_store,
    }
    return [status for status, applies in possible.items() if applies]


def _name(status: int) -> str:
    # Python's own phrases for these two differ between its versions.
    return {413: "ContentTooLarge", 422: "UnprocessableContent"}.get(status, HTTPStatus(status).phrase.replace(" ", ""))


def _problem_response(status: int) -> Json:
    description, code, detail = PROBLEMS[status]
    example = Problem.build(code, status, detail).model_dump(exclude_none=True)
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}, "example": example}}
    return {"description": description, "content": content} | ({"headers": RETRY_AFTER} if code == "busy" else {})


def _show_example(content: Json, models: Json) -> None:
    """Repeat the example of a model, or of a form's fields, on the operation, where tools look for it."""
    model = models.get(content.get("schema", {}).get("$ref", "").rpartition("/")[2], {})
    fields = {name: field["examples"][0] for name, field in model.get("properties", {}).items() if "examples" in field}
    if example := model.get("examples", [fields])[0]:
        content.setdefault("example", example)
