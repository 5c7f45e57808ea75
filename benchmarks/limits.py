"""The costliest requests that the limits allow, and those just past them: `python -m benchmarks.limits [WORD]`.

Each case grows one size until the service's own estimate refuses it. The last size allowed must be answered within
30 seconds and 2 GiB, and the next refused within one second.
"""

import json
import re
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.report import table
from engine.errors import LimitExceeded
from schemas.assess import AssessRequest
from schemas.batch import BatchRequest
from schemas.compare import CompareRequest
from schemas.examples import FIELD_SAMPLE, LIFE_TEST
from schemas.fit import FitRequest
from schemas.forecast import ForecastRequest
from schemas.limits import Limits
from schemas.planning import PlanTestRequest
from schemas.predict import PredictRequest
from schemas.replacement import ReplacementRequest
from schemas.samples import RecordsRequest
from schemas.simulate import SimulateRequest
from tests.server import Server

REQUESTS = {
    "predict": PredictRequest,
    "predict/batch": BatchRequest,
    "fit": FitRequest,
    "compare": CompareRequest,
    "forecast": ForecastRequest,
    "assess": AssessRequest,
    "plan/replacement": ReplacementRequest,
    "plan/test": PlanTestRequest,
    "samples/records": RecordsRequest,
    "samples/simulate": SimulateRequest,
}
LOGNORMAL = {"family": "lognormal"}
COSTS = {"planned": 1, "failure": 10}
EVERYTHING = {
    "intervals": [{"kind": "equal_tailed"}, {"kind": "hpd"}],
    "losses": [{"kind": "squared"}, {"kind": "linex", "a": 1}],
    "classical": ["mlp", "bup", "cmp"],
}
MOST = Limits.rows + 1


@cache
def draws():
    generator = np.random.default_rng(1)
    return (1000 * generator.weibull(2, MOST) + 1).round(4), generator.uniform(0.1, 0.9, MOST).round(4)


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


CASES = [
    ("predict", "ranks, every predictor", lambda n: ranks(n, **EVERYTHING)),
    ("predict", "ranks, every predictor, lognormal", lambda n: ranks(n, model=LOGNORMAL, **EVERYTHING)),
    ("predict", "ranks, every predictor, Pareto", lambda n: ranks(n, model={"family": "pareto"}, **EVERYTHING)),
    ("predict", "stages of an irregular plan", lambda n: {"sample": LIFE_TEST, "target": irregular(n)}),
    ("predict", "curve points", lambda n: ranks(1, curve_points=n)),
    ("predict/batch", "lognormal items", lambda n: {"requests": [ranks(1, id="x", model=LOGNORMAL)] * min(n, 3000)}),
    ("fit", "rows, lognormal", lambda n: {"sample": rows(n), "model": LOGNORMAL}),
    ("fit", "distinct intervals, lognormal", lambda n: {"sample": intervals(n), "model": LOGNORMAL}),
    ("fit", "times, lognormal", lambda n: {"sample": LIFE_TEST, "model": LOGNORMAL, "times": rows(n)["times"]}),
    ("compare", "rows", lambda n: {"sample": rows(n)}),
    ("compare", "distinct intervals", lambda n: {"sample": intervals(n)}),
    ("forecast", "units", lambda n: {"sample": FIELD_SAMPLE, "fleet": fleet(n), "horizons": [900]}),
    ("forecast", "horizons", lambda n: {"sample": FIELD_SAMPLE, "horizons": rows(n)["times"], "distribution": True}),
    ("assess", "units", lambda n: {"sample": FIELD_SAMPLE, "model": LOGNORMAL, "fleet": fleet(n), "horizon": 900}),
    ("plan/replacement", "distinct intervals", lambda n: {"sample": intervals(n), "costs": COSTS}),
    ("plan/test", "units", plan),
    ("samples/records", "observations", lambda n: {"sequence": list(range(n)), "k": 50}),
    (
        "samples/simulate",
        "records",
        lambda n: {"truth": {"family": "exponential", "rate": 1}, "design": {"kind": "records", "count": n}},
    ),
]


def allowed(path, body):
    try:
        Limits().admit(REQUESTS[path].model_validate(body).check(Limits()))
    except LimitExceeded:
        return False
    return True


def boundary(path, make):
    """An allowed size, and a refused one within 3% of it."""
    low = high = 60
    while allowed(path, make(high)):
        if high == MOST:
            return high, None
        low, high = high, min(8 * high, Limits.rows if high < Limits.rows else MOST)
    low = low if low < high else 1
    while high - low > max(1, 0.03 * low):
        middle = (low + high) // 2
        low, high = (middle, high) if allowed(path, make(middle)) else (low, middle)
    return low, high


def timed(server, path, body):
    content, start = json.dumps(body), time.perf_counter()
    status = server.http.post(f"/v1/{path}", content=content).status_code
    return status, time.perf_counter() - start


def measure(path, what, make):
    largest, refused = boundary(path, make)
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as server:
        refusal, refusing = timed(server, path, make(refused)) if refused else (None, np.inf)
        status, seconds = timed(server, path, make(largest))
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1]) / 1024
    met = (status, refusal) == (200, 422) and seconds < 30 and peak < 2048 and refusing < 1
    answered = f"{seconds:.1f} s" + ("" if status == 200 else f" ({status})")
    return [
        f"`{path}`",
        f"{largest:,} {what}",
        answered,
        f"{peak:,.0f} MiB",
        f"{refusing:.2f} s",
        "yes" if met else "**no**",
    ]


if __name__ == "__main__":
    chosen = [case for case in CASES if all(word in f"{case[0]} {case[1]}" for word in sys.argv[1:])]
    head = ["route", "the most allowed", "answered in", "peak memory", "one more refused in", "met"]
    print(table(head, []))
    for case in chosen:
        print(table(head, [measure(*case)]).splitlines()[-1], flush=True)
