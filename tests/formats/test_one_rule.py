"""No row, place, mode or column goes unused in silence, and advice leads to the right numbers."""

import io
import re
import tarfile
import tomllib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import invertcore as ic
from formats.jobs import held
from invertcore._base._limits import MAX_PERIODS, MAX_SAMPLES
from invertcore.formats.text import _table
from invertcore.formats.waveforms._waveforms import read_events
from invertcore.store._job import read_job
from invertcore.store._job_draft import draft_job

pytestmark = pytest.mark.filterwarnings("error::invertcore.InvertcoreWarning")

F = np.array([2.0, 4, 5, 8, 10])
C = np.array([0.5, 0.4, 0.35, 0.3, 0.28])
HV = np.array([1.2, 4.0, 2.5, 0.8, 0.9])
LAYERS = np.array([[2, 33, 0], [3.6, 6.3, 8.1], [1.8, 3.6, 4.5], [2.2, 2.8, 3.3]])
RAYLEIGH_PHASE = {"wave": "rayleigh", "kind": "phase"}


def table(header, *columns, mark=","):
    rows = (mark.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


@pytest.fixture
def save(tmp_path):
    def run(text, name="data.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return run


@pytest.fixture
def quiet():
    with warnings.catch_warnings(action="ignore"):
        yield


def warns(words):
    return pytest.warns(ic.InvertcoreWarning, match=words)


def assert_ratios(curve, relative=None):
    np.testing.assert_allclose([1 / curve.periods[::-1], curve.h_over_v[::-1]], [F, HV], 1e-7)
    if relative is not None:
        np.testing.assert_allclose(curve.sigma[::-1] * (1 + HV**2) / HV, relative, 1e-6)


def assert_velocities(curves, velocity=C):
    (curve,) = curves
    np.testing.assert_allclose([1 / curve.periods[::-1], curve.velocity[::-1]], [F, velocity])


def layers(model):
    return [model.thickness, model.vp, model.vs, model.density]


@given(
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.lists(st.sampled_from(["", "", "sediment", "from the borehole"]), min_size=5, max_size=5),
    st.sampled_from(["named", "unnamed", "no header"]),
)
def test_a_remark_beside_any_row_loses_none(tmp_path_factory, mark, remarks, header):
    def saved(names, *columns):
        names = mark.join(
            names + ["note"] * (header == "named" and any(remarks[: len(columns[0])]))
        )
        text = table(
            names * (header != "no header"), *columns, remarks[: len(columns[0])], mark=mark
        )
        (path := tmp_path_factory.getbasetemp() / "remarks.txt").write_text(text)
        return path

    model = ic.read_model(saved(["thickness", "vp", "vs", "rho"], *LAYERS))
    np.testing.assert_allclose(layers(model), LAYERS)
    path = saved(["frequency", "velocity"], F, C)
    assert_velocities(ic.read_dispersion(path, period_unit="Hz", **RAYLEIGH_PHASE))
    path = saved(["frequency", "H/V", "error"], F, HV, HV / 10)
    assert_ratios(ic.read_ellipticity(path, period_unit="Hz", ratio="h/v"), 0.1)


def test_a_remark_that_names_another_curve_is_reported(save):
    path = save(table("frequency,velocity,note", F, C, ["", "", "first overtone", "", ""]))
    with warns('"first overtone" on line 4 is not used as a label'):
        ic.read_dispersion(path, **RAYLEIGH_PHASE)


@pytest.mark.parametrize(
    "mark",
    ["0", "0.000", "-1", "-9", "-999", "-999.25", "9999", "-12345", "NaN", "", "n/a", "1e30"],
)
@pytest.mark.parametrize("row", [0, 2, 5])
def test_rows_without_a_value_are_left_out_with_a_word(save, mark, row):
    def text(name, values):
        return table(
            f"frequency,{name}", np.insert(F, row, 1), np.insert(values.astype(str), row, mark)
        )

    with warns(f"1 row with no value left out.* line {row + 2}"):
        assert_ratios(ic.read_ellipticity(save(text("H/V", HV))))
    with warns("1 row with no value left out"):
        assert_velocities(ic.read_dispersion(save(text("velocity", C)), **RAYLEIGH_PHASE))


@pytest.mark.parametrize(
    ("heading", "values", "rows"),
    [
        ("f,log10 H/V,sd", np.log10(HV), "0.5,0,0\n1,0,0\n"),
        ("# no data = -5\nf,H/V,sd", HV, "1,-5,0\n"),
        ("f,H/V,sd", HV, "0.5,-2,0\n1,-2,0\n"),
        ("f,H/V,sd", HV, "0,,\n1,,\n"),
    ],
)
def test_other_rows_without_a_value(save, heading, values, rows):
    with warns("with no value left out"):
        assert_ratios(ic.read_ellipticity(save(table(f"{heading}\n{rows}", F, values, HV / 50))))


def test_what_only_looks_like_a_mark_is_a_value(save):
    speeds = [999, 800, 700, 600, 550]
    path = save(table("frequency,velocity (m/s)", F, speeds))
    assert_velocities(ic.read_dispersion(path, **RAYLEIGH_PHASE), np.divide(speeds, 1000))
    path = save(table("frequency,log10 H/V", F, [0, 1, 0, -1, 0]))
    np.testing.assert_allclose(ic.read_ellipticity(path).h_over_v, [1, 0.1, 1, 10, 1])


@pytest.mark.parametrize("last", ["Total,35,18,9.9,8.3", "Mean,11.7,6,3.3,2.8", "SUM:,35,,,"])
def test_a_summary_is_no_layer(save, last):
    text = table("name,h,vp,vs,rho", ["a", "b", "average mantle"], *LAYERS)
    with warns("line 5.*left out as a summary"):
        np.testing.assert_allclose(layers(ic.read_model(save(text + last))), LAYERS)


def test_rows_below_the_half_space_are_refused_but_a_layer_may_pinch_out(save):
    text = table("h,vp,vs,rho", *LAYERS)
    for more in ("35,18,9.9,8.3\n", "11.7,6,3.3,2.8\n", table("", *LAYERS).lstrip()):
        with pytest.raises(ic.InputError, match="line 5: this row lies below the half-space"):
            ic.read_model(save(text + more))
    assert ic.read_model(save(text.replace("33.0", "0,5,2.9,2.5\n33.0"))).vs.size == 4


def test_a_summary_is_no_point(save):
    with warns("summary"):
        assert_ratios(ic.read_ellipticity(save(table("f,H/V,sd", F, HV, HV / 9) + "Mean,1.88,0.2")))


@pytest.mark.parametrize(
    ("header", "columns", "relative"),
    [
        ("H/V (dB),std", (20 * np.log10(HV), [2 / np.log(10)] * 5), 0.1),
        ("20log10(H/V),error (%)", (20 * np.log10(HV), [10] * 5), 0.1),
        ("hvsr_db,error (%)", (20 * np.log10(HV), [10] * 5), 0.1),
        ("H/V,std (dB)", (HV, [2 / np.log(10)] * 5), 0.1),
        ("ellipticity angle (rad),std", (np.arctan(HV), 0.1 * HV / (1 + HV**2)), 0.1),
        ("ellipticity [°],sd", np.degrees([np.arctan(HV), 0.1 * HV / (1 + HV**2)]), 0.1),
        ("H/V,error (deg)", (HV, np.degrees(0.1 * HV / (1 + HV**2))), 0.1),
        ("H/V,error factor", (HV, [1.2] * 5), np.log(1.2)),
        ("H/V,geometric std", (HV, [1.2] * 5), np.log(1.2)),
        ("H/V,std (lognormal)", (HV, [0.1] * 5), 0.1),
        ("H/V (log-normal mean),std", (HV, [0.1] * 5), 0.1),
        ("HVSR,HVSR+1STD,HVSR-1STD", (HV, 1.1 * HV, 0.9 * HV), 0.1),
        ("hv,hv-std,hv+std", (HV, HV / 1.2, 1.2 * HV), np.log(1.2)),
        ("velocity,velocity error,H/V,H/V error", (C, C, HV, HV / 10), 0.1),
    ],
)
def test_the_label_of_a_ratio_and_its_error_is_followed(save, header, columns, relative):
    assert_ratios(ic.read_ellipticity(save(table(f"freq,{header}", F, *columns))), relative)


def test_a_title_may_give_the_scale_but_other_things_in_it_do_not(save):
    assert_ratios(ic.read_ellipticity(save(table("# H/V in dB\nf,H/V", F, 20 * np.log10(HV)))))
    assert_ratios(ic.read_ellipticity(save(table("# SNR over 10 dB, 30 deg\nf,H/V", F, HV))))


@pytest.mark.parametrize(
    "name",
    [
        "H/V (m/s)",
        "H/V (%)",
        "(H/V)^2",
        "H/V (Np)",
        "ellipticity angle",
        "atan(H/V)",
        "10 log10(H/V)",
    ],
)
def test_a_ratio_in_an_unknown_unit_is_refused(save, name):
    with pytest.raises(ic.InputError, match=r"unit|10 log"):
        ic.read_ellipticity(save(table(f"freq,{name}", F, HV / 4)))


def test_errors_that_can_only_be_factors(save):
    factors = np.array([1.1, 1.2, 1.15, 1.1, 1.2])
    with warns("read as factors"):
        curve = ic.read_ellipticity(save(table("", F, HV, factors)), ratio="h/v", period_unit="Hz")
    assert_ratios(curve, np.log(factors))
    assert_ratios(ic.read_ellipticity(save(table("f,H/V,abs error", F, HV, HV / 2 + 0.6))))


@pytest.mark.parametrize(
    ("header", "columns", "relative"),
    [
        (
            "# GEOPSY output version 1.1\n# f0 from average,4\n# Frequency,Average,Min,Max",
            (HV, HV / 1.2, 1.2 * HV),
            np.log(1.2),
        ),
        (
            "# hvsrpy output version 1.0.0\n# Lognormal standard deviation T0 (),0.1\n"
            "# Frequency (Hz),Median Curve,1 STD Below Median Curve,1 STD Above Median Curve",
            (HV, HV / 1.3, 1.3 * HV),
            np.log(1.3),
        ),
        (
            "# Frequency (Hz),Mean Curve,1 STD Below Mean Curve,1 STD Above Mean Curve",
            (HV, 0.7 * HV, 1.3 * HV),
            0.3,
        ),
        (
            '# {\n#   "smoothing": "log_rectangular",\n# }\n# frequency (Hz),hvsr curve 1,'
            "hvsr curve 2,mean curve (lognormal),mean curve std (lognormal)",
            (HV / 2, 2 * HV, HV, [0.2] * 5),
            0.2,
        ),
        (
            "# frequency (Hz),azimuth 0 deg | hvsr curve 1,azimuth 90 deg | hvsr curve 1,"
            "mean curve (normal),mean curve std (normal)",
            (HV / 2, 1.5 * HV, HV, 0.2 * HV),
            0.2,
        ),
        (
            "# frequency (Hz),"
            + "".join(f"hvsr curve {n}," for n in range(1, 1441))
            + "mean curve (lognormal),mean curve std (lognormal)",
            (*[2 * HV] * 1440, HV, [0.2] * 5),
            0.2,
        ),
    ],
    ids=["geopsy", "hvsrpy 1", "hvsrpy 1, normal", "hvsrpy 2", "azimuthal", "a day of windows"],
)
def test_files_of_geopsy_and_hvsrpy(save, header, columns, relative):
    path = save(table(header, F, *columns))
    assert_ratios(ic.read_ellipticity(path), relative)
    draft = draft_job([str(path)], path.parent)
    assert ("[[ellipticity]]" in draft.text, draft.needed) == (True, [])


def test_modes_of_ellipticity_in_blocks(save):
    text = "# 2 Rayleigh ellipticity mode(s)\n" + table("# Mode 0", F, HV) + table("# Mode 1", F, C)
    assert_ratios(ic.read_ellipticity(save(text), period_unit="Hz", mode=0))
    assert ic.read_ellipticity(save(text), period_unit="Hz", mode=1).h_over_v[0] == pytest.approx(
        C[-1]
    )
    with pytest.raises(ic.InputError, match=r'line 8 \("Mode 1"\)\. Set mode'):
        ic.read_ellipticity(save(text), period_unit="Hz")
    with warns("start again"):
        ic.read_ellipticity(save(table("f,H/V", [*F, *F], [*HV, *(2 * HV)])))


PLACES = {
    "lon,lat": (["350,45", "351,45", "352,45"], (45.1, -9.2), "45° N 9° W"),
    "Station": (["AAA", "XX.BBB", "CCC"], "bbb", "AAA, XX.BBB and CCC"),
    "site,lat,lon": (["A,1,2", "B,1,3", "C,1,4"], (1.001, 3), "A, B and C"),
    "lat,NS,lon": (["9,N,1", "9,S,1", "8,S,1"], (-9, 1), "9° S 1° E"),
    "id": (["7", "8", "9"], "8", "7, 8 and 9"),
}


@pytest.mark.parametrize("by_place", [False, True])
@pytest.mark.parametrize("header", PLACES)
def test_one_place_is_chosen_or_all_are_named(save, header, by_place):
    cells, station, named = PLACES[header]

    def saved(names, axis, *columns):
        order = [(p, i) for p in range(3) for i in range(len(axis))]
        rows = [
            ",".join([cells[p], str(axis[i]), *(str(c[i] * (0.9, 1, 1.05)[p]) for c in columns)])
            for p, i in sorted(order, key=lambda pair: pair[0 if by_place else 1])
        ]
        return save("\n".join([f"{header},{names}", *rows]))

    for read, check, arguments in (
        (ic.read_dispersion, assert_velocities, ("frequency,rayleigh phase", F, C)),
        (ic.read_ellipticity, assert_ratios, ("frequency,H/V", F, HV)),
        (
            ic.read_model,
            lambda model: np.testing.assert_allclose(layers(model), LAYERS),
            ("depth,vp,vs,rho", [0, 2, 35], *LAYERS[1:]),
        ),
    ):
        check(read(path := saved(*arguments), station=station))
        for wanted in (None, "ZZZ", (-60, 100)):
            with pytest.raises(ic.InputError, match=f"holds 3 places: .*{named}"):
                read(path, station=wanted)


def test_a_station_at_the_edge_of_a_grid_or_between_its_nodes(save):
    path = save(
        table("lat,lon,f,rayleigh phase", [45] * 10, [10] * 5 + [11] * 5, [*F, *F], [*C, *C])
    )
    assert_velocities(ic.read_dispersion(path, station=(45.4, 11.4)))
    for station, words in (((45, 10.5), "is as near"), ((45, 11.9), "none is nearer")):
        with warns(words):
            ic.read_dispersion(path, station=station)
    with pytest.raises(ic.InputError, match="The nearest is 45° N 11° E, 111 km"):
        ic.read_dispersion(path, station=(46, 11))


def test_skipping_the_place_does_not_join_places(save):
    path = save(table("station,f,c", [*"AAAAABBBBB"], [*F, *F], [*C, *(1.1 * C)]))
    columns = ["-", "frequency", "velocity"]
    assert_velocities(ic.read_dispersion(path, columns=columns, station="A", **RAYLEIGH_PHASE))


def test_any_column_that_tells_curves_or_models_apart_is_noticed(save):
    path = save(table("f,rayleigh phase,offset", [*F, *F], [*C, *C], [0] * 5 + [20] * 5))
    with warns('start again with each value of column 3, "offset"'):
        ic.read_dispersion(path)
    twice = np.hstack([LAYERS, LAYERS])
    for length, values in (("h", twice[0]), ("depth", [0, 2, 35] * 2)):
        path = save(table(f"run,{length},vp,vs,rho", "aaabbb", values, *twice[1:]))
        np.testing.assert_allclose(layers(ic.read_model(path, station="b")), LAYERS)
        with pytest.raises(ic.InputError, match="2 places: a and b"):
            ic.read_model(path)


def test_places_in_titles(save):
    path = save(table("# Station AAA\nf,H/V", F, 2 * HV) + table("# Station BBB", F, HV))
    assert_ratios(ic.read_ellipticity(path, station="BBB"))
    with pytest.raises(ic.InputError, match="AAA and BBB"):
        ic.read_ellipticity(path)


def test_nodes_of_maps_for_two_bands_are_one_curve_and_a_far_place_is_reported(save):
    path = save(table("f,rayleigh phase,lat,lon", F, C, [45, 45, 45.1, 45.1, 45.1], [10] * 5))
    assert_velocities(ic.read_dispersion(path, station=(45, 10)))
    path = save(table("f,rayleigh phase,lat,lon", F, C, [45] * 5, [10] * 5))
    with warns("45° N 10° E, 556 km from the station"):
        ic.read_dispersion(path, station=(40, 10))


def test_a_survey_gives_each_station_its_own_rows(save):
    from invertcore.studies._network import network

    save(table("lat,lon,f,rayleigh phase", [1] * 10, [2] * 5 + [3] * 5, [*F, *F], [*C, *(1.1 * C)]))
    job = save('[[dispersion]]\nfile = "{file}"\n[model]\npreset = "near-surface"\n', "job.toml")
    stations = save("station,lat,lon,file\nA,1,2,data.txt\nB,1,3,data.txt\n", "list.csv")
    for member, factor in zip(network(job, stations), (1, 1.1), strict=True):
        assert_velocities(member.load().data["dispersion"], factor * C)


def follow_advice(read, path, keys):
    """Read, and on each error set the keys that its message spells out; None if it spells none."""
    for _ in range(4):
        try:
            return read(path, **keys)
        except ic.InputError as error:
            advice = re.findall(r'[Ss]et (\w+ = (?:\[.*\]|"[^"]*"))(?! or)', str(error))
            if not advice:
                return None
            keys = keys | tomllib.loads(advice[0])
    pytest.fail("the advice goes round in circles")


AXES = {"frequency": F, "Period (s)": 1 / F, "f [mHz]": 1000 * F, "T (ms)": 1000 / F}
FURTHER = ["", "again", "error", "weight", "x7", "+1STD", "min"]


@given(
    st.sampled_from(list(AXES)),
    st.sampled_from(range(3)),
    st.lists(st.sampled_from(FURTHER), max_size=3),
    st.booleans(),
    st.booleans(),
)
def test_following_advice_never_misreads(tmp_path_factory, axis, form, further, of_ratio, reverse):
    forms = [("H/V", HV), ("Z/H", 1 / HV), ("log10(H/V)", np.log10(HV))]
    if not of_ratio:
        forms = [("velocity", 1000 * C), ("c (km/s)", C), ("slowness (s/km)", 1 / C)]
    name, values = forms[form]
    columns = [(axis, AXES[axis]), (name, values)][:: -1 if reverse else 1]
    for more in filter(None, further):
        own = name if more == "again" else f"{name} {more}" if more in ("+1STD", "min") else more
        columns.append((own, abs(values) * (0.02 if more == "error" else 1.1)))
    path = tmp_path_factory.getbasetemp() / "advice.txt"
    path.write_text(table(",".join(name for name, _ in columns), *(one for _, one in columns)))
    with warnings.catch_warnings(action="ignore"):
        if of_ratio:
            assert_ratios(follow_advice(ic.read_ellipticity, path, {}))
        else:
            assert_velocities(follow_advice(ic.read_dispersion, path, RAYLEIGH_PHASE))


def test_no_list_of_columns_is_offered_for_a_table_that_names_none(save):
    path = save(table("", F, HV, HV / 2, 2 * HV))
    assert follow_advice(ic.read_ellipticity, path, {}) is None
    assert follow_advice(ic.read_dispersion, path, RAYLEIGH_PHASE) is None


def test_columns_that_contradict_the_header(save):
    path = save(table("frequency,HVSR,HVSR+1STD,HVSR-1STD", F, HV, 1.1 * HV, 0.9 * HV))
    with warns("read as the header says"):
        assert_ratios(ic.read_ellipticity(path, columns=["period", "h/v", "-", "error"]), 0.1)
    path = save(table("frequency,slowness (s/km)", F, 1 / C))
    with warns("read as the header says"):
        assert_velocities(
            ic.read_dispersion(path, columns=["period", "velocity"], **RAYLEIGH_PHASE)
        )
    path = save(table("period,H/V", F, HV))
    with warns('"period" is read as frequency'):
        assert_ratios(ic.read_ellipticity(path, columns=["frequency", "h/v"]))
    assert_ratios(ic.read_ellipticity(path, columns=["frequency", "h/v"], override=True))
    path = save(table("", F, HV))
    assert_ratios(ic.read_ellipticity(path, columns=["period", "h/v"], period_unit="Hz"))


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("# velocity in m/s\nf,rayleigh phase (km/s),error", "though a title says m/s"),
        ("# Love waves\nf,rayleigh phase,error", "though the title says love"),
        ("f,rayleigh phase,anisotropy", "no use is made of anisotropy"),
    ],
)
def test_conflicts_and_unknown_columns_are_reported(save, heading, words):
    with warns(words):
        assert_velocities(ic.read_dispersion(save(table(heading, F, C, C / 50))))


