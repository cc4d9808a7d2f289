"""The main loop of a worker process, and the functions by which a task talks to its parent.

The worker reads pickled requests from its standard input. It writes messages to its standard
output, each a pair of a kind, such as "answer" or "heartbeat", and a pickled content.
"""

import gc
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from io import StringIO
from itertools import chain
from traceback import walk_stack
from typing import Any, BinaryIO

from verifier.errors import InputError, InternalError, Undecided
from verifier.origin import users_line
from verifier.processes.imports import AddedLibraryFinder, added_libraries
from verifier.processes.scratch import use_prefix
from verifier.processes.shipping import CACHED, forget_classes, users_modules

GREETING = b"verifier worker\n"
HEARTBEAT_SECONDS = 0.1  # between two messages that tell the parent that Python still runs


@dataclass(frozen=True)
class Request:
    """A call, with the working folder, import path and environment variables of its sender."""

    number: int  # identifies the function, which is unpickled again only when this changes
    function: bytes
    arguments: tuple[Any, ...]
    cores: int
    scratch: str  # the prefix of the worker's temporary folders
    folder: str | None
    path: list[str]
    added_libraries: dict[str, str]
    environment: dict[str, str]


_parent: BinaryIO | None = None
_request: Request | None = None  # the request that is being served
_remark: str | None = None


def in_worker() -> bool:
    return _parent is not None


def cores() -> int:
    """How many cores this process may keep busy. In a worker, that is its task's share."""
    if _request:
        return _request.cores
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def report(value: object) -> None:
    """Tell the parent how far this task has come. Outside a worker, do nothing."""
    _send("reached", value)


def remark(text: str | None) -> None:
    """Set a note that is added to the reason if this task runs out of time."""
    global _remark
    _remark = text


def _send(kind: str, content: object = None) -> None:
    if _parent:
        # One write, so that neither another thread nor a time limit can split the message.
        _parent.write(pickle.dumps((kind, pickle.dumps(content))))
        _parent.flush()


class _Printed(StringIO):
    """Forwards printed text to the parent's `sys.stderr`, which in a notebook is not a file."""

    def write(self, text: str) -> int:
        _send("printed", text)
        return len(text)


def _users_line() -> str | None:
    """The innermost line of users' code that is running, for the message after a time-out."""
    frames = chain.from_iterable(map(walk_stack, sys._current_frames().values()))
    # The command that started this worker has the file name "<string>".
    others = (each for each in frames if each[0].f_code.co_filename != "<string>")
    return users_line(x for x in others if x[0].f_globals.get("__package__") != "z3")


def _send_heartbeats() -> None:
    while True:
        time.sleep(HEARTBEAT_SECONDS)
        if _request:
            _send("heartbeat", (_users_line(), _remark))


def _reset() -> None:
    """Unload users' modules and clear the caches, so that no answer depends on earlier tasks."""
    for name in users_modules():
        del sys.modules[name]
    for name, module in sys.modules.copy().items():
        if name.startswith("verifier.") and not name.startswith("verifier.processes."):
            for value in list(vars(module).values()):
                if type(value) is CACHED:
                    value.cache_clear()
    forget_classes()
    gc.collect()
    gc.freeze()  # what is left belongs to libraries, and would make each collection slow


def _copy_environment(request: Request) -> None:
    sys.path[:] = [*request.path, *dict.fromkeys(request.added_libraries.values())]
    use_prefix(request.scratch)
    added_libraries.clear()
    added_libraries.update(request.added_libraries)
    if request.environment != os.environ:
        os.environ.clear()
        os.environ.update(request.environment)
    with suppress(OSError):
        os.chdir(request.folder or os.curdir)


def serve() -> None:
    """Answer requests until the input ends. The pipes are moved off the standard streams."""
    global _parent, _request
    requests, _parent = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # for what compiled code prints
    _parent.write(GREETING)
    sys.stdout = sys.stderr = _Printed()
    sys.setrecursionlimit(4_000)
    gc.set_threshold(50_000)  # formulas are many small objects, and few of them are in cycles
    sys.meta_path.insert(0, AddedLibraryFinder)
    threading.Thread(target=_send_heartbeats, daemon=True).start()
    loaded: dict[int, Callable[..., Any]] = {}
    while requests.peek(1):
        _request = request = pickle.load(requests)
        try:
            _copy_environment(request)
            if request.number not in loaded:
                loaded.clear()
                _reset()
                loaded[request.number] = pickle.loads(request.function)
            remark(None)
            _send("started")
            _send("answer", loaded[request.number](*request.arguments))
        except (InputError, InternalError) as error:
            kind = InputError if isinstance(error, InputError) else InternalError
            _send("answer", kind(str(error)))
        except Undecided as error:
            _send("answer", Undecided(str(error)))
        except (Exception, SystemExit) as error:
            _send("failed", f"the search failed with {type(error).__name__}: {error}")
        _request = None
