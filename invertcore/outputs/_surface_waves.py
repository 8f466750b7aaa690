"""The folders of the surface-wave commands."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from invertcore._base._types import Progress
from invertcore._base.output import Output, file_stems, write_text
from invertcore.data._surface import PathVelocity, VelocityMaps
from invertcore.formats.curves._maps import write_maps
from invertcore.formats.curves._path_table import write_paths
from invertcore.formats.text._json import to_json
from invertcore.formats.waveforms._wave_trains import split_source
from invertcore.measure._surface import _files
from invertcore.measure._surface._curves import StationCurves
from invertcore.measure._surface._ftan import FtanResult
from invertcore.measure._surface._noise import Correlations
from invertcore.measure._surface._two_station import TwoStationResult
from invertcore.report._correlations import correlations_panels
from invertcore.report._look import Look
from invertcore.report._maps import map_panels
from invertcore.report._saving import save_panel
from invertcore.report._surface_curves import ftan_panels, station_curves_panels, two_station_panels


def write_ftan(
    results: Iterable[FtanResult],
    output: Output,
    look: Look | None,
    *,
    names: Sequence[str] = (),
) -> None:
    """A curve and a figure for each record, ftan.json and paths.csv.

    Given the records' `names`, `results` are taken one at a time, which saves memory.
    """
    if not names:
        results = list(results)
        names = [Path(split_source(result.record.source)[0]).stem for result in results]
    stems, summaries = file_stems(names), []
    paths: list[PathVelocity] = []
    output.check(f"curves/{stem}.surf96" for stem in stems)
    with output.replacing() as scratch:
        for stem, result in zip(stems, results, strict=True):
            summaries.append(_files.ftan_summary(result))
            paths += result.paths
            _files.write_ftan_curves(result, scratch / "curves" / f"{stem}.surf96")
            if look:
                save_panel(ftan_panels(result)[0]._replace(name=stem), scratch, look, "curves")
        summary = to_json(summaries[0] if len(stems) == 1 else summaries)
        write_text(scratch / "ftan.json", summary + "\n")
        if paths:
            write_paths(paths, scratch / "paths.csv")


def write_two_station(result: TwoStationResult, output: Output, look: Look | None) -> None:
    """A curve for each station, two-station.json, paths.csv and a figure."""
    with output.replacing() as scratch:
        write_text(scratch / "two-station.json", to_json(_files.two_station_summary(result)) + "\n")
        if result.paths:
            write_paths(result.paths, scratch / "paths.csv")
        _files.write_stations(result.stations, scratch / "stations")
        if look:
            save_panel(two_station_panels(result)[0], scratch, look)


def write_correlations(result: Correlations, output: Output, look: Look | None) -> None:
    """The stacks, their table and a figure."""
    with output.replacing() as scratch:
        _files.write_stacks(result, scratch)
        if look:
            save_panel(correlations_panels(result)[0], scratch, look)


def write_tomography(
    result: VelocityMaps, output: Output, look: Look | None, *, progress: Progress | None = None
) -> None:
    """maps.nc, and a figure for each map."""
    with output.replacing() as scratch:
        write_maps(result, scratch / "maps.nc")
        if not look:
            return
        for done, panel in enumerate(map_panels(result), 1):
            save_panel(panel, scratch, look, "maps")
            if progress:
                progress(done, len(result.maps))


def write_regionalised(
    stations: Sequence[StationCurves], output: Output, look: Look | None
) -> None:
    """A curve for each station, and a figure."""
    with output.replacing() as scratch:
        _files.write_stations(stations, scratch / "regionalised")
        if look:
            save_panel(station_curves_panels(*stations)[0], scratch, look)
