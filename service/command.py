"""The `lifecast` command. Each subcommand imports only what it needs, so that it starts quickly."""

import argparse
import errno
import json
import os
import sys
import tempfile
from importlib.metadata import version

from pydantic import ValidationError

from service import logs
from service.jobs import sqlite
from service.processes import stop_on_signals
from service.settings import LINK_NAME, LINK_VALUE, PREFIX, Settings

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    flags = vars(_parser().parse_args())
    run = flags.pop("run")
    # A flag is its setting, and reaches child processes as one.
    os.environ.update({PREFIX + name.upper(): value for name, value in flags.items() if value is not None})
    # Work is spread over processes. Threads within BLAS would compete with them, and make sums depend on the machine.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    run()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lifecast",
        description="Predict failures from censored life data.",
        epilog=f"Settings are {PREFIX}* environment variables; a flag overrides its variable.",
    )
    parser.add_argument("--version", action="version", version=f"lifecast {version('lifecast')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    serve = commands.add_parser("serve", help="run the API, the page and the job workers")
    serve.set_defaults(run=_serve)
    serve.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    serve.add_argument("--port", help="default: 8000; 0 takes any free port")
    serve.add_argument("--root-path", metavar="PATH", help="the prefix under which a proxy publishes the service")
    serve.add_argument("--workers", metavar="N", help="API processes (default: 1)")
    worker = commands.add_parser("worker", help="run job workers alone")
    worker.set_defaults(run=_work)
    for command in (serve, worker):
        command.add_argument("--data-dir", metavar="DIR", help="where SQLite keeps jobs (default: ./lifecast-data)")
        command.add_argument("--job-workers", metavar="N", help="job processes (default: one for each core)")
    commands.add_parser("openapi", help="print the OpenAPI schema").set_defaults(run=_print_schema)
    return parser


def _serve() -> None:
    stop = stop_on_signals()
    from service.http.serving import listen, serve

    settings = _settings()
    if not (settings.on_loopback or settings.api_keys or settings.allow_unauthenticated):
        sys.exit(
            f"lifecast: anyone who can reach {settings.host} could use this service. Set {PREFIX}API_KEYS, "
            f"or {PREFIX}ALLOW_UNAUTHENTICATED=true if something else guards it."
        )
    if settings.workers > 1 and os.name != "posix":
        sys.exit("lifecast: --workers needs Linux or macOS. Here, run one service for each port behind a proxy.")
    try:
        listener = listen(settings)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            sys.exit(f"lifecast: port {settings.port} is already in use. Stop what holds it, or choose another --port.")
        sys.exit(f"lifecast: can't listen on --host {settings.host} --port {settings.port}: {error}")
    with listener:
        _prepare_data_dir(settings)
        serve(settings, listener, stop)
    sqlite.empty_log(settings)


def _work() -> None:
    stop = stop_on_signals()
    settings = _settings()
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


def _print_schema() -> None:
    from service.http.app import create_app

    print(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))


def _settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        # The values are not repeated: they may be keys or passwords.
        faults = [(str(each["loc"][0]).upper(), each["msg"].removeprefix("Value error, ")) for each in error.errors()]
        sys.exit("\n".join(f"lifecast: bad setting {PREFIX}{name}: {message}" for name, message in faults))
    logs.configure(settings.log_level)
    for name, value in os.environ.items():
        known = name.removeprefix(PREFIX).lower() in Settings.model_fields
        if name.startswith(PREFIX) and not (known or LINK_NAME.search(name) or LINK_VALUE.match(value)):
            logs.log.warning("%s is not a setting, and is ignored; check its spelling", name)
    return settings


def _prepare_data_dir(settings: Settings) -> None:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=settings.data_dir).close()
        except OSError as error:
            sys.exit(f"lifecast: can't keep jobs in {settings.data_dir}: {error.strerror}. Choose another --data-dir.")
