"""The inline functions against mpmath, and against NumPy at the edges of their domains."""

import itertools
import math
from functools import cache

import mpmath
import numpy as np
import pytest
from scipy import special

from sweep_kernels.compiler import vector_math
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.simd import blank, load, store
from sweep_kernels.compiler.target import register_width

WIDTH = 2 * register_width()
MOST_ULP = 4
RNG = np.random.default_rng(0)


def spread(low, high, count=300):
    return RNG.uniform(low, high, count)


def magnitudes(low, high):
    return 10 ** spread(low, high)


def signed(*parts):
    values = np.concatenate(parts)
    return values * RNG.choice([-1, 1], len(values))


GROWING = signed(magnitudes(-300, 0), spread(0, 1.5), spread(0, 45), spread(0, 709.7))
ANGLES = signed(magnitudes(-300, 0), spread(0, 7), magnitudes(0, 20), np.round(magnitudes(0, 11)) * (math.pi / 2))
SINES = signed(magnitudes(-300, 0), spread(0, 1), spread(0.3, 0.5), 1 - magnitudes(-16, 0))
UNARY = {
    "exp": (np.exp, np.append(GROWING, spread(-745, -700))),
    "expm1": (np.expm1, GROWING),
    "sinh": (np.sinh, np.append(GROWING, 710.47)),
    "cosh": (np.cosh, np.append(GROWING, 710.47)),
    "tanh": (np.tanh, GROWING),
    "erf": (special.erf, spread(-7, 7)),
    "log": (np.log, np.concatenate([magnitudes(-323, 308), spread(0.5, 2), 1 + signed(magnitudes(-16, -1))])),
    "sin": (np.sin, ANGLES),
    "cos": (np.cos, ANGLES),
    "tan": (np.tan, ANGLES),
    "asin": (np.arcsin, SINES),
    "acos": (np.arccos, SINES),
    "atan": (np.arctan, signed(magnitudes(-300, 300), spread(0, 1), spread(0, 5))),
    "sqrt": (np.sqrt, magnitudes(-320, 308)),
    "floor": (np.floor, spread(-9, 9)),
}
EDGES = np.array([0.0, 1e-300, 0.5, 1, 2, 3, 709.78, 709.79, 711, 746, 2.0**53 - 1, 1e300, 1.79e308, math.inf])
EDGES = np.concatenate([EDGES, -EDGES, [math.nan]])


@cache
def compiled(name):
    function = getattr(vector_math, name)

    def unary(x, _, out):
        for i in range(len(x) // WIDTH):
            store(out, i, function(load(x, i, blank(1, WIDTH))))

    def binary(x, y, out):
        for i in range(len(x) // WIDTH):
            store(out, i, function(load(x, i, blank(1, WIDTH)), load(y, i, blank(1, WIDTH))))

    return entry(unary if name in (*UNARY, "normal_exp") else binary)


def in_lanes(name, x, y=0.0):
    padded = [np.resize(values, -(-len(x) // WIDTH) * WIDTH).astype(float) for values in (x, y)]
    out = np.empty_like(padded[0])
    compiled(name)(*padded, out)
    return out[: len(x)]


def worst_ulp(found, exact, *arguments):
    with mpmath.workprec(200):
        truths = [exact(*map(mpmath.mpf, row)) for row in zip(*arguments, strict=True)]
        return np.max([float(abs(a - b) / math.ulp(float(b))) for a, b in zip(found.tolist(), truths, strict=True)])


def assert_same_cases(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=0)
    numbers = ~np.isnan(expected)
    assert np.array_equal(np.signbit(found[numbers]), np.signbit(expected[numbers]))


@pytest.mark.parametrize("name", UNARY)
def test_accurate_to_a_few_ulp(name):
    x = UNARY[name][1]
    assert worst_ulp(in_lanes(name, x), getattr(mpmath, name), x) <= MOST_ULP


@pytest.mark.parametrize("name", UNARY)
def test_zero_overflow_infinity_and_nan(name):
    with np.errstate(all="ignore"):
        assert_same_cases(in_lanes(name, EDGES), UNARY[name][0](EDGES))


def test_the_exponential_of_a_clamped_argument():
    x = np.clip(GROWING, -700, 700)
    assert worst_ulp(in_lanes("normal_exp", x), mpmath.exp, x) <= MOST_ULP
    assert_same_cases(in_lanes("normal_exp", [0.0, math.nan]), np.array([1.0, math.nan]))


@pytest.mark.parametrize(("name", "at"), [("exp", 0), ("cos", 0), ("cosh", 0), ("tanh", 30), ("sin", math.pi / 2)])
def test_exactly_one_where_models_rely_on_it(name, at):
    assert in_lanes(name, [at]) == 1


def test_power_is_accurate():
    x = np.concatenate([spread(0.2, 3), magnitudes(-30, 30), magnitudes(-320, 308), -spread(0.1, 9)])
    y = np.concatenate([spread(-200, 200), spread(-9, 9), spread(-0.9, 0.9), np.round(spread(-9, 9))])
    assert worst_ulp(in_lanes("power", x, y), mpmath.power, x, y) <= MOST_ULP


@pytest.mark.parametrize("name", ["power", "minimum", "maximum", "less"])
def test_special_cases_of_two_arguments(name):
    x, y = np.array(list(itertools.product(EDGES, EDGES))).T
    found = in_lanes(name, x, y)
    with np.errstate(all="ignore"):
        expected = (np.float_power if name == "power" else getattr(np, name))(x, y) * 1.0
    if name == "power":
        assert_same_cases(found, expected)
    else:
        np.testing.assert_array_equal(found, expected)


@pytest.mark.skipif(register_width() < 8, reason="used only with AVX-512")
def test_quotient_without_the_divider():
    a, b = signed(magnitudes(-150, 150), spread(1, 2)), signed(magnitudes(-150, 150), spread(1, 2))
    assert worst_ulp(in_lanes("quotient", a, b), lambda a, b: a / b, a, b) <= 2
    values = [0.0, -0.0, 1, -3, 1e-304, math.exp(-300), math.exp(700), math.inf, -math.inf, math.nan]
    a, b = np.array(list(itertools.product(values, values))).T
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(in_lanes("quotient", a, b), a / b, rtol=5e-16)


def test_exprel_is_smooth_through_zero():
    assert worst_ulp(in_lanes("exprel", GROWING), lambda x: mpmath.expm1(x) / x, GROWING) <= MOST_ULP
    assert_same_cases(in_lanes("exprel", EDGES), special.exprel(EDGES))


def test_a_huge_angle_leaves_the_other_lanes_alone():
    x = spread(-9, 9, WIDTH)
    assert np.array_equal(in_lanes("sin", np.append(x[:-1], 1e200))[:-1], in_lanes("sin", x)[:-1])
