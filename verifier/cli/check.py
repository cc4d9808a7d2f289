"""The `verifier check` command, which decides a claim with the SMT solver."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from verifier.cli.common import (
    Bidders,
    ClaimName,
    Json,
    Latex,
    MechanismName,
    Output,
    Params,
    Save,
    parameters,
    parse_sizes,
    progress_line,
    save_all,
    show_early,
    takes_setting,
)


@takes_setting()
def check(
    mechanism: MechanismName,
    bidders: Bidders,
    claim: ClaimName = None,
    param: Params = None,
    timeout: Annotated[float, Option(help="Seconds allowed for each claim and size.")] = 300,
    cross_check: Annotated[bool, Option("--cross-check", help="Have cvc5 confirm z3.")] = False,
    emit_smt2: Annotated[
        Path | None, Option(metavar="FILE", help="Write the SMT-LIB queries.")
    ] = None,
    save: Save = None,
    latex: Latex = False,
    as_json: Json = False,
    **setting: Any,
) -> Output:
    """Decide a claim for every instance of a setting, with z3, size by size."""
    from verifier.claims.results import Result
    from verifier.engines.check import check
    from verifier.report.data import result_data
    from verifier.report.latex import results_latex
    from verifier.report.progress import LINES
    from verifier.report.terminal import plain, result_view, visible

    sizes = list(parse_sizes(bidders))

    def report_progress(part: Result) -> None:
        if len(sizes) == 1:
            update(LINES["check"](part))
        elif not latex:
            (n,) = part.covers["bidders"]
            show_early(visible(f"n = {n}: {part.claim}: {part.verdict}"))

    with progress_line() as update:
        result = check(
            mechanism,
            claim,
            params=parameters(param),
            **setting,
            timeout=timeout,
            cross_check=cross_check,
            emit_smt2=emit_smt2,
            progress=report_progress,
            bidders=sizes,
        )
    parts = result.parts or [result]
    saved, failure = save_all(parts, save)
    output = Output(
        lambda: result_data(result) | {"saved": saved},
        lambda: [*result_view(result), *(plain(f"saved {path}") for path in saved)],
        failure or result.verdict.exit_status,
    )
    return output.in_latex(results_latex(parts)) if latex else output
