"""The curves of a table: side by side, row by row, in blocks or on the sheets of a workbook."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_MODE, MAX_PERIODS
from invertcore.formats.curves._curve_blocks import Block, cells_of, find_blocks
from invertcore.formats.curves._curve_columns import DISPERSION
from invertcore.formats.curves._curve_labels import (
    BRANCH,
    KINDS,
    WAVES,
    column_claims,
    label,
    labels_in,
    name_claims,
    possible_mode,
    title_claims,
)
from invertcore.formats.curves._leading_rows import LeadingRows, take_leading_rows
from invertcore.formats.text._cells import is_number, split_lines, to_number, without_comment
from invertcore.formats.text._claims import Claim, Claims
from invertcore.formats.text._columns import ASIDE, UNKNOWN, Layout
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._places import choose_place
from invertcore.formats.text._reading import Field, Reading, Settings
from invertcore.formats.text._settle import ambiguous, settle, table_of
from invertcore.formats.text._sheets import choose_sheet
from invertcore.formats.text._table import TextTable, check_length
from invertcore.formats.text._text import printable

_MAX_BLOCKS = 1_000
_SPLITTING = {*BRANCH, "latitude", "longitude", "station", "group"}


@dataclass
class Series:
    """The rows of one curve, the field of its `value`, and what its file `claims` of it.

    `title` and `place` tell blocks apart, where there are several.
    """

    reading: Reading
    value: Field
    claims: Claims
    title: str = ""
    place: str = ""

    def branch(self) -> tuple[Any, ...]:
        """Its wave, kind and mode, as far as they are known."""
        wave, kind, mode = (self.claims.get(what, Claim(None)).value for what in BRANCH)
        return wave, kind, mode or 0


def read_series(
    sheets: dict[str, str], path: Path, layout: Layout, settings: Settings, remarks: Remarks
) -> list[Series]:
    """The curves on `sheets`. Where several sheets give the same curve, one sheet is chosen."""
    found: dict[str, list[Series]] = {}
    own = {name: Remarks() for name in sheets}  # those on a sheet that is not chosen are dropped
    for name, text in sheets.items():
        source = f'{path}, sheet "{printable(name)}"' if len(sheets) > 1 else str(path)
        found[name] = _of_text(text, source, layout, settings, own[name])
        origin = f'the sheet\'s name, "{printable(name)}"'
        named = title_claims([name]).items()
        claims = {what: Claim(one.value, origin, len(sheets) > 1) for what, one in named}
        for series in found[name]:
            series.claims = name_claims(path) | claims | series.claims
    if len(sheets) == 1 or _overlap(list(found.values())):
        chosen = choose_sheet(list(found), str(path), settings, remarks)
        found = {chosen: found[chosen]}
    curves = []
    for name in found:
        remarks.take(own[name])
        curves += [
            replace(one, reading=replace(one.reading, remarks=remarks)) for one in found[name]
        ]
    if any(one.claims["mode"].firm and one.branch()[2] for one in curves if "mode" in one.claims):
        for series in curves:
            series.claims.setdefault("mode", Claim(0))
    return curves


def _overlap(groups: list[list[Series]]) -> bool:
    """Whether two of `groups` hold a curve of the same wave, kind and mode."""
    branches = [branch for group in groups for branch in {series.branch() for series in group}]
    return len(set(branches)) < len(branches)


def _of_text(
    text: str, source: str, layout: Layout, settings: Settings, remarks: Remarks
) -> list[Series]:
    lines = _lines(text, source, layout)
    blocks, titles = find_blocks(lines, layout)
    if len(blocks) > _MAX_BLOCKS:
        raise InputError(f"{source}: has over {_MAX_BLOCKS} curves. Keep those of one place.")
    # Only a dispersion curve is smooth enough to show which rows are not its own.
    lead = take_leading_rows(blocks, lines, source) if layout is DISPERSION else LeadingRows()
    if lead.count:
        remarks.note(f"after {lead.what}")
    if lead.doubt and not settings.override:
        remarks.doubt(source, lead.doubt)
    titles = titles if len(blocks) == 1 else []
    inherited, header, place = title_claims(titles), list[str](), ""
    starts = [0, *(max(block.rows) for block in blocks[:-1])]
    curves: list[Series] = []
    for block, start, end in zip(blocks, starts, [*starts[1:], len(lines)], strict=True):
        table = table_of("\n" * start + "\n".join(lines[start:end]), source, layout)
        unnamed = not layout.is_named_by(table.columns)
        if borrowed := unnamed and len(header) == table.width:
            table = replace(table, columns=header)
        elif unnamed and lead.count == 2 and _ends_in_flags(table):
            table = replace(table, columns=["period", "velocity", "error", "valid"])
        reading = settle(replace(table, footer=titles), layout, settings, remarks)
        own = _block_claims(reading, block, inherited if start else {})
        inherited, place = inherited | own, block.place() or place
        for series in _of_table(reading, own, borrowed):
            series.claims = inherited | series.claims
            if len(blocks) > 1:
                series.title, series.place = block.title(), place
                _make_firm(series, inherited)
            _check_remarks(series, lines)
            curves.append(series)
        header = reading.table.columns if any(reading.table.columns) else []
        titles = reading.table.heading + titles
    return _at_station(curves, source, settings, remarks)


def _lines(text: str, source: str, layout: Layout) -> list[str]:
    """The lines of `text`, which may be long only if its columns part it into several curves."""
    heading = re.split(r"(?m)^[ \t]*[-+.\d]", text[:20_000])[0].strip().split("\n")
    if not _SPLITTING & set(map(layout.role, cells_of(heading[-1]))):
        check_length(text, MAX_PERIODS, source, "points")
    return [re.sub(r"^\s*>", "#", line) for line in split_lines(text)]  # GMT parts series by >


def _ends_in_flags(table: TextTable) -> bool:
    """Whether these are the columns that EGFAnalysisTimeFreq writes under its coordinates."""
    return table.width == 4 and set(map(to_number, table.texts(3))) <= {0, 1}


def _block_claims(reading: Reading, block: Block, above: Claims) -> Claims:
    """What the titles of a block say. New labels do not carry on a higher mode from `above`."""
    own = title_claims(reading.table.heading)
    if "mode" not in own and not reading.get("mode"):
        if word := possible_mode(reading.table.heading):
            reading.conflict(
                f'"{word}" in its title is not read as a mode. If it is, write "mode 1".'
            )
        if own and above.get("mode", Claim(0)).value:
            own["mode"] = Claim(None, f"{block.title()}, after a higher mode,")
    return own


def _make_firm(series: Series, titled: Claims) -> None:
    """Titles tell blocks apart, so a job chooses among them by their labels."""
    for what in series.claims:
        if what in titled or series.reading.settings.columns is None:
            series.claims[what] = series.claims[what]._replace(firm=True)


def _at_station(
    curves: list[Series], source: str, settings: Settings, remarks: Remarks
) -> list[Series]:
    """The curves of one place, where titles give the same curve for several."""
    places = list(dict.fromkeys(series.place for series in curves))
    groups = [[series for series in curves if series.place == place] for place in places]
    if "" not in places and _overlap(groups) and (settings.station.name or not settings.override):
        return groups[choose_place(places, None, settings.station, source, remarks)]
    return curves


def _of_table(reading: Reading, titled: Claims, borrowed: bool) -> list[Series]:
    """A series for each column of values and each label in the rows."""
    values, groups, curves = reading.all("value"), row_labels(reading), []
    for value in values:
        claims = _header_claims(reading, value, titled, borrowed)
        for branch, rows in groups.items():
            pairs = zip(BRANCH, branch, strict=True)
            given = {what: Claim(one) for what, one in pairs if one is not None}
            part = reading.select(rows)
            if len(values) == 1 or part.table.has_numbers(value.index):
                curves.append(Series(part, value, claims | given))
    if _overlap([[series for series in curves if series.value is value] for value in values]):
        raise ambiguous(reading, values)
    if not curves:
        raise InputError(
            f"{reading.source}: its columns of {reading.layout.usual[1].name} are empty. Check "
            "that it is the right file."
        )
    return curves


def _header_claims(reading: Reading, value: Field, titled: Claims, borrowed: bool) -> Claims:
    """What the names of `value` say, in a header that may be `borrowed` from the block above."""
    claims, alone = {}, len(reading.all("value")) == 1
    for name in reversed(value.names):
        # A borrowed header, or one that the user has replaced, yields to a title.
        yields = borrowed or (reading.settings.columns is not None and name != value.names[0])
        for what, claim in column_claims(name, alone).items():
            if not yields:
                claims[what], title = claim, titled.get(what, claim).value
                if alone and claim.value is not None and title not in (None, claim.value):
                    reading.conflict(
                        f'column "{printable(name)}" is read as {claim.value}, though the title '
                        f"says {title}. Correct one of them."
                    )
            elif what not in titled:
                claims[what] = claim._replace(firm=claim.firm and borrowed)
    return claims


def row_labels(reading: Reading) -> dict[tuple[Any, ...], list[int]]:
    """The rows of each wave, kind and mode, as far as columns give those."""
    table, fields = reading.table, reading.all(*BRANCH)
    meanings: dict[tuple[int, str], dict[str, Any]] = {}
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row, cells in enumerate(table.rows):
        found: dict[str, Any] = {}
        for field in fields:
            if (key := (field.index, cells[field.index])) not in meanings:
                place = f"{table.source}, line {table.lines[row]}"
                meanings[key] = _cell_labels(field.role, key[1], place)
            found |= meanings[key]
        groups.setdefault(tuple(found.get(what) for what in BRANCH), []).append(row)
    return groups


def _cell_labels(what: str, cell: str, place: str) -> dict[str, Any]:
    """A cell may say more than its column asks, as "R1" or "Love group" do."""
    found = {name: one for name in labels_in(cell) if (one := label(name, cell)) is not None}
    if what == "mode":
        mode = to_number(cell) if is_number(cell) else found.get("mode")
        if mode is None or not 0 <= mode <= MAX_MODE or mode != int(mode):
            raise InputError(
                f"{place}: mode {printable(cell)} is impossible. Give 0 for the fundamental."
            )
        return found | {"mode": int(mode)}
    letters = WAVES if what == "wave" else KINDS
    found |= {what: letters[cell.lower()]} if cell.lower() in letters else {}
    if not found or len(found) < len(labels_in(cell)):
        raise InputError(
            f'{place}: {what} "{printable(cell)}" is unknown. Give {" or ".join(letters.values())}.'
        )
    return found


def _check_remarks(series: Series, lines: list[str]) -> None:
    """Warn if a remark beside a row names another curve than the row is put in."""
    table, own = series.reading.table, dict(zip(BRANCH, series.branch(), strict=True))
    unused = [field.index for field in series.reading.all(ASIDE, UNKNOWN, "group")]
    seen = {""}
    for number, row in zip(table.lines, table.rows, strict=True):
        comment = lines[number - 1].removeprefix(without_comment(lines[number - 1]))
        for remark in {comment, *(row[i] for i in unused if not is_number(row[i]))} - seen:
            seen.add(remark)
            if any(label(what, remark) != own[what] for what in labels_in(remark, prose=True)):
                series.reading.conflict(
                    f'the remark "{printable(remark)}" on line {number} is not used as a label. If '
                    "it is one, put it on a line of its own, or in a column wave, kind or mode."
                )
                return
