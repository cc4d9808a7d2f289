import re
import time
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

import verifier
from verifier import Instance, ln

EXAMPLE = Path(__file__).parents[2] / "examples" / "notebook.ipynb"


def tree(shown):
    return ElementTree.fromstring(shown._repr_html_())


def rows(shown):
    """The tables as an untrusted notebook shows them, which drops MathML's tags."""
    return [["".join(cell.itertext()) for cell in row] for row in tree(shown).iter("tr")]


def test_an_outcome_is_a_table_of_formulas():
    outcome = verifier.run("eating", Instance([1, 1], ["2*s0", "s1"]))
    assert outcome.allocation[0] == (1 + ln(2)) / 8
    assert rows(outcome)[1][:4] == ["0", "1", "2", "0, 2"]
    assert rows(outcome)[1][4].endswith("+(1)/(8) ≈\xa00.2116434")
    assert tree(outcome).find(".//td//math//mfrac") is not None
    assert (1 + ln(2))._repr_latex_() == r"$\ln{\left(2 \right)} + 1$"


def test_an_outcome_keeps_its_warnings():
    outcome = verifier.run(lambda auction, i: 1, Instance([1, 1], [1, 1]))
    assert "<b>INFEASIBLE" in outcome._repr_html_()
    assert "INFEASIBLE" in str(outcome)


def test_results_show_verdict_scope_and_witness():
    asked = {"valuations": "sos", "bidders": 2}
    two_thirds = lambda auction, i: Fraction(2, 3)  # noqa: E731
    result = verifier.check(two_thirds, "feasible", **asked)
    assert rows(result)[1] == ["feasible", "refuted", result.scope]
    assert [r[0] for r in rows(result) if r[0].endswith(("ls", "ns"))] == ["signals", "valuations"]
    assert str(result).startswith("feasible: refuted\n  scope: ")
    swept = verifier.campaign(two_thirds, "feasible", valuations="sos", bidders=[1, 2], count=5)
    assert [row[3] for row in rows(swept)[1:3]] == ["tested", "refuted"]
    worst = verifier.worst_case(two_thirds, "total-allocation", **asked)
    assert rows(worst)[1][:2] == ["total-allocation", "(4)/(3)"]


def test_a_lower_bound_shows_its_ratio():
    bound = verifier.theory.certified_lower_bound(
        EXAMPLE.parents[1] / "proofs/certificates/sos.json"
    )
    assert rows(bound)[1][:2] == ["2", "2"]
    assert "the sum gives R ≥ 2" in bound._repr_html_()


def test_an_audit_leads_with_its_errata(audited):
    assert rows(audited)[1][:3] == ["lemma-1/square", "false step", "holds"]
    assert [row[0] for row in rows(audited)[3:]] == [
        "theorem-2", "lemma-1", "extra (not in the paper)",
    ]  # fmt: skip


def test_users_text_stays_text(awkward_audit):
    for shown in (awkward_audit, *(each.result for each in awkward_audit.everything[1:3])):
        root = tree(shown)
        assert not {"script", "img", "a"} & {node.tag for node in root.iter()}
        text = "".join(root.itertext())
        assert "<script>alert(1)</script> [bold red]x[/] \\x1b[2J" in text
        assert "\u202e" not in text
        assert "mathjax_ignore" in root.get("class")


@pytest.fixture(scope="module")
def jupyter(require):
    require(find_spec("nbclient") and find_spec("ipykernel"), "nbclient and ipykernel")


def test_the_example_notebook_runs(jupyter, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(EXAMPLE, 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    tables = [output.data["text/html"] for output in outputs if "execution_count" in output]
    verdicts = [re.findall(r">(\w+)</b>", table) for table in tables]
    assert verdicts[:3] == [[], ["refuted"], ["holds"] * 3]
    assert "mechanism-1/sum-from-0" in tables[3]


LONG_WORK = """
import verifier
verifier.check("eating", "feasible", valuations="sos", bidders=9, timeout=3000)
"""


def test_long_work_shows_progress_and_an_interrupt_ends_the_solver(jupyter):
    import psutil
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel()
    try:
        kernel, busy = psutil.Process(manager.provisioner.pid), []
        # Otherwise the kernel aborts any request that comes soon after the interrupt.
        client.execute(LONG_WORK, stop_on_error=False)
        while not busy:
            message = client.get_iopub_msg(timeout=120)
            assert message["msg_type"] not in ("error", "execute_result"), message["content"]
            if message["msg_type"] == "update_display_data":
                assert re.fullmatch(r"\d+ s  working", message["content"]["data"]["text/plain"])
                busy = [p for p in kernel.children(recursive=True) if p.cpu_times().user > 1]
        manager.interrupt_kernel()
        while (reply := client.get_shell_msg(timeout=120))["msg_type"] != "execute_reply":
            pass
        assert reply["content"].get("ename") == "KeyboardInterrupt"
        deadline = time.monotonic() + 60
        while any(p.is_running() for p in busy) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not any(p.is_running() for p in busy)
        assert client.execute("pass", reply=True, timeout=120)["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
