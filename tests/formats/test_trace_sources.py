"""Labelled tables, alphanumeric SAC, folders and trimmed streams of receiver functions."""

import contextlib

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.sac import SACTrace

import invertcore as ic
from formats.test_trace_files import AREA, CPS, FACTS, TIMES, assert_is_the_pulses, pulses, sac
from invertcore.formats.binary._sac import parse_sac
from invertcore.formats.binary._sac_text import as_binary_sac
from invertcore.formats.traces._trace_table import from_text

pytestmark = pytest.mark.filterwarnings("error::invertcore._base._errors.InvertcoreWarning")

OTHER = 0.05 * np.sin(TIMES)


def table(path, heading, *columns):
    np.savetxt(path, np.column_stack(columns), header=heading)
    return path


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("time_s R T", [TIMES, pulses(), OTHER]),
        ("t T R", [TIMES, OTHER, pulses()]),
        ("T RF", [TIMES, pulses()]),
        ("t R(t)", [TIMES, pulses()]),
        ("time Z radial transverse", [TIMES, OTHER, pulses(), OTHER]),
        ("t(ms) amplitude", [1000 * TIMES, pulses()]),
        ("lag_msec amplitude", [1000 * TIMES, pulses()]),
        ("time(msecs) amplitude", [1000 * TIMES, pulses()]),
        ("time(min) amplitude", [TIMES / 60, pulses()]),
        ("time(usec) amplitude", [1e6 * TIMES, pulses()]),
        ("Station ABC, time in millisecs", [1000 * TIMES, pulses()]),
        ("origin time hr min: 5 46", [TIMES, pulses()]),
        ("Station ABC, time in milliseconds", [1000 * TIMES, pulses()]),
        ("time amplitude\nms -", [1000 * TIMES, pulses()]),
        ("time amplitude(%)", [TIMES, 100 * pulses()]),
        ("Ms 6.5, dt = 50 ms, no moveout correction, P at 437.9 s", [TIMES, pulses()]),
        ("Ps receiver function, radial; the transverse is in another file", [TIMES, pulses()]),
        ("time_s receiver function of ABC", [TIMES, pulses()]),
        ("Direct P at 5 s", [TIMES + 5, pulses()]),
    ],
)
def test_labels_lead_to_the_radial_in_seconds(tmp_path, heading, columns):
    (record,) = ic.read_receiver_functions(table(tmp_path / "a.txt", heading, *columns), **FACTS)
    assert_is_the_pulses(record)
    assert record.component == "radial"


@pytest.mark.parametrize(
    ("heading", "component"),
    [
        ("time Q", "q"),
        ("time_s Q_33deg", "q"),
        ("time T", "transverse"),
        ("t T", "transverse"),
        ("x SV", "sv"),
        ("time transverse", "transverse"),
        ("ABC, rotated to LQT", "q"),
        ("P-SV receiver function\ntime R", "sv"),
        ("station ABC, component: T", "transverse"),
    ],
)
@pytest.mark.parametrize("columns", [None, ["time", "amplitude"]])
def test_a_named_component_is_kept(tmp_path, heading, component, columns):
    path = table(tmp_path / "a.txt", heading, TIMES, pulses())
    assert ic.read_receiver_functions(path, columns=columns, **FACTS)[0].component == component


@pytest.mark.parametrize(
    ("heading", "columns", "cause"),
    [
        ("time RF1 RF2", [TIMES, pulses(), abs(pulses())], "several columns"),
        ("time Q_33 Q_39", [TIMES, pulses(), pulses()], "several columns"),
        ("", [np.r_[TIMES, TIMES + 0.025], np.r_[pulses(), pulses()]], "holds 2 traces"),
        ("S receiver function of ABC", [TIMES, pulses()], "S receiver function"),
        ("time SRF", [TIMES, pulses()], "S receiver function"),
        ("depth_km amplitude", [TIMES, pulses()], "not time"),
        ("time Z", [TIMES, pulses()], "vertical"),
    ],
)
def test_labels_that_cannot_be_followed_are_refused(tmp_path, heading, columns, cause):
    with pytest.raises(ic.InputError, match=cause):
        ic.read_receiver_functions(table(tmp_path / "a.txt", heading, *columns), **FACTS)


def test_a_title_gives_facts_and_a_job_may_overrule_it(tmp_path):
    path = table(tmp_path / "a.txt", "slowness 6.671696 s/deg, gauss = 2.5", TIMES, pulses())
    assert_is_the_pulses(*ic.read_receiver_functions(path, amplitude="unit-peak"))
    with pytest.warns(ic.InvertcoreWarning, match="by its title it is 0.06"):
        (record,) = ic.read_receiver_functions(path, **FACTS | {"ray_parameter": 0.07})
    assert record.ray_parameter == 0.07


@pytest.mark.parametrize(
    ("heading", "doubt"),
    [("time ABC weight", "one standard error"), ("Stack after Ps move-out", "moved out for Ps")],
)
def test_doubtful_labels_are_named(tmp_path, heading, doubt):
    path = table(tmp_path / "a.txt", heading, TIMES, pulses(), np.full(TIMES.size, 0.02))
    with pytest.warns(ic.InvertcoreWarning, match=doubt):
        ic.read_receiver_functions(path, **FACTS)


