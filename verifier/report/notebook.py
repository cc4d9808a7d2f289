"""Formats results as HTML tables and as plain text for a Jupyter notebook.

Every value that is not already `Markup` is escaped, so a user's text is never read as HTML.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from io import StringIO
from typing import Any
from xml.etree import ElementTree

from markupsafe import Markup
from rich.console import Console

from verifier.auditing.findings import Audit
from verifier.claims.results import Result, Verdict
from verifier.engines.run import Outcome
from verifier.engines.worst_case.bracket import WorstCase
from verifier.evidence.bounds.certified import LowerBound
from verifier.exact import Number, decimal, text
from verifier.exact.text import latex
from verifier.report import audit_text
from verifier.report.audit import audit_view
from verifier.report.campaign import campaign_view, setting
from verifier.report.formulas import Math, as_html, spans
from verifier.report.lower_bound import lower_bound_view
from verifier.report.terminal import (
    outcome_remarks,
    outcome_table,
    outcome_totals,
    outcome_view,
    result_view,
    visible,
)
from verifier.report.witness import facts
from verifier.report.worst_case import worst_case_view
from verifier.sweeps.campaign import Campaign

# A number whose exact form has more characters than this is shown only to seven digits.
LONGEST_EXACT = 70

# These colours are legible on both light and dark themes.
_COLOURS = {Verdict.REFUTED: "#d9442e", Verdict.UNKNOWN: "#b07d00", Verdict.TESTED: "#2f7fd6"}
_TABLE_ENTRY = Markup('<{0} style="text-align: left; vertical-align: baseline">{1}</{0}>')
# The two CSS classes stop MathJax from reading dollar signs in a user's text as formulas.
_CONTAINER = Markup('<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{}</div>')


def as_text(found: Any) -> str:
    """Return the text that the command line would print for a result, without colours."""
    console = Console(file=(out := StringIO()), width=100, color_system=None, force_jupyter=False)
    for item in _VIEWS[type(found)][0](found):
        console.print(item, markup=False, highlight=False, emoji=False)
    return out.getvalue().rstrip()


def as_table(found: Any) -> str:
    """Return the HTML that a notebook shows for a result."""
    return str(_CONTAINER.format(_joined(_VIEWS[type(found)][1](found))))


def _joined(parts: Iterable[object], between: str = "") -> Markup:
    """Join parts into HTML, escaping those that are not `Markup`."""
    return Markup(between).join(p if isinstance(p, Markup) else visible(p) for p in parts)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    def row(tag: str, cells: Sequence[object]) -> Markup:
        return Markup("<tr>{}</tr>").format(
            _joined(_TABLE_ENTRY.format(tag, _joined([c])) for c in cells)
        )

    head = Markup("<thead>{}</thead>").format(row("th", headings)) if headings else ""
    body = _joined(row("td", cells) for cells in rows)
    return Markup('<table style="margin: 0.6em 0">{}<tbody>{}</tbody></table>').format(head, body)


def _line(*parts: object) -> Markup:
    return Markup("<div>{}</div>").format(_joined(parts))


def _typeset(parts: Iterable[str], style: str = "compact") -> Markup:
    """Convert text and formulas to HTML that stays readable in an untrusted notebook.

    Such a notebook strips MathML tags, so the fraction 1/2 would read 12. Each fraction, power and
    root therefore gets hidden symbols, such as "(", ")/(" and ")", which appear once the tags are
    gone.
    """
    root = ElementTree.fromstring(f"<span>{as_html(parts)}</span>")
    for formula in root.iter("math"):
        formula.set("style", f"math-style: {style}")
    signs = {"mfrac": ("(", ")/(", ")"), "msup": ("", "^(", ")"), "msqrt": ("√(", ")")}
    for node in [node for node in root.iter() if node.tag in signs]:
        marks = signs[node.tag]
        groups = [list(node)] if node.tag == "msqrt" else [[child] for child in node]
        node[:] = [ElementTree.Element("mrow") for _ in groups]
        for row, group, mark in zip(node, groups, marks, strict=False):
            row.extend([_hidden(mark), *group])
        node[-1].append(_hidden(marks[-1]))
    return Markup(ElementTree.tostring(root, "unicode", short_empty_elements=False))


def _hidden(sign: str) -> ElementTree.Element:
    """Return a MathML element whose text is invisible as long as the tags are kept."""
    element = ElementTree.Element("mtext", style="display: none")
    element.text = sign
    return element


def _number(x: Number | None) -> Markup:
    """Typeset a number exactly, with a decimal approximation unless it is a short rational."""
    if x is None:
        return Markup("–")
    size = len(text(x))
    exact = [_typeset([Math(latex(x))], "normal")] if size <= LONGEST_EXACT else []
    plain = isinstance(x, int | Fraction) and size <= 7
    return _joined(exact if plain else [*exact, f" ≈\N{NO-BREAK SPACE}{decimal(x, 7)}"])


def _verdict(verdict: Verdict) -> Markup:
    return Markup('<b style="color: {}">{}</b>').format(_COLOURS.get(verdict, "#2e9950"), verdict)


def _witness(title: str, witness: Mapping[str, Any]) -> Markup:
    rows = ((fact.label, _typeset(fact.parts)) for fact in facts(witness))
    return _table([title, ""], rows)


def _evidence(result: Result) -> Iterator[Markup]:
    """Yield the counterexample of a result, or the value at its tightest instance."""
    if found := result.counterexample:
        yield _witness(f"counterexample to {result.claim}", found.shown or found.witness)
        yield from map(_line, found.explanation)
    if result.first_found:
        yield _line(f"As first found, {result.first_found}")
    if tightest := result.tightest:
        yield _line(f"Tightest {tightest.measure}: ", _number(tightest.value))


def _scope_and_reason(result: Result | WorstCase) -> Markup:
    return _joined(map(_line, filter(None, (result.scope, result.reason))))


def _result(result: Result) -> Iterator[Markup]:
    parts = result.parts or [result]
    rows = ((part.claim, _verdict(part.verdict), _scope_and_reason(part)) for part in parts)
    yield _table(["claim", "verdict", "scope"], rows)
    for part in parts:
        yield from _evidence(part)


def _outcome(outcome: Outcome) -> Iterator[Markup]:
    headings, entries = outcome_table(outcome)
    rows = (
        [j, *(_joined(map(_number, entry), ", ") or "–" for entry in row)] for j, *row in entries
    )
    yield _table(headings, rows)
    totals = outcome_totals(outcome)
    yield _table(list(totals), [list(map(_number, totals.values()))])
    for remark in outcome_remarks(outcome):
        yield _line(Markup("<b>{}</b>").format(remark) if "bold" in str(remark.style) else remark)


def _audit(audit: Audit) -> Iterator[Markup]:
    yield _line(audit_text.count_text(audit))
    if trouble := audit_text.troubles(audit.everything):
        rows = [(f.id, _verdict(f.verdict), audit_text.trouble_text(f)) for f in trouble]
        yield _table(["needs attention", "verdict", "why"], rows)
        for finding in trouble:
            yield from _evidence(finding.result)
    if errata := audit_text.errata(audit):
        yield _table(
            ["erratum", "kind", "repair", "as printed"],
            (
                (
                    f.id,
                    f.claim.erratum,
                    audit_text.repairs_text(audit, f),
                    _typeset(spans(f.claim.statement)),
                )
                for f in errata
            ),
        )
    yield _table(
        ["result", "verdict", "steps", "scope"],
        (
            (
                f"{f.id} (not in the paper)" if f.claim.own else f.id,
                _verdict(f.verdict),
                audit_text.steps_text(f),
                _typeset(spans(audit_text.short_scope(f.result))),
            )
            for f in audit.findings
        ),
    )
    yield from map(_line, audit_text.notes(audit))


def _campaign(campaign: Campaign) -> Iterator[Markup]:
    yield _table(
        ["n", "valuations", "claim", "verdict", "scope", "worst seen", "bound"],
        (
            (
                *(c.bidders, setting(c), c.result.claim, _verdict(c.result.verdict)),
                *(_scope_and_reason(c.result), _number(c.worst), _number(c.bound)),
            )
            for c in campaign.cells
        ),
    )
    if campaign.result.counterexample:
        yield from _evidence(campaign.result)
    yield from map(_line, campaign.errors)
    if campaign.interrupted:
        yield _line("Interrupted.")


def _worst_case(found: WorstCase) -> Iterator[Markup]:
    bounds = (_number(found.lower), _number(found.upper))
    row = (found.measure, *bounds, _verdict(found.verdict), _scope_and_reason(found))
    yield _table(["worst", "at least", "at most", "verdict", "scope"], [row])
    if found.witness:
        yield _witness("attained at", found.witness)
    yield from map(_line, found.counterexample.explanation[:2] if found.counterexample else ())


def _lower_bound(bound: LowerBound) -> Iterator[Markup]:
    row = (_number(bound.ratio), len(bound.space.bidders), ", ".join(bound.classes))
    yield _table(["best ratio of a truthful mechanism", "bidders", "classes"], [row])
    proof = Markup("<details><summary>proof and mechanism</summary><pre>{}</pre></details>")
    yield proof.format(as_text(bound))


# For each type of result: the function that formats it for the terminal, and the one for HTML.
_VIEWS: dict[type, tuple[Any, Any]] = {
    Result: (result_view, _result),
    Outcome: (outcome_view, _outcome),
    Audit: (audit_view, _audit),
    Campaign: (campaign_view, _campaign),
    WorstCase: (worst_case_view, _worst_case),
    LowerBound: (lower_bound_view, _lower_bound),
}
