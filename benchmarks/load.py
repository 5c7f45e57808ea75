"""Load a real server over loopback, on every route at once, while a job runs: `python -m benchmarks.load`.

Two keys call, and some clients hang up: while they send, while they wait, or while they read. The run fails on any
answer other than success or `busy`, on an error in the server's log, and on memory that keeps growing.
"""

import argparse
import asyncio
import gzip
import json
import random
import re
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from statistics import mean, median, quantiles

import httpx

from tests.server import Server
from tests.service.files.uploads import xlsx
from tests.studies import BRIEF, ENDLESS, submit, under_way
from tests.test_docs import PAGES, exchanges

# The most that memory may grow between the third and the last quarter of the run; caches fill in the first half.
FLAT = 1.05
KEYS = ("first", "second")
HANGING_UP = 0.1  # the share of requests


def wire(server, method, path, key=KEYS[0], headers=None, **body):
    """The bytes of a request. Sending them by hand keeps the client from being the slower side."""
    headers = {"Authorization": f"Bearer {key}", "Accept-Encoding": "gzip"} | (headers or {})
    request = httpx.Request(method, server.url + path, headers=headers, **body)
    head = b"".join(b"%s: %s\r\n" % header for header in request.headers.raw)
    return b"%s %s HTTP/1.1\r\n%s\r\n%s" % (method.encode(), request.url.raw_path, head, request.read())


async def exchange(connection, request):
    """The outcome, the seconds taken, and the head of the answer."""
    reader, writer = connection
    start = time.perf_counter()
    writer.write(request)
    head, body = await reader.readuntil(b"\r\n\r\n"), b""
    if b"transfer-encoding: chunked" in head.lower():
        while size := int(await reader.readline(), 16):
            await reader.readexactly(size + 2)
        await reader.readline()
    elif (length := re.search(rb"content-length: (\d+)", head)) and not request.startswith(b"HEAD"):
        body = await reader.readexactly(int(length[1]))
    status = int(head[9:12])
    # A refusal of HEAD has no body, but only `busy` has Retry-After.
    outcome = "ok" if status < 300 else f"{status} busy" if b"retry-after" in head else f"{status} {body[:200]}"
    return outcome, time.perf_counter() - start, head


async def hang_up(server, request):
    """Leave in the middle of the request, or soon after it, or at the first byte of the answer."""
    reader, writer = await connect(server)
    moment = random.choice(["sending", "waiting", "reading"])
    writer.write(request[: random.randrange(len(request))] if moment == "sending" else request)
    with suppress(TimeoutError):
        await asyncio.wait_for(reader.read(1), 10 if moment == "reading" else random.expovariate(5))
    random.choice([writer.close, writer.transport.abort])()


def mix(server, job):
    """For each name, the requests to draw from: the examples of the schema and the manual, and larger work."""
    requests = defaultdict(list)

    def post(name, path, **options):
        requests[name] += [wire(server, "POST", path, key, **options) for key in KEYS]

    def lives(count):
        return sorted(round(random.weibullvariate(1000, 2), 3) for _ in range(count))

    for path in ("/healthz", "/readyz", "/metrics", "/v1/jobs", "/v1/families", "/", "/docs", "/page/main.js", job):
        requests[path.replace(job, "/v1/jobs/{id}")] = [wire(server, method, path) for method in ("GET", "HEAD")]
    for path in ("/openapi.json", "/page/plotly.min.js", "/docs/swagger-ui-bundle.js"):
        requests["large files"].append(wire(server, "GET", path))
    for path, operations in server.http.get("/openapi.json").json()["paths"].items():
        content = operations.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json", {})
        if "example" in content and path != "/v1/jobs":
            post(path, path, json=content["example"])
    # These have the terms, the built lives and the repairs.
    for page in PAGES:
        for path, body, printed in exchanges(page):
            if "code" not in printed:
                post(page, path, json=body)
    for size in range(2, 2000):
        target = {"kind": "future_sample", "size": size, "ranks": [2]}
        post(
            "/v1/predict, varied",
            "/v1/predict",
            json={"sample": {"kind": "field", "times": lives(12)}, "target": target},
        )
    large = lives(50_000)
    fit = json.dumps({"sample": {"kind": "field", "times": large}}).encode()
    post("/v1/fit, large", "/v1/fit", content=fit)
    post("/v1/fit, large", "/v1/fit", content=gzip.compress(fit), headers={"Content-Encoding": "gzip"})
    post("/v1/samples/records, large", "/v1/samples/records", json={"sequence": large})
    table = "hours,status\n" + "".join(f"{life},failed\n" for life in large[::25])
    workbook = xlsx(Data=[["hours", "status"], *([life, "failed"] for life in large[::250])])
    for content in (table, workbook):
        post("/v1/samples/import", "/v1/samples/import", files={"file": ("lives", content)})
    return requests


