"""The colours of all figures: Okabe and Ito's, which colour-blind readers can tell apart."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW, BLACK = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
    "#000000",
)
#: Those that show as a thin line on white.
LINE_COLOURS = tuple(colour for colour in COLOURS if colour != YELLOW)
GREY, _DARK_GREY = "#999999", "#777777"


def line_styles(axes: Any, labels: Sequence[str]) -> Iterator[dict[str, Any]]:
    """A colour and a label for each series. When the colours run out, the rest share one grey."""
    for colour, label in zip(LINE_COLOURS, labels, strict=False):
        yield {"color": colour, "label": label}
    if others := labels[len(LINE_COLOURS) :]:
        axes.plot([], [], color=_DARK_GREY, label=f"{len(others)} more")
        yield from ({"color": _DARK_GREY, "label": f"_{label}", "zorder": 1.9} for label in others)


def plain(text: str) -> str:
    """Users' text, kept from being read as matplotlib's mathematics, or as a label to hide."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def shown_as(axis: Any, convert: Callable[[Any], Any]) -> None:
    """Note that the ticks of a matplotlib `axis` show `convert` of what is plotted.

    The table of a figure's numbers then holds what its reader sees.
    """
    axis._invertcore_shown_as = convert


def as_shown(axis: Any) -> Callable[[Any], Any] | None:
    """What `shown_as` noted."""
    return getattr(axis, "_invertcore_shown_as", None)
