"""Lists of stations."""

from dataclasses import dataclass

import numpy as np

from invertcore._base._errors import InputError
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._columns import Column, Layout
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._places import COORDINATES, to_degrees
from invertcore.formats.text._reading import Reading, Settings
from invertcore.formats.text._settle import read_table
from invertcore.formats.text._text import PathLike

_NAMES = ("station", "name", "station ?name", "station ?code", "code", "sta", "station ?id", "site")
#: Any other column may fill a placeholder of a job.
_LAYOUT = Layout(
    (
        *(Column("station", "", f"^{name}$", rank=rank) for rank, name in enumerate(_NAMES)),
        *COORDINATES,
    ),
    needs=("station",),
    words=words_of,
    numeric=False,
    open_ended=True,
)


@dataclass(frozen=True)
class StationList:
    """The rows of a list of stations, of which some may prove to be totals."""

    reading: Reading

    def names(self) -> list[str]:
        """The name in each row."""
        return self.reading.table.texts(self.reading["station"].index)

    def places(self, rows: list[int]) -> list[dict[str, float]]:
        """The latitude and longitude of each of `rows`, in degrees, where it gives them."""
        table, roles = self.reading.table.select(rows), self.reading.roles
        keys = [key for key in ("latitude", "longitude") if key in roles]
        if len(keys) == 1:
            raise InputError(
                f"{table.source}: has only the {keys[0]}. Give both latitude and longitude."
            )
        columns = {key: to_degrees(table, roles, key) for key in keys}
        return [
            {key: float(one[row]) for key, one in columns.items() if np.isfinite(one[row])}
            for row in range(len(rows))
        ]


def read_stations(path: PathLike) -> StationList:
    """A table with a column of station names, and perhaps of latitude and longitude."""
    reading = read_table(path, _LAYOUT, Settings(), remarks := Remarks())
    names = ["".join(words_of(name)) for name in reading.table.columns if words_of(name)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: two columns are named {twice[0]}. Rename one.")
    remarks.flush()
    return StationList(reading)
