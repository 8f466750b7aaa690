"""A text of curves in blocks, each under its own title or header."""

import re
from dataclasses import dataclass, field

from invertcore.formats.curves._curve_labels import labels_in
from invertcore.formats.text._cells import comment_of, is_number, without_comment
from invertcore.formats.text._columns import Layout
from invertcore.formats.text._text import printable
from invertcore.formats.text._units import is_unit

MAX_TITLES = 200
_PLACE = re.compile(r"(?i)^\W*(?:station|site|node)(?: name| id| code)?[\s:=,;]+([\w.-]+)")


@dataclass
class Block:
    """Titles and rows by their line, counted from 1."""

    titles: dict[int, str] = field(default_factory=dict)
    rows: dict[int, str] = field(default_factory=dict)

    def title(self) -> str:
        """Such as 'line 11 ("Love group")'."""
        titles = list(self.titles.items())[-MAX_TITLES:]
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
        titles = list(waiting.values())[-MAX_TITLES:]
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
    return blocks, list(waiting.values())[:MAX_TITLES]


def _is_prose(block: Block, layout: Layout) -> bool:
    """Whether its lines with numbers are titles too, as "Windows: 20 of 60" is."""
    if any(layout.is_named_by(cells_of(title)) for title in block.titles.values()):
        return False
    return all(re.match(r"\W*[^\W\d_]{2}", line) for line in block.rows.values())
