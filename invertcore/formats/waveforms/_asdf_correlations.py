"""Noise correlations in ASDF, as NoisePy and SeisGo write them.

Both keep them under ``/AuxiliaryData``, with `dt`, `maxlag`, `dist` and the two positions:

- ``NET.STA_NET.STA/bhz_bhz``: one pair of channels, with a row for each substack;
- ``Allstack_linear/ZZ``: a stack by that method, in a file of one pair;
- ``T1577836800/ZZ``: the substack that begins at that time.

The attribute `comp` of a stack is often that of another component, so the path counts.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.data._records import KM_PER_DEGREE
from invertcore.formats.binary._hdf5 import attributes_of, check_readable, datasets_in, member
from invertcore.formats.text._text import printable

#: KUSER0 and KUSER1 of correlations, as they are also written to SAC.
CORRELATION, PHASE_WEIGHTED = "noisecor", "tf-pws"
#: The name of the mean of substacks, where a file keeps them apart.
SUBSTACKS = "substacks"
_KM_PER_UNIT = {"": 1.0, "km": 1.0, "m": 1e-3, "deg": KM_PER_DEGREE, "degree": KM_PER_DEGREE}
_PLACES = {"evla": "latS", "evlo": "lonS", "stla": "latR", "stlo": "lonR"}
_PLACES |= {"az": "azi", "baz": "baz"}
_PAIR = re.compile(r"([^._]*\.[^._]+)_([^._]*\.[^._]+)")


def correlations_in(file: Any) -> list[Any]:
    """The data sets of an open ASDF file that are correlations, and no spectra or dv/v."""
    return [
        item
        for item in datasets_in(member(file, "AuxiliaryData"))
        if item.ndim in (1, 2) and item.size and item.dtype.kind in "fiu"
        if "dt" in item.attrs and "maxlag" in item.attrs
        if "dv/v" not in str(item.attrs.get("type", ""))
    ]


def read_correlations(file: Any, path: Path) -> list[Trace]:
    """A trace with SAC headers for each pair, stack and component. Substacks are averaged.

    ``stats.labels`` holds the names of those three.
    """
    datasets = correlations_in(file)
    check_readable(datasets, path)
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for item in datasets:
        *_, group, name = item.name.split("/")
        facts = attributes_of(item)
        pair = _pair(group, facts, path)
        if re.fullmatch(r"T\d+", group):
            stack = SUBSTACKS
        elif group.lower().startswith("allstack"):
            stack = group[8:].lstrip("_0").lower() or "linear"
        else:
            stack = str(facts.get("stack_method", "")).lower()
            stack = "linear" if stack in ("", "none") else stack
        groups[pair, stack, name, item.shape[-1]].append(item)
    traces = []
    for (pair, stack, name, _), items in groups.items():
        if name == "ZZ_R" and any(key[:3] == (pair, stack, "ZZ") for key in groups):
            continue  # NoisePy writes ZZ once more among the rotated components
        rows = np.vstack([item[()] for item in items]).astype(np.float64)
        rows = rows[np.isfinite(rows).all(axis=1) & rows.any(axis=1)]
        if len(rows):  # a component that was not recorded is filled with zeros
            source = f"{path}, {printable(items[0].name, 100)}"
            traces.append(_trace(rows.mean(axis=0), items[0], pair, stack, source))
    return traces + _along_the_path(traces)


def _pair(group: str, facts: dict[str, Any], path: Path) -> tuple[str, str]:
    """The two stations, from the group, the file's name, or NoisePy's folders SOURCE/RECEIVER."""
    folders = "_".join(path.absolute().parts[-3:-1])
    if named := _PAIR.fullmatch(group) or _PAIR.match(path.stem) or _PAIR.fullmatch(folders):
        return printable(named[1]), printable(named[2])
    if "_" in group and not group.lower().startswith("allstack"):
        return printable(group.partition("_")[0]), printable(group.partition("_")[2])
    first, second = (str(facts.get(f"station_{end}", "")) for end in ("source", "receiver"))
    return printable(first), printable(second)


def _components(name: str, facts: dict[str, Any]) -> str:
    """Such as ZR of "ZR", "ZZ_R", "bhz_bhr" or "bhz_00_bhr_00"."""
    name = name.upper()
    if found := re.fullmatch(r"([ZRTNE12]{2})(_R)?", name):
        return found[1]
    channels = re.findall(r"(?:^|_)[A-Z]{2}([ZRTNEU12])(?=_|$)", name)
    letters = "".join(channels) if len(channels) == 2 else str(facts.get("comp", "")).upper()
    return printable(letters.replace("U", "Z"), 8)


def _trace(samples: FloatArray, item: Any, pair: tuple[str, str], stack: str, source: str) -> Trace:
    facts = attributes_of(item)
    step, unit = float(str(facts["dt"])), str(facts.get("dist_unit", "")).lower().rstrip("s")
    if not 0 < step < 1e6 or unit not in _KM_PER_UNIT:
        fault = f"dist_unit {printable(unit)!r}" if 0 < step < 1e6 else f"dt = {step:g}"
        raise InputError(f"{source}: its {fault} is not understood. Give dt in s and dist in km.")
    zero = _zero_lag(samples.size, step, facts, source)
    zero += zero > 0 and _is_one_sample_late(samples, zero)
    if "green" in str(facts.get("type", "")).lower():
        # SeisGo's Green's function is minus the derivative of each side, away from zero lag.
        sides = (
            side.cumsum() - (side + side[0]) / 2 for side in (samples[zero::-1], samples[zero:])
        )
        samples = -step * np.concatenate([next(sides)[:0:-1], next(sides)])
    header: dict[str, Any] = {
        name: float(facts[key]) for name, key in _PLACES.items() if key in facts
    }
    header |= {"b": -zero * step, "o": 0.0, "kevnm": pair[0], "kuser0": CORRELATION}
    header["dist"] = float(facts.get("dist", 0)) * _KM_PER_UNIT[unit]
    header["kuser1"] = PHASE_WEIGHTED if "pws" in stack or "root" in stack else "linear"
    network, _, station = pair[1].rpartition(".")
    channel = _components(item.name.rpartition("/")[2], facts)
    stats = {"network": network, "station": station, "channel": channel, "delta": step}
    stats |= {"labels": ("_".join(filter(None, pair)), printable(stack), channel), "sac": header}
    return Trace(samples, stats | {"starttime": UTCDateTime(header["b"])})


def _zero_lag(count: int, step: float, facts: dict[str, Any], source: str) -> int:
    """The index of zero lag. SeisGo also writes single sides, each starting at zero."""
    side, longest = str(facts.get("side", "")).lower(), float(facts["maxlag"])
    if side in ("a", "n", "p", "o"):
        return count // 2 if side == "a" else 0
    # NoisePy cuts `maxlag` down to whole seconds.
    for zero, reach in ((count // 2, count // 2), (0, count - 1)):
        if -2 * step <= reach * step - longest < 1 + 2 * step:
            return zero
    raise InputError(
        f"{source}: {count} samples of {step:g} s do not span maxlag = {longest:g} s on one side "
        "or on both, so zero lag is unknown. Correct dt or maxlag."
    )


def _is_one_sample_late(samples: FloatArray, middle: int) -> bool:
    """Whether the correlation is symmetric about the sample after the `middle`.

    The correlators of NoisePy 0.9 and SeisGo 1.0 cut it so, though their readers take the middle
    for zero lag. A file does not say which code made it, so its symmetry must.
    """
    centred = samples - samples.mean()
    symmetry = np.fft.irfft(np.fft.rfft(centred, 2 * samples.size) ** 2)
    # The correlation convolved with itself peaks at twice the index of its centre.
    reach = min(middle // 8 + 3, middle)
    near = symmetry[2 * middle - reach : 2 * middle + reach + 1]
    offset = int(near.argmax()) - reach
    return bool(offset == 2 and near.max() > 0.1 * (centred @ centred))


def _along_the_path(traces: list[Trace]) -> list[Trace]:
    """RR and TT of each stack that lacks them but has NN, NE, EN and EE."""
    stacks: dict[tuple[str, str], dict[str, Trace]] = defaultdict(dict)
    for trace in traces:
        stacks[trace.stats.labels[:2]][trace.stats.channel] = trace
    rotated = []
    for labels, held in stacks.items():
        four = [held[name] for name in ("NN", "NE", "EN", "EE") if name in held]
        if len(four) < 4 or len({len(trace) for trace in four}) > 1:
            continue
        header = four[0].stats.sac
        if header.get("az", 0) == header.get("baz", 0) or not {"az", "baz"} <= set(header):
            continue
        for name, turn in (("RR", 0), ("TT", 90)):
            if name not in held:
                ends = np.radians([header.az + turn, header.baz + 180 + turn])
                weights = np.outer(*np.column_stack([np.cos(ends), np.sin(ends)])).ravel()
                trace = four[0].copy()
                trace.data = weights @ np.array([each.data for each in four])
                trace.stats.update({"channel": name, "labels": (*labels, name)})
                rotated.append(trace)
    return rotated
