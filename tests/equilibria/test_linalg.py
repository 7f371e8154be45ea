import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep_kernels.numerics.eigenvalues import eigenvalues


@given(st.integers(1, 7), st.integers(0, 2**32))
def test_eigenvalues_agree_with_numpy(n, seed):
    matrix, real, imag = np.random.default_rng(seed).normal(size=(n, n)), np.empty(n), np.empty(n)
    assert eigenvalues(matrix, n, real, imag)
    np.testing.assert_allclose(real + 1j * imag, np.sort_complex(np.linalg.eigvals(matrix))[::-1], atol=1e-10)


def test_borrowing_lapack_leaves_scipy_as_it_was():
    script = "import sweep_kernels.compiler.lapack, scipy.linalg as s; print(s.cython_lapack.__name__, s.det([[2.0]]))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["scipy.linalg.cython_lapack", "2.0"]
