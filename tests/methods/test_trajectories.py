"""`sweep.trajectories` against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import sweep
from sweep._execution import memory

LOGISTIC = sweep.Model({"x": "r*x*(1 - x/k)"}, {"r": 1, "k": 1})
# x = cos t attracts at the rate a.
PROTHERO_ROBINSON = sweep.Model({"x": "-a*(x - cos(t)) - sin(t)"}, {"a": 1})


def logistic(ks, times):
    ks = np.asarray(ks, float)[..., None]
    return (ks / (1 + (ks / 0.1 - 1) * np.exp(-np.asarray(times))))[..., None]


@pytest.mark.parametrize(
    ("options", "error"), [({}, 1e-7), ({"tolerance": 1e-12}, 1e-10), ({"dt": 0.013}, 1e-8)], ids=str
)
def test_the_logistic_curve(options, error):
    ks, times = np.linspace(1, 50, 37), np.linspace(0, 20, 401)
    orbits = sweep.trajectories(LOGISTIC, start=[0.1], parameters={"k": ks}, times=times, **options)
    np.testing.assert_allclose(orbits, logistic(ks, times), rtol=error, strict=True)
    assert (orbits[:, 0] == 0.1).all()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0.0, 1.0, 2.5]) | st.floats(1e-9, 30), min_size=1, max_size=12), st.booleans())
def test_any_rising_times(times, is_fixed):
    options = {"dt": 0.01} if is_fixed else {}
    orbits = sweep.trajectories(LOGISTIC, [0.1], {"k": [2, 7]}, sorted(times), **options)
    np.testing.assert_allclose(orbits, logistic([2, 7], sorted(times)), rtol=1e-7)


@pytest.mark.parametrize("options", [{}, {"dt": 0.013}], ids=str)
def test_an_orbit_depends_neither_on_its_neighbours_nor_on_other_times(options):
    ks, times = np.linspace(1, 50, 70), np.linspace(0, 20, 41)
    together = sweep.trajectories(LOGISTIC, [0.1], {"k": ks}, times, workers=2, **options)
    alone = sweep.trajectories(LOGISTIC, [0.1], {"k": ks[45]}, times[::4], **options)
    np.testing.assert_array_equal(alone[0], together[45, ::4])


def test_arrays_broadcast():
    orbits = sweep.trajectories(LOGISTIC, [0.1], {"k": [[1], [2]], "r": [1, 1, 1]}, [1, 2])
    np.testing.assert_allclose(orbits, logistic([[1] * 3, [2] * 3], [1, 2]), rtol=1e-7, strict=True)


def test_fixed_steps_go_on_across_pauses():
    times = np.concatenate([np.linspace(0, 1, 70_001), [200.0005]])
    orbits = sweep.trajectories(PROTHERO_ROBINSON, [1], {"a": np.arange(40)}, times, dt=0.001)
    assert np.abs(orbits[..., 0] - np.cos(times)).max() < 1e-9


@pytest.mark.parametrize("count", [5, 3001])
def test_stiff_and_mild_orbits_together(count):
    rates, times = np.geomspace(1, 1e9, 19), np.linspace(0, 30, count)
    orbits = sweep.trajectories(PROTHERO_ROBINSON, [2], {"a": rates}, times)
    np.testing.assert_allclose(orbits[..., 0], np.cos(times) + np.exp(-np.outer(rates, times)), atol=1e-6)


def test_relaxation_oscillations_against_scipy():
    model = sweep.Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 300})
    times = np.linspace(0, 700, 201)
    expected = solve_ivp(
        lambda t, u: [u[1], 300 * (1 - u[0] ** 2) * u[1] - u[0]],
        (0, 700),
        [2, 0],
        "LSODA",
        times,
        rtol=1e-11,
        atol=1e-12,
    )
    np.testing.assert_allclose(sweep.trajectories(model, [2, 0], times=times)[0], expected.y.T, atol=1e-5)


def test_an_orbit_that_blows_up_keeps_its_earlier_states():
    times = np.array([0, 0.1, 0.5, 1, 2])
    with pytest.warns(RuntimeWarning, match="trajectories: 1 of 2 orbits"):
        orbits = sweep.trajectories(LOGISTIC, [[-1.0], [0.1]], times=times)  # the first escapes at t = ln 2
    np.testing.assert_allclose(orbits[0, :3, 0], 1 / (1 - 2 * np.exp(-times[:3])), rtol=1e-6)
    assert np.isnan(orbits[0, 3:]).all()
    np.testing.assert_allclose(orbits[1], logistic(1, times), rtol=1e-7)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (None, "none are given"),
        ([], "shape"),
        (5, "np.linspace"),
        ([-1, 0], "before the start"),
        ([0, 2, 1], "1 comes after 2"),
        ([0, np.nan], "finite"),
    ],
)
def test_bad_times(times, message):
    with pytest.raises(sweep.InputError, match=f"times.*{message}"):
        sweep.trajectories(LOGISTIC, [0.1], times=times)


def test_a_request_too_large_for_memory_is_refused():
    parameters = {"k": np.ones((10**5, 1)), "r": np.ones(10**5)}
    with pytest.raises(sweep.InputError, match=r"10,000,000,000 orbits at 1,000 times .* fewer times"):
        sweep.trajectories(LOGISTIC, [0.1], parameters, np.arange(1000))


def test_a_batch_jobs_memory_limit_counts(tmp_path, monkeypatch):
    (tmp_path / "job" / "step").mkdir(parents=True)
    (tmp_path / "job" / "step" / "memory.max").write_text("max\n")
    (tmp_path / "job" / "memory.max").write_text("1000\n")
    (tmp_path / "membership").write_text("0::/job/step\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    with pytest.raises(sweep.InputError, match="memory are free"):
        sweep.trajectories(LOGISTIC, [0.1], times=[1, 2])
