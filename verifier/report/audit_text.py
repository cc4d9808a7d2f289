"""What every view of an audit says: names, short scopes, errata and what needs attention."""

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
    Verdict.TESTED: "No violation among the sampled instances. This is evidence, and no proof.",
    Verdict.REFUTED: "False, with a counterexample that was replayed in exact arithmetic.",
    Verdict.UNKNOWN: "Not decided, for the stated reason.",
}
# These phrases restrict nothing, so a scope without them promises no more.
_UNRESTRICTED = re.compile(r"[,;] (every signal space|all matroids)(?=$|[,;]| \|)")


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number} {one if number == 1 else many or one + 's'}"


def name(id: str) -> str:
    """`Lemma 4.3` for `lemma-4.3`. An id of another form is its own name."""
    match = re.fullmatch(r"([a-z]+)-([0-9][0-9.]*)", id)
    return f"{match[1].capitalize()} {match[2]}" if match else id


def step_name(id: str) -> str:
    return id.rpartition("/")[2]


def short_scope(result: Result) -> str:
    """The scope with every limit in it, and without what limits nothing."""
    if result.verdict is Verdict.PROVED:
        return result.scope.partition(";")[0]
    return _UNRESTRICTED.sub("", result.scope)


def tally(findings: Iterable[Finding]) -> str:
    """Such as `3 proved, 12 hold`."""
    counts = Counter(finding.verdict for finding in findings)
    words = {Verdict.HOLDS: "holds" if counts[Verdict.HOLDS] == 1 else "hold"}
    return ", ".join(f"{counts[v]} {words.get(v, v)}" for v in reversed(Verdict) if counts[v])


def count_text(audit: Audit) -> str:
    """A line such as `2 results: 2 hold.`, and one for the steps."""
    steps = [step for finding in audit.findings for step in finding.steps]
    line = f"{counted(len(audit.findings), 'result')}: {tally(audit.findings)}."
    return line + (f"\n{counted(len(steps), 'step')}: {tally(steps)}." if steps else "")


def notes(audit: Audit) -> list[str]:
    """The audit's notes, and each hypothesis whose need was left open."""
    return list(audit.notes) + [
        f"{finding.id} without {name} was {dropped_text(result)}"
        for finding in audit.findings
        for name, result in finding.dropped
        if result.verdict is Verdict.UNKNOWN
    ]


def is_erratum(finding: Finding) -> bool:
    """Whether it is recorded as an erratum, and was refuted in this run too."""
    return bool(finding.claim.erratum) and finding.verdict is Verdict.REFUTED


def errata(audit: Audit) -> list[Finding]:
    """The confirmed errata, the most serious kind first."""
    kinds = get_args(Erratum)
    found = filter(is_erratum, audit.everything)
    return sorted(found, key=lambda each: kinds.index(each.claim.erratum))


def kinds_text(errata: Iterable[Finding]) -> str:
    """Such as `1 false step, 2 misprints`."""
    counts = Counter(str(each.claim.erratum) for each in errata)
    return ", ".join(counted(number, kind) for kind, number in counts.items())


def repairs(audit: Audit, erratum: Finding) -> list[Finding]:
    return [each for each in audit.everything if each.claim.repairs == erratum.id]


def repairs_text(audit: Audit, erratum: Finding) -> str:
    return ", ".join(dict.fromkeys(each.verdict for each in repairs(audit, erratum))) or "none"


def trouble(finding: Finding) -> str | None:
    """What is wrong, if the verdict is undecided or not the one that the claim's file expects."""
    if finding.verdict is Verdict.UNKNOWN:
        return "undecided"
    return "unexpected" if finding.surprising else None


def troubles(findings: Iterable[Finding]) -> list[Finding]:
    """Those with trouble, the unexpected ones first."""
    return sorted(filter(trouble, findings), key=lambda each: not each.surprising)


def trouble_text(finding: Finding) -> str:
    if finding.verdict is Verdict.UNKNOWN:
        return f"It was not decided: {finding.result.reason}"
    if finding.claim.erratum:
        scope = finding.result.scope
        return f"It is recorded as an erratum, but no counterexample was found ({scope})."
    return "It is refuted, and is not recorded as an erratum."


def steps_text(finding: Finding) -> str:
    """Such as `7 (2 refuted)`."""
    counts = Counter(step.verdict for step in finding.steps if not step.verdict.passed)
    failing = ", ".join(f"{number} {verdict}" for verdict, number in counts.items())
    return f"{len(finding.steps) or '–'}" + (f" ({failing})" if failing else "")


def dropped_text(result: Result) -> str:
    """What became of a claim without one of its hypotheses."""
    if result.verdict is Verdict.REFUTED:
        return "a counterexample appears"
    if result.verdict is Verdict.UNKNOWN:
        return f"not decided: {result.reason}"
    return "no counterexample within this scope"
