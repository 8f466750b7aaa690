"""Waveforms, earthquake catalogues and station metadata from files, folders and patterns."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from obspy import Catalog, Inventory, Stream, Trace

from invertcore._base._errors import InputError, warn
from invertcore._base._inputs import note_input
from invertcore._base.output import FIGURE_DATA
from invertcore.formats.binary._file_kinds import kind_of_file
from invertcore.formats.binary._hdf5 import HDF5_SIGNATURE
from invertcore.formats.binary._sac import sac_byte_order
from invertcore.formats.text._text import counted
from invertcore.formats.waveforms._asdf_correlations import CORRELATION
from invertcore.formats.waveforms._record_formats import (
    format_of,
    read_file,
    require_plugins,
    start_of,
)

#: A file, a folder, a wildcard pattern, an ObsPy object, or several of these.
Sources: TypeAlias = str | os.PathLike[str] | Iterable[Any]

#: KUSER0 of SAC files that hold receiver functions.
_RECEIVER_FUNCTION = "Rftn"
_KUSER0 = slice(576, 584)
#: The other files that the commands write.
_RESULTS = re.compile(
    r".*\.(png|pdf|svg|npz|nc|surf96)|(rf|ftan|two-station)\.json|(paths|correlations)\.csv"
)
_OWN_EVENTS = b"station,time,status,reason,"
_READY = {"waveform": (Stream, Trace), "event": (Catalog,), "inventory": (Inventory,)}
_EXPECTED = {
    "waveform": "waveforms, such as miniSEED, SAC or ASDF",
    "event": "an earthquake catalogue, such as QuakeML or a table whose header names time, "
    "latitude, longitude, depth and magnitude",
    "inventory": "station metadata, such as StationXML or RESP",
}
#: Names that promise data, so that such a file is not passed over in silence.
_PROMISING = {
    "waveform": r".*\.(sac|mseed3?|miniseed3?|msd|ms3?|asdf)(\.(gz|bz2|zip))?",
    "event": r".*(event|catalog|quake|query).*\.(xml|csv|tsv|txt|dat|lst|xlsx?)|.*\.qml",
    "inventory": r".*(station|inventory).*\.xml|resp\..*|.*dataless.*",
}


def read_waveforms(sources: Sources, *, raw: bool = False) -> Stream:
    """All traces in `sources`, unmerged, with ``stats.path`` naming the file of each.

    Streams and traces among `sources` are passed on without a copy. With `raw`, the receiver
    functions and correlations that an earlier run left among the records are passed over.
    """
    stream = Stream()
    for part in _read_all(sources, "waveform", raw):
        stream += part
    if raw and stream:
        first, stream.traces = stream[0], [trace for trace in stream if is_raw(trace)]
        if not stream:
            made = "noise correlations" if _label(first) == CORRELATION else "receiver functions"
            raise InputError(
                f"{first.stats.get('path', first.id)}: holds {made}, and no record of ground "
                f"motion is given. Give {_EXPECTED['waveform']}."
            )
    if not stream:
        raise InputError(f"waveforms: there is no record. Give {_EXPECTED['waveform']}.")
    return stream


def read_events(sources: Sources) -> Catalog:
    """All earthquakes in `sources`."""
    return Catalog([event for part in _read_all(sources, "event") for event in part])


def read_inventory(sources: Sources) -> Inventory:
    """All station metadata in `sources`."""
    return Inventory([network for part in _read_all(sources, "inventory") for network in part])


def waveform_parts(sources: Sources, *, raw: bool = False) -> list[Any]:
    """The waveform files among `sources`, unread, and the streams and traces as they are."""
    return [part for part, _ in _find(sources, "waveform", raw)]


def carried_events(parts: Iterable[Any]) -> Catalog | None:
    """The earthquakes that the ASDF files among `parts` hold, each once; None if none do.

    `parts` are files, or traces that were read from files.
    """
    events = {
        (event.resource_id.id, *(str(origin.time) for origin in event.origins)): event
        for catalogue in _carried(parts, "event")
        for event in catalogue
    }
    return Catalog(list(events.values())) if events else None


def carried_inventory(parts: Iterable[Any]) -> Inventory | None:
    """The station metadata that the ASDF files among `parts` hold; None if none do."""
    networks = [network for inventory in _carried(parts, "inventory") for network in inventory]
    return Inventory(networks) if networks else None


def _carried(parts: Iterable[Any], kind: str) -> Iterator[Any]:
    names = (part.stats.get("asdf_path") if isinstance(part, Trace) else part for part in parts)
    for path in dict.fromkeys(name for name in names if isinstance(name, Path)):
        start = start_of(path) if path.is_file() else b""
        if start.startswith(HDF5_SIGNATURE) and (name := format_of(path, kind, start)):
            yield read_file(path, kind, name)


def is_raw(trace: Trace) -> bool:
    """Whether `trace` is a record of ground motion, and no receiver function or correlation."""
    history = map(str, trace.stats.get("processing", []))
    return not (
        _label(trace) in (_RECEIVER_FUNCTION, CORRELATION)
        or trace.stats.get("type") == "rf"
        or any(re.match(r"rf \S+: deconvolve\(", step) for step in history)
    )


def _label(trace: Trace) -> str:
    return str(trace.stats.get("sac", {}).get("kuser0", "")).strip()


def _read_all(sources: Sources, kind: str, raw: bool = False) -> list[Any]:
    found = _find(sources, kind, raw)
    return [read_file(part, kind, name) if name else part for part, name in found]


def _find(sources: Sources, kind: str, raw: bool) -> list[tuple[Any, str | None]]:
    """Each file once, with its format. Earlier results, and other kinds in a folder, stay out."""
    ready = _READY[kind]
    single = isinstance(sources, (str, os.PathLike, *ready)) or not isinstance(sources, Iterable)
    items: Any = [sources] if single else sources
    parts: list[tuple[Any, str | None]] = []
    seen: set[Path] = set()
    results: list[Path] = []
    for source in items:
        if isinstance(source, ready):
            parts.append((source, None))
            continue
        if not isinstance(source, str | os.PathLike) or not os.fspath(source):
            raise InputError(f"{source!r:.40} is no file name. Give {_EXPECTED[kind]}.")
        for path, name in _formats(os.fspath(source), kind, raw):
            if name is None:
                results.append(path)
            elif path.resolve() not in seen:
                seen.add(path.resolve())
                note_input(path)
                parts.append((path, name))
    if results and not parts:
        own = [path for path in results if kind == "event" and path.name == "events.csv"]
        raise InputError(
            f"{(own or results)[0]}: is a result or a figure, and nothing else in a known format "
            f"is given. Give {_EXPECTED[kind]}{', or name this file itself' if own else ''}."
        )
    return parts


def _formats(source: str, kind: str, raw: bool) -> Iterator[tuple[Path, str | None]]:
    """The files of this `kind` that `source` means with their formats, and results with None."""
    for match in _matches(source):
        named = match == Path(os.path.expanduser(source))  # noqa: PTH111
        found: dict[Path, str | None] = {}
        unknown = []
        for path in _files(match):
            start = start_of(path)
            if _is_result(path, start, kind, raw, named and path == match):
                found[path] = None
            elif name := format_of(path, kind, start):
                found[path] = name
            else:
                unknown.append(path)
        promising = [path for path in unknown if re.fullmatch(_PROMISING[kind], path.name.lower())]
        if promising or not found:
            require_plugins(kind)
        if not found or (promising and not any(found.values())):
            raise _unknown(promising[0] if promising else match, unknown, kind)
        if promising:
            warn(
                f"{match}: passed over {counted(len(promising), 'file')} in no known format, such "
                f"as {promising[0].name}. Give {_EXPECTED[kind]}, whole and unpacked."
            )
        yield from found.items()


def _is_result(path: Path, start: bytes, kind: str, raw: bool, named: bool) -> bool:
    """Whether a command wrote the file. Its table of events is a catalogue if it is `named`."""
    if start.startswith(_OWN_EVENTS) and path.name == "events.csv":
        return not (named and kind == "event")
    if sac_byte_order(start):
        label = start[_KUSER0].rstrip(b" \0").decode("latin-1")
        if label == _RECEIVER_FUNCTION:
            return raw or not named or kind != "waveform"
        return label == CORRELATION and (raw or kind != "waveform")
    return bool(_RESULTS.fullmatch(path.name))


def _unknown(place: Path, files: list[Path], kind: str) -> InputError:
    for path in files[:20] if kind == "inventory" else ():
        if re.search(rb"(?im)^\s*(zeros|poles)\s+\d+\s*$", start_of(path)):
            return InputError(
                f"{path}: is a SAC pole-zero file, which is not read. Give {_EXPECTED[kind]}; or "
                "correct the records with it first, and let their SAC headers stand in."
            )
    for path in [place] if place in files else files[:20]:
        # A folder is told by a file in it only where that file is likely to be the one meant.
        what = kind_of_file(path, start_of(path)) or ""
        if what and (path == place or re.search("ASDF|HDF5|packed|archive", what)):
            unpacked = ", unpacked" if re.search("packed|archive", what) else ""
            return InputError(f"{path}: is {what}. Give {_EXPECTED[kind]}{unpacked}.")
    if place in files and start_of(place).startswith(HDF5_SIGNATURE):
        return InputError(f"{place}: is damaged HDF5. Get the file again.")
    return InputError(
        f"{place}: holds nothing in a known format. Give {_EXPECTED[kind]}, unpacked."
    )


def _matches(source: str) -> list[Path]:
    if "://" in source:
        raise InputError(f"{source}: addresses are not fetched. Download it and give the file.")
    name = os.path.expanduser(source)  # noqa: PTH111 (Path.expanduser raises on unknown users)
    if os.path.exists(name):  # noqa: PTH110 (Path.exists raises on names that are too long)
        return [Path(name)]
    matches = sorted(glob.glob(name, recursive=True))  # noqa: PTH207 (may be absolute)
    if not matches:
        raise InputError(f"{source}: no such file. Check the name or the pattern.")
    return [Path(match) for match in matches]


def _files(path: Path) -> list[Path]:
    """The file, or those in a folder and below it. Hidden folders hold scratch and old copies."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    files = []
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = [name for name in subfolders if name[0] != "." and name != FIGURE_DATA]
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(file for file in files if file.is_file())
