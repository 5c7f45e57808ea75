"""Small random histories with a known truth, written as files and imported by every path through the questions."""

import json
import random
import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cache

import pytest

from tests.service.files.uploads import upload

FIRST_DAY, LAST_DAY = date(2023, 1, 1), date(2023, 12, 31)
MOST_QUESTIONS = 7
# Too few failures share their code with the other causes of an improper posterior.
TOO_FEW = re.compile(r"Nothing has failed|Learning .* takes .*(failures|repairs)")
KINDS_OF_WORK = [
    ("Order type", ["ZM01", "ZM02", "ZM03", "ZM04", "ZM05"]),
    ("Auftragsart", ["Störung", "Wartung", "Umbau", "Prüfung", "Havarie"]),
    ("Work type", ["CM", "PM", "EM", "CAL", "INSP"]),
    ("Soort", ["10", "20", "30", "40", "50"]),
]
RETIRED = ["Retired", "Verschrottet am", "Buiten dienst", "Disposal date"]


@dataclass
class History:
    """`truth` has figures of the right sample. `told` is sent at once, and `as_of` when it is asked for."""

    file: str
    truth: dict
    assets: str | None = None
    told: dict = field(default_factory=dict)
    events: int | None = None  # the rows of a log that name an asset

    def __str__(self):
        return f"\n{self.file}\n\n{self.assets or ''}\n{self.told} should give {self.truth}"


def table(rows):
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows)


def moment(rng, first, last, clock):
    """A day from `first` to `last`, often one of those two, and with `clock` a time of that day."""
    day = rng.choice([first, last, *(first + timedelta(rng.randint(0, (last - first).days)) for _ in range(4))])
    return datetime.combine(day, time(rng.choice([0, 6, 14, 23]), rng.choice([0, 30]))) if clock else day


def lives_by_ages(rng):
    heading, yes, no = rng.choice([("Status", "F", "S"), ("cens", 0, 1), ("Befund", "hin", "gut"), ("Code", 2, 1)])
    share = rng.choice([0.5, 0.5, 0.8, 1])
    lives = [(rng.choice([0, *rng.sample(range(5, 900), 5)]), rng.random() < share) for _ in range(rng.randint(5, 10))]
    rows = [(rng.choice(["", *[f"S-{n}"] * 5]), age, yes if failed else no) for n, (age, failed) in enumerate(lives)]
    truth = {"units": len(lives), "failures": sum(failed for _, failed in lives)}
    return History(table([("Serial", "Hours", heading), *rows]), truth)


def lives_by_dates(rng):
    rows, clock, retires = [], rng.random() < 0.4, rng.random() < 0.6
    fates = ["failed"] * 3 + ["running"] + rng.choices(["failed", "running", "retired"][: 2 + retires], k=5)
    rng.shuffle(fates)
    for number, fate in enumerate(fates):
        began = moment(rng, FIRST_DAY, LAST_DAY, False)
        ended = moment(rng, began, LAST_DAY, clock)
        rows.append((f"T{number}", began, ended if fate == "failed" else None, ended if fate == "retired" else None))
    headings = "Tag", "Installed", rng.choice(["Failure date", "Ausfalldatum", "Kapot op"]), rng.choice(RETIRED)
    truth = {"units": len(fates), "failures": fates.count("failed"), "in_service": fates.count("running")}
    return History(table(row[: 3 + retires] for row in [headings, *rows]), truth)


def log_by_ages(rng):
    rows, gaps, machines = [], rng.random() < 0.5, rng.randint(2, 4)
    for number in range(machines):
        age, events = 0, rng.randint(2, 4)
        for event in range(events + 1):
            age += (gap := rng.randint(5, 400) * (event > 0 or rng.random() < 0.8))
            rows.append((f"M{number}", gap if gaps else age, int(event < events), age))
    truth = {"units": machines, "failures": sum(row[2] for row in rows), "oldest_age": max(row[3] for row in rows)}
    return History(table([("Machine", "Hours", "Event"), *(row[:3] for row in rows)]), truth)


def log_by_dates(rng, register=False, codes=None):
    heading, kinds = rng.choice(KINDS_OF_WORK)
    kinds = kinds[: codes or rng.choice([1, 1, 2, 3])]
    failing = rng.sample(kinds, rng.randint(1, max(len(kinds) - 1, 1)))
    clock, older, retires = (rng.random() < 0.4 for _ in range(3))
    assets, events = [], []
    for number in range(rng.randint(3, 4)):
        began = moment(rng, *((date(2011, 1, 1), date(2016, 1, 1)) if older else (FIRST_DAY, date(2023, 3, 1))), False)
        ended = moment(rng, date(2023, 7, 1), date(2023, 11, 30), False) if retires and number == 1 else None
        assets.append((f"P-{number}", began, ended))
        for _ in range(0 if register and number == 2 else rng.randint(3, 4)):
            events.append((moment(rng, max(began, FIRST_DAY), ended or LAST_DAY, clock), assets[-1]))
    events.sort(key=lambda event: event[0])
    work = kinds + rng.choices(kinds, k=len(events) - len(kinds))
    rng.shuffle(work)
    rows = [(name, day, kind, began, ended) for (day, (name, began, ended)), kind in zip(events, work, strict=True)]
    if rng.random() < 0.3:
        rows.insert(2, ("", events[2][0], failing[0], None, None))
    headings = "Equipment", rng.choice(["Date", "Date reported"]), heading, "Installed", rng.choice(RETIRED)
    shown = [0, 1] + [2] * (len(kinds) > 1) + ([] if register else [3] + [4] * retires)
    truth = {
        "units": len(assets),
        "failures": sum(kind in failing for kind in work),
        "in_service": len(assets) - retires,
        "oldest_age": max(((ended or LAST_DAY) - began).days for _, began, ended in assets),
    }
    listed = table(row[: 2 + retires] for row in [("Equipment", *headings[3:]), *assets]) if register else None
    # Each further question would multiply the paths through the sets of codes.
    told = {"repair": "as_old"} if len(kinds) > 1 else {}
    told |= {"log_start": str(FIRST_DAY), "as_of": str(LAST_DAY), "bad_rows": "skip"} if len(kinds) > 3 else {}
    return History(table([row[at] for at in shown] for row in [headings, *rows]), truth, listed, told, len(events))


