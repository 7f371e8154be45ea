"""Reproduce the five papers behind the built-in models, and write the gallery.

    python scripts/reproduce_papers.py [PAPER]... [--output FOLDER] [--runs FOLDER]

It fails if a computed value differs from the printed one with no reason given, or if a reason no longer holds.
"""

import argparse
import tempfile
from pathlib import Path

from papers import antipredator, fear_chain, holling, leslie_gower, refuge
from papers.page import Page

PAPERS = {paper.__name__.split(".")[-1]: paper for paper in (antipredator, refuge, fear_chain, holling, leslie_gower)}
INTRODUCTION = """\
# Five papers, reproduced

Each page sets a paper's printed values beside the computed ones, draws its simulations, and adds a scan that goes
beyond it. `python scripts/reproduce_papers.py` computes every number and figure here. `sweep run` also writes its
results into this folder.

| page | what the run shows |
|---|---|
"""


def main() -> None:
    parser = argparse.ArgumentParser(description="Reproduce the five papers and write the gallery.")
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"of {', '.join(PAPERS)}; all by default")
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "results", metavar="FOLDER")
    parser.add_argument("--runs", type=Path, metavar="FOLDER", help="keep the result files here, and reuse them")
    arguments = parser.parse_args()
    if unknown := set(arguments.papers) - set(PAPERS):
        parser.error(f"there is no paper {unknown.pop()!r}; choose from {', '.join(PAPERS)}")
    for name in arguments.papers or PAPERS:
        with tempfile.TemporaryDirectory() as scratch:
            page = Page(PAPERS[name].TITLE, PAPERS[name].CITATION, (arguments.runs or Path(scratch)) / name)
            PAPERS[name].write(page)
            print(page.save(arguments.output / name), flush=True)
    rows = "".join(f"| [{paper.TITLE}]({name}/README.md) | {paper.FINDING} |\n" for name, paper in PAPERS.items())
    (arguments.output / "README.md").write_text(INTRODUCTION + rows, encoding="utf-8")


if __name__ == "__main__":
    main()
