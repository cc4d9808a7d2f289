import itertools
import random
from fractions import Fraction

import pytest

from verifier.errors import InputError
from verifier.evidence.bounds.space_file import write_type_space
from verifier.lower_bounds import load_type_space, read_type_space

PAIR = {"signals": [[0, 1], [0, 1]], "valuations": [["s1", "1/2"], ["s0"]]}


@pytest.mark.parametrize(
    ("formula", "classes"),
    [
        ("1", ("monotone", "sos", "critical:0")),
        ("max(s0, s1)", ("monotone", "sos", "critical:1")),
        ("s0 + s1", ("monotone", "sos", "critical:2")),
        ("s0 * s1", ("monotone", "critical:2")),
        ("2 - s0", ()),
    ],
)
def test_classes_cover_every_valuation(formula, classes):
    assert read_type_space(PAIR | {"valuations": [["1"], ["2", formula]]}).classes() == classes


def test_tables_and_toml_mean_the_same(tmp_path):
    path = tmp_path / "space.toml"
    text = "signals = [[0, 1], [0, 1]]\nvaluations = [[[[0, 1], [0, 1]], 0.5], 's0']"
    path.write_text(text, encoding="utf-16")
    space = load_type_space(path)
    assert space.values == read_type_space(PAIR).values
    assert read_type_space(write_type_space(space)).values == space.values


@pytest.mark.parametrize(
    "matroid",
    [
        {"kind": "uniform", "rank": 2},
        {"kind": "uniform", "rank": 4},
        {"kind": "partition", "blocks": [[0, 1], [2], [3]], "capacities": [2, 1, 0]},
        {"kind": "graphic", "edges": [[0, 1], [1, 2], [0, 2], [0, 2]]},
        {"kind": "linear", "vectors": [[1, 0], [0, 0], [2, 0], [1, 1]]},
    ],
)
def test_the_listed_ranks_imply_all_others(matroid):
    space = read_type_space({"signals": [[0]] * 4, "valuations": [1] * 4, "matroid": matroid})
    every = [S for k in range(5) for S in itertools.combinations(range(4), k)]
    rng = random.Random(1)
    for _ in range(400):
        x = [Fraction(rng.choice((0, 0, 1, 2, 3, 4)), 3) for _ in range(4)]
        inside = all(sum(x[i] for i in S) <= space.matroid.rank(S) for S in every)
        assert inside == all(sum(x[i] for i in S) <= rank for S, rank in space.ranks.items())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signals": [1, 1]}, r"signals\[0\]: expected all the signals"),
        ({"signals": [[0, 1], [1, 2]]}, r"signals\[1\]: the signals must start at 0 and increase"),
        ({"signals": [[0, 1], [0, 1, 1]]}, "must start at 0 and increase"),
        ({"signals": [list(range(301)), [0]]}, "limit of 300"),
        ({"signals": []}, "from 1 to 10 bidders"),
        ({"valuations": [["s1"], []]}, r"valuations\[1\]: a bidder needs"),
        ({"valuations": [["s1"]]}, "signals for 2 bidders but valuations for 1"),
        ({"valuations": [["s1"], ["1", "s2"]]}, r"valuations\[1\]\[1\]: .* no signal s2"),
        ({"valuations": [["s1 - 1"], ["1"]]}, r"valuations\[0\]\[0\]: the value -1 at \(0, 0\)"),
        ({"valuations": [["1/s1"], ["1"]]}, "division by zero"),
        ({"valuations": [0, 0]}, "no ratio"),
        ({"matroid": {"kind": "market", "sellers": 2}}, "buyers only"),
        ({"public": "yes"}, "public: expected true or false"),
        ({"matroid": {"kind": "graphic", "edges": [[0, 1]]}}, "matroid: it has 1 elements"),
        (
            {"signals": [list(range(10))] * 9, "valuations": ["1/s0"] * 9},
            "1,000,000,000 profiles and needs 10,100,000,000 constraints",
        ),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        read_type_space(PAIR | change)
