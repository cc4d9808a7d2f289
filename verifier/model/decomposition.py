"""A point of a matroid's polytope as a lottery over independent sets."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpz

from verifier.errors import Undecided
from verifier.exact import Number, brief
from verifier.model.matroids import Matroid


class OutsidePolytope(Exception):
    """Probabilities that no lottery over independent sets has."""


def decompose(matroid: Matroid, x: Sequence[Number]) -> list[tuple[Fraction, list[int]]]:
    """Independent sets with probabilities, such that each j is drawn with probability x[j] ≥ 0.

    This is Carathéodory's argument. Greedy, taking first the members of the smallest tight sets,
    fills every tight set. Its choice gets as much probability as keeps the rest in the polytope,
    and the rest then lies on a smaller face. So n elements need at most n + 1 sets.
    """
    rationals = [fmpq(p.numerator, p.denominator) for p in x if isinstance(p, Fraction)]
    if len(rationals) < len(x):
        raise Undecided("a lottery is found only for rational probabilities")
    # With one denominator for all, the sums below need no long greatest common divisors.
    unit = fmpz(1)
    for p in rationals:
        unit = unit.lcm(p.q)
    left = {j: p * unit for j, p in enumerate(rationals) if p}
    ranks = {frozenset(S): len(matroid.greedy(S)) for S in matroid.constraints(list(left))}
    slack = {S: rank * unit - sum(left[j] for j in S) for S, rank in ranks.items()}
    if crowd := next((S for S in slack if slack[S] < 0), None):
        raise OutsidePolytope(
            f"the probabilities of the bidders {sorted(crowd)} add up to "
            f"{brief(sum(x[j] for j in crowd))}, but at most {ranks[crowd]} of them can be served"
        )
    lottery = []
    while left:
        tight = sorted((S for S in slack if not slack[S]), key=len)
        order = dict.fromkeys(j for S in [*tight, left] for j in S if j in left)
        chosen = set(matroid.greedy(order))
        short = {S: rank - len(S & chosen) for S, rank in ranks.items()}
        step = min([left[j] for j in chosen] + [slack[S] / k for S, k in short.items() if k])
        if not step:
            raise Undecided("no lottery was found, since the sets do not form a matroid")
        slack = {S: slack[S] - k * step if k else slack[S] for S, k in short.items()}
        left = {j: rest for j, p in left.items() if (rest := p - step if j in chosen else p)}
        chance = step / fmpq(unit)
        lottery.append((Fraction(int(chance.p), int(chance.q)), sorted(chosen)))
    return lottery
