"""Bifurcations with delays, against closed forms."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from bifurcations.scanning import axis, scan
from sweep_kernels.codes import BifurcationType, Bounds, BranchType

HUTCHINSON = {
    "equations": {"x": "r*x*(1 - x(t - tau)/K)"},
    "parameters": {"r": 1, "K": 1, "tau": 2},
    "ranges": {"x": [0, 5]},
}
slow = pytest.mark.slow


def test_every_crossing_is_found_from_two_grid_points():
    found = scan(**HUTCHINSON, scan={"tau": [0, 16]})
    found.expect([("hopf", math.pi / 2 + 2 * math.pi * k) for k in range(3)])
    first = found.records[0]
    assert (first["criticality"], first["frequency"]) == ("supercritical", pytest.approx(1))
    # Wright's equation has the amplitude sqrt(40 (r tau - pi/2)/(3 pi - 2)).
    assert first["lyapunov_coefficient"] == pytest.approx(-(3 * math.pi - 2) / (10 * (1 + math.pi**2 / 4)))
    (full,) = (branch for branch in found.branches() if branch["max"].max() > 0)
    taus = full["parameters"][:, 0]
    middles = (taus[1:] + taus[:-1]) / 2
    assert np.array_equal(full["unstable"][:-1], 2 * np.ceil((middles - math.pi / 2) / (2 * math.pi)))


@slow
@pytest.mark.parametrize("excess", [0.3, 1e-3, 1e-6])
def test_stability_switches_however_brief(excess):
    """λ² + λ/2 + 1 + k exp(-λ tau) has roots on the axis only for k² > 15/64."""
    k = math.sqrt(15 / 64) * (1 + excess)
    equations = {"x": "v", "v": "-0.5*v - x - k*x(t - tau)"}
    ranges = {"x": [-1, 1], "v": [-1, 1]}
    found = scan(equations=equations, parameters={"k": k, "tau": 0}, ranges=ranges, scan={"tau": [0, 20]})
    frequencies = np.sqrt(np.roots([1, -1.75, 1 - k**2]))
    phases = -np.angle(frequencies**2 - 1 - 0.5j * frequencies) % (2 * math.pi)
    delays = ((phases + 2 * math.pi * np.arange(5)[:, None]) / frequencies).ravel()
    found.expect([("hopf", delay) for delay in delays if delay < 20])


@slow
def test_a_delay_that_also_moves_the_equilibrium():
    """Nicholson's blowflies, of which exp(-m tau) survive: stability is lost and regained before they die out."""
    from scipy.optimize import brentq

    def excess(tau):
        slope = math.log(30) - 0.1 * tau - 1
        return tau * math.sqrt(slope**2 - 1) - math.acos(-1 / slope)

    equations = {"N": "30*exp(-0.1*tau)*N(t - tau)*exp(-N(t - tau)) - N"}
    found = scan(equations=equations, parameters={"tau": 1}, ranges={"N": [0, 9]}, scan={"tau": axis(0, 40, 3)})
    inside = [r for r in found.of("hopf") if r["state"][0] > 0]
    ends = [inside[0]["parameters"]["tau"], inside[-1]["parameters"]["tau"]]
    assert ends == pytest.approx([brentq(excess, 0, 5), brentq(excess, 5, 14.01)], 1e-9)
    found.expect([("branch_point", 10 * math.log(30))], ["branch_point", "fold", "unidentified"])


@slow
@pytest.mark.parametrize(("cubic", "criticality"), [(1, "subcritical"), (-1, "supercritical"), (0, "degenerate")])
def test_criticality(cubic, criticality):
    equations = {"x": "-x(t - tau) + c*x^3"}
    found = scan(
        equations=equations, parameters={"c": cubic, "tau": 1}, ranges={"x": [-0.5, 0.5]}, scan={"tau": [1, 2]}
    )
    assert [record["criticality"] for record in found.records] == [criticality]


