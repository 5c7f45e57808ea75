"""Imports run one way: service → schemas → engine."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ALLOWED = {
    "engine": {"engine", "numpy", "scipy"},
    "schemas": {"engine", "schemas", "numpy", "pydantic", "pydantic_core", "typing_extensions"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_what_lies_below_it(layer):
    used = {name for path in (ROOT / layer).rglob("*.py") for name in imported(path)}
    assert "numpy" in used
    assert used - sys.stdlib_module_names <= ALLOWED[layer]
