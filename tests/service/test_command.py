"""From a file to an answer with one command."""

import csv
import json
import os
import re
import shlex
import subprocess
from datetime import date, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from service.command import lifecast
from tests.server import COMMAND, PATIENCE
from tests.service.files.uploads import imported

ROOT = Path(__file__).parents[2]
# Under a constant hazard, the rate is Gamma(24, 60,000).
STEADY = "Hours,Status,Count,Site\n100,failed,24,A\n1152,running,50,B\n"
LOADED = "Days,Load,Lot\n" + "".join(
    f"{age},{load},{lot}\n"
    for age, load, lot in [
        (900, 1.5, "x"),
        (700, 1.5, "7"),
        (820, 1.5, "7"),
        (310, 2.5, "x"),
        (260, 2.5, "7"),
        (400, 2.5, "x"),
    ]
)
AMBIGUOUS = "Hours,Status\n100,1\n200,2\n300,2\n400,1\n500,2\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A command sets up the logging of its whole process, which here is that of all the tests.
    monkeypatch.setattr("service.logs.configure", lambda level: None)
    for name, text in {"steady.csv": STEADY, "loaded.csv": LOADED, "ambiguous.csv": AMBIGUOUS}.items():
        Path(name).write_text(text)


def run(line, **options):
    return CliRunner().invoke(lifecast, shlex.split(line), catch_exceptions=False, **options)


def answer(line):
    result = run(f"{line} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("line", "route", "question"),
    [
        ("fit --fraction 5% --time 10 --times 20", "fit", {"fractions": [0.05], "times": [10, 20]}),
        (
            "forecast --horizon 2w --horizon 21d --usage-rate 100 --service-level 0.9 --no-replaced",
            "forecast",
            {"horizons": [2, 3], "time_unit": "weeks", "usage_rate": 100, "service_levels": [0.9], "replaced": False},
        ),
        ("assess --horizon 500 --top 1 --no-robust", "assess", {"horizon": 500, "top": 1, "robust": False}),
        ("replacement --planned-cost 1 --failure-cost 9", "plan/replacement", {"costs": {"planned": 1, "failure": 9}}),
        ("inspection --availability 99%", "plan/inspection", {"availability": 0.99}),
        (
            "programme --period 500 --periods 2 --planned-cost 1 --failure-cost 9 --budget 5",
            "plan/programme",
            {"period": 500, "periods": 2, "costs": {"planned": 1, "failure": 9}, "budgets": [5, 5]},
        ),
    ],
)
def test_it_prints_the_route_s_own_answer(client, line, route, question):
    body = question | {"sample": imported(client, STEADY)["sample"], "model": {"family": "exponential"}}
    line += " steady.csv --model exponential"
    assert answer(line) == client.answer(route, **body)
    rows = client.request("POST", f"/v1/{route}", json=body, headers={"Accept": "text/csv"}).content
    assert run(f"{line} --csv").stdout_bytes == rows
    assert "Ages are in hours." in run(line).stdout


def test_a_kept_fit_a_sample_and_standard_input_serve_as_the_file(client):
    assert run("fit steady.csv --model exponential --keep --json -o answer.json").exit_code == 0
    Path("fit.json").write_text(run("fit steady.csv --model exponential --keep").stdout, encoding="utf-16")
    Path("import.json").write_text(json.dumps(imported(client, STEADY)))
    Path("fleet.csv").write_text("Pump,Minutes\nP-1,600\n")
    for data in ("answer.json", "fit.json", "import.json --model exponential"):
        [asset] = answer(f"assess {data} --fleet fleet.csv --horizon 1000h")["assets"]
        assert (asset["id"], asset["age"], asset["probability"]) == (
            "P-1",
            10,
            pytest.approx(1 - (60 / 61) ** 24, 1e-4),
        )
    assert "74 units, 24 failures" in run("fit - --model exponential", input=STEADY).stdout


def test_a_fleet_s_table_shares_the_date_and_only_a_bare_one_is_all_in_service():
    Path("dated.csv").write_text("Pump,Installed\nP-1,2024-01-01\n")
    Path("bare.csv").write_text("Pump,Days\nP-1,50\nP-2,150\n")
    Path("failed.csv").write_text("Pump,Days,Status\nP-1,50,failed\nP-2,150,failed\n")
    line = "assess loaded.csv --horizon 30d --fleet"
    assert [each["age"] for each in answer(f"{line} dated.csv --as-of 2024-01-31")["assets"]] == [30]
    assert "In dated.csv: " in run(f"{line} dated.csv").stderr
    bare = run(f"{line} bare.csv --as-of 2024-01-31")
    assert ("P-1" in bare.stdout, "bare.csv" in bare.stderr) == (True, False)
    assert "No unit of failed.csv is in service" in run(f"{line} failed.csv").stderr


