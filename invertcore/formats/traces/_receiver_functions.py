"""Receiver functions from files or ObsPy streams, in s, s/km and unit-peak amplitude."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore._base._validation import validate
from invertcore.data._records import (
    ReceiverFunction,
    Trace,
    check_even_times,
)
from invertcore.formats.text._facts import (
    MissingFactError,
    Remarks,
    choose_sigma,
    listed,
    span_of,
    subset,
)
from invertcore.formats.text._text import counted
from invertcore.formats.traces._direct_p import centre_onsets, doubt_rotations, find_faults
from invertcore.formats.traces._moveout import moveout_doubt, undo_moveout
from invertcore.formats.traces._pulse import check_pulses, doubt_normalised, starts_late
from invertcore.formats.traces._rf_steps import check_steps, mark_self_scaled
from invertcore.formats.traces._s_wave import check_s_waves, name_s_component
from invertcore.formats.traces._stored_trace import StoredTrace, is_under_water
from invertcore.formats.traces._trace_facts import (
    missing_facts,
    only_in_plane,
    resolve_facts,
    wanted_traces,
)
from invertcore.formats.traces._trace_files import load_stored
from invertcore.formats.traces._trace_keys import TraceFacts

#: No receiver function of unit peak is larger; a record in counts is.
_MAX_AMPLITUDE = 30.0
#: In s. A trace that starts later has lost the Moho's conversion, so its times are suspect.
_LATEST_START = 5.0
#: In s. That of P holds the first Moho multiples of all but the thickest crusts, and that of S the
#: conversions down to about 200 km.
DEFAULT_WINDOWS = {"P": (-2.0, 30.0), "S": (-30.0, 5.0)}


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
    phase: str | None = None,
    convention: str | None = None,
    rotation: str | None = None,
    incidence: float | None = None,
    incidence_header: str | None = None,
    surface_vp: float | None = None,
    surface_vs: float | None = None,
    sea_floor: bool | None = None,
) -> list[ReceiverFunction]:
    """Read receiver functions, converted to unit peak with the direct wave at 0 s.

    The facts serve files that do not say so themselves. One that contradicts a labelled header
    gives a warning and is not used, unless `override` is set.

    Parameters
    ----------
    source
        A path, a folder, a pattern, a file that lists files, an ObsPy Stream or Trace, or a list
        of these. A folder's transverse traces are left out, unless `component` asks for them.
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
    phase, convention
        "P" or "S"; and for S, how the files are written: "natural", "mirrored" in time,
        "mirrored-negated" or "negated". The last serves P too. The records are natural, and so is
        `window`.
    rotation, incidence, surface_vp, surface_vs
        As in `receiver_function`. For "lq", `incidence_header` names a header with each angle, or
        the surface velocity of the incident wave gives the ray's own angle.
    sea_floor
        The station lies under water, where direct P is faint, so that pulse is not checked.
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


def convert_traces(
    stored: list[StoredTrace],
    facts: TraceFacts,
    remarks: Remarks,
    *,
    complete: bool = True,
    fitted: bool = False,
) -> list[Trace]:
    """Records of `stored`, checked, with what was understood noted in `remarks`.

    With `complete` all are `ReceiverFunction`s, and with `fitted` all can be inverted.
    """
    for trace in stored:
        name_s_component(trace, facts)
    mark_self_scaled(stored)
    stored = wanted_traces(stored, facts, remarks)
    if fitted:
        stored = only_in_plane(stored, facts, remarks)
    centre_onsets(stored)
    for trace in stored:
        check_steps(trace, facts, remarks, complete, fitted)
    known = [resolve_facts(trace, facts, remarks) for trace in stored]
    needed = ["ray_parameter", *["gauss", "amplitude"] * complete, *["incidence"] * fitted]
    whole = [_convert(*pair, facts, remarks, needed) for pair in zip(stored, known, strict=True)]
    whole = [undo_moveout(*pair, remarks) for pair in zip(whole, stored, strict=True)]
    if not (facts.sea_floor or (facts.sea_floor is None and is_under_water(stored))):
        whole = _check_direct_p(whole, known, facts, remarks, fitted)
    check_s_waves(whole, remarks)
    for record, trace, each in zip(whole, stored, known, strict=True):
        if complete and not trace.self_scaled:
            doubt_normalised(record, each["amplitude"], remarks)
    if fitted:
        doubt_rotations(whole, remarks)
    windows = [facts.window or (DEFAULT_WINDOWS[one.phase] if fitted else None) for one in whole]
    for window in dict.fromkeys(windows) if fitted and not facts.window else ():
        remarks.note("default window, {:g} to {:g} s".format(*window or ()))
    records = list(map(_windowed, whole, windows))
    for trace, record in zip(stored, records, strict=True):
        moved = [moveout_doubt(record.moveout)] if complete and record.moveout else []
        for doubt in (*trace.doubts, *moved):
            remarks.doubt(trace.source, doubt)
    for layout in dict.fromkeys(trace.layout for trace in stored):
        chosen = [index for index, trace in enumerate(stored) if trace.layout == layout]
        conventions = {known[index]["amplitude"] for index in chosen}
        remarks.notes.insert(
            0, _describe([records[index] for index in chosen], layout, conventions)
        )
    remarks.flush()
    return records


