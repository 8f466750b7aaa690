"""Tables in workbooks, and models in netCDF and GeoCSV."""

import zipfile
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import invertcore as ic
from formats.jobs import held
from invertcore.formats.curves._path_table import read_paths
from invertcore.formats.text._stations import read_stations
from invertcore.formats.waveforms._waveforms import read_events
from invertcore.store._job import read_job
from invertcore.store._job_draft import draft_job

pytestmark = pytest.mark.filterwarnings("error::invertcore.InvertcoreWarning")

CURVE = [["Period (s)", "Rayleigh phase velocity"], [8, 3.1], [10, 3.25], [20, 3.5]]
PLAIN = [["period", "phase velocity"], [8, 3.4], [10, 3.5], [20, 3.8]]
RATIO = [["Frequency", "H/V"], [1, 1.5], [2, 4], [4, 0.8]]
MODEL = [["h", "Vp", "Vs", "rho", "note"], [30, 6.3, 3.6, 2.8, "a; b"], [None, 8.1, 4.5, 3.3]]
DEPTH, VS = np.array([0, 2, 15, 30.0]), np.array([2.5, 3.4, 3.8, 4.5])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_every_reader_takes_a_workbook(tmp_path):
    path = tmp_path / "a.xlsx"
    inset = [[], [None, "Site 3"], *([None, *row] for row in CURVE)]
    (curve,) = ic.read_dispersion(workbook(path, notes=[["Picked in May"]], data=inset))
    assert (curve.label, curve.velocity.tolist()) == ("Rayleigh phase", [3.1, 3.25, 3.5])
    np.testing.assert_allclose(ic.read_ellipticity(workbook(path, a=RATIO)).h_over_v, [0.8, 4, 1.5])
    assert ic.read_model(workbook(path, a=MODEL)).top.tolist() == [0, 30]
    stations = read_stations(
        workbook(path, a=[["Station", "Lat", "Lon"], [101, 37.5, -8], ["A B", 1, 2]])
    )
    assert (stations.names(), stations.places([0])[0]["longitude"]) == (["101", "A B"], -8)
    header = ["lat1", "lon1", "lat2", "lon2", "wave", "kind", "period", "velocity", "error"]
    (one,) = read_paths(workbook(path, a=[header, [1, 2, 3, 4, "R", "C", 20, 3.5, 0.1]]))
    assert (one.second.longitude, one.velocity) == (4, 3.5)
    for names, cells in (
        (["time"], [datetime(2011, 3, 4, 5, 46, 24, 500000)]),
        (["date", "time"], [date(2011, 3, 4), time(5, 46, 24, 500000)]),
    ):
        (event,) = read_events(workbook(path, a=[[*names, "lat", "lon"], [*cells, 38.25, 142]]))
        assert str(event.origins[0].time) == "2011-03-04T05:46:24.500000Z"
    times = np.arange(-20, 100) / 10
    pulse = 0.4 * np.exp(-((2.5 * times) ** 2))
    workbook(path, a=[["time", "radial"], *zip(times, pulse, strict=True)])
    (trace,) = ic.read_receiver_functions(
        path, ray_parameter=0.06, gauss=2.5, amplitude="unit-peak"
    )
    assert trace.amplitude.max() == pytest.approx(0.4)


