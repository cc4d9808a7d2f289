"""Writes counterexamples as LaTeX that needs no package.

All text that comes from a user is escaped, including any formulas in it.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from verifier.auditing.findings import Audit
from verifier.claims.results import Counterexample, Result
from verifier.evidence.store import Replay
from verifier.report.audit_text import trouble, trouble_text, troubles
from verifier.report.formulas import Math, readable
from verifier.report.terminal import visible
from verifier.report.witness import facts

_SYMBOLS = {
    "\\": r"\backslash", "<": "<", ">": ">", "|": "|", "~": r"\sim", "−": "-",
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∈": r"\in", "∉": r"\notin",
    "⊆": r"\subseteq", "⊂": r"\subset", "∪": r"\cup", "∩": r"\cap", "∖": r"\setminus",
    "∅": r"\emptyset", "∞": r"\infty", "∑": r"\sum", "∏": r"\prod", "∫": r"\int", "√": r"\surd",
    "·": r"\cdot", "×": r"\times", "→": r"\to", "…": r"\ldots", "′": "'", "Σ": r"\Sigma",
    "Δ": r"\Delta", "α": r"\alpha", "β": r"\beta", "γ": r"\gamma", "δ": r"\delta",
    "ε": r"\varepsilon", "λ": r"\lambda", "μ": r"\mu", "π": r"\pi", "ρ": r"\rho", "σ": r"\sigma",
    "τ": r"\tau", "⌈": r"\lceil", "⌉": r"\rceil", "⌊": r"\lfloor", "⌋": r"\rfloor",
}  # fmt: skip
_ESCAPES = (
    {sign: rf"\({{{command}}}\)" for sign, command in _SYMBOLS.items()}
    | {c: f"\\{c}" for c in "#$%&_{}"}
    | {"^": r"\^{}", '"': "''", "`": r"\`{}", "[": "{[}", "]": "{]}", "\n": " "}
    | {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308\u0327\u0332", "`'^~=\"cb", strict=True))


def _character(c: str) -> str:
    """Return LaTeX that prints one character, or one letter with a combining accent."""
    if c in _ESCAPES or c.isascii():
        return _ESCAPES.get(c, c)
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    kind = unicodedata.decomposition(c).partition(" ")[0]
    if script := {"<sub>": "_", "<super>": "^"}.get(kind):
        return (
            rf"\({{}}{script}{{\mbox{{\scriptsize {escaped(unicodedata.normalize('NFKC', c))}}}}}\)"
        )
    return f"{{[}}U+{ord(c):04X}{{]}}"


def escaped(text: str) -> str:
    """Return LaTeX that prints the text. A character that pdfTeX may lack becomes [U+XXXX]."""
    pattern = f"(?P<dash>-(?=-))|[A-Za-z][{''.join(_ACCENTS)}]|."
    found = re.finditer(pattern, visible(text), flags=re.DOTALL)
    return "".join("-{}" if match["dash"] else _character(match[0]) for match in found)


def _subject(claim: Mapping[str, Any]) -> str:
    """Return the name of the claim that a counterexample refutes, for its heading."""
    if "id" not in claim:
        name = str(claim.get("mechanism", "")).rpartition(":")[2]
        return f"{name}: {claim.get('property')}"
    return str(claim["id"]) + (f" without “{claim['without']}”" if "without" in claim else "")


def counterexample_latex(found: Counterexample) -> str:
    """Return a paragraph that lists a counterexample's witness and explains the violation."""
    items = [
        "  \\item "
        + (f"{escaped(fact.label)}: " if fact.label else "")
        + "".join(f"${part}$" if isinstance(part, Math) else escaped(part) for part in fact.parts)
        for fact in facts(found.witness)
    ]
    heading = escaped(readable(_subject(found.claim)))
    lines = [rf"\paragraph{{Counterexample to {heading}.}}"]
    if items:
        lines += ["Take the following, with indices from~0.", r"\begin{itemize}", *items]
        lines.append(r"\end{itemize}")
    return "\n".join(lines + [escaped(readable(line)) for line in found.explanation])


def _comment(text: str) -> str:
    return "% " + visible(" ".join(text.split()))


def results_latex(results: Iterable[Result]) -> str:
    """Write each verdict as a LaTeX comment, and each counterexample as a paragraph."""
    blocks = (
        _comment(f"{result.claim}: {result.verdict} ({result.reason or result.scope})")
        + (f"\n{counterexample_latex(result.counterexample)}" if result.counterexample else "")
        for result in results
    )
    return "\n\n".join(blocks)


def audit_latex(audit: Audit) -> str:
    """Write the claims that did not pass, and the counterexamples with a hypothesis dropped."""
    results = [each.result for each in audit.everything if not each.verdict.passed]
    results += [r for each in audit.findings for _, r in each.dropped if r.counterexample]
    alarms = [
        _comment(f"{each.id} is {trouble(each)}. {trouble_text(each)}")
        for each in troubles(audit.everything)
    ]
    return "\n\n".join([*alarms, results_latex(results) or _comment("There is no counterexample.")])


def replay_latex(replay: Replay) -> str:
    """Return a paragraph for a counterexample that still replays, and a comment otherwise."""
    if not replay.ok:
        return _comment(f"{replay.path.name} does not replay: {' '.join(replay.explanation)}")
    if replay.counterexample is None:
        return _comment(f"{replay.path.name} replays, but is not a counterexample: {replay.claim}")
    return counterexample_latex(replay.counterexample)
