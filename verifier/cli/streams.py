"""Wrappers for standard output and standard error that survive full disks and closed pipes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class TolerantStream:
    """A text stream that records a failed write in `failure` instead of raising an exception.

    An exception could end Python with status 1, or make a mechanism that prints seem to crash.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.failure: str | None = None
        with suppress(AttributeError, OSError, ValueError):
            self.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        return bool(self._stream and not self._stream.closed and self._stream.isatty())

    def write(self, text: str) -> int:
        if self._stream is None or self._stream.closed:
            self.failure = "it is closed" if text else self.failure
            return len(text)
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if not isinstance(error, BrokenPipeError):  # Readers such as `head` exit early.
                self.failure = error.strerror or str(error)
            with suppress(OSError):  # Otherwise Python fails again when it flushes at exit.
                _redirect_to_null(self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        """Do nothing, since every write is already flushed."""


def _redirect_to_null(descriptor: int) -> None:
    """Point a file descriptor at the null device."""
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)


@contextmanager
def tolerant_streams() -> Iterator[TolerantStream]:
    """Wrap both standard streams in a `TolerantStream`, and yield the one for standard output."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # It is closed, so the next file or pipe to open would take its number.
            _redirect_to_null(descriptor)
    output, errors = TolerantStream(sys.stdout), TolerantStream(sys.stderr)
    with redirect_stdout(cast(TextIO, output)), redirect_stderr(cast(TextIO, errors)):
        yield output
