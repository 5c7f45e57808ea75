"""Assemble the application."""

import threading
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from service import web
from service.http import openapi, problems
from service.http.answers import WARNINGS_HEADER
from service.http.execution import open_lanes
from service.http.gateway import Gateway
from service.http.metrics import Metrics
from service.http.middleware.access import Access
from service.http.middleware.intake import Intake
from service.http.middleware.linger import Linger
from service.http.middleware.observation import Observer
from service.http.middleware.stopping import CutOff
from service.http.paths import Prefix
from service.http.routes import analyses, families, files, jobs, operations, planning
from service.settings import Settings

# A smaller answer fits in a connection's first round trip, so compressing it would only cost time.
LEAST_GZIP_BYTES = 2**14
# On answers, which are mostly digits, the fastest level saves nearly as much as the others.
GZIP_LEVEL = 1


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return self.openapi_schema or openapi.complete(super().openapi())


def create_app(settings: Settings | None = None, stop: threading.Event | None = None) -> FastAPI:
    """The server sets `stop` when it begins to shut down."""
    settings, stop, metrics = settings or Settings(), stop or threading.Event(), Metrics()
    app = Application(
        title="Lifecast",
        version=version("lifecast"),
        description=openapi.DESCRIPTION,
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        # The router's redirects name a scheme and a host, which a proxy changes. `problems` sends the path alone.
        redirect_slashes=False,
        middleware=_middleware(settings, metrics, stop),
        # FastAPI's own telemetry would export exception messages, which may quote the user's data.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    app.state.metrics = metrics
    app.state.lanes = open_lanes(settings.threads)
    app.state.gateway = Gateway(settings)
    app.state.stop = stop
    problems.install(app)
    for module in (analyses, planning, families, files, jobs, operations, web):
        app.include_router(module.router)
    for route in list(iter_route_contexts(app.routes)):
        if route.path and route.endpoint and route.methods == {"GET"}:
            app.add_api_route(route.path, route.endpoint, methods=["HEAD"], include_in_schema=False)
    return app


def _middleware(settings: Settings, metrics: Metrics, stop: threading.Event) -> list[Middleware]:
    """Outermost first. All are plain ASGI, as a prediction takes less time than Starlette's general wrapper."""
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "HEAD", "POST", "DELETE"],
        allow_headers=["*"],
        expose_headers=["Location", "Retry-After", "X-Request-ID", WARNINGS_HEADER],
    )
    return [
        *([Middleware(Prefix, settings.root_path)] if settings.root_path else []),
        Middleware(Linger),
        *([cors] if settings.cors_origins else []),
        Middleware(Observer, metrics),
        Middleware(CutOff, stop),
        Middleware(Access, settings),
        Middleware(Intake, settings),
        Middleware(GZipMiddleware, LEAST_GZIP_BYTES, GZIP_LEVEL),
    ]
