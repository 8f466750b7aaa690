"""The named properties of a layer. This table is the one place that lists them.

Every model has the first four. Any other is optional: a model that lacks it has its default.
"""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points

from invertcore._base._errors import InputError, warn
from invertcore._base._great_circle import EARTH_RADIUS
from invertcore._base._validation import suggest


@dataclass(frozen=True)
class Property:
    """A number that each layer has.

    Attributes
    ----------
    name
        In lower case. It is the argument and attribute of `LayeredModel`, the key of a job's
        layers and the variable in result.nc.
    limits
        The least and the greatest possible value, in `unit`.
    default
        For a layer that states none: a number, or the name of one of the first four properties.
    mantle
        The value in the reference mantle below the half-space; the default if None.
    model96
        The heading of its column in a model96 file, if there is one.
    """

    name: str
    unit: str
    limits: tuple[float, float]
    default: float | str | None = None
    mantle: float | None = None
    model96: str | None = None


_BUILT_IN = (
    Property("thickness", "km", (0, EARTH_RADIUS), model96="H(KM)"),
    Property("vp", "km/s", (0, 30), model96="VP(KM/S)"),
    Property("vs", "km/s", (0, 30), model96="VS(KM/S)"),
    Property("density", "g/cm3", (0, 30), model96="RHO(GM/CC)"),
    # As in model96, a Q of 0 means that nothing is lost.
    Property("qp", "", (0, 1e30), default=0.0, model96="QP"),
    Property("qs", "", (0, 1e30), default=0.0, model96="QS"),
    Property("vsh", "km/s", (0, 30), default="vs"),
)
QUALITIES = ("qp", "qs")
#: Qp over Qs where only Qs is given, and the lowest Q of a wave that still travels.
QP_OVER_QS, LEAST_QUALITY = 2.0, 2.0
#: The names that every model has, in the order of the kernels' rows.
ELASTIC = tuple(one.name for one in _BUILT_IN[:4])
#: Attributes of a model, keys of a job's layers, and variables of result.nc.
_TAKEN = {"top", "vs_at", "properties", "vp_vs", "depth", "max_decrease", "sediment", "usual_vs"}
_TAKEN |= {
    "usual_vp_vs",
    "vsh_vs",
    "point",
    "cost",
    "evaluations",
    "predicted",
    "model",
    "layer",
    "parameter",
}


@cache
def installed_properties() -> dict[str, Property]:
    """The built-in properties, and those of the entry points "invertcore.properties"."""
    table = {one.name: one for one in _BUILT_IN}
    for point in sorted(entry_points(group="invertcore.properties"), key=lambda one: one.name):
        try:
            found = point.load()
            name, default = found.name, found.default
            if name in table or name in _TAKEN or not (name.isidentifier() and name.islower()):
                raise ValueError(f"the name {name!r} is taken, or is no word in lower case")
            if not (default in ELASTIC or isinstance(default, int | float)):
                raise ValueError(f"its default must be a number or one of {ELASTIC}")
        except (Exception, SystemExit) as error:
            warn(f"property {point.name!r} ({point.value}) is left out: {error}. Mend it.")
        else:
            table[name] = found
    return table


def named(name: str) -> Property:
    """The property called `name`."""
    for one in _BUILT_IN:  # spares most runs the search for plugins
        if one.name == name:
            return one
    if name not in (table := installed_properties()):
        raise InputError(f"model: no property {name!r} is installed. {suggest(name, table)}")
    return table[name]
