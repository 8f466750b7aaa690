import json
import subprocess
import sys

import h5py
import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore.data._records import ReceiverFunction
from invertcore.formats.binary._sac import write_receiver_function
from invertcore.formats.traces._receiver_functions import read_receiver_functions, read_traces
from invertcore.model._layered import LayeredModel
from invertcore.model._responses import receiver_function

pytestmark = pytest.mark.filterwarnings("error::invertcore._base._errors.InvertcoreWarning")

TIMES = np.arange(-100, 401) * 0.05
FACTS = {"ray_parameter": 0.06, "gauss": 2.5, "amplitude": "unit-peak"}
AREA = 2.5 / np.sqrt(np.pi)
SLOWNESS = 0.06 * 111.19493
CPS = {"b": -5, "a": 437.9, "kuser0": "Rftn", "user0": 2.5, "user4": 0.06}
EARS = {"b": 745, "a": 750, "user0": 94, "user1": 2.5, "user2": 0.06}
EARS |= {"kuser0": "% match", "kuser1": "gwidth", "kuser2": "rayparam"}
SEISPY = {"b": -5, "a": 0, "user0": 0.06, "user1": 2.5, "kuser0": "Ray Para", "kuser1": "G factor"}
RF = {"b": 15, "a": 20, "user0": 24, "user1": SLOWNESS, "kuser0": "rf", "kuser1": "P"}


def pulses(gauss=2.5, times=TIMES):
    """Direct P over Vs = 3.6 km/s at 0.06 s/km, and a Moho conversion."""
    direct = np.tan(2 * np.arcsin(0.06 * 3.6))
    return direct * np.exp(-((gauss * times) ** 2)) + 0.13 * np.exp(-((gauss * (times - 4)) ** 2))


def sac(path, samples, order="little", **headers):
    trace = SACTrace(delta=0.05, data=samples.astype(np.float32))
    for name, value in headers.items():
        setattr(trace, name, value)
    trace.write(str(path), byteorder=order)
    return path


def text(path, samples, times=TIMES):
    np.savetxt(path, np.column_stack([times, samples]))
    return path


def assert_is_the_pulses(record):
    np.testing.assert_allclose(record.times, TIMES, atol=1e-4)
    np.testing.assert_allclose(record.amplitude, pulses(), atol=1e-6)
    assert (record.ray_parameter, record.gauss) == pytest.approx((0.06, 2.5), rel=1e-6)


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    ("headers", "scale", "facts"),
    [
        (CPS, AREA, {}),
        (EARS, AREA, {}),
        (SEISPY, AREA, {}),
        (RF, 1, {"gauss": 2.5}),
        ({"b": 0, "a": 5}, 1, FACTS),
        ({"b": 0}, 1, FACTS | {"onset": 5}),
        ({"b": -5, "a": 12}, AREA, FACTS | {"amplitude": "Unit Area"}),
        (CPS | {"user4": SLOWNESS}, AREA, {"ray_parameter_unit": "s/deg"}),
        (
            {"b": -5, "user7": 0.06},
            1,
            FACTS | {"ray_parameter": None, "ray_parameter_header": "USER7"},
        ),
    ],
)
def test_every_writer_gives_the_same_record(tmp_path, order, headers, scale, facts):
    place = {"kstnm": "ABC", "baz": 120, "stla": 10.5, "stlo": -20.25}
    path = sac(tmp_path / "é v.sac", scale * pulses(), order, **headers, **place)
    for source in (path, obspy.read(path, "SAC")):
        (record,) = read_receiver_functions(source, **facts)
        assert_is_the_pulses(record)
        assert (record.station, record.back_azimuth) == ("ABC", 120)
        assert (record.latitude, record.longitude) == (10.5, -20.25)


def test_a_trimmed_stream_keeps_its_time_axis(tmp_path):
    stream = obspy.read(sac(tmp_path / "a.sac", AREA * pulses(), **CPS), "SAC")
    stream.trim(stream[0].stats.starttime + 2)
    (record,) = read_receiver_functions(stream[0])
    np.testing.assert_allclose(record.amplitude, pulses(times=record.times), atol=1e-6)
    assert record.times[0] == pytest.approx(-3)


@pytest.mark.parametrize("form", ["memory", "Q", "SAC"])
def test_what_the_rf_package_writes(tmp_path, form):
    rf = pytest.importorskip("rf")
    start = obspy.UTCDateTime(2020, 3, 6, 23, 59, 58)
    stats = {"delta": 0.05, "starttime": start, "onset": start + 5, "slowness": SLOWNESS}
    stats |= {"station": "ABC", "type": "rf", "phase": "P", "event_time": start - 500}
    traces = [obspy.Trace(pulses(), stats | {"channel": f"BH{letter}"}) for letter in "RTZ"]
    source = rf.RFStream(traces)
    if form != "memory":
        source.write(str(tmp_path / "out"), form)
        source = tmp_path / "out*"
    radial, transverse = read_receiver_functions(source, gauss=2.5)
    assert_is_the_pulses(radial)
    assert (radial.component, transverse.component) == ("radial", "transverse")


