import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from reports.made_up import attractor, write

PLANE = "a = [1, 2, 3]\nb = [1, 2]"


def drawn(result, *arguments):
    ax = sweep.plot.heat_map(result, *arguments, ax=Figure().add_subplot())
    legend = [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []
    return ax, np.ma.filled(ax.collections[0].get_array(), np.nan), legend


def test_the_hopf_normal_form_has_its_exponent_period_and_amplitude(tmp_path, command):
    model = sweep.Model({"x": "m*x - w*y - x*(x^2 + y^2)", "y": "w*x + m*y - y*(x^2 + y^2)"}, {"m": 1, "w": 1})
    m, w = np.meshgrid([-1, -0.25, 0.25, 1], [1, 2, 4])
    scan, ranges = {"m": m[0], "w": w[:, 0]}, {"x": [-2, 2], "y": [-2, 2]}
    result = sweep.run(sweep.load(model, scan=scan, ranges=ranges, starts={"random": 2}), tmp_path / "h.h5", workers=1)
    ax, exponents, legend = drawn(result, "lyapunov")
    assert exponents == pytest.approx(np.minimum(m, 0), abs=1e-8)
    assert ax.collections[0].norm(0) == 0.5
    assert legend == ["Hopf"]
    assert np.nanmax(np.abs(ax.lines[-1].get_xdata())) < 1e-6
    _, periods, legend = drawn(result, "period")
    assert periods == pytest.approx(np.where(m > 0, 2 * np.pi / w, np.nan), rel=1e-6, nan_ok=True)
    assert "no cycle" in legend
    assert drawn(result, "amplitude", "y")[1] == pytest.approx(2 * np.sqrt(np.maximum(m, 0)), abs=1e-5)
    assert command("plot", result.path, "--by", "amplitude", "--variable", "y", "-o", tmp_path / "a.svg")[0] == 0
    assert "amplitude of $y$" in (tmp_path / "a.svg").read_text()
    assert command("plot", result.path, "--kind", "heat", "--variable", "y")[0] == 2
    assert command("plot", result.path, "--kind", "heat", "--by", "type")[0] == 2


@pytest.mark.filterwarnings("ignore:Totals", "ignore:Inferred ranges")
def test_the_zero_of_a_total_does_not_hide_the_largest_exponent(tmp_path):
    model = sweep.Model({"x": "b*y - a*x", "y": "a*x - b*y"}, {"a": 1, "b": 1})
    study = sweep.load(model, scan={"a": [1, 2], "b": [1, 3]}, starts={"points": [[1, 0]], "random": 0})
    assert drawn(sweep.run(study, tmp_path / "t.h5", workers=1))[1] == pytest.approx(-np.array([[2, 3], [4, 5]]))


def odd_attractors(a, b):
    return {
        (1, 1): [attractor(), attractor("chaotic", lyapunov=[0.1, -np.inf], attractor_max=[np.inf, 2])],
        (2, 1): [attractor(lyapunov=[-np.inf, -np.inf], attractor_min=[np.nan, 1])],
        (3, 1): [attractor(), attractor(survives=(1, 0), lyapunov=[5, -np.inf])],
        (1, 2): [attractor("unresolved")],
        (2, 2): [attractor("divergent")],
        (3, 2): [attractor("periodic", lyapunov=[1e-12, -1], attractor_period=3), attractor("unresolved")],
    }[a, b]


def test_what_the_colours_leave_out_is_said(tmp_path):
    result = write(tmp_path, PLANE, odd_attractors)
    ax, values, legend = drawn(result)
    norm = ax.collections[0].norm
    assert values[0, [0, 2]].tolist() == [0.1, -1]  # the chaos, and not the state that can be invaded
    assert values[0, 1] < norm.vmin == -norm.vmax
    assert 0.75 <= norm(0.1) <= 1
    assert values[1] == pytest.approx([np.nan, np.nan, 0], nan_ok=True, abs=0)
    assert [text.split(":")[0] for text in legend] == [
        *("divergent", "unresolved", "attractors coexist", "some orbits are unresolved")
    ]
    for by in ("period", "amplitude"):
        ax, values, _ = drawn(result, by)
        ax.figure.draw_without_rendering()
        assert not np.isinf(values).any()


def test_scattered_points_are_dots(tmp_path):
    scan = "sobol = 32\na = { from = 1, to = 100, spacing = 'log' }\nb = { from = 0, to = 1 }"
    ax, values, _ = drawn(write(tmp_path, scan, lambda a, b: [attractor(lyapunov=[-a * b, -200])]))
    assert values == pytest.approx(-np.prod(np.array(ax.collections[0].get_offsets()), axis=1))
    assert ax.get_xscale() == "log"
