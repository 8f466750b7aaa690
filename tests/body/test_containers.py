"""Records in miniSEED 3, ASDF and the rf package's HDF5."""

import gzip
import warnings

import h5py
import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

import invertcore as ic
from hdf5_files import write_asdf, write_obspyh5
from invertcore.formats.waveforms._waveforms import read_events, read_inventory, read_waveforms
from invertcore.measure import compute_receiver_functions

pytestmark = pytest.mark.filterwarnings("error::invertcore.InvertcoreWarning")

START = obspy.UTCDateTime(2020, 1, 1, 0, 0, 0, 123456)
COUNTS = np.random.default_rng(0).integers(-3000, 3000, 1500).astype(np.int32)


@pytest.fixture(scope="module")
def records(example):
    return example.make_records(earthquakes=[(40, 30, 30, 6), (70, 200, 100, 6.5)], noise=0.002)


def assert_true(example, result):
    assert [round(trace.back_azimuth) for trace in result.radial] == [30, 200]
    for trace in result.radial:
        truth = ic.receiver_function(example.CRUST, trace.times, trace.ray_parameter)
        assert trace.amplitude == pytest.approx(truth, abs=0.03)


def miniseed(traces, encoding="STEIM2", version=3):
    channels = pymseed.MS3TraceList()
    for trace in traces:
        kind = {"FLOAT32": "f", "FLOAT64": "d"}.get(encoding, "i")
        name, stats = pymseed.nslc2sourceid(*trace.id.split(".")), trace.stats
        samples = trace.data.astype(kind)
        channels.add_data(name, samples, kind, stats.sampling_rate, starttime=stats.starttime.ns)
    options = {"max_record_length": 512, "format_version": version}
    return b"".join(channels.generate(encoding=pymseed.DataEncoding[encoding], **options))


def counts(start=START, step=0.025):
    codes = {"network": "XX", "station": "A", "location": "00", "channel": "BHZ"}
    return obspy.Trace(COUNTS, {**codes, "starttime": start, "delta": step})


@pytest.mark.parametrize("step", [0.025, 10.0])
@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT16", "INT32", "FLOAT32", "FLOAT64"])
def test_miniseed_3_in_each_encoding_keeps_samples_times_and_gaps(tmp_path, encoding, step):
    written = [counts(step=step), counts(START + 86_400, step)]
    (tmp_path / "a").write_bytes(miniseed(written, encoding))
    for trace, wanted in zip(read_waveforms(tmp_path / "a"), written, strict=True):
        assert (trace.id, trace.stats.delta) == ("XX.A.00.BHZ", step)
        assert trace.stats.starttime == wanted.stats.starttime
        np.testing.assert_array_equal(trace.data, COUNTS)


@pytest.mark.parametrize("versions", [(2, 3), (3, 2)])
def test_both_versions_may_share_a_file(tmp_path, versions):
    parts = [miniseed([counts(START + 99 * n)], version=one) for n, one in enumerate(versions)]
    (tmp_path / "a").write_bytes(b"".join(parts))
    assert [len(trace) for trace in read_waveforms(tmp_path / "a")] == [COUNTS.size] * 2


def test_miniseed_3_gives_receiver_functions(example, records, tmp_path):
    (tmp_path / "a.ms3").write_bytes(miniseed(records[0]))
    assert_true(example, compute_receiver_functions(tmp_path, *records[1:]))


def test_of_a_file_that_is_cut_short_the_whole_records_are_kept(tmp_path):
    (tmp_path / "a").write_bytes(miniseed([counts()])[:-100])
    with pytest.warns(ic.InvertcoreWarning, match="cut short"):
        (trace,) = read_waveforms(tmp_path / "a")
    assert 1000 < len(trace) < COUNTS.size
    np.testing.assert_array_equal(trace.data, COUNTS[: len(trace)])


@given(place=st.integers(0, 3000), junk=st.binary(min_size=1, max_size=8))
def test_damaged_miniseed_3_never_gives_wrong_samples(tmp_path_factory, place, junk):
    content, path = miniseed([counts()]), tmp_path_factory.getbasetemp() / "damaged.ms3"
    path.write_bytes(content[:place] + junk + content[place + len(junk) :])
    try:
        with warnings.catch_warnings(action="ignore"):
            (trace,) = read_waveforms(path)
    except ic.InputError:
        return
    np.testing.assert_array_equal(trace.data, COUNTS[: len(trace)])


