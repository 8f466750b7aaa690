"""Self-contained HTML pages: no script, and nothing fetched."""

import base64
import io
from typing import Any

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from invertcore import __version__


def png(figure: Figure) -> bytes:
    """The image of `figure`."""
    stream = io.BytesIO()
    FigureCanvasAgg(figure)
    # Left to itself, matplotlib would draw the figure twice: once only to lay it out.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(stream, format="png")
    return stream.getvalue()


def _data_address(image: Figure | bytes) -> str:
    content = image if isinstance(image, bytes) else png(image)
    return "data:image/png;base64," + base64.b64encode(content).decode("ascii")


def render(template: str, **values: Any) -> str:
    """Fill a page of templates/. All values are escaped; base.html has macros for the rest."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("invertcore.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_address"] = _data_address
    return environment.get_template(template).render(version=__version__, **values)