def test_a_spreadsheet_of_libreoffice(tmp_path):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in CURVE)
    with zipfile.ZipFile(tmp_path / "curve", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="a">{rows}</table:table></a>')
    assert ic.read_dispersion(tmp_path / "curve")[0].velocity.tolist() == [3.1, 3.25, 3.5]


def test_several_sheets(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Rayleigh=PLAIN, Love=PLAIN)
    assert [curve.label for curve in ic.read_dispersion(path)] == ["Rayleigh phase", "Love phase"]
    assert len(ic.read_dispersion(path, wave="love")) == 1
    workbook(path, AAA=CURVE, BBB=[CURVE[0], *PLAIN[1:]])
    with pytest.raises(ic.InputError, match='sheets "AAA" and "BBB"'):
        ic.read_dispersion(path)
    for choice in ({"sheet": "bbb"}, {"station": "BBB"}):
        assert ic.read_dispersion(path, **choice)[0].velocity[0] == 3.4
    with pytest.raises(ic.InputError, match='no sheet "C"'):
        ic.read_dispersion(path, sheet="C")
    with pytest.warns(ic.InvertcoreWarning, match='sheet "more" are left out'):
        ic.read_dispersion(workbook(path, curve=CURVE, more=PLAIN[1:]))
    with pytest.raises(ic.InputError, match='sheets "a" and "b"'):
        ic.read_model(workbook(path, a=MODEL, b=MODEL))


@given(st.integers(4, 4000), st.binary(max_size=4), st.booleans())
def test_a_broken_workbook_is_read_or_refused(tmp_path_factory, place, junk, cut):
    path = workbook(tmp_path_factory.getbasetemp() / "broken.xlsx", a=CURVE)
    content = path.read_bytes()
    path.write_bytes(content[:place] + junk + content[place + len(junk) :] * (not cut))
    try:
        assert ic.read_dispersion(path)[0].velocity[0] == 3.1
    except ic.InputError as error:
        assert "broken.xlsx" in str(error)


def test_a_stray_far_cell_does_not_fill_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ic.InputError, match="far from the others"):
        ic.read_dispersion(tmp_path / "a.xlsx")


def grid(order=("depth", "latitude", "longitude")):
    """The node at 46° N 109° W has `VS`; the others are slower."""
    vs = VS[:, None, None] * np.array([[0.9, 0.8, 0.7], [0.95, 1, 0.85]])
    axes = "depth", "latitude", "longitude"
    variables = {
        "vs": (axes, vs, {"units": "km.s-1"}),
        "vp": (axes, 1750 * vs, {"units": "meter sec^-1"}),
        "rho": (axes, 0 * vs + 2700, {"units": "kg.m-3"}),
        "moho": (axes[1:], vs[0]),
    }
    places = {
        "depth": ("depth", DEPTH, {"units": "km"}),
        "latitude": [45, 46],
        "longitude": [250, 251, 252],
    }
    return xarray.Dataset(variables, places).transpose(*order).astype("f4")


def assert_is_the_node(model, rows=slice(None)):
    np.testing.assert_allclose(model.vs, VS[rows], 1e-6)
    np.testing.assert_allclose([model.vp / model.vs / 1.75, model.density / 2.7], 1, 1e-6)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(
    "dataset",
    [
        grid(),
        grid(("longitude", "depth", "latitude")).isel(depth=slice(None, None, -1)),
        grid().rename(latitude="lat", longitude="lon", vs="VSV", rho="density").expand_dims("t"),
        grid().assign_coords(depth=("depth", -1000 * DEPTH, {"units": "m", "positive": "up"})),
        grid()
        .rename(latitude="y", longitude="x")
        .assign(latitude=lambda one: one.y + 0 * one.x, longitude=lambda one: 0 * one.y + one.x),
    ],
)
def test_the_node_at_the_station(tmp_path, dataset, engine):
    dataset.to_netcdf(path := tmp_path / "model.nc", engine=engine)
    model = ic.read_model(path, station=(45.8, -109.3))
    assert_is_the_node(model)
    assert model.top.tolist() == DEPTH.tolist()
    for station in (None, (10, -109)):
        with pytest.raises(ic.InputError, match="holds 6 places: 45° N 110° W"):
            ic.read_model(path, station=station)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(
    "encoding",
    [{"_FillValue": 99999.0}, {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -1}],
)
def test_a_model_against_depth_alone_with_missing_values(tmp_path, engine, encoding):
    column = grid().isel(latitude=1, longitude=1, drop=True)
    column["vs"][-1] = np.nan
    column.to_netcdf(path := tmp_path / "model.nc", engine=engine, encoding={"vs": encoding})
    with pytest.warns(ic.InvertcoreWarning, match="no value left out"):
        assert_is_the_node(ic.read_model(path), slice(-1))


