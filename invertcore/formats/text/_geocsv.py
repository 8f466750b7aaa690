"""GeoCSV, whose comments give the unit and the mark of a missing value for each column."""

import re
from dataclasses import replace

from invertcore.formats.text._cells import to_number, words_of
from invertcore.formats.text._columns import Layout
from invertcore.formats.text._table import TextTable


def from_geocsv(table: TextTable, text: str, layout: Layout) -> TextTable:
    """`table` with those units in its header and those cells empty, if `text` is GeoCSV.

    Its other comments describe the whole data set, and are no titles of these columns.
    """
    if not table.columns or not re.search(r"(?im)^\W*dataset\W+geocsv", text[:2000]):
        return table
    pairs = re.findall(r'(?m)^"?#\s*([\w.]+)\s*:\s*(.*?)[\s";]*$', text[:200_000])
    keys = {key.lower(): value for key, value in pairs}
    variables = {one: key.removesuffix("_column") for key, one in pairs if key.endswith("_column")}

    def said(index: int, listing: str, *attributes: str) -> list[str]:
        name = table.columns[index]
        own = [keys.get(f"{variables.get(name, name)}_{one}".lower(), "") for one in attributes]
        cells = re.split(r"\s*[|,;\t]\s*", keys.get(listing, ""))
        return list(filter(None, own + cells[index : index + 1]))

    columns, rows = list(table.columns), [list(row) for row in table.rows]
    for index, name in enumerate(table.columns):
        for unit in said(index, "field_unit", "units", "unit")[:1]:
            if layout.find(name).quantities and words_of(unit) not in (["unitless"], ["none"]):
                columns[index] = f"{name} ({unit})"
        if marks := said(index, "field_missing", "missing_value", "_fillvalue"):
            numbers = {to_number(mark.removesuffix("f")) for mark in marks} - {None}
            for row in rows:
                if row[index] in marks or to_number(row[index]) in numbers:
                    row[index] = ""
        if said(index, "", "positive") == ["up"] and layout.find(name).name == "depth":
            for row in rows:
                row[index] = row[index][1:] if row[index][:1] == "-" else f"-{row[index]}"
    return replace(table, columns=columns, rows=rows, heading=[])
