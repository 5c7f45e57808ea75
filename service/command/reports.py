"""Each answer as people read it: a sentence, and a table of its main figures."""

from math import floor, log10
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from schemas.base import Row
from schemas.fit import FitAnswer
from schemas.forecast import ForecastAnswer
from schemas.groups import GroupsAnswer
from schemas.inference import ModelAnswer
from schemas.inspection import InspectionAnswer, InspectionPoint
from schemas.maintenance import AssessAnswer, ReplacementAnswer
from schemas.programme import ProgrammeAnswer
from schemas.spares import SparesAnswer
from service.command.terminal import printable
from service.tables import Cell

DIGITS = 4  # significant ones, of a figure that is not whole
MONEY = ("price", "order_cost")  # the columns that are shown to the cent
MOST_ROWS = 25  # of a readable table, unless --top asks for more


class Report(NamedTuple):
    sentence: str
    rows: list[Row]
    most_rows: int | None = MOST_ROWS


def of_fit(answer: FitAnswer) -> Report:
    summary = answer.summary
    return Report(f"{summary.units:,} units, {summary.failures:,} failures.\n{_basis(answer)}", answer.table())


def of_forecast(answer: ForecastAnswer) -> Report:
    first = answer.forecasts[0]
    figures, span = first.robust or first, _time(first.horizon, answer.horizon_unit or answer.time_unit)
    lines = [
        f"Order {_some(each.stock, 'spare')} to cover the next {span} with {_percent(each.service_level)} probability."
        for each in figures.spares
    ]
    lines.append(
        f"Among {_some(answer.units, 'unit')}, expect about {_some(figures.median, 'failure')} in {span} "
        f"({_percent(answer.level)} interval: {figures.lower:,} to {figures.upper:,})."
    )
    lines.append(_basis(answer, answer.robust_method))
    rows = answer.table()
    # With no model named, the robust columns only repeat the others.
    repeats = {name for name in rows[0] if all(row[name] == row.get(name.removeprefix("robust_")) for row in rows)}
    repeats = {name for name in repeats if name.startswith("robust_") and first.expected == figures.expected}
    return Report("\n".join(lines), [{name: row[name] for name in row if name not in repeats} for row in rows])


def of_assessment(answer: AssessAnswer) -> Report:
    span = _time(answer.horizon, answer.horizon_unit or answer.time_unit)
    sentence = (
        f"Each unit's probability of failing within {span}, riskiest first.\n{_basis(answer, answer.robust_method)}"
    )
    names = {"act_within": f"act_within_({answer.horizon_unit})"} if answer.horizon_unit else {}
    rows = [
        {names.get(name, name.replace("remaining_life", "life_left")): row[name] for name in row}
        for row in answer.table()
    ]
    return Report(sentence, rows)


def of_replacement(answer: ReplacementAnswer) -> Report:
    advice = "Run to failure: no planned replacement costs less."
    rows: list[Row] = [{"policy": "run to failure", "age": None, "cost_rate": answer.run_to_failure_cost_rate}]
    if answer.age is not None:
        advice = f"Replace at the age of {_time(answer.age, answer.time_unit)}, which saves {answer.saving:.0%}."
        rows.insert(0, {"policy": "replace at age", "age": answer.age, "cost_rate": answer.cost_rate})
    wear_out = f"The probability of wear-out is {answer.probability_wear_out:.2f}."
    return Report(f"{advice} {wear_out}\n{_basis(answer)}", rows)


def of_programme(answer: ProgrammeAnswer) -> Report:
    periods, listed = answer.periods, sum(each.replaced for each in answer.periods)
    lines = [
        answer.reason or f"Replace {_some(listed, 'unit')} in {_some(len(periods), 'period')}; --csv lists them.",
        f"The expected cost is {answer.expected_cost:,.2f}, against {answer.oldest_first:,.2f} for oldest first and "
        f"{answer.run_to_failure:,.2f} for running to failure, each with the wear that it would leave.",
        _basis(answer),
    ]
    return Report("\n".join(lines), [{"period": at} | dict(each) for at, each in enumerate(periods, start=1)], None)


