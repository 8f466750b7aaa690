"""Every observed sample loads as its source describes it, or names the fact that it lacks."""

import numpy as np
import pytest

from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore.formats.curves._dispersion import read_dispersion
from invertcore.formats.models._model96 import read_model
from invertcore.formats.traces._receiver_functions import read_receiver_functions

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(no label gives|raw envelope peaks)"),
    pytest.mark.filterwarnings(
        "error:(?!.*(no label gives|raw envelope peaks)):invertcore._base._errors.InvertcoreWarning"
    ),
]

BARE = {"ray_parameter": 0.06, "gauss": 2.5, "amplitude": "unit-peak"}
BAYHUNTER = BARE | {"gauss": 1}
RAYLEIGH_PHASE = {"wave": "rayleigh", "kind": "phase"}
SAMPLES = "format_samples"


def traces(count, gauss, direct, component="radial"):
    """`direct` bounds the median of the largest amplitude within 0.3 s of direct P."""

    def check(records):
        records = [record for record in records if record.component == component]
        assert len(records) == count
        assert all(record.gauss == pytest.approx(gauss, rel=0.01) for record in records)
        assert all(0.04 < record.ray_parameter < 0.08 for record in records)
        peaks = [record.amplitude[abs(record.times) < 0.3].max() for record in records]
        assert direct[0] <= np.median(peaks) <= direct[1]

    return read_receiver_functions, check


def curves(*expected):
    """Each is a label, a number of points, and a velocity in km/s at a period in s."""

    def check(records):
        assert [(one.label, one.periods.size) for one in records] == [row[:2] for row in expected]
        for record, (*_, period, velocity) in zip(records, expected, strict=True):
            found = np.interp(period, record.periods, record.velocity)
            assert found == pytest.approx(velocity, rel=0.002)

    return read_dispersion, check


def model(depth, vs):
    def check(read):
        assert read.vs_at(depth)[0] == pytest.approx(vs, abs=0.005)

    return read_model, check


def refused(reader, cause):
    return reader, cause


# A pattern, the facts that its files lack, and what must come out.
CASES = [
    ("snu_korea/rf/R*.1.0", {}, traces(22, 1.0, (0.34 * 1.772, 0.36 * 1.772))),
    ("snu_korea/rf/R*.2.5", {}, traces(17, 2.5, (0.82 / 1.41, 0.84 / 1.41))),
    ("usarray_ears/TA.Z16A/*.itr", {}, traces(29, 2.5, (0.25, 0.5))),
    ("usarray_ears/TA.Z16A/*.itt", {}, traces(29, 2.5, (-0.1, 0.1), "transverse")),
    ("kul_zhu_hk/pp.*", {"gauss": 2.8, "amplitude": "unit-area"}, traces(5, 2.8, (0.29, 0.63))),
    ("ammon_decon/lac.i.eqr", {"ray_parameter": 0.07}, traces(1, 2.5, (0.438, 0.442))),
    ("ammon_decon/ULN_TEST.eqr", {"ray_parameter": 0.072}, traces(1, 1, (0.437, 0.438))),
    ("ammon_decon/*.eqt", {"ray_parameter": 0.072}, traces(1, 1, (-0.2, 0.1), "transverse")),
    ("ammon_decon/*.aftn", {}, refused(read_receiver_functions, "not a receiver function")),
    ("oplo_sediment/rf_lowfreq.h5", {}, traces(14, 0.99, (0, 0.4))),
    ("oplo_sediment/rf_highfreq.h5", {}, traces(11, 7.15, (0, 0.2))),
    ("oplo_sediment/raw/00_rf_data.h5", {}, traces(11, 0.99, (0, 0.4))),
    ("oplo_sediment/raw/00_eq_data.h5", {}, refused(read_receiver_functions, "invertcore rf")),
    ("alaska/AK.*.rf.txt", BARE, traces(2, 2.5, (0.33, 0.42))),
    ("q22a_colorado/in.rf", BARE, traces(1, 2.5, (0.33, 0.42))),
    (
        "alaska/original_layout/AK.WRH.rf",
        {"columns": ["-", "-", "time", "amplitude", "error"], **BARE},
        traces(1, 2.5, (0.33, 0.42)),
    ),
    (f"{SAMPLES}/rf_package/PB01.h5", {}, traces(3, 2.5, (0.3, 0.6))),
    (f"{SAMPLES}/rf_package/PB01.Q*", {"gauss": 2.5}, traces(3, 2.5, (0.3, 0.6))),
    (f"{SAMPLES}/rf_package/*.sac", {"gauss": 2.5}, traces(3, 2.5, (0.3, 0.6))),
    (f"{SAMPLES}/seispy_sac/*_R.sac", {}, traces(1, 2, (0.55, 0.57))),
    (f"{SAMPLES}/seispy_sac/*_T.sac", {}, traces(1, 2, (-0.1, 0.1), "transverse")),
    (f"{SAMPLES}/rfmpy_sac/*", BARE | {"gauss": 4.6}, traces(1, 4.6, (0.15, 0.38))),
    (f"{SAMPLES}/bayhunter*/st3_prf.dat", BAYHUNTER, traces(1, 1, (0, 0.1), "sv")),
    (f"{SAMPLES}/bayhunter*/st3_srf.dat", {}, refused(read_receiver_functions, "ray parameter")),
    (
        "snu_korea/nnall.dsp",
        {},
        curves(("Rayleigh phase", 371, 22.44, 3.7014), ("Rayleigh group", 65, 200, 3.552)),
    ),
    ("usarray_ears/*.csv", {}, curves(("Rayleigh phase", 14, 5, 3.0232))),
    ("alaska/AK.CAST.ray*", {}, curves(("Rayleigh phase", 19, 8, 3.0844))),
    ("alaska/AK.WRH.ray*", {}, curves(("Rayleigh phase", 19, 8, 3.065))),
    ("alaska/node*love*", {}, curves(("Love phase", 19, 8, 3.4832))),
    ("alaska/node*rayleigh*", {}, curves(("Rayleigh phase", 26, 8, 3.0607))),
    (
        "alaska/original_layout/*.disp",
        {"columns": ["period", "-", "velocity", "error"], **RAYLEIGH_PHASE},
        curves(("Rayleigh phase", 19, 8, 3.065)),
    ),
    ("q22a_colorado/*.com.txt", RAYLEIGH_PHASE, curves(("Rayleigh phase", 19, 8, 3.0868))),
    (f"{SAMPLES}/bayhunter*/*rdispph.dat", {}, curves(("Rayleigh phase", 21, 1, 2.4821))),
    (f"{SAMPLES}/bayhunter*/*rdispgr.dat", {}, curves(("Rayleigh group", 21, 1, 2.481))),
    (f"{SAMPLES}/bayhunter*/*ldispph.dat", {}, curves(("Love phase", 21, 1, 2.7221))),
    (f"{SAMPLES}/bayhunter*/*ldispgr.dat", {}, curves(("Love group", 21, 1, 2.6802))),
    (f"{SAMPLES}/swprepost*/*.csv", RAYLEIGH_PHASE, curves(("Rayleigh phase", 20, 0.4629, 0.324))),
    (f"{SAMPLES}/swprepost*/*.target", {}, curves(("Rayleigh phase", 20, 0.6205, 0.2418))),
    ("noise_swiss/*_love", {"period_unit": "Hz"}, curves(("Love phase", 126, 1 / 0.011, 4.62))),
    ("noise_swiss/*_rayleigh", {"period_unit": "Hz"}, curves(("Rayleigh phase", 133, 100, 4.18))),
    ("ftan_cps/*.mft96.disp", {"mode": 0}, curves(("Rayleigh group", 70, 10, 3.036))),
    (
        "ftan_cps/spain/surf.disp",
        {},
        curves(("Rayleigh group", 186, 13, 3.178), ("Love group", 75, 7.5, 3.436)),
    ),
    (
        "ftan_m14a_m17a/*_2_DISP.1",
        {"wave": "rayleigh"},
        curves(("Rayleigh phase", 64, 10, 3.052), ("Rayleigh group", 64, 10, 2.656)),
    ),
    (
        "ftan_m14a_m17a/*_1_DISP.1",
        {"wave": "rayleigh"},
        curves(("Rayleigh phase", 62, 6.3043, 2.8299), ("Rayleigh group", 62, 6.3043, 2.4525)),
    ),
    ("snu_korea/end.mod", {}, model(29, 4.01)),
    ("snu_korea/start.mod", {}, model(1, 4.484)),
    ("alaska/original_layout/*.mod", {}, model(0.2, 1.373)),
    (f"{SAMPLES}/bayhunter*/st3_mod.dat", {}, model(27, 3.6)),
    ("alaska/reference/*_gamma.mod", {}, refused(read_model, "does not name its columns")),
    ("q22a_colorado/Q22A.mod1", {}, refused(read_model, "model96")),
]


