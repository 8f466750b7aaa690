"""Who wrote a SAC receiver function, and so what its headers mean."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.binary._sac import FRAME_HEADERS, making_of
from invertcore.formats.text._cells import words_of
from invertcore.formats.traces._moveout import moveout_of_rf_package, phase_named
from invertcore.formats.traces._rf_steps import note_steps
from invertcore.formats.traces._stored_trace import (
    Moveout,
    StoredTrace,
    component_of,
    is_s_wave,
)


def from_sac(headers: dict[str, Any], samples: FloatArray, source: str) -> StoredTrace:
    """Recognise the writer of a SAC file. USER0 alone has five meanings, so the labels decide."""
    if not 0 < headers.get("delta", 0) < 1e6 or "b" not in headers:
        raise InputError(f"{source}: its headers DELTA and B give no times. Set them.")
    trace = StoredTrace(
        source,
        "SAC without labels",
        headers["b"] + headers["delta"] * np.arange(samples.size),
        samples,
        headers=headers,
        station=headers.get("kstnm", ""),
        back_azimuth=headers.get("baz"),
        latitude=headers.get("stla"),
        longitude=headers.get("stlo"),
        channel=headers.get("kcmpnm", ""),
    )
    labels = ["".join(words_of(headers.get(f"kuser{index}", ""))) for index in range(3)]
    user = [headers.get(f"user{index}") for index in range(5)]
    pick = headers.get("a")
    component = component_of(headers.get("kcmpnm", ""))
    # The rf package and PyGLImER keep the type in KUSER0, which may be unset, and then the phase.
    rf_style = labels[0] == "rf" or is_s_wave(labels[1])
    if s_wave := is_s_wave(labels[1]) or is_s_wave(headers.get("ka", "")):
        trace.state(phase="S")
    if labels[0] == "rf" or (rf_style and not labels[0] and 4 < (user[1] or 0) < 20):
        trace.layout, trace.ray_parameter_unit = "SAC of the rf package", "s/deg"
        trace.state(ray_parameter=user[1], amplitude="unit-peak", onset=pick, incidence=user[0])
    elif labels[1:] == ["gwidth", "rayparam"]:
        trace.layout = "SAC of EARS"
        # The iterative program of EARS writes these labels, also when it is run on its own.
        trace.making = {"deconvolution": "iterative"}
        trace.state(ray_parameter=user[2], gauss=user[1], amplitude="unit-area", onset=pick)
    elif labels[:2] == ["raypara", "gfactor"]:
        trace.layout, trace.making = "SAC of seispy", {"program": "seispy"}
        trace.state(ray_parameter=user[0], gauss=user[1], amplitude="unit-area", onset=0.0)
        if s_wave:  # it reverses the samples, and B is minus the time after S
            trace.channel = trace.channel or Path(source).stem
            trace.state(convention="mirrored-negated")
    elif "rftn" in (labels[0], headers.get("kevnm", "").lower()):
        trace.layout = "SAC of CPS"
        trace.state(ray_parameter=user[4], gauss=user[0], amplitude="unit-area", onset=0.0)
        trace.state(convention="natural" if s_wave else None)
        # Many programs write the label Rftn, but IT_DECON is the mark of CPS's saciterd.
        by_saciterd = {"program": "CPS", "deconvolution": "iterative"}
        trace.making = by_saciterd if labels[1] == "itdecon" else making_of(headers)
        if labels[1] == "frame":  # as `write_receiver_function` has it
            trace.state(**{key: headers.get(name) for key, name in FRAME_HEADERS.items()})
        else:
            trace.channel = ""
        # Old versions of SAC rotate a record without renaming its channel.
        component = None if component in ("vertical", "horizontal") else component
    else:
        _guess_writer(trace, user, labels)
        _find_onset(trace, pick)
    trace.moveout = _moveout(labels, user[0], source)
    if rf_style:
        note_steps(trace, labels[0], [], single=user[1] is not None)
    named = _component_in_name(source)
    if component is None or (component == "horizontal" and named):
        turn = headers.get("cmpaz", np.nan) - headers.get("baz", np.nan)
        component = named or ("transverse" if abs(turn % 180 - 90) < 0.1 else None)
    trace.state(component=component)
    return trace


def _moveout(labels: list[str], incidence: float | None, source: str) -> Moveout | None:
    """From KUSER2, which the rf package's stacks keep though they lose its other labels."""
    if labels[0] == "rf":
        return moveout_of_rf_package(labels[2], None, incidence, source)
    # Stacks of `invertcore rf` over all ray parameters say so in their names as well. Those
    # of S waves (Z, L, P) take no harm from it, since no multiple comes before S.
    stack = re.search(r"\.(P\w+)\.(all|baz[\d.]+)\.[RQT]\.sac$", source)
    phase = phase_named(labels[2]) or (phase_named(stack[1]) if stack else None)
    return Moveout(phase) if phase else None


def _guess_writer(trace: StoredTrace, user: list[float | None], labels: list[str]) -> None:
    """Read the unlabelled headers of Zhu's and Ammon's programs, where little else is possible."""
    used = [index for index, value in enumerate(user) if value is not None]
    first, _, third, fourth, _ = (value or 0.0 for value in user)
    ammon = trace.source.lower().endswith((".eqr", ".eqt"))
    for index, label in enumerate(labels):
        if "rayp" in label:
            trace.state(ray_parameter=user[index])
        elif "gauss" in label or label == "gwidth":
            trace.state(gauss=user[index])
    # As a Gaussian width, an angle or a percentage, such a value would be absurd.
    if not labels[0] and 0.03 <= first <= 0.1:
        trace.likely["ray_parameter"] = first, "USER0, in s/km, as Zhu's programs write it"
    elif ammon and used == [0] and 0.3 <= first <= 20:
        trace.likely["gauss"] = first, "USER0, as Ammon's iterative program writes it"
        trace.likely["amplitude"] = "unit-area", "the habit of Ammon's iterative program"
    elif ammon and used == [2, 3] and 0.3 <= third <= 20 and 0 < fourth <= 0.1:
        trace.likely["gauss"] = third, "USER2, as Ammon's water-level program writes it"
        trace.likely["amplitude"] = "unit-peak", "the habit of Ammon's water-level program"


def _find_onset(trace: StoredTrace, pick: float | None) -> None:
    """Direct P is at header A, unless that is a stale pick from the record before deconvolution."""
    start, end = trace.times[[0, -1]]
    if pick is None or not start <= pick <= end or abs(pick) < 1e-3:
        return
    if start < 0 < end:  # either could be meant, and the pulse tells which
        at_zero, at_pick = np.interp([0, pick], trace.times, np.nan_to_num(trace.samples))
        if at_zero >= at_pick and "phase" not in trace.stated:
            return
        trace.likely["onset"] = pick, "header A"
    else:
        trace.state(onset=pick)
        trace.layout += ", direct P at header A"


def _component_in_name(source: str) -> str | None:
    name = Path(source).name.lower()
    if name.endswith(".aftn"):  # Ammon's averaging function
        return "vertical"
    if re.search(r"(\.(eqt|itt|ti)|[._]t\.sac)$", name):
        return "transverse"
    if rotated := re.search(r"[._](q|sv)\.sac$", name):
        return rotated[1]
    return "radial" if re.search(r"(\.(eqr|itr|ri)|[._]r\.sac)$", name) else None
