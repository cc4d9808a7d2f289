"""Reading and writing type spaces as JSON or TOML data."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from verifier.errors import InputError
from verifier.evidence.bounds.type_space import MOST_BIDDERS, Type, TypeProfile, TypeSpace
from verifier.exact import text
from verifier.lp.program_file import read_rational, write_rational
from verifier.model.files import fields, read_document, shown, within
from verifier.model.instance_file import read_valuation, system_in, write_matroid, write_valuation
from verifier.model.matroids import uniform
from verifier.model.parser import read_each, read_number, read_whole, write_number
from verifier.model.valuations import Profile, Valuation

MOST_SIGNALS = 300  # The limit on the number of signals of one bidder.


def load_type_space(path: Path | str) -> TypeSpace:
    """Load a type space from a JSON or TOML file."""
    document = read_document(Path(path))
    with within(path):
        return read_type_space(document)


def read_type_space(data: object, *, exchange: bool = True) -> TypeSpace:
    """Build a type space from parsed data, refusing one that is too large before evaluating it."""
    entries = fields(data, ["signals", "valuations"], ["matroid", "constraint", "public", "only"])
    signals = read_each("signals", entries["signals"], _read_signals)
    n = len(signals)
    if not 1 <= n <= MOST_BIDDERS:
        raise InputError(f"signals: there must be from 1 to {MOST_BIDDERS} bidders, not {n}")

    def read_valuations(given: object) -> tuple[Valuation, ...]:
        if given == []:
            raise InputError("a bidder needs at least one valuation")
        listed = given if isinstance(given, list) else [given]
        return read_each("", listed, lambda item: read_valuation(item, n, signals))

    valuations = read_each("valuations", entries["valuations"], read_valuations)
    if len(valuations) != n:
        raise InputError(f"there are signals for {n} bidders but valuations for {len(valuations)}")
    matroid = system_in(entries, n, exchange) or uniform(n, 1)
    public = entries.get("public", False)
    if not isinstance(public, bool):
        raise InputError(f"public: expected true or false, not {shown(public)}")
    space = TypeSpace(signals, valuations, matroid, public)
    if "only" in entries:
        only = read_each("only", entries["only"], partial(read_profile, space))
        space = replace(space, only=frozenset(only))
    return space.validated()


def _read_signals(data: object) -> Profile:
    if not isinstance(data, list):
        raise InputError(f"expected all the signals of a bidder, as in [0, 1], not {shown(data)}")
    if len(data) > MOST_SIGNALS:
        raise InputError(f"{len(data):,} signals are more than the limit of {MOST_SIGNALS}")
    signals = read_each("", data, read_number)
    if not signals or signals[0] or list(signals) != sorted(set(signals)):
        raise InputError("the signals must start at 0 and increase")
    return signals


def write_type_space(space: TypeSpace) -> dict[str, Any]:
    """Return the data that `read_type_space` reads back."""
    only = [write_profile(space, profile) for profile in sorted(space.only or ())]
    return {
        "signals": [list(map(write_number, signals)) for signals in space.signals],
        "valuations": [[write_valuation(v, space.signals) for v in vs] for vs in space.valuations],
        "public": space.public,
        "matroid": write_matroid(space.matroid),
    } | ({} if space.only is None else {"only": only})


def write_profile(space: TypeSpace, profile: TypeProfile) -> list[list[int | str]]:
    """Return, for each bidder, her signal and the index of her valuation in her list."""
    signals = space.signals_at(profile)
    return [[write_rational(s), t.valuation] for s, t in zip(signals, profile, strict=True)]


def read_profile(space: TypeSpace, data: object) -> TypeProfile:
    """Read a type profile in the form that `write_profile` returns."""
    pairs = read_each("", data, lambda pair: read_each("", pair, read_rational))
    if list(map(len, pairs)) != [2] * len(space.bidders):
        raise InputError("expected a pair [signal, valuation] for each bidder")

    def read_type(i: int) -> Type:
        signal, valuation = pairs[i]
        if signal not in space.signals[i]:
            raise InputError(f"bidder {i} has no signal {text(signal)}")
        position = read_whole(valuation, most=len(space.valuations[i]) - 1)
        return Type(space.signals[i].index(signal), position)

    return read_each("", list(space.bidders), read_type)
