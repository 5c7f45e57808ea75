"""Give each column of a table its role: by the options first, then by headings and cells, and else by asking."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import get_args

from schemas.files import ImportOptions, Role
from service.files.errors import AmbiguousFile, UnreadableFile, listing, quote
from service.files.roles.hints import Hint, begins_life, hint, is_serial_date
from service.files.roles.outcomes import read_status
from service.files.table.columns import Column
from service.files.table.tables import Table
from service.files.values.cells import kind
from service.files.values.vocabulary import code, concepts, fold, is_status_word, meaning, words

_AGES: tuple[Role, ...] = ("time", "lower", "upper", "install_date")
_DEPARTURES: tuple[Role, ...] = ("in_service", "ended_ago")
_MOST_LEVELS = 8
_VAGUE = {"unknown", "number", "thing"}


class Roles:
    """`found` maps each role to its column once `settle` has run."""

    def __init__(self, table: Table, options: ImportOptions) -> None:
        self.table, self.options = table, options
        self.found: dict[Role, Column] = {}
        # Where failures and suspensions stand side by side, each may have a column of counts.
        self.spare_counts: list[Column] = []
        self.declined: set[Role] = set()
        self.hinted: defaultdict[Hint | None, list[Column]] = defaultdict(list)
        for role in get_args(Role):
            given = options.column(role)
            if given is not None and given.lower() == "none":
                self.declined.add(role)
            elif given is not None and not (role == "time" and given.lower() == "all"):
                self.found[role] = self._look_up(role, given)

    def settle(self) -> None:
        if self.table.is_list and not self.table.columns[0].concepts & {"suspended"}:
            self.found["time"] = self.table.columns[0]
        serial_dates = any(begins_life(column) and is_serial_date(column) for column in self.table.columns)
        for column in self.free(self.table.columns):
            self.hinted[hint(column, serial_dates)].append(column)
        self._departures()
        self._bounds()
        self._ages()
        if not self._has(*_AGES):
            # A row of ages side by side may hold two units, so these columns can't describe it.
            self.found = {role: column for role, column in self.found.items() if role not in _DEPARTURES}
        self._tallies()
        self._status()
        if self._has("status"):
            self._take("mode", self._hinted("mode")[:1])
        self._counts()
        self._ids()

    def free(self, columns: Iterable[Column]) -> list[Column]:
        return [column for column in columns if column not in self.found.values()]

    def key(self, column: Column) -> str:
        """How an option names the column."""
        names = [fold(each.name) for each in self.table.columns]
        usable = names.count(fold(column.name)) == 1 and fold(column.name) not in ("", "none", "all")
        return column.name if usable else str(column.number)

    def ask(self, doubt: str, role: Role, columns: list[Column], means: str, **others: str) -> AmbiguousFile:
        choices = {self.key(each): f"{each} ({listing(dict.fromkeys(each.glance), 3)}) {means}" for each in columns}
        return AmbiguousFile(doubt, f"{role}_column", choices | others)

    def _look_up(self, role: Role, given: str) -> Column:
        columns = self.table.columns
        named = [each for each in columns if each.name and fold(each.name) == fold(given)]
        named = named or [each for each in columns if str(each.number) == given.strip()]
        if len(named) != 1 or not self.free(named):
            doubt = f"The table has no single column {quote(given)} that is free for this role."
            raise self.ask(doubt, role, self.free(named or columns), "is the one", none="there is none")
        return named[0]

    def _open(self, role: Role) -> bool:
        return role not in self.found and role not in self.declined

    def _has(self, *roles: Role) -> bool:
        return any(role in self.found for role in roles)

    def _hinted(self, *hints: Hint | None, empty_too: bool = False) -> list[Column]:
        columns = self.free(column for each in hints for column in self.hinted[each])
        return [column for column in columns if column.kind != "empty"] or (columns if empty_too else [])

    def _take(self, role: Role, columns: list[Column]) -> None:
        if not self._open(role) or not columns:
            return
        if len(columns) > 1:
            what = role.replace("_", " ")
            raise self.ask(f"More than one column can hold the {what}.", role, columns, f"holds the {what}")
        self.found[role] = columns[0]

    def _departures(self) -> None:
        """Where no other column tells the failures, "In service" is left to be the status."""
        free = self.free(self.table.columns)
        self._take(
            "ended_ago", [each for each in free if words(each.name) == ["ended", "ago"] and each.kind == "number"]
        )
        flags = [each for each in free if each.concepts == {"inservice"} or words(each.name) == ["active"]]
        others = [each for each in self._hinted("status", "failures") if each not in flags]
        told = any(each.is_flag or any(map(is_status_word, each.glance)) for each in others)
        if told or self._has("status", "failure_date") or self._hinted("failure_date"):
            self._take("in_service", [each for each in flags if each.is_flag and {"2", "-1"}.isdisjoint(each.tally)])

    def _bounds(self) -> None:
        self._take("entry", [each for each in self._hinted("entry") if each.kind == "number"])
        lowers, uppers = self._hinted("lower", empty_too=True), self._hinted("upper", "end", empty_too=True)
        if (starts := self._hinted("start")) and not self._has("lower", "install_date"):
            self._start(starts[0], uppers)
        ages = self._hinted("time") + [each for each in self._hinted("failures") if each.named_as_time]
        # "Time (min)" and "Left bearing hours" are no bounds, unless the other bound is there too.
        if not (uppers or self._has("upper")):
            lowers = [each for each in lowers if "last" in each.concepts or not each.named_as_time]
        if any("last" in each.concepts for each in lowers) and not ages:
            ages = [each for each in self._hinted("failures") if not (each.is_flag or each.named_as_count)]
        if uppers or ages or self._has("upper", "time"):
            self._take("lower", lowers)
        if self._has("lower"):
            timed_ends = [each for each in uppers if "end" in each.concepts and "last" in self.found["lower"].concepts]
            self._take("time" if timed_ends else "upper", uppers)
            self._take("upper", [] if self._has("time") else [each for each in ages if "fail" in each.concepts])
        for column in self._hinted("lower", "upper", "end"):
            is_r = words(column.name) == ["r"]
            is_age = column.named_as_time or column.concepts & {"end", "last"} or words(column.name) == ["min"]
            self.hinted["removals" if is_r else "time" if is_age else None].append(column)

    def _start(self, start: Column, ends: list[Column]) -> None:
        """Start and End bound a failure in Minitab, but are the entry age and the age in survival analysis."""
        if ends and self._open("lower") and (not self._open("entry") or self._bound(start, ends)):
            self.found["lower"] = start
        elif self._open("entry"):
            other = "it is the last age at which the unit was seen working" if ends else "ignore it"
            doubt = f"It is not certain what {start} is. (If it is a meter's reading, subtract it in the file.)"
            raise self.ask(doubt, "entry", [start], "is the age at which watching began", none=other)

    def _bound(self, start: Column, ends: list[Column]) -> bool:
        tallies = self._hinted("failures", "suspensions")
        open_ended = any(kind(cell) == "empty" for column in (start, ends[0]) for cell in column.cells[-5000:])
        has_status = self._has("status") or self._hinted("status", "mode") or any(each.is_flag for each in tallies)
        return "install" not in start.concepts and (open_ended or not has_status)

    def _ages(self) -> None:
        times = self._hinted("time")
        failures, suspensions = self._hinted("failures"), self._hinted("suspensions", empty_too=True)
        aged = [each for each in failures + suspensions if each.named_as_time]
        if not self._has("time", "lower", "upper"):
            self._dates_or_ages(times + aged)
        if self._has("lower", "upper"):
            self._take("time", times if len(times) == 1 or not self._has("upper") else [])
        if not self._has(*_AGES):
            if times and aged and not self._has("failures", "suspensions"):
                self._two_kinds_of_age(times, aged)
            elif not any(each.named_as_time for each in self._sides()):
                self._take("time", times)
        if not self._has(*_AGES):
            self._unnamed_ages([each for each in failures + suspensions if each.named_as_time or not each.is_binary])
        if self._has("time") and not self._has("install_date"):
            self._take("failure_date", self._hinted("failure_date")[:1])

    def _dates_or_ages(self, ages: list[Column]) -> None:
        installs = self._hinted("install_date") or self._hinted("ship_date")
        if ages and self._open("time") and not self._has("install_date"):
            ends = self._hinted("failure_date", "end_date", empty_too=True)
            plain = all("unknown" not in each.concepts for each in ages)
            if installs and ends and (self.options.as_of or not plain):
                doubt = "The file has both ages and dates."
                raise self.ask(doubt, "time", ages, "holds the ages", none="ages are the days between the dates")
            return
        dates = [each for each in self._hinted("date") if each.kind == "date"]
        ends = self._hinted("failure_date", "end_date")
        if not installs and self._open("install_date") and dates and len(dates + ends) > 1:
            raise self.ask("No heading says when life began.", "install_date", dates, "is when life began")
        self._take("install_date", installs)
        if not self._has("install_date"):
            return
        self._take("entry", self._hinted("entry"))
        unfilled = [each for each in self._hinted("failures", "status", empty_too=True) if "fail" in each.concepts]
        self._take("failure_date", self._hinted("failure_date", empty_too=True))
        self._take("failure_date", [each for each in unfilled if each.kind == "empty"])
        ends = self._hinted("end_date")
        has_status = self._has("status") or self._hinted("status", "mode", "failures", "suspensions")
        ends = ends or ([] if self._has("failure_date", "end_date") else self.free(dates))
        if ends and self._open("failure_date") and not has_status and not self._has("end_date"):
            doubt = "A unit's last date may or may not be that of a failure."
            raise self.ask(doubt, "failure_date", ends, "is the date of failure", none="no unit failed")
        self._take("end_date", ends)

    def _two_kinds_of_age(self, times: list[Column], aged: list[Column]) -> None:
        """Beside "Hours at failure", "Hours" may be each unit's age now, or a separate list of running units."""
        if len(times) == len(aged) == 1 and "fail" in aged[0].concepts:
            if self._hinted("id", "status") and any(kind(cell) == "empty" for cell in aged[0].tally):
                self._take("time", times)
                self._take("failures", aged)
                return
            if not any(all(pair) for pair in zip(times[0].cells, aged[0].cells, strict=True)):
                self._take("suspensions", times)
                return
            if self._open("suspensions"):
                doubt = f"It is not certain what {times[0]} is, beside {aged[0]}."
                raise self.ask(doubt, "suspensions", times, "lists the running units", none="it does not")
        self._take("time", times + aged)

    def _unnamed_ages(self, sides: list[Column]) -> None:
        """No heading says "age": either failures and suspensions stand side by side, or the cells must tell."""
        spare = [each for each in self._hinted(None) if each.kind == "number" and not each.is_flag]
        others = [each for each in spare if not each.is_index]
        if sides or self._has("failures", "suspensions"):
            rest = [each for each in self.free(self.table.columns) if each not in sides and each.kind != "empty"]
            spare += [each for each in rest if each.named_as_time or each.kind == "date"]
            counted = any(each.named_as_count for each in sides)
            if (spare or counted) and self._open("time") and not any(each.named_as_time for each in sides):
                doubt = "The failures and suspensions can be ages, or counts of units at the ages in another column."
                raise self.ask(doubt, "time", spare, "holds the ages", none="they are ages themselves")
            lone = len(sides) == 1 and not self._has("failures", "suspensions")
            if lone and (self._hinted("status") or sides[0].concepts & {"fail", "unknown"}):
                self.found["time"] = sides[0]
            for role in ("failures", "suspensions"):
                self._take(role, self._hinted(role, empty_too=True) if not self._has("time") else [])
            return
        spoilt = [each for each in self.free(self.table.columns) if each.named_as_time and each.kind != "number"]
        numbers = spoilt or others or spare or [each for each in self._hinted(None) if each.kind == "number"][:1]
        if self.table.width == 1:
            numbers = [each for each in self.free(self.table.columns) if each.kind != "date"]
        dated = self._hinted("install_date", "ship_date", "failure_date", "end_date")
        if len(numbers) == 1 and self._open("time") and not dated and "other" not in numbers[0].concepts:
            self.found["time"] = numbers[0]
            if numbers[0].name:
                self.table.doubts.append(f"No heading names the ages; {numbers[0]} was taken for them.")
            return
        numbers = [each for each in self.free(self.table.columns) if each.kind == "number" or each in spoilt]
        if not numbers or not self._open("time"):
            raise UnreadableFile("No column holds ages, and no two columns hold dates of installation and failure.")
        every = {} if any(self.table.names) or len(numbers) < self.table.width else {"all": "every number is an age"}
        raise self.ask("No heading says which column holds the ages.", "time", numbers, "holds the ages", **every)

    def _tallies(self) -> None:
        """Beside a column of ages, "Failed", "Suspended" and "Removed" can count units or flag them."""
        if not self._has(*_AGES):
            return
        failures, suspensions, removals = (
            [each for each in self._hinted(role) if not each.named_as_time]
            for role in ("failures", "suspensions", "removals")
        )
        sides = failures + suspensions
        counting = self._has("failures", "suspensions") and not any(each.named_as_time for each in self._sides())
        if not counting and (self._has("status") or self._hinted("status") or self.options.failed_value):
            self.hinted["status"] += [each for each in sides if each.is_flag or self.options.failed_value]
            self._take("removals", [each for each in removals if not _may_flag_removal(each)])
            return
        if counting or (failures and (suspensions or removals)):
            pair = failures + (suspensions or removals)
            flags = not counting and all(each.is_binary and not each.named_as_count for each in pair)
            if flags and "status" not in self.declined:
                self.hinted["status"] += pair
                return
        elif failures and not failures[0].named_as_count:
            plural = any(word.endswith("s") and len(word) > 3 for word in words(failures[0].name))
            if self._open("failures") and (plural or not failures[0].is_flag):
                doubt = f"It is not certain what {failures[0]} is."
                raise self.ask(doubt, "failures", failures, "counts the failures at each age", none="it is a status")
            self.hinted["status"] += failures
            return
        elif not failures:
            self._removals(suspensions, removals)
            return
        self._take("failures", failures)
        self._take("suspensions", suspensions or removals)
        spare = [each for each in self._hinted(None) if each.kind == "number" and not each.is_index]
        if spare and self._open("suspensions"):
            doubt = "The file counts failures, but no column plainly counts the units that did not fail."
            raise self.ask(doubt, "suspensions", spare, "counts those suspended at each age", none="there are none")

    def _sides(self) -> list[Column]:
        return [column for role, column in self.found.items() if role in ("failures", "suspensions")]

    def _removals(self, suspensions: list[Column], removals: list[Column]) -> None:
        unsure = [each for each in suspensions if not each.is_flag or each.named_as_count]
        unsure += [each for each in removals if _may_flag_removal(each)]
        if unsure and self._open("removals"):
            means = "counts the units withdrawn at each failure"
            raise self.ask(f"It is not certain what {unsure[0]} is.", "removals", unsure, means, none="it is a status")
        self._take("removals", removals)
        self.hinted["status"] += self.free(suspensions + removals)

    def _status(self) -> None:
        if self.options.failure_modes or not (self._has("status") or self._hinted("status")):
            self._take("mode", self._hinted("mode")[:1] if not self.options.failure_modes else self._hinted("mode"))
        if not self._open("status"):
            return
        told = self._has("mode", "failure_date", "lower", "upper", "removals") or self._sides()
        worded = [each for each in self._hinted(None, "id") if each.kind == "text" and _has_both_outcomes(each)]
        named = self._hinted("status", empty_too=not told)
        if named or (worded and not told):
            self._choose_status(named, [each for each in worded if not named or len(each.glance[0]) > 1])
        elif not told and not any(cell.endswith("+") for cell in self.found.get("time", self.table.columns[0]).glance):
            self._unnamed_status()

    def _choose_status(self, named: list[Column], worded: list[Column]) -> None:
        columns = named + worded
        verdicts = {}
        for column in columns if len(columns) > 1 else ():
            with suppress(AmbiguousFile, UnreadableFile):
                outcomes, _ = read_status(column, self.options.failed_value)
                verdicts[column] = tuple([outcomes[cell] == "running" for cell in column.cells])
        telling = [column for column, verdict in verdicts.items() if len(set(verdict)) > 1]
        # A column whose meaning is open yields to a plain one only if it has no codes in common with a status.
        rivals = [each for each in columns if each not in verdicts and any(map(is_status_word, each.glance))]
        if telling and len({verdicts[column] for column in telling}) == 1 and not rivals:
            columns = telling[:1]
        if len(columns) > 1:
            doubt = "More than one column can tell failed units from running ones, and they do not plainly agree."
            raise self.ask(doubt, "status", columns, "is the status", none="none of them is")
        self.found["status"] = columns[0]
        if columns[0] in worded and columns[0].name:
            self.table.doubts.append(f"No heading names the status; {columns[0]} was taken for it.")

    def _unnamed_status(self) -> None:
        """Before every unit is taken for failed, make sure that no other column says otherwise."""
        spare = self._hinted(None) + [each for each in self._hinted("id") if each.is_flag and len(each.cells) > 2]
        if told := {code(part) for value in self.options.failed_value for part in (value, *value.split(","))}:
            holders = [each for each in spare if len(each.tally) < 100 and told & set(map(code, each.tally))]
            spare = [each for each in holders if each.is_flag] or holders or spare
        suspects = spare if told else [each for each in spare if _may_be_status(each)]
        if len(suspects) == 1 and (told or suspects[0].is_flag or not suspects[0].name):
            self.found["status"] = suspects[0]
        elif suspects:
            doubt = "No heading says which units failed. (failed_value may be needed as well.)"
            raise self.ask(doubt, "status", suspects, "is the status", none="every unit failed")

    def _counts(self) -> None:
        named = self._hinted("count")
        self.hinted["id"] += [each for each in named if each.is_index and each.concepts == {"number"}]
        named = [each for each in named if each not in self.hinted["id"]]
        if not self._has(*_AGES) and len(named) > 1:
            self.spare_counts = named
            return
        # "No." may number the units, and "Weight" or "Frequency (Hz)" may be a measurement.
        unsure = [each for each in named if each.concepts in ({"number"}, {"count", "unknown"})]
        unsure = [each for each in unsure if {"n", "of"}.isdisjoint(words(each.name)) and not _looks_like_counts(each)]
        spare = [each for each in self._hinted(None) if each.kind == "number" and not each.is_index]
        spare = [each for each in spare if not each.name or (each.concepts <= _VAGUE and _looks_like_counts(each))]
        unsure = unsure if named else [each for each in spare if not each.holds_only("1")]
        if unsure and self._open("count") and not self._has("removals") and not self._sides():
            doubt = f"It is not certain whether {unsure[0]} counts the units in each row."
            raise self.ask(doubt, "count", named or unsure, "counts the units", none="each row is one unit")
        self._take("count", named)

    def _ids(self) -> None:
        named = self._hinted("id")
        named.sort(key=lambda each: (len(set(each.glance)) < len(each.glance), "id" not in each.concepts))
        first = [each for each in self._hinted(None)[:1] if each.kind == "text" and each.concepts <= _VAGUE]
        self._take("id", (named or [each for each in first if len(set(each.glance)) == len(each.glance)])[:1])


def _may_flag_removal(column: Column) -> bool:
    return column.is_binary and words(column.name) in (["removed"], ["withdrawn"], ["replaced"], ["retired"])


def _has_both_outcomes(column: Column) -> bool:
    if not all(map(is_status_word, column.glance)):
        return False
    return len(column.tally) < 100 and len({meaning(cell) == "running" for cell in column.tally}) > 1


def _may_be_status(column: Column) -> bool:
    if column.concepts & {"fail", "suspended", "censor", "status"} and "note" not in column.concepts:
        return True
    if column.kind == "text" and any(map(_speaks_of_outcome, column.glance)):
        return True
    if column.concepts & {"other", "note"} or column.is_index:
        return column.is_binary and len(column.tally) > 1
    return column.is_flag or 1 < len(column.tally) <= min(_MOST_LEVELS, len(column.cells) - 1)


def _speaks_of_outcome(cell: str) -> bool:
    return is_status_word(cell) or bool(concepts(cell) & {"fail", "suspended", "running", "removed", "inservice"})


def _looks_like_counts(column: Column) -> bool:
    cells = [code(cell) for cell in column.glance]
    return all(map(str.isdigit, cells)) and "1" in cells and not column.is_index
