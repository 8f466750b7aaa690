"""Our files in a folder that has no record of them, as the first release wrote its folders.

A name alone proves nothing. A file is ours if it carries our mark, or if a file that does says
that it was written too.
"""

import base64
import csv
import glob
import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from invertcore._base.output._ledger import read_record
from invertcore._base.output._names import FIGURE_DATA, file_stems, stays_inside

#: In the place of a checksum: of a file that is ours, and of one that only looks so. The second
#: matches no content, so such a file is never deleted.
UNCHECKED, _LIKELY = "unchecked", "likely"
#: What matplotlib leaves in a figure of each format, and within how many bytes; a PDF at its end.
_MARKS = {
    "png": (rb"\x89PNG.*Matplotlib", 2048),
    "svg": (rb"<\?xml.*Matplotlib", 2048),
    "pdf": (rb"%PDF.*/Producer \(Matplotlib", 2**28),
}


def _starts(path: Path, pattern: bytes, size: int = 2048) -> bool:
    try:
        with path.open("rb") as stream:
            return re.match(pattern, stream.read(size), re.DOTALL) is not None
    except OSError:
        return False


def _numbers(folder: Path, stem: str) -> list[str]:
    """The tables of the figure `stem`."""
    tables = (folder / FIGURE_DATA).glob(f"{glob.escape(stem)}.*csv")
    return [
        f"{FIGURE_DATA}/{table.name}"
        for table in tables
        if re.fullmatch(r"(\.image\d+)?\.csv", table.name.removeprefix(stem))
        and _starts(table, rb"pane,series,part|[^\n]*; rows: [^\n]*; columns: ")
    ]


def _drawn(folder: Path, stem: str, formats: Iterable[str] = _MARKS) -> list[str]:
    """The figure `stem` in any of `formats`, with its tables."""
    names = [f"{stem}.{one}" for one in formats if _starts(folder / f"{stem}.{one}", *_MARKS[one])]
    return [*names, *_numbers(folder, Path(stem).name)] if names else []


def _summary(folder: Path, name: str, *keys: str) -> dict[str, Any]:
    record = read_record(folder / name)
    return record if record.keys() >= set(keys) else {}


def _page(folder: Path, name: str, mark: str) -> Iterator[str]:
    """A report, and the figures beside it that it shows."""
    page = (folder / name).read_text("utf-8", "replace") if (folder / name).is_file() else ""
    if "<footer>Made by invertcore" not in page or mark not in page:
        return
    yield name
    for stem, image in re.findall(r'<figure id="([\w-]+)">\s*<img src="[^,]*,([^"]*)"', page):
        figure = folder / f"{stem}.png"
        if figure.is_file() and base64.b64encode(figure.read_bytes()).decode() == image:
            yield from (figure.name, *_numbers(folder, stem))
        else:  # in another format or size than the page shows
            yield from _drawn(folder, stem, [one for one in _MARKS if f'"{stem}.{one}"' in page])


def _netcdf(folder: Path, name: str, *keys: str) -> list[str]:
    """`name`, if it has a format version and these variables or groups."""
    if not (folder / name).is_file():
        return []
    import h5py

    try:
        with (folder / name).open("rb") as stream, h5py.File(stream) as file:
            ours = "format_version" in file.attrs and all(key in file for key in keys)
    except (OSError, RuntimeError, ValueError):
        return []
    return [name] if ours else []


def _invert(folder: Path) -> Iterator[str]:
    yield from _page(folder, "report.html", "<title>Inversion of")
    yield from _netcdf(folder, "result.nc", "best_point")
    if _starts(folder / "best.mod", rb"MODEL\.01\s+Best model of invertcore's"):
        yield "best.mod"
    if _summary(folder, "run.json", "key", "sha256"):
        yield "run.json"
    if summary := _summary(folder, "summary.json", "invertcore_version", "optimizer"):
        yield "summary.json"
        if "posterior" in summary:
            yield from _netcdf(folder, "chains.nc", "posterior")


def _appraise(folder: Path) -> Iterator[str]:
    yield from _page(folder, "appraisal.html", "<title>Appraisal of")
    yield from _netcdf(folder, "appraisal.nc", "posterior")
    if _summary(folder, "appraisal.json", "appraised"):
        yield "appraisal.json"


def _synthetic(folder: Path) -> Iterator[str]:
    if _starts(folder / "truth.mod", rb"MODEL\.01\s+synthetic truth"):
        yield "truth.mod"
    if _starts(folder / "job.toml", rb"# Synthetic station "):
        job = (folder / "job.toml").read_text("utf-8", "replace")
        yield "job.toml"
        names = "rf.txt", "lq.txt", "psv.txt", "s.txt", "ellipticity.txt", "dispersion.dsp"
        yield from (name for name in names if f'"{name}"' in job)


