"""Long cycles and thin bands within chaos, which rough steps or a coarse look would take for something else."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from analysed import load_checked
from sweep._analysis.points import analyse_points
from sweep_kernels.codes import AttractorType

ROSSLER = sweep.Model({"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}, {"a": 0.2, "c": 5.7})
A, C = np.linspace(0.1, 0.35, 32), np.linspace(3, 12, 32)


def columns_at(model, parameters, **changes):
    study = load_checked(model, parameters=parameters, scan={}, **changes)
    return analyse_points(study, study.parameters(np.arange(1)))


def rossler(a, c):
    ranges = {"x": [-15, 15], "y": [-15, 15], "z": [0, 30]}
    return columns_at(ROSSLER, {"a": a, "c": c}, ranges=ranges, starts={"points": [[1, 1, 0]], "random": 0})


# The periods are from heyoka at a tolerance of 2e-16, after 30,000 maxima of x.
@pytest.mark.parametrize(
    ("a", "c", "period"),
    [(A[0], C[25], 244.35), (A[11], C[17], 107.22), (A[11], C[21], 118.68), (A[22], C[17], 102.22)],
)
def test_a_doubled_cycle_in_a_narrow_window_has_its_least_period(a, c, period):
    found = rossler(a, c)
    assert found["attractor_type"].tolist() == [AttractorType.PERIODIC]
    (start,), (own_period,) = found["attractor_state"], found["attractor_period"]
    assert own_period == pytest.approx(period, abs=0.01)

    def rates(_, s):
        return [-s[1] - s[2], s[0] + a * s[1], 0.2 + s[2] * (s[0] - c)]

    times = [own_period / 2, own_period]
    half, whole = solve_ivp(rates, (0, own_period), start, "DOP853", times, rtol=1e-13, atol=1e-13).y.T
    assert np.abs(whole - start).max() < 0.1 * np.abs(half - start).max()


def test_a_doubled_cycle_whose_halves_pass_closely_and_attract_strongly():
    """Chua's circuit with a cubic. Half of the cycle misses by 2e-5, with a multiplier of -0.03. From heyoka."""
    chua = sweep.Model({"x": "alpha*(y - x^3 + 0.143*x)", "y": "x - y + z", "z": "-16*y"}, {"alpha": 10})
    ranges = {"x": [-1, 1], "y": [-0.2, 0.2], "z": [-1.5, 1.5]}
    found = columns_at(
        chua, {"alpha": 10.206711409395972}, ranges=ranges, starts={"points": [[0.1, 0, 0]], "random": 0}
    )
    assert found["attractor_period"] == pytest.approx([112.26934], abs=1e-4)


def test_every_start_on_a_long_doubled_cycle_gives_it_the_same_period():
    """Thomas's flow. Its cycles are copies of one by symmetry, whose halves pass within the error of long solves."""
    thomas = sweep.Model({"x": "sin(y) - b*x", "y": "sin(z) - b*y", "z": "sin(x) - b*z"}, {"b": 0.2})
    starts = {"points": [[0.1, 0, 0.3]], "random": 16}
    found = columns_at(thomas, {"b": 0.12241379310344828}, ranges=dict.fromkeys("xyz", (-6, 6)), starts=starts)
    assert found["attractor_period"] == pytest.approx(np.full(len(found["attractor_period"]), 899.647), abs=0.01)


# From heyoka at a tolerance of 1e-13, over 16,000 loops after 8,000. Rough steps give 0.0061 and 0.037.
@pytest.mark.parametrize(("a", "c", "exponent"), [(A[24], C[12], 0.0044), (A[30], C[0], 0.0102)])
def test_the_exponent_of_thin_bands_beside_a_chaotic_saddle(a, c, exponent):
    found = rossler(a, c)
    assert found["attractor_type"].tolist() == [AttractorType.CHAOTIC]
    assert found["lyapunov"][0, 0] == pytest.approx(exponent, abs=4 * found["lyapunov_error"][0, 0])
    assert found["lyapunov"][0, 0] == pytest.approx(exponent, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("k1", "k2", "period"), [(14, 5, 4856.33), (11, 12, 7410.99)])
def test_a_cycle_that_is_longer_than_half_of_the_history(k1, k2, period):
    """The periods are heyoka's, as above."""
    found = columns_at("fear_chain", {"k1": 0.3 * k1 / 31, "k2": 0.02 * k2 / 31}, starts={"random": 0})
    assert found["attractor_period"][found["attractor_starts"] > 0] == pytest.approx([period], abs=0.01)
