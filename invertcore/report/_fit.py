"""The data beside the best model's predictions."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes

from invertcore._base._types import FloatArray
from invertcore.report._overlay import Overlay
from invertcore.report._sheet import Panel, Sheet
from invertcore.report._style import plain_log_ticks

_RECORDS_PER_FIGURE = 12


def pages(name: str, records: Sequence[int]) -> Iterator[tuple[str, Sequence[int]]]:
    """The numbered names of as many figures as `records` need, and the records of each."""
    for page, first in enumerate(range(0, len(records), _RECORDS_PER_FIGURE), 1):
        yield name + (f"_{page}" if page > 1 else ""), records[first : first + _RECORDS_PER_FIGURE]


def record_panes(sheet: Sheet, records: Sequence[int]) -> dict[int, Axes]:
    """A pane for each of `records`."""
    columns = min(len(records), 2)
    size = 9 if columns == 2 else 7, 0.3 + 2.7 * -(-len(records) // columns)
    return dict(zip(records, sheet.panes(size, len(records), columns), strict=True))


def draw_records(
    overlay: Overlay, predicted: Sequence[FloatArray] | None, records: Sequence[int], sheet: Sheet
) -> None:
    """The `records` at these places of the problem, with what is `predicted` for each, if given."""
    for index, axes in record_panes(sheet, records).items():
        kind, record = overlay.problem.observations.records[index]
        kind.draw(axes, record, None if predicted is None else predicted[index])
        overlay.draw_predictions(axes, index)
        plain_log_ticks(axes)
    sheet.legend()


def fit_panels(overlay: Overlay, predicted: Sequence[FloatArray] | None) -> list[Panel]:
    """Every record of the problem, with a figure for each kind of data."""
    observations, panels = overlay.problem.observations, []
    for kind in observations.data:
        own = [index for index, (one, _) in enumerate(observations.records) if one is kind]
        data = kind.plural.replace("_", " ").capitalize()
        caption = f"{data} as fitted, and what the best model predicts." * (predicted is not None)
        for name, records in pages(kind.plural, own):
            panels.append(Panel(name, partial(draw_records, overlay, predicted, records), caption))
    return panels


def whole_fit_panel(overlay: Overlay, predicted: Sequence[FloatArray] | None) -> Panel:
    """Every record of the problem in one figure."""
    records = range(len(overlay.problem.observations.records))
    return Panel("fit", partial(draw_records, overlay, predicted, records))
