"""Put the zero of each total in place of the rate at which it was pinned, and judge types within the totals."""

import numpy as np

from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType, EquilibriumType

# A multiplier under exp of this is only known to be small.
_LEAST_LOG = -700.0


def lift_spectra(columns: Columns, decays: Floats, running: int) -> Columns:
    """`decays` are the pinned totals' rates of return. Each of the `running` totals adds a mode."""
    return (
        columns
        | _eigenvalues(columns, decays, running)
        | _multipliers(columns, decays, running)
        | _exponents(columns, decays, running)
    )


def _pinned_modes(values: np.ndarray, expected: Floats) -> np.ndarray:
    """Marks in each row of `values` the one nearest to each of `expected`, (rows, totals)."""
    marks, rows = np.zeros(values.shape, bool), np.arange(len(values))
    for target in expected.T:
        gaps = np.where(marks | np.isnan(values), np.inf, np.abs(values - target[:, None]))
        marks[rows, gaps.argmin(axis=1)] |= np.isfinite(gaps.min(axis=1))
    return marks


def _with_trivial(values: np.ndarray, marks: np.ndarray, trivial: float, running: int) -> np.ndarray:
    """`trivial` at the marks and for each running total. A row that has no values stays so."""
    added = np.where(np.isnan(values).all(axis=1, keepdims=True), values[:, :1], trivial)
    return np.concatenate([np.where(marks, trivial, values), np.repeat(added, running, axis=1)], axis=1)


def _falling(key: Floats, *arrays: Floats) -> list[Floats]:
    order = np.argsort(-key, axis=1, kind="stable")
    return [np.take_along_axis(array, order, axis=1) for array in arrays]


def _complex(real: Floats, imag: Floats) -> np.ndarray:
    values = real.astype(complex)
    values.imag = imag
    return values


def _eigenvalues(columns: Columns, decays: Floats, running: int) -> Columns:
    values = _complex(columns["eigenvalue_real"], columns["eigenvalue_imag"])
    marks = _pinned_modes(values, np.tile(-decays, (len(values), 1)))
    lifted = _with_trivial(values, marks, 0.0, running)
    real, imag = _falling(lifted.real, lifted.real, lifted.imag)
    kind = _types_within(columns["equilibrium_type"], np.where(marks, 0.0, values))
    return {"eigenvalue_real": real, "eigenvalue_imag": imag, "equilibrium_type": kind}


def _types_within(kind: Ints, values: np.ndarray) -> Ints:
    """A saddle whose only stable directions were those of pinned totals is a source."""
    source = (values.real > 0).any(axis=1) & ~(values.real < 0).any(axis=1)
    within = kind.copy()
    within[source & (kind == EquilibriumType.SADDLE)] = EquilibriumType.UNSTABLE_NODE
    within[source & (kind == EquilibriumType.SADDLE_FOCUS)] = EquilibriumType.UNSTABLE_FOCUS
    return within


def _multipliers(columns: Columns, decays: Floats, running: int) -> Columns:
    values = _complex(columns["multiplier_real"], columns["multiplier_imag"])
    with np.errstate(all="ignore"):
        logarithms = _complex(np.maximum(np.log(np.abs(values)), _LEAST_LOG), np.angle(values))
        # A family of neutral orbits has no one period. Its multipliers and exponents are those of one member.
        of_member = np.fmin.reduce(logarithms.real, axis=1) / np.fmin.reduce(columns["lyapunov"], axis=1)
    period = np.where(np.isnan(columns["attractor_period"]), of_member, columns["attractor_period"])
    expected = np.maximum(-np.outer(period, decays), _LEAST_LOG)
    lifted = _with_trivial(values, _pinned_modes(logarithms, np.nan_to_num(expected)), 1.0, running)
    real, imag = _falling(np.abs(lifted), lifted.real, lifted.imag)
    return {"multiplier_real": real, "multiplier_imag": imag}


def _exponents(columns: Columns, decays: Floats, running: int) -> Columns:
    values, kind = columns["lyapunov"], columns["attractor_type"].copy()
    marks = _pinned_modes(np.maximum(values, -np.finfo(float).max / 2), np.tile(-decays, (len(values), 1)))
    lifted = _with_trivial(values, marks, 0.0, running)
    errors = _with_trivial(columns["lyapunov_error"], marks & ~np.isnan(columns["lyapunov_error"]), 0.0, running)
    # A torus that attracts only across the totals is one of a family.
    kind[(kind == AttractorType.QUASIPERIODIC) & marks.any(axis=1) & (lifted == 0).all(axis=1)] = AttractorType.NEUTRAL
    exponents, errors = _falling(lifted, lifted, errors)
    return {"lyapunov": exponents, "lyapunov_error": errors, "attractor_type": kind}
