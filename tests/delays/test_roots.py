"""Characteristic roots against Lambert's W, in any basis and any unit of time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from sweep_kernels.delays.characteristic import Characteristic
from sweep_kernels.delays.roots import rightmost_roots


def exact(a, b, delay):
    """The roots of λ = a + b exp(-λ delay), for complex a and b too."""
    return a + lambertw(b * delay * np.exp(-a * delay), np.arange(-150, 151)) / delay


def roots_of(matrices, delays, ceiling=np.inf):
    return rightmost_roots(Characteristic(np.array(matrices, float), np.array([0, *delays], float)), ceiling)


def assert_are_the_rightmost(roots, true, accuracy=1e-9):
    """None is spurious, and none is missed."""
    assert len(roots.values)
    gaps = np.abs(roots.values[:, None] - true)
    assert np.all(gaps.min(axis=1) <= accuracy * np.abs(roots.values))
    margin = accuracy * np.abs(true)
    assert np.sum(true.real > roots.level + margin) <= len(roots.values) <= np.sum(true.real >= roots.level - margin)
    assert np.all(np.diff(roots.values.real) <= 0)


@given(st.integers(0, 10**6))
def test_coupled_scalar_equations_in_any_basis_and_units(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 4)
    unit = 10 ** rng.uniform(-6, 6)
    a = rng.normal(size=n) * 10 ** rng.uniform(-1, 1, n) / unit
    b = rng.normal(size=n) * 10 ** rng.uniform(-2, 1, n) / unit
    delays = 10 ** rng.uniform(-1.5, 0.5, n) * unit
    basis = 10 ** rng.uniform(-3, 3, (n, 1)) * np.linalg.qr(rng.normal(size=(n, n)))[0]
    matrices = [basis * diagonal @ np.linalg.inv(basis) for diagonal in (a, *np.diag(b))]
    roots = roots_of(matrices, delays, 0.0)
    assert roots.level <= 0
    assert_are_the_rightmost(roots, np.concatenate(list(map(exact, a, b, delays))), 1e-7)


@given(st.floats(1, 60), st.floats(0.01, 3), st.floats(0.01, 2), st.floats(0, 6))
def test_an_oscillator_that_turns_many_times_within_its_delay(frequency, damping, strength, phase):
    a = complex(-damping, frequency)
    b = strength * np.exp(1j * phase)
    matrices = [[[z.real, -z.imag], [z.imag, z.real]] for z in (a, b)]
    true = exact(a, b, 2.0)
    assert_are_the_rightmost(roots_of(matrices, [2.0]), np.append(true, true.conj()))


@pytest.mark.parametrize(("a", "b", "delay"), [(-600, 300, 1), (-100, 1e-20, 1), (500, 1, 1), (-1, -2, 1e-13)])
def test_stiff_remote_and_tiny(a, b, delay):
    assert_are_the_rightmost(roots_of([[[a]], [[b]]], [delay]), exact(a, b, delay))


@pytest.mark.parametrize("basis", [np.eye(2), np.array([[1.0, 2.0], [3.0, 4.0]])])
def test_a_delay_that_drops_out_leaves_n_roots(basis):
    matrices = basis @ np.array([[[-1, 0], [2, -3]], [[0, 0], [5, 0]]]) @ np.linalg.inv(basis)
    assert roots_of(matrices, [1.0]).listed(2, 1.0) == pytest.approx([-1, -3])


def test_double_roots_are_listed_twice():
    ring = np.ones((3, 3)) - np.eye(3)
    true = np.concatenate([exact(-1, b, 1.0) for b in (-6, 3, 3)])
    assert_are_the_rightmost(roots_of([-np.eye(3), -3 * ring], [1.0], 0.0), true)
    assert roots_of([[[0]], [[-1 / np.e]]], [1.0]).values[:2] == pytest.approx([-1, -1], abs=1e-6)


def test_roots_that_cannot_be_computed_are_unknown():
    assert not roots_of([[[np.nan]], [[1]]], [1.0]).are_known
    assert not roots_of([[[0]], [[1]]], [-1.0]).are_known
