"""Temporary folders that are removed even if the worker that made them is killed."""

import os
import secrets
from tempfile import TemporaryDirectory, gettempdir

_prefix = ""  # in a worker, what the paths of its folders start with


def new_prefix() -> str:
    """The start of a path that no other process uses, or nothing if no folder can be made."""
    try:
        return os.path.join(gettempdir(), f"verifier-{secrets.token_hex(8)}-")
    except OSError:
        return ""


def use_prefix(prefix: str) -> None:
    global _prefix
    _prefix = prefix


def temporary_folder() -> TemporaryDirectory[str]:
    """In a worker, a folder that its watchdog knows by the prefix."""
    parent, name = os.path.split(_prefix)
    return TemporaryDirectory(prefix=name or "verifier-", dir=parent or None)
