"""The commands that go from a file to an answer with no server. They call the same functions as the routes."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from pydantic import TypeAdapter
from rich.console import Console

from engine.data.units import NAMES, fixed_rate, rate_between
from engine.errors import InvalidRequest, Refusal
from schemas.base import Schema
from schemas.files import ASSETS, PARTS, ImportOptions
from schemas.fit import FitRequest
from schemas.forecast import ForecastRequest
from schemas.groups import GroupsRequest
from schemas.inspection import InspectionRequest
from schemas.limits import Limits
from schemas.maintenance import AssessRequest, ReplacementRequest
from schemas.problems import Problem
from schemas.programme import MOST_PERIODS, ProgrammeRequest, UsualCosts
from schemas.spares import SparesRequest
from service.analyses import fitting, forecasts, maintenance
from service.analyses.groups import groups as each_group
from service.analyses.inspection import inspection as plan_inspection
from service.analyses.programme import programme as plan_programme
from service.analyses.spares import plan_spares
from service.command import inputs, reports, terminal
from service.command.flags import TIMES, Flag, Percentage, as_number, flags_of, in_flags, values_of
from service.command.settings import read_settings
from service.parsing import validate
from service.refusals import Rejected
from service.tables import to_csv

UNWRAPPED = 10_000  # columns, for a table that goes to a file or a pipe
ABOUT_FILE = "FILE is a table of life data, such as CSV or xlsx; or JSON with {}; or - for standard input."
ABOUT_PARTS = "The list of parts, with names, prices and lead times: a table, or JSON. It may be FILE itself."
# What a flag takes, where that is more than its field does.
HELP = {
    "model": "A family such as lognormal; or a model as JSON, or a file of that. Default: chosen for the data.",
    "fleet": "A table of the units in service or their readings; or JSON, or a file of that. Default: those of FILE.",
    "additions": "New units that will join the fleet: a list as JSON, or a file of that.",
    "keep": "Print the kept fit, which these commands take as FILE; or with --json, the answer that has it.",
    **dict.fromkeys(TIMES, "The time from now: an age, or a time such as 90d, 6mo or 2y."),
    "period": "The length of each period: an age, or a time such as 1y.",
    "budgets": "For planned work: one for every period, or one for each in turn. Default: no limit.",
    "review_period": "The time between two orders, such as 30d, which is added to each lead time. Default: 0.",
}


class Analysis(click.Command):
    """A command whose flags are the fields of a route's `request` and the options of an import."""

    def __init__(
        self,
        name: str,
        request: type[Schema],
        analysis: Callable[[Any, Limits], Any],
        report: Callable[[Any], reports.Report],
    ) -> None:
        self._request, self._analysis, self._report = request, analysis, report
        fields = request.model_fields
        self._own = list(flags_of(request, without=("sample", "fitted", "parts")))
        self._of_import = [
            flag for flag in flags_of(ImportOptions) if "parts" in fields or not flag.path[0].startswith(PARTS)
        ]
        for flag in self._own:
            flag.help = HELP.get(flag.path[0], flag.help)
            if flag.path == ("discount_rate",) and "period" in fields:
                flag.help = f"{flag.help} A percentage, such as 5%, is for a year."
        for flag in self._of_import:
            flag.hidden = flag.path[0].startswith(ASSETS)
        file = click.Path(exists=True, dir_okay=False, allow_dash=True)
        self._other_files = [
            click.Option(["--suspensions"], type=file, help="The running units, if they are kept apart."),
            click.Option(["--assets"], type=file, help="A register of the assets that FILE is a log of."),
            *[click.Option(["--parts"], type=file, help=ABOUT_PARTS)] * ("parts" in fields),
        ]
        self._of_output = [
            click.Option(["--json", "as_json"], is_flag=True, help="Print the route's own answer."),
            click.Option(["--csv", "as_csv"], is_flag=True, help="Print the route's own rows."),
            click.Option(
                ["-o", "--output"],
                type=click.Path(dir_okay=False, readable=False, path_type=Path),
                help="Write to this file, which stays as it is unless there is an answer.",
            ),
        ]
        options = [*self._own, *self._of_output, *self._other_files, *self._of_import]
        super().__init__(
            name,
            params=[click.Argument(["file"], type=file, required="parts" not in fields), *options],
            callback=self._run,
            help=f"{request.__doc__}\n\n{ABOUT_FILE.format('a sample' + ' or a kept fit' * ('fitted' in fields))}",
            short_help=request.__doc__,
            epilog="A register takes the flags of sheets, columns and lines under --assets-, as in --assets-id-column.",
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, Sequence[click.Option]] = {
            "The question": sorted(self._own, key=lambda flag: not flag.required),
            "The answer": self._of_output,
            "Reading a table": [*self._other_files, *self._of_import],
        }
        for title, flags in sections.items():
            with formatter.section(title):
                formatter.write_dl([record for flag in flags if (record := flag.get_help_record(ctx))])

    def _run(self, as_json: bool, as_csv: bool, output: Path | None, **given: Any) -> None:
        if as_csv and (as_json or given.get("keep")):
            raise click.UsageError("--csv does not go with --json or --keep.")
        flags, limits = [*self._own, *self._of_import], read_settings().limits
        try:
            request = validate(TypeAdapter(self._request), self._body(given, limits))
            with terminal.working("Working out the answer"):
                answer = self._analysis(request, limits)
        except (Refusal, Rejected) as refusal:
            problem = refusal.problem if isinstance(refusal, Rejected) else Problem.from_refusal(refusal)
            raise click.ClickException(terminal.printable(_in_words(problem, flags))) from None
        if as_json or given.get("keep"):
            _write((answer if as_json else answer.fitted).model_dump_json().encode() + b"\n", output)
        elif as_csv:
            _write(to_csv(answer), output)
            # The rows have no place for why there is nothing to do.
            if reason := getattr(answer, "reason", None):
                click.echo(terminal.printable(reason), err=True)
        else:
            report = self._report(answer)
            _show(report, given.get("top") or report.most_rows, output)
        terminal.warn(in_flags(each.message, flags) for each in answer.warnings)

    def _body(self, given: dict[str, Any], limits: Limits) -> dict[str, Any]:
        """Return the request's JSON, in which an imported sample stands as it is."""
        body, options = _with_time_unit(values_of(self._own, given)), values_of(self._of_import, given)
        importer = inputs.Importer(self._of_import, options, limits)
        columns = {kind: body.get(f"{kind}_cost_column") for kind in UsualCosts.model_fields}
        costs = {column: body.get("costs", {}).get(kind) for kind, column in columns.items() if column is not None}
        # Costs are those of the fleet, for which FILE may stand.
        importer.costs = {} if "fleet" in body else costs
        if len(body.get("budgets", ())) == 1:
            body["budgets"] *= min(body["periods"], MOST_PERIODS)
        file, parts = given["file"], given.get("parts")
        data = inputs.data_in(file, importer, parts, suspensions=given["suspensions"], assets=given["assets"])
        if "parts" in given and "parts" not in data:
            raise InvalidRequest("Give the list of parts with --parts, or its sheet of FILE with --parts-sheet.")
        if "fitted" in data and "fitted" not in self._request.model_fields:
            raise InvalidRequest(f"{file} is a kept fit, but each group is fitted anew. Give the sample.")
        held = data.get("sample") or data.get("fitted")
        is_table = isinstance(held, Schema)
        if options and not (is_table or "fleet" in body or isinstance(data.get("parts"), Schema)):
            raise InvalidRequest("This is for reading a table, but only JSON was given.", f"/{next(iter(options))}")
        if "period" in body and isinstance(body.get("discount_rate"), Percentage):
            body["discount_rate"] /= _length_of_year(body, _field(held, "time_unit"))
        if "model" in body:
            body["model"] = inputs.model_in(body["model"], limits)
        if "additions" in body:
            body["additions"] = inputs.json_in(body["additions"], limits)
        if "fleet" in body:
            # The flags are for the first table, which may be the fleet's.
            importer.options, importer.costs = {} if is_table else options, costs
            unit, wear = _field(held, "time_unit"), _wear_of(held, body)
            body["fleet"] = inputs.fleet_in(body["fleet"], importer, unit if isinstance(unit, str) else None, wear)
        if "conditions" in body:
            labels = _labelled_columns(body.get("model") or _field(data.get("fitted"), "model"))
            body["conditions"] = {
                name: text if name in labels else as_number(text) for name, text in body["conditions"].items()
            }
        return body | data


