"""Clients generated from the schema work, each generator in an environment of its own; so does Java's default."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.http.app import create_app
from tests.server import PATIENCE, Server

HERE = Path(__file__).parent
PYTHON_GENERATOR = "openapi-python-client==0.29.1"
TYPESCRIPT_GENERATOR = "openapi-typescript@7.13.0", "openapi-fetch@0.14.1", "typescript@5.9.3"


@pytest.fixture
def run(tmp_path):
    """Runs a command in a directory that holds openapi.json."""
    (tmp_path / "openapi.json").write_text(json.dumps(create_app().openapi()))
    path = os.pathsep.join([f"{tmp_path}/environment/bin", f"{tmp_path}/node_modules/.bin", os.environ["PATH"]])
    return lambda *command: subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)


def test_the_python_client_predicts_forecasts_imports_and_runs_a_job(tmp_path, run):
    run(sys.executable, "-m", "venv", "environment")
    run("pip", "install", "--quiet", PYTHON_GENERATOR)
    run("openapi-python-client", "generate", "--path=openapi.json", "--meta=setup", "--fail-on-warning")
    run("pip", "install", "--quiet", "./lifecast-client")
    with Server(tmp_path, job_workers=1, api_keys="the-key") as server:
        run("python", HERE / "use_client.py", server.url, "the-key")


def test_the_typescript_client_runs_good_requests_and_its_types_refuse_bad_ones(tmp_path, run):
    run("npm", "install", "--silent", "--no-audit", "--prefix", ".", *TYPESCRIPT_GENERATOR)
    run("openapi-typescript", "openapi.json", "--default-non-nullable=false", "--output", "lifecast.d.ts")
    source = shutil.copy(HERE / "use_types.ts", tmp_path / "use_types.mts")
    run("tsc", "--strict", "--target", "es2022", "--module", "es2022", "--moduleResolution", "bundler", source)
    with Server(tmp_path) as server:
        run("node", "use_types.mjs", server.url)


def test_the_manual_s_java_program_predicts_imports_and_runs_a_job(tmp_path):
    manual = (HERE.parents[1] / "docs" / "integration.md").read_text(encoding="utf-8")
    (tmp_path / "Lifecast.java").write_text(re.search(r"```java\n(.*?)```", manual, re.DOTALL)[1])
    (tmp_path / "pumps.csv").write_text("Hours,Status\n10,failed\n20,failed\n30,running\n")
    with Server(tmp_path, job_workers=1, api_keys="the-key") as server:
        command = ["java", "Lifecast.java", server.url, "the-key"]
        printed = subprocess.check_output(command, cwd=tmp_path, timeout=PATIENCE)
    prediction, imported, job = map(json.loads, printed.splitlines())
    # With 3 failures in a total time of 60, a new unit outlives t with probability (1 + t/60)^−3.
    assert prediction["predictions"][0]["median"] == pytest.approx(60 * (2 ** (1 / 3) - 1))
    assert (imported["summary"]["units"], imported["summary"]["failures"]) == (3, 2)
    coverage = job["result"]["predictions"][0]["intervals"][0]["coverage"]
    assert abs(coverage["value"] - 0.95) < 4 * coverage["standard_error"]
    assert {json.loads(line)["level"] for line in server.log.splitlines()} == {"info"}
