from itertools import combinations

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from scipy.integrate import solve_ivp

import sweep
from analysed import load_checked
from reports.made_up import attractor, write
from sweep import plot
from sweep._cli.plot import KINDS
from sweep._plots import labels, marks
from sweep._plots.automatic import Request, compose
from sweep._plots.nullclines import Field
from sweep._plots.orbits import Point
from sweep_kernels.codes import BifurcationType, BranchType, Reason, Status

LINE = "a = { from = 0, to = 10, points = 11 }"


def new_axes(**options):
    return FigureCanvasAgg(Figure(figsize=(7.2, 4.2), layout="constrained")).figure.add_subplot(**options)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax, dashed):
    kept = [line for line in ax.lines if line.get_linestyle() == ("--" if dashed else "-")]
    return [line.get_xydata() for line in kept if line.get_transform() == ax.transData]


def assert_nothing_overlaps(ax):
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in (*ax.texts, ax.title) if text.get_text()]
    boxes += [ax.get_legend().get_window_extent(), ax.bbox]
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_diagram_of_the_k_scan(k_scan):
    settings, ax = dict(matplotlib.rcParams), new_axes()
    assert plot.bifurcation_diagram(k_scan, ax=ax) is ax
    assert_nothing_overlaps(ax)
    named = [text.get_text().replace("\n", " ") for text in ax.texts]
    assert named == ["branch point 0.92978", "branch point 23.933", "supercritical Hopf 24.930", "homoclinic 44.327"]
    level = [[c[:, 0] for c in curves(ax, dashed) if np.allclose(c[:, 1], 0.929775876)] for dashed in (False, True)]
    assert [(min(x), max(x)) for (x,) in level] == [
        pytest.approx(ends) for ends in ((0.929775876, 24.929775876), (24.929775876, 50))
    ]
    zero, coexistence = ax.transData.transform([(10, 0), (10, 0.93)])[:, 1]
    assert coexistence - zero > 0.12 * ax.bbox.height
    extremes = [np.interp(38, *c[np.argsort(c[:, 0])].T) for c in curves(ax, False) if 44 < c[:, 0].max() < 45]
    assert sorted(extremes) == pytest.approx([0.146, 6.55], rel=0.02)
    assert dict(matplotlib.rcParams) == settings


def test_branches_are_never_joined_and_change_style_at_their_sample(tmp_path):
    samples = [(0, 1, 0), (0, 2, 1), (0, 3, 0), (1, 6, 0), (1, 7, 0)]
    rows = [
        {"branch_number": n, "branch_parameters": a, "branch_unstable": unstable, "branch_min": a, "branch_max": a}
        | {"branch_type": BranchType.EQUILIBRIUM}
        for n, a, unstable in samples
    ]
    ax = plot.bifurcation_diagram(write(tmp_path, LINE, branch=rows), ax=new_axes())
    assert [c[:, 0].tolist() for c in curves(ax, False)] == [[1, 2], [6, 7]]
    assert [c[:, 0].tolist() for c in curves(ax, True)] == [[2, 3]]


def test_bars_of_outcomes_end_at_the_bifurcations(tmp_path):
    rows = [{"bifurcation_type": BifurcationType.HOPF, "bifurcation_parameters": a} for a in (2.1, 2.8)]
    result = write(tmp_path, LINE, lambda a: [attractor("periodic" if a > 2 else "equilibrium")], bifurcation=rows)
    steady, cycling = (bar.get_path().get_extents() for bar in plot.regime_map(result, ax=new_axes()).patches)
    assert (steady.x1, cycling.x0) == (2.1, 2.8)


def test_one_unresolved_point_shows_in_a_long_scan(tmp_path):
    scan = "a = { from = 0, to = 9000, points = 9001 }"
    result = write(tmp_path, scan, lambda a: [attractor("unresolved" if a == 4321 else "equilibrium")])
    _, unresolved = (bar.get_path().get_extents() for bar in plot.regime_map(result, ax=new_axes()).patches)
    assert unresolved.x0 < 4321 < unresolved.x1 < unresolved.x0 + 5


def test_a_pole_is_not_a_nullcline():
    study = load_checked(sweep.Model({"x": "(y - 2)/(x - 1.3)", "y": "x - 2"}), ranges={"x": [0, 3], "y": [0, 3]})
    ax = new_axes(xlim=(0, 3), ylim=(0, 3))
    Field(ax, Point(study, {}, np.empty(0), np.empty(0), {}), [0, 1]).draw()
    x, y = np.concatenate([line.get_xydata() for line in ax.lines]).T
    assert np.isfinite(x).sum() > 700
    assert np.nanmax(np.minimum(abs(x - 2), abs(y - 2))) < 0.03


