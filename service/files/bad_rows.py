"""Find all the rows that can't be read, by reading the files again without those that were found so far."""

from collections.abc import Callable
from dataclasses import dataclass, field

from engine.errors import Refusal
from schemas.base import Notice
from schemas.files import ImportAnswer, ImportOptions
from schemas.problems import Choice, ChoiceOutcome, Question
from service.files.errors import AmbiguousFile, BadRows
from service.files.parts import Upload

MOST_UNASKED = 1 / 20  # of a file's rows, and of the failures
MOST_KINDS = 12  # of fault, each of which costs one more reading
MOST_ROWS_READ = 1_000_000  # in all, to list the faults of a file that will be refused
_LINES_SHOWN = 20


@dataclass
class _Faults:
    upload: Upload
    found: list[BadRows] = field(default_factory=list)

    def add(self, fault: BadRows) -> bool:
        """Note the fault's lines as bad, and return whether to read the files again without them.

        That is of no use after `MOST_KINDS` faults, or if most rows are wrong, which shows a misread column.
        """
        source = "file" if fault.pointer not in ("/assets", "/suspensions") else fault.pointer[1:]
        known = self.upload.bad_lines[source]
        rows = self.upload.sizes[source]
        if known >= {*fault.lines} or len(known | {*fault.lines}) > (rows - 1 if fault.lacks else rows / 2):
            return False
        known.update(fault.lines)
        self.found.append(fault)
        return len(self.found) <= MOST_KINDS

    def are_few(self, answer: ImportAnswer) -> bool:
        """Whether the rows may go unasked: a log's few bad rows, or a few gaps in any table."""
        only_gaps, sizes = all(each.lacks for each in self.found), self.upload.sizes
        sizes = sizes | {"file": min(sizes["file"], answer.summary.failures)}
        bad = self.upload.bad_lines.items()
        few = all(len(lines) <= max(MOST_UNASKED * sizes[source], only_gaps) for source, lines in bad if lines)
        return few and (only_gaps or answer.reading.layout in ("log", "issues"))

    def __str__(self) -> str:
        return " ".join(each.detail + _others(each.lines[1:]) for each in self.found)


def _others(lines: list[int]) -> str:
    listed = ", ".join(map(str, lines[:_LINES_SHOWN])) + f" and {len(lines) - _LINES_SHOWN:,} more" * (
        len(lines) > _LINES_SHOWN
    )
    return f" The same goes for line{'s' * (len(lines) > 1)} {listed}." if lines else ""


def without_bad_rows(upload: Upload, options: ImportOptions, read: Callable[[], ImportAnswer]) -> ImportAnswer:
    """Return the answer, less any bad rows that may be left out; or refuse the files with a list of them all."""
    upload.bad_lines.clear()
    faults, skip = _Faults(upload), Choice(value="skip", label="leave these rows out")
    while True:
        try:
            answer = read()
            break
        except BadRows as fault:
            if options.bad_rows == "keep" or not faults.add(fault):
                raise faults.found[0] if faults.found and not options.bad_rows else fault from None
            if not options.bad_rows and upload.rows * len(faults.found) > MOST_ROWS_READ and not fault.lacks:
                raise _refusal(faults, skip) from None
        except AmbiguousFile:
            raise  # Its answer may change which rows are bad.
        except Refusal as refusal:
            raise faults.found[0] if faults.found and not options.bad_rows else refusal from None
    if faults.found and not (options.bad_rows or faults.are_few(answer)):
        skip.outcome = outcome_of(answer)
        raise _refusal(faults, skip)
    if faults.found:
        answer.warnings.insert(0, Notice(code="check_reading", message=" ".join(map(_left_out, faults.found))))
    return answer


def _left_out(fault: BadRows) -> str:
    cause = fault.detail.rpartition("; ")[0] or fault.detail.removesuffix(".")  # without the remedy
    return f"{cause}, so line {fault.lines[0]} was left out.{_others(fault.lines[1:])}"


def outcome_of(answer: ImportAnswer) -> ChoiceOutcome:
    oldest = answer.sample.to_engine().times.max()
    return ChoiceOutcome(units=answer.summary.units, failures=answer.summary.failures, oldest_age=oldest)


def _refusal(faults: _Faults, skip: Choice) -> Refusal:
    first = faults.found[0]
    if all(each.lacks == "stress" for each in faults.found):
        return AmbiguousFile(str(faults), "bad_rows", {"skip": skip.label, "keep": "leave out the column instead"})
    first.detail = f"{faults} Give bad_rows=skip to leave out every such row."
    first.question = Question(option="bad_rows", choices=[skip])
    return first
