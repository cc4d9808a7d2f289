"""The wording that all formats of an audit share: names, counts, short scopes and errata.

An erratum is a statement of the paper that its claim file records as false. A repair is a claim
that corrects an erratum.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import get_args

from verifier.auditing.findings import Audit, Finding
from verifier.claims.declaration import Erratum
from verifier.claims.results import Result, Verdict

MEANINGS = {
    Verdict.PROVED: "True for every size, by a proof that was checked in this run. "
    "The code that stands for the statement is checked at the stated sizes.",
    Verdict.HOLDS: "True for every instance within the stated scope, by a solver or by exhaustion. "
    "Larger sizes are not covered.",
    Verdict.TESTED: "No violation among the sampled instances. This is evidence, not a proof.",
    Verdict.REFUTED: "False, with a counterexample that was replayed in exact arithmetic.",
    Verdict.UNKNOWN: "Not decided, for the stated reason.",
}


def counted(number: int, one: str, many: str = "") -> str:
    """Return a number with the singular or plural of a noun, such as `2 results`."""
    return f"{number} {one if number == 1 else many or one + 's'}"


def name(id: str) -> str:
    """Return the printed name of an id, such as `Lemma 4.3` for `lemma-4.3`.

    An id of any other form is returned unchanged.
    """
    match = re.fullmatch(r"([a-z]+)-([0-9][0-9.]*)", id)
    return f"{match[1].capitalize()} {match[2]}" if match else id


def step_name(id: str) -> str:
    """Return the last part of an id of the form `result/step`."""
    return id.rpartition("/")[2]


def short_scope(result: Result) -> str:
    """Return the scope of a result with all its restrictions, but without the other phrases."""
    return result.coverage.words(brief=True) or result.scope


def tally(findings: Iterable[Finding]) -> str:
    """Count the findings by verdict, in a phrase such as `3 proved, 12 hold`."""
    counts = Counter(finding.verdict for finding in findings)
    words = {Verdict.HOLDS: "holds" if counts[Verdict.HOLDS] == 1 else "hold"}
    return ", ".join(f"{counts[v]} {words.get(v, v)}" for v in reversed(Verdict) if counts[v])


def count_text(audit: Audit) -> str:
    """Return a line such as `2 results: 2 hold.`, and a second one if there are steps."""
    steps = [step for finding in audit.findings for step in finding.steps]
    line = f"{counted(len(audit.findings), 'result')}: {tally(audit.findings)}."
    return line + (f"\n{counted(len(steps), 'step')}: {tally(steps)}." if steps else "")


def notes(audit: Audit) -> list[str]:
    """Return the audit's notes, plus one for each undecided check with a hypothesis dropped."""
    return list(audit.notes) + [
        f"{finding.id} without {name} was {dropped_text(result)}"
        for finding in audit.findings
        for name, result in finding.dropped
        if result.verdict is Verdict.UNKNOWN
    ]


def is_erratum(finding: Finding) -> bool:
    """Return whether a claim is recorded as an erratum and was also refuted in this run."""
    return bool(finding.claim.erratum) and finding.verdict is Verdict.REFUTED


def errata(audit: Audit) -> list[Finding]:
    """Return the errata that this run confirmed, with the most serious kind first."""
    kinds = get_args(Erratum)
    found = filter(is_erratum, audit.everything)
    return sorted(found, key=lambda each: kinds.index(each.claim.erratum))


def kinds_text(errata: Iterable[Finding]) -> str:
    """Count errata by kind, in a phrase such as `1 false step, 2 misprints`."""
    counts = Counter(str(each.claim.erratum) for each in errata)
    return ", ".join(counted(number, kind) for kind, number in counts.items())


def repairs(audit: Audit, erratum: Finding) -> list[Finding]:
    """Return the findings whose claims repair this erratum."""
    return [each for each in audit.everything if each.claim.repairs == erratum.id]


def repairs_text(audit: Audit, erratum: Finding) -> str:
    """List the distinct verdicts on an erratum's repairs, or return "none" if it has no repair."""
    return ", ".join(dict.fromkeys(each.verdict for each in repairs(audit, erratum))) or "none"


def trouble(finding: Finding) -> str | None:
    """Return why a finding needs attention, or None if it does not.

    It is "undecided" if the verdict is unknown, and "unexpected" if the verdict is not the one that
    the claim's file expects.
    """
    if finding.verdict is Verdict.UNKNOWN:
        return "undecided"
    return "unexpected" if finding.surprising else None


def troubles(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings that need attention, with the unexpected ones first."""
    return sorted(filter(trouble, findings), key=lambda each: not each.surprising)


def trouble_text(finding: Finding) -> str:
    """Return a sentence that explains why a finding needs attention."""
    if finding.verdict is Verdict.UNKNOWN:
        return f"It was not decided: {finding.result.reason}"
    if finding.claim.erratum:
        scope = finding.result.scope
        return f"It is recorded as an erratum, but no counterexample was found ({scope})."
    return "It is refuted, and is not recorded as an erratum."


def steps_text(finding: Finding) -> str:
    """Count a result's steps and those that did not pass, in a phrase such as `7 (2 refuted)`."""
    counts = Counter(step.verdict for step in finding.steps if not step.verdict.passed)
    failing = ", ".join(f"{number} {verdict}" for verdict, number in counts.items())
    return f"{len(finding.steps) or '–'}" + (f" ({failing})" if failing else "")


def dropped_text(result: Result) -> str:
    """Describe the result of checking a claim with one of its hypotheses dropped."""
    if result.verdict is Verdict.REFUTED:
        return "a counterexample appears"
    if result.verdict is Verdict.UNKNOWN:
        return f"not decided: {result.reason}"
    return "no counterexample within this scope"
