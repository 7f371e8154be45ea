"""Reports of a result with extremes and exponents that are missing or infinite, and with more modes than variables."""

import json

import numpy as np
import pytest

from reports.made_up import attractor, write
from sweep._plots.automatic import Request, compose
from sweep_kernels.codes import BranchType, EquilibriumType

NAN, INF = np.nan, np.inf
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def attractors(a, *_):
    unbounded = {"attractor_min": [NAN, 1], "attractor_max": [NAN, 2]}
    return [
        attractor("periodic", **unbounded, attractor_period=2, lyapunov=[-INF, -INF, NAN, NAN]),
        attractor("chaotic", attractor_min=[-INF, 0], attractor_max=[INF, 1], lyapunov=[0.1, 0, -1, -INF]),
        attractor(attractor_min=NAN, attractor_max=NAN, lyapunov=NAN),
    ]


def equilibria(a, *_):
    real = [-1, -1, -2, -2] if a > 1 else [-1, -3, NAN, NAN]
    imag = [1, -1, 7, -7] if a > 1 else [0, 0, NAN, NAN]
    row = {"equilibrium_type": EquilibriumType.STABLE_FOCUS, "equilibrium_state": [1, a]}
    return [row | {"eigenvalue_real": real, "eigenvalue_imag": imag}]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    rotation = {"branch_type": BranchType.CYCLE, "branch_min": [NAN, 1], "branch_max": [NAN, 2], "branch_period": 2}
    at_rest = {"branch_number": 1, "branch_type": BranchType.EQUILIBRIUM, "branch_min": 1, "branch_max": 1}
    branch = [row | {"branch_parameters": a} for row in (rotation, at_rest) for a in (1, 2, 3)]
    folder = tmp_path_factory.mktemp("odd")
    return write(folder, "a = [1, 2, 3]", attractors, equilibria=equilibria, modes=4, branch=branch)


def test_lists_hold_no_padding_and_no_infinity(odd, tmp_path):
    odd.export(tmp_path / "odd.json")
    first, second, _ = json.loads((tmp_path / "odd.json").read_text())["points"]
    assert first["equilibria"][0]["eigenvalues"] == [[-1, 0], [-3, 0]]
    assert second["equilibria"][0]["eigenvalues"] == [[-1, 1], [-1, -1], [-2, 7], [-2, -7]]
    assert [found["lyapunov"] for found in first["attractors"]] == [[None, None], [0.1, 0, -1, None], None]
    assert odd.to_pandas("equilibria")["eigenvalue_4_imag"].tolist() == pytest.approx([NAN, -7, -7], nan_ok=True)


def test_info_says_what_has_no_bounds(odd, command):
    code, text, _ = command("info", odd.path, "--at", "a=2")
    assert code == 0
    assert "x unbounded, y from 1 to 2" in text
    assert "0.1, 0, -1, -\n" in text
    assert "-1 ± 1i, -2 ± 7i" in text


@pytest.mark.parametrize("kind", ["diagram", "regimes", "eigenvalues", "lyapunov", "period", "basins"])
def test_figures_have_finite_axes(kind, odd):
    figure = compose(odd, Request(kind))
    figure.draw_without_rendering()
    assert all(np.isfinite(ax.viewLim.extents).all() for ax in figure.axes)


def test_a_page_is_written(odd, tmp_path):
    odd.export(tmp_path / "odd.html")
    assert "Unresolved points: 0 of 3" in (tmp_path / "odd.html").read_text(encoding="utf-8")
