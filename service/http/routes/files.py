"""The routes that read files."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, File, Query, Request, Response, UploadFile

from engine.errors import InvalidRequest
from schemas.base import Schema
from schemas.files import CellsAnswer, CellsOptions, ImportAnswer, ImportOptions
from schemas.limits import Limits
from service.files.container.workbooks import is_workbook
from service.http.answers import CSV_RESPONSE, render
from service.http.execution import offload, starting_lane

router = APIRouter(prefix="/v1")

EXAMPLE = "Unit,Hours,Status\nP-1,1250.5,failed\nP-2,980,failed\nP-3,2100,running\n"
DataFile = Annotated[UploadFile, File(description="CSV, TSV, text in columns, xlsx, xls or ods.", examples=[EXAMPLE])]


@router.post("/samples/import", response_model=ImportAnswer, responses=CSV_RESPONSE, tags=["Samples"])
async def import_sample(
    request: Request,
    options: Annotated[ImportOptions, Query()],
    file: DataFile,
    suspensions: Annotated[UploadFile | None, File(description="The running units, if they are kept apart.")] = None,
    assets: Annotated[UploadFile | None, File(description="A register of the assets that `file` is a log of.")] = None,
    parts: Annotated[UploadFile | None, File(description="A list of parts, with prices and lead times.")] = None,
) -> Response:
    """Read a spreadsheet or a text file of life data, as a sample that any other route accepts.

    Encoding, separator, headings and layout are worked out from the file, and `reading` says what was understood.
    A file that can be read two ways is refused as `ambiguous_file`, with a `question` that names the option to add.
    A cell that can't be read is refused as `unreadable_file`, with its line.
    """
    files = await _files(request, {"file": file, "suspensions": suspensions, "assets": assets, "parts": parts})
    if {"suspensions", "assets"} <= files.keys():
        raise InvalidRequest("Send suspensions or assets, not both: a register lists the running units.", "/assets")

    def read(limits: Limits) -> Schema:
        from service.files.importer import import_sample  # Not at start-up: its vocabulary takes time to compile.

        return import_sample(
            files["file"], files.get("suspensions"), options, limits, files.get("assets"), files.get("parts")
        )

    return await _answer(request, files, read)


@router.post("/samples/cells", response_model=CellsAnswer, tags=["Samples"])
async def read_cells(request: Request, options: Annotated[CellsOptions, Query()], file: DataFile) -> Response:
    """Give the cells of a spreadsheet or a text file as text, so that they can be shown, mended and imported."""
    files = await _files(request, {"file": file})

    def read(limits: Limits) -> Schema:
        from service.files.cells import read_cells

        return read_cells(files["file"], options, limits)

    return await _answer(request, files, read)


async def _files(request: Request, parts: dict[str, UploadFile | None]) -> dict[str, bytes]:
    form = await request.form()
    for name in form:
        if name not in parts:
            raise InvalidRequest(f"The form takes only {', '.join(parts)}; options go in the query string.")
        if len(form.getlist(name)) > 1:
            raise InvalidRequest(f"Send one {name} at a time.", f"/{name}")
    # A browser sends a nameless, empty part for a file that was not chosen.
    chosen = {name: part for name, part in parts.items() if part and (name == "file" or part.filename or part.size)}
    return {name: await part.read() for name, part in chosen.items()}


async def _answer(request: Request, files: dict[str, bytes], read: Callable[[Limits], Schema]) -> Response:
    # A workbook is read by another process, whose time the lanes can't measure, so it starts one lane later.
    lane = max(starting_lane(len(each)) + is_workbook(each) for each in files.values())
    return await offload(request, lambda: render(request, read(request.app.state.settings.limits)), lane)
