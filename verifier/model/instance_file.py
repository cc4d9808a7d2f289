"""Reading and writing instances, valuations and set systems as JSON or TOML data."""

from collections.abc import Callable
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

from flint import fmpz

from verifier.errors import InputError
from verifier.model.auction import Criticality, Instance, confirm_count
from verifier.model.bids import read_bids
from verifier.model.bids_file import CSV_SUFFIXES, bids_in_csv
from verifier.model.files import as_list, fields, one_of, parse_document, read_text, shown, within
from verifier.model.market import Market, market
from verifier.model.matroid_axioms import axiom_violation
from verifier.model.matroids import (
    Bases,
    Graphic,
    Linear,
    Matroid,
    Partition,
    as_bases,
    downward_closure,
    uniform,
    unlimited,
)
from verifier.model.parser import read_each, read_number, read_one, read_whole, write_number
from verifier.model.pasted_witness import auction_in, printed_entries
from verifier.model.systems import Knapsack, Slots, ranks_suffice
from verifier.model.valuations import Formula, Profile, Spaces, Table, Valuation, as_valuation

MOST_BIDDERS = 2_000
MOST_BASES = 3_000

_LISTS = ["bids", "asks", "costs"]
_OPTIONAL = ["d", "matroid", "constraint", "spaces"]


def load_instance(path: Path | str, *, of_sellers: bool = False) -> Instance:
    """Load an instance from JSON, TOML, a CSV file of bids, or a pasted witness.

    With `of_sellers`, a CSV file's numbers are sellers' costs.
    """
    with within(path):
        if (suffix := Path(path).suffix.lower()) in (".xlsx", ".xls", ".ods", ".numbers"):
            raise InputError("a workbook cannot be read: save the sheet of bids as CSV")
        is_table = suffix in CSV_SUFFIXES
        content = read_text(Path(path), code_page=is_table)
        document = printed_entries(content)
        if not document and is_table and not content.lstrip().startswith("{"):
            document = {
                "costs" if of_sellers else "bids": bids_in_csv(content, of_sellers=of_sellers)
            }
        document = document or parse_document(content, toml=suffix == ".toml")
        return read_instance(auction_in(document))


def read_instance(data: object, *, exchange: bool = True) -> Instance:
    """Build an instance from parsed data. `exchange` is passed on to `read_matroid`."""
    entries = fields(data, [], ["signals", "valuations", *_LISTS, *_OPTIONAL])
    sides = {key: read_bids(entries.pop(key), key) for key in _LISTS if key in entries}
    if {"asks", "costs"} <= sides.keys():
        raise InputError('"asks" and "costs" are two names for one key: give one')
    if sides:
        if entries.keys() & {"signals", "valuations", "spaces"}:
            raise InputError(
                f'"{next(iter(sides))}" replaces the signals and the valuations: give one form only'
            )
        bids = [x for side in sides.values() for x in side]
        entries |= {"signals": [1] * len(bids), "valuations": bids}
    entries = fields(entries, ["signals", "valuations"], _OPTIONAL)
    signals = read_each("signals", entries["signals"], read_number)
    n = len(signals)
    if n > MOST_BIDDERS:
        raise InputError(f"there are more than the limit of {MOST_BIDDERS:,} bidders")
    given = read_each("valuations", entries["valuations"], lambda item: item)
    confirm_count(n, len(given), "valuations")
    spaces = _read_spaces(entries["spaces"]) if "spaces" in entries else _infer_spaces(given, n)
    valuations = read_each("valuations", given, lambda item: read_valuation(item, n, spaces))
    matroid = system_in(entries, n, exchange)
    if sellers := sides.get("asks") or sides.get("costs"):
        matroid = checked_market(n, len(sellers), matroid)
    return Instance(signals, valuations, matroid, _read_d(entries.get("d")), spaces)


def system_in(entries: dict[str, Any], n: int, exchange: bool = True) -> Matroid | None:
    """Read the set system under the key `matroid` or its synonym `constraint`, if there is one."""
    if {"matroid", "constraint"} <= entries.keys():
        raise InputError('"matroid" and "constraint" are two names for one key: give one')
    for key in entries.keys() & {"matroid", "constraint"}:
        with within(key):
            return read_matroid(entries[key], n, exchange)
    return None


def _read_d(data: object) -> Criticality:
    if isinstance(data, list):
        return read_each("d", data, read_whole)
    return None if data is None else read_one("d", data, read_whole)


def _read_spaces(data: object) -> Spaces:
    return read_each("spaces", data, lambda space: read_each("", space, read_number))


def _table_rows(data: object) -> Any:
    """Return a table's nested lists, which may be wrapped in an object under the key `table`."""
    return fields(data, ["table"])["table"] if isinstance(data, dict) else data


