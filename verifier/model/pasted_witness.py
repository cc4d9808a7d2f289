"""Extracting the auction from a witness, as printed by a command or saved in a counterexample."""

import json
import re
from typing import Any

from verifier.errors import InputError
from verifier.model.files import parse_document

_ENTRY = re.compile(r"^[ \t]*(\w+):[ \t]*(?=[\[{\d])", re.MULTILINE)
_WRAPPERS = ("counterexample", "witness", "auction", "deviation", "truth")
_OF_A_LIE = ("bidder", "buyer", "seller", "coalition", "lie")


def printed_entries(content: str) -> dict[str, Any] | None:
    """Parse the `key: JSON` lines of a printed witness, or return None if the text is not one.

    An entry may be wrapped over several lines. The verdict, scope and explanation are ignored.
    """
    if not re.search(r"^[ \t]*(bids|costs|signals):", content, re.MULTILINE):
        return None
    entries = []
    for match in _ENTRY.finditer(content):
        rest = " ".join(content[match.end() :].split())
        try:
            _, end = json.JSONDecoder().raw_decode(rest)
        except (ValueError, RecursionError):
            line = content.count("\n", 0, match.end()) + 1
            raise InputError(f"line {line}: the entry {match[1]} is not valid JSON") from None
        entries.append(f'"{match[1]}": {rest[:end]}')
    return parse_document("{" + ", ".join(entries) + "}")


def auction_in(document: dict[str, Any]) -> dict[str, Any]:
    """Return the entries of the auction in a witness. For a misreport, this is the true auction."""
    for key in _WRAPPERS:
        if isinstance(document.get(key), dict):
            document = document[key]
    left_out = _OF_A_LIE if "lie" in document else ("other",)
    return {key: x for key, x in document.items() if key not in left_out}
