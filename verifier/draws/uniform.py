"""Branches on comparisons that involve uniform draws, so that they can be integrated exactly.

A uniform draw is an unknown, and each run keeps the region of the unit cube in which its uniform
draws lie. A comparison cuts that region. The side that the run takes is treated as one more
discrete draw, whose probability is the volume of that side.
"""

import math
from collections.abc import Callable, Iterable
from contextvars import Context
from dataclasses import dataclass
from typing import Any

from verifier.draws import polytopes
from verifier.draws.polytopes import Affine, Budget, Polytope, Region
from verifier.draws.trace import CUT, DrawTrace, Law
from verifier.errors import Undecided
from verifier.exact import ONE, ZERO, Number, exp, ln, sign, sqrt
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen
from verifier.exact.real import terms_of
from verifier.symbolic import Node, Term, decide
from verifier.symbolic.nodes import by_age, substituted, unknowns_in
from verifier.symbolic.term import coefficients

_NOT_LINEAR = (
    "uniform draws can be integrated only if they are compared linearly, as in u * value > price, "
    "or occur linearly inside floor; this code uses them in another way"
)


@dataclass
class UniformBrancher:
    """Decides the comparisons of one run, and narrows its `region` accordingly.

    Comparisons that do not involve uniform draws are decided in the `outer` context.
    """

    trace: DrawTrace
    region: Region
    outer: Context
    budget: Budget

    def decide(self, test: Node) -> bool:
        """Return the truth of a formula in this run, cutting the region if necessary."""
        if not self._needs_branching(test):
            return self.outer.run(decide, test)
        if test.op == "if":
            return decide(test.args[1] if decide(test.args[0]) else test.args[2])
        if test.op != "sign":
            return (all if test.op == "and" else any)(map(decide, test.args))
        p, signs = test.args
        if p not in self.region.signs:
            found = self._sign(p)  # this may replace `self.region` by a smaller one
            self.region.signs[p] = found
        return self.region.signs[p] in signs

    def settled(self, x: Any, keep: Node | None = None) -> Any:
        """Replace each floor and `cases` atom in x, except `keep`, by its value in this run."""
        if type(x) is tuple:
            return tuple(map(self.settled, x))
        moving = {a for a in _atoms(x) if _is_piecewise(a)} - {keep}
        if not moving:
            return x
        return Term.of(
            substituted(
                x.terms, lambda a, k: terms_of(self._value(a) ** k) if a in moving else None
            )
        )

    def _value(self, a: Node) -> Any:
        """Return the value in this run of an atom that is or contains a floor or `cases` atom."""
        if a.op == "cases":
            return self.settled(Term.of(dict(next(p for guard, p in a.args if decide(guard)))))
        functions: dict[str, Callable[[Number], Number]] = {"ln": ln, "exp": exp, "sqrt": sqrt}
        argument = self.settled(_argument(a))
        if a.op == "floor":
            return ZERO + self._floor(argument)
        return argument if a.op == "group" else functions[a.op](argument)

    def _depends_on_draws(self, a: object) -> bool:
        return not unknowns_in(a).isdisjoint(self.trace.uniforms)

    def _needs_branching(self, a: object) -> bool:
        """Return whether a node contains a uniform draw, a floor, a root or a denominator."""
        return self._depends_on_draws(a) or any(
            b.op in ("floor", "sqrt", "group") for b in unknowns_in(a)
        )

    def _sign(self, p: Frozen) -> int:
        """Return the sign of a polynomial in this run, by reducing it to affine comparisons."""
        x = Term(dict(p))
        atoms = [a for a in _atoms(x) if self._needs_branching(a)]
        # The floor of an unknown that is not a uniform draw has infinitely many values, so they
        # cannot be enumerated. It is kept, and the comparison is solved for it.
        floors = (a for a in atoms if a.op == "floor" and self._has_outer_unknown(a))
        keep = next((a for a in floors if _powers(x, a).keys() <= {0, 1}), None)
        if (resolved := self.settled(x, keep)) is not x:
            return sign(resolved)
        if keep is None and (f := self._affine(x)) is not None:
            return self._divide(p, lambda polytope: polytopes.split(polytope, f))
        for a in [keep] if keep else atoms:
            if (solved := self._solve(x, a)) is not None:
                return solved
        if any(map(self._depends_on_draws, atoms)):
            raise Undecided(_NOT_LINEAR)
        return self.outer.run(sign, x)

    def _has_outer_unknown(self, a: Node) -> bool:
        """Return whether an atom has an unknown other than this run's uniform draws."""
        return any(b.op == "var" and b not in self.trace.uniforms for b in unknowns_in(a))

    def _solve(self, x: Term, a: Node) -> int | None:
        """Return the sign of x by solving the comparison for the atom a, or None if that fails."""
        powers = _powers(x, a)
        if (least := min(powers)) and a.op in ("var", "group"):
            base = Term(poly.atom(a)) if a.op == "var" else _argument(a)
            cleared = sum((c * base ** (k - least) for k, c in powers.items()), ZERO)
            return sign(cleared) * (sign(base) if least % 2 else 1)
        k = max(powers)
        if powers.keys() - {0, k} or not (k > 1 if a.op == "var" else k == 1 and a.op != "group"):
            return None
        c, b = powers[k], powers.get(0, ZERO)
        if a.op != "floor" and any(
            self._depends_on_draws(part) for y in (b, c) for part in _atoms(y)
        ):
            return None
        return sign(c) * self._sign_of_difference(a, k, -b / c) if c else sign(b)

    def _sign_of_difference(self, a: Node, k: int, q: Number) -> int:
        """Return the sign of aᵏ − q by inverting a, which is monotone in its argument."""
        if a.op == "var":
            return sign(Term(poly.atom(a)) - exp(ln(q) / k)) if q > 0 else 1
        inner = self.settled(_argument(a))
        if a.op == "floor":
            return 1 if inner >= self._floor(q) + 1 else -1 if inner < -self._floor(-q) else 0
        if a.op == "sqrt":
            return sign(inner - q * q) if q >= 0 else 1
        if a.op == "exp":
            return sign(inner - ln(q)) if q > 0 else 1
        return sign(inner - exp(q))

    def _affine(self, x: Number) -> Affine | None:
        """Return x as a non-constant affine function of the uniform draws, or else None."""
        found = coefficients(x, self._depends_on_draws)
        linear = [poly.UNIT, *(frozenset({(u, 1)}) for u in self.trace.uniforms)]
        is_affine = any(found) and found.keys() <= set(linear)
        return tuple(found.get(monomial, ZERO) for monomial in linear) if is_affine else None

    def _floor(self, x: Number) -> int:
        """Return the floor of x in this run, cutting the region where the floor changes."""
        if not any(map(self._depends_on_draws, _atoms(x))):
            return _floor_by_comparisons(x)
        if (f := self._affine(x)) is None:
            raise Undecided(_NOT_LINEAR)
        assert isinstance(x, Term)
        return self._divide(
            ("floor", poly.freeze(x.terms)), lambda polytope: self._level_sets(polytope, f)
        )

    def _level_sets(self, polytope: Polytope, f: Affine) -> Iterable[tuple[Polytope, int]]:
        """Yield the parts of a polytope on which floor(f) is constant, each with that value."""
        pending = [polytope]
        while pending:
            polytope = pending.pop()
            k = _floor_by_comparisons(
                polytopes.at(f, polytopes.interior_point(polytope, len(f) - 1))
            )
            self.budget.spend(1)
            for part, over in polytopes.split(polytope, polytopes.minus(f, (ZERO + k,))):
                if over < 0:
                    pending.append(part)
                    continue
                for piece, beyond in polytopes.split(part, polytopes.minus(f, (ONE + k,))):
                    if beyond < 0:
                        yield piece, k
                    else:
                        pending.append(piece)

    def _divide(
        self, key: object, label: Callable[[Polytope], Iterable[tuple[Polytope, int]]]
    ) -> int:
        """Divide the region by `label`, draw one of the labels, and narrow the region to its parts.

        The label is returned, and the division is cached under `key`.
        """
        if key not in self.region.divisions:
            parts: dict[int, list[Polytope]] = {}
            for polytope in self.region.polytopes:
                for part, k in label(polytope):
                    parts.setdefault(k, []).append(part)
            if len(parts) > 1:
                self.budget.spend(sum(map(len, parts.values())))
            self.region.divisions[key] = [
                (k, Region(parts[k]) if len(parts) > 1 else self.region) for k in sorted(parts)
            ]
        options = self.region.divisions[key]
        k, self.region = options[self.trace.choose(Law(CUT, len(options))) if options[1:] else 0]
        return k


