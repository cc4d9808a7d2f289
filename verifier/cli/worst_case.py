"""The `verifier worst-case` command, which bounds a mechanism's worst case from both sides."""

from typing import Annotated, Any

from typer import Option

from verifier.cli.common import (
    Json,
    MechanismName,
    Output,
    Params,
    parameters,
    progress_line,
    takes_setting,
)


@takes_setting()
def worst_case(
    mechanism: MechanismName,
    measure: Annotated[str, Option(help="total-allocation or ratio.")],
    tolerance: Annotated[str, Option(help="The width of the bracket to aim for.")] = "1/100",
    param: Params = None,
    timeout: Annotated[float, Option(help="Seconds allowed in all.")] = 300,
    as_json: Json = False,
    **setting: Any,
) -> Output:
    """Bracket a mechanism's worst total allocation or ratio."""
    from verifier.engines.worst_case.bracket import worst_case
    from verifier.report.worst_case import bracket, worst_case_data, worst_case_view

    with progress_line() as update:
        found = worst_case(
            mechanism,
            measure,
            tolerance=tolerance,
            params=parameters(param),
            **setting,
            timeout=timeout,
            progress=lambda so_far: update(bracket(so_far)),
        )
    status = found.verdict.exit_status
    return Output(lambda: worst_case_data(found), lambda: worst_case_view(found), status)
