from fractions import Fraction as F

import pytest

from verifier import InputError, ln, run, worst_case
from verifier.model.instance_file import read_instance


def test_two_eating_bidders_reach_a_total_of_two():
    found = worst_case(
        "eating", "total-allocation", valuations="sos", bidders=2, tolerance="1/1000"
    )
    assert found.verdict == "holds"
    assert found.lower <= F(2, 4) <= found.upper <= found.lower + F(1, 1000)
    assert sum(run("eating", read_instance(found.witness)).allocation) == found.lower


@pytest.mark.usefixtures("short_climb")
def test_the_ratio_of_two_eating_bidders_brackets_the_calculus_answer():
    """With private values 1 and u, the welfare is ((1 − ln u) + u·(1 + ln u))/8."""
    true = max(8 / (1 - ln(u) + u * (1 + ln(u))) for u in (F(k, 500) for k in range(200, 500)))
    found = worst_case("eating", "ratio", valuations="sos", bidders=2, tolerance="1/20")
    assert found.verdict == "holds"
    assert found.lower - F(1, 10**4) <= true <= found.upper


def test_a_peak_that_sampling_misses_is_found_by_the_solver():
    def spike(auction, i):
        return F(1, 2) if auction.value(i) == F(1234, 567) else F(1, 10)

    found = worst_case(spike, "total-allocation", valuations="sos", bidders=2)
    assert (found.verdict, found.lower) == ("holds", 1)


def test_a_rule_that_serves_nobody_on_ties_has_no_ratio():
    def strict(auction, i):
        return 1 if auction.value(i) > auction.value(1 - i) else 0

    found = worst_case(strict, "ratio", valuations="sos", bidders=2)
    assert (found.verdict, found.upper) == ("refuted", None)
    assert run(strict, read_instance(found.witness)).welfare == 0


def test_running_out_of_time_is_not_a_bracket():
    found = worst_case("eating", "ratio", valuations="sos", bidders=6, timeout=1e-6)
    assert (found.verdict, found.upper) == ("unknown", None)


def test_a_tolerance_of_zero_is_refused():
    with pytest.raises(InputError, match="tolerance"):
        worst_case("cp", "ratio", valuations="critical:1", bidders=2, tolerance="0")
