"""Whatever a file holds, a reader gives records or an InputError, and no stray warning."""

import contextlib
import gzip
import io
import re
import tarfile
import warnings

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from formats.jobs import held
from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore.data._records import ReceiverFunction
from invertcore.formats.binary._sac import write_receiver_function
from invertcore.formats.curves._dispersion import read_dispersion
from invertcore.formats.curves._ellipticity import read_ellipticity
from invertcore.formats.curves._path_table import read_paths
from invertcore.formats.models._model96 import read_model, write_model
from invertcore.formats.text._stations import read_stations
from invertcore.formats.traces._receiver_functions import read_receiver_functions, read_traces
from invertcore.model._layered import LayeredModel
from invertcore.store._job import read_job
from invertcore.store._job_draft import draft_job

TIMES = np.arange(-4, 12) * 0.25
PULSE = 0.46 * np.exp(-(TIMES**2))
# fmt: off
WORDS = [
    "0", "-1", "1", "3,5", "0.06", "1e308", "-1e308", "1e-320", "1e999", "nan", "", "9" * 400, "\n",
    "\n\n", " ", "\t", ",", ";", "|", '"', "#", "(", "\\", "\0", "é", "²", "{a}", "*", "[", "true",
    "period", "time", "velocity", "Hz", "m/s", "mode", "wave", "error", "%", "depth", "SURF96",
]
# fmt: on
TEXTS = {
    "plain": "8 3.1 0.01\n10 3.2 0.02\n20 3.5 0.03\n",
    "named": "title\nwave,mode,period (s),phase velocity,error\nR,0,8,3.1,0.1\nL,1,9,3.2,0.1\n",
    "wide": "f;love_group;rayleigh_phase;error %\n0,1;3;3,2;1\n0,05;;3,5;1\n",
    "surf96": "SURF96 R C X 0 8 3.1 0.1\nSURF96 L U X 1 9 3.2 0\n",
    "mft96": "MFT96 R U 0 8 3.1 0.1 285 54 25 37 -89 39 -86 0 1 49 25\n",
    "x_DISP.1": "0 4 6 2.4 2.8 87 18\n1 5 7 2.5 2.9 87 18\n",
    "trace": "# time amplitude std\n-1 0.1 0.1\n0 0.5 0.1\n1 0.2 0.1\n2 0 0.1\n3 0.1 0.1\n",
    "layers": "depth vp vs rho\n0 6 3.5 2.7\n30 6 3.5 2.7\n30 8 4.5 3.3\n",
    "blocks": "38.7 8.9\n39.3 8.5\n# R0 phase\n# f in mHz\n10 3.9\n20 3.7\n50 3.5\n> Love mode 1\n"
    "wavelength (m),slowness,error %\n9,0.004,1\n8,0.005,1\n",
    "earth.nd": "0 6 3.5 2.7\n30 7 4 3\nmantle\n30 8 4.5 3.3\n2900 13 7 5\n2900 8 0 10\n",
    "ratio": "# in m\nradius vs vsh vp/vs\n6371000 3 3 1.7\n6341000 4 4 1.8\n",
    "paths": "lat1,lon1,lat2,lon2,wave,kind,mode,f (mHz),slowness,err %\n1,2,3,4,R,C,0,50,0.3,1\n",
    "stations": "lat,station,job\n37.4,SNU,a b\n63.4,CAST,\n",
    "sites": "site,lat,lon,f,H/V (dB),error factor\nA,1,2,2,0,1.1\nA,1,2,4,20,1.2\nB,3,4,2,6,1.1\n",
    "x.hv": "# Frequency Average Min Max\n1 2 1 4\n2 0 0 0\n3 3 2 4.5\n4 1 0.5 2\n",
    "node": "lat,lon,depth,vs,qkappa\n1,2,-1,3,900\n1,2,5,9999,900\n1,2,30,4.5,900\nMean,,,3,\n",
    "list": "seed.sac\nseed.h5\n",
    "x.QHD": "43981 1 2\n01|L001:16~ R000:0.25~ C000:R~ R018:6.4~ S021: 6-MAR-2011_14:40:49.719~\n"
    '01| S022: 6-MAR-2011_14:40:50.719~ S000:{"station_latitude": 1, "processing": []}~\n',
    "job": '[[receiver_function]]\nfiles = ["seed.sac"]\nwindow = [-2, 25]\ngauss = 1\nonset = 0\n'
    'sigma = 0.1\n[[dispersion]]\nfile = "plain"\nwave = "love"\nkind = "phase"\nmode = 0\n'
    'columns = ["period", "velocity", "-"]\n[model]\nstart = "model96"\n[station]\nname = "a"\n',
    "contents.xml": "<a><DispersionTarget><misfitType>Log</misfitType><ModalCurve><Mode><slowness>"
    "Phase</slowness><polarization>Love</polarization><index>0</index></Mode><Point><x>4</x><mean>"
    "0.005</mean><stddev>1.05</stddev></Point></ModalCurve></DispersionTarget></a>",
}
TEXT_SEEDS, BINARY_SEEDS = [*TEXTS, "model96"], ["seed.sac", "seed.h5"]
#: The reader of each seed, and the velocities, peaks or latitudes that are written in it.
HELD = {
    "plain": ("rayleigh phase", [3.1, 3.2, 3.5]),
    "named": ("curves", [3.1, 3.2]),
    "wide": ("curves", [3.2, 3.5, 3]),
    "surf96": ("curves", [3.1, 3.2]),
    "mft96": ("curves", [3.1]),
    "x_DISP.1": ("rayleigh phase", [2.8, 2.9]),
    "trace": ("described traces", [0.5 * np.sqrt(np.pi)]),
    "layers": ("model", [3.5, 4.5]),
    "blocks": ("curves", [3.5, 3.7, 3.9, 0.25, 0.2]),
    "earth.nd": ("model", [3.5, 7]),
    "ratio": ("model", [3, 4]),
    "paths": ("paths", [1 / 0.3]),
    "stations": ("table", [37.4, 63.4]),
    "sites": ("ratios", [10, 1]),
    "x.hv": ("ratios", [1, 3, 2]),
    "node": ("model", [3, 4.5]),
    "list": ("windowed traces", [0.46, 0.46]),
    "x.QHD": ("described traces", [0.46]),
    "job": ("job", [3.1, 3.2, 3.5]),
    "contents.xml": ("curves", [0.2]),
    "model96": ("model", [3.5, 4.5]),
    "seed.sac": ("traces", [0.46]),
    "seed.h5": ("described traces", [0.46]),
}


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    write_model(LayeredModel([30, 0], [6, 8], [3.5, 4.5], [2.7, 3.3]), folder / "model96")
    write_receiver_function(ReceiverFunction(TIMES, PULSE, 0.06, 1.0), folder / "seed.sac")
    PULSE.astype("<f4").tofile(folder / "changed x.QBN")
    with h5py.File(folder / "seed.h5", "w") as file:
        start = "2020-01-01T00:00:0"
        stats = {"starttime": f"{start}0Z", "onset": f"{start}1Z", "delta": 0.25, "slowness": 6.4}
        file.create_dataset("waveforms/one", data=PULSE).attrs.update(stats)
    return folder


