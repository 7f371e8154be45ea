import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import sweep
from sweep._input import limits
from sweep._input.formula.functions import FUNCTIONS
from sweep._input.printing import understood
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import evaluate, variable

x, y, t = 0.7, 1.9, 0.3
PARAMETERS = {"a": 1.3, "k": 2.9, "K": 4.1, "m": 0.6, "gamma": 0.8, "μ": 0.2, "k1": 1.7, "K_m": 2.3, "λ₂": 5.0}
a, k, K, m, gamma, mu, k1, Km, lambda2 = PARAMETERS.values()
DEFINITIONS = {"g": "x/(1 + x)", "f(u, x)": "u - a*x"}


def model_of(formula):
    return sweep.Model({"x": formula, "y": 0}, PARAMETERS, DEFINITIONS)


def value(model, state=(x, y)):
    return evaluate(model._system.rates, state, list(model.parameters.values()), t)[0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a x (1 - x/k)", a * x * (1 - x / k)),
        ("2x + 3(y - 1)(y + 1) + x(1 - x) + gamma(1 - x)", 2 * x + 3 * (y * y - 1) + (x + gamma) * (1 - x)),
        ("a x^2y - x^-2 y", a * x**2 * y - y / x**2),
        ("-x^2 - -y*-2", -(x**2) - 2 * y),
        ("2^3^2 + 2**-1", 512.5),
        ("a/k*m - a/k/m + x y/(2m)", a / k * m - a / k / m + x * y / (2 * m)),
        ("γ·x² − µ×y³ – x⁻¹ ÷ y + xᵃ⁺¹", gamma * x**2 - mu * y**3 - 1 / x / y + x ** (a + 1)),
        ("k₁x + k_1 + k_{1} + Kₘ + lambda_2 + mu", k1 * x + 2 * k1 + Km + lambda2 + mu),
        ("𝑎 𝑥\xa0+\u2009２ ∗ 𝛾\u200b", a * x + 2 * gamma),
        ("a.*x.^2./k + 2.*y - 1./x ...\n + 2.^y;", a * x**2 / k + 2 * y - 1 / x + 2**y),
        ("a[1 - x{1 + y}] ln[y]", a * (1 - x * (1 + y)) * math.log(y)),
        ("K - k", K - k),
        ("e^(-k x) + e⁻ˣ + 2e-3 + 1.5×10⁻²", math.exp(-k * x) + math.exp(-x) + 0.017),
        ("sin²(x) + sin x cos y + sin(x)^2", 2 * math.sin(x) ** 2 + math.sin(x) * math.cos(y)),
        ("√x + √(x y) + ½x + a|x - y|", x**0.5 + (x * y) ** 0.5 + x / 2 + a * (y - x)),
        ("cos(2π t) + log₁₀(y)", math.cos(2 * math.pi * t) + math.log10(y)),
        ("if(x < y, 1, 2) + (x ≥ y) + 4(x == x) + 8(x != y) + (x + 2 <= y)", 13),
        ("max(0,x) + min(y, a, 5) + mod(-1, 3) + heav(x - x) + sign(x - x)", x + a + 3),
        ("g y + f(y, 2) + f(f(x, y), x)", x * y / (1 + x) + (y - 2 * a) + (x - a * y - a * x)),
    ],
)
def test_formulas_as_printed(formula, expected):
    assert value(model_of(formula)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("x y/2m", ["y/(2*m)", "(y/2)*m"]),
        ("x/(1 + x)(1 + y)", ["two readings"]),
        ("1/2 x", ["1/(2*x)", "(1/2)*x"]),
        ("xy", ["x*y", "[parameters]"]),
        ("γx", ["γ*x"]),
        ("a x2", ["x^2", "x*2"]),
        ("x" + "9" * 5000, ["not declared"]),
        ("a x 2", ["x^2", "x*2"]),
        ("1 000 x", ["between 1 and 000"]),
        ("1½", ["missing"]),
        ("1.0d-3*x", ["1.0e-3", "1.0*d-3"]),
        ("0·5 x", ["0.5", "0*5"]),
        ("x.^2.^y", ["(x^2)^y", "x^(2^y)"]),
        ("sin 2x", ["sin(2*x)", "sin(2)*x"]),
        ("ln x/k", ["log(x/k)", "log(x)/k"]),
        ("sin^-1(x)", ["inverse"]),
        ("e^-2t", ["exp(-2*t)", "exp(-2)*t"]),
        ("e x", ["'e' is not declared"]),
        ("a x(t)", ["x alone", "x*(t)"]),
        ("x(t - -1)", ["negative delay"]),
        ("g(x) y", ["g alone", "g*(x)"]),
        ("0,5 x", ["'0,5'", "decimal comma"]),
        ("exp(-0,5 x)", ["'0,5'", "decimal comma"]),
        ("max(x, 0,5)", ["'0,5'", "decimal comma"]),
        ("gama x", ["'gama'", "'gamma'"]),
        ("A x", ["'A'", "'a'"]),
        ("sinn(x)", ["'sin'"]),
        ("f(x)", ["2 arguments"]),
        ("(x + 1", ["never closed"]),
        ("(x + 1]", ["']'"]),
        ("x +", ["missing"]),
        (" ", ["empty"]),
        ("0 < x < 1", ["chained"]),
        ("x' + y", ["derivative"]),
        ("y = x", ["right-hand side"]),
        ("9^9^9^9", ["9^9^9", "too large"]),
        ("1e999 x", ["1e999"]),
        ("1e-999 x", ["too small"]),
        ("x/(1 - 1)", ["zero"]),
        ("sqrt(-1) x", ["not a real number"]),
        ("__import__('os').getpid()", ["__import__"]),
        ("x\x1b[2J", ["\\x1b"]),
        ("(" * 5000 + "x" + ")" * 5000, ["nested", str(limits.NESTING)]),
        ("x^" * 5000 + "x", ["nested"]),
        ("sin " * 3000 + "x", ["nested"]),
        ("x+" * 50_000 + "x", ["too long"]),
    ],
    ids=lambda item: item[:20] if isinstance(item, str) else "",
)
def test_refusals_name_the_place_and_the_readings(formula, words):
    with pytest.raises(sweep.InputError, match=r"^\[equations\] x: ") as caught:
        model_of(formula)
    assert all(word in str(caught.value) for word in words), caught.value
    assert len(str(caught.value)) < 1000


