"""`lower_bound`: on a given type space, or on the best that a search finds in a setting."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

from verifier.display import with_notebook_progress
from verifier.domains.auctions import Auctions
from verifier.domains.constraints import Constraint, FixedSystem
from verifier.errors import InputError, Undecided
from verifier.evidence.bounds.certified import LowerBound
from verifier.evidence.bounds.space_file import load_type_space
from verifier.evidence.bounds.type_space import MOST_BIDDERS, TypeSpace
from verifier.lower_bounds.optimise import optimise
from verifier.lower_bounds.search import TypeSpaceSearch
from verifier.lower_bounds.skeleton import Skeleton
from verifier.model.auction import Instance
from verifier.model.files import within
from verifier.model.matroids import Matroid, uniform
from verifier.model.parser import read_whole
from verifier.processes.delegate import call_in_worker, iterate_in_worker
from verifier.rules.guard import located

DEFAULT_BUDGET = 60.0  # seconds
MOST_SIGNALS = 20  # of each bidder, in a search
_MOST_PROFILES = 20_000  # with two valuations each, which limits the bidders who take part


@with_notebook_progress
def lower_bound(
    space: TypeSpace | Path | str | None = None,
    timeout: float | None = None,
    *,
    budget: float | None = None,
    count: int | None = None,
    seed: int | None = None,
    progress: Callable[[int, LowerBound | None], None] | None = None,
    **setting: Any,
) -> LowerBound:
    """The best ratio of a truthful mechanism on a type space, with a checked certificate.

    With no space, the setting's `valuations` and `bidders` are searched for one of high ratio, for
    `budget` seconds or through `count` pools of valuations. `progress` gets the pools so far and
    the best bound. With a space, `valuations` and `assume` keep a part of it, and `constraint` and
    `public` replace its own. Raises `Undecided` if a certificate takes over `timeout` seconds.
    The work is done in a worker, so Ctrl-C ends it at once.
    """
    for name in setting.keys() & {"private_d", "values"}:
        raise InputError(f"{name} has no meaning for a lower bound")
    if budget is not None and not (isinstance(budget, int | float) and budget > 0):
        raise InputError("budget: expected a positive number of seconds")
    if space is not None:
        search = {"budget": budget, "count": count, "seed": seed, "signals": setting.get("signals")}
        for name in (name for name, given in search.items() if given is not None):
            raise InputError(f"{name} is for a search: give either it or a type space")
        given = space if isinstance(space, TypeSpace) else load_type_space(space)
        return _on_space(given, timeout, setting)
    if not {"valuations", "bidders"} <= setting.keys():
        raise InputError("give a type space, or the valuations and the bidders to search for one")
    with within("count"):
        most = None if count is None else read_whole(count, 1)
    auctions = Auctions.of(**setting)
    seconds = budget or (math.inf if most else DEFAULT_BUDGET)
    work = partial(_search, auctions, seed or 0, seconds, most, timeout)
    originals = [auctions.system.system] if isinstance(auctions.system, FixedSystem) else []
    best = None
    with closing(iterate_in_worker(work, originals, users_code=bool(auctions.assume))) as steps:
        for rated, better in steps:
            best = better or best
            if progress:
                progress(rated, best)
    if best is None:
        raise Undecided("the search found no type space of the setting with a positive value")
    return best


def _search(
    auctions: Auctions, seed: int, seconds: float, count: int | None, timeout: float | None
) -> Iterator[tuple[int, LowerBound | None]]:
    """After each pool, the number of pools rated, and the best bound if it is a new one."""
    search, known = _start_search(auctions, Random(seed)), None
    for _ in islice(search.run(seconds, timeout), count):
        yield search.rated, None if search.best is known else search.best
        known = search.best


def _on_space(space: TypeSpace, timeout: float | None, setting: dict[str, Any]) -> LowerBound:
    if not setting:
        return _certified(partial(optimise, space, timeout), space, timeout)
    auctions = Auctions.of(**{"bidders": len(space.bidders), "valuations": "any"} | setting)
    if auctions.bidders != len(space.bidders):
        raise InputError(f"the type space has {len(space.bidders)} bidders, not {auctions.bidders}")
    if setting.get("constraint") is not None or "matroids" in setting:
        if not isinstance(auctions.system, FixedSystem):
            raise InputError(
                "a type space has one system of who can be served, not "
                f"{auctions.system.description}: give one, or give no type space and search "
                "among them"
            )
        space = replace(space, matroid=auctions.system.system)
    space = replace(space, public=setting.get("public", space.public))
    named = [str(auctions.kind)] if "valuations" in setting else []
    work = partial(_on_part, space, auctions, timeout, named)
    return _certified(work, space, timeout, users_code=bool(auctions.assume))


def _on_part(
    space: TypeSpace, auctions: Auctions, timeout: float | None, classes: list[str]
) -> LowerBound:
    part = space.part_in(auctions.kind, _assumption(auctions))
    if not part.profiles:
        why = space.outside(auctions.kind) or "the assumption fails throughout"
        raise InputError(f"no profile of the type space is in the setting: {why}")
    return optimise(part.validated(), timeout, *classes)


def _certified(
    work: Callable[[], LowerBound],
    space: TypeSpace,
    timeout: float | None,
    users_code: bool = False,
) -> LowerBound:
    """The bound that a worker finds for the space, or for a part of it."""
    originals = [space, space.valuations, space.matroid]
    limit = math.inf if timeout is None else timeout
    return call_in_worker(work, originals, limit=limit, users_code=users_code)


def _start_search(auctions: Auctions, rng: Random) -> TypeSpaceSearch:
    n, signals = auctions.bidders, auctions.signals or 2
    if n > MOST_BIDDERS or signals > MOST_SIGNALS:
        raise InputError(f"a search takes up to {MOST_BIDDERS} bidders and {MOST_SIGNALS} signals")
    active = tuple(i for i in range(n) if (2 * signals) ** (i + 1) <= _MOST_PROFILES)
    system = _tightest(auctions.system, rng)
    start = Skeleton(auctions.kind, _assumption(auctions), system, signals, auctions.public, active)
    return TypeSpaceSearch(start, auctions.system.sample, rng)


def _tightest(systems: Constraint, rng: Random) -> Matroid:
    """One item, or else a system of low rank. Bidders who compete make for high ratios."""
    if not systems.violation(single := uniform(systems.size, 1)):
        return single
    drawn: list[Matroid] = [systems.sample(rng) for _ in range(200)]
    return min(drawn, key=lambda system: system.rank(range(system.size)))


def _assumption(auctions: Auctions) -> Callable[[Instance], bool] | None:
    tests = auctions.assumptions().values()

    def holds(auction: Instance) -> bool:
        try:
            return all(test(auction) for test in tests)
        except (InputError, Undecided):
            raise
        except Exception as error:
            raise InputError(f"the assumption fails: {located(error)}") from None

    return holds if tests else None
