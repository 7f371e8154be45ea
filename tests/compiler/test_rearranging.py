"""Rearranged rates and Taylor recurrences mean what the formulas do."""

import math
import operator

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep_kernels.compiler.arrange import arranged, cost, forms
from sweep_kernels.compiler.factoring import factored
from sweep_kernels.compiler.recurrences import has_series, recurrences
from sweep_kernels.symbolic.calculus import directional
from sweep_kernels.symbolic.graph import ONE, TIME, Op, apply, constant, evaluate, ordered, parameter, variable

X, Y, A, B = variable(0), variable(1), parameter(0), parameter(1)
STATE, VALUES, NOW = [0.7, 1.3], [0.6, 1.9], 0.4
# Each of these keeps positive numbers positive, so nothing cancels or leaves a domain.
BINARY = [operator.add, operator.mul, operator.truediv, lambda a, b: a - (-b), lambda a, b: -(a * -b)]
UNARY = [
    *(lambda a, op=op: apply(op, a / (1 + a)) for op in (Op.SIN, Op.COS, Op.TAN, Op.ASIN, Op.ACOS, Op.SINH, Op.COSH)),
    *(lambda a, op=op: apply(op, a) for op in (Op.SQRT, Op.TANH, Op.ATAN, Op.ERF)),
    lambda a: apply(Op.EXP, -a / (1 + a)),
    lambda a: -apply(Op.EXPM1, -a),
    lambda a: apply(Op.EXPREL, -1 - a, 0),
    lambda a: apply(Op.LOG, 2 + a),
    lambda a: a**A,
    lambda a: a * a,
]
FORMULAS = st.recursive(
    st.sampled_from([X, Y, X, Y, A, B, TIME, constant(2.5)]),
    lambda parts: (
        st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), parts, parts)
        | st.builds(lambda f, a: f(a), st.sampled_from(UNARY), parts)
    ),
    max_leaves=8,
)
RATES = st.lists(FORMULAS, min_size=2, max_size=2)


@given(RATES)
def test_every_form_has_the_same_value(rates):
    for form in forms(rates):
        np.testing.assert_allclose(evaluate(form, STATE, VALUES, NOW), evaluate(rates, STATE, VALUES, NOW), rtol=1e-12)


def test_ratios_of_tiny_and_huge_populations_stay_finite():
    rates = [A * (X / (X + Y)) * (Y / (X + Y)) * (X / (B * (X + Y))), X / (1 + X) / (1 + Y) * Y]
    for form in forms(rates):
        for size in (math.exp(-300), math.exp(700)):
            state = [size, 2 * size]
            np.testing.assert_allclose(evaluate(form, state, VALUES), evaluate(rates, state, VALUES), rtol=1e-14)


def test_an_absent_population_stays_absent_whatever_its_logarithm():
    x, y = A * apply(Op.EXP, X), B * apply(Op.EXP, Y)
    for form in forms([2 * x * x * y / (1 + x * x), 3 * y * x * x / (1 + x * x)]):
        assert evaluate(form, [700.0, 0.0], [0.0, 1.0]) == [0, 0]


def test_a_shared_denominator_is_divided_by_once():
    rates = arranged([X * (1 - X / A) - B * X * Y / (1 + X), A * B * Y * X / (1 + X) - Y / B])
    assert sum(node.op is Op.DIV and node.varies for node in ordered(rates)) == 1


def sum_of_products(pair, kept, k):
    products = [kept[j][pair.first] * kept[k - j][pair.second] for j in range(1, k)]
    if pair.exponent is not None:
        (p,) = evaluate([pair.exponent], STATE, VALUES, NOW)
        return sum((p * j - (k - j)) * product for j, product in enumerate(products, 1))
    return sum(products) / (2 if pair.is_square else 1)


@given(RATES)
def test_recurrences_give_the_derivatives_along_the_orbit(rates):
    series, kept = recurrences(rates), [None]
    terms, derivatives = evaluate(rates, STATE, VALUES, NOW), rates
    for k in range(1, 4):
        sums = [sum_of_products(pair, kept, k) for pair in series.pairs]
        inputs = [*STATE, *terms, float(k == 1), k, 1 / k, *sums]
        kept.append(evaluate(series.kept, inputs, VALUES, NOW))
        terms = np.array(evaluate(series.rates, inputs, VALUES, NOW)) / (k + 1)
        derivatives = directional(derivatives, {X: rates[0], Y: rates[1], TIME: ONE})
        expected = np.array(evaluate(derivatives, STATE, VALUES, NOW)) / math.factorial(k + 1)
        np.testing.assert_allclose(terms, expected, rtol=1e-8, atol=1e-9)


def test_corners_and_pulses_in_time_get_no_series():
    assert has_series([apply(Op.ABS, A) * apply(Op.COS, TIME), apply(Op.EXP, X)])
    assert not any(has_series([rate]) for rate in (apply(Op.ABS, X), apply(Op.EXP, -((TIME - 9) ** 2)), X**Y))


@given(RATES)
def test_factoring_keeps_the_value_and_never_adds_work(rates):
    rates = arranged([rates[0] * X - A * X * Y + B * (X * (1 - Y / A)), rates[1] - A * X * Y - B * Y])
    simpler = factored(rates, cost)
    np.testing.assert_allclose(
        evaluate(simpler, STATE, VALUES, NOW), evaluate(rates, STATE, VALUES, NOW), rtol=1e-12, atol=1e-13
    )
    assert cost(simpler) <= cost(rates)


def test_a_shared_variable_is_multiplied_by_once():
    rates = [Y / X - A * (X * Y) - B * Y]
    assert cost(factored(rates, cost)) < cost(rates)
