"""Traces of the rf package, in its HDF5 and Q files, and ObsPy traces in memory."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._limits import MAX_SAMPLES, MAX_WAVEFORM_BYTES
from invertcore._base._types import FloatArray
from invertcore.data._records import KM_PER_DEGREE
from invertcore.formats.binary._file_kinds import kind_of_file
from invertcore.formats.binary._hdf5 import (
    HDF5_SIGNATURE,
    attributes_of,
    check_readable,
    obspyh5_traces,
    open_hdf5,
)
from invertcore.formats.binary._sac import tidy_headers
from invertcore.formats.binary._sac_clock import present_begin, seconds_between
from invertcore.formats.text._text import printable, read_bytes, read_text
from invertcore.formats.traces._moveout import moveout_of_rf_package
from invertcore.formats.traces._rf_steps import last_call, note_steps
from invertcore.formats.traces._sac_conventions import from_sac
from invertcore.formats.traces._stored_trace import StoredTrace, component_of, is_s_wave

HDF5_MARK = b"\x89HDF"
Q_MARK = b"43981 "
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def from_hdf5(path: Path) -> list[StoredTrace]:
    """Every trace of a file in the obspyh5 layout."""
    traces = []
    try:
        with open_hdf5(path) as file:
            datasets = obspyh5_traces(file)
            check_readable(datasets, path)
            if 8 * sum(item.size for item in datasets) > MAX_WAVEFORM_BYTES:
                raise InputError(f"{path}: unpacks to over 2 GB, the limit. Split it.")
            for number, dataset in enumerate(datasets, 1):
                source = f"{path}, trace {number}"
                if dataset.size > MAX_SAMPLES:
                    raise InputError(f"{source}: has over {MAX_SAMPLES} samples. Cut the trace.")
                stats, samples = attributes_of(dataset), dataset[()].astype(np.float64)
                traces.append(_from_stats(stats, samples, source, "HDF5 of the rf package"))
    except InputError:
        raise
    except Exception as error:  # a damaged file can make h5py raise nearly anything
        raise _damaged(path, error) from error
    if not traces:
        raise InputError(
            f"{path}: is {kind_of_file(path, HDF5_SIGNATURE)}. Give receiver functions as SAC, "
            "text or the rf package's HDF5; `invertcore rf` makes them from records."
        )
    return traces


def from_q(path: Path) -> list[StoredTrace]:
    """Every trace of a Seismic Handler Q file, given its header file."""
    records: list[str] = []
    label = None
    for line in read_text(path).split("\n")[1:]:
        number, bar, fields = line.partition("|")
        if bar and number != label:
            records.append("")
            label = number
        if bar:
            records[-1] += fields
    if not records:
        raise InputError(f"{path}: holds no traces. Write it again.")
    content = read_bytes(q_partner(path), MAX_WAVEFORM_BYTES)
    traces, offset = [], 0
    for index, record in enumerate(records, 1):
        fields_ = dict(re.findall(r"([A-Z]\d{3}):([^~]*)~", record))
        try:
            count = int(fields_["L001"])
            if not 0 < count <= MAX_SAMPLES:
                raise ValueError(f"a trace has {count} samples")
            with np.errstate(invalid="ignore"):
                samples = np.frombuffer(content, "<f4", count, offset).astype(np.float64)
            offset += 4 * count
            stats = _q_stats(fields_)
            traces.append(
                _from_stats(stats, samples, f"{path}, trace {index}", "Q of the rf package")
            )
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, OverflowError, RecursionError) as error:
            raise _damaged(path, error) from error
    return traces


def q_partner(path: Path) -> Path:
    """The samples' file for a Q header file, and the reverse."""
    suffix = ".QHD" if path.suffix.upper() == ".QBN" else ".QBN"
    return path.with_suffix(suffix.lower() if path.suffix.islower() else suffix)


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: is damaged ({printable(repr(error), 100)}). Write it again.")


def _q_stats(fields: dict[str, str]) -> dict[str, Any]:
    codes = fields.get("S001", "").split(".")
    stats = {
        "station": codes[1] if len(codes) == 4 else codes[0],
        "channel": fields.get("C000", ""),
        "delta": fields["R000"],
        "slowness": fields.get("R018"),
        "inclination": fields.get("R013"),
        "back_azimuth": fields.get("R012"),
    }
    for name, key in (("starttime", "S021"), ("onset", "S022")):
        if key in fields:
            day, month, year, clock = re.split("[-_]", fields[key].strip())
            stats[name] = f"{year}-{_MONTHS.index(month.upper()) + 1:02}-{int(day):02}T{clock}"
    comment = fields.get("S000", "")
    return stats | (json.loads(comment) if comment.startswith("{") else {})