def test_a_portrait_in_space_needs_axes_to_match(tmp_path):
    result = sweep.run(sweep.load("refuge", scan={}), tmp_path / "refuge.h5")
    ax = plot.phase_portrait(result, ax=new_axes(projection="3d"))
    ends = [np.array(line.get_data_3d())[:, -1] for line in ax.lines if len(line.get_data_3d()[0]) > 10]
    np.testing.assert_allclose(ends, [[36.733, 53.221, 0]] * 2 + [[3, 31.927, 8.582]] * 3, rtol=0.02)
    assert plot.phase_portrait(result, ax=new_axes()).get_ylabel() == "$y$"
    with pytest.raises(sweep.InputError, match="3d"):
        plot.phase_portrait(result, ["x", "y", "z"], ax=new_axes())


def test_centres_are_not_drawn_as_stable(tmp_path):
    result = sweep.run(sweep.load("lotka_volterra", scan={"a": [0.5, 1, 1.5, 2]}), tmp_path / "lv.h5")
    entries = legend_of(plot.bifurcation_diagram(result, ax=new_axes()))
    assert "non-hyperbolic\nequilibrium" in entries
    assert "stable equilibrium" not in entries


@pytest.mark.parametrize("count", [4, 30])
def test_crowded_bifurcations_stay_legible(count, tmp_path):
    rows = [
        {"bifurcation_type": kind, "bifurcation_status": Status.REFINED, "bifurcation_parameters": 9.9 + i / 1000}
        for i, kind in zip(range(count), [BifurcationType.FOLD, BifurcationType.PERIOD_DOUBLING] * count, strict=False)
    ]
    ax = plot.bifurcation_diagram(write(tmp_path, LINE, bifurcation=rows), ax=new_axes())
    assert_nothing_overlaps(ax)
    assert "9.9010" in " ".join([*legend_of(ax), *(text.get_text() for text in ax.texts)])


def test_every_type_of_bifurcation_has_its_own_marker():
    assert len({marks.MARKERS[kind.name.lower()] for kind in BifurcationType}) == len(BifurcationType)


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0.01, 0.12)), min_size=1, max_size=8))
def test_labels_are_spread_without_overlap(pairs):
    wanted, widths = np.array(sorted(pairs)).T
    centres = marks._spread(wanted, widths)
    ends = np.column_stack([centres - widths / 2, centres + widths / 2]).ravel()
    assert (np.diff([0, *ends, 1]) > -1e-12).all()


def colours_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
    column, row = ax.transData.transform((x, y)).astype(int)
    return {tuple(pixel) for pixel in pixels[row - 8 : row + 8, column - 8 : column + 8].reshape(-1, 3).tolist()}


def test_regime_map_shows_coexistence_and_unresolved_points_where_they_are(tmp_path):
    def found(a, b):
        if b == 1:
            return [attractor("unresolved", attractor_reason=Reason.STIFF)] if a == 100 else [attractor("periodic")]
        return [attractor()] + [attractor("periodic")] * (a == 1)

    scan = 'a = { from = 100, to = 1, points = 3, spacing = "log" }\nb = [2, 1]'
    ax = plot.regime_map(write(tmp_path, scan, found), "type", ax=new_axes())
    (cycle,), (steady,), (unresolved,) = (colours_at(ax, *place) for place in ((10, 1), (10, 2), (100, 1)))
    assert {cycle, steady} <= colours_at(ax, 1, 2)
    greys = sorted(np.dot(colour, [0.3, 0.59, 0.11]) for colour in (cycle, steady, unresolved))
    assert min(np.diff(greys)) > 35
    assert legend_of(ax) == ["equilibrium", "periodic", "unresolved", "equilibrium\n+ periodic"]
    assert ax.get_xscale() == "log"
    assert_nothing_overlaps(ax)


def test_a_slice_of_a_larger_grid_says_where_it_is(tmp_path):
    scan = "a = [1, 2]\nb = [1, 2, 3]\nc = [-1, 0.1, 5]"
    result = write(tmp_path, scan, lambda a, b, c: [attractor(survives=(1, c < 1))])
    default, chosen = (compose(result, Request(at=at, by="survivors")).axes[0] for at in ({}, {"c": 4}))
    assert (default.get_title(), legend_of(default)) == ("Made up\n$c$ = 0.1", ["$x$, $y$ survive"])
    assert (chosen.get_title(), legend_of(chosen)) == ("Made up\n$c$ = 5", ["$x$ survives"])
    assert compose(result, Request(at={"a": 1, "c": 0})).axes[-1].get_xlabel() == "$b$"


