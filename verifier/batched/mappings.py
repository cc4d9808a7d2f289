"""Dictionaries whose keys may differ from row to row, such as one from winners to payments."""

from collections.abc import Hashable, Iterable, Iterator, MutableMapping
from dataclasses import dataclass
from itertools import repeat
from types import GeneratorType
from typing import Any

from verifier.batched import current_batch
from verifier.batched.batch import RowMask
from verifier.batched.choices import choose, index_array_of, where
from verifier.batched.integers import BatchedInt, equal_in


@dataclass(frozen=True, eq=False)
class Key:
    """A `BatchedInt` that is hashed by identity, since hashing its value would split the path."""

    value: BatchedInt


def value_of(key: Any) -> Any:
    """Return the `BatchedInt` of a `Key`. Anything else is returned unchanged."""
    return key.value if type(key) is Key else key


class BatchedDict(MutableMapping[Any, Any]):
    """A dict with the same number of keys in every active row.

    The few methods of dict that it lacks raise an error, so the rows that call them are abandoned.
    """

    def __init__(self, pairs: Iterable[tuple[Any, Any]]) -> None:
        self._entries: dict[Hashable, Any] = {}
        self._has_batched_keys = False
        for key, value in pairs:
            self[key] = value

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return dict

    def _matches(self, key: Any) -> dict[Hashable, RowMask]:
        """Return each stored key that equals this one in some active rows, with those rows.

        The path splits on whether there is any.
        """
        batch = current_batch.get()
        if type(key) is not BatchedInt and key in self._entries:
            return {key: batch.active}
        if type(key) is not BatchedInt and not self._has_batched_keys:
            return {}
        masks = {k: equal_in(batch, key, value_of(k)) & batch.active for k in self._entries}
        return {k: x for k, x in masks.items() if x} if batch.decide(sum(masks.values())) else {}

    def __getitem__(self, key: Any) -> Any:
        if not (matches := self._matches(key)):
            raise KeyError(key)
        values, batch = [self._entries[k] for k in matches], current_batch.get()
        if len(values) == 1:
            return values[0]
        return choose(batch, index_array_of(batch, [*matches.values()]), values)

    def __contains__(self, key: Any) -> bool:
        return bool(self._matches(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        matches, batch = self._matches(key), current_batch.get()
        for k, mask in matches.items():
            is_only = len(matches) == 1
            self._entries[k] = value if is_only else where(batch, mask, value, self._entries[k])
        if not matches:
            self._has_batched_keys |= type(key) is BatchedInt
            self._entries[Key(key) if type(key) is BatchedInt else key] = value

    def __delitem__(self, key: Any) -> None:
        for k, mask in self._matches(key).items():
            if current_batch.get().decide(mask):
                del self._entries[k]
                return
        raise KeyError(key)

    def __iter__(self) -> Iterator[Any]:
        return map(value_of, self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    # Unlike those of a mapping, a dict's methods take no arguments by name.

    def get(self, key: Any, default: Any = None, /) -> Any:
        return super().get(key, default)

    def pop(self, /, *args: Any) -> Any:
        return super().pop(*args)

    def setdefault(self, key: Any, default: Any = None, /) -> Any:
        return super().setdefault(key, default)

    def copy(self) -> "BatchedDict":
        return BatchedDict(self.items())

    def _abandon(self, *_: object) -> Any:
        current_batch.get().abandon()

    popitem = __repr__ = __reduce_ex__ = _abandon


def dictionary(pairs: Iterable[Any], is_stored_in: bool) -> Any:
    """Return `dict(pairs)`, as a `BatchedDict` if a key is batched or may be added later."""
    listed = [(key, value) for key, value in pairs]
    is_batched = is_stored_in or any(type(key) is BatchedInt for key, _ in listed)
    return BatchedDict(listed) if is_batched else dict(listed)


def from_pairs(function: Any, /, *args: Any, **named: Any) -> Any:
    """Replace `dict`, for calls such as `dict(zip(winners, prices))`."""
    if len(args) == 1 and not named and type(args[0]) in (zip, map, list, GeneratorType):
        return dictionary(args[0], is_stored_in=False)
    return function(*args, **named)


def from_keys(method: Any, /, *args: Any) -> Any:
    """Replace `dict.fromkeys`."""
    if method != dict.fromkeys or len(args) != 2:
        return method(*args)
    return dictionary(zip(args[0], repeat(args[1])), is_stored_in=False)
