from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given
from hypothesis import strategies as st

from verifier.report.formulas import as_html, readable, spans


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        (r"$|S| \leq (d+1) \cdot \mathrm{rank}(S)$", "|S| ≤ (d + 1)·rank(S)"),
        (r"$\sum_{j \neq i} \gamma_{ij} \geq -\ln v_i$", "∑_{j≠i} γ_{ij} ≥ −ln v_i"),
        (r"$\frac{a+b}{2} = x^2$", "(a + b)/2 = x²"),
        (r"$\frac{1}{n} x$", "(1/n)x"),
        (r"$a/\frac{b}{c}$", "a/(b/c)"),
        (r"$\frac{1}{2n}$", "1/(2n)"),
        (r"$\frac{a}{b}^2$", "(a/b)²"),
        (r"$\sqrt{x+1}$ and $\sqrt{ab}$", "√(x + 1) and √(ab)"),
        (r"$x_i y$", "x_i y"),
        (r"$\hat A \subseteq A \setminus \{i\}$", "Â ⊆ A ∖ {i}"),
        (r"$w^\star$", "w*"),
        ("It costs $5 or $6, or \\$7.", "It costs $5 or $6, or $7."),
    ],
)
def test_formulas_keep_their_meaning_in_a_terminal(typed, shown):
    assert readable(typed) == shown


@pytest.mark.parametrize(
    "formula",
    [r"\frac{1}", r"\nosuch x", "x^", r"\left( x", r"\def\a{\a\a}\a", r"a\phantom{b}", "5% > x"],
)
def test_a_formula_that_cannot_be_typeset_is_shown_as_typed(formula):
    assert readable(f"${formula}$") == f"${formula}$"
    assert fromstring(as_html(spans(f"${formula}$"))).text == f"${formula}$"


def test_a_formula_may_break_after_a_relation_but_not_inside_brackets():
    tree = fromstring(f"<p>{as_html(spans('$f(a+b) = c$'))}</p>")
    assert ["".join(math.itertext()) for math in tree] == ["f(a+b)=", "c"]


PIECES = [
    r"\text{", r"\href{http://127.0.0.1/}", r"\style{color:red}", r"\class{alarm}", r"\mbox{", "}",
    r"\color{", r"\hspace{", r"\operatorname{", r"\verb|", "<b>", "</math>", '" onclick="x', "&lt;",
    "&#x3C;b&#x3E;", "&#x202E;", "{", "x", "_", "$", r"\frac", " ",
]  # fmt: skip


@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
def test_no_markup_gets_through_a_formula(inside):
    for formula in (inside, rf"\text{{{inside}}}", rf"\href{{{inside}}}{{x}}"):
        html = as_html(spans(f"${formula}$"))
        assert "\u202e" not in html
        for node in list(fromstring(f"<p>{html}</p>").iter())[1:]:
            assert node.tag == "code" or node.tag.startswith("m")
            assert not node.attrib.keys() & {"href", "style", "class", "onclick"}
