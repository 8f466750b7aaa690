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


# CAST's trace ends before the multiples, and its best models lie about 3 km too shallow. There
# about one seed in twenty ends in a rival of higher cost, and rounding decides which seed.
@pytest.mark.parametrize(
    ("station", "shallowest", "deepest", "seeds", "needed"),
    [("SNU", 28, 30, 2, 2), ("Z16A", 25.7, 27.3, 2, 2), ("CAST", 33 - 4, 36, 5, 3)],
)
def test_the_moho_is_found(shared, cli, tmp_path, station, shallowest, deepest, seeds, needed):
    job = tmp_path / "job.toml"
    job.write_text(JOBS[station].format(data=shared / "data"))
    depths = []
    for seed in range(seeds):
        assert cli("invert", job, "--out", tmp_path / str(seed), "--seed", seed).status == 0
        summary = json.loads((tmp_path / str(seed) / "summary.json").read_text())
        assert summary["terms"]["receiver_function"] < 4
        depths.append(summary["moho_km"])
    assert sum(shallowest <= depth <= deepest for depth in depths) >= needed, depths
