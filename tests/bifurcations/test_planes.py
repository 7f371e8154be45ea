"""Grids of two and more parameters."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from bifurcations.scanning import ANTIPREDATOR, antipredator_thresholds, axis, in_order, planar, scan, study_of
from sweep._analysis.bifurcations import bifurcation_pass
from sweep._analysis.bifurcations.coverage import line_indices, omissions
from sweep._analysis.bifurcations.polylines import trim
from sweep._analysis.points import analyse_points
from sweep_kernels.codes import BifurcationType

seeds = st.integers(0, 2**32 - 1)
SPECIAL = ("cusp", "bogdanov_takens", "bautin")
SQUARE = {"mu": axis(-1, 1, 4), "nu": axis(-0.8, 1, 5)}


@settings(max_examples=8)
@given(seeds)
def test_cusp(seed):
    found = scan(**planar(seed, a0=-0.2, a1=1, b0=-0.1, b2=1, d=-1, e0=-5)[0], scan=SQUARE)
    found.expect([("cusp", 0.2, 0.1)], SPECIAL)
    (curve,) = found.curves(BifurcationType.FOLD)
    mu, nu = curve[1:-1].T
    assert 27 * (mu - 0.2) ** 2 == pytest.approx(4 * (nu - 0.1) ** 3, abs=1e-8)


@settings(max_examples=8)
@given(seeds)
def test_bogdanov_takens(seed):
    found = scan(**planar(seed, om=-1, f0=1, k0=-0.1, k1=1, f1=1, f2=-1)[0], scan=SQUARE)
    found.expect([("bogdanov_takens", 0, 0.1)], SPECIAL)
    (hopf,) = found.curves(BifurcationType.HOPF)
    assert hopf[:, 0] == pytest.approx(0, abs=1e-9)
    assert (hopf[:, 1].min(), hopf[:, 1].max()) == pytest.approx((-0.8, 0.1))


@settings(max_examples=8)
@given(seeds)
def test_bautin(seed):
    found = scan(**planar(seed, g0=-0.2, g1=1, l1=-0.3, l2=1, l3=-1, om=1, k0=1)[0], scan=SQUARE)
    found.expect([("bautin", 0.2, 0.3)], SPECIAL)
    assert all((r["criticality"] == "subcritical") == (r["parameters"]["nu"] > 0.3) for r in found.of("hopf"))


def test_every_line_of_a_listed_axis():
    etas = [0.012, 0.004, 0.008]
    found = scan(**ANTIPREDATOR, scan={"k": axis(0.5, 80, 12), "eta": etas})
    found.records = [record for record in found.records if record["along"] == "k"]
    found.expect([(kind, k, eta) for eta in etas for kind, k in antipredator_thresholds(eta)])
    assert len(found.curves(BifurcationType.BRANCH_POINT)) == 2


def test_three_axes_get_lines_and_no_curves():
    found = scan(**planar(a1=1, c=-1, e0=-1)[0], scan={"mu": [-1, 1], "a0": [-0.25, 0.5], "e0": [-2, -1]})
    found.expect([("fold", -a0, a0, e0) for a0 in (-0.25, 0.5) for e0 in (-2, -1)])
    assert not len(found.columns["curve_number"]) and "two parameters" in omissions(found.study)[-1]


def test_a_table_and_a_single_point_get_no_pass(tmp_path):
    (tmp_path / "rows.csv").write_text("k\n1\n30\n")
    for more, words in (({"scan": {"table": str(tmp_path / "rows.csv")}}, "no neighbours"), ({}, "single point")):
        study = study_of(**ANTIPREDATOR, **more)
        assert list(bifurcation_pass(study, None, in_order)) == []
        assert words in omissions(study)[0]


@given(st.lists(st.integers(2, 10**5), min_size=2, max_size=3))
def test_lines_of_a_large_grid_are_bounded_and_keep_its_edges(shape):
    every, cycles = line_indices(tuple(shape), 0), line_indices(tuple(shape), 0, cycles=True)
    assert math.prod(map(len, every)) <= max(4096, math.prod(shape) // 64)
    for size, kept, fewer in list(zip(shape, every, cycles, strict=True))[1:]:
        assert (fewer[0], fewer[-1]) == (0, size - 1) and np.isin(fewer, kept).all() and np.all(np.diff(kept) > 0)


def test_thinned_lines_are_owned_up_to():
    (sentence,) = omissions(study_of(**ANTIPREDATOR, scan={"k": axis(1, 50, 20000), "eta": [0.01, 0.02]}, starts={}))[
        :1
    ]
    assert "of the 20,000 lines along eta" in sentence


def test_a_long_axis_is_read_in_bounded_blocks_and_loses_no_isola():
    sections, _ = planar(3, a0=1e-10 - 0.31**2, a1=0.62, a2=-1, c=-1, e0=-1)
    study, sizes = study_of(**sections, scan={"mu": axis(-1, 1, 200_001)}), []

    def read(indices):
        # Only the points near the isola have anything to find, and searching the rest would take seconds.
        sizes.append(len(indices))
        near = np.abs(indices - 131_000) < 5
        columns = analyse_points(study, study.parameters(indices[near]))
        for name in ("equilibrium_count", "attractor_count"):
            columns[name] = np.bincount(np.flatnonzero(near), columns[name], len(indices)).astype(int)
        return columns

    (piece,) = bifurcation_pass(study, read, in_order)
    assert max(sizes) < 70_000
    assert piece["bifurcation_parameters"][:, 0] == pytest.approx([0.31 - 1e-5, 0.31 + 1e-5], abs=1e-9)


@given(st.lists(st.floats(-3, 3).map(lambda x: round(x, 2)), min_size=2, max_size=12))
def test_trimming_keeps_exactly_what_is_inside(heights):
    heights = np.array(heights)
    kept = trim(np.zeros(len(heights), np.int64), heights[:, None])
    lengths = np.abs(np.diff(kept.take(heights)))[np.diff(kept.piece) == 0]
    assert np.all(kept.take(heights) > -1e-12)
    assert lengths.sum() == pytest.approx(np.abs(np.diff(heights.clip(0))).sum(), abs=1e-9)


def test_the_file_holds_the_same_whatever_the_workers(tmp_path):
    study = sweep.Study(study_of(**ANTIPREDATOR, scan={"k": axis(0.5, 50, 140), "eta": [0.008, 0.01]}))
    one, two = (sweep.run(study, tmp_path / f"{workers}.h5", workers=workers) for workers in (1, 2))
    assert one.bifurcations() == two.bifurcations()
    assert sum(record["along"] == "k" for record in one.bifurcations()) == 6