@pytest.mark.parametrize(("pattern", "facts", "outcome"), CASES, ids=[case[0] for case in CASES])
def test_sample(shared, pattern, facts, outcome):
    reader, check = outcome
    paths = sorted((shared / "data").glob(pattern))
    assert paths
    source = paths if reader is read_receiver_functions else paths[0]
    if isinstance(check, str):
        for path in paths:
            with pytest.raises(InputError, match=check):
                reader(path)
        return
    check(reader(source, **facts))
    for lacking in facts:
        with pytest.raises(InputError, match=f"[Ss]et.* {lacking}"):
            reader(source, **{name: value for name, value in facts.items() if name != lacking})


def test_the_three_forms_of_the_rf_package_agree(shared):
    folder = shared / "data" / SAMPLES / "rf_package"
    forms = [
        read_receiver_functions(folder / name, gauss=2.5) for name in ("*.h5", "*.QHD", "*.sac")
    ]
    assert sum(record.component == "radial" for record in forms[0]) == 3
    for first, *others in zip(*forms, strict=True):
        for other in others:
            np.testing.assert_allclose(other.times, first.times, atol=1e-3)
            np.testing.assert_allclose(other.amplitude, first.amplitude, atol=1e-6)
            for name in ("ray_parameter", "back_azimuth", "latitude", "longitude"):
                assert getattr(other, name) == pytest.approx(getattr(first, name), rel=1e-5)


def test_the_errors_of_the_geopsy_target_are_five_percent(shared):
    (curve,) = read_dispersion(next((shared / "data" / SAMPLES).glob("*/*.target")))
    np.testing.assert_allclose(curve.sigma, 0.05 * curve.velocity)


def test_a_published_profile_of_vsv_alone(shared):
    with pytest.warns(InvertcoreWarning, match="has no Vp|has no density|2001 rows are merged"):
        model = read_model(shared / "data/alaska/reference/CAST_208.0_63.5_vsv.mod")
    assert (model.vs[0], model.top[-1]) == pytest.approx((1.3392, 200))
