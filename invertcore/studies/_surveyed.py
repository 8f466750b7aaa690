"""What a survey found."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from invertcore.formats.text._text import printable
from invertcore.model._layered import LayeredModel


@dataclass(frozen=True, eq=False, kw_only=True)
class SurveyedStation:
    """A row of survey.csv, and the `best_model`. What is unknown is NaN, None or empty.

    Attributes
    ----------
    moho_low_km, moho_high_km
        A sampler's central 90 % interval.
    landmarks
        As `Result.landmarks`; they are further columns, if any station has them.
    status, message
        "ok" and the warnings on its data and its run, or "failed" and why.
    folder
        The station's result, within the survey's folder.
    """

    station: str
    latitude: float = np.nan
    longitude: float = np.nan
    moho_km: float = np.nan
    moho_low_km: float = np.nan
    moho_high_km: float = np.nan
    sediment_km: float = np.nan
    crust_vs: float = np.nan
    crust_vp_vs: float = np.nan
    sub_moho_vs: float = np.nan
    cost: float = np.nan
    optimizer: str = ""
    seed: int | None = None
    evaluations: int | None = None
    status: str = "failed"
    message: str = ""
    job: str = ""
    folder: str = ""
    key: str = ""
    best_model: LayeredModel | None = field(default=None, repr=False)
    landmarks: dict[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Survey:
    """The outcome of `survey`: its `stations` as given, and how many of them were `reused`."""

    stations: tuple[SurveyedStation, ...]
    reused: int

    @property
    def failed(self) -> tuple[SurveyedStation, ...]:
        """The stations without a result."""
        return tuple(one for one in self.stations if one.status == "failed")

    def _rows(self) -> list[dict[str, Any]]:
        further = dict.fromkeys((name for one in self.stations for name in one.landmarks), np.nan)
        names = [column.name for column in fields(SurveyedStation) if column.repr]
        return [
            {name: getattr(one, name) for name in names} | further | one.landmarks
            for one in self.stations
        ]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The main columns, as names and rows of text."""
        columns = {
            "latitude": ("latitude", ".3f"),
            "longitude": ("longitude", ".3f"),
            "Moho (km)": ("moho_km", ".1f"),
            "sediment (km)": ("sediment_km", ".1f"),
            "crust Vs (km/s)": ("crust_vs", ".2f"),
            "crust Vp/Vs": ("crust_vp_vs", ".2f"),
            "cost": ("cost", ".3g"),
        }
        if any("vs30_m_s" in one.landmarks for one in self.stations):
            columns["Vs30 (m/s)"] = "vs30_m_s", ".0f"
        rows = []
        for one, row in zip(self.stations, self._rows(), strict=True):
            values = [(row[name], form) for name, form in columns.values()]
            cells = [format(value, form) if np.isfinite(value) else "-" for value, form in values]
            status = "ok, warned" if one.status == "ok" and one.message else one.status
            rows.append([printable(one.station), *cells, status])
        return ["station", *columns, "status"], rows

    def __repr__(self) -> str:
        return f"<Survey of {len(self.stations)} stations, {len(self.failed)} failed>"
