"""Whether a trace that is taken for radial has direct P, upright and at 0 s.

Direct P is tan(2 arcsin(p Vs)) for the Vs at the surface, so sediments make it small. But their
conversions follow at once, and the area under the trace soon reaches that of a direct P on rock.
Rotation to LQT or P-SV takes this area away, and a transverse trace never has it.
"""

from typing import Literal, NamedTuple

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.data._records import ReceiverFunction, Trace
from invertcore.formats.text._facts import Remarks
from invertcore.formats.traces._pulse import median_trace, starts_late, surface_vs
from invertcore.formats.traces._stored_trace import StoredTrace

#: In s. The conversions of a deep basin arrive within the first, of the slowest within the second.
_SOON, _LATER = 3.0, 6.0
#: In km/s, the Vs that a height or an area implies: too slow for a crust, doubtful, and of rock.
_TOO_SLOW, _DOUBTFUL, _ROCK = 1.2, 2.0, 3.2
#: No direct P on rock is lower, in either amplitude convention.
_FAINT = 0.1
#: The share of a station's traces that may lack direct P, as noisy ones do, without a warning.
_STRAYS = 0.3


class Fault(NamedTuple):
    """What is wrong with direct P. No radial trace looks like one that is `certain`."""

    kind: Literal["absent", "negative", "faint", "elsewhere"]
    text: str
    certain: bool = True


