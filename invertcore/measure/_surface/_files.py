"""The numbers that the surface-wave commands write: summaries, curves and stacks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from invertcore._base._errors import warn
from invertcore._base.output import file_stems
from invertcore.formats.curves._surf96 import write_surf96
from invertcore.formats.text._table import write_csv
from invertcore.formats.waveforms._wave_trains import write_correlation
from invertcore.measure._surface._curves import MeasuredCurve, StationCurves
from invertcore.measure._surface._ftan import FtanResult
from invertcore.measure._surface._noise import Correlations
from invertcore.measure._surface._two_station import TwoStationResult

STACK_COLUMNS = ("first", "second", "component", "distance_km", "windows")


def curve_summary(curve: MeasuredCurve) -> dict[str, Any]:
    """The values, errors and reasons of a curve, under keys that begin with its kind."""
    return {
        f"{curve.kind}_km_s": curve.velocity.round(5),
        f"{curve.kind}_sigma_km_s": curve.sigma.round(5),
        f"{curve.kind}_reasons": curve.reasons,
    }


def station_summaries(stations: Sequence[StationCurves]) -> list[dict[str, Any]]:
    """The curves of each station, for JSON."""
    return [
        vars(station.site)
        | {
            "curves": [
                {"wave": curve.wave, "periods_s": curve.periods, **curve_summary(curve)}
                for curve in station.measured
            ]
        }
        for station in stations
    ]


def write_stations(stations: Sequence[StationCurves], folder: Path) -> None:
    """Write NAME.surf96 for each station that has a measurement."""
    stems = file_stems([station.site.name for station in stations])
    for stem, station in zip(stems, stations, strict=True):
        if station.curves:
            write_surf96(station.curves, folder / f"{stem}.surf96")
    if empty := [station.site.name for station in stations if not station.curves]:
        warn(f"No period could be measured, so no curve is written, for {', '.join(empty)}.")


def ftan_summary(result: FtanResult) -> dict[str, Any]:
    """One record's entry in ftan.json."""
    return {
        "format_version": 1,
        "file": result.record.source,
        "record": "correlation" if result.record.correlation else "earthquake",
        "wave": result.record.wave,
        "distance_km": round(result.record.distance, 4),
        "clock_error_s": round(result.clock_error, 4),
        "periods_s": result.periods,
        **curve_summary(result.group),
        **curve_summary(result.phase),
        "snr": result.snr.round(1),
    }


def write_ftan_curves(result: FtanResult, path: Path) -> None:
    """Write what was measured on one record as SURF96."""
    if result.curves:
        write_surf96(result.curves, path)
    else:
        warn(f"{result.record.source}: no period could be measured, so no curve is written.")
    if result.curves and not result.paths:
        warn(f"{result.record.source}: has no coordinates, so it is not in paths.csv.")


def two_station_summary(result: TwoStationResult) -> dict[str, Any]:
    """The content of two-station.json."""
    pairs = [
        {
            "first": pair.first.name,
            "second": pair.second.name,
            "events": [event.source for event in pair.events],
            "periods_s": pair.mean.periods,
            **curve_summary(pair.mean),
        }
        for pair in result.pairs
    ]
    stations = station_summaries(result.stations)
    return {"format_version": 1, "stations": stations, "pairs": pairs, "skipped": result.skipped}


def stack_rows(result: Correlations) -> list[tuple[Any, ...]]:
    """A row of `STACK_COLUMNS` for each pair."""
    return [
        (one.first.name, one.second.name, one.component, round(one.linear.distance, 3), one.windows)
        for one in result.pairs
    ]


def write_stacks(result: Correlations, folder: Path) -> None:
    """Write both stacks of each pair as SAC, and their table."""
    stems = file_stems([pair.linear.source for pair in result.pairs])
    for stem, pair in zip(stems, result.pairs, strict=True):
        write_correlation(pair.linear, folder / "linear" / f"{stem}.sac")
        write_correlation(pair.phase_weighted, folder / "phase-weighted" / f"{stem}.sac")
    write_csv(folder / "correlations.csv", STACK_COLUMNS, stack_rows(result))
