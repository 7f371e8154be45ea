"""The small numerical tools against NumPy."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep_kernels.numerics.contraction import metric_of_flow
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.hermite import interpolate_path
from sweep_kernels.numerics.lu import determinant, is_positive_definite, solve
from sweep_kernels.numerics.qr import orthonormalise

matrices = st.builds(
    lambda n, seed: np.random.default_rng(seed).normal(size=(n, n)), st.integers(1, 7), st.integers(0, 2**32)
)


@given(st.integers(1, 7), st.integers(0, 2**32))
def test_eigenvalues_agree_with_numpy(n, seed):
    matrix, real, imag = np.random.default_rng(seed).normal(size=(n, n)), np.empty(n), np.empty(n)
    assert eigenvalues(matrix, n, real, imag)
    np.testing.assert_allclose(real + 1j * imag, np.sort_complex(np.linalg.eigvals(matrix))[::-1], atol=1e-10)


def test_borrowing_lapack_leaves_scipy_as_it_was():
    script = "import sweep_kernels.compiler.lapack, scipy.linalg as s; print(s.cython_lapack.__name__, s.det([[2.0]]))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["scipy.linalg.cython_lapack", "2.0"]


@given(matrices)
def test_elimination_solves_equations_of_unlike_sizes_and_gives_determinants(matrix):
    n = len(matrix)
    assert determinant(matrix.copy(), n) == pytest.approx(np.linalg.det(matrix))
    solution = np.arange(1.0, n + 1)
    system = np.column_stack([matrix, matrix @ solution]) * np.geomspace(1e-100, 1e100, n)[:, None]
    assert solve(system, n, n + 1)
    np.testing.assert_allclose(system[:, n], solution, rtol=1e-12 * np.linalg.cond(matrix))


def test_a_singular_matrix_is_reported():
    assert not solve(np.array([[1.0, 2, 0], [2, 4, 0]]), 2, 3)
    assert determinant(np.array([[0.0, 2], [0, 4]]), 2) == 0


@given(matrices, st.floats(-1, 5))
def test_positive_definite_means_positive_eigenvalues(matrix, shift):
    symmetric = matrix + matrix.T + shift * np.eye(len(matrix))
    assert is_positive_definite(symmetric.copy(), len(matrix)) == (np.linalg.eigvalsh(symmetric).min() > 0)


@given(matrices)
def test_gram_schmidt_gives_an_orthonormal_frame_and_its_triangle(matrix):
    frame, triangle = matrix.copy(), np.empty_like(matrix)
    orthonormalise(frame, len(matrix), triangle)
    np.testing.assert_allclose(frame @ frame.T, np.eye(len(matrix)), atol=1e-10)
    np.testing.assert_allclose(np.triu(triangle).T @ frame, matrix, atol=1e-12)


@given(matrices)
def test_a_stable_flow_contracts_in_its_metric(matrix):
    jacobian = matrix - (np.linalg.eigvals(matrix).real.max() + 0.1) * np.eye(len(matrix))
    metric = np.empty_like(matrix)
    assert metric_of_flow(jacobian, 1.0, metric, len(matrix))
    assert np.linalg.eigvalsh(metric @ jacobian + jacobian.T @ metric).max() < 0
    assert not metric_of_flow(jacobian + 0.2 * np.eye(len(matrix)), 1.0, metric, len(matrix))


def test_hermite_interpolation_is_exact_for_cubics():
    cubic, times, wanted = np.polynomial.Polynomial([1, -2, 3, 4]), np.array([0, 0.3, 2]), np.linspace(0, 2, 9)
    found = interpolate_path(times, cubic(times)[:, None], cubic.deriv()(times)[:, None], wanted)
    np.testing.assert_allclose(found[:, 0], cubic(wanted))
