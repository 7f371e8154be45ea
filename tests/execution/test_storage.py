"""Records and the writer, on made-up results."""

import io
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

from analysed import load_checked
from sweep._input.scan import Axis, Grid
from sweep._schema import PER_POINT, blank, concatenate, take_points
from sweep._storage import writer
from sweep._storage.chunking import Compressor
from sweep._storage.part_records import Key, encode, read_columns, scan
from sweep._storage.reader import Reader

RECORDS = [encode(Key(bytes(8), n), {}, {"a": np.full(n, n, "i1"), "b": np.full((n, 2), n / 3)}) for n in range(5)]
ENDS = np.cumsum([len(record) for record in RECORDS])


def sound_records(data):
    file = io.BytesIO(data)
    found = {record.key.number: read_columns(file, record) for record in scan(file, 0, len(data))}
    for n, columns in found.items():
        assert columns is None or (columns["a"].tolist(), columns["b"].tolist()) == ([n] * n, [[n / 3] * 2] * n)
    return [n for n, columns in found.items() if columns is not None]


def test_any_changed_byte_costs_exactly_its_record():
    for place in range(ENDS[-1]):
        data = bytearray(b"".join(RECORDS))
        data[place] ^= 1 << place % 8
        assert sound_records(data) == [n for n in range(5) if n != np.searchsorted(ENDS, place, "right")]


def test_a_file_cut_anywhere_keeps_its_whole_records():
    for length in range(ENDS[-1] + 1):
        assert sound_records(b"".join(RECORDS)[:length]) == [n for n in range(5) if ENDS[n] <= length]


def random_rows(table, count, scanned, draw):
    rows = blank(table, count, 2, scanned)
    return {name: draw.uniform(1, 4, values.shape).astype(values.dtype) for name, values in rows.items()}


def write(target, shape, piece, seed=0):
    """Write random results, `piece` points or rows at a time, in chunks of 6; returns them."""
    draw, size = np.random.default_rng(seed), math.prod(shape)
    axes = tuple(Axis(name, count, 1.0, 2.0) for name, count in zip("kab", shape, strict=False))
    points = random_rows("point", size, len(shape), draw)
    for table in PER_POINT:
        points[f"{table}_count"] = draw.integers(0, 4, size, "i4")
        points |= random_rows(table, points[f"{table}_count"].sum(), len(shape), draw)
    branches = [random_rows("branch", piece, len(shape), draw) for _ in range(3)]
    study = replace(load_checked("antipredator"), scan=Grid(axes))
    with h5py.File(target, "w") as file, ThreadPoolExecutor(1) as threads, mock.patch.object(writer, "_CHUNK", 6):
        out = writer.Writer(file, study, {"equilibrium": 3, "attractor": 3}, Compressor(threads, 4, lambda: None))
        for first in range(0, size, piece):
            out.add_points(take_points(points, np.arange(first, min(first + piece, size))))
        for rows in branches:
            out.add_rows(rows)
        out.finish()
    return points, concatenate(branches)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 7), max_size=3), st.integers(1, 20))
def test_what_is_written_is_read_back(shape, piece):
    target = io.BytesIO()
    points, branches = write(target, tuple(shape), piece)
    with h5py.File(target) as file:
        np.testing.assert_equal(Reader(file, Path()).points(0, math.prod(shape), points), points)
        np.testing.assert_equal(concatenate(Reader(file, Path()).rows("branch")), branches)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize("shape", [(), (3, 7)])
def test_plain_xarray_reads_it_with_padding_as_nan(tmp_path, engine, shape):
    points, branches = write(tmp_path / "result.h5", shape, 5)
    with xarray.open_dataset(tmp_path / "result.h5", engine=engine) as data:
        assert data.equilibrium_state.dims == (*"ka"[: len(shape)], "equilibrium", "variable")
        states = data.equilibrium_state.values.reshape(-1, 2)
        assert np.array_equal(states[~np.isnan(states[:, 0])], points["equilibrium_state"])
        assert np.array_equal(data.branch_min, branches["branch_min"])


@settings(max_examples=10)
@given(st.lists(st.integers(2, 7), min_size=1, max_size=2), st.integers(1, 9), st.integers(1, 4))
def test_repeated_steps_give_the_file_of_the_steps_themselves(shape, piece, repeated):
    steps, add = [], writer.Writer.add_points

    def recording(out, columns):
        out.begin_step()
        add(out, columns)
        steps.append(encode(Key(bytes(8), 0), *out.end_step()))

    def repeating(out, columns):
        if not saved:
            return add(out, columns)
        file = io.BytesIO(saved.pop(0))
        (record,) = scan(file, 0, len(file.getvalue()))
        out.repeat_step(record.label, read_columns(file, record))

    with mock.patch.object(writer.Writer, "add_points", recording):
        write(io.BytesIO(), tuple(shape), piece)
    saved = steps[:repeated]
    with mock.patch.object(writer.Writer, "add_points", repeating):
        points, _ = write(target := io.BytesIO(), tuple(shape), piece)
    with h5py.File(target) as file:
        np.testing.assert_equal(Reader(file, Path()).points(0, math.prod(shape), points), points)
