"""The data of a job as they were understood, before any inversion."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from invertcore._base._palette import plain
from invertcore.inversion._problem import Problem
from invertcore.report._site_units import in_units_of
from invertcore.report._style import finish_pane, new_figure

_SIGNATURE = "invertcore check"
_MOST_PANES = 6


def observations_figure(
    problem: Problem, given: Mapping[Any, Sequence[Any]] | None = None
) -> Figure:
    """The panes that each kind of data draws of its records, as `given` and as they are fitted."""
    panes = [
        kind.overview((given or {}).get(kind, records), records)
        for kind, records in problem._data.items()
    ]
    shown = [draw for own in panes for draw in own[:_MOST_PANES]]
    total = sum(map(len, panes))
    figure = new_figure(9, 0.4 + 3 * len(shown))
    rest = f" ({len(shown)} of {total} panes)" if len(shown) < total else ""
    name = problem.station.name or Path(problem.source).name
    figure.suptitle(f"{plain(name)}: the data as understood{rest}")
    for axes, draw in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        draw(axes)
        finish_pane(axes, legend=True)
    return in_units_of(problem, figure)


def save_observations(figure: Figure, path: Path) -> None:
    """Write `figure`, signed so that `is_own_figure` knows it."""
    figure.savefig(path, metadata={"Title": _SIGNATURE})


def is_own_figure(path: Path) -> bool:
    """Whether `save_observations` wrote this PNG, PDF or SVG file."""
    try:
        content = path.read_bytes() if path.is_file() else b""
    except OSError:
        return False
    return any(
        form.format(_SIGNATURE).encode() in content
        for form in ("Title\0{}", "/Title ({})", "<title>{}</title>")
    )
