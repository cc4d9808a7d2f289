"""Formulas without logarithms, written in SMT-LIB exactly as they are."""

from collections.abc import Iterable
from fractions import Fraction

from flint import fmpz

from verifier.exact import Real, digits, enclose
from verifier.exact import polynomial as poly
from verifier.exact.normal import Apply, logarithm_over
from verifier.exact.polynomial import UNIT, Monomial, Polynomial, Rational
from verifier.symbolic import FALSE, TRUE, Node, Term, compare
from verifier.symbolic.nodes import in_order, order, polynomials, unknowns_in

RELATIONS = {-1: "<", 0: "=", 1: ">"}
_SMALL_PRIMES = [p for p in range(2, 200) if fmpz(p).is_prime()]


def numeral(x: Rational) -> str:
    top = f"{digits(abs(x.numerator))}.0"
    size = top if x.denominator == 1 else f"(/ {top} {digits(x.denominator)}.0)"
    return f"(- {size})" if x < 0 else size


def call(function: str, arguments: Iterable[str], empty: str = "") -> str:
    """An associative function of any number of arguments."""
    parts = list(arguments)
    return f"({function} {' '.join(parts)})" if len(parts) > 1 else parts[0] if parts else empty


def combination(terms: Iterable[tuple[Rational, str]]) -> str:
    return call("+", (x if c == 1 else f"(* {numeral(c)} {x})" for c, x in terms), "0.0")


def factors(monomial: Monomial) -> list[tuple[Node | int | Apply, int]]:
    return sorted(monomial, key=lambda item: order(frozenset({item})))


