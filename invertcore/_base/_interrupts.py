"""Ctrl-C, SIGTERM and SIGHUP: when they may stop the work, and when they must wait.

Python raises an interrupt between any two of its steps. Inside a kernel's wrapper it becomes a
``SystemError``, and inside a ``finally`` block it costs the work that was being saved. So work that
must be kept holds the signals back, and takes them at a `checkpoint`, where its state is whole.
"""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

_Handler = Callable[[int, Any], Any]

#: Ctrl-C, the time limit of a cluster, and a closed terminal; on Windows also Ctrl-Break.
_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
#: Work that reaches no checkpoint within so many seconds is interrupted where it stands.
_PATIENCE = 3.0


@contextmanager
def _handling(handlers: dict[int, _Handler]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # signals never come here
        handlers = {}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def interrupting_on_signals() -> Iterator[list[int]]:
    """Make each of the signals interrupt as Ctrl-C does, and yield those that came.

    One that is ignored, as SIGHUP is under ``nohup``, stays ignored.
    """
    received: list[int] = []

    def interrupt(number: int, _: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    usual = signal.SIG_DFL, signal.default_int_handler
    with _handling({one: interrupt for one in _SIGNALS if signal.getsignal(one) in usual}):
        yield received


def raise_hidden_interrupt(error: BaseException) -> None:
    """Raise the interrupt that a kernel or a library turned into `error`, if there is one."""
    seen, cause = set(), error.__cause__ or error.__context__
    while cause is not None and id(cause) not in seen:
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        seen.add(id(cause))
        cause = cause.__cause__ or cause.__context__


@dataclass
class _Hold:
    """Signals that are `waiting` for their usual `handlers`."""

    handlers: dict[int, _Handler]
    waiting: list[int] = field(default_factory=list)
    #: Whether a checkpoint delivers them, and whether one has interrupted the work already.
    open: bool = False
    stopping: bool = False
    #: How many blocks within the open one must not be cut short.
    guards: int = 0
    timer: threading.Timer | None = None
    overdue: bool = False

    def receive(self, number: int, _: Any) -> None:
        self.waiting.append(number)
        if not self.open or self.stopping:
            return
        if self.overdue and not self.guards:
            self.deliver()
        elif self.timer is None:
            self.timer = threading.Timer(_PATIENCE, self._remind, [number])
            self.timer.start()

    def _remind(self, number: int) -> None:
        self.overdue = True
        if hasattr(signal, "pthread_kill"):  # which also ends a sleep
            signal.pthread_kill(threading.main_thread().ident or 0, number)
        else:
            _thread.interrupt_main(signal.Signals(number))

    def deliver(self) -> None:
        waiting, self.waiting = self.waiting, []
        try:
            for number in dict.fromkeys(waiting):
                self.handlers[number](number, None)
        except KeyboardInterrupt:
            self.stopping = True
            raise

    def close(self) -> None:
        self.open = self.stopping = False
        if self.timer:
            self.timer.cancel()
            self.timer.join()
        self.timer, self.overdue = None, False


_HOLD: ContextVar[_Hold | None] = ContextVar("held interrupts", default=None)


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Make interrupts wait until the outermost such block ends, or `interruptible` takes them."""
    if outer := _HOLD.get():
        outer.guards += outer.open
        try:
            yield
        finally:
            outer.guards -= outer.open
        return
    found = {number: signal.getsignal(number) for number in _SIGNALS}
    hold = _Hold({number: handler for number, handler in found.items() if callable(handler)})
    token = _HOLD.set(hold)
    try:
        with _handling(dict.fromkeys(hold.handlers, hold.receive)):
            yield
    finally:
        _HOLD.reset(token)
    hold.deliver()


@contextmanager
def interruptible() -> Iterator[None]:
    """Within `holding_interrupts`, let the first one through at a `checkpoint`, or at the end."""
    hold = _HOLD.get()
    if hold is None or hold.open:  # as for a search within a search
        yield
        return
    hold.open = True
    try:
        checkpoint()
        yield
        checkpoint()
    except Exception as error:
        raise_hidden_interrupt(error)
        raise
    finally:
        hold.close()


def checkpoint() -> None:
    """Within `interruptible`, raise the interrupt that waits; again, if it was swallowed."""
    if (hold := _HOLD.get()) and hold.open:
        if hold.stopping:
            raise KeyboardInterrupt
        if hold.waiting:
            hold.deliver()
