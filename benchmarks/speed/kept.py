"""One asset's risk over HTTP, from a kept fit and from that fit's rows; and the same from the command."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.race import Ratio, require_close
from benchmarks.speed.requests import encode, field_sample
from benchmarks.speed.service import standard_library, succeeded
from tests.server import COMMAND, Server

ROWS, CALLS = 100_000, 50
MODEL = {"family": "weibull", "terms": [{"kind": "log", "column": "load"}]}
EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "pumps.csv"


def _timed(call, *arguments, **options):
    start = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - start, result


def _round(send, seed):
    """The seconds from the rows, from the kept fit when it is new to the process, and after that; and its size."""
    random = np.random.default_rng(seed)
    loads, ends = random.uniform(1, 3, ROWS).round(2), random.uniform(0, 3000, ROWS)
    lives = 5000 * loads**-1.2 * random.weibull(2.2, ROWS)
    sample = field_sample(np.minimum(lives, ends).round(1), lives < ends) | {"covariates": {"load": loads}}
    data = {"sample": sample, "model": MODEL}
    fitted = json.loads(succeeded(send("/v1/fit", encode(data | {"keep": True}))))["fitted"]

    def risk(data, age):
        question = {"fleet": {"ages": [age], "covariates": {"load": [2.1]}}, "horizon": 100}
        seconds, response = _timed(send, "/v1/assess", encode(data | question))
        return seconds, json.loads(succeeded(response))["assets"][0]["probability"]

    (of_rows, own), (first, kept) = risk(data, 900), risk({"fitted": fitted}, 900)
    require_close("the risk", kept, own, rtol=1e-3)
    later = np.median([risk({"fitted": fitted}, age)[0] for age in random.uniform(0, 2000, CALLS)])
    return of_rows, first, later, len(json.dumps(fitted))


def measure(rounds):
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as server,
        standard_library(server.http.base_url.port) as send,
    ):
        of_rows, first, later, sizes = np.transpose([_round(send, seed) for seed in range(rounds + 1)][1:])
    work = "one asset's risk by HTTP"
    yield Ratio(work, f"{ROWS:,} rows ÷ their kept fit", of_rows, later, at_least=50)
    yield Ratio(work, "the same, at a process's first sight of the fit", of_rows, first)
    yield Ratio(work, "the kept fit ÷ 15 ms", later, [0.015] * rounds, at_most=1)
    yield Ratio("that kept fit", "its JSON ÷ 64 KiB", sizes, [2**16] * rounds, at_most=1, unit="KiB")

    lines = [COMMAND, "forecast", EXAMPLE, "--horizon", "90d"], [sys.executable, "-c", "import pydantic, scipy.special"]
    seconds = [
        [_timed(subprocess.run, line, capture_output=True, check=True)[0] for line in lines] for _ in range(rounds)
    ]
    yield Ratio("a small forecast by the command", "all of it ÷ importing SciPy and Pydantic", *np.transpose(seconds))
