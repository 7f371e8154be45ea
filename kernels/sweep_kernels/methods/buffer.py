"""The buffer that model-free drivers share with a model's lane kernels. No other file knows its layout.

It has a row for each quantity and a column for each lane. A kernel works on as many neighbouring lanes as it is wide.
Drivers see the rows as the views of a `LaneBuffer`. A kernel gets a `Window`: the address of its first lane, and the
number of lanes in a row.
"""

from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import call
from sweep_kernels.compiler.simd import Lanes, load_spaced, row, row_count, store_spaced
from sweep_kernels.compiler.structs import struct

Window = tuple[Any, int]

_TIME, _STEP, _END, _DUE, _SHORTEST, _LONGEST, _ATTEMPTS, _FAILURES, _STATE = range(9)
_CACHE_LINE = 64  # bytes


@inline
def time_in(output: Floats, attempt: int, lane: int) -> float:
    """A loop that writes to arrays is faster with `LaneBuffer.output` in a variable of its own."""
    return output[attempt, 0, lane]  # type: ignore[no-any-return]


@inline
def state_in(output: Floats, attempt: int, i: int, lane: int) -> float:
    return output[attempt, 1 + i, lane]  # type: ignore[no-any-return]


@struct
class LaneBuffer:
    width: int  # of the kernel
    rows: Floats  # all of the views below
    time: Floats  # (lanes,)
    step: Floats  # (lanes,): the one to try next
    end: Floats  # (lanes,): a lane rests once its time has reached this
    due: Floats  # (lanes,): a loop with dense output returns once a lane's time has reached this
    shortest: Floats  # (lanes,): only a failure shortens the step below this
    longest: Floats  # (lanes,)
    attempts: Floats  # (lanes,): counted by the kernel
    failures: Floats  # (lanes,): the same
    state: Floats  # (size, lanes)
    absolute: Floats  # (size, lanes): the tolerance is absolute + relative*|state|
    relative: Floats  # (size, lanes)
    inputs: Floats  # (inputs, lanes): what the rates take as parameters
    output: Floats  # (attempts, 1 + size, lanes): where the last call went; a Taylor series keeps its terms here

    @inner
    def run(self, address: int, first_lane: int, count: int) -> None:
        """Call a kernel on the lanes from `first_lane` on. `count` is its attempts, or the order of its series."""
        call(address, (self.time[first_lane:], len(self.time), self.output[0, 0][first_lane:], count))

    @inline
    def time_after(self, attempt: int, lane: int) -> float:
        return time_in(self.output, attempt, lane)

    @inline
    def state_after(self, attempt: int, i: int, lane: int) -> float:
        return state_in(self.output, attempt, i, lane)

    @inner
    def set_state(self, lane: int, state: Floats) -> None:
        for i in range(len(state)):
            self.state[i, lane] = state[i]

    @inner
    def fill(self, lane: int, state: Floats, inputs: Floats) -> None:
        self.set_state(lane, state)
        for j in range(len(inputs)):
            self.inputs[j, lane] = inputs[j]

    @inner
    def read(self, lane: int, state: Floats) -> None:
        for i in range(len(state)):
            state[i] = self.state[i, lane]

    @inner
    def rest(self, lane: int) -> None:
        self.end[lane] = self.time[lane] = 0.0


def lane_buffer(size: int, inputs: int, width: int, lanes: int, output: tuple[int, int] = (1, 1)) -> LaneBuffer:
    """Room for at least `lanes` lanes. `output` is the shape of that field in each lane."""
    lanes = -(-lanes // width) * width
    rows = _aligned(_STATE + 3 * size + max(inputs, 1), lanes)
    state, absolute, relative = rows[_STATE : _STATE + 3 * size].reshape(3, size, lanes)
    return LaneBuffer(
        width=width,
        rows=rows,
        time=rows[_TIME],
        step=rows[_STEP],
        end=rows[_END],
        due=rows[_DUE],
        shortest=rows[_SHORTEST],
        longest=rows[_LONGEST],
        attempts=rows[_ATTEMPTS],
        failures=rows[_FAILURES],
        state=state,
        absolute=absolute,
        relative=relative,
        inputs=rows[_STATE + 3 * size :],
        output=_aligned(output[0] * output[1], lanes).reshape(*output, lanes),
    )


def _aligned(rows: int, lanes: int) -> Floats:
    memory = np.zeros(rows * lanes + _CACHE_LINE)
    first = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[first : first + rows * lanes].reshape(rows, lanes)


# The kernels' side. `like` is a Pack with the shape of the state.


@inline
def _read(window: Window, first_row: int, like: Lanes) -> Lanes:
    return load_spaced(window[0], window[1], first_row, like)


@inline
def _write(window: Window, first_row: int, values: Lanes) -> None:
    store_spaced(window[0], window[1], first_row, values)


@inline
def read_orbits(window: Window, like: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The time, the step and the state."""
    return _read(window, _TIME, row(like, 0)), _read(window, _STEP, row(like, 0)), _read(window, _STATE, like)


@inline
def write_orbits(window: Window, t: Lanes, h: Lanes, x: Lanes) -> None:
    _write(window, _TIME, t)
    _write(window, _STEP, h)
    _write(window, _STATE, x)


@inline
def read_first_step(window: Window) -> float:
    return window[0][_STEP * window[1]]  # type: ignore[no-any-return]


@inline
def read_end(window: Window, like: Lanes) -> Lanes:
    return _read(window, _END, row(like, 0))


@inline
def read_due(window: Window, like: Lanes) -> Lanes:
    return _read(window, _DUE, row(like, 0))


@inline
def read_step_limits(window: Window, like: Lanes) -> tuple[Lanes, Lanes]:
    return _read(window, _SHORTEST, row(like, 0)), _read(window, _LONGEST, row(like, 0))


@inline
def read_tolerances(window: Window, like: Lanes) -> tuple[Lanes, Lanes]:
    size = row_count(like)
    return _read(window, _STATE + size, like), _read(window, _STATE + 2 * size, like)


@inline
def read_inputs(window: Window, like: Lanes, like_inputs: Lanes) -> Lanes:
    return _read(window, _STATE + 3 * row_count(like), like_inputs)


@inline
def read_attempts(window: Window, like: Lanes) -> Lanes:
    return _read(window, _ATTEMPTS, row(like, 0))


@inline
def write_attempts(window: Window, attempts: Lanes) -> None:
    _write(window, _ATTEMPTS, attempts)


@inline
def write_failures(window: Window, failures: Lanes) -> None:
    _write(window, _FAILURES, failures)


@inline
def write_output(output: Window, attempt: int, t: Lanes, x: Lanes) -> None:
    first_row = attempt * (1 + row_count(x))
    _write(output, first_row, t)
    _write(output, first_row + 1, x)
