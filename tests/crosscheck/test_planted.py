"""scripts/crosscheck accepts claims that are known in closed form, and contradicts each once it is made wrong."""

import math

import numpy as np
import pytest
from click.testing import CliRunner
from crosschecks import formulas
from crosschecks.__main__ import main
from crosschecks.claims import Claims, findings
from crosschecks.orbits import Orbit
from crosschecks.system import System

import sweep
from analysed import load_checked
from reports import made_up
from sweep._input.formula.functions import FUNCTIONS
from sweep_kernels.symbolic.graph import evaluate

TURN = 2 * math.pi


def study(equations, ends, starts=(), **parameters):
    model = sweep.Model(equations, parameters)
    return load_checked(model, ranges=dict.fromkeys(equations, ends), starts={"points": list(starts)})


def pairs(*values):
    return [[value.real, value.imag] for value in values]


def equilibrium(kind, state, *eigenvalues):
    return {"type": kind, "state": state, "eigenvalues": pairs(*eigenvalues), "continuum": False}


def attractor(kind, state, **more):
    record = {"type": kind, "state": np.array(state, float), "min": state, "max": state, "lyapunov": [-1.0]}
    return record | {"invadable": False, "basin_fraction": 1.0} | more


def cycle(state, period, low, high, *multipliers):
    return attractor("periodic", state, period=period, min=low, max=high, multipliers=pairs(*multipliers))


def statuses(checked, equilibria=(), attractors=(), starts=0):
    point = {"parameters": {}, "search": "exhaustive", "equilibria": equilibria, "attractors": attractors}
    return [finding.status for finding in findings(Claims(checked, [point], []), starts)]


def circle(mu=0.1, sign=1):
    """With sign = 1, the circle of radius sqrt(mu) attracts."""
    radial = f"({sign})*(mu - x^2 - y^2)"
    return study({"x": f"{radial}*x - y", "y": f"{radial}*y + x"}, [-1, 1], mu=mu)


CIRCLE = cycle([0.5, 0], TURN, [-0.5, -0.5], [0.5, 0.5], 1, math.exp(-0.5 * TURN))


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, "holds"),
        ({"state": [1e-4, 0]}, "contradicted"),
        ({"eigenvalues": pairs(0.101 + 1j, 0.101 - 1j)}, "contradicted"),
        ({"type": "stable_focus"}, "contradicted"),
        ({"type": "unstable_node"}, "contradicted"),
        ({"type": "non_hyperbolic"}, "contradicted"),
    ],
)
def test_an_equilibrium(change, status):
    assert statuses(circle(), [equilibrium("unstable_focus", [0, 0], 0.1 + 1j, 0.1 - 1j) | change]) == [status]


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, "holds"),
        ({"period": 1.001 * TURN}, "contradicted"),
        ({"period": 2 * TURN, "multipliers": pairs(1, math.exp(-TURN))}, "contradicted"),
        ({"max": [0.55, 0.5]}, "contradicted"),
        ({"multipliers": pairs(1, 0.5)}, "contradicted"),
        ({"type": "chaotic", "lyapunov": [2.0, 0.0]}, "contradicted"),
    ],
)
def test_a_cycle(change, status):
    assert statuses(circle(0.25), attractors=[CIRCLE | change]) == [status]


def test_what_repels_is_no_attractor():
    assert statuses(circle(0.25, sign=-1), attractors=[CIRCLE | {"multipliers": None}]) == ["contradicted"]
    assert statuses(circle(), attractors=[attractor("equilibrium", [0, 0])]) == ["contradicted"]