def test_any_declared_name_is_just_a_name():
    names = ["lambda", "gamma", "E", "I", "S", "N", "t", "pi", "e", "exp", "if", "x0", "None"]
    model = sweep.Model({"x": " + ".join(f"{name}(x)" for name in names)}, dict.fromkeys(names, 2))
    assert value(model) == pytest.approx(2 * x * len(names))
    assert not model._system.uses_time


def test_two_spellings_that_are_both_declared_stay_apart():
    parameters = {"k1": 1, "k_1": 10}
    assert value(sweep.Model({"x": "k1 + 2k_1"}, parameters)) == 21
    with pytest.raises(sweep.InputError, match="could mean 'k1' or 'k_1'"):
        sweep.Model({"x": "k₁"}, parameters)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"if"}))
def test_functions_and_their_slopes_agree_with_numpy(name):
    others = {"sec": np.cos, "csc": np.sin, "cot": np.tan, "sech": np.cosh, "csch": np.sinh, "coth": np.tanh}
    known = {key: lambda u, f=f: 1 / f(u) for key, f in others.items()}
    known |= {"heav": lambda u: np.heaviside(u, 1), "min": np.minimum, "max": np.maximum, "pow": np.power}
    exact = known.get(name) or getattr(np, f"arc{name[1:]}" if name[0] == "a" and name != "abs" else name, None)
    exact = exact or getattr(special, name)
    count = FUNCTIONS[name].arguments
    state = np.random.default_rng(0).uniform(-3, 3, (2, 200))
    rates = model_of(f"{name}({', '.join('xy'[:count])})")._rates[:1]
    found, slope = evaluate([*rates, *derivative(rates, variable(0))], state)
    with np.errstate(all="ignore"):
        middle, above, below = (exact(*(state + np.array([[h], [0]]))[:count]) for h in (0, 1e-7, -1e-7))
    np.testing.assert_allclose(found, middle, rtol=1e-9)
    defined = np.isfinite(middle)
    np.testing.assert_allclose((slope + 0 * middle)[defined], (above - below)[defined] / 2e-7, rtol=1e-4, atol=1e-6)


