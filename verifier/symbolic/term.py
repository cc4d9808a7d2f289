"""Unknown numbers. They behave as exact ones do, and comparing them splits the path."""

import operator
from collections.abc import Callable, MutableSequence
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, trunc
from typing import Any, NoReturn

from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number, Real, exp, ln, sign, sqrt
from verifier.exact import polynomial as poly
from verifier.exact.normal import Apply
from verifier.exact.polynomial import Frozen, Monomial, Polynomial
from verifier.exact.real import NEGATIVE, NOT_NEGATIVE, NOT_POSITIVE, NULL, POSITIVE, terms_of
from verifier.symbolic.facts import ANY_SIGN
from verifier.symbolic.nodes import (
    FALSE,
    TRUE,
    Node,
    all_of,
    by_age,
    is_magnitude,
    negation,
    node,
    order,
)
from verifier.symbolic.paths import decide, exploring, implied, note_printing

_SIGNS = {"<": NEGATIVE, "<=": NOT_POSITIVE, "==": NULL, ">=": NOT_NEGATIVE, ">": POSITIVE}


class Term(Real):
    """A polynomial in which some atom is a `Node`."""

    __slots__ = ()
    precedence = 1

    @classmethod
    def of(cls, terms: Polynomial) -> Number:
        for monomial in terms:
            for name, _ in monomial:
                if isinstance(name, Node):
                    return cls(terms)
        return Real.of(terms)

    def sign_in(self, signs: frozenset[int]) -> bool:
        return decide(_sign_test(poly.freeze(self.terms), signs))

    def inverse(self) -> Number:
        if self.sign_in(NULL):
            raise ZeroDivisionError("division by zero")
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            if all(isinstance(a, Node) and a.op in ("var", "exp") for a, _ in monomial):
                return Term({poly.reciprocal(monomial): 1 if c == 1 else ONE / c})
        return Term(poly.atom(node("group", poly.freeze(self.terms)), -1))

    def logarithm(self) -> Number:
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            if all(is_magnitude(a) for a, _ in monomial):
                factors = sorted(monomial, key=lambda factor: factor[0].serial)  # for repeatability
                return Term({frozenset({(_ln_of(a), 1)}): k for a, k in factors}) + ln(c)
            if all(_is_positive(a) for a, _ in monomial):
                return _logarithm(monomial) + ln(c)
        return Term(poly.atom(node("ln", poly.freeze(self.terms))))

    def exponential(self) -> Number:
        known = {m: c for m, c in self.terms.items() if not _is_unknown(m)}
        unknown = poly.freeze(poly.subtract(self.terms, known))
        power = Term(poly.atom(node("exp", unknown)))
        return power * exp(Real.of(known)) if known else power

    def square_root(self) -> Number:
        return Term(poly.atom(node("sqrt", poly.freeze(self.terms))))

    def __floor__(self) -> Any:
        """An `int`, as Python's is, so that a float that is made of it is noticed."""
        return as_int(Term(poly.atom(node("floor", poly.freeze(self.terms)))))

    def __float__(self) -> NoReturn:
        raise Undecided("floats are not exact: use Fraction, and verifier.ln for logarithms")

    def __format__(self, spec: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        note_printing()
        return "<unknown number>"


def _is_unknown(monomial: Monomial) -> bool:
    return any(isinstance(name, Node) for name, _ in monomial)


def _is_exponential(name: object) -> bool:
    return isinstance(name, Node) and name.op == "exp"


def _is_positive(name: object) -> bool:
    """Whether an atom is an exponential, or the logarithm of an integer above 1."""
    known = isinstance(name, int) or (isinstance(name, Apply) and name.function == "exp")
    return known or _is_exponential(name)


def _logarithm(monomial: Monomial) -> Number:
    """ln of a product of positive atoms."""
    parts = (
        k * (Term(dict(a.args[0])) if isinstance(a, Node) else ln(Real(poly.atom(a))))
        for a, k in monomial
    )
    return sum(parts, ZERO)


def _simpler_of_same_sign(p: Frozen) -> Number | None:
    """A number of the same sign: p times a positive factor, or ln a − ln b for a − b."""
    monomials = [monomial for monomial, _ in p]
    if common := {item for item in frozenset.intersection(*monomials) if _is_positive(item[0])}:
        return Term.of({monomial - common: c for monomial, c in p})
    if any((2, -1) in monomial for monomial in monomials):  # so that log2 x > 3 is linear in ln x
        return Term.of(dict(p)) * ln(2)
    atoms = [name for monomial in monomials for name, _ in monomial]
    if len(p) != 2 or not any(map(_is_exponential, atoms)) or not all(map(_is_positive, atoms)):
        return None
    (b, d), (a, c) = sorted(p, key=lambda term: term[1])
    if c * d > 0:
        return Fraction(c)
    return _logarithm(a) - _logarithm(b) + ln(Fraction(c) / -d)


@lru_cache(maxsize=1 << 12)
def _ln_of(name: Node) -> Node:
    return node("ln", poly.freeze(poly.atom(name)))


def variable(name: str, *, signed: bool = False) -> Term:
    """An unknown number: non-negative, unless `signed`."""
    return Term(poly.atom(node("var", name, not signed)))


def compare(left: Number | int, relation: str, right: Number | int) -> Node:
    """The formula `left relation right`, without splitting any path."""
    return _has_sign(Term.of(poly.subtract(terms_of(left), terms_of(right))), _SIGNS[relation])


def _has_sign(x: Number, signs: frozenset[int]) -> Node:
    if isinstance(x, Term):
        return _sign_test(poly.freeze(x.terms), signs)
    return TRUE if sign(x) in signs else FALSE


@lru_cache(maxsize=1 << 16)
def _sign_test(p: Frozen, signs: frozenset[int]) -> Node:
    """A `sign` node, or its negation, with leading coefficient 1 and a single sign."""
    if (simpler := _simpler_of_same_sign(p)) is not None:
        return _has_sign(simpler, signs)
    monomial, lead = max(p, key=lambda term: order(term[0]))
    if lead != 1:
        scaled = poly.freeze(poly.scale(dict(p), -1 if lead == -1 else ONE / lead))
        return _sign_test(scaled, signs if lead > 0 else frozenset(-s for s in signs))
    if len(signs) == 2:
        return negation(_sign_test(p, ANY_SIGN - signs))
    if len(p) == 1 and all(is_magnitude(a) for a, _ in monomial):
        factors = by_age(a for a, k in monomial if k > 0)
        positive = all_of(node("sign", poly.freeze(poly.atom(a)), POSITIVE) for a in factors)
        return {NEGATIVE: FALSE, NULL: negation(positive), POSITIVE: positive}[signs]
    return node("sign", p, signs)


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
    return by_age(found)


def _resolve_cases(terms: Polynomial, answer: Callable[[Node], bool | None]) -> Polynomial:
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
        return number.sign_in(signs) if isinstance(number, Real) else sign(number) in signs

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
