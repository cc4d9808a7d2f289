"""The `verifier audit` command, which checks the paper's claims or a folder of the user's."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import verifier
from verifier import report
from verifier.cli.common import Json, Latex, Output, Save, attempt, progress_line, save_all


def audit(
    targets: Annotated[
        list[str] | None,
        Argument(metavar="[ID or FOLDER]...", help="By default, every result of the paper."),
    ] = None,
    deep: Annotated[bool, Option("--deep", help="Check larger sizes too.")] = False,
    full: Annotated[bool, Option("--full", help="List every result with its scope.")] = False,
    coq: Annotated[
        bool, Option(help="Check the proofs for every size, if Coq is installed.")
    ] = True,
    timeout: Annotated[
        float | None, Option(help="Seconds allowed for each claim: 300, or 1,800 with --deep.")
    ] = None,
    jobs: Annotated[int | None, Option(min=1, help="Processes. By default, one per core.")] = None,
    save: Save = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write the audit as one page that works offline.")
    ] = None,
    markdown: Annotated[
        Path | None, Option(metavar="FILE", help="Rewrite the tables between this file's markers.")
    ] = None,
    latex: Latex = False,
    as_json: Json = False,
) -> Output:
    """Audit the paper, or your own claims, step by step."""
    from verifier.claims.folders import or_installed

    targets = [str(or_installed(Path(target))) for target in targets or ()]
    if markdown:
        report.surroundings(markdown)  # Refuse a file without markers before the audit starts.
    with progress_line("audit") as update:
        found = verifier.audit(
            targets,
            deep=deep,
            timeout=timeout,
            jobs=jobs,
            coq=coq,
            progress=update,
        )
    results = [r for each in found.everything for r in (each.result, *dict(each.dropped).values())]
    saved, unsaved = save_all(results, save)
    failures = [
        unsaved,
        attempt(lambda path: report.write_page(found, path), html),
        attempt(lambda path: report.write_markdown(found, path), markdown),
    ]
    ids = [target for target in targets if not Path(target).exists()]
    return Output(
        lambda: report.audit_data(found) | {"saved": saved},
        lambda: report.audit_view(found, detailed=bool(ids), full=full),
        2 if any(failures) else found.exit_status,
        lambda: report.audit_latex(found),
    )