def test_depth_and_length_within_the_limits_cost_no_stack():
    depth = limits.NESTING
    assert value(model_of("1+1*(" * depth + "x" + ")" * depth)) == pytest.approx(depth + x)
    assert value(model_of("x+" * 4000 + "y")) == pytest.approx(4000 * x + y)
    chain = {f"d{i}": f"d{i + 1} + 1" for i in range(3000)} | {"d3000": "x"}
    assert value(sweep.Model({"x": "d0"}, {}, chain)) == pytest.approx(3000 + x)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({},), "missing or empty"),
        (("x",), "not a set of names"),
        (({"dx/dt": "1"},), "variable alone"),
        (({"2x": "1"},), "not a name"),
        (({"x": None},), "not a formula"),
        (({"x": "x"}, {"x": 1}), "declared twice"),
        (({"x": "a"}, {"a": math.nan}), "not a finite number"),
        (({"x": "a"}, {"a": True}), "not a number"),
        (({"x": "a"}, {"a": 10**5000}), "not a finite number"),
        (({"x": "p"}, {}, {"p": "q", "q": "p + 1"}), "refers to itself through"),
        (({"x": "f(x)"}, {}, {"f(u)": "f(u)"}), "refers to itself"),
        (({f"x{i}": "1" for i in range(limits.VARIABLES + 1)},), "too many"),
        (({"x": "d0"}, {}, {f"d{i}": f"d{i + 1}*d{i + 1}" for i in range(60)} | {"d60": "x"}), "expanded"),
        (({"x": "f0(x)"}, {}, {f"f{i}(u)": f"f{i + 1}(f{i + 1}(u))" for i in range(60)} | {"f60(u)": "u+1"}), "large"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_models_that_cannot_be_used(arguments, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.Model(*arguments)


def test_the_model_as_understood():
    model = pickle.loads(pickle.dumps(model_of("a x [1 − x/k] − γ x² g + 2^3^y e^-x")))
    assert understood(model) == [
        "x' = a*x*(1 - x/k) - gamma*x^2*g + 2^(3^y)*exp(-x)",
        "y' = 0",
        "g = x/(1 + x)",
        "f(u, x) = u - a*x",
    ]


def _joined(parts):
    (left, p), (sign, compute), (right, q) = parts
    with np.errstate(all="ignore"):
        return f"({left}){sign}[{right}]", compute(p, q)


SIGNS = {
    " + ": np.add,
    "−": np.subtract,
    "": np.multiply,
    "·": np.multiply,
    "./": np.divide,
    ">": lambda p, q: 1.0 * (p > q),
}
FORMULAS = st.recursive(
    st.sampled_from([("x", x), ("y", y), ("γ", gamma), ("k₁", k1), ("t", t), ("1e-3x", 1e-3 * x), ("2.5y", 2.5 * y)]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(list(SIGNS.items())), inner).map(_joined)
        | inner.map(lambda part: (f"-({part[0]})", -part[1]))
        | inner.map(lambda part: (f"({part[0]})²", part[1] * part[1]))
        | inner.map(lambda part: (f"y^(-abs({part[0]}))", y ** -abs(part[1])))
    ).filter(lambda part: math.isfinite(part[1])),
    max_leaves=12,
)


@settings(max_examples=150)
@given(FORMULAS)
def test_a_printed_formula_parses_back_to_the_same_values(formula):
    text, expected = formula
    model = model_of(text)
    assert value(model) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert value(model_of(understood(model)[0].removeprefix("x' = "))) == value(model)


@settings(max_examples=300)
@given(st.text() | st.text("xyakte12.,+-*/^()[]| ²₁−"))
def test_any_text_gives_a_model_or_an_input_error(text):
    try:
        assert model_of(text).variables == ("x", "y")
    except sweep.InputError as error:
        assert str(error).startswith("[equations] x: ")
