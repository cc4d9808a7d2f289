import time
from fractions import Fraction

import pytest

from verifier import InputError, Verdict, campaign, mechanism, sweep

GRID = {"valuations": "monotone", "bidders": 2, "exhaustive": True, "values": 2}


def interrupt(name, instances):
    raise KeyboardInterrupt


def test_each_cell_is_the_sweep_of_its_setting():
    settled, kinds = [], ["critical:1", "critical:2"]
    done = campaign(
        "cp", "feasible", valuations=kinds, bidders=range(2, 4), params={"d": [1, 2]}, count=40,
        on_cell=settled.append,
    )  # fmt: skip
    assert len(settled) == len(done.cells) == 8
    for cell in done.cells:
        setting = {"valuations": cell.valuations, "bidders": cell.bidders, "params": cell.params}
        assert cell.result == sweep("cp", "feasible", count=40, **setting)
        # At most min(n, D + 1) bidders are candidates, and each gets 1/(d + 1).
        most = Fraction(min(cell.bidders, int(cell.valuations[-1]) + 1), cell.params["d"] + 1)
        assert (cell.worst, cell.bound, cell.result.verdict.passed) == (most, 1, most <= 1)
    assert done.result.verdict is Verdict.REFUTED and done.result.counterexample
    assert done.result.instances == sum(cell.result.instances for cell in done.cells)


def test_a_budget_reports_the_count_that_it_reached(monkeypatch):
    def an_hour_passes(name, instances):
        if instances > 20:
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 3_600)

    clock, options = time.monotonic, {"valuations": "critical:1", "bidders": 2}
    limits = {"count": 10**9, "budget": 3_600, "progress": an_hour_passes}
    result = campaign("cp", "ratio=2", **limits, **options).result
    assert result.verdict is Verdict.TESTED and "stopped before" in result.reason
    again = sweep("cp", "ratio=2", count=result.instances, **options)
    assert (again.scope, again.tightest) == (result.scope, result.tightest)


def test_a_budget_that_is_spent_at_once_still_gives_each_cell_an_instance():
    done = campaign("eating", "feasible", valuations="sos", bidders=[2, 3], budget=1e-9)
    assert [(c.result.verdict, c.result.instances) for c in done.cells] == [(Verdict.TESTED, 1)] * 2


def test_a_grid_holds_only_when_all_of_it_was_seen(tmp_path):
    state = tmp_path / "state.json"
    part = campaign("cp", "feasible", resume=state, progress=interrupt, **GRID)
    assert part.interrupted and part.result.verdict is Verdict.TESTED
    whole = campaign("cp", "feasible", resume=state, **GRID).result
    # There are 6 monotone Boolean functions of two signals, and 4 profiles.
    assert (whole.verdict, whole.instances) == (Verdict.HOLDS, 6 * 6 * 4)


def test_sweep_passes_an_interruption_on():
    with pytest.raises(KeyboardInterrupt):
        sweep("cp", "feasible", progress=interrupt, **GRID)


@mechanism
def objects_to_large_values(auction, i):
    if 600 <= auction.value(i) <= 610:
        raise InputError("no such value")
    return 0


def test_an_error_on_the_way_is_never_a_pass():
    done = campaign(objects_to_large_values, "feasible", valuations="sos", bidders=2)
    assert done.errors == ("no such value",) and done.result.verdict is Verdict.UNKNOWN


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count"),
        ({"jobs": 0}, "jobs"),
        ({"budget": float("nan")}, "budget"),
        ({"bidders": []}, "combinations"),
        ({"bidders": range(1, 1500)}, "combinations"),
        ({"bidders": [2, 0]}, "bidders"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        campaign("eating", **{"valuations": "sos", "bidders": 2} | options)
