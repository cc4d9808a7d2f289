"""The predicates of `assume=`, which restrict the auctions that a claim ranges over."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from verifier.model.files import within
from verifier.rules.functions import Predicate


class Assumption(Predicate):
    """A test that an auction must pass. An arithmetic error counts as not passing."""

    def __call__(self, *args: Any, **offered: Any) -> bool:
        try:
            return super().__call__(*args, **offered)
        except ArithmeticError:
            return False


def read_assumptions(given: Any) -> tuple[Predicate, ...]:
    """Read a function, a reference to one, a list of these, or a mapping from labels to them."""
    if isinstance(given, Mapping):
        labelled = list(given.items())
    else:
        listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
        labelled = [(None, each) for each in listed]
    with within("assume"):
        found = [Assumption.of(each, "auction", label=label) for label, each in labelled]
    labels = [each.label for each in found]
    return tuple(
        replace(each, label=f"{each.label} ({k + 1})") if labels.count(each.label) > 1 else each
        for k, each in enumerate(found)
    )
