"""The texts of the tables in a file: the file itself, or the sheets of a workbook."""

import json
import re
from collections.abc import Callable
from contextlib import suppress

from invertcore._base._errors import InputError
from invertcore.formats.binary._workbook import is_workbook, read_workbook
from invertcore.formats.text._columns import Layout
from invertcore.formats.text._facts import MissingFactError, Remarks, listed
from invertcore.formats.text._reading import Settings
from invertcore.formats.text._table import parse_table
from invertcore.formats.text._text import PathLike, printable, read_text

_NUMBERS = re.compile(r"(?m)(?:^|;)[-+.\deE]+;(?:.*;)?[-+.\deE]+(?:;|$)")


def has_header(layout: Layout) -> Callable[[str], bool]:
    """A test of whether a text names the columns that `layout` needs."""

    def test(text: str) -> bool:
        with suppress(InputError):
            start = "\n".join(text.split("\n", 300)[:300])
            table = parse_table(start, "", is_header=layout.is_header, numeric=layout.numeric)
            return bool(table.columns) and layout.is_named_by(layout.known(table).columns)
        return False

    return test


def read_sheets(
    path: PathLike, fits: Callable[[str], bool], settings: Settings, remarks: Remarks
) -> dict[str, str]:
    """The text of each sheet that is wanted, by its name. A text file is one sheet, named "".

    Wanted is the sheet that the user names; or else those that `fits` accepts; or else those with
    numbers.
    """
    if not is_workbook(path):
        return {"": read_text(path)}
    sheets = read_workbook(path, hidden=settings.sheet is not None)
    if settings.sheet is not None:
        chosen = [name for name in sheets if name.strip().lower() == settings.sheet.strip().lower()]
        if not chosen:
            raise InputError(
                f'{path}: has no sheet "{printable(settings.sheet)}" with cells in it. Set sheet '
                f"to one of {_quoted(list(sheets))}."
            )
    else:
        numeric = [name for name, text in sheets.items() if len(_NUMBERS.findall(text[:9999])) > 1]
        chosen = [name for name in sheets if fits(sheets[name])] or numeric or list(sheets)[:1]
        if left := [name for name in numeric if name not in chosen]:
            remarks.leave_out(
                str(path),
                f"the numbers on sheet {_quoted(left)} are left out, as no header there names "
                f"such columns as those of {_quoted(chosen)}.",
            )
    return {name: sheets[name] for name in chosen}


def read_sheet(
    path: PathLike, fits: Callable[[str], bool], settings: Settings, remarks: Remarks
) -> str:
    """As `read_sheets`, where a file gives one table."""
    sheets = read_sheets(path, fits, settings, remarks)
    return sheets[choose_sheet(list(sheets), str(path), settings, remarks)]


def choose_sheet(names: list[str], source: str, settings: Settings, remarks: Remarks) -> str:
    """The only one of the sheets `names`, or the one that is named after the station."""
    chosen = names if len(names) == 1 else [names[i] for i in settings.station.among(names)]
    if len(chosen) != 1:
        raise MissingFactError(
            f"{source}: the sheets {_quoted(names)} each hold such a table. Save one as a file of "
            "its own; in a job's table of data, or with forward, you can also name it as sheet.",
            ["sheet"],
            {"sheet": json.dumps(names[0], ensure_ascii=False)},
        )
    if not re.fullmatch(r"(?:Sheet\d*)?", chosen[0]):
        remarks.note(f"sheet {_quoted(chosen)}")
    return chosen[0]


def _quoted(names: list[str]) -> str:
    return listed([f'"{printable(name)}"' for name in names[:8]])
