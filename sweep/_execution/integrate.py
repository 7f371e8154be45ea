"""Integrate many orbits to a fixed time."""

import math
import threading
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._execution.threads import MOST_WORKERS, available_cpus
from sweep._input import values
from sweep._input.messages import at, listed, quoted
from sweep._input.model import Model, by_declared_name, system_of
from sweep._kinds import kind_of
from sweep._kinds.kind import Advance
from sweep_kernels.arrays import Floats

# Orbits in a chunk: enough to keep the lanes full, and few enough that its tables stay in the CPU's cache.
_LEAST_CHUNK, _MOST_CHUNK = 32, 4096
# Orbits differ in cost, so each worker gets several chunks.
_CHUNKS_PER_WORKER = 4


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
    `workers` is the number of threads, by default one for each CPU that
    this process may use. An orbit's result depends neither on that nor on the other orbits.

    An orbit that breaks down ends as NaN or infinity, with one RuntimeWarning for all such. Raises `InputError` for
    bad arguments.
    """
    with at("integrate"):
        if not isinstance(model, Model):
            raise InputError(f"{quoted(model)} is not a model. Give a sweep.Model, or a study's `model`.")
        method = kind_of(system_of(model)).endpoints(system_of(model), t_end, dt, tolerance)
        starts, columns = _starts(model, start), _parameters(model, parameters)
        shape = _common_shape(starts, columns)
        with at("workers"):
            threads = available_cpus() if workers is None else values.whole(workers, 1, MOST_WORKERS)
    states = np.empty((*shape, starts.shape[-1]))
    states[...] = starts
    rows = states.reshape(-1, starts.shape[-1])
    spread = [np.broadcast_to(column, shape) if column.ndim else column for column in columns.values()]
    size = len(rows) if threads == 1 else math.ceil(len(rows) / (threads * _CHUNKS_PER_WORKER))
    size = min(math.ceil(size / _LEAST_CHUNK) * _LEAST_CHUNK, _MOST_CHUNK) or 1
    _finish([_chunk(method, rows, spread, slice(i, i + size)) for i in range(0, len(rows), size)], threads)
    _warn_of_failures(rows, is_fixed=dt is not None)
    return states


def _numbers(given: object) -> Floats:
    """`given` as an array of finite numbers."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError("its rows differ in length. Give rows of one length.") from None
    if np.ma.is_masked(given):
        raise InputError("some values are masked. Leave them out, or fill them in.")
    if array.dtype.kind not in "fiu":
        return np.array([values.number(item) for item in array.ravel().tolist()]).reshape(array.shape)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"the value{f' at {place}' if place else ''} is {array[*place]}. Give finite numbers.")
    return array.astype(float, copy=False)


def _starts(model: Model, start: ArrayLike) -> Floats:
    count = len(model.variables)
    remedy = f"Give one value for each of {listed(model.variables)}, or an array of shape (orbits, {count})."
    with at("start"):
        if isinstance(start, Mapping):
            raise InputError(f"names are not taken here. {remedy}")
        starts = np.atleast_1d(_numbers(start))
        if starts.shape[-1] != count:
            raise InputError(f"its shape is {starts.shape}. {remedy}")
    return starts


def _parameters(model: Model, parameters: Mapping[str, ArrayLike] | None) -> dict[str, Floats]:
    columns = {name: np.asarray(value, float) for name, value in model.parameters.items()}
    with at("parameters"):
        given = {} if parameters is None else by_declared_name(model, values.mapping(parameters, '{"k": [1, 2]}'))
        for name, value in given.items():
            with at(name):
                columns[name] = _numbers(value)
    return columns


def _common_shape(starts: Floats, columns: dict[str, Floats]) -> tuple[int, ...]:
    shapes = [("start", starts.shape[:-1]), *((name, column.shape) for name, column in columns.items())]
    shapes = [(name, shape) for name, shape in shapes if shape]
    try:
        return np.broadcast_shapes((1,), *(shape for _, shape in shapes))
    except ValueError:
        counts = listed(f"{' by '.join(map(str, shape))} for {name}" for name, shape in shapes)
        raise InputError(
            f"the numbers of orbits differ: {counts}. Give each one value for every orbit, or one for all. "
            "For every combination, put them on different axes, as np.meshgrid does."
        ) from None


def _chunk(method: Advance, states: Floats, columns: list[Floats], part: slice) -> Iterator[None]:
    table = np.empty((len(states[part]), len(columns)))
    for j, column in enumerate(columns):
        table[:, j] = column.flat[part] if column.ndim else column
    yield from method(states[part], table)


def _finish(chunks: list[Iterator[None]], threads: int) -> None:
    """Run every chunk to its end. After Ctrl-C or an error, the threads stop at their next pause."""
    stop = threading.Event()

    def finish(chunk: Iterator[None]) -> None:
        for _ in chunk:
            if stop.is_set():
                return

    if min(threads, len(chunks)) <= 1:
        for chunk in chunks:
            finish(chunk)
        return
    from dask.threaded import get

    graph = {f"chunk-{i}": (partial(finish, chunk),) for i, chunk in enumerate(chunks)}
    with ThreadPoolExecutor(min(threads, len(chunks)), "bifsweep") as pool:
        try:
            get(graph, list(graph), pool=pool, chunksize=1)
        finally:
            stop.set()


def _warn_of_failures(states: Floats, is_fixed: bool) -> None:
    if not np.isfinite(states).all():
        failed = np.count_nonzero(~np.isfinite(states).all(axis=1))
        cause = "dt is too long for them" if is_fixed else "slide along a jump in the rates"
        warnings.warn(
            f"integrate: {failed} of {len(states)} orbits did not reach t_end and are not finite. They diverge, "
            f"leave the domain of a formula, or {cause}.",
            RuntimeWarning,
            stacklevel=3,
        )
