"""Files that must be refused, and files that must open for ever."""

import json
import shutil
from pathlib import Path

import h5py
import pytest
import xarray

import sweep
from sweep._plots.automatic import Request, compose
from sweep._schema import COLUMNS, FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"
FROZEN = sorted(FORMATS.glob("*.h5"))
SAMPLE = FORMATS / "format-1-plane.h5"


def edited(change):
    def make(path):
        with h5py.File(shutil.copy(SAMPLE, path), "r+") as file:
            change(file)

    return make


def scrambled(path):
    with h5py.File(SAMPLE) as file:
        chunk = file["attractor_type"].id.get_chunk_info(0)
    data = bytearray(SAMPLE.read_bytes())
    data[chunk.byte_offset : chunk.byte_offset + chunk.size] = bytes(chunk.size)
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: None, "no such file"),
        (Path.mkdir, "folder"),
        (lambda path: path.write_text("[equations]\n"), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "another program"),
        (edited(lambda file: file.attrs.create("format", [1, 2])), "another program"),
        (Path.touch, "truncated"),
        (lambda path: path.write_bytes(SAMPLE.read_bytes()[:20]), "truncated"),
        (lambda path: path.write_bytes(SAMPLE.read_bytes()[:-1]), "truncated"),
        (edited(lambda file: file.attrs.modify("format_version", FORMAT_VERSION + 1)), "newer format"),
        (edited(lambda file: file.pop("lyapunov")), "damaged"),
        (edited(lambda file: file.attrs.modify("study", "[equations")), "damaged"),
        (scrambled, "damaged"),
        (edited(lambda file: file["attractor_type"].__setitem__(0, 0)), "damaged"),
    ],
)
def test_a_bad_file_exits_2_and_says_which_fault(make, words, tmp_path, command):
    make(path := tmp_path / "bad.h5")
    for arguments in (["info"], ["plot", "-o", tmp_path / "out.png"], ["export", "-o", tmp_path / "out.json"]):
        code, _, error = command(*arguments, path)
        assert code == 2
        assert words in error
        assert str(path) in error
    assert set(tmp_path.iterdir()) <= {path}


def test_the_present_format_is_frozen():
    assert FORMATS / f"format-{FORMAT_VERSION}-plane.h5" in FROZEN


def holds(new, old):
    """Later versions may add keys, and must keep the others."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: path.stem)
def test_a_frozen_file_opens_whole(path, tmp_path):
    result = sweep.open(path)
    result.export(tmp_path / "now.json")
    assert holds(json.loads((tmp_path / "now.json").read_text()), json.loads(path.with_suffix(".json").read_text()))
    assert "periodic: x and y survive" in str(result)
    for engine in ("h5netcdf", "netcdf4"):
        with xarray.open_dataset(path, engine=engine) as data:
            assert data.load().sizes["maximum"] > 0
    for request in (Request(), Request(at={"eta": 0.01})):
        assert compose(result, request).axes[0].get_legend()


def test_the_reference_names_every_array_and_attribute(k_scan):
    page = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    with h5py.File(k_scan.path) as file:
        names = {*file, *file.attrs} - {"k"}
    codes = {code.name.lower() for column in COLUMNS.values() for code in column.codes or ()}
    assert [name for name in sorted(names | codes) if f"`{name}`" not in page] == []
