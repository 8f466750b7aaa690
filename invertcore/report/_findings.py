"""A result in words and numbers, for the terminal and the report alike."""

import numpy as np

from invertcore.inversion._reach import depth_in_words
from invertcore.inversion._result import Result
from invertcore.inversion.bayes._posterior import Posterior
from invertcore.model._landmarks import LANDMARKS

#: The heading of each property's column, and its factor at an engineering site.
_COLUMNS = {
    "top": ("Top (km)", 1000),
    "thickness": ("Thickness (km)", 1000),
    "vp": ("Vp (km/s)", 1000),
    "vs": ("Vs (km/s)", 1000),
    "density": ("Density (g/cm³)", 1),
    "vsh": ("Vsh (km/s)", 1000),
    "qp": ("Qp", 1),
    "qs": ("Qs", 1),
}
#: A Moho narrower than this, in km, is sharp.
_SHARP = 4.0


def _with_interval(posterior: Posterior, name: str, form: str, unit: str = "") -> str:
    row = posterior._table[name]
    lower, upper = row["interval"]
    if upper - lower < 1e-9:
        return f"{row['median']:{form}}{unit}"
    return f"{row['median']:{form}}{unit} ({lower:{form}} to {upper:{form}})"


def _moho_rows(posterior: Posterior) -> list[tuple[str, str]]:
    moho, estimate = posterior._moho, _with_interval(posterior, "moho_km", ".1f", " km")
    if not moho.resolved:
        lower, upper = posterior._table["moho_km"]["interval"]
        return [("Moho", f"not resolved: these data allow {lower:.0f} to {upper:.0f} km")]
    rows = [("Moho", estimate)]
    if len(moho.candidates) > 1:
        rows.append(("Rival depths", moho.in_words()))
    if interval := posterior._table.get("moho_width_km", {}).get("interval"):
        word = "sharp or gradual"
        if not interval[0] < _SHARP < interval[1]:
            word = "sharp" if interval[1] <= _SHARP else "gradual"
        width = _with_interval(posterior, "moho_width_km", ".1f", " km wide")
        rows.append(("Sharpness", f"{word}, {width}"))
    return rows


def findings(result: Result) -> list[tuple[str, str]]:
    """The headline values, each with its name; after `sample`, with 90 % intervals in brackets."""
    run = f"{result.optimizer}, seed {result.seed}: {result.evaluations} evaluations"
    search = "Search", f"{run} in {result.seconds:.1f} s; {result.stop_reason}"
    if not result._answered:
        return [("Answer", "none, since the run stopped before its first draw"), search]
    crust, posterior = result.crust, result.posterior
    if posterior and not posterior._leads:
        posterior = None

    def shown(name: str, form: str, unit: str = "") -> str:
        if posterior:
            return _with_interval(posterior, name, f".{form}", unit)
        return f"{(vars(crust) | result.landmarks)[name]:.{form}}{unit}"

    reach = result.problem._predictor.reach
    seen = f" within the data's reach of about {depth_in_words(reach)}" if reach < 100 else ""
    rows = [("Moho", f"no step from crust to mantle was found{seen}")]
    if np.isfinite(crust.moho_km):
        rows = [
            *(_moho_rows(posterior) if posterior else [("Moho", shown("moho_km", "1f", " km"))]),
            (
                "Mean crust",
                f"Vs {shown('crust_vs', '2f', ' km/s')}, Vp/Vs {shown('crust_vp_vs', '2f')}",
            ),
            ("Below the Moho", f"Vs {shown('sub_moho_vs', '2f', ' km/s')}"),
        ]
    if np.isnan(crust.sediment_km):
        rows.append(("Sediment", f"its base was not found{seen}"))
    else:
        rows.append(("Sediment", shown("sediment_km", "2g" if posterior else "3g", " km")))
    if result.problem._space.is_site:
        rows = [("Depth seen", f"about {depth_in_words(reach)}")] * bool(np.isfinite(reach))
    further = [
        (
            label,
            shown(name, form[1:], f" {unit}".rstrip())
            if np.isfinite(result.landmarks[name])
            else "not found",
        )
        for name, (label, form, unit) in LANDMARKS.items()
        if name in result.landmarks
    ]
    if {"water_km", "ice_km"} & result.landmarks.keys() and np.isfinite(crust.moho_km):
        cover = "sea" if "water_km" in result.landmarks else "ice"
        rows[0] = rows[0][0], f"{rows[0][1]}, below the {cover} surface"
    rows = [*further, *rows] if result.problem._space.is_site else [*rows, *further]
    terms = ", ".join(f"{name.replace('_', ' ')} {term:.3g}" for name, term in result.terms.items())
    if not posterior:
        rows.append(("Cost", f"{result.cost:.4g} ({terms})"))
    return [*rows, search]


def layer_table(result: Result) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the best model."""
    model, site = result.best_model, result.problem._space.is_site
    names = [name for name in _COLUMNS if name == "top" or name in model.properties]
    headings = [_COLUMNS[name][0].replace("(km", "(m" if site else "(km") for name in names]
    columns = [getattr(model, name) * (_COLUMNS[name][1] if site else 1) for name in names]
    rows = enumerate(zip(*columns, strict=True), 1)
    return ["Layer", *headings], [[str(index), *(f"{x:.4g}" for x in row)] for index, row in rows]