def _forward(folder: Path) -> Iterator[str]:
    if not (summary := _summary(folder, "forward.json", "dispersion", "receiver_function")):
        return
    yield from ("forward.json", *_drawn(folder, "synthetics"))
    parts = {f"{one['wave']}_{one['kind']}": one for one in summary["dispersion"]}
    if any(any(one["velocity_km_s"]) for one in parts.values()):
        yield "dispersion.surf96"
    if trace := summary["receiver_function"]:
        parts["rf"] = trace
        yield "rf.sac"
    if (ratios := summary.get("ellipticity")) and any(ratios["h_over_v"]):
        parts["ellipticity"] = ratios
        yield "ellipticity.csv"
    for name, part in parts.items():
        if "sensitivity" in part:
            yield from _drawn(folder, f"sensitivity_{name}")


def _rf(folder: Path) -> Iterator[str]:
    if summary := _summary(folder, "rf.json", "accepted", "files"):
        yield "rf.json"
        yield from (name for name in summary["files"] if name != "events.csv")
        if _starts(folder / "events.csv", rb".{0,3}station,time,status,reason,"):
            yield "events.csv"


def _hk(folder: Path) -> Iterator[str]:
    if _summary(folder, "hk.json", "crust"):
        yield from ("hk.json", *_drawn(folder, "hk"))


def _ccp(folder: Path) -> Iterator[str]:
    if _summary(folder, "ccp.json"):
        yield from ("ccp.json", "ccp.csv", *_drawn(folder, "ccp"))


def _path_table(folder: Path) -> list[str]:
    ours = _starts(folder / "paths.csv", rb".{0,3}first,first_latitude,[^\n]*format_version")
    return ["paths.csv"] if ours else []


def _is_measured(curve: dict[str, Any]) -> bool:
    return any(any(curve.get(key) or ()) for key in ("group_km_s", "phase_km_s"))


def _ftan(folder: Path) -> Iterator[str]:
    summary = json.loads((folder / "ftan.json").read_bytes())
    records = summary if isinstance(summary, list) else [summary]
    if not (records and all(one["format_version"] and one["record"] for one in records)):
        return
    yield from ("ftan.json", *_path_table(folder))
    stems = file_stems([PureWindowsPath(one["file"]).stem for one in records])
    for stem, record in zip(stems, records, strict=True):
        yield from _drawn(folder, f"curves/{stem}")
        if _is_measured(record):
            yield f"curves/{stem}.surf96"


def _two_station(folder: Path) -> Iterator[str]:
    if not (summary := _summary(folder, "two-station.json", "stations", "pairs")):
        return
    yield from ("two-station.json", *_drawn(folder, "two-station"), *_path_table(folder))
    stems = file_stems([station["name"] for station in summary["stations"]])
    for stem, station in zip(stems, summary["stations"], strict=True):
        if any(map(_is_measured, station["curves"])):
            yield f"stations/{stem}.surf96"


def _correlate(folder: Path) -> Iterator[str]:
    table = folder / "correlations.csv"
    if not _starts(table, rb".{0,3}first,second,component,distance_km,windows"):
        return
    yield from (table.name, *_drawn(folder, "correlations"))
    rows = list(csv.reader(table.read_text("utf-8").splitlines()))[1:]
    for stem in file_stems([f"{row[0]}_{row[1]}.{row[2]}" for row in rows]):
        yield from (f"linear/{stem}.sac", f"phase-weighted/{stem}.sac")


def _tomography(folder: Path) -> Iterator[str]:
    if not _netcdf(folder, "maps.nc", "l_curve"):
        return
    import h5py

    yield "maps.nc"
    with (folder / "maps.nc").open("rb") as stream, h5py.File(stream) as file:
        columns = file["wave"].asstr()[:], file["kind"].asstr()[:], file["period"][:]
    for wave, kind, period in zip(*columns, strict=True):
        yield from _drawn(folder, f"maps/{wave}_{kind}_{period:g}s")


def _regionalise(folder: Path) -> list[str]:
    return _drawn(folder, "regionalised")


def _study(folder: Path) -> Iterable[str]:
    return _summary(folder, "study.json", "kind", "files").get("files", ())


_RECOGNISERS: dict[str, Callable[[Path], Iterable[str]]] = {
    "invert": _invert,
    "appraise": _appraise,
    "synthetic": _synthetic,
    "forward": _forward,
    "rf": _rf,
    "hk": _hk,
    "ccp": _ccp,
    "ftan": _ftan,
    "two-station": _two_station,
    "correlate": _correlate,
    "tomography": _tomography,
    "regionalise": _regionalise,
    "survey": _study,
    "compare": _study,
}


def recognise(command: str, folder: Path) -> dict[str, str]:
    """The files of `command` in `folder`, as a record would list them."""
    found: dict[str, str] = {}
    try:
        for name in _RECOGNISERS[command](folder) if command in _RECOGNISERS else ():
            if stays_inside(name):
                found[name] = UNCHECKED
    except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error):
        pass  # a summary that is missing or not ours names no more files
    if command == "synthetic" and "job.toml" in found:  # people edit it
        found["job.toml"] = _LIKELY
    if command == "regionalise" and found:  # it wrote no list of its curves
        curves = (folder / "regionalised").glob("*.surf96")
        found |= {f"regionalised/{one.name}": _LIKELY for one in curves if _starts(one, b"SURF96")}
    return found