def _check_direct_p(
    records: list[Trace],
    known: list[dict[str, Any]],
    facts: TraceFacts,
    remarks: Remarks,
    fitted: bool,
) -> list[Trace]:
    """`records`, with those marked that have no direct P. If `fitted`, they are refused."""
    faults = find_faults(records, [each["onset"] is not None for each in known], remarks)
    # A trace that is still moved out has the height of a ray parameter that is not known.
    sound = [index for index, one in enumerate(records) if index not in faults and not one.moveout]
    check_pulses([records[i] for i in sound], [known[i]["amplitude"] for i in sound], remarks)
    checked = list(records)
    for index, fault in faults.items():
        record, text = records[index], fault.text
        disproved = fault.certain and facts.component != "radial"
        if disproved and fitted:
            text = f'{record.source}: {text} To fit it as it is, set component = "radial".'
            timing = fault.kind == "elsewhere"
            raise MissingFactError(text, ["onset"]) if timing else InputError(text)
        if disproved and fault.kind == "absent" and isinstance(record, ReceiverFunction):
            checked[index] = replace(record, component="non-radial")
        remarks.doubt(record.source, text)
    return checked


def _convert(
    trace: StoredTrace,
    known: dict[str, Any],
    facts: TraceFacts,
    remarks: Remarks,
    needed: list[str],
) -> Trace:
    """The whole trace as a record. The facts that are `needed` must be known, where they apply."""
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
    needed = [name for name in needed if name != "incidence" or known["component"] == "q"]
    needed += ["convention"] * (known["phase"] == "S")
    if missing := [name for name in needed if known[name] is None]:
        raise missing_facts(trace, missing, times)
    errors = trace.sigma
    convention = known["convention"] or "natural"
    if "mirrored" in convention:
        times, samples = 0 - times[::-1], samples[::-1]
        errors = None if errors is None else errors[::-1]
    if "negated" in convention:
        samples = -samples
    if convention != "natural":
        remarks.note(f"{convention} in the files, and turned to natural time and sign")
    if known["phase"] == "P":
        _check_start(times, known["onset"] is not None, source, remarks)
    elif not times[0] < 0 < times[-1] and known["onset"] is None:
        raise MissingFactError(
            f"{source}: lies on one side of 0 s. Set onset to the time of direct S in the file.",
            ["onset"],
        )
    place: dict[str, Any] = {
        "source": source,
        "component": known["component"] or "radial",
        "station": trace.station,
        "back_azimuth": trace.back_azimuth,
        "latitude": trace.latitude,
        "longitude": trace.longitude,
        **{key: known[key] for key in ("phase", "incidence", "surface_vp", "surface_vs")},
        **trace.making,
    }
    gauss = known["gauss"]
    if gauss is None or known["amplitude"] is None:
        return Trace(times, samples, known["ray_parameter"], **place)
    # A pulse of unit area, (a / √π) exp(-a²t²), peaks at a / √π.
    scale = np.sqrt(np.pi) / max(gauss, 0.01) if known["amplitude"] == "unit-area" else 1.0
    sigma: Any = choose_sigma(errors, facts, source, remarks)
    if sigma is not None:
        sigma = scale * np.minimum(sigma, 1e30)
    record = ReceiverFunction(times, scale * samples, known["ray_parameter"], gauss, sigma, **place)
    peak = abs(record.amplitude).max()
    if "gauss" in needed and not 1e-4 < peak < _MAX_AMPLITUDE:
        raise InputError(
            f"{source}: peaks at {peak:.3g}, and a receiver function at 0.1 to 1. Give radial "
            "deconvolved by vertical, not scaled; or leave this trace out."
        )
    return record


def _check_start(times: FloatArray, onset_known: bool, source: str, remarks: Remarks) -> None:
    """A trace may have been cut after direct P; one that starts much later has another clock."""
    if times[-1] <= 0 or times[0] > (DEFAULT_WINDOWS["P"][1] if onset_known else _LATEST_START):
        raise MissingFactError(
            f"{source}: runs from {span_of(times)} s, so direct P cannot be at 0 s. "
            "Set onset to the time of direct P in the file.",
            ["onset"],
        )
    if starts_late(times) and not onset_known:
        remarks.doubt(
            source,
            f"starts at {times[0]:.3g} s, and is taken to be cut after direct P. Set onset = 0 to "
            "confirm this, or to the time of direct P in the file.",
        )


def _windowed(record: Trace, window: tuple[float, float] | None) -> Trace:
    if window is None:
        return record
    slack = 0.01 * record.step
    keep = (record.times >= window[0] - slack) & (record.times <= window[1] + slack)
    if keep.sum() < 2:
        raise InputError(
            f"{record.source}: window = [{window[0]:g}, {window[1]:g}] holds under two samples of "
            f"this trace, which runs from {span_of(record.times)} s. Give s after direct "
            f"{record.phase}."
        )
    return subset(record, keep)


def _describe(records: list[Trace], layout: str, conventions: set[str | None]) -> str:
    complete = [record for record in records if isinstance(record, ReceiverFunction)]
    widths = sorted({float(f"{record.gauss:.3g}") for record in complete})
    times = [time for record in records for time in record.times[[0, -1]].round(2)]
    errors = sum(record.sigma is not None for record in complete)
    ratios = dict.fromkeys(one.frame.ratio for one in records if one.component != "transverse")
    parts = [
        f"{counted(len(records), 'receiver function')}, {layout}",
        *([listed(list(ratios))] if ratios.keys() - {"R/Z"} else []),
        f"ray parameter {span_of([record.ray_parameter for record in records], 3)} s/km",
        f"a = {span_of(widths) if len(widths) > 4 else listed([f'{a:g}' for a in widths])}",
        "unit-area, scaled to unit peak" if "unit-area" in conventions else "unit-peak",
        f"{span_of(times)} s",
        "with errors" if errors else "no errors given",
    ]
    return "; ".join(parts)