def test_a_column_of_units(save):
    path = save(table("f,rayleigh phase,unit", F, 1000 * C, ["m/s"] * 5))
    assert_velocities(ic.read_dispersion(path))
    with pytest.raises(ic.InputError, match="km/s and m/s"):
        ic.read_dispersion(save(table("f,rayleigh phase,unit", F, C, ["m/s"] + ["km/s"] * 4)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,lat,NS,lon,EW", "2011-03-11T05:46:18,38.1,S,72.8,W"),
        ("time,lat,lat_dir,lon,lon_dir", "2011-03-11T05:46:18,-38.1,South,72.8,west"),
        ("time,lat,a,lon,b", "2011-03-11T05:46:18,38.1,S,72.8,W"),
        ("time,lat,lat min,lon,lon min", "2011-03-11T05:46:18,-38,6,-72,48"),
        ("date,time,timezone,lat,lon", "2011-03-11,14:46:18,JST,-38.1,-72.8"),
        ("time,zone,lat,lon", "2011-03-11 11:16:18,UTC+5:30,-38.1,-72.8"),
        ("time,UTC offset,lat,lon", "2011-03-10 21:46:18,-8,-38.1,-72.8"),
        ("time,tz,lat,lon", "2011-03-11 02:46:18,America/Santiago,-38.1,-72.8"),
        ("time,tz,lat,lon", "2011-03-11T05:46:18Z,JST,-38.1,-72.8"),
        ("time,zone,lat,lon", "2011-03-11 05:46:18,Biobío,-38.1,-72.8"),
    ],
)
def test_hemispheres_and_time_zones_of_events(save, header, row):
    ((origin,),) = (event.origins for event in read_events(save(f"{header}\n{row}\n")))
    assert str(origin.time) == "2011-03-11T05:46:18.000000Z"
    assert (origin.latitude, origin.longitude) == pytest.approx((-38.1, -72.8))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,tz,lat,lon\n2011-03-11 05:46:18,CST,1,2", "several meanings"),
        ("time,zone,lat,lon\n2011-03-11 05:46:18,IST,1,2", "several meanings"),
        ("date,local time,lat,lon\n2011-03-11,05:46:18,1,2", "not understood"),
        ("# times are in JST\ntime,lat,lon\n2011-03-11 05:46:18,1,2", "not in UTC"),
        ("time,lat,NS,lon\n2011-03-11 05:46:18,1,X,2", "is no latitude"),
    ],
)
def test_unclear_events_are_refused(save, text, words):
    with pytest.raises(ic.InputError, match=words):
        read_events(save(text))


