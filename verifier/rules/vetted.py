"""Running a vetted function, with the rewritten code in place of all that it can call."""

import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from types import CodeType, FrameType, FunctionType
from typing import Any

from verifier.draws.trace import draws_made
from verifier.errors import Undecided
from verifier.rules import stand_ins
from verifier.rules.purity import Reach
from verifier.rules.source import lend, own_code, take_back
from verifier.symbolic.effects import Snapshot, watching
from verifier.symbolic.paths import exploring


class Vetted(Reach):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.edition = object()
        self._results: list[tuple[str, Snapshot]] = []  # of cached functions, which all calls share
        self._substitutes = {id(f): self._cache(f) for f in self.caches} | {**stand_ins.IN_A_CALL}

    @cached_property
    def _watching(self) -> list[tuple[FunctionType, CodeType]]:
        """The functions whose own code is not yet the rewritten one, each with that."""
        codes = ((function, found.watched) for function, found in self.definitions.items())
        return [
            (f, c) for f, c in codes if c != own_code(f) or c.co_filename != own_code(f).co_filename
        ]

    @cached_property
    def _merging(self) -> list[tuple[FunctionType, CodeType]]:
        return [(function, found.merging) for function, found in self.definitions.items()]

    @property
    def outdated(self) -> bool:
        """Whether anything has been defined again or changed, as happens in a notebook."""
        return any(w.changed for w in self.watches) or any(w.changed for w in self.indirect)

    def place_of_change(self) -> str | None:
        """Where the last call changed something that outlives it, if it did."""
        results, self._results = self._results, []
        places = [watch.place for watch in self.watches if watch.changed]
        places += [place for place, result in results if result.changed]
        return places[0] if places else None

    def run(self, call: Callable[[], Any]) -> Any:
        inside = stand_ins.vetted.set(True)
        outer = stand_ins.substitutes.set(self._substitutes)
        loans = self._merging if exploring() else self._watching
        for function, code in loans:
            lend(function, code)
        try:
            with watching(self.mutable):
                return self._traced(call) if self.sourceless and exploring() else call()
        finally:
            for function, _ in loans:
                take_back(function)
            stand_ins.substitutes.reset(outer)
            stand_ins.vetted.reset(inside)

    def _traced(self, call: Callable[[], Any]) -> Any:
        """In code that cannot be rewritten, a float is noticed when it meets a Fraction."""

        def notice(frame: FrameType, *_: object) -> None:
            caller = frame.f_back
            if caller and caller.f_code.co_filename in self.sourceless:
                for argument in frame.f_locals.values():
                    stand_ins.exactly(argument)

        previous = sys.gettrace()
        sys.settrace(notice)
        try:
            return call()
        finally:
            sys.settrace(previous)

    def _cache(self, cached: Any) -> Callable[..., Any]:
        """A cache of our own. The user's may hold what older code gave, or what one path gave."""
        function, known = cached.__wrapped__, dict[object, Any]()

        def call(*args: Any, **named: Any) -> Any:
            key = _key((args, *named.items()))
            if key in known:
                return known[key]
            before, result = draws_made(), function(*args, **named)
            if draws_made() > before:
                raise Undecided(
                    f"{function.__name__} is cached, and so would keep its draws between runs: "
                    "draw once in the rule, and pass the result on"
                )
            if not _key(result):
                self._results.append((function.__name__, Snapshot(result)))
            elif key:
                known[key] = result
            return result

        return call


def _key(value: Any) -> object:
    """What tells a value from all others, if it is known and cannot change. Otherwise None."""
    if type(value) in (tuple, frozenset):
        keys = tuple(map(_key, value))
        return (type(value), keys) if all(keys) else None
    plain = type(value) in (int, bool, str, Fraction, range, type(None))
    return (type(value), value) if plain else None
