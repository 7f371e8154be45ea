"""Which variables are angles."""

import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep._input.load import from_text
from sweep._input.write import to_toml
from sweep_kernels.symbolic.angles import turns_into_range


def study(rate, **sections):
    model = sweep.Model({"a": "w", "w": rate}, {"k": 2, "off": 0})
    return load_checked(model, **{"ranges": {"a": [-4, 4], "w": [-1, 1]}} | sections)


@pytest.mark.parametrize(
    "rate",
    [
        *("sin(a)", "cos(3*a - w) - w", "sin(k*a)", "sin(a/2)^2", "abs(cos(a/2))", "tan(a/2)", "sin(a - t)"),
        *("mod(a, 2*pi)", "exp(k*cos(a))", "sin(a) - off*a", "sin(a/2)*cos(a/2)", "(sin(a) > 0) - w"),
    ],
)
def test_rates_that_repeat(rate):
    assert study(rate).angles == (True, False)


@pytest.mark.parametrize(
    "rate",
    ["sin(a) - a/1e9", "sin(a/2)", "sin(a*a)", "sin(a*w)", "sin(2*pi*a)", "sin(a) - (a > 1000)", "-w", "sin(a/2) + 1"],
)
def test_rates_that_do_not(rate):
    assert not study(rate).angles[0]


def test_a_scan_counts_between_its_points_too():
    assert not study("sin(k*a)", scan={"k": [1, 2, 3]}).angles[0]
    assert not study("sin(a) - off*a", scan={"off": [0, 1]}).angles[0]


def test_a_study_declares_and_denies_and_keeps_its_word():
    assert study("-w", angles={"a": True}).angles == (True, False)
    denied = study("sin(a)", angles={"a": False})
    assert from_text(to_toml(denied), "stored", None).angles == (False, False)
    assert "[angles]" not in to_toml(study("sin(a)"))


@pytest.mark.parametrize(
    ("angles", "words"), [({"a": True}, "do not repeat"), ({"a": 1}, "true nor false"), ({"k": True}, "not a variable")]
)
def test_a_wrong_word_is_refused(angles, words):
    with pytest.raises(sweep.InputError, match=words):
        study("-a", angles=angles)


@pytest.mark.parametrize(
    ("box", "value", "wanted"),
    [((-1, 1), -1, 1), ((-1, 1), 1, 1), ((0, 2), 2, 0), ((-2, 0), -2, 0), ((0, 2), -0.5, 1.5)],
)
def test_the_end_of_a_turn_that_is_nearer_to_zero_stands_for_both(box, value, wanted):
    angle = np.pi * value
    assert angle + turns_into_range(angle, np.pi * np.array(box)) == pytest.approx(np.pi * wanted)
