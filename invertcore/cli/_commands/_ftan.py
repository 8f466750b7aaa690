"""``invertcore ftan``."""

from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from invertcore.cli import _surface_waves as shared
from invertcore.cli._figure_options import FigureWidth, Format, look_of
from invertcore.cli._terminal import (
    SURFACE_WAVES,
    Json,
    Overwrite,
    claim_if_given,
    print_table,
    progress_bar,
    wrote,
)

if TYPE_CHECKING:
    from invertcore.measure._surface._ftan import FtanResult

PANEL = SURFACE_WAVES
_HEADER = "Records that do not say so themselves"


def command(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Earthquake records or noise correlations."),
    ],
    periods: shared.Periods = None,
    select: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="In a file of many traces: a pair, a stack or a component, such as pws,RR.",
            show_default="linear,ZZ",
        ),
    ] = None,
    side: Annotated[
        str, typer.Option(help="Lags of a correlation: both, positive or negative.")
    ] = "both",
    clock_error: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds by which a correlation lies too late.",
            show_default="from its two sides",
        ),
    ] = None,
    reference: shared.ReferenceFile = None,
    alpha: Annotated[
        float | None, typer.Option(help="Narrowness of the filters.", show_default="by distance")
    ] = None,
    velocities: shared.Velocities = "0.8,5",
    min_snr: shared.MinSnr = 5.0,
    min_wavelengths: shared.MinWavelengths = 2.0,
    wave: Annotated[
        str | None, typer.Option(help="rayleigh or love.", rich_help_panel=_HEADER)
    ] = None,
    distance: Annotated[float | None, typer.Option(help="In km.", rich_help_panel=_HEADER)] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="TIME", help="Origin time, UTC.", rich_help_panel=_HEADER)
    ] = None,
    correlation: Annotated[
        bool | None,
        typer.Option("--correlation/--earthquake", help="Its kind.", rich_help_panel=_HEADER),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for curves, figures and paths.")] = None,
    figures: Annotated[bool, typer.Option(help="With --out, draw each record.")] = True,
    format: Format = "png",
    figure_width: FigureWidth = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure group velocity, and on noise correlations phase velocity, by multiple filters."""
    from invertcore._base._checks import as_spelt
    from invertcore._base._types import Wave
    from invertcore.formats.text._json import to_json
    from invertcore.formats.waveforms._wave_trains import read_wave_trains, train_names
    from invertcore.formats.waveforms._waveforms import waveform_parts
    from invertcore.measure._surface._files import ftan_summary
    from invertcore.measure._surface._ftan import ftan

    facts: dict[str, Any] = {
        "select": select,
        "wave": as_spelt(wave, get_args(Wave)),
        "distance": distance,
        "origin": origin,
        "correlation": correlation,
    }
    options: dict[str, Any] = {
        "periods": shared.listed(periods, "--periods"),
        "velocities": shared.listed(velocities, "--velocities"),
        "side": side,
    }
    look = look_of(format, figure_width)
    summaries, tables = [], []

    def measured(
        records: list[Any], count: int, progress: Callable[[int, int], None]
    ) -> Iterator["FtanResult"]:
        for train in (train for record in records for train in read_wave_trains(record, **facts)):
            result = ftan(
                train,
                clock_error=clock_error,
                reference=reference,
                alpha=alpha,
                min_snr=min_snr,
                min_wavelengths=min_wavelengths,
                **options,
            )
            summaries.append(ftan_summary(result))
            tables.append(_table(result) if count == 1 else _row(result))
            yield result
            progress(len(summaries), count)

    with (
        claim_if_given(out, "ftan", overwrite, ["ftan.json"]) as output,
        progress_bar("Records") as progress,
    ):
        records = waveform_parts(files)
        names = [name for record in records for name in train_names(record, **facts)]
        results = measured(records, len(names), progress)
        if output:
            from invertcore.outputs._surface_waves import write_ftan

            write_ftan(results, output, look if figures else None, names=names)
            wrote(output)
        else:
            deque(results, maxlen=0)
    if json:
        print(to_json(summaries[0] if len(names) == 1 else summaries))
    elif len(names) == 1:
        print_table(*tables[0])
    else:
        print_table(["record", "wave", "km", "group velocity", "phase velocity"], tables)


def _table(result: "FtanResult") -> Any:
    from invertcore.formats.waveforms._wave_trains import split_source

    record = result.record
    curves = (result.group, result.phase) if record.correlation else (result.group,)
    rows = [
        [
            f"{period:g}",
            *(shared.value_cell(curve, index) for curve in curves),
            f"{result.snr[index]:.0f}".replace("nan", "-"),
            curves[-1].reasons[index] or "",
        ]
        for index, period in enumerate(result.periods)
    ]
    kind = "noise correlation" if record.correlation else "earthquake record"
    if labels := split_source(record.source)[1]:
        kind += f" {labels}"
    columns = ["period (s)", *(f"{curve.kind} (km/s)" for curve in curves), "SNR", "why not"]
    return columns, rows, f"{record.wave.title()} wave, {kind}, {record.distance:.1f} km"


def _row(result: "FtanResult") -> Any:
    from invertcore.formats.text._text import printable

    bands = {
        each.kind: f"{each.periods.min():g}–{each.periods.max():g} s" for each in result.curves
    }
    record = result.record
    name = printable(Path(record.source).name, 100)
    return [
        name,
        record.wave,
        f"{record.distance:.1f}",
        bands.get("group", "-"),
        bands.get("phase", "-"),
    ]
