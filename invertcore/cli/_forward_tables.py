"""The synthetics of a model, as tables at the terminal."""

import numpy as np

from invertcore._base._types import FloatArray
from invertcore.cli._terminal import print_table
from invertcore.data._records import ReceiverFunction
from invertcore.formats.text._text import printable
from invertcore.model._properties import ELASTIC
from invertcore.studies._one_model import Synthetics

_MOST_ARRIVALS = 8


def print_synthetics(found: Synthetics) -> None:
    """Print the velocities, the main arrivals and the derivatives by Vs."""
    print(f"{printable(found.path.name)}: {found.stored.note}\n")
    first = found.curves[0]
    velocities = np.array([curve.velocity for curve in found.curves]).T
    headings = [f"{curve.wave.title()} {curve.kind}" for curve in found.curves]
    if found.h_over_v is not None:
        velocities, headings = np.column_stack([velocities, found.h_over_v]), [*headings, "H/V"]
    print_table(
        ["period (s)", *headings],
        [[f"{t:g}", *_cells(row)] for t, row in zip(first.periods, velocities, strict=True)],
        f"Mode {first.mode}, {found.earth} earth, km/s",
    )
    if np.isnan(velocities).any():
        print("A dash: the model traps no such mode at that period.")
    if found.trace:
        print(
            f"\n{found.trace.frame.title}, p = {found.trace.ray_parameter:g} s/km, "
            f"a = {found.trace.gauss:g}: the largest arrivals"
        )
        print_table(["time (s)", "amplitude"], _arrivals(found.trace))
    for curve in found.curves:
        if curve.sensitivity:
            columns = [f"{period:g} s" for period in curve.periods]
            title = f"{curve.sensitivity.label}: derivative by the Vs of each layer"
            _show_layers(found, columns, curve.sensitivity.vs, title)
    if found.trace_sensitivity:
        largest = [abs(getattr(found.trace_sensitivity, name)).max(0) for name in ELASTIC]
        columns = [
            "thickness (per km)",
            "Vp (per km/s)",
            "Vs (per km/s)",
            "density (per g/cm³)",
        ]
        title = "Receiver function: largest derivative by each layer"
        _show_layers(found, columns, np.array(largest), title)


def _show_layers(found: Synthetics, columns: list[str], values: FloatArray, title: str) -> None:
    rows = zip(found.model.top, values.T, strict=True)
    print()
    print_table(["top (km)", *columns], [[f"{z:.5g}", *_cells(row)] for z, row in rows], title)


def _cells(values: FloatArray) -> list[str]:
    return [f"{value:z.4f}" if np.isfinite(value) else "-" for value in values]


def _arrivals(trace: ReceiverFunction) -> list[list[str]]:
    """Rows for the largest peaks and troughs, in order of time."""
    size = np.abs(trace.amplitude)
    inner = size[1:-1]
    peaks = 1 + np.flatnonzero(
        (inner >= size[:-2]) & (inner > size[2:]) & (inner > size.max() / 50)
    )
    largest = np.sort(peaks[np.argsort(-size[peaks])[:_MOST_ARRIVALS]])
    return [[f"{round(trace.times[k], 6):zg}", f"{trace.amplitude[k]:+.4f}"] for k in largest]
