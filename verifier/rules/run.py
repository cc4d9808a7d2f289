"""One monitored call of a user's function, and the obstacles that it has met."""

import sys
from traceback import walk_stack
from types import ModuleType
from typing import Any

from verifier.batched import current_batch
from verifier.errors import Undecided
from verifier.origin import users_line
from verifier.rules import batching
from verifier.rules.instrument import instrumented
from verifier.rules.monitor import Monitor
from verifier.rules.obstacles import Obstacle, Refusal
from verifier.rules.source import original_code, restore_code, swap_code
from verifier.symbolic.effects import Snapshot


class Run:
    """One call of a user's function. It lists each obstacle after the line that met it."""

    def __init__(
        self, monitor: Monitor, hooks: ModuleType, merging: bool, takes_floats: bool
    ) -> None:
        self.takes_floats = takes_floats
        self.monitor, self._hooks, self._merging = monitor, hooks, merging
        self.caller: object = None  # the code that calls the function, and reads its result
        self.obstacles: dict[str, None] = {}
        self.cached_results: list[tuple[str, Snapshot]] = []  # which must not change
        self.sets_read = 0  # in an order that may differ between processes
        self.sets_quantified = 0  # those of them that `any` or `all` is reading
        self.sets_unfinished = 0  # those of them that have not been read to the end
        self.has_mixed_set = False  # whether numbers have shared a set with strings or objects
        self.numpy_scalars: dict[int, Any] = {}  # by id, the numbers that are NumPy's in a real run
        self.lacks_attribute = False  # whether a number lacked one, as unknown numbers may
        self.replaced_modules: dict[str, Any] = {}  # what `sys.modules` had before, by name
        self._swapped = 0  # how many of the monitor's functions run instrumented code

    def meet(self, obstacle: Obstacle) -> None:
        """Record an obstacle at the line that is running."""
        if obstacle.fatal:
            raise Refusal(obstacle.cause)
        self.obstacles[f"{_running_line()}: {obstacle.cause}"] = None

    def discover(self, value: Any, namespace: dict[str, Any] | None = None, name: str = "") -> None:
        """Take note of a value from outside, and of the variable that holds it, if one does."""
        place = _running_line()
        if namespace is not None:
            self.monitor.watch_name(namespace, name, place)
        self.monitor.discover(value, place)
        self.instrument_discovered()

    def instrument_discovered(self) -> None:
        """Instrument the functions that have been discovered."""
        monitor = self.monitor
        for place in list(monitor.sourceless.values())[:1]:
            monitor.open_modules(place)
        for function, definition in monitor.functions[self._swapped :]:
            code = original_code(function)
            rewrite = batching.for_a_batch if current_batch.get() else None
            swap_code(
                function,
                instrumented(
                    definition, code, self._hooks, self._merging, False, self.takes_floats, rewrite
                ),
            )
            self._swapped += 1
        if monitor.sourceless and (unseen := dict.fromkeys(monitor.unseen_obstacles())):
            self.obstacles |= unseen
            raise Undecided

    def place_of_change(self) -> str | None:
        """Where the call has changed something that outlives it, if it has."""
        cached = (name for name, result in self.cached_results if result.changed)
        return self.monitor.place_of_change() or next(cached, None)

    def finish(self) -> None:
        """Give the functions their own code back, and Python its modules."""
        for function, _ in self.monitor.functions[: self._swapped]:
            restore_code(function)
        for name, module in self.replaced_modules.items():
            del sys.modules[name]
            sys.modules.update({name: module} if module else {})


def _running_line() -> str:
    return users_line(walk_stack(sys._getframe())) or "the function"
