"""A real PostgreSQL cluster of the tests' own."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg


def find_binaries():
    """Debian keeps the server's programs off the PATH."""
    candidates = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(path).parent for path in candidates if path), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    def __init__(self, binaries):
        self.binaries, self.port, self._numbers = binaries, free_port(), count()
        self.directory = Path(tempfile.mkdtemp(prefix="lifecast-postgres-"))
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.directory, self.user)
        self._run("initdb", "--username=lifecast", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        self.start()

    def new_database(self, encoding=None):
        """Its URL. Lifecast creates the database itself, unless it is to have an encoding of its own."""
        server, name = f"postgresql://lifecast@127.0.0.1:{self.port}", f"jobs{next(self._numbers)}"
        if encoding:
            with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
        return f"{server}/{name}"

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.directory} -c fsync=off"
        self._run("pg_ctl", "start", "--timeout=180", "--log=log", f"--options={options}")

    @contextmanager
    def read_only(self):
        settings = self.directory / "data" / "postgresql.auto.conf"
        settings.write_text("default_transaction_read_only = on\n")
        self._run("pg_ctl", "reload")
        try:
            yield
        finally:
            settings.write_text("")
            self._run("pg_ctl", "reload")

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def remove(self):
        if (self.directory / "data" / "postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self.directory)

    def _run(self, program, *arguments):
        command = [self.binaries / program, "--pgdata=data", *arguments]
        subprocess.run(command, cwd=self.directory, user=self.user, check=True, stdout=subprocess.DEVNULL)
