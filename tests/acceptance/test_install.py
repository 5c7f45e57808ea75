"""Installed as users install it, away from the checkout, everything is there."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from service.app import create_app
from tests.server import Server
from tests.studies import BRIEF, result_of, submit

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation_serves_the_page_a_prediction_and_a_job(tmp_path, monkeypatch, source):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    programs = tmp_path / "environment" / "bin"
    run(sys.executable, "-m", "venv", programs.parent)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(programs / "pip", "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(programs / "pip", "install", "--constraint", ROOT / "requirements" / "run.txt", package)
    schema = json.loads(run(programs / "lifecast", "openapi"))
    assert schema["paths"].keys() == create_app().openapi()["paths"].keys()

    # Users have folders with such names, and they must not be imported.
    (tmp_path / "service").mkdir()
    (tmp_path / "service" / "__init__.py").write_text("raise SystemExit(1)")
    monkeypatch.setattr("tests.server.COMMAND", programs / "lifecast")
    with Server(tmp_path, job_workers=1) as server:
        assert all(server.http.get(path).is_success for path in ("/", "/docs", "/docs/swagger-ui.css"))
        example = schema["paths"]["/v1/predict"]["post"]["requestBody"]["content"]["application/json"]["example"]
        assert server.http.post("/v1/predict", json=example).json()["predictions"]
        assert result_of(server, submit(server, BRIEF))["predictions"]
