"""Reading and writing lower-bound certificates as JSON data.

A file names the inequalities of the proof, but holds none of their coefficients. The checker
derives those from the type space.
"""

from fractions import Fraction
from typing import Any

from verifier.errors import InputError
from verifier.evidence.bounds.certified import Lottery, LowerBound, Outcome, Step
from verifier.evidence.bounds.inequalities import Feasibility, Inequality, Monotonicity, Welfare
from verifier.evidence.bounds.space_file import (
    read_profile,
    read_type_space,
    write_profile,
    write_type_space,
)
from verifier.evidence.bounds.type_space import TypeProfile, TypeSpace
from verifier.lp.program_file import read_rational, write_rational
from verifier.model.classes import ValuationClass
from verifier.model.files import fields, one_of, within
from verifier.model.parser import read_each, read_one, read_whole

KIND = "lower-bound"

# The keys that identify an inequality of each kind.
_KEYS = {
    "welfare": ["at"],
    "feasibility": ["at", "bidders"],
    "monotonicity": ["bidder", "lower", "higher"],
}


def write_lower_bound(bound: LowerBound) -> dict[str, Any]:
    """Return the data that `read_lower_bound` reads back."""
    space = bound.space
    return {
        "format": 1,
        "kind": KIND,
        "ratio": write_rational(bound.ratio),
        "classes": list(bound.classes),
        "type_space": write_type_space(space),
        "proof": [
            {"times": write_rational(multiplier), **_write_inequality(space, inequality)}
            for multiplier, inequality in bound.proof
        ],
        "mechanism": [_write_outcome(bound, profile) for profile in bound.mechanism],
    }


def _write_outcome(bound: LowerBound, profile: TypeProfile) -> dict[str, Any]:
    x, p = (list(map(write_rational, vector)) for vector in bound.mechanism[profile])
    data: dict[str, Any] = {"at": write_profile(bound.space, profile), "x": x, "p": p}
    if (lottery := bound.lotteries.get(profile)) is not None:
        data["lottery"] = [{"chance": write_rational(q), "bidders": [*S]} for q, S in lottery]
    return data


def _write_inequality(space: TypeSpace, inequality: Inequality) -> dict[str, Any]:
    match inequality:
        case Welfare(profile):
            return {"rule": "welfare", "at": write_profile(space, profile)}
        case Feasibility(profile, bidders, weights):
            return {
                "rule": "feasibility",
                "at": write_profile(space, profile),
                "bidders": [*bidders],
            } | ({"weights": list(map(write_rational, weights))} if weights else {})
        case Monotonicity(bidder, lower, higher):
            ends = {"lower": write_profile(space, lower), "higher": write_profile(space, higher)}
            return {"rule": "monotonicity", "bidder": bidder, **ends}


def read_lower_bound(data: object) -> LowerBound:
    """Build a certificate from parsed data. Its proof is not checked here: see `find_flaw`."""
    entries = fields(
        data, ["format", "kind", "ratio", "type_space", "proof", "mechanism"], ["classes"]
    )
    space = read_one(
        "type_space", entries["type_space"], lambda item: read_type_space(item, exchange=False)
    )
    ratio = read_one("ratio", entries["ratio"], read_rational)
    classes = read_each(
        "classes", entries.get("classes", []), lambda item: str(ValuationClass.parse(str(item)))
    )
    proof = read_each("proof", entries["proof"], lambda item: _read_step(space, item))
    outcomes = read_each("mechanism", entries["mechanism"], lambda item: _read_outcome(space, item))
    mechanism = {profile: outcome for profile, outcome, _ in outcomes}
    if len(mechanism) < len(outcomes):
        raise InputError("mechanism: a profile is listed twice")
    lotteries = {profile: lottery for profile, _, lottery in outcomes if lottery}
    return LowerBound(space, ratio, tuple(dict.fromkeys(classes)), proof, mechanism, lotteries)


def _read_bidder(space: TypeSpace, data: object) -> int:
    return read_whole(data, most=len(space.bidders) - 1)


def _read_profile(space: TypeSpace, entries: dict[str, Any], key: str) -> TypeProfile:
    with within(key):
        profile = read_profile(space, entries[key])
        if profile not in space.values:
            raise InputError("the type space leaves this profile out")
    return profile


def _read_bidders(space: TypeSpace, data: object) -> tuple[int, ...]:
    return read_each("bidders", data, lambda item: _read_bidder(space, item))


def _read_step(space: TypeSpace, data: object) -> Step:
    """Read one step of the proof, which is an inequality and its multiplier."""
    every_key = ["times", "weights", *(key for keys in _KEYS.values() for key in keys)]
    rule = str(fields(data, ["rule"], every_key)["rule"]).strip().lower()
    required = ["times", "rule", *_KEYS[one_of("rule", rule, _KEYS)]]
    entries = fields(data, required, ["weights"] if rule == "feasibility" else [])
    multiplier = read_one("times", entries["times"], read_rational)
    if rule == "monotonicity":
        bidder = read_one("bidder", entries["bidder"], lambda item: _read_bidder(space, item))
        lower, higher = (_read_profile(space, entries, key) for key in ("lower", "higher"))
        return Step(multiplier, Monotonicity(bidder, lower, higher))
    profile = _read_profile(space, entries, "at")
    if rule == "welfare":
        return Step(multiplier, Welfare(profile))
    bidders = _read_bidders(space, entries["bidders"])
    weights = read_each("weights", entries.get("weights", []), read_rational)
    if weights and len(weights) != len(bidders):
        raise InputError("weights: expected one for each of the bidders")
    return Step(multiplier, Feasibility(profile, bidders, weights))


def _read_outcome(space: TypeSpace, data: object) -> tuple[TypeProfile, Outcome, Lottery]:
    """Read the mechanism's allocation, payments and optional lottery at one type profile."""
    entries = fields(data, ["at", "x", "p"], ["lottery"])
    outcome = Outcome(*(read_each(key, entries[key], read_rational) for key in ("x", "p")))

    def read_draw(given: object) -> tuple[Fraction, tuple[int, ...]]:
        draw = fields(given, ["chance", "bidders"])
        return read_rational(draw["chance"]), _read_bidders(space, draw["bidders"])

    lottery = read_each("lottery", entries.get("lottery", []), read_draw)
    return _read_profile(space, entries, "at"), outcome, lottery
