"""What a sound file is, in words, so that a reader that cannot use it can say so."""

import re
from pathlib import Path
from typing import Any

from invertcore.formats.binary._hdf5 import (
    HDF5_SIGNATURE,
    attributes_of,
    datasets_in,
    member,
    open_hdf5,
)
from invertcore.formats.binary._sac import sac_byte_order
from invertcore.formats.text._facts import listed
from invertcore.formats.text._text import printable

#: How a record of miniSEED 3 begins.
MINISEED_3_SIGNATURE = b"MS\x03"
_BEGINNINGS = {
    MINISEED_3_SIGNATURE: "miniSEED 3",
    rb"[\d \0]{6}[DRQM][ \0][\w ]{12}.{4}[\0-\x17][\0-\x3b]": "miniSEED",
    rb"\x1f\x8b": "packed with gzip",
    rb"BZh\d": "packed with bzip2",
    rb"\xfd7zXZ": "packed with xz",
    rb"PK\x03\x04": "a zip archive",
    rb".{257}ustar": "a tar archive",
    rb"MATLAB \d": "a MATLAB file",
    rb"CDF[\x01\x02\x05]": "netCDF",
    rb"\x93NUMPY": "a NumPy array",
    rb"PAR1": "a Parquet table",
    rb"#ASDF \d": "the ASDF of astronomy, not that of seismology",
    rb".{0,400}<(\w+:)?FDSNStationXML": "StationXML",
    rb".{0,400}<(\w+:)?quakeml": "QuakeML",
}


def kind_of_file(path: Path, start: bytes) -> str | None:
    """Words to follow "is", such as "a zip archive", from the first bytes; None if unknown."""
    if start.startswith(HDF5_SIGNATURE):
        try:
            with open_hdf5(path, is_input=False) as file:
                return _kind_of_hdf5(file)
        except (OSError, RuntimeError, KeyError, ValueError, TypeError):
            return None
    if sac_byte_order(start):
        return "SAC"
    return next((kind for mark, kind in _BEGINNINGS.items() if re.match(mark, start, re.S)), None)


def is_asdf(file: Any) -> bool:
    """Whether an open HDF5 file is in the Adaptable Seismic Data Format."""
    label = str(attributes_of(file).get("file_format", ""))
    return label == "ASDF" or (not label and member(file, "AuxiliaryData") is not None)


def _kind_of_hdf5(file: Any) -> str:
    if is_asdf(file):
        names = [item.name for item in datasets_in(file)]
        parts = {
            "records": r"/Waveforms/.*__.*",
            "StationXML": r"/Waveforms/.*/StationXML",
            "QuakeML": r"/QuakeML",
            "auxiliary data": r"/AuxiliaryData/.*",
        }
        held = [part for part, form in parts.items() if any(re.fullmatch(form, n) for n in names)]
        return f"ASDF that holds only {listed(held)}" if held else "ASDF with nothing in it"
    if attributes_of(file).get("file_format") == "obspyh5":
        return "HDF5 of obspyh5 or the rf package"
    if "_NCProperties" in file.attrs:
        return "netCDF"
    names = [printable(str(name), 30) for name in file]
    content = ", ".join(names[:4]) + ", ..." * (len(names) > 4) or "nothing"
    return f"HDF5 in a layout that is not read (it holds {content})"
