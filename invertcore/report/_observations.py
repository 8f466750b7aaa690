"""Observations: records as they were read, and the data of a job as they were understood."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from invertcore._base._palette import plain
from invertcore.contract._data_kind import DataKind
from invertcore.contract._registry import installed
from invertcore.inversion._problem import Problem
from invertcore.model._layered import LayeredModel
from invertcore.report._fit import fit_panels, whole_fit_panel
from invertcore.report._overlay import Overlay
from invertcore.report._sheet import Panel, Sheet
from invertcore.report._site_units import in_units_of
from invertcore.report._style import plain_log_ticks

_MOST_PANES = 6
_Overview = Sequence[Sequence[Callable[[Axes], None]]]


def _draw_overview(panes: _Overview, title: str, sheet: Sheet) -> None:
    """The first `panes` of each kind of data."""
    shown = [draw for own in panes for draw in own[:_MOST_PANES]]
    total = sum(map(len, panes))
    rest = f"({len(shown)} of {total} panes)" if len(shown) < total else ""
    sheet.title(f"{title} {rest}".strip())
    size = 9, 0.4 + 2.8 * len(shown)
    for axes, draw in zip(sheet.panes(size, len(shown), 1), shown, strict=True):
        draw(axes)
        plain_log_ticks(axes)
        sheet.pane_legend(axes)


def overview_panel(problem: Problem, given: Mapping[Any, Sequence[Any]] | None = None) -> Panel:
    """The panes that each kind of data draws of its records, as `given` and as they are fitted."""
    panes = [
        kind.overview((given or {}).get(kind, records), records)
        for kind, records in problem.observations.data.items()
    ]
    title = f"{plain(problem.station.name or Path(problem.source).name)}: the data as understood"
    return in_units_of(problem, [Panel("data", partial(_draw_overview, panes, title))])[0]


def problem_panels(problem: Problem, overlay: Mapping[str, LayeredModel]) -> list[Panel]:
    """The overview, and each record with what the overlaid models predict; that first, if any."""
    others = Overlay(problem, overlay)
    panels = in_units_of(problem, [whole_fit_panel(others, None), *fit_panels(others, None)])
    return [*panels, overview_panel(problem)] if overlay else [overview_panel(problem), *panels]


def record_panels(records: Sequence[Any]) -> list[Panel]:
    """Records of any installed kinds of data, as they are; nothing if one is of no such kind."""
    kinds = sorted(installed(DataKind).values(), key=lambda kind: (kind.rank, kind.name))
    own = {kind: [one for one in records if type(one) is kind.record] for kind in kinds}
    panes = {kind.plural: kind.overview(found, found) for kind, found in own.items() if found}
    if not records or sum(map(len, own.values())) < len(records):
        return []
    groups = {"data": list(panes.values())} | {name: [one] for name, one in panes.items()}
    return [Panel(name, partial(_draw_overview, one, "")) for name, one in groups.items()]
