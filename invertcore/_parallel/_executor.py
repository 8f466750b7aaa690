"""Running many independent tasks: on this machine's cores, or on an existing Dask cluster."""

import logging
import pickle
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

import cloudpickle

from invertcore import __version__
from invertcore._base._errors import InputError, warn
from invertcore._parallel._threads import worker_count
from invertcore._parallel._worker import Failure, Workers, attempt, describe

__all__ = ["Failure", "run_tasks"]

Task = TypeVar("Task")
Value = TypeVar("Value")

_CONNECT_SECONDS = 10
#: How often a cluster is asked whether it has grown, while no task ends.
_RECOUNT_SECONDS = 5
#: How long a cluster may take to start its first worker before the user is told.
_PATIENT_SECONDS = 10


@dataclass(frozen=True)
class _Pool:
    """Where calls go, and how many can run at once at present."""

    submit: Callable[[bytes], "Future[bytes]"]
    slots: Callable[[], int]
    result: Callable[["Future[bytes]"], Any]


def _unpack(future: "Future[bytes]") -> Any:
    outcome, messages = pickle.loads(future.result())
    for message in messages:
        warn(message)
    return outcome


@contextmanager
def _local_pool(count: int) -> Iterator[_Pool]:
    workers, threads = Workers(), ThreadPoolExecutor(count)
    try:
        yield _Pool(lambda call: threads.submit(workers.call, call), lambda: count, _unpack)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()
        threads.shutdown()
        workers.close()  # those that finished meanwhile


def _same_python(versions: Mapping[str, Any], place: str) -> list[str]:
    """The workers that reported their `versions`. Another Python would crash on our bytecode."""
    ours = "{}.{}".format(*sys.version_info)
    workers = {name: one for name, one in versions["workers"].items() if "host" in one}
    machines = {"it": versions["scheduler"]} | {f"its worker {n}": v for n, v in workers.items()}
    for name, report in machines.items():
        if (theirs := ".".join(report["host"]["python"].split(".")[:2])) != ours:
            raise InputError(
                f"{place}: {name} runs Python {theirs}, and this command Python {ours}. "
                "Start the scheduler, the workers and the command with the same version."
            )
    return list(workers)


@contextmanager
def _cluster_pool(address: str) -> Iterator[_Pool]:
    place = f"scheduler {address}"
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            f"{place}: Dask is not installed. Run: pip install 'invertcore[dask]'"
        ) from None
    version = __version__
    known: set[str] = set()
    probes: list[tuple[Any, float]] = []
    warned = False
    lost = InputError(f"{place}: the connection was lost. Start it again and repeat the command.")

    def remote(call: bytes) -> bytes:  # a closure travels by value: the scheduler needs no install
        from invertcore._parallel._worker import call_on_cluster

        return call_on_cluster(call, version)

    def slots() -> int:
        try:
            present = client.nthreads()
            versions: Any = client.get_versions() if present.keys() - known else None
        except Exception as error:
            raise lost from error
        if versions:
            known.update(_same_python(versions, place))
        threads = sum(count for worker, count in present.items() if worker in known)
        if not threads:
            wake()
        return threads

    def wake() -> None:
        """An adaptive cluster starts a worker only for a task, so give it one for any Python."""
        nonlocal warned
        if not probes or probes[-1][0].done():
            probes.append((client.submit(abs, 0, pure=False), time.monotonic()))
        if not warned and time.monotonic() - probes[-1][1] >= _PATIENT_SECONDS:
            warned = True
            warn(
                f"{place}: has no workers yet, so the tasks wait. Unless the cluster starts them "
                "itself, start some with `dask worker`."
            )

    def submit(call: bytes) -> "Future[bytes]":
        if client.status != "running":
            raise lost
        return executor.submit(remote, call)

    def result(future: "Future[bytes]") -> Any:
        error = None if future.cancelled() else future.exception()
        if isinstance(error, ImportError):
            raise InputError(
                f"{place}: a worker cannot run invertcore {version} ({error}). Install it there."
            )
        if isinstance(error, KilledWorker):
            return Failure("the Dask workers that ran it kept dying. See their logs.")
        if future.cancelled() or (error and client.status != "running"):
            raise lost
        return describe(error) if error else _unpack(future)

    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it logs a traceback for each fault that is reported here
    try:
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"{place}: cannot be reached ({error}). Give the address that `dask scheduler` "
                "prints, such as tcp://127.0.0.1:8786."
            ) from error
        with client:
            executor = client.get_executor(pure=False)
            yield _Pool(submit, slots, result)
    finally:
        logger.setLevel(level)


def _stream(
    pool: _Pool, function: Callable[[Any], Any], tasks: Iterator[tuple[int, Any]]
) -> Iterator[tuple[int, Any]]:
    running: dict[Future[bytes], int] = {}
    drawn: list[tuple[int, Any]] = []
    while True:
        # Twice the slots, so that no worker waits while the caller deals with a result.
        slots = pool.slots()
        for index, task in islice(chain(drawn, tasks), max(2 * slots - len(running), 0)):
            drawn = []
            running[pool.submit(cloudpickle.dumps((function, task)))] = index
        if not running:
            if not (drawn := drawn or list(islice(tasks, 1))):
                return
            time.sleep(0.2)  # for a first worker, which must be checked before it works
        for future in sorted(
            wait(running, _RECOUNT_SECONDS, FIRST_COMPLETED).done, key=running.__getitem__
        ):
            yield running.pop(future), pool.result(future)


def run_tasks(
    function: Callable[[Task], Value],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Value | Failure], None, None]:
    """Yield ``(index of the task, function(task))`` in the order in which the tasks finish.

    Tasks are drawn only as workers come free, so memory does not grow with their number. A task
    that raises gives a `Failure`; one whose worker is killed runs again. Workers' warnings are
    issued here. Closing the generator stops the workers.

    Parameters
    ----------
    function, tasks
        Both must pickle, as must the results. A cluster's workers need not see this machine's
        files, so tasks carry their data. `function` should use one thread.
    workers
        Local processes, one per core by default. With one worker or one task none is started.
    scheduler
        The address of a Dask scheduler to use instead.
    """
    count, numbered = worker_count(workers), enumerate(tasks)
    if scheduler is not None and not scheduler.strip():
        raise InputError("scheduler: the address is empty. Give one, or leave the option out.")
    first = list(islice(numbered, 2))
    if not first:
        return
    if scheduler is None and 1 in (count, len(first)):
        for index, task in chain(first, numbered):
            yield index, attempt(function, task)
        return
    with _local_pool(count) if scheduler is None else _cluster_pool(scheduler) as pool:
        yield from _stream(pool, function, chain(first, numbered))
