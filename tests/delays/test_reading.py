"""Delays in formulas and in .ode files, and what is refused of them."""

import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep._input.checks import notices
from sweep._input.model import system_of

PARAMETERS = {"a": 2.0, "b": 0.5}


@pytest.mark.parametrize(
    ("formula", "delays"),
    [
        ("x(t - a)", [2]),
        ("2x(t − a)^2 - x(t-a)", [2]),
        ("x(t - a - b)", [2.5]),
        ("x[t - a + b]", [1.5]),
        ("exp(-a) x(t - a/b) - x(t - 3)", [4, 3]),
        ("f(x(t - 0))", [0]),
        ("earlier - x", [0.5]),
    ],
)
def test_delays_are_read(formula, delays):
    model = sweep.Model({"x": formula}, PARAMETERS, {"f(u)": "u^2", "earlier": "x(t - b)"})
    assert system_of(model).delays_at(np.array([2.0, 0.5])).tolist() == [0, *delays]


@pytest.mark.parametrize("formula", ["x(1 - x)", "x*(t - a)", "a(t - b)", "x(t + a)"])
def test_other_brackets_stay_products(formula):
    assert system_of(sweep.Model({"x": formula}, PARAMETERS, {"unused": "x(t - a)"})).kind == "flow"


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("x(t - (-1))", "negative delay"),
        ("x(t - x)", "depends on the state"),
        ("x(t - x(t - 1))", "depends on the state"),
        ("x(t - t/2)", "depends on the time"),
        ("x'(t - a)", "derivative"),
        ("integral(x(t - a))", "Distributed delays"),
        ("delay(x, a)", r"x\(t - tau\)"),
    ],
)
def test_other_delays_are_refused(formula, words):
    with pytest.raises(sweep.InputError, match=rf"\[equations\] x: .*{words}"):
        sweep.Model({"x": formula}, PARAMETERS)


def test_a_later_time_is_refused_in_a_study():
    with pytest.raises(sweep.InputError, match="a delay cannot be negative"):
        sweep.load(sweep.Model({"x": "-x(t + 1)"}), ranges={"x": [0, 1]})


def test_what_cannot_go_with_a_delay_is_refused():
    model = sweep.Model({"x": "-x(t - a + b)"}, PARAMETERS)
    with pytest.raises(sweep.InputError, match=r"x\(t - a \+ b\).*negative, -1, at a = 2 and b = 3"):
        sweep.load(model, scan={"b": [1, 2, 3]})
    with pytest.raises(sweep.InputError, match="negative"):
        sweep.integrate(model, [1], {"a": [1, 0]}, t_end=1, tolerance=1e-6)
    with pytest.raises(sweep.InputError, match="tolerance in place of dt"):
        sweep.integrate(model, [1], t_end=1, dt=0.1)
    with pytest.raises(sweep.InputError, match="dt does not apply to a model with delays"):
        sweep.load(model, integration={"dt": 0.1})
    with pytest.raises(sweep.InputError, match="both delays and forcing"):
        sweep.load(sweep.Model({"x": "sin(t) - x(t - 1)"}))
    with pytest.raises(sweep.InputError, match="a map takes no delay"):
        sweep.Model({"x": "x(t - 1)"}, kind="map")


def test_a_parameter_that_is_only_a_delay_is_no_idle_axis():
    model = sweep.Model({"x": "-x(t - a)"}, PARAMETERS)
    study = load_checked(model, scan={"a": [1, 2]}, ranges={"x": [-1, 1]}, starts={"points": [["a"]]})
    assert (notices(study), study.start_axes) == ([], ())


@pytest.mark.parametrize(
    ("lines", "noted"),
    [("x(0)=2", None), ("init x=2", 3), ("x(0)=2+sin(t)", 3), ("x(0)=1\ninit x=2", 3), ("init x=0", None)],
)
def test_an_ode_file_gets_a_note_where_its_history_is_not_its_start(tmp_path, lines, noted):
    path = tmp_path / "delay.ode"
    path.write_text(f"par tau=1\nx'=-DELAY(x,tau+1)^3\n{lines}\n@ delay=10\ndone\n")
    study = load_checked(path)
    assert study.model.equations["x"] == "-x(t - (tau + 1))^3"
    assert [note.split(":")[0] for note in study.notes if "history" in note] == [f"Line {noted}"] * bool(noted)
