"""Which format a file of waveforms, events or station metadata has, and its reading.

``obspy.read`` downloads URLs and unpickles a file to see whether it is a pickle, so ObsPy's
plugins are called directly, on local files, with the pickle plugin left out.
"""

import importlib.metadata
import re
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import obspy
from obspy import Stream
from obspy.core.util.base import ENTRY_POINTS

from invertcore._base._errors import InputError, InvertcoreWarning, warn
from invertcore._base._limits import MAX_WAVEFORM_BYTES
from invertcore.formats.binary._file_kinds import MINISEED_3_SIGNATURE
from invertcore.formats.binary._hdf5 import HDF5_SIGNATURE
from invertcore.formats.binary._sac import sac_byte_order
from invertcore.formats.binary._sac_text import is_sac_text
from invertcore.formats.text._text import decode
from invertcore.formats.waveforms._catalogue_table import (
    is_catalogue_table,
    is_catalogue_workbook,
    read_catalogue_table,
)
from invertcore.formats.waveforms._hdf5_records import hdf5_format, read_hdf5
from invertcore.formats.waveforms._miniseed3 import holds_miniseed3, read_miniseed3
from invertcore.formats.waveforms._sac_records import read_sac_record

#: Pickles run code; the two tables are read by their columns' names instead.
_NEVER = ("PICKLE", "CSV", "EVENTTXT")
#: ObsPy takes many a table for these. A true file begins so.
_LAX = {
    "SCARDEC": r" *\d{4}(?: +\S+){7} *\n *\S+(?: +\S+){8} *\n *\S+ +\S+ *\n",
    "ZMAP": r"(?:[^\t\n]+\t){2}(?:[12]\d{3}(?:\.\d*)?|NaN)\t(?:[01]?\d(?:\.0*)?|NaN)\t"
    r"[^\t\n]+\t(?:-?\d(?:\.\d*)?|NaN)\t",
    "HYPODDPHA": r"\s*# *\d{4} ",
    "NORDIC": r"(?![^\n]*[,;|\t])",
}


def start_of(path: Path) -> bytes:
    """Enough of a file to tell its kind."""
    try:
        with path.open("rb") as file:
            return file.read(32_768)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its rights.") from error


def format_of(path: Path, kind: str, start: bytes) -> str | None:
    """The name of the format, if the file holds this `kind`: waveform, event or inventory."""
    if path.stat().st_size > MAX_WAVEFORM_BYTES:
        raise InputError(f"{path}: is over {MAX_WAVEFORM_BYTES >> 30} GB. Split it.")
    if start.startswith(HDF5_SIGNATURE):
        return hdf5_format(path, kind)
    if start.startswith(MINISEED_3_SIGNATURE):
        return "miniSEED 3" if kind == "waveform" else None
    if not start or (kind != "waveform" and sac_byte_order(start)):
        return None
    if kind == "event" and is_catalogue_workbook(path):
        return "table"
    text = decode(start)
    if kind == "waveform" and text and is_sac_text(text):
        return "SAC"
    strict = [name for name in ENTRY_POINTS[kind] if name not in (*_NEVER, *_LAX)]
    if name := _first_to_accept(path, kind, strict):
        return name
    if kind != "event" or text is None:
        return None
    if is_catalogue_table(text):
        return "table"
    lax = [name for name in ENTRY_POINTS[kind] if name in _LAX and re.match(_LAX[name], text)]
    return _first_to_accept(path, kind, lax)


def _first_to_accept(path: Path, kind: str, names: Iterable[str]) -> str | None:
    for name in names:
        check = _plugin(kind, name, "isFormat")
        try:
            with warnings.catch_warnings(action="ignore"):
                if callable(check) and check(str(path)):
                    return name
        except (ImportError, NameError) as error:
            raise _broken(name, error) from error
        except Exception:  # some checks raise on foreign bytes instead of saying no
            continue
    return None


def require_plugins(kind: str) -> None:
    """Raise if a format of this `kind` could not be tried, before a file is called unknown."""
    for name in ENTRY_POINTS[kind]:
        check = None if name in _NEVER else _plugin(kind, name, "isFormat")
        if isinstance(check, Exception):
            raise _broken(name, check) from check


def _broken(name: str, error: Exception) -> InputError:
    return InputError(
        f"ObsPy {obspy.__version__}: its reader of {name} does not work with the packages "
        f"installed ({_cause(error)}). Run: pip install --upgrade obspy"
    )


def _cause(error: Exception) -> str:
    return " ".join(str(error).split())[:160] or type(error).__name__


@cache
def _entry_points() -> Any:
    return importlib.metadata.entry_points()


@cache
def _plugin(kind: str, name: str, function: str) -> Any:
    """The function; None if the plugin has none; or the error that loading it raised."""
    for entry in _entry_points().select(group=f"obspy.plugin.{kind}.{name}", name=function):
        try:
            with warnings.catch_warnings(action="ignore"):
                return entry.load()
        except Exception as error:  # one broken plugin must not shut out the other formats
            return error
    return None


def read_file(path: Path, kind: str, name: str) -> Any:
    """The stream, catalogue or inventory in a file of the format `name`."""
    if name == "table":
        return read_catalogue_table(path)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            if name in ("HDF5", "ASDF"):
                content = read_hdf5(path, kind)
            elif name == "miniSEED 3":
                content = read_miniseed3(path)
            elif name == "SAC":
                content = Stream([read_sac_record(path.read_bytes(), str(path))])
            else:
                content = _plugin(kind, name, "readFormat")(str(path))
    except InputError:
        raise
    except Exception as error:  # the plugins raise all kinds, down to bare Exception
        outdated = isinstance(error, AttributeError) and "numpy" in str(error).lower()
        if isinstance(error, ImportError) and name == "miniSEED 3":
            raise InputError(
                f"{path}: is miniSEED 3, which needs pymseed ({_cause(error)}). "
                "Run: pip install --upgrade pymseed"
            ) from error
        if outdated or isinstance(error, ImportError):
            raise _broken(name, error) from error
        raise InputError(
            f"{path}: is damaged {name} ({_cause(error)}). Get the file again."
        ) from error
    for item in caught:
        if item.category is InvertcoreWarning:
            warn(str(item.message))
    damage = [str(item.message) for item in caught if "MSEED" in item.category.__name__]
    if damage and name == "MSEED" and holds_miniseed3(path):
        return read_file(path, kind, "miniSEED 3")
    if damage:
        warn(f"{path}: may be damaged or cut short ({' '.join(damage[0].split())[:160]})")
    if kind == "waveform":
        for trace in content:
            trace.stats.path = str(path)
    return content
