"""Ctrl-C and SIGTERM cost no work that was done."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import invertcore as ic
from invertcore.plugin import Optimizer

pytestmark = pytest.mark.filterwarnings("ignore::invertcore.InvertcoreWarning")
SIGNALS = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])

# It says when the search has evaluated something, and so has a best model.
SEARCHING = """
import signal, sys
from pathlib import Path
from invertcore.cli._main import main
from invertcore.contract._meter import Meter

signal.signal(signal.SIGINT, signal.default_int_handler)
record = Meter.record
Meter.record = lambda *arguments: (record(*arguments), Path(sys.argv[1]).touch())
main(sys.argv[2:])
"""


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    """A shell makes the programs in its background ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def job(tmp_path):
    return ic.synthetic_station(data="dispersion").write(tmp_path / "data")


def interrupt_before(monkeypatch, target, number):
    module, _, name = target.rpartition(".")
    function = getattr(__import__(module, fromlist=[name]), name)

    def interrupted(*arguments, **named):
        for _ in range(2):
            signal.raise_signal(number)
        return function(*arguments, **named)

    monkeypatch.setattr(target, interrupted)


@SIGNALS
def test_a_signal_in_the_search_keeps_the_best_so_far(job, tmp_path, number):
    started, out = tmp_path / "started", tmp_path / "out"
    run = ["invert", job, "--out", out, "--optimizer", "de", "--budget", "20000000"]
    with subprocess.Popen([sys.executable, "-c", SEARCHING, started, *run]) as running:
        while running.poll() is None and not started.exists():
            time.sleep(0.02)
        running.send_signal(number)
    assert running.returncode == 128 + number
    result = ic.load_result(out)
    assert result.stop_reason == "interrupted"
    assert result.cost == result.history.cost.min()
    assert (out / "report.html").exists()


@SIGNALS
@pytest.mark.parametrize("moment", ["inversion._run.cautions", "outputs._result.write_report"])
def test_a_signal_after_the_search_waits(cli, job, tmp_path, monkeypatch, number, moment):
    interrupt_before(monkeypatch, f"invertcore.{moment}", number)
    handlers = [signal.getsignal(one) for one in (signal.SIGINT, signal.SIGTERM)]
    ran = cli("invert", job, "--out", tmp_path, "--budget", 50, "--optimizer", "random")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (ran.status, summary["stop_reason"]) == (128 + number, "budget spent")
    assert (tmp_path / "report.html").exists()
    assert [signal.getsignal(one) for one in (signal.SIGINT, signal.SIGTERM)] == handlers


def test_in_python_ctrl_c_waits_for_the_result_and_its_files(job, tmp_path, monkeypatch):
    interrupt_before(monkeypatch, "invertcore.inversion._run.cautions", signal.SIGINT)
    interrupt_before(monkeypatch, "invertcore.store._result_folder.write_result", signal.SIGINT)
    result = ic.invert(ic.load_problem(job), "random", budget=50)
    with pytest.raises(KeyboardInterrupt):
        ic.save_result(result, tmp_path, figures=False)
    assert ic.load_result(tmp_path).cost == result.cost
    interrupt_before(monkeypatch, "invertcore.inversion._run.Result", signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):  # a study stops, and can be resumed
        ic.compare(job, optimizers="random", seeds=1, budget=50)


def test_ctrl_c_reaches_a_search_that_evaluates_no_more(job):
    def search(objective, rng, options):
        objective.cost(np.full((1, objective.dimension), 0.5))
        signal.raise_signal(signal.SIGINT)
        return "never interrupted"

    assert ic.invert(ic.load_problem(job), Optimizer("stuck", search)).stop_reason == "interrupted"
