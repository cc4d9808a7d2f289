"""Numbers that differ from path to path, and still act as the number on each path would."""

import operator
from collections.abc import Callable, MutableSequence
from fractions import Fraction
from math import ceil, floor, trunc
from typing import Any

from verifier.errors import Undecided
from verifier.exact import ONE, Real, exp, ln, sqrt
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Polynomial
from verifier.exact.real import terms_of
from verifier.symbolic.nodes import FALSE, TRUE, Node, all_of
from verifier.symbolic.paths import decide, exploring, implied
from verifier.symbolic.term import Term

_Answer = Callable[[Node], bool | None]


def is_int(x: object) -> Node:
    """The formula for a number's being an `int`, on which indexing and `/` depend."""
    return x.is_int if isinstance(x, Merged) else TRUE if isinstance(x, int) else FALSE


def typed(terms: Polynomial, whole: Node) -> Any:
    """The number with these terms, which is an `int` where the formula is true."""
    plain = Term.of(terms)
    if whole is TRUE and isinstance(plain, Fraction):
        return int(plain)
    return plain if whole is FALSE and not _cases_in(terms) else Merged(terms, whole)


def settled(x: Any) -> Any:
    """The very number that x is on this path, which splits as far as is needed to tell."""
    if not isinstance(x, Merged):
        return x
    number = Term.of(_resolve_cases(x.terms, decide))
    return int(number) if isinstance(number, Fraction) and decide(x.is_int) else number


def as_int(x: Any) -> Any:
    """A whole number that Python would hold as an `int`, whether it is known or not."""
    return Merged(x.terms, TRUE) if isinstance(x, Term) else x


def _quotient(a: Any, b: Any) -> Any:
    """a / b, which for two `int`s is a float."""
    if not decide(all_of([is_int(a), is_int(b)])):
        return a * (ONE / settled(b)) if isinstance(a, Merged) else a / settled(b)
    return _in_floats(operator.truediv, a, b)


def _power(a: Any, b: Any) -> Any:
    """a ** b, which for two `int`s is a float if b is negative, and otherwise an `int`."""
    if not decide(all_of([is_int(a), is_int(b)])):
        return settled(a) ** settled(b)
    return _in_floats(pow, a, b) if b < 0 else as_int(settled(a) ** settled(b))


def _in_floats(operation: Any, *operands: Any) -> Any:
    numbers = [*map(settled, operands)]
    if any(isinstance(x, Term) for x in numbers):
        # No numbers may follow this path, so it is left to the solver, as an error is.
        refusal = RuntimeError if exploring() else Undecided
        raise refusal("this makes a float: write verifier.floor, or Fraction(a, b) for a/b")
    return operation(*numbers)


def _cases_in(terms: Polynomial) -> list[Node]:
    found = {a for m in terms for a, _ in m if isinstance(a, Node) and a.op == "cases"}
    return sorted(found, key=lambda atom: atom.serial)


def _resolve_cases(terms: Polynomial, answer: _Answer) -> Polynomial:
    """The terms, with each `cases` atom replaced by its true case, where `answer` can tell it."""
    values = {}
    for atom in _cases_in(terms):
        for guard, value in atom.args:
            holds = guard is atom.args[-1][0] or answer(guard)
            if holds:
                values[atom] = _resolve_cases(dict(value), answer)
            if holds is not False:
                break
    if not values:
        return terms
    result: Polynomial = {}
    for monomial, c in terms.items():
        product: Polynomial = {frozenset(f for f in monomial if f[0] not in values): c}
        for atom, power in (factor for factor in monomial if factor[0] in values):
            product = poly.multiply(product, poly.power(values[atom], power))
        result = poly.add(result, product)
    return result


def _merged_operator(on_terms: Any, operation: Any, *, reflected: bool = False) -> Any:
    def method(self: "Merged", other: Any) -> Any:
        a, b = (other, self) if reflected else (self, other)
        if isinstance(other, MutableSequence):  # which repeats itself, and in place for `*=`
            return NotImplemented
        if not isinstance(other, int | Fraction | Real):
            return operation(settled(a), settled(b))
        return typed(on_terms(terms_of(a), terms_of(b)), all_of([is_int(a), is_int(b)]))

    return method


def _splitting_operator(operation: Any, *, reflected: bool = False) -> Any:
    def method(*operands: Any) -> Any:
        return operation(*map(settled, operands[::-1] if reflected else operands))

    return method


class Merged(Term):
    """Sums, products and comparisons leave the paths merged. Anything else settles the number."""

    __slots__ = ("is_int",)

    def __init__(self, terms: Polynomial, is_int: Node) -> None:
        self.terms, self.is_int = terms, is_int

    @classmethod
    def of(cls, terms: Polynomial) -> Any:
        return typed(terms, FALSE)

    def sign_in(self, signs: frozenset[int]) -> bool:
        number = Term.of(_resolve_cases(self.terms, implied))
        if isinstance(number, Real):
            return number.sign_in(signs)
        return (number > 0) - (number < 0) in signs

    def __rtruediv__(self, other: Any) -> Any:
        return _quotient(other, self)

    def __rpow__(self, other: Any) -> Any:
        return _power(other, self)

    __truediv__, __pow__ = _quotient, _power
    __add__ = __radd__ = _merged_operator(poly.add, operator.add)
    __mul__ = __rmul__ = _merged_operator(poly.multiply, operator.mul)
    __sub__ = _merged_operator(poly.subtract, operator.sub)
    __rsub__ = _merged_operator(poly.subtract, operator.sub, reflected=True)
    __floordiv__ = _splitting_operator(operator.floordiv)
    __rfloordiv__ = _splitting_operator(operator.floordiv, reflected=True)
    __mod__, __rmod__ = (
        _splitting_operator(operator.mod),
        _splitting_operator(operator.mod, reflected=True),
    )
    __int__, __index__, __hash__ = (
        _splitting_operator(int),
        _splitting_operator(operator.index),
        _splitting_operator(hash),
    )
    __floor__, __ceil__, __trunc__ = (
        _splitting_operator(floor),
        _splitting_operator(ceil),
        _splitting_operator(trunc),
    )
    __round__ = _splitting_operator(round)
    square_root = _splitting_operator(sqrt)
    inverse, logarithm, exponential = (
        _splitting_operator(lambda x: ONE / x),
        _splitting_operator(ln),
        _splitting_operator(exp),
    )