class Encoder:
    """Turns formulas into `lines` of SMT-LIB, naming each shared part once.

    Irrational constants become variables within tight rational bounds, which only adds models.
    """

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.numbers: dict[str, str] = {}  # from the name of an unknown to its symbol
        self.flags: dict[str, str] = {}
        self.sorts: dict[str, str] = {}  # of the declared symbols
        self.nonlinear = False
        self._symbols: dict[object, str] = {}
        self._floors: list[tuple[Term, str]] = []
        self._count = 0

    def script(self, step: str) -> str:
        logic = f"QF_{'N' if self.nonlinear else 'L'}{'I' * ('Int' in self.sorts.values())}RA"
        return "\n".join([f"; {step}", f"(set-logic {logic})", *self.lines, "(check-sat)", ""])

    def assume(self, formula: str) -> None:
        self.lines.append(f"(assert {formula})")

    def declare(self, label: str, sort: str = "Real") -> str:
        self._count += 1
        readable = "".join(c if c.isascii() and c not in "|\\" else "?" for c in label)
        symbol = f"|{readable}#{self._count}|"
        self.lines.append(f"(declare-const {symbol} {sort})")
        self.sorts[symbol] = sort
        return symbol

    def named(self, term: str, sort: str = "Real") -> str:
        """A declared symbol that equals the term, so that a model gives its value."""
        if term in self.sorts:
            return term
        symbol = self.declare("term", sort)
        self.assume(f"(= {symbol} {term})")
        return symbol

    def define(self, body: str, sort: str) -> str:
        self._count += 1
        self.lines.append(f"(define-fun t{self._count} () {sort} {body})")
        return f"t{self._count}"

    def formula(self, node: Node) -> str:
        if node is TRUE or node is FALSE:
            return "true" if node is TRUE else "false"
        if node not in self._symbols:
            self._symbols[node] = self._formula(node)
        return self._symbols[node]

    def _formula(self, node: Node) -> str:
        if node.op == "flag":
            return self.flags.setdefault(node.args[0], self.declare(node.args[0], "Bool"))
        if node.op == "sign":
            (sign,) = node.args[1]
            return self.define(self.comparison(dict(node.args[0]), RELATIONS[sign]), "Bool")
        parts = " ".join([self.formula(part) for part in node.args])
        return self.define(f"({'ite' if node.op == 'if' else node.op} {parts})", "Bool")

    def comparison(self, p: Polynomial, relation: str) -> str:
        return f"({relation} {self.polynomial(p)} 0.0)"

    def polynomial(self, p: Polynomial) -> str:
        return combination([(c, self.monomial(m)) for m, c in in_order(p)])

    def monomial(self, monomial: Monomial) -> str:
        if monomial == UNIT:
            return "1.0"
        if monomial not in self._symbols:
            self._symbols[monomial] = self._monomial(monomial)
        return self._symbols[monomial]

    def distributes(self, cases: Node) -> bool:
        """Whether to multiply into the cases, which often leaves every one of them linear."""
        return True

    def _monomial(self, monomial: Monomial) -> str:
        for name, power in factors(monomial):
            if isinstance(name, Node) and name.op == "cases" and self.distributes(name):
                rest = {monomial - {(name, power)}: 1}
                arms = [(g, poly.multiply(poly.power(dict(p), power), rest)) for g, p in name.args]
                return self._cases(arms)
        return self.product(monomial)

    def _cases(self, arms: list[tuple[Node, Polynomial]]) -> str:
        result = self.polynomial(arms[-1][1])
        for guard, p in reversed(arms[:-1]):
            result = self.define(
                f"(ite {self.formula(guard)} {self.polynomial(p)} {result})", "Real"
            )
        return result

    def product(self, monomial: Monomial, *more: str) -> str:
        above = [*more, *(self.atom(a) for a, k in factors(monomial) for _ in range(k))]
        below = [self.atom(a) for a, k in factors(monomial) for _ in range(-k)]
        self.nonlinear |= len(above) > 1 or bool(below)
        top = call("*", above, "1.0")
        # A solver may give x/0 any value, but each division stands under a test of its divisor.
        return f"(/ {top} {call('*', below)})" if below else top

    def atom(self, name: Node | int | Apply) -> str:
        if ("atom", name) not in self._symbols:
            symbol = self.unknown(name) if isinstance(name, Node) else self._constant(name)
            self._symbols["atom", name] = symbol
        return self._symbols["atom", name]

    def unknown(self, node: Node) -> str:
        if node.op == "group":
            return self.define(self.polynomial(dict(node.args[0])), "Real")
        if node.op == "floor":
            return self._floor(Term(dict(node.args[0])))
        if node.op == "sqrt":
            x, symbol = self.polynomial(dict(node.args[0])), self.declare("sqrt")
            self.nonlinear = True
            self.assume(f"(and (>= {symbol} 0.0) (or (< {x} 0.0) (= (* {symbol} {symbol}) {x})))")
            return symbol
        name, non_negative = node.args
        symbol = self.numbers[name] = self.declare(name)
        if non_negative:
            self.assume(f"(>= {symbol} 0.0)")
        return symbol

    def _floor(self, argument: Term) -> str:
        """An integer. That floors rise with their arguments follows, but is slow to be found."""
        x, whole = self.polynomial(argument.terms), f"(to_real {self.declare('floor', 'Int')})"
        self.assume(f"(and (<= {whole} {x}) (< {x} (+ {whole} 1.0)))")
        inside = [poly.freeze(argument.terms)]
        inside += [
            p for m in argument.terms for a, _ in m for b in unknowns_in(a) for p in polynomials(b)
        ]
        if any(k < 0 and isinstance(a, Node) for p in inside for m, _ in p for a, k in m):
            return whole  # off its own paths the argument may divide by zero, and have no order
        for other, its in list(self._floors):
            for way in ("<=", ">="):
                premise = self.formula(compare(argument, way, other))
                self.assume(f"(=> {premise} ({way} {whole} {its}))")
        self._floors.append((argument, whole))
        return whole

    def _constant(self, name: int | Apply) -> str:
        if isinstance(name, int):
            # Over primes, ln 6 = ln 2 + ln 3 holds in the solver as well.
            prime = next((p for p in _SMALL_PRIMES if name % p == 0 and name > p), None)
            if prime is not None:
                ((_, times),) = logarithm_over(name, [prime]).items()
                rest = name // prime ** int(times)
                parts = [(times, self.atom(prime)), *([(1, self.atom(rest))] if rest > 1 else [])]
                return combination(parts)
        elif name.function == "group":
            # A divisor is the number itself, so that ln 2 / ln 2 = 1 holds in the solver as well.
            return self.define(self.polynomial(dict(name.argument)), "Real")
        low, high = enclose(Real(poly.atom(name)))
        symbol = self.declare("constant")
        self.assume(f"(<= {numeral(low)} {symbol} {numeral(high)})")
        if isinstance(name, Apply) and name.function == "exp":
            inverse = Apply("exp", poly.freeze(poly.scale(dict(name.argument), -1)))
            if other := self._symbols.get(("atom", inverse)):
                self.nonlinear = True
                self.assume(f"(= (* {symbol} {other}) 1.0)")
        return symbol


def rounded(x: Fraction, places: int) -> Fraction:
    """A simple fraction that agrees with x to about so many digits, whatever its size."""
    if x and abs(x) < 1:
        return 1 / rounded(1 / x, places)
    return x.limit_denominator(max(1, 10**places // (int(abs(x)) or 1)))
