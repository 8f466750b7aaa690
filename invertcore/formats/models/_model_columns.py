"""What the columns of a model table hold: by their names, or by their numbers without a header."""

import re
from dataclasses import replace

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import FloatArray
from invertcore.formats.text._cells import to_number, words_of
from invertcore.formats.text._columns import ASIDE, ERROR_WORDS, PROSE, UNKNOWN, Column, Layout
from invertcore.formats.text._places import PLACES
from invertcore.formats.text._table import TextTable
from invertcore.model._rocks import density as rock_density

_WORDS = {
    "thickness": "thickness(?:es)?|thick|thk|h|dz",
    "depth": "depths?|z|top|dep|z ?top",
    "bottom": "bottom|base|bot|zbot",
    "radius": "radius",
    "Vp": "vpv?|alpha|α|p ?wave|p ?vel(?:ocity)?|compressional",
    "Vs": "vsv?|beta|β|s ?wave|s ?vel(?:ocity)?|shear",
    "Vph": "vph",
    "Vsh": "vsh",
    "Poisson's ratio": "poissons?|nu|ν|pr",
    "density": "density|densities|rho|dens|ρ",
}
_NOT_BEST = "min|max|lower|upper|ref|reference|start|initial"


def _column(name: str, quantity: str = "", role: str = "", rank: int = 0) -> Column:
    """A name that has the words of two columns, as "Vs at top" has, is neither."""
    own = (name, "depth") if name == "bottom" else (name,)  # as in "depth of bottom"
    others = "|".join(words for other, words in _WORDS.items() if other not in own)
    quantities = (quantity,) if quantity else ()
    return Column(role or name, name, _WORDS[name], quantities, "", rank, others, subject=quantity)


def _velocity(name: str) -> tuple[Column, ...]:
    """Vsv is read rather than Vs, and either rather than a bound or a reference."""
    column = _column(name, "velocity")
    vertical = replace(column, words=f"^{name.lower()}v$", rank=-1)
    return vertical, replace(column, unless=f"{column.unless}|{_NOT_BEST}"), replace(column, rank=1)


def _quality(name: str, ends: str) -> Column:
    return Column(
        name, name, also=lambda text: re.fullmatch(f"q(?:{ends})", "".join(words_of(text)))
    )


def _is_header(names: list[str]) -> bool:
    roles = {MODEL.find(name).name for name in names if MODEL.role(name) not in _UNREAD} - {""}
    return len(roles) >= 2 and (len(roles) > 2 or not PROSE - {"vs"} & set(map(str.lower, names)))


def _without_isotropy(table: TextTable) -> TextTable:
    """An η of 1 says nothing."""
    columns = [
        "" if words_of(name) == ["eta"] and set(map(to_number, table.texts(index))) == {1} else name
        for index, name in enumerate(table.columns)
    ]
    return replace(table, columns=columns)


_UNREAD = ("latitude", "longitude", "Qp", "Qs", "Qkappa")
MODEL: Layout = Layout(
    (
        _quality("Qp", "p|a|alpha|α"),
        _quality("Qs", "s|b|beta|β|mu|μ|shear"),
        _quality("Qkappa", "k|kappa|κ|bulk"),
        Column(ASIDE, words=ERROR_WORDS),
        Column(ASIDE, words="q|quality|damping", subject="loss"),
        Column(UNKNOWN, words="modulus"),
        Column("Vp/Vs", "Vp/Vs", r"vpvs|kappa|κ|^vp\b.*\bvsv?"),
        _column("thickness", "length", "length"),
        _column("depth", "length", "length", rank=1),
        _column("bottom", "length", "length", rank=2),
        _column("radius", "length", "length", rank=3),
        *_velocity("Vp"),
        *_velocity("Vs"),
        _column("Vph", "velocity"),
        _column("Vsh", "velocity"),
        _column("Poisson's ratio"),
        _column("density", "density"),
        *PLACES,
        Column("unit", words=r"^(?:velocity|length) units?$"),
        Column(UNKNOWN, words="velocity|velocities|speeds?|vel|v", subject="velocity"),
        Column(ASIDE, words="layer|no|n|i|index|number|name|id|eta[ps]|fref[ps]"),
    ),
    needs=("length",),
    several=("Qp", "Qs"),
    known=_without_isotropy,
    header=_is_header,
)


def with_names(table: TextTable, profile: bool, taup: bool) -> TextTable:
    """`table` with a header, if its numbers show what it should be.

    A last 0 shows that the first column is thickness; a first 0 and a repeat, that it is depth.
    With `profile`, the file's name already says that it is depth.
    """
    width = table.width_of_numbers()
    if width >= (3 if profile else 4):
        first, vp, vs, *rest = map(table.numbers, range(min(width, 4)))
        steps = np.diff(first)
        depths = first[0] == 0 < first[-1] and (steps >= 0).all() and (profile or 0 in steps[1:])
        ordered = (vp > vs).all() and all((vp > density / 1000).all() for density in rest)
        if (depths or first[-1] == 0) and ordered:
            if rest and (doubt := _other_order(vp, vs, rest[0])):
                raise InputError(
                    f"{table.source}: does not name its columns, and {doubt}. Add a header with "
                    "a name for each, from thickness, depth, vp, vs, vp/vs, poisson and density."
                )
            names = ["depth" if depths else "thickness", "vp", "vs", *["density"] * len(rest)]
            names += ["qp", "qs"] * (taup and width == 6)
            names += [f"column {index + 1}" for index in range(len(names), table.width)]
            return replace(table, columns=names)
    raise InputError(
        f"{table.source}: does not name its columns. Add a header with a name for each, from "
        "thickness, depth, vp, vs and density, or give model96."
    )


def _other_order(second: FloatArray, third: FloatArray, fourth: FloatArray) -> str | None:
    """Why these columns are not Vp, Vs and density, if their numbers show it."""
    solid = third > 0
    second, third, fourth = second[solid], third[solid], fourth[solid]
    if not solid.any():
        return None
    if np.allclose(second / third, fourth, rtol=0.01, atol=0):
        return "the fourth is the second over the third: Vp/Vs, not density"
    if fourth.max() <= 0.5:
        return "the fourth looks like Poisson's ratio, not density"
    if second.max() > 30 or fourth.max() > 30:
        return None

    def miss(vp: FloatArray, density: FloatArray) -> float:
        return float(np.abs(rock_density(vp, "brocher") - density).mean())

    usual = miss(second, fourth)
    if third.min() > 1.4 and third.max() < 3:
        level = np.ptp(third) < 0.1 * third.max() and np.ptp(second) > 0.2 * second.max()
        as_ratio = miss(second * third, fourth)
        if (
            level
            or (second.max() > 6 and third.max() < 2.1)
            or (usual > 0.35 and as_ratio < usual / 2)
        ):
            return "the third looks like Vp/Vs, not Vs"
    if second.max() > 6 and fourth.max() < 2.1 and np.ptp(fourth) < 0.3 and fourth.min() > 1.5:
        return "the fourth looks like Vp/Vs, not density"
    if usual > 0.6 and miss(second, third) < usual / 3:
        return "the third looks like density and the fourth like Vs"
    return None
