import pytest

from verifier import Matroids
from verifier.auditing.findings import Audit
from verifier.auditing.scope import AuditedScope
from verifier.claims.folders import load_claims
from verifier.claims.results import Result, Verdict
from verifier.cli import main
from verifier.domains.scope import EVERY_SIGNAL_SPACE, Scope, note
from verifier.errors import InputError
from verifier.report.audit import audit_view
from verifier.report.audit_text import short_scope
from verifier.report.terminal import Indented, plain


def test_the_overview_has_the_papers_order_then_our_results_then_errata(audited, screen):
    shown = screen(audit_view(audited, full=True))
    parts = ["theorem-2", "lemma-1", "not in the paper", "extra", "lemma-1/square (false step"]
    places = [shown.index(part) for part in parts]
    assert places == sorted(places)
    assert "repair: holds) x ≤ x²." in shown
    assert "UNEXPECTED" not in shown


def test_the_first_screen_has_a_count_then_errata_then_results(draft, capsys):
    assert main(["audit", str(draft), "--jobs", "1"]) == 0
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line] == [
        "3 results: 3 hold.",
        "2 steps: 1 holds, 1 refuted.",
        "errata kind repair",
        "lemma-1/square false step holds",
        "results",
        "holds within a scope: theorem-2, lemma-1",
        "not in the paper",
        "holds within a scope: extra",
        "Every verdict is as expected. Add --full for scopes, or an id for steps.",
    ]


def test_a_long_paper_fits_one_screen(finding, screen):
    errata = [finding(f"lemma-0/step-{k}", "refuted", erratum="undefined case") for k in range(6)]
    results = [
        finding(f"proposition-{verdict}-{own}.{k}", verdict, own=own)
        for verdict, own in [("proved", False), ("holds", False), ("proved", True), ("holds", True)]
        for k in range(20)
    ]
    audit = Audit((finding("lemma-0", steps=errata), *results, finding("a", "tested", own=True)))
    lines = screen(audit_view(audit), 200).splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert "and 17 more" in " ".join(" ".join(lines).split())


def test_an_order_that_is_no_list_of_ids_is_refused(draft, tmp_path):
    (tmp_path / "a.py").write_text((draft / "a.py").read_text())
    (tmp_path / "__init__.py").write_text("ORDER = sorted(names)")
    with pytest.raises(InputError, match="ORDER"):
        load_claims(tmp_path)


def test_an_id_shows_steps_witnesses_repairs_and_dropped_hypotheses(draft, capsys):
    assert main(["audit", str(draft), "lemma-1", "--jobs", "1"]) == 0
    shown = capsys.readouterr().out
    assert "If x ≥ 1 then x/2 ≤ x²." in shown
    assert "lemma-1/square: refuted, false step" in shown
    assert "repair: lemma-1/mended: holds" in shown
    assert "without large: a counterexample appears" in shown
    assert sum(line.lstrip().startswith("x: ") for line in shown.splitlines()) == 2
    assert "theorem-2" not in shown


@pytest.mark.parametrize("detailed", [False, True])
@pytest.mark.parametrize(
    ("verdict", "erratum", "word"),
    [
        ("refuted", None, "UNEXPECTED"),
        ("holds", "misprint", "UNEXPECTED"),
        ("unknown", None, "UNDECIDED"),
        ("unknown", "misprint", "UNDECIDED"),
    ],
)
def test_trouble_in_a_step_is_in_the_last_line(finding, screen, detailed, verdict, erratum, word):
    audit = Audit((finding("a", steps=[finding("a/b", verdict, erratum=erratum)]),))
    shown = screen(audit_view(audit, detailed=detailed))
    assert shown.splitlines()[-1] == f"{word} a/b"
    assert "as expected" not in shown
    assert "Errata" not in shown
    assert detailed or word in shown.split("\n\n")[1]


def test_an_undecided_hypothesis_is_noted(finding, screen):
    dropped = [("sos", finding("a", "unknown", words="out of time").result)]
    shown = screen(audit_view(Audit((finding("a", dropped=dropped),)), detailed=False))
    assert "a without sos was not decided: out of time" in shown


@pytest.mark.parametrize("view", [{}, {"full": True}, {"detailed": True}])
@pytest.mark.parametrize("width", [60, 80, 100])
def test_users_text_stays_text_and_fits(awkward_audit, screen, view, width):
    shown = screen(audit_view(awkward_audit, **view), width)
    assert "[bold red]x[/]" in " ".join(shown.split())
    assert "\\x1b[2J" in shown
    assert not {"\x1b", "\u202e"} & set(shown)
    assert all(len(line) <= width and line == line.rstrip() for line in shown.splitlines())


@pytest.mark.parametrize(
    ("sizes", "qualifiers", "overall", "short"),
    [
        (
            [{"n": n, "d": 1} for n in range(1, 5)],
            [EVERY_SIGNAL_SPACE, *Matroids(2).qualifiers("m", 2, sampled=False)],
            [],
            "n = 1..4, d = 1",
        ),
        (
            [{"n": 2}],
            [note("2 signals per bidder"), note("a single item")],
            [],
            "n = 2; 2 signals per bidder, a single item",
        ),
        ([{"n": 3}], [note("all matroids of rank 2")], [], "n = 3; all matroids of rank 2"),
        ([{"n": 9}], [], [note("50 sampled instances")], "50 sampled instances; n = 9"),
    ],
)
def test_a_short_scope_keeps_every_limit(sizes, qualifiers, overall, short):
    scope = AuditedScope(parts=(Scope(tuple(sizes), tuple(qualifiers)),)).qualified(*overall)
    assert short_scope(Result.of("a", Verdict.HOLDS, scope)) == short


def test_a_wrapped_line_hangs_and_is_not_padded(screen):
    shown = screen([Indented(plain("aaaa bbbb cccc dddd eeee\nf"))], 20)
    assert shown == "  aaaa bbbb cccc\n    dddd eeee\n  f\n"
