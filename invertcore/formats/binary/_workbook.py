"""Workbooks of Excel and LibreOffice (.xlsx, .xlsm, .xlsb, .xls, .ods), as the text of a CSV."""

import datetime
import io
import re
import zipfile
import zlib
from typing import Any

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_TEXT_BYTES
from invertcore.formats.text._text import PathLike, printable, read_bytes

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: The XML of a sheet is several times as long as its CSV.
_MOST_UNPACKED = 8 * MAX_TEXT_BYTES
_MOST_CELLS = 20_000_000


def is_workbook(path: PathLike) -> bool:
    """Whether a file is a workbook: by its content, or by its name if the content is broken."""
    start = read_bytes(path, limit=2**62, first=8)
    if not start.startswith((_ZIP, _COMPOUND)):
        return False
    if str(path).lower().endswith(_SUFFIXES):
        return True
    if start == _COMPOUND:
        return "Workbook".encode("utf-16-le") in read_bytes(path, 2**62, first=MAX_TEXT_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            kind = archive.open("mimetype").read(100) if "mimetype" in names else b""
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError):
        return False
    return b"spreadsheet" in kind or any(name.startswith("xl/workbook") for name in names)


def read_workbook(path: PathLike, *, hidden: bool = False) -> dict[str, str]:
    """The sheets that have cells, by name, with semicolons between cells. A line is a row."""
    import python_calamine as calamine

    content, sheets = read_bytes(path), {}
    try:
        if content.startswith(_ZIP):
            _check_size(content, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in book.sheets_metadata:
            shown = hidden or sheet.visible == calamine.SheetVisibleEnum.Visible
            if shown and sheet.typ == calamine.SheetTypeEnum.WorkSheet:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                sheets[sheet.name] = _as_text(rows)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the library's panics are no Exception
        raise InputError(
            f"{path}: this workbook cannot be opened ({printable(str(error))}). Remove any "
            "password and save it again, or save its sheet as CSV."
        ) from error
    if not (filled := {name: text for name, text in sheets.items() if text.strip()}):
        raise InputError(
            f"{path}: this workbook has no filled cells. If it holds formulas, open and save it "
            "in a spreadsheet program, which computes them."
        )
    return filled


def _check_size(content: bytes, path: PathLike) -> None:
    """Raise before a sheet is unpacked that would fill the memory, as one stray far cell can."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        too_large = sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED
        for name in [] if too_large else archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                # Cells with a value; formats alone often reach to the sheet's end.
                cells = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>', archive.read(name))
                width = max((26 ** len(letters) for letters, _ in cells), default=0)
                too_large |= (
                    width * max((int(row) for _, row in cells), default=0) > 2 * _MOST_CELLS
                )
    if too_large:
        raise InputError(
            f"{path}: this workbook is too large, or has a cell far from the others. Copy the "
            "table to a new one, or save it as CSV."
        )


def _as_text(rows: list[list[Any]]) -> str:
    margin = min(
        (next(i for i, cell in enumerate(row) if cell != "") for row in rows if set(row) - {""}),
        default=0,
    )
    return "".join(";".join(map(_cell, row[margin:])).rstrip(";") + "\n" for row in rows)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # what a spreadsheet shows of a number
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    text = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", str(value)).split())
    return '"' + text.replace('"', '""') + '"' if re.search('[;"]', text) else text