def _length_of_year(body: dict[str, Any], age_unit: Any) -> float:
    """Return a year in the unit of the request's period, which is taken to be years if nothing names it."""
    unit = body.get("time_unit") or (None if "usage_rate" in body else age_unit)
    if not (length := rate_between("years", unit if isinstance(unit, str) else None)):
        detail = (
            f"A percentage is for a year, which has no fixed number of {unit}. Give the period in the calendar's time, "
            "as in --period 1y with --usage-rate; or the rate as a plain number, for each unit of the period's time."
        )
        raise InvalidRequest(detail, "/discount_rate")
    return length


def _wear_of(held: Any, body: dict[str, Any]) -> inputs.Wear | None:
    """Return what a sample of readings, or a kept fit of one, says of how its fleet's table is to be read."""
    if not isinstance(threshold := _field(_field(held, "readings") or held, "threshold"), int | float):
        return None
    model = body.get("model") or _field(held, "model")
    terms, own = _field(model, "terms"), _field(held, "covariates")
    names = [_field(each, "column") for each in terms] if isinstance(terms, list) else []
    names += [*(own if isinstance(own, dict) else ()), body.get("planned_cost_column"), body.get("failure_cost_column")]
    return inputs.Wear(threshold, {each for each in names if isinstance(each, str)}, _labelled_columns(model))