@slow
def test_two_pairs_that_cross_as_one_are_listed_once_without_a_criticality():
    ring = {a: f"-{a} - 1.5*(tanh({b}(t - tau)) + tanh({c}(t - tau)))" for a, b, c in ("xyz", "yzx", "zxy")}
    found = scan(
        equations=ring, parameters={"tau": 1}, ranges={name: [-0.1, 0.1] for name in ring}, scan={"tau": [4, 5]}
    )
    found.expect([("hopf", (2 * math.pi - math.acos(1 / 1.5)) / math.sqrt(1.25))])
    assert found.records[0]["criticality"] == "degenerate"


@slow
def test_curves_of_folds_and_hopf_points():
    equations = {"x": "a - x(t - tau)^2"}
    grid = {"a": axis(-1, 2, 4), "tau": axis(0.1, 2, 4)}
    found = scan(equations=equations, parameters={"a": 1, "tau": 1}, ranges={"x": [-3, 3]}, scan=grid)
    (fold,) = found.curves(BifurcationType.FOLD)
    assert fold[:, 0] == pytest.approx(0, abs=1e-9)
    hopf = found.curves(BifurcationType.HOPF)
    products = [np.median(2 * np.sqrt(curve[:, 0]) * curve[:, 1]) for curve in hopf]
    assert sorted(products) == pytest.approx([math.pi / 2, 3 * math.pi / 2], 1e-8)
    of_hopf = found.columns["curve_type"] == BifurcationType.HOPF
    is_first = (
        2 * np.sqrt(found.columns["curve_parameters"][of_hopf, 0]) * found.columns["curve_parameters"][of_hopf, 1] < 3
    )
    assert np.array_equal(found.columns["curve_bounds"][of_hopf] == Bounds.ATTRACTOR, is_first)


@slow
def test_doublings_are_followed_between_two_grid_points():
    equations = {"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}
    starts = {"points": [[0.5]], "random": 0}
    found = scan(
        equations=equations, parameters={"tau": 1}, ranges={"x": [0, 2]}, scan={"tau": [12, 17]}, starts=starts
    )
    first, second, third, *_ = found.of("period_doubling")
    values = [record["parameters"]["tau"] for record in (first, second, third)]
    assert values[0] == pytest.approx(13.2492153, 1e-7)  # by Fourier collocation
    assert 3 < (values[1] - values[0]) / (values[2] - values[1]) < 7  # near Feigenbaum's ratio
    assert len(list(found.branches(BranchType.CYCLE))) >= 3


@slow
def test_a_run_in_shards_with_its_reports_and_figures(tmp_path):
    model = sweep.Model(HUTCHINSON["equations"], HUTCHINSON["parameters"])
    study = sweep.load(model, scan={"tau": [1, 1.8, 2]}, ranges={"x": [0, 5]}, starts={"random": 1})
    whole = sweep.run(study, tmp_path / "whole.h5", workers=1)
    for shard in range(2):
        sweep.run(study, tmp_path / "parts.h5", workers=1, shard=(shard, 2))
    parts = sweep.run(study, tmp_path / "parts.h5", workers=1)
    for table in ("equilibria", "attractors", "bifurcations", "branches"):
        assert whole.to_pandas(table).equals(parts.to_pandas(table))
    assert "x(t - tau)" in str(whole)
    assert "only period doublings" in " ".join(str(whole).split())
    ax = sweep.plot.phase_portrait(whole, ax=Figure().add_subplot())
    (cycle,) = whole.point()["attractors"]
    (drawn,) = (line for line in ax.lines if line.get_linewidth() > 1.6)
    assert "(t - 2)" in ax.get_xlabel()
    assert np.ptp(drawn.get_xydata(), axis=0) == pytest.approx([cycle["max"][0] - cycle["min"][0]] * 2, 1e-2)
    peak = drawn.get_xydata()[drawn.get_ydata().argmax()]
    assert peak[0] == pytest.approx(1, abs=0.1)
