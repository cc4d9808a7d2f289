from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from verifier.report.graph import HEIGHT, layout

PAIRS = st.sets(st.tuples(st.sampled_from("abcdefg"), st.sampled_from("abcdefg")), max_size=12)


def graph_of(finding, pairs):
    return layout([finding(id, uses=tuple(a for a, b in pairs if b == id)) for id in "abcdefg"])


def closure(pairs):
    for via in "abcdefg":
        pairs = pairs | {(a, d) for a, b in pairs for c, d in pairs if b == c == via}
    return {(a, b) for a, b in pairs if a != b}


@given(PAIRS)
def test_the_arrows_imply_exactly_the_uses_and_no_boxes_overlap_even_in_a_circle(finding, pairs):
    graph = graph_of(finding, pairs)
    arrows = {arrow[:2] for arrow in graph.arrows}
    assert arrows <= pairs
    assert closure(arrows) == closure(pairs)
    assert all(closure(arrows - {arrow}) != closure(arrows) for arrow in arrows)
    assert all(0 <= b.x <= graph.width - b.width and b.y < graph.height for b in graph.boxes)
    for one, other in combinations(graph.boxes, 2):
        assert abs(one.x - other.x) > one.width or abs(one.y - other.y) > HEIGHT


@given(PAIRS)
def test_arrows_point_right_and_pass_through_no_box(finding, pairs):
    graph = graph_of(finding, {(a, b) for a, b in pairs if a < b})
    boxes = {box.finding.id: box for box in graph.boxes}
    for source, target, _ in graph.arrows:
        start, end = boxes[source], boxes[target]
        assert start.x < end.x
        assert not [box for box in graph.boxes if box.y == start.y and start.x < box.x < end.x]


def test_what_a_step_uses_counts_for_its_result(finding):
    graph = layout([finding("a"), finding("b", steps=[finding("b/c", uses=("a/d", "b/e"))])])
    assert [arrow[:2] for arrow in graph.arrows] == [("a", "b")]