def from_obspy(trace: Any, number: int) -> StoredTrace:
    """An ObsPy trace: one that the rf package made, one read from SAC, or a bare one."""
    stats = trace.stats
    source = f"trace {number} ({printable(trace.id)})"
    samples = np.ma.filled(np.ma.asarray(trace.data, dtype=np.float64), np.nan)
    if not 0 < samples.size <= MAX_SAMPLES:
        raise InputError(f"{source}: has {samples.size} samples. Give 2 to {MAX_SAMPLES}.")
    headers = tidy_headers(dict(stats.get("sac", {})))
    if _has_stats_of_rf_package(stats, headers):
        return _from_stats(stats, samples, source, "ObsPy traces of the rf package")
    headers |= {"b": present_begin(stats, source), "delta": float(stats.delta)}
    stored = from_sac(headers | {"kstnm": stats.station, "kcmpnm": stats.channel}, samples, source)
    stored.layout = stored.layout if "sac" in stats else "ObsPy traces"
    return stored


def _has_stats_of_rf_package(stats: Any, headers: dict[str, Any]) -> bool:
    """Whether `onset` and `slowness` mean what they say.

    The package's stacks have no slowness. Its reader fills both from the SAC of any writer.
    """
    if "onset" not in stats or "slowness" not in stats:
        return "onset" in stats and not headers
    copied = bool(np.isclose(float(stats.slowness or 0), headers.get("user1", np.nan)))
    return not copied or headers.get("kuser0", "rf") == "rf"


def _from_stats(
    stats: Mapping[str, Any], samples: FloatArray, source: str, layout: str
) -> StoredTrace:
    def number(name: str) -> float | None:
        value = stats.get(name)
        return None if value is None or not np.isfinite(float(value)) else float(value)

    step = number("delta") or 1 / float(stats["sampling_rate"])
    if not 0 < step < 1e6 or not samples.size:
        raise InputError(f"{source}: has no samples or no sample interval. Write it again.")
    trace = StoredTrace(
        source,
        layout,
        step * np.arange(samples.size, dtype=np.float64),
        samples,
        ray_parameter_unit="s/deg",
        headers=tidy_headers({str(name).lower(): value for name, value in stats.items()}),
        station=printable(str(stats.get("station", ""))),
        back_azimuth=number("back_azimuth"),
        latitude=number("station_latitude"),
        longitude=number("station_longitude"),
        channel=str(stats.get("channel", "")),
    )
    if is_s_wave(str(stats.get("phase", ""))):
        trace.state(phase="S")
    # The package's Gaussian is exp(-f² / 2 f₀²), with f₀ in Hz.
    corner = number("gaussian") or _corner_in_history(stats.get("processing", []))
    trace.state(
        ray_parameter=number("slowness"),
        gauss=corner and float(np.pi * np.sqrt(2) * corner),
        amplitude="unit-peak",
        onset=seconds_between(stats["onset"], stats["starttime"]) if "onset" in stats else None,
        component=component_of(trace.channel),
        incidence=number("inclination"),
    )
    # A second moveout overwrites what the first one kept.
    once = sum(": moveout(" in str(step) for step in stats.get("processing", [])) < 2
    before = number("slowness_before_moveout") if once else None
    trace.moveout = moveout_of_rf_package(
        str(stats.get("moveout") or ""),
        before and before / KM_PER_DEGREE,
        number("inclination") if once else None,
        source,
    )
    kind = str(stats.get("type") or "")
    note_steps(trace, kind, stats.get("processing", []), number("slowness") is not None)
    return trace


def _corner_in_history(history: list[str]) -> float | None:
    """f₀ of the deconvolution. Before version 1 it meant something else; "time" has no Gaussian."""
    call = last_call(history, "deconvolve") or {}
    found = re.match(r"(?:np.float64\()?(\d+\.?\d*)", call.get("gauss", ""))
    if not found or call["version"].startswith("0") or call.get("method") == "time":
        return None
    return float(found[1])
