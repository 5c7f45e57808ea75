"""Assemble the application."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import iter_route_contexts
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from service import openapi, problems, web
from service.access import Access
from service.answers import WARNINGS_HEADER
from service.bodies import JsonRoute
from service.execution import open_lanes
from service.intake import BodyLimit, Linger
from service.jobs.gateway import Gateway
from service.metrics import Metrics
from service.observation import Observer
from service.routes import analyses, families, files, jobs, operations
from service.settings import Settings


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return self.openapi_schema or openapi.complete(super().openapi())

    def adopt(self, router: APIRouter, prefix: str = "") -> None:
        """Like `include_router`, but every route reads its body in our way."""
        self.router.routes.extend(JsonRoute.copy_of(route, prefix) for route in iter_route_contexts(router.routes))


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()
    metrics = Metrics()
    app = Application(
        title="Lifecast",
        version=version("lifecast"),
        description=openapi.DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        middleware=_middleware(settings, metrics),
        # FastAPI's own telemetry would export exception messages, which may quote the user's data.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    app.state.metrics = metrics
    app.state.lanes = open_lanes(settings.threads)
    app.state.gateway = Gateway(settings)
    app.state.stopping = False
    problems.install(app)
    app.adopt(analyses.router, "/v1")
    app.adopt(families.router, "/v1")
    app.adopt(files.router, "/v1")
    app.adopt(jobs.router, "/v1")
    app.adopt(operations.router)
    app.adopt(web.router)
    return app


def _middleware(settings: Settings, metrics: Metrics) -> list[Middleware]:
    """Outermost first. All are plain ASGI, as a prediction takes less time than Starlette's general wrapper."""
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST", "DELETE"],
        allow_headers=["*"],
        expose_headers=["Location", "Retry-After", "X-Request-ID", WARNINGS_HEADER],
    )
    return [
        Middleware(Linger),
        *([cors] if settings.cors_origins else []),
        Middleware(Observer, metrics),
        Middleware(Access, settings),
        Middleware(BodyLimit, settings.max_body_bytes),
    ]
