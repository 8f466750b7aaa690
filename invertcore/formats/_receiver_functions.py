"""Receiver functions from files or ObsPy streams, in s, s/km and unit-peak amplitude."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np

from invertcore._errors import InputError
from invertcore._limits import MAX_WAVEFORM_BYTES
from invertcore._validation import validate
from invertcore.data._records import (
    KM_PER_DEGREE,
    MAX_RAY_PARAMETER,
    ReceiverFunction,
    Trace,
    check_even_times,
)
from invertcore.formats._cells import comment_of, is_number
from invertcore.formats._facts import (
    MissingFactError,
    Remarks,
    TraceFacts,
    choose_sigma,
    listed,
    span_of,
)
from invertcore.formats._paths import find_files, identity, locate
from invertcore.formats._pulse import check_pulses, pulse_width
from invertcore.formats._rf_package import (
    HDF5_MARK,
    Q_MARK,
    from_hdf5,
    from_obspy,
    from_q,
    q_partner,
)
from invertcore.formats._sac import HEADER_BYTES, parse_sac, sac_byte_order
from invertcore.formats._stored_trace import StoredTrace, from_sac, from_text
from invertcore.formats._text import counted, decode, printable, read_bytes

_KM_PER_UNIT = {"s/km": 1.0, "s/deg": KM_PER_DEGREE, "s/rad": 6371.0}
#: Even PKIKP at 175° has a larger ray parameter, in s/km.
_MIN_RAY_PARAMETER = 0.002
#: No receiver function of unit peak is larger; a record in counts is.
_MAX_AMPLITUDE = 30.0
_NAMES = {
    "ray_parameter": "ray parameter",
    "gauss": "Gaussian width",
    "amplitude": "amplitude convention",
    "onset": "time of direct P",
    "component": "component",
}
_COMPONENTS = {
    "transverse": "transverse",
    "q": "the Q of an LQT rotation",
    "sv": "rotated to P-SV",
}


def read_receiver_functions(
    source: Any,
    *,
    ray_parameter: float | None = None,
    gauss: float | None = None,
    amplitude: str | None = None,
    sigma: float | None = None,
    window: tuple[float, float] | None = None,
    ray_parameter_unit: str | None = None,
    ray_parameter_header: str | None = None,
    onset: float | None = None,
    component: str | None = None,
    columns: list[str] | None = None,
    override: bool = False,
) -> list[ReceiverFunction]:
    """Read receiver functions, converted to unit peak with direct P at 0 s.

    The facts serve files that do not say so themselves. One that contradicts a labelled header
    gives a warning and is not used, unless `override` is set.

    Parameters
    ----------
    source
        A path, a pattern, a file that lists files, an ObsPy Stream or Trace, or a list of these.
        Files may be SAC, the rf package's HDF5 or Q, or columns of time, amplitude and error.
    ray_parameter
        In s/km, or in `ray_parameter_unit`: "s/km", "s/deg" or "s/rad".
    gauss
        The width ``a`` of the filter ``exp(-ω² / 4a²)``, in rad/s.
    amplitude
        "unit-peak" or "unit-area": the scale of the files' pulse.
    sigma
        Standard error of a sample, on the files' own scale.
    window
        The times to keep, in s after direct P; one that reaches past a trace keeps the overlap.
    ray_parameter_header
        The header that holds each file's ray parameter, such as "user3".
    onset
        The time of direct P on the files' own axis, in s.
    component
        "radial", "transverse", "q" or "sv".
    columns
        Names for a table's columns, such as ``["time", "-", "amplitude"]``.
    """
    facts = dict(locals())
    del facts["source"]
    return cast(list[ReceiverFunction], _read(source, facts, complete=True))


def read_traces(source: Any, **facts: Any) -> list[Trace]:
    """As `read_receiver_functions`, for uses that need no Gaussian width or amplitude convention.

    Where those two are known the records are `ReceiverFunction`s; the others keep their scale.
    """
    return _read(source, facts, complete=False)


def _read(source: Any, given: dict[str, Any], complete: bool) -> list[Trace]:
    facts = validate(TraceFacts, given, "receiver functions")
    stored = load_stored(source, facts.columns)
    return convert_traces(stored, facts, Remarks(), complete=complete)


def load_stored(source: Any, columns: list[str] | None, folder: Path = Path()) -> list[StoredTrace]:
    """Every trace of `source`, each file once however often it is named."""
    single = isinstance(source, str | os.PathLike) or hasattr(source, "stats")
    items = [source] if single or not isinstance(source, Iterable) else list(source)
    traces: list[StoredTrace] = []
    seen: set[str] = set()
    for item in items:
        if isinstance(item, str | os.PathLike):
            for path in find_files([item], folder):
                traces += _load_file(path, columns, seen, folder)
        elif hasattr(item, "stats") or hasattr(item, "traces"):
            for trace in getattr(item, "traces", [item]):
                traces.append(from_obspy(trace, len(traces) + 1))
        else:
            raise InputError(
                f"receiver functions: cannot be read from a {type(item).__name__}. "
                "Give paths, patterns or ObsPy streams."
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
        return _without_verticals(from_hdf5(path))
    if head.startswith(Q_MARK):
        return _without_verticals(from_q(path))
    content = read_bytes(path)
    if sac_byte_order(head):
        return [from_sac(*parse_sac(content, str(path)), str(path))]
    text = decode(content)
    if text is None:
        raise InputError(
            f"{path}: is not SAC, HDF5, Q or text. Give receiver functions in one of these; "
            "`invertcore rf` makes them from records."
        )
    if folder is not None and (names := listed_files(text, path, folder)):
        return [trace for name in names for trace in _load_file(name, columns, seen, None)]
    return [from_text(text, str(path), columns)]


def listed_files(text: str, path: Path, folder: Path) -> list[Path]:
    """The files that a list such as rftn.lst names, from its own folder or else from `folder`.

    Empty if `text` is not a list.
    """
    lines = (line.strip() for line in text.split("\n"))
    names = [line.strip('"') for line in lines if line and comment_of(line) is None]
    if not names or is_number(names[-1].replace(",", " ").replace(";", " ").strip().split(" ")[0]):
        if path.suffix.lower() != ".lst":
            return []
    for base in (path.parent, folder):
        if any(os.path.isfile(locate(name, base)) for name in names[:3]):  # noqa: PTH113
            return [locate(name, base) for name in names]
    return [locate(name, path.parent) for name in names] if path.suffix.lower() == ".lst" else []


def _without_verticals(traces: list[StoredTrace]) -> list[StoredTrace]:
    """A file of three components holds the source component deconvolved from itself too."""
    return [trace for trace in traces if trace.stated.get("component") != "vertical"] or traces


def convert_traces(
    stored: list[StoredTrace],
    facts: TraceFacts,
    remarks: Remarks,
    *,
    complete: bool = True,
    radial: bool = False,
) -> list[Trace]:
    """Records of `stored`, checked, with what was understood noted in `remarks`.

    With `complete` all are `ReceiverFunction`s, and with `radial` all are radial.
    """
    stored = (
        _without_verticals(stored) if any("trace " in each.source for each in stored) else stored
    )
    if radial:
        stored = _only_radial(stored, facts, remarks)
    known = [resolve_facts(trace, facts, remarks) for trace in stored]
    whole = [_convert(*pair, facts, remarks, complete) for pair in zip(stored, known, strict=True)]
    records = [_windowed(record, facts.window) for record in whole]
    check_pulses(whole, [each["amplitude"] for each in known], remarks)
    for layout in dict.fromkeys(trace.layout for trace in stored):
        chosen = [index for index, trace in enumerate(stored) if trace.layout == layout]
        conventions = {known[index]["amplitude"] for index in chosen}
        remarks.notes.insert(
            0, _describe([records[index] for index in chosen], layout, conventions)
        )
    remarks.flush()
    return records


def _only_radial(
    stored: list[StoredTrace], facts: TraceFacts, remarks: Remarks
) -> list[StoredTrace]:
    """Refuse other components, except transverse traces in one file with radial ones."""
    components = [_fact("component", trace, facts, Remarks()) or "radial" for trace in stored]
    files = [trace.source.rpartition(", trace ")[0] or trace.source for trace in stored]
    mixed = {file for file, part in zip(files, components, strict=True) if part == "radial"}
    kept = []
    for trace, file, part in zip(stored, files, components, strict=True):
        if part == "transverse" and file in mixed:
            remarks.note("the transverse traces are left out")
        elif part in _COMPONENTS:
            reason = trace.likely.get("component", (None, ""))[1] if not facts.component else ""
            raise InputError(
                f"{trace.source}: is {_COMPONENTS[part]}{f', by {reason}' if reason else ''}, and "
                "an inversion fits radial over vertical. Give radial receiver functions only"
                + ('; if this is one, set component = "radial".' if reason else ".")
            )
        else:
            kept.append(trace)
    return kept


def resolve_facts(trace: StoredTrace, facts: TraceFacts, remarks: Remarks) -> dict[str, Any]:
    """Each fact of `trace`, from its file or from `facts`; None where neither says."""
    known = {name: _fact(name, trace, facts, remarks) for name in _NAMES if name != "ray_parameter"}
    if known["component"] in ("vertical", "horizontal"):
        raise InputError(
            f"{trace.source}: is a {known['component']} component, not a receiver function. Leave "
            "it out, or deconvolve the records with `invertcore rf`. If the channel's name is "
            'stale, set component = "radial".'
        )
    return known | {"ray_parameter": _ray_parameter(trace, facts, remarks)}


def _fact(name: str, trace: StoredTrace, facts: TraceFacts, remarks: Remarks) -> Any:
    given, stated = getattr(facts, name), trace.stated.get(name)
    if (
        given is not None
        and stated in ("vertical", "horizontal")
        and "rf package" not in trace.layout
    ):
        return given
    return _settle(name, trace, given, stated, facts.override, remarks)


def _settle(
    name: str, trace: StoredTrace, given: Any, stated: Any, override: bool, remarks: Remarks
) -> Any:
    """The file's word, then the job's, then what is likely."""
    if stated is not None and given is not None:
        if given == stated or (not isinstance(given, str) and np.isclose(given, stated, rtol=0.02)):
            return given if override else stated
        if override:
            remarks.note(f"the {_NAMES[name]} that was given overrides the files' own")
            return given
        remarks.doubt(
            trace.source,
            f"{name} = {_shown(given)} contradicts the {_NAMES[name]} in the file "
            f"({trace.layout}), which is used instead. Remove {name}, or set override = true.",
        )
    if stated is None and given is None and name in trace.likely:
        value, reason = trace.likely[name]
        key = 'ray_parameter_header = "user0"' if name == "ray_parameter" else name
        remarks.doubt(
            trace.source,
            f"no label gives the {_NAMES[name]}; it is taken from {reason}. Set {key} to be sure.",
        )
        return value
    return given if stated is None else stated


def _shown(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else f"{value:.4g}"


def _ray_parameter(trace: StoredTrace, facts: TraceFacts, remarks: Remarks) -> float | None:
    """In s/km."""
    unit = facts.ray_parameter_unit or "s/km"
    given = facts.ray_parameter
    if facts.ray_parameter_header is not None:
        header = facts.ray_parameter_header.replace("-", "_")
        if isinstance(trace.headers.get(header), int | float | np.number):
            given = float(trace.headers[header])
        elif given is None and "ray_parameter" not in trace.stated:
            raise InputError(
                f"{trace.source}: header {printable(header).upper()} holds no number"
                f"{_user_headers(trace)}. Check ray_parameter_header."
            )
    if given is not None:
        given = _in_s_per_km(given, unit, trace.source)
    stated = trace.stated.get("ray_parameter")
    if stated is not None and not (facts.override and given is not None):
        own = trace.ray_parameter_unit
        # Units differ a hundredfold, so at most one of them makes a header's value possible.
        if not _is_possible(stated, own) and facts.ray_parameter_unit:
            own = unit
        elif facts.ray_parameter_unit not in (None, own) and given is None:
            remarks.doubt(
                trace.source,
                f'ray_parameter_unit = "{unit}" contradicts the file ({trace.layout}), whose {own} '
                "is used instead. Remove ray_parameter_unit.",
            )
        if own != "s/km":
            remarks.note(f"ray parameters converted from {own}")
        stated = _in_s_per_km(stated, own, trace.source)
    value = _settle("ray_parameter", trace, given, stated, facts.override, remarks)
    if value is not None and not 0.012 <= value <= 0.125:
        remarks.doubt(
            trace.source,
            "the ray parameter is far outside the 0.04 to 0.08 s/km of teleseismic P. Check it.",
        )
    return cast(float | None, value)


def _is_possible(value: float, unit: str) -> bool:
    return _MIN_RAY_PARAMETER <= value / _KM_PER_UNIT[unit] <= MAX_RAY_PARAMETER


def _in_s_per_km(value: float, unit: str, source: str) -> float:
    if _is_possible(value, unit):
        return value / _KM_PER_UNIT[unit]
    start = f"{source}: ray parameter {value:g} {unit} is impossible"
    for other, kilometres in _KM_PER_UNIT.items():
        if 0.012 <= value / kilometres <= 0.13:
            raise InputError(f'{start}; it looks like {other}. Set ray_parameter_unit = "{other}".')
    raise InputError(f"{start}. Teleseismic P has 0.04 to 0.08 s/km, or 4.4 to 8.9 s/deg.")


def _user_headers(trace: StoredTrace) -> str:
    found = [
        f"{name.upper()} = {value:g}"
        for name, value in trace.headers.items()
        if name[:-1] == "user" and not isinstance(value, str)
    ]
    return f" (it has {', '.join(found)})" if found else ""


def _convert(
    trace: StoredTrace, known: dict[str, Any], facts: TraceFacts, remarks: Remarks, complete: bool
) -> Trace:
    """The whole trace as a record."""
    source, samples = trace.source, trace.samples
    if not np.isfinite(samples).all():
        raise InputError(
            f"{source}: holds NaN or infinity, first at sample "
            f"{np.argmin(np.isfinite(samples)) + 1}. Mend the trace or leave it out."
        )
    if abs(trace.times).max() > 1e10 or abs(samples).max() > 1e30:
        raise InputError(
            f"{source}: holds absurdly large numbers. Check that it is the right file."
        )
    check_even_times(trace.times, source)
    if samples.min() == samples.max():
        raise InputError(f"{source}: every sample is {samples[0]:g}. Leave this dead trace out.")
    times = np.linspace(trace.times[0], trace.times[-1], samples.size) - (known["onset"] or 0.0)
    needed = ["ray_parameter", "gauss", "amplitude"] if complete else ["ray_parameter"]
    if missing := [name for name in needed if known[name] is None]:
        raise _missing(trace, missing, times)
    if not times[0] - 0.51 * (times[1] - times[0]) <= 0 < times[-1]:
        raise MissingFactError(
            f"{source}: runs from {span_of(times)} s, so direct P cannot be at 0 s. "
            "Set onset to the time of direct P in the file.",
            ["onset"],
        )
    place: dict[str, Any] = {
        "source": source,
        "component": known["component"] or "radial",
        "station": trace.station,
        "back_azimuth": trace.back_azimuth,
        "latitude": trace.latitude,
        "longitude": trace.longitude,
    }
    gauss = known["gauss"]
    if gauss is None or known["amplitude"] is None:
        return Trace(times, samples, known["ray_parameter"], **place)
    # A pulse of unit area, (a / √π) exp(-a²t²), peaks at a / √π.
    scale = np.sqrt(np.pi) / max(gauss, 0.01) if known["amplitude"] == "unit-area" else 1.0
    sigma: Any = choose_sigma(trace.sigma, facts, source, remarks)
    if sigma is not None:
        sigma = scale * np.minimum(sigma, 1e30)
    record = ReceiverFunction(times, scale * samples, known["ray_parameter"], gauss, sigma, **place)
    peak = abs(record.amplitude).max()
    if complete and not 1e-4 < peak < _MAX_AMPLITUDE:
        raise InputError(
            f"{source}: peaks at {peak:.3g}, and a receiver function at 0.1 to 1. Give radial "
            "deconvolved by vertical, not scaled; or leave this trace out."
        )
    return record


def _missing(trace: StoredTrace, missing: list[str], times: Any) -> MissingFactError:
    width = pulse_width(times, trace.samples) if "gauss" in missing else None
    cures = {
        "ray_parameter": "ray_parameter (s/km)"
        + (f" or ray_parameter_header{_user_headers(trace)}" if _user_headers(trace) else ""),
        "gauss": "gauss (a of exp(-ω²/4a²)"
        + (f"; the pulse suggests about {width:.2g})" if width else ")"),
        "amplitude": 'amplitude ("unit-peak" or "unit-area")',
    }
    return MissingFactError(
        f"{trace.source}: does not give its {listed([_NAMES[name] for name in missing])}. "
        f"Set {listed([cures[name] for name in missing])}.",
        missing,
    )


def _windowed(record: Trace, window: tuple[float, float] | None) -> Trace:
    if window is None:
        return record
    slack = 0.01 * record.step
    keep = (record.times >= window[0] - slack) & (record.times <= window[1] + slack)
    if keep.sum() < 2:
        raise InputError(
            f"{record.source}: window = [{window[0]:g}, {window[1]:g}] holds under two samples of "
            f"this trace, which runs from {span_of(record.times)} s. Give s after direct P."
        )
    values = vars(record).items()
    cut = {name: value[keep] if isinstance(value, np.ndarray) else value for name, value in values}
    return type(record)(**cut)


def _describe(records: list[Trace], layout: str, conventions: set[str | None]) -> str:
    complete = [record for record in records if isinstance(record, ReceiverFunction)]
    widths = sorted({float(f"{record.gauss:.3g}") for record in complete})
    times = [time for record in records for time in record.times[[0, -1]].round(2)]
    errors = sum(record.sigma is not None for record in complete)
    parts = [
        f"{counted(len(records), 'receiver function')}, {layout}",
        f"ray parameter {span_of([record.ray_parameter for record in records], 3)} s/km",
        f"a = {span_of(widths) if len(widths) > 4 else listed([f'{a:g}' for a in widths])}",
        "unit-area, scaled by √π/a" if "unit-area" in conventions else "unit-peak",
        f"{span_of(times)} s",
        "with errors" if errors else "no errors given",
    ]
    return "; ".join(parts)
