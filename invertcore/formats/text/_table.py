"""Tables as people and spreadsheets save them: any separator, titles, comments and blank rows."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_SAMPLES
from invertcore._base._types import FloatArray
from invertcore._base.output import write_text
from invertcore.formats.text._cells import (
    BLANKS,
    comment_of,
    find_separator,
    header_splits,
    is_number,
    split_cells,
    split_lines,
    to_number,
    without_comment,
    words_of,
)
from invertcore.formats.text._text import PathLike, printable
from invertcore.formats.text._units import is_unit

_MAX_COLUMNS = 5_000
_MAX_HEADING_LINES = 200
_ROW = re.compile(r'(?im)^[ \t"]*(?:[-+.\d]|SURF96)')


@dataclass(frozen=True)
class TextTable:
    """Rows of text cells, all of one width.

    Attributes
    ----------
    columns
        The names in the header as they were typed; empty without a header.
    lines
        The line of the file that each row came from, counted from 1.
    heading
        The titles and comments above the rows, other than the header.
    footer
        The notes and comments below the rows.
    """

    source: str
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    heading: list[str]
    footer: list[str] = field(default_factory=list)
    row_name: str = "line"

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0])

    def has_numbers(self, column: int) -> bool:
        """Whether any cell of a column is a number."""
        return any(is_number(row[column]) for row in self.rows)

    def width_of_numbers(self) -> int:
        """The number of columns without the last ones, if those hold only remarks."""
        return next((count for count in range(self.width, 0, -1) if self.has_numbers(count - 1)), 0)

    def select(self, rows: Sequence[int]) -> "TextTable":
        """The table with only these rows, counted from 0."""
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def texts(self, column: int) -> list[str]:
        """The cells of a column."""
        return [row[column] for row in self.rows]

    def numbers(self, column: int, *, gaps: bool = False) -> FloatArray:
        """The finite numbers of a column; with `gaps`, NaN where a cell is empty or says so."""
        cells = self.texts(column)
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            number = to_number(cell)
            if number is None or math.isinf(number) or (math.isnan(number) and not gaps):
                found = f'"{printable(cell)}"' if cell else "nothing"
                raise InputError(
                    f"{self.source}, line {self.lines[index]}: column {column + 1} holds {found}, "
                    "not a finite number. Mend it, or begin the line with #."
                )
            values[index] = number
        commas = [index for index, cell in enumerate(cells) if "," in cell]
        if commas and any("." in cell for cell in cells):
            raise InputError(
                f'{self.source}, line {self.lines[commas[0]]}: "{cells[commas[0]]}" has a comma '
                "where other rows have a decimal point. Use one decimal mark and no thousands mark."
            )
        return values


def check_length(text: str, limit: int, source: str, what: str = "rows") -> None:
    """Raise if `text` has over `limit` rows of numbers, without the time it takes to read them."""
    lines = text.count("\n")
    if lines >= limit and (lines > 2 * limit or _ROW.subn("", text)[1] > limit):
        raise InputError(f"{source}: has over {limit} {what}, the limit. Thin or cut them.")


def parse_table(
    text: str,
    source: str,
    *,
    is_header: Callable[[list[str]], bool] = lambda names: True,
    numeric: bool = True,
) -> TextTable:
    """Cut `text` into a heading, a header and rows.

    The header is the lowest line above the rows, commented or not, that has a name for each
    column and satisfies `is_header`. Unless `numeric`, a table may hold no number at all.
    """
    check_length(text, MAX_SAMPLES, source)
    lines = split_lines(text)
    cells, separator = _cells(lines, source, numeric)
    numbers = _data_lines(cells, separator, numeric)
    if not numbers:
        found = "no rows of numbers" if numeric else "no rows under its header"
        raise InputError(f"{source}: holds {found}. Check that it is the right file.")
    rows = [cells[number] for number in numbers]
    if separator == BLANKS:
        _join_remarks(rows)
    widths = Counter(map(len, rows))
    width = widths.most_common(1)[0][0] if separator == BLANKS else max(widths)

    heading = _titles(lines[: numbers[0] - 1])[-_MAX_HEADING_LINES:]
    above = cells.get(max((number for number in cells if number < numbers[0]), default=0))
    columns = _take_header(heading, separator, width, is_header, above)
    if not columns and not any(is_number(cell) for row in rows for cell in row[width - 1 :]):
        # A last column of remarks needs no name.
        columns = _take_header(heading, separator, width - 1, is_header, above)
        columns += [""] * bool(columns)
    for number, row in zip(numbers, rows, strict=True):
        if separator == BLANKS and len(row) != width:
            raise InputError(
                f'{source}, line {number}: "{printable(lines[number - 1])}" has {len(row)} '
                f"columns where other rows have {width}. Mend it, or begin it with #."
            )
        row.extend([""] * (max(width, len(columns)) - len(row)))
    if separator == "," and numeric:
        _refuse_split_decimals(rows, numbers, source)
    footer = _titles(lines[numbers[-1] :])[:_MAX_HEADING_LINES]
    return TextTable(source, columns, rows, numbers, heading, footer)


def _cells(lines: list[str], source: str, numeric: bool) -> tuple[dict[int, list[str]], str]:
    """The cells of each line that is no comment, by its number, and what separates them."""
    if max(map(len, lines)) > 50 * _MAX_COLUMNS:
        raise InputError(f"{source}: has a line too long for a table. Give one record a line.")
    body = {
        number: without_comment(line)
        for number, line in enumerate(lines, 1)
        if re.search(r"[^\W_]", line) and comment_of(line) is None
    }
    if not body:
        raise InputError(f"{source}: holds no rows of data. Check that it is the right file.")
    separator = find_separator(list(body.values()))
    cells = {number: split_cells(line, separator) for number, line in body.items()}
    if max(map(len, cells.values())) > _MAX_COLUMNS:
        raise InputError(f"{source}: has over {_MAX_COLUMNS} columns. Give one record a line.")
    return _without_alignment(cells) if separator == "\t" and numeric else cells, separator


def _titles(lines: list[str]) -> list[str]:
    return [comment_of(line) or line for line in lines if line.strip(" \t,;")]


def _without_alignment(cells: dict[int, list[str]]) -> dict[int, list[str]]:
    """Drop the empty cells of tabs that only line columns up: then all rows are equally wide."""
    packed = {number: [cell for cell in row if cell] for number, row in cells.items()}
    widths = {len(row) for row in packed.values() if any(map(is_number, row[:2]))}
    names = {len(row) for row in packed.values() if not any(map(is_number, row[:2]))}
    return packed if len(widths) == 1 and max(names, default=0) <= max(widths) else cells


def _join_remarks(rows: list[list[str]]) -> None:
    """Make one last cell of the words that follow the numbers in some of `rows`."""
    width = min(map(len, rows))
    while width and all(to_number(cell) is None for row in rows for cell in row[width - 1 : width]):
        width -= 1
    remarks = [row[width:] for row in rows]
    words = all(to_number(remark[0]) is None for remark in remarks if remark)
    if words and len(set(map(len, rows))) > 1 and width > 1:
        for row, remark in zip(rows, remarks, strict=True):
            row[width:] = [" ".join(remark)]


def _data_lines(cells: dict[int, list[str]], separator: str, numeric: bool) -> list[int]:
    """The lines that hold data: those between titles and header above, and footnotes below."""
    order, rows = list(cells), list(cells.values())
    sample = rows[:: max(1, len(rows) // 100)]
    patterns = Counter(tuple(map(is_number, row)) for row in reversed(sample))
    usual = max(patterns, key=lambda pattern: (any(pattern), patterns[pattern], sum(pattern)))
    first = next((index for index, row in enumerate(rows) if _is_data(row, usual)), len(rows))
    last = len(rows)
    if numeric:
        if sum(usual) < min(2, len(usual)):  # prose, with a year in it
            return []
        while last > first and not any(map(is_number, rows[last - 1])):
            last -= 1
        while first and _lacks_values(rows[first - 1], len(usual), last - first):
            first -= 1
    elif separator != BLANKS or not any(usual):
        # Rows may hold no number, so the header is the first line of names that is wide enough.
        width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
        for index, row in enumerate(rows[:first]):
            if len(row) >= width and not any(map(is_number, row)):
                first = index + 1
                break
    header = rows[first - 1] if first else None  # joined files repeat it
    if not numeric and first < last - 1 and len(rows[first]) > 1:
        first += _are_units(rows[first], surely=True)
    return [order[index] for index in range(first, last) if rows[index] != header]


def _lacks_values(row: list[str], width: int, count: int) -> bool:
    """Whether a line above `count` rows is a row with one number, and not their count."""
    if len(row) == 1:
        return is_number(row[0]) and to_number(row[0]) != count
    return len(row) == width and is_number(row[0]) and not row[0].isdigit()


def _is_data(row: list[str], usual: tuple[bool, ...]) -> bool:
    """Whether `row` has numbers where `usual` has. A damaged row counts, so it is never dropped."""
    remark = row[len(usual) :]
    if remark and to_number(remark[0]) is None and sum(usual) > 1:
        # Words after the usual cells are a remark, unless all is a title such as "2020 2021 data".
        row = row[: len(usual)]
        if len(row) < 4 and all(map(str.isdigit, row)) and re.search(r"\b(19|20)\d\d\b", str(row)):
            return False
    expected = [cell for index, cell in enumerate(row) if index >= len(usual) or usual[index]]
    numbers = [cell for cell in expected if is_number(cell)]
    words = sum(to_number(cell) is None for cell in expected)
    if not numbers or len(row) == 1 < len(usual):
        return False
    if words == 0:
        return True
    measured = is_number(row[0]) or any(not number.isdigit() for number in numbers)
    measured |= len(numbers) >= 3 or row[0].startswith("#")  # the latter a spreadsheet's error
    return len(row) == len(usual) and words <= len(numbers) and measured


def _take_header(
    heading: list[str],
    separator: str,
    width: int,
    is_header: Callable[[list[str]], bool],
    uncommented: list[str] | None,
) -> list[str]:
    """Remove the header, and a row of units under it, from `heading`; return its names."""

    def cuts(index: int) -> Iterator[list[str]]:
        for way, names in enumerate(header_splits(heading[index], separator)):
            # The last columns of a spreadsheet may be named and empty.
            fits = len(names) == width or (way == 0 and separator != BLANKS and len(names) > width)
            if fits and not any(map(is_number, names)) and len(names) <= _MAX_COLUMNS:
                yield names

    def units_in(index: int) -> list[str] | None:
        # Empty cells at the end were trimmed: those columns have no unit.
        short = [] if separator == BLANKS else [split_cells(heading[index], separator)]
        for cells in (*cuts(index), *(row for row in short if len(row) > 1)):
            if _are_units(cells, surely=is_header(cells)):
                return [cell.strip('()[]" ') if words_of(cell) else "" for cell in cells]
        return None

    order = list(range(len(heading)))[::-1]
    # A comment between an ordinary header and the rows is not the header.
    order.sort(
        key=lambda index: split_cells(without_comment(heading[index]), separator) != uncommented
    )
    for index in order:
        for names in cuts(index):
            if not words_of(" ".join(names)) or (index and _are_units(names, surely=True)):
                continue
            if is_header(names):
                below = next((i for i in range(index + 1, len(heading)) if units_in(i)), None)
                units = [] if below is None else units_in(below) or []
                heading[:] = [line for i, line in enumerate(heading) if i not in (index, below)]
                pairs = zip(names, [*units, *[""] * len(names)], strict=False)
                return [f"{name} ({unit})" if unit else name.strip('"') for name, unit in pairs]
    return []


def _are_units(cells: list[str], *, surely: bool) -> bool:
    """Whether `cells` are a row of units. Unless `surely`, up to half may be unknown ones."""
    filled = [cell for cell in cells[:50] if words_of(cell)]
    known = sum(is_unit(cell) or bool(re.fullmatch(r"[(\[][^()]*[)\]]", cell)) for cell in filled)
    return known > 0 and (known == len(filled) or (not surely and 2 * known >= len(filled)))


def _refuse_split_decimals(rows: list[list[str]], lines: list[int], source: str) -> None:
    """Raise if commas serve both as separator and as decimal mark, as in ``8,3,08``."""
    if any("." in cell or "," in cell for row in rows for cell in row):
        return
    for line, row in zip(lines, rows, strict=True):
        if any(re.fullmatch(r"0\d+", cell) for cell in row):
            raise InputError(
                f'{source}, line {line}: in "{printable(",".join(row))}" commas seem to be both '
                "separator and decimal mark. Separate the columns by semicolons."
            )


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file atomically. None and NaN are left empty; no text becomes a formula."""
    write_text(Path(path), "".join(f"{csv_line(row)}\n" for row in (columns, *rows)))


def csv_line(cells: Sequence[Any]) -> str:
    """One row as `write_csv` writes it, without the end of the line."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerow(map(_csv_cell, cells))
    return stream.getvalue()[:-1]


def _csv_cell(value: Any) -> str:
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return ""
    if isinstance(value, int | float | np.number):
        return str(value)
    text = str(value).replace("\r", " ")
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t")
    return f"'{text}" if formula and not is_number(text) else text