def centre_onsets(stored: list[StoredTrace]) -> None:
    """Note a likely onset for traces that run from 0 s and peak exactly in their middle."""
    groups: dict[tuple[int, float], list[StoredTrace]] = {}
    for trace in stored:
        if trace.times[0] == 0 and "onset" not in trace.stated | trace.likely:
            groups.setdefault((trace.times.size, trace.times[-1]), []).append(trace)
    for (size, end), group in groups.items():
        radial = [one.samples for one in group if one.stated.get("component", "radial") == "radial"]
        if not radial or end < 30:
            continue
        stack = np.nan_to_num(np.median(radial[:200], axis=0))
        top, times = int(np.argmax(abs(stack))), group[0].times
        if top in ((size - 1) // 2, size // 2) and stack[top] > 2 * stack[times < _SOON].max():
            for trace in group:
                reason = f"the largest pulse, which is in the middle, at {times[top]:.5g} s"
                trace.likely["onset"] = float(times[top]), reason


def find_faults(records: list[Trace], timed: list[bool], remarks: Remarks) -> dict[int, Fault]:
    """The faults of `records` by index, judged on the median of like traces of one station.

    `timed` tells for each whether the file or the user gave the time of direct P.
    """
    groups: dict[tuple[bool, str, str, bool], list[int]] = {}
    for index, record in enumerate(records):
        seen = record.component == "radial" and not starts_late(record.times)
        width = f"{getattr(record, 'gauss', 0):.2g}"
        if record.component != "transverse" and record.phase == "P":
            groups.setdefault((seen, record.station, width, timed[index]), []).append(index)
    faults: dict[int, Fault] = {}
    for (seen, *_), indices in groups.items():
        group = [records[index] for index in indices]
        times, stack = median_trace(group)
        if times.size < 5 or not stack.any():
            continue
        if not seen:
            fault = _without_direct_p(times, stack, timed[indices[0]] or starts_late(times))
        elif not (fault := _judge(times, stack, group)) and len(group) > 1:
            _doubt_strays(group, remarks)
        faults |= dict.fromkeys(indices, fault) if fault else {}
    return faults


def doubt_rotations(records: list[Trace], remarks: Remarks) -> None:
    """Doubt P traces that are called rotated, but have all the direct P of a radial one."""
    group = [one for one in records if one.rotation != "zr" and one.phase == "P"]
    times, stack = median_trace(group) if group else (np.zeros(1), np.zeros(1))
    direct = float(np.interp(0, times, stack, 0))
    for record in group if direct > 0.8 * stack.max() else ():
        if surface_vs(direct, record.ray_parameter) > _DOUBTFUL:
            text = "has a direct P as large as that of a radial trace. Check rotation."
            remarks.doubt(record.source, text)


def _doubt_strays(group: list[Trace], remarks: Remarks) -> None:
    """Doubt the traces of another kind that a sound median hides."""
    faults = [_judge(record.times, record.amplitude, [record]) for record in group]
    strays = [one for one, fault in zip(group, faults, strict=True) if fault and fault.certain]
    for record in strays if len(strays) > _STRAYS * len(group) else []:
        remarks.doubt(
            record.source,
            "has no upright direct P at 0 s, unlike the other traces. Leave out those that are "
            "transverse, reversed or noisy.",
        )


def _elsewhere(when: float, certain: bool) -> Fault:
    return Fault(
        "elsewhere",
        f"the largest pulse is at {when:.4g} s and there is little at 0 s, where direct P "
        f"belongs. If that pulse is direct P, add {when:.4g} to onset. A trace rotated to LQT "
        "or P-SV looks so too; for that, set rotation.",
        certain,
    )


def _without_direct_p(times: FloatArray, stack: FloatArray, timed: bool) -> Fault | None:
    """For a trace that is rotated or cut: its strongest conversions lie within the first 30 s."""
    when, crust = times[np.argmax(abs(stack))], (times > -2) & (times < 30)
    if abs(stack[crust]).max(initial=0) < 0.5 * abs(stack).max():
        text = f"its largest pulse is at {when:.4g} s, far from 0 s, where direct P belongs"
    elif not timed and times[0] > -0.5:
        text = "starts at 0 s, and has no direct P to show that this is its time"
    else:
        return None
    return Fault("elsewhere", f"{text}. Set onset to the time of direct P in the file.", False)


def _lack(times: FloatArray, stack: FloatArray, group: list[Trace]) -> tuple[bool, bool]:
    """Whether `stack` seems to lack direct P, and whether that is certain."""
    direct, peak = float(np.interp(0, times, stack)), abs(stack).max()
    gauss = getattr(group[0], "gauss", 1.0)
    inside = (times >= -2 / gauss) & (times <= _LATER)
    lags, area = times[inside], np.cumsum(stack[inside]) * (times[1] - times[0])
    if lags.max(initial=0) <= 0:
        return False, False
    soon = lags <= _SOON
    if not isinstance(group[0], ReceiverFunction):  # only the shape can tell
        weak = stack[inside][soon].max(initial=0) < 0.3 * peak and direct < 0.15 * peak
        negative = direct < -0.3 * peak or (direct < 0.3 * peak and area[lags > 0].mean() < 0)
        return weak or negative or peak < _FAINT, weak or negative
    ray_parameter = float(np.median([record.ray_parameter for record in group]))
    area *= gauss / np.sqrt(np.pi)  # as the height of one pulse
    top, early, most, mean = (
        surface_vs(height, ray_parameter)
        for height in (direct, area[soon].max(initial=0), area.max(), area[lags > 0].mean())
    )
    # A high-pass filter takes the area away too, but leaves the pulse.
    if top > _DOUBTFUL or (top > _TOO_SLOW and direct > 0.5 * peak):
        return False, False
    certain = top < -_TOO_SLOW or (mean < _TOO_SLOW and early < _DOUBTFUL and most < _ROCK)
    return certain or (mean < _DOUBTFUL and (most < _ROCK or top < 0)), certain


def _judge(times: FloatArray, stack: FloatArray, group: list[Trace]) -> Fault | None:
    """The fault of `stack`, which stands for the radial traces in `group`."""
    gauss, step = getattr(group[0], "gauss", 1.0), times[1] - times[0]
    largest = np.argmax(abs(stack))
    peak, when = abs(stack[largest]), times[largest]
    direct = float(np.interp(0, times, stack))
    alone = abs(stack[abs(times - when) > 1.5 / gauss]).max(initial=0) < 0.5 * peak
    missing, certain = _lack(times, stack, group)
    if direct < -0.6 * peak:
        return Fault(
            "negative",
            "direct P is negative. Check the polarity: radial points away from the source. A "
            "trace rotated to LQT, or of an S wave, can look so too; for those, set rotation or "
            "phase.",
        )
    if when < -max(0.5 / gauss, 1.5 * step) and direct < 0.7 * peak and (alone or not missing):
        return _elsewhere(when, certain)
    if missing and direct > 0.8 * peak:
        return Fault(
            "faint",
            f"the pulse at 0 s is {direct:.2g} high, too low for direct P. Check amplitude and "
            "the scale of the trace, and that it is not transverse.",
            certain,
        )
    if missing and stack[largest] > 2 * _FAINT and (alone or when > 30):
        return _elsewhere(when, certain)
    if missing:
        return Fault(
            "absent",
            f"{'has' if certain else 'seems to have'} no upright direct P at 0 s; its largest "
            f"pulse is at {when:.4g} s. It may be rotated to LQT or P-SV, transverse, reversed or "
            "an S receiver function. Set rotation or phase for those, sea_floor = true under "
            "water, or onset if direct P is at another time.",
            certain,
        )
    # Under sediments direct P is weak too, but then the later pulses are many and of like size.
    late = alone and when > max(1.5, 1 / gauss) and direct < 0.1 * peak
    echo = stack[(times > when) & (times < 4 * when + 1)].min(initial=0)
    no_echo = when > max(0.5, 1 / gauss) and direct < 0.1 * peak and echo > -0.2 * peak
    quiet = when > 4 and stack[times < _SOON].max(initial=0) < 0.15 * peak
    return _elsewhere(when, False) if late or no_echo or quiet else None
