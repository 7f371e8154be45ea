"""Bifurcations of maps and their curves, against closed forms and published values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

from maps.mapping import CIRCLE, HENON, LOGISTIC, PREDATION, model, places, scanned, vertices
from sweep_kernels.codes import BifurcationType as Type
from sweep_kernels.codes import Bounds, CurveEnd

UNIT = {"x": [0, 1]}
SQUARE = {"x": [-4, 4], "y": [-4, 4]}
QUADRANT = {"x": [0, 1], "y": [0, 9]}


def test_a_cascade_from_two_points():
    found, _ = scanned(LOGISTIC, UNIT, [[0.3]], r=(0.5, 3.6, 2))
    assert [(r["type"], r["period"]) for r in found] == [
        ("branch_point", None),
        *(("period_doubling", period) for period in (None, 2, 4, 8, 16, 32, 64)),
    ]
    values = [record["parameters"]["r"] for record in found]
    assert values[:3] == pytest.approx([1, 3, 1 + 6**0.5], abs=1e-11)
    gaps = np.diff(values)
    assert gaps[-2] / gaps[-1] == pytest.approx(4.6692, abs=1e-3)  # Feigenbaum's constant


def test_the_coefficient_of_a_flip():
    """Near r = 3 the map is u -> -u - 3u², whose normal form is v -> -v + 9v³."""
    (flip,), _ = scanned(LOGISTIC, UNIT, [[0.3]], r=(2.5, 3.2, 3))
    assert (flip["criticality"], flip["lyapunov_coefficient"]) == ("supercritical", pytest.approx(-9))


def test_a_doubled_cycle_leads_back_to_the_fold_of_its_window():
    """The last point has the 6-cycle, and no point has the 3-cycle."""
    found, _ = scanned(LOGISTIC, UNIT, [[0.3]], r=(3.82, 3.845, 2))
    assert [record["type"] for record in found] == ["cycle_fold", "period_doubling"]
    assert places(found, "cycle_fold", 3) == pytest.approx([1 + 8**0.5], abs=1e-11)


@settings(max_examples=10)
@given(st.floats(-0.6, 0.6))
def test_henon(b):
    found, _ = scanned(HENON, {"x": [-9, 9], "y": [-9, 9]}, [[0.1, 0.1]], {"b": b}, a=(-0.7, 2.7, 6))
    assert places(found, "fold") == pytest.approx([-((1 - b) ** 2) / 4], abs=1e-10)
    assert places(found, "period_doubling") == pytest.approx([3 * (1 - b) ** 2 / 4], abs=1e-10)
    second = (1 - b) ** 2 + (1 + b) ** 2 / 4
    assert places(found, "period_doubling", 2) == pytest.approx([second] * (second < 2.7), abs=1e-10)


def test_a_pair_that_stays_on_the_circle_until_it_splits():
    """With b = -1 areas are kept."""
    found, _ = scanned(HENON, SQUARE, [[0.1, 0.1]], {"b": -1}, a=(-1.5, 2.9999, 2))
    assert [record["type"] for record in found] == ["fold"]
    found, _ = scanned(HENON, SQUARE, [[0.1, 0.1]], {"b": -1}, a=(2.9999, 4.1, 2))
    assert [record["parameters"]["a"] for record in found] == pytest.approx([3, 4], abs=1e-8)


def test_invasions_and_a_neimark_sacker_point():
    found, _ = scanned(PREDATION, QUADRANT, [[0.5, 0.3]], b=(1.1, 2.9, 5))
    a = 3.3
    assert places(found, "branch_point") == pytest.approx([a / (a - 1)], abs=1e-10)
    assert places(found, "cycle_branch_point", 2) == pytest.approx([a / math.sqrt(a + 1)], abs=1e-10)
    assert places(found, "period_doubling") == pytest.approx([3 * a / (a + 3)], abs=1e-10)
    (torus,) = (record for record in found if record["type"] == "torus")
    b = 2 * a / (a - 1)
    assert torus["parameters"]["b"] == pytest.approx(b, abs=1e-12)
    assert torus["frequency"] == pytest.approx(math.acos(1 - a / (2 * b)))
    assert torus["criticality"] == "supercritical"


@pytest.mark.slow
@pytest.mark.parametrize(("c", "criticality"), [(-0.7, "supercritical"), (0.7, "subcritical")])
def test_the_normal_form_of_a_neimark_sacker_point(c, criticality):
    """An eigenvector of length 1 doubles the coefficient of the radius."""
    growth = "(1 + a + c*(x^2 + y^2))"
    form = model({"a": 0, "c": c}, x=f"{growth}*(0.6*x - 0.8*y)", y=f"{growth}*(0.8*x + 0.6*y)")
    (torus,), _ = scanned(form, {"x": [-0.5, 0.5], "y": [-0.5, 0.5]}, [], a=(-0.1, 0.1, 2))
    assert (torus["criticality"], torus["lyapunov_coefficient"]) == (criticality, pytest.approx(2 * c))


@pytest.mark.slow
def test_a_symmetric_cycle_splits_into_two_that_each_double():
    found, _ = scanned(model({"a": 1}, x="x^3 - a*x"), {"x": [-2, 2]}, [[0.3]], a=(0.5, 2.25, 4))
    assert [(r["type"], r["period"]) for r in found] == [
        ("period_doubling", None),
        ("cycle_branch_point", 2),
        ("period_doubling", 2),
        ("period_doubling", 2),
    ]
    assert [record["parameters"]["a"] for record in found] == pytest.approx([1, 2, 5**0.5, 5**0.5], abs=1e-8)


@pytest.mark.slow
def test_a_tongue_has_two_edges_however_many_phases():
    def lag(w, sign):
        def after_three(x):
            y = x
            for _ in range(3):
                y += w - 0.9 * np.sin(y)
            return sign * (y - x - 2 * np.pi)

        grid = np.linspace(0, 2 * np.pi, 200)
        best = min(grid, key=after_three)
        return minimize_scalar(after_three, bounds=(best - 0.05, best + 0.05), options={"xatol": 1e-10}).fun

    edges = sorted(brentq(lag, 2, 2.4, (sign,), xtol=1e-13) for sign in (1, -1))
    found, _ = scanned(CIRCLE, None, [[0.1]], w=(2, 2.4, 21))
    assert places(found, "cycle_fold", 3) == pytest.approx(edges, abs=1e-9)


@pytest.mark.slow
def test_curves_and_strong_resonances():
    found, columns = scanned(PREDATION, QUADRANT, [[0.4, 0.3]], a=(1.5, 9.5, 6), b=(1.2, 4.2, 6))
    a, b = vertices(columns, Type.BRANCH_POINT)
    assert a == pytest.approx(b / (b - 1), rel=1e-6)
    a, b = vertices(columns, Type.TORUS)
    assert a == pytest.approx(b / (b - 2), rel=1e-6)
    a, b = vertices(columns, Type.CYCLE_BRANCH_POINT, 2)
    assert b == pytest.approx(a / np.sqrt(a + 1), rel=1e-6)
    for order, value in ((4, 5), (3, 7), (2, 9)):
        assert places(found, f"resonance_1_{order}") == pytest.approx([value], abs=1e-8)
    ends = columns["curve_end"][(columns["curve_type"] == Type.TORUS) & np.isnan(columns["curve_period"])]
    assert sorted(ends[ends != 0]) == [CurveEnd.EDGE, CurveEnd.POINT]
    # Alone, the prey doubles its period at a = 3. That bounds an attractor until the predator can invade.
    alone = np.isclose(columns["curve_parameters"][:, 0], 3, atol=1e-9) & (
        columns["curve_type"] == Type.PERIOD_DOUBLING
    )
    b, bounds = columns["curve_parameters"][alone, 1], columns["curve_bounds"][alone]
    assert set(bounds[b < 1.49]) == {Bounds.ATTRACTOR}
    assert set(bounds[b > 1.51]) == {Bounds.UNSTABLE}


@pytest.mark.slow
def test_a_cusp():
    cubic = model({"a": 0, "b": 0}, x="x + (a + b*x - x^3)/4")
    found, columns = scanned(cubic, {"x": [-2, 2]}, [], a=(-1, 1, 4), b=(-1, 1, 4))
    a, b = vertices(columns, Type.FOLD)
    assert 27 * a**2 == pytest.approx(4 * b**3, rel=1e-5, abs=1e-12)  # the ends are cut at the edge
    assert places(found, "cusp") == pytest.approx([0], abs=1e-8)


@pytest.mark.slow
def test_the_threshold_of_a_population_with_stages():
    """No variable is a population by itself, so two branches cross within one face."""
    stages = model({"f": 2, "s": 0.1}, J="f*A*exp(-A)", A="J/2 + s*A")
    _, columns = scanned(stages, {"J": [0, 9], "A": [0, 9]}, [], f=(0.5, 3, 4), s=(0.1, 0.6, 4))
    f, s = vertices(columns, Type.BRANCH_POINT)
    assert f / 2 + s == pytest.approx(1, abs=1e-4)
    assert (s.min(), s.max()) == pytest.approx((0.1, 0.6))
