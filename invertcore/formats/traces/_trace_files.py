"""Finding the traces in files, folders, lists of files and ObsPy streams."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_SAMPLES, MAX_WAVEFORM_BYTES
from invertcore.formats.binary._file_kinds import kind_of_file
from invertcore.formats.binary._sac import HEADER_BYTES, parse_sac, sac_byte_order
from invertcore.formats.binary._sac_text import as_binary_sac
from invertcore.formats.binary._workbook import is_workbook
from invertcore.formats.curves._surf96 import has_records
from invertcore.formats.text._cells import comment_of
from invertcore.formats.text._paths import find_files, identity, locate
from invertcore.formats.text._table import check_length
from invertcore.formats.text._text import decode, read_bytes
from invertcore.formats.traces._rf_package import (
    HDF5_MARK,
    Q_MARK,
    from_hdf5,
    from_obspy,
    from_q,
    q_partner,
)
from invertcore.formats.traces._sac_conventions import from_sac
from invertcore.formats.traces._stored_trace import StoredTrace
from invertcore.formats.traces._trace_folder import holds_traces
from invertcore.formats.traces._trace_table import from_text, from_workbook


def load_stored(source: Any, columns: list[str] | None, folder: Path = Path()) -> list[StoredTrace]:
    """Every trace of `source`, each file once however often it is named."""
    single = isinstance(source, str | os.PathLike) or hasattr(source, "stats")
    items = [source] if single or not isinstance(source, Iterable) else list(source)
    traces: list[StoredTrace] = []
    seen: set[str] = set()
    for item in items:
        if isinstance(item, str | os.PathLike):
            count, place = len(traces), locate(item, folder)
            for path in find_files([item], folder, belongs=holds_traces, what="receiver functions"):
                traces += _load_file(path, columns, seen, folder)
            for trace in traces[count:] if os.path.isdir(place) else []:  # noqa: PTH112
                trace.folder = place
        elif hasattr(item, "stats") or hasattr(item, "traces"):
            for trace in getattr(item, "traces", [item]):
                traces.append(from_obspy(trace, len(traces) + 1))
        else:
            raise InputError(
                f"receiver functions: cannot be read from a {type(item).__name__}. "
                "Give paths, folders, patterns or ObsPy streams."
            )
    if not traces:
        raise InputError("receiver functions: none were given. Name some files.")
    return traces


def _load_file(
    path: Path, columns: list[str] | None, seen: set[str], folder: Path | None
) -> list[StoredTrace]:
    """The traces of one file. `folder` is None in a list of files, which may not name lists."""
    path = q_partner(path) if path.suffix.upper() == ".QBN" else path
    if identity(path) in seen:
        return []
    seen.add(identity(path))
    head = read_bytes(path, MAX_WAVEFORM_BYTES, first=HEADER_BYTES)
    if head.startswith(HDF5_MARK):
        return from_hdf5(path)
    if head.startswith(Q_MARK):
        return from_q(path)
    if is_workbook(path):
        return [from_workbook(path, columns)]
    content = as_binary_sac(read_bytes(path), str(path))
    if sac_byte_order(content):
        return [from_sac(*parse_sac(content, str(path)), str(path))]
    text = decode(content)
    if text is None:
        kind = kind_of_file(path, head)
        raise InputError(
            f"{path}: is {f'{kind}, ' if kind else ''}not SAC, HDF5, Q or text. Give "
            "receiver functions in one of these; `invertcore rf` makes them from records."
        )
    check_length(text, MAX_SAMPLES, str(path))
    if has_records(text, "SURF96"):
        raise InputError(
            f"{path}: is SURF96, not a receiver function. Put it under [[dispersion]]."
        )
    if folder is not None and (names := _listed_files(text, path, folder)):
        return [trace for name in names for trace in _load_file(name, columns, seen, None)]
    return [from_text(text, str(path), columns)]


def _listed_files(text: str, path: Path, folder: Path) -> list[Path]:
    """The files that a list such as rftn.lst names, from its own folder or else from `folder`.

    Empty if `text` is not a list.
    """
    lines = (line.strip() for line in text.split("\n"))
    names = [line.strip('"') for line in lines if line and comment_of(line) is None]
    for base in (path.parent, folder):
        if any(os.path.isfile(locate(name, base)) for name in names[:3]):  # noqa: PTH113
            return [locate(name, base) for name in names]
    return [locate(name, path.parent) for name in names] if path.suffix.lower() == ".lst" else []
