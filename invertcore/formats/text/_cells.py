"""Lines of a table to cells, and cells to numbers and names, however they were typed."""

import csv
import math
import re
import unicodedata
from functools import lru_cache

#: Stands for any run of blanks where a separator is expected.
BLANKS = " "

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_TO_PYTHON = str.maketrans({",": ".", "d": "e", "D": "e", "−": "-", "–": "-"})
_MISSING = re.compile(
    r"[-–—]*|[*?]+|#?n/a|n\.?[ad]\.?|null|none|no ?data"
    r"|[+-]?(?:nan|inf(?:inity)?|∞|1\.#(?:qnan|in[df])0*)"
)
_COORDINATE = re.compile(r"\d+[.,]\d+[° ]+[NSEW]|[NSEW] \d+[.,]\d+")
_QUOTED_OR_WORD = re.compile(r'"([^"]*)"|(\S+)')
# A spreadsheet's error, such as #DIV/0!, is a damaged cell and not a comment.
_HASH = r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)"
_COMMENT = re.compile(rf"\s*\"?(?:{_HASH}|%|!|//)[#%!/]*")
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|!|//|%\s+\w).*")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')


@lru_cache(maxsize=65_536)  # the coordinates and periods of a map repeat
def to_number(cell: str) -> float | None:
    """The number in `cell`, with a decimal point or comma; NaN if marked missing; else None."""
    if _NUMBER.fullmatch(cell.replace("−", "-").replace("–", "-")):
        return float(cell.translate(_TO_PYTHON))
    return math.nan if _MISSING.fullmatch(cell.lower()) else None


def is_number(cell: str) -> bool:
    """Whether `cell` holds a number; a mark for a missing one is not."""
    number = to_number(cell)
    return number is not None and not math.isnan(number)


def comment_of(line: str) -> str | None:
    """The text of a comment line, or None if `line` is not one."""
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def without_comment(line: str) -> str:
    """`line` up to a comment at its end."""
    return line if '"' in line else _TRAILING_COMMENT.sub("", line)


def split_lines(text: str) -> list[str]:
    """The lines of a table. A quoted cell that spans a few is joined, and blanks keep the count."""
    lines = text.split("\n")
    for index, line in enumerate(lines if '"' in text else []):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and comment_of(line) is None:
            for end in range(index + 1, min(index + 20, len(lines))):
                joined = " ".join(lines[index : end + 1])
                if joined.count('"') % 2 == 0:
                    lines[index : end + 1] = [joined, *[""] * (end - index)]
                    break
    return lines


def split_cells(line: str, separator: str) -> list[str]:
    """The trimmed, unquoted cells of `line`, without empty ones at the end."""
    if '"' not in line:
        cells = line.split(None if separator == BLANKS else separator)
    elif separator == BLANKS:
        cells = [quoted or word for quoted, word in _QUOTED_OR_WORD.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: list[str]) -> str:
    """The separator under which `lines` hold the most numbers, and then the most even rows.

    A comma between digits is thus a decimal comma in ``8 3,08`` and ``8;3,08``, and a separator
    in ``8,3.08``.
    """
    sample = lines[:: max(1, len(lines) // 40)]

    def merit(separator: str) -> tuple[bool, int, int]:
        rows = [split_cells(line, separator) for line in sample]
        rows = [row for row in rows if len(row) > 1]
        cells = [cell for row in rows for cell in row[:50]]
        words = [cell.split() for cell in cells]
        # Numbers left side by side in a cell, or beside a stronger separator, show a wrong cut.
        uncut = sum(len(parts) > 1 and all(map(is_number, parts)) for parts in words)
        uncut += sum(";" in cell or "\t" in cell for cell in cells) if separator == "," else 0
        if separator == BLANKS:
            return 2 * len(rows) >= len(sample), sum(map(is_number, cells)), 0
        numbers = sum(is_number(cell) or bool(_COORDINATE.fullmatch(cell)) for cell in cells)
        clean = 2 * len(rows) >= len(sample) and 2 * uncut < len(rows)
        return clean, numbers, len(rows)

    merits = {separator: merit(separator) for separator in (";", "\t", "|", ",", BLANKS)}
    for separator in (";", "\t", "|"):
        if merits[separator][0] and (merits[separator][1] or not merits[","][1]):
            return separator
    if merits[","][0] and (merits[","][1] or not merits[BLANKS][1]):
        return ","
    return max((BLANKS, ";", "\t", ","), key=lambda separator: merits[separator][1])


def header_splits(line: str, separator: str) -> list[list[str]]:
    """The ways to cut a header into names, likeliest first; it need not match the rows' way."""
    splits = [split_cells(line, mark) for mark in (separator, ";", ",", "\t") if mark != BLANKS]
    line = line[:2000]
    if "|" in line:  # Geopsy frames its names in bars
        splits.append(split_cells(line.strip().strip("|"), "|"))
    return [
        *splits,
        re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line),  # period (s)
        re.split(r"\s{2,}", line.strip()),
        re.split(r"(?<=[)\]])\s+", line.strip()),  # phase velocity (km/s) error (km/s)
    ]


def words_of(name: str) -> list[str]:
    """The lower-case words of a name: "PhaseVelocity (km/s)" has phase, velocity, km and s."""
    name = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name[:400]))
    return re.findall(r"[^\W_]+|%", name.casefold())
