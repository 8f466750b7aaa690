"""A real ``dask scheduler`` and two ``dask worker`` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from invertcore import InputError
from invertcore._parallel import _worker
from invertcore._parallel._executor import run_tasks
from invertcore._parallel._worker import Workers

distributed = pytest.importorskip("distributed")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
# The tests share one cluster, and the last of them takes it apart.
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """It works in a folder of its own, where the tests' relative paths lead nowhere."""
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(*arguments):
            program = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = subprocess.Popen(program, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "found.json")
        found = folder / "found.json"
        while not (found.exists() and found.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(found.read_text())["address"]
        options = "--no-nanny", "--local-directory", ".", "--nthreads"
        workers = [start("worker", address, *options, threads) for threads in "12"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


def test_a_comparison_equals_the_local_one(cli, cluster, network, rows, undrawn):
    command = "compare", "A1/job.toml", "--optimizers", "nga,hybrid", "--seeds", 3, "--budget", 200
    assert cli(*command, "--out", "there", "--scheduler", cluster.address).status == 0
    assert cli(*command, "--out", "here", "--workers", 1).status == 0
    assert rows("there/runs.csv") == rows("here/runs.csv")


def test_a_survey_equals_the_local_one(cli, cluster, network, undrawn):
    command = *network, "--budget", 100
    assert cli(*command, "--out", "there", "--scheduler", cluster.address).status == 0
    assert cli(*command, "--out", "here", "--workers", 1).status == 0
    for name in ("survey.csv", "stations/B2/summary.json", "stations/007/best.mod"):
        assert Path("there", name).read_bytes() == Path("here", name).read_bytes()


def test_a_worker_on_another_python_is_named_before_it_gets_work(cluster, tmp_path):
    def claim_python(version):
        import distributed.versions as versions

        versions.truth = getattr(versions, "truth", versions.get_system_info)
        versions.get_system_info = lambda: versions.truth() | version

    with distributed.Client(cluster.address, set_as_default=False) as client:
        odd = min(client.nthreads())
        client.run(claim_python, {"python": "3.99.1.final.0"}, workers=[odd])
        try:
            with pytest.raises(InputError, match=rf"{odd} runs Python 3\.99"):
                list(run_tasks(Path.touch, [tmp_path / "ran"], scheduler=cluster.address))
        finally:
            client.run(claim_python, {}, workers=[odd])
    assert not (tmp_path / "ran").exists()


def test_a_killed_worker_loses_nothing_and_a_lost_scheduler_is_one_error(cluster):
    def work(number):
        time.sleep(0.2)
        return -number, os.getppid()

    outcomes, victim = {}, cluster.workers[1]
    for index, (value, worker) in run_tasks(work, range(20), scheduler=cluster.address):
        outcomes[index] = value
        if worker == victim.pid:
            victim.kill()
    assert victim.poll() is not None
    assert outcomes == {number: -number for number in range(20)}

    with pytest.raises(InputError, match="connection was lost"):
        for _ in run_tasks(work, range(50), scheduler=cluster.address):
            cluster.scheduler.kill()


@pytest.mark.filterwarnings("error::invertcore.InvertcoreWarning")
def test_an_adaptive_cluster_without_workers_starts(tmp_path, monkeypatch, request):
    # Its workers are threads of this process, so the processes that they start are ours to end.
    monkeypatch.setattr(_worker, "_ON_CLUSTER", Workers())
    request.addfinalizer(_worker._ON_CLUSTER.close)
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **local) as pool:
        pool.adapt(minimum=0, maximum=1, interval="100ms")
        found = dict(run_tasks(abs, [-3, -4], scheduler=pool.scheduler_address))
    assert found == {0: 3, 1: 4}


def test_an_absent_scheduler_is_one_error(cli, job, tmp_path, monkeypatch):
    monkeypatch.setattr("invertcore._parallel._executor._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = cli("compare", job, "--out", tmp_path / "out", "--scheduler", address)
    assert outcome.status == 2
    assert "cannot be reached" in outcome.err
    assert "Traceback" not in outcome.err
