"""Formats an audit for the terminal: as one screen, as a table, or in full detail."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.constrain import Constrain
from rich.text import Text

from verifier.auditing.findings import Audit, Finding
from verifier.claims.results import Result, Verdict
from verifier.report import audit_text
from verifier.report.formulas import readable
from verifier.report.terminal import (
    Indented,
    counterexample_view,
    plain,
    table,
    verdict_text,
)

ALARM_STYLES = {"unexpected": "bold white on red", "undecided": "bold black on yellow"}
SCREEN_WIDTH = 80  # columns
_VERDICT_QUALIFIERS = {
    Verdict.PROVED: " for every size",
    Verdict.HOLDS: " within a scope",
    Verdict.TESTED: " on samples",
}


def audit_view(
    audit: Audit, *, detailed: bool = False, full: bool = False
) -> Iterator[RenderableType]:
    """Yield the report of an audit.

    By default it lists the findings on one screen. With `full` it has a table of all results, and
    with `detailed` it has the steps, scopes and counterexamples of each result.
    """
    if detailed:
        for finding in audit.findings:
            yield from _details(audit, finding)
    elif full:
        yield from _overview(audit)
        yield from _troubles(audit)
    else:
        yield from (_narrow(plain(audit_text.count_text(audit), "bold")), "")
        yield from _troubles(audit)
        yield from _findings(audit)
    if notes := audit.notes if detailed else audit_text.notes(audit):
        yield from (_narrow(plain(f"Note: {note}", "yellow")) for note in notes)
        yield ""
    if detailed or full:
        yield Indented(plain(audit_text.count_text(audit)), 0)
    for kind, style in ALARM_STYLES.items():
        if ids := [each.id for each in audit.everything if audit_text.trouble(each) == kind]:
            yield _narrow(Text.assemble((kind.upper(), style), " ", plain(", ".join(ids))))
    if not audit.exit_status:
        hint = "an id for steps and witnesses" if full else "--full for scopes, or an id for steps"
        yield _narrow(
            plain("Every verdict is as expected." + ("" if detailed else f" Add {hint}."))
        )


def _narrow(content: RenderableType, indent: int = 0) -> RenderableType:
    """Indent a line or a table, and wrap it at the width of a standard screen."""
    return Constrain(Indented(content, indent), SCREEN_WIDTH)


def _findings(audit: Audit) -> Iterator[RenderableType]:
    """Yield a table of the errata, and then the ids of the results grouped by verdict."""
    if errata := audit_text.errata(audit):
        rows = (
            [f"  {f.id}", plain(f.claim.erratum, "red"), audit_text.repairs_text(audit, f)]
            for f in errata
        )
        listed = table(["errata", "kind", "repair"], rows)
        listed.box = None
        yield _narrow(listed)
    for heading, own in (("results", False), ("not in the paper", True)):
        if group := [f for f in audit.findings if f.claim.own == own]:
            yield plain(heading, "bold")
        for verdict in reversed(Verdict):
            if ids := [f.id for f in group if f.verdict is verdict]:
                label = verdict_text(verdict) + plain(_VERDICT_QUALIFIERS.get(verdict, "") + ": ")
                yield _narrow(
                    label + plain(_ids_that_fit(ids, 2 * (SCREEN_WIDTH - 12) - len(label))), 2
                )
    yield ""


def _ids_that_fit(ids: list[str], room: int) -> str:
    """List as many ids as fit in `room` characters, and say how many more there are."""
    for k in range(len(ids), 0, -1):
        listed = ", ".join(ids[:k]) + (f" and {len(ids) - k} more" if ids[k:] else "")
        if len(listed) <= room:
            break
    return listed


def _prose(text: str, indent: int) -> RenderableType:
    """Return an indented paragraph, with its formulas written in Unicode."""
    return Indented(plain(readable(text)), indent, hang=0)


def _alarm(finding: Finding) -> Text:
    """Return the label UNEXPECTED or UNDECIDED and a space, or no text if neither applies."""
    kind = audit_text.trouble(finding)
    return Text.assemble((kind.upper(), ALARM_STYLES[kind]), " ") if kind else Text()


def _overview_row(finding: Finding) -> list[object]:
    worst = audit_text.troubles([finding, *finding.steps])[:1]
    return [
        finding.id,
        Text("\n").join([verdict_text(finding.verdict), *(_alarm(f)[:-1] for f in worst)]),
        audit_text.steps_text(finding),
        readable(audit_text.short_scope(finding.result)),
        f"{finding.seconds:.1f} s",
    ]


def _overview(audit: Audit) -> Iterator[RenderableType]:
    """Yield a table with a row for each result, and then a line for each erratum."""
    rows = [_overview_row(f) for f in audit.findings if not f.claim.own]
    if own := [_overview_row(f) for f in audit.findings if f.claim.own]:
        rows += [[], [plain("not in the paper:", "italic")], *own]
    results = table(["result", "verdict", "steps", "scope", "time"], rows)
    for column in (*results.columns[:2], results.columns[4]):
        column.no_wrap = True
    results.columns[0].max_width, results.columns[4].justify = 40, "right"
    yield Indented(results, 0)
    yield ""
    if errata := audit_text.errata(audit):
        yield plain("Errata", "bold")
        yield from (_erratum(audit, erratum) for erratum in errata)
        yield ""


def _troubles(audit: Audit) -> Iterator[RenderableType]:
    """Yield an explanation of each finding that is unexpected or undecided."""
    for finding in audit_text.troubles(audit.everything):
        yield Indented(_alarm(finding) + plain(finding.id, "bold"), 0)
        yield _prose(finding.claim.statement, 2)
        yield Indented(plain(audit_text.trouble_text(finding)))
        yield from _witness(finding.result, 2)
        yield ""


def _erratum(audit: Audit, erratum: Finding) -> RenderableType:
    """Return a line with an erratum's id, kind and statement, and the verdicts on its repairs."""
    line = Text.assemble(plain(erratum.id, "bold"), " (", plain(erratum.claim.erratum, "red"))
    for repair in audit_text.repairs(audit, erratum):
        line += Text.assemble("; repair: ", verdict_text(repair.verdict))
    return Indented(line + plain(f") {readable(erratum.claim.statement)}"))


