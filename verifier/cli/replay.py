"""`verifier replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from verifier.cli.common import Json, Output


def replay(
    paths: Annotated[
        list[Path] | None,
        Argument(help="Files or folders. By default, those that come with the paper."),
    ] = None,
    allow_code: Annotated[
        bool, Option("--allow-code", help="Run the Python files that counterexamples name.")
    ] = False,
    mechanism: Annotated[
        str | None,
        Option(metavar="MECH", help="Use this in place of the mechanism that a file names."),
    ] = None,
    as_json: Json = False,
) -> Output:
    """Recompute stored counterexamples and certificates."""
    from verifier.checking import store
    from verifier.errors import InputError
    from verifier.report.data import replay_data
    from verifier.report.terminal import replay_view

    replays, unreadable = [], False
    for path in store.stored_files(paths or ()):
        try:
            replays.append(store.replay(path, allow_code=allow_code, mechanism=mechanism))
        except InputError as error:
            unreadable = True
            replays.append(store.Replay(path, "not replayed", False, (str(error),)))
    outcomes = {each.ok for each in replays}
    return Output(
        lambda: {"results": list(map(replay_data, replays))},
        lambda: replay_view(replays, explain=len(replays) == 1),
        2 if unreadable else 1 if False in outcomes else 3 if None in outcomes else 0,
    )
