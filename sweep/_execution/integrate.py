"""The states of many orbits at one time, or at many."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._execution.ensemble import Ensemble, checked_system, finite_numbers
from sweep._execution.memory import available_memory
from sweep._input.messages import at
from sweep._input.model import Model
from sweep._kinds import kind_of
from sweep_kernels.arrays import Floats


def integrate(
    model: Model,
    start: ArrayLike,
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    t_end: float,
    dt: float | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
) -> Floats:
    """Integrate from time 0 and return the states at `t_end`, (orbits, variables).

    `start` is one state, (variables,), or one for each orbit, (orbits, variables). `parameters` replaces values of the
    model's, each with a number or one for each orbit. Arrays with more axes broadcast as in NumPy, and give a result of
    that shape with the variables last.

    Give `dt` for classical RK4 with that step (the last may be shorter), or `tolerance` for steps that adapt so that
    the error of each is about tolerance*(1 + |x|); a stiff orbit then changes to an implicit method by itself.
    `workers` is the number of threads, by default one for each CPU that this process may use. An orbit's result
    depends neither on that nor on the other orbits.

    An orbit that breaks down ends as NaN or infinity, with one RuntimeWarning for all such. Raises `InputError` for
    bad arguments.
    """
    with at("integrate"):
        system = checked_system(model)
        advance = kind_of(system).endpoints(system, t_end, dt, tolerance)
        ensemble = Ensemble(model, start, parameters, workers)
    states = ensemble.new_states()
    ensemble.run(lambda orbits, table: advance(states[orbits], table))
    _warn_of_failures(states, "integrate", "t_end", is_fixed=dt is not None)
    return states.reshape(*ensemble.shape, system.size)


def trajectories(
    model: Model,
    start: ArrayLike,
    parameters: Mapping[str, ArrayLike] | None = None,
    times: ArrayLike | None = None,
    *,
    dt: float | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
) -> Floats:
    """Integrate from time 0 and return the states at `times`, (orbits, times, variables).

    `times` rise, and need not begin at 0. The other arguments are those of `integrate`, but with neither `dt` nor
    `tolerance` the tolerance is 1e-9. An orbit is NaN or infinite from where it breaks down.

    Raises `InputError` for bad arguments, and before any work if the result would not fit in memory.
    """
    with at("trajectories"):
        system = checked_system(model)
        with at("times"):
            times = _checked_times(times)
        sample = kind_of(system).samples(system, times, dt, tolerance)
        ensemble = Ensemble(model, start, parameters, workers)
        _check_memory(ensemble.count, len(times), system.size)
    states = ensemble.new_states()
    samples = np.empty((ensemble.count, len(times), system.size))
    ensemble.run(lambda orbits, table: sample(states[orbits], table, samples[orbits]))
    _warn_of_failures(samples[:, -1], "trajectories", "the last time", is_fixed=dt is not None)
    return samples.reshape(*ensemble.shape, len(times), system.size)


def _checked_times(given: ArrayLike | None) -> Floats:
    remedy = "Give a row of times, such as np.linspace(0, 100, 1001)."
    if given is None:
        raise InputError(f"none are given. {remedy}")
    times = finite_numbers(given)
    if times.ndim != 1 or not len(times):
        raise InputError(f"their shape is {times.shape}. {remedy}")
    if times.min() < 0:
        raise InputError(f"{times.min():g} is before the start at 0. To go back in time, negate the model's rates.")
    if len(falls := np.flatnonzero(np.diff(times) < 0)):
        raise InputError(f"{times[falls[0] + 1]:g} comes after {times[falls[0]]:g}. Give them in rising order.")
    return np.array(times)


def _check_memory(orbits: int, times: int, variables: int) -> None:
    needed = orbits * (times + 1) * variables * np.dtype(float).itemsize
    if needed > (available := available_memory()):
        raise InputError(
            f"{orbits:,} orbits at {times:,} times take {needed / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB of "
            "memory are free. Ask for fewer times, or for a part of the orbits in each call."
        )


def _warn_of_failures(states: Floats, function: str, goal: str, is_fixed: bool) -> None:
    if not np.isfinite(states).all():
        failed = np.count_nonzero(~np.isfinite(states).all(axis=1))
        cause = "dt is too long for them" if is_fixed else "slide along a jump in the rates"
        warnings.warn(
            f"{function}: {failed} of {len(states)} orbits did not reach {goal} and are not finite. They diverge, "
            f"leave the domain of a formula, or {cause}.",
            RuntimeWarning,
            stacklevel=3,
        )
