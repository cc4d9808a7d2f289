"""Writes an audit as Markdown tables, between two marker comments in a file.

The tables hold no timings, so they change only when a verdict, a scope or a claim does.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from verifier.auditing.findings import Audit, Finding
from verifier.errors import InputError
from verifier.model.files import write_atomically
from verifier.report import audit_text
from verifier.report.formulas import readable

BEGIN, END = "<!-- audit:begin -->", "<!-- audit:end -->"


def _escaped(text: str) -> str:
    """Return text with its formulas in Unicode and Markdown's special characters escaped."""
    # An underscore inside a word, as in v_i, does not start emphasis, so it needs no escape.
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", readable(text))


def _verdict(finding: Finding) -> str:
    kind = audit_text.trouble(finding)
    return f"**{finding.verdict} ({kind})**" if kind else finding.verdict


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    """Return a Markdown table, or an empty string if it would have no rows."""
    lines = [f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows)]
    return "\n".join(lines) if len(lines) > 2 else ""


def _results(audit: Audit, heading: str, *, own: bool) -> str:
    """Return the table of the paper's results or, with `own`, of those not in the paper."""
    rows = (
        [
            f"`{f.id}`",
            _verdict(f),
            audit_text.steps_text(f),
            _escaped(audit_text.short_scope(f.result)),
        ]
        for f in audit.findings
        if f.claim.own == own
    )
    return _table([heading, "Verdict", "Steps", "Scope"], rows)


def audit_markdown(audit: Audit) -> str:
    """Return the tables of findings that need attention, of results and of errata."""
    errata = (
        [
            f"`{each.id}`",
            each.claim.erratum or "",
            _escaped(each.claim.statement),
            ", ".join(
                f"`{audit_text.step_name(repair.id)}`: {_verdict(repair)}"
                for repair in audit_text.repairs(audit, each)
            ),
        ]
        for each in audit_text.errata(audit)
    )
    troubles = ([f"`{each.id}`", _verdict(each)] for each in audit_text.troubles(audit.everything))
    tables = [
        _table(["Needs attention", "Verdict"], troubles),
        _results(audit, "Result", own=False),
        _results(audit, "Not in the paper", own=True),
        _table(["Erratum", "Kind", "Refuted statement", "Repair"], errata),
    ]
    return "\n\n".join(filter(None, tables))


def surroundings(path: Path) -> tuple[str, str]:
    """Return the text of a file before and after the tables, including the two markers.

    For a file that does not exist yet, the two parts are just the markers.
    """
    try:
        if path.is_fifo() or path.is_char_device():  # a pipe or a device has no text to keep
            return BEGIN, END + "\n"
        content = path.read_bytes().decode()
    except FileNotFoundError:
        return BEGIN, END + "\n"
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not Unicode text; save the file as UTF-8") from None
    start, end = content.find(BEGIN), content.find(END)
    if content.count(BEGIN) != 1 or content.count(END) != 1 or end < start:
        raise InputError(f"{path}: it needs one {BEGIN} and, after it, one {END}")
    return content[: start + len(BEGIN)], content[end:]


def write_markdown(audit: Audit, path: Path) -> None:
    """Replace the text between the markers with the audit's tables, and keep all the rest."""
    before, after = surroundings(path)
    newline = "\r\n" if "\r\n" in before + after else "\n"
    tables = f"\n\n{audit_markdown(audit)}\n\n".replace("\n", newline)
    write_atomically(path, before + tables + after)
