"""The claims of Section 3 notice faults in the mechanism, and record exactly its errata."""

from fractions import Fraction
from importlib import import_module

import pytest

from verifier import Verdict, audit, ln
from verifier.auditing.findings import decide
from verifier.claims.folders import paper_claims
from verifier.theory import values

pytestmark = pytest.mark.usefixtures("little_shrinking", "short_self_check", "little_sampling")

code = import_module("verifier.mechanisms.eating")

ERRATA = {
    "mechanism-1/sum-from-0": "misprint",
    "mechanism-1/eating-stops": "undefined case",
    "lemma-3.4/gamma-defined": "undefined case",
}


@pytest.fixture(scope="module")
def claims():
    section = ("mechanism-1", "lemma-3.", "theorem-3.", "eating-")
    return {c.id: c for c in paper_claims() if c.id.startswith(section)}


def refuted(claims, *ids, most=2):
    """Those of the claims that are refuted with at most so many bidders."""
    verdicts = {
        id: decide(claims[id], [s for s in claims[id].sizes if s.get("n", 0) <= most]).verdict
        for id in ids
    }
    assert Verdict.UNKNOWN not in verdicts.values()
    return {id for id, verdict in verdicts.items() if verdict is Verdict.REFUTED}


LEMMAS = ("lemma-3.1", "lemma-3.2", "lemma-3.3", "lemma-3.4")


def test_with_two_bidders_only_the_errata_are_refuted(claims):
    small = [id for id, c in claims.items() if c.sizes[0].get("n", 0) <= 2]
    assert refuted(claims, *small) == set(ERRATA)
    assert {id: c.erratum for id, c in claims.items() if c.erratum} == ERRATA
    assert {c.repairs for c in claims.values() if c.repairs} == set(ERRATA)


@pytest.mark.usefixtures("small_audit")
def test_true_values_for_shadow_values_break_truthfulness_alone(claims, patch_with_workers):
    patch_with_workers(code, "weights_for", lambda auction, i: values(auction))
    assert refuted(claims, *LEMMAS) == {"lemma-3.2"}
    found = audit("lemma-3.2/only-her-value", coq=False, jobs=1)
    assert found.exit_status == 1
    assert {f.id for f in found.everything if f.surprising} == {
        "lemma-3.2",
        "lemma-3.2/only-her-value",
    }


def test_a_wrong_share_breaks_the_linear_program_and_the_tie_to_coq(claims, monkeypatch):
    """The time t leaves out those who start once half of the item is gone."""
    eaters = code.eaters
    monkeypatch.setattr(code, "eaters", lambda w, spread: eaters(w, 2 * spread))
    ties = ("mechanism-1/sum-over-bidders", "eating-matches-coq", "eating-matches-coq/spread")
    assert refuted(claims, *LEMMAS, *ties) == {"lemma-3.1", "lemma-3.2", *ties}


def scale_shares(monkeypatch, factor):
    """The same as dividing the normaliser by the factor."""
    share = code.share
    monkeypatch.setattr(code, "share", lambda w, i, spread: factor * share(w, i, spread))


def test_a_small_normaliser_breaks_feasibility_alone(claims, monkeypatch):
    scale_shares(monkeypatch, Fraction(21, 10))  # two bidders can each have the share 1
    assert refuted(claims, *LEMMAS, "theorem-3.1") == {"lemma-3.4", "theorem-3.1"}


def test_a_slightly_small_normaliser_breaks_the_improved_result(claims, monkeypatch):
    scale_shares(monkeypatch, Fraction(21, 20))  # three shares reach 2.458, above 2.5/1.05
    ours = "eating-ratio-3.123/feasible"
    assert refuted(claims, "lemma-3.4", ours, most=3) == {ours}


def test_a_large_normaliser_breaks_the_ratio_alone(claims, monkeypatch):
    scale_shares(monkeypatch, Fraction(17, 20))
    assert refuted(claims, *LEMMAS, "theorem-3.1") == {"lemma-3.3", "theorem-3.1"}


def test_a_wrong_breakpoint_in_the_payments_is_noticed(claims, monkeypatch):
    exp = code.exp
    monkeypatch.setattr(code, "exp", lambda x: exp(x + ln(Fraction(101, 100))))
    formula = "eating-matches-coq/payments"
    assert refuted(claims, "eating-matches-coq", formula) == {formula}


@pytest.mark.parametrize(
    ("id", "bidders"), [("lemma-3.4", 5), ("eating-ratio-4", 4), ("eating-ratio-below-3", 3)]
)
def test_without_sos_more_bidders_than_the_normaliser_are_too_many(claims, id, bidders):
    result = decide(claims[id], claims[id].without["SOS"].sizes, "SOS")
    assert len(result.counterexample.witness["auction"]["signals"]) == bidders


def test_a_dropped_hypothesis_that_is_only_sampled_is_only_tested(claims):
    assert decide(claims["lemma-3.4"], [{"n": 3}], "monotonicity").verdict is Verdict.TESTED
