"""Assemble the application."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import iter_route_contexts
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from service import web
from service.http import openapi, problems
from service.http.answers import WARNINGS_HEADER
from service.http.bodies import JsonRoute
from service.http.execution import open_lanes
from service.http.gateway import Gateway
from service.http.metrics import Metrics
from service.http.middleware.access import Access
from service.http.middleware.compression import Compression
from service.http.middleware.intake import Intake, Linger
from service.http.middleware.observation import Observer
from service.http.middleware.stopping import CutOff, Stopping
from service.http.paths import Prefix
from service.http.routes import analyses, families, files, jobs, operations
from service.settings import Settings


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return self.openapi_schema or openapi.complete(super().openapi())

    def adopt(self, router: APIRouter, prefix: str = "") -> None:
        """Like `include_router`, but every route reads its body in our way, and what answers GET answers HEAD."""
        for route in iter_route_contexts(router.routes):
            self.router.routes.append(JsonRoute.copy_of(route, prefix))
            if "GET" in (route.methods or ()):
                self.router.routes.append(JsonRoute.copy_of(route, prefix, methods=["HEAD"], include_in_schema=False))


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()
    metrics, stopping = Metrics(), Stopping()
    app = Application(
        title="Lifecast",
        version=version("lifecast"),
        description=openapi.DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        # The router's redirects name a scheme and a host, which a proxy changes. `problems` sends the path alone.
        redirect_slashes=False,
        middleware=_middleware(settings, metrics, stopping),
        # FastAPI's own telemetry would export exception messages, which may quote the user's data.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    app.state.metrics = metrics
    app.state.lanes = open_lanes(settings.threads)
    app.state.gateway = Gateway(settings)
    app.state.stopping = stopping
    problems.install(app)
    app.adopt(analyses.router, "/v1")
    app.adopt(families.router, "/v1")
    app.adopt(files.router, "/v1")
    app.adopt(jobs.router, "/v1")
    app.adopt(operations.router)
    app.adopt(web.router)
    return app


def _middleware(settings: Settings, metrics: Metrics, stopping: Stopping) -> list[Middleware]:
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
        Middleware(CutOff, stopping),
        Middleware(Access, settings),
        Middleware(Intake, settings),
        Middleware(Compression),
    ]
