"""Standard output and standard error that may be full, closed, or left by their reader."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class Stream:
    """A text stream that records why a write failed, and raises nothing.

    An exception could end Python with status 1, or make a rule that prints seem to crash.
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
            if not isinstance(error, BrokenPipeError):  # a reader may leave early, as `head` does
                self.failure = error.strerror or str(error)
            with suppress(OSError):  # Python would fail again on the buffered text when it exits
                _discard(self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        """Nothing is left to do, since every write is flushed."""


def _discard(descriptor: int) -> None:
    """Send whatever is written to a descriptor to the null device."""
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)


@contextmanager
def tolerant_streams() -> Iterator[Stream]:
    """Replace both standard streams by a `Stream`, and give that of standard output."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # it is closed, and the next file or pipe would take its number
            _discard(descriptor)
    output, errors = Stream(sys.stdout), Stream(sys.stderr)
    with redirect_stdout(cast(TextIO, output)), redirect_stderr(cast(TextIO, errors)):
        yield output
