"""Temporary folders that are removed even if the worker that made them is killed."""

import os
import secrets
from tempfile import TemporaryDirectory, gettempdir

_prefix = ""  # in a worker, the path prefix of its temporary folders


def new_prefix() -> str:
    """A unique path prefix, or the empty string if the system has no temporary folder."""
    try:
        return os.path.join(gettempdir(), f"verifier-{secrets.token_hex(8)}-")
    except OSError:
        return ""


def use_prefix(prefix: str) -> None:
    global _prefix
    _prefix = prefix


def temporary_folder() -> TemporaryDirectory[str]:
    """A temporary folder. In a worker it has the prefix by which the watchdog finds it."""
    parent, name = os.path.split(_prefix)
    return TemporaryDirectory(prefix=name or "verifier-", dir=parent or None)
