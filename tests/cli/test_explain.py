import json
import math

import pytest

from verifier.cli import main
from verifier.engines.explain import eating_programs as eating


@pytest.fixture
def explain(tmp_path, capsys):
    def call(valuations, *options, mechanism="eating"):
        path = tmp_path / "instance.json"
        path.write_text(json.dumps({"signals": [1] * len(valuations), "valuations": valuations}))
        arguments = ["run", str(path), "--mechanism", mechanism, "--explain", *options]
        status = main(arguments)
        capsys.readouterr()
        assert main([*arguments, "--json"]) == status
        return status, json.loads(capsys.readouterr().out).get("explain")

    return call


@pytest.mark.parametrize("spread", [1, 0.5])
def test_all_three_programs_have_the_share_as_value(explain, spread):
    status, data = explain(["2*s0", "s1"], "--param", f"spread={spread}")
    assert status == 0
    for bidder, sign in zip(data["bidders"], (1, -1), strict=True):
        values = [float(program["value"]["decimal"]) for program in bidder["programs"]]
        assert values == pytest.approx([(1 + sign * spread * math.log(2)) / 2] * 3)
    assert (data["paper_dual"]["A"]["exact"], data["paper_dual"]["B"]["exact"]) == ("1", "0")


def test_infeasible_and_absent_programs(explain):
    _, data = explain(["10", "1", "0"])
    statuses = [[program["status"] for program in each["programs"]] for each in data["bidders"]]
    assert statuses == [["optimal"] * 3, ["infeasible", "optimal", "unbounded"], []]


def test_choice_of_bidder(explain):
    assert [each["bidder"] for each in explain(["1"] * 5)[1]["bidders"]] == [0]
    assert [each["bidder"] for each in explain(["1"] * 5, "--bidder", "3")[1]["bidders"]] == [3]
    assert explain(["1"], "--bidder", "1")[0] == 2


@pytest.mark.parametrize("valuations", [["3 - s1", "2"], ["1"] * 31])
def test_a_missing_dual_is_explained(explain, valuations):
    _, data = explain(valuations, "--bidder", "0")
    assert (data["paper_dual"], len(data["notes"])) == (None, 1)


def test_only_eating_is_explained(explain):
    assert explain(["1"], mechanism="cp")[0] == 2


def test_a_disagreement_fails_the_run(explain, patch_with_workers):
    patch_with_workers(eating, "share", lambda w, i, spread: w[i] / 3)
    status, data = explain(["1", "1"])
    assert (status, data["bidders"][0]["agree"]) == (1, False)