def read_every_way(path, only=None):
    """What each reader makes of the file; those that refuse it are left out."""
    facts = {"ray_parameter": 0.06, "gauss": 1, "amplitude": "unit-area"}
    readers = {
        "described traces": lambda: read_receiver_functions(path, **facts),
        "traces": lambda: read_receiver_functions(path),
        "windowed traces": lambda: read_traces(path, ray_parameter_header="user4", window=(-1, 2)),
        "curves": lambda: read_dispersion(path),
        "rayleigh phase": lambda: read_dispersion(path, wave="rayleigh", kind="phase"),
        "ratios": lambda: [read_ellipticity(path, station="A")],
        "model": lambda: read_model(path),
        "paths": lambda: read_paths(path),
        "table": lambda: read_stations(path).reading.table.numbers(0),
        "job": lambda: read_job(path, substitutions={"a": "b"}),
        "draft": lambda: draft_job([str(path)], path.parent),
    }
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", InvertcoreWarning)
        for name in [only] if only else readers:
            with contextlib.suppress(InputError):
                found[name] = readers[name]()
    return found


def values_of(reader, found):
    if reader.endswith("traces"):
        return [trace.amplitude.max() for trace in found]
    if reader == "model":
        return found.vs[[0, -1]]
    if reader == "ratios":
        return found[0].h_over_v
    if reader == "table":
        return found
    records = held(found, "dispersion") if reader == "job" else found
    return np.hstack([record.velocity for record in records])


