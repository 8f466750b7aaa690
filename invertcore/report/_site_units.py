"""Figures of an engineering site: in metres, m/s and hertz. The data stay in km and s."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from invertcore.inversion._problem import Problem


def _to_hertz(axis: Axis) -> None:
    shortest, longest = sorted(axis.get_view_interval())
    hertz = np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()
    shown = hertz[(hertz * shortest <= 1) & (hertz * longest >= 1)]
    axis.set_major_locator(FixedLocator((1 / shown).tolist()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda period, _: f"{1 / period:.3g}")
    axis.set_inverted(True)
    axis.set_label_text("Frequency (Hz)")


def in_units_of(problem: Problem, figure: Figure) -> Figure:
    """`figure`; for a site, with its axes of depth, velocity and period labelled anew."""
    if not problem._space.is_site:
        return figure
    for axis in (one for axes in figure.axes for one in (axes.xaxis, axes.yaxis)):
        label = axis.get_label_text()
        if label == "Period (s)":
            _to_hertz(axis)
        elif label.endswith(("(km)", "(km/s)")):
            axis.set_major_formatter(lambda value, _: f"{1000 * value:g}")
            axis.set_label_text(label.replace("(km", "(m"))
        elif label.endswith("(s/km)"):
            axis.set_major_formatter(lambda value, _: f"{value / 1000:g}")
            axis.set_label_text(label.replace("km)", "m)"))
    return figure
