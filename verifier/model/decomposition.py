"""Decomposition of a point of a matroid polytope into a lottery over independent sets."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import cast

from flint import fmpq, fmpz

from verifier.errors import Undecided
from verifier.exact import Number, brief
from verifier.exact.real import to_number
from verifier.model.matroids import Matroid


class OutsidePolytope(Exception):
    """Raised when no lottery over independent sets has the given marginal probabilities."""


def decompose(matroid: Matroid, x: Sequence[Number]) -> list[tuple[Fraction, list[int]]]:
    """Return (probability, independent set) pairs that select each j with probability x[j] ≥ 0.

    This follows the proof of Carathéodory's theorem. A set S is tight if x(S) = rank(S). The greedy
    algorithm, run on the members of the smallest tight sets first, picks a set that has full rank
    in every tight set. That set gets as much probability as keeps the remainder of x in the
    polytope, and the remainder then lies on a smaller face. So n elements need at most n + 1 sets.
    """
    rationals = [fmpq(p.numerator, p.denominator) for p in x if isinstance(p, Fraction)]
    if len(rationals) < len(x):
        raise Undecided("a lottery is found only for rational probabilities")
    # Scaling by a common denominator avoids computing large GCDs in the sums below.
    denominator = reduce(fmpz.lcm, (p.q for p in rationals), fmpz(1))
    remaining = {j: p * denominator for j, p in enumerate(rationals) if p}
    ranks = {frozenset(S): len(matroid.greedy(S)) for S in matroid.constraints(list(remaining))}
    slack = {S: rank * denominator - sum(remaining[j] for j in S) for S, rank in ranks.items()}
    if violated := next((S for S in slack if slack[S] < 0), None):
        raise OutsidePolytope(
            f"the probabilities of the bidders {sorted(violated)} add up to "
            f"{brief(sum(x[j] for j in violated))}, "
            f"but at most {ranks[violated]} of them can be served"
        )
    lottery = []
    while remaining:
        tight = sorted((S for S in slack if not slack[S]), key=len)
        order = dict.fromkeys(j for S in [*tight, remaining] for j in S if j in remaining)
        chosen = set(matroid.greedy(order))
        deficit = {S: rank - len(S & chosen) for S, rank in ranks.items()}
        step = min([remaining[j] for j in chosen] + [slack[S] / k for S, k in deficit.items() if k])
        if not step:
            raise Undecided("no lottery was found, since the sets do not form a matroid")
        slack = {S: slack[S] - k * step if k else slack[S] for S, k in deficit.items()}
        remaining = {
            j: rest for j, p in remaining.items() if (rest := p - step if j in chosen else p)
        }
        lottery.append((cast(Fraction, to_number(step / fmpq(denominator))), sorted(chosen)))
    return lottery
