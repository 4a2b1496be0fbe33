"""An xlsx workbook -> the cells of one sheet."""

import io
import re
import zipfile
import zlib

import fastexcel
import numpy as np
import polars as pl

from rsaa.errors import InputError
from rsaa.tables.cells import Kind, typed_as_text
from rsaa.tables.grid import Grid, listed, quoted
from rsaa.tables.limits import check_limit

_FILLED_CELL = re.compile(rb'c [^<>]{0,80}?r="([A-Z]{1,7})(\d{1,10})"[^<>/]{0,200}>')
_DAMAGE = (
    fastexcel.FastExcelError,
    pl.exceptions.PolarsError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,  # zipfile: encrypted, or an unknown compression
    ValueError,
)


def read_workbook(content: bytes, sheet: str | None, notes: list[str]) -> Grid:
    try:
        _check_size(content)
        workbook = fastexcel.read_excel(content)
        names = workbook.sheet_names
        for name in names if sheet is None else [_find_sheet(names, sheet)]:
            numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
            if not numbers.width or (sheet is None and numbers.visible != "visible"):
                continue
            words = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            grid = _merge(words, numbers)
            if sheet is not None or len(names) == 1:
                return grid
            if np.count_nonzero(grid.kinds == Kind.NUMBER) > 1:  # else a cover sheet
                notes.append(f"Read sheet {quoted(name)}; --sheet chooses among {listed(names)}.")
                return grid
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("it is a zip archive but no readable xlsx workbook.") from None
    raise InputError(f"found no table of numbers. --sheet chooses among {listed(names)}.")


def _find_sheet(names: list[str], sheet: str) -> str:
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"it has no sheet {quoted(sheet)}. --sheet takes one of {listed(names)}.")


def _check_size(content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell can cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_limit("bytes when unpacked", sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            width = height = 0
            with archive.open(part) as stream:
                tail = b""
                while chunk := stream.read(1 << 22):
                    if found := _FILLED_CELL.findall(tail + chunk):
                        width = max(width, *map(_column_number, {cell[0] for cell in found}))
                        height = max(height, *map(int, {cell[1] for cell in found}))
                        check_limit("rows", height)
                        check_limit("cells", width * height)
                    tail = chunk[-400:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def _merge(words: fastexcel.ExcelSheet, numbers: fastexcel.ExcelSheet) -> Grid:
    """Loaded as text, numbers are rounded to nine decimals; so take those from a second load."""
    batch, errors = words.to_arrow_with_errors()
    columns = [
        typed_as_text(exact).zip_with(
            exact.is_not_null() & text.cast(pl.Float64, strict=False).is_not_null(), text
        )
        for text, exact in zip(pl.DataFrame(batch), numbers.to_polars(), strict=True)
    ]
    grid = Grid.from_columns(columns)
    # Cells such as #DIV/0! load as empty, and a row of them would pass for a blank row.
    places = [error.offset_position for error in errors.errors] if errors else []
    if places:
        grid.cells.scatter([row * len(columns) + column for row, column in places], "#ERROR!")
    return grid
