"""Imports run one way: service → schemas → engine, and down the engine's own order."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ALLOWED = {
    "engine": {"engine", "numpy", "scipy"},
    "schemas": {"engine", "schemas", "numpy", "pydantic", "pydantic_core", "typing_extensions"},
}
FITTING = ["arrays", "errors", "interruption", "numerics", "data", "distributions", "models", "inference"]
USING_A_FIT = ["prediction", "processes", "decisions", "checking", "simulation", "planning"]
FILE_STAGES = ["values", "container", "table", "roles", "layout"]
ENGINE = FITTING + USING_A_FIT


def imports(place):
    """Each file of a folder or module, with each full name that it imports, split at the dots."""
    paths = list((ROOT / place).rglob("*.py")) or [ROOT / f"{place}.py"]
    for path in (each.relative_to(ROOT) for each in paths):
        for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
                yield from ((path, [*module.split("."), alias.name]) for alias in node.names)


def uses(place, parts):
    """The imports of these parts of the engine."""
    forbidden = [["engine", part] for part in parts]
    return [f"{path}: {'.'.join(name)}" for path, name in imports(place) if name[:2] in forbidden]


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_what_lies_below_it(layer):
    used = {name[0] for _, name in imports(layer)}
    assert "numpy" in used
    assert used - sys.stdlib_module_names <= ALLOWED[layer]


def test_every_part_of_the_engine_has_a_place_in_the_order():
    parts = {path.relative_to(ROOT / "engine").parts[0].removesuffix(".py") for path in ROOT.glob("engine/**/*.py")}
    assert parts - {"__init__"} == set(ENGINE)


@pytest.mark.parametrize("part", ENGINE)
def test_a_part_of_the_engine_imports_none_that_comes_after_it(part):
    assert uses(f"engine/{part}", ENGINE[ENGINE.index(part) + 1 :]) == []


@pytest.mark.parametrize("stage", FILE_STAGES)
def test_a_stage_of_the_import_uses_none_that_comes_after_it(stage):
    used = {name[2] for _, name in imports(f"service/files/{stage}") if name[:2] == ["service", "files"]}
    assert used - {"errors", "grids"} <= set(FILE_STAGES[: FILE_STAGES.index(stage) + 1])


@pytest.mark.parametrize("place", [*(f"engine/{part}" for part in USING_A_FIT), "service/analyses"])
def test_what_uses_a_fit_does_not_know_how_it_was_made(place):
    methods = [["engine", "inference", "quadrature"], ["engine", "inference", "sampling"]]
    assert uses(place, ["inference"])
    assert [f"{path}: {'.'.join(name)}" for path, name in imports(place) if name[:3] in methods] == []


@pytest.mark.parametrize("part", ["analyses", "files", "jobs"])
def test_only_the_api_knows_of_http(part):
    used = [name for _, name in imports(f"service/{part}")]
    assert [name for name in used if name[0] in ("fastapi", "starlette") or name[:2] == ["service", "http"]] == []
