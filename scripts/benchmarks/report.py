"""Markdown tables, for the terminal and for the performance page."""

import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path

import llvmlite.binding as llvm

from sweep_kernels.compiler.target import register_width

_PACKAGES = ("numba", "heyoka", "jax", "jitcdde", "pynamicalsys", "scipy")
_TARGET_COLUMNS = ("work", "target", "measured", "holds")


@dataclass(frozen=True)
class Target:
    """A ratio that should reach `goal`. With any other `unit`, it is a time that should stay under it."""

    work: str
    goal: float
    measured: float
    unit: str = "×"

    def cells(self) -> list[str]:
        is_time = self.unit != "×"
        holds = self.measured < self.goal if is_time else self.measured >= self.goal
        goal, unit = (f"under {self.goal:g}", f" {self.unit}") if is_time else (f"{self.goal:g}", self.unit)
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
    versions = {package.name.lower(): package.version for package in distributions()}
    packages = ", ".join(f"{name} {versions[name]}" for name in _PACKAGES if name in versions)
    return f"{cpu}, {64 * register_width()}-bit vectors; Python {platform.python_version()}, {packages}."


def update(page: Path, part: str, text: str) -> None:
    """Replace what stands between the page's marks for this part, and name the machine below it."""
    content = page.read_text(encoding="utf-8")
    block = re.search(rf"(?<=<!-- {part} -->\n).*?(?=<!-- end -->)", content, re.DOTALL)
    assert block, f"{page} has no marks for {part}"
    page.write_text(f"{content[: block.start()]}\n{text}\n\n{machine()}\n\n{content[block.end() :]}", encoding="utf-8")
