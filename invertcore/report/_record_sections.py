"""Figures of one station's receiver functions: record sections, stacks and the turn of P."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from invertcore._base._errors import InputError
from invertcore._base._great_circle import wrapped
from invertcore._base._palette import BLACK, BLUE, COLOURS, GREY, VERMILION, plain
from invertcore._base._types import BoolArray
from invertcore.data._records import Trace
from invertcore.measure._body._orientation import Epoch, Orientation
from invertcore.measure._body._rays import PHASES
from invertcore.measure._body._stacks import (
    REFERENCE_RAY_PARAMETER,
    BinnedStacks,
    stack_receiver_functions,
)
from invertcore.report._sheet import Panel, Series, Sheet

if TYPE_CHECKING:
    from invertcore.measure._body._events import Event
    from invertcore.measure._body._receiver_functions import ReceiverFunctionSet

_SHOWN = {"P": (-5.0, 35.0), "S": (-35.0, 10.0)}
_TIME = "Time after direct {} (s)"
_AXES = {
    "back-azimuth": "Back-azimuth (°)",
    "ray-parameter": "Ray parameter (s/km)",
    "all": "Stack",
}
_MOST_TRACES, _MOST_LABELS = 150, 16


def receiver_function_panels(result: "ReceiverFunctionSet") -> list[Panel]:
    """A figure for each station that has receiver functions, by its name."""
    if not result.radial:
        raise InputError("plot: there is no receiver function to draw. See the result's events.")
    stations = dict.fromkeys(trace.station for trace in result.radial)
    return [Panel(one, partial(draw_station, result, one, None)) for one in stations]


def draw_station(
    result: "ReceiverFunctionSet", station: str, stacks: BinnedStacks | None, sheet: Sheet
) -> None:
    """Record sections, stacks and orientation. `stacks` replace the usual bins of back-azimuth."""
    radial, transverse = (
        [trace for trace in traces if trace.station == station]
        for traces in (result.radial, result.transverse)
    )
    s_wave = radial[0].phase == "S"
    panes = sheet.panes((14, 9.5), 5 if s_wave else 6, 3, height_ratios=(3, 2))
    scale, name = _scale(radial), radial[0].frame.ratio.replace("R/Z", "Radial")
    _section(sheet, panes[0], radial, "back-azimuth", scale, name)
    _section(sheet, panes[1], transverse, "back-azimuth", scale, "Transverse")
    _section(sheet, panes[2], radial, "ray-parameter", scale, name)
    _moveout_stacks(panes[3], radial)
    sheet.pane_legend(panes[3], "Moveout of")
    _binned(sheet, panes[4], stacks or stack_receiver_functions(radial, by="back-azimuth"), scale)
    title = f"{plain(station)}: {len(radial)} receiver functions, a = {result.settings.gauss:g}"
    if not s_wave:
        events = [event for event in result.events if event.station == station]
        _turning(panes[5], result.orientation[station], events)
        sheet.pane_legend(panes[5])
        title += f"\n{result.orientation[station].statement}"
    _legend(sheet, panes[0], scale)
    sheet.title(title)


def _draw_stacks(stacks: BinnedStacks, sheet: Sheet) -> None:
    axes, scale = sheet.pane((7, 5.6)), _scale(stacks.traces)
    _binned(sheet, axes, stacks, scale)
    _legend(sheet, axes, scale)


def stacks_panels(stacks: BinnedStacks) -> list[Panel]:
    """The stack of each bin."""
    return [Panel("stacks", partial(_draw_stacks, stacks))]


def _scale(traces: Sequence[Trace]) -> float:
    """The amplitude that spans the distance between two traces."""
    typical = float(np.median([abs(trace.amplitude).max() for trace in traces])) or 1.0
    return typical / np.clip(len(traces) / 10, 1.2, 4)


def _legend(sheet: Sheet, axes: Axes, scale: float) -> None:
    sheet.legend(axes, title=f"Traces lie an amplitude of {scale:.2g} apart")


def _shown(trace: Trace) -> BoolArray:
    start, end = _SHOWN[trace.phase]
    return (trace.times >= start) & (trace.times <= end)


def _wiggles(
    sheet: Sheet, axes: Axes, traces: Sequence[Trace], labels: Sequence[str], scale: float
) -> None:
    sheet.numbers[axes] = []
    for row, trace in enumerate(traces):
        shown = _shown(trace)
        times, heights = trace.times[shown], row + trace.amplitude[shown] / scale
        for clip, colour, sign in (
            (np.maximum, VERMILION, "positive"),
            (np.minimum, BLUE, "negative"),
        ):
            lobes = clip(heights, row)
            axes.fill_between(times, row, lobes, color=colour, linewidth=0, alpha=0.8, label=sign)
        axes.plot(times, heights, color=BLACK, linewidth=0.4)
        columns = {
            _TIME.format(trace.phase): times,
            "Amplitude (unit peak)": trace.amplitude[shown],
        }
        sheet.numbers[axes].append(Series(labels[row], str(row + 1), columns))
    ticks = range(0, len(traces), len(traces) // _MOST_LABELS + 1)
    axes.set_yticks(ticks, [labels[row] for row in ticks])
    axes.set_xlabel(_TIME.format(traces[0].phase))
    axes.margins(x=0, y=0.02)


def _section(
    sheet: Sheet, axes: Axes, traces: Sequence[Trace], by: str, scale: float, title: str
) -> None:
    values = np.array([getattr(trace, by.replace("-", "_")) for trace in traces])
    stride = (len(traces) - 1) // _MOST_TRACES + 1
    order = np.argsort(values, kind="stable")[::stride]
    labels = [f"{value:.{0 if by == 'back-azimuth' else 4}f}" for value in values[order]]
    _wiggles(sheet, axes, [traces[index] for index in order], labels, scale)
    axes.set(ylabel=_AXES[by], title=title + (f", one trace in {stride}" if stride > 1 else ""))


def _binned(sheet: Sheet, axes: Axes, stacks: BinnedStacks, scale: float) -> None:
    labels = [
        f"{'all' if stacks.by == 'all' else f'{centre:.4g}'} ({count})"
        for centre, count in zip(stacks.centres, stacks.counts, strict=True)
    ]
    _wiggles(sheet, axes, stacks.traces, labels, scale)
    phase = "Sp" if stacks.traces[0].phase == "S" else stacks.phase
    axes.set(ylabel=f"{_AXES[stacks.by]} and count", title=f"Stacks after {phase} moveout")


def _moveout_stacks(axes: Axes, traces: Sequence[Trace]) -> None:
    s_wave = traces[0].phase == "S"
    reference = 0.11 if s_wave else REFERENCE_RAY_PARAMETER
    for phase, colour in zip(PHASES[: 1 if s_wave else 3], COLOURS, strict=False):
        stacks = stack_receiver_functions(traces, phase=phase, ray_parameter=reference)
        times, amplitude = stacks.traces[0].times, stacks.traces[0].amplitude
        shown = _shown(stacks.traces[0])
        axes.plot(
            times[shown],
            amplitude[shown],
            color=colour,
            linewidth=1,
            label="Sp" if s_wave else phase,
        )
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlabel=_TIME.format(traces[0].phase), ylabel="Amplitude (unit peak)")
    axes.set_title(f"All, moved to {reference} s/km")
    axes.margins(x=0)


def _turning(axes: Axes, orientation: Orientation, events: Sequence["Event"]) -> None:
    if len(orientation.epochs) > 1 and orientation.misorientation is None:
        _turning_in_time(axes, orientation.epochs, events)
        return
    azimuths = np.linspace(0, 360, 181)
    for epoch in orientation.epochs if len(orientation.epochs) == 1 else ():
        if epoch.left_handed:
            line = wrapped(epoch.turn - 2 * azimuths)
            line[1:][abs(np.diff(line)) > 180] = np.nan
            axes.plot(azimuths, line, "--", color=BLACK, linewidth=1, label="a left-handed sensor")
    for turning, label, colour, marker in (
        (orientation.polarisation, "P polarisation", BLUE, "o"),
        (orientation.transverse, "transverse over radial", VERMILION, "x"),
    ):
        axes.plot(turning.back_azimuths, turning.angles, marker, color=colour, label=label)
        if turning.mean is not None:
            wave = np.sin(np.radians(azimuths - (turning.direction or 0)))
            height = (turning.amplitude or 0) * turning.significant
            axes.plot(
                azimuths,
                turning.mean + height * wave,
                color=colour,
                linewidth=1,
                label=f"_fit to {label}",
            )
    axes.axhline(0, color=GREY, linewidth=0.5)
    low, high = axes.get_ylim()
    axes.set(xlim=(0, 360), xticks=range(0, 361, 90), ylim=(min(low, -10), max(high, 10)))
    axes.set(xlabel=_AXES["back-azimuth"], ylabel="Clockwise from the radial (°)")
    axes.set_title("Turn of direct P, and fits where coverage allows")


def _turning_in_time(axes: Axes, epochs: Sequence[Epoch], events: Sequence["Event"]) -> None:
    first = datetime.fromisoformat(epochs[0].start)

    def days(*times: str | None) -> list[float]:
        return [
            (datetime.fromisoformat(str(one)) - first).total_seconds() / 86_400 for one in times
        ]

    polarised = [event for event in events if event.polarisation is not None]
    turns = np.array([(event.polarisation or 0) + 180 * event.reversed for event in polarised])
    # A reversed vertical would straddle the edge of -180 to 180.
    turns = wrapped(turns - 45) + 45
    axes.plot(
        days(*(event.onset for event in polarised)), turns, "o", color=BLUE, label="P polarisation"
    )
    for number, epoch in enumerate(each for each in epochs if not each.left_handed):
        level = [wrapped(epoch.turn - 45) + 45] * 2
        label = "_" * bool(number) + "mean of an epoch"
        axes.plot(days(epoch.start, epoch.end), level, color=BLACK, linewidth=1, label=label)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlabel=f"Days after {first:%Y-%m-%d}", ylabel="Clockwise from the radial (°)")
    axes.set_title("Turn of direct P as recorded, over time")
