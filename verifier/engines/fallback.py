"""What `check` does besides asking the solver, for a mechanism whose code uses floats.

A pass over the reals must also survive runs of the untouched code. A plain function that the solver
cannot decide is searched for a counterexample: on exact numbers if possible, and else untouched.
"""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, takewhile

from verifier.claims.question import Question
from verifier.claims.results import Result
from verifier.claims.statement import Values
from verifier.engines import bid_search
from verifier.engines.sampling import refutation_on_floats, tally, verdict_on
from verifier.errors import Undecided
from verifier.evidence.shrink import shrunk
from verifier.rules.plain import PlainFunction

LAST_WORD_SAMPLES = 24
MOST_SAMPLES, MOST_SECONDS = 400, 20  # for a search in place of the solver


def untouched_violation(question: Question, k: int, seed: int = 0) -> Values | None:
    """A violation by the untouched code, at or near sample k, if the code uses floats."""
    if question.statement.untouched is None:
        return None
    with suppress(Undecided):  # as when it draws what cannot be enumerated
        return bid_search.violation_at(question.untouched, seed, k)
    return None


def most_convincing(question: Question, violation: Values) -> Values:
    """A violation that the untouched code has too, if the given one is not and one is found."""
    untouched = question.statement.untouched
    with suppress(Undecided):
        if untouched and bid_search.has_bids(question) and not untouched.refuted_by(violation):
            found = (untouched_violation(question, k) for k in range(4 * LAST_WORD_SAMPLES))
            return next(filter(None, found), violation)
    return violation


def with_last_word(question: Question, result: Result, visited: Iterable[Values]) -> Result:
    """The result, unless the untouched code breaks the claim on a sample or a visited instance.

    A witness that the untouched code passes is replaced, if one is found that it does not.
    """
    if result.counterexample and (statement := question.statement).untouched:
        known = statement.read(result.counterexample.witness)
        better = most_convincing(question, known)
        if better is not known and (level := statement.as_refuted(better)):
            return replace(result, counterexample=shrunk(level, better))
    if not result:
        return result
    found = filter(None, (untouched_violation(question, k) for k in range(LAST_WORD_SAMPLES)))
    refuted = refutation_on_floats(question.statement, chain(found, visited))
    return result if refuted is None else refuted


def _searched(question: Question, seconds: float) -> Result:
    deadline = time.monotonic() + seconds
    positions = takewhile(lambda k: not k or time.monotonic() <= deadline, range(MOST_SAMPLES))
    instances = (bid_search.instance(question, 0, k) for k in positions)
    near = partial(bid_search.violation_along_a_line, question, 0)
    found = tally(question.statement, instances, near)
    return verdict_on(question.statement, found, exhaustive=False)


def in_place_of(unknown: Result, question: Question, seconds: float) -> Result:
    """A refutation of a plain function, or else `unknown` with how much has been tested."""
    assert isinstance(question.mechanism, PlainFunction)
    seconds = min(seconds, MOST_SECONDS)
    try:
        try:
            tested = _searched(question.runnable, seconds)
        except Undecided:
            if question.runnable is not question:
                raise
            tested = _searched(question.untouched, seconds)
    except Undecided as error:
        return replace(unknown, reason="; ".join(dict.fromkeys([str(unknown.reason), str(error)])))
    if not tested:
        return tested if tested.counterexample else unknown
    how = "on floats, untouched" if "tolerance" in tested.covers else "in exact arithmetic"
    reason = f"{unknown.reason}; no violation was found in {tested.instances:,} instances {how}"
    return replace(unknown, reason=reason, instances=tested.instances)
