"""The published schema is complete, and its examples run."""

import re

import pytest
from jsonschema import Draft202012Validator

from service.http.app import create_app

SCHEMA = create_app().openapi()
OPERATIONS = {
    f"{method.upper()} {path}": operation
    for path, operations in SCHEMA["paths"].items()
    for method, operation in operations.items()
}


def examples(content):
    return [content["example"]] if "example" in content else []


def validate(value, content):
    Draft202012Validator(content["schema"] | {"components": SCHEMA["components"]}).validate(value)


def resolve(response):
    return SCHEMA["components"]["responses"][response["$ref"].rpartition("/")[2]] if "$ref" in response else response


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_has_a_description_an_example_and_its_problems(name):
    operation = OPERATIONS[name]
    responses = {int(status): resolve(response) for status, response in operation["responses"].items()}
    assert operation["description"]
    assert {403, 500} <= responses.keys()
    assert all(
        list(responses[status]["content"]) == ["application/problem+json"] for status in responses if status > 399
    )
    shown = operation.get("requestBody", responses[min(responses)]).get("content", {})
    assert any(map(examples, shown.values())) if shown else operation["parameters"][0]["schema"]["examples"]
    for part in (operation.get("requestBody", {}), *responses.values()):
        for media_type, content in part.get("content", {}).items():
            for example in examples(content) if media_type.endswith("json") else ():
                validate(example, content)


@pytest.mark.parametrize("name", [name for name, operation in OPERATIONS.items() if "requestBody" in operation])
def test_an_example_runs_as_it_stands_and_its_answer_fits_the_schema(client, name):
    operation = OPERATIONS[name]
    ((media_type, content),) = operation["requestBody"]["content"].items()
    assert examples(content)
    for example in examples(content):
        body = {"json" if media_type == "application/json" else "files": example}
        response = client.request(*name.split(), **body)
        assert response.is_success, response.text
        validate(response.json(), operation["responses"][str(response.status_code)]["content"]["application/json"])


def test_the_reference_page_loads_only_from_the_service(client):
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", client.request("GET", "/docs").text)
    assert len(addresses) == 4
    assert all("//" not in address and client.request("GET", f"/{address}").is_success for address in addresses)
    assert client.request("GET", "/docs/__init__.py").status_code == 404
