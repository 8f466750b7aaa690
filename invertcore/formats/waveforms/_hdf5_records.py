"""Records in HDF5: ASDF with its StationXML and QuakeML, and the layout of obspyh5.

ASDF keeps ``/Waveforms/NET.STA/ID__START__END__TAG`` with a start time in ns, and the two kinds of
XML as bytes. obspyh5, through which the rf package writes, keeps a trace's stats as attributes.
"""

import io
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy import Catalog, Inventory, Stream, Trace, UTCDateTime

from invertcore._base._errors import warn
from invertcore.formats.binary._file_kinds import is_asdf
from invertcore.formats.binary._hdf5 import (
    attributes_of,
    check_readable,
    datasets_in,
    member,
    obspyh5_traces,
    open_hdf5,
)
from invertcore.formats.text._text import printable
from invertcore.formats.waveforms._asdf_correlations import correlations_in, read_correlations
from invertcore.formats.waveforms._headers import RF_NUMBERS, RF_TIMES

_CODES = ("network", "station", "location", "channel")


def hdf5_format(path: Path, kind: str) -> str | None:
    """The format's name, if the file holds this `kind`. A damaged file is left to the reader."""
    try:
        with open_hdf5(path, is_input=False) as file:
            if not is_asdf(file):
                return "HDF5" if kind == "waveform" and obspyh5_traces(file) else None
            held = _asdf_parts(file, kind) or (kind == "waveform" and correlations_in(file))
            return "ASDF" if held else None
    except (OSError, RuntimeError, KeyError, ValueError, TypeError):
        return "HDF5" if kind == "waveform" else None


def read_hdf5(path: Path, kind: str) -> Stream | Catalog | Inventory:
    """The waveforms, events or inventory in a file for which `hdf5_format` has a name."""
    with open_hdf5(path) as file:
        asdf = is_asdf(file)
        parts = _asdf_parts(file, kind) if asdf else obspyh5_traces(file)
        check_readable(parts, path)
        if not asdf:
            return Stream([_obspyh5_trace(part) for part in parts])
        if kind == "waveform":
            records = _one_version([_asdf_trace(part) for part in parts], path)
            return Stream(records + read_correlations(file, path))
        texts = [io.BytesIO(part[()].tobytes().strip(b"\0 \n")) for part in parts]
    if kind == "event":
        return obspy.read_events(texts[0], "QUAKEML")
    return Inventory([net for text in texts for net in obspy.read_inventory(text, "STATIONXML")])


def _obspyh5_trace(dataset: Any) -> Trace:
    stats = attributes_of(dataset)
    header: dict[str, Any] = {name: str(stats.get(name, "")) for name in (*_CODES, "type", "phase")}
    header["delta"] = float(stats.get("delta") or 1 / stats["sampling_rate"])
    header["processing"] = [str(step) for step in stats.get("processing", [])]
    header |= {name: UTCDateTime(stats[name]) for name in ("starttime", *RF_TIMES) if name in stats}
    for name in (*RF_NUMBERS.values(), "inclination"):
        if isinstance(stats.get(name), int | float | np.number):
            header[name] = float(stats[name])
    return Trace(np.asarray(dataset, dtype=np.float64), header)


def _asdf_parts(file: Any, kind: str) -> list[Any]:
    """The data sets that hold the records, the catalogue or the station metadata."""
    if kind == "event":
        text = member(file, "QuakeML")
        return [text] if getattr(text, "size", 0) and b"<event " in _start(text, file) else []
    items = [item for item in datasets_in(member(file, "Waveforms")) if item.size]
    if kind == "inventory":
        return [item for item in items if item.name.endswith("/StationXML")]
    return [item for item in items if item.ndim == 1 and "sampling_rate" in item.attrs]


def _start(text: Any, file: Any) -> bytes:
    """Enough of a catalogue to see its first event, as writers also store empty ones."""
    check_readable([text], file.filename)
    return bytes(text[:65_536].tobytes()).replace(b":event ", b"<event ")


def _asdf_trace(dataset: Any) -> Trace:
    name, *rest = dataset.name.rpartition("/")[2].split("__", 3)
    header: dict[str, Any] = dict(zip(_CODES, name.split("."), strict=True))
    header["starttime"] = UTCDateTime(ns=int(dataset.attrs["starttime"]))
    header["sampling_rate"] = float(dataset.attrs["sampling_rate"])
    header["asdf_path"] = Path(dataset.file.filename)
    header["tag"] = rest[-1] if rest else ""
    samples = dataset[()]
    return Trace(samples.astype(samples.dtype.newbyteorder("=")), header)


def _one_version(traces: list[Trace], path: Path) -> list[Trace]:
    """`traces` with one tag for each channel and time, as processed copies lie beside raw ones."""

    def rank(trace: Trace) -> tuple[bool, bool, str]:
        tag = trace.stats.tag.lower()
        return "raw" not in tag, "syn" in tag, tag

    kept: dict[str, list[Trace]] = defaultdict(list)
    passed: dict[str, str] = {}
    several = len({trace.stats.tag for trace in traces}) > 1
    for trace in sorted(traces, key=rank):
        same = kept[trace.id]
        rival = next((one for one in same if _is_version(trace, one)), None) if several else None
        if rival is None:
            same.append(trace)
        else:
            passed[trace.stats.tag] = rival.stats.tag
    if passed:
        used, left = (", ".join(sorted(set(tags))[:3]) for tags in (passed.values(), passed))
        warn(
            f"{path}: holds the same records under several tags; {printable(used)} is used, and "
            f"{printable(left)} is left out. To use another, write it into a file of its own."
        )
    return [trace for same in kept.values() for trace in same]


def _is_version(trace: Trace, other: Trace) -> bool:
    """Whether the two have different tags, and differ over a time that is most of one of them."""
    first, second = trace.stats, other.stats
    if first.tag == second.tag:
        return False
    start, end = max(first.starttime, second.starttime), min(first.endtime, second.endtime)
    if end - start <= 0.5 * min(each.endtime - each.starttime for each in (first, second)):
        return False
    # Two earthquakes that follow closely are cut from one record, often with a tag for each.
    return not np.array_equal(trace.slice(start, end).data, other.slice(start, end).data)
