import random
from fractions import Fraction as F
from itertools import product

import pytest

from verifier import InputError, Instance
from verifier.model import families
from verifier.model.auction import shadows, values
from verifier.model.classes import ValuationClass, all_hold
from verifier.model.matroids import uniform
from verifier.model.realise import realise
from verifier.model.valuations import Formula, Table, grid, replaced


def witness(kind, *valuations, signals=3):
    n = len(valuations)
    return ValuationClass.parse(kind).witness(
        Instance([1] * n, valuations, spaces=grid(n, signals))
    )


@pytest.mark.parametrize(
    ("kind", "valuations", "reason"),
    [
        ("monotone", ["1", "2 - s0"], "bidder 1's valuation is not monotone: it falls from 2"),
        ("sos", ["s0*s1", "1"], "not SOS: raising s0 to 1 adds 0 at (0, 0) but 1 at (0, 1)"),
        ("self-bounding", ["min(s0, s1)", "1"], "add up to 2, above its value 1"),
        ("critical:1", ["1", "s0 + s1"], "the signals [0, 1]"),
        ("infimum-critical:0", ["2 - s1", "1"], "not 0-critical"),
        ("single-crossing", ["s0", "2*s0"], "bidder 1's gains 2"),
    ],
)
def test_a_valuation_outside_a_class_gets_a_witness(kind, valuations, reason):
    assert reason in str(witness(kind, *valuations))


@pytest.mark.parametrize(
    ("kind", "valuation"),
    [
        ("sos", families.resale(3, 0, F(1, 2))),
        ("sos", families.average(3)),
        ("sos", families.mineral_rights([1, 2, 3], 10)),
        ("sos+critical:1", families.maximum([1, 2, 1])),
        ("critical:2", families.weighted_rank(uniform(3, 2))),
        ("critical:2", families.network([0, 2], lambda s: s[0] * s[1])),
        ("any+critical:0", "2 - s1"),
    ],
)
def test_the_families_are_in_their_classes(kind, valuation):
    tabulated = Table.of(Instance([0] * 3, [valuation] * 3).valuations[0], grid(3, 3))
    assert witness(kind, tabulated, "0", "0") is None


def test_neighbouring_signals_decide_sos_as_the_full_definition_does():
    spaces = ((F(0), F(1), F(2)), (F(0), F(1), F(2)))
    profiles, rng, seen = list(product(*spaces)), random.Random(0), set()
    for _ in range(600):
        v = Table({s: F(3 * max(s) + rng.randint(0, 2) - s[0] * s[1] / 2) for s in profiles})
        defined = all(
            v(replaced(s, i, up)) - v(s) >= v(replaced(t, i, up)) - v(t)
            for s, t, i, up in product(profiles, profiles, range(2), spaces[0])
            if s[i] == t[i] < up and s[1 - i] <= t[1 - i]
        )
        assert all_hold(ValuationClass.parse("any+sos").conditions(v, spaces)) == defined
        seen.add(defined)
    assert seen == {True, False}


@pytest.mark.parametrize("name", ["sos", "critical:2", "monotone", "sos+critical:1"])
def test_every_table_that_a_class_allows_is_realised_in_it(name):
    kind, allowed = ValuationClass.parse(name), 0
    for low in product(map(F, range(4)), repeat=3):
        if all_hold(kind.row_conditions(F(3), low)):
            instance = realise([F(3)] * 3, [low] * 3, kind, None, None)
            tables = [Table.of(v, instance.spaces) for v in instance.valuations]
            assert (values(instance)[0], shadows(instance, 0)) == (3, list(low))
            assert kind.witness(instance.changed(valuations=tables)) is None
            allowed += 1
    assert allowed == {"sos": 20, "critical:2": 37, "monotone": 64, "sos+critical:1": 10}[name]


@pytest.mark.parametrize(
    "source",
    [
        "max(s0, 2 - s1, s2) + min(s0*s1, s2)",
        "(s0 + s1)^2/(1 + s2) + s0*s0",
        "min(s0, s1, 3) * max(s1, s2)",
    ],
)
def test_shadows_in_one_pass_equal_separate_queries(source):
    v = Formula.parse(source, 4)
    for s in product(*grid(4, 3)):
        assert v.shadows(s) == [v(replaced(s, i, F(0))) for i in range(4)]


def test_value_queries_are_counted_once_each():
    instance = Instance([1, 2], [lambda s: s[0] + s[1], "s0"])
    assert [instance.value(0), instance.value(0), instance.shadow(0, 1)] == [3, 3, 1]
    assert instance.queries == 2


@pytest.mark.parametrize("valuation", [lambda s: 0.5, "s0 - 2", "1/(s0 - 1)"])
def test_a_value_that_is_inexact_negative_or_undefined_names_its_bidder(valuation):
    with pytest.raises(InputError, match=r"valuations\[0\]"):
        Instance([1], [valuation]).value(0)


@pytest.mark.parametrize(
    "name", ["soss", "critical", "critical:-1", "critical:x", "", "monotone+infimum-critical:1"]
)
def test_a_malformed_class_is_refused(name):
    with pytest.raises(InputError, match="valuation class"):
        ValuationClass.parse(name)
