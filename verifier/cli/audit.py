"""`verifier audit`."""

from typing import Annotated

from typer import Argument, Option

from verifier.cli.common import Json, Output, Save, progress_line


def audit(
    targets: Annotated[
        list[str] | None,
        Argument(metavar="[ID or FOLDER]...", help="By default, every result of the paper."),
    ] = None,
    deep: Annotated[bool, Option("--deep", help="Check larger sizes too.")] = False,
    coq: Annotated[
        bool, Option(help="Check the proofs for every size, if Coq is installed.")
    ] = True,
    timeout: Annotated[float | None, Option(help="Seconds allowed for each claim.")] = None,
    jobs: Annotated[int | None, Option(min=1, help="Processes. By default, one per core.")] = None,
    save: Save = None,
    as_json: Json = False,
) -> Output:
    """Audit the paper, or your own claims, step by step."""
    from verifier.checking.audit import audit
    from verifier.cli.verdicts import save_all
    from verifier.report.audit import audit_view
    from verifier.report.data import audit_data

    with progress_line() as update:
        found = audit(
            targets or (),
            deep=deep,
            timeout=timeout,
            jobs=jobs,
            use_coq=coq,
            progress=lambda name, done, total: update(f"{done}/{total} checked: {name}"),
        )
    results = [r for each in found.everything for r in (each.result, *dict(each.dropped).values())]
    saved, failed = save_all(results, save)
    return Output(
        lambda: audit_data(found) | {"saved": saved},
        lambda: audit_view(found, detailed=bool(targets)),
        2 if failed else found.exit_status,
    )
