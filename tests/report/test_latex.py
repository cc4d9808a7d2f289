import json
import re
import shutil
import subprocess
from fractions import Fraction

import pytest

from verifier.cli import main
from verifier.report.latex import audit_latex, escaped
from verifier.report.witness import facts

GREEDY = """
from verifier import mechanism

@mechanism
def serve_all(auction, i):
    return 1
"""
INSTANCE = {
    "signals": [1, "1/2"],
    "valuations": ["2*s1 - s0/3", {"table": [[0, 1], [2, 3]]}],
    "spaces": [[0, 1], [0, "1/2"]],
    "matroid": {"kind": "bases", "bases": [[0], [1]]},
}


def lines(witness):
    return [(fact.label, "".join(fact.parts)) for fact in facts(witness)]


def test_a_witness_is_written_in_the_papers_notation():
    lie = {"truth": INSTANCE, "bidder": 1, "lie": {"signal": 0, "valuation": "5"}}
    assert lines({"deviation": lie, "S": [0, 1], "w": [0, 1], "run": "w*"}) == [
        ("signals", "s = (1, 1/2)"),
        ("signal spaces", r"\{0, 1\}, \{0, 1/2\}"),
        (
            "valuations",
            r"v_{0}(s) = 2 s_{1} - \frac{1}{3} s_{0}, v_{1}(0, 0) = 0, v_{1}(0, 1/2) = 1, "
            "v_{1}(1, 0) = 2, v_{1}(1, 1/2) = 3",
        ),
        ("maximal feasible sets", r"\{0\}, \{1\}"),
        ("bidder 1 reports", "s'_{1} = 0, v'_{1}(s) = 5"),
        ("", r"S = \{0, 1\}"),
        ("", "w = (0, 1)"),
        ("run", "w*"),
    ]


@pytest.mark.parametrize(
    "formula",
    ["s0 - (s1 - 2)", "-(s0 + s1)*3", "2*3*s0/(1 + s1)", "(2*s0)^2 - s1^-1", "1*s0*2", "s0*(-s1)",
     "s0 - 2*s1", "max(s0, 1 - s1)/2", "--s0", "1*2*s0", "s0 - 1/s1", "2/s1", "-2^2*s0 + (s0^2)^3"],
)  # fmt: skip
def test_a_typeset_valuation_has_the_value_of_its_formula(formula):
    def value(python):
        exact = re.sub(r"(?<![s\d])\d+", r"F(\g<0>)", python.replace("^", "**"))
        return eval(exact, {"F": Fraction, "s0": Fraction(5), "s1": Fraction(7)})

    written = dict(lines({"a": {"signals": [1, 1], "valuations": [formula]}}))["valuations"]
    python = re.sub(r"s_\{(\d)\}", r"s\1", written.partition("= ")[2])
    python = re.sub(r"\\frac\{([^}]*)\}\{([^}]*)\}", r"((\1)/(\2))", python)
    python = python.replace(r"\cdot", "*").replace("\\", "").replace("{", "(").replace("}", ")")
    assert value(re.sub(r"(?<=[\d)]) +(?=[sm(\d])", "*", python)) == value(formula)


def test_text_is_escaped():
    assert escaped(r"50% of a_b \input{x} é") == r"50\% of a\_b \({\backslash}\)input\{x\} \'{e}"


def test_check_and_replay_give_one_witness(tmp_path, capsys):
    (tmp_path / "m_1.py").write_text(GREEDY)
    question = [f"{tmp_path}/m_1.py:serve_all", "--valuations", "sos", "--bidders", "2", "--latex"]
    assert main(["check", *question, "--claim", "feasible", "--save", str(tmp_path)]) == 1
    comment, _, paragraph = capsys.readouterr().out.strip().partition("\n")
    assert comment.startswith("% feasible: refuted")
    assert paragraph.startswith(r"\paragraph{Counterexample to serve\_all: feasible.}")
    assert main(["replay", str(tmp_path), "--allow-code", "--latex", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["latex"] == paragraph
    assert main(["sweep", *question, "--claim", "feasible", "--json"]) == 1
    assert r"\begin{itemize}" in json.loads(capsys.readouterr().out)["latex"]

    (tmp_path / "m_1.py").write_text(GREEDY.replace("return 1", "return 0"))
    assert main(["replay", str(tmp_path), "--allow-code", "--latex"]) == 1
    assert re.fullmatch("% .* does not replay: .*\n", capsys.readouterr().out)


def test_an_audit_gives_its_errata_and_then_its_dropped_hypotheses(draft, capsys):
    assert main(["audit", str(draft), "lemma-1", "--jobs", "1", "--latex"]) == 0
    headings = re.findall(r"Counterexample to (.*)\.}", capsys.readouterr().out)
    assert headings == ["lemma-1/square", "lemma-1 without ``large''"]


def test_no_command_of_a_users_gets_through(awkward_audit):
    source = re.sub("(?m)^%.*", "", audit_latex(awkward_audit))
    assert source.isascii()
    assert set(re.findall(r"\\([a-z]+)", source)) <= {
        "paragraph", "begin", "item", "end", "backslash"
    }  # fmt: skip
    bare = re.sub(r"\\.", "", source)
    assert not set("%#&^_") & set(bare)
    assert bare.count("{") == bare.count("}")


def test_it_compiles_without_packages(awkward_audit, audited, tmp_path, require):
    require(shutil.which("pdflatex"), "pdflatex")
    signs = escaped("".join(map(chr, [*range(0x400), *range(0x2010, 0x2310)])))
    body = "\n\n".join([audit_latex(awkward_audit), audit_latex(audited), signs])
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
