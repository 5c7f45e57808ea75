"""A prediction from a real server over loopback, how many a second, and how soon a new server gives its first."""

import http.client
import json
import re
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import takewhile

import httpx
import numpy as np

from benchmarks.speed import example, peers
from benchmarks.speed.race import Contender, Ratio, race, require_close
from benchmarks.speed.requests import respond
from schemas.examples import LIFE_TEST
from schemas.predict import PredictRequest
from tests.server import PATIENCE, Command, Server

HOST, PREDICT, HEALTH = "127.0.0.1", "/v1/predict", "/healthz"
JSON = {"Content-Type": "application/json"}
CALLS = 100
CONNECTIONS, LOADED_SECONDS = 16, 4  # enough for each process to get some, and for thousands of answers
IMPORT = "import fastapi, scipy.special"
# From high-precision quadrature.
EXAMPLE_ANSWER = [[5.92519929, 1.16093041, 33.12123379]]


def by_socket(connection, path, content=b""):
    """Next to no client, so that the time is the server's."""
    head = f"{'POST' if content else 'GET'} {path} HTTP/1.1\r\nHost: {HOST}\r\n"
    if content:
        head += f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n"
    connection.write(head.encode() + b"\r\n" + content)
    connection.flush()
    head = b"".join(takewhile(bytes.strip, connection))
    return int(head[9:12]), connection.read(int(re.search(rb"content-length: (\d+)", head)[1]))


def by_standard_library(connection, path, content=None):
    connection.request("POST" if content else "GET", path, content, JSON if content else {})
    response = connection.getresponse()
    return response.status, response.read()


def by_httpx(client, path, content=None):
    response = client.post(path, content=content, headers=JSON) if content else client.get(path)
    return response.status_code, response.content


def succeeded(response):
    status, content = response
    require_close(f"the status of {content[:200]}", status, 200)
    return content


def quantiles(response):
    return example.quantiles(json.loads(succeeded(response)))


@contextmanager
def bare_socket(port):
    with socket.create_connection((HOST, port), PATIENCE) as connection, connection.makefile("rwb") as stream:
        yield partial(by_socket, stream)


@contextmanager
def standard_library(port):
    with closing(http.client.HTTPConnection(HOST, port, PATIENCE)) as connection:
        yield partial(by_standard_library, connection)


@contextmanager
def with_httpx(port):
    with httpx.Client(base_url=f"http://{HOST}:{port}", timeout=PATIENCE, trust_env=False) as client:
        yield partial(by_httpx, client)


CLIENTS = {"a bare socket": bare_socket, "http.client": standard_library, "httpx": with_httpx}


def latency(rounds):
    # SciPy is loaded first, since the server closes a connection that stays idle for long.
    peers.scipy_fit(*example.rows(LIFE_TEST["times"]))
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as server:
        for client, connect in CLIENTS.items():
            with connect(server.http.base_url.port) as send:
                contenders = {
                    PREDICT: Contender(partial(send, PREDICT), example.body, quantiles, CALLS),
                    HEALTH: Contender(send, lambda _: HEALTH, succeeded, CALLS),
                    "SciPy": peers.peer("SciPy", example.rows),
                }
                run = race(contenders, example.draw, rounds)
            local = [example.quantiles(json.loads(respond(PredictRequest, example.body(each)))) for each in run.data]
            require_close("the server and the engine", run.answers[PREDICT], local, 1e-8)
            yield run.ratio(f"the example, by {client}", PREDICT, HEALTH)
            target = 15 if connect is bare_socket else 10  # The other clients add time of their own.
            yield run.ratio(f"the example, by {client}", "SciPy", PREDICT, at_least=target)


def requests_a_second(port):
    """Over several connections, each of which sends its next request when it has an answer."""
    content, end = example.body(LIFE_TEST["times"]), time.perf_counter() + LOADED_SECONDS

    def keep_sending(_):
        with bare_socket(port) as send:
            return sum(bool(succeeded(send(PREDICT, content))) for _ in iter(lambda: time.perf_counter() < end, False))

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        return sum(pool.map(keep_sending, range(CONNECTIONS))) / LOADED_SECONDS


def two_processes(rounds):
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as one, Server(scratch, workers=2) as two:
        # The first round waits out the start of the second process.
        rates = [[requests_a_second(each.http.base_url.port) for each in (one, two)] for _ in range(1 + rounds)][1:]
    single, double = 1 / np.transpose(rates)
    yield Ratio("the example, under load, for each answer", "one API process ÷ two", single, double, at_least=1.7)


def first_prediction():
    """Seconds from the command to the answer. Every setting but the port is the default."""
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    content = example.body(LIFE_TEST["times"])
    with tempfile.TemporaryDirectory() as scratch, closing(http.client.HTTPConnection(HOST, port, PATIENCE)) as client:
        start = time.perf_counter()
        with Command(scratch, "serve", "--port", str(port), job_niceness="") as command:
            while not client.sock:
                assert command.process.poll() is None and time.perf_counter() < start + PATIENCE, "no server"
                time.sleep(0.005)
                with suppress(ConnectionRefusedError):
                    client.connect()
            response = by_standard_library(client, PREDICT, content)
            seconds = time.perf_counter() - start
    require_close("the first answer", quantiles(response), EXAMPLE_ANSWER, 1e-8)
    return seconds


def bare_import():
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", IMPORT], check=True)
    return time.perf_counter() - start


def start_up(rounds):
    serving, importing = zip(*[(first_prediction(), bare_import()) for _ in range(1 + rounds)][1:], strict=True)
    yield Ratio("start-up", f"command to first prediction ÷ `{IMPORT}`", serving, importing, at_most=3)
