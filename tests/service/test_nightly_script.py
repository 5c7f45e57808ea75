"""The nightly script of the integration guide, as it is printed."""

import csv
import os
import re
import shutil
import subprocess
from datetime import date, timedelta
from pathlib import Path

import pytest

GUIDE = Path(__file__).parents[2] / "docs" / "integration.md"
FAILED_AT = [150, 260, 330, 410, 450, 520, 580, 640]
RUNNING = [700] * 40 + [300] * 30

pytestmark = pytest.mark.skipif(not (shutil.which("curl") and shutil.which("jq")), reason="needs curl and jq")


def run_script(server, folder, export):
    [script] = re.findall(r"```sh\n(#!/bin/sh[^`]+)```", GUIDE.read_text(encoding="utf-8"))
    (folder / "pumps.csv").write_text(export)
    settings = {"PATH": os.environ["PATH"], "URL": server.url, "KEY": "none"}
    return subprocess.run(["sh", "-c", script], cwd=folder, env=settings, capture_output=True, check=False)


def test_it_orders_the_robust_stock_and_keeps_the_last_order_after_a_refusal(server, client, tmp_path):
    today = date.today()
    rows = [(today - timedelta(700), today - timedelta(700 - age), "failed") for age in FAILED_AT]
    rows += [(today - timedelta(age), "", "running") for age in RUNNING]
    export = "\n".join(["Install date,End date,Status", *(",".join(map(str, row)) for row in rows)])
    finished = run_script(server, tmp_path, export)
    assert finished.returncode == 0, finished.stderr

    sample = {"kind": "field", "times": FAILED_AT + RUNNING, "failed": [row[2] == "failed" for row in rows]}
    sample["ended_ago"] = [700 - age for age in FAILED_AT] + [0] * len(RUNNING)
    question = {"model": {"family": "weibull"}, "horizons": [90], "service_levels": [0.95]}
    [asked] = client.answer("forecast", sample=sample, **question)["forecasts"]
    order = (tmp_path / "spares.csv").read_text()
    [row] = csv.DictReader(order.splitlines())
    assert int(row["spares"]) == asked["robust"]["spares"][0]["stock"] > asked["spares"][0]["stock"]

    assert run_script(server, tmp_path, "nothing of use").returncode != 0
    assert (tmp_path / "spares.csv").read_text() == order