MAKERS = {
    "ages": (lives_by_ages, 12),
    "dates": (lives_by_dates, 10),
    "log of ages": (log_by_ages, 8),
    "log": (log_by_dates, 7),
    "log and register": (lambda rng: log_by_dates(rng, register=True), 3),
    "four codes": (lambda rng: log_by_dates(rng, codes=4), 1),
    "five codes": (lambda rng: log_by_dates(rng, register=True, codes=5), 1),
}
histories = pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind, (_, seeds) in MAKERS.items() for seed in range(seeds)]
)


@dataclass
class Step:
    """What the import answered to `options`, which the `choices` led to."""

    options: dict
    choices: list
    answer: dict


@cache
def walk(client, kind, seed):
    """A history, and a step for every path through its questions."""
    history, steps = MAKERS[kind][0](random.Random(f"{kind} {seed}")), []

    def visit(options, choices):
        response = upload(client, history.file, assets=history.assets, **options)
        assert response.status_code in (200, 422), f"{history} {options} {response.text}"
        steps.append(Step(options, choices, response.json()))
        if question := response.json().get("question"):
            option = question["option"]
            assert len(choices) < MOST_QUESTIONS, f"{history} {options}"
            assert question["choices"] or option == "as_of", f"{history} {options} {question}"
            for choice in question["choices"] or [{"value": str(LAST_DAY), "label": ""}]:
                assert options.get(option) != choice["value"], f"{history} {options} is asked for {option} again"
                visit(options | {option: choice["value"]}, [*choices, choice])

    visit(history.told, [])
    return history, steps


def samples(steps):
    return [step for step in steps if "sample" in step.answer]


def figures(answer):
    return {
        "units": answer["summary"]["units"],
        "failures": answer["summary"]["failures"],
        "oldest_age": max(answer["sample"]["times"]),
        "in_service": answer["reading"]["units_in_service"],
    }


@histories
def test_the_fit_takes_every_sample_that_has_enough_failures(client, kind, seed):
    history, steps = walk(client, kind, seed)
    for sample, options in {json.dumps(step.answer["sample"]): step.options for step in samples(steps)}.items():
        response = client.request("POST", "/v1/fit", json={"sample": json.loads(sample)})
        is_fine = response.status_code == 200 or TOO_FEW.match(response.json()["detail"])
        assert is_fine, f"{history}\n{options} {response.text}"


@histories
def test_some_path_of_choices_gives_the_truth(client, kind, seed):
    history, steps = walk(client, kind, seed)
    found = [{name: figures(step.answer)[name] for name in history.truth} for step in samples(steps)]
    ends = [(step.options, step.answer.get("detail") or figures(step.answer)) for step in steps]
    # An asset is watched through its last day, so an event's time of day may add to its age.
    assert pytest.approx(history.truth, abs=0.99) in found, f"{history}\n{table(ends)}"


@histories
def test_a_choice_does_what_it_announces(client, kind, seed):
    history, steps = walk(client, kind, seed)
    for step in (each for each in steps if each.choices and each.choices[-1]["label"]):
        choice, answer, place = step.choices[-1], step.answer, f"{history}\n{step.options}"
        if "sample" in answer:
            outcome = {name: figures(answer)[name] for name in ("units", "failures", "oldest_age")}
            assert (choice.get("outcome"), choice.get("asks"), choice.get("refusal")) == (outcome, None, None), place
        elif "question" in answer:
            assert (choice.get("asks"), choice.get("refusal")) == (answer["question"]["option"], None), place
        else:
            assert (choice.get("outcome"), choice.get("refusal")) == (None, answer["detail"]), place


@histories
def test_each_label_is_true_of_the_samples_that_it_leads_to(client, kind, seed):
    history, steps = walk(client, kind, seed)
    for step in samples(steps):
        sample, (units, failures, *_) = step.answer["sample"], figures(step.answer).values()
        # Replacements at one age are read as one, so only repairs keep every event.
        are_repairs = sample["kind"] == "repairs"
        holds = {
            "every unit failed": failures == units if step.answer["reading"]["layout"] != "log" else failures >= units,
            "every unit is running": failures == 0,
            "no unit failed": failures == 0,
            "every event is a failure": failures >= (history.events or 1) if are_repairs else failures > 0,
            "it has every event since installation": not any(sample.get("entry_ages") or []),
            "each event is a repair, after which the asset is as old as it was": are_repairs,
            "each event is a replacement, which starts a new life": not are_repairs,
            "each row is a unit of its own": not are_repairs and units >= (history.events or 1),
        }
        for choice in step.choices:
            assert holds.get(choice["label"], True), f"{history}\n{step.options} {choice} {figures(step.answer)}"