def test_qp_follows_from_qkappa_and_qmu(save):
    # In a Poisson solid without bulk loss, Qp is 9/4 of Qs; in a fluid it is Qkappa.
    rows = (
        [1, 10, 0],
        [1.5, 3**0.5 * 3, 8],
        [0, 3, 4.5],
        [1, 2.7, 3.3],
        [500, "inf", 80],
        [0, 100, 80],
    )
    model = ic.read_model(save(table("h,vp,vs,rho,Q_kappa,Q_mu", *rows)), attenuation=True)
    np.testing.assert_allclose(model.qp, [500, 225, 80])


def test_vp_of_a_profile_of_vs_alone(save):
    path = save(
        table("depth,vs,rho", [0, 1, 2, 9, 99], [0, 0.2, 3.5, 4.5, 5.4], [1, 2, 2.7, 3.3, 3.7])
    )
    with warns("has no Vp"):
        # Brocher's (2005) regression gives 5.957 and 7.906 km/s.
        np.testing.assert_allclose(ic.read_model(path).vp, [1.5, 0.48, 5.957, 7.906, 9.487], 1e-4)


def test_a_finely_sampled_profile_keeps_its_jump_and_travel_time(save):
    depth = np.arange(3000) / 20
    vs = np.where(depth < 35, 3 + depth / 50, 4.5)
    with warns("3000 rows are merged"):
        model = ic.read_model(save(table("depth,vp,vs,rho", depth, 1.75 * vs, vs, 0 * vs + 3)))
    assert model.top[np.argmax(model.vs > 4)] == pytest.approx(35)
    assert np.sum(model.thickness / model.vs) == pytest.approx(np.sum(0.05 / vs[:-1]), 1e-5)


