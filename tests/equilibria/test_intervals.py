"""The search is only as sound as its intervals: no value and no zero may ever be left out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep_kernels.compiler.jit import entry
from sweep_kernels.dynamics.field import Field
from sweep_kernels.equilibria.enclosure import Point, enclose_rates, enclose_slopes, narrow, prepare
from sweep_kernels.equilibria.tape import record_tape
from sweep_kernels.symbolic.graph import evaluate

UNARY = "sqrt exp log sin cos tan sinh cosh tanh asin acos atan erf abs floor".split()
FORMULAS = [
    *(f"{name}(x) + y" for name in UNARY),
    *("x*y", "x/y", "x*x - y", "x^y", "x^n*y", "x^(n + 1)", "x^-n", "min(x, y)", "max(x, y)", "heav(x)*y"),
    "y*x/(1 - exp(-x))",
]
ends = st.integers(-8000, 8000).map(lambda k: k / 1000) | st.sampled_from([0.0, 1.0, -1.0])
SHARES = np.hstack([[[0, 0, 1, 1], [0, 1, 0, 1]], np.random.default_rng(0).random((2, 40))])


@entry
def enclose(point, box, shrink):
    prepare(point)
    for i in range(2):
        point.slots[i, 0], point.slots[i, 1] = box[i, 0], box[i, 1]
    enclose_rates(point)
    if shrink:
        return narrow(point, 1)
    enclose_slopes(point)
    return True


@pytest.mark.parametrize("formula", FORMULAS)
def test_ranges_hold_every_value_and_narrowing_keeps_every_zero(formula):
    system = sweep.Model({"x": f"{formula} - level", "y": "1"}, {"n": 3, "level": 0})._system
    tape = record_tape(system)
    slots = np.empty((len(tape.code), 2))

    def run(box, level, shrink):
        point = Point(Field(2, 0, 0), tape, slots, np.array([3.0, level]), np.ones(2))
        return enclose(point, box, shrink)

    @settings(max_examples=30)
    @given(st.tuples(*[ends] * 4))
    def check(corners):
        box = np.sort(np.reshape(corners, (2, 2)))
        state = np.clip(box[:, :1] + np.diff(box) * SHARES, box[:, :1], box[:, 1:])
        values = np.array(np.broadcast_arrays(*evaluate([*system.reduced, *system.reduced_jacobian], state, [3.0, 0])))
        run(box, 0.0, False)
        low, high = slots[tape.outputs].T[:, :, None]
        defined = np.isfinite(values) & np.isfinite(values[0])
        assert np.all(((low <= values) & (values <= high)) | ~defined)
        for k in np.flatnonzero(defined[0])[:8]:
            assert run(box, values[0, k], True)
            assert np.all((slots[:2, 0] <= state[:, k]) & (state[:, k] <= slots[:2, 1]))

    check()
