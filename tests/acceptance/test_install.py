"""Installed as users install it, away from the checkout, everything is there."""

import json
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from service.http.app import create_app
from tests.server import Server
from tests.service.files.test_markup import MAKERS
from tests.service.files.uploads import notation
from tests.studies import BRIEF, result_of, submit
from tests.test_layers import imports

ROOT = Path(__file__).parents[2]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
PACKAGES = ("engine", "schemas", "service")


def test_all_that_is_imported_is_declared_with_a_floor_and_is_public():
    names = [name for package in PACKAGES for _, name in imports(package)]
    foreign = [name for name in names if name[0] not in (*PACKAGES, *sys.stdlib_module_names)]
    owners = packages_distributions()
    used = {canonicalize_name(owners[name[0]][0]) for name in foreign}
    assert "starlette" in used
    assert used - {Requirement(each).name for each in DECLARED if ">=" in each} == set()
    assert [name for name in foreign if any(part.startswith("_") for part in name)] == []


@pytest.mark.parametrize(("source", "versions"), [("wheel", "pinned"), ("git", "oldest"), ("wheel", "newest")])
def test_an_installation_serves_the_page_the_examples_each_kind_of_file_and_a_job(
    tmp_path, monkeypatch, source, versions
):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    programs = tmp_path / "environment" / "bin"
    run(sys.executable, "-m", "venv", programs.parent)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(programs / "pip", "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    pins = (ROOT / "requirements" / "run.txt").read_text(encoding="utf-8")
    constraints = tmp_path / "constraints.txt"
    constraints.write_text({"pinned": pins, "oldest": "\n".join(DECLARED).replace(">=", "=="), "newest": ""}[versions])
    run(programs / "pip", "install", "--no-compile", "--constraint", constraints, package)
    schema = json.loads(run(programs / "lifecast", "openapi"))
    assert schema["paths"].keys() == create_app().openapi()["paths"].keys()

    # Users have folders with such names, and they must not be imported.
    (tmp_path / "service").mkdir()
    (tmp_path / "service" / "__init__.py").write_text("raise SystemExit(1)")
    monkeypatch.setattr("tests.server.COMMAND", programs / "lifecast")
    # Every process inherits this. Some libraries announce a deprecation by a warning of their own kind.
    monkeypatch.setenv("PYTHONWARNINGS", "error")
    with Server(tmp_path, workers=2, job_workers=1, log_level="debug") as server:
        pages = ("/", "/page/plotly.min.js", "/docs", "/docs/swagger-ui.css", "/readyz", "/metrics")
        assert [path for path in pages if not server.http.get(path).is_success] == []
        for path, operations in schema["paths"].items():
            content = operations.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json")
            if content and path != "/v1/jobs":
                assert server.http.post(path, json=content["example"]).status_code == 200, path
        text = "Lower;Upper;Gerät\n1;4;A\n2;4;B\n3;5;C\n"
        for file in (*(make("merged") for make in MAKERS), *map(text.encode, ("utf-8", "utf-16", "cp1252"))):
            assert notation(server.http.post("/v1/samples/import", files={"file": file}).json()) == "1..4 2..4 3..5"
        assert result_of(server, submit(server, BRIEF))["predictions"]
    # A warning on a thread of a library's own may fail nothing above.
    assert not re.search(r"Warning|Traceback|traceback", server.log), server.log
