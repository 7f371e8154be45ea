"""Results and outputs beside other readers, and with full disks, narrow encodings and other scripts."""

import contextlib
import json
import os
import pickle
import shutil
import signal
import stat
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import netCDF4
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

import sweep
from sweep._plots.automatic import Request, compose
from sweep._report.output import replacing

SAMPLE = Path(__file__).parent / "formats" / "format-1-plane.h5"
NO_LOCKS = "#include <errno.h>\nint flock(int descriptor, int operation) { errno = ENOLCK; return -1; }\n"
READ_ALL = """
import pickle, sys, h5py, sweep
try:
    h5py.File(sys.argv[1])
except OSError:
    result = sweep.open(sys.argv[1])
    data = pickle.loads(pickle.dumps(result.to_xarray()))
    print(int(data.equilibrium_count.sum()), len(result.bifurcations()))
"""
TITLE = "捕食者と被食者"

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes and limits on files")


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path / "result.h5"))


def axes():
    return Figure().add_subplot()


@pytest.mark.filterwarnings("ignore:.*computed by bifsweep")
@pytest.mark.parametrize(
    "other",
    [
        lambda path: sweep.open(path).to_xarray(),
        h5py.File,
        lambda path: h5py.File(path, locking=False),
        netCDF4.Dataset,
    ],
    ids=["to_xarray", "h5py", "h5py without locks", "netCDF4"],
)
def test_a_result_that_is_open_elsewhere_in_the_process_is_not_damaged(path, other):
    result = sweep.open(path)
    alone = str(result), result.point(), result.bifurcations()
    with other(path), result.to_xarray() as data:
        assert data.equilibrium_count.sum() > 0
        assert (str(result), result.point(), result.bifurcations()) == alone
        assert sweep.run(result.study, path).path == path
        assert sweep.plot.regime_map(result, ax=axes()).get_legend()


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a C compiler and LD_PRELOAD")
def test_a_file_system_without_locks(path, tmp_path):
    library = tmp_path / "no_locks.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=NO_LOCKS, text=True, check=True)
    environment = os.environ | {"LD_PRELOAD": str(library), "HDF5_USE_FILE_LOCKING": "TRUE"}
    done = subprocess.run([sys.executable, "-c", READ_ALL, path], env=environment, capture_output=True, text=True)
    with h5py.File(path) as file:
        expected = f"{file['equilibrium_count'][()].sum()} {len(file['bifurcation'])}\n"
    assert (done.stdout, done.stderr) == (expected, "")


def test_a_greek_name_on_an_output_that_lacks_it(tmp_path):
    study = tmp_path / "greek.toml"
    study.write_text('equations = { x = "-β*x" }\nparameters = { "β" = 1 }\nstarts = { random = 0 }', encoding="utf-8")
    command = [sys.executable, "-m", "sweep", "run", study, "--dry-run", "-o", tmp_path / "β.h5"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert rb"\u03b2" in done.stdout


@pytest.mark.parametrize("name", sweep.plot.__all__)
def test_every_figure_opens_a_path(name, tmp_path):
    draw = getattr(sweep.plot, name)
    assert pickle.loads(pickle.dumps(draw)) is draw
    with pytest.raises(sweep.InputError, match="no such file"):
        draw(tmp_path / "absent.h5")
    with pytest.raises(sweep.InputError, match="not a dict"):
        draw(result={})


def test_a_path_gives_the_figure_of_its_result():
    sources = (SAMPLE, str(SAMPLE), sweep.open(SAMPLE))
    figures = [sweep.plot.eigenvalues(source, at={"eta": 0.01}, ax=axes()) for source in sources]
    lines = [[line.get_xydata().tobytes() for line in ax.lines] for ax in figures]
    assert lines[0] and lines[0] == lines[1] == lines[2]


@contextlib.contextmanager
def no_room():
    import resource

    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@posix_only
@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["convert", "holling2", "--overwrite"], "out.toml"),
        (["export", SAMPLE], "out.json"),
        *((["plot", SAMPLE], f"out.{suffix}") for suffix in ("png", "pdf", "svg")),
    ],
)
def test_a_full_disk_names_the_output_and_leaves_the_old_one(words, name, tmp_path, command):
    output = tmp_path / name
    output.write_text("old")
    with no_room():
        code, _, error = command(*words, "-o", output)
    assert code == 1
    assert f"Writing {output} failed: File too large" in error
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_text() == "old"


@posix_only
def test_an_output_that_is_a_pipe_stays_one(tmp_path):
    os.mkfifo(pipe := tmp_path / "out.json")
    threading.Thread(target=sweep.open(SAMPLE).export, args=(pipe,), daemon=True).start()
    assert json.loads(pipe.read_text())["points"]
    assert stat.S_ISFIFO(pipe.stat().st_mode)


def test_threads_that_write_one_output_each_have_a_draft(tmp_path):
    output, together = tmp_path / "out.csv", threading.Barrier(2)

    def write(text):
        with replacing(output) as draft:
            draft.write_text(text)
            together.wait()

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(write, ["one", "another"]))
    assert output.read_text() in ("one", "another")
    assert list(tmp_path.iterdir()) == [output]


def holds_the_title(font):
    with contextlib.suppress(OSError, RuntimeError):
        return all(FT2Font(font).get_char_index(ord(c)) for c in TITLE)


def test_a_japanese_title_is_drawn_in_an_installed_font(path):
    if not any(map(holds_the_title, font_manager.findSystemFonts())):
        pytest.skip("needs a Japanese font")
    with h5py.File(path, "r+") as file:
        _, _, rest = file.attrs["study"].partition("[equations]")
        file.attrs["study"] = f'title = "{TITLE}"\n[equations]{rest}'
    request = Request(at={"eta": 0.01})
    for figure in (compose(sweep.open(path), request), sweep.plot.regime_map(path, ax=axes()).figure):
        assert any(TITLE in ax.get_title() for ax in figure.axes)
        with warnings.catch_warnings(action="error"):  # Matplotlib warns of each glyph that it lacks
            figure.savefig(path.with_suffix(".png"))
