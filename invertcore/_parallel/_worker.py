"""Worker processes: fresh interpreters that take pickled calls through a pipe.

``multiprocessing`` would run an unguarded script again in every worker, and its pools, like
loky's, break as a whole when one worker dies.
"""

import os
import pickle
import queue
import struct
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any

import cloudpickle

from invertcore import __version__
from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore._base._interrupts import raise_hidden_interrupt

#: A task that has seen this many workers die is taken to be what kills them.
_ATTEMPTS = 4
#: Nobody tells the workers on a cluster that a study has ended, so they leave when idle.
_IDLE_SECONDS = 60
#: Ctrl-C is the parent's to handle, so it is ignored even before the slow imports.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from invertcore._parallel._worker import serve; serve()"
)
_LENGTH = struct.Struct("<Q")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result."""

    message: str


def describe(error: BaseException) -> Failure:
    """The failure that `error` stands for."""
    ours = isinstance(error, InputError)
    return Failure(str(error) if ours else f"{type(error).__name__}: {error}")


def attempt(function: Callable[[Any], Any], task: Any) -> Any:
    """``function(task)``, or the `Failure` that it ended in."""
    try:
        return function(task)
    except (Exception, SystemExit) as error:
        raise_hidden_interrupt(error)
        return describe(error)


@contextmanager
def recording() -> Iterator[list[str]]:
    """Yield a list that ends up with our warnings. All warnings are still issued, at the end."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InvertcoreWarning)
            yield messages
    finally:
        for one in caught:
            if one.category is InvertcoreWarning:
                messages.append(str(one.message))
            warnings.warn(one.message, stacklevel=3)


def _reply(outcome: Any, messages: tuple[str, ...] = ()) -> bytes:
    return cloudpickle.dumps((outcome, messages))


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(_LENGTH.pack(len(message)))
    stream.write(message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    header = stream.read(_LENGTH.size)
    if len(header) == _LENGTH.size:
        (size,) = _LENGTH.unpack(header)
        if len(message := stream.read(size)) == size:
            return message
    raise EOFError


def _answer(call: bytes) -> bytes:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InvertcoreWarning)
        outcome = attempt(lambda call: attempt(*pickle.loads(call)), call)
    messages = tuple(str(one.message) for one in caught if one.category is InvertcoreWarning)
    try:
        return _reply(outcome, messages)
    except Exception as error:
        return _reply(describe(error))


def serve() -> None:
    """Answer calls until the parent is gone."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plugin prints must not enter the pipe
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        # The pipe closes however the parent ends, so no worker is left behind, even in mid-task.
        with suppress(EOFError, OSError):
            while True:
                calls.put(_receive(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty, OSError):
        while True:
            _send(replies, _answer(calls.get(timeout=_IDLE_SECONDS)))
    os._exit(0)


class Workers:
    """Processes started on demand, one for each thread that is inside `call`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._all: set[subprocess.Popen[bytes]] = set()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def _take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise RuntimeError("the workers have been stopped")
            while self._idle:
                if (process := self._idle.pop()).poll() is None:
                    return process
                self._discard(process)
            path = os.pathsep.join(map(str, sys.path))
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
                # Out of the terminal's reach while Python starts; each system ignores one.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self._all.add(process)
            return process

    def _discard(self, process: "subprocess.Popen[bytes]") -> None:
        self._all.discard(process)
        with suppress(OSError), process:
            process.kill()

    def call(self, call: bytes) -> bytes:
        """Turn a pickled (function, task) into a pickled (outcome, warnings)."""
        for _ in range(_ATTEMPTS):
            process = self._take()
            assert process.stdin is not None and process.stdout is not None
            try:
                _send(process.stdin, call)
                reply = _receive(process.stdout)
            except (EOFError, OSError):
                with self._lock:
                    self._discard(process)
            else:
                with self._lock:
                    self._idle.append(process)
                return reply
        return _reply(
            Failure(
                f"its worker died {_ATTEMPTS} times, last with status {process.returncode}. "
                "It may need more memory: lower the budget or the number of workers."
            )
        )

    def close(self) -> None:
        """End all processes at once, busy or not."""
        with self._lock:
            self._closed = True
            while self._idle:
                self._discard(self._idle.pop())
            for process in self._all:
                process.kill()


_ON_CLUSTER = Workers()


def call_on_cluster(call: bytes, version: str) -> bytes:
    """`Workers.call` for a thread of a Dask worker.

    Optimizer libraries hold the GIL and draw from global generators, so threads of one process
    would neither run side by side nor repeat from their seeds.
    """
    if version != __version__:
        raise ImportError(f"it has version {__version__}")
    return _ON_CLUSTER.call(call)
