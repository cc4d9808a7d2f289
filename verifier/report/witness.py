"""Writes a witness in mathematical notation, for the HTML page, notebooks and LaTeX.

A witness is the JSON form of the values on which a claim was run, as a counterexample stores it.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any, NamedTuple

from verifier.errors import InputError
from verifier.exact import ONE
from verifier.exact.text import latex
from verifier.model.expression import Expression, Operation, Signal
from verifier.model.parser import parse
from verifier.report.formulas import Math

_GREEK = "alpha beta gamma delta epsilon theta lambda mu pi rho sigma tau phi omega"
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+|/[0-9]+)?")


class Fact(NamedTuple):
    """One labelled line of a witness, as plain text and `Math` parts.

    `Math` parts are not escaped in LaTeX, so they never contain text that a user wrote.
    """

    label: str
    parts: list[str]


def facts(witness: Mapping[str, Any]) -> Iterator[Fact]:
    """Yield the lines of a witness. An entry with no mathematical notation is given as JSON."""
    for name, value in witness.items():
        try:
            yield from list(_entry(name, value))
        except (InputError, LookupError, TypeError, ValueError):
            yield Fact(name, [json.dumps(value, ensure_ascii=False)])


def _entry(name: str, value: Any) -> Iterator[Fact]:
    """Yield the lines of one entry: a misreport, an auction, a constraint, text or numbers."""
    if isinstance(value, dict) and "truth" in value:
        yield from _instance(value["truth"])
        yield _lie(int(value["bidder"]), value["lie"], value["truth"])
    elif isinstance(value, dict) and "signals" in value:
        yield from _instance(value)
    elif isinstance(value, dict):
        yield _matroid(value)
    elif isinstance(value, str) and not _NUMBER.fullmatch(value):
        yield Fact(name, [value])
    elif re.fullmatch("[A-Za-z]", name) or name in _GREEK.split():
        whole = isinstance(value, list) and all(type(x) is int for x in value)
        is_set = name.isupper() and whole and value == sorted(set(value))
        symbol = name if len(name) == 1 else f"\\{name}"
        yield Fact("", [Math(f"{symbol} = {_set(value) if is_set else _value(value)}")])
    else:
        yield Fact(name, [Math(_value(value))])


def _value(data: Any) -> str:
    """Write a number or a nested list of numbers. Raises `ValueError` for anything else."""
    if isinstance(data, list):
        return f"({', '.join(map(_value, data))})"
    if not _NUMBER.fullmatch(str(data)):
        raise ValueError(data)
    return str(data)


def _set(members: list[Any]) -> str:
    return rf"\{{{', '.join(map(_value, members))}\}}" if members else r"\emptyset"


def _listed(formulas: Iterable[str]) -> list[str]:
    """Return the formulas as `Math` parts, with commas between them."""
    return [part for formula in formulas for part in (", ", Math(formula))][1:]


def _instance(data: Mapping[str, Any]) -> Iterator[Fact]:
    """Yield the lines of an auction. Raises `ValueError` if it has a key with no notation."""
    if data.keys() - {"signals", "valuations", "spaces", "d", "matroid"}:
        raise ValueError(data)
    yield Fact("signals", [Math(f"s = {_value(data['signals'])}")])
    spaces = list(map(_set, data.get("spaces", ())))
    if len(set(spaces)) == 1:
        yield Fact("signal spaces", [Math(spaces[0]), " for each bidder"])
    elif spaces:
        yield Fact("signal spaces", _listed(spaces))
    valuations = [_valuation(f"v_{{{j}}}", v, data) for j, v in enumerate(data["valuations"])]
    yield Fact("valuations", _listed(formula for each in valuations for formula in each))
    if "d" in data:
        yield Fact("criticality", [Math(f"d = {_value(data['d'])}")])
    if "matroid" in data:
        yield _matroid(data["matroid"])


def _lie(i: int, lie: Mapping[str, Any], truth: Mapping[str, Any]) -> Fact:
    """Return the line that says what bidder i reports in place of the truth."""
    if lie.keys() - {"signal", "valuation", "d"}:
        raise ValueError(lie)
    reported = [f"s'_{{{i}}} = {_value(lie['signal'])}"]
    reported += _valuation(f"v'_{{{i}}}", lie["valuation"], truth) if "valuation" in lie else []
    reported += [f"d'_{{{i}}} = {_value(lie['d'])}"] if "d" in lie else []
    return Fact(f"bidder {i} reports", _listed(reported))


def _matroid(data: Mapping[str, Any]) -> Fact:
    """Return the line that describes the feasibility constraint, which need not be a matroid."""
    match data["kind"]:
        case "uniform":
            return Fact("feasible sets", ["those of size at most ", Math(_value(data["rank"]))])
        case "bases" | "sets":
            return Fact("maximal feasible sets", _listed(map(_set, data[data["kind"]])))
        case "partition":
            blocks, capacities = _listed(map(_set, data["blocks"])), data["capacities"]
            return Fact("matroid blocks", [*blocks, " with capacities ", Math(_value(capacities))])
        case "knapsack":
            return Fact("knapsack of capacity 1, with sizes", [Math(_value(data["sizes"]))])
        case "slots":
            return Fact("slots with click rates", [Math(_value(data["rates"]))])
        case "market":
            hired = _matroid(data["hired"]) if "hired" in data else None
            sellers = ["the last ", Math(_value(data["sellers"])), ", whose valuations are costs"]
            return Fact(
                "sellers", sellers + ([f"; {hired.label}: ", *hired.parts] if hired else [])
            )
        case "graphic":
            return Fact("graphic matroid on the edges", _listed(map(_value, data["edges"])))
    return Fact("matroid", [json.dumps(data, ensure_ascii=False)])


def _valuation(name: str, given: Any, instance: Mapping[str, Any]) -> list[str]:
    """Write a valuation as one formula, or as an equation for each entry of its table."""
    if not isinstance(given, dict | list):
        return [f"{name}(s) = {_expression(parse(str(given), len(instance['signals'])))}"]
    entries = [given["table"] if isinstance(given, dict) else given]
    for _ in instance["spaces"]:
        entries = [entry for row in entries for entry in row]
    points = zip(product(*instance["spaces"]), entries, strict=True)
    return [f"{name}{_value(list(s))} = {_value(x)}" for s, x in points]


def _expression(x: Expression) -> str:
    """Write a parsed valuation formula as LaTeX."""
    if isinstance(x, Signal):
        return f"s_{{{x.bidder}}}"
    if isinstance(x, Fraction):
        return latex(x)
    match x.name:
        case "sum":
            return " + ".join(map(_expression, x.operands)).replace("+ -", "- ")
        case "product":
            factors = list(_factors(x))
            number = _expression(prod((f for f in factors if isinstance(f, Fraction)), start=ONE))
            rest = (_factor(f) for f in factors if not isinstance(f, Fraction))
            written = " ".join(rest)
            if number in ("1", "-1"):
                return number[:-1] + written.removeprefix(r"\cdot ")
            return f"{number} {written}"
        case "power":
            base, exponent = x.operands
            written = _expression(base) if isinstance(base, Signal) else f"({_expression(base)})"
            return f"{written}^{{{_expression(exponent)}}}"
        case "inverse":
            return rf"\frac{{1}}{{{_expression(x.operands[0])}}}"
    return rf"\{x.name}({', '.join(map(_expression, x.operands))})"


def _factors(x: Expression) -> Iterator[Expression]:
    """Yield the factors of an expression, flattening nested products."""
    if isinstance(x, Operation) and x.name == "product":
        yield from (factor for operand in x.operands for factor in _factors(operand))
    else:
        yield x


def _factor(x: Expression) -> str:
    """Write one factor of a product, with parentheses around a sum and a dot before a fraction."""
    written = _expression(x)
    if isinstance(x, Operation) and x.name == "sum":
        return f"({written})"
    return rf"\cdot {written}" if written.startswith(r"\frac") else written
