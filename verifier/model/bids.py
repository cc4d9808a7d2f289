"""Reading bids from a Python sequence, from the option `--bids`, and from a spreadsheet's cells."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

from verifier.errors import InputError
from verifier.exact import text
from verifier.model.files import shown, within
from verifier.model.parser import read_each, read_number

# An amount is a numeral with an optional currency before or after it. "¤" stands for any currency
# sign. Other letters are not allowed, since B1 is more likely the name of a bidder.
_CURRENCY = r"(?:(?:US|[ACR])?¤|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|kr\.?|zł|Kč)"
_AMOUNT = re.compile(
    rf"([-+]?)(?:{_CURRENCY}\s*)?([-+]?[.,]?[0-9][0-9.,'’/\s]*?(?:[eE][-+]?[0-9]+)?)\s*{_CURRENCY}?"
)


class Cell(NamedTuple):
    """The text of a spreadsheet's cell, and where the file has it. Both counts start at 1."""

    text: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}"


def read_bid(given: object) -> Fraction:
    """Read a non-negative number. A float is read as the decimal that it spells."""
    if isinstance(given, Real | Decimal) and not isinstance(given, int | Fraction):
        given = str(given)  # Unlike `repr`, this also gives the digits alone for NumPy's numbers.
        if not Decimal(given).is_finite():
            raise InputError(f"expected a finite number, not {given}")
    if (bid := read_number(given)) < 0:
        raise InputError(f"the bid {text(bid)} is negative")
    return bid


def read_bids(given: object, name: str = "bids") -> tuple[Fraction, ...]:
    """Read a list of bids, or any other ordered collection of them, such as a NumPy array."""
    unsuitable = isinstance(given, str | bytes | Set | Mapping) or getattr(given, "ndim", 1) != 1
    if unsuitable or not isinstance(given, Iterable):
        raise InputError(f"{name}: expected a list of numbers, not {type(given).__name__}")
    if not (bids := read_each(name, list(given), read_bid)):
        raise InputError(f"{name}: there must be at least one")
    return bids


def split_bids(written: str) -> tuple[Fraction, ...]:
    """Read bids that are separated by commas or spaces, as in `3,1.5,1/3` or `[3, 1.5, "1/3"]`."""
    parts = [part.strip("\"'") for part in re.split(r"\s*,\s*|\s+", written.strip("[]() ,"))]
    for part in parts:
        if not re.fullmatch(r"(?!0[0-9])[-+]?[0-9.]+(/[0-9]+|[eE][-+]?[0-9]+)?", part):
            raise InputError(
                f"{shown(part)} is not a bid: write bids as in 3,1.5,1/3, "
                "with decimal points and without thousands separators"
            )
    return read_bids(parts)


def numeral_in(written: str) -> str | None:
    """Return an amount's numeral with its sign, or None if the text is not an amount."""
    marked = "".join("¤" if unicodedata.category(c) == "Sc" else c for c in written)
    match = _AMOUNT.fullmatch(marked.replace("−", "-"))
    return match[1] + match[2] if match else None


def _with_point(numeral: str, mark: str) -> str | None:
    """Rewrite a numeral whose decimal mark is `mark` as Python would, or return None if it cannot.

    An ordinary space separates thousands only before decimals, because `3 100` may be two bids.
    """
    separators = "'’\u00a0\u202f" + ("," if mark == "." else ".") + (" " if mark in numeral else "")
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+"
    ending = rf"/[0-9]+|(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    if not re.fullmatch(rf"[-+]?(?:{grouped}|0?|[1-9][0-9]*)(?:{ending})", numeral):
        return None
    return re.sub(f"[{separators}]", "", numeral).replace(mark, ".")


def read_cells(cells: Sequence[Cell], *, prefer_point: bool) -> list[Fraction]:
    """Read a bid from each cell. All must have the same decimal mark, and at most one currency.

    One cell such as `2.5` settles the decimal mark for all. If none does, `1,234` is refused, and
    so is `1.234` unless `prefer_point` is set and no cell has a currency.
    """
    marks, currencies, numerals = {".", ","}, set(), []
    for cell in cells:
        numeral = numeral_in(cell.text) or ""
        if not (possible := {mark for mark in ".," if _with_point(numeral, mark)}):
            cause = f"{shown(cell.text)} is not a number" if cell.text else "the bid is missing"
            raise InputError(f"{cell}: {cause}")
        if not (marks := marks & possible):
            raise InputError(f"{cell}: {shown(cell.text)} and an earlier bid mix decimal marks")
        currencies |= {cell.text.replace(numeral, "").strip()} - {""}
        numerals.append(numeral)
    bids = []
    for cell, numeral in zip(cells, numerals, strict=True):
        readings = sorted({_with_point(numeral, mark) or "" for mark in marks})
        with within(cell):
            if len(readings) > 1 and not (prefer_point and not currencies and "." in numeral):
                raise InputError(
                    f"{shown(cell.text)} could be {readings[0]} or {readings[1]}: "
                    "remove the thousands separator, or add a 0 after the decimals"
                )
            bids.append(read_bid(readings[0]))  # The reading with a decimal point sorts first.
    if len(currencies) > 1:
        raise InputError(f"the bids are in several currencies: {', '.join(sorted(currencies))}")
    return bids
