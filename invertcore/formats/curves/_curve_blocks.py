"""A text of curves in blocks, each under its own title or header."""

import re
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from invertcore.formats.curves._curve_labels import labels_in
from invertcore.formats.curves._leading_rows import (
    LeadingRows,
    begins_with_coordinates,
    leading_rows,
    trailing_doubts,
)
from invertcore.formats.text._cells import (
    comment_of,
    find_separator,
    is_number,
    split_cells,
    to_number,
    without_comment,
)
from invertcore.formats.text._columns import UNKNOWN, Layout
from invertcore.formats.text._rows import is_mark
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import is_unit

_MAX_TITLES = 200
_PLACE = re.compile(r"(?i)^\W*(?:station|site|node)(?: name| id| code)?[\s:=,;]+([\w.-]+)")


@dataclass
class Block:
    """Titles and rows by their line, counted from 1."""

    titles: dict[int, str] = field(default_factory=dict)
    rows: dict[int, str] = field(default_factory=dict)

    def title(self) -> str:
        """Such as 'line 11 ("Love group")'."""
        titles = list(self.titles.items())[-_MAX_TITLES:]
        labelled = [pair for pair in titles if labels_in(pair[1], prose=True)] or titles
        if not labelled:
            return f"line {min(self.rows)}"
        return f'line {labelled[-1][0]} ("{printable(labelled[-1][1])}")'

    def place(self) -> str:
        """The station that a title names, as in "Station ANMO"."""
        return next((found[1] for found in map(_PLACE.match, self.titles.values()) if found), "")


def cells_of(line: str) -> list[str]:
    """The words and numbers of a line, whatever parts them."""
    return [cell for cell in re.split(r'[\s,;|"]+', without_comment(line)[:2000]) if cell]


def _begins_a_curve(title: str, layout: Layout) -> bool:
    """Whether a line between rows says something that changes how the next rows are read."""
    cells = cells_of(title)[:40]
    if sum(map(is_number, cells)) > max(1, len(cells) / 2):  # a row that was commented out
        return False
    pairs = zip(["", *cells], cells, strict=False)
    units = any(is_unit(cell) and not is_number(last) for last, cell in pairs)
    other = _PLACE.match(title) or (len(cells) < 8 and "ellipticity" in title.lower())
    return bool(labels_in(title, prose=True) or layout.is_named_by(cells) or units or other)


def find_blocks(lines: list[str], layout: Layout) -> tuple[list[Block], list[str]]:
    """The blocks, and the titles under the last row."""
    blocks, waiting, last = [Block()], {}, ""
    for number, line in enumerate(lines, 1):
        if not re.search(r"[^\W_]", line):
            continue
        title = comment_of(line)
        if title is None and sum(map(is_number, cells := cells_of(line))) < 2:
            # Under rows that begin with their own labels, this is one that has lost a number.
            damaged = last and not is_number(cells_of(last)[0]) and not layout.is_named_by(cells)
            title = None if damaged or not cells or is_number(cells[0]) else line
            if len(cells) == 1 and cells[0].isdigit():
                continue
        if title is not None:
            waiting[number] = title
            continue
        titles = list(waiting.values())[-_MAX_TITLES:]
        if blocks[-1].rows and any(_begins_a_curve(title, layout) for title in titles):
            first = blocks[0]
            if len(blocks) == 1 and _is_prose(first, layout):
                waiting = dict(sorted((first.titles | first.rows | waiting).items()))
                blocks.clear()
            blocks.append(Block())
        if not blocks[-1].rows:
            blocks[-1].titles = waiting
        if cells_of(line):
            blocks[-1].rows[number], waiting, last = without_comment(line), {}, line
    return blocks, list(waiting.values())[:_MAX_TITLES]


def _is_prose(block: Block, layout: Layout) -> bool:
    """Whether its lines with numbers are titles too, as "Windows: 20 of 60" is."""
    if any(layout.is_named_by(cells_of(title)) for title in block.titles.values()):
        return False
    return all(re.match(r"\W*[^\W\d_]{2}", line) for line in block.rows.values())


def _with_values(rows: dict[int, str]) -> dict[int, str]:
    """`rows` less those with a mark for a missing velocity, which would seem far off the curve."""
    separator = find_separator(list(rows.values()))
    cells = [[*split_cells(line, separator), "x", "x"] for line in rows.values()]
    values = np.array([to_number(row[1]) if is_number(row[1]) else 1 for row in cells], dtype=float)
    usual = np.array([len(row) == len(cells[-1]) for row in cells], dtype=bool)
    return dict(compress(rows.items(), ~(is_mark(values, positive=True) & usual)))


def take_leading_rows(
    blocks: list[Block], lines: list[str], source: str, layout: Layout
) -> LeadingRows:
    """Blank the rows above the first curve that are not picks; a header may follow them."""
    first = blocks[0]
    # Under a header, the first two columns may be anything.
    titles = map(cells_of, list(first.titles.values())[-_MAX_TITLES:])
    if headers := list(filter(layout.is_named_by, titles)):
        roles = [role for role in map(layout.role, headers[-1]) if role != UNKNOWN]
        if roles[0] != "axis" or any(len(cells_of(r)) > 2 for r in list(first.rows.values())[:1]):
            return LeadingRows()
    joined = len(blocks) > 1 and len(first.rows) <= 2
    rows = first.rows | (blocks[1].rows if joined else {})
    rows = rows if joined or begins_with_coordinates(source) else _with_values(rows)
    lead = leading_rows(rows, source)
    if len(blocks) == 1 and not lead.doubts and len(rows) > 5 + lead.count:
        lead.doubts += trailing_doubts(dict(list(rows.items())[lead.count :]))
    for number in [number for number in list(rows)[: lead.count] if number in first.rows]:
        lines[number - 1] = ""
        del first.rows[number]
    if joined and not first.rows:
        blocks[1].titles = first.titles | blocks[1].titles
        del blocks[0]
    return lead
