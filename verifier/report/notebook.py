"""Results as HTML tables for a notebook. Whatever is not `Markup` is escaped, and so stays text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from io import StringIO
from typing import Any
from xml.etree import ElementTree

from markupsafe import Markup
from rich.console import Console

from verifier.auditing.findings import Audit, Finding
from verifier.claims.results import Result, Verdict
from verifier.engines.run import Outcome
from verifier.engines.worst_case.bracket import WorstCase
from verifier.evidence.bounds.certified import LowerBound
from verifier.exact import Number, decimal, text
from verifier.exact.text import latex
from verifier.model.auction import shadows
from verifier.report import audit_text
from verifier.report.audit import audit_view
from verifier.report.campaign import campaign_view, setting
from verifier.report.formulas import Math, as_html, spans
from verifier.report.lower_bound import lower_bound_view
from verifier.report.terminal import (
    MOST_SHADOWS_SHOWN,
    outcome_remarks,
    outcome_view,
    result_view,
    visible,
)
from verifier.report.witness import facts
from verifier.report.worst_case import worst_case_view
from verifier.sweeps.campaign import Campaign

LONGEST_EXACT = 70  # characters; a longer number is given to seven digits

# These are legible on a light theme and on a dark one.
_COLOURS = {Verdict.REFUTED: "#d9442e", Verdict.UNKNOWN: "#b07d00", Verdict.TESTED: "#2f7fd6"}
_CELL = Markup('<{0} style="text-align: left; vertical-align: baseline">{1}</{0}>')
_FRAME = Markup('<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{}</div>')


def as_text(found: Any) -> str:
    """What the command would print."""
    console = Console(file=(out := StringIO()), width=100, color_system=None, force_jupyter=False)
    for item in _VIEWS[type(found)][0](found):
        console.print(item, markup=False, highlight=False, emoji=False)
    return out.getvalue().rstrip()


def as_table(found: Any) -> str:
    """The classes of the frame keep MathJax from reading a user's dollar signs as formulas."""
    return str(_FRAME.format(_joined(_VIEWS[type(found)][1](found))))


def _joined(parts: Iterable[object], between: str = "") -> Markup:
    return Markup(between).join(p if isinstance(p, Markup) else visible(p) for p in parts)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    def row(tag: str, cells: Sequence[object]) -> Markup:
        return Markup("<tr>{}</tr>").format(_joined(_CELL.format(tag, _joined([c])) for c in cells))

    head = Markup("<thead>{}</thead>").format(row("th", headings)) if headings else ""
    body = _joined(row("td", cells) for cells in rows)
    return Markup('<table style="margin: 0.6em 0">{}<tbody>{}</tbody></table>').format(head, body)


def _line(*parts: object) -> Markup:
    return Markup("<div>{}</div>").format(_joined(parts))


def _typeset(parts: Iterable[str], style: str = "compact") -> Markup:
    """An untrusted notebook drops MathML's tags, and 1/2 would read 12. Hidden signs mend that."""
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
    element = ElementTree.Element("mtext", style="display: none")
    element.text = sign
    return element


def _number(x: Number | None) -> Markup:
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
    if found := result.counterexample:
        yield _witness(f"counterexample to {result.claim}", found.shown or found.witness)
        yield from map(_line, found.explanation)
    if result.first_found:
        yield _line(f"As first found, {result.first_found}")
    if tightest := result.tightest:
        yield _line(f"Tightest {tightest.measure}: ", _number(tightest.value))


def _reach(result: Result | WorstCase) -> Markup:
    return _joined(map(_line, filter(None, (result.scope, result.reason))))


def _result(result: Result) -> Iterator[Markup]:
    parts = result.parts or [result]
    rows = ((part.claim, _verdict(part.verdict), _reach(part)) for part in parts)
    yield _table(["claim", "verdict", "scope"], rows)
    for part in parts:
        yield from _evidence(part)


def _outcome(outcome: Outcome) -> Iterator[Markup]:
    auction, paid = outcome.instance, outcome.payments
    few = len(auction.bidders) <= MOST_SHADOWS_SHOWN

    def row(j: int) -> list[object]:
        low = shadows(auction, j)
        seen = _joined(map(_number, low if few else [min(low)]), ", ")
        given = map(_number, (outcome.allocation[j], paid[j] if paid else None))
        return [j, _number(auction.signals[j]), _number(auction.value(j)), seen, *given]

    shadow = "with s0, s1, … zeroed" if few else "least shadow value"
    headings = ["bidder", "signal", "value", shadow, "probability", "payment"]
    yield _table(headings, map(row, auction.bidders))
    totals = (outcome.welfare, outcome.optimum, outcome.ratio)
    yield _table(["welfare", "optimum", "ratio"], [list(map(_number, totals))])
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
                (f.id, f.claim.erratum, audit_text.repairs_text(audit, f), _statement(f))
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


def _statement(finding: Finding) -> Markup:
    return _typeset(spans(finding.claim.statement))


def _campaign(campaign: Campaign) -> Iterator[Markup]:
    yield _table(
        ["n", "valuations", "claim", "verdict", "scope", "worst seen", "bound"],
        (
            (
                *(c.bidders, setting(c), c.result.claim, _verdict(c.result.verdict)),
                *(_reach(c.result), _number(c.worst), _number(c.bound)),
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
    row = (found.measure, *bounds, _verdict(found.verdict), _reach(found))
    yield _table(["worst", "at least", "at most", "verdict", "scope"], [row])
    if found.witness:
        yield _witness("attained at", found.witness)
    yield from map(_line, found.counterexample.explanation[:2] if found.counterexample else ())


def _lower_bound(bound: LowerBound) -> Iterator[Markup]:
    row = (_number(bound.ratio), len(bound.space.bidders), ", ".join(bound.classes))
    yield _table(["best ratio of a truthful mechanism", "bidders", "classes"], [row])
    proof = Markup("<details><summary>proof and mechanism</summary><pre>{}</pre></details>")
    yield proof.format(as_text(bound))


# For each kind of result, its view for a terminal and its blocks of HTML.
_VIEWS: dict[type, tuple[Any, Any]] = {
    Result: (result_view, _result),
    Outcome: (outcome_view, _outcome),
    Audit: (audit_view, _audit),
    Campaign: (campaign_view, _campaign),
    WorstCase: (worst_case_view, _worst_case),
    LowerBound: (lower_bound_view, _lower_bound),
}
