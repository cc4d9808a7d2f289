"""Comparisons whose ties are broken by a symbolic order of the bidders.

Each bidder has an unknown `turn`, and the lower turn wins a tie. `tie(p, a, b)` means that p > 0,
or that p = 0 and a's turn is before b's. Such nodes exist only while `symmetry.py` checks
that renumbering the bidders leaves a formula unchanged. `expand_ties` removes them before a solver
sees the formula.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import permutations, product

from verifier.errors import InternalError
from verifier.exact import polynomial as poly
from verifier.exact.polynomial import Frozen
from verifier.exact.real import terms_of
from verifier.smt.points import confirm_equal, points_for
from verifier.smt.rewrite import Rewriter, number
from verifier.symbolic import (
    FALSE,
    TRUE,
    Node,
    Term,
    all_of,
    any_of,
    compare,
    evaluate,
    negation,
    variable,
)
from verifier.symbolic.nodes import choice, descendants, node

_CONNECTIVES = ("and", "or", "not", "if")


def turn(bidder: str) -> Term:
    """Return the unknown for a bidder's position in the tie-breaking order."""
    return variable(f"turn {bidder}")


def tie(p: Frozen, a: str, b: str) -> Node:
    """Return the formula "p > 0, or p = 0 and a's turn is before b's", in a canonical form.

    Turns are distinct, so `tie(p, a, b)` is the negation of `tie(-p, b, a)`. The node always has
    the higher bidder number first.
    """
    if int(a) > int(b):
        return node("tie", p, a, b)
    return negation(node("tie", poly.freeze(poly.scale(dict(p), -1)), b, a))


def expand_ties(formula: Node) -> Node:
    """Return the formula with each `tie` node replaced by its definition."""

    def expand(part: Node) -> Node | None:
        if part.op != "tie":
            return None
        p, a, b = Term.of(dict(part.args[0])), *part.args[1:]
        first = compare(turn(a), "<", turn(b))
        return any_of([compare(p, ">", 0), all_of([compare(p, ">=", 0), first])])

    return Rewriter(expand)(formula)


def fold_equalities(formula: Node) -> Node:
    """Return an equivalent formula in which tests of p = 0 are folded into inequalities.

    This applies wherever p = 0 has the same consequence as p > 0 or as p < 0. Such tests arise
    because Python compares (value, number) pairs by testing the values for equality first.
    """
    equated = {n.args[0] for n in descendants(formula) if n.op == "sign" and 0 in n.args[1]}

    @cache
    def reads(part: Node) -> frozenset[Frozen]:
        """Return the polynomials that this part compares, among those tested for equality."""
        if part.op in _CONNECTIVES:
            return frozenset().union(*map(reads, part.args))
        return frozenset({part.args[0]} & equated if part.op == "sign" else ())

    @cache
    def given(p: Frozen, sign: int) -> Rewriter:
        """Return a rewriter that simplifies formulas, assuming that p has this sign."""

        def settle(part: Node) -> Node | None:
            if p not in reads(part):
                return part
            return (TRUE if sign in part.args[1] else FALSE) if part.op == "sign" else None

        return Rewriter(settle)

    def join(part: Node) -> Node | None:
        first = part
        while first.op in _CONNECTIVES and first.args:
            first = first.args[0]
        if part.op not in _CONNECTIVES or not reads(first):
            return None
        p = first.args[0]
        below, level, above = (given(p, sign)(part) for sign in (-1, 0, 1))
        if level is not above and level is not below:
            return None
        test = compare(Term.of(dict(p)), ">" if level is below else ">=", 0)
        return choice(test, joined(above), joined(below))

    joined = Rewriter(join)
    result = joined(formula) if equated else formula
    confirm_equal("folding an equality into an inequality", joined.pairs(), points_for(formula))
    return result


def in_any_order(formula: Node, ties: Mapping[Node, Node], bidders: Sequence[str]) -> Node:
    """Return the formula with each comparison in `ties` replaced by the `tie` that it maps to.

    A self-check confirms that nothing changes when the turns are in order of bidder number.
    """
    rewrite = Rewriter(lambda part: expand_ties(ties[part]) if part in ties else None)
    result = rewrite(formula)
    owners = {
        *bidders,
        *(j for t in descendants(*ties.values()) if t.op == "tie" for j in t.args[1:]),
    }
    by_number = {f"turn {j}": int(j) for j in owners}
    confirm_equal(
        "making the tie-breaking order symbolic",
        rewrite.pairs(),
        points_for(formula),
        lambda _: by_number,
    )
    return result


def precedes(x: Node, a: str, y: Node, b: str) -> Node:
    """Return the formula that bidder a, with sort key x, comes before bidder b, with key y.

    The higher key comes first, and turns break a tie. A self-check tries every order of both.
    """
    result = expand_ties(tie(poly.freeze(terms_of(number(x) - number(y))), a, b))
    names = x.args[0], y.args[0], f"turn {a}", f"turn {b}"
    for keys, turns in product(product((1, 2), repeat=2), permutations((1, 2))):
        point = dict(zip(names, (*keys, *turns), strict=True))
        if evaluate(result, point) != ((keys[0], -turns[0]) > (keys[1], -turns[1])):
            shown = ", ".join(f"{name} = {x}" for name, x in point.items())
            raise InternalError(f"the order of two bidders is wrong at {shown}")
    return result
