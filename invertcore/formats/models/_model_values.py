"""The velocities, density and Q of each row of a model, with those filled in that it lacks."""

import numpy as np

from invertcore._base._errors import InputError
from invertcore._base._types import BoolArray, FloatArray
from invertcore.formats.text._cells import words_of
from invertcore.formats.text._reading import Reading
from invertcore.formats.text._text import printable
from invertcore.model._rocks import SOIL_VP
from invertcore.model._rocks import density as rock_density

QUALITY_ROLES = ("Qp", "Qs", "Qkappa")
#: In g/cm³.
_SEA_WATER, _ICE = 1.03, 0.917
#: In km/s and g/cm³. No ground is slower or lighter, but "3,600" m/s reads as 3.6.
_LEAST = {"Vp": 0.02, "Vs": 0.01, "density": 0.02}
#: Brocher's (2005) Vp against Vs, highest power first, and the Vs in km/s up to which it holds.
_BROCHER_VP, _BROCHER_TOP = (-0.0251, 0.2683, -0.8206, 2.0947, 0.9409), 4.5
#: The largest Vp/Vs that is filled in, and that of ice.
_SOIL_RATIO, _ICE_RATIO = 2.4, 2.0


def rock_values(reading: Reading, attenuation: bool, grid: bool) -> dict[str, FloatArray]:
    """Vp, Vs and density in km/s and g/cm³, then any of Qp, Qs and Vsh."""
    table, ratios = reading.table, ("Vp/Vs", "Poisson's ratio")
    columns = {}
    for field in reading.all("Vp", "Vs", "Vph", "Vsh", "density", *ratios):
        gaps = bool(reading.all(*ratios)) and field.role != "density"
        values = columns[field.role] = reading.converted(field, gaps=gaps)
        tiny = (values > 0) & (values < _LEAST.get(field.role, 0))
        if field.unit and tiny.any():
            raise InputError(
                f"{table.source}, line {table.lines[tiny.argmax()]}: a {field.role} of "
                f"{values[tiny.argmax()] / field.unit.scale:g} {field.unit.name} is impossible. "
                "Remove any thousands marks, or mend the unit."
            )
    ice = np.array(["ice" in words_of(" ".join(row)) for row in table.rows])
    vp, vs = _velocities(reading, columns, ice, grid)
    density = columns["density"] if "density" in columns else _density(reading, vp, vs, ice)
    found = {"vp": vp, "vs": vs, "density": density}
    if attenuation:
        found |= _qualities(reading, vp, vs)
        for name in (one.name for one in reading.fields if one.column.subject == "loss"):
            reading.doubt(f"no use is made of {printable(name)}. Give Qp and Qs.")
    if "Vsh" in columns and (np.abs(columns["Vsh"] - vs) > 1e-4 * vs).any():
        found["vsh"] = np.where(np.isnan(columns["Vsh"]), vs, columns["Vsh"])
    return found


def _velocities(
    reading: Reading, columns: dict[str, FloatArray], ice: BoolArray, grid: bool
) -> tuple[FloatArray, FloatArray]:
    """Vp and Vs. One that is missing follows from their ratio; without that, Vp follows from Vs."""
    source, gaps = reading.source, np.full(ice.size, np.nan)
    vp, vs = columns.get("Vp", columns.get("Vph")), columns.get("Vs", columns.get("Vsh"))
    poisson = columns.get("Poisson's ratio", gaps)
    ratio = columns.get("Vp/Vs", np.sqrt((1 - poisson) / (0.5 - poisson)))
    if vs is None and (vp is None or np.isnan(ratio).all()):
        raise InputError(f"{source}: has no column of Vs. Add that, or Vp and Vp/Vs.")
    if "Vsh" in columns and "Vs" not in columns:
        reading.doubt("gives only Vsh, which is used as Vs. That suits Love waves alone.")
    vs = gaps if vs is None else vs
    if vp is None and np.isnan(ratio).all():
        reading.doubt(
            f"has no Vp, so that follows from Vs (Brocher 2005, with Vp/Vs at most {_SOIL_RATIO} "
            "in soil). Add a column of Vp or Vp/Vs to choose your own, above all for soil under "
            "the water table.",
        )
        return np.where(ice, _ICE_RATIO * vs, vp_from_vs(vs)), vs
    vp = gaps if vp is None else vp
    gap = np.nan_to_num(np.abs(columns.get("Vph", vp) - vp) / np.maximum(vp, 1e-9)).max()
    differs = f"Vph differs from Vpv by up to {100 * gap:.2g} %, but only Vsh is modelled."
    if gap > 1e-4 and not grid:
        raise InputError(
            f"{source}: {differs} Keep one of the two columns; Vpv suits Rayleigh waves better."
        )
    if gap > 1e-4:  # a published model, which is not the user's to edit
        reading.doubt(f"{differs} Vpv is used as Vp.")
    if (np.abs(vp / vs / ratio - 1)[(vs > 0) & (ratio < 3)] > 0.03).any():
        reading.doubt("its ratio contradicts its Vp and Vs, which are used. Remove one.")
    return np.where(np.isnan(vp), vs * ratio, vp), np.where(np.isnan(vs), vp / ratio, vs)


def vp_from_vs(vs: FloatArray) -> FloatArray:
    """Vp in km/s of rock and soil with `vs` in km/s, and of water where that is 0.

    Brocher's (2005) regression, ``0.9409 + 2.0947 Vs - 0.8206 Vs² + 0.2683 Vs³ - 0.0251 Vs⁴``.
    Above 4.5 km/s, where it is no longer valid, Vp/Vs stays as it is there. In soil it tends to
    0.94 km/s whatever Vs is, so Vp/Vs is held to 2.4, a Poisson's ratio of about 0.4.
    """
    valid = np.minimum(vs, _BROCHER_TOP)
    ratio = np.polyval(_BROCHER_VP, valid) / np.maximum(valid, 1e-9)
    return np.where(vs == 0, SOIL_VP, np.minimum(ratio, _SOIL_RATIO) * vs)


def _density(reading: Reading, vp: FloatArray, vs: FloatArray, ice: BoolArray) -> FloatArray:
    """That of water, of rows that are called ice, or else of rock with that Vp."""
    under_water = np.flatnonzero(vs > 0)[:1]
    icy = ~ice & (np.abs(vp - 3.8) <= 0.2) & (np.abs(vs - 1.9) <= 0.15)
    reading.doubt(
        "has no density, so that of rock follows from Vp (Brocher 2005)."
        + f" Its top layer could be ice, of {_ICE} g/cm³, but is taken as rock."
        * int(icy[under_water].any())
        + " Add a column of density to choose your own.",
    )
    return np.where(vs == 0, _SEA_WATER, np.where(ice, _ICE, rock_density(vp, "brocher")))


def _qualities(reading: Reading, vp: FloatArray, vs: FloatArray) -> dict[str, FloatArray]:
    """Qp and Qs, where 0 is no loss.

    Without Qp, ``1/Qp = L/Qμ + (1 - L)/Qκ`` with ``L = 4/3 (Vs/Vp)²``.
    """
    found = {one.role.lower(): reading.numbers(one) for one in reading.all("Qp", "Qs")}
    if "qp" not in found and (field := reading.get("Qkappa")):
        both = np.array([found.get("qs", 0 * vs), np.nan_to_num(reading.numbers(field, gaps=True))])
        shear, bulk = np.where(both != 0, 1 / both, 0)
        share = 4 / 3 * (vs / vp) ** 2
        loss = share * shear + (1 - share) * bulk
        found["qp"] = np.where(loss != 0, 1 / loss, 0)
    return dict(sorted(found.items()))
