"""The command line, and the promise that exit status 1 means `refuted` and nothing else."""

import json
import sys
import traceback
from collections.abc import Sequence

from verifier.cli.streams import tolerant_streams

NOT_WRITTEN = 2
INTERNAL_ERROR = 4
INTERRUPTED = 130  # the exit status by which shells know Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    with tolerant_streams() as output:
        status = _status(sys.argv[1:] if arguments is None else list(arguments))
        if output.failure:
            print(f"error: standard output cannot be written: {output.failure}", file=sys.stderr)
            return status if status in (INTERNAL_ERROR, INTERRUPTED) else NOT_WRITTEN
        return status


def _status(arguments: list[str]) -> int:
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BaseException as error:
        traceback.print_exc()
        message = f"internal error, which is no verdict: {type(error).__name__}: {error}"
        print(message, file=sys.stderr)
        if "--json" in arguments:
            print(json.dumps({"error": message}))
        return INTERNAL_ERROR


def _run(arguments: list[str]) -> int:
    # Imported here, since Python exits with 1 if a library is missing or broken.
    from verifier.cli.commands import app
    from verifier.cli.common import Finished

    try:
        app(args=arguments, prog_name="verifier")
    except Finished as finished:
        return finished.status
    except SystemExit as stop:
        if stop.code not in (0, 2, 130):  # Typer's own, for help, wrong usage and Ctrl-C
            raise RuntimeError("the command was cut short") from stop
        usage = getattr(stop.__context__, "format_message", None)
        if usage and "--json" in arguments:
            print(json.dumps({"error": usage()}))
        return int(stop.code)
    return 0
