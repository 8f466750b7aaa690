"""Correlations and records in ASDF, and clock errors between two stations."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core.event import Event, Origin
from scipy.special import hankel2

import invertcore as ic
from hdf5_files import write_asdf, write_auxiliary
from invertcore.data._surface import Site, WaveTrain
from invertcore.formats.waveforms._wave_trains import geodesic, read_wave_train
from invertcore.measure import correlate, ftan, two_station
from invertcore.measure._surface._clock import find_offset
from surface.synthetic import CRUST, MIDNIGHT, band, inventory, trace, wave_train, wavenumber

pytestmark = pytest.mark.filterwarnings(
    "error::invertcore.InvertcoreWarning", "ignore:no instrument responses"
)

PERIODS, OMEGA = [8, 12, 20], 2 * np.pi * np.fft.rfftfreq(4096)
FACTS = {"dt": 1.0, "maxlag": 400, "dist": 300.0, "azi": 90.0, "baz": 270.0, "comp": "ZZ"}
FACTS |= {"latS": 0.0, "lonS": 10.0, "latR": 0.0, "lonR": 12.695}
A, B = Site("A", 0, 10), Site("B", 0, 12.695)


@pytest.fixture(scope="module")
def correlation():
    """Samples at lags of -400 to 400 s, whose negative side is `weaker`, and which are `late`."""
    waves = {wave: wavenumber(CRUST, wave, OMEGA) for wave in ("rayleigh", "love")}

    def build(wave="rayleigh", weaker=1.0, late=0.0, noise=0.0, distance=300, seed=0):
        outward = hankel2(0, np.maximum(waves[wave] * distance, 0.3))
        spectrum = band(OMEGA) * (outward + weaker * outward.conj()) * np.exp(-1j * OMEGA * late)
        samples = np.roll(np.fft.irfft(spectrum), 400)[:801]
        white = np.fft.rfft(np.random.default_rng(seed).normal(size=4096))
        scatter = np.fft.irfft(white * band(OMEGA))[:801]
        return samples / abs(samples).max() + noise * scatter / scatter.std()

    return build


def two_sided(samples, distance=300):
    return WaveTrain(samples, 1.0, -400.0, distance, correlation=True)


def assert_true(result, wave="rayleigh"):
    assert result.record.wave == wave
    assert result.phase.velocity == pytest.approx(ic.dispersion(CRUST, PERIODS, wave), abs=0.012)


def test_a_stack_of_noisepy_gives_the_linear_stack_of_each_wave(correlation, tmp_path):
    rayleigh, love, junk = correlation(), correlation("love"), correlation(distance=200)
    stacks = {"ZZ": rayleigh, "ZZ_R": rayleigh, "TT": love, "RR": rayleigh, "EZ": junk}
    datasets = {f"Allstack_linear/{name}": samples for name, samples in stacks.items()}
    datasets |= {"Allstack_pws/ZZ": rayleigh, "Allstack_auto/ZZ": junk, "T1600000000/ZZ": junk}
    path = write_auxiliary(tmp_path / "XX.A_XX.B.h5", datasets, **FACTS)
    result = ftan(path, PERIODS)
    assert_true(result)
    assert (result.paths[0].first.name, result.paths[0].second.name) == ("XX.A", "XX.B")
    assert_true(ftan(path, PERIODS, wave="love"), "love")
    assert_true(ftan(path, PERIODS, select="tt"), "love")
    assert ftan(path, PERIODS, select="RR").record.components == "RR"
    with pytest.warns(ic.InvertcoreWarning, match="phase weighting"):
        assert_true(ftan(path, PERIODS, select="Allstack_pws/ZZ"))
    with pytest.raises(ic.InputError, match=r"nothing called 'robust'.*linear, pws, substacks"):
        ftan(path, PERIODS, select="robust")


@pytest.mark.parametrize("apart", [False, True])
def test_substacks_are_averaged(correlation, tmp_path, apart):
    junk = correlation(distance=200)
    rows = [correlation() + junk, correlation() - junk, np.full(801, np.nan)]
    datasets = {f"T{1600000000 + n}/ZZ": row for n, row in enumerate(rows)}
    datasets = datasets if apart else {"XX.A_XX.B/bhz_00_bhz_00": rows}
    assert_true(ftan(write_auxiliary(tmp_path / "a.h5", datasets, **FACTS), PERIODS))


def test_north_and_east_are_rotated_to_the_path(correlation, tmp_path):
    along, across = np.array([0.6, 0.8]), np.array([-0.8, 0.6])
    datasets = {
        f"XX.A_XX.B/BH{one}_BH{other}": along[i] * along[j] * correlation()
        + across[i] * across[j] * correlation("love")
        for i, one in enumerate("NE")
        for j, other in enumerate("NE")
    }
    path = write_auxiliary(tmp_path / "a.h5", datasets, **FACTS | {"azi": 53.13, "baz": 233.13})
    assert_true(ftan(path, PERIODS))
    assert_true(ftan(path, PERIODS, wave="love"), "love")


def green(samples):
    return -np.gradient(samples) * np.sign(np.arange(-400, 401))


@pytest.mark.parametrize(
    ("stored", "facts"),
    [
        (lambda samples: samples, {"side": "A", "dist": 3e5, "dist_unit": "m"}),
        (lambda samples: samples[400:], {"side": "P"}),
        (lambda samples: samples[400::-1], {"side": "N"}),
        (lambda samples: samples[400:], {}),
        (green, {"side": "A", "type": "Empirical Green's Functions"}),
        (lambda samples: np.roll(samples, 1), {}),  # as both packages' correlators cut it
    ],
)
def test_the_forms_of_seisgo(correlation, tmp_path, stored, facts):
    datasets = {"XX.A_XX.B/BHZ_BHZ": stored(correlation(weaker=0.4))}
    path = write_auxiliary(tmp_path / "a.h5", datasets, **FACTS | facts)
    assert_true(ftan(path, PERIODS))
    with pytest.raises(ic.InputError, match="no TT"):
        ftan(path, PERIODS, wave="love")
    with pytest.raises(ic.InputError, match="holds noise correlations"):
        ic.measure.compute_receiver_functions(path)


def test_lags_that_do_not_fit_the_samples_are_not_guessed(correlation, tmp_path):
    path = write_auxiliary(tmp_path / "a.h5", {"Allstack/ZZ": correlation()[:600]}, **FACTS)
    with pytest.raises(ic.InputError, match="zero lag is unknown"):
        ftan(path)


@given(
    name=st.sampled_from([*FACTS, "side", "dist_unit", "type", "stack_method"]),
    value=st.floats() | st.text("aPm -1", max_size=3) | st.lists(st.integers(-9, 9), max_size=2),
)
def test_any_attribute_is_read_or_refused(correlation, tmp_path_factory, name, value):
    path = tmp_path_factory.getbasetemp() / "odd.h5"
    write_auxiliary(path, {"A_B/x": correlation()}, **FACTS | {name: value})
    with warnings.catch_warnings(action="ignore"), suppress(ic.InputError):
        assert read_wave_train(path).samples.size == 801


def test_the_command_measures_every_pair_of_a_file(cli, correlation, tmp_path):
    datasets = {f"XX.A_XX.{name}/bhz_bhz": correlation() for name in "ABC"}
    path = write_auxiliary(tmp_path / "day.h5", datasets, **FACTS)
    done = cli("ftan", path, "--periods", "8,12,20", "--json", "--no-figures", "--out", tmp_path)
    assert len(json.loads(done.out)) == 2
    assert (tmp_path / "curves/day.XX.A_XX.C.linear.ZZ.surf96").exists()
    with pytest.raises(ic.InputError, match=r'select="XX.A_XX.B'):
        ftan(path)
    assert_true(ftan(path, PERIODS, select="XX.C"))


def test_earthquake_records_in_asdf_need_nothing_else(tmp_path):
    epicentre = Site("", 0, -5)
    origin = Origin(time=MIDNIGHT, latitude=0, longitude=-5, depth=1e4)
    stream = obspy.Stream()
    for site in (A, B):
        samples = wave_train(CRUST, geodesic(epicentre, site)[0], step=1.0)
        stream.extend([trace(site, code, samples, MIDNIGHT) for code in ("BHN", "BHZ")])
    stations = inventory({site: {"BHZ": (0, -90, None), "BHN": (0, 0, None)} for site in (A, B)})
    catalogue = obspy.Catalog([Event(origins=[origin])])
    path, periods = write_asdf(tmp_path / "a.h5", stream, catalogue, stations), [20, 30]
    (pair,) = two_station(path, periods=periods).pairs
    assert pair.mean.velocity == pytest.approx(ic.dispersion(CRUST, periods), rel=0.005)
    group = ic.dispersion(CRUST, periods, kind="group")
    assert ftan(path, periods, select="B").group.velocity == pytest.approx(group, rel=0.01)


def test_correlate_reads_asdf_and_names_the_clock_that_is_ahead(tmp_path):
    generator, size = np.random.default_rng(0), 40_000
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    sites = [A, Site("B", 0, 11.5), Site("C", 0, 13)]
    east, west = np.fft.rfft(generator.normal(size=(2, size))) * band(omega)
    stream = obspy.Stream()
    for site in sites:
        delay = np.exp(-1j * wavenumber(CRUST, "rayleigh", omega) * 111.32 * site.longitude)
        samples = np.fft.irfft(east * delay + west / delay)
        stream += trace(site, "BHZ", samples, MIDNIGHT + 3 * (site.name == "B"))
    stations = inventory({site: {"BHZ": (0, -90, None)} for site in sites})
    path = write_asdf(tmp_path / "a.h5", stream, None, stations)
    words = r"(3\.0|2\.9)\d ± .* puts XX.B so much ahead of XX.A.*share XX.B"
    with pytest.warns(ic.InvertcoreWarning, match=words):
        assert len(correlate(path, components="ZZ", workers=1).pairs) == 3


@pytest.mark.parametrize(
    ("late", "weaker", "side"),
    [(4, 1, "both"), (-1.3, 0.3, "both"), (25, 0.5, "negative"), (-130, 1, "positive")],
)
def test_a_clock_error_is_measured_and_removed(correlation, late, weaker, side):
    train = two_sided(correlation(weaker=weaker, late=late, noise=0.005))
    with pytest.warns(ic.InvertcoreWarning, match="two sides disagree.*clock error"):
        result = ftan(train, PERIODS, side=side)
    assert result.clock_error == pytest.approx(late, abs=0.1)
    assert_true(result)
    assert_true(ftan(train, PERIODS, side=side, clock_error=late))
    assert ftan(train, PERIODS, clock_error=0).clock_error == 0


def test_sides_that_no_shift_makes_alike_get_errors_that_cover_the_truth(correlation):
    samples = correlation(weaker=0) + correlation(weaker=0, distance=265)[::-1]
    with pytest.warns(ic.InvertcoreWarning, match="no one shift"):
        phase = ftan(two_sided(samples), PERIODS).phase
    assert not (abs(phase.velocity - ic.dispersion(CRUST, PERIODS)) > 2 * phase.sigma).any()


def test_a_reversed_station_is_doubted_where_the_phase_is_far_too_fast(correlation):
    with pytest.warns(ic.InvertcoreWarning, match="reversed channel"):
        ftan(two_sided(-correlation()))


def test_noise_and_one_sided_sources_are_no_clock_error(correlation):
    generator = np.random.default_rng(0)
    for seed in range(120):
        distance, weaker = generator.uniform(80, 600), [0, 0.1, 0.4, 1][seed % 4]
        noise = generator.choice([0, 0.02, 0.1])
        samples = correlation(weaker=weaker, noise=noise, distance=distance, seed=seed)
        assert find_offset(two_sided(samples, distance), 0.8, 5) is None


def test_an_observed_correlation_is_sound_until_it_is_shifted(shared):
    train = read_wave_train(shared / "data/ftan_m14a_m17a/COR_TA.M14A_TA.M17A.SAC")
    assert find_offset(train, 0.8, 5) is None
    shifted = replace(train, start=train.start - 6)
    assert find_offset(shifted, 0.8, 5).seconds == pytest.approx(-6, abs=0.3)
