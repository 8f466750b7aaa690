"""Standard streams whose failure stops no work.

Ctrl-C also ends the ``tee`` or ``less`` that reads a command's messages, and a closed terminal
takes none. The results must still be written.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

#: The reader has left, which is its own choice.
_GONE = errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL


def open_closed_streams() -> None:
    """Put the null device on standard streams that are closed, before a result's file gets one."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(descriptor, "w", encoding="utf-8", closefd=False))


class Unfailing:
    """A text stream that drops what cannot be written. `lost` says why, if someone wanted it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self.lost = stream, ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _dropping(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.lost = self.lost or ("" if error.errno in _GONE else error.strerror or str(error))
            # Or Python would fail on the rest of the buffer when it exits.
            with suppress(OSError), open(os.devnull, "wb") as null:  # noqa: PTH123
                os.dup2(null.fileno(), self._stream.fileno())

    def write(self, text: str) -> int:
        with self._dropping():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._dropping():
            self._stream.flush()


@contextmanager
def unfailing_streams() -> Iterator[Unfailing]:
    """Make standard output and standard error `Unfailing`, and yield the first."""
    out, err = Unfailing(sys.stdout), Unfailing(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield out
        finally:
            out.flush()
            err.flush()
