"""An equilibrium's residual, eigenvalues and type."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from crosschecks.system import System
from crosschecks.verdicts import HOLDS, Array, Record, Undecided, Verdict, complex_numbers, contradicted, shown

# A rate vanishes if it is this share of what it changes by when the state moves by that share: a root to six digits.
_PROBE = 1e-3
# Eigenvalues are computed again this far away. How much they move shows a kink or a bad condition.
_NUDGE = 1e-9
_AGREEMENT = 1e-4
# Rounding in an eigenvalue, as a share of the largest.
_ROUNDING = 1e-12
# An amount of this share of its size stands in for zero, where the rates are 0/0.
_TRACE = 1e-30
_TIMES = (0.0, 0.37, 11.3)  # at which a forced model must be at rest


def is_at_rest(system: System, state: Array) -> bool:
    singular = not np.isfinite(system.rates(state)[system.judged]).all()
    if singular:
        state = np.where(state == 0, _TRACE * system.size, state)
    probes = state[:, None] + np.diag(_PROBE * (abs(state) + _PROBE * system.size))
    for time in _TIMES:
        rates = system.rates(state, time)
        change = np.nansum(abs(system.rates_of_columns(probes, time) - rates[:, None]), axis=1)
        if not (abs(rates) <= _PROBE * change)[system.judged].all():
            if singular:
                raise Undecided("the rates have no limit there")
            return False
    return True


def eigenvalues(system: System, state: Array, within_face: bool = False) -> tuple[Array, Array]:
    """Those within the totals, and the uncertainty of each."""
    free, directions = system.directions(state, within_face)

    def spectrum(at: Array) -> Array:
        jacobian = system.jacobian(at)
        if not np.isfinite(jacobian).all() or not np.isfinite(system.rates(at)).all():
            raise Undecided("the rates are singular there")
        return np.linalg.eigvals((jacobian @ directions)[free])

    values = spectrum(state)
    nudge = _NUDGE * np.where(state != 0, abs(state), _PROBE * system.size) * np.linspace(1, 2, system.n)
    below = np.where(system.amounts & (state == 0), 0, state - nudge)
    moves = [abs(values - paired(values, spectrum(nearby))) for nearby in (state + nudge, below)]
    return values, 10 * np.maximum(*moves) + _ROUNDING * abs(values).max(initial=0)


def paired(values: Array, others: Array) -> Array:
    """For each of `values`, a different one of `others`, as near as can be."""
    return others[linear_sum_assignment(abs(values[:, None] - others))[1]]


def check_listed(system: System, record: Record) -> Verdict:
    state = np.nan_to_num(np.array(record["state"], float))
    if not is_at_rest(system, state):
        return contradicted(f"the rates are {shown(system.rates(state))}")
    if record["eigenvalues"] is None:
        return HOLDS
    values, errors = eigenvalues(system, state)
    listed = complex_numbers(record["eigenvalues"])
    if (abs(values - paired(values, listed)) > _AGREEMENT * abs(values) + errors).any():
        return contradicted(f"the eigenvalues are {shown(values)}, not {shown(listed)}")
    if record["continuum"] or (abs(values.real) <= errors).any():
        return HOLDS
    if record["type"] not in _types(values, errors):
        return contradicted(f"the eigenvalues are {shown(values)}")
    return HOLDS


def _types(values: Array, errors: Array) -> set[str]:
    """The types that fit hyperbolic eigenvalues. Near a double one, both node and focus do."""
    if (values.real < 0).all():
        node, focus = "stable_node", "stable_focus"
    elif (values.real > 0).all():
        node, focus = "unstable_node", "unstable_focus"
    else:
        node, focus = "saddle", "saddle_focus"
    if (abs(values.imag) > errors).any():
        return {focus}
    nearly_double = (abs(values[:, None] - values) <= errors).sum() > len(values)
    return {node, focus} if nearly_double or values.imag.any() else {node}


def check_attracting(system: System, record: Record, on_continuum: bool) -> Verdict:
    """Where the rates are singular, or an eigenvalue is zero off a continuum, only orbits can tell."""
    state = record["state"]
    if not is_at_rest(system, state):
        return contradicted(f"the rates are {shown(system.rates(state))}")
    if system.forced or record["lyapunov"] is None:
        raise Undecided("it has no eigenvalues")
    values, errors = eigenvalues(system, state, record["invadable"])
    if (values.real > errors).any():
        return contradicted(f"it repels: the eigenvalues are {shown(values)}")
    if (values.real >= -errors).any() and not on_continuum:
        raise Undecided("an eigenvalue is zero")
    return HOLDS
