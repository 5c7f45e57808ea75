"""Measure the background jobs: `python -m benchmarks.studies [part ...]`.

Speed is in CPU time of one process. The other parts run a real server and need two idle cores.
"""

import argparse
import json
import os
import tempfile
import time
from pathlib import Path
from statistics import median

from service.command import BLAS_THREADS

os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))

import numpy as np

from benchmarks.report import machine, table
from schemas.predict import EXAMPLE
from tests.server import Server, wait_for
from tests.simulation.inline import run
from tests.studies import BRIEF, ENDLESS, result_of, submit, under_way

ROUNDS = 5
SEARCH = json.loads((Path(__file__).parent.parent / "examples" / "plan-search.json").read_text(encoding="utf-8"))


def serving(directory, workers):
    """A server with the default priority for its workers, once each has done some work."""
    server = Server(directory, job_workers=workers, job_niceness="")
    result_of(server, submit(server, BRIEF | {"replications": 100_000}))
    return server


def cpu_seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def fit_loop(count, fixed):
    import surpyval

    truth, removals, generator = BRIEF["truth"], np.array(BRIEF["design"]["removals"]), np.random.default_rng(1)
    at_risk, withdrawing = (removals + 1)[::-1].cumsum()[::-1], removals > 0
    censored = np.repeat([0, 1], [len(removals), withdrawing.sum()])
    counts = np.append(np.ones_like(removals), removals[withdrawing])
    for spacings in generator.standard_exponential((count, len(removals))):
        times = truth["scale"] * (spacings / at_risk).cumsum() ** (1 / truth["shape"])
        surpyval.Weibull.fit(x=np.append(times, times[withdrawing]), c=censored, n=counts, fixed=fixed)


def speed():
    """Each replication gives the median, the interval, the maximum-likelihood fit and its plug-in interval."""
    shape = BRIEF["truth"]["shape"]
    for name, known, replications, target in (("unknown", {}, 30_000, 400), ("known", {"shape": shape}, 10**6, 10_000)):
        study, fixed = BRIEF | {"model": {"family": "weibull"} | known}, {"beta": shape} if known else None
        run(study), fit_loop(3, fixed)
        rates = [
            (
                replications / cpu_seconds(run, study | {"replications": replications}),
                40 / cpu_seconds(fit_loop, 40, fixed),
            )
            for _ in range(ROUNDS)
        ]
        ratios = sorted(ours / theirs for ours, theirs in rates)
        ours, theirs = np.median(rates, axis=0)
        detail = f"{ours:,.0f} against {theirs:.0f} a second; {ratios[0]:,.0f} to {ratios[-1]:,.0f} times"
        yield f"Coverage study, shape {name}, over a SurPyval loop", f"{median(ratios):,.0f}", f"≥ {target:,}", detail


def workers():
    seconds, results = [], []
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as scratch, serving(scratch, count) as server:
            start = time.perf_counter()
            results.append(result_of(server, submit(server, BRIEF | {"replications": 600_000})))
            seconds.append(time.perf_counter() - start)
    assert results[0] == results[1]
    detail = f"{seconds[0]:.1f} s against {seconds[1]:.1f} s, with the same result"
    yield "Two workers over one", f"{seconds[0] / seconds[1]:.2f}", "≥ 1.7", detail


def memory():
    peaks = []
    with tempfile.TemporaryDirectory() as scratch, serving(scratch, 2) as server:
        for replications in (80_000, 800_000):
            job, sizes = submit(server, BRIEF | {"replications": replications}), []

            def finished(job=job, sizes=sizes):
                sizes.append(sum(process.memory_info().rss for process in server.family()) / 2**20)
                return server.http.get(job).json()["finished_at"]

            wait_for(finished)
            result_of(server, job)
            peaks.append(max(sizes))
    detail = f"{peaks[0]:.0f} MiB against {peaks[1]:.0f} MiB, over all processes"
    yield "Peak memory at ten times the replications", f"{peaks[1] / peaks[0]:.2f}", "about 1", detail


def latency():
    def typical(server):
        seconds = []
        for _ in range(1200):
            start = time.perf_counter()
            server.http.post("/v1/predict", json=EXAMPLE | {"losses": []}).raise_for_status()
            seconds.append(time.perf_counter() - start)
        return 1000 * median(seconds[200:])

    with tempfile.TemporaryDirectory() as scratch, serving(scratch, 2) as server:
        idle = typical(server)
        under_way(server, job := submit(server, ENDLESS))
        busy = typical(server)
        assert server.http.get(job).json()["state"] == "running"
    yield (
        "A prediction's latency, workers busy over idle",
        f"{busy / idle:.2f}",
        "≤ 3",
        f"{busy:.2f} ms against {idle:.2f} ms",
    )


def search():
    with tempfile.TemporaryDirectory() as scratch, serving(scratch, 2) as server:
        start = time.perf_counter()
        # Without limits no plan is ruled out cheaply, so this is the slowest case.
        job = submit(server, SEARCH | {"budget": None, "max_duration": None})
        with server.http.stream("GET", f"{job}/events") as events:
            steps = {json.loads(line[5:])["progress"] for line in events.iter_lines() if line.startswith("data:")}
        seconds, result = time.perf_counter() - start, result_of(server, job)
    detail = f"{result['tried']:,} plans tried, {len(steps)} steps of progress"
    yield "Search over 10 to 40 units and 5 to 15 failures", f"{seconds:.0f} s", "≤ 120 s", detail


def main():
    parts = {part.__name__: part for part in (speed, workers, memory, latency, search)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(parts)}; default: all")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    print(table(["what", "measured", "target", "detail"], [row for name in chosen for row in parts[name]()]))
    print(f"\n{machine('numpy', 'scipy', 'surpyval')}")


if __name__ == "__main__":
    main()
