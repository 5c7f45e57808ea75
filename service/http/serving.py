"""Serve the API, from this process or from several, with the job workers beside it.

Each API process runs a plain uvicorn server, with uvicorn's own graceful shutdown. They are kept by the `Pool` that
keeps the job workers, and not by uvicorn's `workers`: at a stop, that goes on taking connections which nobody will
answer, and it waits for ever for a process that is frozen.
"""

import asyncio
import gc
import logging
import math
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import uvicorn

from service import logs
from service.processes import Pool
from service.settings import Settings

# A stop's steps, in seconds after LIFECAST_STOP_SECONDS: the last answers are sent, child processes that remain are
# killed, and this one ends whatever its threads are doing. The manual promises 10.
SENT_BY, KILLED_BY, ENDED_BY = 5, 7, 9
ACCEPTING_SECONDS = 1  # for the connections that were already waiting at a stop
WATCH_SECONDS = 0.1  # between looks at whether to stop, as in uvicorn
# Longer than the minute for which load balancers commonly reuse an idle connection.
KEEP_ALIVE_SECONDS = 75
HEAD_BYTES = 2**17  # A proxy that signs users in may add tens of kilobytes of cookies and tokens.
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
    supervising = _keeping(int(settings.job_workers > 0), "service.jobs.supervisor", settings, stop)
    if settings.workers == 1:
        server = _server(settings, stop)
        with supervising:
            return _run(server, listener, settings, stop)
    with tempfile.TemporaryDirectory(prefix="lifecast-metrics-") as directory:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = directory
        with _keeping(settings.workers, __name__, settings, stop, listener.fileno()), supervising:
            while not stop.wait(WATCH_SECONDS):
                pass
            listener.close()


def main(stop: threading.Event, name: str, descriptor: str) -> None:
    """Run one of several API processes."""
    settings = Settings()
    logs.configure(settings.log_level)
    _run(_server(settings, stop), socket.socket(fileno=int(descriptor)), settings, stop)


@contextmanager
def _keeping(size: int, module: str, settings: Settings, stop: threading.Event, *descriptors: int) -> Iterator[None]:
    pool = Pool(size, module, *map(str, descriptors), descriptors=descriptors)

    def keep() -> None:
        while not stop.wait(WATCH_SECONDS):
            pool.kill_frozen(settings.heartbeat_timeout_seconds)
            pool.replace_dead()
        pool.stop(settings.stop_seconds + KILLED_BY)

    keeper = threading.Thread(target=keep)
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()


def _server(settings: Settings, stop: threading.Event) -> uvicorn.Server:
    from service.http.app import create_app

    config = uvicorn.Config(
        create_app(settings, stop),
        # httptools drops the body of a request that offers HTTP/2, as Java's default client does.
        http="h11",
        h11_max_incomplete_event_size=HEAD_BYTES,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_lame_duck=ACCEPTING_SECONDS,
        timeout_graceful_shutdown=max(0, math.ceil(settings.stop_seconds) - ACCEPTING_SECONDS),
    )
    logging.getLogger("uvicorn.error").addFilter(_is_news)
    # Python remembers this directory. Were it first sought on a full disk, there would seem to be none.
    with suppress(FileNotFoundError):
        tempfile.gettempdir()
    # What the imports built lasts as long as the process, so the collector need never look at it again.
    gc.freeze()
    sys.setswitchinterval(SWITCH_SECONDS)
    return uvicorn.Server(config)


def _is_news(record: logging.LogRecord) -> bool:
    """uvicorn warns of each offer of HTTP/2, and advises a WebSocket library, though the request is served."""
    return not record.getMessage().startswith(("Unsupported upgrade request", "No supported WebSocket library"))


def _run(server: uvicorn.Server, listener: socket.socket, settings: Settings, stop: threading.Event) -> None:
    """Serve until `stop` is set, which stands for both signals and the loss of the parent process."""

    async def answer() -> None:
        await server.serve([listener])
        # If the time ran out, uvicorn has returned without sending the last answers and refusals.
        if time.monotonic() > cut_off_at:
            await asyncio.sleep(SENT_BY)

    def run_loop() -> None:
        with asyncio.Runner(loop_factory=server.config.get_loop_factory()) as runner:
            runner.run(answer())

    cut_off_at = math.inf
    # Away from the main thread, uvicorn leaves the signals to us.
    with ThreadPoolExecutor(thread_name_prefix="http") as threads:
        serving = threads.submit(run_loop)
        while not (stop.wait(WATCH_SECONDS) or serving.done()):
            pass
        cut_off_at, server.should_exit = time.monotonic() + settings.stop_seconds, True
        # Python waits at its exit for the threads of requests, and one may be waiting for a store that hangs.
        ending = threading.Timer(settings.stop_seconds + ENDED_BY, os._exit, [0])
        ending.daemon = True
        ending.start()
        serving.result()
