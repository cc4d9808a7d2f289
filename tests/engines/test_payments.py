"""Payments that `run` prints are compared with every lie on a grid."""

from fractions import Fraction as F
from itertools import product

import pytest

from verifier import Instance, mechanism, run

SHARED = Instance([2, 1], ["1 + 2*s0", "s0 + 2*s1"], spaces=[[0, 1, 2, 3]] * 2)


def richest(auction, i):
    return int(i == max(auction.bidders, key=auction.value))


def cautious(auction, i):
    return F(1, 2) * (auction.value(i) > auction.shadow(1 - i, i))


def by_own_signal(auction, i):
    w = [auction.shadow(j, 1 - j) for j in auction.bidders]
    return int(i == w.index(max(w)))


def spiked(auction, i):
    return F(1, 2) if auction.value(i) == 77 else cautious(auction, i) / 2


def told(instance, i, signal, valuation=None):
    signals, valuations = list(instance.signals), list(instance.valuations)
    signals[i] = signal
    valuations[i] = valuations[i] if valuation is None else valuation
    return instance.changed(signals=signals, valuations=valuations)


@pytest.mark.parametrize("rule", [richest, cautious])
def test_public_payments_deter_every_lie_about_a_signal(rule):
    for i in range(2):
        reports = [told(SHARED, i, signal) for signal in range(4)]
        outcomes = [run(rule, report, public=True) for report in reports]
        for true, lie in product(range(4), repeat=2):
            value = reports[true].value(i)
            utilities = [each.allocation[i] * value - each.payments[i] for each in outcomes]
            assert utilities[true] >= max(0, utilities[lie])


def test_a_public_winner_pays_her_value_at_the_lowest_winning_signal():
    assert run(richest, SHARED, public=True).payments == [3, 0]


def test_private_payments_are_the_threshold():
    assert run(cautious, SHARED).payments == [F(2) / 2, 0]


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (richest, "reports the signal"),
        (by_own_signal, "reports the signal"),
        (spiked, "77"),
        (lambda auction, i: F(-1, 3), "probability -1/3"),
        (lambda auction, i: 0 / (auction.value(i) - 99), "fails on a report"),
    ],
)
def test_a_rule_that_no_payments_make_truthful_gets_none(rule, reason):
    outcome = run(rule, SHARED)
    assert outcome.payments is None
    assert reason in outcome.notes[-1]


def test_a_rule_that_falls_with_the_signal_gets_no_public_payments():
    outcome = run(lambda auction, i: F(1, 2) * (auction.signals[i] < 2), SHARED, public=True)
    assert outcome.payments is None
    assert "less than" in outcome.notes[-1]


def test_lies_are_held_to_the_class_that_a_mechanism_needs():
    rule = mechanism(by_own_signal, needs="critical:0")
    outcome = run(rule, Instance([1, 1], [7, 4]))
    assert outcome.payments == [4, 0]
    assert "within the class critical:0" in outcome.notes[-1]


def test_a_wrong_closed_form_is_not_printed():
    outcome = run(mechanism(cautious, closed_form=lambda auction, i: 0), SHARED)
    assert outcome.payments is None
    assert "closed_form" in outcome.notes[-1]


def test_a_class_without_a_d_brings_no_note_about_d():
    assert run("eating", SHARED).notes == ()


@pytest.mark.parametrize("d", [None, 1, (1, 1)])
def test_a_private_d_can_be_misreported_however_the_instance_gives_it(d):
    @mechanism(private_d=True)
    def modest(auction, i):
        return F(int(auction.value(i) > 0), 2 * (auction.reported_d(i) + 1))

    instance = Instance([1, 1], ["1 + s0", "1 + s1"], d=d)
    assert modest(instance.changed(d=(0, 1)), 0) > modest(instance, 0)
    assert run(modest, instance).payments is None
    assert run(modest, instance, public=True).payments is None
