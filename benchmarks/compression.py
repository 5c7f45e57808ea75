"""What compression costs a real server, and what it saves: `python -m benchmarks.compression`."""

import asyncio
import json
import random
import re
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.load import connect, exchange, wire
from schemas.examples import LIFE_TEST
from service.jobs.store import Store
from service.settings import Settings
from tests.server import Server

CODINGS = ("identity", "gzip")
TARGET = {"kind": "future_sample", "size": 10, "ranks": [1]}


async def small(server):
    """The median seconds of a prediction, taking the codings in turn."""
    connection, body = await connect(server), {"sample": LIFE_TEST, "target": TARGET}
    requests = [wire(server, "POST", "/v1/predict", headers={"Accept-Encoding": each}, json=body) for each in CODINGS]
    seconds = [[(await exchange(connection, request))[1] for request in requests] for _ in range(3000)]
    connection[1].close()
    return map(median, zip(*seconds, strict=True))


async def large(server, request):
    """The bytes of the answer, its seconds, and the longest that a probe waited meanwhile."""
    probing, probe, waits = await connect(server), wire(server, "GET", "/healthz"), []
    connection = await connect(server)
    answer = asyncio.create_task(exchange(connection, request))
    while not answer.done():
        waits.append((await exchange(probing, probe))[1])
        await asyncio.sleep(0.005)
    for _, writer in (probing, connection):
        writer.close()
    _, seconds, head = answer.result()
    return int(re.search(rb"content-length: (\d+)", head)[1]), seconds, max(waits)


def main():
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as server:
        plain, packed = asyncio.run(small(server))
        print(f"a small prediction that accepts gzip takes {packed / plain:.2f} times its {plain * 1e3:.2f} ms")
        # A stored result is served as it stands, so this answer costs nothing but its sending.
        store = Store(Settings(data_dir=Path(scratch) / "data"))
        job = store.submit("", None, "", "figures", "{}").summary.id
        store.finish(job, "succeeded", result=json.dumps([random.random() for _ in range(3_000_000)]))
        for coding in CODINGS * 3:
            request = wire(server, "GET", f"/v1/jobs/{job}", headers={"Accept-Encoding": coding})
            size, seconds, wait = asyncio.run(large(server, request))
            print(f"{coding:9}{size / 1e6:5.1f} MB in {seconds:.2f} s; a probe waited up to {wait * 1e3:.0f} ms")


if __name__ == "__main__":
    main()
