"""Figures of an engineering site: in metres, m/s and hertz. The data stay in km and s."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, NullLocator

from invertcore._base._palette import shown_as
from invertcore.inversion._problem import Problem
from invertcore.report._sheet import Panel, Sheet


def _to_hertz(axis: Axis) -> None:
    shortest, longest = sorted(axis.get_view_interval())
    hertz = np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()
    shown = hertz[(hertz * shortest <= 1) & (hertz * longest >= 1)]
    axis.set_major_locator(FixedLocator((1 / shown).tolist()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda period, _: f"{1 / period:.3g}")
    axis.set_inverted(True)
    axis.set_label_text("Frequency (Hz)")
    shown_as(axis, np.reciprocal)


def _scale(axis: Axis, factor: float, label: str) -> None:
    axis.set_major_formatter(lambda value, _: f"{factor * value:g}")
    axis.set_label_text(label)
    shown_as(axis, partial(np.multiply, factor))


def _draw_site(panel: Panel, sheet: Sheet) -> None:
    panel.draw(sheet)
    for axis in (one for axes in sheet.with_colour_bars() for one in (axes.xaxis, axes.yaxis)):
        label = axis.get_label_text()
        if label == "Period (s)":
            _to_hertz(axis)
        elif label.endswith(("(km)", "(km/s)")):
            _scale(axis, 1000, label.replace("(km", "(m"))
        elif label.endswith(("(s/km)", "(1/km)")):
            _scale(axis, 1e-3, label.replace("km)", "m)"))


def in_units_of(problem: Problem, panels: Iterable[Panel]) -> list[Panel]:
    """`panels`; for a site, with their axes of depth, velocity and period labelled anew."""
    site = problem.outline.ground.scale.in_hertz
    return [one._replace(draw=partial(_draw_site, one)) if site else one for one in panels]