def _field(value: Any, name: str) -> Any:
    return value.get(name) if isinstance(value, dict) else getattr(value, name, None)


def _labelled_columns(model: Any) -> set[Any]:
    """Return the columns whose conditions are labels even if they look like numbers, from a model's JSON."""
    members = model.values() if isinstance(model, dict) else model if isinstance(model, list) else ()
    own = {str(model.get("column"))} if _field(model, "kind") in ("factor", "pooled") else set()
    return own.union({"unit"}, *map(_labelled_columns, members))


def _with_time_unit(body: dict[str, Any]) -> dict[str, Any]:
    """Return the request with its times as numbers, in one `time_unit`: that of the flag, or else of the first time."""
    for name in body.keys() & TIMES:
        times = body[name] if isinstance(body[name], list) else [body[name]]
        units = [NAMES.get(unit.casefold(), unit) or body.get("time_unit") for _, unit in times]
        unit = body.get("time_unit") or units[0]
        rates = [1.0 if each == unit else fixed_rate(each, unit) if each and unit else None for each in units]
        if None in rates:
            raise InvalidRequest("These times have no fixed rate to each other. Give them all in one unit.", f"/{name}")
        amounts = [amount * rate for (amount, _), rate in zip(times, rates, strict=True)]
        body = (
            body
            | {name: amounts if isinstance(body[name], list) else amounts[0]}
            | ({"time_unit": unit} if unit else {})
        )
    return body


def _in_words(problem: Problem, flags: list[Flag]) -> str:
    """Return a refusal's cause, after the flag or the place in a file that is at fault."""
    fault = problem.errors[0]
    steps = tuple(fault.pointer.split("/")[1:])
    flag = next((each for each in flags if each.path == steps[: len(each.path)]), None)
    rest = [step for step in steps[len(flag.path) :] if not (flag.multiple and step.isdigit())] if flag else []
    place = " ".join([flag.opts[0], *["/".join(rest)] * bool(rest)]) if flag else fault.pointer
    is_clear = steps in ((), ("file",), ("sample",), ("fitted",), ("parts",), ("time_unit",))
    return in_flags(fault.detail, flags) if is_clear else f"{place}: {in_flags(fault.detail, flags)}"


def _show(report: reports.Report, most_rows: int | None, output: Path | None) -> None:
    text = io.StringIO()
    console = Console(file=text) if output else Console()
    if not console.is_terminal:
        console.width = UNWRAPPED
    reports.show(report, console, most_rows)
    if output:
        _write(text.getvalue().encode(), output)


def _write(content: bytes, output: Path | None) -> None:
    # A file is replaced in one step, so that a system which reads it never finds half an answer.
    atomic = output is not None and (output.is_file() or not output.exists())
    try:
        with click.open_file(output or "-", "wb", atomic=atomic) as file:
            file.write(content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise click.FileError(str(output), error.strerror) from None


fit = Analysis("fit", FitRequest, fitting.fit, reports.of_fit)
forecast = Analysis("forecast", ForecastRequest, forecasts.forecast, reports.of_forecast)
assess = Analysis("assess", AssessRequest, maintenance.assess, reports.of_assessment)
replacement = Analysis("replacement", ReplacementRequest, maintenance.replacement, reports.of_replacement)
programme = Analysis("programme", ProgrammeRequest, plan_programme, reports.of_programme)
inspection = Analysis("inspection", InspectionRequest, plan_inspection, reports.of_inspection)
groups = Analysis("groups", GroupsRequest, each_group, reports.of_groups)
spares = Analysis("spares", SparesRequest, plan_spares, reports.of_spares)
