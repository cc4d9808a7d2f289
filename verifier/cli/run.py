"""`verifier run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from verifier.cli.common import Json, Output, Params, parameters


def run(
    file: Annotated[Path, Argument(help="An instance, in JSON or TOML.")],
    mechanism: Annotated[
        str,
        Option(metavar="MECH", help="eating, cp, another built-in, or path/to/file.py:function."),
    ],
    param: Params = None,
    as_json: Json = False,
) -> Output:
    """Run a mechanism on one instance."""
    from verifier.checking.run import run
    from verifier.errors import InputError
    from verifier.mechanisms.core import RuleError
    from verifier.report.data import outcome_data
    from verifier.report.terminal import outcome_view

    try:
        outcome = run(mechanism, file, parameters(param))
    except RuleError as error:
        raise InputError(f"the mechanism fails on {file}: {error}") from None
    status = {True: 0, False: 1, None: 3}[outcome.feasible]
    return Output(lambda: outcome_data(outcome), lambda: outcome_view(outcome), status)
