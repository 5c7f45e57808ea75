"""Installed as users install it, away from the checkout, everything is there."""

import io
import json
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import xlwt
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from service.http.app import create_app
from tests.server import Server
from tests.service.files.uploads import xlsx
from tests.studies import BRIEF, result_of, submit
from tests.test_layers import imports

ROOT = Path(__file__).parents[2]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
PACKAGES = ("engine", "schemas", "service")


def xls(rows):
    workbook, content = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Data")
    for line, (cell,) in enumerate(rows):
        sheet.write(line, 0, cell)
    workbook.save(content)
    return content.getvalue()


def test_all_that_is_imported_is_declared_with_a_floor_and_is_public():
    names = [name for package in PACKAGES for _, name in imports(package)]
    foreign = [name for name in names if name[0] not in (*PACKAGES, *sys.stdlib_module_names)]
    owners = packages_distributions()
    used = {canonicalize_name(owners[name[0]][0]) for name in foreign}
    assert "starlette" in used
    assert used - {Requirement(each).name for each in DECLARED if ">=" in each} == set()
    assert [name for name in foreign if any(part.startswith("_") for part in name)] == []


@pytest.mark.parametrize(("source", "versions"), [("wheel", "pinned"), ("git", "floors")])
def test_an_installation_serves_the_page_the_examples_and_a_job(tmp_path, monkeypatch, source, versions):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    programs = tmp_path / "environment" / "bin"
    run(sys.executable, "-m", "venv", programs.parent)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(programs / "pip", "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    constraints = ROOT / "requirements" / "run.txt"
    if versions == "floors":
        constraints = tmp_path / "floors.txt"
        constraints.write_text("\n".join(DECLARED).replace(">=", "=="))
    run(programs / "pip", "install", "--no-compile", "--constraint", constraints, package)
    schema = json.loads(run(programs / "lifecast", "openapi"))
    assert schema["paths"].keys() == create_app().openapi()["paths"].keys()

    # Users have folders with such names, and they must not be imported.
    (tmp_path / "service").mkdir()
    (tmp_path / "service" / "__init__.py").write_text("raise SystemExit(1)")
    monkeypatch.setattr("tests.server.COMMAND", programs / "lifecast")
    with Server(tmp_path, job_workers=1) as server:
        pages = ("/", "/page/plotly.min.js", "/docs", "/docs/swagger-ui.css", "/readyz", "/metrics")
        assert [path for path in pages if not server.http.get(path).is_success] == []
        for path, operations in schema["paths"].items():
            content = operations.get("post", {}).get("requestBody", {}).get("content", {}).get("application/json")
            if content and path != "/v1/jobs":
                assert server.http.post(path, json=content["example"]).status_code == 200, path
        rows = [["Hours"], [10], [20]]
        for file in (xlsx(Data=rows), xls(rows), "Durée\n10\n20\n".encode("cp1252")):
            assert server.http.post("/v1/samples/import", files={"file": file}).json()["sample"]["times"] == [10, 20]
        assert result_of(server, submit(server, BRIEF))["predictions"]