def test_chaos_is_told_from_a_torus():
    lorenz = study({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, [-50, 50])
    claims = [attractor(kind, [-6, -7, 22], lyapunov=[0.906, 0, -14.57]) for kind in ("chaotic", "quasiperiodic")]
    assert statuses(lorenz, attractors=claims) == ["holds", "contradicted"]


def test_an_attractor_that_is_left_out_is_found():
    assert statuses(circle(0.25), attractors=[CIRCLE], starts=1) == ["holds", "holds"]
    assert statuses(circle(0.25), starts=1) == ["contradicted"]
    wells = study({"x": "x - x^3"}, [-2, 2])
    left, right = attractor("equilibrium", [-1]), attractor("equilibrium", [1])
    assert set(statuses(wells, attractors=[left, right], starts=6)) == {"holds"}
    assert "contradicted" in statuses(wells, attractors=[left], starts=6)


@pytest.mark.parametrize(("rate", "status"), [("1 + x^2", "holds"), ("x/100", "holds"), ("1 - x", "contradicted")])
def test_divergence(rate, status):
    divergent = attractor("divergent", [0], min=None, max=None)
    assert statuses(study({"x": rate}, [0, 2]), attractors=[divergent]) == [status]


def test_stability_is_judged_within_a_total_and_beside_a_running_one():
    equations = {"S": "R - 2*S*I", "I": "2*S*I - I", "R": "I - R", "cases": "2*S*I"}
    sirs = study(equations, [0, 1], [[0.9, 0.1, 0, 0]])
    ends = [0.5, 0.25, 0.25, None]
    endemic = attractor("equilibrium", [0.5, 0.25, 0.25, 0], min=ends, max=ends)
    assert statuses(sirs, attractors=[endemic], starts=2) == ["holds"] * 3
    of_another_total = attractor("equilibrium", [0.5, 0.3, 0.3, 0])
    assert statuses(sirs, attractors=[of_another_total], starts=1) == ["holds", "contradicted"]


def test_a_simplex_that_repels_is_kept():
    mean = "(x*(-1 - x) + y*(-1 - y))"
    game = study({"x": f"x*(-1 - x - {mean})", "y": f"y*(-1 - y - {mean})"}, [0, 1], [[0.1, 0.9]])
    mixed = equilibrium("stable_node", [0.5, 0.5], 0, -0.5)
    assert statuses(game, [mixed], [attractor("equilibrium", [0.5, 0.5])], starts=1) == ["holds"] * 3


def test_a_rotation_is_a_cycle_and_not_divergent():
    adler = study({"phi": "1.25 - sin(phi)"}, [-math.pi, math.pi])
    rotation = cycle([0], TURN / 0.75, None, None, 1)
    divergent = attractor("divergent", [0], min=None, max=None)
    assert statuses(adler, attractors=[rotation, divergent], starts=1) == ["holds", "contradicted", "holds"]


def test_a_stiff_forced_cycle():
    follower = study({"x": "1e7*(y - x)", "y": "cos(t) - y"}, [-1, 1])
    size = math.sqrt(0.5)
    response = cycle([0.5, 0.5], TURN, [-size] * 2, [size] * 2, math.exp(-TURN), 0)
    assert statuses(follower, attractors=[response, response | {"period": 6.0}]) == ["holds", "contradicted"]


@pytest.mark.parametrize(
    "equations", [{"x": "-x*y/(x + y) - x", "y": "x*y/(x + y) - 2*y"}, {"x": "-sqrt(x)", "y": "-y"}]
)
def test_extinction_where_the_rates_are_singular(equations):
    extinct = attractor("equilibrium", [0, 0], lyapunov=None)
    assert statuses(study(equations, [0, 1]), attractors=[extinct], starts=1) == ["holds", "holds"]


@pytest.mark.skipif(np.finfo(np.longdouble).tiny >= np.finfo(float).tiny, reason="needs extended precision")
def test_an_orbit_returns_from_a_trough_below_the_smallest_float():
    with np.errstate(all="ignore"):
        system = System(study({"x": "-500*sin(t)*x"}, [0, 1]), {}, [])
    orbit = Orbit(system, np.array([0.5]), tolerance=1e-10, max_steps=5000)
    assert orbit.at(math.pi) == 0
    assert orbit.at(TURN) == pytest.approx(0.5, rel=1e-5)


def bifurcation_status(checked, kind, mu, state, **more):
    record = {"type": kind, "parameters": {"mu": mu}, "state": state, "along": "mu", "status": "refined"}
    (finding,) = findings(Claims(checked, [], [record | {"error": 1e-9, "bracket": None} | more]))
    return finding.status


@pytest.mark.parametrize(
    ("kind", "rate", "beside"),
    [("fold", "mu - x^2", 0.1), ("branch_point", "mu*x - x^2", 0), ("branch_point", "mu*x - x^3", 0)],
)
def test_a_real_eigenvalue_crosses(kind, rate, beside):
    checked = study({"x": rate}, [-1, 1], mu=1)
    assert bifurcation_status(checked, kind, 0, [0]) == "holds"
    assert bifurcation_status(checked, kind, 0.01, [beside]) == "contradicted"
    assert bifurcation_status(checked, kind, 0, [0], bracket=[0.1, 0.2]) == "contradicted"


def test_a_hopf_point():
    assert bifurcation_status(circle(), "hopf", 0, [0, 0], frequency=1) == "holds"
    assert bifurcation_status(circle(), "hopf", 1e-4, [0, 0], frequency=1) == "contradicted"
    assert bifurcation_status(circle(), "hopf", 0, [0, 0], frequency=1.1) == "contradicted"


def test_a_period_doubling():
    """In a frame that makes half a turn each period, the rates of growth are mu - 1 and -1."""
    equations = {
        "x": "-x - y/2 + mu*((1 + cos(t))*x + sin(t)*y)/2",
        "y": "-y + x/2 + mu*(sin(t)*x + (1 - cos(t))*y)/2",
    }
    twisted = study(equations, [-1, 1], mu=1)
    assert bifurcation_status(twisted, "period_doubling", 1, [0, 0], period=TURN) == "holds"
    assert bifurcation_status(twisted, "period_doubling", 1.005, [0, 0], period=TURN) == "contradicted"
    assert bifurcation_status(twisted, "cycle_fold", 1, [0, 0], period=TURN) == "contradicted"
    assert bifurcation_status(twisted, "torus", 1, [0, 0], period=-3e13) == "contradicted"


@pytest.mark.slow
def test_a_sharp_fold_of_cycles_holds_only_in_a_bracket_that_has_it():
    """By heyoka, this fold of the lynx and hare model is at b = 1.15662996. The state's own multiplier is 1.25."""
    equations = {
        "u": "u - 0.2*u*v/(1 + 0.05*u)",
        "v": "-mu*v + 0.2*u*v/(1 + 0.05*u) - v*w",
        "w": "-10*(w - 0.006) + v*w",
    }
    checked = study(equations, [0, 30], mu=1)
    state, value = [16.32786352990564, 8.895158122962725, 0.02410801411600301], 1.156630018123411
    brackets = [value - 4e-7, value + 4e-7], [value, value + 8e-7]
    statuses = [
        bifurcation_status(checked, "cycle_fold", value, state, period=197.27011481158, bracket=bracket)
        for bracket in brackets
    ]
    assert statuses[0] == "holds" and statuses[1] != "holds"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_has_the_value_and_slope_that_the_engine_gives_it(name):
    arguments = ["x + 1" if name == "acosh" else "x", "0.3", "x^2"][: FUNCTIONS[name].arguments]
    checked = study({"x": f"x*{name}({', '.join(arguments)})"}, [0.1, 0.9])
    below, value, above = (evaluate(checked.model._rates, [x], [])[0] for x in (0.7 - 1e-6, 0.7, 0.7 + 1e-6))
    (stepped,) = formulas.function(checked.model, checked.model.equations.values())(0, [0.7 + 1e-20j], [])
    assert stepped.real == pytest.approx(value)
    assert stepped.imag / 1e-20 == pytest.approx((above - below) / 2e-6)


def test_the_command_names_a_wrong_claim_in_a_file(tmp_path):
    def prey_alone(a):
        """That is the attractor only for a < 2."""
        state = np.array([a, 0.0])
        return [made_up.attractor(survives=(1, 0), attractor_state=state, attractor_min=state, attractor_max=state)]

    done = CliRunner().invoke(main, [str(made_up.write(tmp_path, "a = [1, 3]", prey_alone).path), "--starts", "0"])
    assert done.exit_code == 1
    assert "contradicted: a = 3: equilibrium through (3, 0): it repels" in done.output
    assert "holds 1, contradicted 1, undecided 0" in done.output
    assert CliRunner().invoke(main, [str(tmp_path / "made.toml")]).exit_code == 2
