"""Recognise readings of condition, and find the columns of their units, ages and values."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import accumulate, islice

import numpy as np

from engine.arrays import Array
from schemas.files import ImportOptions
from service.files.errors import quote
from service.files.roles.claims import FOREIGN, Fit
from service.files.roles.places import describes_visit, joined, names_place, splits
from service.files.roles.roles import FEW, Roles
from service.files.roles.status import in_service_flags, settle_ended_ago
from service.files.roles.strangers import ask_about_readings, measured_at_set_ages
from service.files.table.columns import GLANCE, ROWS_COMPARED, Column
from service.files.table.tables import Table
from service.files.values.cells import is_value, kind
from service.files.values.quantities import split_measure
from service.files.values.stores import names_parts, role_of, speaks_of_issues
from service.files.values.vocabulary import is_known, is_statistic, meaning, words

_CONDITION = re.compile(
    r"\b(thick\w*|thk|wall|length|depth|wear|worn|crack|tread|reading|measure\w*|degradation|capacity|resistance|"
    r"strength|vibration|diameter|clearance|loss|drift|\w*dicke|wandstarke|verschleiss|epaisseur|usure|espesor|desgaste)\b"
)
_LIMIT = re.compile(
    r"((failure|wear|lower|upper) )?(threshold|limit)( value)?|t ?min|grenzwert|seuil|limite"
    r"|(min|minimum|retirement) ((allow\w*|required) )?(wall|(wall )?thickness)"
)
_TEMPERATURE = re.compile(r"deg|celsius|kelvin|°", re.IGNORECASE)
_NUMBERED = re.compile(r"^([^\W\d_]+)[ _]?(\d+)$")  # such as "Week 4"
_OWN = {"time", "value", "threshold"}  # the headings of a sample's own CSV
_OF_LIVES = {"fail", "return", "suspended", "censor", "event", "mode", "job", "count", "units", "risk", "ship"}
_SHARED_ROLES = {"time", "id", "install_date", "in_service"}  # which lives and readings both have
_OPTIONS_OF_LIVES = ("repair", "inspections", "failed_value", "failure_modes", "log_times")
_PATH = 8  # readings of a unit that are compared; they lie far enough apart for wear to show through the noise
_ONE_WAY = 0.8  # of the steps between them
_ROWS_SPLIT = 2_000  # in which a second column of names is looked for; enough for many whole paths
_NAMED_STEPS = 2  # that must go one way under a heading that speaks of condition
_FEW_STEPS, _MANY_STEPS = 4, 10  # So many go one way by chance once in ten, which is worth a question; or hardly ever.


class Survey:
    """A table as it would be if it held readings. Making one settles no role.

    In a wide table the headings give the `names` or the `ages`, as the column of the `margin`. Where one name stands
    for several paths, the `places` are the further columns that tell them apart.
    """

    def __init__(self, roles: Roles) -> None:
        self.roles = roles = _with_headings(roles)
        free = [each for each in roles.free() if each.kind != "empty"]
        self.is_own = {*roles.table.names} >= _OWN
        self.margin: Roles | None = None
        self.places: list[Column] = []
        self.clocks = self._clocks(free)
        self.ages = next(iter(self.clocks), None)
        free = [each for each in free if each not in self.clocks]
        measured = [each for each in free if _is_measured(each) and not _is_dated(roles, each)]
        self.limits = [each for each in measured if _LIMIT.fullmatch(_phrase(each))]
        # The least thickness that was found is a reading, where there is no other.
        plain = [each for each in measured if each not in self.limits and self._may_be_values(each)]
        family = _family([each for each in measured if not each.heading.timed or len(each.name) == 1])
        headed = [each for each in roles.free() if is_value(_age_in(each.name))]
        has_clock = any(roles.fit(each) == Fit.NAMED for each in self.clocks if each not in headed)
        if len(headed) > 1 and not (has_clock or roles.has("value")):
            self.margin = _margin(roles, [_age_in(each.name) for each in headed], "Year")
            self.values, self.is_wide = headed, True
            self.clocks, self.ages = [], self.margin.table.columns[0]
            self.names = self._names([each for each in roles.free() if each not in headed], of_rows=True)
            return
        self.names = self._names([each for each in free if each not in family + self.limits])
        self._find_places([each for each in plain if each is not self.names])
        measured = [each for each in measured if each not in [self.names, *self.places]]
        self.values = self._varying([each for each in measured if each in plain + family])
        if not (self.values or roles.has("value")):
            self.values, self.limits = self.limits, []
        self.is_wide = False
        if given := roles.found.get("value"):
            self.values = [given]
        elif self.is_own:
            self.values = [each for each in measured if each.name == "value"]
        elif not self.names and (family or roles.given_as("value", "all")):
            alike = [each for each in plain if each in self.values and not each.concepts & FOREIGN]
            self.values = [each for each in measured if each in family + alike] or self.values
            self.is_wide = self.values == family or roles.given_as("value", "all")
        if self.is_wide:
            self.margin = _margin(roles, [each.name or str(each.number) for each in self.values], "Unit")
            self.names = self.margin.found["id"] = self.margin.table.columns[0]

    def _clocks(self, free: list[Column]) -> list[Column]:
        """Return the columns that may say when each reading was taken. Ages beat dates."""
        roles = self.roles
        if given := roles.found.get("time") or roles.found.get("end_date"):
            return [given]
        times = roles.claiming("time") if roles.is_open("time") else []
        times = [each for each in times if each.name == "time" or not (self.is_own or _LIMIT.fullmatch(_phrase(each)))]
        dates = [each for each in roles.claiming("date", "year", "end_date") if "removed" not in each.concepts]
        dates = [each for each in dates if not {"next", "due"} & {*words(each.name)}]
        named = [each for each in times if roles.fit(each) == Fit.NAMED]
        return named or dates or roles.best(times) or [each for each in free if each.heading.timed][:1]

    def _may_be_values(self, column: Column) -> bool:
        is_claimed = self.roles.fit(column) == Fit.NAMED or column.heading.timed or column.concepts & {"id", "job"}
        is_other = column.is_index or role_of(column.name) or is_statistic(column.name) or "label" in column.concepts
        is_other = is_other or names_place(column)
        return _speaks_of_condition(column) or not (is_claimed or is_other or _phrase(column) == "ended ago")

    def _names(self, columns: list[Column], of_rows: bool = False) -> Column | None:
        """Return the column of units: by its heading, or as it has each label once at an age."""
        roles = self.roles
        if self.is_own and roles.is_open("id"):
            return next((each for each in columns if each.name == "id"), None)
        if not roles.is_open("id"):
            return roles.found.get("id")
        named = [each for each in roles.claiming("id") if each in columns and not _speaks_of_condition(each)]
        if named := named or list(filter(names_place, columns)):
            return max(named, key=lambda each: (each.repeats != of_rows, roles.fit(each), len(each.tally)))
        for each in columns:
            is_number = each.is_whole and each.number <= 2 and each.concepts <= {"unknown", "number"}
            is_number &= not (each.heading.qualified or _TEMPERATURE.search(each.title) or _speaks_of_condition(each))
            is_text = each.kind == "text" and not (_is_measured(each) or each.concepts & {"status", "state", "note"})
            if of_rows and (is_text or is_number):
                return each
            is_shared = (is_text or (is_number and len(columns) > 1)) and 1 < len(each.tally) <= len(each.cells) / 2
            if is_shared and self.ages and not any(map(meaning, each.glance * is_text)) and are_apart(each, self.ages):
                return each
        # One row for each unit is how lives are listed too, so it is no sign of readings.
        texts = [each for each in columns if each.kind == "text" and not (_is_measured(each) or describes_visit(each))]
        return next((each for each in texts if is_told(roles) and each.filled.all() and not each.repeats), None)

    def _find_places(self, measured: list[Column]) -> None:
        """Find the columns that split the names into separate paths, unless the options say what names the units."""
        roles, names = self.roles, self.names
        if not (names and names.repeats and self.ages and roles.is_open("id")) or self.is_own:
            return
        given, ids = roles.found.get("value"), roles.claiming("id")
        value = given or max(measured, key=_speaks_of_condition, default=None)
        others = [each for each in [*roles.free(), *roles.told] if each not in [names, value, *self.clocks]]
        others = [each for each in others if not (describes_visit(each) or _is_dated(roles, each) or each.is_index)]
        labels = [each for each in others if names_place(each) or each in ids or not _is_measured(each)]
        labels += [each for each in others if each not in labels and each.is_whole and (given or each not in measured)]
        if not (value and labels):
            return
        # All the rows of the first names, since a name's other paths may lie far down the table.
        totals = accumulate(names.tally.values(), initial=0)
        first = {name for name, before in zip(names.tally, totals, strict=False) if before < _ROWS_SPLIT}
        rows = [row for row, name in enumerate(names.cells) if name in first]
        rows = rows[:: max(len(rows) // _ROWS_SPLIT, 1)]
        ages, values = _glimpse(self.ages, rows), _glimpse(value, rows)
        for each in labels:
            if splits([names, *self.places], each, rows, ages, values, each in ids):
                self.places.append(each)

    @property
    def units(self) -> Column | None:
        """The names, joined with any places."""
        return self.names and joined([self.names, *self.places])

    def _varying(self, columns: list[Column]) -> list[Column]:
        """Return those that are no settings of a test, which stay with a unit or take few values."""
        names = self.units
        if names and names.repeats and (found := [each for each in columns if each.varies_within(names)]):
            return found
        most = max((len({*each.glance}) for each in columns), default=0)
        return [each for each in columns if 2 * len({*each.glance}) > most or _speaks_of_condition(each)]

    def holds_readings(self) -> bool:
        """Return whether it does: by the options, or by values that go one way as each unit ages. Ask if in doubt."""
        roles, told_ages = self.roles, self.roles.options.time_column
        if is_told(roles) or self.is_own:
            return True
        others = [each for each in roles.table.columns if each not in self.values]
        if not (self.ages and self.values) or (not self.clocks and any(names_parts(each.name) for each in others)):
            return False
        of_lives = any(map(_is_of_lives, others)) or bool(roles.found.keys() - _SHARED_ROLES)
        named = [each for each in self.values if _speaks_of_condition(each)]
        if not (self.is_wide or (self.names and self.names.repeats)):
            if of_lives:
                return False
            if self.ages.tally["0"] > 1 and measured_at_set_ages(roles, self.ages):
                return not told_ages
            is_series = not (self.names or self.ages.repeats) and bool(named or len(self.values) > 1)
            worn = is_series and self._steps(self.values) >= (_NAMED_STEPS if named else _FEW_STEPS)
            suspects = self.values if worn else named * bool(self.limits)
        elif of_lives:
            least = _MANY_STEPS if self.has_dates else _FEW_STEPS  # A log has many columns that may do so by chance.
            suspects = [each for each in named if self._steps([each]) >= least]
        elif self.is_wide:
            suspects = self.values * (self._steps(self.values) >= _FEW_STEPS)
            if suspects and (self.clocks or not all(each.is_whole for each in suspects)):
                return True
        else:
            steps = {each: self._steps([each]) for each in self.values}
            if any(
                steps[each] >= _NAMED_STEPS if each in named else self._is_sure(each, steps[each]) for each in steps
            ):
                return True
            # In a log, whole numbers that rise are a meter's or an order's, under a heading that is not known.
            likely = [each for each in steps if not (self.has_dates and each.is_whole) or each.heading.qualified]
            suspects = named or [each for each in likely if steps[each] >= _FEW_STEPS]
        if suspects and not told_ages:
            doubt = f"The table may hold readings of condition, such as wear, in {suspects[0]}."
            raise ask_about_readings(roles, doubt, [] if self.is_wide else suspects, self._may_be_wide)
        return False

    def measures(self) -> list[Column]:
        """Return the columns that are readings if the units are known to be inspected, however few the rows are."""
        named = [each for each in self.values if _speaks_of_condition(each)]
        has_paths = self.names and self.names.repeats
        return named or [each for each in self.values if self.ages and (has_paths or not each.concepts & FOREIGN)]

    def _is_sure(self, column: Column, steps: int) -> bool:
        """Return whether a heading that says nothing of condition is over readings, and not a meter or a sum."""
        is_measure = column.heading.qualified or not (self.has_dates or column.is_whole)
        return is_measure and steps >= _MANY_STEPS and not column.concepts & {*FOREIGN, "cumulative"}

    @property
    def _may_be_wide(self) -> bool:
        return self.is_wide or (len(self.values) > 1 and not self.names)

    def _steps(self, columns: list[Column]) -> int:
        """Return the number of steps between a unit's readings that go one way, or 0 unless nearly all do."""
        steps = np.concatenate([np.diff(each[~np.isnan(each)]) for each in self._paths(columns)])
        most = int(max((steps > 0).sum(), (steps < 0).sum()))
        return most if most >= _ONE_WAY * np.count_nonzero(steps) else 0

    def _paths(self, columns: list[Column]) -> list[Array]:
        """Return a few readings of each of the first units, in order of age."""
        assert self.ages
        rows = defaultdict(list)
        for row, name in enumerate(names.cells if (names := self.units) and not self.is_wide else ()):
            rows[name].append(row)
        units = list(islice((each for each in rows.values() if len(each) > 1), GLANCE // _PATH))
        units = [each[:: -(-len(each) // _PATH)] for each in units or [list(range(len(self.roles.table.rows)))]]
        chosen = [row for each in units for row in each]
        values = np.array([_glimpse(each, chosen) for each in columns[:GLANCE]])
        if not self.clocks:
            return list(values[_glimpse(self.ages, list(range(len(values)))).argsort()].T)
        ages, places = _glimpse(self.ages, chosen), np.split(np.arange(len(chosen)), np.cumsum([*map(len, units)])[:-1])
        return [each[own[ages[own].argsort()]] for each in values for own in places]

    def settle(self) -> None:
        """Give the columns their roles, or ask for those that are in doubt."""
        roles = self.roles
        numbers = [each for each in roles.free() if each.kind == "date" or _is_measured(each)]
        if not self.ages or len(self.clocks) > 1:
            doubt = "It is not certain which column has the age or the date of each reading."
            raise roles.ask(doubt, "time", self.clocks or numbers, "has them")
        if not self.is_wide and len(self.values) != 1:
            doubt = "It is not certain which column holds the readings."
            raise ask_about_readings(roles, doubt, self.values or numbers, self._may_be_wide)
        if self.clocks:
            roles.found.pop("end_date", None)
            roles.found["time"] = self.ages
        if self.names in roles.table.columns and self.names:
            is_headed = self.names in roles.claiming("id") or names_place(self.names) or self.is_own
            if self.places and (units := self.units):
                roles.table.warn(
                    f"Readings with one name in {self.names} are of several places, so each unit is named by "
                    f"{quote(units.name)}, as in {quote(units.cells[0])}. If that is wrong, give id_column."
                )
                roles.told = {each: roles.told.get(each, "factor") for each in [*roles.told, *self.places]}
            elif self.names in roles.free() and not is_headed:
                roles.table.warn(f"No heading names the units; {self.names} was taken for them.")
            roles.found["id"] = self.names
        free = [each for each in roles.free() if each not in self.values]
        settle_ended_ago(roles)
        roles.take("in_service", in_service_flags(roles))
        states = [each for each in roles.claiming("status", least=Fit.NAMED) if each.concepts & {"status", "state"}]
        roles.take("status", [each for each in states if each.kind == "text" and not self.is_own][:1])
        if self.has_dates:
            roles.take("install_date", [each for each in roles.claiming("install_date") if each in free])

    @property
    def has_dates(self) -> bool:
        return bool(self.ages and _is_dated(self.margin if self.margin and not self.clocks else self.roles, self.ages))


def is_told(roles: Roles) -> bool:
    return "value" not in roles.declined and bool(roles.options.threshold or roles.options.value_column)


def survey_of(roles: Roles) -> Survey | None:
    """Return the survey of a table that holds readings, or None for any other table."""
    options = roles.options
    is_other = any(getattr(options, name) for name in _OPTIONS_OF_LIVES) or options.issues == "yes"
    is_other |= "value" in roles.declined or roles.table.width < 2 or roles.given_as("time", "all")
    if is_other and not is_told(roles):
        return None
    survey = Survey(roles)
    return survey if survey.holds_readings() else None


def are_apart(names: Column, ages: Column) -> bool:
    """Return whether hardly any name stands twice at one age."""
    pairs = list(zip(names.cells[:ROWS_COMPARED], ages.cells, strict=False))
    return len({*pairs}) >= (1 - FEW) * len(pairs)


def _with_headings(roles: Roles) -> Roles:
    """Take a first row such as "Unit, 0, 500" for the headings, which its numbers kept it from being."""
    table = roles.table
    first = table.rows[0]
    if table.headings or roles.options.header_line == 0 or len(table.rows) < 2 or len(first) < 3:
        return roles
    is_label = (
        kind(first[0]) == "text" and not any(map(str.isdigit, first[0])) and table.columns[0].tally[first[0]] == 1
    )
    if not (not first[0] or (is_label and (is_known(first[0]) or len(first[0]) > 2))) or not is_value(first[-1]):
        return roles
    rest = replace(table, headings=[first], header_line=table.lines[0], rows=table.rows[1:], lines=table.lines[1:])
    return Roles(rest, roles.options)


def _margin(roles: Roles, cells: list[str], title: str) -> Roles:
    """Return headings as a table of one column. Under the title "Year", numbers are dates only if all are years."""
    lines = [roles.table.header_line or roles.table.lines[0]] * len(cells)
    return Roles(Table(roles.table.grid, [(title,)], rows=[(cell,) for cell in cells], lines=lines), ImportOptions())


def _age_in(heading: str) -> str:
    turned = _NUMBERED.sub(r"\2 \1", heading)
    return turned if kind(turned) == "number" and len(heading.rstrip("0123456789")) > 1 else heading


def _phrase(column: Column) -> str:
    return " ".join(words(re.split(r"[(\[]", column.name)[0])).removesuffix(" mm")


def _speaks_of_condition(column: Column) -> bool:
    is_meter = column.heading.timed and not column.heading.qualified
    return not (is_meter or names_place(column)) and bool(
        _CONDITION.search(_phrase(column)) or _phrase(column) == "value"
    )


def _is_of_lives(column: Column) -> bool:
    is_status = column.concepts & {"status", "state"} and (column.is_flag or "failed" in map(meaning, column.glance))
    is_limit = _LIMIT.fullmatch(_phrase(column))
    return bool(column.concepts & _OF_LIVES or is_status or speaks_of_issues(column.name)) and not is_limit


def _is_dated(roles: Roles, column: Column) -> bool:
    part = roles.claims[column].part if column in roles.claims else ""
    return column.kind == "date" or part.endswith(("date", "year"))


def _is_measured(column: Column) -> bool:
    """Return whether most cells are numbers, bare or in one unit such as mm."""
    if column.kind != "text":
        return column.kind == "number"
    units = Counter(found[2] for found in map(split_measure, column.glance) if found)
    return 2 * max(units.values(), default=0) > len(column.glance)


def _family(columns: list[Column]) -> list[Column]:
    """Return the most columns whose headings differ only by a number or a letter, as "Liner 1" and "Liner 2" do."""
    stems: dict[tuple[str, ...], list[Column]] = defaultdict(list)
    for each in columns:
        stems[tuple(word for word in words(each.title) if len(word) > 1)] += [each] * bool(each.name)
    found = max(stems.values(), key=len, default=[])
    return found if len(found) > 1 else []


def _glimpse(column: Column, rows: list[int]) -> Array:
    """Return the numbers or the days in these few rows, with NaN where there is none."""
    cells = [column.cells[row] for row in rows]
    if column.kind == "date":
        return Column(1, "", [(cell,) for cell in cells], rows).days()
    parts = [split_measure(cell) or (1, "", "") for cell in cells]
    digits = [(each[1],) for each in parts]
    numbers = [Column(1, "", digits[at : at + GLANCE], rows).first_numbers for at in range(0, len(rows), GLANCE)]
    return np.asarray(np.concatenate([[], *numbers]) * [each[0] for each in parts])
