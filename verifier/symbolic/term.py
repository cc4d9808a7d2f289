"""Unknown (symbolic) numbers, which support the arithmetic of exact numbers.

Arithmetic on a `Term` builds a polynomial, and a comparison splits the path. A `Merged` is a term
that stands for different numbers on different merged paths, or that may be a Python `int`. The two
classes share this module because each constructs the other.
"""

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
    substituted,
)
from verifier.symbolic.paths import UNKNOWN_TEXT, decide, exploring, implied, note_printing

_SIGNS = {"<": NEGATIVE, "<=": NOT_POSITIVE, "==": NULL, ">=": NOT_NEGATIVE, ">": POSITIVE}
_INVERTIBLE = ("var", "exp", "ranked")  # Other atoms get a negative power only inside a `group`.
MOST_VALUES = 200  # A merged number with at most this many values is settled by its value.


class Term(Real):
    """An unknown number: a polynomial in which at least one atom is a `Node`."""

    __slots__ = ()
    precedence = 1

    @classmethod
    def of(cls, terms: Polynomial) -> Number:
        """Return a `Term` if the polynomial has a symbolic atom, and otherwise an exact number."""
        for monomial in terms:
            for name, _ in monomial:
                if isinstance(name, Node):
                    return cls(terms)
        return Real.of(terms)

    def sign_in(self, signs: frozenset[int]) -> bool:
        """Return whether the number has one of these signs, splitting the path if necessary."""
        terms = self.terms
        if len(terms) == 1:  # Only the sign of the coefficient matters, so more tests are cached.
            terms = {monomial: sign(c) for monomial, c in terms.items()}
        return decide(_sign_test(poly.freeze(terms), signs))

    def inverse(self) -> Number:
        if self.sign_in(NULL):
            raise ZeroDivisionError("division by zero")
        return self.reciprocal()

    def reciprocal(self) -> Number:
        """Return 1 over this number, which is not zero."""
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            if all(isinstance(a, Node) and a.op in _INVERTIBLE for a, _ in monomial):
                return Term({poly.reciprocal(monomial): 1 if c == 1 else ONE / c})
        return Term(poly.atom(node("group", poly.freeze(self.terms)), -1))

    def logarithm(self) -> Number:
        """Return ln of this positive number. The logarithm of a product is expanded into a sum."""
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            if all(is_magnitude(a) for a, _ in monomial):
                # in a reproducible order
                factors = sorted(monomial, key=lambda factor: factor[0].serial)
                return Term({frozenset({(_ln_of(a), 1)}): k for a, k in factors}) + ln(c)
            if all(_is_positive(a) for a, _ in monomial):
                return _logarithm(monomial) + ln(c)
        return Term(poly.atom(node("ln", poly.freeze(self.terms))))

    def exponential(self) -> Number:
        """Return exp of this number, with the exponent's constant part as a separate factor."""
        known = {m: c for m, c in self.terms.items() if not any(isinstance(a, Node) for a, _ in m)}
        unknown = poly.freeze(poly.subtract(self.terms, known))
        power = Term(poly.atom(node("exp", unknown)))
        return power * exp(Real.of(known)) if known else power

    def square_root(self) -> Number:
        return Term(poly.atom(node("sqrt", poly.freeze(self.terms))))

    def __floor__(self) -> Any:
        """Return the floor, typed as an `int` as Python's is.

        The type matters because dividing two ints makes a float, which must be detected.
        """
        return as_int(Term(poly.atom(node("floor", poly.freeze(self.terms)))))

    def __float__(self) -> NoReturn:
        raise Undecided("an unknown number is passed to code that needs a float")

    def __format__(self, spec: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        note_printing()
        return UNKNOWN_TEXT


def _is_exponential(name: object) -> bool:
    return isinstance(name, Node) and name.op == "exp"


def _is_positive(name: object) -> bool:
    """Return whether an atom is always positive: an exponential, or ln of an integer above 1."""
    known = isinstance(name, int) or (isinstance(name, Apply) and name.function == "exp")
    return known or _is_exponential(name)


def _logarithm(monomial: Monomial) -> Number:
    """Return ln of a product of positive atoms, as a sum."""
    parts = (
        k * (Term(dict(a.args[0])) if isinstance(a, Node) else ln(Real(poly.atom(a))))
        for a, k in monomial
    )
    return sum(parts, ZERO)


def _simpler_of_same_sign(p: Frozen) -> Number | None:
    """Return a simpler number with the same sign as p, or None if no rule applies.

    The result is p times a positive factor, or ln a − ln b where p is a − b with a and b positive.
    """
    monomials = [monomial for monomial, _ in p]
    if common := {item for item in frozenset.intersection(*monomials) if _is_positive(item[0])}:
        return Term.of({monomial - common: c for monomial, c in p})
    # Clearing 1/ln 2 makes a test such as log2(x) > 3 linear in ln x.
    if any((2, -1) in monomial for monomial in monomials):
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
    """Return the unknown number with this name. It is non-negative unless `signed` is set."""
    return Term(poly.atom(node("var", name, not signed)))


def coefficients(x: Number, is_variable: Callable[[Any], bool]) -> dict[Monomial, Number]:
    """View x as a polynomial in some of its atoms, and return the coefficient of each monomial."""
    found: dict[Monomial, dict[Monomial, poly.Rational]] = {}
    for monomial, c in terms_of(x).items():
        part = frozenset(factor for factor in monomial if is_variable(factor[0]))
        found.setdefault(part, {})[monomial - part] = c
    return {part: Term.of(rest) for part, rest in found.items()}


def compare(left: Number | int, relation: str, right: Number | int) -> Node:
    """Return the formula `left relation right`, without splitting the path."""
    return has_sign(Term.of(poly.subtract(terms_of(left), terms_of(right))), _SIGNS[relation])


def has_sign(x: Number, signs: frozenset[int]) -> Node:
    """Return the formula that x has one of these signs."""
    if isinstance(x, Term):
        return _sign_test(poly.freeze(x.terms), signs)
    return TRUE if sign(x) in signs else FALSE


@lru_cache(maxsize=1 << 16)
def _sign_test(p: Frozen, signs: frozenset[int]) -> Node:
    """Return the formula that p has one of these signs, in a canonical form.

    Each `sign` node has leading coefficient 1 and a single sign, so that equivalent comparisons
    such as x < y and 2y > 2x share one node.
    """
    if (simpler := _simpler_of_same_sign(p)) is not None:
        return has_sign(simpler, signs)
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
    """Return the formula that x has the Python type `int`, on which indexing and `/` depend."""
    return x.is_int if isinstance(x, Merged) else TRUE if isinstance(x, int) else FALSE


def is_mergeable(x: object) -> bool:
    """Return whether x is a number that a `Merged` can stand for, which a bool is not."""
    return type(x) in (int, Fraction) or isinstance(x, Real)


def typed(terms: Polynomial, whole: Node) -> Any:
    """Return the number with these terms, whose type is `int` wherever `whole` is true."""
    plain = Term.of(terms)
    if whole is TRUE and isinstance(plain, Fraction):
        return int(plain)
    return plain if whole is FALSE and not _cases_in(terms) else Merged(terms, whole)


def settled(x: Any) -> Any:
    """Return the number that x is on the current path, splitting the path until that is known.

    Anything but a `Merged` is returned unchanged.
    """
    if not isinstance(x, Merged):
        return x
    if len(_cases_in(x.terms)) > 2 and (possible := _constant_values(x.terms)):
        # A count of n tests has n + 1 values, but 2ⁿ combinations of cases.
        *others, last = sorted(possible)
        number: Number = ZERO + next((c for c in others if x == c), last)
    else:
        number = Term.of(_resolve_cases(x.terms, decide))
    return int(number) if isinstance(number, Fraction) and decide(x.is_int) else number


def _constant_values(terms: Polynomial) -> set[poly.Rational] | None:
    """Return a set that has each value of a sum of cases of constants, unless it is large."""
    found: set[poly.Rational] = {0}
    for monomial, c in terms.items():
        match list(monomial):
            case []:
                values: Any = {1}
            case [(Node(op="cases") as cases, 1)]:
                values = _values_of(cases)
            case _:
                return None
        if not values or len(found := {x + c * y for x in found for y in values}) > MOST_VALUES:
            return None
    return found


@lru_cache(maxsize=1 << 12)
def _values_of(cases: Node) -> set[poly.Rational] | None:
    arms = [_constant_values(dict(p)) for _, p in cases.args]
    return None if None in arms else {x for arm in arms for x in arm or ()}


def as_int(x: Any) -> Any:
    """Mark an unknown whole number as having the type `int`. A known number is left unchanged."""
    return Merged(x.terms, TRUE) if isinstance(x, Term) else x


def _quotient(a: Any, b: Any) -> Any:
    """Return a / b. As in Python, dividing two ints makes a float."""
    if not decide(all_of([is_int(a), is_int(b)])):
        return a * (ONE / settled(b)) if isinstance(a, Merged) else a / settled(b)
    return _in_floats(operator.truediv, a, b)


def _power(a: Any, b: Any) -> Any:
    """Return a ** b. As in Python, two ints give a float if b is negative, and otherwise an int."""
    if not decide(all_of([is_int(a), is_int(b)])):
        return settled(a) ** settled(b)
    return _in_floats(pow, a, b) if b < 0 else as_int(settled(a) ** settled(b))


def _in_floats(operation: Any, *operands: Any) -> Any:
    """Apply an operation whose result is a float. It raises if an operand is still unknown."""
    numbers = [*map(settled, operands)]
    if any(isinstance(x, Term) for x in numbers):
        # This path may be infeasible. An ordinary exception is recorded in the summary, and the
        # solver then decides whether it can be reached.
        refusal = RuntimeError if exploring() else Undecided
        raise refusal("this makes a float: write verifier.floor, or Fraction(a, b) for a/b")
    return operation(*numbers)


def _cases_in(terms: Polynomial) -> list[Node]:
    """Return the `cases` atoms that are factors of the terms."""
    found = {a for m in terms for a, _ in m if isinstance(a, Node) and a.op == "cases"}
    return by_age(found)


def _resolve_cases(terms: Polynomial, answer: Callable[[Node], bool | None]) -> Polynomial:
    """Replace each `cases` atom by the value of its true case.

    `answer` gives the truth of a guard. Where it returns None, the atom stays as it is.
    """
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
    return substituted(terms, lambda a, k: poly.power(values[a], k) if a in values else None)


def _merged_operator(on_terms: Any, operation: Any, *, reflected: bool = False) -> Any:
    """Make an operator method that works on the polynomials, and so keeps the paths merged."""

    def method(self: "Merged", other: Any) -> Any:
        a, b = (other, self) if reflected else (self, other)
        # Leave `list * n` to the list, which repeats itself in place for `*=`.
        if isinstance(other, MutableSequence):
            return NotImplemented
        if not isinstance(other, int | Fraction | Real):
            return operation(settled(a), settled(b))
        return typed(on_terms(terms_of(a), terms_of(b)), all_of([is_int(a), is_int(b)]))

    return method


def _splitting_operator(operation: Any, *, reflected: bool = False) -> Any:
    """Make an operator method that first splits the path until its operands are settled."""

    def method(*operands: Any) -> Any:
        return operation(*map(settled, operands[::-1] if reflected else operands))

    return method


class Merged(Term):
    """A number from merged paths, which behaves as the number on each of those paths would.

    Its `cases` atoms are if-then-else expressions over the path conditions, and `is_int` is the
    formula for its type being `int`. Sums, differences, products and comparisons keep the paths
    merged. Any other operation splits the path again (see `settled`).
    """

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
    __mod__ = _splitting_operator(operator.mod)
    __rmod__ = _splitting_operator(operator.mod, reflected=True)
    __int__ = _splitting_operator(int)
    __index__ = _splitting_operator(operator.index)
    __hash__ = _splitting_operator(hash)
    __floor__ = _splitting_operator(floor)
    __ceil__ = _splitting_operator(ceil)
    __trunc__ = _splitting_operator(trunc)
    __round__ = _splitting_operator(round)
    square_root = _splitting_operator(sqrt)
    inverse = _splitting_operator(lambda x: ONE / x)
    logarithm = _splitting_operator(ln)
    exponential = _splitting_operator(exp)
