"""The disk cache saves time, and whatever happens to it costs nothing but time."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from numba.core import event

from sweep_kernels.compiler import cache, digest, generate
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.memory import call
from sweep_kernels.symbolic.graph import parameter, variable

RUN = """
import sys, sweep
from numba.core import event
name, value = sys.argv[1], float(sys.argv[2])
with event.install_recorder("numba:compile") as compiled:
    end = sweep.integrate(sweep.Model({name: f"-k*{name}"}, {"k": value}), [1], t_end=1, dt=0.01, workers=1)
print(len(compiled.buffer), end[0, 0])
"""


@entry
def evaluate_at(address, x, p, out):
    call(address, (0.0, x, p, out))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BIFSWEEP_CACHE", str(tmp_path))
    monkeypatch.setattr(generate, "_compiled", {})
    return tmp_path / "code"


def has_to_compile(factor=3):
    """Whether a function that this process has forgotten is compiled again. It must be right either way."""
    generate._compiled.clear()
    with event.install_recorder("numba:compile") as compiled:
        function = generate.scalar_function([factor * variable(0) + parameter(0)])
    out = np.zeros(1)
    evaluate_at(function.address, np.array([2.0]), np.array([1.0]), out)
    assert out[0] == 2 * factor + 1
    return bool(compiled.buffer)


def test_a_second_process_with_other_names_and_values_compiles_nothing(folder):
    for name, value, compiles in [("x", 1.0, True), ("prey", 2.0, False)]:
        count, end = subprocess.check_output([sys.executable, "-c", RUN, name, str(value)], text=True).split()
        assert (int(count) > 0) == compiles
        assert float(end) == pytest.approx(np.exp(-value))


def test_another_structure_is_not_mistaken_for_a_cached_one(folder):
    assert [has_to_compile(3), has_to_compile(4), has_to_compile(3)] == [True, True, False]
    assert sorted(path.suffix for path in folder.iterdir()) == [".bin", ".bin"]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:99] + b"?!" + data[101:]]
)
def test_a_damaged_file_is_replaced(folder, damage):
    has_to_compile()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [has_to_compile(), has_to_compile()] == [True, False]


def test_a_folder_that_cannot_be_made(folder, caplog):
    folder.write_text("a file is in the way")
    assert [has_to_compile(), has_to_compile()] == [True, True]
    assert caplog.text.count(f"{folder} cannot be made") == 1


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
def test_a_read_only_folder_is_read_and_new_code_goes_elsewhere_with_a_note(folder, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    has_to_compile(3)
    before = sorted(folder.iterdir())
    folder.chmod(0o500)
    assert not has_to_compile(3)
    assert not caplog.text
    assert [has_to_compile(4), has_to_compile(5), has_to_compile(4)] == [True, True, False]
    assert sorted(folder.iterdir()) == before
    assert caplog.text.count(f"{folder} is read-only. New code is kept in {tmp_path / 'home' / 'bifsweep'}") == 1


def test_a_file_that_cannot_be_written(folder):
    has_to_compile()
    (path,) = folder.iterdir()
    path.unlink()
    path.mkdir()
    assert has_to_compile()
    assert list(folder.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
def test_a_folder_that_others_can_write_to_is_not_trusted(folder):
    has_to_compile()
    folder.chmod(0o777)
    assert has_to_compile()


def test_the_least_used_files_go_first_and_other_files_stay(folder, monkeypatch):
    has_to_compile(3)
    has_to_compile(4)
    (folder / "notes.txt").write_text("mine")
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    monkeypatch.setattr(cache, "MOST_BYTES", 1.25 * sum(path.stat().st_size for path in folder.iterdir()))
    assert [has_to_compile(3), has_to_compile(5), has_to_compile(3), has_to_compile(4)] == [False, True, False, True]
    assert (folder / "notes.txt").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs file locks")
def test_code_that_another_is_compiling_is_waited_for_but_not_for_ever(folder, monkeypatch):
    has_to_compile()
    (path,) = folder.iterdir()
    aside = path.rename(folder / "aside")
    other = cache.claim(path)
    threading.Timer(0.2, lambda: (aside.rename(path), other.close())).start()
    assert not has_to_compile()
    path.unlink()
    monkeypatch.setattr(cache, "_LONGEST_WAIT", 0.1)
    with cache.claim(path):
        assert has_to_compile()


def test_a_change_in_a_callee_changes_the_name_of_the_file(monkeypatch):
    digest_of, read = digest.source_digest.__wrapped__, digest._read_module
    before = digest_of("sweep_kernels.compiler.generate")
    monkeypatch.setattr(
        digest, "_read_module", lambda name: (read(name)[0] + "#" * name.endswith("functions.series"), read(name)[1])
    )
    assert digest_of("sweep_kernels.compiler.generate") != before
