"""Rows of numbers beside a dispersion curve that are not picks: station coordinates, or a count."""

from dataclasses import dataclass
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.formats.curves._curve_blocks import MAX_TITLES, Block, cells_of
from invertcore.formats.curves._curve_columns import DISPERSION
from invertcore.formats.text._cells import find_separator, is_number, split_cells, to_number
from invertcore.formats.text._columns import UNKNOWN
from invertcore.formats.text._reading import is_mark

#: A pick out of order is a stray if it misses the curve by this factor.
_FAR_OFF = 1.25


@dataclass
class LeadingRows:
    """The `count` of rows to pass over, `what` they hold, and a `doubt` to warn of."""

    count: int = 0
    what: str = ""
    doubt: str = ""


def take_leading_rows(blocks: list[Block], lines: list[str], source: str) -> LeadingRows:
    """Blank the rows above the first curve that are not picks; a header may follow them."""
    first = blocks[0]
    if _has_other_columns(first):
        return LeadingRows()
    # EGFAnalysisTimeFreq names its files so, and writes two rows of coordinates.
    expected = Path(source).name.lower().startswith(("cdisp", "gdisp"))
    joined = len(blocks) > 1 and len(first.rows) <= 2
    texts = first.rows | (blocks[1].rows if joined else {})
    separator = find_separator(list(texts.values()))
    rows = {number: split_cells(text, separator) for number, text in texts.items()}
    rows = rows if joined or expected else _with_values(rows)
    lead = _judge(rows, expected)
    # Coordinates or totals may also end the table.
    backwards = dict(reversed(list(rows.items())[lead.count :][-50:]))
    if len(blocks) == 1 and not lead.doubt and len(backwards) > 5 and _judge(backwards).doubt:
        lead.doubt = (
            f"the rows up to line {max(rows)} end far off the curve. "
            "If not picks, put # before them."
        )
    for number in [number for number in list(rows)[: lead.count] if number in first.rows]:
        lines[number - 1] = ""
        del first.rows[number]
    if joined and not first.rows:
        blocks[1].titles = first.titles | blocks[1].titles
        del blocks[0]
    return lead


def _has_other_columns(block: Block) -> bool:
    """Whether a header shows that the rows may be more than a period and a velocity."""
    titles = map(cells_of, list(block.titles.values())[-MAX_TITLES:])
    if not (headers := list(filter(DISPERSION.is_named_by, titles))):
        return False
    roles = [role for role in map(DISPERSION.role, headers[-1]) if role != UNKNOWN]
    return roles[0] != "axis" or len(cells_of(next(iter(block.rows.values()), ""))) > 2


