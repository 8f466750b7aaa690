"""Ambient-noise correlation of continuous records, a day at a time.

Files are read once for an index, and then one day at a time. Windows are detrended and tapered by 5
%, and their spectra are whitened after rotation (`_coherence`) and shifted to one clock.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from pathlib import Path
from time import monotonic
from typing import Any

from obspy import UTCDateTime

from invertcore._base._checks import check_choice, check_number
from invertcore._base._errors import InputError, warn
from invertcore._base._interrupts import holding_interrupts
from invertcore._base._reprs import brief
from invertcore._base._types import Progress
from invertcore._parallel._executor import Failure, run_tasks
from invertcore.data._surface import Site, WaveTrain
from invertcore.formats.waveforms._checkpoint import RunningStack, read_checkpoint, write_checkpoint
from invertcore.formats.waveforms._wave_trains import geodesic
from invertcore.formats.waveforms._waveforms import Sources, waveform_parts
from invertcore.measure._doubts import Doubts
from invertcore.measure._surface._archive import DAY, Archive
from invertcore.measure._surface._channels import Metadata
from invertcore.measure._surface._clock import describe, find_offset
from invertcore.measure._surface._coherence import (
    GROUPS,
    Day,
    Plan,
    correlate_day,
    phase_weighted_stack,
)

#: The most memory that the running sums of all pairs may take.
MAX_STACK_BYTES = 4 * 2**30
#: Seconds between checkpoints; one is also written when a run ends or is interrupted.
_CHECKPOINT_INTERVAL = 60.0
#: In km/s, the group velocities at which the two sides of a stack are compared.
_VELOCITIES = (0.8, 5.0)


@dataclass(frozen=True, eq=False)
class Correlation:
    """The stacks of one pair of stations, in one component ("ZZ" or "TT"), over `windows`."""

    first: Site
    second: Site
    component: str
    linear: WaveTrain
    phase_weighted: WaveTrain
    windows: int

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class Correlations:
    """The `pairs` stacked over `days`, of which `resumed` came from the checkpoint."""

    pairs: tuple[Correlation, ...]
    days: int
    resumed: int

    __repr__ = brief


def correlate(
    waveforms: Sources,
    stations: Sources | None = None,
    *,
    components: Sequence[str] = ("ZZ", "TT"),
    window: float = 3600.0,
    overlap: float = 0.5,
    rate: float = 1.0,
    longest: float = 100.0,
    max_lag: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Correlations:
    """Correlate the ambient noise between all pairs of stations, and stack it.

    Parameters
    ----------
    waveforms, stations
        Files, folders, patterns or ObsPy objects. ASDF files may hold their own `stations`. SAC
        headers can stand in too, but then no instrument response is removed.
    components
        "ZZ" for Rayleigh waves, "TT" for Love waves.
    window, overlap
        Length of a window in s, and the part of it that the next one shares.
    rate, longest
        Samples a second of the correlations, and their longest period in s. The shortest period
        is 2.5 samples.
    max_lag
        In s; by default twice the time to cross the array at 1.5 km/s, from 300 s to half a window.
    checkpoint, resume
        A file that keeps the running sums. Days that it holds are not correlated again, unless
        `resume` is false.
    workers, scheduler
        Local processes that share the days, or the address of a Dask cluster.
    progress
        Counts the files while they are indexed, and then the days.
    """
    components = [components] if isinstance(components, str) else list(components)
    components = [check_choice("component", one, ("ZZ", "TT")) for one in components or [""]]
    check_number("window", window, 10, DAY, "s")
    check_number("overlap", overlap, 0, 0.9)
    check_number("rate", rate, 64 / window, 1000, "samples per second")
    check_number("longest", longest, 5 / rate, window, "s")
    if max_lag is not None:
        check_number("max_lag", max_lag, 16 / rate, window / 2, "s")
    parts = waveform_parts(waveforms, raw=True)
    archive = Archive(
        parts,
        Metadata(stations, parts, Doubts()),
        rate,
        window,
        "ZZ" in components,
        "TT" in components,
        progress,
    )
    sites = archive.sites
    if max_lag is None:
        across = max(geodesic(*pair)[0] for pair in combinations(sites, 2))
        max_lag = min(max(300, round(2 * across / 1.5)), window / 2)
    plan = Plan(window, overlap, rate, longest, max_lag, tuple(sorted(set(components))))
    needed = len(sites) * (len(sites) - 1) * len(plan.components) * GROUPS * plan.lags.size * 4
    if needed > MAX_STACK_BYTES:
        raise InputError(
            f"the stacks of {len(sites)} stations would take {needed / 2**30:.0f} GB. "
            "Lower `max_lag` or `rate`, or split the array."
        )
    path = None if checkpoint is None else Path(checkpoint)
    stack = _resume(path if resume else None, plan, archive)
    resumed = len(stack.days)
    _stack_days(stack, archive, plan, path, workers, scheduler, progress)
    return Correlations(_finish(stack, archive, plan), len(stack.days), resumed)


def _date(day: int) -> str:
    return str(UTCDateTime(day * DAY).date)


def _resume(path: Path | None, plan: Plan, archive: Archive) -> RunningStack:
    """The sums in the checkpoint, if these settings and records made them, or else empty ones."""
    settings: dict[str, Any] = asdict(plan) | {"components": list(plan.components)}
    settings["stations"] = [[site.name, site.latitude, site.longitude] for site in archive.sites]
    settings["responses"] = archive.corrected
    if path is None or not path.exists():
        return RunningStack(settings)
    stack = read_checkpoint(path)
    changed = [name for name in settings if stack.settings.get(name) != settings[name]]
    changed += [
        f"records of {_date(day)}"
        for day, fingerprint in stack.days.items()
        if archive.fingerprints.get(day, fingerprint) != fingerprint
    ]
    if changed:
        raise InputError(
            f"{path}: was made with other {changed[0]}. "
            "Pass `resume=False` to start again, or choose another output folder."
        )
    return stack


def _stack_days(
    stack: RunningStack,
    archive: Archive,
    plan: Plan,
    path: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> None:
    """Add the days that `stack` lacks, in the order of their dates whichever finishes first."""
    days = [day for day in archive.fingerprints if day not in stack.days]

    def tasks() -> Iterator[Day]:
        for day in days:
            yield Day(day, plan, archive.sites, archive.read(day, plan.duration, plan.count))

    waiting: dict[int, Any] = {}
    added, saved, whole = 0, monotonic(), True
    outcomes = run_tasks(correlate_day, tasks(), workers=workers, scheduler=scheduler)
    try:
        for index, outcome in outcomes:
            waiting[index] = outcome
            while added in waiting:
                sums, day = waiting.pop(added), days[added]
                if isinstance(sums, Failure):
                    raise InputError(
                        f"{_date(day)}: could not be correlated ({sums.message}). "
                        "Run again to resume, or leave out that day."
                    )
                with holding_interrupts():  # or half a day would be left in the sums
                    whole = False
                    stack.add(day, archive.fingerprints[day], sums)
                    added, whole = added + 1, True
                if progress:
                    progress(added, len(days))
            if path and monotonic() - saved > _CHECKPOINT_INTERVAL:
                write_checkpoint(path, stack)
                saved = monotonic()
    finally:
        with holding_interrupts():
            if path and added and whole:
                write_checkpoint(path, stack)
            outcomes.close()


def _finish(stack: RunningStack, archive: Archive, plan: Plan) -> tuple[Correlation, ...]:
    pairs = []
    for (one, other, component), (sums, counts) in sorted(stack.sums.items()):
        first, second = archive.sites[one], archive.sites[other]
        distance = geodesic(first, second)[0]
        if distance == 0:
            warn(f"{first.name} and {second.name} stand in one place; the pair is left out.")
            continue
        linear = WaveTrain(
            sums.sum(axis=0) / counts.sum(),
            1 / plan.rate,
            plan.lags[0] / plan.rate,
            distance,
            wave="rayleigh" if component == "ZZ" else "love",
            correlation=True,
            first=first,
            second=second,
            source=f"{first.name}_{second.name}.{component}",
        )
        weighted = replace(linear, samples=phase_weighted_stack(sums, counts), phase_weighted=True)
        pairs.append(Correlation(first, second, component, linear, weighted, int(counts.sum())))
    if not pairs:
        raise InputError(
            f"waveforms: no two stations recorded the same {plan.window:g} s window. "
            "Give records that overlap in time, or a shorter `window`."
        )
    paired = {site for pair in pairs for site in (pair.first, pair.second)}
    if idle := [site.name for site in archive.sites if site not in paired]:
        warn(f"{', '.join(idle)}: no window is shared with another station.")
    _doubt_clocks(pairs)
    return tuple(pairs)


def _doubt_clocks(pairs: list[Correlation]) -> None:
    """Warn once of the stacks whose sides are offset, and name a station that they all share."""
    found = [(pair, find_offset(pair.linear, *_VELOCITIES)) for pair in pairs]
    offsets = [(pair, offset) for pair, offset in found if offset]
    if not offsets:
        return
    (first, offset), *others = offsets
    message = f"{first.linear.source}: {describe(offset, first.linear)}"
    if others:
        listed = ", ".join(
            f"{pair.linear.source} ({one.seconds:+.2f} s)" for pair, one in others[:5]
        )
        message += f" Likewise {listed}{f' and {len(others) - 5} more' * (len(others) > 5)}."
    common = set.intersection(*({pair.first.name, pair.second.name} for pair, _ in offsets))
    if len(common) == 1:
        message += f" All of these share {common.pop()}, so check its clock."
    warn(f"{message} The stacks are left as they are; ftan shifts them back.")