def _infer_spaces(valuations: tuple[Any, ...], n: int) -> Spaces | None:
    """Infer signal spaces {0, 1, ...} from the dimensions of the first table, if there is one."""
    for j, given in enumerate(valuations):
        if isinstance(given, dict | list):
            with within(f"valuations[{j}]"):
                level, spaces = _table_rows(given), []
                while isinstance(level, list) and level:
                    spaces.append(tuple(map(Fraction, range(len(level)))))
                    level = level[0]
                if len(spaces) != n:
                    raise InputError(f"a table needs lists nested {n} deep, one level per signal")
            return tuple(spaces)
    return None


def read_valuation(data: object, bidders: int, spaces: Spaces | None) -> Valuation:
    """Read a valuation that is given as a formula, a number or a table.

    A table is nested lists, in which level i has one entry for each of bidder i's signals.
    """
    if not isinstance(data, dict | list):
        return as_valuation(data, bidders)
    level = [_table_rows(data)]
    for i, space in enumerate(spaces or ()):
        if any(not isinstance(row, list) or len(row) != len(space) for row in level):
            raise InputError(f"the table needs {len(space)} entries at level {i}, one per signal")
        level = [entry for row in level for entry in row]
    return Table(dict(zip(product(*spaces or ()), map(read_number, level), strict=True)))


def _read_sets(place: str, data: object, n: int) -> tuple[tuple[int, ...], ...]:
    """Read a list of sets of bidders, where the bidders are numbered from 0 to n − 1."""

    def read_bidder(item: object) -> int:
        if (j := read_whole(item)) >= n:
            raise InputError(f"there is no bidder {j}: bidders are numbered from 0 to {n - 1}")
        return j

    def read_set(item: object) -> tuple[int, ...]:
        members = read_each("", item, read_bidder)
        if len(set(members)) < len(members):
            raise InputError("a bidder is listed twice")
        return members

    return read_each(place, data, read_set)


def _uniform(n: int, rank: object) -> Matroid:
    return uniform(n, read_one("rank", rank, read_whole))


def _partition(n: int, blocks: object, capacities: object) -> Matroid:
    matroid = Partition(
        _read_sets("blocks", blocks, n), read_each("capacities", capacities, read_whole)
    )
    if sorted(j for block in matroid.blocks for j in block) != list(range(n)):
        raise InputError("blocks: every bidder must be in exactly one block")
    if len(matroid.blocks) != len(matroid.capacities):
        raise InputError("capacities: there must be one for each block")
    return matroid


def _graphic(n: int, edges: object) -> Matroid:
    def read_edge(item: object) -> tuple[int, ...]:
        if len(as_list(item)) != 2:
            raise InputError(f"an edge must have two endpoints, unlike {shown(item)}")
        return read_each("", item, read_whole)

    return Graphic(read_each("edges", edges, read_edge))


def _linear(n: int, vectors: object, prime: object = None) -> Matroid:
    rows = read_each("vectors", vectors, lambda item: read_each("", item, read_number))
    if len(set(map(len, rows))) > 1:
        raise InputError("vectors: all must have the same length")
    if prime is None:
        return Linear(rows)
    with within("prime"):
        if not fmpz(modulus := read_whole(prime, 2)).is_prime():
            raise InputError(f"{modulus} is not prime")
    if any(x.denominator != 1 for row in rows for x in row):
        raise InputError("vectors: modulo a prime, the entries must be whole numbers")
    return Linear(rows, modulus)


def _read_family(key: str, data: object, n: int) -> frozenset[frozenset[int]]:
    listed = _read_sets(key, data, n)
    if not 0 < len(listed) <= MOST_BASES:
        raise InputError(f"{key}: there must be from 1 to {MOST_BASES:,} sets")
    return frozenset(map(frozenset, listed))


def _bases(n: int, bases: object) -> Matroid:
    return Bases(n, _read_family("bases", bases, n))


def _subsets_of(n: int, sets: object) -> Matroid:
    return downward_closure(n, _read_family("sets", sets, n))


def _read_positive_share(data: object) -> Fraction:
    if not 0 < (number := read_number(data)) <= 1:
        raise InputError(f"expected a number above 0 and at most 1, not {shown(data)}")
    return number


def _knapsack(n: int, sizes: object) -> Matroid:
    return Knapsack(read_each("sizes", sizes, _read_positive_share))


def _slots(n: int, rates: object) -> Matroid:
    given = read_each("rates", rates, _read_positive_share)
    if not given or list(given) != sorted(given, reverse=True):
        raise InputError("rates: list at least one, and the highest first")
    return Slots(n, given)


