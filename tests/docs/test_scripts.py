import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


@pytest.mark.parametrize("script", sorted(ROOT.glob("scripts/diagrams/*.py")), ids=lambda path: path.stem)
def test_a_diagram_script_draws_its_figure(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (tmp_path / done.stdout.split()[-1]).stat().st_size > 20_000


@pytest.mark.parametrize("paper", ["refuge", "holling", "leslie_gower", "antipredator"])
def test_a_paper_is_reproduced_with_the_verdicts_of_the_gallery(paper, tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/reproduce_papers.py", paper, "--output", tmp_path], check=True)
    new, old = tmp_path / paper, ROOT / "results" / paper
    assert {path.name for path in new.iterdir()} == {path.name for path in old.iterdir()}
    pages = [(folder / "README.md").read_text(encoding="utf-8") for folder in (new, old)]
    now, then = (re.findall(r"\| (yes|\*\*no\*\*)", page) for page in pages)
    assert now == then != []