def _witness(result: Result, indent: int) -> Iterator[RenderableType]:
    if result.counterexample:
        yield Indented(plain("counterexample:"), indent)
        yield from counterexample_view(result.counterexample, indent + 2)


def _claim(audit: Audit, finding: Finding, indent: int) -> Iterator[RenderableType]:
    """Yield the verdict, statement, scope, counterexample and repairs of one claim."""
    claim, result = finding.claim, finding.result
    roles = [str(claim.erratum)] if audit_text.is_erratum(finding) else []
    roles += [f"repairs {audit_text.step_name(claim.repairs)}"] if claim.repairs else []
    roles += ["not in the paper"] if claim.own else []
    heading = Text.assemble(_alarm(finding), plain(finding.id, "bold"), ": ")
    heading += verdict_text(finding.verdict) + plain("".join(f", {role}" for role in roles))
    yield Indented(heading, indent)
    yield _prose(claim.statement, indent + 2)
    reason = audit_text.trouble_text(finding) if audit_text.trouble(finding) else result.reason
    remarks = [
        (reason, "yellow"),
        (f"scope: {readable(result.scope)}", "dim"),
        (claim.uses and f"rests on: {', '.join(claim.uses)}", "dim"),
        (claim.note and f"note: {readable(claim.note)}", ""),
    ]
    yield from (Indented(plain(line, style), indent + 2) for line, style in remarks if line)
    yield from _witness(result, indent + 2)
    for repair in audit_text.repairs(audit, finding):
        yield Indented(plain(f"repair: {repair.id}: ") + verdict_text(repair.verdict), indent + 2)


def _details(audit: Audit, finding: Finding) -> Iterator[RenderableType]:
    """Yield a result, each of its steps, and what happens when each hypothesis is dropped."""
    yield from _claim(audit, finding, 0)
    if finding.steps:
        yield from ("", plain("Steps", "bold"))
    for step in finding.steps:
        yield from _claim(audit, step, 2)
    if finding.dropped:
        yield from ("", plain("With one hypothesis dropped", "bold"))
    for name, result in finding.dropped:
        style = "yellow" if result.verdict is Verdict.UNKNOWN else ""
        label = plain(f"without {readable(name)}", "bold")
        yield Indented(Text.assemble(label, ": ", plain(audit_text.dropped_text(result), style)))
        yield Indented(plain(f"scope: {readable(result.scope)}", "dim"), 4)
        yield from _witness(result, 4)
    yield ""