def _atoms(x: Number) -> list[Node]:
    """Return the symbolic atoms that are factors of the terms of x."""
    names = {a for monomial in x.terms for a, _ in monomial} if isinstance(x, Term) else ()
    return by_age(a for a in names if isinstance(a, Node))


def _is_piecewise(a: object) -> bool:
    """Return whether an atom is or contains a floor or `cases` atom."""
    is_sorted = getattr(a, "op", None) == "ranked"  # Its keys have no floor and no uniform draw.
    return not is_sorted and any(b.op in ("floor", "cases") for b in unknowns_in(a))


def _argument(a: Node) -> Number:
    return Term.of(dict(a.args[0]))


def _powers(x: Term, a: Node) -> dict[int, Number]:
    """Map each power to which the atom a occurs in x to its coefficient."""
    return {dict(m).get(a, 0): c for m, c in coefficients(x, lambda b: b is a).items()}


def _floor_by_comparisons(x: Number) -> int:
    """Return floor(x) as an int. For an unknown x, a binary search splits the path on its value."""
    if not isinstance(x, Term):
        return math.floor(x)
    low, high = -1, 1
    while x < low:
        low *= 2
    while x >= high:
        high *= 2
    while high - low > 1:
        half = (low + high) // 2
        low, high = (half, high) if x >= half else (low, half)
    return low
