"""Assemble the application."""

from importlib.metadata import version

from fastapi import FastAPI

from service import problems
from service.execution import open_lanes
from service.routes import analyses
from service.settings import Settings


def create_app(settings: Settings | None = None) -> FastAPI:
    app = FastAPI(
        title="Lifecast",
        version=version("lifecast"),
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings or Settings()
    app.state.lanes = open_lanes(app.state.settings.threads)
    problems.install(app)
    app.include_router(analyses.router, prefix="/v1")

    @app.get("/healthz", tags=["Operations"])
    async def health() -> dict[str, str]:
        """Answers as long as the process is alive."""
        return {"status": "ok"}

    return app
