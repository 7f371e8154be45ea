import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from execution.harness import POINTS, Command, contents, part_files
from sweep._execution.shards import Shard
from sweep._storage.part_points import section_count


def owned(shard, size):
    return np.concatenate([shard.points(size, section) for section in range(section_count(size))])


@given(st.integers(1, 70_000), st.integers(1, 40))
def test_every_point_has_one_shard_and_shards_are_of_one_size(size, total):
    masks = np.array([owned(Shard(number, total), size) for number in range(total)])
    assert (masks.sum(axis=0) == 1).all()
    assert np.ptp(masks.sum(axis=1)) <= max(1, size / total / 100)


@pytest.mark.parametrize(("side", "total"), [(64, 4), (64, 8), (256, 16), (1000, 10), (1024, 64)])
def test_a_dear_region_is_spread_over_the_shards(side, total):
    rows, columns = np.indices((side, side)) / side
    for dear in (rows < 0.25, columns < 0.25, (rows < 0.6) & (columns > 0.5)):
        shares = [dear.ravel()[owned(Shard(number, total), side**2)].sum() for number in range(total)]
        assert max(shares) < 1.4 * np.mean(shares)


def test_shards_at_the_same_time_with_one_missing(job):
    shards = [job.start("--shard", f"{number}/4") for number in (3, 0, 1)]
    assert [(shard.wait().code, shard.computed) for shard in shards] == [(0, POINTS // 4)] * 3
    assert not job.result.exists()
    assert len(part_files(job.result)) == 3
    info = Command("info", job.result).wait()
    assert f"72 of {POINTS} points are saved (75%)" in info.out + info.err
    assert "Of 4 shards, these have saved nothing: 2." in info.out + info.err
    assert job.run("--shard", "1/4").computed == 0
    assert job.finish().computed == POINTS // 4
    assert job.finish("--shard", "2/4").computed == 0


def test_another_number_of_shards_goes_on_from_the_first(job):
    first = job.run("--shard", "1/3").computed
    assert first + sum(job.run("--shard", f"{number}/2").computed for number in range(2)) == POINTS
    assert job.finish().computed == 0


def test_a_plane_of_several_sections_is_the_same_however_it_is_cut(undisturbed, tmp_path):
    (tmp_path / "plane.toml").write_text(undisturbed[0].read_text().partition("[starts]")[0] + "[starts]\nrandom = 0")
    scan = {"a": [0.04, 0.05, 0.06], "k": {"from": 2, "to": 20, "points": 5600}}
    study = sweep.load(tmp_path / "plane.toml", scan=scan)
    whole = sweep.run(study, tmp_path / "whole.h5", workers=1)
    for shard in ((2, 3), (0, 5)):
        assert sweep.run(study, tmp_path / "cut.h5", shard=shard) is None
    assert contents(sweep.run(study, tmp_path / "cut.h5", workers=3).path) == contents(whole.path)
    with whole.to_xarray() as data:  # the prey alone sits at x = k, so a point in the wrong place would show
        prey_alone = data.equilibrium_state.sel(variable="x").max("equilibrium")
        assert abs(prey_alone / data.k - 1).max() < 1e-12
        growth = data.eigenvalue_real.isel(equilibrium=0, mode=0)  # of the prey at the origin
        assert abs(growth - data.a).max() < 1e-12
