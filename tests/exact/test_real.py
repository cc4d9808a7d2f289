import random
from fractions import Fraction as F
from math import gcd, prod

import mpmath
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from verifier import Undecided
from verifier.errors import InternalError
from verifier.exact import Undefined, decimal, enclose, exp, ln, polynomial, sign, simplify, text
from verifier.exact.normal import coprime_basis
from verifier.exact.polynomial_text import as_sympy
from verifier.exact.real import terms_of

positive = st.fractions(min_value=F(1, 50), max_value=50, max_denominator=50)
coefficient = st.integers(-3, 3)


def test_logarithms_cancel():
    assert ln(6) - ln(2) - ln(3) == 0
    assert simplify(ln(6) - ln(2) - ln(3)) == F(0)
    assert ln(7) - ln(2) - ln(3) != 0


def test_cancellation_needs_no_factoring():
    p, q = 2**521 - 1, 2**607 - 1
    assert ln(p * q) + ln(p) == ln(p * p) + ln(q)
    assert ln(p * q + 1) > ln(p) + ln(q)


@pytest.mark.parametrize("zeros", [10, 100, 30_000])
def test_tiny_logarithms_have_a_sign(zeros):
    assert sign(ln(1 + F(1, 10**zeros))) == 1
    assert sign(ln(1 - F(1, 10**zeros))) == -1


@given(st.lists(st.tuples(coefficient, positive), max_size=5))
def test_sign_of_a_sum_of_logarithms_is_that_of_the_product(terms):
    assert sign(sum(c * ln(r) for c, r in terms)) == sign(prod(r**c for c, r in terms) - 1)


@given(st.lists(st.integers(1, 10**6), max_size=6))
def test_coprime_basis_generates_its_numbers(numbers):
    basis = coprime_basis(numbers)
    assert all(gcd(a, b) == 1 for a in basis for b in basis if a != b)
    assert not any(sympy.perfect_power(b) for b in basis)
    for n in numbers:
        assert n == prod(b ** sympy.multiplicity(b, n) for b in basis)


def test_roots_exponentials_and_quotients_cancel():
    assert exp(ln(8) / 2) == 2 * exp(ln(2) / 2)
    assert exp(ln(2) / 2) * exp(ln(18) / 2) == 6
    assert exp(1) * exp(-1) == 1
    assert ln(3 * exp(2)) == ln(3) + 2
    assert (2 + ln(4)) / (1 + ln(2)) == 2
    assert exp(ln(2) / 2) != F(665857, 470832)


def test_an_identity_that_does_not_cancel_is_undecided():
    with pytest.raises(Undecided, match="do not cancel"):
        assert ln(ln(4)) == ln(ln(2)) + ln(2)


def test_undefined_and_inexact_operations_are_refused():
    with pytest.raises(Undefined):
        ln(0)
    with pytest.raises(ZeroDivisionError):
        1 / (ln(6) - ln(2) - ln(3))
    for inexact in (
        lambda: ln(0.5),
        lambda: ln(2) * 0.5,
        lambda: ln(2) < 0.7,
        lambda: ln(2) ** F(1, 2),
    ):
        with pytest.raises(Undecided):
            inexact()


def test_every_form_of_a_number_agrees_with_mpmath():
    rng = random.Random(1)
    for _ in range(25):
        a, b, c = (F(rng.randint(1, 99), rng.randint(1, 99)) for _ in range(3))
        x = (a - b * ln(c + 1)) * exp(ln(a) / 3 - b) / (1 + ln(b + 1))
        with mpmath.workdps(60):
            p, q, r = (mpmath.mpf(k.numerator) / k.denominator for k in (a, b, c))
            true = (
                (p - q * mpmath.log(r + 1))
                * mpmath.cbrt(p)
                / mpmath.exp(q)
                / (1 + mpmath.log(q + 1))
            )
            for shown in (decimal(x), sympy.N(text(x), 40), sympy.N(as_sympy(terms_of(x)), 40)):
                assert abs(mpmath.mpf(str(shown)) / true - 1) < 1e-29
            low, high = (mpmath.mpf(k.numerator) / k.denominator for k in enclose(x))
            assert low < true < high


def test_numbers_past_the_integer_string_limit_are_written():
    huge = F(7**9000 + 1, 3)
    assert sympy.sympify(text(huge)) == sympy.Rational(huge.numerator, huge.denominator)
    assert decimal(F(10) ** 5000, 3) == "1.00e+5000"


def test_a_sum_has_no_negative_power_as_a_polynomial():
    with pytest.raises(InternalError, match="negative power"):
        polynomial.power(polynomial.add(polynomial.atom(2), polynomial.constant(1)), -1)
