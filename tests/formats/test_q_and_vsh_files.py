import numpy as np
import pytest

import invertcore as ic

ROWS = [2, 30, 0], [3.6, 6.3, 8.1], [1.8, 3.6, 4.5], [2.2, 2.8, 3.3]
MODEL = ic.LayeredModel(*ROWS, qp=[80, 0, 400], qs=[40, 200, 150], vsh=[2, 3.7, 4.5])
HEAD = "MODEL.01\nt\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n\n\n\n\nH VP VS RHO\n"


def test_model96_keeps_q_and_vsh_but_q_is_used_only_on_request(tmp_path):
    ic.write_model(MODEL, path := tmp_path / "a.mod")
    assert "TRANSVERSE ISOTROPIC" in path.read_text()
    assert repr(ic.read_model(path, attenuation=True)) == repr(MODEL)
    assert ic.read_model(path).properties[4:] == ("vsh",)
    path.write_text(path.read_text().replace("3.7107", "3.9107"))
    with pytest.raises(ic.InputError, match="only Vsh is modelled"):
        ic.read_model(path)


def test_model96_may_hold_inverse_q_and_another_reference_frequency(tmp_path):
    (path := tmp_path / "a.mod").write_text(HEAD + "0 6 3.5 2.7 0.01 0.02 0 0 1 10\n")
    model = ic.read_model(path, attenuation=True)
    assert (model.qp[0], model.qs[0], model.vp[0]) == (100, 50, 6)
    assert model.vs[0] == pytest.approx(3.5 * (1 - np.log(10) / (50 * np.pi)), rel=2e-4)
    for row, message in (("100 50 0.3 0.3 1 1", "ETAP"), ("0 0 0 0 1 1", "gives no Q")):
        path.write_text(f"{HEAD}0 6 3.5 2.7 {row}\n")
        assert ic.read_model(path).vs[0] == 3.5
        with pytest.raises(ic.InputError, match=message):
            ic.read_model(path, attenuation=True)


def test_tables_and_jobs(tmp_path):
    rows = zip(*ROWS, MODEL.vsh, MODEL.qs, MODEL.qp, strict=True)
    lines = ["thickness,vp,Vsv,rho,Vsh,Q_s,QP", *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert repr(ic.read_model(tmp_path / "a.csv", attenuation=True)) == repr(MODEL)
    (tmp_path / "c.txt").write_text("period love_phase_velocity\n10 3.5\n20 3.8\n")
    text = '[[dispersion]]\nfile = "c.txt"\n[model]\nstart = "a.csv"\nmantle = "half-space"\n'
    for more, qs in (("", 0), ('attenuation = "file"', 40), ('attenuation = "Vs"', 90)):
        (tmp_path / "job.toml").write_text(text + more)
        problem = ic.load_problem(tmp_path / "job.toml")
        start = problem.models(problem.space.parameterisation.start)
        assert (start.qs[0], start.vsh[0]) == pytest.approx((qs, 2))