def _with_values(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """`rows` less those with a mark for a missing velocity, which would seem far off the curve."""
    cells = [[*row, "x", "x"] for row in rows.values()]
    values = np.array([to_number(row[1]) if is_number(row[1]) else 1 for row in cells], dtype=float)
    usual = np.array([len(row) == len(cells[-1]) for row in cells], dtype=bool)
    return dict(compress(rows.items(), ~(is_mark(values, positive=True) & usual)))


def _judge(lines: dict[int, list[str]], expected: bool = False) -> LeadingRows:
    """Judge the first of `lines` by those that follow. Coordinates may be `expected` there."""
    if len(lines) < 3:
        return LeadingRows()
    rows = list(lines.values())
    rows[:2] = [list(takewhile(is_number, row)) for row in rows[:2]]  # without their remarks
    if not all(row and all(map(is_number, row)) for row in rows[:5]) or len(rows[0]) not in (2, 3):
        return LeadingRows()
    first, second = list(lines)[:2]
    return _as_coordinates(rows, f"lines {first} and {second}", expected) or _as_count(rows, first)


def _as_coordinates(rows: list[list[str]], both: str, expected: bool) -> LeadingRows | None:
    if len(rows[0]) != len(rows[1]) or not all(map(_could_be_place, rows[:2])):
        return None
    stray, misplaced = _misfits(rows, 2)
    typed_apart = _typed_as_coordinates(rows)
    unlike = misplaced or typed_apart or len(rows[0]) == 2 < len(rows[2])
    if expected and (stray or unlike):
        return LeadingRows(2, "the stations' coordinates")
    if stray and (unlike or not _possible(rows[:2])):
        doubt = f"{both} look like coordinates, not picks, and are left out. Begin them with #."
        return LeadingRows(2, "coordinates", doubt)
    if stray or (misplaced and typed_apart):
        doubt = f"{both} are read as picks. If they are coordinates, begin them with #."
        return LeadingRows(doubt=doubt)
    return None


def _as_count(rows: list[list[str]], line: int) -> LeadingRows:
    stray, misplaced = _misfits(rows, 1)
    counts = all(cell.isdigit() for cell in rows[0]) and str(len(rows) - 1) in rows[0]
    whole = all(cell.isdigit() for row in rows[1:] for cell in row[1:2])
    velocity = _points(rows[:2])[:, 1]
    odd = misplaced or velocity.max() > _FAR_OFF * velocity.min()
    if counts and (stray or len(rows[0]) != len(rows[1]) or (odd and not whole)):
        return LeadingRows(1, "the count of rows")
    doubt = f"line {line} lies far off the curve. If it is not a pick, begin it with #."
    return LeadingRows(doubt=doubt if stray else "")


def _points(rows: list[list[str]]) -> FloatArray:
    pairs = [row[:2] for row in rows if len(row) > 1 and all(map(is_number, row[:2]))]
    return np.array([[to_number(cell) for cell in row] for row in pairs]).reshape(-1, 2)


def _could_be_place(row: list[str]) -> bool:
    sizes = np.abs(_points([row]))
    return bool(sizes.min() <= 90 and sizes.max() <= 360)


def _possible(rows: list[list[str]]) -> bool:
    return bool((_points(rows) > 0).all() and _points(rows)[:, 1].max() < 10)


def _typed_as_coordinates(rows: list[list[str]]) -> bool:
    """Whether the first two rows have many decimals in both columns, and the periods fewer."""

    def decimals(cell: str) -> int:
        return len(cell.replace(",", ".").partition(".")[2])

    lead = min(decimals(cell) for row in rows[:2] for cell in row[:2])
    return lead >= 3 and lead > max(decimals(row[0]) for row in rows[2:] if row)


def _misfits(rows: list[list[str]], count: int) -> tuple[bool, bool]:
    """Whether the first `count` rows lie off the curve of the others, and out of their order."""
    lead, rest = _points(rows[:count]), _points(rows[count:])
    rest = rest[(rest > 0).all(axis=1) & (rest < 1e9).all(axis=1)]
    steps = np.sign(np.diff(rest[:, 0]))
    if steps.size < 2 or not steps[0] or not (np.abs(lead) < 1e9).all():
        return False, False
    rest = rest[: 1 + np.logical_and.accumulate(steps == steps[0]).sum()]
    if len(rest) < min(4, steps.size + 1):  # the rows are in no order
        return False, False
    misplaced = bool((np.diff([*lead[:, 0], rest[0, 0]]) * steps[0] < 0).any())
    if (lead <= 0).any():
        return True, misplaced
    axis, velocity = np.log(rest[np.argsort(rest[:, 0])]).T
    miss = np.abs(np.log(lead[:, 1]) - np.interp(np.log(lead[:, 0]), axis, velocity))
    # Beyond its ends, the curve may go on as steeply as it runs anywhere.
    beyond = np.abs(np.log(lead[:, 0]) - np.clip(np.log(lead[:, 0]), axis[0], axis[-1]))
    slope = np.abs(np.diff(velocity) / np.maximum(np.diff(axis), 1e-9)).max()
    allowed = np.log(_FAR_OFF) + beyond * max(slope, 0 if misplaced else 0.5)
    return bool((miss > allowed).all()), misplaced
