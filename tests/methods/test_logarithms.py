"""Steps of populations in place of their logarithms."""

import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.target import register_width
from sweep_kernels.methods import loops, method_named
from sweep_kernels.methods.buffer import lane_buffer
from sweep_kernels.methods.kernels import adaptive_kernel
from sweep_kernels.symbolic.coordinates import in_populations

# x is logistic, y grows at the rate x - 1, and w adds up y.
MODEL = sweep.Model({"x": "x*(1 - x)", "y": "y*(x - 1)", "w": "y"})
COORDINATES = in_populations(load_checked(MODEL, ranges=dict.fromkeys("xyw", (0, 1))).system)
END, FIRST_X = 3.0, 0.1


@entry
def run_lanes(lanes, address, count):
    lanes.run(address, 0, count)


def end_of(method, log_y, sign_of_y):
    width = register_width()
    rates, exponentials = COORDINATES.rates(), COORDINATES.exponentials()
    kernel = adaptive_kernel(method_named(method), loops.recorded, rates, 3, width, exponentials)
    lanes = lane_buffer(3, 3, width, width, (200, 4))
    lanes.state.T[:] = [np.log(FIRST_X), log_y, 0]
    lanes.inputs.T[:] = [1, sign_of_y, 1]
    lanes.step[:] = 50  # far too long, so that a population would turn negative
    lanes.longest[:] = lanes.end[:] = END
    lanes.absolute[:] = 1e-11
    run_lanes(lanes, kernel.address, 200)
    assert lanes.time[0] == END
    return lanes.state[:, 0]


@pytest.mark.parametrize("method", ["dop853", "rk4"])
@pytest.mark.parametrize(("log_y", "sign"), [(0, 1), (0, -1), (-1000, 1), (0, 0), (1000, 0)])
def test_populations_of_any_sign_and_size_against_the_closed_form(method, log_y, sign):
    x = 1 / (1 + (1 / FIRST_X - 1) * np.exp(-END))
    log_x, later_log_y, w = end_of(method, log_y, sign)
    assert log_x == pytest.approx(np.log(x), abs=1e-9)
    assert later_log_y - log_y == pytest.approx(np.log(FIRST_X / x), abs=1e-9)  # x*y is constant
    added = FIRST_X * (END + (1 / FIRST_X - 1) * (1 - np.exp(-END)))
    assert w == (pytest.approx(sign * np.exp(log_y) * added, abs=1e-9) if sign else 0)