def target_of(contents):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        member = tarfile.TarInfo("contents.xml")
        member.size = len(contents)
        archive.addfile(member, io.BytesIO(contents))
    return gzip.compress(packed.getvalue())


def read_changed(seeds, name, content, only=None):
    path = seeds / ("changed" if name in BINARY_SEEDS else f"changed {name}")
    path.write_bytes(target_of(content) if name == "contents.xml" else content)
    return read_every_way(path, only)


def assert_finite(found):
    for reader in found.keys() - {"job", "draft"}:
        assert np.isfinite(values_of(reader, found[reader])).all(), reader


@pytest.mark.parametrize("name", [*TEXT_SEEDS, *BINARY_SEEDS])
def test_an_unchanged_seed_is_read(seeds, name):
    """Changes to a seed that is refused anyway would never get past the first check."""
    reader, expected = HELD[name]
    found = read_changed(seeds, name, (seeds / name).read_bytes())
    assert reader in found
    assert values_of(reader, found[reader]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("name", TEXT_SEEDS)
@given(edits=st.lists(st.tuples(st.integers(0, 499), st.sampled_from(WORDS)), max_size=4))
def test_changed_text(seeds, name, edits):
    pieces = re.findall(r"[\w.]+|\W", (seeds / name).read_text())
    for place, word in edits:
        pieces[place % len(pieces)] = word
    assert_finite(read_changed(seeds, name, "".join(pieces).encode()))


@pytest.mark.parametrize("name", [one for one in TEXT_SEEDS if one != "list"])
def test_each_number_made_extreme(seeds, name):
    """Random changes nearly always break the syntax of XML or TOML, and so reach no value."""
    text, accepted = (seeds / name).read_text(), 0
    for number in re.finditer(r"(?<![\w.])\d+(\.\d+)?", text):
        for word in ("0", "-1", "3", "1e308", "1e-320", "nan"):
            changed = text[: number.start()] + word + text[number.end() :]
            found = read_changed(seeds, name, changed.encode(), only=HELD[name][0])
            assert_finite(found)
            accepted += bool(found) and changed != text
    assert accepted


@pytest.mark.parametrize("name", BINARY_SEEDS)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 2000), st.floats(width=32) | st.integers(-(2**31), 2**31 - 1)),
        max_size=6,
    ),
    lost=st.sampled_from([0, 0, 0, 1, 70, 400]),
)
def test_changed_bytes(seeds, name, edits, lost):
    content = bytearray((seeds / name).read_bytes())
    for place, value in edits:
        start = 4 * (place % (len(content) // 4))
        word = np.array(value, "<f4" if isinstance(value, float) else "<i4")
        content[start : start + 4] = word.tobytes()
    assert_finite(read_changed(seeds, name, content[: len(content) - lost]))


@given(st.binary() | st.lists(st.sampled_from(WORDS)).map(lambda words: " ".join(words).encode()))
def test_junk(seeds, content):
    (seeds / "junk").write_bytes(content)
    assert_finite(read_every_way(seeds / "junk"))
