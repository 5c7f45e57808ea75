"""Read a workbook's sheets into grids, in bounded time and memory."""

import io
import json
import math
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from engine.errors import LimitExceeded
from engine.interruption import checkpoint
from schemas.files import Format
from schemas.limits import Limits
from service.files.errors import AmbiguousFile, UnreadableFile, listing, quote
from service.files.grids import MARGIN, Grid, Stored, most_cells, paced, too_large

MIB = 2**20
MOST_UNPACKED = 512 * MIB
# Sheets of real data shrink some tens of times when zipped; one repeated row shrinks many hundreds.
MOST_SHRINKAGE = 200
POLL_SECONDS = 0.1  # Between checkpoints while the other process reads.

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_TELLTALES: dict[str, Format] = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_DAMAGED = "The file is damaged, or is not a workbook. Open it in a spreadsheet and save it again as xlsx or CSV."


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes, sheet: str | None, limits: Limits) -> list[Grid]:
    """A grid for the sheet that is asked for, or else for each visible one that holds anything."""
    format, size = _inspect(content) if content.startswith(_ZIP) else ("xls", 2 * len(content))
    found = _unpack(content, format, size, sheet, limits)
    if sheet is not None and not found["sheets"]:
        doubt = f"The workbook has no sheet {quote(sheet)} that holds anything."
        raise AmbiguousFile(doubt, "sheet", {name: f"the sheet {name}" for name in found["names"]})
    grids = []
    for name, (rows, hidden_lines) in found["sheets"].items():
        if len(rows) > limits.rows + MARGIN:
            raise too_large("rows", limits)
        lines = [row[0] for row in rows]
        cells = [tuple([each if isinstance(each, str) else _stored(each) for each in row[1:]]) for row in paced(rows)]
        empty = sorted(set(range(1, max(lines, default=0))).difference(lines))
        warnings = _warnings(found["hidden"], sorted(set(hidden_lines).intersection(lines)))
        grids.append(
            Grid(cells, lines, format, name, empty_lines=empty, warnings=warnings, from_1904=found["from_1904"])
        )
    if not grids and found["hidden"]:
        choices = {name: f"the hidden sheet {name}" for name in found["hidden"]}
        raise AmbiguousFile("Only hidden sheets hold anything.", "sheet", choices)
    return grids


def _warnings(hidden_sheets: list[str], hidden_lines: list[int]) -> list[str]:
    warnings = []
    if hidden_sheets:
        warnings.append(f"These hidden sheets hold data, and were not read: {listing(hidden_sheets)}.")
    if hidden_lines:
        warnings.append(
            f"Rows that are hidden, as by a filter, were read with the others ({len(hidden_lines):,} of them, from "
            f"line {hidden_lines[0]}). To leave them out, copy the visible rows to a new sheet."
        )
    return warnings


def _stored(number: float | list[Any]) -> str:
    if isinstance(number, list):
        return Stored(f"{_stored(number[0])} {number[1]}")
    text = repr(number)
    return text[:-2] if text.endswith(".0") else Stored(text)


def _inspect(content: bytes) -> tuple[Format, int]:
    """The format and the unpacked size that a zipped workbook declares."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            sizes = {entry.filename.lower(): entry.file_size for entry in archive.infolist()}
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise UnreadableFile(_DAMAGED) from None
    size = sum(sizes.values())
    allowed = min(MOST_UNPACKED, 16 * MIB + MOST_SHRINKAGE * len(content))
    if size > allowed:
        raise LimitExceeded(
            f"The workbook unpacks to {size / MIB:,.0f} MiB; the limit for a file of its size is {allowed / MIB:,.0f} "
            "MiB. Save the sheet as CSV."
        )
    format = next((format for name, format in _TELLTALES.items() if name in sizes), None)
    if format is None:
        raise UnreadableFile("The file is a zip archive but not a workbook. Unpack it, and send the file of data.")
    return format, size


def _unpack(content: bytes, format: Format, size: int, sheet: str | None, limits: Limits) -> dict[str, Any]:
    memory = min(256 * MIB + 10 * size, 2048 * MIB)
    program = [sys.executable, "-P", "-m", f"{__package__}.unpack"]
    try:
        with TemporaryDirectory() as folder:
            # Calamine says what is wrong with a file only if a suffix tells it the format.
            path = Path(folder, f"workbook.{format}")
            path.write_bytes(content)
            orders = Path(folder, "orders.json")
            orders.write_text(json.dumps([str(path), format, sheet, memory, limits.rows + MARGIN, most_cells(limits)]))
            done = _run(program, orders, limits.seconds)
    except subprocess.TimeoutExpired:
        raise LimitExceeded(
            f"The workbook takes over {limits.seconds:g} seconds to read (LIFECAST_MAX_SECONDS). Save the sheet as CSV."
        ) from None
    found: dict[str, Any] = json.loads(done.stdout) if done.returncode == 0 else {}
    if found.get("fault") == "rows":
        raise too_large("rows", limits)
    if found.get("fault") == "size" or b"memory allocation" in done.stderr:
        raise LimitExceeded(
            f"A sheet spans too many cells: the limit is {limits.rows:,} rows (LIFECAST_MAX_ROWS) and "
            f"{memory // MIB:,} MiB of memory. Delete stray cells far from the table, give sheet, or save it as CSV."
        )
    if done.returncode:
        raise RuntimeError(f"The workbook reader ended with {done.returncode}: {done.stderr.decode(errors='replace')}")
    if found.get("fault") == "password" or (found.get("fault") and _ENCRYPTED in content):
        raise UnreadableFile("The workbook is protected by a password. Save a copy without one.")
    if found.get("fault"):
        raise UnreadableFile(_DAMAGED)
    return found


def _run(program: list[str], orders: Path, seconds: float) -> subprocess.CompletedProcess[bytes]:
    """Like `subprocess.run`, but with checkpoints. Time spent paused at one does not count."""
    pipe = subprocess.PIPE
    with orders.open("rb") as source, subprocess.Popen(program, stdin=source, stdout=pipe, stderr=pipe) as child:
        try:
            for _ in range(math.ceil(seconds / POLL_SECONDS)):
                with suppress(subprocess.TimeoutExpired):
                    output = child.communicate(timeout=min(seconds, POLL_SECONDS))
                    return subprocess.CompletedProcess(program, child.returncode, *output)
                checkpoint()
            raise subprocess.TimeoutExpired(program, seconds)
        finally:
            child.kill()
