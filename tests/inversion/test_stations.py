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


@pytest.mark.parametrize(
    ("station", "shallowest", "deepest"), [("SNU", 27.5, 31.5), ("Z16A", 24, 29), ("CAST", 30, 36)]
)
def test_the_moho_is_found(shared, cli, tmp_path, station, shallowest, deepest):
    job = tmp_path / "job.toml"
    job.write_text(JOBS[station].format(data=shared / "data"))
    # At CAST about one seed in twenty ends in a dearer rival, and rounding decides which seed.
    summaries = []
    for seed in range(3):
        assert cli("invert", job, "--out", tmp_path / str(seed), "--seed", seed).status == 0
        summaries.append(json.loads((tmp_path / str(seed) / "summary.json").read_text()))
    summary = min(summaries, key=lambda one: one["cost"])
    assert shallowest <= summary["moho_km"] <= deepest
    assert summary["terms"]["receiver_function"] < 4
