"""Moveout correction, and stacks in bins of back-azimuth or ray parameter."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.interpolate import CubicSpline

from invertcore._base._checks import check_choice, check_number
from invertcore._base._errors import InputError, warn
from invertcore._base._reprs import brief
from invertcore._base._types import FloatArray
from invertcore.data._records import (
    MAX_RAY_PARAMETER,
    Phase,
    ReceiverFunction,
    Trace,
    facts_of_stack,
)
from invertcore.measure._body._rays import PHASES, Column
from invertcore.measure._body._traces import Traces, collect
from invertcore.model._layered import LayeredModel

Binning = Literal["all", "back-azimuth", "ray-parameter"]
REFERENCE_RAY_PARAMETER = 0.06
DEFAULT_WIDTHS = {"all": 1.0, "back-azimuth": 30.0, "ray-parameter": 0.01}
#: In s, for the phases of a Moho at `_MOHO` km. A stack whose members are misplaced by less, in
#: the mean and in their scatter, passes for a trace that was recorded at its ray parameter.
_HARMLESS_SHIFT, _HARMLESS_BLUR, _MOHO = 0.05, 0.15, 35.0


@dataclass(frozen=True, eq=False)
class BinnedStacks:
    """Mean receiver functions after moveout, one for each bin that holds any.

    Attributes
    ----------
    traces
        The means. Each has the ray parameter to which its members were moved.
    counts
        Members of each bin.
    centres
        Middle of each bin, in degrees or s/km.
    """

    by: Binning
    phase: Phase
    traces: tuple[Trace, ...]
    counts: tuple[int, ...]
    centres: tuple[float, ...]

    __repr__ = brief


def _moved(
    trace: Trace, times: FloatArray, phase: Phase, ray_parameter: float, column: Column
) -> FloatArray:
    """`trace` at `times` as if it had `ray_parameter`; NaN where it has ended."""
    own, wanted = (
        column.trace(value)[1][PHASES.index(phase)]
        for value in (trace.ray_parameter, ray_parameter)
    )
    deepest = min(own.size, wanted.size)
    own, wanted = own[:deepest], wanted[:deepest]
    # Before direct P, and below the depth at which P turns, time is shifted but not stretched.
    sense = 1 if trace.phase == "P" else -1  # Sp comes as early as Ps comes late
    recorded = times + sense * np.interp(sense * times, wanted, own - wanted)
    inside = abs(recorded - recorded.clip(trace.times[0], trace.times[-1])) < trace.step / 2
    return np.where(inside, CubicSpline(trace.times, trace.amplitude)(recorded), np.nan)


def moveout(
    trace: Trace,
    *,
    phase: Phase = "Ps",
    ray_parameter: float = REFERENCE_RAY_PARAMETER,
    model: LayeredModel | None = None,
) -> Trace:
    """Stretch `trace` so that `phase`, from any depth, arrives as it would at `ray_parameter`.

    Parameters
    ----------
    phase
        "Ps", "PpPs" or "PpSs". One stretch aligns only one of them. "Ps" also aligns Sp.
    ray_parameter
        In s/km.
    model
        The velocities that turn time into depth; iasp91 by default.
    """
    if not isinstance(trace, Trace):
        raise InputError(f"moveout: {type(trace).__name__} is no receiver function. Give one.")
    stacks = stack_receiver_functions(trace, phase=phase, ray_parameter=ray_parameter, model=model)
    return replace(stacks.traces[0], source=trace.source)


def check_binning(by: str, width: float | None, phase: str) -> tuple[Binning, Phase]:
    """`by` and `phase` as usually spelt, if these arguments of a stacking are sound."""
    binning = check_choice("stack", by, tuple(DEFAULT_WIDTHS))
    aligned = check_choice("moveout phase", phase, PHASES)
    if width is not None and binning == "back-azimuth":
        check_number("bin width", width, 1, 360, "degrees")
    if width is not None and binning == "ray-parameter":
        check_number("bin width", width, 0.001, MAX_RAY_PARAMETER, "s/km")
    return binning, aligned


def stack_receiver_functions(
    receiver_functions: Traces,
    *,
    by: Binning = "all",
    width: float | None = None,
    phase: Phase = "Ps",
    ray_parameter: float | None = None,
    model: LayeredModel | None = None,
) -> BinnedStacks:
    """Correct receiver functions for `moveout` and average them in bins.

    Parameters
    ----------
    receiver_functions
        Records, files or folders, of one component and one Gaussian width.
    by, width
        One stack of "all", or bins of "back-azimuth" (30° wide by default) or of "ray-parameter"
        (0.01 s/km). Bins start at 0.
    phase, model
        As in `moveout`.
    ray_parameter
        In s/km, to which traces are moved. By default each bin's mean, which changes the
        amplitudes least.
    """
    by, phase = check_binning(by, width, phase)
    if ray_parameter is not None:
        check_number("ray_parameter", ray_parameter, 0.001, MAX_RAY_PARAMETER, "s/km")
    traces = collect(receiver_functions)
    width = width or DEFAULT_WIDTHS[by]
    bins: dict[int, list[Trace]] = defaultdict(list)
    for trace in traces:
        _check_alike(trace, traces[0])
        bins[int(_position(trace, by) / width + 1e-9)].append(trace)
    if traces[0].phase == "S" and phase != "Ps":
        raise InputError(f'{traces[0].source}: of an S wave, only Sp is aligned. Use moveout "Ps".')
    if other := next((trace for trace in traces if trace.moveout not in (None, phase)), None):
        warn(
            f"{other.source}: was moved out for {other.moveout}, so {phase} cannot be aligned. "
            "Give the traces as they were before moveout."
        )
    column = Column.of(model)
    order = sorted(bins)
    return BinnedStacks(
        by,
        phase,
        tuple(_mean(bins[index], phase, ray_parameter, column) for index in order),
        tuple(len(bins[index]) for index in order),
        tuple((index + 0.5) * width for index in order),
    )


def _check_alike(trace: Trace, first: Trace) -> None:
    widths = [round(getattr(each, "gauss", 0), 2) for each in (trace, first)]
    frames = [each.frame._replace(incidence=None) for each in (trace, first)]
    if trace.component != first.component or widths[0] != widths[1] or frames[0] != frames[1]:
        raise InputError(
            f"{trace.source}: differs from {first.source} in phase, component or Gaussian width. "
            "Stack each kind by itself."
        )


def _position(trace: Trace, by: Binning) -> float:
    if by == "back-azimuth":
        if trace.back_azimuth is None:
            raise InputError(f"{trace.source}: has no back-azimuth. Set the SAC header BAZ.")
        return trace.back_azimuth % 360
    return trace.ray_parameter if by == "ray-parameter" else 0.0


def _mean(traces: list[Trace], phase: Phase, ray_parameter: float | None, column: Column) -> Trace:
    """The mean on the times of the longest trace; each sample averages the traces that reach it."""
    ray_parameter = ray_parameter or float(np.mean([trace.ray_parameter for trace in traces]))
    longest = max(traces, key=lambda trace: trace.times[-1])
    moved = np.array([_moved(each, longest.times, phase, ray_parameter, column) for each in traces])
    reached = np.isfinite(moved).any(axis=0)
    azimuths = np.radians([each.back_azimuth for each in traces if each.back_azimuth is not None])
    direction = np.degrees(np.angle(np.exp(1j * azimuths).sum())) % 360
    angles: list[Any] = [trace.incidence for trace in traces]
    mean = replace(longest, sigma=None) if isinstance(longest, ReceiverFunction) else longest
    return replace(
        mean,
        times=longest.times[reached],
        amplitude=np.nanmean(moved[:, reached], axis=0),
        ray_parameter=ray_parameter,
        back_azimuth=float(direction) if azimuths.size else None,
        incidence=None if None in angles else float(np.mean(angles)),
        moveout=_lasting_moveout(traces, phase, ray_parameter, column),
        **facts_of_stack(traces),
    )


def _lasting_moveout(
    traces: list[Trace], phase: Phase, ray_parameter: float, column: Column
) -> Phase | None:
    """`phase`, if aligning it puts the other phases noticeably off their times."""
    if earlier := {trace.moveout for trace in traces if trace.moveout}:
        return min(earlier | {phase})  # a multiple, if there is one: then not even Ps is in place

    if traces[0].phase == "S":  # no multiple comes before it
        return None

    def delays(value: float) -> FloatArray:
        depths, times, _ = column.trace(value)
        return np.array([np.interp(_MOHO, depths, row) for row in times])

    own, due = np.array([delays(trace.ray_parameter) for trace in traces]), delays(ray_parameter)
    aligned = PHASES.index(phase)
    off = own * due[aligned] / own[:, [aligned]] - due
    shifted = abs(off.mean(axis=0)).max() > _HARMLESS_SHIFT
    return phase if shifted or off.std(axis=0).max() > _HARMLESS_BLUR else None
