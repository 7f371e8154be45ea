"""The orbits that a caller asks for: their starts and parameters, checked, and shared out among threads."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._execution.threads import MOST_WORKERS, available_cpus
from sweep._input import values
from sweep._input.delays import check_delays
from sweep._input.messages import at, listed, quoted
from sweep._input.model import Model, by_declared_name, system_of
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.system import System

# Orbits in a chunk: enough to keep the lanes full, and few enough that its tables stay in the CPU's cache.
_LEAST_CHUNK, _MOST_CHUNK = 32, 4096
# Orbits differ in cost, so each worker gets several chunks.
_CHUNKS_PER_WORKER = 4

# work(orbits, parameters) integrates a range of orbits, and yields wherever it can be stopped.
Work = Callable[[slice, Floats], Iterator[None]]


def checked_system(model: Model) -> System:
    if not isinstance(model, Model):
        raise InputError(f"{quoted(model)} is not a model. Give a sweep.Model, or a study's `model`.")
    return system_of(model)


class Ensemble:
    """Starts and parameters, broadcast to one `shape`. Orbits are numbered in the order of its elements."""

    def __init__(
        self, model: Model, start: ArrayLike, parameters: Mapping[str, ArrayLike] | None, workers: int | None
    ) -> None:
        self._starts = _starts(model, start)
        columns = _parameters(model, parameters)
        self.shape = _common_shape(self._starts, columns)
        check_delays(model, list(columns.values()))
        self.count = math.prod(self.shape)
        self._columns = [np.broadcast_to(column, self.shape) if column.ndim else column for column in columns.values()]
        with at("workers"):
            self._threads = available_cpus() if workers is None else values.whole(workers, 1, MOST_WORKERS)

    def new_states(self) -> Floats:
        """A copy of the starts, (orbits, variables)."""
        variables = self._starts.shape[-1]
        states = np.empty((*self.shape, variables))
        states[...] = self._starts
        return states.reshape(-1, variables)

    def run(self, work: Work) -> None:
        size = self.count if self._threads == 1 else math.ceil(self.count / (self._threads * _CHUNKS_PER_WORKER))
        size = min(math.ceil(size / _LEAST_CHUNK) * _LEAST_CHUNK, _MOST_CHUNK) or 1
        ranges = [slice(first, min(first + size, self.count)) for first in range(0, self.count, size)]
        _finish([self._chunk(work, orbits) for orbits in ranges], self._threads)

    def _chunk(self, work: Work, orbits: slice) -> Iterator[None]:
        table = np.empty((orbits.stop - orbits.start, len(self._columns)))
        for j, column in enumerate(self._columns):
            table[:, j] = column.flat[orbits] if column.ndim else column
        yield from work(orbits, table)


def finite_numbers(given: object) -> Floats:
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
        starts = np.atleast_1d(finite_numbers(start))
        if starts.shape[-1] != count:
            raise InputError(f"its shape is {starts.shape}. {remedy}")
    return starts


def _parameters(model: Model, parameters: Mapping[str, ArrayLike] | None) -> dict[str, Floats]:
    columns = {name: np.asarray(value, float) for name, value in model.parameters.items()}
    with at("parameters"):
        given = {} if parameters is None else by_declared_name(model, values.mapping(parameters, '{"k": [1, 2]}'))
        for name, value in given.items():
            with at(name):
                columns[name] = finite_numbers(value)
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
