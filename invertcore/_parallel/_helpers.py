"""Processes that take a share of each of many small batches.

A batch of a dozen models lasts a millisecond or two, and threads would spend their gain on passing
the GIL around. Helpers only save time: until they are ready, and after any fault, the caller does
their share itself.
"""

import pickle
import subprocess
import threading
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import cloudpickle

from invertcore._parallel._worker import own_pipes, receive, send, start_python


def serve() -> None:
    """Take a function, then apply it to tasks until the parent is gone."""
    requests, replies = own_pipes()
    with suppress(Exception):  # the parent meets the same fault, and reports it
        function = pickle.loads(receive(requests))
        while True:
            send(replies, pickle.dumps(function(*pickle.loads(receive(requests)))))


def _end(processes: list["subprocess.Popen[bytes]"]) -> None:
    while processes:
        with suppress(OSError, IndexError), processes.pop() as process:
            process.kill()


class Helpers:
    """So many processes that apply `function`. They end with this object.

    One is used only if it gives the same answer as this process to the `trial` task, by `same`.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        count: int,
        trial: tuple[Any, ...],
        same: Callable[[Any, Any], bool],
    ) -> None:
        self._function = function
        self.ready: list[Any] = []
        started: list[Any] = []
        self.close = weakref.finalize(self, _end, started)
        expected, ready = function(*trial), self.ready

        def introduce(process: Any, messages: Sequence[bytes]) -> None:
            with suppress(Exception):
                for message in messages:
                    send(process.stdin, message)
                if same(pickle.loads(receive(process.stdout)), expected):
                    ready.append(process)

        with suppress(Exception):  # a plugin need not pickle, nor the system allow processes
            messages = cloudpickle.dumps(function), pickle.dumps(trial)
            for _ in range(count):
                started.append(start_python(__name__))
                threading.Thread(
                    target=introduce, args=(started[-1], messages), daemon=True
                ).start()

    def map(self, tasks: Sequence[tuple[Any, ...]]) -> list[Any]:
        """The answer to each task. There may be one more than there are `ready` helpers."""
        busy = self.ready[: len(tasks) - 1]
        try:
            for process, task in zip(busy, tasks[1:], strict=True):
                send(process.stdin, pickle.dumps(task))
            first = self._function(*tasks[0])
            return [first, *(pickle.loads(receive(process.stdout)) for process in busy)]
        except BaseException as error:
            self.close()  # an answer may be left in a pipe
            self.ready = []
            if not isinstance(error, EOFError | OSError):
                raise
        return [self._function(*task) for task in tasks]
