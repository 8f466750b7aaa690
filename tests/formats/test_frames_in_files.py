"""Rotated and S receiver functions, as each program writes them."""

from contextlib import nullcontext

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

import invertcore as ic
from forward.plain_receiver import plain_motion
from invertcore.formats.binary._sac import write_receiver_function

pytestmark = pytest.mark.filterwarnings("error::invertcore.InvertcoreWarning")

CRUST = ic.LayeredModel([35, 60, 0], [6.3, 8.1, 7.8], [3.6, 4.6, 4.3], [2.8, 3.35, 3.3])
TIMES = np.arange(-35, 15.01, 0.1)
FACTS = {"ray_parameter": 0.11, "gauss": 1.0, "amplitude": "unit-peak"}


def assert_is(record, tolerance=1e-5, **frame):
    assert {key: getattr(record, key) for key in frame} == pytest.approx(frame)
    near = abs(record.times + 5) < 20
    wanted = ic.receiver_function(
        CRUST, record.times[near], record.ray_parameter, record.gauss, **record.frame._asdict()
    )
    assert near.sum() > 80
    assert abs(record.amplitude[near] - wanted).max() < tolerance


def job(folder, **keys):
    lines = [f"{key} = {value!r}" for key, value in keys.items()]
    (folder / "job.toml").write_text("\n".join(["[[receiver_function]]", *lines]))
    return folder / "job.toml"


@pytest.mark.parametrize(
    ("convention", "time", "sign"),
    [
        ("CPS", 1, 1),
        ("natural", 1, 1),
        ("rf", -1, 1),
        ("SEIS_FILO", -1, -1),
        ("mirrored-negated", -1, -1),
    ],
)
def test_text_in_each_convention(tmp_path, convention, time, sign):
    path, trace = tmp_path / "trace.txt", ic.receiver_function(CRUST, TIMES, 0.11, 1, "S")
    np.savetxt(path, np.column_stack([time * TIMES, sign * trace])[::time], header="time Z")
    (record,) = ic.read_receiver_functions(path, phase="s", convention=convention, **FACTS)
    np.testing.assert_allclose(record.times, TIMES, atol=1e-9)
    assert_is(record, phase="S", rotation="zr")
    with pytest.raises(ic.InputError, match="Set convention"):
        ic.read_receiver_functions(path, phase="S", **FACTS)
    with pytest.warns(ic.InvertcoreWarning, match="Check convention"):
        ic.read_receiver_functions(
            path, phase="S", convention="natural" if sign < 0 else "seispy", **FACTS
        )


@pytest.mark.parametrize(("before", "after"), [(100, 30), (40, 40), (30, 60)])
@pytest.mark.parametrize(("channel", "frame"), [("BHZ", {}), ("BHL", {"incidence": 22.0})])
def test_seispy_reverses_the_samples_and_b_is_minus_the_time_after_s(
    tmp_path, channel, frame, before, after
):
    """As a run of seispy 1.3.11 writes them, for its `time_before` and `time_after`."""
    times = np.arange(-before, after + 0.01, 0.1)
    trace = ic.receiver_function(CRUST, times, 0.11, 1, "S", "lq" if frame else "zr", **frame)
    labels = {"kuser0": "Ray Para", "kuser1": "G factor", "ka": "S", "kcmpnm": channel}
    samples = np.float32(-trace[::-1] / np.sqrt(np.pi))
    sac = SACTrace(data=samples, b=-after, a=0, delta=0.1, user0=0.11, user1=1, **labels)
    sac.write(path := str(tmp_path / f"2020_S_{channel[-1]}.sac"))
    (record,) = ic.read_receiver_functions(path, **frame)
    assert record.times[[0, -1]] == pytest.approx([-before, after])
    assert_is(record, 1e-4, phase="S", **frame)


@pytest.fixture(scope="module")
def package_stream():
    """What the rf package makes of a plane wave through `CRUST`."""
    from rf import RFStream

    def build(phase, rotate, only_deconvolve=False, **options):
        p, omega = 0.11 if phase == "S" else 0.06, 2 * np.pi * np.fft.rfftfreq(4096, 0.1)
        motion = np.fft.irfft(
            np.array(plain_motion(CRUST, omega, p, phase)) * np.exp(-((omega / 9) ** 2))
        )
        main = motion[int(phase == "S")]
        up, away = np.roll(motion, 600 - abs(main).argmax(), axis=1)[:, :1600]
        start, speed = obspy.UTCDateTime(2020, 1, 1), 3.36 if phase == "S" else 5.8
        stats = {
            "station": "A",
            "delta": 0.1,
            "starttime": start,
            "onset": start + 60,
            "phase": phase,
        }
        stats |= {
            "back_azimuth": 0.0,
            "slowness": p * 111.19493,
            "inclination": np.degrees(np.arcsin(p * speed)),
        }
        traces = zip("ZNE", (up, -away, 1e-3 * up), strict=True)
        stream = RFStream(
            [obspy.Trace(data.copy(), stats | {"channel": f"BH{c}"}) for c, data in traces]
        )
        whole = {"winsrc": (-60, 99, 1), "waterlevel": 1e-6, "gauss": 1 / (np.pi * 2**0.5)}
        if only_deconvolve:
            source = "LZ" if phase == "P" else "QR"
            return stream.rotate(rotate).deconvolve("waterlevel", source_components=source, **whole)
        return stream.rf(rotate=rotate, deconvolve="waterlevel", **whole, **options)

    return build