WORDS = ["time", "t", "T", "R", "Q", "ms", "error", "amplitude", "p =", "0.06", "x", "(", ","]


@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=3), st.integers(2, 4))
def test_any_heading_gives_a_trace_or_a_message(heading, width):
    rows = [" ".join([f"{0.5 * row}", *[f"0.{row}"] * (width - 1)]) for row in range(9)]
    text = "\n".join([*(f"# {' '.join(line)}" for line in heading), *rows])
    with contextlib.suppress(ic.InputError):
        assert from_text(text, "a.txt", None).samples.size == 9


def alphanumeric(tmp_path):
    binary = sac(tmp_path / "b.sac", AREA * pulses(), **CPS, kstnm="ABC", kcmpnm="BHR")
    SACTrace.read(binary).write(str(tmp_path / "a.sac"), ascii=True)
    return tmp_path / "a.sac"


@pytest.mark.parametrize(("encoding", "end"), [("ascii", "\n"), ("utf-16", "\r\n")])
def test_alphanumeric_sac_reads_as_binary_does(tmp_path, encoding, end):
    path = alphanumeric(tmp_path)
    path.write_bytes(end.join(map(str.rstrip, path.read_text().split("\n"))).encode(encoding))
    (record,) = ic.read_receiver_functions(path)
    assert_is_the_pulses(record)
    assert record.station == "ABC"


def test_damaged_alphanumeric_sac_gives_a_message(tmp_path):
    content = alphanumeric(tmp_path).read_bytes()

    @given(st.integers(0, len(content)), st.sampled_from([b"", b"x", b"\n", b"9" * 30]))
    def check(place, damage):
        with contextlib.suppress(ic.InputError):
            changed = content[:place] + damage + content[place + 1 :]
            headers, samples = parse_sac(as_binary_sac(changed, "a"), "a")
            assert samples.size == headers["npts"]

    check()
    with pytest.raises(ic.InputError, match="promises 501 samples"):
        parse_sac(as_binary_sac(content[:4000], "a"), "a")


def test_the_case_of_alphanumeric_sac(shared):
    (record,) = ic.read_receiver_functions(shared / "cases/alphanumeric-sac/rf.sac")
    assert (record.ray_parameter, record.gauss) == (0.06, 2.5)
    assert np.interp(0, record.times, record.amplitude) == pytest.approx(0.462, abs=0.001)


def test_a_folder_gives_its_radial_traces_and_nothing_else(tmp_path):
    alphanumeric(tmp_path).rename(tmp_path / "R2001.2.5")
    sac(tmp_path / "b.T.sac", OTHER, **CPS)
    table(tmp_path / "c.txt", "", TIMES, AREA * pulses())
    (tmp_path / "stacks").mkdir()
    sac(tmp_path / "stacks/s.sac", AREA * pulses(), **CPS)
    periods = np.arange(5, 60.0)
    table(tmp_path / "curve.txt", "", periods, 3 + np.sqrt(periods) / 9, 0.01 + 0 * periods)
    table(tmp_path / "model.txt", "", periods - 5, 3 + np.sqrt(periods) / 9)
    for name in ("._b.sac", "rf.json", "README", "b.sac.png", "job.toml", "events.csv"):
        (tmp_path / name).write_text("not a trace\n")
    (tmp_path / "empty").touch()
    facts = FACTS | {"amplitude": "unit-area"}
    records = ic.read_receiver_functions(tmp_path, **facts)
    assert len(records) == 3
    for record in records:
        assert_is_the_pulses(record)
    (tmp_path / "lost.sac").touch()
    with pytest.raises(ic.InputError, match=r"lost\.sac: is empty"):
        ic.read_receiver_functions(tmp_path, **facts)


def test_a_folder_gives_its_transverse_traces_if_asked(tmp_path):
    sac(tmp_path / "a.R.sac", AREA * pulses(), **CPS)
    sac(tmp_path / "a.T.sac", OTHER, **CPS)
    (record,) = ic.read_receiver_functions(tmp_path, component="transverse")
    assert record.source.endswith("a.T.sac")


@pytest.mark.parametrize("year", [2020, 98, None])
@pytest.mark.filterwarnings("ignore:.*(2-digit|two-digit)")
def test_a_trimmed_and_thinned_stream_keeps_its_times(tmp_path, year):
    path = sac(tmp_path / "a.sac", AREA * pulses(), **CPS, nzyear=year)
    trace = obspy.read(path, "SAC")[0]
    trace.trim(trace.stats.starttime + 2).decimate(2, no_filter=True)
    (record,) = ic.read_receiver_functions(trace)
    np.testing.assert_allclose(record.times, TIMES[40::2], atol=1e-4)


def test_headers_set_by_hand_are_doubted_once_trimmed():
    trace = obspy.Trace(AREA * pulses(), {"delta": 0.05, "sac": CPS})
    assert_is_the_pulses(*ic.read_receiver_functions(trace))
    with pytest.warns(ic.InvertcoreWarning) as caught:
        ic.read_receiver_functions(trace.trim(trace.stats.starttime + 2))
    assert "was trimmed" in str(caught[0].message)
