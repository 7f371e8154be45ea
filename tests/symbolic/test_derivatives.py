import numpy as np
import pytest

import sweep
from sweep_kernels.symbolic.calculus import jacobian
from sweep_kernels.symbolic.graph import evaluate

FORMULAS = [
    *(f"{name}(x*y/3)" for name in "sqrt exp log sin cos tan sinh cosh tanh asin acos atan erf abs".split()),
    "x^y",
    "x^2.7/(1 + y^3)",
    "2^x*y^-2",
    "min(x, y)*max(x, 2*y)",
    "(x - 1)/(1 - exp(-(x - 1)/y))",
    "(x - 1)/(1 - exp(-(x - 1)/10))",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_derivatives_agree_with_finite_differences(formula):
    rates = sweep.Model({"x": formula, "y": "x - y"})._system.rates
    state, step = np.random.default_rng(0).uniform(0.4, 1.5, (2, 20)), 1e-6
    for column, shift in enumerate(np.eye(2)[:, :, None] * step):
        difference = (evaluate(rates, state + shift)[0] - evaluate(rates, state - shift)[0]) / (2 * step)
        np.testing.assert_allclose(evaluate(jacobian(rates), state)[column], difference, rtol=1e-7, atol=1e-8)


def test_a_removable_point_has_its_limit_and_slope():
    rates = sweep.Model({"v": "(v + 40)/(1 - exp(-(v + 40)/10))"})._system.rates
    assert evaluate([*rates, *jacobian(rates)], [-40.0]) == pytest.approx([10, 0.5], rel=1e-14)