def test_asdf_brings_its_own_events_and_stations(example, records, tmp_path):
    whole = write_asdf(tmp_path / "a.h5", *records)
    assert_true(example, compute_receiver_functions(whole))
    assert_true(example, compute_receiver_functions(records[0], whole, whole))
    assert_true(example, compute_receiver_functions(tmp_path, tmp_path, tmp_path))
    assert len(compute_receiver_functions(whole, records[1][:1]).events) == 1


def test_files_that_repeat_one_catalogue_give_each_event_once(example, records, tmp_path):
    for number in (0, 3):
        write_asdf(tmp_path / f"{number}.h5", records[0][number : number + 3], *records[1:])
    result = compute_receiver_functions(tmp_path)
    assert len(result.events) == 2
    assert_true(example, result)


def test_of_several_tags_the_raw_one_is_used(example, records, tmp_path):
    filtered = records[0].select(channel="BHZ").copy().filter("lowpass", freq=0.1)
    path = write_asdf(tmp_path / "a.h5", *records, filtered=filtered)
    with pytest.warns(ic.InvertcoreWarning, match="raw_recording is used, and filtered is left"):
        assert_true(example, compute_receiver_functions(path))


@pytest.mark.parametrize("catalogue", [None, obspy.Catalog()])
def test_what_an_asdf_file_lacks_is_named(records, tmp_path, catalogue):
    path = write_asdf(tmp_path / "a.h5", records[0], catalogue)
    with pytest.raises(ic.InputError, match="has no QuakeML"):
        compute_receiver_functions(path)
    with pytest.raises(ic.InputError, match="Give `stations`"):
        compute_receiver_functions(path, records[1])
    for read in (read_events, read_inventory, ic.read_receiver_functions):
        with pytest.raises(ic.InputError, match="is ASDF that holds only records"):
            read(path)


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("stored", [False, True])
def test_the_stats_of_the_rf_package_stand_in_for_both(example, records, tmp_path, stored, rotated):
    from rf import RFStream, rfstats

    stream = records[0].copy()
    for trace in stream:
        trace.data = trace.data / example.CHANNELS[trace.stats.channel][2]
    whole = RFStream()
    for number, event in enumerate(records[1]):
        three = RFStream(stream[3 * number : 3 * number + 3].rotate("->ZNE", inventory=records[2]))
        rfstats(three, event, {"latitude": 0.0, "longitude": 0.0, "elevation": 0.0})
        whole += three.rotate("ZNE->LQT") if rotated else three
    source = write_obspyh5(tmp_path / "a.h5", whole) if stored else whole
    result = compute_receiver_functions(source)
    assert_true(example, result)
    assert [(event.depth, event.magnitude) for event in result.events] == [(30, 6), (100, 6.5)]


@pytest.mark.parametrize("read", [read_waveforms, read_events, ic.read_receiver_functions])
def test_a_sound_file_of_another_kind_is_named_and_not_called_damaged(tmp_path, read):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["Acquisition/Raw"] = np.ones((3, 4))
        file["Acquisition/Raw"].attrs["starttime"] = 5
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["x"] = [1.0]
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    (tmp_path / "a.gz").write_bytes(gzip.compress(miniseed([counts()])))
    for name, kind in {"other.h5": "HDF5 .*Acquisition", "a.mat": "MATLAB", "a.gz": "gzip"}.items():
        with pytest.raises(ic.InputError, match=kind) as refusal:
            read(tmp_path / name)
        assert "is damaged" not in str(refusal.value)


def test_samples_in_another_file_are_not_fetched(tmp_path):
    (tmp_path / "private").write_bytes(bytes(80))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("z", (10,), "f8", external=str(tmp_path / "private"))
        dataset.attrs.update(starttime="2020-01-01", delta=1.0)
    with pytest.raises(ic.InputError, match="in another file"):
        read_waveforms(tmp_path / "a.h5")


@pytest.mark.parametrize(
    "names",
    [
        ["asdf-records/records.h5"],
        ["hdf5-event-headers/records.h5"],
        ["miniseed-3/records.mseed", "miniseed-3/events.csv", "miniseed-3/stations.xml"],
    ],
)
def test_files_of_other_writers(shared, names):
    files = [shared / "cases" / name for name in names]
    (trace,) = compute_receiver_functions(*files, correct_response=False).radial
    assert np.interp(0, trace.times, trace.amplitude) == pytest.approx(0.48, abs=0.01)
