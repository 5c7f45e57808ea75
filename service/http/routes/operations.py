"""The routes for those who run the service, and its interactive reference."""

import asyncio
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import ConfigDict

from schemas.base import Schema
from schemas.jobs import Census
from service.http.gateway import with_store
from service.refusals import Busy, NotFound

router = APIRouter(tags=["Operations"])

PROBE_SECONDS = 4
SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png")


class Health(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"status": "ok"}]})

    status: Literal["ok"]


class Readiness(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"status": "ready", "workers": 4}]})

    status: Literal["ready"]
    workers: int
    """Live job workers, on all machines."""


@router.get("/healthz")
async def health() -> Health:
    """Answers as long as the process is alive. Analyses need nothing more."""
    return Health(status="ok")


@router.get("/readyz")
async def readiness(request: Request) -> Readiness:
    """Answers 200 when the job store can be read and written, and 503 when it can't."""
    workers = await with_store(request, "read", lambda store: store.ready().workers(), PROBE_SECONDS)
    return Readiness(status="ready", workers=workers)


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses={200: {"content": {"text/plain": {"example": 'lifecast_jobs{state="running"} 2.0\n'}}}},
)
async def metrics(request: Request) -> Response:
    """Requests, latency, jobs and workers, in Prometheus's text format."""
    census: Census | None
    try:
        census = await with_store(request, "read", lambda store: store.ready().census(), PROBE_SECONDS)
    except Busy:
        census = None
    text = await asyncio.to_thread(request.app.state.metrics.exposition, census)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/docs", include_in_schema=False)
async def reference() -> Response:
    script, style, icon = (f"docs/{name}" for name in SWAGGER_FILES)
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Lifecast API",
        swagger_js_url=script,
        swagger_css_url=style,
        swagger_favicon_url=icon,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )


@router.get("/docs/{name}", include_in_schema=False)
async def reference_file(name: str) -> Response:
    package = find_spec("fastapi_swagger")
    if name not in SWAGGER_FILES or package is None or package.origin is None:
        raise NotFound("There is no such file.")
    return FileResponse(Path(package.origin).parent / "resources" / name)
