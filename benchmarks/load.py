"""Load a real server over loopback, on every route at once, while a job runs: `python -m benchmarks.load`.

Fails on any answer other than success or `busy`, and on memory that keeps growing.
"""

import argparse
import asyncio
import json
import random
import re
import sys
import tempfile
import time
from collections import Counter, defaultdict
from statistics import mean, median, quantiles

import httpx

from tests.server import Server
from tests.studies import ENDLESS, submit, under_way

# The most that memory may grow between the third and the last quarter of the run; caches fill in the first half.
FLAT = 1.05


def wire(request):
    """The bytes of an httpx request. Sending them by hand keeps the client from being the slower side."""
    head = b"".join(b"%s: %s\r\n" % header for header in request.headers.raw)
    return b"%s %s HTTP/1.1\r\n%s\r\n%s" % (request.method.encode(), request.url.raw_path, head, request.read())


async def exchange(connection, request):
    reader, writer = connection
    start = time.perf_counter()
    writer.write(request)
    head = await reader.readuntil(b"\r\n\r\n")
    body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
    status = int(head[9:12])
    outcome = "ok" if status < 300 else json.loads(body)["code"]
    return outcome, time.perf_counter() - start


def mix(server, job):
    """For each name, the requests to draw from: every route's example, varied samples, and larger work."""

    def request(method, path, **body):
        return wire(httpx.Request(method, server.url + path, **body))

    def lives(count):
        return sorted(round(random.weibullvariate(1000, 2), 3) for _ in range(count))

    requests = {path: [request("GET", path)] for path in ("/healthz", "/readyz", "/metrics", "/v1/jobs")}
    requests["/v1/jobs/{id}"] = [request("GET", job)]
    for path, operations in server.http.get("/openapi.json").json()["paths"].items():
        content = operations.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json", {})
        if "example" in content and path != "/v1/jobs":
            requests[path] = [request("POST", path, json=content["example"])]
    targets = ({"kind": "future_sample", "size": size, "ranks": [2]} for size in range(2, 2000))
    requests["/v1/predict, varied"] = [
        request("POST", "/v1/predict", json={"sample": {"kind": "field", "times": lives(12)}, "target": target})
        for target in targets
    ]
    large = lives(20_000)
    requests["/v1/fit, large"] = [request("POST", "/v1/fit", json={"sample": {"kind": "field", "times": large}})]
    table = "hours,status\n" + "".join(f"{life},failed\n" for life in large[::10])
    requests["/v1/samples/import"] = [request("POST", "/v1/samples/import", files={"file": ("lives.csv", table)})]
    return requests


async def connect(server):
    return await asyncio.open_connection(server.http.base_url.host, server.http.base_url.port)


async def latency(server, request):
    connection = await connect(server)
    seconds = [(await exchange(connection, request))[1] for _ in range(2000)]
    connection[1].close()
    return median(seconds[200:])


async def load(server, requests, connections, seconds):
    outcomes, latencies, memory = defaultdict(Counter), defaultdict(list), []
    deadline = time.monotonic() + seconds

    async def call():
        connection = await connect(server)
        while time.monotonic() < deadline:
            name = random.choice(list(requests))
            outcome, took = await exchange(connection, random.choice(requests[name]))
            outcomes[name][outcome] += 1
            latencies[name].append(took)
        connection[1].close()

    async def weigh():
        while time.monotonic() < deadline:
            memory.append(sum(process.memory_info().rss for process in server.family()) / 2**20)
            await asyncio.sleep(seconds / 80)

    await asyncio.gather(weigh(), *(call() for _ in range(connections)))
    return outcomes, latencies, [mean(memory[len(memory) * i // 4 : len(memory) * (i + 1) // 4]) for i in range(4)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--connections", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--workers", default="1", help="API processes")
    options = parser.parse_args()
    random.seed(1)
    # Empty settings are the defaults, in place of the tests' own.
    defaults = {"job_workers": "", "job_niceness": ""}
    with tempfile.TemporaryDirectory() as scratch, Server(scratch, "--workers", options.workers, **defaults) as server:
        job = submit(server, ENDLESS)
        under_way(server, job)
        requests = mix(server, job)
        busy = asyncio.run(latency(server, *requests["/v1/predict"]))
        outcomes, latencies, memory = asyncio.run(load(server, requests, options.connections, options.seconds))
        state = server.http.get(job).json()["state"]
        server.http.delete(job)
        time.sleep(5)
        idle = asyncio.run(latency(server, *requests["/v1/predict"]))

    print(f"{'':28}{'median ms':>10}{'99% ms':>10}  outcomes")
    for name, seconds in sorted(latencies.items()):
        worst = quantiles(seconds, n=100, method="inclusive")[-1]
        print(f"{name:28}{median(seconds) * 1e3:10.1f}{worst * 1e3:10.1f}  {dict(outcomes[name])}")
    total = sum(outcomes.values(), Counter())
    print(
        f"\n{total.total() / options.seconds:.0f} requests a second on {options.connections} connections: {dict(total)}"
    )
    print("memory of all processes in each quarter, MiB:", ", ".join(f"{each:.0f}" for each in memory))
    print(f"a lone prediction beside busy workers takes {busy / idle:.2f} times its idle {idle * 1e3:.2f} ms")
    if total.keys() - {"ok", "busy"} or memory[3] > FLAT * memory[2] or state != "running":
        sys.exit(f"FAILED (the job was {state})")


if __name__ == "__main__":
    main()
