"""Serve the API, from this process or from several, with the job workers beside it."""

import asyncio
import gc
import os
import select
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from service import logs
from service.processes import Pool
from service.settings import Settings

# A stop's steps, in seconds after LIFECAST_STOP_SECONDS: the last answers are sent, child processes that remain are
# killed, and this one ends whatever its threads are doing. The manual promises 10.
SENT_BY, KILLED_BY, ENDED_BY = 5, 7, 9
ACCEPTING_SECONDS = 1  # for the connections that were already waiting at a stop
# A client may pause in its reading this many times as long as in its sending, to work on what it has.
READING_PATIENCE = 3
# A thread that computes gives up the interpreter this often. At the default of 5 ms, paid at each read and write,
# a brief request would take many times its own length.
SWITCH_SECONDS = 0.0005


def listen(settings: Settings) -> socket.socket:
    found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    family, _, _, _, address = found[0]
    listener = socket.create_server(address, family=family, backlog=2048)
    # Connections inherit this. Without it, an answer's body may wait 40 ms for its head to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Without this, a client that never reads its answer keeps it in our memory.
        milliseconds = round(1000 * READING_PATIENCE * settings.stall_seconds)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)
    return listener


def serve(settings: Settings, listener: socket.socket, stop: threading.Event) -> None:
    host, port = listener.getsockname()[:2]
    logs.log.info("Lifecast is at %s", f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
    if settings.workers == 1:
        server = _Server(settings, stop)
        with _keeping(int(settings.job_workers > 0), "service.jobs.supervisor", settings, stop):
            server.run([listener])
        return
    descriptor = listener.fileno()
    with tempfile.TemporaryDirectory(prefix="lifecast-metrics-") as directory:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = directory
        with (
            _keeping(settings.workers, __name__, settings, stop, descriptor),
            _keeping(int(settings.job_workers > 0), "service.jobs.supervisor", settings, stop),
        ):
            while not stop.wait(1):
                pass
            listener.close()


def main(stop: threading.Event, name: str, descriptor: str) -> None:
    """One of several API processes."""
    settings = Settings()
    logs.configure(settings.log_level)
    _Server(settings, stop).run([socket.socket(fileno=int(descriptor))])


@contextmanager
def _keeping(size: int, module: str, settings: Settings, stop: threading.Event, *descriptors: int) -> Iterator[None]:
    pool = Pool(size, module, *map(str, descriptors), descriptors=descriptors)

    def keep() -> None:
        while not stop.wait(0.5):
            pool.replace_dead()
        pool.stop(settings.stop_seconds + KILLED_BY)

    keeper = threading.Thread(target=keep)
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()


class _Server(uvicorn.Server):
    """Stops on an event, which stands for both signals and the loss of the parent process."""

    def __init__(self, settings: Settings, stop: threading.Event) -> None:
        from service.http.app import create_app

        self.app, self.stop, self.stop_seconds = create_app(settings), stop, settings.stop_seconds
        # Python remembers this directory. Were it first sought on a full disk, there would seem to be none.
        with suppress(FileNotFoundError):
            tempfile.gettempdir()
        # What the imports built lasts as long as the process, so the collector need never look at it again.
        gc.freeze()
        sys.setswitchinterval(SWITCH_SECONDS)
        config = uvicorn.Config(
            self.app,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            # Longer than the minute for which load balancers commonly reuse an idle connection.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=int(settings.stop_seconds) + SENT_BY,
        )
        super().__init__(config)

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self.stop.is_set()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.stop.set()
        self.app.state.stopping.begin(self.stop_seconds)
        # Python waits at its exit for the threads of requests, and one may be waiting for a store that hangs.
        ending = threading.Timer(self.stop_seconds + ENDED_BY, os._exit, [0])
        ending.daemon = True
        ending.start()
        # Closing would reset the connections that wait to be accepted, and those whose requests are still unread.
        until, waiting = time.monotonic() + ACCEPTING_SECONDS, True
        while waiting and time.monotonic() < until:
            waiting = bool(select.select(sockets or [], [], [], 0)[0])
            await asyncio.sleep(0.05)
        await super().shutdown(sockets)