def test_a_file_that_is_cut_short_is_named_and_an_unclear_unit_is_explained():
    Path("cut.json").write_text(run("fit steady.csv --model exponential --keep").stdout[:400])
    assert "In cut.json: The text is not valid JSON" in run("fit cut.json").stderr
    assert '"mo" for months' in run("forecast steady.csv --model exponential --horizon 3m").stderr


def test_a_condition_is_a_number_or_a_label_as_the_model_has_it():
    terms = [{"kind": "log", "column": "Load"}, {"kind": "factor", "column": "Lot"}]
    Path("model.json").write_text(json.dumps({"family": "weibull", "terms": terms}))
    [_, median] = answer("fit loaded.csv --model model.json --condition Load=1.5 --condition Lot=7")["lives"]
    assert 700 < median["estimate"] < 820


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit ambiguous.csv", "Give --failed-value 1 ("),
        ("forecast steady.csv --horizon 90d", "Give --usage-rate"),
        ("forecast steady.csv --horizon 90d --horizon 5h", "--horizon: These times"),
        ("forecast steady.csv --horizon 1,200", "--horizon"),
        ("forecast steady.csv", "--horizon"),
        ("forecast steady.csv --horizon 9 --service-level 95", "--service-level: Input should be less than 1"),
        ("replacement steady.csv --planned-cost 0 --failure-cost 9", "--planned-cost: "),
        ("fit steady.csv --model weibul", "--model family: "),
        ("fit steady.csv --model nowhere.json", "nowhere.json"),
        ("fit steady.csv --as-of yesterday", "--as-of: "),
        ("fit nowhere.csv", "nowhere.csv"),
        ("fit steady.csv --model exponential -o no/where", "no/where"),
    ],
)
def test_a_refusal_names_the_flag(line, words):
    result = run(line)
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert words in result.stderr


def test_a_file_s_text_stays_text():
    sample = {
        "kind": "field",
        "times": [100, 200, 250, 300],
        "failed": [True] * 3 + [False],
        "ids": [1, 2, 3, "[b]\x1b[2Jd"],
    }
    Path("odd.json").write_text(json.dumps(sample))
    assert "[b]\\x1b[2Jd" in run("assess odd.json --horizon 10", color=True).stdout


@pytest.mark.slow
def test_at_a_terminal_it_asks_and_shows_its_progress():
    terminal, its_end = os.openpty()
    arguments = [COMMAND, "fit", "ambiguous.csv", "--json"]
    os.write(terminal, b"2\n")
    finished = subprocess.run(
        arguments,
        stdin=its_end,
        stderr=its_end,
        stdout=subprocess.PIPE,
        timeout=PATIENCE,
        check=True,
        env=os.environ | {"TERM": "xterm"},
    )
    shown = os.read(terminal, 2**16).decode()
    os.close(terminal), os.close(its_end)
    assert "Reading ambiguous.csv" in shown
    assert "Next time, give --failed-value 2" in shown
    assert json.loads(finished.stdout)["summary"]["failures"] == 3


@pytest.mark.parametrize("page", ["README.md", "docs/command.md", "docs/spares.md"])
def test_the_manual_prints_what_the_command_does(monkeypatch, page):
    monkeypatch.chdir(ROOT)
    shown = re.findall(r"lifecast (.+)\n```\n\n```text\n([^`]+)```", (ROOT / page).read_text(encoding="utf-8"))
    assert shown
    for line, printed in shown:
        assert run(line).stdout.split()[: len(printed.split())] == printed.split()


