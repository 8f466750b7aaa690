"""``invertcore rf``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from invertcore._base._errors import InputError
from invertcore._base.output import claim
from invertcore.cli._figure_options import FigureWidth, Format, look_of
from invertcore.cli._flags import with_flags
from invertcore.cli._terminal import (
    BODY_WAVES,
    Json,
    Out,
    Overwrite,
    notice,
    print_table,
    progress_bar,
)

if TYPE_CHECKING:
    from invertcore.measure._body._receiver_functions import ReceiverFunctionSet

PANEL = BODY_WAVES
_MOST_ROWS = 40
Range = tuple[float, float]


def _select(text: str, metavar: str | None = None, usual: str | bool = True) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=usual, rich_help_panel="Selection")


def _process(text: str, metavar: str | None = None, usual: str | bool = True) -> Any:
    return typer.Option(
        help=text, metavar=metavar, show_default=usual, rich_help_panel="Processing"
    )


def _stack(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Stacks")


def command(
    waveforms: Annotated[
        list[str],
        typer.Option(metavar="F", help="miniSEED, SAC, ASDF, ...: file, folder or pattern."),
    ],
    out: Out,
    more: Annotated[
        list[str] | None, typer.Argument(metavar="[F]...", help="More waveforms.")
    ] = None,
    events: Annotated[
        list[str] | None,
        typer.Option(metavar="F", help="QuakeML or a table; else the records' own are used."),
    ] = None,
    stations: Annotated[
        list[str] | None,
        typer.Option(metavar="F", help="StationXML; else the records' own is used."),
    ] = None,
    phase: Annotated[str, _select("The incident wave, P or S.")] = "P",
    distance: Annotated[Range | None, _select("In degrees.", "MIN MAX", "30 90; S: 55 85")] = None,
    magnitude: Annotated[Range, _select("Events without one pass.", "MIN MAX")] = (5, 10),
    depth: Annotated[Range, _select("In km.", "MIN MAX")] = (0, 800),
    deep_events: Annotated[
        float | None, _select("Also take nearer events of any magnitude from this depth.", "KM")
    ] = None,
    min_snr: Annotated[float, _select("Least signal-to-noise ratio of the direct wave.")] = 1.5,
    min_fit: Annotated[float | None, _select("Least percent fit.", usual="60; S: 0")] = None,
    gauss: Annotated[
        float | None, _process("Width a of the filter exp(-ω²/4a²).", usual="2.5; S: 1")
    ] = None,
    deconvolution: Annotated[
        str, _process("iterative, water-level, or damped for the sea floor.")
    ] = "iterative",
    iterations: Annotated[int, _process("Most spikes of the iterative method.")] = 400,
    water_level: Annotated[float, _process("Fraction of the greatest power.")] = 0.01,
    damping: Annotated[float, _process("Of the damped method, per second.")] = 0.05,
    rotation: Annotated[str, _process("zrt, lqt or psv.")] = "zrt",
    surface_vp: Annotated[float, _process("For psv, in km/s.")] = 5.8,
    surface_vs: Annotated[float, _process("For psv, in km/s.")] = 3.36,
    band: Annotated[
        Range | None, _process("Filter corners in Hz.", "LOW HIGH", "0.05 5; S: 0.03 1")
    ] = None,
    window: Annotated[
        Range | None, _process("Seconds after the direct wave.", "START END", "-10 60; S: -40 20")
    ] = None,
    misorientation: Annotated[float, _process("Degrees clockwise to add to the azimuths.")] = 0,
    reverse: Annotated[
        str, _process("Channels whose sign is wrong: some of Z, N and E.", "ZNE", False)
    ] = "",
    swap_horizontals: Annotated[bool, _process("Exchange the two horizontal channels.")] = False,
    correct_response: Annotated[bool, _process("Even out the channels' responses.")] = True,
    stack: Annotated[
        str | None, _stack("Write stacks: all, back-azimuth or ray-parameter.")
    ] = None,
    bin_width: Annotated[float | None, _stack("By default 30° or 0.01 s/km.")] = None,
    moveout: Annotated[str, _stack("The phase to align: Ps, PpPs or PpSs.")] = "Ps",
    format: Format = "png",
    figure_width: FigureWidth = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Compute receiver functions from earthquake records, and write them as SAC."""
    arguments = dict(locals())

    from dataclasses import fields

    from invertcore.measure._body._receiver_functions import compute_receiver_functions
    from invertcore.measure._body._settings import Settings
    from invertcore.measure._body._stacks import check_binning
    from invertcore.outputs._body_waves import write_receiver_functions

    binning: dict[str, Any] = {"by": stack or "back-azimuth", "width": bin_width, "phase": moveout}
    check_binning(**binning)
    look = look_of(format, figure_width)
    settings = {field.name: arguments[field.name] for field in fields(Settings)}
    with claim(out, "rf", overwrite, ["rf.json", "events.csv"]) as output:
        with progress_bar("Events") as progress:
            result = compute_receiver_functions(
                [*waveforms, *(more or ())],
                events or None,
                stations or None,
                progress=progress,
                **settings,
            )
        if not result.radial and output.earlier():
            outcome = f"{out} is left as it was"
        else:
            with progress_bar("Figures") as progress:
                summary = write_receiver_functions(
                    result,
                    output,
                    look,
                    stack=stack,
                    bin_width=bin_width,
                    moveout=moveout,
                    progress=progress,
                )
            outcome = f"{out / 'events.csv'} has the details"
    if not result.radial:
        counts = ", ".join(f"{kind} {count}" for kind, count in result.rejections.items())
        closest = max(result.events, key=lambda event: (bool(event.snr), bool(event.onset)))
        raise InputError(
            f"No event was accepted ({counts}); for one, {closest.reason}. {outcome}. "
            "Check the files, or loosen the selection."
        )
    if json:
        print(summary)
    else:
        _show(result)
    notice(f"Wrote {len(result.radial)} receiver functions, events.csv and figures in {out}")


def _show(result: "ReceiverFunctionSet") -> None:
    from invertcore.formats.text._text import printable

    def cell(value: float | None, decimals: int) -> str:
        return "" if value is None else f"{value:.{decimals}f}"

    if len(result.events) <= _MOST_ROWS:
        rows = [
            [
                printable(event.station),
                (event.time or event.onset or "")[:19],
                cell(event.distance, 1),
                cell(event.back_azimuth, 0),
                cell(event.snr, 1),
                cell(event.fit, 1),
                printable(with_flags(event.reason), 100) or "accepted",
            ]
            for event in result.events
        ]
        print_table(["station", "event", "Δ (°)", "baz (°)", "SNR", "fit (%)", "outcome"], rows)
    else:
        counts = {"accepted": len(result.radial), **result.rejections}
        print_table(["outcome", "events"], [[kind, str(count)] for kind, count in counts.items()])
    for station, orientation in result.orientation.items() if result.settings.phase == "P" else ():
        print(f"{printable(station)}: {with_flags(orientation.statement)}")