@pytest.mark.parametrize(
    ("rows", "across"), [("a\n3\n1\n2", "$a$"), ("a,b\n1,2\n3,4", "$a$"), ("a,b,c\n1,2,3\n4,5,6", "point")]
)
def test_tables_get_a_figure(rows, across, tmp_path):
    (tmp_path / "rows.csv").write_text(rows)
    figure = compose(write(tmp_path, 'table = "rows.csv"'), Request())
    assert figure.axes[-1].get_xlabel() == across
    assert not any(curves(ax, False) for ax in figure.axes)


def antipredator(_, state, k=38):
    x, y = state
    eaten = 0.75 * x * x * y / (1 + 1.25 * x * x)
    return np.array([0.05 * x * (1 - x / k) - eaten, 0.8 * eaten - 0.01 * x * y - 0.24 * y])


@pytest.mark.parametrize("start", [[5, 1], [5, 0]])
def test_time_series_agrees_with_scipy(k_scan, start):
    x, y = plot.time_series(k_scan, at={"k": 38}, start=start, t_end=300, ax=new_axes()).lines
    exact = solve_ivp(antipredator, (0, 300), start, "DOP853", rtol=1e-11, atol=1e-13, dense_output=True).sol
    assert x.get_xdata()[-1] == 300
    np.testing.assert_allclose([x.get_ydata(), y.get_ydata()], exact(x.get_xdata()), rtol=5e-3)


@pytest.mark.parametrize("names", ["xy", "yx"])
def test_portrait_has_nullclines_equilibria_and_a_closed_cycle(k_scan, names):
    ax = plot.phase_portrait(k_scan, list(names), at={"k": 38}, t_end=100, ax=new_axes())
    drawn = dict(zip(legend_of(ax), ax.get_legend().legend_handles, strict=True))

    def states(entry):
        same = [line for line in ax.lines if to_rgb(line.get_color()) == to_rgb(drawn[entry].get_color())]
        return np.concatenate([line.get_xydata() for line in same]).T[["xy".index(name) for name in names]]

    for i, name in enumerate("xy"):
        on_it = states(f"${name}$ nullcline")
        assert on_it.shape[1] > 300
        assert np.abs(antipredator(0, on_it)[i]).max() < 1e-3
    assert {"stable equilibrium", "saddle", "repeller"} <= set(drawn)
    np.testing.assert_allclose(*states("stable cycle").T[[0, -1]], rtol=1e-5)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("heat", "shares")])
def test_each_kind_of_a_line_from_the_command_line(kind, k_scan, command, tmp_path):
    assert command("plot", k_scan.path, "--kind", kind, "-o", tmp_path / "out.svg")[0] == 0
    assert "anti-predator" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "figure.docx"], ".png"),
        (["--variable", "w"], "not a variable"),
        (["--kind", "period", "--at", "k=3"], "fixes every"),
        (["--kind", "period", "--by", "type"], "--kind regimes"),
        (["--kind", "heat"], "needs a plane"),
        (["--kind", "shares"], "sobol = N"),
        (["--kind", "regimes", "--by", "period"], "choose from both"),
        (["--kind", "phase", "--variable", "x"], "two or three"),
        (["--start", "1,2,3"], "each of x, y"),
        (["--start", "one"], "separated by commas"),
        (["--t-end", "-1"], "positive"),
    ],
)
def test_bad_requests_are_refused(arguments, words, k_scan, command):
    code, _, error = command("plot", k_scan.path, *arguments)
    assert code == 2
    assert words in error


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("gamma1", r"$\gamma_{\mathrm{1}}$"),
        ("λ", r"$\lambda$"),
        ("k_max", r"$k_{\mathrm{max}}$"),
        ("prey_a_b", "prey_a_b"),
    ],
)
def test_names_as_symbols(name, shown):
    assert labels.symbol(name) == shown


@given(st.lists(st.sampled_from([*"aZ1_$\\{}^%#γΩΑςοé", "gamma", "Alpha", "frac"]), max_size=5).map("".join))
def test_any_name_is_valid_mathtext_or_plain(name):
    shown, is_math = Text()._preprocess_math(labels.symbol(name))
    assert MathTextParser("path").parse(shown).width > 0 if is_math else shown == name


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_markup_in_a_title_is_text(suffix, tmp_path, command):
    result = write(tmp_path, LINE, title=r"'From $5 to $\frac{_^ & <b> \$'")
    assert command("plot", result.path, "-o", tmp_path / f"out.{suffix}", "--dpi", 40)[0] == 0
    (title,) = (ax.title for ax in compose(result, Request()).axes if ax.get_title())
    assert title._preprocess_math(title.get_text()) == (result.study.title, False)