def test_hdf5_in_the_layout_of_the_rf_package(tmp_path):
    history = [f"rf 1.1.2: deconvolve(gauss={2.5 / np.pi / np.sqrt(2)}::method='iterative')"]
    stats = {"starttime": "2020-03-06T23:59:58Z", "onset": "2020-03-07T00:00:03.000000Z"}
    stats |= {"delta": 0.05, "slowness": SLOWNESS, "_json": json.dumps({"processing": history})}
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        for channel in ("BHL", "BHQ"):
            dataset = file.create_dataset(f"waveforms/XX.ABC/{channel}", data=pulses())
            dataset.attrs.update(stats | {"channel": channel})
    (record,) = read_receiver_functions(tmp_path / "rf.h5")
    assert_is_the_pulses(record)
    assert (record.component, record.program, record.deconvolution) == ("q", "rf", "iterative")


@pytest.mark.parametrize("component", ["radial", "transverse", "q", "sv"])
def test_written_sac_follows_cps(tmp_path, component):
    record = ReceiverFunction(TIMES, pulses(), 0.06, 2.5, component=component, station="ABC")
    write_receiver_function(record, tmp_path / "out.sac", evla=-7.5, knetwk="XX", mag=None)
    written = SACTrace.read(tmp_path / "out.sac", checksize=True)
    assert (written.user0, written.user4, written.b) == pytest.approx((2.5, 0.06, -5))
    assert (written.kuser0, written.evla, written.knetwk, written.mag) == ("Rftn", -7.5, "XX", None)
    assert written.data.sum() * 0.05 == pytest.approx(pulses()[100] + 0.13, rel=1e-5)  # unit area
    (back,) = read_receiver_functions(tmp_path / "out.sac")
    assert_is_the_pulses(back)
    assert (back.component, back.station) == (component, "ABC")


def test_lists_and_patterns_give_each_file_once(tmp_path):
    folder = tmp_path / "rf [new]"
    folder.mkdir()
    for name in ("1.0", "b.sac"):
        sac(folder / name, AREA * pulses(), **CPS)
    (folder / "rftn.lst").write_bytes(b"b.sac\r\n\r\n# old\r\n1.0\r\n")
    for source in (
        folder / "rftn.lst",
        tmp_path / "rf*" / "*",
        [folder / "1.0", folder / "rftn.lst"],
    ):
        assert len(read_receiver_functions(source)) == 2
    (folder / "b.sac").unlink()
    with pytest.raises(InputError, match=r"b\.sac: no such file"):
        read_receiver_functions(folder / "rftn.lst")
    with pytest.raises(InputError, match="matches no file"):
        read_receiver_functions(tmp_path / "*.sac")


def test_named_columns_errors_and_a_window_past_the_end(tmp_path):
    rows = np.column_stack([np.full(TIMES.size, 0.02 * AREA), AREA * pulses(), TIMES])
    np.savetxt(tmp_path / "rf.csv", rows, delimiter=";", header="Std;Radial;Time (s)", comments="")
    facts = FACTS | {"amplitude": "unit-area", "window": (-1, 99)}
    (record,) = read_receiver_functions(tmp_path / "rf.csv", **facts)
    np.testing.assert_allclose(record.amplitude, pulses()[80:])
    np.testing.assert_allclose(record.sigma, 0.02)


def test_stacks_need_only_the_ray_parameter(tmp_path):
    path = sac(tmp_path / "a.sac", 7 * pulses(), b=-5, user0=0.06)
    with pytest.warns(InvertcoreWarning, match="taken from USER0"):
        (trace,) = read_traces(path)
    assert not isinstance(trace, ReceiverFunction)
    assert trace.ray_parameter == 0.06
    assert trace.amplitude.max() == pytest.approx(7 * pulses().max())


@pytest.mark.parametrize(
    "fact", [{"gauss": 1.0}, {"ray_parameter": 0.08}, {"amplitude": "unit-peak"}, {"onset": 1}]
)
def test_a_fact_that_contradicts_a_label_is_not_used_and_not_silent(tmp_path, fact):
    path = sac(tmp_path / "a.sac", AREA * pulses(), **CPS)
    with pytest.warns(InvertcoreWarning, match=f"{next(iter(fact))} = .* contradicts"):
        assert_is_the_pulses(*read_receiver_functions(path, **fact))


def test_override_mends_wrong_headers(tmp_path):
    path = sac(tmp_path / "a.sac", pulses(), **CPS | {"user0": 1.0, "user4": 6.4})
    assert_is_the_pulses(*read_receiver_functions(path, override=True, **FACTS))


