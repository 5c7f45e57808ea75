"""How importing a file scales, what an oversized one costs, and what a CSV answer costs beside JSON.

Run as `python -m benchmarks.files`. Each figure is a ratio of the least processor times in one run.
"""

import io
import os
import resource
import zipfile
from collections.abc import Callable
from itertools import starmap

import numpy as np
import openpyxl
from fastapi import Request

from engine.errors import LimitExceeded
from schemas.files import ImportAnswer, ImportOptions
from schemas.limits import Limits
from service.files.importer import import_sample
from service.http.answers import render

SMALL, LARGE = 100_000, 1_000_000
REPEATS = 2


def plain(rows: int) -> bytes:
    ages = np.random.default_rng(1).weibull(1.5, rows) * 2000
    lines = (f"U{row},{age:.2f},{'failed' if row % 3 else 'running'}\n" for row, age in enumerate(ages))
    return ("Unit,Hours,Status\n" + "".join(lines)).encode()


def continental(rows: int) -> bytes:
    ages = np.random.default_rng(2).weibull(1.5, rows) * 2000
    spelling = str.maketrans(",.", ".,")
    lines = (f"{age:,.2f};{row % 2}\r\n".translate(spelling) for row, age in enumerate(ages))
    return ("Stunden;Ausfall\r\n" + "".join(lines)).encode("utf-16")


def dated(rows: int) -> bytes:
    random = np.random.default_rng(3)
    installed = np.datetime64("2010-01-01") + random.integers(0, 2000, rows)
    failed = installed + random.integers(1, 2000, rows)
    lines = map("{},{}\n".format, installed.astype(str), failed.astype(str))
    return ("Installed,Failed\n" + "".join(lines)).encode()


def workbook(rows: int) -> bytes:
    """The plain file as xlsx. openpyxl would take a minute over it, so only the frame is its work."""
    frame, content = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(frame)

    def written(line: int, text: str) -> str:
        cells = (
            f'<c r="{letter}{line}"><v>{cell}</v></c>'
            if cell[0].isdigit()
            else f'<c r="{letter}{line}" t="inlineStr"><is><t>{cell}</t></is></c>'
            for letter, cell in zip("ABC", text.split(","), strict=True)
        )
        return f'<row r="{line}">{"".join(cells)}</row>'

    data = "".join(starmap(written, enumerate(plain(rows).decode().splitlines(), start=1)))
    with zipfile.ZipFile(frame) as source, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            sheet = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
            archive.writestr(name, sheet if name.endswith("sheet1.xml") else source.read(name))
    return content.getvalue()


def zip_bomb() -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("xl/workbook.xml", "w") as entry:
        for _ in range(2000):
            entry.write(b" " * 2**20)
    return content.getvalue()


def vast_range() -> bytes:
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active.cell(1, 1, 1)
    workbook.active.cell(1_000_000, 90, 1)
    workbook.save(content)
    return content.getvalue()


def read(content: bytes) -> ImportAnswer:
    return import_sample(content, None, ImportOptions(), Limits())


def answer(result: ImportAnswer, media_type: str) -> None:
    render(Request({"type": "http", "headers": [(b"accept", media_type.encode())]}), result)


def import_whole(content: bytes) -> None:
    answer(read(content), "application/json")


def refuse(content: bytes) -> None:
    try:
        read(content)
    except LimitExceeded:
        return
    raise AssertionError("The file was not refused.")


def seconds(function: Callable[..., object], *arguments: object) -> float:
    """Includes the process that reads a workbook."""
    taken = []
    for _ in range(REPEATS):
        start = sum(os.times()[:4])
        function(*arguments)
        taken.append(sum(os.times()[:4]) - start)
    return min(taken)


def main() -> None:
    # First, while this process is small: a child's peak memory counts what it had when it was forked.
    oversized = {"a range of 90 million cells": seconds(refuse, vast_range())}
    print(f"Peak memory of the workbook's reader: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10} MiB")
    oversized["2 GB unpacked"] = seconds(refuse, zip_bomb())
    oversized["1.1 million rows"] = seconds(refuse, plain(LARGE + SMALL))
    oversized["a workbook of 1.04 million rows"] = seconds(refuse, workbook(1_040_000))
    oversized["30 million rows"] = seconds(refuse, b"7\n" * 30 * LARGE)
    times = {}
    for write in (plain, continental, dated):
        small, times[write] = (seconds(import_whole, write(rows)) for rows in (SMALL, LARGE))
        print(f"{write.__name__}: {LARGE:,} rows take {times[write] / small:.1f} × {SMALL:,} ({times[write]:.2f} s)")
    for name, taken in oversized.items():
        print(f"Refusing {name} takes {taken / times[plain]:.2f} × importing a million plain rows")
    result = read(plain(LARGE))
    ratio = seconds(answer, result, "text/csv") / seconds(answer, result, "application/json")
    print(f"A CSV answer takes {ratio:.1f} × the JSON one")


if __name__ == "__main__":
    main()
