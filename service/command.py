"""The `lifecast` command."""

import argparse
import json

import uvicorn

from service.app import create_app
from service.settings import Settings


def main() -> None:
    parser = argparse.ArgumentParser(prog="lifecast")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="run the API")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    commands.add_parser("openapi", help="print the OpenAPI schema")
    arguments = parser.parse_args()
    if arguments.command == "openapi":
        print(json.dumps(create_app().openapi(), indent=2))
    else:
        uvicorn.run(create_app(Settings()), host=arguments.host, port=arguments.port)
