"""The commands that run the service. Each imports only what it needs, so that it starts quickly."""

import errno
import json
import os
import sys
import tempfile

import click

from service.command.settings import read_settings
from service.jobs import sqlite
from service.processes import stop_on_signals
from service.settings import PREFIX, Settings

data_dir = click.option("--data-dir", metavar="DIR", help="Where SQLite keeps jobs. Default: ./lifecast-data.")
job_workers = click.option("--job-workers", metavar="N", help="Job processes. Default: one for each core.")


@click.command()
@click.option("--host", help="The address to listen on. Default: 127.0.0.1.")
@click.option("--port", metavar="N", help="Default: 8000; 0 takes any free port.")
@click.option("--root-path", metavar="PATH", help="The prefix under which a proxy publishes the service.")
@click.option("--workers", metavar="N", help="API processes. Default: 1.")
@data_dir
@job_workers
def serve(**flags: str | None) -> None:
    """Run the API, the page and the job workers."""
    stop = stop_on_signals()
    from service.http import serving

    settings = read_settings(**flags)
    if not (settings.on_loopback or settings.api_keys or settings.allow_unauthenticated):
        sys.exit(
            f"lifecast: anyone who can reach {settings.host} could use this service. Set {PREFIX}API_KEYS, "
            f"or {PREFIX}ALLOW_UNAUTHENTICATED=true if something else guards it."
        )
    if settings.workers > 1 and os.name != "posix":
        sys.exit("lifecast: --workers needs Linux or macOS. Here, run one service for each port behind a proxy.")
    try:
        listener = serving.listen(settings)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            sys.exit(f"lifecast: port {settings.port} is already in use. Stop what holds it, or choose another --port.")
        sys.exit(f"lifecast: can't listen on --host {settings.host} --port {settings.port}: {error}")
    with listener:
        _prepare_data_dir(settings)
        serving.serve(settings, listener, stop)
    sqlite.empty_log(settings)


@click.command()
@data_dir
@job_workers
def worker(**flags: str | None) -> None:
    """Run job workers alone."""
    stop = stop_on_signals()
    settings = read_settings(**flags)
    if settings.job_workers == 0:
        sys.exit(f"lifecast: a worker with {PREFIX}JOB_WORKERS=0 would do nothing. Give --job-workers 1 or more.")
    _prepare_data_dir(settings)
    from service.jobs.store import NewerStore
    from service.jobs.supervisor import supervise

    try:
        supervise(settings, stop)
    except NewerStore as error:
        sys.exit(f"lifecast: {error.detail}")
    sqlite.empty_log(settings)


@click.command()
def openapi() -> None:
    """Print the OpenAPI schema."""
    from service.http.app import create_app

    print(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))


def _prepare_data_dir(settings: Settings) -> None:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=settings.data_dir).close()
        except OSError as error:
            sys.exit(f"lifecast: can't keep jobs in {settings.data_dir}: {error.strerror}. Choose another --data-dir.")
