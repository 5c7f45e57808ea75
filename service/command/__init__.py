"""The `lifecast` command."""

import os
from importlib import import_module

import click

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Each command is the object of its name in this module of the package.
COMMANDS = {
    **dict.fromkeys(
        ["fit", "forecast", "assess", "replacement", "programme", "inspection", "groups", "spares"], "analyses"
    ),
    **dict.fromkeys(["serve", "worker", "openapi"], "server"),
}


class Commands(click.Group):
    """Imports a command only when it is called, since the engine and the server each take a while to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"{__name__}.{COMMANDS[cmd_name]}"), cmd_name) if cmd_name in COMMANDS else None


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    epilog="Settings are LIFECAST_* environment variables; a flag overrides its variable.",
)
@click.version_option(package_name="lifecast", message="lifecast %(version)s")
def lifecast() -> None:
    """Predict failures from censored life data."""


def main() -> None:
    # Work is spread over processes. Threads within BLAS would compete with them, and make sums depend on the machine.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    lifecast(prog_name="lifecast")
