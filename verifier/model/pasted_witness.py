"""Reading the auction out of a witness, as a command prints it or as a counterexample stores it."""

import json
import re
from typing import Any

from verifier.errors import InputError
from verifier.model.files import parse_document

_ENTRY = re.compile(r"^[ \t]*(\w+):[ \t]*(?=[\[{\d])", re.MULTILINE)
_WRAPPERS = ("counterexample", "witness", "auction", "deviation", "truth")


def printed_entries(content: str) -> dict[str, Any] | None:
    """The `key: JSON` lines of a printed witness, if that is what a text holds.

    A long entry may be wrapped. The verdict, the scope and the explanation are passed over.
    """
    if not re.search(r"^[ \t]*(bids|signals):", content, re.MULTILINE):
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
    """The entries of the auction in a witness. Of a lie, that is the auction before it."""
    for key in _WRAPPERS:
        if isinstance(document.get(key), dict):
            document = document[key]
    lie = ("bidder", "lie") if "lie" in document else ()
    return {key: x for key, x in document.items() if key not in lie}
