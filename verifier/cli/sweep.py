"""`verifier sweep`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from verifier.cli import INTERRUPTED, common
from verifier.cli.common import Output, attempt, fail, parameters, progress_line, takes_setting
from verifier.errors import InputError

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3_600, "d": 86_400}


def _parameters(settings: list[str] | None) -> dict[str, list[Any]]:
    """Several values need several options, since the comma in 2,5 could be a decimal one."""
    options: dict[str, list[Any]] = {}
    for setting in settings or ():
        for name, value in parameters([setting]).items():
            options.setdefault(name, []).extend(common.span_of(value) or [value])
    return options


def seconds_in(budget: str) -> float:
    match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) *([a-z]*)", budget.strip().lower())
    if not match or match[2] not in _SECONDS:
        raise InputError(f"--budget {budget}: write a time such as 90s, 30m or 8h")
    return float(match[1]) * _SECONDS[match[2]]


@takes_setting()
def sweep(
    mechanism: common.MechanismName,
    valuations: Annotated[
        list[str], Option(metavar="V", help="A class, as for check. May be repeated.")
    ],
    bidders: common.Bidders,
    claim: common.ClaimName = None,
    count: Annotated[
        int | None,
        Option(metavar="K", help="Instances for each cell: 1,000, or all that fit in the budget."),
    ] = None,
    seed: Annotated[int, Option(help="One seed always gives one result.")] = 0,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Go through a whole grid.")] = False,
    values: Annotated[int, Option(metavar="M", help="The grid's values are 0, ..., M - 1.")] = 3,
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Set a parameter. Repeat it, or write d=0..3, for more."),
    ] = None,
    jobs: Annotated[int | None, Option(metavar="J", help="Processes; one per core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on Dask.")] = None,
    budget: Annotated[str | None, Option(metavar="TIME", help="Stop after 90s, 30m, 8h.")] = None,
    resume: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the state here, and continue from it.")
    ] = None,
    no_screen: Annotated[
        bool, Option("--no-screen", help="Run every instance exactly; clear none in floats.")
    ] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the summary table.")] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the worst values: .png, .svg or .pdf.")
    ] = None,
    save: common.Save = None,
    latex: common.Latex = False,
    as_json: common.Json = False,
    **setting: Any,
) -> Output:
    """Test a claim on many instances, in exact arithmetic."""
    from verifier.evidence import store
    from verifier.model.files import write_atomically
    from verifier.report.campaign import campaign_csv, campaign_data, campaign_view
    from verifier.report.latex import results_latex
    from verifier.report.progress import LINES
    from verifier.report.terminal import plain
    from verifier.smt.isolation import cores
    from verifier.sweeps.campaign import Cell, campaign

    if plot:
        from verifier.report.campaign_plot import draw
        from verifier.report.figure_file import picture_format, write_picture

        picture_format(plot)  # a wrong name is refused before the night's work

    def keep(cell: Cell) -> None:
        with suppress(InputError):  # it is tried again at the end, and reported then
            if save and cell.result.counterexample:
                store.save(cell.result.counterexample, save)

    with progress_line() as update:
        done = campaign(
            mechanism,
            claim,
            valuations=",".join(valuations).split(","),
            bidders=common.sizes(bidders),
            params=_parameters(param),
            count=count,
            seed=seed,
            exhaustive=exhaustive,
            values=values,
            screen=not no_screen,
            jobs=cores() if jobs is None else jobs,
            scheduler=scheduler,
            budget=None if budget is None else seconds_in(budget),
            resume=resume,
            progress=lambda *state: update(LINES["campaign"](*state)),
            on_cell=keep,
            **setting,
        )
    results = [cell.result for cell in done.cells]
    saved, unsaved = common.save_all(results, save)
    saved = list(dict.fromkeys(saved))
    failures = [unsaved, *(fail(InputError(error), as_json=False) for error in done.errors)]
    if csv:
        failures.append(attempt(partial(write_atomically, csv, campaign_csv(done))))
    if plot:
        failures.append(attempt(partial(write_picture, partial(draw, done), plot)))

    def view() -> Iterator[Any]:
        yield from campaign_view(done)
        yield from (plain(f"saved {path}") for path in saved)
        if done.interrupted:
            advice = " The same command continues from here." if resume else ""
            yield plain(f"Interrupted.{advice}")

    status = INTERRUPTED if done.interrupted else max(failures) or done.result.verdict.exit_status
    output = Output(lambda: campaign_data(done) | {"saved": saved}, view, status)
    return output.in_latex(results_latex(results)) if latex else output
