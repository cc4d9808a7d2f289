"""The public function `lower_bound`, which takes a type space or searches a setting for one."""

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
MOST_SIGNALS = 20  # the limit on each bidder's signals in a search
# A search has only as many active bidders as give this many profiles with two valuations each.
_MOST_PROFILES = 20_000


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
    """Return the best ratio of a truthful mechanism on a type space, with a checked certificate.

    If a `space` is given, `valuations` and `assume` restrict it to the profiles that satisfy them,
    and `constraint` and `public` override those of the space.

    Otherwise the setting's `valuations` and `bidders` are searched for a space with a high ratio,
    for `budget` seconds or until `count` pools (sets of candidate valuations) have been tried.
    After each pool, `progress` is called with the number of pools so far and the best bound.

    Raises `Undecided` if computing a certificate takes more than `timeout` seconds. The work is
    done in a worker process, so Ctrl-C ends it at once. That raises `KeyboardInterrupt`, and
    `progress` has then had the best bound so far.
    """
    for name in setting.keys() & {"private_d", "values", "sellers"}:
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
        for pools_tried, better in steps:
            best = better or best
            if progress:
                progress(pools_tried, best)
    if best is None:
        raise Undecided("the search found no type space of the setting with a positive value")
    return best


def _search(
    auctions: Auctions, seed: int, seconds: float, count: int | None, timeout: float | None
) -> Iterator[tuple[int, LowerBound | None]]:
    """Search a setting, with as many active bidders as the size limit allows.

    The result is that of `TypeSpaceSearch.run`, cut off after `count` pools.
    """
    n, signals, rng = auctions.bidders, auctions.signals or 2, Random(seed)
    if n > MOST_BIDDERS or signals > MOST_SIGNALS:
        raise InputError(f"a search takes up to {MOST_BIDDERS} bidders and {MOST_SIGNALS} signals")
    active = tuple(i for i in range(n) if (2 * signals) ** (i + 1) <= _MOST_PROFILES)
    system = _most_competitive(auctions.system, rng)
    start = Skeleton(auctions.kind, _assumption(auctions), system, signals, auctions.public, active)
    return islice(TypeSpaceSearch(start, auctions.system.sample, rng).run(seconds, timeout), count)


def _on_space(space: TypeSpace, timeout: float | None, setting: dict[str, Any]) -> LowerBound:
    """Return the bound for a given type space, after applying any options of a setting to it."""
    auctions = Auctions.of(**{"bidders": len(space.bidders), "valuations": "any"} | setting)
    if auctions.bidders != len(space.bidders):
        raise InputError(f"the type space has {len(space.bidders)} bidders, not {auctions.bidders}")
    if setting.get("constraint") is not None or "matroids" in setting:
        if not isinstance(auctions.system, FixedSystem):
            raise InputError(
                "a type space has one feasibility constraint, not "
                f"{auctions.system.description}: give one, or give no type space and search "
                "among them"
            )
        space = replace(space, matroid=auctions.system.system)
    if "public" in setting:
        space = replace(space, public=setting["public"])
    named = [str(auctions.kind)] if "valuations" in setting else []
    work = partial(_on_part, space, auctions, timeout, named)
    originals = [space, space.valuations, space.matroid]
    limit = math.inf if timeout is None else timeout
    return call_in_worker(work, originals, limit=limit, users_code=bool(auctions.assume))


def _on_part(
    space: TypeSpace, auctions: Auctions, timeout: float | None, classes: list[str]
) -> LowerBound:
    """Return the bound for the profiles of a space that satisfy the class and the assumptions."""
    part = space.part_in(auctions.kind, _assumption(auctions))
    if not part.profiles:
        why = space.outside(auctions.kind) or "the assumption is false at every profile"
        raise InputError(f"no profile of the type space is in the setting: {why}")
    return optimise(part.validated(), timeout, *classes)


def _most_competitive(systems: Constraint, rng: Random) -> Matroid:
    """Return the single-item constraint if the setting allows it, or else one of low rank.

    Ratios are high when many bidders compete for few places.
    """
    if not systems.violation(single := uniform(systems.size, 1)):
        return single
    drawn: list[Matroid] = [systems.sample(rng) for _ in range(200)]
    return min(drawn, key=lambda system: system.rank(range(system.size)))


def _assumption(auctions: Auctions) -> Callable[[Instance], bool] | None:
    """Return a test of all the user's assumptions on an instance, or None if there are none."""
    tests = auctions.assumptions().values()

    def holds(auction: Instance) -> bool:
        try:
            return all(test(auction) for test in tests)
        except (InputError, Undecided):
            raise
        except Exception as error:
            raise InputError(f"the assumption fails: {located(error)}") from None

    return holds if tests else None
