"""The guide's requests run, and give what it says that they give."""

import json
import re
from pathlib import Path

from tests.simulation.inline import run

GUIDE = (Path(__file__).parents[2] / "docs" / "planning.md").read_text(encoding="utf-8")
EXACT, TIGHTER, SEARCH, *_ = map(json.loads, re.findall(r"```json\n(.*?)```", GUIDE, re.DOTALL))


def line(*cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def option_lines(answer):
    return [
        line(
            each["failures"],
            f"{each['risk']:.4f}",
            f"{each['cost']:,.0f}",
            f"{each['duration']:,.0f}",
            json.dumps(each["feasible"]),
        )
        for each in answer["options"]
        if each["failures"] in (5, 6, 10, 11, 20)
    ]


def plan_lines(result):
    return [
        line(
            plan.rank,
            plan.design.removals,
            f"{plan.precision.value:.2f} ± {plan.precision.standard_error:.2f}",
            f"{plan.cost.value:,.0f}",
            f"{plan.duration.value:,.0f}",
            json.dumps(plan.feasible),
            plan.tied_with,
        )
        for plan in result.plans
    ]


def test_the_exact_plan(client):
    assert "\n".join(option_lines(client.answer("plan/test", **EXACT))) in GUIDE
    assert f"> {client.answer('plan/test', **EXACT | TIGHTER)['reason']}" in GUIDE


def test_the_search():
    assert "\n".join(plan_lines(run(SEARCH))) in GUIDE
