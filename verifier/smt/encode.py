"""Translates formulas into SMT-LIB. `relax.py` extends this to logarithms of unknowns."""

from collections.abc import Iterable
from fractions import Fraction

from flint import fmpz

from verifier.exact import Real, digits, enclose
from verifier.exact import polynomial as poly
from verifier.exact.normal import Apply
from verifier.exact.polynomial import UNIT, Monomial, Polynomial, Rational
from verifier.symbolic import FALSE, TRUE, Node, Term, compare
from verifier.symbolic.nodes import factors, in_order, polynomials, unknowns_in

RELATIONS = {-1: "<", 0: "=", 1: ">"}


def numeral(x: Rational) -> str:
    """Return a rational as an SMT-LIB term of sort Real."""
    top = f"{digits(abs(x.numerator))}.0"
    size = top if x.denominator == 1 else f"(/ {top} {digits(x.denominator)}.0)"
    return f"(- {size})" if x < 0 else size


def call(function: str, arguments: Iterable[str], empty: str = "") -> str:
    """Apply an associative SMT-LIB function to any number of arguments.

    No arguments give `empty`.
    """
    parts = list(arguments)
    return f"({function} {' '.join(parts)})" if len(parts) > 1 else parts[0] if parts else empty


def combination(terms: Iterable[tuple[Rational, str]]) -> str:
    """Return the linear combination of (coefficient, term) pairs."""
    return call("+", (x if c == 1 else f"(* {numeral(c)} {x})" for c, x in terms), "0.0")


