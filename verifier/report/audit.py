"""An audit for a terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from verifier.checking.audit import Audit
from verifier.report.terminal import counterexample_view, indented, plain, table, verdict_text


def audit_view(audit: Audit, *, detailed: bool) -> Iterator[RenderableType]:
    rows = table("result", "verdict", "scope", "time")
    for each in audit.everything if detailed else audit.findings:
        rows.add_row(
            plain(each.id),
            verdict_text(each.verdict),
            plain(each.result.scope),
            f"{each.seconds:.1f} s",
        )
    yield rows
    for each in audit.everything:
        if each.result.reason:
            yield plain(f"{each.id}: {each.result.reason}")
        if each.result.counterexample:
            yield Text.assemble(plain(each.id), ": ", plain(each.claim.erratum or "UNEXPECTED"))
            yield from counterexample_view(each.result.counterexample)
        for name, result in each.dropped if detailed else ():
            yield indented(
                plain(f"{each.id} without {name}: {result.verdict} {result.reason or ''}")
            )
    yield from map(plain, audit.notes)
