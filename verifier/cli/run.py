"""The `verifier run` command, which runs a mechanism on one instance."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import verifier
from verifier import report
from verifier.cli.common import Json, Output, Params, attempt, parameters, takes_setting
from verifier.errors import InputError


def _numbers(option: str, written: str) -> Path | tuple[Fraction, ...]:
    """Read the list that an option gives, unless it names a file."""
    from verifier.model.bids import split_bids
    from verifier.model.files import within

    with within(option):
        return Path(written) if Path(written).suffix[1:].isalpha() else split_bids(written)


def _mechanism_and_instance(
    file: str | None, mechanism: str | None, option: str, bids: str | None
) -> tuple[str, Path | tuple[Fraction, ...]]:
    """Return what to run, and on what. With a list of bids, the argument may name the mechanism."""
    if bids is None:
        if file is None or mechanism is None:
            raise InputError("write run FILE --mechanism MECH, or run MECH --bids 3,1,2")
        return mechanism, Path(file)
    if file and mechanism:
        raise InputError(f"{file} is one too many: give {option} with one mechanism and no file")
    if not (name := mechanism or file):
        raise InputError(f"{option} needs a mechanism, as in run vickrey --bids 3,1,2")
    return name, _numbers(option, bids)


@takes_setting("public", "constraint", "assume")
def run(
    file: Annotated[
        str | None,
        Argument(help="An instance in JSON or TOML, or bids in CSV. With --bids, the mechanism."),
    ] = None,
    mechanism: Annotated[
        str | None,
        Option(metavar="MECH", help="eating, cp, another built-in, or path/to/file.py:function."),
    ] = None,
    bids: Annotated[
        str | None, Option(metavar="3,1,2", help="The bids, or a CSV file that holds them.")
    ] = None,
    asks: Annotated[
        str | None,
        Option("--asks", "--costs", metavar="1,4", help="The sellers' asks or costs, likewise."),
    ] = None,
    param: Params = None,
    valuations: Annotated[
        str | None, Option(metavar="V", help="The valuation class of reports and misreports.")
    ] = None,
    explain: Annotated[
        bool, Option("--explain", help="Show the eating mechanism's linear programs.")
    ] = False,
    bidder: Annotated[
        int | None, Option(metavar="I", help="The bidder to explain or to plot.")
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw a bidder's allocation curve, as png, svg or pdf."),
    ] = None,
    as_json: Json = False,
    **setting: Any,
) -> Output:
    """Run a mechanism on one instance, or on bids."""
    option, first = ("--asks", asks) if bids is None else ("--bids", bids)
    instance: Any
    name, instance = _mechanism_and_instance(file, mechanism, option, first)
    if asks is not None:  # Without bids, there are only sellers.
        setting["asks"], instance = _numbers("--asks", asks), None if bids is None else instance
    outcome = verifier.run(name, instance, parameters(param), valuations=valuations, **setting)
    failure = attempt(
        lambda path: report.write_picture(lambda: report.run_plot.draw(outcome, bidder), path), plot
    )
    status = failure or {True: 0, False: 1, None: 3}[outcome.feasible]
    if not explain and (bidder is None or plot):
        return Output(
            lambda: report.outcome_data(outcome),
            lambda: report.outcome_view(outcome),
            status,
        )

    from verifier.engines.explain.explanation import explain_eating

    explanation = explain_eating(outcome, bidder)
    return Output(
        lambda: report.outcome_data(outcome) | {"explain": report.explanation_data(explanation)},
        lambda: [*report.outcome_view(outcome), *report.explanation_view(explanation)],
        status if explanation.confirmed else 1,
    )