def test_anisotropy_topography_and_what_is_no_model(tmp_path):
    def read(dataset):
        dataset.to_netcdf(tmp_path / "model.nc", engine="scipy")
        return ic.read_model(tmp_path / "model.nc", station=(46, 251))

    model = read(grid().assign(vsv=grid().vs, vsh=1.04 * grid().vs, vs=1.02 * grid().vs))
    np.testing.assert_allclose([model.vs, model.vsh], [VS, 1.04 * VS], 1e-6)
    with pytest.warns(ic.InvertcoreWarning, match="2 km above its datum"):
        assert read(grid().assign_coords(depth=DEPTH - 2)).top.tolist() == DEPTH.tolist()
    for dataset, words in (
        (grid().assign_coords(depth=DEPTH + 50), "no values above 50 km"),
        (grid().where(grid().latitude < 46), "no values? "),
        (grid()[["vs"]].assign(vs=grid().vs.assign_attrs(units="%")), "not of their changes"),
    ):
        with pytest.raises(ic.InputError, match=words):
            read(dataset)


@pytest.mark.parametrize(
    "keywords",
    [
        "# depth_units: km\n# vs_units: m.s-1\n# vp_units: m/s\n# rho_units: kg.m-3\n"
        "# vs_missing_value: 8888.0",
        "# field_unit: degrees_north|degrees_east|km|m/s|m/s|kg/m3\n# field_missing: |||8888||",
    ],
)
def test_geocsv(tmp_path, keywords):
    rows = [
        f"45|{east}|{depth}|{vs * factor}|{1.75 * vs * factor}|2700"
        for depth, vs in zip([*DEPTH, 60], [*(1000 * VS), 8888], strict=True)
        for east, factor in ((10, 1), (11, 0.9))
    ]
    heading = "# dataset: GeoCSV2.0\n# summary: depth in m of a model in km/s\n" + keywords
    (path := tmp_path / "a.csv").write_text(
        "\n".join([heading, "latitude|longitude|depth|vs|vp|rho", *rows])
    )
    with pytest.warns(ic.InvertcoreWarning, match="no value left out"):
        assert_is_the_node(ic.read_model(path, station=(45, 10)))


def test_init_check_and_forward_take_them(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workbook("site.xlsx", curve=CURVE, ratio=RATIO)
    grid().to_netcdf("model.nc", engine="scipy")
    assert cli("init", ".").status == 0
    text = Path("job.toml").read_text().replace("# start", "start").replace("\npreset", "\n#")
    Path("job.toml").write_text(text + "[station]\nlatitude = 46\nlongitude = -109\n")
    job = read_job("job.toml")
    assert [held(job, kind)[0].periods.size for kind in ("dispersion", "ellipticity")] == [3, 3]
    assert_is_the_node(job.model["start"])
    outcome = cli("forward", "model.nc", "--station", "46,-109", "--periods", "20")
    assert "46° N 109° W" in " ".join((outcome.out + outcome.err).split())


def test_init_asks_for_the_sheet_and_the_place(tmp_path):
    path = workbook(tmp_path / "a.xlsx", first=CURVE[1:], second=PLAIN[1:])
    assert '# sheet = "first"' in draft_job([str(path)], tmp_path).text
    rows = [[name, *row] for name in "AB" for row in CURVE[1:]]
    draft = draft_job([str(workbook(path, a=[["site", *CURVE[0]], *rows]))], tmp_path)
    assert '# name = "A"' in draft.text
    assert draft.needed == [f"{path}: station"]


def test_reported_cases(shared):
    (curve,) = held(read_job(shared / "cases/excel-table/job.toml"), "dispersion")
    assert (curve.label, curve.periods.size) == ("Rayleigh phase", 10)
    np.testing.assert_allclose(curve.velocity[[0, -1]], [0.2354, 0.3362])
    model = read_job(shared / "cases/emc-netcdf/job.toml").model["start"]
    np.testing.assert_allclose([model.top, model.vs], [[*DEPTH, 45], [*VS, 4.5]])
    assert 2 < model.density[0] < 3