@pytest.mark.parametrize(
    ("samples", "headers", "facts", "cause"),
    [
        (pulses(), CPS | {"user4": 6.4}, {}, 'looks like s/deg. Set ray_parameter_unit = "s/deg"'),
        (pulses(), {"b": -5}, FACTS | {"ray_parameter": 382}, "looks like s/rad"),
        (pulses(), {"b": -5}, FACTS | {"ray_parameter_unit": "s/deg"}, "looks like s/km"),
        (pulses(), {"b": -5}, FACTS | {"gauss": None}, "its Gaussian width.*about 2.5"),
        (pulses(), {"b": 300}, FACTS, "Set onset"),
        (pulses(), CPS, {"window": (40, 50)}, "under two samples"),
        (pulses(), RF | {"kuser1": "S"}, {}, "S receiver function"),
        (pulses(), {"b": -5, "kcmpnm": "BHZ"}, FACTS, "vertical component"),
        (np.where(TIMES == 1, np.nan, pulses()), CPS, {}, "NaN or infinity, first at sample 121"),
        (0 * TIMES, CPS, {}, "dead trace"),
        (4000 * pulses(), CPS, {}, "peaks at"),
    ],
)
def test_the_impossible_is_refused(tmp_path, samples, headers, facts, cause):
    with pytest.raises(InputError, match=f"a.sac: .*{cause}"):
        read_receiver_functions(sac(tmp_path / "a.sac", samples, **headers), **facts)


def test_a_trace_cut_after_direct_p_keeps_its_times(tmp_path):
    path = text(tmp_path / "rf.txt", pulses()[120:], TIMES[120:])
    with pytest.warns(InvertcoreWarning, match="starts at 1 s.*onset = 0"):
        (doubted,) = read_receiver_functions(path, **FACTS)
    (confirmed,) = read_receiver_functions(path, onset=0, **FACTS)
    for record in (doubted, confirmed):
        np.testing.assert_allclose(record.times, TIMES[120:])


@pytest.mark.parametrize(("step", "form"), [(0.025, "%.2f"), (0.125, "%.2f"), (0.25, "%.1f")])
def test_rounded_times_are_even_and_a_lost_row_is_not(tmp_path, step, form):
    times, facts = np.arange(-5, 20, step), FACTS | {"gauss": 1}
    rows = np.column_stack([times, pulses(1, times)])
    np.savetxt(tmp_path / "rf.txt", rows, fmt=f"{form} %.5f")
    (record,) = read_receiver_functions(tmp_path / "rf.txt", **facts)
    np.testing.assert_allclose(record.times, times, atol=0.02 * step)
    for lost in (1, times.size // 2):
        np.savetxt(tmp_path / "rf.txt", np.delete(rows, lost, axis=0), fmt=f"{form} %.5f")
        with pytest.raises(InputError, match="equal steps"):
            read_receiver_functions(tmp_path / "rf.txt", **facts)


def test_a_cut_sac_file_and_uneven_times_are_refused(tmp_path):
    path = sac(tmp_path / "a.sac", pulses(), **CPS)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="promises 501 samples and it holds 92"):
        read_receiver_functions(path)
    path = text(tmp_path / "a.txt", np.delete(pulses(), 9), np.delete(TIMES, 9))
    with pytest.raises(InputError, match="equal steps"):
        read_receiver_functions(path, **FACTS)


@pytest.mark.parametrize(
    ("samples", "facts", "doubt"),
    [
        (pulses(1.0), {}, "width near 1, not 2.5"),
        (pulses(), {"gauss": 0.56}, "width near 2.5, not 0.56"),
        (AREA * pulses(), {}, 'With amplitude = "unit-area" it would be 3.6 km/s'),
        (pulses(1.0) / np.sqrt(np.pi), {"gauss": 1}, 'With amplitude = "unit-area"'),
        (pulses(5.0), {"gauss": 5, "amplitude": "unit-area"}, 'With amplitude = "unit-peak"'),
        (pulses() / pulses().max(), {}, "normalised"),
        (-pulses(), {}, "polarity"),
        (pulses(times=TIMES - 5), {}, "largest pulse is at 5 s"),
        (pulses(times=TIMES + 1), {}, "largest pulse is at -1 s"),
    ],
)
def test_the_suspicious_gets_a_warning(tmp_path, samples, facts, doubt):
    with pytest.warns(InvertcoreWarning, match=doubt):
        read_receiver_functions(text(tmp_path / "rf.txt", samples), **FACTS | facts)


@pytest.mark.parametrize("gauss", [1.0, 2.5, 5.0])
def test_sediments_and_noise_raise_no_alarm(tmp_path, gauss):
    generator = np.random.default_rng(1)
    for thickness, vs in [(0.1, 0.5), (0.5, 0.8), (1.5, 1.2), (1, 2.0), (4, 2.5), (2, 3.6)]:
        vp = max(1.8 * vs, 1.5 + vs)
        model = LayeredModel([thickness, 32, 0], [vp, 6.3, 8.1], [vs, 3.6, 4.5], [2.2, 2.8, 3.3])
        clean = receiver_function(model, TIMES, ray_parameter=0.06, gauss=gauss)
        for noise in (0, 0.02):
            path = text(tmp_path / "rf.txt", clean + generator.normal(0, noise, TIMES.size))
            assert read_receiver_functions(path, **FACTS | {"gauss": gauss})


def test_reading_sac_does_not_import_obspy(tmp_path):
    path = sac(tmp_path / "a.sac", AREA * pulses(), **CPS)
    script = (
        "import sys; from invertcore.formats.traces._receiver_functions import read_traces;"
        "read_traces(sys.argv[1]); assert not {'obspy', 'h5py', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
