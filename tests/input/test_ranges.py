import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep._input.checks import notices
from sweep._input.load import from_text
from sweep._input.write import to_toml

LORENZ = {"x": "10(y - x)", "y": "x(28 - z) - y", "z": "x y - 8z/3"}


def inferred(equations, parameters=None, **changes):
    return np.array(load_checked(sweep.Model(equations, parameters), **changes).ranges)


@pytest.mark.parametrize(
    ("equations", "inside"),
    [
        (LORENZ, [[-19, -26, 2], [19, 26, 47]]),  # the attractor
        ({"x": "y", "y": "10(1 - x²)y - x"}, [[-2, -14], [2, 14]]),  # van der Pol's cycle
        ({"x": "4x - x³", "y": "-y"}, [[-2, 0], [2, 0]]),
        ({"x": "9 - x²", "y": "-y"}, [[-3, 0], [3, 0]]),
        ({"x": "x(1 - x/3e7)"}, [[0], [3e7]]),
        ({"x": "2e-9 - x"}, [[2e-9]]),
        ({"x": "y", "y": "-sin(x) - y"}, [[-np.pi, 0], [np.pi, 0]]),
    ],
)
def test_the_box_holds_equilibria_and_attractors_and_is_not_much_larger(equations, inside):
    box, inside = inferred(equations), np.array(inside)
    assert np.all((box[:, 0] <= inside) & (inside <= box[:, 1]))
    reach = np.abs(inside).max(axis=0)
    assert np.all((np.abs(box).max(axis=1) <= 5 * reach) | (reach == 0))


def test_populations_start_at_zero_and_the_whole_scan_counts():
    model = load_checked("antipredator").model
    study = load_checked(model, scan={"k": {"from": 0.5, "to": 500, "points": 1000}})
    (x_low, x_high), (y_low, _) = study.ranges
    assert x_low == y_low == 0 and 500 <= x_high <= 1000


def test_a_single_equation_goes_below_zero_only_for_an_equilibrium():
    assert inferred({"N": "N(1 - N/10)/2 - N²/(1 + N²)"})[0, 0] == 0
    assert inferred({"x": "r x - x²"}, {"r": 1}, scan={"r": [-3, 3]})[0, 0] <= -3


def test_orbits_that_escape_do_not_blow_the_box_up():
    assert np.abs(inferred({"x": "1 + x²", "y": "1"}, starts={"points": [[3, 0]]})).max() <= 10


@pytest.mark.parametrize("half_saturation", [1, 1e-6])
def test_an_escape_that_rounding_halts_does_not_blow_the_box_up(half_saturation):
    box = inferred({"s": "a - 2 s/(K + s)"}, {"a": 1, "K": half_saturation}, scan={"a": [1, 1.9, 2, 3]})
    assert 19 <= box[0, 1] / half_saturation <= 100


def test_inferred_ranges_are_shown_stored_and_repeatable():
    study = load_checked(sweep.Model(LORENZ), ranges={"z": [0, 55]})
    (low, high), _, given = study.ranges
    assert given == (0, 55)
    assert f"Inferred ranges: x = [{low:g}, {high:g}], y = " in notices(study)[0]
    assert from_text(to_toml(study), "lorenz", None).ranges == study.ranges
    assert np.array_equal(inferred(LORENZ)[:2], study.ranges[:2])


def test_one_turn_of_an_angle_is_enough():
    pendulum = sweep.Model({"x": "y", "y": "-sin(x) - y"})
    (only_notice,) = notices(load_checked(pendulum, ranges={"x": [0, 6.3], "y": [-1, 1]}))
    assert only_notice.startswith("Angles: x.")
    assert "(3.1416, 0)" in "".join(notices(load_checked(pendulum, ranges={"x": [-1, 1], "y": [-1, 1]})))


def test_a_pole_is_not_reported_as_an_equilibrium_outside():
    assert notices(load_checked(sweep.Model({"x": "1/(x - 5)"}), ranges={"x": [0, 1]})) == []


@pytest.mark.parametrize(
    "equations",
    [
        {"S": "(S + I/2)(1 - (S + I)/100) - 0.02 S I - 0.1 S", "I": "0.02 S I - 0.5 I"},  # S falls only if I > 100
        {"S": "(S + I)(1 - (S + I)/100) - 0.1 S I - 0.01 S", "I": "0.1 S I - 0.02 I"},  # and I comes near to that
        {"S": "0.01(I + R) - 0.3 S I/(S + I + R)", "I": "0.3 S I/(S + I + R) - 0.11 I", "R": "0.1 I - 0.01 R"},
        {"gut": "-gut", "blood": "gut - 0.1 blood + tissue", "tissue": "0.05 blood - tissue"},
    ],
)
def test_amounts_start_at_zero(equations):
    box = inferred(equations)
    assert np.all(box[:, 0] == 0) and np.all(box[:, 1] <= 200)


def test_a_variable_that_is_positive_only_at_its_equilibrium_is_signed():
    assert np.all(inferred({"x": "2 - y", "y": "x - 3 + 0.5(y - 2) - (y - 2)³/50"})[:, 0] < 0)


def test_the_parts_of_a_total_range_up_to_it():
    binding = {"A": "C - A B", "B": "C - A B", "C": "A B - C"}
    assert inferred(binding, starts={"points": [[200, 3, 0]]}).tolist() == [[0, 200], [0, 3], [0, 3]]


def test_a_slow_transient_does_not_blow_the_box_up():
    box = inferred({"x": "-y - z", "y": "x + 0.2 y", "z": "0.2 + z(x - 5.7)"})
    assert np.all((box[:, 0] <= [-9.2, -28.5, 0]) & (box[:, 1] >= [11.5, 7.9, 28.5]))  # with the far saddle
    assert np.abs(box).max() <= 100


def test_a_degenerate_end_of_the_scan_does_not_blow_the_box_up():
    laser = {"E": "3(P - E)", "P": "E D - P", "D": "(pump + 1 - D - pump E P)/2"}  # at pump 0, any E = P is at rest
    assert np.abs(inferred(laser, {"pump": 1}, scan={"pump": [0, 4, 8, 12, 16, 20]})).max() <= 50


def test_an_equilibrium_that_few_states_lead_to_is_inside():
    """Topp's model of beta cells. The healthy state has the smaller root of their rate per head."""
    cells = {
        "G": "864 - (1.44 + 0.72 I) G",
        "I": "43.2 B G²/(20000 + G²) - 432 I",
        "B": "(r G - 0.06 - 2.4e-6 G²) B",
    }
    glucose = np.roots([2.4e-6, -1e-3, 0.06]).min()
    mass = (864 / glucose - 1.44) / 0.72 * 10 * (20000 / glucose**2 + 1)
    assert inferred(cells, {"r": 1e-3}, scan={"r": {"from": 0, "to": 1e-3, "points": 6}})[2, 1] > mass
