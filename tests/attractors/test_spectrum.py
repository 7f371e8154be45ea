"""What a spectrum is taken to show, from made-up growth."""

import numpy as np
import pytest
from scipy.integrate import quad

from sweep_kernels.attractors.evidence.lyapunov.spectrum import Spectrum, regular_type, window
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.structs import read_back

BATCHES = 32


def spectrum_of(growth, batch_duration=1.0):
    """Of an autonomous flow in three variables. `growth` is (batches, 3): the velocity's, the largest, the last."""
    spectrum = Spectrum(1, 3, 0.0, np.empty(3), np.empty(3), 0.0, 0.0)
    spectrum.estimate(np.ascontiguousarray(growth), BATCHES, batch_duration)
    read_back(spectrum)
    return spectrum


def noisy(means, spread):
    return np.random.default_rng(0).normal(means, spread, (BATCHES, 3))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_chaos_is_clear_and_precise_in_any_unit_of_time(unit):
    growth = noisy([0, 10, -100], 0.3)
    spectrum = spectrum_of(growth, unit)
    np.testing.assert_allclose(spectrum.exponent * unit, growth.mean(axis=0))
    np.testing.assert_allclose(spectrum.error * unit, growth.std(axis=0, ddof=1) / BATCHES**0.5)
    assert spectrum.is_chaotic() and spectrum.is_precise(100.0)


def test_the_aim_relaxes_for_an_exponent_that_converges_slowly_but_only_so_far():
    assert [spectrum_of(noisy([0, 10, -100], 1.5)).is_precise(turns) for turns in (1e3, 1e5)] == [False, True]
    assert not spectrum_of(noisy([0, 10, -100], 5)).is_precise(1e9)


def test_the_aim_does_not_relax_at_once_to_an_error_in_the_second_decimal():
    growth = noisy([0, 10, -100], 1.0)
    assert [spectrum_of(growth, unit).is_precise(2e4) for unit in (1, 1000)] == [False, True]


@pytest.mark.parametrize("swing", [0, 3, 30])
def test_errors_match_the_spread_of_many_runs_whatever_swings_within_batches(swing):
    """The growth is a random walk, seen through noise that does not add up."""
    random = np.random.default_rng(1)
    exponents, errors = [], []
    for _ in range(200):
        total = np.cumsum(random.normal(0.1, 0.1, (100 * BATCHES + 1, 3)), axis=0)
        total += random.normal(0, swing, total.shape)
        growth = np.diff(total[::100], axis=0)
        level = total[1:].reshape(BATCHES, 100, 3).mean(axis=1) - total[:-1:100]
        spectrum = spectrum_of(growth)
        spectrum.discount_swings(growth, level, BATCHES)
        exponents.append(spectrum.exponent[1])
        errors.append(spectrum.error[1])
    assert 0.85 < np.mean(errors) / np.std(exponents) < 1.35


def test_a_transient_spoils_an_average_and_chance_does_not():
    growth = noisy([0, 10, -100], 1)
    assert not any(spectrum_of(growth).is_spoilt_by(batch, BATCHES) for batch in growth)
    growth[0, 1] += 10
    assert spectrum_of(growth).is_spoilt_by(growth[0], BATCHES)


@pytest.mark.parametrize(
    "growth",
    [
        pytest.param(noisy([0, 1, -100], 0.01), id="too little parting"),
        pytest.param(noisy([0, 10, -100], 20), id="lost in its error"),
        pytest.param(noisy([-3, 10, -100], 0.3), id="no zero exponent"),
        pytest.param(noisy([0, 10, -100], 0.3) * (np.arange(BATCHES) < 29)[:, None], id="a transient that has ended"),
    ],
)
def test_what_is_not_chaos(growth):
    assert not spectrum_of(growth).is_chaotic()


@pytest.mark.parametrize(
    ("parting", "zero_exponents", "kind"),
    [
        ([0, 1e-4, -50], 1, AttractorType.QUASIPERIODIC),
        ([1e-4, -50], 0, AttractorType.QUASIPERIODIC),
        ([0, 1e-5, 1e-5, -50], 1, AttractorType.QUASIPERIODIC),
        ([0, 0.7, -0.7], 1, AttractorType.NEUTRAL),
        ([0, -20, -50], 1, 0),  # a cycle
        ([0, -0.1, -50], 1, 0),  # perhaps a weak one
        ([0, 1e-3, 1e-3, -50], 1, 0),  # perhaps a torus that attracts weakly
        ([0, 0.7, -0.71], 1, 0),  # volume shrinks
        ([0, 30, -30], 1, 0),  # conservative chaos
    ],
)
def test_regular_motion(parting, zero_exponents, kind):
    assert regular_type(np.array(parting, float), len(parting), zero_exponents) == kind


def test_the_window_keeps_a_mean_and_removes_a_wave():
    assert quad(window.py_func, 0, 1)[0] == pytest.approx(1)
    assert abs(quad(window.py_func, 0, 1, weight="cos", wvar=1000)[0]) < 1e-9
