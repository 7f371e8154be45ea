"""Which bifurcations `sweep info` tells along a line."""

import re

import numpy as np
import pytest

import sweep
from reports.made_up import attractor, write
from sweep_kernels.codes import BifurcationType, BranchType, Status

LINE = "a = { from = 0, to = 10, points = 11 }"


def bifurcation(kind, a, **more):
    row = {"type": BifurcationType[kind.upper()], "parameters": a, "status": Status.REFINED, "error": 1e-7}
    return {f"bifurcation_{key}": value for key, value in (row | more).items()}


def told(result):
    return [(float(value), text) for value, text in re.findall(r" = (\S+) +-- (.*)", str(result))]


def test_copies_share_a_line_and_different_bifurcations_do_not(tmp_path):
    rows = [
        bifurcation("fold", 2, state=[1, 2]),
        bifurcation("hopf", 2 + 1e-8, state=[3, 3]),
        bifurcation("fold", 2 + 2e-8, state=[2, 1]),
        bifurcation("fold", 2.0001, state=[4, 4]),
        *(bifurcation("period_doubling", 5, period=period) for period in (7, 7.00001, 9, 7)),
    ]
    assert [text for _, text in told(write(tmp_path, LINE, bifurcation=rows))] == [
        "fold, 2 of them, one at (1, 2)",
        "Hopf at (3, 3)",
        "fold at (4, 4)",
        "period doubling, 3 of them (period 7)",
        "period doubling (period 9)",
    ]


def test_a_long_list_keeps_the_change_of_regime_at_its_end(tmp_path):
    rows = [bifurcation("fold", a) for a in np.linspace(0.1, 3, 60)] + [bifurcation("torus", 8.5, period=50)]
    result = write(tmp_path, LINE, lambda a: [attractor("periodic" if a < 8.5 else "quasiperiodic")], bifurcation=rows)
    assert len(told(result)) == 40
    assert told(result)[-1] == (8.5, "torus (period 50)")
    assert "Not shown: 21 more bifurcations, with a from 2.01695 to 3." in str(result)


def test_a_long_list_keeps_a_loss_of_stability_that_no_point_saw(tmp_path):
    rows = [bifurcation("fold", a) for a in np.linspace(8.01, 8.4, 60)] + [bifurcation("hopf", 8.5)]
    common = {"branch_number": 0, "branch_type": BranchType.EQUILIBRIUM}
    branch = [common | {"branch_parameters": a, "branch_unstable": n} for a, n in ((0, 2), (8.5, 0), (10, 0))]
    assert told(write(tmp_path, LINE, bifurcation=rows, branch=branch))[-1] == (8.5, "Hopf")


@pytest.mark.slow
def test_the_pitchfork_of_thomas_system_is_told(tmp_path):
    model = sweep.Model({"x": "sin(y) - b*x", "y": "sin(z) - b*y", "z": "sin(x) - b*z"}, {"b": 0.3})
    study = sweep.load(model, scan={"b": {"from": 0.22, "to": 1.2, "points": 25}})
    lines = told(sweep.run(study, tmp_path / "thomas.h5", workers=1))
    assert lines[-1][0] == pytest.approx(1)
    assert lines[-1][1].startswith("branch point")
    # On the diagonal sin x = b x, and a pair crosses where cos x = -2 b.
    (hopf,) = [text for value, text in lines if value == pytest.approx(0.328990, abs=1e-5)]
    assert "Hopf, 2 of them" in hopf
