"""Run the commands and code of the README and of the docs, as a reader would: in order, in an empty folder.

- A `toml` or `csv` block whose first line is a comment with a file name is saved under that name.
- A `python` block is run; the blocks of a page share their variables.
- In an `sh` block, `sweep ...` and `python scripts/...` are run, and lines that install or test are skipped.
- A `text` block after one of those two is its output. Each line but `...` must occur there, to four digits.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from sweep._cli import commands

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
SKIPPED = re.compile(
    r"git |cd |source |\. |(python3? -m )?pipx? |\.ci/run|(python )?scripts/(setup|test|demo|bench|repro)|sbatch "
)
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")
PAGES = [
    "README.md",
    "docs/tutorial.md",
    *(pytest.param(f"docs/{n}.md", marks=pytest.mark.slow) for n in ("figures", "maps", "totals", "results")),
]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield tmp_path
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES)
def test_page_runs(page, empty_folder, capsys):
    variables, output = {}, None
    for language, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if language == "text" and output is not None:
            missing = [line for line in code.splitlines() if not occurs(line, output)]
            assert not missing, "\n".join(output)
        if name := re.match(r"# *([\w.-]+\.(toml|csv))\n", code):
            Path(name[1]).write_text(code[name.end() :], encoding="utf-8")
        if language == "python":
            exec(code, variables)
        for line in code.replace("\\\n", " ").splitlines() if language in ("sh", "bash") else ():
            run_line(line.strip().removeprefix(".venv/bin/"))
        printed = "\n".join(capsys.readouterr()).splitlines()
        output = printed if language in ("sh", "bash", "python") else None


def run_line(line):
    words = shlex.split(line, comments=True)
    if not words or SKIPPED.match(line):
        return
    if words[0] == "sweep":
        assert not commands(words[1:], prog_name="sweep", standalone_mode=False)
    else:
        assert words[0] == "python", f"This test cannot run: {line}"
        runpy.run_path(str(ROOT / words[1]), run_name="__main__")


def occurs(line, output):
    def parts(text):
        pieces = NUMBER.split(" ".join(text.split()))
        return pieces[::2], [float(number) for number in pieces[1::2]]

    words, numbers = parts(line)
    close = pytest.approx(numbers, rel=1e-4, abs=1e-8)
    return line.strip() in ("", "...") or any(w == words and n == close for w, n in map(parts, output))
