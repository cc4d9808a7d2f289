"""Lemma 3.1: a share is the value of a linear program, and so is monotone.

The programs see only the logarithms of the weights. Steps that speak of the programs alone range
over these `logs`, which are any real numbers.
"""

from verifier import Number, Numbers, claim, forall, ln, separately

from ._eating import REAL, Vector, bidder, eat, eaten, in_P, one_item, positive, stopping_time


@claim(
    "lemma-3.1",
    """For positive weights, bidder $i$'s share is the value of $(P_i)$ if that is feasible, and
    otherwise 0. It does not fall when $w(i)$ rises or another weight falls.""",
    unknowns=lambda n: {"w": Numbers(n), "i": bidder(n), "y": Numbers(n), "new": Numbers(n)},
    hypotheses={"positive weights": lambda w: positive(w)},
    sizes=[1, 2, 3],
    deep=[4],
    uses=["mechanism-1"],
    coq="lemma_3_1",
    coq_needs=["eating-matches-coq"],
)
def lemma(w: Vector, i: int, y: Vector, new: Vector) -> bool:
    monotone = separately(lambda: not favours(i, new, w) or eat(new, i) >= eat(w, i))
    return monotone and separately(share_is_value, w, i, y)


def logs_of(w: Vector) -> Vector:
    return [ln(weight) for weight in w]


def favours(i: int, new: Vector, old: Vector) -> bool:
    """Whether i's entry has not fallen, and no other has risen."""
    return forall(range(len(old)), lambda j: new[j] >= old[j] if j == i else new[j] <= old[j])


def share_is_value(w: Vector, i: int, y: Vector) -> bool:
    """Either eat(w) solves (P_i) and y does not beat it, or y is infeasible and the share is 0."""
    logs, shares = logs_of(w), [eat(w, j) for j in range(len(w))]
    if separately(in_P, logs, i, shares):
        return not separately(in_P, logs, i, y) or y[i] <= shares[i]
    return not separately(in_P, logs, i, y) and shares[i] == 0


def in_P_prime(logs: Vector, t: Number, z: Vector) -> bool:
    """The constraints of (P_i'), whose objective is t + logs[i]."""
    return one_item(z) and forall(range(len(z)), lambda j: t + logs[j] <= z[j])


@claim(
    "lemma-3.1/stopping-time",
    "The stopping time of the eating process is the largest $t$ that $(P_i')$ allows.",
    unknowns=lambda n: {"w": Numbers(n), "t": REAL, "z": Numbers(n)},
    hypotheses={"positive": lambda w: positive(w)},
    sizes=[1, 2, 3],
    deep=[4],
)
def latest_time(w: Vector, t: Number, z: Vector) -> bool:
    stop = stopping_time(w)
    attained = in_P_prime(logs_of(w), stop, [eaten(weight, stop) for weight in w])
    return attained and (t <= stop or not in_P_prime(logs_of(w), t, z))


@claim(
    "lemma-3.1/always-feasible",
    r"$(P_i')$ is always feasible, since $t$ may be negative: take $t = -\max_j \ln w(j)$.",
    unknowns=lambda n: {"logs": Numbers(n, low=None)},
    sizes=[1, 2, 3, 4],
)
def always_feasible(logs: Vector) -> bool:
    return in_P_prime(logs, -max(logs), [0 * log for log in logs])


@claim(
    "lemma-3.1/share",
    r"Bidder $i$'s share is $(t + \ln w(i))^+$, where $t$ is the stopping time.",
    unknowns=lambda n: {"w": Numbers(n), "i": bidder(n)},
    hypotheses={"positive": lambda w: positive(w)},
    sizes=[1, 2, 3],
    deep=[4],
)
def share(w: Vector, i: int) -> bool:
    return eat(w, i) == max(0, stopping_time(w) + ln(w[i]))


@claim(
    "lemma-3.1/to-primal",
    r"""A solution of $(P_i')$ of value $t + \ln w(i) \geq 0$ gives one of $(P_i)$, with that
    value as $y_i$ and with $y_j = z_j$ for the others.""",
    unknowns=lambda n: {"logs": Numbers(n, low=None), "i": bidder(n), "t": REAL, "z": Numbers(n)},
    hypotheses={"feasible": in_P_prime, "not negative": lambda logs, i, t: t + logs[i] >= 0},
    sizes=[1, 2, 3, 4],
)
def to_primal(logs: Vector, i: int, t: Number, z: Vector) -> bool:
    return in_P(logs, i, [*z[:i], t + logs[i], *z[i + 1 :]])


@claim(
    "lemma-3.1/from-primal",
    r"""A solution $y$ of $(P_i)$ gives one of $(P_i')$ with $z = y$ and $t = y_i - \ln w(i)$,
    whose value is not negative.""",
    unknowns=lambda n: {"logs": Numbers(n, low=None), "i": bidder(n), "y": Numbers(n, low=None)},
    hypotheses={"feasible": in_P},
    sizes=[1, 2, 3, 4],
)
def from_primal(logs: Vector, i: int, y: Vector) -> bool:
    t = y[i] - logs[i]
    return in_P_prime(logs, t, y) and t + logs[i] >= 0


@claim(
    "lemma-3.1/looser",
    "A solution of $(P_i)$ remains one when $w(i)$ rises or other weights fall.",
    unknowns=lambda n: {
        "logs": Numbers(n, low=None),
        "new": Numbers(n, low=None),
        "i": bidder(n),
        "y": Numbers(n),
    },
    hypotheses={"feasible": in_P, "favours i": lambda i, new, logs: favours(i, new, logs)},
    sizes=[1, 2, 3, 4],
)
def looser(new: Vector, i: int, y: Vector) -> bool:
    return in_P(new, i, y)


@claim(
    "lemma-3.1/monotone",
    """Bidder $i$'s share does not fall when $w(i)$ rises or other weights fall, zero weights
    included.""",
    unknowns=lambda n: {"w": Numbers(n), "new": Numbers(n), "i": bidder(n)},
    hypotheses={"favours i": lambda i, new, w: favours(i, new, w)},
    sizes=[1, 2, 3],
    deep=[4],
    coq="eating_monotone",
    coq_needs=["eating-matches-coq"],
    note="The programs have no meaning at a zero weight, where Lemma 3.4 applies this fact.",
)
def monotone(w: Vector, new: Vector, i: int) -> bool:
    return eat(new, i) >= eat(w, i)