@pytest.mark.parametrize("form", ["SAC", "Q", None])
@pytest.mark.parametrize(
    ("phase", "rotate"), [("P", "ZNE->LQT"), ("S", "ZNE->LQT"), ("S", "NE->RT")]
)
def test_the_rf_package_in_each_of_its_formats(package_stream, tmp_path, form, phase, rotate):
    source = package_stream(phase, rotate)
    if form:
        source.write(str(tmp_path / {"SAC": "a.sac", "Q": "a"}[form]), form)
        (record,) = ic.load_problem(job(tmp_path, files=".", gauss=1)).receiver_functions
    else:
        (record,) = (
            one for one in ic.read_receiver_functions(source) if one.component != "transverse"
        )
    assert_is(record, 3e-3, phase=phase, rotation="lq" if "L" in rotate else "zr")


def written(stream, form, folder):
    """The `stream` itself, or the folder into which the rf package has written it."""
    if form:
        stream.write(str(folder / {"SAC": "a.sac", "Q": "a"}[form]), form)
    return folder if form else stream


def in_plane(source, **facts):
    records = ic.read_receiver_functions(source, gauss=1, **facts)
    (record,) = (one for one in records if one.component != "transverse")
    return record


@pytest.mark.parametrize("form", ["SAC", "Q", None])
def test_what_the_package_only_deconvolved_is_not_mirrored(package_stream, tmp_path, form):
    source = written(package_stream("S", "NE->RT", only_deconvolve=True), form, tmp_path)
    # Files keep no history, so only the missing type tells.
    doubted = pytest.warns(ic.InvertcoreWarning, match="Set convention")
    with doubted if form else nullcontext():
        assert_is(in_plane(source), 3e-3, phase="S", rotation="zr")
    assert_is(in_plane(source, convention="natural"), 3e-3)


@pytest.mark.parametrize("form", ["SAC", "Q", None])
def test_the_sign_of_obspys_q_is_asked_for(package_stream, tmp_path, form):
    source = written(package_stream("S", "ZNE->LQT", only_deconvolve=True), form, tmp_path)
    with pytest.raises(ic.InputError, match='convention = "negated"'):
        in_plane(source)
    assert_is(in_plane(source, convention="negated"), 3e-3, phase="S", rotation="lq")


def test_a_p_trace_with_obspys_q_is_doubted(package_stream):
    stream = package_stream("P", "ZNE->LQT", only_deconvolve=True)
    with pytest.warns(ic.InvertcoreWarning, match='convention = "negated"'):
        in_plane(stream)
    assert_is(in_plane(stream, convention="negated"), 3e-3, phase="P", rotation="lq")


@pytest.mark.parametrize("said", [{}, {"convention": "natural"}])
def test_pyglimers_type_means_natural_time(tmp_path, said):
    trace = np.float32(ic.receiver_function(CRUST, TIMES, 0.11, 1, "S"))
    sac = SACTrace(data=trace, b=0, a=35, delta=0.1, user1=12.23, kuser0="time", kuser1="S")
    sac.write(path := str(tmp_path / "a.sac"))
    assert_is(ic.read_receiver_functions(path, **FACTS, **said)[0], phase="S")
    with pytest.warns(ic.InvertcoreWarning) as caught:
        ic.read_receiver_functions(path, **FACTS, convention="mirrored")
    assert any("Check convention" in str(each.message) for each in caught)


def test_a_thick_crust_that_is_mirrored_by_mistake_is_doubted(tmp_path):
    model = ic.LayeredModel([50, 0], [6.3, 8.1], [3.6, 4.6], [2.8, 3.35])
    trace = ic.receiver_function(model, TIMES, 0.1, 1, "S")
    np.savetxt(path := tmp_path / "a.txt", np.column_stack([TIMES, trace]), header="time Z")
    with pytest.warns(ic.InvertcoreWarning, match="Sp comes after direct S"):
        ic.read_receiver_functions(path, phase="S", convention="mirrored", **FACTS)


@pytest.mark.parametrize("form", ["SAC", "Q", None])
def test_a_stack_of_the_package_stays_mirrored(package_stream, tmp_path, form):
    stack = package_stream("S", "NE->RT").select(component="Z").stack()
    assert_is(
        in_plane(written(stack, form, tmp_path), ray_parameter=0.11, amplitude="unit-peak"), 3e-3
    )


