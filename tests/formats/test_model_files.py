import numpy as np
import pytest

from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore.formats.models._model96 import read_model, read_model_file, write_model
from invertcore.model._layered import LayeredModel

LAYERS = [[2, 30, 0], [4.5, 6.3, 8.1], [2.5, 3.6, 4.5], [2.3, 2.8, 3.3]]
MODEL96 = """MODEL.01
A flat earth with 2 layers
ISOTROPIC
KGS
SPHERICAL EARTH
1-D
CONSTANT VELOCITY
LINE08
LINE09
LINE10
LINE11
H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS
2.0 4.5 2.5 2.3 0.1E-02 100 0 0 1 1
30.0 6.3 3.6 2.8 0.1E-02 100 0 0 1 1
10.0 8.1 4.5 3.3 0.1E-02 100 0 0 1 1
"""


def rows(model):
    return [model.thickness, model.vp, model.vs, model.density]


@pytest.mark.parametrize(
    "text",
    [
        MODEL96,
        MODEL96.lower(),
        "# from a colleague\n" + MODEL96.replace("\n", "\n\n"),
        MODEL96.replace(" ", "\t"),
        MODEL96.replace(" ", ";").replace(".", ","),
        MODEL96.replace("LINE08", "8").replace("H(KM) VP(KM/S) VS(KM/S)", "HR VP VS"),
        MODEL96.replace("H(KM) VP(KM/S) VS(KM/S)", "thickness alpha beta"),
        "2 4.5 2.5 2.3\n30 6.3 3.6 2.8\n0 8.1 4.5 3.3\n",
        "Vs;rho;Thickness (km);Vp\n2,5;2,3;2;4,5\n3,6;2,8;30;6,3\n4,5;3,3;;8,1\n",
        "h_m vp_m_s vs_m_s rho_kg_m3\n2000 4500 2500 2300\n30000 6300 3600 2800\n0 8100 4500 3300",
        "z vp vs rho\n0 4.5 2.5 2.3\n2 6.3 3.6 2.8\n32 8.1 4.5 3.3\n",
        "# depth vs vp rho\n0 2.5 4.5 2.3\n2 2.5 4.5 2.3\n2 3.6 6.3 2.8\n32 3.6 6.3 2.8\n"
        "32 4.5 8.1 3.3\n",
    ],
)
def test_one_model_however_it_was_saved(tmp_path, text):
    (tmp_path / "crust.mod").write_text(text)
    np.testing.assert_allclose(rows(read_model(tmp_path / "crust.mod")), LAYERS)


@pytest.mark.parametrize("earth", ["flat", "spherical"])
def test_round_trip_keeps_thin_layers_water_and_the_earth(tmp_path, earth):
    model = LayeredModel(
        [1.234567e-5, 0.0012345678, 0], [1.5, 0.4, 2], [0, 0.1234567, 1], [1, 2, 2]
    )
    write_model(model, tmp_path / "site.mod", earth=earth, title="two\nlines")
    read = read_model_file(tmp_path / "site.mod")
    np.testing.assert_array_equal(rows(read.model), rows(model))
    assert read.earth == earth
    # CPS counts lines: the layers start on the thirteenth.
    assert np.loadtxt(tmp_path / "site.mod", skiprows=12).shape == (3, 10)


def test_layers_above_the_datum_keep_their_thickness(tmp_path):
    (tmp_path / "crust.mod").write_text(MODEL96.replace("2.0 4.5", "-2.0 4.5"))
    with pytest.warns(InvertcoreWarning, match="above the datum"):
        assert read_model(tmp_path / "crust.mod").thickness[0] == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MODEL96.replace("ISOTROPIC", "TRANSVERSE ISOTROPIC"), "TRANSVERSE ISOTROPIC"),
        (MODEL96.replace("CONSTANT", "VARIABLE"), "VARIABLE VELOCITY"),
        (MODEL96.replace("KGS", "MKS"), "lacks KGS"),
        (MODEL96.replace("6.3 3.6", "3.6 6.3"), "layer 2.*order of Vp and Vs"),
        (MODEL96.replace("4.5 2.5", "4.5 x"), "line 13"),
        (MODEL96.replace("2.0 4.5 2.5 2.3 0.1E-02 100 0 0 1 1", "2.0 4.5"), "line 13"),
        (MODEL96.replace("8.1 4.5", "8100 4500"), "not m/s"),
        (MODEL96[: MODEL96.index("2.0 4.5")], "no rows"),
        ("0 4.5 2.5 2.3\n2 6.3 3.6 2.8\n", "does not name its columns"),
        ("thickness vp rho\n2 4.5 2.5\n0 6.3 2.8\n", "no column of Vs"),
        (MODEL96.replace("ISOTROPIC", "TRANSVERSELY ISOTROPIC"), "TRANSVERSE ISOTROPIC"),
        (MODEL96.replace("FREFS", "FREFS\nVPH VSH VPF"), "TRANSVERSE ISOTROPIC"),
        (MODEL96.replace("H(KM)", "H(M)"), "contradict KGS"),
        ("h,vp,vs,rho\n#REF!,400,200,1800\n0,900,400,1900\n", "line 2"),
        ("depth vp vs rho\n2 4.5 2.5 2.3\n32 6.3 3.6 2.8\n", "start at 0"),
        pytest.param("1 6 3 3\n" * 1000 + "0 8 4 3\n", "limit", id="too many"),
    ],
)
def test_a_faulty_model_names_its_fault(tmp_path, text, cause):
    (tmp_path / "crust.mod").write_text(text)
    with pytest.raises(InputError, match=f"crust.mod.*{cause}"):
        read_model(tmp_path / "crust.mod")
