"""Run the real `lifecast` command, for tests and benchmarks.

    with Server(directory, api_keys="a-key") as server:
        server.http.post("/v1/predict", json=request)    # or point anything at server.url

Keywords are settings. Job workers start only if `job_workers` is given.
`python -m tests.server PROGRAM ...` runs a program with the URL of such a server as its last argument.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from http.client import HTTPResponse
from pathlib import Path

import httpx
import psutil

COMMAND = str(Path(sys.executable).with_name("lifecast"))
# Only a failing test waits this long, so it can be generous to a loaded machine.
PATIENCE = 180


def wait_for(condition, what="the condition", seconds=PATIENCE):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("LIFECAST_")}
    return inherited | {f"LIFECAST_{name.upper()}": str(value) for name, value in settings.items()}


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def answer_on(connection):
    """The answer to a request that `Server.begin` began."""
    with HTTPResponse(connection) as response:
        response.begin()
        return httpx.Response(response.status, headers=response.getheaders(), content=response.read())


class Command:
    """One run of the command, which keeps its data and its log in `directory`."""

    def __init__(self, directory, *arguments, **settings):
        descriptor, log = tempfile.mkstemp(".log", dir=directory)
        self._log = Path(log)
        # At low priority, workers would starve on a loaded machine.
        settings = {"data_dir": Path(directory) / "data", "job_niceness": 0} | settings
        self.process = subprocess.Popen(
            [COMMAND, *arguments], env=environment(**settings), cwd=directory, stdout=descriptor, stderr=descriptor
        )
        os.close(descriptor)

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    def family(self, module=""):
        """The process and its descendants, or those of them that run `module`."""
        members = []
        if self.process.poll() is None:
            root = psutil.Process(self.process.pid)
            for member in [root, *root.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    if not module or module in member.cmdline():
                        members.append(member)
        return members

    def kill(self):
        """As a power cut would."""
        for member in self.family():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()

    def stop(self):
        """Returns the exit code."""
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.stop()
        if kind:
            print(self.log[-8000:])


class Server(Command):
    """`lifecast serve` on a free port, answering by the time this returns."""

    def __init__(self, directory, *arguments, **settings):
        super().__init__(directory, "serve", *arguments, **{"port": 0, "job_workers": 0} | settings)
        self.http = httpx.Client(timeout=PATIENCE, trust_env=False)
        try:
            self.http.base_url = self.url = wait_for(self._announced_url, "the server")
            self.http.get("/healthz").raise_for_status()
        except BaseException:
            self.kill()
            raise

    def begin(self, path, content, length=None, headers=None):
        """Send a POST, or the start of one of this `length`, and return its connection without waiting."""
        host, port = self.http.base_url.host, self.http.base_url.port
        fields = {"Host": host, "Content-Length": length or len(content)} | (headers or {})
        fields |= {name: value for name, value in self.http.headers.items() if name == "authorization"}
        head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
        connection = socket.create_connection((host, port), PATIENCE)
        connection.sendall(f"POST {path} HTTP/1.1\r\n{head}\r\n".encode() + content)
        return connection

    def _announced_url(self):
        assert self.process.poll() is None, self.log
        for line in self.log.splitlines(keepends=True):
            if "Lifecast is at" in line and line.endswith("\n"):
                return json.loads(line)["message"].split()[-1].replace("0.0.0.0", "127.0.0.1")
        return None

    def kill(self):
        self.http.close()
        super().kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Server(scratch, job_workers=2) as running:
        code = subprocess.call([*sys.argv[1:], running.url])
    sys.exit(code)