@pytest.mark.parametrize("form", ["SAC", "Q", None])
@pytest.mark.parametrize(
    ("phase", "rotate", "responses"),
    [("P", "ZNE->LQT", "Q"), ("P", "ZNE->LQT", "QT"), ("P", "NE->RT", "R"), ("S", "ZNE->LQT", "L")],
)
def test_a_trace_that_was_scaled_by_itself_is_not_fitted(
    package_stream, tmp_path, form, phase, rotate, responses
):
    source = written(package_stream(phase, rotate, response_components=responses), form, tmp_path)
    with pytest.warns(ic.InvertcoreWarning) as caught:
        in_plane(source)
    assert any("true amplitude is lost" in str(each.message) for each in caught)
    if form:
        with pytest.raises(ic.InputError, match="response_components"):
            ic.load_problem(job(tmp_path, files=".", gauss=1))


def test_the_history_tells_of_a_lost_scale_when_the_peak_is_cut_off(package_stream):
    stream = package_stream("P", "ZNE->LQT", response_components="Q").trim2(-5, 3, "onset")
    with pytest.warns(ic.InvertcoreWarning, match="true amplitude is lost"):
        in_plane(stream, onset=5)
    assert_is(in_plane(package_stream("P", "ZNE->LQT", response_components="LQ")), 3e-3)


def test_the_moveout_of_sp_is_undone(package_stream):
    stream = package_stream("S", "ZNE->LQT").moveout(ref=11)
    record = next(
        one for one in ic.read_receiver_functions(stream, window=(-15, 0)) if one.component == "q"
    )
    assert_is(record, 6e-3, ray_parameter=0.11)


@pytest.mark.parametrize(
    "frame",
    [
        {"rotation": "lq", "incidence": 21.5},
        {"rotation": "psv", "surface_vp": 6.0, "surface_vs": 3.5},
        {"phase": "S"},
        {"phase": "S", "rotation": "lq", "incidence": 23.0},
        {"phase": "S", "rotation": "psv", "surface_vp": 6.0, "surface_vs": 3.5},
    ],
)
def test_our_sac_keeps_the_frame(tmp_path, frame):
    p = 0.11 if "phase" in frame else 0.06
    trace = ic.ReceiverFunction(
        TIMES, ic.receiver_function(CRUST, TIMES, p, 1, **frame), p, 1, **frame
    )
    write_receiver_function(trace, tmp_path / "a.sac")
    assert_is(ic.read_receiver_functions(tmp_path / "a.sac")[0], **frame)


def test_the_angle_of_an_lqt_trace_is_asked_for_and_may_follow_from_vp(tmp_path):
    angle = np.degrees(np.arcsin(0.06 * 5.8))
    trace = ic.receiver_function(CRUST, TIMES, 0.06, 1, rotation="lq", incidence=angle)
    np.savetxt(tmp_path / "a.txt", np.column_stack([TIMES, trace]), header="time Q")
    keys = FACTS | {"files": "a.txt", "ray_parameter": 0.06, "window": [-5, 15]}
    with pytest.raises(ic.InputError, match=r"angle of incidence.*Set incidence"):
        ic.load_problem(job(tmp_path, **keys))
    (record,) = ic.load_problem(job(tmp_path, **keys, surface_vp=5.8)).receiver_functions[:1]
    assert record.incidence == pytest.approx(angle)


def test_a_radial_trace_that_is_called_rotated_is_doubted(tmp_path):
    np.savetxt(
        tmp_path / "a.txt", np.column_stack([TIMES, ic.receiver_function(CRUST, TIMES, 0.06, 1)])
    )
    with pytest.warns(ic.InvertcoreWarning, match="Check rotation"):
        ic.load_problem(
            job(tmp_path, files="a.txt", rotation="psv", **FACTS | {"ray_parameter": 0.06})
        )


def test_frames_are_never_stacked_together_and_s_is_no_input_of_h_kappa():
    frames = [
        {},
        {"rotation": "psv"},
        *({"rotation": "lq", "incidence": a} for a in (20, 22)),
        {"phase": "S"},
    ]
    traces = [
        ic.ReceiverFunction(TIMES, np.sin(TIMES + n), 0.06, 1, 0.02, **one)
        for n, one in enumerate(frames)
    ]
    fitted = ic.Problem(traces).receiver_functions
    assert [(one.frame.ratio, one.incidence) for one in fitted] == [
        ("R/Z", None),
        ("Q/L", 21),
        ("SV/P", None),
        ("Z/R", None),
    ]
    with pytest.raises(ic.InputError, match="differs"):
        ic.measure.stack_receiver_functions(traces[::4])
    with pytest.raises(ic.InputError, match="is an S receiver function"):
        ic.measure.hk_stack(traces[-1])