def of_inspection(answer: InspectionAnswer) -> Report:
    advice = answer.reason or f"Test every {_time(answer.interval or 0.0, answer.time_unit)}."
    return Report(f"{advice}\n{_basis(answer)}", [answer.model_dump(include=set(InspectionPoint.model_fields))])


def of_groups(answer: GroupsAnswer) -> Report:
    span = _time(answer.groups[0].forecast.horizon, answer.horizon_unit or answer.time_unit)
    rows: list[Row] = [
        group.model_dump(include={"name", "units", "failures", "probability_worse"})
        | {f"B{100 * life.fraction:g}_life": life.median for life in group.lives}
        | {name: getattr(group.forecast.robust or group.forecast, name) for name in ("expected", "lower", "upper")}
        | {"replace_at": group.replacement.age if group.replacement else None}
        for group in sorted(answer.groups, key=lambda group: -group.probability_worse)
    ]
    sentence = (
        f"{_some(len(rows), 'group')}, worst first, with the robust forecast of failures in {span} "
        f"and its {_percent(answer.level)} interval."
    )
    return Report(f"{sentence}\n{_basis(answer)}", rows)


def of_spares(answer: SparesAnswer) -> Report:
    ordered = [part for part in answer.parts if part.order]
    order = f"Order {_some(sum(part.order for part in ordered), 'unit')} of {_some(len(ordered), 'part')}"
    demand, least = sum(part.expected for part in answer.parts), min(answer.parts, key=lambda part: part.service_level)
    lines = [
        f"{order}, for {answer.order_cost:,.2f}." if ordered else "Order nothing.",
        f"The stock of all {_some(len(answer.parts), 'part')} is then worth {answer.cost:,.2f}. Of an expected demand "
        f"for {_figure(demand)} units before the next delivery, it leaves {_figure(answer.expected_short)} unfilled.",
        f"The lowest service level is {floor(100 * least.service_level)}%, for {printable(least.name)}.",
    ]
    rows = [dict(part) | {name: f"{getattr(part, name):,.2f}" for name in MONEY} for part in ordered]
    # An order list is of no use unless it is whole.
    return Report("\n".join(lines), rows, None)


def show(report: Report, console: Console, most_rows: int | None) -> None:
    rows = report.rows[:most_rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    names = [
        name
        for name in dict.fromkeys(name for row in rows for name in row)
        if any(row.get(name) is not None for row in rows)
    ]
    for name in names:
        is_text = name not in MONEY and any(isinstance(row.get(name), str) for row in rows)
        table.add_column(
            Text(printable(name).replace("_", "\n")), justify="left" if is_text else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(_figure(row.get(name))) for name in names))
    console.print(
        *(Text(printable(line)) for line in report.sentence.split("\n")), sep="\n", end="\n\n", soft_wrap=True
    )
    if rows:
        console.print(table)
    if left_out := len(report.rows) - len(rows):
        console.print(f"… and {left_out:,} more rows; --csv gives them all.", highlight=False)


def _basis(answer: ModelAnswer, robust_method: str | None = None) -> str:
    terms = ", ".join(printable(f"{term.column} ({term.kind})") for term in answer.model.all_terms)
    model = f"Model: {answer.model.family}" + f", with {terms}" * bool(terms) + "."
    unit = f" Ages are in {printable(answer.time_unit)}." if answer.time_unit else ""
    return (f"Robust figures: {robust_method[0].lower()}{robust_method[1:]}" if robust_method else model) + unit


def _time(amount: float, unit: str | None) -> str:
    name = printable(unit or "units of age")
    return f"{_figure(amount)} {name.removesuffix('s') if amount == 1 else name}"


def _some(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _figure(cell: Cell) -> str:
    if isinstance(cell, bool | str | None):
        return "" if cell is None else printable(cell) if isinstance(cell, str) else "yes" if cell else "no"
    if not 1e-4 <= abs(cell) < 1e12:
        return f"{cell:.{DIGITS}g}"
    decimals = 0 if cell == round(cell) else max(DIGITS - 1 - floor(log10(abs(cell))), 0)
    return f"{cell:,.{decimals}f}"