def checked_market(n: int, sellers: int, limit: Matroid | None) -> Market:
    """Return a market, unless its limit on who can trade has no meaning there."""
    if limit is not None and sellers < n:
        raise InputError("a two-sided market takes no constraint: as many sellers trade as buyers")
    if isinstance(limit, Slots | Market):
        raise InputError("the constraint on sellers must be a family of sets, such as units:K")
    return market(n, sellers, limit)


def _market(n: int, sellers: object, hired: object = None) -> Matroid:
    with within("hired"):
        limit = None if hired is None else read_matroid(hired, n, exchange=False)
    return checked_market(n, read_one("sellers", sellers, read_whole), limit)


# For each kind of set system: the function that builds it, its required keys and its optional keys.
_KINDS: dict[str, tuple[Callable[..., Matroid], list[str], list[str]]] = {
    "uniform": (_uniform, ["rank"], []),
    "partition": (_partition, ["blocks", "capacities"], []),
    "graphic": (_graphic, ["edges"], []),
    "linear": (_linear, ["vectors"], ["prime"]),
    "bases": (_bases, ["bases"], []),
    "sets": (_subsets_of, ["sets"], []),
    "knapsack": (_knapsack, ["sizes"], []),
    "slots": (_slots, ["rates"], []),
    "market": (_market, ["sellers"], ["hired"]),
}


def read_matroid(data: object, bidders: int, exchange: bool = True) -> Matroid:
    """Build a set system from parsed data.

    If `exchange` is false, a list of bases need not satisfy the exchange axiom.
    """
    every_key = [key for _, required, optional in _KINDS.values() for key in required + optional]
    kind = str(fields(data, ["kind"], every_key)["kind"]).strip().lower()
    build, required, optional = _KINDS[one_of("kind", kind, _KINDS)]
    entries = fields(data, ["kind", *required], optional)
    del entries["kind"]
    matroid = build(bidders, **entries)
    if matroid.size != bidders:
        raise InputError(f"it has {matroid.size} elements, but there are {bidders} bidders")
    if exchange and kind == "bases" and (violation := axiom_violation(matroid)):
        raise InputError(f'not a matroid: {violation}; the kind "sets" takes any family')
    return matroid


def write_matroid(matroid: Matroid) -> dict[str, Any]:
    """Return the data that `read_matroid` reads back. Other systems are listed by maximal sets."""
    match matroid:
        case Partition(blocks, capacities) if len(blocks) == 1:
            return {"kind": "uniform", "rank": capacities[0]}
        case Partition(blocks, capacities):
            return {
                "kind": "partition",
                "blocks": [*map(list, blocks)],
                "capacities": [*capacities],
            }
        case Graphic(edges):
            return {"kind": "graphic", "edges": list(map(list, edges))}
        case Linear(vectors, prime):
            rows = [list(map(write_number, vector)) for vector in vectors]
            return {"kind": "linear", "vectors": rows, "prime": prime}
        case Knapsack(sizes):
            return {"kind": "knapsack", "sizes": [write_number(read_number(x)) for x in sizes]}
        case Slots(rates=rates):
            return {"kind": "slots", "rates": list(map(write_number, rates))}
        case Market(limit, sellers):
            hired = {} if limit == unlimited(limit.size) else {"hired": write_matroid(limit)}
            return {"kind": "market", "sellers": sellers, **hired}
    return {"kind": "bases", "bases": sorted(map(sorted, as_bases(matroid).bases))}


def write_valuation(valuation: Valuation, spaces: Spaces) -> Any:
    """Return a formula's text, or any other valuation's table of values on the signal spaces."""

    def rows(start: Profile) -> Any:
        if len(start) < len(spaces):
            return [rows((*start, signal)) for signal in spaces[len(start)]]
        return write_number(read_number(valuation(start)))

    return valuation.source if isinstance(valuation, Formula) else {"table": rows(())}


def write_instance(instance: Instance) -> dict[str, Any]:
    """Return the data that `read_instance` reads back."""
    data: dict[str, Any] = {
        "signals": list(map(write_number, instance.signals)),
        "valuations": [write_valuation(v, instance.spaces) for v in instance.valuations],
        "spaces": [list(map(write_number, space)) for space in instance.spaces],
    }
    if isinstance(instance.criticality, tuple):
        data["d"] = list(map(instance.reported_d, instance.bidders))
    elif instance.criticality is not None:
        data["d"] = instance.criticality
    if instance.matroid != uniform(len(instance.bidders), 1):
        system = data["matroid"] = write_matroid(instance.matroid)
        if system["kind"] == "bases" and not ranks_suffice(instance.matroid):
            # The kind "bases" is read back only if it is a matroid.
            data["matroid"] = {"kind": "sets", "sets": system["bases"]}
    return data