class Encoder:
    """Translates formulas into `lines` of SMT-LIB, defining each shared subterm once.

    The translation is exact, except that an irrational constant becomes a variable between tight
    rational bounds. That can only add models, so `unsat` remains valid.
    """

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.numbers: dict[str, str] = {}  # the symbol of each numeric unknown, by name
        self.flags: dict[str, str] = {}
        self.sorts: dict[str, str] = {}  # the sort of each declared symbol
        self.nonlinear = False
        self._symbols: dict[object, str] = {TRUE: "true", FALSE: "false", UNIT: "1.0"}
        self._floors: list[tuple[Term, str]] = []
        self._roots = set[object]()
        self._count = 0

    def script(self, step: str) -> str:
        """Return a complete script for the assertions so far, under a comment that names `step`."""
        logic = f"QF_{'N' if self.nonlinear else 'L'}{'I' * ('Int' in self.sorts.values())}RA"
        return "\n".join([f"; {step}", f"(set-logic {logic})", *self.lines, "(check-sat)", ""])

    def assume(self, formula: str) -> None:
        """Assert an SMT-LIB formula."""
        self.lines.append(f"(assert {formula})")

    def declare(self, label: str, sort: str = "Real") -> str:
        """Declare a fresh constant whose name contains `label`, and return its symbol."""
        self._count += 1
        readable = "".join(c if c.isascii() and c not in "|\\" else "?" for c in label)
        symbol = f"|{readable}#{self._count}|"
        self.lines.append(f"(declare-const {symbol} {sort})")
        self.sorts[symbol] = sort
        return symbol

    def named(self, term: str, sort: str = "Real") -> str:
        """Return a declared constant equal to the term, for use in models and assumptions."""
        if term in self.sorts:
            return term
        symbol = self.declare("term", sort)
        self.assume(f"(= {symbol} {term})")
        return symbol

    def define(self, body: str, sort: str) -> str:
        """Define an abbreviation for a term, and return its name."""
        self._count += 1
        self.lines.append(f"(define-fun t{self._count} () {sort} {body})")
        return f"t{self._count}"

    def formula(self, node: Node) -> str:
        """Return the SMT-LIB term for a formula, without asserting it."""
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
        """Return the SMT-LIB formula that compares p with zero."""
        return f"({relation} {self.polynomial(p)} 0.0)"

    def polynomial(self, p: Polynomial) -> str:
        return combination([(c, self.monomial(m)) for m, c in in_order(p)])

    def monomial(self, monomial: Monomial) -> str:
        if monomial not in self._symbols:
            self._symbols[monomial] = self._monomial(monomial)
        return self._symbols[monomial]

    def distributes(self, cases: Node) -> bool:
        """Return whether to distribute a product over the cases, which often makes it linear."""
        return True

    def _monomial(self, monomial: Monomial) -> str:
        for name, power in factors(monomial):
            if isinstance(name, Node) and name.op == "cases" and self.distributes(name):
                rest = {monomial - {(name, power)}: 1}
                arms = [(g, poly.multiply(poly.power(dict(p), power), rest)) for g, p in name.args]
                return self._cases(arms)
        return self.product(monomial)

    def _cases(self, arms: list[tuple[Node, Polynomial]]) -> str:
        """Return a nested `ite` over (guard, value) pairs, of which exactly one guard is true."""
        result = self.polynomial(arms[-1][1])
        for guard, p in reversed(arms[:-1]):
            result = self.define(
                f"(ite {self.formula(guard)} {self.polynomial(p)} {result})", "Real"
            )
        return result

    def product(self, monomial: Monomial, *more: str) -> str:
        """Return the product of a monomial's factors and of the SMT-LIB terms in `more`."""
        above = [*more, *(self.atom(a) for a, k in factors(monomial) for _ in range(k))]
        below = [self.atom(a) for a, k in factors(monomial) for _ in range(-k)]
        self.nonlinear |= len(above) > 1 or bool(below)
        for name, _ in factors(monomial) if len(above) > 1 or below else ():
            self._define_root(name)
        top = call("*", above, "1.0")
        # SMT-LIB leaves x/0 unspecified. That is harmless, because every division is guarded by a
        # test that its divisor is not zero.
        return f"(/ {top} {call('*', below)})" if below else top

    def _define_root(self, name: object) -> None:
        """If an atom is a low root of an integer, assert the equation that makes it exact."""
        is_exponential = isinstance(name, Apply) and name.function == "exp"
        match [(*monomial, c) for monomial, c in name.argument] if is_exponential else ():  # type: ignore[attr-defined]
            case [((int(base), 1), c)] if c.denominator <= 4 and name not in self._roots:
                self._roots.add(name)
                power = call("*", [self.atom(name)] * c.denominator)  # type: ignore[arg-type]
                self.assume(f"(= {power} {numeral(Fraction(base) ** c.numerator)})")

    def atom(self, name: Node | int | Apply) -> str:
        if ("atom", name) not in self._symbols:
            symbol = self.unknown(name) if isinstance(name, Node) else self._constant(name)
            self._symbols["atom", name] = symbol
        return self._symbols["atom", name]

    def unknown(self, node: Node) -> str:
        """Return the term for a symbolic atom, and assert the constraints that define it."""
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
        """Return an integer constant that is constrained to be the floor of the argument.

        Monotonicity lemmas relate it to the earlier floors. They are redundant, but z3 is slow to
        derive them.
        """
        x, whole = self.polynomial(argument.terms), f"(to_real {self.declare('floor', 'Int')})"
        self.assume(f"(and (<= {whole} {x}) (< {x} (+ {whole} 1.0)))")
        inside = [poly.freeze(argument.terms)]
        inside += [
            p for m in argument.terms for a, _ in m for b in unknowns_in(a) for p in polynomials(b)
        ]
        if any(k < 0 and isinstance(a, Node) for p in inside for m, _ in p for a, k in m):
            # Outside its own paths the argument may divide by zero, so it cannot be compared with
            # others.
            return whole
        for other, its in list(self._floors):
            for way in ("<=", ">="):
                premise = self.formula(compare(argument, way, other))
                self.assume(f"(=> {premise} ({way} {whole} {its}))")
        self._floors.append((argument, whole))
        return whole

    def _constant(self, name: int | Apply) -> str:
        """Return the term for an irrational constant. An integer n stands for ln n."""
        if isinstance(name, int):
            # Small prime factors are split off, so that the solver knows ln 6 = ln 2 + ln 3.
            if (powers := fmpz(name).factor_smooth(8)) != [(fmpz(name), 1)]:
                return combination((k, self.atom(int(base))) for base, k in powers)
        elif name.function == "group":
            # A denominator is encoded as its polynomial and not as a new constant, so that the
            # solver knows ln 2 / ln 2 = 1.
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
    """Return a simple fraction that agrees with x to about `places` significant digits."""
    if x and abs(x) < 1:
        return 1 / rounded(1 / x, places)
    return x.limit_denominator(max(1, 10**places // (int(abs(x)) or 1)))
