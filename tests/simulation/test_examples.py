import json
from pathlib import Path

import pytest

from tests.simulation.inline import run

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.json"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_and_has_a_table_of_flat_rows(path):
    request = json.loads(path.read_text(encoding="utf-8")) | {"replications": 60}
    result = run(request | ({"max_plans": 30, "top": 4} if request["kind"] == "plan_search" else {}))
    rows = result.table()
    assert rows and not result.skipped
    assert all(row.keys() == rows[0].keys() for row in rows)
    assert all(isinstance(cell, str | int | float | None) for row in rows for cell in row.values())