async def connect(server):
    return await asyncio.open_connection(server.http.base_url.host, server.http.base_url.port)


async def latency(server, request):
    connection = await connect(server)
    seconds = [(await exchange(connection, request))[1] for _ in range(2000)]
    connection[1].close()
    return median(seconds[200:])


async def load(server, job, requests, connections, seconds):
    outcomes, latencies, memory = defaultdict(Counter), defaultdict(list), []
    # These must last: weighing one that has been replaced fails the run.
    deadline, lasting = time.monotonic() + seconds, server.family()

    async def ask(connection, name, request):
        outcome, took, head = await exchange(connection, request)
        outcomes[name][outcome] += 1
        latencies[name].append(took)
        return head

    async def call():
        connection = await connect(server)
        while time.monotonic() < deadline:
            name = random.choice(list(requests))
            if random.random() < HANGING_UP:
                await hang_up(server, random.choice(requests[name]))
                outcomes[name]["hung up"] += 1
            else:
                await ask(connection, name, random.choice(requests[name]))
        connection[1].close()

    async def use_jobs():
        connection = await connect(server)
        while time.monotonic() < deadline:
            head = await ask(connection, "a job's life", wire(server, "POST", "/v1/jobs", json=BRIEF))
            await hang_up(server, wire(server, "GET", f"{job}/events"))
            if found := re.search(r"location: (\S+)", head.decode()):
                await asyncio.sleep(random.uniform(0, 5))
                for method, tail in (("POST", "/cancel"), ("GET", "/events"), ("GET", ""), ("DELETE", "")):
                    request = wire(server, method, found[1] + tail, headers={"Accept": "text/csv"})
                    await ask(connection, "a job's life", request)
        connection[1].close()

    async def weigh():
        while time.monotonic() < deadline:
            memory.append(sum(process.memory_info().rss for process in lasting) / 2**20)
            await asyncio.sleep(seconds / 80)

    await asyncio.gather(weigh(), use_jobs(), *(call() for _ in range(connections)))
    return outcomes, latencies, [mean(memory[len(memory) * i // 4 : len(memory) * (i + 1) // 4]) for i in range(4)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--connections", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--workers", default="1", help="API processes")
    options = parser.parse_args()
    random.seed(1)
    # Empty settings are the defaults, in place of the tests' own.
    settings = {"job_workers": "", "job_niceness": "", "api_keys": ",".join(KEYS)}
    with tempfile.TemporaryDirectory() as scratch, Server(scratch, "--workers", options.workers, **settings) as server:
        server.http.headers["Authorization"] = f"Bearer {KEYS[0]}"
        job = submit(server, ENDLESS)
        before = under_way(server, job)
        requests = mix(server, job)
        busy = asyncio.run(latency(server, requests["/v1/predict"][0]))
        outcomes, latencies, memory = asyncio.run(load(server, job, requests, options.connections, options.seconds))
        after = server.http.get(job).json()
        server.http.delete(job)
        time.sleep(5)
        idle = asyncio.run(latency(server, requests["/v1/predict"][0]))
        entries = [json.loads(line) for line in server.log.splitlines()]

    print(f"{'':28}{'median ms':>10}{'99% ms':>10}  outcomes")
    for name, seconds in sorted(latencies.items()):
        worst = quantiles(seconds, n=100, method="inclusive")[-1]
        print(f"{name:28}{median(seconds) * 1e3:10.1f}{worst * 1e3:10.1f}  {dict(outcomes[name])}")
    total = sum(outcomes.values(), Counter())
    print(
        f"\n{total.total() / options.seconds:.0f} requests a second on {options.connections} connections: {dict(total)}"
    )
    print("statuses in the log:", dict(Counter(entry["status"] for entry in entries if "status" in entry)))
    print(
        "warnings:",
        dict(
            Counter(re.sub(r"\S+@\S+", "…", entry["message"])[:60] for entry in entries if entry["level"] == "warning")
        ),
    )
    print("memory of all processes in each quarter, MiB:", ", ".join(f"{each:.0f}" for each in memory))
    print(f"the job went from {before['progress']:.2%} to {after['progress']:.2%}, and was {after['state']}")
    print(f"a lone prediction beside busy workers takes {busy / idle:.2f} times its idle {idle * 1e3:.2f} ms")
    errors = [entry for entry in entries if entry["level"] == "error"]
    unexpected = total.keys() - {"ok", "hung up", "429 busy", "503 busy"}
    if (
        errors
        or unexpected
        or memory[3] > FLAT * memory[2]
        or after["progress"] <= before["progress"]
        or after["problem"]
    ):
        sys.exit(f"FAILED {errors[:3] or ''}")


if __name__ == "__main__":
    main()
