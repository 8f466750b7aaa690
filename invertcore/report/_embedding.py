"""Figures that stand both in a page and beside it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from invertcore.report._html import png
from invertcore.report._style import Panel


def save_panels(panels: Iterable[Panel], folder: Path) -> list[dict[str, Any]]:
    """Draw each panel once into NAME.png, and return them as the templates take them."""
    drawn: list[dict[str, Any]] = [
        panel._asdict() | {"figure": png(panel.figure)} for panel in panels
    ]
    for panel in drawn:
        (folder / f"{panel['name']}.png").write_bytes(panel["figure"])
    return drawn
