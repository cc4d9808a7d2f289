"""Unknown numbers. They behave as exact ones do, and comparing them splits the path."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, NoReturn

from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number, Real, exp, floor, ln, sign, sqrt
from verifier.exact import polynomial as poly
from verifier.exact.normal import Apply
from verifier.exact.polynomial import Frozen, Monomial, Polynomial
from verifier.exact.real import NEGATIVE, NOT_NEGATIVE, NOT_POSITIVE, NULL, POSITIVE, terms_of
from verifier.symbolic.facts import ANY_SIGN
from verifier.symbolic.nodes import FALSE, TRUE, Node, all_of, is_magnitude, negation, node, order
from verifier.symbolic.paths import decide, note_printing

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
        from verifier.symbolic.merged import as_int  # which builds on this class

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
        factors = sorted((a for a, k in monomial if k > 0), key=lambda a: a.serial)
        positive = all_of(node("sign", poly.freeze(poly.atom(a)), POSITIVE) for a in factors)
        return {NEGATIVE: FALSE, NULL: negation(positive), POSITIVE: positive}[signs]
    return node("sign", p, signs)


def evaluate(subject: Node | Number | int, values: Mapping[str, Any]) -> Any:
    """A formula's truth, or a term's number, once each unknown has the value given for its name."""
    return evaluator(values)(subject)


def evaluator(values: Mapping[str, Any]) -> Callable[[Node | Number | int], Any]:
    """`evaluate` at one point, for many formulas. The parts that they share are evaluated once."""
    known: dict[Node, Any] = {}

    def number(p: Frozen) -> Number:
        result: Number = ZERO
        for monomial, c in p:
            product: Number = Fraction(c)
            for name, power in monomial:
                factor = value(name) if isinstance(name, Node) else Real(poly.atom(name))
                product *= factor**power
            result += product
        return result

    operations: dict[str, Any] = {
        "and": lambda *parts: all(map(value, parts)),
        "or": lambda *parts: any(map(value, parts)),
        "not": lambda part: not value(part),
        "if": lambda test, then, otherwise: value(then if value(test) else otherwise),
        "flag": lambda name: values[name],
        "sign": lambda p, signs: sign(number(p)) in signs,
        "var": lambda name, _: ZERO + values[name],
        "ln": lambda p: ln(number(p)),
        "exp": lambda p: exp(number(p)),
        "sqrt": lambda p: sqrt(number(p)),
        "floor": lambda p: ZERO + floor(number(p)),
        "group": number,
        "cases": lambda *cases: next(number(p) for guard, p in cases if value(guard)),
    }

    def value(part: Node) -> Any:
        if part not in known:
            known[part] = operations[part.op](*part.args)
        return known[part]

    return lambda x: value(x) if isinstance(x, Node) else number(poly.freeze(terms_of(x)))
