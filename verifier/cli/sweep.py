"""`verifier sweep`."""

from typing import Annotated

from typer import Option

from verifier.cli import common
from verifier.cli.common import Output, parameters, progress_line


def sweep(
    mechanism: common.MechanismName,
    valuations: common.Valuations,
    bidders: common.Bidders,
    claim: common.ClaimName = None,
    count: Annotated[int, Option(help="How many instances to sample.")] = 1000,
    seed: Annotated[int, Option(help="One seed always gives one result.")] = 0,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Go through a whole grid.")] = False,
    values: Annotated[int, Option(metavar="M", help="The grid's values are 0, ..., M - 1.")] = 3,
    signals: common.Signals = None,
    matroids: common.MatroidChoice = "single",
    public: common.Public = False,
    param: common.Params = None,
    save: common.Save = None,
    latex: common.Latex = False,
    as_json: common.Json = False,
) -> Output:
    """Test a claim on many instances, in exact arithmetic."""
    from verifier.checking.sweep import sweep
    from verifier.cli.verdicts import verdict_output

    with progress_line() as update:
        result = sweep(
            mechanism,
            claim,
            valuations=valuations,
            bidders=bidders,
            count=count,
            seed=seed,
            signals=signals,
            matroids=matroids,
            public=public,
            params=parameters(param),
            exhaustive=exhaustive,
            values=values,
            progress=lambda name, done: update(f"{name}: {done:,} instances"),
        )
    return verdict_output(result, save, latex)
