"""``invertcore forward``."""

from pathlib import Path
from typing import Annotated

import typer

from invertcore.cli._figure_options import FigureWidth, Format, look_of
from invertcore.cli._surface_waves import listed
from invertcore.cli._terminal import INVERT, Json, Overwrite, claim_if_given, wrote
from invertcore.cli._trace_options import given, numbers

PANEL = INVERT
_CURVES, _TRACE = "Dispersion", "Receiver function"


def _option(panel: str, text: str, default: str, metavar: str | None = None) -> object:
    return typer.Option(help=text, show_default=default, metavar=metavar, rich_help_panel=panel)


def command(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="model96, netCDF, or a table of layers.")
    ],
    periods: Annotated[
        str | None, _option(_CURVES, "Periods in s.", "to suit the model", "8,10,15")
    ] = None,
    wave: Annotated[str | None, _option(_CURVES, "rayleigh or love.", "both")] = None,
    kind: Annotated[str | None, _option(_CURVES, "phase or group.", "both")] = None,
    mode: Annotated[int, _option(_CURVES, "0 is the fundamental.", "0")] = 0,
    earth: Annotated[
        str | None, _option(_CURVES, "flat or spherical.", "as the file says, else flat")
    ] = None,
    ray_parameter: Annotated[float | None, _option(_TRACE, "In s/km.", "0.06; 0.105 for S")] = None,
    gauss: Annotated[
        float | None, _option(_TRACE, "The a of exp(-ω²/4a²).", "2.5; 1 for S")
    ] = None,
    window: Annotated[
        str | None,
        _option(_TRACE, "In s after the direct wave.", "-5,30; -30,10 for S", "START,END"),
    ] = None,
    step: Annotated[
        float | None, _option(_TRACE, "Sample interval in s.", "0.1, less for a above 2.5")
    ] = None,
    phase: Annotated[str | None, _option(_TRACE, "The incident wave, P or S.", "P")] = None,
    rotation: Annotated[str | None, _option(_TRACE, "zr, lq or psv.", "zr")] = None,
    incidence: Annotated[float | None, _option(_TRACE, "For lq, in degrees.", "none")] = None,
    surface_vp: Annotated[float | None, _option(_TRACE, "For psv, in km/s.", "top layer")] = None,
    surface_vs: Annotated[float | None, _option(_TRACE, "For psv, in km/s.", "top layer")] = None,
    station: Annotated[
        str | None,
        typer.Option(help="The place to read, if the file has several.", metavar="NAME|LAT,LON"),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet to read, in a workbook.")] = None,
    attenuation: Annotated[
        bool, typer.Option("--attenuation", help="Use the Qp and Qs of the file.")
    ] = False,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Add the derivatives by each layer.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Folder for SURF96, SAC, JSON and figures.")
    ] = None,
    format: Format = "png",
    figure_width: FigureWidth = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Compute the dispersion curves, H/V and the receiver function of a model."""
    from invertcore.cli._forward_tables import print_synthetics
    from invertcore.formats.models._model96 import read_model_file
    from invertcore.studies._one_model import synthetics_of

    options = given(
        periods=listed(periods, "--periods"),
        wave=wave,
        kind=kind,
        earth=earth,
        ray_parameter=ray_parameter,
        gauss=gauss,
        window=None if window is None else numbers(window, "--window", "START,END", (2,)),
        step=step,
        phase=phase,
        rotation=rotation,
        incidence=incidence,
        surface_vp=surface_vp,
        surface_vs=surface_vs,
    )
    look = look_of(format, figure_width)
    with claim_if_given(
        out, "forward", overwrite, ["forward.json", look.file("synthetics")]
    ) as output:
        place = (
            numbers(station, "--station", "LAT,LON", (2,))
            if station and "," in station
            else station
        )
        stored = read_model_file(model, attenuation, place, sheet)
        result = synthetics_of(stored, model, mode=mode, sensitivity=sensitivity, **options)
        if output:
            from invertcore.outputs._forward import write_synthetics

            write_synthetics(result, output, look)
            wrote(output)
    if json:
        print(result.as_json())
    else:
        print_synthetics(result)
