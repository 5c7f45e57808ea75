"""A file's cells as text, from the sheet that an import would read."""

from schemas.files import CellsAnswer, CellsOptions, ImportOptions, Source
from schemas.limits import Limits
from service.files.parts import Upload, with_own_register


def read_cells(content: bytes, options: CellsOptions, limits: Limits) -> CellsAnswer:
    upload = Upload({"file": content}, limits)
    chosen = with_own_register(upload, ImportOptions(**dict(options)))
    grid, *suspensions = upload.grids("file", chosen)
    rows: list[list[str]] = [[] for _ in range(grid.lines[-1])]
    for line, row in zip(grid.lines, grid.rows, strict=True):
        rows[line - 1] = list(row)
    others: dict[Source, str] = {"suspensions": suspensions[0].sheet or ""} if suspensions else {}
    if chosen.assets_sheet:
        others["assets"] = chosen.assets_sheet
    return CellsAnswer(format=grid.format, sheet=grid.sheet, separator=grid.separator, rows=rows, other_sheets=others)
