"""What a command shows and asks at a terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from schemas.problems import Choice, Question

PROMPTS = {"threshold": "Value"}  # for a question with no choices, unless it is for a date


def printable(text: str) -> str:
    """Return text from a file with its control characters spelt out, since a terminal would obey them."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() or c in "\xa0\u202f" else repr(c)[1:-1] for c in text)
    )


def warn(warnings: Iterable[str]) -> None:
    for message in warnings:
        click.echo(f"Warning: {printable(message)}", err=True)


def can_ask() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


@contextmanager
def working(doing: str) -> Iterator[None]:
    """At a terminal, show what is being done and for how long, until it ends."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        progress.add_task(printable(doing), total=None)
        yield


def ask(doubt: str, question: Question) -> str:
    """Return the value that the user chooses or, where there are no choices, types."""
    click.echo(printable(doubt), err=True)
    for number, choice in enumerate(question.choices, start=1):
        click.echo(f"  {number}. {printable(choice.label + _outcome(choice))}", err=True)
    if not question.choices:
        return str(click.prompt(PROMPTS.get(question.option, "Date (YYYY-MM-DD, or today)"), err=True))
    return question.choices[click.prompt("Which", type=click.IntRange(1, len(question.choices)), err=True) - 1].value


def _outcome(choice: Choice) -> str:
    if outcome := choice.outcome:
        return f" ({outcome.units:,} units, {outcome.failures:,} failures, oldest age {outcome.oldest_age:,.10g})"
    return " (the file is then refused)" * bool(choice.refusal)
