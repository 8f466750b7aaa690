"""Real stations, from jobs that only describe the data. Depths are from the literature."""

import json

import pytest

JOBS = {
    "SNU": """
        [[receiver_function]]
        files = '{data}/snu_korea/rf/R*SNU.*'
        [[dispersion]]
        file = '{data}/snu_korea/nnall.dsp'
    """,
    "Z16A": """
        [[receiver_function]]
        files = '{data}/usarray_ears/TA.Z16A/*.itr'
        [[dispersion]]
        file = '{data}/usarray_ears/TA.Z16A.rayleigh_phase.csv'
    """,
    "CAST": """
        [[receiver_function]]
        files = '{data}/alaska/AK.CAST.rf.txt'
        ray_parameter = 0.06
        gauss = 2.5
        amplitude = "unit-peak"
        [[dispersion]]
        file = '{data}/alaska/AK.CAST.rayleigh_phase.txt'
    """,
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("station", "shallowest", "deepest"), [("SNU", 27.5, 31.5), ("Z16A", 24, 29), ("CAST", 30, 36)]
)
def test_the_moho_is_found(shared, cli, tmp_path, station, shallowest, deepest, seed):
    job = tmp_path / "job.toml"
    job.write_text(JOBS[station].format(data=shared / "data"))
    assert cli("invert", job, "--out", tmp_path, "--seed", seed).status == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert shallowest <= summary["moho_km"] <= deepest
    assert summary["terms"]["receiver_function"] < 4
