"""The route that reads a sample from a file."""

from typing import Annotated

from fastapi import APIRouter, File, Query, Request, Response, UploadFile

from engine.errors import InvalidRequest
from schemas.files import ImportAnswer, ImportOptions
from service.answers import CSV_RESPONSE, render
from service.execution import offload, starting_lane
from service.files.container.workbooks import is_workbook

router = APIRouter()

EXAMPLE = "Unit,Hours,Status\nP-1,1250.5,failed\nP-2,980,failed\nP-3,2100,running\n"


@router.post("/samples/import", response_model=ImportAnswer, responses=CSV_RESPONSE, tags=["Samples"])
async def import_sample(
    request: Request,
    options: Annotated[ImportOptions, Query()],
    file: Annotated[UploadFile, File(description="CSV, TSV, text in columns, xlsx, xls or ods.", examples=[EXAMPLE])],
    suspensions: Annotated[UploadFile | None, File(description="The running units, if they are kept apart.")] = None,
) -> Response:
    """Read a spreadsheet or a text file of life data, as a sample that any other route accepts.

    Encoding, separator, headings and layout are worked out from the file, and `reading` says what was understood.
    A file that can be read two ways is refused as `ambiguous_file`, with a `question` that names the option to add.
    A cell that can't be read is refused as `unreadable_file`, with its line.
    """
    form = await request.form()
    for name in form:
        if name not in ("file", "suspensions"):
            raise InvalidRequest("The form takes file and suspensions alone; options go in the query string.")
        if len(form.getlist(name)) > 1:
            raise InvalidRequest(f"Send one {name} at a time.", f"/{name}")
    content = await file.read()
    # A browser sends a nameless, empty part for a file that was not chosen.
    second = await suspensions.read() if suspensions and (suspensions.filename or suspensions.size) else None

    def work() -> Response:
        from service.files import importer  # Not at start-up: its vocabulary takes time to compile.

        return render(request, importer.import_sample(content, second, options, request.app.state.settings.limits))

    # A workbook is read by another process, whose time the lanes can't measure, so it starts one lane later.
    lane = max(starting_lane(len(each)) + is_workbook(each) for each in (content, second or b""))
    return await offload(request, work, lane)
