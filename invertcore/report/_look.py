"""What users choose for their figures. It needs no matplotlib, so it is checked at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from invertcore._base._checks import check_choice
from invertcore._base._errors import InputError
from invertcore.formats.models._model96 import read_model
from invertcore.formats.text._text import printable
from invertcore.model._layered import LayeredModel

FORMATS = ("png", "pdf", "svg")
#: Usual widths of a journal's column and page, in mm.
WIDTHS = {"column": 85.0, "page": 174.0}
SCREEN, JOURNAL = "screen", "journal"
_NARROWEST, _WIDEST = 60, 1000
_MOST_OVERLAID = 8

#: In mm; or `SCREEN`; or `JOURNAL`, which is a column for a narrow figure and else a page.
Width = float | str


def checked_width(width: Width | None, name: str = "figure_width") -> Width:
    """`width` as a `Width`; the error calls it `name`."""
    word = SCREEN if width is None else str(width).strip().lower()
    if word in (SCREEN, JOURNAL, *WIDTHS):
        return WIDTHS.get(word, word)
    try:
        if _NARROWEST <= (millimetres := float(word.removesuffix("mm"))) <= _WIDEST:
            return millimetres
    except ValueError:
        pass
    raise InputError(
        f"`{name}` {width!r} is not understood. Give column, page, screen, or a width from "
        f"{_NARROWEST} to {_WIDEST} mm."
    )


def named_models(overlay: Any) -> dict[str, LayeredModel]:
    """The models to overlay by their names in a legend, from models, files or a dict of them."""
    if isinstance(overlay, Mapping):
        given = {str(name): one for name, one in overlay.items()}
    else:
        listed = list(overlay) if isinstance(overlay, list | tuple) else [overlay]
        listed = [one for one in listed if one is not None]
        paths = [Path(one) if isinstance(one, str | PathLike) else None for one in listed]
        stems = [path.stem for path in paths if path]
        given = {}
        for number, (one, path) in enumerate(zip(listed, paths, strict=True), 1):
            name = f"overlaid model {number}" if len(listed) > 1 else "overlaid model"
            if path:
                name = path.stem if stems.count(path.stem) == 1 else path.as_posix()
            given[name] = one
    if len(given) > _MOST_OVERLAID:
        raise InputError(f"`overlay` has {len(given)} models. Give {_MOST_OVERLAID} at most.")
    models = {}
    for name, one in given.items():
        model = read_model(one) if isinstance(one, str | PathLike) else one
        if not isinstance(model, LayeredModel) or model.vs.ndim != 1:
            raise InputError(
                f"`overlay` cannot draw {one!r:.60}. Give single models, or the names of their "
                "files."
            )
        models[printable(name) or "overlaid model"] = model
    return models


@dataclass(frozen=True)
class Look:
    """The file `format` and the `width` of figures, and the models to `overlay` on them."""

    format: str = "png"
    width: Width = SCREEN
    overlay: Mapping[str, LayeredModel] = field(default_factory=dict)

    @classmethod
    def of(cls, format: str = "png", width: Width | None = None, overlay: Any = None) -> "Look":
        """From users' arguments. PDF and SVG are meant for a journal, unless a width is given."""
        suffix = str(format).strip().removeprefix(".")
        format = check_choice("`format`", suffix, FORMATS)
        if width is None and format != "png":
            width = JOURNAL
        return cls(format, checked_width(width), named_models(overlay))

    def file(self, name: str) -> str:
        """The file name of the figure `name`."""
        return f"{name}.{self.format}"

    @property
    def is_usual(self) -> bool:
        """Whether figures are PNG for a screen, as a page shows them."""
        return (self.format, self.width) == ("png", SCREEN)

    @property
    def mark(self) -> str:
        """A line for the head of a page, by which `drew` knows it; empty for the usual look."""
        mark = f'<meta name="figures" content="{self.format} {self.width}">'
        return "" if self.is_usual else mark

    def drew(self, page: Path) -> bool:
        """Whether the report `page` exists, with figures of this format and width."""
        if not page.is_file():
            return False
        with page.open(encoding="utf-8", errors="replace") as stream:
            marks = [line for line in stream.read(500).splitlines() if 'name="figures"' in line]
        return "".join(marks) == self.mark
