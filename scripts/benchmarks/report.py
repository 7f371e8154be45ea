"""Markdown tables, for the terminal and for the performance page."""

import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm

from sweep_kernels.compiler.target import register_width

_PACKAGES = ("numba", "heyoka", "jax", "pynamicalsys", "scipy")
_TARGET_COLUMNS = ("work", "target", "measured", "holds")


@dataclass(frozen=True)
class Target:
    """A ratio that should reach `goal`, or with `unit` "s" a time that should stay under it."""

    work: str
    goal: float
    measured: float
    unit: str = "×"

    def cells(self) -> list[str]:
        is_time = self.unit == "s"
        holds = self.measured < self.goal if is_time else self.measured >= self.goal
        goal, unit = (f"under {self.goal:g}", " s") if is_time else (f"{self.goal:g}", self.unit)
        return [self.work, goal + unit, figure(self.measured) + unit, "yes" if holds else "**no**"]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    cells = [header, *([cell if isinstance(cell, str) else figure(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def target_table(targets: Iterable[Target]) -> str:
    return table(_TARGET_COLUMNS, (target.cells() for target in targets))


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    cpu = f"{named[1] if named else platform.machine()} ({llvm.get_host_cpu_name()})"
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return f"{cpu}, {64 * register_width()}-bit vectors; Python {platform.python_version()}, {packages}."


def update(page: Path, part: str, text: str, targets: Sequence[Target]) -> None:
    """Replace what stands between the page's marks for this part, and its rows in the table of targets."""

    def block(name: str) -> re.Match[str]:
        found = re.search(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", content, re.DOTALL)
        assert found, f"{page} has no marks for {name}"
        return found

    content = page.read_text(encoding="utf-8")
    old = [[cell.strip() for cell in line.split("|")[1:-1]] for line in block("targets")[0].strip().splitlines()[2:]]
    rows = {row[0]: row for row in [*old, *(target.cells() for target in targets)]}
    for name, new in {part: text, "targets": table(_TARGET_COLUMNS, rows.values()), "machine": machine()}.items():
        content = f"{content[: block(name).start()]}\n{new}\n\n{content[block(name).end() :]}"
    page.write_text(content, encoding="utf-8")