def test_the_nightly_command_orders_for_days_and_keeps_the_last_order_after_a_refusal(client):
    [line] = re.findall(r"^lifecast (forecast .+)", (ROOT / "docs/integration.md").read_text(encoding="utf-8"), re.M)
    today, failed_at, running = date.today(), [150, 260, 330, 410, 450, 520, 580, 640], [700] * 40 + [300] * 30
    rows = [(today - timedelta(700), today - timedelta(700 - age), "failed") for age in failed_at]
    rows += [(today - timedelta(age), "", "running") for age in running]
    Path("pumps.csv").write_text(
        "\n".join(["Install date,End date,Status", *(",".join(map(str, row)) for row in rows)])
    )
    assert run(line).exit_code == 0

    sample = {"kind": "field", "times": failed_at + running, "failed": [row[2] == "failed" for row in rows]}
    sample["ended_ago"] = [700 - age for age in failed_at] + [0] * len(running)
    [asked] = client.answer("forecast", sample=sample, horizons=[90], service_levels=[0.95])["forecasts"]
    order = Path("spares.csv").read_text()
    [row] = csv.DictReader(order.splitlines())
    assert int(row["stock_0.95"]) == asked["spares"][0]["stock"]

    for export in ("nothing of use", STEADY):
        Path("pumps.csv").write_text(export)
        assert run(line).exit_code != 0
        assert Path("spares.csv").read_text() == order


ISSUES, PARTS = (ROOT / "docs" / "examples" / name for name in ("issues.csv", "parts.csv"))


def test_it_prints_the_whole_order_list(client):
    read = imported(client, ISSUES.read_text(), parts=PARTS.read_text())
    body = {"sample": read["sample"], "parts": read["parts"], "budget": 9000, "review_period": 2, "time_unit": "weeks"}
    own, question = client.answer("plan/spares", **body), "--budget 9000 --review-period 2w"
    Path("read.json").write_text(json.dumps(read))
    for files in (f"{ISSUES} --parts {PARTS}", "read.json --parts read.json", f"read.json --parts {PARTS}"):
        assert answer(f"spares {files} {question}") == own
    rows = [line.split() for line in run(f"spares {ISSUES} --parts {PARTS} {question}").stdout.splitlines()]
    assert {row[0]: int(row[4]) for row in rows if len(row) == 9 and row[1].isdigit()} == {
        part["name"]: part["order"] for part in own["parts"] if part["order"]
    }


def test_spares_need_a_list_of_parts_but_no_history():
    Path("new.csv").write_text("Part,Price,Lead time (days),Installed,MTBF (days)\nDrive,900,50,10,250\n")
    # The 95% quantile of a Poisson count with the mean 2.
    assert answer("spares --parts new.csv --service-level 95% --no-robust")["parts"][0]["order"] == 5
    assert "--parts" in run(f"spares {ISSUES} --budget 5").stderr


def test_it_ranks_the_groups():
    Path("lots.csv").write_text("Days,Lot\n900,7\n700,7\n820,7\n750,7\n90,x\n60,x\n110,x\n85,x\n")
    lines = run("groups lots.csv --by Lot --horizon 100 --planned-cost 1 --failure-cost 5").stdout.splitlines()
    assert [line.split()[0] for line in lines[-2:]] == ["x", "7"]


KNOWN = """programme known.csv --model '{"family": "weibull", "shape": 3, "scale": 2000}' --periods 2"""


@pytest.fixture
def known():
    Path("known.csv").write_text("Age (days),Status\n900,failed\n1800,running\n")
    return f"{KNOWN} --planned-cost 900 --failure-cost 9000"


def test_an_empty_work_list_has_its_header_and_a_reason(known):
    result = run(f"{known} --period 1y --budget 1 --csv")
    assert result.stdout.split() == ["row,id,period,count,gain"]
    assert "the cheapest costs 900" in result.stderr


@pytest.mark.parametrize("period", ["1y", "12mo", "365"])
def test_a_percentage_discounts_by_the_year(known, period):
    wanted = answer(f"{known} --period 365d --discount-rate {0.05 / 365}")["expected_cost"]
    assert answer(f"{known} --period {period} --discount-rate 5%")["expected_cost"] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--period 365 --discount-rate 0.05", "100% of its worth within a period"),
        ("--period 12mo --discount-rate 0.05", "45% of its worth within a year"),
        ("--period 500h --usage-rate 1 --discount-rate 5%", "no fixed number of hours"),
    ],
)
def test_a_discount_rate_in_the_wrong_unit_is_refused(known, flags, cause):
    result = run(f"{known} {flags}")
    assert result.exit_code == 1
    assert cause in result.stderr


def test_an_asset_with_no_cost_takes_the_usual_one(known):
    Path("register.csv").write_text("Asset,Age (days),Replacement cost\nA,1800,800\nB,1900,1600\nC,2000,\n")
    found = answer(f"{known} --period 1y --fleet register.csv --planned-cost-column 'Replacement cost'")
    assert found["periods"][0]["spent"] == pytest.approx(800 + 1600 + 900)
