"""Receiver functions that were stretched to a reference ray parameter before they were saved.

One stretch aligns one phase. That for Ps moves the multiples the wrong way, by up to a second.
"""

from dataclasses import replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.data._records import KM_PER_DEGREE, Phase, Trace
from invertcore.formats.text._facts import Remarks
from invertcore.formats.text._text import printable
from invertcore.formats.traces._stored_trace import Moveout, StoredTrace

#: Each phase by the number of its legs and of those that are S.
_PHASES: dict[tuple[int, int], Phase] = {(2, 1): "Ps", (4, 1): "PpPs", (4, 2): "PpSs"}
#: In km/s at the surface of iasp91, for which the rf package gives the angle of incidence.
_SURFACE_VP, _SURFACE_VS = 5.8, 3.36


def phase_named(label: str) -> Phase | None:
    """The phase that a label such as Ps, Ppps or PsPs names. Sp has the delays of Ps."""
    legs = label.strip().lower()
    legs = "ps" if legs == "sp" else legs
    if not legs.startswith("p") or set(legs) != {"p", "s"}:
        return None
    return _PHASES.get((len(legs), legs.count("s")))


def moveout_of_rf_package(
    label: str, before: float | None, incidence: float | None, source: str
) -> Moveout | None:
    """What the rf package's `label` says, with the ray parameter `before` the stretch, in s/km.

    SAC and Q files lose that, but keep the angle of `incidence` in degrees, which gives it back.
    """
    if not label.strip():
        return None
    phase = phase_named(label)
    if phase is None:
        raise InputError(
            f'{source}: was moved out for "{printable(label)}", which is not Ps, PpPs, PpSs or Sp. '
            "Give the traces as they were before moveout."
        )
    inferred = before is None
    if before is None and incidence is not None:
        speed = _SURFACE_VS if label.strip().lower() == "sp" else _SURFACE_VP
        before = float(np.sin(np.radians(incidence))) / speed
    return Moveout(phase, before if before and 0.012 <= before <= 0.145 else None, inferred)


def undo_moveout(record: Trace, stored: StoredTrace, remarks: Remarks) -> Trace:
    """`record` at its own ray parameter again, or else marked as moved out."""
    if stored.moveout is None:
        return record
    phase, own, inferred = stored.moveout
    reference = stored.stated.get("ray_parameter", 0) / KM_PER_DEGREE
    if own is None or not np.isclose(record.ray_parameter, reference, rtol=0.02):
        return replace(record, moveout=phase)
    from scipy.interpolate import CubicSpline

    text = f"the moveout for {phase} is undone through iasp91"
    if inferred:
        remarks.doubt(
            record.source,
            f"{text}, to the ray parameter that the angle of incidence gives. Traces that were "
            "never moved out are safer.",
        )
    remarks.note(text)
    recorded, moved = _delays(phase, own), _delays(phase, record.ray_parameter)
    sense = 1 if record.phase == "P" else -1
    times = record.times + sense * np.interp(sense * record.times, recorded, moved - recorded)
    kept = (times >= record.times[0]) & (times <= record.times[-1])
    kept[::sense][:2] = True
    changes = {"amplitude": CubicSpline(record.times, record.amplitude)(times[kept])}
    if (sigma := getattr(record, "sigma", None)) is not None:
        changes["sigma"] = np.interp(times[kept], record.times, sigma)
    return replace(record, times=record.times[kept], ray_parameter=own, **changes)


def _delays(phase: Phase, ray_parameter: float) -> FloatArray:
    """In s, from each km of a flat iasp91, as in the rf package; held below where P turns."""
    from invertcore.model._iasp91 import iasp91

    vp, vs, _ = iasp91(np.arange(0.5, 1000))
    p_slowness, s_slowness = np.sqrt(np.maximum(1 / np.array([vp, vs]) ** 2 - ray_parameter**2, 0))
    rates = s_slowness + {"Ps": -p_slowness, "PpPs": p_slowness, "PpSs": s_slowness}[phase]
    return np.append(0, np.cumsum(rates))


def moveout_doubt(phase: Phase) -> str:
    """What is wrong with a trace that is still moved out, for a method that uses all phases."""
    misplaced = "the multiples" if phase == "Ps" else "Ps"
    return (
        f"was moved out for {phase}, which misplaces {misplaced}, so depths and Vp/Vs may be "
        "several percent off. Give the single traces as they were before moveout."
    )
