"""The command-line interface, built on Typer.

Each command has a module with one function, which parses its options, calls the library and returns
an `Output`. `commands` registers these functions, and `common.command` prints the output as text or
JSON. The library is imported only when a command uses it, which keeps `--help` fast.

Scripts rely on exit status 1 meaning `refuted` and nothing else. Python and Typer also exit with 1
on a crash or an unwritable stream, so this module catches those cases and gives them other
statuses.
"""

import gc
import json
import sys
import traceback
from collections.abc import Sequence

from verifier.cli.streams import tolerant_streams

NOT_WRITTEN = 2  # Standard output could not be written. Bad input has the same status.
INTERNAL_ERROR = 4
INTERRUPTED = 130  # The conventional exit status after Ctrl-C.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    gc.set_threshold(50_000)  # Exact numbers are many small objects, and few are in cycles.
    with tolerant_streams() as output:
        status = _run_catching_errors(sys.argv[1:] if arguments is None else list(arguments))
        if output.failure:
            print(f"error: standard output cannot be written: {output.failure}", file=sys.stderr)
            return status if status in (INTERNAL_ERROR, INTERRUPTED) else NOT_WRITTEN
        return status


def _run_catching_errors(arguments: list[str]) -> int:
    """Run a command, and turn Ctrl-C or an unexpected exception into an exit status."""
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BaseException as error:
        traceback.print_exc()
        message = f"internal error, not a verdict: {type(error).__name__}: {error}"
        print(message, file=sys.stderr)
        if "--json" in arguments:
            print(json.dumps({"error": message}))
        return INTERNAL_ERROR


def _run(arguments: list[str]) -> int:
    """Run the Typer application and return the command's exit status."""
    # These imports are here so that a missing or broken library is reported as an internal error.
    # At the top of the module, the failure would make Python exit with 1.
    from verifier.cli.commands import parser
    from verifier.cli.common import Finished

    try:
        parser(args=arguments, prog_name="verifier")
    except Finished as finished:
        return finished.status
    except SystemExit as stop:
        if stop.code not in (0, 2, 130):  # Typer uses these for help, wrong usage and Ctrl-C.
            raise RuntimeError("the command exited before it finished") from stop
        usage = getattr(stop.__context__, "format_message", None)
        if usage and "--json" in arguments:
            print(json.dumps({"error": usage()}))
        return int(stop.code)
    return 0