def target(path, *curves, more=""):
    def curve(modes):
        labels = "<Mode><slowness>Phase</slowness><polarization>Rayleigh</polarization><index>{}"
        point = "<StatPoint><x>4</x><mean>0.005</mean><stddev>0.0005</stddev></StatPoint>"
        text = "".join(labels.format(mode) + "</index></Mode>" for mode in modes)
        return f"<ModalCurve><name>pick</name>{text}{point}</ModalCurve>"

    text = f"<a><DispersionTarget>{''.join(map(curve, curves))}</DispersionTarget>{more}</a>"
    with tarfile.open(path, "w:gz") as archive:
        member = tarfile.TarInfo("contents.xml")
        member.size = len(text)
        archive.addfile(member, io.BytesIO(text.encode()))
    return path


def test_a_curve_of_a_target_with_two_candidate_modes(tmp_path):
    path = target(tmp_path / "a.target", [0], [1, 2])
    with warns("may be Rayleigh phase mode 1 and Rayleigh phase mode 2, is left out"):
        assert [curve.mode for curve in ic.read_dispersion(path)] == [0]
    assert [curve.mode for curve in ic.read_dispersion(path, mode=2)] == [2]
    with warns("is left out"):
        (curve,) = ic.read_dispersion(target(path, [0], [0, 1]), mode=0)
    assert curve.periods.size == 1
    with pytest.raises(ic.InputError, match="Set mode"):
        ic.read_dispersion(target(path, [1, 2]))
    with pytest.raises(ic.InputError, match="Check wave, kind and mode"):
        ic.read_dispersion(path, mode=0)


