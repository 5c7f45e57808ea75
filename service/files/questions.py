"""Say what each choice of a question would give, by reading the file that way."""

from collections.abc import Callable
from contextlib import suppress

from engine.errors import Refusal
from schemas.files import ImportAnswer, ImportOptions
from schemas.problems import Choice
from service.files.bad_rows import outcome_of
from service.files.errors import AmbiguousFile, BadRows

MOST_ROWS_TRIED = 500_000  # over all choices; these take half as long as the largest file that is allowed


Read = Callable[[ImportOptions], ImportAnswer]


def try_choices(doubt: AmbiguousFile, options: ImportOptions, read: Read, rows: int) -> Refusal:
    """The question with its choices filled in or, if all of them meet one refusal, that refusal."""
    option, choices, refusals = doubt.question.option, doubt.question.choices, []
    for choice in choices if rows * len(choices) <= MOST_ROWS_TRIED else ():
        try:
            _try(choice, _with(options, option, choice.value), read)
        except Refusal as refusal:
            if isinstance(refusal, BadRows) and (question := refusal.question):
                choice.asks, choice.outcome = question.option, question.choices[0].outcome
            else:
                choice.refusal = refusal.detail
                refusals.append(refusal)
    if refusals and len(refusals) == len(choices) and all(each.detail == refusals[0].detail for each in refusals):
        return refusals[0]
    choices.sort(key=lambda each: each.refusal is not None)
    doubt.explain()
    return doubt


def _try(choice: Choice, options: ImportOptions, read: Read) -> None:
    try:
        answer = read(options)
    except AmbiguousFile as following:
        choice.asks = choice.asks or following.question.option
        if following.stand_in:
            with suppress(Refusal):
                _try(choice, _with(options, following.question.option, following.stand_in), read)
    else:
        choice.outcome = outcome_of(answer)


def _with(options: ImportOptions, option: str, value: str) -> ImportOptions:
    given = options.model_dump()
    return ImportOptions(**given | {option: [value] if isinstance(given[option], list) else value})
