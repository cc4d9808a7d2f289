"""The linear programs behind the eating mechanism (Lemmas 3.1 and 3.4 of the paper).

A rival of weight 0 would give the constraint y_i ≤ ∞, so she has no constraint and no β. A bidder
of weight 0 has no programs, and eats nothing. Every logarithm is multiplied by `spread`, which is
1 in the paper.

If (P_i) is infeasible, then (D_i) must be unbounded, the value of (P_i') negative and the share 0.
The dual solution (γ, β, α) of Lemma 3.4 is built on the bidders who eat. It must be feasible and
bound each share, and its objectives must add up to A + B. At a shadow value of 0, γ is 0, which is
its limit. That solution is left out if a shadow value is above its value, or if too many eat.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from typing import Literal

from verifier.exact import ONE, ZERO, Number, ln
from verifier.lp.flaws import infeasibility
from verifier.lp.program import Constraint, Program, Solution
from verifier.lp.solver import solve_program
from verifier.mechanisms.eating import share
from verifier.model.auction import Auction
from verifier.rules.core import weights_for


@dataclass(frozen=True)
class Stated:
    """A program as the paper states it: its objective is sign·(that of `program`) + offset."""

    name: str
    variables: tuple[str, ...]
    program: Program
    sign: Literal[1, -1] = 1
    offset: Number = ZERO

    def objective_at(self, x: Sequence[Number]) -> Number:
        terms = (c * entry for c, entry in zip(self.program.objective, x, strict=True))
        return self.sign * sum(terms, ZERO) + self.offset


@dataclass(frozen=True)
class Solved:
    stated: Stated
    solution: Solution

    @property
    def value(self) -> Number | None:
        """None if the program is infeasible or unbounded."""
        value = self.solution.value
        return None if value is None else self.stated.sign * value + self.stated.offset


@dataclass(frozen=True)
class EatingPrograms:
    """eat(weights)[bidder], beside (P_i), (P_i') and (D_i), each solved on its own."""

    bidder: int
    weights: tuple[Number, ...]
    share: Number
    solved: tuple[Solved, ...]

    @property
    def agree(self) -> bool:
        """Lemma 3.1: each value is the share, or (P_i) is infeasible and the share is 0."""
        if not self.solved:
            return self.share == 0
        primal, process, dual = self.solved
        if primal.value is not None:
            return primal.value == process.value == dual.value == self.share
        statuses = (primal.solution.status, dual.solution.status)
        late = process.value is not None and process.value < 0
        return statuses == ("infeasible", "unbounded") and late and self.share == 0


def eating_programs(w: Sequence[Number], i: int, spread: Fraction = ONE) -> EatingPrograms:
    """Solve bidder i's three programs for the weights w."""
    builders = (primal_program, process_program, dual_program) if w[i] else ()
    stated = (build(w, i, spread) for build in builders)
    solved = tuple(Solved(each, solve_program(each.program)) for each in stated)
    return EatingPrograms(i, tuple(w), share(w, i, spread), solved)


def _leads(w: Sequence[Number], i: int, spread: Fraction) -> dict[int, Number]:
    """How long before each rival of positive weight i starts to eat."""
    return {j: spread * (ln(w[i]) - ln(x)) for j, x in enumerate(w) if j != i and x}


def primal_program(w: Sequence[Number], i: int, spread: Fraction = ONE) -> Stated:
    """(P_i): the most that i can get of one item, if she leads no rival by more than her start."""
    bidders = range(len(w))
    leads = [Constraint(f"rival {j}", {i: 1, j: -1}, x) for j, x in _leads(w, i, spread).items()]
    item = Constraint("one item", dict.fromkeys(bidders, 1), 1)
    program = Program([int(j == i) for j in bidders], [*leads, item])
    return Stated(f"P_{i}", tuple(f"y{j}" for j in bidders), program)


def process_program(w: Sequence[Number], i: int, spread: Fraction = ONE) -> Stated:
    """(P_i'): the latest time t at which eating can stop. It may be negative, so t = t⁺ − t⁻."""
    bidders = range(len(w))
    eaten = [
        Constraint(f"bidder {j}", {0: 1, 1: -1, 2 + j: -1}, -spread * ln(w[j]))
        for j in bidders
        if w[j]
    ]
    item = Constraint("one item", {2 + j: 1 for j in bidders}, 1)
    program = Program([1, -1] + [0] * len(w), [*eaten, item])
    variables = ("t⁺", "t⁻", *(f"z{j}" for j in bidders))
    return Stated(f"P_{i}'", variables, program, offset=spread * ln(w[i]))


def dual_program(w: Sequence[Number], i: int, spread: Fraction = ONE) -> Stated:
    """(D_i), in the variables α and one β for each rival of positive weight."""
    leads = _leads(w, i, spread)
    cover = Constraint(f"y{i}", dict.fromkeys(range(1 + len(leads)), -1), -1)
    caps = [Constraint(f"y{j}", {0: -1, k: 1}, 0) for k, j in enumerate(leads, 1)]
    program = Program([-1, *(-lead for lead in leads.values())], [cover, *caps])
    return Stated(f"D_{i}", ("α", *(f"β{j}" for j in leads)), program, sign=-1)


@dataclass(frozen=True)
class PaperDual:
    """The solution of every (D_i) that the proof of Lemma 3.4 builds, on the bidders who eat.

    `objectives[i]` is its value in (D_i). `flaw` is None when each solution is feasible, each share
    is at most its objective, and the objectives add up to A + B.
    """

    shares: Mapping[int, Number]
    gamma: Mapping[tuple[int, int], Number]
    beta: Mapping[tuple[int, int], Number]
    alpha: Mapping[int, Number]
    objectives: Mapping[int, Number]
    A: Number
    B: Number
    flaw: str | None


def positive_shares(auction: Auction, spread: Fraction = ONE) -> dict[int, Number]:
    """Each y_i = eat(w_i)_i that is not 0."""
    shares = ((i, share(weights_for(auction, i), i, spread)) for i in auction.bidders)
    return {i: y for i, y in shares if y > 0}


def paper_dual(auction: Auction, spread: Fraction = ONE) -> PaperDual | None:
    """None if a shadow value exceeds its value, since γ is defined for monotone valuations only."""
    shares = positive_shares(auction, spread)
    pairs = list(permutations(shares, 2))
    if any(auction.shadow(i, j) > auction.value(i) for i, j in pairs):
        return None
    gamma = {(i, j): _gamma(auction.value(i), auction.shadow(i, j)) for i, j in pairs}
    beta = {(i, j): gamma[i, j] * gamma[j, i] / len(shares) for i, j in pairs}
    alpha = {i: ONE - sum(beta[i, j] for j in shares if j != i) for i in shares}
    objectives, flaws = {}, []
    for i, y in shares.items():
        w = weights_for(auction, i)
        stated = dual_program(w, i, spread)
        point = [alpha[i], *(beta.get((i, j), ZERO) for j in _leads(w, i, spread))]
        objectives[i] = stated.objective_at(point)
        if reason := infeasibility(stated.program, point):
            flaws.append(f"in ({stated.name}) {reason}")
        if y > objectives[i]:
            flaws.append(f"bidder {i}'s share exceeds the objective of ({stated.name})")
    A = sum(alpha.values(), ZERO)
    drops = (
        beta[i, j] * (ln(auction.value(i)) - ln(auction.shadow(i, j)))
        for i, j in pairs
        if auction.shadow(i, j)
    )
    B = spread * sum(drops, ZERO)
    if sum(objectives.values(), ZERO) != A + B:
        flaws.append("the objectives do not add up to A + B")
    return PaperDual(shares, gamma, beta, alpha, objectives, A, B, next(iter(flaws), None))


def _gamma(value: Number, low: Number) -> Number:
    """(1 − r)/(−ln r) for r = low/value, with its limits: 1 at r = 1, and 0 at r = 0."""
    ratio = low / value
    return ratio if ratio in (0, 1) else (1 - ratio) / ln(1 / ratio)