def test_other_selected_targets_are_reported(tmp_path):
    other = '<ModalCurveTarget type="ellipticity"><selected>{}</selected></ModalCurveTarget>'
    assert ic.read_dispersion(target(tmp_path / "a.target", [0], more=other.format("false")))
    path = target(tmp_path / "a.target", [0], more=other.format("true"))
    with warns("selected ellipticity target is left out"):
        ic.read_dispersion(path)
    assert "ellipticity" in draft_job([str(path)], tmp_path).left_out[0]


def test_too_many_rows_are_refused_before_any_is_parsed(save, monkeypatch):
    monkeypatch.setattr(_table, "split_lines", None)
    with pytest.raises(ic.InputError, match="limit"):
        ic.read_receiver_functions(save("1 0\n" * (MAX_SAMPLES + 1)))
    for read in (ic.read_dispersion, ic.read_ellipticity):
        with pytest.raises(ic.InputError, match="limit"):
            read(save("period value\n" + "1 3\n" * (MAX_PERIODS + 1)))


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize(
    ("case", "count", "band", "peak", "error"),
    [
        ("columns-advice", 16, (0.8, 20), 5, 0.1),
        ("ellipticity-modes-in-blocks", 14, (1.5, 40), 8.2246, None),
        ("ellipticity-error-factor", 14, (1.5, 40), 8.2246, 0.111),
        ("hvsrpy-lognormal", 16, (0.8, 20), 4.871, 0.0786),
        ("hv-export-zeros", 36, (1.25, 10), 4.969, 0.12),
        ("geopsy-hv", 16, (0.8, 20), 5, 0.182),
    ],
)
def test_reported_ratios(shared, case, count, band, peak, error):
    (curve,) = held(read_job(shared / "cases" / case / "job.toml"), "ellipticity")
    top = curve.h_over_v.argmax()
    assert (curve.periods.size, *(1 / curve.periods[[-1, 0]])) == pytest.approx((count, *band))
    assert curve.h_over_v[top] == pytest.approx(peak, 1e-3)
    if error:
        assert curve.sigma[top] * (1 + peak**2) / peak == pytest.approx(error, 0.01)


@pytest.mark.usefixtures("quiet")
def test_reported_rows_places_and_columns(shared):
    cases = shared / "cases"
    job = read_job(cases / "first-row-dropped/job.toml")
    assert [held(job, kind)[0].periods.size for kind in ("dispersion", "ellipticity")] == [4, 3]
    np.testing.assert_allclose(layers(ic.read_model(cases / "first-row-dropped/model.csv")), LAYERS)
    assert ic.read_model(cases / "labels-ignored/total.csv").vs[-1] == 4.5
    (curve,) = held(read_job(cases / "places-in-one-table/job.toml"), "dispersion")
    assert (curve.periods.size, curve.velocity[2]) == (9, 3.711)
    for east, speeds in ((10, [3.007, 3.666]), (11, [2.365, 3.250])):
        model = ic.read_model(cases / "places-in-one-model/model.csv", station=(45, east))
        np.testing.assert_allclose(ic.dispersion(model, [5, 20], workers=1), speeds, atol=4e-3)
    model = ic.read_model(cases / "qkappa-column/model.txt", attenuation=True)
    np.testing.assert_allclose(model.qp, [299, 1360, 194], atol=0.5)
