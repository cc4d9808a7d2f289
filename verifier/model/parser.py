"""Parsing of numbers and formulas, as users type them or paste them from a paper.

Input is never evaluated as Python. Only this grammar is accepted:

sum     = product {("+" | "-") product}
product = signed {["*" | "/"] signed}
signed  = {"+" | "-"} primary ["^" signed]
primary = number | signal | name | "(" sum ")" | ("min" | "max") "(" sum {"," sum} ")"

These spellings are read too: `s_1`, `s_{1}`, `s[1]`, `s₁`, `s1²`, `2s1`, `½`, `1e-3`, `**`, and the
signs `× · ÷ −`. What could mean two things is refused: `1,5`, `max(s0, 1,5)`, `1/2s0`, `1½`, and a
signal `sn` among n bidders, which suggests numbering from 1.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn, TypeVar

from verifier.errors import InputError
from verifier.exact import ONE, Number, simplify, text
from verifier.model.expression import (
    MOST_EXPONENT,
    OPERATIONS,
    REAL_FUNCTIONS,
    Expression,
    Operation,
    Signal,
    value_of,
)
from verifier.model.files import as_list, shown, within

MOST_CHARACTERS = 200_000
MOST_DEPTH = 50
MOST_DIGITS = 10_000  # The limit on a numeral's digits, and on its power of ten after "e".

T = TypeVar("T")

_SIGNS = str.maketrans(
    dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u00ad", "")
)
_TOKEN = (
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)"
    r"|s_?(?:(?P<signal>[0-9]+)|\{(?P<braced>[0-9]+)\}|\[(?P<indexed>[0-9]+)\])"
    r"|(?P<name>[a-z_]\w*)|(?P<sign>\*\*|\S)"
)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def _normalise(source: str) -> str:
    """Replace typeset symbols by ASCII.

    Superscript digits are turned into a power first, so that s1² does not become s12.
    """
    if not source.isascii():
        source = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^(\g<0>)", source)
        if re.search("[0-9] ?[¼-¾⅐-⅞]", source):
            raise InputError(
                f"{shown(source)} has a mixed number: write it as a sum, as in 1 + 1/2"
            )
        source = unicodedata.normalize("NFKC", re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", source))
    return source.translate(_SIGNS).rstrip()


def _numeral(written: str) -> Fraction:
    mantissa, _, exponent = written.partition("e")
    if len(mantissa) > MOST_DIGITS or len(exponent) > 8 or abs(int(exponent or 0)) > MOST_DIGITS:
        raise InputError(f"the number {shown(written)} is past the limit of {MOST_DIGITS:,} digits")
    return Fraction(Decimal(written))  # Unlike `int`, `Decimal` takes any number of digits.


def _tokens(source: str, names: Iterable[str]) -> Iterator[_Token]:
    """Split the source into tokens. Only the given constant names are case-sensitive."""
    given = "".join(f"{re.escape(name)}|" for name in names)
    for m in re.finditer(rf"\s*(?:(?P<constant>{given}(?!))(?!\w)|(?i:{_TOKEN}))", source):
        kind = m.lastgroup or ""
        written = m[kind] if kind in ("constant", "name") else m[kind].lower()
        yield _Token("signal" if kind in ("braced", "indexed") else kind, written, m.start(kind))


def names_in(source: str, names: Iterable[str]) -> list[str]:
    """Return those of the names that occur in the formula."""
    read = (token.text for token in _tokens(_normalise(source), names) if token.kind == "constant")
    return list(dict.fromkeys(read))


class _Parser:
    """A recursive-descent parser, with one method for each rule of the grammar."""

    def __init__(self, source: str, bidders: int, names: Mapping[str, Any], real: bool) -> None:
        self.functions = list(REAL_FUNCTIONS) if real else []
        self.source, self.bidders, self.names = _normalise(source), bidders, names
        self.tokens = [*_tokens(self.source, names), _Token("end", "", len(self.source))]
        self.position = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{shown(self.source)}, character {self.next.start + 1}: {cause}")

    def take(self, *signs: str) -> str | None:
        """Consume and return the next token if it is one of these symbols, or else return None."""
        token = self.next
        if token.kind != "sign" or token.text not in signs:
            return None
        self.position += 1
        return token.text

    def close(self, sign: str) -> None:
        """Consume the expected closing bracket. The empty string stands for the end of input."""
        if self.next.text == sign:
            self.position += 1
        elif self.next.text == ",":
            self.fail(
                "a comma is ambiguous: write decimals with a point, and no thousands separator"
            )
        elif self.next.kind == "end":
            self.fail("a closing bracket is missing")
        else:
            self.fail(f"unexpected {shown(self.next.text)}")

    def apply(self, name: str, operands: list[Expression]) -> Expression:
        """Build the node for an operation, or compute its value if all operands are constants."""
        constants = [x for x in operands if isinstance(x, Fraction)]
        if len(constants) == len(operands):
            try:
                return OPERATIONS[name](constants)
            except ZeroDivisionError:
                self.fail("division by zero")
        alone = len(operands) == 1 and name != "inverse"
        return operands[0] if alone else Operation(name, tuple(operands))

    def sum(self) -> Expression:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else self.apply("product", [-ONE, term]))
        return terms[0] if len(terms) == 1 else self.apply("sum", terms)

    def product(self) -> Expression:
        factors, sign = [self.signed()], None
        while True:
            divided, sign = sign == "/", self.take("*", "/")
            factor_follows = self.next.kind in ("signal", "name", "constant")
            if not sign and not factor_follows and self.next.text != "(":
                return factors[0] if len(factors) == 1 else self.apply("product", factors)
            if not sign and divided:
                self.fail("a product without * after a division is ambiguous: add * or brackets")
            factor = self.signed()
            factors.append(self.apply("inverse", [factor]) if sign == "/" else factor)

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            self.fail(f"nested deeper than the limit of {MOST_DEPTH}")
        if sign := self.take("+", "-"):
            result = self.apply("product", [-ONE if sign == "-" else ONE, self.signed()])
        else:
            result = self.primary()
            if self.take("^", "**"):
                result = self.apply("power", [result, self.exponent()])
        self.depth -= 1
        return result

    def exponent(self) -> Fraction:
        exponent = self.signed()
        if not isinstance(exponent, Fraction) or exponent.denominator != 1:
            self.fail("an exponent must be a whole number, so that values stay rational")
        if abs(exponent) > MOST_EXPONENT:
            self.fail(f"an exponent is past the limit of {MOST_EXPONENT:,}")
        return exponent

    def primary(self) -> Expression:
        token = self.next
        if opening := self.take("(", "{"):
            inner = self.sum()
            self.close(")" if opening == "(" else "}")
            return inner
        if token.kind == "name" and token.text.lower() in ("min", "max"):
            self.position += 1
            return self.apply(token.text.lower(), self.arguments())
        if token.kind == "name" and token.text in self.functions:
            self.position += 1
            if len(arguments := self.arguments()) > 1:
                self.fail(f"{token.text} takes one number")
            return Operation(token.text, tuple(arguments))
        result: Expression
        if token.kind == "name" and token.text == "e" and self.functions:
            result = Operation("exp", (ONE,))
        elif token.kind == "number":
            if self.has_ambiguous_e(token.text):
                self.fail(f"{token.text} is ambiguous beside the name e: add *, or write it out")
            result = _numeral(token.text)
        elif token.kind == "signal":
            result = self.signal(token.text)
        elif token.kind == "constant":
            result = read_one(token.text, self.names[token.text], read_number)
        elif token.kind == "name":
            known = ["numbers", *self.names, *(["s0, s1, ..."] if self.bidders else []), "min, max"]
            known += [*self.functions, "e"] if self.functions else []
            self.fail(f"unknown name {shown(token.text)}; allowed are {', '.join(known)}")
        else:
            self.fail(f"unexpected {shown(token.text)}" if token.text else "a number is missing")
        self.position += 1
        return result

    def has_ambiguous_e(self, numeral: str) -> bool:
        """Return whether the e in a numeral could be a constant instead of an exponent marker.

        For example, in a bound on a ratio, `2e+1` more likely means 2·e + 1 than 20.
        """
        mantissa, e, exponent = numeral.partition("e")
        if e and self.names.keys() & {"e", "E"}:
            return True
        if not self.functions or mantissa == "1" or not re.match("[+-][1-9]", exponent):
            return False
        named = any(token.text == "e" for token in self.tokens)
        return named or exponent[0] == "+" or exponent == "-1"

    def signal(self, digits: str) -> Signal:
        if not self.bidders:
            self.fail("a number is expected here, not a signal")
        if len(digits) > 8 or int(digits) >= self.bidders:
            self.fail(
                f"there is no signal s{digits[:9]}: signals are numbered from 0, "
                f"so the last is s{self.bidders - 1}"
            )
        return Signal(int(digits))

    def arguments(self) -> list[Expression]:
        """Parse a bracketed argument list, refusing a comma that could be a decimal comma."""
        opening = self.take("(", "{") or self.fail("an opening bracket is missing")
        arguments, comma_between_digits = [self.sum()], False
        while self.take(","):
            before, comma, after = self.tokens[self.position - 2 : self.position + 1]
            adjacent = before.start + len(before.text) == comma.start == after.start - 1
            comma_between_digits |= adjacent and before.kind == after.kind == "number"
            arguments.append(self.sum())
        if comma_between_digits and len(arguments) > 2:
            self.fail("a comma between digits is ambiguous: write 1.5, or 1, 5 with a space")
        self.close(")" if opening == "(" else "}")
        return arguments


def parse(
    source: str, bidders: int, names: Mapping[str, Any] | None = None, *, real: bool = False
) -> Expression:
    """Parse a formula in the signals of `bidders` bidders and the constants in `names`.

    If `real` is true, the formula may also use e and the `REAL_FUNCTIONS`.
    """
    if len(source) > MOST_CHARACTERS:
        raise InputError(f"a formula is longer than the limit of {MOST_CHARACTERS:,} characters")
    parser = _Parser(source, bidders, names or {}, real)
    expression = parser.sum()
    parser.close("")
    return expression


def read_number(data: object) -> Fraction:
    """Return the rational that an integer, a Fraction or text such as `0.1` or `1/3` stands for."""
    if isinstance(data, int | Fraction) and not isinstance(data, bool):
        return data if type(data) is Fraction else Fraction(data)
    if isinstance(data, float):
        raise InputError(f'the float {data} is not exact: write Fraction("{data}")')
    if not isinstance(data, str):
        raise InputError(f"expected a number, not {shown(data)}")
    number = parse(data, 0)
    assert isinstance(number, Fraction)
    return number


def read_real(source: str, names: Mapping[str, Any]) -> Number:
    """Evaluate a constant formula that may be irrational, such as `8*ln(2)` or `e/(e - 1)`."""
    try:
        return simplify(value_of(parse(source, 0, names, real=True), ()))
    except ArithmeticError as error:
        raise InputError(f"{shown(source)} is undefined: {error}") from None


def read_whole(data: object, least: int = 0, most: int = 10**9) -> int:
    """Read an integer from `least` to `most`, inclusive."""
    number = read_number(data)
    if number.denominator != 1 or not least <= number <= most:
        raise InputError(f"expected a whole number from {least} to {most:,}, not {shown(data)}")
    return int(number)


def read_one(place: str, data: object, read: Callable[[Any], T]) -> T:
    """Apply `read` to a single entry. An error names the place."""
    with within(place):
        return read(data)


def read_each(place: str, data: object, read: Callable[[Any], T]) -> tuple[T, ...]:
    """Apply `read` to each item of a list. An error names the item, as in `place[2]`."""
    items = read_one(place, data, as_list)
    result: list[T] = []
    try:
        for item in items:
            result.append(read(item))
    except InputError as error:
        cause = str(error)
        separator = "" if cause.startswith("[") else ": "
        raise InputError(f"{place}[{len(result)}]{separator}{cause.removeprefix(': ')}") from None
    return tuple(result)


def write_number(x: Fraction | int) -> int | str:
    """Return the JSON value that `read_number` reads back.

    Integers from 2⁵³ on are written as strings, since other JSON readers would round them.
    """
    return int(x) if x.denominator == 1 and abs(x.numerator) < 2**53 else text(x)
