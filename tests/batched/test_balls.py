import operator
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from verifier.batched import balls
from verifier.batched.balls import Ball
from verifier.exact import exp, ln, sign

ROWS = 25
RANGES = [(-3, 3), (-60, 60), (-1074, -900), (-600, -450), (450, 600), (900, 1023)]


def drawn(rng, exponents):
    """A ball, and in each row an exact number at its very edge."""
    midpoint = np.array(
        [
            rng.choice([0, 1, 1, -1])
            * rng.choice([1, 1 + rng.random()])
            * 2.0 ** rng.randint(*exponents)
            for _ in range(ROWS)
        ]
    )
    radius = abs(midpoint) * [rng.choice([0, 2.0**-50, 2.0**-8, 0.9, 3]) for _ in midpoint]
    ball = rng.choice(
        [Ball(midpoint), Ball(midpoint, relative=2.0**-21), Ball(midpoint, radius, 2.0**-30)]
    )
    return ball, [
        Fraction(m) + rng.choice([-1, 1]) * (reach(ball, k) or 0) for k, m in enumerate(midpoint)
    ]


def reach(ball, k):
    midpoint, radius = (np.broadcast_to(x, ROWS)[k] for x in (ball.midpoint, ball.radius))
    if not np.isfinite([midpoint, radius]).all():
        return None
    return Fraction(radius) + Fraction(ball.relative) * abs(Fraction(midpoint))


def count_enclosed(ball, exact):
    """How many rows have a finite ball. Each of them must hold its number."""
    ball = balls.unscaled(ball)
    finite = [k for k in exact if reach(ball, k) is not None]
    for k in finite:
        assert abs(exact[k] - Fraction(ball.midpoint[k])) <= reach(ball, k)
    return len(finite)


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("enclosing", "operation"),
    [(balls.add, operator.add), (balls.multiply, operator.mul), (balls.divide, operator.truediv)],
)
def test_arithmetic_encloses_the_exact_result_through_underflow_and_overflow(enclosing, operation):
    rng, enclosed = Random(1), 0
    for first in RANGES:
        for second in RANGES:
            (a, x), (b, y) = drawn(rng, first), drawn(rng, second)
            defined = (k for k in range(ROWS) if y[k] or enclosing is not balls.divide)
            enclosed += count_enclosed(enclosing(a, b), {k: operation(x[k], y[k]) for k in defined})
    assert enclosed > 400


def test_logarithms_and_exponentials_enclose_the_exact_result():
    rng, logarithms, exponentials = Random(2), 0, 0
    for exponents in RANGES:
        a, x = drawn(rng, exponents)
        positive = (k for k in range(ROWS) if x[k] > 0)
        logarithms += count_enclosed(balls.logarithm(a), {k: ln(x[k]) for k in positive})
        a, x = drawn(rng, (-5, 9))
        exponentials += count_enclosed(balls.exponential(a), {k: exp(x[k]) for k in range(ROWS)})
    assert logarithms > 40 and exponentials > 80


def test_long_products_stay_narrow_beyond_the_range_of_floats():
    rng = Random(4)
    columns = [[rng.choice([3, 2**45 + 1, 7 * 2**200]) for _ in range(ROWS)] for _ in range(24)]
    product, exact = Ball(np.ones(ROWS)), [Fraction(1)] * ROWS
    for k, column in enumerate(columns):
        enclosing, operation = (balls.multiply, operator.mul)
        if k >= 12:
            enclosing, operation = balls.divide, operator.truediv
        product = enclosing(product, Ball(np.array(column, float)))
        exact = list(map(operation, exact, column))
        assert product.narrow
        count_enclosed(product, dict(enumerate(exact)))
        assert count_enclosed(balls.logarithm(product), dict(enumerate(map(ln, exact)))) == ROWS
    assert product.exponent is not None


def test_a_sign_that_is_called_sure_is_right():
    rng, sure_signs = Random(3), 0
    for exponents in RANGES * 3:
        (a, x), (b, y) = drawn(rng, exponents), drawn(rng, exponents)
        for other, exact in ((b, y), (balls.around(Fraction(0)), [0] * ROWS)):
            gap, sure = balls.difference(a, other)
            for k in np.flatnonzero(np.broadcast_to(sure, ROWS)):
                assert np.sign(gap[k]) == sign(x[k] - exact[k])
                sure_signs += 1
    assert sure_signs > 400


@pytest.mark.parametrize("x", ["0", "1/3", "-1/10", "1e-400", "1e400", "9007199254740993"])
def test_a_constant_is_enclosed_or_unknown(x):
    ball = balls.around(Fraction(x))
    assert ball.error == np.inf or abs(Fraction(x) - Fraction(ball.midpoint)) <= reach(ball, 0)
    assert ball.exact == (x == "0")
