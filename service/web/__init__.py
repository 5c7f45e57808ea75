"""The web page: static files that call the public API, and nothing else, from the browser."""

import mimetypes
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

from service.refusals import NotFound

router = APIRouter(include_in_schema=False)

# Plotly adds style elements of its own, and makes a PNG by way of a blob. No script may be inline, and nothing may
# come from another origin.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# A browser must check each file again, or it would mix the modules of two releases.
HEADERS = {"Content-Security-Policy": POLICY, "Cache-Control": "no-cache"}


@router.get("/")
async def page(request: Request) -> Response:
    return await page_file("index.html", request)


@router.get("/page/plotly.min.js")
async def plotly_script(request: Request) -> Response:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise NotFound("The plotly package is not installed.")
    return await _send(Path(package.origin).parent / "package_data", "plotly.min.js", request)


@router.get("/page/{name:path}")
async def page_file(name: str, request: Request) -> Response:
    return await _send(Path(__file__).with_name("static"), name, request)


async def _send(directory: Path, name: str, request: Request) -> Response:
    response = await _files(directory).get_response(name, request.scope)
    response.headers.update(HEADERS)
    return response


@cache
def _files(directory: Path) -> StaticFiles:
    # The Windows registry may call scripts plain text, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    return StaticFiles(directory=directory)
