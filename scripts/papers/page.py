"""One page of the gallery: Markdown, and small PNG files beside it."""

import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import sweep
from papers.compare import Comparison, Record, kind, outcome, require, spectrum, vector

DPI = 110
COLOURS = 256  # a palette looks the same and makes a file less than half as large
WIDTH = 120


class Page:
    """Result files and figures go to `scratch` first, so a failure leaves the old page whole."""

    def __init__(self, title: str, citation: str, scratch: Path) -> None:
        self._scratch, self._blocks, self._runs = scratch, [f"# {title}"], 0
        self._last_equilibria: list[tuple[str, str, str]] = []
        scratch.mkdir(parents=True, exist_ok=True)
        self.text(citation)
        self.text("`python scripts/reproduce_papers.py` computes the results on this page and writes it.")

    def heading(self, text: str, level: int = 2) -> None:
        self._blocks.append(f"{'#' * level} {text}")

    def text(self, paragraph: str) -> None:
        self._blocks.append(textwrap.fill(" ".join(paragraph.split()), WIDTH, break_on_hyphens=False))

    def code(self, lines: Iterable[str]) -> None:
        self._blocks.append("\n".join(["```text", *lines, "```"]))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
        self._blocks.append("\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]))

    def model(self, name: str) -> None:
        model = sweep.load(name).model
        equations = [f"{variable}' = {rate}" for variable, rate in model.equations.items()]
        equations += [f"{defined} = {formula}" for defined, formula in model.definitions.items()]
        values = ", ".join(f"{parameter}\xa0=\xa0{value:g}" for parameter, value in model.parameters.items())
        self.code([*equations, "", textwrap.fill(values, WIDTH - 20).replace("\xa0", " ")])

    def run(self, name: str, parameters: Mapping[str, float] | None = None, **changes: Any) -> sweep.Result:
        """A built-in study at one point, unless `changes` gives a scan."""
        self._runs += 1
        study = sweep.load(name, parameters=parameters, **{"scan": {}} | changes)
        return sweep.run(study, self._scratch / f"case{self._runs}.h5")

    def study(
        self, name: str, title: str, built_in: str, parameters: Mapping[str, float], sections: str, **changed: str
    ) -> None:
        """Write a study file: a built-in model with further `parameters` and `changed` rates, and other `sections`."""
        model = sweep.load(built_in).model
        rates = {**model.equations, **changed}
        lines = [f'title = "{title}"', "", "[equations]", *(f'{x} = "{rate}"' for x, rate in rates.items())]
        lines += ["", "[parameters]", *(f"{p} = {value:g}" for p, value in {**model.parameters, **parameters}.items())]
        (self._scratch / f"{name}.toml").write_text("\n".join([*lines, "", sections]), encoding="utf-8")

    def comparisons(self, rows: Sequence[Comparison]) -> None:
        """The table of printed and computed values, and below it the reason for each difference."""
        for row in rows:
            require(row.agrees != bool(row.reason), f"{row.case}, {row.quantity}: {row.printed} against {row.computed}")
        reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
        cells = []
        for i, row in enumerate(rows):
            verdict = "yes" if row.agrees else f"**no** ({reasons.index(row.reason) + 1})"
            case = "" if i and rows[i - 1].case == row.case else row.case
            cells.append((case, row.quantity, row.printed, row.computed, verdict))
        self.heading("Printed and computed")
        self.text("A number agrees if it is right to within one unit of its last printed digit.")
        self.table(["case", "quantity", "printed", "computed", "agree"], cells)
        for number, reason in enumerate(reasons, 1):
            self.text(f"**({number})** {reason}")

    def case(self, name: str, title: str, result: sweep.Result, t_end: float, starts: Any = None) -> None:
        """One simulation: every equilibrium, the attractors, a time series from the first start, and the portrait."""
        point, variables = result.point(), result.study.model.variables
        self.heading(title, 3)
        rows = [(vector(e["state"]), kind(e), spectrum(e)) for e in point["equilibria"]]
        if rows != self._last_equilibria:
            self.table([f"equilibrium ({', '.join(variables)})", "type", "eigenvalues"], rows)
        self._last_equilibria = rows
        self.text(f"Orbits end on: {'; '.join(dict.fromkeys(map(_attractor, point['attractors'])))}.")
        figure = Figure(figsize=(10.5, 3.6), layout="constrained")
        left, right = figure.subfigures(1, 2, width_ratios=[4, 5])
        series, portrait = left.add_subplot(), right.add_subplot(projection="3d" if len(variables) == 3 else None)
        sweep.plot.time_series(result, start=starts and starts[0], t_end=t_end, ax=series).set_title("")
        sweep.plot.phase_portrait(result, starts=starts, t_end=t_end, ax=portrait).set_title("")
        figure.savefig(self._scratch / f"{name}.png", dpi=DPI)
        self._blocks.append(f"![{title}: time series and phase portrait]({name}.png)")

    def scan(self, name: str, arguments: str) -> sweep.Result:
        """Run `sweep run` with `arguments`, and quote what `sweep info` says of the regimes."""
        self._command(command := f"run {arguments} -o {name}.h5")
        result = sweep.open(self._scratch / f"{name}.h5")
        told = str(result)
        self.code([f"$ sweep {command}", f"$ sweep info {name}.h5", "...", told[told.index("\nWhat ") + 1 :]])
        return result

    def figure(self, name: str, caption: str, arguments: str, dpi: int = DPI) -> None:
        self._command(f"plot {arguments} -o {name}.png --dpi {dpi}")
        self.text(f"{caption} (`sweep plot {arguments}`):")
        self._blocks.append(f"![{caption}]({name}.png)")

    def _command(self, arguments: str) -> None:
        words = [sys.executable, "-m", "sweep", *shlex.split(arguments)]
        done = subprocess.run(words, cwd=self._scratch, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"sweep {arguments} failed:\n{done.stderr}")

    def save(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for picture in self._scratch.glob("*.png"):
            with Image.open(picture) as image:
                small = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            small.save(folder / picture.name, optimize=True)
        for study in self._scratch.glob("*.toml"):
            shutil.copy(study, folder)
        (folder / "README.md").write_text("\n\n".join(self._blocks) + "\n", encoding="utf-8")
        return folder / "README.md"


def _attractor(found: Record) -> str:
    if found["type"] == "equilibrium":
        text = f"the equilibrium {vector(found['min'])}"
    elif found["type"] == "periodic":
        text = f"a cycle of {', '.join(found['survivors'])} with period {found['period']:.7g}"
    elif found["type"] == "chaotic":
        text = f"chaos, with largest Lyapunov exponent {found['lyapunov'][0]:.2g} ± {found['lyapunov_error'][0]:.1g}"
    else:
        text = "closed orbits that attract nothing" if found["type"] == "neutral" else outcome(found)
    return text + " (only from starts that lack a species)" * bool(found["invadable"])
