"""Serve the API, from this process or from several, with the job workers beside it."""

import gc
import os
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from service import logs
from service.processes import Pool
from service.settings import Settings

# How long a stop waits, beyond the longest request allowed, before it cuts requests off.
GRACE_SECONDS = 5
# A thread that computes gives up the interpreter this often. At the default of 5 ms, paid at each read and write,
# a brief request would take many times its own length.
SWITCH_SECONDS = 0.0005


def listen(host: str, port: int) -> socket.socket:
    family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)[0]
    listener = socket.create_server(address, family=family, backlog=2048)
    # Connections inherit this. Without it, an answer's body may wait 40 ms for its head to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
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
        pool.stop(settings.max_seconds + 2 * GRACE_SECONDS)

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
        from service.app import create_app

        self.app, self.stop = create_app(settings), stop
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
            timeout_graceful_shutdown=round(settings.max_seconds) + GRACE_SECONDS,
        )
        super().__init__(config)

    async def on_tick(self, counter: int) -> bool:
        self.app.state.stopping = await super().on_tick(counter) or self.stop.is_set()
        if self.app.state.stopping:
            self.stop.set()
        return self.stop.is_set()
