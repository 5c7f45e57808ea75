"""Costly requests, and those past the limits on size: `python -m benchmarks.limits [WORD]`.

Each case has a size that must be answered within 30 seconds and 2 GiB, the largest that any release has promised, and
a size past a limit, which must be refused within one second. A file must be read before its rows are known.
"""

import json
import re
import sys
import tempfile
import time
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.files import plain, workbook
from benchmarks.report import table
from schemas.examples import FIELD_SAMPLE, LIFE_TEST
from schemas.limits import Limits
from tests.server import Server

LOGNORMAL = {"family": "lognormal"}
PARETO = {"family": "pareto"}
KNOWN = {"family": "weibull", "shape": 2, "scale": 5}
COSTS = {"planned": 1, "failure": 10}
EVERYTHING = {
    "intervals": [{"kind": "equal_tailed"}, {"kind": "hpd"}],
    "losses": [{"kind": "squared"}, {"kind": "linex", "a": 1}],
    "classical": ["mlp", "bup", "cmp"],
}
TOO_MANY = {name: limit + 1 for name, limit in asdict(Limits()).items()}


@cache
def draws():
    generator, count = np.random.default_rng(1), TOO_MANY["rows"]
    return (1000 * generator.weibull(2, count) + 1).round(4), generator.uniform(0.1, 0.9, count).round(4)


def rows(count):
    times, shares = (each[:count] for each in draws())
    return {"kind": "field", "times": times.tolist(), "failed": (shares < 0.5).tolist()}


def intervals(count):
    times, shares = (each[:count] for each in draws())
    return {"kind": "field", "times": times.tolist(), "last_working": (times * shares).round(4).tolist()}


def fleet(count):
    ages, rates = (each[:count] for each in draws())
    return {"ages": ages.tolist(), "usage_rates": rates.tolist()}


def ranks(count, **fields):
    return {"sample": LIFE_TEST, "target": {"kind": "future_sample", "size": count}, **fields}


def irregular(count):
    return {"kind": "future_sample", "removals": [stage % 3 for stage in range(count)]}


def plan(count):
    target = {"kind": "future_sample", "size": 10**9, "ranks": [10**8]}
    costs = {"setup": 1, "unit": 1, "time": 1}
    loss = {"kind": "entropy", "q": 1}
    return {"units": count, "target": target, "loss": loss, "shape": 2, "scale": 1, "costs": costs}


def records(count):
    return {"truth": {"family": "exponential", "rate": 1}, "design": {"kind": "records", "count": count}}


# The route, what is counted, the size to answer, the limit that refuses a larger one, and the request.
CASES = [
    ("predict", "ranks, every predictor", 420, "predictions", lambda n: ranks(n, **EVERYTHING)),
    (
        "predict",
        "ranks, every predictor, lognormal",
        31,
        "predictions",
        lambda n: ranks(n, model=LOGNORMAL, **EVERYTHING),
    ),
    ("predict", "ranks, every predictor, Pareto", 154, "predictions", lambda n: ranks(n, model=PARETO, **EVERYTHING)),
    ("predict", "stages of an irregular plan", 506, "stages", lambda n: {"sample": LIFE_TEST, "target": irregular(n)}),
    ("predict", "curve points", 646_450, "figures", lambda n: ranks(1, curve_points=n)),
    ("predict", "curve points, known model", 1_350_000, "figures", lambda n: ranks(1, model=KNOWN, curve_points=n)),
    (
        "predict/batch",
        "lognormal items",
        978,
        "predictions",
        lambda n: {"requests": [ranks(1, id="x", model=LOGNORMAL)] * n},
    ),
    ("fit", "rows, lognormal", 1_000_000, "rows", lambda n: {"sample": rows(n), "model": LOGNORMAL}),
    (
        "fit",
        "distinct intervals, lognormal",
        100_000,
        "rows",
        lambda n: {"sample": intervals(n), "model": LOGNORMAL},
    ),
    (
        "fit",
        "times, lognormal",
        1_950,
        "predictions",
        lambda n: {"sample": LIFE_TEST, "model": LOGNORMAL, "times": rows(n)["times"]},
    ),
    ("compare", "rows", 1_000_000, "rows", lambda n: {"sample": rows(n)}),
    ("compare", "distinct intervals", 4_890, "inspection_intervals", lambda n: {"sample": intervals(n)}),
    ("forecast", "units", 1_000_000, "rows", lambda n: {"sample": FIELD_SAMPLE, "fleet": fleet(n), "horizons": [900]}),
    (
        "forecast",
        "horizons",
        433,
        "predictions",
        lambda n: {"sample": FIELD_SAMPLE, "horizons": rows(n)["times"], "distribution": True},
    ),
    (
        "assess",
        "units",
        1_000_000,
        "rows",
        lambda n: {"sample": FIELD_SAMPLE, "model": LOGNORMAL, "fleet": fleet(n), "horizon": 900},
    ),
    (
        "plan/replacement",
        "distinct intervals",
        100_000,
        "rows",
        lambda n: {"sample": intervals(n), "costs": COSTS},
    ),
    ("plan/test", "units", 10_000, "stages", plan),
    ("samples/import", "rows of CSV", 1_000_000, "rows", plain),
    ("samples/import", "rows of xlsx", 1_000_000, "rows", workbook),
    ("samples/records", "observations", 1_000_000, "rows", lambda n: {"sequence": list(range(n)), "k": 50}),
    ("samples/simulate", "records", 10_000, "stages", records),
]


def timed(server, path, body):
    sent = {"files": {"file": body}} if isinstance(body, bytes) else {"content": json.dumps(body)}
    start = time.perf_counter()
    status = server.http.post(f"/v1/{path}", **sent).status_code
    return status, time.perf_counter() - start


def measure(path, what, largest, limit, make):
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as server:
        refusal, refusing = timed(server, path, make(TOO_MANY[limit]))
        status, seconds = timed(server, path, make(largest))
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1]) / 1024
    met = (status, refusal) == (200, 422) and seconds < 30 and peak < 2048 and (refusing < 1 or "import" in path)
    answered = f"{seconds:.1f} s" + ("" if status == 200 else f" ({status})")
    return [
        f"`{path}`",
        f"{largest:,} {what}",
        answered,
        f"{peak:,.0f} MiB",
        f"{TOO_MANY[limit]:,} in {refusing:.2f} s",
        "yes" if met else "**no**",
    ]


if __name__ == "__main__":
    chosen = [case for case in CASES if all(word in f"{case[0]} {case[1]}" for word in sys.argv[1:])]
    head = ["route", "size", "answered in", "peak memory", "refused", "met"]
    print(table(head, []))
    for case in chosen:
        print(table(head, [measure(*case)]).splitlines()[-1], flush=True)
