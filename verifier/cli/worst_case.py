"""The `verifier worst-case` command, which bounds a mechanism's worst case from both sides."""

from typing import Annotated, Any

from typer import Option

import verifier
from verifier import report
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
    measure: Annotated[str, Option(help="total-allocation, ratio, or budget for sellers.")],
    tolerance: Annotated[str, Option(help="The width of the bracket to aim for.")] = "1/100",
    param: Params = None,
    timeout: Annotated[float, Option(help="Seconds allowed in all.")] = 300,
    as_json: Json = False,
    **setting: Any,
) -> Output:
    """Bracket a mechanism's worst total allocation or ratio."""
    with progress_line("worst_case") as update:
        found = verifier.worst_case(
            mechanism,
            measure,
            tolerance=tolerance,
            params=parameters(param),
            **setting,
            timeout=timeout,
            progress=update,
        )
    return Output(
        lambda: report.worst_case_data(found),
        lambda: report.worst_case_view(found),
        found.verdict.exit_status,
    )
