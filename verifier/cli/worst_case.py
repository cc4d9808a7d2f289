"""`verifier worst-case`."""

from typing import Annotated

from typer import Option

from verifier.cli import common
from verifier.cli.common import Output, parameters, progress_line


def worst_case(
    mechanism: common.MechanismName,
    measure: Annotated[str, Option(help="total-allocation or ratio.")],
    valuations: common.Valuations,
    bidders: common.Bidders,
    tolerance: Annotated[str, Option(help="The width of the bracket to aim for.")] = "1/100",
    signals: common.Signals = None,
    matroids: common.MatroidChoice = "single",
    param: common.Params = None,
    timeout: Annotated[float, Option(help="Seconds allowed in all.")] = 300,
    as_json: common.Json = False,
) -> Output:
    """Bracket a mechanism's worst total allocation or ratio."""
    from verifier.checking.worst_case import worst_case
    from verifier.report.worst_case import bracket, worst_case_data, worst_case_view

    with progress_line() as update:
        found = worst_case(
            mechanism,
            measure,
            valuations=valuations,
            bidders=bidders,
            tolerance=tolerance,
            signals=signals,
            matroids=matroids,
            params=parameters(param),
            timeout=timeout,
            progress=lambda so_far: update(bracket(so_far)),
        )
    status = found.verdict.exit_status
    return Output(lambda: worst_case_data(found), lambda: worst_case_view(found), status)
